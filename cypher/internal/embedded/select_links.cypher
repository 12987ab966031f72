// The reliable links of one version among some nodes. $kept has a flag for each ordinal.
// The remainder keeps the index in range when an engine tests other deployments' nodes first.
MATCH (a:Node)-[l:LINK]->(b:Node)
WHERE a.wsnplan_key STARTS WITH $prefix
  AND l.valid_from <= $version AND (l.valid_to IS NULL OR l.valid_to > $version)
  AND l.reliability >= $least AND $kept[a.ordinal % $size + $first]
  AND $kept[b.ordinal % $size + $first]
RETURN a.ordinal AS source, b.ordinal AS target, %l.link_fields%

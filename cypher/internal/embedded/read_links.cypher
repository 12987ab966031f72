// The links of one version.
// Without the hint, the engine would look up each target apart.
MATCH (a:Node)-[l:LINK]->(b:Node)
WHERE a.wsnplan_key STARTS WITH $prefix
  AND l.valid_from <= $version AND (l.valid_to IS NULL OR l.valid_to > $version)
HINT (a JOIN l) JOIN b
RETURN a.ordinal AS source, b.ordinal AS target, %l.link_fields%

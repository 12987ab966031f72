// The reliable links of one version among some nodes, in pages. $kept has a flag for each ordinal.
// The remainder keeps the index in range for nodes that are added meanwhile.
MATCH (a:Node)
WHERE a.wsnplan_key STARTS WITH $prefix AND $kept[a.ordinal % $size]
WITH a, a.ordinal AS source, a.ordinal / $page AS page ORDER BY page
WHERE page % $lanes = $lane
MATCH (a)-[l:LINK]->(b)
WHERE l.valid_to IS NULL OR l.valid_to > $version
WITH page, source, b.ordinal AS target, properties(l) AS row
WHERE row.valid_from <= $version AND row.reliability >= $least AND $kept[target % $size]
WITH page, {source: collect(source), target: collect(target)} AS identity, %PAGES%

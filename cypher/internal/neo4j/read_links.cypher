// The links of one version, in pages.
MATCH (a:Node)
WHERE a.wsnplan_key STARTS WITH $prefix
WITH a, a.ordinal AS source, a.ordinal / $page AS page ORDER BY page
WHERE page % $lanes = $lane
MATCH (a)-[l:LINK]->(b)
WHERE l.valid_to IS NULL OR l.valid_to > $version
WITH page, source, b.ordinal AS target, properties(l) AS row
WHERE row.valid_from <= $version AND target IS NOT NULL
WITH page, {source: collect(source), target: collect(target)} AS identity, %PAGES%

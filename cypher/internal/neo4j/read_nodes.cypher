// The nodes of one version, in pages.
MATCH (n:Node)-[:HAD]->(s:NodeState)
WHERE n.wsnplan_key STARTS WITH $prefix
  AND s.valid_from <= $version AND (s.valid_to IS NULL OR s.valid_to > $version)
WITH n, s, n.ordinal AS ordinal, n.ordinal / $page AS page ORDER BY page
WITH page, ordinal, n.id AS id, properties(s) AS row
WITH page, {ordinal: collect(ordinal), id: collect(id)} AS identity, %PAGES%

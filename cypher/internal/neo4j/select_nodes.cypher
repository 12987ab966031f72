// The nodes of one version that are in a region and not left out, in pages. Sinks are in any region.
MATCH (n:Node)-[:HAD]->(s:NodeState)
WHERE n.wsnplan_key STARTS WITH $prefix
  AND s.valid_from <= $version AND (s.valid_to IS NULL OR s.valid_to > $version)
  AND NOT n.id IN $without
  AND ($anywhere OR s.role = 'sink'
    OR (s.x_m >= $west AND s.x_m <= $east AND s.y_m >= $south AND s.y_m <= $north))
WITH n, s, n.ordinal AS ordinal, n.ordinal / $page AS page ORDER BY page
WITH page, ordinal, n.id AS id, properties(s) AS row
WITH page, {ordinal: collect(ordinal), id: collect(id)} AS identity, %PAGES%

// The nodes of one version that are in a region and not left out. Sinks are in any region.
MATCH (n:Node)-[:HAD]->(s:NodeState)
WHERE n.wsnplan_key STARTS WITH $prefix
  AND s.valid_from <= $version AND (s.valid_to IS NULL OR s.valid_to > $version)
  AND NOT n.id IN $without
  AND ($anywhere OR s.role = 'sink'
    OR (s.x_m >= $west AND s.x_m <= $east AND s.y_m >= $south AND s.y_m <= $north))
RETURN n.ordinal AS ordinal, n.id AS id, %s.node_fields%
ORDER BY ordinal

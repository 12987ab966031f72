// The nodes of one version, in the order in which they were first added.
MATCH (n:Node)-[:HAD]->(s:NodeState)
WHERE n.wsnplan_key STARTS WITH $prefix
  AND s.valid_from <= $version AND (s.valid_to IS NULL OR s.valid_to > $version)
RETURN n.ordinal AS ordinal, n.id AS id, %s.node_fields%
ORDER BY ordinal

// The nodes of one version, in the order in which they were first added.
// Without the hint, the engine would join on every column of the states.
MATCH (n:Node)-[h:HAD]->(s:NodeState)
WHERE n.wsnplan_key STARTS WITH $prefix
  AND s.valid_from <= $version AND (s.valid_to IS NULL OR s.valid_to > $version)
HINT s JOIN (n JOIN h)
RETURN n.ordinal AS ordinal, n.id AS id, %s.node_fields%
ORDER BY ordinal

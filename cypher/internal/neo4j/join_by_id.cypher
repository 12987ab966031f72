// New relationships of one type, between nodes whose element ids are known. Each end is looked up
// once, and the rows give its place in the list.
UNWIND range(0, size($ids) - 1) AS place
OPTIONAL MATCH (n) WHERE elementId(n) = $ids[place]
WITH n ORDER BY place
WITH collect([n]) AS ends
UNWIND range(0, $size - 1) AS i
WITH i, ends[$from_key[i]][0] AS a, ends[$to_key[i]][0] AS b
CREATE (a)-[x:%NAME%]->(b)
%SET%

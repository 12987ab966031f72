// New relationships of one type. Each end is looked up once, and the rows give its place in a list.
UNWIND range(0, size($from_keys) - 1) AS place
OPTIONAL MATCH (a:%FROM% {wsnplan_key: $from_keys[place]})
WITH a ORDER BY place
WITH collect([a]) AS starts
UNWIND range(0, size($to_keys) - 1) AS place
OPTIONAL MATCH (b:%TO% {wsnplan_key: $to_keys[place]})
WITH starts, b ORDER BY place
WITH starts, collect([b]) AS ends
UNWIND range(0, $size - 1) AS i
WITH i, starts[$from_key[i]][0] AS a, ends[$to_key[i]][0] AS b
CREATE (a)-[x:%NAME%]->(b)
%SET%

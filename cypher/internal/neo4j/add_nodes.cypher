// New nodes of one label. It returns their element ids, by key.
%ROWS%
CREATE (x:%NAME%)
%SET%
RETURN collect([$wsnplan_key[i], elementId(x)]) AS made

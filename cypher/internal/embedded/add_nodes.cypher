// New nodes of one label.
%ROWS%
CREATE (:%NAME% {%VALUES%})

// How many relationships one type has.
MATCH ()-[x:%NAME%]->()
RETURN count(*)

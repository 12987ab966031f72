// Ends a long read: a record for each page, with a list for each of $fields that some row has.
// The driver pays by the record and by the value, and most fields are null throughout.
collect(row) AS rows, collect(DISTINCT keys(row)) AS shapes
WITH identity, rows,
  [name IN $fields WHERE any(shape IN shapes WHERE name IN shape)] AS names
RETURN identity, names, [name IN names | [row IN rows | row[name]]] AS lists

// Deletes a table whose rows are in another.
DROP TABLE %NAME%

// Gives a table the name of the one that it replaces.
ALTER TABLE %NAME% RENAME TO %NEW%

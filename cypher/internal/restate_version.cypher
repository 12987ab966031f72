// The same values were imported from another source, so what was assumed of them is now this.
MATCH (v:Version {wsnplan_key: $key})
SET v.assumptions = $assumptions, v.warnings = $warnings

"""Sets the odd record of a program's export aside, which its user could hardly correct.

A row of a table is the user's own, and is refused with its place. So are faults in most records.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.field_table import match_columns
from wsnplan.io.parsing.json_documents import number
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.numbers import BLANKS
from wsnplan.io.parsing.vocabulary import NODE_HEADERS
from wsnplan.model.words import quotes

_LIMITS = {"lat": 90, "lon": 360, "x_m": 1e9, "y_m": 1e9}


def without_odd_nodes(table: Table, chosen: Mapping[str, str], *, keep_rows: bool) -> Table:
    """Drops records with no id of their own, unless `keep_rows`, and positions that are none."""
    if table.noun == "row" or table.header is None:
        return table
    at = {m.field: k for k, m in match_columns(table.header, NODE_HEADERS, chosen).items()}
    if "id" not in at:
        return table
    ids, size = table.columns[at["id"]], len(table.lines)
    table = replace(table, columns=list(table.columns), assumed=list(table.assumed))
    axes = {at[name]: limit for name, limit in _LIMITS.items() if name in at}
    lost = {
        row
        for column, limit in axes.items()
        for row, cell in enumerate(table.columns[column])
        if cell.casefold() not in BLANKS
        and (abs(number(cell)) > limit or not re.search(r"\d", cell))
    }
    if 0 < len(lost) < size / 2:
        for column in axes:
            table.columns[column] = [
                "" if k in lost else c for k, c in enumerate(table.columns[column])
            ]
        names = quotes(ids[row] for row in sorted(lost))
        table.assumed.append(f"Warning: No position for {names}, since what is given is none.")
    first = {name: row for row, name in reversed(list(enumerate(ids))) if name}
    if keep_rows or not size / 2 < len(first) < size:
        return table
    kept = sorted(first.values())
    others = sorted({*table.lines} - {table.lines[row] for row in kept})
    remarks = about_rows(table.name, others, "with no id, or that of an earlier one", table.noun)
    return replace(
        table,
        lines=[table.lines[row] for row in kept],
        columns=[[column[row] for row in kept] for column in table.columns],
        assumed=[*table.assumed, *(f"Warning: Not read in {remark}" for remark in remarks)],
    )

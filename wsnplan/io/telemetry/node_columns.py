"""A table with a column for each node, as dashboards and pivots make, as a row for each value."""

from dataclasses import replace

import numpy as np

from wsnplan.io.options import TelemetryOptions
from wsnplan.io.parsing import numbers
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.field_table import all_of
from wsnplan.io.parsing.headers import among
from wsnplan.io.parsing.packed_cells import concatenated, taken
from wsnplan.io.telemetry.columns import MEASURES, TIMES, WITH_UNIT, meanings_of, node_and_measure
from wsnplan.model import limits


def stacked(table: Table, options: TelemetryOptions) -> tuple[Table, TelemetryOptions]:
    """Any other table stays as it is. `--column FIELD=all` says what bare ids head."""
    header, chosen = table.header or [], dict(options.column)
    field = next((k for k, title in chosen.items() if title == "all" and k in MEASURES), None)
    fields = {k: each.field for k, each in meanings_of(header, chosen).items()}
    times = [k for k, name in fields.items() if name in TIMES]
    if not times or among("all", header) or (not field and {"node", "target"} & {*fields.values()}):
        return table, options
    others = {k: title for k, title in enumerate(header) if title and k not in times}
    if field:
        parts = {k: WITH_UNIT.findall(title)[0] for k, title in others.items()}
        held = {k: (node, f"value{unit}") for k, (node, unit) in parts.items()}
        chosen[field] = next(iter(held.values()), ("", "value"))[1]
    else:
        held = {k: both for k, title in others.items() if (both := node_and_measure(title))}
    if not field and len({measure for _, measure in held.values()}) == len(held):
        return table, options
    filled = {k: ~numbers.are_blank(table.columns[k]) for k in held}
    sizes = [int(rows.sum()) for rows in filled.values()]
    limits.check_links(sum(sizes))
    columns = [[taken(table.columns[t], rows) for rows in filled.values()] for t in times]
    columns += [
        [[both[i]] * n for both, n in zip(held.values(), sizes, strict=True)] for i in (0, 1)
    ]
    columns.append([taken(table.columns[k], rows) for k, rows in filled.items()])
    unread = [title for k, title in others.items() if k not in held]
    return replace(
        table,
        header=[*(header[k] for k in times), "node", "measure", "value"],
        columns=[concatenated(parts) for parts in columns],
        lines=table.line_array()[np.nonzero([*filled.values()])[1]].tolist(),
        skipped=table.skipped + [f"{table.name}: the columns {all_of(unread)}."] * bool(unread),
    ), replace(options, column=chosen)

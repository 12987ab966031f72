"""Brings a log into one shape: a header, and a column for each measure."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from wsnplan.io.options import TelemetryOptions
from wsnplan.io.parsing import numbers
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.field_table import all_of
from wsnplan.io.parsing.headers import among, folded, squashed
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.packed_cells import are_among, arrow, distinct, emptied, mapped, taken
from wsnplan.io.telemetry.columns import MEASURES, field_of
from wsnplan.model.errors import InputError
from wsnplan.model.words import listed, quoted

_VALUES = ("value", "state", "reading", "val", "measurevalue", "valuenum", "payload")
# Headers that can only say what a row measures, and then those that may.
_SURE_NAMES = "field measure measurename metric variable parameter quantity measurement metricname"
_NAMES = f"{_SURE_NAMES} sensortype type key property attribute channel kind name sensor tag signal"
_MOST_MEASURES = 30
_ENTITY = re.compile(
    r"(?:sensor\.)?([^.]+?)_battery(?:_(level|percent\w*?|remaining|voltage))?(_\d+)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\[?(\d{1,4}[-/.]\d\d?[-/.]\d{2,4}(?![\d.])|1\d{9}(\d{3})?([.,]\d+)?$)")
_CLOCK = re.compile(r"\d\d?:\d\d")
_INTEL_LAB = 8  # columns: date, time, epoch, mote, temperature, humidity, light, volts


def with_header(table: Table, options: TelemetryOptions) -> tuple[Table, TelemetryOptions]:
    """Takes `--column time=1` as a column's number, and heads a log that has no header."""
    header = table.header or [f"column {k + 1}" for k in range(len(table.columns))]
    chosen = dict(options.column)
    for name, title in options.column.items():
        if title.isdecimal() and not among(title, header):
            if not 1 <= int(title[:9]) <= len(header):
                raise InputError(
                    f"--column {name}={title}: {table.name} has columns from 1 to {len(header)}."
                )
            chosen[name] = header[int(title) - 1]
    if table.header is not None:
        return table, replace(options, column=chosen)
    first = [column[0] for column in table.columns]
    dated = next((k for k, cell in enumerate(first) if _DATE.match(cell)), None)
    if dated is None and "time" not in chosen:
        return table, options
    when = header.index(chosen["time"]) if chosen.get("time") in header else dated or 0
    when += _CLOCK.match("".join(first[when + 1 : when + 2])) is not None and ":" not in first[when]
    chosen["time"] = header[when]
    if when and _CLOCK.match(first[when]):
        chosen.setdefault("date", header[when - 1])
    if not chosen.keys() & {"node", "id", "source"}:
        chosen["node"] = header[_column_of_nodes(table, chosen)]
    counts = options.counts or ("rows" if not chosen.keys() & MEASURES else None)
    read = listed([f"{title} as {name}" for name, title in chosen.items()])
    note = f"Columns: {table.name} has no header; read {read} (see --column FIELD=NUMBER)."
    table = replace(table, header=header, assumed=[*table.assumed, note])
    return table, replace(options, column=chosen, counts=counts)


def _column_of_nodes(table: Table, chosen: Mapping[str, str]) -> int:
    """The one column whose whole numbers or names keep coming back, as a counter's do not."""
    free = [k for k in range(len(table.columns)) if f"column {k + 1}" not in chosen.values()]
    whole = [k for k in free if not re.search(r"\d[.,]\d", " ".join(table.columns[k][:1000]))]
    if len(table.columns) == _INTEL_LAB and free[0] == 2 and whole == [2, 3]:
        return 3

    def recurs(cells: Sequence[str]) -> bool:
        return sum(a != b for a, b in pairwise(cells)) >= len(set(cells)) > 1

    names = [k for k in whole if re.search(r"[^\W\d]", table.columns[k][0])]
    whole = names if len(names) == 1 else whole
    likely = whole if len(whole) == 1 else [k for k in whole if recurs(table.columns[k])]
    if len(likely) != 1:
        cells = [f"{k + 1} ({quoted(table.columns[k][0], 20)})" for k in free]
        raise InputError(
            f"{table.name} has no header. Say which column names the node with --column "
            f"node=NUMBER: {listed(cells, 20, last='or')}."
        )
    return likely[0]


def widened(table: Table, options: TelemetryOptions) -> tuple[Table, TelemetryOptions, bool]:
    """A log with a row for each measure gets a column for each, so that none is taken for another.

    With the table and the options to read it by comes whether it was such a log.
    """
    header = table.header or []
    at = {squashed(title): k for k, title in reversed(list(enumerate(header)))}
    value = next((at[name] for name in _VALUES if name in at), None)
    if value is None or (named := _measures(table, at, options.column)) is None:
        return table, options, False
    measures, nodes, used = named
    spelt = {folded(measure): measure for measure in reversed(distinct(measures)[1])}
    measures, cells = mapped(measures, lambda name: spelt[folded(name)]), table.columns[value]
    gaps, others = numbers.are_blank(cells), are_among(measures, {""})
    if nodes is not None:  # entities and topics also have states such as "low"
        gaps |= ~np.array(pc.match_substring_regex(arrow(cells), r"^[-+]?\.?\p{Nd}"))
    skipped = [
        *about_rows(table.name, table.line_array()[others], "about no battery"),
        *about_rows(table.name, table.line_array()[gaps & ~others], "with no value"),
    ]
    if not (rows := ~gaps & ~others).any():
        raise InputError(f"{table.name} has no value that can be used. Skipped in {skipped[0]}")
    table = table.take(rows)
    measure_of, present = distinct(taken(measures, rows))
    chosen = _chosen_measures(table, header[value], present, options.column)
    wanted = [m for m in present if field_of(m) in MEASURES or among(m, list(chosen.values()))]
    if unread := [measure for measure in present if measure not in wanted[:_MOST_MEASURES]]:
        if not wanted and options.counts != "rows":
            raise InputError(
                f"{table.name} measures {all_of(unread)}, and none is traffic, a battery, delivery "
                "or delay. If one is, name it with --column FIELD=MEASURE."
            )
        skipped.append(f"{table.name}: the measures {all_of(unread)}.")
    kept = [
        k for k, title in enumerate(header) if k not in (value, *used) and not among(title, wanted)
    ]
    made = {} if nodes is None else {"node": taken(nodes, rows)}
    for measure in wanted[:_MOST_MEASURES]:
        made[measure] = emptied(table.columns[value], measure_of != present.index(measure))
    if nodes is not None:
        kept = [k for k in kept if field_of(header[k]) != "node"]
        chosen = {name: title for name, title in chosen.items() if name not in ("node", "id")}
    wide = replace(
        table,
        header=[*(header[k] for k in kept), *made],
        columns=[*(table.columns[k] for k in kept), *made.values()],
        skipped=[*table.skipped, *skipped],
    )
    return wide, replace(options, column=chosen), True


def _measures(
    table: Table, at: Mapping[str, int], chosen: Mapping[str, str]
) -> tuple[Sequence[str], Sequence[str] | None, list[int]] | None:
    """Each row's measure; its node, if one cell names both; and the columns that told them."""
    if "entityid" in at:  # Home Assistant's sensor.NAME_battery
        cells = table.columns[at["entityid"]]
        parts = {cell: _ENTITY.fullmatch(cell) for cell in distinct(cells)[1]}
        nodes = {cell: m[1] + (m[3] or "") if m else "" for cell, m in parts.items()}
        kinds = {
            cell: m and ("battery voltage" if (m[2] or "").lower() == "voltage" else "battery (%)")
            for cell, m in parts.items()
        }
        return (
            mapped(cells, lambda c: kinds[c] or ""),
            mapped(cells, nodes.__getitem__),
            [at["entityid"]],
        )
    is_wide = any(field_of(title) in MEASURES for title in table.header or [])
    if (
        "topic" in at and not is_wide and not at.keys() & {*_SURE_NAMES.split()}
    ):  # site/NODE/MEASURE
        topics = table.columns[at["topic"]]
        measures = mapped(topics, lambda topic: topic.rpartition("/")[2])
        return measures, mapped(topics, lambda topic: f"/{topic}".split("/")[-2]), [at["topic"]]

    def tells(column: int) -> bool:
        names = distinct(table.columns[column])[1][:1000]
        return any(field_of(n) in MEASURES or among(n, list(chosen.values())) for n in names if n)

    named = [at[name] for name in _NAMES.split() if name in at]
    sure = [at[name] for name in _SURE_NAMES.split() if name in at]
    if (
        column := next((k for k in named if tells(k)), sure[0] if sure and not is_wide else None)
    ) is None:
        return None
    measures, used = table.columns[column], [column]
    if "field" in at and "measurement" in at:  # InfluxDB, where one field may be in two of these
        pairs = list(zip(table.columns[at["measurement"]], table.columns[at["field"]], strict=True))
        names = _qualified(table, pairs, chosen)
        measures, used = [names[pair] for pair in pairs], [at["measurement"], at["field"]]
    if (unit := at.get("unit", at.get("units"))) is not None:
        measures = [
            f"{name} ({spelt})" if spelt else name
            for name, spelt in zip(measures, table.columns[unit], strict=True)
        ]
        used.append(unit)
    return measures, None, used


def _qualified(
    table: Table, pairs: list[tuple[str, str]], chosen: Mapping[str, str]
) -> dict[tuple[str, str], str]:
    """A field goes by its own name, unless its measurement changes what it means."""
    header = enumerate(table.header or [])
    nodes = next((table.columns[k] for k, t in header if field_of(t) == "node"), [""] * len(pairs))
    uses = Counter((node, field) for node, (_, field) in set(zip(nodes, pairs, strict=True)))
    twice = {field for (_, field), times in uses.items() if times > 1}

    def name(group: str, field: str) -> str:
        whole, is_chosen = f"{group}.{field}", among(field, list(chosen.values()))
        differs = field == "value" or (field_of(whole) != field_of(field) and not is_chosen)
        return whole if group and (field in twice or differs) else field

    return {pair: name(*pair) for pair in set(pairs)}


def _chosen_measures(
    table: Table, value: str, present: list[str], chosen: Mapping[str, str]
) -> dict[str, str]:
    """`--column energy_j=_value` means the one measure that can be an energy."""
    result = dict(chosen)
    for name, title in chosen.items():
        if folded(title) != folded(value):
            continue
        del result[name]
        if len(present) == 1 and field_of(present[0]) not in MEASURES:
            result[name] = present[0]
        elif not any(field_of(measure) in MEASURES for measure in present):
            raise InputError(
                f"{table.name}: {quoted(value)} holds several measures: {all_of(present)}. "
                f"Name one with --column {name}=MEASURE."
            )
    return result

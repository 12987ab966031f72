"""A table of timed rows as `Telemetry`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wsnplan.io.draft import WARNING
from wsnplan.io.options import TelemetryOptions
from wsnplan.io.parsing import battery_columns, dates, delivery_columns, headers
from wsnplan.io.parsing import numbers as numerals
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.field_table import Sheet, interpret, with_units
from wsnplan.io.parsing.headers import Meaning
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.packed_cells import (
    PackedCells,
    are_among,
    are_plain,
    arrow,
    distinct,
    emptied,
    mapped,
    taken,
)
from wsnplan.io.telemetry import layouts, node_columns
from wsnplan.io.telemetry.columns import COUNTS, MEASURES, TIMES, checked_meanings, hints
from wsnplan.model import units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import LARGEST, Floats, Indices, Mask, Texts
from wsnplan.model.telemetry import BATTERY_VALUES, Telemetry
from wsnplan.model.words import quoted

_YES_OR_NO = {
    **dict.fromkeys(["true", "yes", "y", "ok", "delivered"], "1"),
    **dict.fromkeys(["false", "no", "n", "lost", "failed"], "0"),
}
_SURE_OF_TOTALS = 20  # rises with hardly a fall; fewer can be chance, or a trend


def of_links(
    table: Table, ends: list[Texts], delivery: Floats, options: TelemetryOptions
) -> Telemetry:
    """From a table of times alone, and the values that run beside it."""
    names, numbered = _numbered(ends)
    time_s, assumed = _times(table, 0, _series(numbered), options, ".")
    found = Telemetry(table.name, names, numbered, time_s, {"reliability": delivery})
    found.assumed, found.skipped = table.assumed + assumed, table.skipped
    return _without(found, table, {"far in time from all the others": _strays(time_s)})


def read(table: Table, options: TelemetryOptions) -> Telemetry:
    table, options = layouts.with_header(table, options)
    table, options = node_columns.stacked(table, options)
    table, options, was_long = layouts.widened(table, options)
    meanings = checked_meanings(table, options)
    column = {meaning.field: index for index, meaning in meanings.items()}
    who = ["node"] if "node" in column else ["source", "target"]
    when = column.get("time", column.get("date", 0))
    if column.get("date", when) != when:
        table.columns[when] = _with_days(table.columns[column["date"]], table.columns[when])
    blank = {
        "with no time": numerals.are_blank(table.columns[when]),
        f"with no {' or '.join(who)}": np.any(
            [are_among(table.columns[column[end]], {""}) for end in who], axis=0
        ),
    }
    table = _only_filled(table, blank)
    numeric = [index for name, index in column.items() if name not in (*TIMES, *who)]
    numeric += [when] if dates.is_number(table.columns[when][0]) else []
    large = [
        index
        for index, each in meanings.items()
        if each.field in COUNTS or headers.is_milliamp_hours(each.unit)
    ]
    mark = numerals.decimal_mark(table, numeric, options.decimal, large)
    sheet = _measured(table, meanings, mark, options)
    names, ends = _numbered([table.columns[column[end]] for end in who])
    _volts_among_levels(sheet, ends[0])
    time_s, assumed = _times(table, when, _series(ends), options, mark)
    found = Telemetry(table.name, names, ends, time_s, sheet.numbers)
    found.assumed = [note for note in sheet.assumed if not note.startswith(WARNING)] + assumed
    found.warnings = [n.removeprefix(WARNING) for n in sheet.assumed if n.startswith(WARNING)]
    found.skipped, found.all_heard = sheet.skipped, was_long
    found.full_j, found.battery = options.quantity("battery_j"), options.battery
    useless = {
        "far in time from all the others": _strays(time_s),
        "the same as an earlier one": _repeats(table, found),
    }
    found = _without(found, table, useless)
    for name in found.values.keys() & COUNTS if options.counts != "rows" else ():
        title = (table.header or [])[column.get(name, column.get("bytes", 0))]
        found.totals = _are_totals(found, name, title, options.counts)
    return found


def _with_days(days: Sequence[str], clocks: Sequence[str]) -> Sequence[str]:
    if not re.match(r"\d\d?:", pc.max(arrow(clocks)).as_py()):
        return clocks
    dates = arrow(mapped(days, lambda day: day.removesuffix("T00:00:00")))
    both = PackedCells(pc.binary_join_element_wise(dates, arrow(clocks), " "))
    return emptied(both, are_among(days, {""}) | are_among(clocks, {""}))


def _only_filled(table: Table, blank: Mapping[str, Mask]) -> Table:
    if not any(rows.any() for rows in blank.values()):
        return table
    kept, lines = np.ones(len(table.lines), bool), table.line_array()
    for reason, rows in blank.items():
        table.skipped += about_rows(table.name, lines[kept & rows], reason)
        kept &= ~rows
        if not kept.any():
            raise InputError(f"{table.name} has only rows {reason}. Fill that column in.")
    return table.take(kept)


def _measured(
    table: Table, meanings: Mapping[int, Meaning], mark: str, options: TelemetryOptions
) -> Sheet:
    """The numeric columns, with bytes as bits, and delivery however it is stated."""
    table = replace(table, columns=list(table.columns))
    for index, meaning in meanings.items():
        cells = table.columns[index]
        if meaning.field in MEASURES and not are_plain(cells):
            cells = table.columns[index] = emptied(cells, numerals.are_blank(cells))
        if meaning.field == "reliability" and not are_plain(cells):
            table.columns[index] = mapped(cells, lambda cell: _YES_OR_NO.get(cell.casefold(), cell))
    meanings = with_units(table, delivery_columns.most_direct(meanings), options.unit)
    table, meanings = battery_columns.sorted_by_cells(table, meanings, names=False)
    sheet = interpret(table, meanings, mark)
    delivery_columns.derive_reliability(sheet, mark, options.curves)
    for name in sheet.columns.keys() & COUNTS:
        size, index = 8 if name == "bytes" else 1, sheet.columns[name]
        sheet.numbers[name] = numerals.numbers(table, index, name, "", size, mark)
    for name in sheet.numbers.keys() & sheet.columns.keys() - {"battery_level"}:
        values, most = sheet.numbers[name], 1 if name == "reliability" else LARGEST
        if name in ("energy_j", "battery_volts"):
            most = np.inf  # on mains
        for row in np.flatnonzero((values < 0) | (values > most))[:1]:
            rule = "from 0 to 1, or a percentage like all the others" if most == 1 else "0 or more"
            raise InputError(
                f"{table.place(row)}: {quoted(sheet.titles[name])} is "
                f"{quoted(sheet.cells(name)[row])}; it must be {rule}, or empty."
            )
    if "bytes" in sheet.numbers:
        sheet.numbers["bits"] = sheet.numbers.pop("bytes")
    if options.counts == "rows" and not sheet.numbers.keys() & {"bits", "packets", "rate_bps"}:
        sheet.numbers["packets"] = np.ones(len(table.lines))
        sheet.assumed.append("Counts: each row is one packet (see --counts).")
    _settle_batteries(sheet, options)
    if sheet.attempts is not None:
        sheet.numbers["attempts"] = sheet.attempts
    sheet.numbers = {name: v for name, v in sheet.numbers.items() if not np.isnan(v).all()}
    if not sheet.numbers.keys() - {"attempts"}:
        raise InputError(
            f"{table.name} has no value that can be used. Give bits, packets, a rate, a battery, "
            "delivery or delay." + "".join(f" Skipped in {remark}" for remark in sheet.skipped)
        )
    return sheet


def _settle_batteries(sheet: Sheet, options: TelemetryOptions) -> None:
    """A question about the batteries stops the reading only if the file has nothing else."""
    try:
        battery_columns.settle_bare(sheet, percent=True, volts=True)
        battery_columns.refuse_unread(sheet, options.column)
    except InputError as question:
        sheet.numbers = {k: v for k, v in sheet.numbers.items() if k not in BATTERY_VALUES}
        if not sheet.numbers:
            raise
        sheet.assumed.append(f"{WARNING}No battery is read. {question}")
    if (powered := np.isinf(sheet.numbers.get("energy_j", np.empty(0)))).any():
        sheet.numbers["energy_j"][powered] = np.nan
        sheet.numbers.setdefault("battery_level", np.full(len(powered), np.nan))[powered] = np.inf


def _volts_among_levels(sheet: Sheet, node: Indices) -> None:
    """In a mixed fleet, one device's `battery` is a percentage and another's is its voltage."""
    level = sheet.numbers.get("battery_level")
    if level is None or "battery_level" not in sheet.moved or "battery_volts" in sheet.numbers:
        return
    top = np.zeros(node.max() + 1)
    np.fmax.at(top, node, 100 * level)
    rows = ((top > 1) & (top <= 4.5) & (top.round(6) != top.round()))[node]
    if rows.any():
        sheet.numbers["battery_volts"] = np.where(rows, 100 * level, np.nan)
        level[rows] = np.nan


def _numbered(columns: Sequence[Any]) -> tuple[Texts, list[Indices]]:
    coded = pa.concat_arrays([arrow(each) for each in columns]).dictionary_encode()
    codes = np.array(coded.indices, np.intp).reshape(len(columns), -1)
    return np.array(coded.dictionary.to_pylist(), object), list(codes)


def _series(ends: list[Indices]) -> Indices:
    key: Indices = ends[0] * (ends[-1].max() + 1) + ends[-1]
    return key


def _times(
    table: Table, index: int, key: Indices, options: TelemetryOptions, mark: str
) -> tuple[Floats, list[str]]:
    zone, unit = hints(title := (table.header or [])[index])
    clock = dates.Clock(table.place, options.time_zone or zone, options.time_format or unit)
    column = table.columns[index]
    if dates.is_number(column[0]) or (column[0].isdecimal() and clock.time_format in dates.UNITS):
        numbers = numerals.numbers(table, index, "time", "", 1, mark)
        time_s = clock.from_numbers(numbers, key, says_date="date" in title.casefold())
    else:
        time_s = clock.from_texts(column, key)
    return time_s, clock.assumed


def _strays(time_s: Floats) -> Mask:
    """Rows from a clock that was never set, or ran wild. One in 2036 would hide all true ones."""
    if np.ptp(time_s) <= units.YEAR_S:
        return np.zeros(len(time_s), bool)
    low, middle, high = np.quantile(time_s, [0.25, 0.5, 0.75], method="nearest")
    far: Mask = np.abs(time_s - middle) > max(units.YEAR_S, 10 * (high - low))
    return far


def _repeats(table: Table, found: Telemetry) -> Mask:
    """Rows that are there twice, as where two exports overlap."""
    rows, time_s = found.by_series, found.time_s
    repeats, tied = np.zeros((2, len(rows)), bool)
    if len(twice := np.flatnonzero(np.diff(time_s[rows]) == 0)):
        tied[rows[twice]] = tied[rows[twice + 1]] = True
        whole = [time_s[tied], *(distinct(taken(cells, tied))[0] for cells in table.columns)]
        repeats[tied] = pd.DataFrame(dict(enumerate(whole))).duplicated()
    return repeats


def _without(found: Telemetry, table: Table, useless: Mapping[str, Mask]) -> Telemetry:
    kept, lines = np.ones(len(table.lines), bool), table.line_array()
    for reason, rows in useless.items():
        found.skipped += about_rows(table.name, lines[kept & rows], reason)
        kept &= ~rows
    found = found if kept.all() else found.take(kept)
    found.lines = lines[kept]
    return found


def _are_totals(found: Telemetry, name: str, title: str, counts: str | None) -> bool:
    if counts is not None:
        return counts == "total"
    counts_alone = Telemetry("", found.names, found.ends, found.time_s, {name: found.values[name]})
    ordered = counts_alone.take(found.by_series)
    series = ordered.series(name, ordered.ends[0])
    steps = series.step(series.value)[series.step(series.time_s) > 0]
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    says_so = "total" in title.casefold()
    if falls > rises / 10 or (not says_so and rises < max(3, len(steps) / 10)):
        return False
    if says_so and len(steps) and not rises:  # the same total in each report is each report's
        return False
    if rises < _SURE_OF_TOTALS and not says_so:
        raise InputError(
            f"{found.name}: {quoted(title)} keeps rising, so it could be a running total or the "
            "count since the row before. Say which with --counts total or --counts each."
        )
    found.assumed.append(f"Counts: {quoted(title)} is a running total (see --counts).")
    return True

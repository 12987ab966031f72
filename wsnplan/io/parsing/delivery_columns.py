"""A link's reliability, from whichever column of its table tells delivery."""

from collections.abc import Mapping

import numpy as np

from wsnplan.io import signal_quality
from wsnplan.io.parsing import numbers
from wsnplan.io.parsing.field_table import Sheet
from wsnplan.io.parsing.headers import Meaning
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted

# The ways of stating delivery, the most direct first.
_DELIVERY = ({"reliability"}, {"sent", "received"}, {"etx"}, {"loss"})
_SETTLE = "Give --unit reliability=% or --unit reliability=ratio."


def most_direct(meanings: Mapping[int, Meaning]) -> dict[int, Meaning]:
    """Without the columns that tell delivery less directly than another does."""
    fields = {each.field for each in meanings.values() if each.factor is not None}
    best = next((names for names in _DELIVERY if names <= fields), set())
    unused = {"point", *(signal_quality.MEASURES if best else ())}.union(*_DELIVERY) - best
    unused -= set() if best else {"reliability"}
    return {column: each for column, each in meanings.items() if each.field not in unused}


def derive_reliability(sheet: Sheet, decimal: str | None, curves: signal_quality.Curves) -> None:
    """From counts, ETX, loss or the quality of the signal, whichever the sheet has."""
    measures = {k: sheet.numbers.pop(k) for k in signal_quality.MEASURES if k in sheet.numbers}
    if "sent" in sheet.texts:
        _reliability_from_counts(sheet, decimal)
    elif measures:
        for name in measures.keys() & {"lqi", "tq"}:
            for row in np.flatnonzero((measures[name] < 0) | (measures[name] > 255))[:1]:
                raise InputError(
                    f"{sheet.table.place(row)}: {quoted(sheet.titles[name])} is "
                    f"{sheet.cells(name)[row]}; it must be from 0 to 255."
                )
        sheet.numbers["reliability"], notes = curves.reliability(measures)
        sheet.assumed += [f"Warning: In {sheet.table.name}, {note}" for note in notes]
    else:
        _reliability_from_cost(sheet, decimal)


def check_scale(sheet: Sheet) -> None:
    values, table = sheet.numbers["reliability"], sheet.table
    row, title = int(np.nanargmax(values)), sheet.titles["reliability"]
    if 1 < values[row] <= 100 and sheet.with_unit.get("reliability", 1) == 1:
        raise InputError(
            f"{table.place(row)}: reliability is {values[row]:g}, among ratios of at most 1. "
            "Correct it, or if all are percentages, give --unit reliability=%."
        )
    cells = table.columns[table.header.index(title)] if table.header and title else []
    if (
        sheet.with_unit.get("reliability") == 0.01
        and 0 < values[row] <= 0.01
        and "%" not in cells[row]
    ):
        raise InputError(
            f"{table.place(row)}: {quoted(title)} says percent, but its largest value is "
            f"{cells[row]}, which could be a ratio. {_SETTLE}"
        )


def _reliability_from_counts(sheet: Sheet, decimal: str | None) -> None:
    table, titles = sheet.table, [sheet.titles[name] or "" for name in ("sent", "received")]
    columns = [(table.header or []).index(title) for title in titles]
    mark = numbers.decimal_mark(table, columns, decimal, columns)
    advice = "If these are no counts of packets, --column received= ignores them."
    try:
        sent, received = (
            numbers.numbers(table, column, quoted(title), "", 1, mark)
            for column, title in zip(columns, titles, strict=True)
        )
    except InputError as error:
        raise InputError(f"{error} {advice}") from None
    for row in np.flatnonzero((received < 0) | (received > sent) | np.isinf(sent))[:1]:
        raise InputError(
            f"{table.place(row)}: {received[row]:g} were received of {sent[row]:g} sent. "
            f"Correct it. {advice}"
        )
    sheet.attempts = sent
    sheet.numbers["reliability"] = received / np.where(sent > 0, sent, np.nan)
    sheet.assumed.append(
        f"Links: reliability is {quoted(titles[1])} / {quoted(titles[0])} in {table.name}."
    )


def _reliability_from_cost(sheet: Sheet, decimal: str | None) -> None:
    """From a column of expected transmissions, or of the share that is lost."""
    table = sheet.table
    name = next((name for name in ("etx", "loss") if name in sheet.texts), None)
    if name is None or table.header is None:
        return
    title = sheet.titles[name] or ""
    column = table.header.index(title)
    mark = numbers.decimal_mark(table, [column], decimal)
    values = numbers.numbers(table, column, name, "", sheet.with_unit.get(name, 1), mark)
    scale, doubt = round(1 / sheet.with_unit.get(name, 1)), None
    if name == "etx" and name not in sheet.with_unit:
        scale, doubt = signal_quality.etx_scale(values)
        values /= scale
    if doubt:
        sheet.assumed.append(
            f'Warning: In {table.name}, {doubt}. A header such as "ETX (x10)" states its scale.'
        )
    if name == "etx" and scale > 1:
        values[values == 0] = np.nan  # Contiki's ETX until a first packet is sent
    bad = values < 1 if name == "etx" else (values < 0) | (values > 1)
    for row in np.flatnonzero(bad)[:1]:
        rule = "1 or more" if name == "etx" else "from 0 to 1, or have % in its header"
        cell = table.columns[column][row]
        raise InputError(f"{table.place(row)}: {quoted(title)} is {cell}; it must be {rule}.")
    sheet.numbers["reliability"] = 1 / values if name == "etx" else (1 - values).round(15)
    formula = f"{scale} /" if name == "etx" else "1 −"
    sheet.assumed.append(f"Links: reliability is {formula} {quoted(title)} in {table.name}.")

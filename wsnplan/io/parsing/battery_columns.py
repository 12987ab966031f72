"""What a column about batteries holds: joules, a charge, a percentage, volts, or a cell's name."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wsnplan.io.parsing import headers, unit_words
from wsnplan.io.parsing import numbers as numerals
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.field_table import Sheet
from wsnplan.io.parsing.headers import Meaning, squashed
from wsnplan.io.parsing.packed_cells import are_plain
from wsnplan.io.parsing.vocabulary import BATTERY
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted

MAINS = frozenset(
    """mains mainspowered mainssinglephase mains3phase powered ac dc dcsource usb external
    externalpower wired plugged pluggedin poe grid line wall""".split()  # noqa: SIM905
)
ON_MAINS = 1.01  # the level by which Meshtastic and others say "external power"
_MOST_VOLTS = 15  # a 12 V battery on charge
_MOST_MILLIVOLTS = 5000  # and a likely number of mAh; few batteries hold so few joules
_NAME = re.compile(r"[^\W\d]|\d+\s*[x×*]\s*\w", re.IGNORECASE)
_BY_SIZE = "18650"  # the one cell whose name is a number
_SUFFIX = re.compile(r"[-+]?[\d.,'’ ]*\d\s*([^\d\s].*)")
_KINDS = {"": ("battery_level", "%"), "V": ("battery_volts", "V")}
_MAINS_VOLTS = re.compile(r"(1[0-2]\d|2[2-4]0)v(ac)?(mains)?|\d+v(ac|usb|poe)")
_SPENT = re.compile(
    r"(?=.*(bat|charge|capacity)).*(used|consumed|spent|drained|deplet|discharge)|dod\b", re.I
)


def is_mains(cell: str) -> bool:
    """`USB`, `Mains (single phase)` or `230 V AC`."""
    return (word := squashed(cell)) in MAINS or _MAINS_VOLTS.fullmatch(word) is not None


def sorted_by_cells(
    table: Table, meanings: Mapping[int, Meaning], *, names: bool = True
) -> tuple[Table, dict[int, Meaning]]:
    """Gives a column of their own to cells such as `87%`, `3.1 V` and `CR2032`."""
    table = replace(table, header=table.header and list(table.header), columns=list(table.columns))
    meanings = dict(meanings)
    for column, found in list(meanings.items()):
        cells = table.columns[column]
        if found.field not in BATTERY or (are_plain(cells) and not (names and _BY_SIZE in cells)):
            continue
        words = {cell: "mains" if squashed(cell) in MAINS else cell for cell in set(cells)}
        cells = table.columns[column] = [words[cell] for cell in cells]
        if found.unit is not None or table.header is None:
            continue
        kinds = {cell: _kind(cell, found.field) for cell in set(cells)}
        if "energy" in table.header[column].casefold() or any(
            c.isdecimal() and c != _BY_SIZE for c in kinds
        ):
            kinds[_BY_SIZE] = None
        taken = {each.field for each in meanings.values()}
        stated = set(kinds.values()) - {None}
        for field, unit in (*_KINDS.values(), *[("battery", None)] * names):
            if field not in stated or field in taken:
                continue
            made = Meaning(field, found.rank, unit, 0.01 if unit == "%" else 1.0)
            if stated == {field} and unit:  # so a bare number among them is of the same kind
                meanings[column] = made
                continue
            meanings[len(table.columns)] = made
            table.header.append(f"{table.header[column]} ({unit or 'by name'})")
            table.columns.append([cell if kinds[cell] == field else "" for cell in cells])
            cells = table.columns[column] = ["" if kinds[c] == field else c for c in cells]
            kinds[""] = None
    return table, meanings


def _kind(cell: str, field: str) -> str | None:
    if cell == "mains" or cell.casefold() in numerals.BLANKS or squashed(cell) == "inf":
        return None
    if _NAME.match(cell) or cell == _BY_SIZE:
        return "battery"
    suffix = _SUFFIX.fullmatch(cell)
    kind = unit_words.kind(suffix[1]) if suffix else None
    return None if kind is None else _KINDS.get(kind, (field,))[0]


def settle_bare(sheet: Sheet, *, percent: bool, volts: bool) -> None:
    """Decides what numbers with no unit are, or raises a question.

    `percent` and `volts` say whether anything beside the header speaks for those two.
    """
    for field in ("energy_j", "capacity_j"):
        if (rows := sheet.bare_rows(field)) is None or not len(rows):
            continue
        title, values = sheet.titles[field] or "", sheet.numbers[field][rows]
        top, fractions = values.max(), bool((values % 1).any())
        where = f"{quoted(title)} in {sheet.table.name}"
        level = field == "energy_j" and "battery_level" not in sheet.numbers
        says_level = re.search("level|lvl", title, re.IGNORECASE) is not None
        if "energy" in title.casefold() or top > _MOST_MILLIVOLTS:
            sure = "" if "energy" in title.casefold() else "Warning: "
            sheet.assumed.append(
                f"{sure or 'Units: '}{where} is in J (a unit in the header changes that)."
            )
        elif field == "energy_j" and volts and 1 < top <= _MOST_VOLTS and fractions:
            sheet.move(field, "battery_volts", 1)
            sheet.assumed.append(f"Units: {where} looks like volts.")
        elif level and (percent or says_level) and (_MOST_VOLTS if fractions else 5) < top <= 101:
            sheet.move(field, "battery_level", 0.01)
            sheet.assumed.append(f"Units: {where} is a percentage.")
        elif values.min() >= 0:  # the model refuses the others in its own words
            row = int(rows[values.argmax()] if top > 101 else rows[0])
            could = "percent, volts or joules" if top <= 101 else "mV, mAh or joules"
            raise InputError(
                f"{sheet.table.place(row)}: {quoted(title)} is {sheet.cells(field)[row]}, which "
                f"could be {could}. Give --unit {field}=J (or mAh, Wh, %, V, mV), or ignore the "
                f"column with --column {field}=."
            )
    _settle_scales(sheet)
    if not sheet.numbers.keys() & {"energy_j", "battery_level", "battery_volts"}:
        sheet.assumed += [
            f"Warning: {quoted(title)} in {sheet.table.name} is not read, since it tells what is "
            "spent. Give what is left, as in a column Battery (%)."
            for title in sheet.unread_numbers
            if _SPENT.match(title)
        ]


def _settle_scales(sheet: Sheet) -> None:
    values = sheet.numbers.get("battery_volts")
    bare = sheet.bare_rows("battery_volts")
    if values is not None and bare is not None and len(bare) and np.median(values[bare]) > 500:
        values[bare] /= 1000
        sheet.assumed.append(f"Units: {quoted(sheet.titles['battery_volts'])} is in mV.")
    if (values := sheet.numbers.get("battery_level")) is None:
        return
    title, known = quoted(sheet.titles["battery_level"]), values[np.isfinite(values)]
    top, cells = known.max(initial=0), sheet.cells("battery_level")
    if "battery_level" not in sheet.with_unit:
        values /= 100 if top > 1 else 1
    elif 0 < top <= 0.01 and (known * 100 % 1).any() and "%" not in "".join(cells):
        raise InputError(
            f"{sheet.table.name}: {title} says percent, but its largest value is {100 * top:g}, "
            "which could be a ratio. If it is, give --unit battery_level=ratio."
        )
    values[np.isclose(values, ON_MAINS)] = np.inf
    odd = np.flatnonzero(np.isfinite(values) & ((values < 0) | (values > ON_MAINS)))
    if len(odd):  # such as 255, for a level that a device could not measure
        sheet.assumed.append(
            f"Warning: In {sheet.table.place(odd[0])}, {title} is {cells[odd[0]]}, which is no "
            f"percentage, so it is not read ({len(odd):,} such in all)."
        )
        values[odd] = np.nan
    np.minimum(values, 1, out=values, where=np.isfinite(values))


def stated_unit(sheet: Sheet) -> str:
    """The unit in which the table gives its batteries, such as mAh, or nothing."""
    for field in ("energy_j", "capacity_j"):
        if field in sheet.columns:
            suffixes = (_SUFFIX.fullmatch(cell) for cell in sheet.cells(field)[:100])
            for spelling in (sheet.units.get(field), *(s[1] for s in suffixes if s)):
                if unit := unit_words.battery_unit(spelling or ""):
                    return unit
    return ""


def refuse_unread(sheet: Sheet, chosen: Mapping[str, str]) -> None:
    """Stops at a column of numbers that looks like the batteries, if no other column gives them."""
    if {*BATTERY} & (sheet.columns.keys() | chosen.keys()):
        return
    for title in sheet.unread_numbers:
        if headers.may_be_battery(title):
            raise InputError(
                f"{sheet.table.name}: {quoted(title)} looks like the batteries. Read it with "
                f"--column energy_j={quoted(title)}, or ignore it with --column energy_j=."
            )

"""A table whose columns have been matched to the fields of nodes or of links."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wsnplan.io.parsing import headers, unit_words
from wsnplan.io.parsing import numbers as numerals
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.headers import Meaning
from wsnplan.io.parsing.packed_cells import are_plain
from wsnplan.io.parsing.vocabulary import BATTERY, FAMILIES, UNITS, Vocabulary
from wsnplan.model import units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.words import listed, quoted, suggestion

# A bare number in these columns is often in some other unit, so reading it is an assumption.
_UNIT_WORTH_SAYING = ("rate_bps", "delay_s", "bandwidth_bps")
# In these it has no likeliest unit at all.
_UNIT_NEEDED = {
    "interval_s": "s (or min, h)",
    "packets_per_s": "/h (or /min, /d, Hz)",
    "harvest_w": "mW (or W) if it is a mean power",
    "panel_w": "W (or mW)",
}
# Where a charge has no voltage yet, its coulombs are kept under these names.
CHARGES = {"energy_j": "energy_c", "capacity_j": "capacity_c"}
_MOST_LISTED = 60
_SAYS_LEFT = re.compile(r"left|remain|resid|avail|level|lvl|current.*[(\[]", re.IGNORECASE)


@dataclass
class Sheet:
    table: Table
    texts: dict[str, Sequence[str]] = field(default_factory=dict)
    numbers: dict[str, Floats] = field(default_factory=dict)
    columns: dict[str, int] = field(default_factory=dict)
    titles: dict[str, str | None] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # as the header spells it
    with_unit: dict[str, float] = field(default_factory=dict)  # the factor that it gave
    percentages: set[str] = field(default_factory=set)  # though the header does not say so
    moved: set[str] = field(default_factory=set)  # told by their values, and not by a header
    unread_numbers: list[str] = field(default_factory=list)  # the headers of such columns
    attempts: Floats | None = None  # behind each reliability, where that comes from counts
    assumed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def cells(self, name: str) -> Sequence[str]:
        return self.table.columns[self.columns[name]]

    def bare_rows(self, name: str) -> Indices | None:
        """The rows with a number whose unit neither its header nor its cell gives."""
        if name not in self.numbers or name in self.with_unit:
            return None
        bare, cells = np.isfinite(self.numbers[name]), self.cells(name)
        if not are_plain(cells):
            bare &= np.array([cell[-1:].isdigit() and ":" not in cell for cell in cells])
        return np.flatnonzero(bare)

    def move(self, old: str, new: str, factor: float) -> None:
        """A column has turned out to be of another field."""
        self.numbers[new] = units.scaled(self.numbers.pop(old), factor)
        self.columns[new], self.titles[new] = self.columns.pop(old), self.titles.pop(old)
        self.with_unit[new] = factor
        self.moved.add(new)


def match_columns(
    header: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str]
) -> dict[int, Meaning]:
    """The meaning of each column that has one, with at most one column to a field."""
    by_header = {headers.folded(text): name for name, text in chosen.items() if name in vocabulary}
    # Whoever names or ignores the batteries or the traffic means all the ways of stating them.
    taken = {*chosen, *(kin for name in chosen for kin in FAMILIES.get(name, ()))}
    if any(chosen.get(name) for name in BATTERY):  # but a level goes well with a capacity
        taken -= {*BATTERY} - chosen.keys()
    best: dict[str, tuple[int, Meaning]] = {}
    energies: dict[int, Meaning] = {}
    for column, text in enumerate(header):
        if text and by_header and headers.folded(text) in by_header:
            found: Meaning | None = headers.forced_meaning(text, by_header[headers.folded(text)])
        else:
            found = headers.meaning(text, vocabulary)
            if found is not None and found.field in taken:
                continue
        if found is not None and (found.field not in best or _beats(found, best[found.field][1])):
            best[found.field] = column, found
        if found is not None and found.field == "energy_j" and found.factor is not None:
            energies[column] = found
    if len(energies) > 1 and "energy_j" not in (*chosen, *header):
        # "Battery (mAh)" beside "Battery left (mAh)" is a full one.
        left = [each for each in energies.items() if _SAYS_LEFT.search(header[each[0]])]
        full = [each for each in energies.items() if each not in left and each[1].unit]
        if left and full and (left[0][1].unit or "battery_level" not in best):
            best["energy_j"] = left[0]
            if "capacity_j" in vocabulary and "capacity_j" not in taken:
                best.setdefault("capacity_j", (full[0][0], replace(full[0][1], field="capacity_j")))
    return dict(best.values())


def _beats(new: Meaning, old: Meaning) -> bool:
    def order(each: Meaning) -> tuple[bool, bool, bool, int]:
        return (
            each.rank >= 0,
            each.factor is None,
            each.field in BATTERY and not each.unit,
            each.rank,
        )

    return order(new) < order(old)


def check_named(flag: str, named: Iterable[str], known: Iterable[str]) -> None:
    """Refuses a flag that names no field."""
    known = list(dict.fromkeys(known))
    for name in named:
        if name not in known:
            nearest = suggestion(name, known)
            raise InputError(
                f"{flag} names the field {quoted(name)}, and there is none. "
                f"{nearest + ' ' if nearest.startswith('Did') else ''}"
                f"The fields are {listed(known, most=len(known))}."
            )


def all_of(header: Iterable[str]) -> str:
    return listed([quoted(text) for text in header if text], most=_MOST_LISTED)


def with_units(
    table: Table, meanings: Mapping[int, Meaning], chosen: Mapping[str, str]
) -> dict[int, Meaning]:
    """The meanings in the units that `--unit` gives. A unit that is still unknown is a question."""
    result = dict(meanings)
    for column, found in meanings.items():
        title = table.header[column] if table.header else ""
        other_kind = found.factor is None and unit_words.kind(found.unit or "") not in (None, "A")
        if (other_kind or found.unit == "time") and found.rank < 0:
            raise headers.wrong_kind(title, found)
        # The flag for `energy_j` serves for whichever column tells the batteries.
        alone = sum(each.field in FAMILIES.get(found.field, ()) for each in meanings.values()) == 1
        names = [found.field, *(FAMILIES[found.field] if alone else ())]
        if name := next((name for name in names if name in chosen), None):
            made = headers.in_unit(found.field, chosen[name], found.rank)
            if made is None:
                usual = UNITS[name] or "% or ratio"
                raise InputError(
                    f"--unit {name}: {quoted(chosen[name])} is no unit of it. Try {usual}."
                )
            result[column] = made
        elif (
            found.factor is None and not other_kind and numerals.has_numbers(table.columns[column])
        ):
            usual = UNITS[found.field] or "%"
            if re.fullmatch("[KM]?B/S", found.unit or ""):
                prefix = {"K": "k", "M": "M"}.get((found.unit or "")[0], "")
                usual = f"{prefix}b/s for bits or {prefix}B/s for bytes"
            raise InputError(
                f"{table.name}: the unit of {quoted(title)} is unclear. Give --unit "
                f"{found.field}={usual}, or ignore the column with --column {found.field}=."
            )
    return result


def interpret(table: Table, meanings: Mapping[int, Meaning], decimal: str | None) -> Sheet:
    sheet = Sheet(table, assumed=list(table.assumed), skipped=list(table.skipped))
    readable = {column: found for column, found in meanings.items() if found.factor is not None}
    numeric = [column for column, found in readable.items() if found.field in UNITS]
    large = [column for column in numeric if headers.is_milliamp_hours(readable[column].unit)]
    mark = numerals.decimal_mark(table, numeric, decimal, large)
    for column, found in readable.items():
        sheet.titles[found.field] = table.header[column] if table.header else None
        sheet.columns[found.field] = column
        if found.unit is not None:
            sheet.with_unit[found.field], sheet.units[found.field] = found.factor or 1, found.unit
        if column not in numeric:
            sheet.texts[found.field] = table.columns[column]
            continue
        unit = UNITS[found.field]
        charged = _give_voltage(sheet, column, found) if found.field in CHARGES else []
        try:
            values = numerals.numbers(table, column, found.field, unit, found.factor or 1, mark)
        except InputError as error:
            title = sheet.titles[found.field]
            if title in (None, found.field):
                raise
            advice = f"If {quoted(title)} is something else, --column {found.field}= ignores it."
            raise InputError(f"{error} {advice}") from None
        if len(charged):
            coulombs = sheet.numbers[CHARGES[found.field]] = np.full(len(values), np.nan)
            coulombs[charged], values[charged] = values[charged], np.nan
        if not np.isnan(values).all():
            sheet.numbers[found.field] = values
            _settle_unit(sheet, found)
    if (
        "reliability" in sheet.percentages
        and "reliability_std" in sheet.numbers.keys() - sheet.with_unit
    ):
        sheet.numbers["reliability_std"] /= 100
    header = table.header or []
    for column, text in enumerate(header):
        if column in readable and header.count(text) > 1:
            raise InputError(f"{table.name} has two columns {quoted(text)}. Rename or remove one.")
    unread = {column: text for column, text in enumerate(header) if text and column not in readable}
    sheet.unread_numbers = [t for k, t in unread.items() if numerals.has_numbers(table.columns[k])]
    if unread:
        columns = ("column" if table.noun == "row" else "attribute") + "s" * (len(unread) > 1)
        sheet.skipped.append(
            f"{table.name}: the {columns} {all_of(unread.values())} "
            "(--column FIELD=HEADER reads one)."
        )
    return sheet


def _give_voltage(sheet: Sheet, column: int, found: Meaning) -> Indices | list[int]:
    """A cell such as `2200 mAh` takes the header's voltage. Returns the rows that have none."""
    cells, stated = sheet.table.columns[column], (found.unit or "").partition("@")[2]
    if are_plain(cells):
        return np.arange(len(cells) * headers.is_charge(found.unit))
    rows, cells = [], list(cells)
    for row, cell in enumerate(cells):
        if headers.is_charge(re.sub(r"^[-+\d.,'’\s]+", "", cell)):
            cells[row] = type(cell)(f"{cell}@{stated or '1V'}")
            rows += [row] * (not stated)
        elif cell[-1:].isdigit() and headers.is_charge(found.unit):
            rows.append(row)
    sheet.table.columns[column] = cells
    return rows


def _settle_unit(sheet: Sheet, found: Meaning) -> None:
    table, name, values = sheet.table, found.field, sheet.numbers[found.field]
    title = quoted(sheet.titles[name]) if table.header else f"column {sheet.columns[name] + 1}"
    if headers.compass_point(found.unit, name) in ("s", "w"):
        sheet.numbers[name] = -abs(values)
    if name not in ("reliability", "payload_bits", *_UNIT_WORTH_SAYING, *_UNIT_NEEDED):
        return
    if (bare := sheet.bare_rows(name)) is None or not values[bare].any():
        return
    if name in _UNIT_NEEDED:
        row = bare[values[bare].argmax()]
        raise InputError(
            f"{table.place(row)}: {title} is {sheet.cells(name)[row]}, in no stated unit. Give "
            f"--unit {name}={_UNIT_NEEDED[name]}, or ignore the column with --column {name}=."
        )
    if name == "reliability":
        heard, every = values[values > 0], len(bare) == np.isfinite(values).sum()
        # One stray value above 1 is a slip, and is refused later. Most of them make a scale.
        if len(heard) and every and 2 < np.median(heard) <= heard.max() <= 100:
            sheet.assumed.append(f"Units: {title} in {table.name} is a percentage.")
            sheet.percentages.add(name)
            values /= 100
        return
    values[bare] *= 8 if name == "payload_bits" else 1
    unit = "bytes" if name == "payload_bits" else UNITS[name]
    sheet.assumed.append(
        f"Units: {title} in {table.name} is in {unit} (a unit in the header changes that)."
    )

"""Numbers as spreadsheets write them: either decimal mark, thousands marks, units and blanks."""

import math
import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from wsnplan.io.parsing import unit_words
from wsnplan.io.parsing.delimited import Exact, Table
from wsnplan.io.parsing.packed_cells import PackedCells, are_among, firsts, joined
from wsnplan.model import units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Mask
from wsnplan.model.words import quoted

BLANKS = frozenset(
    {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
    | {"unavailable", "unknown", "undefined", "tbd", "no fix", "no data"}
)

_PARTS = re.compile(r"([-+]?[\d.,]+)(.*)", re.ASCII | re.DOTALL)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-−]?){_PART}\s*(?:(?:[°º˚d:]|deg|(?<=\s)(?=\d))\s*"
    rf"(?:{_PART}\s*(?:(?:['′’m:]|(?<=\s)(?=\d))\s*(?:{_PART}\s*(?:[\"″”]|''|s(?=\s*[NSEW]))?)?)?)?)?\s*([NSEW]?)",
    re.IGNORECASE | re.ASCII,
)
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d)")
PERIODS = {"hourly": 3600.0, "daily": 86_400.0, "weekly": 604_800.0}
_SAMPLE = 200
_WELL_FORMED = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}


def are_blank(cells: Sequence[str]) -> Mask:
    return are_among(cells, BLANKS, any_case=True)


def has_numbers(cells: Sequence[str]) -> bool:
    """Whether most of the first filled cells are a number, with or without a unit."""
    filled = list(islice((cell for cell in cells if cell.casefold() not in BLANKS), _SAMPLE))
    parts = filter(None, (_PARTS.fullmatch(_plain(cell)) for cell in filled))
    numeric = sum(
        part[1].count(".") < 2 and (not part[2] or unit_words.kind(part[2]) is not None)
        for part in parts
    )
    return 2 * numeric > len(filled)


def decimal_mark(
    table: Table, numeric: Iterable[int], given: str | None, large: Container[int] = ()
) -> str:
    """The table's decimal mark, from the first number that can be read only one way.

    `large` are the columns, such as counts, in which 1.500 may well be fifteen hundred.
    """
    if given not in (None, ".", ","):
        raise InputError(f'--decimal is {quoted(given)}; it must be "." or ",".')
    if given is not None:
        return given
    doubt = None
    for column in numeric:
        cells = table.columns[column]
        if b"." not in (text := joined(cells)) and b"," not in text:
            continue
        for row, cell in firsts(cells):
            if ("." not in cell and "," not in cell) or isinstance(cell, Exact):
                continue
            if not (parts := _PARTS.match(_plain(cell))):
                continue
            fits = [mark for mark, form in _WELL_FORMED.items() if form.fullmatch(parts[1])]
            if len(fits) == 1:
                return fits[0]
            # Semicolons are what a spreadsheet writes where the decimal mark is a comma.
            doubtful = "," in parts[1] or table.separator == ";" or column in large
            if doubtful and _EITHER_WAY.fullmatch(parts[1]):
                doubt = doubt or (row, parts[1])
    if doubt is None:
        return "."
    row, digits = doubt
    whole = re.sub("[.,]", "", digits)
    raise InputError(
        f"{table.place(row)}: {quoted(digits)} could be {whole} or {digits.replace(',', '.')}. "
        'Name the decimal mark with --decimal "." or --decimal ",".'
    )


def numbers(table: Table, column: int, field: str, unit: str, factor: float, mark: str) -> Floats:
    """A column in SI units, with NaN for blanks. A cell's own unit overrides the header's."""
    cells = table.columns[column]
    if isinstance(cells, PackedCells) and (plain := cells.floats(mark)) is not None:
        return _scaled(plain, factor)
    if mark == "." and b"_" not in joined(cells):
        with suppress(ValueError):
            filled = cells if all(cells) else [cell or "nan" for cell in cells]
            return _scaled(np.fromiter(map(float, filled), float, len(cells)), factor)
    values, bare = np.empty(len(cells)), np.ones(len(cells), bool)
    for row, cell in enumerate(cells):
        try:
            values[row], bare[row] = _number(cell, field, unit, mark)
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
    return np.where(bare, _scaled(values, factor), values)


def _scaled(values: Floats, factor: float) -> Floats:
    with np.errstate(over="ignore"):
        return units.scaled(values, factor)


def _plain(cell: str) -> str:
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    return _SPACED_THOUSANDS.sub("", cell.lstrip("'"))


def _angle(cell: str) -> float | None:
    """`41°52'42.2"N`, or `87.63 W`, in degrees."""
    if not (match := _ANGLE.fullmatch(cell.replace(",", "."))):
        return None
    sides = (match[1] + match[6]).upper()
    degrees, minutes, seconds = (float(part or 0) for part in match.group(3, 4, 5))
    if len(sides) > 1 or max(minutes, seconds) >= 60 or not (sides or match[4]):
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (
        -1 if match[2] or sides in ("S", "W") else 1
    )


def _number(cell: str, field: str, unit: str, mark: str) -> tuple[float, bool]:
    """The cell's value, and whether it came without a unit."""
    if cell.casefold() in BLANKS:
        return math.nan, True
    if isinstance(cell, Exact):
        return _quantity(cell, field, unit), cell[-1].isdigit()
    if field == "interval_s":
        if clock := _CLOCK.fullmatch(cell):
            return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3]), False
        if cell.casefold() in PERIODS:
            return PERIODS[cell.casefold()], False
        cell = re.sub(r"(?<=[\d ])m$", "min", re.sub(r"(?i)^every\s+", "", cell))
    if unit == "°" and (angle := _angle(cell)) is not None:
        return angle, False
    parts = _PARTS.fullmatch(_plain(cell))
    if parts is None:
        return units.parse(cell, unit, field), False
    if not _WELL_FORMED[mark].fullmatch(parts[1]):
        raise InputError(
            f"{field} is {quoted(cell)}, but this table's decimal mark is {quoted(mark)}. "
            "Write all its numbers one way."
        )
    digits = parts[1].replace("," if mark == "." else ".", "").replace(",", ".")
    bare = re.fullmatch(r"([eE][-+]?\d+)?", parts[2]) is not None
    return _quantity(digits + parts[2].replace(",", "."), field, unit), bare


def _quantity(text: str, field: str, unit: str) -> float:
    """As `units.parse`, with the further spellings that tables have."""
    try:
        return units.parse(text, unit, field)
    except InputError:
        parts = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+))(.+)", text)
        size = parts and unit_words.factor(parts[2], "s" if unit == "h" else unit)
        if not parts or not size:
            raise
        return units.scaled(float(parts[1]), size / 3600 if unit == "h" else size)

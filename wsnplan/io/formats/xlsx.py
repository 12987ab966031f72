"""XLSX workbooks, as rows of text going in and as columns going out."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

from wsnplan.io.export_tables import Columns, Content, Export, check_fits_xml, counted_rows
from wsnplan.io.formats import settings, xlsx_rows
from wsnplan.io.parsing import workbooks
from wsnplan.io.parsing.delimited import Exact, KnownHeaders, Row, Table
from wsnplan.io.parsing.json_documents import word
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model import limits, progress, units
from wsnplan.model.errors import InputError
from wsnplan.model.words import listed, quoted

_MOST_ROWS = 2**20  # of a sheet, in Excel
_MOST_CELLS = 10 * limits.MAX_LINKS
_STRICT = {
    b"purl.oclc.org/ooxml/%b/%b" % parts: b"schemas.openxmlformats.org/%b/2006/%b" % parts
    for parts in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships"))
}
# A workbook spells a carriage return _x000D_, and so an underscore before such letters _x005F_.
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_ESCAPES = {"_x000D_": "", "_x005F_": "_"}
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')
# A number format that shows a unit, such as 0 "mAh". Excel also escapes it letter by letter.
_SHOWN_UNIT = re.compile(r'[#0?,.]+((?:"[^"]*"|\\.| )+)')
_UNITS = {"mAh", "Ah", "ms"}.union(*(units.SPELLINGS[unit] for unit in ("J", "m", "b/s")))


def tables(file: UserFile, known_headers: KnownHeaders) -> list[Table]:
    found = _sheets(file)
    own = settings.from_sheets(found, file.name)
    made = workbooks.of_sheets(file.path, found, known_headers)
    made[0].settings = own
    return made


def write(export: Export) -> Content:
    site, plan = export.site, export.plan
    check_fits_xml(site, export.ending)
    if export.table is not None:
        columns, remark = export.one_table()
        return dumps({export.table: columns}), remark
    names = ["nodes"] + ["links"] * (site.links is not None) + ["routes"] * (plan is not None)
    sheets = {name: export.rows(name) for name in names} | settings.as_sheets(site)
    return dumps(sheets), f"Its sheets are {listed(sheets)}."


def _sheets(file: UserFile) -> dict[str, list[Row]]:
    """The rows that hold anything, of each sheet that has some."""
    path = file.path
    try:
        data = _from_strict(file.archive) or file.data
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            calculated = cache(partial(_open, data, calculated=True))  # only if it has a formula
            found = {
                sheet.title: list(_rows(path, sheet, calculated))
                for sheet in _open(data, calculated=False).worksheets
                if sheet.sheet_state == "visible"
            }
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(
            f"{path.name} is a cut or damaged workbook, or declares XML entities "
            f"({type(error).__name__}). Save it again from a spreadsheet."
        ) from None
    return {title: rows for title, rows in found.items() if rows}


def dumps(tables: Mapping[str, Columns]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for title, columns in tables.items():
        if (size := max(map(len, columns.values()))) >= _MOST_ROWS:
            raise InputError(f"{size:,} {title} do not fit on a sheet. Export to .csv instead.")
    book, bold = Workbook(write_only=True), Font(bold=True)

    def cell(sheet: Any, value: Any, font: Font | None = None) -> Any:
        if value is None:
            return None
        # The type is set by hand, so that "=1" is no formula and a number keeps its last digit.
        made = WriteOnlyCell(sheet, _LOOKS_ESCAPED.sub("_x005F_", str(value)))
        made.data_type = "s" if isinstance(value, str | bool) else "n"
        if font is not None:
            made.font = font
        return made

    for title, columns in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        # Without its size, which openpyxl asks for here, a reader must go through it to open it.
        corner = f"{get_column_letter(len(columns))}{1 + max(map(len, columns.values()))}"
        sheet.calculate_dimension = partial(str, f"A1:{corner}")
        for number, name in enumerate(columns, 1):
            sheet.column_dimensions[get_column_letter(number)].width = max(len(name) + 2, 16)
        sheet.append([cell(sheet, name, bold) for name in columns])
        for row in counted_rows(columns, title):
            sheet.append([cell(sheet, value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _from_strict(archive: zipfile.ZipFile) -> bytes | None:
    """Excel's Strict Open XML with the usual namespaces, which alone openpyxl knows."""
    books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    if not any(key in archive.read(name) for name in books for key in _STRICT):
        return None
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            for strict, usual in _STRICT.items():
                content = content.replace(strict, usual)
            copy.writestr(name, content)
    return buffer.getvalue()


class _Opening(io.BytesIO):
    """A workbook's bytes, which tell what part of them has been read.

    To open it, openpyxl reads all its shared texts, and each sheet that does not state its size.
    """

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._read, self._size = 0, len(data)
        self.told: progress.Part | None = progress.Part("Opening the workbook")

    def read(self, size: int | None = -1, /) -> bytes:
        self._read += len(chunk := super().read(size))
        if self.told:
            self.told.tell(self._read / self._size)
        return chunk


def _open(data: bytes, *, calculated: bool) -> Any:
    """With each formula as it was typed, or as last calculated."""
    from openpyxl import load_workbook

    source = _Opening(data)
    book = load_workbook(source, read_only=True, data_only=calculated, keep_links=False)
    source.told = None
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
    return book


def _rows(path: Path, typed: Any, calculated: Callable[[], Any]) -> Iterator[Row]:
    def calculated_rows() -> Iterator[Any]:
        yield from xlsx_rows.rows(calculated()[typed.title])

    results, seen = enumerate(calculated_rows(), 1), 0
    merged, size = _survey(typed)
    carried: dict[int, tuple[int, str]] = {}  # by column, the last row and the text of a tall cell
    told = progress.counted(f"Reading {typed.title}", xlsx_rows.rows(typed), size)
    for line, row in enumerate(told, 1):
        seen += len(row)
        if line > _MOST_ROWS or seen > _MOST_CELLS:
            raise InputError(f"{path.name}: the sheet {quoted(typed.title)} is too large. Use CSV.")
        if any(cell.data_type == "f" for cell in row):
            values = next(values for number, values in results if number == line)
            # A formula that was never calculated stays as typed, and must not pass for a blank.
            row = [
                cell if value.value is None and value.data_type == "n" else value
                for cell, value in zip(row, values, strict=True)
            ]
        if any(cells := [_text(cell) for cell in row]):
            for column, (last, text) in carried.items():
                if text and line <= last:
                    seen += max(column + 1 - len(cells), 0)
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = text
            for column, last in merged.get(line, {}).items():
                carried[column] = last, cells[column] if column < len(cells) else ""
            yield line, cells


def _survey(sheet: Any) -> tuple[dict[int, dict[int, int]], int]:
    """By first row and column, the last row of each cell that spans rows; and about all rows."""
    from openpyxl.utils import column_index_from_string

    found: dict[int, dict[int, int]] = {}
    with sheet._get_source() as source:  # a read-only sheet has no merged_cells
        tail, size = b"", 0
        while chunk := source.read(2**20):
            for letters, first, last in _MERGED.findall(tail + chunk):
                if int(last) > int(first):
                    column = column_index_from_string(letters.decode()) - 1
                    found.setdefault(int(first), {})[column] = int(last)
            tail, size = chunk[-100:], size + chunk.count(b"row>")
    return found, size


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if type(value) not in (int, float):
        text = "" if value is None else str(value)
        # openpyxl has already undone the escapes of a shared string, so a lone one is meant.
        if "_x" in text and text not in _ESCAPES:
            text = re.sub("|".join(_ESCAPES), lambda found: _ESCAPES[found[0]], text)
        return text.strip()
    is_percent, digits, unit = _shown_as(cell.number_format or "")
    if is_percent:
        return Exact(f"{Decimal(repr(value)).scaleb(2):f}%")
    if digits and value == int(value):  # an id that shows as 007
        return Exact(f"{int(value):0{digits}}")
    return Exact(f"{word(value)} {unit}") if unit else word(value)


@lru_cache(maxsize=256)
def _shown_as(style: str) -> tuple[bool, int, str]:
    """Whether a number format is a percentage, the digits that it pads to, and its unit."""
    shown = _SHOWN_UNIT.fullmatch(style.partition(";")[0])
    unit = re.sub(r'["\\ ]', "", shown[1]) if shown else ""
    is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", style)
    return is_percent, len(style) * bool(re.fullmatch("00+", style)), unit * (unit in _UNITS)

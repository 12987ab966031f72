"""LibreOffice's .ods and Excel's old .xls, through calamine."""

import datetime
import io
import re
from typing import Any

from wsnplan.io.formats import settings
from wsnplan.io.parsing import workbooks
from wsnplan.io.parsing.delimited import KnownHeaders, Row, Table
from wsnplan.io.parsing.json_documents import word
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model.errors import InputError

MAX_CELLS = 20_000_000
_ROW = re.compile(rb"<table:table-row\b([^>]*)>|<table:(?:covered-)?table-cell\b([^>]*)>")
_REPEATED = re.compile(rb"-repeated=[\"'](\d{1,12})")


def tables(file: UserFile, known_headers: KnownHeaders) -> list[Table] | None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if file.syntax == "zip":
        if b"spreadsheet" not in file.member("mimetype"):
            return None
        _check_size(file)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = {name: rows for name in shown if (rows := _rows(book.get_sheet_by_name(name)))}
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # a panic in Rust is no Exception
        raise InputError(
            f"{file.name} is a locked, cut or damaged workbook, or another kind of Office file. "
            "Save the table as CSV, or as plain XLSX."
        ) from None
    own = settings.from_sheets(sheets, file.name)
    found = workbooks.of_sheets(file.path, sheets, known_headers)
    found[0].settings = own
    return found


def _check_size(file: UserFile) -> None:
    """A few bytes of .ods can repeat a cell a million times across and down."""
    rows = column = last_row = last_column = 0
    for found in _ROW.finditer(file.member("content.xml")):
        repeats = _REPEATED.search(found[0])
        times = int(repeats[1]) if repeats else 1
        if found[1] is not None:
            rows, column = rows + times, 0
        else:
            column += times
            if b"value" in found[2]:
                last_row, last_column = rows, max(last_column, column)
    if last_row * last_column > MAX_CELLS:
        raise InputError(f"{file.name} is past the limit of {MAX_CELLS:,} cells. Save it as CSV.")


def _rows(sheet: Any) -> list[Row]:
    cells = [[_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():  # it holds for each of its rows
        for row in cells[top + 1 : bottom + 1]:
            if any(row) and left < len(row):
                row[left] = cells[top][left]
    return [(line, row) for line, row in enumerate(cells, 1) if any(row)]


def _text(value: Any) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():g} s"
    return str(value) if isinstance(value, bool) else word(value)

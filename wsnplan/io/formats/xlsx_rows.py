"""The rows of a read-only sheet, as openpyxl gives them, in less time.

openpyxl parses a sheet in pure Python so as to refuse XML entities, and builds a tree of objects
for each text that is written in its cell. Here only the start, where entities would be declared,
is parsed in that way, and a plain text is taken as it is.
"""

from collections.abc import Iterator
from itertools import repeat
from typing import Any
from xml.etree import ElementTree

_ROW, _INLINE, _TEXT, _VALUE = (
    "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}" + name
    for name in ("row", "is", "t", "v")
)


def rows(sheet: Any) -> Iterator[Any]:
    """A row of cells for every line from the first, with an empty one for each that is missing."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book, line = sheet.parent, 0
    parser = WorkSheetParser(
        None, sheet._shared_strings, book.data_only, book.epoch, book._date_formats
    )
    parser.timedelta_formats = book._timedelta_formats
    for element in _row_elements(sheet):
        for cell in element:
            _as_a_value(cell)
        number, cells = parser.parse_row(element)
        element.clear()
        if number > line:
            yield from repeat((), number - line - 1)
            yield sheet._get_row(cells)
            line = number


def _row_elements(sheet: Any) -> Iterator[ElementTree.Element]:
    from defusedxml.ElementTree import iterparse

    with sheet._get_source() as source:
        next(iterparse(source, ["start"]))  # nothing can be declared after the first element
    with sheet._get_source() as source:
        yield from (each for _, each in ElementTree.iterparse(source) if each.tag == _ROW)


def _as_a_value(cell: ElementTree.Element) -> None:
    if cell.get("t") == "inlineStr" and len(cell) == 1:
        inline = cell[0]
        if inline.tag == _INLINE and len(inline) == 1 and inline[0].tag == _TEXT:
            cell.set("t", "str")
            inline.tag, inline.text = _VALUE, inline[0].text

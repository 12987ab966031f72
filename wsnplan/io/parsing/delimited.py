"""Splits a text table into cells, whatever its separator, and finds its header."""

import csv
import io
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from wsnplan.io.parsing import link_matrix, packed_cells
from wsnplan.io.parsing.files import Text
from wsnplan.io.parsing.notes import about_rows
from wsnplan.model import limits, progress, units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Indices, Mask
from wsnplan.model.words import quoted

WHITESPACE = " "
SHEET = ""  # in place of a separator, for cells that never were one line of text
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)  # on a tie, the one less likely to be in a cell
_SAMPLE_ROWS = 60
_SAMPLE_CHARACTERS = 2**17
_END_CHARACTERS = 2**16
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')

_NUMBER = re.compile(r"[-+]?[\d.,]+")
_AS_TEXT = re.compile(r'="([^"]*)"')  # how programs keep a spreadsheet from making 7 of 007
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|average|mean):?", re.IGNORECASE)
_UNITS = {word.casefold() for words in units.SPELLINGS.values() for word in words}
_UNITS |= {"mah", "ah", "dbm", "metres", "meters", "degrees", "°c"}

Row = tuple[int, list[str]]
KnownHeaders = Callable[[Sequence[str]], int]


class Exact(str):
    """A cell that was a number in its file, so that its point is a decimal point."""


@dataclass
class Table:
    """Cells by column. `lines` has each row's number in the file, counted from 1."""

    name: str
    separator: str
    header: list[str] | None
    lines: Sequence[int]
    columns: list[Sequence[str]]
    skipped: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    noun: str = "row"
    matrix: bool = False  # its rows are the filled cells of a square table
    settings: dict[str, Any] = field(default_factory=dict)  # of a workbook that wsnplan wrote

    @property
    def is_text(self) -> bool:
        return self.separator != SHEET

    def place(self, row: int) -> str:
        return f"{self.name}, {self.noun} {self.lines[row]}"

    def line_array(self) -> Indices:
        lines = self.lines
        return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines)

    def take(self, rows: Mask) -> "Table":
        columns = [packed_cells.taken(column, rows) for column in self.columns]
        return replace(self, lines=self.line_array()[rows].tolist(), columns=columns)


def split(text: Text, known_headers: KnownHeaders) -> Table:
    """`known_headers` counts the cells of a row that name a field, if it could be the header."""
    content = text.content
    content = content.replace("\r\n", "\n").replace("\r", "\n") if "\r" in content else content
    if "│" in content[:_SAMPLE_CHARACTERS]:  # a table in a drawn box
        content = re.sub("(?m)^[\u2500-\u257f ]+$", "", content).replace("│", "|")
    separators: Sequence[str] = _SEPARATORS
    if declared := re.match(r'"?sep=(.)"?[,;]*\n', content):  # Excel's own first line
        separators, content = [declared[1]], content[declared.end() - 1 :]

    def judge(separator: str) -> tuple[int, float, int | None]:
        """The most headers recognised, how even the rows are, and where that header is."""
        try:
            sample = list(islice(_rows(text.name, start, separator), _SAMPLE_ROWS))
        except InputError:
            return -1, 0, None
        _split_spaced_header(sample, known_headers)
        widths = Counter(len(cells) for _, cells in sample if len(cells) > 1)
        evenness = round(max(widths.values(), default=0) / max(len(sample), 1), 1)
        if (row := find_header(sample, known_headers)) is None:
            return 0, evenness, None
        known, words = known_headers(sample[row][1]), len(sample[row][1])
        # "Sensor positions" is a title: known words, over rows that do not split as it does.
        width = _usual_width(sample[row + 1 :])
        if separator == WHITESPACE and words != width and min(known, width) == 1:
            return 0, evenness, None
        return known, evenness, row

    start = content[: content.find("\n", _SAMPLE_CHARACTERS) + 1 or None]
    verdicts = {separator: judge(separator) for separator in separators}
    separator = max(verdicts, key=lambda each: verdicts[each][:2])
    header_row = verdicts[separator][2]
    encoding = [f"Encoding: {text.guess}"] if text.guess else []
    if header_row is not None and (table := _split_clean(text, content, separator, header_row)):
        return replace(table, assumed=table.assumed + encoding)
    every = progress.counted(
        "Reading rows", _rows(text.name, content, separator), content.count("\n")
    )
    rows = list(islice(every, limits.MAX_LINKS + _SAMPLE_ROWS))
    limits.check_links(len(rows) - 1)
    _split_spaced_header(rows, known_headers)
    if header_row is not None and separator == WHITESPACE:
        _join_titles(rows, header_row, content, known_headers)
    is_prose = _is_prose(rows[:1000]) and link_matrix.top_row(rows) is None
    no_table = InputError(
        f"{text.name} is text, but no table, and no export that wsnplan knows. It starts with "
        f"{quoted(content.lstrip().partition(chr(10))[0])}. Save it as CSV with a header, or JSON."
    )
    if is_prose and header_row is None:
        raise no_table
    try:
        table = from_rows(text.name, rows, header_row, separator)
    except InputError:
        if is_prose and (separator == WHITESPACE or verdicts[separator][0] < 2):
            raise no_table from None
        raise
    return replace(table, assumed=table.assumed + encoding)


def _split_clean(text: Text, content: str, separator: str, header_row: int) -> Table | None:
    """Many times faster, for a long table whose middle is plain rows of one width.

    Titles and footers are at its ends, which are read as any table is.
    """
    if len(content) < 3 * _SAMPLE_CHARACTERS or not separator.isascii():
        return None
    data = content.encode(errors="surrogatepass")
    first = data.find(b"\n", _END_CHARACTERS) + 1
    last = data.rfind(b"\n", first, -_END_CHARACTERS) + 1
    marks = b'#"([' if separator == WHITESPACE else b"#"
    if not 0 < first < last or any(data.find(mark, first, last) >= 0 for mark in marks):
        return None
    head, tail = (end.decode(errors="surrogatepass") for end in (data[:first], data[last:]))
    above = head.count("\n")
    try:
        ends = list(_rows(text.name, head + tail, separator))
    except InputError:
        return None
    # A row must start where the tail does, or a quote is open there.
    at = bisect_right(ends, above, key=lambda row: row[0])
    if min(at, len(ends) - at) < 2 * _SAMPLE_ROWS or ends[at][0] != above + 1:
        return None
    header = list(ends[header_row][1])
    columns = packed_cells.read_columns(memoryview(data)[first:last], separator, header)
    if columns is None:
        return None
    size = sum(map(len, columns[0]))
    table = from_rows(
        text.name, [(n + size * (n > above), row) for n, row in ends], header_row, separator
    )
    if table.matrix or len(table.columns) != len(header):
        return None
    limits.check_links(len(table.lines) + size)
    lines, at = table.lines, bisect_right(table.lines, above)
    table.lines = range(lines[0], lines[-1] + 1)
    if len(table.lines) != len(lines) + size:
        table.lines = [*lines[:at], *range(above + 1, above + size + 1), *lines[at:]]
    for index, column in enumerate(table.columns):
        table.columns[index] = packed_cells.concatenated(
            [column[:at], *columns[index], column[at:]]
        )
    return table


def _usual_width(rows: list[Row]) -> int:
    return max(Counter(len(cells) for _, cells in rows).most_common(1), default=(0, 0))[0]


def _is_prose(rows: list[Row]) -> bool:
    """Whether the lines are too unlike each other to be the rows of a table."""
    widths = [_filled_width(cells) for _, cells in rows if cells[0][:1] != "#"]
    return len(set(widths)) > 2 and Counter(widths).most_common(1)[0][1] <= 0.6 * len(widths)


def _split_spaced_header(rows: list[Row], known: KnownHeaders) -> None:
    """A header may have spaces where its rows have another separator: `X Y` over `30.5,0`."""
    if len(rows) > 1 and len(rows[0][1]) == 1:
        words = rows[0][1][0].lstrip("# ").split()
        if 1 < len(words) == len(rows[1][1]) == known(words) and not known(rows[1][1]):
            rows[0] = rows[0][0], words


def _join_titles(rows: list[Row], header_row: int, content: str, known: KnownHeaders) -> None:
    """Between spaces, `Node ID` looks like two columns, and would shift all that follow it."""
    line, words = rows[header_row]
    below = rows[header_row + 1 : header_row + _SAMPLE_ROWS]
    width = max((len(cells) for _, cells in below if cells[0][:1] != "#"), default=len(words))
    words = words[1:] if words[0] == "#" else list(words)
    if len(words) <= width:
        return
    spaced = re.split(r"\s{2,}|\t", content.split("\n", line)[line - 1].strip("# \t"))
    if len(spaced) == width:
        words = spaced
    for size in (3, 2):
        for start in range(len(words)):
            title = " ".join(words[start : start + size])
            if len(words) - size + 1 >= width and start + size <= len(words) and known([title]):
                words[start : start + size] = [title]
    if len(words) == width:
        rows[header_row] = line, words


def find_header(rows: list[Row], known_headers: KnownHeaders) -> int | None:
    known = [known_headers(cells) for _, cells in rows[:_SAMPLE_ROWS]]
    return known.index(max(known)) if any(known) else None


def from_rows(name: str, rows: list[Row], header_row: int | None, separator: str) -> Table:
    header, skipped, assumed = None, [], []
    if (top := link_matrix.top_row(rows)) is not None:
        titles = rows[top][0], ["source", "target", "reliability (ratio)"]
        rows, header_row = [*rows[:top], titles, *link_matrix.as_links(rows[top:])], top
        assumed = [f"Links: {name} is a matrix of reliabilities, from each row to each column."]
    if header_row is not None:
        skipped += about_rows(name, [line for line, _ in rows[:header_row]], "above the header")
        header, rows = rows[header_row][1], rows[header_row + 1 :]
        header[0] = header[0].lstrip("# ")
        if separator == WHITESPACE and not header[0]:
            del header[0]
        rows = [row for row in rows if row[1] != header]  # as where two exports were joined
        # A title that is merged over both rows of a header stands in each.
        pairs = zip_longest(rows[0][1] if rows else [], header, fillvalue="")
        second = ["" if cell == title else cell for cell, title in pairs]
        if len(rows) > 1 and _are_units(second, rows[1][1]):
            del rows[0]
            for column, unit in enumerate(second[: len(header)]):
                unit = unit.strip("()[] ")
                if unit.strip("-") and not re.search(
                    rf"[\W_]{re.escape(unit)}\W?$", header[column], re.I
                ):
                    header[column] += f" ({unit})"
    # A row that starts with # is a comment, unless it fills the table like any other row.
    width = len(header) if header else 0
    remarks = {
        line
        for line, cells in rows
        if cells[0][:1] == "#"
        and (separator != SHEET or not any(cells[1:]))
        and (len(cells) != width or cells[0][:2] in ("#", "# ") or not any(cells[1:]))
    }
    if remarks:
        rows = [row for row in rows if row[0] not in remarks]
        skipped.append(f"{name}: {len(remarks):,} comment rows, from row {min(remarks)}.")
    footer: list[int] = []
    while len(rows) > 2 and len(footer) < _SAMPLE_ROWS and _is_footer(rows):
        footer.insert(0, rows.pop()[0])
    skipped += about_rows(name, footer, "of totals or notes below the table")
    if header is None:
        while len(rows) > 1 and not any(map(_NUMBER.fullmatch, rows[0][1][:2])):
            if len(rows[0][1]) == len(rows[-1][1]):
                break
            skipped.append(f"{name}, row {rows.pop(0)[0]}: a title.")
        widths = Counter(_filled_width(cells) for _, cells in rows[:1000])
        width = max(widths, key=lambda width: (widths[width], width), default=0)
    if not rows:
        raise InputError(f"{name} has no rows of data. Add a row for each node or link.")
    for line, cells in rows:
        if len(cells) != width:
            _fit(
                cells,
                width,
                f"{name}, row {line}",
                separator,
                positional=separator == WHITESPACE and bool(header),
            )
    columns: list[Sequence[str]] = [[cells[index] for _, cells in rows] for index in range(width)]
    lines = [line for line, _ in rows]
    return Table(name, separator, header, lines, columns, skipped, assumed, matrix=top is not None)


def _are_units(cells: list[str], below: list[str]) -> bool:
    """Whether this is a second row of header, such as `,m,m,mAh`."""
    words = {cell.strip("()[] ").casefold().replace("μ", "u") for cell in cells} - {"", "-"}
    over_numbers = any(
        cell and _NUMBER.fullmatch(other) for cell, other in zip(cells, below, strict=False)
    )
    nameless = cells[0][:1] in ("", "(", "[") or cells[:2] == ["m", "m"]  # a node may be named "S"
    return nameless and over_numbers and words <= _UNITS


def _is_footer(rows: list[Row]) -> bool:
    """A row of totals, or a lone sentence where the rows above have numbers and short names."""
    filled = [cell for cell in rows[-1][1] if cell]
    if _TOTAL.fullmatch(filled[0]):
        return not _TOTAL.fullmatch(rows[0][1][0]) and all(re.search(r"\d", c) for c in filled[1:])
    first = rows[0][1]
    alone = len(filled) == 1 and sum(map(bool, first)) > 1
    return alone and len(filled[0].split()) > max(len(first[0].split()) + 1, 2)


def _filled_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _fit(cells: list[str], width: int, place: str, separator: str, *, positional: bool) -> None:
    if any(cells[width:]):
        raise InputError(
            f"{place}: there are {_filled_width(cells)} cells, and the table has {width} columns. "
            + (
                "Put quotes around a cell that holds the separator."
                if positional or separator != WHITESPACE
                else "If the file is a table, give it a header, and commas between its cells."
            )
        )
    if positional and 3 < len(cells) < width - 1:
        raise InputError(
            f"{place}: there are {len(cells)} cells for {width} columns, and spaces cannot show "
            "which are empty. Write - in each empty cell."
        )
    cells[:] = (cells + [""] * width)[:width]


def _rows(name: str, content: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything, with their cells trimmed."""
    lines = io.StringIO(content, newline="\n")
    ruled, guarded = any(mark * 3 in content for mark in "-=─"), '="' in content
    if separator == WHITESPACE:
        for number, line in enumerate(lines, 1):
            if (cells := _words(line)) and not (ruled and _is_rule(cells)):
                yield number, cells
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]) and not (ruled and _is_rule(cells)):
                if guarded:
                    cells = [text[1] if (text := _AS_TEXT.fullmatch(c)) else c for c in cells]
                if reader.line_num > start and _never_closed(row[-1], content):
                    raise csv.Error
                yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, row {start}: a quote is never closed. Close it.") from None


def _is_rule(cells: list[str]) -> bool:
    """Whether the row is a line drawn under a header, or round a table."""
    text = "".join(cells)
    return not text.strip("-=─+:|") and any(mark * 3 in cell for mark in "-=─" for cell in cells)


def _never_closed(last_cell: str, content: str) -> bool:
    return "\n" in last_cell and content.endswith(last_cell[-200:])


def _words(line: str) -> list[str]:
    if '"' not in line and "(" not in line and "[" not in line:
        return line.split()
    return [bare or inside.replace('""', '"') for inside, bare in _WORD.findall(line)]

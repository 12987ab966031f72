"""The tables of any file that holds some, and CSV going out."""

import csv
import io
import re
from os import PathLike
from pathlib import Path

from wsnplan.io import registry
from wsnplan.io.export_tables import Columns, counted_rows
from wsnplan.io.parsing import delimited, xml_documents
from wsnplan.io.parsing.delimited import KnownHeaders, Table
from wsnplan.io.parsing.files import write_bytes, write_text
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model.errors import InputError
from wsnplan.model.words import listed, quoted

SEPARATORS = {".csv": ",", ".tsv": "\t"}
# What a spreadsheet would run as a formula, or a reader pass over as a comment.
_NEEDS_A_GUARD = re.compile(r"'*([=@\t\r]|[-+](?!\d+$)|#( |$))")


def read_tables(
    path: Path, known_headers: KnownHeaders, encoding: str | None = None
) -> list[Table]:
    """The table of a text file, or one for each sheet of a workbook that has a known header.

    A workbook with no such sheet gives its first.
    """
    file = UserFile.open(path, encoding)
    for _, module in registry.candidates(file):
        if hasattr(module, "tables") and (tables := module.tables(file, known_headers)):
            return list(tables)
    raise unreadable(file)


def unreadable(file: UserFile) -> InputError:
    """Names a file that no format accepts for what it is, with the way out."""
    titles = [each.title for each in registry.FORMATS if each.syntax == file.syntax]
    known = f"wsnplan reads {listed(titles, most=len(titles))}."
    if file.binary_kind is not None:
        kind, advice = file.binary_kind
    elif file.syntax == "zip":
        names = [quoted(name) for name in file.archive.namelist()]
        kind, advice = f"an archive of {listed(names, 4)}", "Unpack it, and name the file to read."
        if '"word/document.xml"' in names:
            kind, advice = "a Word document", "Copy its table into a spreadsheet."
    elif re.match(r"\s*(<\?xml[^>]*>\s*)?<(!doctype\s+)?html", file.text.content, re.IGNORECASE):
        kind, advice = "a web page", "Download the raw file, or save its table as CSV."
    elif file.syntax == "xml":
        kind = f"XML of the kind {quoted(xml_documents.tag(file.xml))}"
        advice = f"Of XML, {known} Save its table as CSV or XLSX."
    else:
        _ = file.json  # says where, if it is not valid
        kind, advice = "JSON that is not a deployment and lists no records", f"Of JSON, {known}"
    return InputError(f"{file.name} is {kind}. {advice}")


def of_sheets(
    path: Path, sheets: dict[str, list[delimited.Row]], known_headers: KnownHeaders
) -> list[Table]:
    if not sheets:
        raise InputError(f"{path.name} is empty. Add a sheet with a header and some rows.")
    for title, rows in sheets.items():  # a table need not start in column A
        margin = min(next(k for k, cell in enumerate(row) if cell) for _, row in rows)
        sheets[title] = [(line, row[margin:]) for line, row in rows]
    headers = {title: delimited.find_header(rows, known_headers) for title, rows in sheets.items()}
    titles = [
        title for title, row in headers.items() if row is not None and row + 1 < len(sheets[title])
    ] or [next(iter(sheets))]
    tables = []
    for title in titles:
        name = path.name if len(sheets) == 1 else f"{path.name}, sheet {quoted(title)}"
        tables.append(delimited.from_rows(name, sheets[title], headers[title], delimited.SHEET))
    tables[0].skipped += [
        f"{path.name}: the sheet {quoted(title)}, which has no rows under a known header."
        for title in sheets
        if title not in titles
    ]
    return tables


def out_path(name: str | PathLike[str], *more: str) -> Path:
    """The file of `--out`, whose ending is a table's or one of `more`."""
    if (path := Path(name)).suffix.lower() not in (endings := [*SEPARATORS, ".xlsx", *more]):
        raise InputError(
            f"--out is {quoted(name)}; its name must end in {listed(endings, last='or')}."
        )
    return path


def write(path: Path, title: str, columns: Columns) -> None:
    """As text, or as a workbook with one sheet of that title."""
    if separator := SEPARATORS.get(path.suffix.lower()):
        write_text(path, dumps(columns, separator))
    else:
        write_bytes(path, registry.by_ending()[".xlsx"].load().dumps({title: columns}))


def dumps(columns: Columns, separator: str) -> str:
    """An apostrophe keeps a name such as `=1` from being run; `unguarded` takes it off again."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator)
    writer.writerow(columns)
    writer.writerows(
        [
            f"'{cell}" if isinstance(cell, str) and _NEEDS_A_GUARD.match(cell) else cell
            for cell in row
        ]
        for row in counted_rows(columns)
    )
    content = buffer.getvalue()
    return content if content.isascii() else "\ufeff" + content  # or Excel guesses a code page


def unguarded(name: str) -> str:
    return name[1:] if name[:1] == "'" and _NEEDS_A_GUARD.match(name) else name

"""The tables of any file that holds some, and the table of a study going out."""

import re
from os import PathLike
from pathlib import Path

from wsnplan.io import registry
from wsnplan.io.csv_text import SEPARATORS, dumps
from wsnplan.io.export_tables import Columns
from wsnplan.io.parsing import xml_documents
from wsnplan.io.parsing.delimited import KnownHeaders, Table
from wsnplan.io.parsing.files import write_bytes, write_text
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model.errors import InputError
from wsnplan.model.words import listed, quoted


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

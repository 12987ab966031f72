"""The sheets of a workbook as tables, whichever program wrote it."""

from pathlib import Path

from wsnplan.io.parsing import delimited
from wsnplan.io.parsing.delimited import KnownHeaders, Table
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted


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

"""A table as CSV or TSV, with names that a spreadsheet cannot take for formulas."""

import csv
import io
import re

from wsnplan.io.export_tables import Columns, counted_rows

SEPARATORS = {".csv": ",", ".tsv": "\t"}
# What a spreadsheet would run as a formula, or a reader pass over as a comment.
_NEEDS_A_GUARD = re.compile(r"'*([=@\t\r]|[-+](?!\d+$)|#( |$))")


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

"""The wording of an import report."""

from collections.abc import Collection

from wsnplan.model.words import count, named


def about_rows(file: str, lines: Collection[object], what: str, noun: str = "row") -> list[str]:
    """`links.csv: 2 rows from a node to itself (rows 4 and 9).`, or nothing if there are none."""
    if not len(lines):
        return []
    lines = dict.fromkeys(lines)  # a row of a matrix holds many links
    return [f"{file}: {count(len(lines), noun)} {what} ({named(noun, lines, most=3)})."]

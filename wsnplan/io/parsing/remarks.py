"""Batteries and traffic that a table tells only in free text, which is too loose to read."""

import html
import re
from collections.abc import Iterator

import numpy as np

from wsnplan.io.parsing.field_table import Sheet
from wsnplan.io.parsing.vocabulary import BATTERY, TRAFFIC
from wsnplan.model.fields import Mask

# What is told, the fields that state it properly, and how a remark tells it.
_TOLD = {
    "battery": (
        (*BATTERY, "energy_c", "capacity_c"),
        r"\d\s*m?[AW]h\b|\b(CR\d{3,4}A?|18650|(ER|LS)\d{5}|\d\s*[x×]?\s*AAA?)\b"
        r"|\b(batt|akku)[\w ()%]{0,20}[:=|]\W*(\d|AA)"
        r"|\b(batt|akku).{0,20}\d\s*(%|m?V\b|k?J\b)|\d\s*%\s*batt",
    ),
    "traffic": (
        TRAFFIC,
        r"\b(interval|period)[\w ()]{0,12}[:=|]\W*\d"
        r"|\b(every|interval)\s+[\d.,]+\s*(s|secs?|seconds|mins?|minutes|h|hrs?|hours)\b",
    ),
}


def unread(sheet: Sheet, ignored: set[str]) -> Iterator[tuple[str, str, Mask]]:
    """What a column of text tells, its header, and the rows that state it nowhere else."""
    table = sheet.table
    for column, title in enumerate(table.header or []):
        if column in sheet.columns.values() or title in sheet.unread_numbers:
            continue
        texts = {cell: _plain(cell) for cell in set(table.columns[column])}
        for what, (fields, pattern) in _TOLD.items():
            telling = {cell for cell, text in texts.items() if re.search(pattern, text, re.I)}
            if not telling or ignored & {*fields}:
                continue
            rows = np.array([cell in telling for cell in table.columns[column]])
            for name in sheet.numbers.keys() & fields:
                rows &= np.isnan(sheet.numbers[name])
            if what == "battery" and "battery" in sheet.texts:
                rows &= [not name for name in sheet.texts["battery"]]
            if rows.any():
                yield what, title, rows


def _plain(cell: str) -> str:
    """A map's description is often an HTML table, whose cells are here set apart by bars."""
    return html.unescape(re.sub("<[^<>]*>", " ", re.sub("(?i)</t[dh]>", "|", cell)))

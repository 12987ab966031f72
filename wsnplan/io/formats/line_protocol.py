"""InfluxDB's line protocol: `measurement,tag=text field=value,field=value time` on each line."""

import re
from dataclasses import replace

from wsnplan.io.options import TelemetryOptions
from wsnplan.io.parsing import records
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.telemetry import rows
from wsnplan.model import progress
from wsnplan.model.errors import InputError
from wsnplan.model.telemetry import Telemetry

_NAME = r"(?:[^\s,=\\]|\\.)++"
_PAIR = rf'({_NAME})=("(?:[^"\\]|\\.)*+"|{_NAME})'
_LINE = re.compile(
    rf"(?P<name>{_NAME})(?P<tags>(?:,{_PAIR})*) +(?P<fields>{_PAIR}(?:,{_PAIR})*)"
    r"(?: +(?P<time>\d+))?"
)
_SPELT = {"t": "true", "f": "false"}


def telemetry(file: UserFile, options: TelemetryOptions) -> Telemetry | None:
    """A row for each field, with the headers of InfluxDB's own CSV."""
    entries, lines, others = [], [], []
    for line, text in enumerate(
        progress.counted("Reading lines", file.text.content.splitlines()), 1
    ):
        if point := _LINE.fullmatch(text := text.strip()):
            shared = {"_time": point["time"] or "", "_measurement": _plain(point["name"])}
            shared |= _pairs(point["tags"])
            for field, value in _pairs(point["fields"]).items():
                value = re.sub(r"^(-?\d+)[iu]$", r"\1", _SPELT.get(value.lower(), value))
                entries.append(shared | {"_field": field, "_value": value})
                lines.append(line)
        elif text[:1] not in ("", "#"):
            others.append(line)
    if len(set(lines)) <= len(others):
        return None
    if not any(entry["_time"] for entry in entries):
        raise InputError(f"{file.name} is line protocol with no times. End each line with its own.")
    table = records.as_table(file.name, "line", lines, entries)
    table.skipped += about_rows(file.name, others, "not in line protocol", "line")
    return rows.read(table, replace(options, decimal="."))


def _pairs(text: str) -> dict[str, str]:
    return {_plain(key): _plain(value.strip('"')) for key, value in re.findall(_PAIR, text)}


def _plain(text: str) -> str:
    return re.sub(r'\\([\s,="\\])', r"\1", text) if "\\" in text else text

"""The log of Contiki-NG's link statistics: what each node sent to a neighbour, and had ACKed."""

import re
from dataclasses import replace

from wsnplan.io.options import TelemetryOptions
from wsnplan.io.parsing.delimited import SHEET, Table
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.telemetry import rows
from wsnplan.model import progress
from wsnplan.model.errors import InputError
from wsnplan.model.telemetry import Telemetry

_COUNTS = re.compile(r"num packets:\s*tx=(\d{1,9})\s+ack=(\d{1,9})\b.*?\bto=([0-9a-f.:]+)", re.I)
# The logger's own start of a line: a time, and then the node.
_PREFIX = re.compile(r"\W*(\d.*?)\]?[\s;,]+(ID:)?\s*([\w.!-]+)[\s;,:\"]*(?:\[|num packets)", re.I)
_ELAPSED = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)")


def telemetry(file: UserFile, options: TelemetryOptions) -> Telemetry | None:
    found, lines, unsigned, aliases, unit = [], [], [], {}, None
    for line, text in enumerate(
        progress.counted("Reading lines", file.text.content.splitlines()), 1
    ):
        if (counts := _COUNTS.search(text)) is None:
            continue
        if (prefix := _PREFIX.match(text)) is None:
            unsigned.append(line)
            continue
        time, address = prefix[1].strip('"'), counts[3].lower()
        if not address.strip("f.:") or not address.strip("0.:"):  # broadcasts and beacons
            continue
        if elapsed := _ELAPSED.fullmatch(time):
            hours, minutes, seconds = (float(part or 0) for part in elapsed.groups())
            time, unit = f"{3600 * hours + 60 * minutes + seconds:.3f}", "s"
        elif time.isdecimal() and unit is None and not re.fullmatch(r"1[5-9]\d{8}(\d{3})?", time):
            unit = "ms" if prefix[2] else "us"  # Cooja's window of mote output, or its scripts
        aliases[address] = _mote_number(address)
        found.append((time, prefix[3], address, counts[1], counts[2]))
        lines.append(line)
    if not found:
        raise InputError(
            f"{file.name} has Contiki-NG's link statistics, but no line starts with a time and the "
            "node that logged it. Save the log from Cooja, or have the logger add the two."
        )
    header = ["time", "source", "target", "sent", "received"]
    table = Table(file.name, SHEET, header, lines, [*map(list, zip(*found, strict=True))])
    table.noun = "line"
    table.skipped = about_rows(file.name, unsigned, "with no time or node before it", "line")
    seen = rows.read(table, replace(options, time_format=options.time_format or unit))
    seen.aliases = aliases
    return seen


def _mote_number(address: str) -> str:
    """Cooja's motes have their number in the last two bytes, but a Sky in the fourth."""
    digits = re.sub("[.:]", "", address)
    return str(int(digits[6:8] if digits.startswith("001274") and digits[6:] else digits[-4:], 16))

"""Uplinks as The Things Stack and ChirpStack publish them."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wsnplan.io.options import TelemetryOptions
from wsnplan.io.parsing import records
from wsnplan.io.parsing.json_documents import Entry, having, member, members, number, word
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.telemetry import rows
from wsnplan.model import progress
from wsnplan.model.telemetry import Telemetry
from wsnplan.model.words import count

_MOST_LOST = 1000  # a longer leap of the counter is a new session, or time out of service
_OF_BATTERY = re.compile(r"bat(?!ch|h)|vdd|vcc")


@dataclass(frozen=True)
class _Uplink:
    """`counter` is None for an event that is no uplink, such as a device's status."""

    line: int
    device: str
    eui: str
    time: str
    counter: int | None
    size: int | None
    gateways: frozenset[str]
    battery: Entry


def telemetry(file: UserFile, options: TelemetryOptions) -> Telemetry | None:
    document = file.plain_json
    events = [*having(document, "enddeviceids"), *having(document, "deviceinfo")]
    events = events or list(having(document, "deveui", "fcnt"))  # ChirpStack 3
    uplinks = [
        _uplink(line, event)
        for line, event in enumerate(progress.counted("Reading uplinks", events), 1)
    ]
    first: dict[object, _Uplink] = {}
    for each in uplinks:
        if each.device and each.time and (each.counter is not None or each.battery):
            first.setdefault((each.device, each.time, each.counter), each)
    if not (kept := sorted(first.values(), key=lambda each: each.line)):
        return None
    entries = [{"time": u.time, "node": u.device, "bytes": u.size, **u.battery} for u in kept]
    table = records.as_table(file.name, "message", [each.line for each in kept], entries)
    others = sorted({each.line for each in uplinks} - {each.line for each in kept})
    table.skipped += about_rows(file.name, others, "repeated, or with no uplink", "message")
    found = rows.read(table, replace(options, counts="each"))
    found.aliases = {each.device: each.eui for each in kept}
    if sizes := [each.size for each in kept if each.size is not None]:
        mean = f"{sum(sizes) / len(sizes):.3g} bytes{' on average' * (len(set(sizes)) > 1)}"
        found.assumed.append(
            f"Traffic: the payloads alone, in {count(len(sizes), 'uplink')} of {mean}."
        )
    _count_losses(found, {each.line: each for each in kept})
    return found


def _uplink(line: int, event: Entry) -> _Uplink:
    ids = member(event, "enddeviceids") or member(event, "deviceinfo") or event
    message = member(event, "uplinkmessage") or event
    heard = members(message, "rxmetadata") or members(message, "rxinfo")
    gateways = {word((member(each, "gatewayids") or each).get("gatewayid")) for each in heard}
    times = [event.get("receivedat"), message.get("receivedat"), event.get("time")]
    times += [event.get("publishedat"), *(each.get("time") for each in heard)]
    is_uplink = "uplinkmessage" in event or bool({"rxinfo", "fport", "fcnt"} & event.keys())
    decoded = member(message, "decodedpayload") or member(message, "object")
    battery: dict[str, Any] = {
        key: value for key, value in records.flattened(decoded).items() if _OF_BATTERY.search(key)
    }
    if "batterylevel" in event and not event.get("batterylevelunavailable"):
        battery["battery (%)"] = 101 if event.get("externalpowersource") else event["batterylevel"]
    base64 = word(message.get("frmpayload", message.get("data"))).rstrip("=")
    return _Uplink(
        line,
        word(ids.get("deviceid")) or word(ids.get("devicename")) or word(ids.get("deveui")),
        word(ids.get("deveui")),
        next(filter(None, map(word, times)), ""),
        int(number(message.get("fcnt"), 0)) % 2**32 if is_uplink else None,  # 0 is left out
        len(base64) * 3 // 4 if is_uplink else None,
        frozenset(gateways - {""}),
        battery,
    )


def _count_losses(found: Telemetry, by_line: dict[int, _Uplink]) -> None:
    """A gap in a device's counter is uplinks that it sent and that no gateway heard."""
    sent: dict[str, list[tuple[float, int, _Uplink]]] = {}
    for row in np.argsort(found.time_s, kind="stable").tolist():
        uplink = by_line[int(found.lines[row])]
        if uplink.counter is not None:
            sent.setdefault(uplink.device, []).append((found.time_s[row], row, uplink))
    names = {name: place for place, name in enumerate(found.names)}
    reports, lost = [], 0
    for device, series in sent.items():
        gateways = sorted(frozenset().union(*(uplink.gateways for *_, uplink in series)))
        before = None
        for time_s, row, uplink in series:
            step = (uplink.counter or 0) - before if before is not None else 1
            step, before = step if 1 <= step <= _MOST_LOST else 1, uplink.counter
            found.values["bits"][row] *= step
            lost += step - 1
            for gateway in gateways:
                end = names.setdefault(gateway, len(names))
                reports.append(
                    (names[device], end, time_s, (gateway in uplink.gateways) / step, step)
                )
    if lost:
        found.assumed.append(f"Losses: the counters show {lost:,} more sent, each like the next.")
    if reports:
        source, target, times, delivery, attempts = map(np.array, zip(*reports, strict=True))
        values = {"reliability": delivery, "attempts": attempts.astype(float)}
        found.links = Telemetry(
            found.name, np.array(list(names), object), [source, target], times, values
        )
        found.links.aliases = found.aliases

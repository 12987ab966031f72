"""Which column of a table of telemetry holds what."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from wsnplan.io.options import TelemetryOptions
from wsnplan.io.parsing import dates, headers
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.field_table import all_of, check_named, match_columns
from wsnplan.io.parsing.headers import Meaning
from wsnplan.io.parsing.packed_cells import are_among, distinct
from wsnplan.io.parsing.vocabulary import LINK_HEADERS, NODE_HEADERS, UNITS
from wsnplan.io.signal_quality import MEASURES as SIGNALS
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted, suggestion

COUNTS = {"bits": "bits", "bytes": "bytes octets", "packets": "packets pkts messages msgs frames"}
_WORDINGS = ("{}", "tx{}", "{}sent", "sent{}", "{}tx", "num{}", "n{}", "total{}", "{}total")
TIMES = {
    "time": "time timestamp datetime ts t epoch unixtime utc receivedat createdat measuredat "
    "lastchanged lastupdated tst rxtime publishedat lastseen recordedat",
    "date": "date day",
}
_NODES = {
    **TIMES,
    # In a log, `id` is often the number of the row.
    "node": f"{NODE_HEADERS['id'].removeprefix('id ')} id source src sender",
    "rate_bps": f"{NODE_HEADERS['rate_bps']} bitrate throughput bps",
    **{
        name: " ".join(form.format(word) for form in _WORDINGS for word in words.split())
        + f" {name[:-1]}count"
        for name, words in COUNTS.items()
    },
    "energy_j": "energy energyleft remainingenergy energyremaining residualenergy batteryenergy "
    "battery batteryleft batterylevel",
    **{name: NODE_HEADERS[name] for name in ("battery_level", "battery_volts")},
}
_LINKS = {
    **TIMES,
    **{name: LINK_HEADERS[name] for name in ("source", "target", "delay_s")},
    **{name: LINK_HEADERS[name] for name in ("sent", "received", "etx", "loss", *SIGNALS)},
    "reliability": f"{LINK_HEADERS['reliability']} delivered success acked ack ok",
}
MEASURES = (_NODES.keys() | _LINKS.keys()) - {*TIMES, "node", "source", "target"}
_OR_ELSE = {
    "FIELD": " If each row is one packet, give --counts rows.",
    "node": " If each column is a node's, say what they hold with --column packets=all, or bytes, "
    "rate_bps, battery_level, battery_volts or energy_j.",
}
_BREAK = re.compile(r"[\s_.:/|-]+")
WITH_UNIT = re.compile(r"(.*?)(\s*[(\[][^()\[\]]*[)\]])?$", re.DOTALL)
_LABELLED = re.compile(r"""(.*?)\s*\{\s*\w+\s*[=:]\s*["']?([^"',{}=:]+)["']?\s*\}""")
_SUFFIXED = re.compile(r"(.+?)(?:\s*[(\[]\s*(.*?)\s*[)\]]|[\s_]+(\S+))")


def meanings_of(header: Sequence[str], column: Mapping[str, str]) -> dict[int, Meaning]:
    chosen = {"node" if name == "id" else name: text for name, text in column.items()}
    named = {headers.folded(text) for text in chosen.values()}
    header = [text if headers.folded(text) in named else _bare(text) for text in header]
    nodes, links = (match_columns(header, words, chosen) for words in (_NODES, _LINKS))
    fields = {meaning.field for meaning in links.values()}
    return links if {"source", "target"} <= fields and fields & MEASURES else nodes


def field_of(title: str) -> str | None:
    """What a column with this header would hold."""
    found = headers.meaning(title, _NODES) or headers.meaning(title, _LINKS)
    return found.field if found else None


def node_and_measure(title: str) -> tuple[str, str] | None:
    """Of `A1 battery (%)`, `sensor.a1_battery`, `packets.A1` or `battery{node="A1"}`."""
    name, unit = WITH_UNIT.findall(title.removeprefix("sensor."))[0]
    cuts = [(name[: cut.start()], name[cut.end() :]) for cut in _BREAK.finditer(name)]
    ways = [*cuts, *(cut[::-1] for cut in reversed(cuts))]
    if labelled := _LABELLED.fullmatch(name):
        ways = [(labelled[2], labelled[1])]
    return next(
        ((node, m + unit) for node, m in ways if node and field_of(m + unit) in MEASURES), None
    )


def check_fields(options: TelemetryOptions) -> None:
    check_named("--column", options.column, [*_NODES, *_LINKS, "id"])
    check_named("--unit", options.unit, [name for name in _NODES | _LINKS if name in UNITS])


def _bare(title: str) -> str:
    """`Time (UTC)` and `time_ms` name a time; what follows is read with the column."""
    match = _SUFFIXED.fullmatch(title)
    is_time = match and headers.meaning(match[1], TIMES) and not headers.meaning(title, TIMES)
    return match[1] if match and is_time and (match[2] or any(hints(title))) else title


def hints(title: str) -> tuple[str | None, str | None]:
    """The zone and the unit that a time column's header gives."""
    match = _SUFFIXED.fullmatch(title)
    hint = (match[2] or match[3] or "") if match else title if title.upper() == "UTC" else ""
    words = {"seconds": "s", "sec": "s", "minutes": "min", "hours": "h", "days": "d", "µs": "us"}
    unit = words.get(hint.lower(), hint.lower())
    return hint if dates.zone(hint) else None, unit if unit in dates.UNITS else None


def known_headers(row: Sequence[str], column: Mapping[str, str]) -> int:
    has_numbers = any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in row)
    if has_numbers and not headers.meaning(_bare(row[0]), TIMES):  # or they are nodes' ids
        return 0
    fields = [each.field for each in meanings_of(row, column).values()]
    is_timed = not TIMES.keys().isdisjoint(fields)
    return max(len(fields), is_timed and 1 + sum(map(bool, map(node_and_measure, row))))


def checked_meanings(table: Table, options: TelemetryOptions) -> dict[int, Meaning]:
    header = table.header or [cells[0] for cells in table.columns]
    column = options.column
    for name, title in column.items():
        if title and not headers.among(title, header):
            advice = suggestion(title, header)
            raise InputError(f"--column {name}: no column has the header {quoted(title)}. {advice}")
    meanings = meanings_of(header, column) if table.header else {}
    fields = {meaning.field for meaning in meanings.values()}
    by_number = "" if table.header else ", or by its number, as in --column time=1"
    for wanted, flag, enough in (
        ("time", "time", {*TIMES}),
        ("node", "node", {"node", "target"}),
        ("bits, packets, rate, energy, delivery or delay", "FIELD", MEASURES),
    ):
        if not fields & enough and (flag != "FIELD" or options.counts != "rows"):
            raise InputError(
                f"{table.name} has no {wanted} column among {all_of(header)}. "
                f"Name it in a header row, or with --column {flag}=HEADER{by_number}."
                + _OR_ELSE.get(flag, "")
            )
    if "energy_j" not in column and (full := _full_battery(table, meanings)) is not None:
        del meanings[full]
    traffic = [name for name in ("bits", "bytes", "rate_bps", "packets") if name in fields]
    traffic.sort(key=lambda name: name not in column)
    return {index: each for index, each in meanings.items() if each.field not in traffic[1:]}


def _full_battery(table: Table, meanings: Mapping[int, Meaning]) -> int | None:
    """The column of a charge that stays the same while the level beside it moves, or is rated."""
    at = {each.field: index for index, each in meanings.items()}
    if not table.header or not at.keys() >= {"node", "energy_j", "battery_level"}:
        return None
    title = table.header[at["energy_j"]].casefold()
    if re.search("left|remain|resid|energy", title):
        return None
    node = distinct(table.columns[at["node"]])[0]

    def varies(cells: Sequence[str]) -> bool:
        filled, value = ~are_among(cells, {""}), distinct(cells)[0]
        last = np.zeros(len(node), np.intp)
        last[node[filled]] = value[filled]
        return bool((filled & (value != last[node])).any())

    if varies(table.columns[at["energy_j"]]):
        return None
    is_rated = re.search("capacity|nominal|rated|full", title)
    return at["energy_j"] if is_rated or varies(table.columns[at["battery_level"]]) else None

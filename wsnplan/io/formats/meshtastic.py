"""A Meshtastic mesh: a radio's list of nodes in any of its forms, or NeighborInfo messages.

Only the fields named here are read, so the channel keys that an export holds are never stored.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.formats import node_link_tables
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing import delimited, json_documents, records
from wsnplan.io.parsing.field_table import match_columns
from wsnplan.io.parsing.headers import squashed
from wsnplan.io.parsing.json_documents import Entry, having, is_true, member, members, number, word
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.parsing.vocabulary import NODE_HEADERS
from wsnplan.io.protocols import MESHTASTIC
from wsnplan.model.errors import InputError
from wsnplan.model.words import count, listed, quoted

_ID = re.compile(r"![0-9a-f]{8}", re.IGNORECASE)
_MUTE = ("clientmute", "1")
_ONLY_ITS_OWN = {"hops", "hopsaway", "hwmodel", "longname", "aka", "lastheard"}  # headers


@dataclass
class _Mesh:
    """`heard` has a sender, its hearer and the SNR. `local` is the radio that made the list."""

    nodes: dict[str, Entry] = field(default_factory=dict)
    heard: list[tuple[str, str, float]] = field(default_factory=list)
    local: str = ""
    skipped: list[str] = field(default_factory=list)

    def add(self, name: str, entry: Entry) -> None:
        """An entry's parts may be nested, as from the command line, or flat, as from the app."""
        flat = {k: v for k, v in entry.items() if k != "id"}
        for part in ("user", "position", "devicemetrics"):
            flat |= member(entry, part)
        self.nodes[name] = self.nodes.get(name, {}) | flat


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    mesh = _from_json(file.plain_json) if file.syntax == "json" else _from_text(file)
    if mesh is None or not mesh.nodes:
        return None
    rows = [_row(name, node) for name, node in mesh.nodes.items()]
    table = records.as_table(file.name, "node", range(1, len(rows) + 1), rows)
    draft = node_link_tables.node_draft(
        file.path, table, replace(options, column=_ignored(options))
    )
    draft.protocol, draft.altitudes = MESHTASTIC, True
    draft.skipped += mesh.skipped
    draft.read.append(f"{file.name}: a Meshtastic mesh of {count(len(rows), 'node')}.")
    local = mesh.local or next((name.lower() for name in options.sinks), "")
    if local in mesh.nodes and not options.sinks:
        draft.nodes["role"][list(mesh.nodes).index(local)] = "sink"
        draft.assumed.append(f"Sink: {local}, the radio that made the list (see --sink).")
    direct = {
        name: snr
        for name, node in mesh.nodes.items()
        if name != local and number(node.get("hopsaway", node.get("hops"))) == 0
        if not is_true(node.get("viamqtt")) and not math.isnan(snr := _leading(node.get("snr")))
    }
    if direct:
        who = listed([f"{name} ({snr:g} dB)" for name, snr in direct.items()])
        draft.read.append(f"Heard directly by {local or 'the radio that made the list'}: {who}.")
    if options.range_m is None and options.links is None:
        _add_links(draft, mesh, [(name, local, snr) for name, snr in direct.items()], options)
    return draft


def _ignored(options: ImportOptions) -> dict[str, str]:
    return {name: title for name, title in options.column.items() if not title}


def _add_links(
    draft: Draft, mesh: _Mesh, direct: list[tuple[str, str, float]], options: ImportOptions
) -> None:
    row = {name: k for k, name in enumerate(mesh.nodes)}
    if not (heard := mesh.heard + [each for each in direct if each[1] in row]):
        return
    curves = replace(options.curves, lora=True)
    delivery, how = curves.of_level("snr", np.array([snr for *_, snr in heard]))
    columns = {
        "source": [row[sender] for sender, _, _ in heard],
        "target": [row[hearer] for _, hearer, _ in heard],
        "reliability": delivery,
    }
    draft.assumed.append(f"Links: {how}")
    listing = Listing(draft, "link", columns)
    listing.merge()
    if not mesh.heard:
        listing.mirror(listing["reliability"] > 0, "a list of nodes measures one direction")
        draft.warn(
            "a list of nodes has only its own radio's links. --range-m takes links from "
            "the positions, and NeighborInfo messages have the measured ones."
        )
    listing.hand_over()


def _row(name: str, node: Entry) -> Entry:
    def degrees(axis: str) -> Any:
        whole = number(node.get(f"{axis}i")) / 1e7
        return _stated(node, axis, axis[:3]) or (None if math.isnan(whole) else whole)

    level = _stated(node, "batterylevel", "battery")
    powered = _leading(level) > 100 or _leading(level) == 0  # 0 is a radio with no battery
    return {
        "id": name,
        "label": _stated(node, "longname", "user", "shortname"),
        "type": "leaf" if squashed(word(node.get("role"))) in _MUTE else "sensor",
        "lat": degrees("latitude"),
        "lon": degrees("longitude"),
        "altitude": _stated(node, "altitude"),
        "battery (%)": "mains" if powered else level,
    }


def _stated(node: Entry, *keys: str) -> str:
    cells = (word(node.get(key)) for key in keys)
    return next((cell for cell in cells if cell.casefold() not in ("", "n/a")), "")


def _leading(value: Any) -> float:
    """The 6 of `6 dB`."""
    found = re.match(r"[-+]?\d+([.,]\d+)?", word(value))
    return number(found[0].replace(",", ".")) if found else math.nan


def _name(value: Any) -> str:
    if _ID.fullmatch(word(value)):
        return word(value).lower()
    return f"!{int(found) % 2**32:08x}" if -(2**31) <= (found := number(value)) < 2**32 else ""


def _from_json(document: Any) -> _Mesh | None:
    mesh = _Mesh(local=next((_name(e["mynodenum"]) for e in having(document, "mynodenum")), ""))
    for line, entry in enumerate(having(document, "num"), 1):
        if name := _name(entry["num"]):
            mesh.add(name, entry)
        else:
            mesh.skipped.append(f"Node {line}, whose num is {quoted(entry['num'])}.")
    for report in having(document, "nodeid", "neighbors"):
        for other in members(report, "neighbors"):
            ends = _name(other.get("nodeid")), _name(report["nodeid"])
            if all(ends):
                mesh.nodes |= {name: {} for name in ends[::-1] if name not in mesh.nodes}
                mesh.heard.append((*ends, number(other.get("snr"), 0)))  # 0 is left out
    for message in having(document, "from", "payload") if mesh.heard else ():
        about = word(message.get("type")).casefold() in ("nodeinfo", "position", "telemetry")
        if about and (name := _name(message["from"])):
            mesh.add(name, member(message, "payload"))
    is_ours = (
        mesh.heard
        or mesh.local
        or any(_ID.fullmatch(word(n.get("id"))) for n in having(document, "id"))
    )
    return mesh if is_ours else None


def _from_text(file: UserFile) -> _Mesh | None:
    content = file.text.content
    if (listing := json_documents.embedded(file.name, content, "Nodes in mesh:")) is not None:
        mesh = _from_json(json_documents.with_plain_keys(listing)) or _Mesh()
        own = re.search(r"my_?node_?num\W+(\d+)", content, re.IGNORECASE)
        return replace(mesh, local=_name(own[1]) if own else "")
    if not _ONLY_ITS_OWN & {*map(squashed, re.split(r"[,;\t|│\r\n]", content[:2000]))}:
        return None
    table = delimited.split(file.text, _known_headers)
    keys = [squashed(re.sub(r"\(.*", "", title)) for title in table.header or []]
    named = next((k for k in ("userid", "id", "nodeid", "num") if k in keys), None)
    if named is None or _has_own_columns(table.header or []):
        return None
    mesh = _Mesh(skipped=table.skipped)
    for line, cells in zip(table.lines, zip(*table.columns, strict=True), strict=True):
        entry = dict(zip(keys, cells, strict=True))
        if name := _name(entry[named]):
            mesh.add(name, entry)
        else:
            mesh.skipped.append(f"{file.name}, row {line}: {quoted(entry[named])} is no node's id.")
    if not mesh.nodes:
        raise InputError(f"{file.name} lists no Meshtastic id, such as !0a000001. Add a column.")
    # The radio lists itself with no SNR.
    silent = [n for n, node in mesh.nodes.items() if not _stated(node, "snr")]
    mesh.local = silent[0] if len(silent) == 1 and len(mesh.nodes) > 1 else ""
    return mesh


def _known_headers(row: Sequence[str]) -> int:
    return len({*map(squashed, row)} & {*_ONLY_ITS_OWN, "id", "userid", "num", "role", "snr"})


def _has_own_columns(header: list[str]) -> bool:
    """Whether someone has made a table of their own of it, which is read as any table is."""
    found = match_columns(header, NODE_HEADERS, {}).values()
    usual = ("id", "role", "lat", "lon", "z_m", "label", "radio", "battery_level", "battery_volts")
    return any(
        each.field not in usual and (each.field, each.unit) != ("energy_j", None) for each in found
    )

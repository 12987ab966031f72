"""The configuration of a TSCH-Sim simulation. Its scripts are never run."""

import math
from typing import Any

import numpy as np

from wsnplan.io import shadowing
from wsnplan.io.draft import Draft
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.json_documents import Entry, is_true, member, members, number, shown, word
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.protocols import Protocol
from wsnplan.model import limits
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.words import count, quoted

_ROOT = "1"
_ELSEWHERE = "Give the links with --links FILE or --range-m METRES."


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    config = file.plain_json
    if not (types := members(config, "nodetypes")):
        return None
    scheduler = word(config.get("schedulingalgorithm")).casefold()
    protocol = Protocol("RPL", "cc2650", "minimal" if "min" in scheduler else "orchestra", "")
    draft = Draft(file.path, {}, None, lambda _, row: f"{file.name}, node {row + 1}")
    draft.protocol = protocol
    kinds = _read_nodes(draft, config, types)
    draft.read.append(f"{file.name}: a TSCH-Sim simulation of {count(len(kinds), 'node')}.")
    if options.links is not None or options.range_m is not None:
        return draft
    if trace := word(config.get("tracefile")):
        raise InputError(f"{file.name} takes its links from {quoted(trace)}. Give that to --links.")
    connections = [
        {**each, "from": kind} for kind in types for each in members(kind, "connections")
    ] + members(config, "connections")
    parts, size = [], 0
    # With none listed, the simulator joins every pair by its logistic loss.
    for line, connection in enumerate(connections or [{"linkmodel": "logisticloss"}], 1):
        source, target = _ends(draft, connection, kinds, every=not connections)
        limits.check_links(size := size + len(source))
        settings = config | (kinds[source[0]] if len(source) else {})
        delivery = _delivery(draft, connection, settings, source, target)
        kept = (source != target) & ((delivery > 0) | (len(source) == 1))
        parts.append((np.full(kept.sum(), line), source[kept], target[kept], delivery[kept]))
    lines, *values = (np.concatenate(column) for column in zip(*parts, strict=True))
    columns = dict(zip(("source", "target", "reliability"), values, strict=True))
    listing = Listing(draft, "connection", columns, lines.tolist())
    draft.every_pair = True
    listing.merge(best=True)
    listing.hand_over()
    return draft


def _read_nodes(draft: Draft, config: Entry, types: list[Entry]) -> list[Entry]:
    """Returns each node's type."""
    ids: list[str] = []
    kinds: list[Entry] = []
    last = 0
    for kind in types:
        size, first = int(number(kind.get("count"), 0)), int(number(kind.get("startid"), last + 1))
        limits.check_nodes(len(ids) + size)
        ids += map(str, range(first, first + size))
        kinds += [kind] * max(size, 0)
        last = first + size - 1
    sinks = {_ROOT}
    for packets in (member(kind, "apppackets") for kind in types):
        sinks.add(word(packets.get("toid")) if "toid" in packets and _ROOT not in ids else _ROOT)

    def traffic(kind: Entry, key: str, usual: float) -> float:
        return number((config | kind | member(kind, "apppackets")).get(key), usual)

    places = {
        word(place.get("id")): place
        for holder in (*types, config)
        for place in members(holder, "positions")
    }
    sends = ["apppackets" in kind and traffic(kind, "apppacketperiodsec", 60) > 0 for kind in kinds]
    draft.nodes = {
        "id": ids,
        "role": [
            "sink" if i in sinks else "leaf" if is_true(kind.get("routingisleaf")) else "sensor"
            for i, kind in zip(ids, kinds, strict=True)
        ],
        "rate_bps": np.where(sends, math.nan, 0),
        "interval_s": np.where(
            sends, [traffic(k, "apppacketperiodsec", 60) for k in kinds], math.nan
        ),
        "payload_bits": np.where(
            sends, [8 * traffic(k, "apppacketsize", 100) for k in kinds], math.nan
        ),
        **{f"{a}_m": np.array([number(places.get(i, {}).get(a)) for i in ids]) for a in "xy"},
    }
    return kinds


def _ends(
    draft: Draft, connection: Entry, kinds: list[Entry], *, every: bool
) -> tuple[Indices, Indices]:
    def rows(side: str) -> list[int]:
        if every:
            return list(range(len(kinds)))
        if side == "from" and "from" in connection:
            return [row for row, kind in enumerate(kinds) if kind is connection["from"]]
        if name := word(connection.get("nodetype", connection.get(f"{side}nodetype"))):
            return [row for row, kind in enumerate(kinds) if word(kind.get("name")) == name]
        return [draft.rows.get(word(connection.get(f"{side}id")), -1)]

    senders, hearers = rows("from"), rows("to")
    limits.check_links(len(senders) * len(hearers))
    source, target = np.array(senders, np.intp), np.array(hearers, np.intp)
    return np.repeat(source, len(target)), np.tile(target, len(source))


def _delivery(
    draft: Draft, connection: Entry, settings: Entry, source: Indices, target: Indices
) -> Floats:
    def setting(key: str, usual: float) -> float:
        return number(settings.get(key), usual)

    model = word(connection.get("linkmodel")).casefold() or "fixed"
    if model == "fixed":
        return np.full(len(source), _quality(connection.get("linkquality"), draft))
    x, y = draft.nodes["x_m"], draft.nodes["y_m"]
    metres = np.hypot(x[source] - x[target], y[source] - y[target])
    if model not in ("logisticloss", "udgm") or np.isnan(metres).any():
        why = "lacks POSITIONS for" if model in ("logisticloss", "udgm") else "has a random"
        raise InputError(f"{draft.path.name} {why} link model {quoted(model)}. {_ELSEWHERE}")
    note = f"Links: TSCH-Sim's {'unit disk' if model == 'udgm' else 'logistic loss'}."
    draft.assumed += [note] * (note not in draft.assumed)
    if model == "udgm":
        reach = metres / max(setting("udgmtransmitrangem", 50), 1e-9)
        fading = 1 if is_true(settings.get("udgmconstantloss")) else np.minimum(reach, 1) ** 2
        return np.where(reach <= 1, 1 - fading * (1 - setting("udgmrxsuccess", 1)), 0)
    reach = metres / max(setting("loglosstransmitrangem", 200), 1e-9)
    margin_db = setting("txpowerdbm", 0) + setting("loglossrxsensitivitydbm", -100)
    margin_db -= setting("loglossrssiinflectionpointdbm", -96)
    loss_db = 10 * setting("loglosspathlossexponent", 3) * np.log10(np.maximum(reach, 1e-30))
    margins_db, mean, _ = shadowing.curve(min(abs(setting("awgngaussianstd", 3)), 100))
    return np.where(reach < 1, np.interp(margin_db - loss_db, margins_db, mean).round(4), 0)


def _quality(value: Any, draft: Draft) -> float:
    """It may be stated for each channel."""
    each = list(value.values()) if isinstance(value, dict) else value
    found = [number(one) for one in (each if isinstance(each, list) else [each])]
    if value is not None and not (found and all(0 <= one <= 1 for one in found)):
        raise InputError(f"{draft.path.name}: a LINK_QUALITY is {shown(value)}; it must be 0 to 1.")
    return 1.0 if value is None else sum(found) / len(found)

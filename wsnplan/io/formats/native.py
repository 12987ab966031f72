"""The `wsnplan/1` JSON file."""

import json
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.export_tables import Content, Export, tidy
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.json_documents import Entry, member, shown
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model import limits, progress
from wsnplan.model.deployment import Deployment, Event
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Quantity
from wsnplan.model.nodes_links import LINK_FIELDS, NODE_FIELDS, NODE_TEXTS
from wsnplan.model.radio import RADIO_FIELDS, RADIO_FLAGS, RADIO_TEXTS, Radio, stated
from wsnplan.model.words import quoted, suggestion

FORMAT = "wsnplan/1"

_KEYS = ("format", "name", "radio", "radios", "nodes", "links", "events")
_REQUIRED_OF_RADIO = ("tx_j_per_bit", "rx_j_per_bit")


class _Fault(Exception):
    """A problem whose place the caller adds."""


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    text, document = file.text, file.json.value
    if not _is_ours(document):
        return None
    if file.json.repeated:
        raise InputError(f"{text.name}: {file.json.repeated}")
    try:
        _check_format(document)
        _check_keys(document, _KEYS, required=("nodes",))
        nodes, links, events = (_entries(document, key) for key in ("nodes", "links", "events"))
        name = None if document.get("name") is None else _text(document, "name")
        limits.check_nodes(len(nodes))
        limits.check_links(len(links))
    except (_Fault, InputError) as fault:
        raise InputError(f"{text.name}: {fault}") from None

    def place(table: str, index: int) -> str:
        entry = document[table][index]
        keys = ("source", "target") if table == "links" else ("id",)
        names = [quoted(entry[key]) for key in keys if isinstance(entry, dict) and key in entry]
        return f"{text.name}, {table}[{index}]" + (f" ({' → '.join(names)})" if names else "")

    def each(table: str, entries: list[Entry], convert: Callable[[Entry], Any]) -> list[Any]:
        converted: list[Any] = []
        try:
            for entry in progress.counted(f"Reading {table}", entries):
                converted.append(convert(entry))
        except (_Fault, InputError) as fault:
            raise InputError(f"{place(table, len(converted))}: {fault}") from None
        return converted

    node_rows = each("nodes", nodes, _node)
    rows = {row["id"]: index for index, row in enumerate(node_rows)}
    link_rows = each("links", links, lambda entry: _link(entry, rows))
    return Draft(
        text.path,
        _columns(node_rows, ("id", "role")),
        None if document.get("links") is None else _columns(link_rows, ("source", "target")),
        place,
        name,
        _radio(document.get("radio"), text.name),
        tuple(each("events", events, _event)),
        radios=_radios(document, text.name),
        complete=True,
        read=[f"{text.name}: a {FORMAT} deployment."],
    )


def write(export: Export) -> Content:
    return dumps(export.site), ""


def dumps(site: Deployment) -> str:
    """One node or link to a line, with defaults left out."""
    nodes, ids = site.nodes, site.nodes.id
    named = [
        {"id": name} if role == "sensor" else {"id": name, "role": role}
        for name, role in zip(ids, nodes.role, strict=True)
    ]
    for name in NODE_TEXTS:
        for row in np.flatnonzero(getattr(nodes, name) != "").tolist():
            named[row][name] = getattr(nodes, name)[row]
    tables = {"nodes": _with_quantities(named, nodes, NODE_FIELDS)}
    if (links := site.links) is not None:
        pairs = zip(ids[links.source], ids[links.target], strict=True)
        ends = [{"source": source, "target": target} for source, target in pairs]
        tables["links"] = _with_quantities(ends, links, LINK_FIELDS)
    if site.events:
        tables["events"] = [vars(event) for event in site.events]
    encode = json.JSONEncoder(ensure_ascii=False).encode
    head = {"format": FORMAT, "name": site.name, **hardware_entries(site)}
    parts = [f'  "{key}": {encode(value)}' for key, value in head.items()]
    for key, entries in tables.items():
        lines = ",".join(
            f"\n    {encode(entry)}" for entry in progress.counted(f"Writing {key}", entries)
        )
        parts.append(f'  "{key}": [{lines}\n  ]')
    return "{\n" + ",\n".join(parts) + "\n}\n"


def hardware_entries(site: Deployment) -> Entry:
    """`radio`, and `radios` if there are any."""

    def entry(radio: Radio) -> Entry:
        return {k: tidy(v) if isinstance(v, float) else v for k, v in stated(radio).items()}

    others = {name: entry(radio) for name, radio in site.radios.items()}
    return {"radio": entry(site.radio)} | ({"radios": others} if others else {})


def take_hardware_and_events(draft: Draft, document: Entry) -> None:
    """For other formats that carry these as this one does."""
    file = draft.path.name
    draft.radio, draft.radios = _radio(document.get("radio"), file), _radios(document, file)
    draft.events = events_of(document, file)


def events_of(document: Entry, file: str) -> tuple[Event, ...]:
    try:
        return tuple(_event(entry) for entry in _entries(document, "events"))
    except (_Fault, InputError) as fault:
        raise InputError(f"{file}, events: {fault}") from None


def _with_quantities(
    entries: list[Entry], table: object, rules: Mapping[str, Quantity]
) -> list[Entry]:
    for name, rule in rules.items():
        values = getattr(table, name)
        rows = np.flatnonzero(~rule.is_default(values))
        for row, value in zip(rows.tolist(), values[rows].tolist(), strict=True):
            entries[row][name] = tidy(value)
    return entries


def _is_ours(document: Any) -> bool:
    """Other programs have keys called `format` and `radio` too."""
    if not isinstance(document, dict):
        return False
    named = str(document.get("format")).casefold().startswith("wsn")
    named |= not member(document, "radio").keys().isdisjoint(RADIO_FIELDS)
    return named or (bool({"format", "radio"} & document.keys()) and document.keys() <= {*_KEYS})


def _check_format(document: Entry) -> None:
    if document.get("format") not in (FORMAT, None):
        raise _Fault(
            f"format is {shown(document['format'])}, and this wsnplan reads {quoted(FORMAT)}. "
            "Correct it, or upgrade wsnplan."
        )


def _check_keys(entry: Any, known: Collection[str], required: Collection[str]) -> None:
    if not isinstance(entry, dict):
        raise _Fault(f"it is {shown(entry)}; it must be an object, in {{…}}.")
    for key in entry:
        if key not in known:
            raise _Fault(f"there is no key {quoted(key)}. {suggestion(key, known)}")
    for key in required:
        if entry.get(key) is None:
            raise _Fault(f"{key} is missing; add it.")


def _entries(document: Entry, key: str) -> list[Entry]:
    entries = document.get(key)
    if not isinstance(entries, list | None):
        raise _Fault(f"{key} is {shown(entries)}; it must be a list, in […].")
    return entries or []


def _text(entry: Entry, key: str) -> str:
    if type(entry[key]) not in (str, int):
        raise _Fault(f"{key} is {shown(entry[key])}; it must be text, in quotes.")
    return str(entry[key])


def _texts(entry: Entry, keys: Collection[str]) -> Entry:
    return {key: _text(entry, key) for key in keys if entry.get(key) is not None}


def _numbers(entry: Entry, rules: Collection[str]) -> Entry:
    numbers = {key: value for key, value in entry.items() if key in rules and value is not None}
    for key, value in numbers.items():
        if type(value) not in (int, float) or not -1e300 < value < 1e300:
            how = ", without quotes" if isinstance(value, str) else ", or null for the default"
            raise _Fault(f"{key} is {shown(value)}; it must be a number{how}.")
    return numbers


_NODE_KEYS = dict.fromkeys(["id", "role", *NODE_FIELDS, *NODE_TEXTS])
_LINK_KEYS = dict.fromkeys(["source", "target", *LINK_FIELDS])


def _node(entry: Entry) -> Entry:
    _check_keys(entry, _NODE_KEYS, required=("id",))
    role = "sensor" if entry.get("role") is None else _text(entry, "role").strip().lower()
    texts = _texts(entry, NODE_TEXTS)
    return {"id": _text(entry, "id"), "role": role, **texts, **_numbers(entry, NODE_FIELDS)}


def _link(entry: Entry, rows: Mapping[str, int]) -> Entry:
    _check_keys(entry, _LINK_KEYS, required=("source", "target"))
    link = _numbers(entry, LINK_FIELDS)
    for end in ("source", "target"):
        name = _text(entry, end)
        if name not in rows:
            raise _Fault(f"its {end} {quoted(name)} is not a node. {suggestion(name, rows)}")
        link[end] = rows[name]
    return link


def _event(entry: Entry) -> Event:
    _check_keys(entry, ("id", "rate_bps", "sensors"), required=("id", "rate_bps", "sensors"))
    sensors = [_text({"a sensor": sensor}, "a sensor") for sensor in _entries(entry, "sensors")]
    return Event(_text(entry, "id"), _numbers(entry, ["rate_bps"])["rate_bps"], tuple(sensors))


def _radio(entry: Any, file: str) -> Radio | None:
    if entry is None:
        return None
    try:
        _check_keys(entry, [*RADIO_FIELDS, *RADIO_FLAGS, *RADIO_TEXTS], _REQUIRED_OF_RADIO)
        flags = {key: entry[key] for key in RADIO_FLAGS if entry.get(key) is not None}
        return Radio(**_numbers(entry, RADIO_FIELDS), **_texts(entry, RADIO_TEXTS), **flags)
    except _Fault as fault:
        raise InputError(f"{file}, radio: {fault}") from None
    except InputError as error:
        raise InputError(f"{file}, {error}") from None


def _radios(document: Entry, file: str) -> dict[str, Radio]:
    entries = document.get("radios")
    if not isinstance(entries, dict | None):
        raise InputError(f"{file}: radios is {shown(entries)}; it must be {{name: radio, …}}.")
    found = {
        name: _radio({} if entry is None else entry, f"{file}, radios, {quoted(name)}")
        for name, entry in (entries or {}).items()
    }
    return {name: radio for name, radio in found.items() if radio is not None}


def _columns(rows: list[Entry], always: tuple[str, ...]) -> Entry:
    return {key: [row.get(key, math.nan) for row in rows] for key in set(always).union(*rows)}

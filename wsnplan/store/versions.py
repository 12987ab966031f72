"""Reads a version of a deployment, and writes the next as only what changed."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from wsnplan.model import progress
from wsnplan.model.changes import RowChanges, compare
from wsnplan.model.deployment import Deployment, Event, Links, Nodes, events_among
from wsnplan.model.fields import Indices, same
from wsnplan.model.radio import Radio
from wsnplan.store import keys, owned, schema
from wsnplan.store.engines.base import Columns, Picked, Session, length

# How Python holds the bytes of a file name or an argument that are not UTF-8. No engine takes them.
_NOT_TEXT = re.compile("[\ud800-\udfff]")


def head(session: Session, name: str) -> int:
    """The newest version's number, or 0 if there is no such deployment."""
    found = None if _NOT_TEXT.search(name) else session.one("read_deployment", name=name)
    return 0 if found is None else int(found["head"])


def read(session: Session, name: str, version: int) -> Deployment:
    [record] = session.rows("read_version", key=keys.numbered(name, version))
    scope = {"prefix": keys.prefix(name), "version": version}
    is_listed = record["links"] == "listed"
    with session.counting(f"Loading the nodes and links of {name}", row_count(record)):
        nodes = session.columns("read_nodes", **scope)
        links = session.columns("read_links", **scope) if is_listed else None
    return assemble(session, name, version, record, nodes, links)


def row_count(record: dict[str, Any]) -> int:
    """The nodes and links that are read for a version. Implied links are not."""
    return int(record["node_count"] + record["link_count"] * (record["links"] == "listed"))


def assemble(
    session: Session,
    name: str,
    version: int,
    record: dict[str, Any],
    found: Columns,
    found_links: Columns | None,
) -> Deployment:
    """A deployment from a version's record and all or some of its nodes and links."""
    progress.tell(f"Loading {name}")
    nodes = Nodes(found["id"], **{field: found[field] for field in schema.NODE})
    links = None if found_links is None else _links(found_links, found["ordinal"])
    rows = session.rows("read_events", prefix=keys.prefix(name), version=version)
    radios = owned.read(session, "HAS_RADIO", keys.numbered(name, version))
    return Deployment(
        name,
        _radio(record),
        nodes,
        links,
        events_among([Event(**row) for row in rows], nodes),
        tuple(record["assumptions"]),
        version,
        record["created_at"],
        radios={row["name"]: _radio(row) for row in radios},
        warnings=tuple(record["warnings"] or ()),
    )


def _radio(record: dict[str, Any]) -> Radio:
    return Radio(**{field: record[field] for field in schema.RADIO if record[field] is not None})


def _radio_properties(radio: Radio) -> dict[str, Any]:
    """A text that is not stated is null."""
    values = {field: getattr(radio, field) for field in schema.RADIO}
    return {k: (_text(v) or None) if isinstance(v, str) else v for k, v in values.items()}


def _text(text: str) -> str:
    return _NOT_TEXT.sub("\ufffd", text)


def _links(found: Columns, ordinals: Any) -> Links:
    known = np.asarray(ordinals, np.intp)
    source, target = (
        np.searchsorted(known, np.asarray(found[end])) for end in ("source", "target")
    )
    return Links(source, target, **{field: found[field] for field in schema.LINK})


def write(
    session: Session, old: Deployment | None, new: Deployment, message: str, created_at: str
) -> Deployment:
    """Adds the version after `old`, and returns it as it will read back."""
    name, version = new.name, 1 if old is None else (old.version or 0) + 1
    progress.tell(f"Storing {name}@{version}")
    scope = {"prefix": keys.prefix(name), "version": version}
    nodes, links = compare(old, new)
    ordinals, fresh = _ordinals(session, old, new, nodes.added)
    rows = len(fresh) + 2 * len(nodes.begun) + len(nodes.ended)
    rows += len(links.begun) + len(links.ended)
    session.expect(keys.prefix(name), version, rows)
    with session.counting(f"Storing the rows of {name}@{version}", rows):
        if old is not None:
            _close(session, old, nodes, links, version)
        _add_nodes(session, new, fresh, ordinals[fresh], version)
        _open(session, new, nodes.begun, links.begun, version)
    progress.tell(f"Storing {name}@{version}")
    session.publish()
    _write_events(session, old, new, version)
    if old is None:
        session.add_one("Deployment", wsnplan_key=name, name=name, head=0, plans=0)
    elif len(nodes.ended) or len(nodes.begun):
        if len(nodes.removed):
            session.run("mark_removed_nodes", **scope)
        session.run("refresh_nodes", **scope)
        if len(nodes.added) > len(fresh) or _any_moved(old.nodes, new.nodes, nodes):
            session.place_nodes(keys.prefix(name), version)
    key = keys.numbered(name, version)
    session.add_one(
        "Version",
        wsnplan_key=key,
        deployment=name,
        number=version,
        created_at=created_at,
        message=_text(message),
        **_notes(new),
        links=new.link_kind,
        node_count=len(new.nodes),
        link_count=new.link_count,
        **_radio_properties(new.radio),
    )
    radios = [{"name": each, **_radio_properties(radio)} for each, radio in new.radios.items()]
    owned.write(session, "HAS_RADIO", key, radios)
    session.add_one("HAS_VERSION", from_key=name, to_key=key)
    session.run("move_head", name=name, version=version)
    return replace(new.take(np.argsort(ordinals)), version=version, stored_at=created_at)


def restate(session: Session, stored: Deployment, twin: Deployment) -> Deployment:
    """Gives a version the assumptions and warnings of another source of the same values."""
    notes = _notes(twin)
    if notes == _notes(stored):
        return stored
    session.run("restate_version", key=keys.numbered(stored.name, stored.version or 0), **notes)
    return replace(stored, assumptions=twin.assumptions, warnings=twin.warnings)


def _notes(site: Deployment) -> dict[str, list[str]]:
    return {name: list(map(_text, getattr(site, name))) for name in ("assumptions", "warnings")}


def _close(
    session: Session, old: Deployment, nodes: RowChanges, links: RowChanges, version: int
) -> None:
    key, table = keys.nodes(old.name, old.nodes.id), old.link_table
    for statement, ends in {
        "close_states": {"node_key": Picked(key, nodes.ended)},
        "close_links": {
            "from_key": Picked(key, table.source[links.ended]),
            "to_key": Picked(key, table.target[links.ended]),
        },
    }.items():
        types = {**dict.fromkeys(ends, schema.TEXT), "closed_in": schema.WHOLE}
        session.load(statement, types, {**ends, "closed_in": np.full(length(ends), version)})


def _ordinals(
    session: Session, old: Deployment | None, new: Deployment, added: Indices
) -> tuple[Indices, Indices]:
    """Numbers that put the nodes in their stored order, and the rows that were never stored.

    Those rows' numbers are their ordinals.
    """
    ids = new.nodes.id
    if old is not None and not len(added):  # it was read in that order
        return np.array([old.nodes.index[name] for name in ids]), added
    found = session.columns("read_ordinals", prefix=keys.prefix(new.name))
    ordinal = dict(zip(found["id"], found["ordinal"], strict=True))
    fresh = np.array([row for row in added if ids[row] not in ordinal], np.intp)
    ordinal.update(zip(ids[fresh], range(len(ordinal), len(ordinal) + len(fresh)), strict=True))
    return np.array([ordinal[name] for name in ids]), fresh


def _any_moved(old: Nodes, new: Nodes, rows: RowChanges) -> bool:
    return not all(
        same(getattr(old, axis)[rows.changed_old], getattr(new, axis)[rows.changed_new]).all()
        for axis in ("x_m", "y_m", "lat", "lon")
    )


def _add_nodes(
    session: Session, site: Deployment, rows: Indices, ordinals: Indices, version: int
) -> None:
    ids = site.nodes.id[rows]
    identity = {schema.KEY: keys.nodes(site.name, ids), "id": ids, "ordinal": ordinals}
    columns = {**identity, **_state(site.nodes, rows)}
    session.add("Node", columns, deployment=site.name, added_in=version)


def _open(session: Session, site: Deployment, nodes: Indices, links: Indices, version: int) -> None:
    key, table = keys.nodes(site.name, site.nodes.id), site.link_table
    state_key = keys.states(site.name, version, site.nodes.id[nodes])
    session.add(
        "NodeState", {schema.KEY: state_key, **_state(site.nodes, nodes)}, valid_from=version
    )
    session.add("HAD", {"from_key": key[nodes], "to_key": state_key})
    ends = {
        "from_key": Picked(key, table.source[links]),
        "to_key": Picked(key, table.target[links]),
    }
    values = {field: getattr(table, field)[links] for field in schema.LINK}
    session.add("LINK", ends | values, valid_from=version)


def _state(nodes: Nodes, rows: Indices) -> Columns:
    """A text that is not stated is null."""
    columns = {field: getattr(nodes, field)[rows] for field in schema.NODE}
    for column in columns.values():
        if column.dtype == object:
            column[column == ""] = None
    return columns


def _write_events(session: Session, old: Deployment | None, new: Deployment, version: int) -> None:
    before, after = set(old.events if old else ()), set(new.events)
    if ended := [event.id for event in before - after]:
        session.run("close_events", prefix=keys.prefix(new.name), ids=ended, version=version)
    for event in after - before:
        session.add_one(
            "Event",
            wsnplan_key=f"{keys.numbered(new.name, version)}@{event.id}",
            deployment=new.name,
            valid_from=version,
            id=event.id,
            rate_bps=event.rate_bps,
            sensors=list(event.sensors),
        )

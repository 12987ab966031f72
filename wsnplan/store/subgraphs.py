"""Extracts the selected part of a version. The database does the filtering and the hopping."""

from dataclasses import replace
from typing import Any

import numpy as np

from wsnplan.model import energy
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Mask
from wsnplan.model.selection import Selection
from wsnplan.model.words import quoted, suggestion
from wsnplan.store import keys, owned, schema, versions
from wsnplan.store.engines.base import Session


def extract(session: Session, name: str, version: int, selection: Selection) -> Deployment:
    if not selection:
        return versions.read(session, name, version)
    scope: dict[str, Any] = {"prefix": keys.prefix(name), "version": version}
    [record] = session.rows("read_version", key=keys.numbered(name, version))
    corners = dict(
        zip(("west", "south", "east", "north"), selection.region or [0.0] * 4, strict=True)
    )
    found = session.columns(
        "select_nodes",
        **scope,
        **corners,
        anywhere=not selection.region,
        # An id is never empty, and the embedded engine cannot tell the type of an empty list.
        without=["", *selection.without],
    )
    ordinal, ids = np.asarray(found["ordinal"], np.intp), list(found["id"])
    is_sink = np.array(found["role"], object) == "sink"
    if not is_sink.any():
        raise InputError("--without leaves no sink. Keep one.")
    chosen = set(ids if selection.select is None else selection.selected)
    kept = is_sink | np.array([node in chosen for node in ids])
    size = len(session.columns("read_ordinals", prefix=keys.prefix(name))["id"])
    scope |= {"least": selection.min_reliability or 0.0, "size": size, "first": session.first_index}

    def by_ordinal(rows: Mask) -> list[bool]:
        flags = np.zeros(size, bool)
        flags[ordinal[rows]] = True
        return [bool(flag) for flag in flags]

    if selection.near is not None:
        frontier = kept & (np.array(ids, object) == selection.near)
        if not frontier.any():
            raise InputError(
                f"--near {quoted(selection.near)} is not among the selected nodes. "
                + suggestion(selection.near, ids)
            )
        reached = kept.copy() if record["links"] == "all-pairs" and selection.hops else frontier
        for _ in range(selection.hops or 0):
            hop = session.columns("select_hop", **scope, frontier=by_ordinal(frontier))
            frontier = kept & ~reached & np.isin(ordinal, hop["ordinal"])
            if not frontier.any():
                break
            reached = reached | frontier
        kept = reached | is_sink
    if not (kept & ~is_sink).any():
        raise InputError(f"The selection ({selection}) leaves no sensor. Widen it.")
    nodes = {name: np.asarray(column, object)[kept] for name, column in found.items()}
    if record["links"] != "listed":
        return versions.assemble(session, name, version, record, nodes, None)
    radios = [record, *owned.read(session, "HAS_RADIO", record[schema.KEY])]
    acknowledged = any(radio["acknowledged"] for radio in radios)
    scope["least"] *= not acknowledged  # then a weak link still matters, as another's way back
    with session.counting(f"Selecting links of {name}", record["link_count"], at_most=True):
        links = session.columns("select_links", **scope, kept=by_ordinal(kept))
    site = versions.assemble(session, name, version, record, nodes, links)
    return _reliable(site, selection.min_reliability or 0.0) if acknowledged else site


def _reliable(site: Deployment, least: float) -> Deployment:
    """Without the weak links. A link whose ACKs came over one now states their odds."""
    links = site.link_table
    weak = np.append(links.reliability < least, False)
    way_back_goes = weak[energy.link_rows(site, links.target, links.source)]
    odds = energy.ack_reliability(site, np.arange(len(links)))
    stated = replace(links, ack_reliability=np.where(way_back_goes, odds, links.ack_reliability))
    return replace(site, links=stated.take(~weak[:-1]))


def properties(selection: Selection) -> dict[str, object]:
    """The selection as the plan's properties."""
    values = vars(selection).items()
    return {f"selection_{k}": (list(v) or None) if isinstance(v, tuple) else v for k, v in values}


def from_properties(record: dict[str, object]) -> Selection:
    values = {name: record[f"selection_{name}"] for name in vars(Selection())}
    given = {k: tuple(v) if isinstance(v, list) else v for k, v in values.items() if v is not None}
    return replace(Selection(), **given)  # type: ignore[arg-type]

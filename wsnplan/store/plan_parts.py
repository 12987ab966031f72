"""What only some plans have, in the graph: paths, trees, figures, schedules, cells and parents."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import Plan
from wsnplan.model.plan_parts import Cell, Figure, Path, RoutingTree, Transmission, not_a_figure
from wsnplan.store import keys, owned, schema
from wsnplan.store.engines.base import Session

_KINDS: dict[type, str] = {
    bool: "bool",
    int: "int",
    float: "float",
    str: "text",
    tuple: "series",
    dict: "by-node",
    type(None): "none",  # a detail that has no default, and no value in this plan
}
_NEXT_HOPS = {"parents": "PARENT", "fallbacks": "FALLBACK"}


def write(session: Session, plan: Plan, key: str) -> None:
    ids, prefix = plan.site.nodes.id, keys.prefix(plan.deployment)

    def join(relationship: str, ends: Sequence[tuple[str, str]], **columns: Any) -> None:
        starts, stops = ([prefix + pair[end] for pair in ends] for end in (0, 1))
        rows = {"from_key": starts, "to_key": stops, "ordinal": range(len(ends)), **columns}
        session.add(relationship, rows, plan=plan.id)

    paths = [{**vars(path), "nodes": list(path.nodes)} for path in plan.paths]
    owned.write(session, "USES", key, paths)
    owned.write(session, "ROTATES", key, [_tree_row(tree, ids) for tree in plan.rota])
    owned.write(session, "REPORTS", key, [_figure_row(*pair) for pair in plan.figures.items()])
    owned.write(session, "SCHEDULES", key, [vars(cell) for cell in plan.cells])
    join(
        "SENDS",
        [(each.source, each.target) for each in plan.schedule],
        slot=[each.slot for each in plan.schedule],
        packets=[each.packets for each in plan.schedule],
    )
    for field, relationship in _NEXT_HOPS.items():
        join(relationship, list(getattr(plan, field).items()))


def read(session: Session, site: Deployment, key: str, plan_id: str) -> dict[str, Any]:
    """Those fields of the plan."""

    def joined(relationship: str) -> list[dict[str, Any]]:
        table = schema.TABLES[relationship]
        rows = session.rows("read_plan_links", table, prefix=keys.prefix(site.name), id=plan_id)
        return sorted(rows, key=lambda row: row["ordinal"])

    paths = owned.read(session, "USES", key)
    return {
        "paths": tuple(Path(**{**row, "nodes": tuple(row["nodes"])}) for row in paths),
        "rota": tuple(_tree(site, **row) for row in owned.read(session, "ROTATES", key)),
        "figures": {row["name"]: _figure(row) for row in owned.read(session, "REPORTS", key)},
        "cells": tuple(Cell(**row) for row in owned.read(session, "SCHEDULES", key)),
        "schedule": tuple(
            Transmission(row["source"], row["target"], row["slot"], row["packets"])
            for row in joined("SENDS")
        ),
        **{
            field: {row["source"]: row["target"] for row in joined(relationship)}
            for field, relationship in _NEXT_HOPS.items()
        },
    }


def _tree_row(tree: RoutingTree, ids: Any) -> dict[str, Any]:
    hop = tree.next_hop
    return {
        "share": tree.share,
        "sources": ids[hop >= 0].tolist(),
        "targets": ids[hop[hop >= 0]].tolist(),
    }


def _figure_row(name: str, figure: Figure) -> dict[str, Any]:
    if type(figure) not in _KINDS:
        raise not_a_figure(name, figure)
    by_node = figure if isinstance(figure, Mapping) else {}
    return {
        "name": name,
        "kind": _KINDS[type(figure)],
        "value": figure if isinstance(figure, int | float) else None,
        "text": figure if isinstance(figure, str) else None,
        "series": list(figure if isinstance(figure, tuple) else by_node.values()),
        "nodes": list(by_node),
    }


def _tree(site: Deployment, share: float, sources: list[str], targets: list[str]) -> RoutingTree:
    index, next_hop = site.nodes.index, np.full(len(site.nodes), -1)
    next_hop[[index[name] for name in sources]] = [index[name] for name in targets]
    return RoutingTree(share, next_hop)


def _figure(row: dict[str, Any]) -> Figure | None:
    match row["kind"]:
        case "none":
            return None
        case "series":
            return tuple(row["series"])
        case "by-node":
            return dict(zip(row["nodes"], row["series"], strict=True))
        case "text":
            return str(row["text"])
        case "bool":
            return bool(row["value"])
        case "int":
            return int(row["value"])
    return math.inf if row["value"] is None else float(row["value"])

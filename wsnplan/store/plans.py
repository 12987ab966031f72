"""Writes a plan back to the graph, and reads one out again."""

import json
import math
from collections import defaultdict
from dataclasses import fields
from typing import Any, Literal, TypeVar

import numpy as np

from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Indices, Mask
from wsnplan.model.plan import Budget, Flows, LinkPrices, Plan, Predictions
from wsnplan.model.route_changes import next_hops
from wsnplan.store import keys, plan_parts, schema, subgraphs, versions
from wsnplan.store.engines.base import Columns, Session

_LinkTable = TypeVar("_LinkTable", Flows, LinkPrices)

Which = Literal["newest", "current", "in force", "request"]


def write(session: Session, plan: Plan, version: int, created_at: str) -> None:
    progress.tell("Storing the plan")
    name = plan.deployment
    [deployment] = session.rows("read_deployment", name=name)
    number = deployment["plans"] + 1
    key = keys.numbered(name, number)
    replaced = session.one(
        "find_replaced_plan",
        prefix=keys.prefix(name),
        version=version,
        for_lifetime=plan.is_for_lifetime,
    )
    session.add_one(
        "Plan",
        wsnplan_key=key,
        deployment=name,
        id=plan.id,
        version=version,
        number=number,
        created_at=created_at,
        planner=plan.planner,
        kind=plan.kind,
        options=json.dumps(plan.options),
        status=plan.status,
        lifetime_s=plan.lifetime_s,
        bound_s=plan.bound_s,
        solve_s=plan.solve_s,
        warnings=list(plan.warnings),
        unreachable=list(plan.unreachable),
        for_lifetime=plan.is_for_lifetime,
        **subgraphs.properties(plan.selection),
    )
    session.add_one("FOR", from_key=key, to_key=keys.numbered(name, version))
    session.run("count_plan", name=name, number=number)
    if replaced is not None:
        session.add_one("REPLACES", from_key=key, to_key=replaced["key"])
    rows = len(plan.predictions.node) + len(plan.flows.source) + len(plan.link_prices.source)
    with session.counting("Storing the plan's rows", rows):
        _write_rows(session, plan, key, replaced)
    progress.tell("Storing the plan")
    plan_parts.write(session, plan, key)
    if version == deployment["head"] and plan.is_for_lifetime and not adoptions(session, name):
        _show_lifetimes(session, name, key)


def _write_rows(session: Session, plan: Plan, key: str, replaced: dict[str, Any] | None) -> None:
    node_key = keys.nodes(plan.deployment, plan.site.nodes.id)
    predicted = dict(vars(plan.predictions))
    if plan.budget is not None:
        predicted |= {
            column: getattr(plan.budget, cause) for cause, column in schema.BUDGET.items()
        }
    session.add("PREDICTS", {"to_key": node_key[predicted.pop("node")], **predicted}, from_key=key)
    for relationship, table in (("ROUTE", plan.flows), ("BANDWIDTH_PRICE", plan.link_prices)):
        values = dict(vars(table))
        ends = {
            "from_key": node_key[values.pop("source")],
            "to_key": node_key[values.pop("target")],
        }
        if table is plan.flows:
            values["changed"] = _changed(session, plan, replaced)
        session.add(relationship, ends | values, plan=plan.id)


def adopt(session: Session, plan_id: str, created_at: str) -> None:
    record = session.one("read_plan", id=plan_id)
    if record is None:
        raise InputError(
            f"Plan {plan_id} is not stored. Plan again without --no-save, and adopt that."
        )
    name, key = record["deployment"], record[schema.KEY]
    if not record["for_lifetime"]:
        raise InputError(
            f"Plan {plan_id} is the {record['planner']} planner's, for one transfer or one source. "
            f"Adopt a plan that routes the network; `wsnplan history {name}` lists them."
        )
    if not record["adopted"]:
        number = len(adoptions(session, name)) + 1
        session.add_one("ADOPTED", from_key=name, to_key=key, number=number, created_at=created_at)
        session.run("mark_adopted", prefix=keys.prefix(name), id=plan_id)
        _show_lifetimes(session, name, key)


def adoptions(session: Session, name: str) -> list[dict[str, Any]]:
    return session.rows("list_adoptions", name=name)


def _show_lifetimes(session: Session, name: str, key: str) -> None:
    session.run("clear_lifetimes", prefix=keys.prefix(name))
    session.run("refresh_lifetimes", key=key)


def latest_id(session: Session, name: str, version: int, which: Which) -> str | None:
    """A plan of that version, or else of the nearest one before it.

    | Which | Is |
    |---|---|
    | newest | The newest |
    | current | The one adopted last, or else the newest |
    | in force | The one adopted last, or else the newest that is for a lifetime, if any is |
    | request | The newest that is not for a lifetime, unless all are |
    """
    if which in ("current", "in force"):
        for adopted in reversed(adoptions(session, name)):
            if adopted["version"] <= version:
                return str(adopted["id"])
    rank = {"in force": 1, "request": -1}.get(which, 0)
    found = session.one("find_plan", prefix=keys.prefix(name), version=version, rank=rank)
    return None if found is None else str(found["id"])


def _changed(session: Session, plan: Plan, replaced: dict[str, Any] | None) -> Mask:
    """For each route, whether its source had other next hops in the plan that this replaces."""
    before: dict[str, set[str]] = defaultdict(set)
    if replaced is not None and plan.is_for_lifetime:  # one transfer's routes reroute nothing
        routes = _links(session, "ROUTE", plan.deployment, replaced["id"])
        for source, target in zip(routes["source"], routes["target"], strict=True):
            before[source].add(target)
    now = next_hops(plan)
    senders = plan.site.nodes.id[plan.flows.source]
    return np.array([node in before and before[node] != now[node].keys() for node in senders], bool)


def read(session: Session, plan_id: str) -> Plan | None:
    record = session.one("read_plan", id=plan_id)
    if record is None:
        return None
    name = record["deployment"]
    if not (head := versions.head(session, name)):  # it is being restored or deleted
        return None
    selection = subgraphs.from_properties(record)
    site = subgraphs.extract(session, name, record["version"], selection)
    key = keys.numbered(name, record["number"])
    found = session.columns("read_predictions", key=key)
    nodes = _rows(site, found, "node")
    order = np.argsort(nodes)
    numbers = {name: np.asarray(found[name], float)[order] for name in found.keys() - {"node"}}
    # A cause that is newer than the plan took nothing.
    budget = {cause: np.nan_to_num(numbers[column]) for cause, column in schema.BUDGET.items()}
    return Plan(
        site=site,
        planner=record["planner"],
        status=record["status"],
        lifetime_s=_or_for_ever(record["lifetime_s"]),
        bound_s=_or_for_ever(record["bound_s"]),
        unreachable=tuple(record["unreachable"]),
        flows=_link_table(Flows, site, _links(session, "ROUTE", name, plan_id)),
        predictions=Predictions(
            nodes[order],
            numbers["power_w"],
            np.nan_to_num(numbers["lifetime_s"], nan=math.inf),
            numbers["price_s_per_j"],
        ),
        link_prices=_link_table(
            LinkPrices, site, _links(session, "BANDWIDTH_PRICE", name, plan_id)
        ),
        options=json.loads(record["options"]),
        warnings=tuple(record["warnings"]),
        solve_s=record["solve_s"],
        id=plan_id,
        selection=selection,
        stale=record["version"] < head,
        kind=record["kind"],
        budget=None if np.isnan(numbers[schema.BUDGET["send"]]).all() else Budget(**budget),
        **plan_parts.read(session, site, key, plan_id),
    )


def _links(session: Session, relationship: str, name: str, plan_id: str) -> Columns:
    table = schema.TABLES[relationship]
    return session.columns("read_plan_links", table, prefix=keys.prefix(name), id=plan_id)


def _or_for_ever(seconds: Any) -> float:
    return math.inf if seconds is None else float(seconds)


def _rows(site: Deployment, found: Columns, column: str) -> Indices:
    return np.array([site.nodes.index[name] for name in found[column]], np.intp)


def _link_table(kind: type[_LinkTable], site: Deployment, found: Columns) -> _LinkTable:
    source, target = _rows(site, found, "source"), _rows(site, found, "target")
    order = np.lexsort([target, source])
    values = {each.name: np.asarray(found[each.name], float)[order] for each in fields(kind)[2:]}
    return kind(source[order], target[order], **values)

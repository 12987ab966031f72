"""A deployment or a plan as tables, for every format that writes one."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from wsnplan.io import plan_on_map
from wsnplan.io.battery_levels import Batteries
from wsnplan.io.schedule import Schedule
from wsnplan.model import progress, units
from wsnplan.model.deployment import Deployment, every_link
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Quantity
from wsnplan.model.nodes_links import LINK_FIELDS, NODE_FIELDS, NODE_TEXTS
from wsnplan.model.plan import Plan
from wsnplan.model.plan_parts import Cell
from wsnplan.model.words import count, listed, quoted

Columns = dict[str, list[Any]]  # text, numbers, and None for an empty cell
Content = tuple[str | bytes | Iterable[str], str]  # of a file, and a remark on what it holds
TABLES = ("nodes", "links", "routes", "cells")

# Read back, a gap in one of these would be filled from a profile, or would be no link.
_ALWAYS = ("energy_j", "rate_bps", "reliability")
_NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Export:
    """What a format is asked to write. `table` is set if the file is to hold that one alone."""

    site: Deployment
    plan: Plan | None
    ending: str
    table: str | None = None

    @property
    def routed(self) -> Plan | None:
        """The plan, if it has routes to show."""
        return self.plan if self.plan and self.plan.status != "infeasible" else None

    @property
    def plan_remark(self) -> str:
        if (plan := self.routed) is None:
            return ""
        old = f", made for version {plan.version}" * (plan.version != self.site.version)
        return f"It holds the routes and lifetimes of the {plan.planner} planner's plan{old}."

    def rows(self, name: str) -> Columns:
        if name == "links":
            return link_rows(self.site)
        if name == "nodes":
            planned = plan_on_map.node_columns(self.site, self.routed) if self.routed else {}
            return node_rows(self.site) | planned
        if name == "cells":
            cells = Schedule.of(self.plan, "Cells are written").plan.cells
            return {f.name: [getattr(cell, f.name) for cell in cells] for f in fields(Cell)}
        if self.plan is None:
            raise InputError("Routes belong to a plan. Write the plan, and not its deployment.")
        if self.plan.status == "infeasible":
            raise InputError(f"There are no routes, since no plan is feasible. {self.plan.reason}")
        return route_rows(self.plan)

    def one_table(self) -> tuple[Columns, str]:
        table = self.table or "nodes"
        columns = self.rows(table)
        if table == "nodes":
            columns = with_hardware_by_name(columns, self.site)
        size = count(len(next(iter(columns.values()))), table.removesuffix("s"))
        size += f", from the {self.plan.planner} planner" if self.plan and table == "routes" else ""
        others = listed([name for name in TABLES[:3] if name != table], last="or")
        return columns, f"It holds only the table of {size}; --table gives {others}."


def tidy(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def node_rows(site: Deployment) -> Columns:
    nodes = site.nodes
    columns = {"id": list(nodes.id), "role": list(nodes.role), **_numbers(nodes, NODE_FIELDS)}
    columns["energy_j"] = ["mains" if joules is None else joules for joules in columns["energy_j"]]
    if (unit := site.radio.battery_unit) in ("mAh", "Ah", *units.SPELLINGS["J"]) and unit != "J":
        columns[f"energy_{unit.lower()}"] = _in_unit(site, unit)
    for name in NODE_TEXTS:
        if any(texts := getattr(nodes, name).tolist()):
            columns[name] = [text or None for text in texts]
    return columns


def _in_unit(site: Deployment, unit: str) -> list[float | None]:
    """The batteries as the user stated them. `energy_j` is what an import reads."""
    size: Any = units.SPELLINGS["J"].get(unit)
    if size is None:
        cells = Batteries.of([site.radio_of(row) for row in range(len(site.nodes))])
        size = cells.volts * units.COULOMBS_PER_MAH * (1 if unit == "mAh" else 1000)
    values = (site.nodes.energy_j / size).round(4).tolist()
    return [tidy(value) if math.isfinite(value) else None for value in values]


def with_hardware_by_name(columns: Columns, site: Deployment) -> Columns:
    """A lone table has no radios to refer to, so it names them as an import takes them."""
    if columns.pop("radio", None) is None:
        return columns
    own = [site.radios.get(name) for name in site.nodes.radio]
    named = [radio if radio and radio.profile else None for radio in own]
    made: Columns = {
        "radio": [radio and radio.profile for radio in named],
        "mac_profile": [radio and (radio.mac or None) for radio in named],
        "battery_type": [radio and (radio.battery or None) for radio in named],
        "payload_bits": [radio and tidy(radio.packet_bits) for radio in named],
    }
    return columns | {name: cells for name, cells in made.items() if any(cells)}


def link_rows(site: Deployment) -> Columns:
    links, ids = every_link(site), site.nodes.id
    ends = {"source": list(ids[links.source]), "target": list(ids[links.target])}
    return ends | _numbers(links, LINK_FIELDS)


def route_rows(plan: Plan) -> Columns:
    flows, ids = plan.flows, plan.site.nodes.id
    return {
        "source": list(ids[flows.source]),
        "target": list(ids[flows.target]),
        "rate_bps": flows.rate_bps.tolist(),
        "share": flows.share.tolist(),
        **({"fallback": list(map(plan.fallbacks.get, ids[flows.source]))} if plan.parents else {}),
    }


def counted_rows(columns: Columns, what: str = "rows") -> Iterator[tuple[Any, ...]]:
    rows = zip(*columns.values(), strict=True)
    return progress.counted(f"Writing {what}", rows, max(map(len, columns.values())))


def records(columns: Columns, what: str) -> Iterator[dict[str, Any]]:
    for row in counted_rows(columns, what):
        yield {name: value for name, value in zip(columns, row, strict=True) if value is not None}


def check_fits_xml(site: Deployment, kind: str) -> None:
    texts = [text for name in ("id", *NODE_TEXTS) for text in getattr(site.nodes, name) if text]
    for name in (site.name, *texts, *site.radios, *(event.id for event in site.events)):
        if _NOT_IN_XML.search(name):
            raise InputError(
                f"{quoted(name)} holds a control character, which {kind} cannot. "
                "Export to .json instead."
            )


def _numbers(table: object, rules: Mapping[str, Quantity]) -> Columns:
    """The fields in which any row differs from the default."""
    return {
        name: [tidy(v) if math.isfinite(v) else None for v in getattr(table, name).tolist()]
        for name, rule in rules.items()
        if name in _ALWAYS or not rule.is_default(getattr(table, name)).all()
    }

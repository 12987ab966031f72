"""A routing, what it predicts, and the prices that prove how good it is."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.details import Details
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices, frozen
from wsnplan.model.plan_parts import Cell, Figure, Path, RoutingTree, Transmission, not_a_figure
from wsnplan.model.selection import Selection
from wsnplan.model.trees import decompose

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes
    from rich.console import RenderableType

Status = Literal["optimal", "feasible", "infeasible"]

OPTIMAL_GAP = 1e-6  # a plan is optimal when its lifetime is this close to the bound


class _Arrays:
    def __post_init__(self) -> None:
        for column in fields(self):  # type: ignore[arg-type]
            object.__setattr__(self, column.name, frozen(np.array(getattr(self, column.name))))


@dataclass(frozen=True, eq=False)
class Flows(_Arrays):
    """A row for each link in use. The ends are rows of the deployment's nodes."""

    source: Indices
    target: Indices
    rate_bps: Floats
    share: Floats

    @classmethod
    def none(cls) -> Flows:
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class LinkPrices(_Arrays):
    """A row for each link whose bandwidth holds the lifetime down, with what more would buy."""

    source: Indices
    target: Indices
    price_s_per_bps: Floats

    @classmethod
    def none(cls) -> LinkPrices:
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


@dataclass(frozen=True, eq=False)
class Predictions(_Arrays):
    """A row for each node in the plan."""

    node: Indices
    power_w: Floats
    lifetime_s: Floats
    price_s_per_j: Floats

    @classmethod
    def none(cls) -> Predictions:
        return cls(np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Budget(_Arrays):
    """Where each node's power goes, in watts, row for row with the `Predictions`.

    Each part is 0 or more, and a node's power is the first six less the last.
    """

    send: Floats
    receive: Floats
    upkeep: Floats
    sleep: Floats
    sensing: Floats
    self_discharge: Floats
    harvest: Floats


@dataclass(frozen=True)
class Overload:
    """Why a plan is infeasible: these links, together, must carry more than they can.

    With `routing`, the claim is about that routing alone. Without, it is about every routing.
    """

    links: tuple[tuple[int, int], ...]
    needed_bps: float
    routing: Flows | None = None


# What a plan may hold beside its routes and predictions. Each needs a checker that covers it.
PARTS = ("paths", "schedule", "rota", "parents", "fallbacks", "cells")


@dataclass(frozen=True)
class Kind:
    """What one kind of plan promises, and how that is checked and shown.

    Parameters
    ----------
    name : str
        What a plan records as its `kind`.
    check : callable
        Recomputes every promise of a plan, and raises if one fails. See `wsnplan.planners.require`.
    present : callable, optional
        From a feasible plan to its `Presentation`.
    parts : tuple of str
        Which of `paths`, `schedule`, `rota`, `parents`, `fallbacks` and `cells` the check covers.
        A plan that has any other is refused.
    details : type, optional
        The dataclass of its `Plan.details`.
    for_lifetime : bool
        False for one transfer or one source, where `lifetime_s` says nothing.
    budget : callable, optional
        From a plan to its `Budget`, if that is not the lifetime model's.
    """

    name: str
    check: Callable[[Plan], None]
    present: Callable[[Plan], Any] | None = None
    parts: tuple[str, ...] = ()
    details: type[Details] | None = None
    for_lifetime: bool = True
    budget: Callable[[Plan], Budget] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The answer of one planner for one deployment. Get one from `wsnplan.plan`.

    Attributes
    ----------
    site : Deployment
        What was planned.
    planner, options, kind
        Who planned it and how, and which kind of plan that made.
    status : {"optimal", "feasible", "infeasible"}
        An infeasible plan has a `reason`, and no routes.
    lifetime_s, bound_s : float
        The time to the first empty battery, and the most that any plan could reach. `math.inf` is
        for ever.
    unreachable : tuple of str
        The nodes with no way to a sink, which are left out.
    flows, predictions, budget, link_prices
        The arrays behind `routes` and `nodes`.
    paths, schedule, rota, parents, fallbacks, cells
        What some kinds promise beyond their routes.
    figures : mapping
        The `details`, and whatever else the planner reports, by name.
    warnings : tuple of str
        Sentences for people.
    id, selection, stored_in, stale
        Which plan this is, for which part of the network, and where it is kept.
    """

    site: Deployment
    planner: str
    status: Status
    lifetime_s: float
    bound_s: float
    unreachable: tuple[str, ...] = ()
    flows: Flows = field(default_factory=Flows.none)
    predictions: Predictions = field(default_factory=Predictions.none)
    link_prices: LinkPrices = field(default_factory=LinkPrices.none)
    paths: tuple[Path, ...] = ()
    schedule: tuple[Transmission, ...] = ()
    rota: tuple[RoutingTree, ...] = ()
    figures: Mapping[str, Figure] = field(default_factory=dict)
    reason: str | None = None
    overload: Overload | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    solve_s: float = 0.0
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    selection: Selection = field(default_factory=Selection)
    stored_in: str | None = None
    stale: bool = False  # its deployment had a later version when the plan left the store
    # Supplied by the layer that can run planners, and called only if someone asks for `baselines`.
    find_baselines: Callable[[], Mapping[str, Plan]] = dict
    kind: str | None = None
    budget: Budget | None = None
    parents: Mapping[str, str] = field(default_factory=dict)
    fallbacks: Mapping[str, str] = field(default_factory=dict)
    cells: tuple[Cell, ...] = ()
    resolved_kind: Kind | None = None  # what `kind` names; `wsnplan.planning` looks it up

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", dict(self.options))
        figures = {name: _plain(name, value) for name, value in self.figures.items()}
        object.__setattr__(self, "figures", figures)

    @property
    def deployment(self) -> str:
        """The deployment's name."""
        return self.site.name

    @property
    def version(self) -> int | None:
        """The deployment's version, or None if it is not stored."""
        return self.site.version

    @property
    def is_for_lifetime(self) -> bool:
        """False for a plan of one transfer or one source, whose `lifetime_s` says nothing."""
        return self.resolved_kind is None or self.resolved_kind.for_lifetime

    @property
    def details(self) -> Details | None:
        """The typed results of this kind of plan, if it has any and is feasible."""
        details = self.resolved_kind and self.resolved_kind.details
        return details.of(self) if details and self.status != "infeasible" else None

    @cached_property
    def _baselines(self) -> Mapping[str, Plan]:
        return self.find_baselines()

    @property
    def baselines(self) -> Mapping[str, Plan]:
        """The verified plans of the usual routing protocols for the same network."""
        return MappingProxyType(self._baselines)

    @property
    def first_to_die(self) -> tuple[str, ...]:
        """The nodes whose batteries end the network's life, the highest priced first."""
        if math.isinf(self.lifetime_s):
            return ()
        nodes = self.predictions
        rows = np.flatnonzero(nodes.lifetime_s <= self.lifetime_s * (1 + OPTIMAL_GAP))
        rows = rows[np.argsort(-nodes.price_s_per_j[rows].astype(np.float32), kind="stable")]
        return tuple(self.site.nodes.id[nodes.node[rows]])

    @property
    def routes(self) -> pd.DataFrame:
        """source, target, rate_bps and share of each link in use."""
        import pandas as pd

        return pd.DataFrame(self._link_columns(self.flows))

    @property
    def nodes(self) -> pd.DataFrame:
        """id, power_w, lifetime_s and price_s_per_j of each node that reaches a sink."""
        import pandas as pd

        return pd.DataFrame(self._node_columns())

    def trees(self) -> tuple[RoutingTree, ...]:
        """Splits the routes into trees that take turns.

        Returns
        -------
        tuple of RoutingTree
            Trees that, each used for its share of the time, carry the routes' rates.

        Raises
        ------
        InputError
            If the plan promises whole paths, which trees would not keep to.
        """
        if self.paths:
            raise InputError(
                f"This {self.planner} plan promises whole paths, which trees would not keep to. "
                "Use plan.paths."
            )
        if self.rota or self.status == "infeasible":
            return self.rota
        flows = self.flows
        return decompose(flows.source, flows.target, flows.rate_bps, len(self.site.nodes))

    def to_dict(self) -> dict[str, Any]:
        """The plan as `--json` prints it.

        Returns
        -------
        dict
            None is for ever. A figure has a key of its own, or is under `figures` if its name is
            one of the plan's keys.
        """
        nodes = records(self._node_columns())
        if self.budget:
            for node, budget_w in zip(nodes, records(vars(self.budget)), strict=True):
                node["budget_w"] = budget_w
        own = {
            "id": self.id,
            "planner": self.planner,
            "kind": self.kind,
            "options": dict(self.options),
            "deployment": self.deployment,
            "version": self.version,
            "selection": self.selection.to_dict(),
            "stale": self.stale,
            "status": self.status,
            "reason": self.reason,
            "lifetime_s": finite(self.lifetime_s),
            "bound_s": finite(self.bound_s),
            "solve_s": self.solve_s,
            "warnings": list(self.warnings),
            "assumptions": list(self.site.assumptions),
            "unreachable": list(self.unreachable),
            "routes": records(self._link_columns(self.flows)),
            "nodes": nodes,
            "link_prices": records(self._link_columns(self.link_prices)),
            **self._parts(),
        }
        figures = {name: _for_json(value) for name, value in self.figures.items()}
        taken = {*own, "figures"}
        if clashing := {name: figures.pop(name) for name in taken & figures.keys()}:
            own["figures"] = clashing
        return own | figures

    def to_networkx(self) -> nx.DiGraph:
        """The routes as a directed graph.

        Returns
        -------
        networkx.DiGraph
            Its nodes have the predictions and positions, and its edges the rates and shares.
        """
        import networkx as nx

        graph = nx.DiGraph(name=self.deployment, planner=self.planner, lifetime_s=self.lifetime_s)
        site = self.site.nodes
        nodes = self.nodes.assign(
            **{
                name: getattr(site, name)[self.predictions.node]
                for name in ("role", "x_m", "y_m", "energy_j", "rate_bps")
            }
        )
        graph.add_nodes_from((row.pop("id"), row) for row in nodes.to_dict("records"))
        graph.add_edges_from(
            (row.pop("source"), row.pop("target"), row) for row in self.routes.to_dict("records")
        )
        return graph

    def weights(self, *origins: str) -> pd.DataFrame:
        """The part of a node's own data that each link carries (Hou and Shi, Algorithm 1).

        Parameters
        ----------
        *origins : str
            The nodes to follow; by default all.

        Returns
        -------
        pandas.DataFrame
            origin, source, target and weight, with a row only where the link carries some.

        Raises
        ------
        InputError
            If there is no such node.
        """
        from wsnplan.model.weights import weights

        flows = self.flows
        return weights(self.site, flows.source, flows.target, flows.share, origins or None)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the map: links as wide as their traffic, nodes coloured by lifetime.

        A plan that is not for a lifetime draws its planner's own chart.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from wsnplan.report.figure import plot

        return plot(self, ax)

    def summary(self) -> str:
        """What `wsnplan plan` prints.

        Returns
        -------
        str
        """
        from wsnplan.report.text import plain

        return plain(self)

    def __rich__(self) -> RenderableType:
        from wsnplan.report.text import plan_summary

        return plan_summary(self)

    def _repr_html_(self) -> str:
        from wsnplan.report import notebook

        return notebook.show(self.__rich__(), notebook.plan_picture(self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython prints the summary of a plan on its own, and one line for a plan in a list."""
        printer.text(repr(self) if len(printer.stack) > 1 else self.summary())

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        from wsnplan.report.presentation import outcome

        result = "" if self.status == "infeasible" else f", {outcome(self)}"
        return f"<Plan {self.id}: {self.planner} for {self.deployment}, {self.status}{result}>"

    def _parts(self) -> dict[str, Any]:
        """The JSON keys that only some planners have."""
        ids = self.site.nodes.id

        def next_hops(hop: Indices) -> dict[str, str]:
            return dict(zip(ids[hop >= 0], ids[hop[hop >= 0]], strict=True))

        lists = {
            "paths": [path.to_dict() for path in self.paths],
            "schedule": [dict(vars(transmission)) for transmission in self.schedule],
            "trees": [{"share": t.share, "next_hop": next_hops(t.next_hop)} for t in self.rota],
            "parents": dict(self.parents),
            "fallbacks": dict(self.fallbacks),
            "cells": [dict(vars(cell)) for cell in self.cells],
        }
        return {name: rows for name, rows in lists.items() if rows}

    def _link_columns(self, table: Flows | LinkPrices) -> dict[str, Any]:
        ids = self.site.nodes.id
        return {**vars(table), "source": ids[table.source], "target": ids[table.target]}

    def _node_columns(self) -> dict[str, Any]:
        columns = dict(vars(self.predictions))
        return {"id": self.site.nodes.id[columns.pop("node")], **columns}


def _plain(name: str, value: Any) -> Any:
    """A figure in Python's own types, whatever NumPy made it."""
    try:
        if isinstance(value, Mapping):
            return {str(node): float(number) for node, number in value.items()}
        if isinstance(value, tuple | list | np.ndarray):
            return tuple(map(float, value))
    except (TypeError, ValueError):
        raise not_a_figure(name, value) from None
    return value.item() if isinstance(value, np.generic) else value


def _for_json(figure: Figure) -> Any:
    if isinstance(figure, Mapping):
        return {node: finite(number) for node, number in figure.items()}
    return list(map(finite, figure)) if isinstance(figure, tuple) else finite(figure)


def finite(value: Any) -> Any:
    """None in place of an infinite or unknown number, which JSON and the graph do not hold."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def records(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Columns of arrays as JSON rows."""
    lists = [[finite(value) for value in column.tolist()] for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]

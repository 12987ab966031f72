"""Sends the same seeded packets under MCMP and its rivals, at one deadline or at several."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from wsnplan.analysis.simulate.packets_result import Deliveries
from wsnplan.io.sources import StrPath
from wsnplan.model import progress, units
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted
from wsnplan.planners.mcmp import MCMP, advice, routers
from wsnplan.planners.mcmp.disjoint import Search
from wsnplan.planners.mcmp.graph import Graph
from wsnplan.planners.mcmp.options import Options
from wsnplan.planners.mcmp.rule import Rule
from wsnplan.planners.mcmp.trials import Router, Tally, batches
from wsnplan.report.figure_files import figure_path

RANGE_STEPS = 15


def simulate(site: Deployment, figure: StrPath | None = None, /, **given: Any) -> Deliveries:
    """The options are the mcmp planner's, but `max_delay_s` may be a list, or `"120ms..260ms"`."""
    if "method" in given:
        raise InputError("The simulation runs both methods; leave out method.")
    path = None if figure is None else figure_path(figure)
    requests: list[Options] = [
        MCMP.configure("mcmp", {**given, "max_delay_s": deadline})
        for deadline in _deadlines(given.get("max_delay_s"))
    ]
    options, graph = requests[0], Graph.of(site)
    if np.isinf(graph.hops[source := options.source_row(site)]):
        raise InputError(advice.cut_off(options))
    search, rivals = Search(graph, source), baselines(graph, source)
    mcmp = partial(routers.per_hop, Rule(graph, options))
    rows = []
    deadlines = sorted({each.max_delay_s for each in requests})
    told = progress.Count("Simulating packets", len(deadlines) * (2 + len(rivals)) * options.trials)
    for deadline_s in deadlines:
        # Where no set of paths is enough, the best that was found is still worth measuring.
        with progress.inner_step():
            ways = search.fewest(deadline_s, options.reliability).ways or (graph.quickest(source),)
        rules: dict[str, Router] = {
            "mcmp": mcmp,
            "end-to-end": partial(routers.along, ways),
            **rivals,
        }
        for name, router in rules.items():
            tally, asked = Tally(), (deadline_s, options.reliability)
            for batch in batches(graph, source, *asked, options.trials, options.seed):
                tally.add(batch.limit_s, router(batch))
                told.add(len(batch))
            rows.append(row(name, deadline_s, tally))
    settings = {k: v for k, v in asdict(options).items() if k not in ("method", "max_delay_s")}
    result = Deliveries(site, settings, rows, tuple(advice.unknown_delays(graph)))
    return result if path is None else result.with_figure(path)


def baselines(graph: Graph, source: int) -> dict[str, Router]:
    return {
        "single-path": routers.single_path(graph, source),
        "braided": routers.braided(graph, source),
        "flooding": routers.flooding,
        "god": routers.god,
    }


def row(rule: str, deadline_s: float, tally: Tally) -> dict[str, Any]:
    found: dict[str, Any] = {"rule": rule, "max_delay_s": deadline_s}
    for name, (value, low, high) in tally.metrics().items():
        found |= {name: value, f"{name}_interval": (low, high)}
    return found


def _deadlines(given: Any) -> list[Any]:
    if isinstance(given, str) and ".." in given:
        ends = [units.parse(end, "s", "--max-delay-s") for end in given.split("..", 1)]
        if not 0 < ends[0] < ends[1] < np.inf:
            raise InputError(
                f"--max-delay-s is {quoted(given)}; a range must rise from a time above 0 to a "
                "finite one, with a unit at each end, like 120ms..260ms."
            )
        return [float(f"{each:.12g}") for each in np.linspace(ends[0], ends[1], RANGE_STEPS)]
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given) or [None]
    return [given]

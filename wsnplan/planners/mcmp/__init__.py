"""A deadline and a reliability over uncertain links: Huang and Fang's multipath routing."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cache, lru_cache, partial

import numpy as np

from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.details import MultipathDetails
from wsnplan.model.plan import Flows, Kind, Plan, Status
from wsnplan.model.plan_parts import Figure, Path
from wsnplan.planners.mcmp import advice, presenter, routers
from wsnplan.planners.mcmp.disjoint import Search
from wsnplan.planners.mcmp.graph import Graph, Way
from wsnplan.planners.mcmp.options import Options
from wsnplan.planners.mcmp.rule import Rule, trace
from wsnplan.planners.mcmp.trials import Router, Tally, batches
from wsnplan.planners.planner import Planner
from wsnplan.verify.multipath import check_multipath
from wsnplan.verify.multipath.odds import Policy
from wsnplan.verify.terms import close, require


@lru_cache(maxsize=1)  # so that the check of a new plan does not simulate it again
def _seeded(identity: int, site: Deployment, options: Options) -> Plan:
    source, graph = options.source_row(site), Graph.of(site)
    if math.isinf(graph.hops[source]):
        return _refused(_plan(graph, source, []), advice.cut_off(options))
    method = _per_hop if options.method == "per-hop" else _end_to_end
    plan = method(graph, source, options)
    if plan.status == "infeasible":
        return plan
    return replace(
        plan, warnings=(*plan.warnings, *advice.warnings(graph, options, MultipathDetails.of(plan)))
    )


def solve(site: Deployment, options: Options) -> Plan:
    # Equal deployments may list their nodes in another order, so the object itself is the key.
    return _seeded(id(site), site, options)


def check(plan: Plan) -> None:
    """The independent check, which allows for chance; and then the seed's own run, exactly."""
    given = {f.name: plan.options[f.name] for f in fields(Options) if f.name in plan.options}
    options = Options(**given)
    check_multipath(plan, _policy(Rule(Graph.of(plan.site), options)))
    if plan.status == "infeasible":
        return
    again = solve(plan.site, options).figures
    # Another NumPy may draw other numbers from the same seed, and then only chance can be judged.
    if again.get("sends_per_packet") == plan.figures.get("sends_per_packet"):
        for name in ("on_time", "delivered", "god_on_time", "mean_delay_s", "no_set_qualified"):
            claimed, true = plan.figures.get(name, 0), again.get(name, 0)
            require(close(claimed, true).all(), f"{name} is {true} with its seed, not {claimed}")


def _policy(rule: Rule) -> Policy:
    """The rule by nodes, as the checker asks for it."""
    graph = rule.graph

    @cache
    def allowances(node: int) -> list[float]:
        return list(rule.allowance_s[rule.candidates(node)] * graph.hops[node])

    @cache
    def choose(
        node: int, used: frozenset[int], passing: int, asked: float
    ) -> list[tuple[int, float]]:
        rows = frozenset(k for k in rule.candidates(node).tolist() if graph.links.target[k] in used)
        choice = rule.choose(node, rows, passing, asked)
        targets = graph.links.target[list(choice.links)].tolist()
        return list(zip(targets, choice.shares, strict=True))

    return lambda node, used, left_s, asked: choose(
        node, used, bisect_right(allowances(node), left_s), asked
    )


def _per_hop(graph: Graph, source: int, options: Options) -> Plan:
    rule = Rule(graph, options)
    journey = trace(rule, source, options.max_delay_s, options.reliability)
    copies = sorted(journey.copies, key=lambda copy: copy.way[-1])
    plan = replace(
        _plan(graph, source, [copy.way for copy in copies]),
        figures={
            "route_turn": tuple(copy.turn for copy in copies),
            "route_reliability": tuple(copy.asked for copy in copies),
            "route_qualified": tuple(copy.qualified for copy in copies),
        },
    )
    if not journey.in_time:
        return _refused(plan, advice.no_copy_in_time(rule, source, options, journey))
    tally = _simulated(partial(routers.per_hop, rule), graph, source, options)
    god = _simulated(routers.god, graph, source, options)
    measured = {
        **_figures(tally),
        "no_set_qualified": tally.short / tally.packets,
        "god_on_time": god.in_time / god.packets,
    }
    return replace(plan, figures={**measured, **plan.figures})


def _end_to_end(graph: Graph, source: int, options: Options) -> Plan:
    found = Search(graph, source).fewest(options.max_delay_s, options.reliability)
    steps = [way[: end + 1] for way in found.ways for end in range(len(way))]
    plan = _plan(graph, source, steps, "optimal" if found.proved else "feasible")
    searched = {"exhaustive": found.exhaustive}
    if not found.enough:
        reason = advice.too_few_paths(graph, source, options, found)
        return _refused(replace(plan, figures=searched), reason)
    tally = _simulated(partial(routers.along, found.ways), graph, source, options)
    return replace(plan, figures={**_figures(tally), **searched})


def _simulated(router: Router, graph: Graph, source: int, options: Options) -> Tally:
    tally, told = Tally(), progress.Count("Simulating packets", options.trials)
    asked = options.max_delay_s, options.reliability
    for batch in batches(graph, source, *asked, options.trials, options.seed):
        tally.add(batch.limit_s, router(batch))
        told.tell(tally.packets)
    return tally


def _figures(tally: Tally) -> dict[str, Figure]:
    metrics = tally.metrics()
    value, low, high = metrics.pop("on_time")
    others = {name: each.value for name, each in metrics.items() if not math.isnan(each.value)}
    return {"on_time": value, "on_time_interval": (low, high), **others}


def _plan(graph: Graph, source: int, ways: Sequence[Way], status: Status = "feasible") -> Plan:
    """A route for the last link of each way, and a path for each way that ends at a sink."""
    nodes, links = graph.site.nodes, graph.links
    rows = np.array(sorted(way[-1] for way in ways), np.intp)
    senders = links.source[rows]
    paths = (
        Path(
            tuple(nodes.id[[source, *links.target[list(way)]]]),
            graph.delay_s(way),
            packets=1.0,
            reliability=graph.reliability(way),
        )
        for way in ways
        if nodes.is_sink[links.target[way[-1]]]
    )
    return Plan(
        graph.site,
        "mcmp",
        status,
        lifetime_s=math.inf,
        bound_s=math.inf,
        unreachable=tuple(nodes.id[np.isinf(graph.hops)]),
        flows=Flows(
            senders,
            links.target[rows],
            np.full(len(rows), nodes.rate_bps[source]),  # every route carries a copy of it all
            1 / np.bincount(senders)[senders],
        ),
        paths=tuple(sorted(paths, key=lambda path: path.delay_s)),
    )


def _refused(plan: Plan, reason: str) -> Plan:
    """The routes stay, since they show the checker and the user how far the packet gets."""
    return replace(plan, status="infeasible", lifetime_s=0.0, bound_s=0.0, reason=reason)


MCMP = Planner(
    "One source's packets, in time and reliably, over several paths.",
    solve,
    Options,
    kind=Kind(
        "multipath", check, presenter.present, ("paths",), MultipathDetails, for_lifetime=False
    ),
)

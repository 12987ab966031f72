"""The promises of a plan with one parent for each node."""

import math
from itertools import product

import numpy as np

from wsnplan.model.fields import Indices, Mask
from wsnplan.model.plan import Plan
from wsnplan.verify.energy import costs, net_w, standing_parts, usable_ends
from wsnplan.verify.hop_bound import fewest_hops
from wsnplan.verify.routing import check_unreachable
from wsnplan.verify.steady import check_steady_flows
from wsnplan.verify.terms import included, node_name, require, require_all

_MOST_TREES, _MOST_NODES = 50_000, 24  # up to these, a full search is confirmed by trying all


def check_tree(plan: Plan) -> None:
    if "least_hops" in plan.figures:
        check_too_few_hops(plan)
        return
    check_steady_flows(plan)
    if plan.status != "infeasible":
        check_parents(plan)
        if plan.figures.get("exhaustive") and plan.status != "optimal":
            _check_all_trees(plan)


def check_too_few_hops(plan: Plan) -> None:
    require(plan.status == "infeasible" and plan.reason, "it names a least hop limit for no reason")
    check_unreachable(plan)
    least = fewest_hops(plan.site)[plan.site.nodes.rate_bps > 0].max(initial=0)
    require(
        plan.options.get("max_hops", math.inf) < least == plan.figures["least_hops"],
        f"it is called infeasible, yet the nodes need {least} hops",
    )


def check_parents(plan: Plan) -> tuple[Indices, Indices]:
    """For routes known to have no loop. Returns each node's parent, or -1, and its hops."""
    site, flows, nodes = plan.site, plan.flows, plan.site.nodes
    routes = list(zip(nodes.id[flows.source], nodes.id[flows.target], strict=True))
    require(
        len(routes) == len(plan.parents) and dict(routes) == plan.parents,
        "the parents are not the routes, one for each node",
    )
    parent = np.full(len(nodes), -1)
    parent[flows.source] = flows.target
    hops = _climb(parent, np.arange(len(nodes)))[0]
    worst, limit = hops[nodes.rate_bps > 0].max(initial=0), plan.options.get("max_hops", math.inf)
    require(worst <= limit, f"a path has {worst} hops, over the limit of {limit}")
    require(plan.figures.get("worst_hops") == worst, f"its longest path has {worst} hops")
    names = [name for pair in plan.fallbacks.items() for name in pair]
    require(all(name in nodes.index for name in names), "a fallback names no node")
    node, other = np.array([nodes.index[name] for name in names], np.intp).reshape(-1, 2).T
    costs(site, node, other)
    reaches = included(plan)[other] & ~nodes.is_leaf[other] & ~_climb(parent, other, node)[1]
    require_all(
        reaches & (parent[node] >= 0) & (other != parent[node]),
        lambda k: f"the fallback of {node_name(site, node[k])} is no other way to a sink",
    )
    return parent, hops


def _climb(parent: Indices, start: Indices, watch: Indices | None = None) -> tuple[Indices, Mask]:
    """The hops from each start to its sink, and whether the way meets that node of `watch`."""
    at, hops, meets = start.copy(), np.zeros(len(start), np.intp), np.zeros(len(start), bool)
    going = np.arange(len(start))
    while len(going):
        if watch is not None:
            meets[going] |= at[going] == watch[going]
        going = going[parent[at[going]] >= 0]
        at[going], hops[going] = parent[at[going]], hops[going] + 1
    return hops, meets


def _check_all_trees(plan: Plan) -> None:
    """Tries every choice of parents at once, where there are few enough."""
    site, nodes, inside = plan.site, plan.site.nodes, included(plan)
    senders = np.flatnonzero(inside & ~nodes.is_sink)
    if site.all_pairs and len(nodes) > _MOST_NODES:
        return
    source, target = usable_ends(site)
    source, target = source[inside[target]], target[inside[target]]
    exits_of = np.bincount(source, minlength=len(nodes))[senders].tolist()
    if len(senders) > _MOST_NODES or not 1 < math.prod(exits_of) <= _MOST_TREES:
        return
    choices = np.array(list(product(*(np.flatnonzero(source == node) for node in senders))))
    trees, cost = np.arange(len(choices)), costs(site, source, target)
    exits = np.full((len(choices), len(nodes)), -1)
    exits[:, senders] = choices
    flow, good = np.zeros(exits.shape), np.ones(len(choices), bool)
    for origin in senders:
        at, most = np.full(len(choices), origin), plan.options.get("max_hops", len(senders))
        for _ in range(min(most, len(senders)) if nodes.rate_bps[origin] else len(senders)):
            flow[trees, at] += nodes.rate_bps[origin]
            at = np.where(nodes.is_sink[at], at, target[exits[trees, at]])
        good &= nodes.is_sink[at]
    flow = flow[:, senders]
    good &= np.all(flow <= cost.bandwidth[choices], axis=1)
    power = np.tile(net_w(standing_parts(site)), (len(choices), 1))
    power[:, senders] += flow * cost.sender[choices]
    np.add.at(power, (trees[:, None], target[choices]), flow * cost.receiver[choices])
    drain = (power[:, senders] / nodes.energy_j[senders]).max(axis=1)[good].min(initial=math.inf)
    require(
        drain * plan.lifetime_s >= 1 - 1e-5,
        f"its search is called full, yet another tree lasts {1 / max(drain, 1e-300):.12g} s",
    )

"""The proof that a plan is rightly called infeasible."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Indices, Mask
from wsnplan.model.plan import Plan
from wsnplan.verify.energy import costs, usable
from wsnplan.verify.routing import check_routing, check_unreachable
from wsnplan.verify.terms import close, included, link_rows, require


def check_refused(plan: Plan) -> None:
    """What holds of any infeasible plan, whatever its proof."""
    require(plan.reason, "it is called infeasible with no reason")
    require(not len(plan.flows.source), "it is called infeasible, yet has routes")
    check_unreachable(plan)


def check_overload(plan: Plan, *, loops: bool = False) -> None:
    site, overload = plan.site, plan.overload
    check_refused(plan)
    senders = included(plan) & ~site.nodes.is_sink
    if overload is None:
        require(plan.unreachable and not senders.any(), "it is called infeasible with no proof")
        return
    source, target = np.array(sorted(set(overload.links)), np.intp).reshape(-1, 2).T
    capacity = costs(site, source, target).bandwidth.sum()
    if overload.routing is None:
        require(len(source), "no link is named as overloaded")
        needed = site.nodes.rate_bps[senders & _cut_off(site, source, target)].sum()
    else:
        flows, size = overload.routing, len(site.nodes)
        check_routing(plan, flows, loops=loops)
        named = np.isin(flows.source * size + flows.target, source * size + target)
        needed = flows.rate_bps[named].sum()
    require(
        close(overload.needed_bps, needed).all() and needed > capacity,
        f"the links called overloaded must carry {needed:.12g} b/s and can carry {capacity:.12g}",
    )


def _cut_off(site: Deployment, source: Indices, target: Indices) -> Mask:
    """The nodes that reach no sink once these links are gone."""
    nodes, size = site.nodes, len(site.nodes)
    if site.all_pairs:
        dense = np.outer(~nodes.is_leaf, ~nodes.is_sink)
        dense[target, source] = False
        inward = sparse.csr_array(dense)
    else:
        links, kept = site.link_table, usable(site)
        kept[link_rows(site, source, target)] = False
        ends = links.target[kept], links.source[kept]
        inward = sparse.csr_array((np.ones(kept.sum()), ends), (size, size))
    hops = csgraph.dijkstra(inward, indices=np.flatnonzero(nodes.is_sink), min_only=True)
    return np.asarray(np.isinf(hops))

"""Distances over paths of few hops, which turn the usual proofs into proofs under a hop limit."""

from collections.abc import Callable

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import LinkPrices, Plan
from wsnplan.verify.energy import (
    attempt_j,
    costs,
    hearing_j,
    priced_lengths,
    usable_ends,
)
from wsnplan.verify.terms import included

# From the distances within some hops to each node's best distance through one more.
_Step = Callable[[Floats], Floats]


def distances_within(
    hops: int, site: Deployment, price: Floats, tolled: LinkPrices, toll: Floats
) -> Floats:
    """Each node's least priced cost of a bit to a sink in that many hops; 0 if it has no data."""
    step = (_all_pairs_step if site.all_pairs else _listed_step)(site, price, tolled, toll)
    distance = np.where(site.nodes.is_sink, 0.0, np.inf)
    for _ in range(hops):
        before, distance = distance, np.minimum(distance, step(distance))
        if np.array_equal(before, distance):
            break
    return np.where(site.nodes.rate_bps > 0, distance, 0)


def fewest_hops(site: Deployment) -> Indices:
    """Each node's hops to a sink, and 0 where there is no way."""
    reached = site.nodes.is_sink.copy()
    if site.all_pairs:
        return (~reached).astype(np.intp)
    source, target = usable_ends(site)
    hops = np.zeros(len(reached), np.intp)
    while len(new := source[reached[target] & ~reached[source]]):
        hops[new], reached[new] = hops.max() + 1, True
    return hops


def proves_overload(plan: Plan, hops: int) -> bool:
    """Whether, within that many hops, the traffic must pay more toll than full links collect."""
    site, tolled, inside = plan.site, plan.link_prices, included(plan)
    toll = tolled.price_s_per_bps
    if not np.all(np.isfinite(toll) & (toll > 0)):
        return False
    collected = np.sum(toll * costs(site, tolled.source, tolled.target).bandwidth)
    distance = distances_within(hops, site, np.zeros(len(inside)), tolled, toll)
    return bool(np.sum(site.nodes.rate_bps[inside] * distance[inside]) > collected)


def _listed_step(site: Deployment, price: Floats, tolled: LinkPrices, toll: Floats) -> _Step:
    links, length = site.link_table, priced_lengths(site, price, tolled, toll)

    def step(distance: Floats) -> Floats:
        best = np.full(len(distance), np.inf)
        np.minimum.at(best, links.source, length + distance[links.target])
        return best

    return step


def _all_pairs_step(site: Deployment, price: Floats, tolled: LinkPrices, toll: Floats) -> _Step:
    size = len(price)

    def step(distance: Floats) -> Floats:
        best = np.full(size, np.inf)
        for relay in np.flatnonzero(np.isfinite(distance) & ~site.nodes.is_leaf).tolist():
            into = tolled.target == relay
            via = price * attempt_j(site, slice(None), relay)
            via += np.bincount(tolled.source[into], toll[into], size)
            onward = distance[relay] + price[relay] * hearing_j(site, slice(None), relay)
            np.minimum(best, via + onward, out=best)
        return best

    return step

"""The proof that no routing outlives `bound_s`.

Put any price w ≥ 0 on a joule at each node, and any toll ≥ 0 on a bit over each link. Every bit
then costs at least its source's shortest distance to a sink, and tolls can take in no more than
toll · bandwidth a second. So the batteries, worth Σ w · energy, are spent at no less than

    Σ rate · distance + Σ w · (the power that no routing saves) − Σ toll · bandwidth

a second, whatever the routing. The plan's own prices make this tight.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import OPTIMAL_GAP, LinkPrices, Plan
from wsnplan.verify.energy import (
    attempt_j,
    costs,
    hearing_j,
    net_w,
    priced_lengths,
    standing_parts,
)
from wsnplan.verify.terms import (
    check_status,
    close,
    included,
    node_name,
    prices,
    require,
    require_all,
    to_sinks,
)

_TOLERANCE = OPTIMAL_GAP / 10
_TABLE_NODES = 700
_DIGITS = 1e-14  # the relative error of a long sum

# Each node's distance to a sink, from the nodes' prices, the tolled links and their tolls.
Distances = Callable[[Deployment, Floats, LinkPrices, Floats], Floats]


def check_bound(plan: Plan, distances: Distances | None = None) -> None:
    """With `distances` over only some paths, the bound is on the routings that keep to those."""
    nodes, price = plan.site.nodes, prices(plan)
    require_all(
        (price == 0) | ((price > 0) & np.isfinite(price) & nodes.on_battery),
        lambda i: f"{node_name(plan.site, i)} cannot have the price {price[i]:g}",
    )
    link_price = plan.link_prices.price_s_per_bps
    require(np.all(np.isfinite(link_price) & (link_price >= 0)), "a link's price is not 0 or more")
    worth = float(np.sum(price[nodes.on_battery] * nodes.energy_j[nodes.on_battery]))
    bound = math.inf
    if worth > 0:
        spending = _least_spending(plan, price, link_price / worth, distances)
        # Only at this scale is a price the lifetime that one more joule buys.
        # What is left after a harvest is only as exact as the harvest's last digits.
        blur = _DIGITS * float(price @ nodes.harvest_w)
        require(
            abs(spending - 1) <= _TOLERANCE + blur and blur < 0.5,
            f"the prices are {spending:.9g} times their due",
        )
        bound = worth / (spending + np.clip(1 - spending, -blur, blur))
    require(
        close(plan.bound_s, bound, _TOLERANCE).all(),
        f"the prices prove a bound of {bound:.12g} s, not {plan.bound_s:.12g}",
    )
    check_status(plan.status, plan.lifetime_s, bound)


def least_added_j(
    plan: Plan, seconds: float, price: Floats, tolls: LinkPrices, distances: Distances | None = None
) -> tuple[float, float]:
    """Energy without which the plan's network cannot last this long, and the proof's tolerance.

    Lasting spends seconds · spending of the batteries' worth, and an added joule adds its price to
    that worth, less what it leaks meanwhile. Any prices prove a bound once that is held to 1.
    """
    nodes = plan.site.nodes
    price = np.where(nodes.on_battery & included(plan), np.maximum(price, 0), 0)
    kept = 1 - seconds * standing_parts(plan.site)["self_discharge"] / nodes.energy_j
    price /= np.maximum(price * kept, 1)
    toll = np.maximum(tolls.price_s_per_bps, 0)
    spent = seconds * _least_spending(replace(plan, link_prices=tolls), price, toll, distances)
    worth = float(np.sum(price[price > 0] * nodes.energy_j[price > 0]))
    # Beside its own leak, a battery that must last a little longer needs disproportionately more.
    return max(spent - worth, 0), OPTIMAL_GAP * (spent + max(spent - worth, 0) * price.max())


def _least_spending(plan: Plan, price: Floats, toll: Floats, distances: Distances | None) -> float:
    site, tolled, inside = plan.site, plan.link_prices, included(plan)
    rate = site.nodes.rate_bps
    bandwidth = costs(site, tolled.source, tolled.target).bandwidth
    distances = distances or (_all_pairs_distances if site.all_pairs else _listed_distances)
    delivery = np.sum(rate[inside] * distances(site, price, tolled, toll)[inside])
    standing = np.sum(price * net_w(standing_parts(site)))
    return float(delivery + standing - np.sum(toll[toll > 0] * bandwidth[toll > 0]))


def _listed_distances(site: Deployment, price: Floats, tolled: LinkPrices, toll: Floats) -> Floats:
    return to_sinks(site, priced_lengths(site, price, tolled, toll))


def _all_pairs_distances(
    site: Deployment, price: Floats, tolled: LinkPrices, toll: Floats
) -> Floats:
    """Dijkstra's method on the complete graph, with each node's links costed as it is settled."""
    nodes, size = site.nodes, len(site.nodes)
    distance = np.where(nodes.is_sink, 0.0, np.inf)
    settled = np.where(nodes.is_leaf, np.inf, 0)  # added to the distances, to hide those done
    tolled_targets = set(tolled.target.tolist())

    def lengths(target: int | Indices) -> Floats:
        sending = price * attempt_j(site, slice(None), target)
        return np.asarray(sending + price[target] * hearing_j(site, slice(None), target))

    # Few enough are quicker to cost all at once.
    table = lengths(np.arange(size)[:, None]) if size <= _TABLE_NODES else None
    for _ in range(size - nodes.is_leaf.sum()):
        nearest = int((distance + settled).argmin())
        settled[nearest] = np.inf
        via = distance[nearest] + (lengths(nearest) if table is None else table[nearest])
        if nearest in tolled_targets:
            into = tolled.target == nearest
            via += np.bincount(tolled.source[into], toll[into], size)
        np.minimum(distance, via, out=distance)
    return distance

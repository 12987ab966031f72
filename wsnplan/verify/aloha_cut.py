"""The minimum-cut proof: no routing under ALOHA outlives `bound_s`, or none fits at all.

A lifetime caps each node's load. Count the nodes and links of the cut that a bit must cross on its
best way to a sink: the traffic, counted so, has to fit in their capacities. The same holds with
any weights in place of the count, and lossy links need that.
"""

import math

import numpy as np

from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.verify.aloha_model import Spending
from wsnplan.verify.energy import costs, usable
from wsnplan.verify.terms import (
    check_status,
    close,
    included,
    link_rows,
    node_name,
    prices,
    require,
    require_all,
    to_sinks,
)

_TOLERANCE = OPTIMAL_GAP / 200


def check_jam(plan: Plan) -> None:
    weight = _weights(plan)
    needed = _needed(plan, weight)
    carried = _carried(plan, weight, np.full(len(weight), plan.site.radio.bitrate_bps / 2))
    require(carried < needed, f"the cut must carry {needed:.12g} and can carry {carried:.12g}")
    require(
        close(plan.figures.get("fitting_share", math.nan), carried / needed).all(),
        f"the cut lets {carried / needed:.12g} of the traffic through, not the share stated",
    )


def check_cut(plan: Plan, spending: Spending) -> None:
    nodes, weight, bound = plan.site.nodes, _weights(plan), plan.bound_s
    battery = np.where(nodes.on_battery & included(plan), nodes.energy_j, np.inf)
    require(plan.lifetime_s <= bound, f"it outlives its bound of {bound:.12g} s")
    check_status(plan.status, plan.lifetime_s, bound)
    price = prices(plan)
    require_all(
        (price == 0) | ((price > 0) & np.isfinite(battery) & math.isfinite(bound)),
        lambda i: f"{node_name(plan.site, i)} cannot have the price {price[i]:g}",
    )
    if math.isinf(bound):
        return
    budget = battery / (bound * (1 + _TOLERANCE))
    rows, capacity = np.flatnonzero(weight + price), np.zeros(len(nodes))
    capacity[rows] = _capacity(spending.take(rows), budget[rows])
    idles_away = spending.standing > budget
    if not idles_away.any():
        needed, carried = _needed(plan, weight), _carried(plan, weight, capacity)
        require(
            carried < needed,
            f"the cut does not prove the bound of {bound:.12g} s: just past it, "
            f"the cut must carry {needed:.12g} and can carry {carried:.12g}",
        )
    worth = np.sum(price[price > 0] * battery[price > 0])
    require(
        close(worth, bound, OPTIMAL_GAP).all(), f"the prices value the batteries at {worth:g} s"
    )
    _check_prices(plan, spending, np.flatnonzero((price > 0) & ~idles_away), price, capacity)


def _check_prices(
    plan: Plan, spending: Spending, rows: Indices, price: Floats, capacity: Floats
) -> None:
    """A node's weight is the price of the joules that one more b/s would take in a lifetime."""
    traffic = spending.take(rows)._replace(sensing=np.zeros(len(rows)), sleep=0.0)
    load = capacity[rows]
    step = 1e-7 * np.maximum(load, min(1, 1e-3 * plan.site.radio.bitrate_bps))
    marginal = (traffic.power(load + step) - traffic.power(load)) / step
    require_all(
        close(price[rows] * marginal * plan.bound_s, _weights(plan)[rows], 1e-2),
        lambda k: f"the price of {node_name(plan.site, rows[k])} does not follow from the cut",
    )


def _capacity(spending: Spending, budget_w: Floats) -> Floats:
    """By bisection, a load that is at or just above the most that each budget pays for."""
    high = np.full(len(budget_w), spending.radio.bitrate_bps / 2)
    spare, once = np.maximum(budget_w - spending.standing, 0), spending.attempt
    high = np.minimum(high, np.divide(spare, once, out=high.copy(), where=once > 0))
    finite = np.flatnonzero(np.isfinite(high))
    spending, budget_w = spending.take(finite), budget_w[finite]
    low, top = np.zeros(len(finite)), high[finite]
    for _ in range(100):
        middle = (low + top) / 2
        too_much = spending.power(middle) > budget_w
        low, top = np.where(too_much, low, middle), np.where(too_much, middle, top)
    high[finite] = top
    return np.asarray(high)


def _weights(plan: Plan) -> Floats:
    given = plan.figures.get("cut")
    weight = np.array(given if isinstance(given, tuple) else ())
    require(len(weight) == len(plan.site.nodes), "the cut is not a weight for each node")
    both = np.append(weight, plan.link_prices.price_s_per_bps)
    require(np.all(np.isfinite(both) & (both >= 0)), "a weight of the cut is not 0 or more")
    return weight


def _carried(plan: Plan, weight: Floats, capacity: Floats) -> float:
    tolled, toll = plan.link_prices, plan.link_prices.price_s_per_bps
    bandwidth = costs(plan.site, tolled.source, tolled.target).bandwidth
    by_links = np.sum(toll[toll > 0] * bandwidth[toll > 0])
    return float(np.sum(weight[weight > 0] * capacity[weight > 0]) + by_links)


def _needed(plan: Plan, weight: Floats) -> float:
    site, nodes, tolled = plan.site, plan.site.nodes, plan.link_prices
    if site.all_pairs:  # whatever else a bit crosses, it leaves its source
        distance = np.where(nodes.is_sink, 0, weight)
    else:
        links = site.link_table
        length = weight[links.source] / links.reliability
        np.add.at(length, link_rows(site, tolled.source, tolled.target), tolled.price_s_per_bps)
        distance = to_sinks(site, np.where(usable(site), length, np.inf))
    nearest = [min(distance[nodes.index[name]] for name in each.sensors) for each in site.events]
    distance = np.append(distance, nearest)
    rate = np.append(nodes.rate_bps, [event.rate_bps for event in site.events])
    return float(np.sum(rate[np.isfinite(distance)] * distance[np.isfinite(distance)]))

"""The proofs that no schedule outlives `bound_s`, and that no tree delivers more.

At any prices, a packet that arrives costs at least its source's distance to a sink, where a link's
length is the attempts for each packet that crosses it. Those that may be lost cost nothing.
"""

import math

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.verify.energy import (
    answers,
    attempt_j,
    net_w,
    standing_parts,
    under_schedule,
    usable,
    usable_ends,
)
from wsnplan.verify.terms import check_status, close, distances_from, prices, require
from wsnplan.verify.tsch.slotframe import Slotframe, packets_per_s


def check_bound(plan: Plan, frame: Slotframe) -> None:
    site, nodes = under_schedule(plan.site), plan.site.nodes
    price = prices(plan)
    require(np.all((price == 0) | ((price > 0) & nodes.on_battery)), "a price is on no battery")
    bound = math.inf
    if price.any():
        source, target, there, back, own = _links(site)
        joules, bits, rate = frame.joules, frame.packet_bits.min(), frame.packets_per_s
        send = joules["send"][source] + bits * attempt_j(site, source, target, own)
        hear = there * (joules["receive"] + bits * frame.hear_bit_j)[target]
        hear += (1 - there) * joules["idle"][target]
        attempts = _sum_of_powers(1 - there * back, frame.tries)
        attempts /= there * _sum_of_powers(1 - there, frame.tries)
        lengths = attempts * (price[source] * send + price[target] * hear)
        distance = _distances(site, source, target, lengths)[rate > 0]
        spending = rate[rate > 0] @ distance + price @ net_w(standing_parts(site))
        spending -= (1 - plan.options["delivery"]) * rate.sum() * distance.max(initial=0)
        require(spending > 0, "its prices prove no bound")
        bound = float(price[price > 0] @ nodes.energy_j[price > 0] / spending)
    require(
        close(plan.bound_s, bound, OPTIMAL_GAP).all(),
        f"the prices prove a bound of {bound:.12g} s, not {plan.bound_s:.12g}",
    )
    check_status(plan.status, plan.lifetime_s, bound)


def most_delivery(plan: Plan) -> float:
    """With each node on its own most reliable way."""
    source, target, there, *_ = _links(plan.site)
    lost = -np.log(np.minimum(there * _sum_of_powers(1 - there, plan.options["retries"] + 1), 1))
    rate = packets_per_s(plan)
    return float(rate @ np.exp(-_distances(plan.site, source, target, lost)) / rate.sum())


def _links(site: Deployment) -> tuple[Indices, Indices, Floats, Floats, Floats]:
    """The ends of the usable links, their chances there and back, and their own cost of a bit."""
    links, (source, target) = site.link_table, usable_ends(site)
    if site.all_pairs:
        each = np.ones(len(source))
        return source, target, each, each, np.nan * each
    rows = np.flatnonzero(usable(site))
    return source, target, links.reliability[rows], answers(site, rows), links.tx_j_per_bit[rows]


def _sum_of_powers(base: Floats, terms: int) -> Floats:
    total = np.zeros(len(base))
    for _ in range(terms):
        total = 1 + base * total
    return total


def _distances(site: Deployment, source: Indices, target: Indices, lengths: Floats) -> Floats:
    return distances_from(site.nodes.is_sink, target, source, np.maximum(lengths, 0))

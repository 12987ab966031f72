"""The proofs that a transfer is the cheapest, is nearly the quickest, or cannot be made.

Put any prices on the batteries, on the links' shares, and on the links' slots. No schedule within
the limits pays more than all of them are worth, and each packet pays at least the price of the
cheapest way through the slots. So packets · cheapest ≤ worth, for any schedule at all.
"""

import math

import numpy as np

from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.verify.terms import BrokenPromise, close, number, require
from wsnplan.verify.transfer_terms import NEARLY, Slots, Terms


def check_least_energy(plan: Plan, terms: Terms) -> None:
    """With each link's joules added to its price, energy ≥ packets · cheapest − worth."""
    energy_j, bound_j = number(plan, "energy_j"), number(plan, "energy_bound_j")
    grid = terms.grid(number(plan, "slot_s"))
    tolls = _Tolls(plan, terms, grid)
    lengths = tolls.of_links + terms.send_j + terms.receive_j

    def proves(cheapest: float) -> bool:
        return bound_j <= max(terms.packets * cheapest - tolls.worth, 0) + 1e-8 * energy_j

    require(
        proves(tolls.cheapest_at_leisure(lengths)) or proves(tolls.cheapest(lengths, grid)),
        f"the prices do not prove that {bound_j:.12g} J are needed",
    )
    require(
        plan.status != "optimal" or energy_j <= bound_j * (1 + OPTIMAL_GAP),
        "it is called optimal, but spends more than its bound",
    )


def check_least_delay(plan: Plan, terms: Terms) -> None:
    """The packets do not fit before the bound: in the slots asked for, or else in any."""
    delay_s, bound_s = number(plan, "delay_s"), number(plan, "delay_bound_s")
    ratio = delay_s / bound_s if bound_s > 0 else math.inf
    require(close(number(plan, "ratio"), ratio).all(), f"the ratio is {ratio:.12g}")
    require(
        plan.status != "optimal" or ratio <= 1 + OPTIMAL_GAP,
        "it is called optimal, but ends after its bound",
    )
    require(bound_s <= delay_s, "the bound is past the delay")
    slot_s = number(plan, "proof_slot_s")
    require(
        0 < slot_s == plan.options.get("slot_s", slot_s) < math.inf,
        "its proof_slot_s is no slot, or not the one asked for",
    )
    if bound_s <= terms.min_delay_s * (1 + NEARLY):
        _Tolls(plan, terms, None)  # the window proves it, but what prices there are must be sound
        _check_first_slot(plan, slot_s)
        return
    is_cut = terms.min_delay_s and bound_s == delay_s  # in a window, longer slots can end sooner
    require(
        is_cut or close(np.rint(bound_s / slot_s) * slot_s, bound_s).all(),
        "the bound is no whole number of its proof_slot_s",
    )
    last = math.ceil(bound_s / slot_s * (1 - NEARLY)) - 1
    if "slot_s" in plan.options:
        grid = terms.grid(slot_s)._replace(last=last)
    else:
        grid = terms.lenient_grid(slot_s, last)
    require(
        _most_packets(plan, terms, grid) < terms.packets * (1 - NEARLY),
        f"the prices do not prove that {bound_s:.12g} s are needed",
    )


def _check_first_slot(plan: Plan, slot_s: float) -> None:
    """Where the window is the bound, `proof_slot_s` is the slot that the search began to halve.

    A deadline and the paper's method may choose the schedule's slot afresh.
    """
    if "max_delay_s" not in plan.options and plan.options.get("method") != "paper":
        halvings = max(round(math.log2(slot_s) - math.log2(number(plan, "slot_s"))), 0)
        require(
            close(math.ldexp(slot_s, -halvings), number(plan, "slot_s")).all(),
            "its slot is not its proof_slot_s, or that halved some times",
        )


def check_refusal(plan: Plan, terms: Terms) -> None:
    """Fewer packets fit than were asked for: by the deadline if there is a slot, or else ever.

    Two refusals have no such proof, and say so in their reasons: that only divided packets fit,
    and that the paper's method gives up a request which can be met.
    """
    require(plan.reason and not plan.schedule, "a refusal needs a reason, and has no schedule")
    if "proof" not in plan.figures and (terms.whole or plan.options.get("method") == "paper"):
        return
    grid = None
    if "slot_s" in plan.figures:
        slot_s = number(plan, "slot_s")
        require(
            0 < slot_s == plan.options.get("slot_s", slot_s), "the slot is not the one asked for"
        )
        require(terms.max_delay_s < math.inf, "it is refused for a deadline that it does not have")
        grid = terms.grid(slot_s)
    most, claimed = _most_packets(plan, terms, grid), number(plan, "most_packets")
    require(most < terms.packets * (1 - NEARLY), "the prices do not prove that it cannot be met")
    require(
        abs(most - claimed) <= OPTIMAL_GAP * terms.packets,
        f"the prices allow {most:.12g} packets, not {claimed:.12g}",
    )


def _most_packets(plan: Plan, terms: Terms, grid: Slots | None) -> float:
    tolls = _Tolls(plan, terms, grid)
    lengths = tolls.of_links
    cheapest = tolls.cheapest(lengths, grid) if grid else tolls.cheapest_at_leisure(lengths)
    return tolls.worth / cheapest if cheapest > 0 else math.inf


class _Tolls:
    def __init__(self, plan: Plan, terms: Terms, grid: Slots | None) -> None:
        numbers, size = plan.figures.get("proof"), len(terms.battery_j)
        if not isinstance(numbers, tuple) or len(numbers) % 4:
            raise BrokenPromise("the proof is missing")
        table = np.reshape(numbers, (-1, 4))
        require(
            np.isfinite(table).all()
            and (table >= [0, -1, -1, 0]).all()
            and (table[:, :2] < size).all(),
            "the proof has a negative price, or one for no node",
        )
        (source, target, slot), price = table[:, :3].astype(np.intp).T, table[:, 3]
        on_node, timed = target < 0, (target >= 0) & (slot >= 0) & (grid is not None)
        on_link = (target >= 0) & (slot < 0)
        joule = np.bincount(source[on_node], price[on_node], size)
        shares = terms.between(source[on_link], target[on_link])
        self.terms, self.slot, self.price = terms, slot[timed], price[timed]
        self.link = terms.between(source[timed], target[timed])
        self.of_links: Floats = (
            np.bincount(shares, price[on_link], len(terms.source))
            + joule[terms.source] * terms.send_j
            + joule[terms.target] * terms.receive_j
        )
        self.worth = float(
            joule[joule > 0] @ terms.battery_j[joule > 0]
            + price[on_link].sum() * terms.link_limit
            + (self.price @ grid.capacity[self.link] if grid else 0)
        )

    def cheapest_at_leisure(self, lengths: Floats) -> float:
        terms = self.terms
        links = np.arange(len(lengths) if terms.link_limit else 0)
        return float(terms.to_sinks(links, lengths[links])[terms.origin])

    def cheapest(self, lengths: Floats, grid: Slots) -> float:
        """Works back from the last slot: `onward[t, node]` is the least price from there."""
        terms, links = self.terms, self._in_time(grid)
        if not len(links) or grid.first > grid.last:
            return math.inf
        last, lag = int(grid.last), grid.lag[links].astype(np.intp)
        tolled = np.isin(self.link, links)
        nodes, ends = np.unique([terms.source[links], terms.target[links]], return_inverse=True)
        source, target = ends.reshape(2, -1)
        senders, starts = np.unique(source, return_index=True)
        sinks = terms.site.nodes.is_sink[nodes]
        onward = np.full((last + 2, len(nodes)), np.inf)
        for slot in range(last, -1, -1):
            now = tolled & (self.slot == slot)
            cost = lengths[links]
            np.add.at(cost, np.searchsorted(links, self.link[now]), self.price[now])
            here, then = onward[slot], np.minimum(slot + lag, last + 1)
            here[:] = onward[slot + 1]
            here[sinks] = 0 if slot >= grid.first else np.inf
            while True:  # more than one pass only where a hop takes no slot
                sending = np.minimum.reduceat(cost + onward[then, target], starts)
                gained = (sending < here[senders]).any()
                here[senders] = np.minimum(here[senders], sending)
                if not gained or lag.all():
                    break
        return float(onward[0, np.searchsorted(nodes, terms.origin)])

    def _in_time(self, grid: Slots) -> Indices:
        terms = self.terms
        links = np.flatnonzero((grid.capacity > 0) & (terms.link_limit > 0))
        lag = grid.lag[links]
        before, after = terms.from_origin(links, lag), terms.to_sinks(links, lag)
        quick: Indices = links[
            before[terms.source[links]] + lag + after[terms.target[links]] <= grid.last
        ]
        return quick

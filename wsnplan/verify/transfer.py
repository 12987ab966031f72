"""Replays a transfer's schedule, and recomputes everything that its plan says of it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from wsnplan.model.plan import Plan
from wsnplan.model.words import quoted
from wsnplan.verify.terms import close, included, link_name, node_name, number, require, require_all
from wsnplan.verify.transfer_proofs import check_least_delay, check_least_energy, check_refusal
from wsnplan.verify.transfer_terms import SLACK, Terms


def check_transfer(plan: Plan, *, soonest: bool) -> None:
    """The transfer that ends `soonest`, or else the cheapest that meets its deadline."""
    terms = Terms(plan)
    require(
        np.array_equal(included(plan), terms.reaches_a_sink()),
        "the nodes called unreachable are not those with no way to a sink",
    )
    if plan.status == "infeasible":
        check_refusal(plan, terms)
        return
    replay = _Replay(plan, terms)
    replay.check_limits()
    replay.check_movement()
    replay.check_energy()
    replay.check_paths()
    replay.check_routes()
    (check_least_delay if soonest else check_least_energy)(plan, terms)


class _Replay:
    def __init__(self, plan: Plan, terms: Terms) -> None:
        self.plan, self.terms, self.slot_s = plan, terms, number(plan, "slot_s")
        require(plan.schedule, "there is no schedule")
        require(
            0 < self.slot_s == plan.options.get("slot_s", self.slot_s),
            "the slot is not the one asked for",
        )
        self.link = terms.named([(each.source, each.target) for each in plan.schedule])
        self.slot = np.array([each.slot for each in plan.schedule])
        self.packets = np.array([each.packets for each in plan.schedule], float)
        require(
            ((self.slot >= 0) & (self.slot % 1 == 0) & (self.packets > 0)).all(),
            "a slot is not one of 0, 1, 2 …, or carries no packets",
        )
        self.grid = terms.grid(self.slot_s)
        self.arrival = self.slot + self.grid.lag[self.link]
        self.home = plan.site.nodes.is_sink[terms.target[self.link]]
        self.totals = np.bincount(self.link, self.packets, len(terms.source))
        self.dust = 1e-9 * terms.packets

    def _name(self, link: int) -> str:
        return link_name(self.plan.site, self.terms.source[link], self.terms.target[link])

    def _claims(self, name: str, actual: float, scale: float = 0.0) -> None:
        claimed = number(self.plan, name)
        require(
            abs(claimed - actual) <= 1e-9 * max(actual, scale),
            f"{name} is {actual:.12g}, not {claimed:.12g}",
        )

    def check_limits(self) -> None:
        link, packets, terms = self.link, self.packets, self.terms
        pairs = set(zip(link.tolist(), self.slot.tolist(), strict=True))
        require(len(pairs) == len(link), "a link is listed twice in one slot")
        require(not (terms.whole and (packets % 1).any()), "a packet is divided")
        require_all(
            packets <= self.grid.capacity[link] * (1 + SLACK) + self.dust,
            lambda k: f"{self._name(link[k])} is over its bandwidth in slot {self.slot[k]}",
        )
        require_all(
            self.totals <= terms.link_limit * (1 + SLACK) + self.dust,
            lambda k: f"{self._name(k)} carries {self.totals[k]:.12g} packets, over its share",
        )
        self._claims("worst_loss_packets", self.totals.max())

    def check_movement(self) -> None:
        """No node sends what it does not have yet, and all of it arrives inside the window."""
        terms, site = self.terms, self.plan.site
        source, target = terms.source[self.link].tolist(), terms.target[self.link].tolist()
        arrivals = zip(self.arrival.tolist(), target, self.packets.tolist(), strict=True)
        departures = zip(self.slot.tolist(), source, (-self.packets).tolist(), strict=True)
        held = np.zeros(len(site.nodes))
        held[terms.origin] = terms.packets
        for slot, node, change in sorted([*arrivals, *departures], key=lambda e: (e[0], -e[2])):
            held[node] += change
            if held[node] < -self.dust:
                require(False, f"{node_name(site, node)} sends more than it has in slot {slot:g}")
        require_all(
            (held <= self.dust) | site.nodes.is_sink,
            lambda row: f"{held[row]:.12g} packets never leave {node_name(site, row)}",
        )
        times, packets = self.arrival[self.home], self.packets[self.home]
        require(times.min() >= self.grid.first, "a packet arrives before the window opens")
        require(times.max() <= self.grid.last, "a packet arrives after the window closes")
        self._claims("delay_s", times.max() * self.slot_s)
        self._claims("buffer_packets", packets[times < times.max()].sum())

    def check_energy(self) -> None:
        terms, site, used = self.terms, self.plan.site, np.flatnonzero(self.totals)
        spent, dearest = np.zeros((2, len(site.nodes)))
        for ends, joules in ((terms.source, terms.send_j), (terms.target, terms.receive_j)):
            np.add.at(spent, ends[used], self.totals[used] * joules[used])
            np.maximum.at(dearest, ends[used], joules[used])
        require_all(
            spent <= terms.battery_j * (1 + SLACK) + self.dust * dearest,
            lambda row: f"{node_name(site, row)} spends {spent[row]:.12g} J, more than it has",
        )
        claimed = self.plan.figures.get("spent_j")
        require(
            isinstance(claimed, Mapping)
            and claimed.keys() == set(site.nodes.id[spent > 0])
            and close([claimed.get(name, 0) for name in site.nodes.id], spent).all(),
            "spent_j is not what the nodes spend",
        )
        self._claims("energy_j", spent.sum())
        require(
            math.isinf(self.plan.lifetime_s) and not len(self.plan.predictions.node),
            "a transfer cannot promise a lifetime",
        )

    def check_paths(self) -> None:
        """The paths add up to the schedule, and end when their last links deliver."""
        terms, nodes, paths = self.terms, self.plan.site.nodes, self.plan.paths
        carried = np.zeros(len(self.totals))
        ending = defaultdict(list)
        for path in paths:
            name, packets = f"the path {quoted(' → '.join(path.nodes))}", path.packets or 0
            require(len(set(path.nodes)) == len(path.nodes) > 1, f"{name} has a loop or no link")
            links = terms.named(list(pairwise(path.nodes)))
            require(
                terms.source[links[0]] == terms.origin and nodes.is_sink[terms.target[links[-1]]],
                f"{name} is not from the source to a sink",
            )
            require(packets > 0 and not (terms.whole and packets % 1), f"{name} has odd packets")
            carried[links] += packets
            waited = sum(terms.delay_s[link] + packets / terms.per_second[link] for link in links)
            require(
                math.isclose(path.store_and_forward_s or 0, waited),
                f"{name} takes {waited:.12g} s if each hop waits for all of it",
            )
            require(
                path.delay_s >= self.grid.lag[links].sum() * self.slot_s * (1 - 1e-9),
                f"{name} cannot be as quick as it says",
            )
            ending[links[-1]].append((path.delay_s, packets))
        require_all(
            close(carried, self.totals),
            lambda k: f"the paths and the schedule disagree on {self._name(k)}",
        )
        for link, ends in ending.items():
            times = self.arrival[self.link == link] * self.slot_s
            packets_then = self.packets[self.link == link]
            for delay_s, _ in ends:
                due = sum(count for time_s, count in ends if time_s <= delay_s)
                come = packets_then[times <= delay_s * (1 + 1e-9)].sum()
                require(
                    abs(times - delay_s).min() <= 1e-9 * delay_s and come >= due - self.dust,
                    f"a path over {self._name(link)} does not end at {delay_s:.12g} s",
                )
        delays = [path.delay_s for path in paths]
        self._claims("differential_delay_s", max(delays) - min(delays), max(delays))

    def check_routes(self) -> None:
        terms, flows, used = self.terms, self.plan.flows, np.flatnonzero(self.totals)
        packets, source = self.totals[used], terms.source[used]
        rate_bps = packets * self.plan.site.radio.packet_bits / number(self.plan, "delay_s")
        require(
            np.array_equal([flows.source, flows.target], [source, terms.target[used]])
            and close(flows.rate_bps, rate_bps).all()
            and close(flows.share, packets / np.bincount(source, packets)[source]).all(),
            "the routes are not the schedule's means",
        )

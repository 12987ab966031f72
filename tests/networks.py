"""Random networks of every kind, and the plain whole LP that plans are held against."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from wsnplan import Deployment, Links, Nodes, Radio

DAY = 86_400


def random_network(seed, most_nodes=24):
    """Draws each feature on its own: sinks, leaves, mains, loss, direction, power control, …"""
    rng = np.random.default_rng(seed)

    def chance(probability=0.5):
        return rng.random() < probability

    def some(fraction, length):
        return rng.random(length) < fraction

    size = int(rng.integers(2, most_nodes + 1))
    role = np.where(some(rng.choice([0, 0.25]), size), "leaf", "sensor")
    role[rng.choice(size, min(size - 1, rng.choice([1, 1, 2, 3])), replace=False)] = "sink"
    low, high = [(-1, 6), (3, 4), (4, 4), (-1, 0), (5, 6)][rng.integers(5)]
    nodes = Nodes(
        id=[f"n{row}" for row in range(size)],
        role=role,
        x_m=rng.uniform(0, 400, size),
        y_m=rng.uniform(0, 400, size),
        z_m=rng.uniform(0, 50, size) if chance(0.2) else None,
        energy_j=np.where(
            some(rng.choice([0, 0, 0.3, 0.9]), size), np.inf, 10 ** rng.uniform(low, high, size)
        ),
        rate_bps=np.where(
            some(rng.choice([0, 0.4, 0.8]), size),
            0,
            10 ** rng.uniform(0, rng.choice([0.1, 3]), size),
        ),
    )
    tight = max(nodes.rate_bps.sum(), 1) * rng.uniform(0.15, 1)
    layout = rng.choice(["listed", "listed", "range", "all-pairs"])
    radio = Radio(
        tx_j_per_bit=5e-8,
        rx_j_per_bit=rng.choice([0, 5e-8, 2e-7]),
        amp_j_per_bit=rng.choice([0, 1.3e-15]),
        path_loss=4,
        beam_deg=rng.choice([30, 360]),
        sense_j_per_bit=rng.choice([0, 2e-8]),
        idle_w=rng.choice([0, 0, 1e-6]),
        bitrate_bps=tight if chance(0.25) else math.inf,
        range_m=rng.uniform(120, 300) if layout == "range" else math.inf,
    )
    links = None
    if layout == "listed":
        joined = rng.random((size, size)) < rng.uniform(1.5, 6) / size
        joined |= joined.T & chance()
        np.fill_diagonal(joined, False)
        source, target = np.nonzero(joined)
        count = len(source)
        links = Links(
            source,
            target,
            reliability=rng.uniform(0.05, 1, count) if chance(0.7) else 1,
            bandwidth_bps=np.where(
                some(rng.choice([0, 0.5]), count), tight * rng.uniform(0.05, 1, count), np.nan
            ),
            tx_j_per_bit=np.where(
                some(rng.choice([0, 0.3]), count), rng.choice([0, 1e-8, 1e-6], count), np.nan
            ),
        )
    return Deployment(f"random-{seed}", radio, nodes, links)


def plain_links(site):
    """(source, target, joules to send, joules to receive, bandwidth) of each usable link."""
    nodes, radio, size = site.nodes, site.radio, len(site.nodes)
    place = [
        (x, y, 0 if math.isnan(z) else z)
        for x, y, z in zip(nodes.x_m, nodes.y_m, nodes.z_m, strict=True)
    ]
    if site.links is None:
        rows = [
            (i, j, 1, math.nan, math.nan)
            for i in range(size)
            for j in range(size)
            if i != j and not math.dist(place[i], place[j]) > radio.range_m
        ]
    else:
        table = site.links
        columns = (
            table.source,
            table.target,
            table.reliability,
            table.bandwidth_bps,
            table.tx_j_per_bit,
        )
        rows = zip(*columns, strict=True)
    for i, j, reliability, bandwidth, send in rows:
        if nodes.role[i] == "sink" or nodes.role[j] == "leaf":
            continue
        if math.isnan(send):
            reach = math.dist(place[i], place[j]) ** radio.path_loss if radio.amp_j_per_bit else 0
            send = radio.tx_j_per_bit + radio.beam_deg / 360 * radio.amp_j_per_bit * reach
        capacity = radio.bitrate_bps if math.isnan(bandwidth) else bandwidth
        yield i, j, send / reliability, radio.rx_j_per_bit / reliability, capacity


class WholeLP:
    """Every link and every limit in one LP, on HiGHS. `lifetime_s` is None if it is infeasible."""

    def __init__(self, site, links=None, floor_w=None):
        nodes, radio = site.nodes, site.radio
        links = list(links or plain_links(site))
        if floor_w is None:
            floor_w = radio.idle_w + radio.sense_j_per_bit * nodes.rate_bps
        reached = {row for row, role in enumerate(nodes.role) if role == "sink"}
        while more := {i for i, j, *_ in links if j in reached} - reached:
            reached |= more
        self.unreachable = {name for row, name in enumerate(nodes.id) if row not in reached}
        self.senders = [row for row in sorted(reached) if nodes.role[row] != "sink"]
        links = [link for link in links if link[1] in reached]
        balance = np.zeros((len(nodes), len(links)))
        power = np.zeros_like(balance)
        for column, (i, j, send, receive, _) in enumerate(links):
            balance[[i, j], column] = 1, -1
            power[[i, j], column] = send, receive
        self._balance, self._power = balance[self.senders], power[self.senders]
        self._joules = power.sum(axis=0)
        self._bounds = [(0, link[4]) for link in links]
        self._rate, self._battery = nodes.rate_bps[self.senders], nodes.energy_j[self.senders]
        self._floor = floor_w[self.senders]

    @cached_property
    def lifetime_s(self):
        return self._longest() if self.senders else None if self.unreachable else math.inf

    def _longest(self):
        drain = 1e-7 / min(self._battery.min(), 1e6)
        for _ in range(3):  # each solve gives the scale for the next
            result = self._solve(np.append(np.zeros(len(self._joules)), 1), drain, None)
            if result.status == 2:
                return None
            assert result.success, result.message
            if result.x[-1] < 1e-13:
                return math.inf
            drain *= result.x[-1]
            if 0.5 < result.x[-1] < 2:  # this one had the right scale already
                break
        return 1 / drain

    def least_radio_power_w(self, lifetime_s):
        """The least that all radios together can draw while every battery lasts this long."""
        if not self._joules.any():
            return 0.0
        scale, most = (1e-12, 0) if math.isinf(lifetime_s) else (1 / lifetime_s, 1 + 1e-9)
        result = self._solve(np.append(self._joules / np.mean(self._joules), 0), scale, most)
        assert result.success, result.message
        return self._joules @ result.x[:-1]

    def _solve(self, cost, drain, most_drain):
        limited = np.isfinite(self._battery)
        budget = self._battery[limited] * drain
        spending = np.column_stack([self._power[limited] / budget[:, None], -np.ones(len(budget))])
        # HiGHS drops coefficients below 1e-9, so the rows are scaled up well clear of that.
        return linprog(
            cost,
            A_ub=sparse.csr_array(spending * 1e3),
            b_ub=-self._floor[limited] / budget * 1e3,
            A_eq=sparse.csr_array(np.column_stack([self._balance, np.zeros(len(self._rate))])),
            b_eq=self._rate,
            bounds=[*self._bounds, (0, most_drain)],
            options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
        )


def radio_power_w(plan):
    """What all radios in a plan draw for their traffic."""
    radio, rate = plan.site.radio, plan.site.nodes.rate_bps[plan.predictions.node]
    return np.sum(plan.predictions.power_w - radio.idle_w - radio.sense_j_per_bit * rate)


UNIT_RADIO = Radio(tx_j_per_bit=1, rx_j_per_bit=1)


def network(nodes, links, radio=UNIT_RADIO, name="site"):
    """From {id: fields} and {(source, target): fields}, with a sink called S."""
    nodes = {"S": {"role": "sink"}, **nodes}
    ids = list(nodes)

    def columns(entries):
        names = {name for entry in entries for name in entry} - {"role"}
        return {name: [entry.get(name) for entry in entries] for name in names}

    roles = [node.get("role", "sensor") for node in nodes.values()]
    ends = [[ids.index(pair[end]) for pair in links] for end in (0, 1)]
    return Deployment(
        name,
        radio,
        Nodes(ids, roles, **columns(nodes.values())),
        Links(*ends, **columns(links.values())),
    )


def diamond(**link_to_sink):
    """C sends 6 b/s through A (10 J) or B (20 J). Relaying a bit costs 2 J, so it lasts 2.5 s."""
    return network(
        {"A": {"energy_j": 10}, "B": {"energy_j": 20}, "C": {"rate_bps": 6}},
        {("C", "A"): {}, ("C", "B"): {}, ("A", "S"): {}, ("B", "S"): link_to_sink},
    )


def rates(plan):
    return {(row.source, row.target): row.rate_bps for row in plan.routes.itertuples()}

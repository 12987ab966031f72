"""The model of Shiou, Lin, Cheng and Wen (section 2): what a node's load costs it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wsnplan.model import energy
from wsnplan.model.deployment import Deployment, Links, Nodes
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.geometry import distance_m
from wsnplan.model.plan import Budget
from wsnplan.model.radio import Radio
from wsnplan.solvers.flows import Routing
from wsnplan.solvers.network import Network

KNEE = 0.133  # past this throughput, R follows its tangent
SLACK = 2e-7  # a limit is only as exact as the solver that filled it

Rows = Indices | slice
_ALL = slice(None)


def retransmissions(h: Floats) -> tuple[Floats, Floats]:
    """R(h) and R′(h), by equation 4: the sends for each success at the throughput h."""
    low = np.minimum(h, KNEE)
    root = np.sqrt(4 * low * low - 8 * low + 1)
    slope = (4 - 4 * low) / root - 2
    return 2 - 2 * low - root + slope * (h - low), slope


@dataclass(frozen=True, eq=False)
class Channel:
    """A deployment under ALOHA. A node's *load* g is the bits that it offers the channel a second.

    `network` has the deployment's nodes, and then one for each event, which is linked to the
    event's sensors and has no limits: so equation 5 is flow conservation. Its links cost their
    sender one for each attempt, so what `Network` calls power is the load.
    """

    site: Deployment
    radio_links: Network
    network: Network
    send_j: Floats
    sensing_w: Floats
    battery: Floats

    @classmethod
    def of(cls, site: Deployment) -> "Channel":
        real = _straight_to_a_sink(site) if site.all_pairs else Network.of(site)
        network = _with_events(real)
        send_j, sensed = np.zeros(network.size), np.zeros(network.size)
        np.maximum.at(send_j, real.source, real.send / real.attempts)
        sensed[: real.size] = site.nodes.rate_bps
        reports = network.source >= real.size
        np.add.at(sensed, network.target[reports], network.rate[network.source[reports]])
        battery = np.append(real.battery, np.full(len(site.events), np.inf))
        return cls(site, real, network, send_j, site.radio.sense_j_per_bit * sensed, battery)

    @cached_property
    def floor_w(self) -> Floats:
        return self.site.radio.idle_w + self.sensing_w

    @cached_property
    def most_bps(self) -> Floats:
        """Equations 9 and 13: a node is awake for 2h of the time, so h ≤ 1/2."""
        is_radio = np.arange(self.network.size) < len(self.site.nodes)
        return np.where(is_radio, self.site.radio.bitrate_bps / 2, np.inf)

    @property
    def _awake_j(self) -> float:
        radio = self.site.radio
        return 2 * max(radio.listen_w - radio.idle_w, 0) / radio.bitrate_bps

    def load(self, routing: Routing) -> Floats:
        """Equation 7, with a bit counted once for each attempt that its link needs."""
        return self.network.power_w(routing.links, routing.flow)

    def power_w(self, load: Floats, rows: Rows = _ALL) -> Floats:
        """The numerator of problem PB2, plus sensing."""
        sends, _ = retransmissions(load / self.site.radio.bitrate_bps)
        return load * (sends * self.send_j[rows] + self._awake_j) + self.floor_w[rows]

    def budget(self, load: Floats, rows: Indices) -> Budget:
        """`power_w` by cause."""
        sends, _ = retransmissions(load / self.site.radio.bitrate_bps)
        send, none = load * sends * self.send_j[rows], np.zeros(len(rows))
        sleep = none + self.site.radio.idle_w
        return Budget(send, load * self._awake_j, none, sleep, self.sensing_w[rows], none, none)

    def marginal_j(self, load: Floats, rows: Rows = _ALL) -> Floats:
        """The power's derivative by the load: the bracket of equation 22."""
        h = load / self.site.radio.bitrate_bps
        sends, slope = retransmissions(h)
        return (sends + h * slope) * self.send_j[rows] + self._awake_j

    def drain(self, load: Floats) -> Floats:
        """1 / each node's lifetime (equation 18)."""
        return self.power_w(load) / self.battery

    def capacity_bps(self, drain: float, rows: Rows = _ALL) -> Floats:
        """The most load under which each node drains no faster than this."""
        rows = np.arange(self.network.size)[rows]
        capacity, least_j = self.most_bps[rows], self.send_j[rows] + self._awake_j
        paying = np.isfinite(self.battery[rows]) & (least_j > 0)
        rows, budget = rows[paying], drain * self.battery[rows[paying]]
        spare = budget - self.floor_w[rows]
        spare[spare < 1e-11 * budget] = 0
        # Power is convex in the load, so Newton's steps from above never overshoot.
        load = np.minimum(spare / least_j[paying], capacity[paying])
        for _ in range(100):
            step = np.maximum(self.power_w(load, rows) - budget, 0) / self.marginal_j(load, rows)
            load = np.maximum(load - step, 0)
            if np.all((step <= 1e-14 * budget / least_j[paying]) | (load == 0)):
                break
        capacity[paying] = load
        return capacity

    def fits(self, routing: Routing) -> bool:
        return bool(
            np.all(self.load(routing) <= self.most_bps * (1 + SLACK))
            and routing.congestion(self.network).max(initial=0) <= 1 + 1e-9
        )


def lifetime_s(drain: float) -> float:
    return 1 / float(drain) if drain > 0 else math.inf


def _straight_to_a_sink(site: Deployment) -> Network:
    """Where every pair is a link, relaying would add to one node's load and lighten none."""
    senders, sinks = np.flatnonzero(~site.nodes.is_sink), np.flatnonzero(site.nodes.is_sink)
    spans = np.nan_to_num(distance_m(site.nodes, sinks[:, None], senders))
    order = np.argsort(nearest := spans.argmin(axis=0), kind="stable")
    source, target, each = senders[order], sinks[nearest[order]], np.ones(len(senders))
    send = energy.perfect_costs(site, source, target).send
    return Network(site, source, target, each, each * send, 0 * each, np.inf * each)


def _with_events(real: Network) -> Network:
    site, nodes = real.site, real.site.nodes
    reports = [
        (real.size + number, row)
        for number, event in enumerate(site.events)
        for row in {nodes.index[name] for name in event.sensors}
        if real.reachable[row]
    ]
    events, sensors = np.array(reports, np.intp).reshape(-1, 2).T
    source, target = np.append(real.source, events), np.append(real.target, sensors)
    attempts = np.append(real.attempts, np.ones(len(events)))
    bandwidth = np.append(real.bandwidth, np.full(len(events), np.inf))
    bandwidth[bandwidth >= site.radio.bitrate_bps / 2] = np.inf  # the sender's limit comes first
    table = Nodes(
        id=np.arange(real.size + len(site.events)).astype(str),
        role=np.append(nodes.role, ["leaf"] * len(site.events)),
        rate_bps=np.append(nodes.rate_bps, [event.rate_bps for event in site.events]),
    )
    no_links = Links(np.empty(0, np.intp), np.empty(0, np.intp))
    bare = replace(site, radio=Radio(1, 0), radios={}, nodes=table, links=no_links, events=())
    order = np.argsort(target * len(table) + source, kind="stable")
    source, target, attempts = source[order], target[order], attempts[order]
    return Network(bare, source, target, attempts, attempts, 0 * attempts, bandwidth[order])

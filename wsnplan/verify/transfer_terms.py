"""What a transfer asked for and what its links allow, read afresh from the plan's deployment."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.plan import Plan
from wsnplan.verify.energy import costs, usable, usable_ends
from wsnplan.verify.terms import distances_from, link_name, require, require_all

SLACK = 1e-7  # how far a solver's rounding may carry a schedule past a limit
NEARLY = 1e-9  # a count this near to a whole number is that number


class Slots(NamedTuple):
    """Each link's slots from sending to arrival and packets a slot; and the window in slots."""

    lag: Floats
    capacity: Floats
    first: float
    last: float


class Terms:
    """The usable links, sorted by their ends, with costs and rates by the packet."""

    def __init__(self, plan: Plan) -> None:
        self.site, options = plan.site, plan.options
        nodes, bits = self.site.nodes, self.site.radio.packet_bits
        require(options.get("source") in nodes.index, "the source does not exist")
        self.origin, self.packets = nodes.index[options["source"]], options["packets"]
        self.whole = options.get("whole_packets", False)
        self.link_limit = options["max_link_share"] * self.packets
        if self.whole:
            self.link_limit = math.floor(self.link_limit + NEARLY)
        self.min_delay_s = options["min_delay_s"]
        self.max_delay_s = options.get("max_delay_s", math.inf)
        self.source, self.target = usable_ends(self.site)
        self.delay_s = np.zeros(len(self.source))
        if not self.site.all_pairs:
            self.delay_s = self.site.link_table.delay_s[usable(self.site)]
        cost = costs(self.site, self.source, self.target)
        self.send_j, self.receive_j = cost.sender * bits, cost.receiver * bits
        self.per_second = cost.bandwidth / bits
        self.battery_j = np.where(nodes.on_battery, nodes.energy_j, np.inf)
        self._keys = np.append(self.source * len(nodes) + self.target, len(nodes) ** 2)

    def between(self, source: Indices, target: Indices) -> Indices:
        wanted = source * len(self.site.nodes) + target
        links = np.searchsorted(self._keys, wanted)
        require_all(
            self._keys[links] == wanted,
            lambda k: f"there is no usable {link_name(self.site, source[k], target[k])}",
        )
        return links

    def named(self, ends: Sequence[tuple[str, str]]) -> Indices:
        index = self.site.nodes.index
        require(all(name in index for pair in ends for name in pair), "a node does not exist")
        return self.between(*np.array([[index[name] for name in pair] for pair in ends]).T)

    def grid(self, slot_s: float) -> Slots:
        """The rules that a schedule keeps."""
        capacity = slot_s * self.per_second
        return Slots(
            1 + np.ceil(self.delay_s / slot_s - NEARLY),
            np.floor(capacity + NEARLY) if self.whole else capacity,
            np.ceil(self.min_delay_s / slot_s - NEARLY),
            np.floor(self.max_delay_s / slot_s + NEARLY),
        )

    def lenient_grid(self, slot_s: float, last: float) -> Slots:
        """Rules that any schedule keeps which ends before slot `last` does, whatever its own slot.

        What enters a link during slot i leaves it no sooner than slot i + ⌊delay/slot⌋. An arrival
        that a finer grid counts as inside the window is at most three slots before it here.
        """
        lag = np.floor(self.delay_s / slot_s + NEARLY)
        first = np.floor(self.min_delay_s / slot_s + NEARLY) - 3
        return Slots(lag, slot_s * self.per_second, first, last)

    def to_sinks(self, links: Indices, lengths: Floats) -> Floats:
        sinks = self.site.nodes.is_sink
        return distances_from(sinks, self.target[links], self.source[links], lengths)

    def from_origin(self, links: Indices, lengths: Floats) -> Floats:
        starts = np.arange(len(self.site.nodes)) == self.origin
        return distances_from(starts, self.source[links], self.target[links], lengths)

    def reaches_a_sink(self) -> Mask:
        links = np.arange(len(self.source))
        return np.isfinite(self.to_sinks(links, np.ones(len(links))))

"""One transfer in packets, and the grids of time slots that it can be laid on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.model import energy
from wsnplan.model.deployment import Deployment, every_link
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.words import quoted
from wsnplan.solvers.network import Network

MOST_ALL_PAIRS_NODES = 500
_WHOLE = 1e-9  # 0.3 / 0.1 is three slots, though not quite in floating point


def down(number: Floats | float) -> Floats:
    return np.asarray(np.floor(number + _WHOLE))


def up(number: Floats | float) -> Floats:
    return np.asarray(np.ceil(number - _WHOLE))


@dataclass(frozen=True, eq=False)
class Grid:
    """What a link takes in slot i, `capacity` packets at most, arrives at i + `lag`.

    Arrivals at a sink count from `first` to `last`. Counts of slots are floats, since a grid may be
    absurdly large until it has been measured.
    """

    slot_s: float
    lag: Floats
    capacity: Floats
    first: float
    last: float

    def until(self, last: float) -> Self:
        return replace(self, last=float(last))


@dataclass(frozen=True, eq=False)
class Request:
    """`link_limit` is the most packets that each link of the network may carry in all."""

    network: Network
    source: int
    packets: float
    link_limit: Floats
    min_delay_s: float
    whole: bool

    @classmethod
    def of(
        cls,
        site: Deployment,
        source: str,
        packets: float,
        share: float,
        min_delay_s: float = 0.0,
        whole: bool = False,
    ) -> Self:
        row = site.nodes.row(source)
        if site.nodes.is_sink[row]:
            raise InputError(
                f"--source is {quoted(source)}, which is a sink; name the node that has the data."
            )
        network = Network.of(_with_listed_links(site))
        request = cls(network, row, packets, np.empty(0), min_delay_s, whole)
        return request.asking(packets, share)

    def asking(self, packets: float, share: float) -> Self:
        limit = down(share * packets) if self.whole else share * packets
        return replace(self, packets=packets, link_limit=np.full(len(self.network.source), limit))

    @cached_property
    def delay_s(self) -> Floats:
        network, site = self.network, self.network.site
        return site.link_table.delay_s[energy.link_rows(site, network.source, network.target)]

    @cached_property
    def per_second(self) -> Floats:
        return self.network.bandwidth / self.network.site.radio.packet_bits

    @cached_property
    def send_j(self) -> Floats:
        return self.network.send * self.network.site.radio.packet_bits

    @cached_property
    def receive_j(self) -> Floats:
        return self.network.receive * self.network.site.radio.packet_bits

    @cached_property
    def joules(self) -> Floats:
        return self.send_j + self.receive_j

    @cached_property
    def unit_j(self) -> float:
        """What a packet costs on the cheapest path that costs anything, to scale programs by."""
        joules = float(self.network.shortest_tree(self.network.energy).distance[self.source])
        return joules * self.network.site.radio.packet_bits or 1.0

    def links_between(self, source: Indices, target: Indices) -> Indices:
        return np.searchsorted(self._keys, target * self.network.size + source)

    @cached_property
    def _keys(self) -> Indices:
        return self.network.target * self.network.size + self.network.source

    def slotted(self, slot_s: float, max_delay_s: float = math.inf) -> Grid:
        """Algorithm 4, lines 1 to 4, with the extra slot a hop of section III-A."""
        capacity = self.per_second * slot_s
        return Grid(
            slot_s,
            up(self.delay_s / slot_s) + 1,
            down(capacity) if self.whole else capacity,
            float(up(self.min_delay_s / slot_s)),
            float(down(max_delay_s / slot_s)),
        )

    def relaxed(self, slot_s: float) -> Grid:
        """A grid that holds every schedule which ends before slot `last` does.

        Delays are rounded down and a hop takes no extra slot. The window opens three slots early,
        which is the most that this grid and a finer one can disagree about an arrival.
        """
        first = float(down(self.min_delay_s / slot_s)) - 3
        return Grid(slot_s, down(self.delay_s / slot_s), self.per_second * slot_s, first, math.inf)

    def timeless(self) -> Grid:
        """One endless slot, which leaves only the batteries and the links' limits."""
        count = len(self.link_limit)
        return Grid(math.inf, np.zeros(count), np.full(count, np.inf), 0, 0)

    def distances(self, links: Indices, lengths: Floats) -> tuple[Floats, Floats]:
        """Over these links, each node's distance from the source, and to the nearest sink."""
        network = self.network
        starts = np.searchsorted(network.target[links], np.arange(network.size + 1))
        backward = sparse.csr_array(
            (lengths, network.source[links].astype(np.int32), starts.astype(np.int32)),
            (network.size, network.size),
        )
        return (
            csgraph.dijkstra(backward.T.tocsr(), indices=self.source),
            csgraph.dijkstra(backward, indices=network.sinks, min_only=True),
        )


def _with_listed_links(site: Deployment) -> Deployment:
    """A link that never pays for a lifetime can still be needed here, to spread the packets."""
    if not site.all_pairs:
        return site
    if len(site.nodes) > MOST_ALL_PAIRS_NODES:
        raise InputError(
            f"{len(site.nodes):,} nodes are past the limit of {MOST_ALL_PAIRS_NODES} for a "
            "schedule where every pair is a link. List the links, or give the radio a range_m."
        )
    return replace(site, links=every_link(site))

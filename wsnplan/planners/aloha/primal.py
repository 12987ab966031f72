"""Section 4: shift flow from the path with the shortest-lived bottleneck to a better one."""

import heapq
from collections import defaultdict

import numpy as np

from wsnplan.model.fields import Floats
from wsnplan.planners.aloha.channel import Channel
from wsnplan.planners.aloha.record import Record
from wsnplan.solvers.network import Network, Tree

ITERATIONS = 1500
_STEEPNESS = 8  # how strongly a path's length shuns the nodes that drain fast

Way = tuple[int, ...]  # links, from an origin to a sink


class _Paths:
    """The flow on each path in use, and the paths that leave each node."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._source, self._target = network.source.tolist(), network.target.tolist()
        self.rate: dict[Way, float] = {}
        self.leaving: dict[int, dict[Way, int]] = defaultdict(dict)
        self.flow = np.zeros(len(network.source))

    def origin(self, way: Way) -> int:
        return int(self._source[way[0]])

    def down(self, tree: Tree, node: int) -> Way:
        links = []
        while (link := int(tree.exit[node])) >= 0:
            links.append(link)
            node = self._target[link]
        return tuple(links)

    def add(self, way: Way, amount: float) -> None:
        if way not in self.rate:
            for link in way:
                self.leaving[self._source[link]][way] = link
        self.rate[way] = self.rate.get(way, 0.0) + amount
        self.flow[list(way)] += amount
        if self.rate[way] == 0:
            del self.rate[way]
            for link in way:
                others = self.leaving[self._source[link]]
                del others[way]
                if link not in others.values():
                    self.flow[link] = 0  # rather than what rounding has left


def run(channel: Channel, iterations: int) -> Record:
    """Figure 5, from the shortest paths."""
    network, record, paths = channel.network, Record(channel, iterations), _Paths(channel.network)
    tree = network.shortest_tree(network.attempts)
    for origin in np.flatnonzero(network.rate).tolist():
        paths.add(paths.down(tree, origin), float(network.rate[origin]))
    starts = np.searchsorted(network.target, np.arange(1, network.size))
    heard = [part.tolist() for part in np.split(network.source, starts)]
    record.add(paths.flow)
    for turn in range(1, iterations):
        load = np.bincount(network.source, paths.flow * network.attempts, network.size)
        drain = channel.drain(load.astype(float))
        worst = int(drain.argmax())
        if not drain[worst] or not paths.leaving[worst]:
            break
        strain = drain / drain[worst]
        strain[worst] = 1 + 1e-9  # a node that ties with it is still a way round
        shift = _best_shift(network, paths, strain, worst, _bottlenecks(network, heard, strain))
        if shift is None:
            break
        # Polya's steps: they shrink to nothing, but their sum has no limit.
        amount = min(paths.rate[shift[0]], load[worst] * 4 / (turn + 20))
        paths.add(shift[0], -amount)
        paths.add(shift[1], amount)
        record.add(paths.flow)
    return record


def _bottlenecks(network: Network, heard: list[list[int]], strain: Floats) -> list[float]:
    """Figure 2: for each node, the least that the most strained of its relays can be."""
    strains, least = strain.tolist(), [-1.0] * network.size
    waiting = [(0.0, sink) for sink in network.sinks.tolist()]
    while waiting:
        level, node = heapq.heappop(waiting)
        for sender in heard[node]:
            if least[sender] < 0:
                least[sender] = level
                heapq.heappush(waiting, (max(level, strains[sender]), sender))
    return least


def _best_shift(
    network: Network, paths: _Paths, strain: Floats, worst: int, least: list[float]
) -> tuple[Way, Way] | None:
    """A path out of the worst node, and the one to take its flow; None if none would help."""
    leaving = paths.leaving[worst]
    own = np.flatnonzero(network.source == worst)
    fewest = network.attempts[own].min()

    def relief(way: Way) -> float:
        origin = paths.origin(way)
        room = 0.0 if origin == worst else strain[worst] - least[origin]
        return float(paths.rate[way] * (room + 1 - fewest / network.attempts[leaving[way]]))

    old = max(leaving, key=relief)
    if relief(old) <= 0:
        return None
    # Figure 4: the shortest of the paths whose relays are within the least bottleneck.
    origin = paths.origin(old)
    lengths = network.lengths(strain**_STEEPNESS + 1e-3)
    lengths[(strain > least[origin])[network.source] & (network.source != origin)] = np.inf
    return old, paths.down(network.shortest_tree(lengths), origin)

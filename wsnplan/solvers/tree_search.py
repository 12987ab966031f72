"""Local search for the tree whose worst battery drains slowest.

A move gives one node another parent, and so shifts its subtree's load from one way to the sink to
another. Every move is priced at once, by climbing both ways until they meet. The goal is a soft
maximum of the drains, made sharper in stages, so that relieving one of several equal bottlenecks
counts as progress. The work is counted in sweeps, and so does not depend on the machine.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats, Indices
from wsnplan.solvers.forest import Forest
from wsnplan.solvers.network import Network

_SHARPNESS = (10.0, 30.0, 100.0, 300.0)
_MOST_CANDIDATES, _SHORTLIST, _PASSES = 30_000, 150, 6
_THRIFT = 1e-3  # the weight of all the energy spent, beside one bottleneck
CROWDED = 0.8  # the most that a node on mains should carry, where the goal gives it a limit


@dataclass(frozen=True)
class Goal:
    """`ends` gives what links with some loads add at their sources and at their targets.

    For a node on a battery that is a drain, to which `floor` adds. For one on mains it is the part
    of some other limit, or 0. The links' `burden` may add up to `allowance`, and no more.
    """

    network: Network
    floor: Floats
    ends: Callable[[Indices, Floats], tuple[Floats, Floats]]
    burden: Callable[[Indices, Floats], Floats]
    allowance: float
    max_hops: int | None = None


class RoutedTree:
    """Each node's link toward a sink, or -1, with all that follows from that."""

    def __init__(self, goal: Goal, exits: Indices) -> None:
        network, size = goal.network, len(exits)
        self.goal, self.exits, self.senders = goal, exits, np.flatnonzero(exits >= 0)
        self.links = exits[self.senders]
        self.parent = np.full(size, -1)
        self.parent[self.senders] = network.target[self.links]
        self.forest = Forest(self.parent)
        self.load = self.forest.gather(network.rate)
        self.depth = self.forest.along((exits >= 0).astype(float)).astype(np.intp)
        self.up, self.down, self.burden = np.zeros((3, size))
        loads = self.load[self.senders]
        self.up[self.senders], self.down[self.senders] = goal.ends(self.links, loads)
        self.burden[self.senders] = goal.burden(self.links, loads)
        heard = np.bincount(self.parent[self.senders], self.down[self.senders], size)
        self.value = goal.floor + self.up + heard
        self.mortal = np.isfinite(network.battery)
        self.drain = max(float(self.value[self.mortal].max(initial=0)), 0.0)
        self.energy = float(loads @ network.energy[self.links])
        self.hops = int(self.depth[network.rate > 0].max(initial=0))
        self.excess = max(float(self.burden.sum()) - goal.allowance, 0.0)

    @property
    def rank(self) -> tuple[float, ...]:
        """Less is better. Rounding lets the energy decide between drains that are alike."""
        crowding = max(self.value[~self.mortal].max(initial=0), CROWDED)
        return self.excess, round(crowding, 2), float(f"{self.drain:.10g}"), self.energy

    @cached_property
    def height(self) -> Floats:
        """The most hops from a node with data up to each node; minus infinity if there is none."""
        height = np.where(self.goal.network.rate > 0, 0.0, -np.inf)
        order = np.argsort(-self.depth, kind="stable")
        for layer in np.split(order, np.flatnonzero(np.diff(self.depth[order])) + 1)[:-1]:
            np.maximum.at(height, self.parent[layer], height[layer] + 1)
        return height

    def moved(self, links: Indices) -> "RoutedTree":
        exits = self.exits.copy()
        exits[self.goal.network.source[links]] = links
        return RoutedTree(self.goal, exits)


class Pressure:
    """The soft maximum, centred on one tree's worst drain."""

    def __init__(self, tree: RoutedTree, sharpness: float) -> None:
        worst = np.where(tree.mortal, tree.value, -np.inf).argmax()
        movable = tree.value[worst] - tree.goal.floor[worst]
        scale = max(movable, 1e-6 * tree.drain, 1e-300)
        self._level = np.where(tree.mortal, tree.drain, CROWDED)
        self._slope = sharpness / np.where(tree.mortal, scale, CROWDED)
        self._sharpness, self._thrift = sharpness, _THRIFT / (tree.energy or 1)

    def total(self, tree: RoutedTree) -> float:
        nodes = self._of_nodes(np.arange(len(tree.value)), tree.value).sum()
        return float(nodes + self._of_burden(tree, np.zeros(1))[0] + self._thrift * tree.energy)

    def changes(self, tree: RoutedTree, links: Indices) -> Floats:
        """What taking each of these links would add. Infinite for a loop, or too many hops."""
        goal, network = tree.goal, tree.goal.network
        mover, new = network.source[links], network.target[links]
        load, old = tree.load[mover], tree.parent[mover]
        now = self._of_nodes(np.arange(len(tree.value)), tree.value)
        up, down = goal.ends(links, load)
        change = self._of_nodes(mover, tree.value[mover] + up - tree.up[mover]) - now[mover]
        burden = goal.burden(links, load) - tree.burden[mover]
        onward = np.zeros(len(now))
        onward[tree.senders] = network.energy[tree.links]
        onward = tree.forest.along(onward)
        change += self._thrift * load * (network.energy[links] + onward[new] - onward[mover])
        if goal.max_hops is not None:
            change[tree.depth[new] + 1 + tree.height[mover] > goal.max_hops] = np.inf
        # Row 0 climbs the old way and row 1 the new, each with what its child's change adds to it.
        at, added = np.stack([old, new]), np.stack([-tree.down[mover], down])
        going = np.flatnonzero(np.isfinite(change) & (old != new))
        while len(going):
            here = at[:, going]
            change[going[here[1] == mover[going]]] = np.inf
            depth = tree.depth[here]
            ended = (here[0] == here[1]) | (depth.max(axis=0) == 0) | np.isinf(change[going])
            side, k = np.nonzero((depth >= depth[::-1]) & ~ended)
            node, move = here[side, k], going[k]
            then = np.maximum(tree.load[node] + (2 * side - 1) * load[move], 0)
            up, down = goal.ends(tree.exits[node], then)
            value = tree.value[node] + added[side, move] + up - tree.up[node]
            np.add.at(change, move, self._of_nodes(node, value) - now[node])
            np.add.at(burden, move, goal.burden(tree.exits[node], then) - tree.burden[node])
            at[side, move], added[side, move] = tree.parent[node], down - tree.down[node]
            going = going[~ended]
        meet = at[0] == at[1]
        added = np.stack([added[0] + meet * added[1], ~meet * added[1]])
        change += (self._of_nodes(at, tree.value[at] + added) - now[at]).sum(axis=0)
        change += self._of_burden(tree, burden) - self._of_burden(tree, np.zeros(1))
        return np.where(old == new, np.inf, change)

    def _of_nodes(self, nodes: Indices, value: Floats) -> Floats:
        return _wall(self._slope[nodes] * (value - self._level[nodes]))

    def _of_burden(self, tree: RoutedTree, more: Floats) -> Floats:
        return _wall(self._sharpness * ((tree.burden.sum() + more) / tree.goal.allowance - 0.97))


def _wall(height: Floats) -> Floats:
    """An exponential that goes on as a line, so that it cannot overflow."""
    return np.asarray(np.exp(np.clip(height, -40, 8)) * (1 + np.clip(height - 8, 0, 1e9)))


def improved(
    goal: Goal, starts: list[Indices], sweeps: int, doing: str = "Improving the tree"
) -> RoutedTree:
    """The best tree found from these, which keep the hop limit, in about that many sweeps."""
    rng = np.random.default_rng(0)
    trees = sorted((RoutedTree(goal, exits) for exits in starts), key=lambda tree: tree.rank)
    best, each = trees[0], max(sweeps // (len(_SHARPNESS) * len(trees)), 2)
    if len(goal.network.source) == len(best.senders):  # there is no choice
        return best
    told = progress.Count(doing, sweeps)
    while sweeps > 0 and (best.drain or best.rank[:2] > (0, CROWDED)):
        tree = trees.pop(0) if trees else _shaken(best, rng)
        for sharpness in _SHARPNESS:
            for _ in range(min(each, max(sweeps, 2))):
                sweeps -= 1
                before, tree = tree, _sweep(tree, sharpness, rng)
                told.add()
                best = tree if tree.rank < best.rank else best
                if tree is before:
                    break
    return best


def _some_links(tree: RoutedTree, most: int, rng: np.random.Generator) -> Indices:
    size = len(tree.goal.network.source)
    return np.arange(size) if size <= most else rng.choice(size, most, replace=False)


def _sweep(tree: RoutedTree, sharpness: float, rng: np.random.Generator) -> RoutedTree:
    """Prices every move, and then works through the best few. Returns `tree` if none helps."""
    pressure, links = Pressure(tree, sharpness), _some_links(tree, _MOST_CANDIDATES, rng)
    total = pressure.total(tree)
    for _ in range(_PASSES):
        changes = pressure.changes(tree, links)
        order = np.argsort(changes, kind="stable")[:_SHORTLIST]
        if not len(links := links[order[changes[order] < -1e-7 * total]]):
            break
        better = tree.moved(_apart(tree, links))
        too_deep = tree.goal.max_hops is not None and better.hops > tree.goal.max_hops
        if too_deep or pressure.total(better) >= total:
            better = tree.moved(links[:1])
        tree, total = better, pressure.total(better)
    return tree


def _apart(tree: RoutedTree, links: Indices) -> Indices:
    """Of these moves, in order, those whose ways share no node but a sink with an earlier one's."""
    network, parent, depth = tree.goal.network, tree.parent.tolist(), tree.depth.tolist()
    touched: set[int] = set()
    kept = []
    ends = network.source[links].tolist(), network.target[links].tolist()
    for link, old, new in zip(links.tolist(), *ends, strict=True):
        way = []
        while old != new and (depth[old] or depth[new]):
            old, new = (old, new) if depth[old] >= depth[new] else (new, old)
            way.append(old)
            old = parent[old]
        if touched.isdisjoint(way):
            touched.update(way)
            kept.append(link)
    return np.array(kept)


def _shaken(tree: RoutedTree, rng: np.random.Generator) -> RoutedTree:
    """After a few random moves, to leave a local optimum."""
    for _ in range(rng.integers(2, 7)):
        links = rng.permutation(_some_links(tree, 40, rng))
        allowed = links[np.isfinite(Pressure(tree, _SHARPNESS[0]).changes(tree, links))]
        tree = tree.moved(allowed[:1])
    return tree


def fallbacks(tree: RoutedTree) -> Indices:
    """Each node's best other link, or -1. One that also gets round its parent comes first."""
    network = tree.goal.network
    links = np.arange(len(network.source))
    changes = Pressure(tree, _SHARPNESS[0]).changes(tree, links)
    links, changes = links[np.isfinite(changes)], changes[np.isfinite(changes)]
    source, above = network.source[links], network.target[links]
    parent = tree.parent[source]
    while len(deeper := np.flatnonzero(tree.depth[above] > tree.depth[parent])):
        above[deeper] = tree.parent[above[deeper]]
    order = np.lexsort([changes, (above == parent) & (tree.depth[parent] > 0)])[::-1]
    exits = np.full(network.size, -1)
    exits[source[order]] = links[order]  # of those written for a node, the last stays
    return exits

"""A cheap first guess at the links that the best routing uses, and the batteries that limit it.

The LP's own first duals price one node, and take dozens of rounds to spread. Here prices grow
wherever the average of the shortest trees so far drains a battery fast (multiplicative weights).
The guess affects only the time to the optimum, never the optimum.
"""

from dataclasses import dataclass

import numpy as np

from wsnplan.model.fields import Floats, Indices
from wsnplan.planners.lifetime.currents import Currents
from wsnplan.planners.lifetime.tuning import tuning_for
from wsnplan.solvers.flows import Routing, along_tree
from wsnplan.solvers.network import Network, Tree

_WATCHED = 0.35  # a battery drained this fast, relative to the level, has its row from the start


@dataclass(frozen=True)
class Guess:
    """`links` to activate beside the tree, `nodes` to watch, and the goal's terms, roughly.

    `average` is the routing that it came to, which may have loops, and `prices` are its last.
    A guess that comes from `currents` has them too.
    """

    tree: Tree
    links: Indices
    nodes: Indices
    drain: float
    energy: float
    average: Routing | None = None
    prices: Floats | None = None
    currents: Currents | None = None


def from_currents(network: Network, currents: Currents) -> Guess:
    drain, energy, prices = currents.drain, currents.energy, currents.worth / network.battery
    prices *= energy / (drain * network.size)
    tree = network.shortest_tree(network.lengths(prices) + network.energy)
    watched = np.flatnonzero(currents.strain > _WATCHED)
    return Guess(tree, tree.links, watched, drain, energy, currents.routing, prices, currents)


def first_guess(network: Network) -> Guess:
    tuning, lengths = tuning_for(network), network.energy
    tree = network.shortest_tree(lengths)
    routing = along_tree(network, tree)
    energy = float(np.sum(routing.flow * lengths[routing.links]))
    # Only the drain beyond what no routing can avoid tells one routing from another.
    least = network.fixed_drain(max(routing.drain(network).max(), 0))
    average = np.maximum(routing.drain(network) - least, 0)
    on_battery = np.flatnonzero(np.isfinite(network.battery))
    if not average.any():  # the cheapest routing is the best, bandwidth allowing
        scale = least or (energy / network.battery.min() if len(on_battery) else 1.0)
        return Guess(tree, tree.links, on_battery[:0], scale, energy)

    traffic = np.zeros(len(lengths))  # a sum in which later trees count for more
    traffic[routing.links] = routing.flow
    weights = (average / average.max()) ** tuning.focus
    for turn in range(2, tuning.rounds + 2):
        weights /= weights.sum()
        level = float(np.sum(weights * average))
        weights = np.maximum(weights, tuning.floor * weights.max() * average / level)
        prices = weights / network.battery * (tuning.pressure * energy / level)
        lengths = network.lengths(prices)
        lengths += network.energy
        tree = network.shortest_tree(lengths)
        routing = along_tree(network, tree)
        drain = np.maximum(routing.drain(network) - least, 0)
        traffic[routing.links] += turn * routing.flow
        average += (drain - average) * 2 / (turn + 1)
        felt = average + tuning.recency * (drain - average)
        weights *= np.clip(felt / level, 1 / 4, 4) ** tuning.step

    used = np.flatnonzero(traffic)
    mean = Routing(used, traffic[used] / sum(range(tuning.rounds + 2)))
    watts = mean.flow * network.energy[used]
    busy = used[watts > tuning.busy * level * np.median(network.battery[on_battery])]
    strained = np.flatnonzero((average > tuning.strained * level)[network.source])
    onward = lengths[strained] + tree.distance[network.target[strained]]
    direct = np.flatnonzero(network.site.nodes.is_sink[network.target])
    links = np.concatenate([busy, direct, network.best_of_each(strained, onward, tuning.choices)])
    watched = np.flatnonzero(average > _WATCHED * level)
    # Where most batteries bind, finding them a few at a time is slower than having them all.
    everywhere = network.site.all_pairs or len(watched) > len(on_battery) / 2
    watched = on_battery if everywhere else watched
    return Guess(tree, links, watched, least + level, float(watts.sum()), mean, prices)

"""Column and row generation: solve the master, price the whole network, and add what is missing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats
from wsnplan.planners.lifetime import certificates
from wsnplan.planners.lifetime.master import Answer, Goal, Master, Prices
from wsnplan.planners.lifetime.tuning import tuning_for
from wsnplan.solvers import lp
from wsnplan.solvers.flows import Routing, cleaned
from wsnplan.solvers.network import Network, Tree

FITS = 1 + 5e-9  # a load up to this times its limit is within the solver's tolerance
EXACT_NODES = 500  # up to this size the least energy is exact; beyond, it is within 1%
# To last for ever a node must draw no more than it harvests, and rounding must not tip it over. So
# such a routing leaves a part of the harvest unspent: the first of these that it can.
HARVEST_RESERVES = (1e-7, 1e-12)
_NEAR = 0.8  # once one limit is broken, those loaded this far are watched too
_DRIFT = 3  # the goal is rescaled when one of its terms is this many times off
_MOST_RESCALINGS = 50


@dataclass(frozen=True)
class Found:
    """The best routing, the prices with the best bound, and the shortest tree at those."""

    routing: Routing
    prices: Prices
    tree: Tree


@dataclass(frozen=True)
class _Pricing:
    """The whole network at one answer's prices. No routing has a goal below `bound`."""

    prices: Prices
    lengths: Floats
    tree: Tree
    bound: float


def minimise(
    master: Master,
    level: float,
    energy: float,
    weight: float,
    method: lp.Method,
    *,
    congestion: bool = False,
    prices: Prices | None = None,
    each_round: Callable[[Answer], None] = lambda answer: None,
) -> Found:
    """Minimises the level, and then the energy, from rough values of both.

    The goal is the level plus `weight` times the energy, each relative to its own size. With
    `congestion`, any routing that fits the bandwidths ends the search. `prices` that are known to
    be good give the first bound. `each_round` may end the search, by raising.
    """
    network = master.network
    goal, rescalings = Goal(congestion, level, weight * level / energy), 0
    best, lowest = _price(network, prices, goal) if prices else None, math.inf
    told = progress.Closing("Optimising", _energy_gap(network) * weight)
    while True:
        answer = master.solve(goal, method)
        each_round(answer)
        routing = answer.routing
        broken = _watch_broken_limits(master, answer, congestion)
        energy = routing.energy(network)
        value = answer.level + goal.energy_price * energy
        enough = value - _energy_gap(network) * goal.energy_price * energy
        added = False
        if best is None or best.bound < enough:
            pricing = _price(network, answer.prices, goal)
            best = pricing if best is None or pricing.bound > best.bound else best
            if best.bound < enough:
                if not broken and value < lowest * (1 - 1e-9):  # or the search could go in circles
                    lowest = value
                    _drop_poor_links(master, answer, pricing, 1 - best.bound / value)
                added = _add_better_links(master, answer, pricing)
        reached = routing.congestion(network) if congestion else routing.drain(network)
        gap = 1 - best.bound / (max(reached.max(), answer.level) + goal.energy_price * energy)
        told.tell(gap, f": within {np.clip(gap, 0, 1):.2%}")
        if congestion and routing.congestion(network).max() <= FITS:
            break
        level = answer.level if answer.level > 1e-12 * goal.scale else goal.scale
        fitting = Goal(congestion, level, weight * level / energy)
        drifts = goal.scale / level, goal.energy_price / fitting.energy_price
        if max(*drifts, 1 / min(drifts)) > _DRIFT and rescalings < _MOST_RESCALINGS:
            goal, rescalings, best, lowest = fitting, rescalings + 1, None, math.inf
        elif not broken and not added:
            break
    assert best is not None
    return _found(network, routing, 0 if congestion else answer.level, goal, best)


def proved(network: Network, routing: Routing, prices: Prices, goal: Goal) -> Found | None:
    """A routing from elsewhere, if these prices show that it is as good as the search's own."""
    best = _price(network, prices, goal)
    routing = cleaned(network, routing, best.tree)
    level = float(routing.drain(network).max())
    energy = routing.energy(network)
    enough = level + (1 - _energy_gap(network)) * goal.energy_price * energy
    if best.bound < enough or routing.congestion(network).max() > FITS:
        return None
    return _found(network, routing, level, goal, best)


def is_least(network: Network, answer: Answer, goal: Goal) -> bool:
    """Whether no link of the whole network could better an answer that is not yet exact."""
    energy = answer.routing.energy(network)
    enough = answer.level + 0.993 * goal.energy_price * energy
    return _price(network, answer.prices, goal).bound >= enough


def _energy_gap(network: Network) -> float:
    return 1e-6 if network.size <= EXACT_NODES else 0.01


def _found(network: Network, routing: Routing, level: float, goal: Goal, best: _Pricing) -> Found:
    prices = best.prices
    if level > 0:
        # A battery that runs out anyway can take the price of energy as its own. That tightens the
        # bound where the LP left it a price too small to keep it from sending far.
        spent = routing.drain(network) * FITS >= level
        prices = replace(prices, node=prices.node + goal.energy_price * spent)
    return Found(routing, prices, best.tree)


def _price(network: Network, prices: Prices, goal: Goal) -> _Pricing:
    lengths = goal.lengths(network, prices)
    tree = network.shortest_tree(lengths)
    refund = 0 if goal.congestion else certificates.tolls(network, prices)
    return _Pricing(
        prices, lengths, tree, certificates.least_spending(network, prices, tree) - refund
    )


def _watch_broken_limits(master: Master, answer: Answer, congestion: bool) -> bool:
    """Gives a row to each limit that the answer breaks, and says whether there was one."""
    network, routing = master.network, answer.routing
    fullness = routing.congestion(network)
    fullness[np.isin(routing.links, master.watched_links)] = 0
    drain = np.where(master.watched_nodes | congestion, 0, routing.drain(network))
    link_limit = max(answer.level, 1) if congestion else 1  # any routing that fits will do
    if fullness.max() <= link_limit * FITS and drain.max() <= answer.level * FITS:
        return False
    near = _NEAR * answer.level + (1 - _NEAR) * network.fixed_drain(answer.level)
    master.watch(np.flatnonzero(drain > near), routing.links[fullness > _NEAR * link_limit])
    return True


def _add_better_links(master: Master, answer: Answer, pricing: _Pricing) -> bool:
    """Activates the links that promise most, and says whether any was new.

    Adding the whole shortest tree would unfold the whole network. So it is only the single links
    that would save most, and the shortest paths of the nodes that would.
    """
    network, before = master.network, np.count_nonzero(master.active)
    tuning, sent = tuning_for(network), answer.routing.sent(network)
    noise = 1e-14 * np.abs(answer.potential)

    slack = network.slack(pricing.lengths, answer.potential)
    better = np.flatnonzero((slack < tuning.anticipate * pricing.lengths) & ~master.active)
    improving = slack[better] < -noise[network.source[better]]
    better = better if tuning.anticipate and improving.any() else better[improving]
    merit = slack[better] / pricing.lengths[better] ** tuning.relative
    better = network.best_of_each(better, merit, tuning.links_a_node)
    savings = slack[better] * sent[network.source[better]]
    priced = np.count_nonzero(answer.prices.node) + np.count_nonzero(answer.prices.link)
    number = tuning.links + tuning.links_a_node * priced
    master.active[better[np.lexsort([slack[better], savings])[:number]]] = True

    savings = sent * (answer.potential - noise - pricing.tree.distance)
    starts = np.argpartition(-savings, min(tuning.paths, network.size - 1))[: tuning.paths]
    master.active[pricing.tree.paths(starts[savings[starts] > 0])] = True
    return bool(np.count_nonzero(master.active) > before)


def _drop_poor_links(master: Master, answer: Answer, pricing: _Pricing, gap: float) -> None:
    network, links = master.network, answer.routing.links
    if (margin := tuning_for(network).drop) is not None:
        margin = min(margin, margin / 4 + math.sqrt(gap))  # prices move less as the gap closes
        onward = pricing.lengths[links] + answer.potential[network.target[links]]
        source = network.source[links]
        # A silent node keeps all of its links, since none of them is sure to be in the basis.
        sending = answer.routing.sent(network) > 1e-6 * network.rate.max()
        master.drop(links[sending[source] & (onward > (1 + margin) * answer.potential[source])])

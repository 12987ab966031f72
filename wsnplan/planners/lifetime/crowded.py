"""Whether so many batteries bind that an interior point will be quicker than the search."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.planners.lifetime.currents import settled
from wsnplan.planners.lifetime.guess import Guess, first_guess, from_currents
from wsnplan.planners.lifetime.master import Answer
from wsnplan.planners.lifetime.search import EXACT_NODES
from wsnplan.solvers.network import Network

_FEW_OUTLETS = 3  # with no more, the search is often so quick that currents would be a waste
_STRAINED = 140  # but not if the trees strain more batteries than this
_PRICED = 0.56  # a battery may bind if a round of the currents left it this part of its price
_FIELD_WIDTH = 12  # see `is_flat`


def guess_for(network: Network, guess: Guess | None) -> Guess:
    """One from currents, if they show that many bind. Otherwise this one, or one from trees."""
    outlets = _outlets(network)
    if guess is None and outlets <= _FEW_OUTLETS:
        guess = first_guess(network)
    if outlets > 1 and (guess is None or len(guess.nodes) > _STRAINED) and is_flat(network):
        currents = settled(network)
        if currents and np.sum(currents.growth > _PRICED) > 1.5 * math.sqrt(network.size):
            return from_currents(network, currents)
    return guess or first_guess(network)


def is_crowded(network: Network, answer: Answer) -> bool:
    """Whether so many batteries bind that the search is not worth going on with."""
    many = max(60, min(network.size / 32, 4 * math.sqrt(network.size)))
    many *= 1 if _outlets(network) > 1 else 3
    return int(np.count_nonzero(answer.prices.node)) > many and is_flat(network)


def _outlets(network: Network) -> int:
    """Sinks and mains relays. Balancing the traffic between them makes ever more batteries bind."""
    return int(np.count_nonzero(np.isinf(network.battery) & network.reachable))


def is_flat(network: Network) -> bool:
    """Whether few nodes cut the network in two, as on a field. Otherwise the factors are dense."""
    if network.size <= EXACT_NODES or network.site.all_pairs:
        return False
    inner = network.senders[network.target]  # a sink has no row, so it joins nothing
    source, target = network.source[inner], network.target[inner]
    graph = sparse.csr_array((np.ones(len(source), bool), (target, source)), (network.size,) * 2)
    place = np.argsort(csgraph.reverse_cuthill_mckee(graph))
    width = np.abs(place[source] - place[target]).max(initial=0)
    return bool(width <= _FIELD_WIDTH * math.sqrt(network.size))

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

_FIELD_WIDTH = 12  # see `is_flat`


def guess_for(network: Network) -> Guess:
    """Where mains power is common, many batteries mostly bind, so currents are tried first."""
    if _outlets(network) > network.size / 50 and is_flat(network):
        currents = settled(network)
        if currents is not None and np.count_nonzero(currents.worth > 0.01) > 20:
            return from_currents(network, currents)
    return first_guess(network)


def seems_crowded(network: Network, guess: Guess) -> bool:
    """Whether the first guess strains so many batteries that the search is not worth starting."""
    if guess.currents is not None:
        return True
    many = max(110, min(network.size / 16, 6 * math.sqrt(network.size)))
    many = 110 if _outlets(network) > network.size / 50 else many
    many *= 1 if _outlets(network) > 3 else 2.4 if _outlets(network) > 1 else math.inf
    return len(guess.nodes) > many and is_flat(network)


def is_crowded(network: Network, answer: Answer) -> bool:
    """Whether so many batteries bind that the search is not worth going on with."""
    many = max(60, min(network.size / 32, 4 * math.sqrt(network.size)))
    many *= 1 if _outlets(network) > 3 else 3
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

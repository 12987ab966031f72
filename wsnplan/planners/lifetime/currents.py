"""A guess at the best routing and its prices, from the currents in a network of resistors.

A shortest tree sends all of a region's traffic through one relay, so it takes hundreds of trees to
find where the traffic must squeeze through. Currents spread over all ways at once, and divide
themselves between the sinks. After each round a link conducts as well as it was used, as in the
slime mould of Tero, Kobayashi and Nakagaki (2007), and a battery's price grows with its drain.
The guess affects only the time to the optimum, never the optimum.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wsnplan.model import progress
from wsnplan.model.fields import Floats, Indices
from wsnplan.solvers.flows import Routing
from wsnplan.solvers.network import Network
from wsnplan.solvers.normal_equations import NormalEquations

_ROUNDS = 0.15  # times the root of the size, as prices must spread across the network
_FEWEST_ROUNDS, _MOST_ROUNDS = 8, 24
_STEP = 1.7  # a price grows by its battery's relative drain to this power
_SWING = 4  # where that counts as no further from 1 than this factor
_ENERGY = 1e-3  # what a joule costs anywhere, as a part of the mean price
_MEMORY = 0.6  # the part of a link's conductance that is left from the round before
_AGAINST = 0.01  # what is left of it when the current runs against its only direction
_MEAN = 0.7  # the part of the mean currents that is left from the round before


@dataclass(frozen=True)
class Currents:
    """The routing is rough: it may have loops, and need not meet the flow balances.

    `worth` is each battery's price times its size, with a mean of 1 over all nodes. `growth` is
    the factor by which that changed in the average round. `strain` is the battery's drain beyond
    what no routing can avoid, where `drain` counts as 1.
    """

    routing: Routing
    worth: Floats
    growth: Floats
    strain: Floats
    drain: float
    energy: float


def settled(network: Network) -> Currents | None:
    """None if the traffic drains no battery, or rounding gets in the way."""
    try:
        with np.errstate(all="raise", under="ignore"):
            return _settled(_Resistors(network))
    except (RuntimeError, FloatingPointError):
        return None


def _settled(resistors: "_Resistors") -> Currents:
    network = resistors.network
    least = max(float(np.max(network.floor_w / network.battery)), 0)

    def excess(routing: Routing) -> Floats:
        return np.maximum(routing.drain(network) - least, 0)

    worth = np.isfinite(network.battery).astype(float)
    links, use = resistors.forth, np.full(len(resistors.forth), network.rate.mean())
    mean = np.zeros(len(links))
    rounds = min(max(round(_ROUNDS * math.sqrt(network.size)), _FEWEST_ROUNDS), _MOST_ROUNDS)
    for turn in progress.counted("Looking for bottlenecks", range(rounds)):
        price = worth / network.battery
        price += _ENERGY * price.mean()
        lengths = network.lengths(price)[links]
        current = resistors.currents(
            use / np.maximum(lengths, _ENERGY * price.min() * network.energy[links])
        )
        mean += (current - mean) * (1 if turn < 2 else 1 - _MEAN)
        routing = resistors.routing(current)
        links, drain = routing.links, excess(routing)
        level = float(np.sum(worth * drain) / worth.sum())
        worth *= np.clip(drain / level, 1 / _SWING, _SWING) ** _STEP
        worth /= worth.mean()
        use *= np.where(routing.flow > 0, _MEMORY, _AGAINST)
        use += (1 - _MEMORY) * routing.flow
    routing = resistors.routing(mean)
    growth, strain = worth ** (1 / rounds), excess(routing) / level
    return Currents(routing, worth, growth, strain, least + level, routing.energy(network))


class _Resistors:
    """One between each pair of neighbours. Traffic flows in at the nodes, and sinks earth it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        numbers, ends = np.arange(len(network.source)), (network.target, network.source)
        back = sparse.csr_array((numbers + 1, ends), (network.size,) * 2)[ends[::-1]] - 1
        self.forth, self._back = numbers[back < numbers], back[back < numbers]
        self._falls = _falls(network, self.forth)
        self._equations = NormalEquations(self._falls.T)

    def currents(self, conductance: Floats) -> Floats:
        """In the direction of the links `forth`."""
        self._equations.factorise(conductance)
        voltages = self._equations.solve(self.network.rate[self.network.senders])
        return np.asarray(conductance * (self._falls @ voltages))

    def routing(self, current: Floats) -> Routing:
        """A current against a link's only direction is lost."""
        back = (current < 0) & (self._back >= 0)
        flow = np.where(back, -current, np.maximum(current, 0))
        return Routing(np.where(back, self._back, self.forth), flow)


def _falls(network: Network, links: Indices) -> sparse.csr_array:
    """Times the senders' voltages, the fall along each link."""
    ends = np.stack([network.source[links], network.target[links]], axis=1).ravel()
    signs, starts = np.tile([1.0, -1.0], len(links)), np.arange(0, len(ends) + 1, 2)
    falls = sparse.csr_array((signs, ends, starts), (len(links), network.size))[:, network.senders]
    falls.sort_indices()
    return falls

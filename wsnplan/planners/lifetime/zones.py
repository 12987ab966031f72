"""Interior-point steps on only the zones in which batteries have a real price.

Most of a network has no price except for the weight on energy. Treating each such region as one
node, with no limits inside, gives a much smaller LP whose prices are valid for the whole network.
It does the start of the work, in which only the zones change. And it gives a tight bound, where
prices that were found with a weight on energy bound the lifetime only to about that weight.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.model.fields import Mask
from wsnplan.planners.lifetime import certificates
from wsnplan.planners.lifetime.currents import Currents
from wsnplan.planners.lifetime.master import Master, Restricted
from wsnplan.planners.outcomes import Bound
from wsnplan.solvers.network import Network

if TYPE_CHECKING:
    from wsnplan.solvers.interior import Point

Wanted = Callable[[float], bool]  # hears each gap, and says whether a point with it is of use

# For the leap.
_OUTSTANDING = 0.5  # a battery is in a zone if a round of the currents left this part of its price
_FULL = 0.5  # and so is a link that is this full
_LANDING = 2.5  # the gap falls as far as the weight does, but for this factor
_SAFE = 0.05  # the whole network has followed once it has cut the gap to this part
_PATIENCE = 15  # which may take it this many steps
# For the bound.
_REAL = 2.0  # a price is real if it is more than this many times that of energy
_CHEAPER = 1 / 400  # energy keeps this part of its weight, or flows could circle without end
_CLOSER = 1 / 120  # and the gap falls to this part of that weight
_LOOSE = 0.01  # a limit with this part of itself to spare has only a trace of a price
_WIDENINGS = 2


def leap(
    master: Master, problem: Restricted, first: "Point", guess: Currents, wanted: Wanted
) -> Generator["Point", None, "Point"]:
    """Points on the way to where energy has its proper weight, and one to go on from.

    The first steps are on the guess's zones alone. Elsewhere they would change only the scale of
    the prices. A bottleneck that the zones miss costs the whole network a few short steps. If it
    cannot follow at all, the leap is undone.
    """
    merger = _merger(master, problem, _outline(master.network, guess))
    if (landed := (yield from _on_the_zones(first, merger, wanted))) is not None:
        for point in islice(landed.onward(0), _PATIENCE):
            yield point
            if point.gap < _SAFE * landed.gap:
                return point
    return replace(first, heaviness=1)


def _on_the_zones(
    first: "Point", merger: sparse.csr_array, wanted: Wanted
) -> Generator["Point", None, "Point | None"]:
    lighter = 1 / first.heaviness
    start = merged = first.merged(merger, lighter)
    for merged in start.onward(_LANDING * start.gap * lighter):
        if wanted(merged.gap):
            yield first.unmerged(merger, merged)
    return None if merged is start else first.unmerged(merger, merged)


def _outline(network: Network, guess: Currents) -> Mask:
    """With a margin of one hop, where slighter prices may yet appear."""
    zone = guess.growth > _OUTSTANDING
    full = guess.routing.links[guess.routing.congestion(network) > _FULL]
    zone[network.source[full]] = zone[network.target[full]] = True
    return _with_neighbours(network, zone)


def bound(
    master: Master, problem: Restricted, point: "Point", weight: float, level: float
) -> Bound:
    """From a point whose gap is near `weight`. The zones widen if it does not prove `level`."""
    bounds = []
    for zone in _ever_wider(master, problem, point):
        merger = _merger(master, problem, zone)
        merged = point.merged(merger, _CHEAPER)
        last = deque(chain([merged], merged.onward(_CLOSER * weight)), maxlen=1).pop()
        duals = merger.T @ np.where(last.room() > _LOOSE, 0, last.duals)
        bounds.append(certificates.lifetime_bound(master.network, master.prices(problem, duals)))
        if bounds[-1].status(1 / level) == "optimal":
            break
    return min(bounds, key=lambda each: each.seconds)


def _ever_wider(master: Master, problem: Restricted, point: "Point") -> Iterator[Mask]:
    """The nodes whose limits cost more than energy does, and then their neighbours too."""
    network, prices = master.network, master.prices(problem, point.duals)
    usual = _REAL * problem.goal.energy_price * point.tie_scale
    zone = prices.node > usual
    tolled = prices.links[prices.link > usual * network.energy[prices.links]]
    zone[network.source[tolled]] = zone[network.target[tolled]] = True
    for _ in range(_WIDENINGS + 1):
        yield zone
        zone = _with_neighbours(network, zone)


def _with_neighbours(network: Network, zone: Mask) -> Mask:
    links, wider = zone[network.source] | zone[network.target], zone.copy()
    wider[network.source[links]] = wider[network.target[links]] = True
    return wider


def _merger(master: Master, problem: Restricted, zone: Mask) -> sparse.csr_array:
    """Adds up the flow balances of each region outside the zone, and leaves out its limits."""
    network = master.network
    outside = ~(zone[network.source] | zone[network.target])
    ends = network.target[outside], network.source[outside]
    graph = sparse.csr_array((np.ones(len(ends[0]), bool), ends), (network.size,) * 2)
    _, region = csgraph.connected_components(graph, connection="strong")
    regions, balance = np.unique(region[problem.folding.core], return_inverse=True)
    limits = np.flatnonzero(np.append(zone[master.watched_nodes], ~outside[master.watched_links]))
    rows = np.append(balance, len(regions) + np.arange(len(limits)))
    columns = np.append(np.arange(len(balance)), len(balance) + limits)
    shape = len(regions) + len(limits), len(problem.row_unit)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

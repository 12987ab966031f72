"""Column generation on whole paths, priced by the shortest paths within a hop limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats
from wsnplan.planners import tdma
from wsnplan.planners.lifetime import certificates
from wsnplan.planners.lifetime.master import Prices
from wsnplan.planners.lifetime.path_master import Aim, PathMaster, Split
from wsnplan.planners.lifetime.search import FITS
from wsnplan.solvers import lp, paths
from wsnplan.solvers.labels import Labels

_NEAR = 0.8  # once one limit is broken, those loaded this far are watched too
_STEADY = 0.8  # the weight of the best prices so far against the LP's, which swing widely
_PATHS_A_ROUND = 1000  # more make each solve slower than the rounds that they save
_GAP = {"congestion": 1e-9, "drain": 2e-7, "energy": 0.01}
_DOING = {
    "congestion": "Fitting the bandwidths",
    "drain": "Step 1 of 2, the longest lifetime",
    "energy": "Step 2 of 2, the least energy",
}


@dataclass(frozen=True)
class Pricing:
    """The network at some prices. No routing within the hop limit has its aim below `bound`."""

    prices: Prices
    labels: Labels
    bound: float


@dataclass(frozen=True)
class Search:
    master: PathMaster
    most_hops: int

    def price(self, aim: Aim, prices: Prices) -> Pricing:
        """Weak duality, as for the plain LP, but with distances over at most `most_hops` hops."""
        network, sources = self.master.network, tdma.sources(self.master.network)
        labels = Labels.of(network, self._lengths(aim, prices), self.most_hops)
        spending = network.rate[sources] @ labels.cost[-1, sources] + prices.node @ network.floor_w
        tolls, priced = certificates.tolls(network, prices), prices.node > 0
        worth = prices.node[priced] @ network.battery[priced]
        if aim.what == "energy":
            bound = spending - tolls - worth * aim.drain
        elif aim.what == "drain":
            bound = (spending - tolls) / worth if worth else 0
        else:
            bound = spending / tolls if tolls else 0
        return Pricing(prices, labels, float(bound))

    def minimise(
        self,
        aim: Aim,
        prices: Prices,
        method: lp.Method,
        each_round: Callable[[Split, Pricing], None] = lambda split, best: None,
    ) -> tuple[Split | None, Pricing]:
        """The best split, unless the solver fails, and the best bound, starting from `prices`.

        `each_round` may end the search, by raising.
        """
        best, lowest = self.price(aim, prices), math.inf
        told = progress.Closing(_DOING[aim.what], _GAP[aim.what])
        while True:
            if (split := self.master.solve(aim, method)) is None:
                return None, best
            each_round(split, best)
            if self._watch_broken_limits(aim, split):
                lowest = math.inf
                told.tell()
                continue
            if aim.what == "congestion" and split.value <= FITS:
                break
            if 0 < split.value < aim.scale / 10:  # solve again, in units that suit it
                aim = replace(aim, scale=split.value)
                continue
            if split.value < lowest * (1 - 1e-9):  # or the search could go in circles
                lowest = split.value
                self.master.drop_idle()
            best, added = self._add_better_paths(aim, split, best)
            told.tell(1 - best.bound / split.value if split.value > 0 else math.inf)
            if not added:
                break
        return split, best

    def _add_better_paths(self, aim: Aim, split: Split, best: Pricing) -> tuple[Pricing, bool]:
        network, sources = self.master.network, tdma.sources(self.master.network)
        lengths, paid = self._lengths(aim, split.prices), np.full(network.size, np.inf)
        used = split.rates > 0
        np.minimum.at(paid, split.paths.source[used], split.paths.sums(lengths)[used])
        enough = split.value * (1 - _GAP[aim.what])
        for weight in (_STEADY, 0):
            if best.bound >= enough:
                break
            pricing = self.price(aim, _blend(best.prices, split.prices, weight))
            best = max(best, pricing, key=lambda each: each.bound)
            rows = pricing.labels.paths(sources)
            saving = paid[sources] * (1 - 1e-12) - np.where(rows >= 0, lengths[rows], 0).sum(axis=1)
            order = np.argsort(-saving * network.rate[sources], kind="stable")
            better = paths.keys(rows[order[saving[order] > 0]])
            if best.bound < enough and self.master.add(better, _PATHS_A_ROUND):
                return best, True
        return best, False

    def _watch_broken_limits(self, aim: Aim, split: Split) -> bool:
        master, network = self.master, self.master.network
        flow = split.paths.flow(split.rates)
        fullness = np.where(master.links, 0, flow / network.bandwidth)
        drain = network.power_w(np.flatnonzero(flow), flow[flow > 0]) / network.battery
        drain[master.nodes | (aim.what == "congestion")] = 0
        full = max(split.value, 1) if aim.what == "congestion" else 1
        level = aim.drain if aim.what == "energy" else max(split.value, 0)
        if fullness.max() <= full * FITS and drain.max() <= level * FITS:
            return False
        master.nodes[drain > _NEAR * level] = master.links[fullness > _NEAR * full] = True
        return True

    def _lengths(self, aim: Aim, prices: Prices) -> Floats:
        network = self.master.network
        return prices.lengths(network) + (network.energy if aim.what == "energy" else 0)


def _blend(old: Prices, new: Prices, weight: float) -> Prices:
    links = np.union1d(old.links, new.links)
    toll = np.zeros(len(links))
    toll[np.searchsorted(links, old.links)] += weight * old.link
    toll[np.searchsorted(links, new.links)] += (1 - weight) * new.link
    return Prices(weight * old.node + (1 - weight) * new.node, links, toll)

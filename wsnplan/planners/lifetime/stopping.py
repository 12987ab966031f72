"""Ends a search before its optimum, at a gap or a time, with the best plan so far and its proof."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wsnplan.model import units
from wsnplan.model.fields import Floats
from wsnplan.model.plan import OPTIMAL_GAP, LinkPrices, Plan
from wsnplan.planners import outcomes, usual_trees
from wsnplan.planners.lifetime import certificates
from wsnplan.planners.lifetime.master import Prices
from wsnplan.solvers import flows, lp
from wsnplan.solvers.network import Network, Tree

_LEAST_SHARES = (0.1, 0.02, 0)  # a rough routing is tried with few next hops first


@dataclass(frozen=True)
class Limits:
    """The gap that is good enough, and the last moment, by `time.monotonic`."""

    gap: float = 0.0
    deadline: float = math.inf

    def __bool__(self) -> bool:
        return self.gap > OPTIMAL_GAP or math.isfinite(self.deadline)

    @property
    def late(self) -> bool:
        return time.monotonic() >= self.deadline

    def close(self, lifetime_s: float, bound_s: float) -> bool:
        """Whether to stop at the gap. With the best lifetime, a search goes on to least energy."""
        return (1 - self.gap) * bound_s <= lifetime_s < (1 - OPTIMAL_GAP) * bound_s

    def explain(self, plan: Plan) -> Plan:
        """The plan of a search that these limits have ended, with a warning that says so."""
        if plan.status == "optimal":
            ending = "No routing lasts longer, but another may waste less energy."
        elif math.isinf(plan.bound_s):
            ending = "It had not yet found a bound on the lifetime."
        else:
            short = math.ceil(1000 * (1 - plan.lifetime_s / plan.bound_s)) / 1000
            ending = f"The plan is proved within {units.percent(short)} of the longest lifetime."
        cause = "--gap" if self.close(plan.lifetime_s, plan.bound_s) else "--time-limit-s"
        return replace(plan, warnings=(*plan.warnings, f"The search stopped at {cause}. {ending}"))


class Incumbent:
    """The longest-lived routing and the tightest bound so far. Without limits it keeps nothing."""

    def __init__(self, network: Network, limits: Limits) -> None:
        self.network, self.limits = network, limits
        self._routing: flows.Routing | None = None
        self._lifetime_s = 0.0
        self._bound = outcomes.Bound(math.inf, np.zeros(network.size), LinkPrices.none())

    @contextmanager
    def keeping_time(self, fitting: flows.Routing) -> Iterator[None]:
        """Starts from a routing that fits and the ETX tree. Inside, any solve may be `Stopped`."""
        if self.limits:
            self._keep(self._cleaned(fitting))
            self._keep(usual_trees.tree_routing("etx", self.network))
        with lp.until(self.limits.deadline):
            yield

    def wants(self, gap: float) -> bool:
        """Whether an answer that is about this far from its bound could end the search."""
        return gap < 0.7 * self.limits.gap or self.limits.late

    def offer(self, routing: flows.Routing, prices: Prices, distance: Floats) -> None:
        """Raises `lp.Stopped` once the limits allow. The routing may be rough and full of loops."""
        if not self.limits:
            return
        network = self.network
        bound = certificates.lifetime_bound(network, prices)
        self._bound = min(self._bound, bound, key=lambda each: each.seconds)
        # Cleaning is slow, and seldom makes a routing last much longer.
        if _lifetime_s(network, routing) >= self._lifetime_s:
            routing = flows.untangled(network, routing, distance)
            shares = routing.shares(network)
            for least in _LEAST_SHARES:
                self._keep(self._cleaned(replace(routing, flow=routing.flow * (shares >= least))))
                if self._is_close:
                    break
        if self._is_close or self.limits.late:
            raise lp.Stopped

    def plan(self, planner: str) -> Plan:
        assert self._routing is not None
        return self.limits.explain(
            outcomes.routed(planner, self.network, self._routing, self._bound)
        )

    @property
    def _is_close(self) -> bool:
        return self.limits.close(self._lifetime_s, self._bound.seconds)

    def _cleaned(self, routing: flows.Routing) -> flows.Routing:
        return flows.cleaned(self.network, routing, self._cheapest)

    @cached_property
    def _cheapest(self) -> Tree:
        return self.network.shortest_tree(self.network.energy)

    def _keep(self, routing: flows.Routing) -> None:
        lifetime_s = _lifetime_s(self.network, routing)
        fits = routing.congestion(self.network).max() <= flows.NEARLY_FITS
        if self._routing is None or (fits and lifetime_s > self._lifetime_s):
            self._routing, self._lifetime_s = routing, lifetime_s


def _lifetime_s(network: Network, routing: flows.Routing) -> float:
    drain = float(routing.drain(network).max())
    return 1 / drain if drain > 0 else math.inf

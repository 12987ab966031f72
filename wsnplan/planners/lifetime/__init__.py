"""The routing that keeps every battery alive longest, and among those wastes least energy.

The model is LP-Basic of Hou and Shi (section III-A) and the linear program of Ergen and Varaiya
(section 3), with lossy links, bandwidths and several sinks.
`docs/concepts/lifetime.md` has the method.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.details import DelayDetails
from wsnplan.model.errors import InputError, VerificationError
from wsnplan.model.plan import Kind, Plan
from wsnplan.planners import outcomes, tdma_presenter, usual_trees
from wsnplan.planners.lifetime import certificates, crowded, empty_relays, hop_limit, interior_point
from wsnplan.planners.lifetime.currents import settled
from wsnplan.planners.lifetime.guess import Guess
from wsnplan.planners.lifetime.interior_point import Start
from wsnplan.planners.lifetime.master import Answer, Master, Prices
from wsnplan.planners.lifetime.search import FITS, HARVEST_RESERVES, minimise
from wsnplan.planners.lifetime.stopping import Incumbent, Limits
from wsnplan.planners.planner import Planner, option
from wsnplan.solvers import flows, lp
from wsnplan.solvers.network import Network
from wsnplan.verify.delays import check_hop_limited

_NAME = "lifetime"
_TO_THE_END = Limits()
_Attempt = tuple[Start, float, lp.Method]

# Energy enters the goal with this weight, so the tie-break can cost this part of the lifetime at
# most. The later attempts are for the rare network on which the first ends without a proof.
_ATTEMPTS: tuple[tuple[float, lp.Method], ...] = (
    (1e-7, lp.solve_nearby),
    (1e-9, lp.solve_carefully),
    (1e-11, lp.solve_with_highs),
)
# An interior point takes more steps the lighter the weight, and has its own way to a tight bound.
# These are its first and last weights: for a quick way, and for a plain one where that fails.
_INTERIOR_WEIGHTS = ((0.3, 2e-5), (1e-8, 1e-8))


@dataclass(frozen=True)
class Options:
    max_hops: int | None = option(None, help="The most hops that any packet may take.")
    gap: float | None = option(
        None, help="Stop once the plan is proved this near the longest lifetime, such as 1%."
    )
    time_limit_s: float | None = option(
        None, help="Stop after about this long, with the best plan so far and its gap.", unit="s"
    )

    def __post_init__(self) -> None:
        if self.max_hops is not None and self.max_hops < 0:
            raise InputError(f"--max-hops is {self.max_hops}; it must be 0 or more.")
        if self.gap is not None and not 0 <= self.gap < 1:
            raise InputError(
                f"--gap is {self.gap:g}; it must be at least 0 and below 1. "
                "For one percent, write 1% or 0.01."
            )
        if self.time_limit_s is not None and not 0 <= self.time_limit_s < math.inf:
            raise InputError(
                f"--time-limit-s is {self.time_limit_s:g}; it must be a finite time of 0 or more."
            )


def solve(site: Deployment, options: Options) -> Plan:
    started, seconds = time.monotonic(), options.time_limit_s
    seconds = math.inf if seconds is None else seconds
    network, limits = Network.of(site), Limits(options.gap or 0, started + seconds)
    if options.max_hops is None:
        return outcomes.stranded(_NAME, network) or longest(network, limits)
    # The unlimited plan is only the start, so it gets a part of the gap and of the time.
    first = Limits(limits.gap / 10, started + seconds / 2)
    plan = outcomes.stranded(_NAME, network) or longest(network, first)
    return hop_limit.within(network, plan, options.max_hops, limits)


def _baselines(plan: Plan) -> dict[str, Plan]:
    """A bound under a hop limit does not hold for the usual trees, so they get the plain one."""
    if "max_hops" not in plan.options:
        return usual_trees.compare_with(plan)
    unlimited = solve(plan.site, Options(None, *map(plan.options.get, ("gap", "time_limit_s"))))
    return {"unlimited": unlimited, **usual_trees.compare_with(unlimited)}


def longest(network: Network, limits: Limits = _TO_THE_END) -> Plan:
    return optimum(network, limits=limits)[0]


def optimal_basis(network: Network) -> Master | None:
    """A master whose basis is optimal for the whole network, for a study to go on from.

    After an interior point the basis has the best flows, but its own prices may prove nothing.
    """
    plan, master = optimum(network)
    if master is not None and math.isfinite(plan.lifetime_s):
        joules = network.energy[outcomes.links_of(network, plan.flows)]
        minimise(master, 1 / plan.lifetime_s, float(plan.flows.rate_bps @ joules), *_ATTEMPTS[0])
    return master


def optimum(
    network: Network, guess: Guess | None = None, limits: Limits = _TO_THE_END
) -> tuple[Plan, Master | None]:
    """The plan, and the master that proved it optimal."""
    if not network.rate.any():
        return _without_traffic(network), None
    if (plan := empty_relays.avoiding(network, partial(longest, limits=limits))) is not None:
        return plan, None
    guess = crowded.guess_for(network, guess)
    fitting = _within_bandwidth(network, flows.along_tree(network, guess.tree))
    if isinstance(fitting, Plan):
        return fitting, None
    master = Master(network, guess.tree.links)
    master.active[guess.links] = master.active[fitting.links[fitting.flow > 0]] = True
    master.watch(guess.nodes, np.empty(0, np.intp))
    best = Incumbent(network, limits)
    try:
        with best.keeping_time(fitting):
            if guess.average is not None and guess.prices is not None:
                best.offer(guess.average, Prices.of_nodes(guess.prices), guess.tree.distance)
            return _by_the_quicker_method(master, guess, best)
    except lp.Stopped:
        return best.plan(_NAME), None


class _Crowded(Exception):
    pass


def _by_the_quicker_method(
    master: Master, guess: Guess, best: Incumbent
) -> tuple[Plan, Master | None]:
    """The search while few batteries bind, and an interior point once it is clear that many do."""
    network, start = master.network, Start(master, guess.drain, guess.energy)

    def offer(answer: Answer) -> None:
        best.offer(answer.routing, answer.prices, answer.potential)

    def offer_while_few_bind(answer: Answer) -> None:
        offer(answer)
        if crowded.is_crowded(network, answer):
            raise _Crowded

    def from_the_interior() -> Iterator[_Attempt]:
        # Where an interior point leaves the bound loose, another is quicker than the simplex is.
        nearest, currents = start, guess.currents or settled(network)
        for weights in _INTERIOR_WEIGHTS:
            if currents and (found := interior_point.approach(network, currents, *weights, best)):
                nearest = found
                yield found, weights[1], lp.solve_nearby
        yield from _attempts(replace(nearest, found=None))

    if guess.currents is None:
        with suppress(_Crowded):
            return _search(_attempts(start), offer_while_few_bind)
    return _search(from_the_interior(), offer)


def _attempts(start: Start) -> Iterator[_Attempt]:
    return ((start, weight, method) for weight, method in _ATTEMPTS)


def _search(
    attempts: Iterable[_Attempt], each_round: Callable[[Answer], None]
) -> tuple[Plan, Master | None]:
    plans: list[Plan] = []
    bounds = []
    for start, weight, method in attempts:
        master, network = start.master, start.master.network
        terms = start.drain, start.energy, weight, method
        found = start.found or minimise(master, *terms, prices=start.prices, each_round=each_round)
        routing = flows.cleaned(network, found.routing, found.tree)
        bounds += [certificates.lifetime_bound(network, found.prices), *start.bounds]
        tightest = min(bounds, key=lambda bound: bound.seconds)
        if math.isinf(tightest.seconds) and routing.drain(network).max() > 0:
            routing = _with_harvest_to_spare(start, routing, method)
        if routing.congestion(network).max() <= flows.NEARLY_FITS:
            plans.append(outcomes.routed(_NAME, network, routing, tightest))
            if plans[-1].status == "optimal":
                return plans[-1], master
    if not plans:
        raise _undecided()
    warning = (
        "The solvers could not prove this plan the best; the bound says how far off it can be."
    )
    return replace(max(plans, key=lambda plan: plan.lifetime_s), warnings=(warning,)), None


def _with_harvest_to_spare(
    start: Start, routing: flows.Routing, method: lp.Method
) -> flows.Routing:
    """A routing that lasts for ever, from one that rounding keeps from it; or else that one."""
    network = start.master.network
    for reserve in HARVEST_RESERVES:
        thrifty = start.master.on(replace(network, reserve=reserve))
        found = minimise(thrifty, start.drain, start.energy, _ATTEMPTS[0][0], method)
        if (spare := flows.cleaned(network, found.routing, found.tree)).drain(network).max() <= 0:
            return spare
    return routing


def _within_bandwidth(network: Network, start: flows.Routing) -> flows.Routing | Plan:
    """A routing that fits every link, or the infeasible plan that proves there is none."""
    congestion = start.congestion(network)
    if congestion.max() <= 1:
        return start
    master = Master(network, start.links)
    master.watch(np.empty(0, np.intp), start.links[congestion > 1])
    energy = start.energy(network)
    for weight, method in _ATTEMPTS:
        found = minimise(master, congestion.max(), energy, weight, method, congestion=True)
        if found.routing.congestion(network).max() <= FITS:
            return found.routing
        if (cut := certificates.overloaded_cut(network, found.prices)) is not None:
            return outcomes.overloaded(_NAME, network, *cut)
    raise _undecided()


def _without_traffic(network: Network) -> Plan:
    """No routing matters, and the battery that idles away first is the whole proof."""
    drain, price = network.floor_w / network.battery, np.zeros(network.size)
    price[drain.argmax()] = float(drain.max() > 0)
    bound = certificates.lifetime_bound(network, Prices.of_nodes(price))
    routing = flows.along_tree(network, network.shortest_tree(network.energy))
    return outcomes.routed(_NAME, network, routing, bound)


def _undecided() -> VerificationError:
    return VerificationError(
        "The solvers could not settle whether the traffic fits the links' bandwidths. "
        "Look for a bandwidth that is many orders of magnitude below the rates."
    )


_HOP_LIMITED = Kind(
    "hop-limited", check_hop_limited, tdma_presenter.present, ("paths",), DelayDetails
)
LIFETIME = Planner(
    "The longest time to the first empty battery, proved.",
    solve,
    Options,
    _baselines,
    kind_with={"max_hops": _HOP_LIMITED},
)

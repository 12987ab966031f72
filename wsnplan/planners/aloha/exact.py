"""The optimum. Power rises with the load, so a trial lifetime is a capacity on each node.

A trial that is too long yields a cut, and the next trial is the longest that this cut allows. So
every trial is a bound, and the first one that fits is the optimum.
"""

from dataclasses import dataclass, replace

import numpy as np

from wsnplan.model import progress
from wsnplan.model.errors import VerificationError
from wsnplan.model.fields import Floats
from wsnplan.model.plan import LinkPrices
from wsnplan.model.units import duration
from wsnplan.planners.aloha.channel import Channel, lifetime_s
from wsnplan.planners.aloha.cuts import Cut, fit
from wsnplan.planners.outcomes import Bound
from wsnplan.solvers.flows import Routing

_MOST_TRIALS = 200


@dataclass(frozen=True)
class Proof:
    """A bound, with its cut's weights scaled to the lifetime that one more b/s there would buy."""

    bound: Bound
    weight: Floats


@dataclass(frozen=True)
class Optimum:
    routing: Routing
    proof: Proof
    trials_s: list[float]


@dataclass(frozen=True)
class Jam:
    """The traffic cannot pass this cut, and fits when every rate is cut down to `share`."""

    cut: Cut
    share: float


def optimum(channel: Channel) -> Optimum | Jam:
    drain, binding, margin = float(np.max(channel.floor_w / channel.battery)), None, 1e-12
    trials = [lifetime_s(drain)]
    told = progress.Closing("Trying lifetimes", 1e-8)
    for _ in range(_MOST_TRIALS):
        with progress.inner_step():
            found = fit(channel.network, channel.capacity_bps(drain * (1 + margin)))
        if isinstance(found, Routing):
            return Optimum(found, _proof(channel, binding, drain), trials)
        allowed = _least_drain(channel, found, drain)
        if allowed is None:
            return _jam(channel, found)
        told.tell(
            1 - drain / allowed if allowed else 0, f": at most {duration(lifetime_s(allowed))}"
        )
        if allowed > drain * (1 + margin):
            drain, binding = allowed, found
            trials.append(lifetime_s(drain))
        else:  # the trial failed by rounding alone
            margin = max(4 * margin, 1e-8)
    raise _undecided()


def _growth(channel: Channel, cut: Cut, capacity_bps: Floats) -> Floats:
    """For each node of a cut, how much more of it a watt more would carry."""
    rows = cut.nodes
    paying = (capacity_bps < channel.most_bps[rows]) & np.isfinite(channel.battery[rows])
    growth = np.zeros(len(rows))
    np.divide(cut.weight[rows], channel.marginal_j(capacity_bps, rows), out=growth, where=paying)
    return growth


def _least_drain(channel: Channel, cut: Cut, drain: float) -> float | None:
    """The drain at which a cut carries what it must, or None if no battery would be enough.

    What it carries is concave in the drain, so Newton's steps from below never overshoot.
    """
    for _ in range(_MOST_TRIALS):
        capacity = channel.capacity_bps(drain, cut.nodes)
        short = cut.needed - cut.carries(channel.network, capacity)
        if short <= 1e-13 * cut.needed:
            break
        growth = _growth(channel, cut, capacity)
        if not growth.any():
            return None
        step = short / np.sum(growth[growth > 0] * channel.battery[cut.nodes[growth > 0]])
        if step <= 1e-15 * drain:
            break
        drain += float(step)
    return drain


def _proof(channel: Channel, cut: Cut | None, drain: float) -> Proof:
    network, seconds = channel.network, lifetime_s(drain)
    price = np.zeros(network.size)
    if cut is None:  # no traffic matters: one battery idles away first, or none ever does
        if drain:
            row = np.argmax(channel.floor_w / channel.battery)
            price[row] = 1 / channel.floor_w[row]
        return Proof(Bound(seconds, price, LinkPrices.none()), np.zeros(network.size))
    # Just short of the bound, so that a node which reaches h = 1/2 exactly there has a price.
    capacity = channel.capacity_bps(drain * (1 - 1e-10), cut.nodes)
    price[cut.nodes] = _growth(channel, cut, capacity)
    scale = seconds / np.sum(price[price > 0] * channel.battery[price > 0])
    bound = Bound(seconds, price * scale, tolls(channel, cut, scale * seconds))
    return Proof(bound, cut.weight * scale * seconds)


def tolls(channel: Channel, cut: Cut, scale: float) -> LinkPrices:
    source, target = channel.network.source[cut.links], channel.network.target[cut.links]
    order = np.lexsort([target, source])
    return LinkPrices(source[order], target[order], scale * cut.toll[cut.links][order])


def _jam(channel: Channel, cut: Cut) -> Jam:
    """The same search, for the largest share of the traffic that fits."""
    network = channel.network
    for _ in range(_MOST_TRIALS):
        share = cut.carries(network, channel.most_bps[cut.nodes]) / cut.needed
        wider = replace(network, bandwidth=network.bandwidth * (1 + 1e-6) / share)
        found = fit(wider, channel.most_bps * (1 + 1e-6) / share)
        if isinstance(found, Routing):
            return Jam(cut, share)
        cut = found
    raise _undecided()


def _undecided() -> VerificationError:
    return VerificationError(
        "The solvers could not settle whether the traffic fits the channel. "
        "Look for a rate or a bandwidth that is many orders of magnitude below the others."
    )

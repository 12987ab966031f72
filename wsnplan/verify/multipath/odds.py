"""Holds the simulated figures against a second simulation, with other random numbers."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats
from wsnplan.verify.multipath.request import Link, Request
from wsnplan.verify.terms import ROUNDING, require

_PACKETS = 5_000
_DEVIATIONS = 7  # chance alone parts two honest runs this far less than once in 10⁹
_RULED_PACKETS = 2_000  # these go one at a time

# From a node, the next hops that earlier copies took from it, the time left and the reliability
# asked, to the next hops of this copy, each with the reliability that it is asked for.
Policy = Callable[[int, frozenset[int], float, float], list[tuple[int, float]]]


def check_odds(request: Request, policy: Policy | None) -> None:
    trials, on_time = request.plan.options["trials"], request.figure("on_time")
    delivered, expired = request.figure("delivered"), request.figure("expired")
    require(
        0 <= on_time <= delivered <= 1 and abs(delivered - expired - on_time) <= ROUNDING,
        "the packets on time and the expired do not add up to the delivered",
    )
    # The ends of Wilson's interval are the two shares from which the result is 1.96 deviations.
    low, high = request.figure("on_time_interval")
    spread = NormalDist().inv_cdf(0.975) ** 2 / trials
    ends = np.sort(np.roots([1 + spread, -2 * on_time - spread, on_time**2]).real)
    require(
        np.allclose([low, high], ends, rtol=0, atol=1e-7),
        f"{low:.6g} to {high:.6g} is not the interval of {on_time:.6g} in {trials:,} packets",
    )
    rng = np.random.default_rng(0x5EED)
    if policy:
        god = request.figure("god_on_time")
        require(on_time <= god, "more packets are on time than under God routing")
        _agrees(request, "god_on_time", _earliest_possible(request, rng), request.deadline_s)
        arrival_s, sends = _under_the_rule(request, policy, rng)
        _agrees(request, "delivered", arrival_s, np.finfo(float).max / 2)
    else:
        legs = [
            np.cumsum([_crossing(link, rng) for link in request.along(way)], axis=0)
            for way in request.ways
        ]
        arrival_s = np.min([times_s[-1] for times_s in legs], axis=0)
        limit_s = request.deadline_s * (1 + ROUNDING)
        sends = np.sum([1 + (times_s[:-1] <= limit_s).sum(axis=0) for times_s in legs], axis=0)
    _agrees(request, "on_time", arrival_s, request.deadline_s)
    _check_sends(request, sends)


def _check_sends(request: Request, sends: Floats) -> None:
    """The last term allows for rare packets with many copies, which a short run may not meet."""
    claimed, seen = request.figure("sends_per_packet"), float(sends.mean())
    weight = 1 / request.plan.options["trials"] + 1 / len(sends)
    chance = _DEVIATIONS * (sends.std() * math.sqrt(weight) + sends.max() * weight) + 0.05 * seen
    require(
        abs(claimed - seen) <= chance,
        f"sends_per_packet is {claimed:.4g}, but a second simulation gives {seen:.4g}",
    )


def _agrees(request: Request, name: str, arrival_s: Floats, by_s: float) -> None:
    """A figure is, but for chance, the share of these packets that arrive by then."""
    claimed, trials = request.figure(name), request.plan.options["trials"]
    seen = float(np.mean(arrival_s <= by_s * (1 + ROUNDING)))
    pooled = (claimed * trials + seen * len(arrival_s)) / (trials + len(arrival_s))
    weight = 1 / trials + 1 / len(arrival_s)
    chance = _DEVIATIONS * (math.sqrt(abs(pooled * (1 - pooled)) * weight) + weight)
    require(
        abs(claimed - seen) <= chance,
        f"{name} is {claimed:.4f}, but a second simulation gives {seen:.4f}",
    )


def _under_the_rule(
    request: Request, policy: Policy, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each packet's first arrival and sends, when the rule forwards every copy that is not late."""
    limit_s, arrival_s = request.deadline_s * (1 + ROUNDING), np.full(_RULED_PACKETS, np.inf)
    crossings: dict[tuple[int, int], list[float]] = {}
    sends = np.zeros(_RULED_PACKETS)
    for packet in progress.counted("Checking with packets", range(_RULED_PACKETS)):
        copies = {request.source: [(0.0, -request.reliability)]}
        for _ in range(request.hops[request.source]):
            here, copies = copies, {}
            for node, waiting in here.items():
                used: frozenset[int] = frozenset()
                for time_s, asked in sorted(each for each in waiting if each[0] <= limit_s):
                    for target, share in policy(node, used, limit_s - time_s, -asked):
                        used |= {target}
                        sends[packet] += 1
                        if (node, target) not in crossings:
                            [link] = request.along((node, target))
                            crossings[node, target] = _crossing(link, rng).tolist()
                        then_s = time_s + crossings[node, target][packet]
                        copies.setdefault(target, []).append((then_s, -share))
        arrival_s[packet] = min((t for at in copies.values() for t, _ in at), default=np.inf)
    return arrival_s, sends


def _earliest_possible(request: Request, rng: np.random.Generator) -> Floats:
    """Each packet's first arrival over all the links that lead nearer to a sink."""
    times = {request.source: np.zeros(_PACKETS)}
    while not times.keys() <= request.sinks:
        before, times = times, {}
        for node, time_s in before.items():
            for target, link in request.nearer(node).items():
                times[target] = np.fmin(time_s + _crossing(link, rng), times.get(target, np.inf))
    earliest: Floats = np.min(list(times.values()), axis=0)
    return earliest


def _crossing(link: Link, rng: np.random.Generator) -> Floats:
    """The time that each packet takes on a link; infinite if it is lost."""
    delay_s = np.full(_PACKETS, link.delay_s)
    if link.delay_s and link.delay_std_s:
        shape = link.delay_s**2 / link.delay_std_s**2
        delay_s *= rng.standard_gamma(shape, _PACKETS) / shape
    delay_s[rng.random(_PACKETS) >= link.reliability] = np.inf
    return delay_s

"""Replays one packet at the mean delays, and holds each node's choice to inequalities 21 to 23."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from wsnplan.model.fields import Floats
from wsnplan.verify.multipath.request import Link, Request, Way
from wsnplan.verify.terms import ROUNDING, node_name, require

_PARTS = 120  # the risk that β allows is dealt out in this many parts


class _Sent(NamedTuple):
    target: int
    share: float
    qualified: float


def check_forwarding(request: Request) -> None:
    plan, late_s = request.plan, request.deadline_s * (1 + 2 * ROUNDING)
    require(plan.status != "optimal", "the per-hop rule proves no optimum")
    series = [request.figure(f"route_{name}") for name in ("turn", "reliability", "qualified")]
    require(all(len(each) == len(request.routes) for each in series), "the routes are ragged")
    require(set(series[-1]) <= {0, 1}, "a route_qualified is neither 0 nor 1")
    sets: dict[tuple[int, float], list[_Sent]] = defaultdict(list)
    for (sender, target), turn, share, qualified in zip(request.routes, *series, strict=True):
        sets[sender, turn].append(_Sent(target, share, qualified))

    copies: dict[int, list[tuple[float, float, Way]]] = defaultdict(list)
    copies[request.source].append((0.0, request.reliability, (request.source,)))
    queue = [request.source]
    for node in queue:  # breadth first, so all of a node's copies come before its turn
        free = request.nearer(node)
        for turn, (time_s, asked, way) in enumerate(sorted(copies[node], key=_earliest)):
            sent = sets.pop((node, turn), [])
            who = node_name(request.site, node)
            require(
                all(each.target in free for each in sent),
                f"{who} sends on a link that leads no nearer to a sink",
            )
            require(not sent or time_s <= late_s, f"{who} forwards a copy that is late")
            if free and (sent or time_s <= request.deadline_s):
                _check_choice(request, node, time_s, asked, free, sent)
            for target, share, _ in sent:
                queue += [target] * (not copies[target])
                copies[target].append((time_s + free.pop(target).delay_s, share, (*way, target)))
    require(not sets, "a route forwards a copy that never came")

    arrivals = [copy for sink in request.sinks for copy in copies[sink]]
    require(
        sorted(way for *_, way in arrivals) == sorted(request.ways),
        "the paths are not those that the copies take",
    )
    first_s = min((time_s for time_s, *_ in arrivals), default=math.inf)
    if plan.status == "infeasible":
        require(first_s > request.deadline_s, "it is called infeasible, but a copy is in time")
    else:
        require(first_s <= late_s, "no copy arrives in time")


def _earliest(copy: tuple[float, float, Way]) -> tuple[float, float, Way]:
    """Of copies that come together, the one that is asked for more goes first."""
    return copy[0], -copy[1], copy[2]


def _check_choice(
    request: Request,
    node: int,
    time_s: float,
    asked: float,
    free: dict[int, Link],
    sent: Sequence[_Sent],
) -> None:
    options, hops, who = request.plan.options, request.hops[node], node_name(request.site, node)
    beta, alpha = options["beta"], options["alpha"] * options["omega"]
    may_miss = 1 - math.exp(math.log(asked) / hops) if asked > 0 else 1.0

    def quick(deadline_s: float) -> set[int]:
        hop_s = (deadline_s - time_s) / hops
        return {
            target
            for target, (_, _, mean, std) in free.items()
            if hop_s >= mean and alpha * std**2 <= (1 - alpha) * (hop_s - mean) ** 2
        }

    passing, taken = quick(request.deadline_s), {each.target for each in sent}
    least_miss = _least_miss(tuple(sorted(free[target][:2] for target in passing)), beta)
    qualifies = least_miss[1:] <= may_miss * (1 - 1e-6) - 1e-15 * (may_miss > 0)
    reliable = _reliable([(free[each.target], each.share) for each in sent], may_miss, beta)
    if any(each.qualified for each in sent):
        require(
            all(each.qualified for each in sent)
            and taken <= quick(request.deadline_s * (1 + 2 * ROUNDING)),
            f"{who} counts on a link that is too slow",
        )
        require(reliable, f"the links of {who} are not as reliable as it must be")
        require(not qualifies[: len(sent) - 1].any(), f"{who} could do with fewer links")
        return
    require(not qualifies.any(), f"{who} overlooks a set of links that qualifies")
    if options["strict"]:
        require(not sent, f"{who} forwards on a set that does not qualify")
        return
    everything = taken == set(free) and all(each.share == asked for each in sent)
    require(
        sent and passing <= taken and (reliable or everything),
        f"{who} does not make its best effort",
    )


def _reliable(links: Sequence[tuple[Link, float]], may_miss: float, beta: float) -> bool:
    """Inequalities 22 and 23, for these shares."""
    if not all(0 <= share <= link.reliability for link, share in links):
        return False
    # The last place of a share matters when the deviation is as small as that.
    sure = sum(
        log_ndtr((link.reliability - share + 1e-15) / link.reliability_std)
        for link, share in links
        if link.reliability_std
    )
    miss = math.prod(1 - share for _, share in links)
    return bool(sure >= math.log(beta) * (1 + 1e-6) and miss <= may_miss + ROUNDING)


@lru_cache(maxsize=4096)
def _least_miss(links: tuple[tuple[float, float], ...], beta: float) -> Floats:
    """For each number of links, a Π(1 − R) that so many can reach under inequality 22.

    It is a knapsack over parts of the risk, so each value is reached, and is nearly the least.
    """
    parts = np.arange(_PARTS + 1)
    margins = ndtri(beta ** (parts[1:] / _PARTS))
    rest = parts[:, None] - parts
    table = np.ones((len(links) + 1, _PARTS + 1))
    for done, (mean, std) in enumerate(links, 1):
        miss = 1 - np.append(0 if std else mean, mean - std * margins).clip(0)
        with_it = np.where(rest >= 0, table[:done, rest] * miss, 1).min(axis=2)
        table[1 : done + 1] = np.minimum(table[1 : done + 1], with_it)
    return np.minimum.accumulate(table[:, -1])

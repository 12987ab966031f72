"""End-to-end paths are link-disjoint, each in time, and reliable enough together."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from heapq import heappop, heappush
from itertools import pairwise

from wsnplan.model import progress
from wsnplan.verify.multipath.request import Link, Request, Way
from wsnplan.verify.terms import ROUNDING, require


def check_disjoint_paths(request: Request) -> None:
    plan, ways = request.plan, request.ways
    for path, way in zip(plan.paths, ways, strict=True):
        name = request.name(way)
        require(
            way[0] == request.source and way[-1] in request.sinks,
            f"{name} does not lead from the source to a sink",
        )
        require(len(set(way)) == len(way), f"{name} has a loop")
        require(path.delay_s <= request.deadline_s * (1 + 2 * ROUNDING), f"{name} is late")
    steps = [step for way in ways for step in pairwise(way)]
    require(len(set(steps)) == len(steps), "two paths share a link")
    require(set(steps) == set(request.routes), "the routes are not the links of the paths")
    miss, may_miss = math.prod(_miss(request, way) for way in ways), 1 - request.reliability
    if plan.status == "infeasible":
        require(not ways or miss > may_miss, "it is called infeasible, but its paths will do")
        _look_for_paths(request)
        return
    require(ways and miss <= may_miss + ROUNDING, f"its paths reach only {1 - miss:.9g}")
    if plan.status == "optimal" and len(ways) > 1:
        # Each path has its own first link, and at best the most reliable way on from there.
        onward = _best_ways(request, _unreliability)
        misses = sorted(
            1 - link.reliability * math.exp(-onward[target][0])
            for target, link in request.exits[request.source].items()
            if target in onward
        )
        require(
            math.prod(misses[: len(ways) - 1]) > may_miss,
            "it is called optimal, but fewer paths are not ruled out",
        )


def _look_for_paths(request: Request) -> None:
    """That no set exists has no short proof, so this tries two plain ways to find one."""
    most = 2 * len(request.exits[request.source])
    told = progress.Count("Checking other paths", most, at_most=True)
    for length in (_delay, _unreliability):
        taken: set[tuple[int, int]] = set()
        miss = 1.0
        while request.source in (onward := _best_ways(request, length, taken)):
            way: Way = (request.source,)
            while way[-1] not in request.sinks:
                way += (onward[way[-1]][1],)
            if sum(map(_delay, request.along(way))) > request.deadline_s:
                break
            require(request.ways, f"it has no path, but {request.name(way)} is in time")
            miss *= _miss(request, way)
            told.add()
            taken.update(pairwise(way))
            require(
                miss > 1 - request.reliability or not request.figure("exhaustive"),
                "it is called infeasible, but a set of paths will do",
            )


def _best_ways(
    request: Request, length: Callable[[Link], float], without: Collection[tuple[int, int]] = ()
) -> dict[int, tuple[float, int]]:
    """The distance to a sink and the next node, of each node that has a way."""
    entries = defaultdict(list)
    for sender, exits in request.exits.items():
        for target, link in exits.items():
            if (sender, target) not in without:
                entries[target].append((sender, length(link)))
    found: dict[int, tuple[float, int]] = {}
    queue = [(0.0, sink, sink) for sink in sorted(request.sinks)]
    while queue:
        distance, node, onward = heappop(queue)
        if node not in found:
            found[node] = distance, onward
            for sender, step in entries[node]:
                heappush(queue, (distance + step, sender, node))
    return found


def _miss(request: Request, way: Way) -> float:
    return 1 - math.prod(link.reliability for link in request.along(way))


def _delay(link: Link) -> float:
    return link.delay_s


def _unreliability(link: Link) -> float:
    return -math.log(link.reliability)

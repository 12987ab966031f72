"""Why a request cannot be met, and what would work. Each value offered has been tried."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wsnplan.model.details import MultipathDetails
from wsnplan.model.units import with_prefix
from wsnplan.model.words import count, named, visible
from wsnplan.planners.mcmp.disjoint import Found
from wsnplan.planners.mcmp.graph import GRACE, Graph
from wsnplan.planners.mcmp.options import Options
from wsnplan.planners.mcmp.rule import Journey, Rule, trace


def cut_off(options: Options) -> str:
    return (
        f"Node {visible(options.source)} has no way to a sink. Links are directed and leaves do "
        "not relay, so check its links, or add a relay."
    )


def no_copy_in_time(rule: Rule, source: int, options: Options, journey: Journey) -> str:
    graph, links = rule.graph, rule.graph.links
    deadline_s, asked = options.max_delay_s, options.reliability
    nearer = graph.hops[links.target] < graph.hops[links.source]
    quickest_s = float(graph.shortest(np.where(nearer, links.delay_s, np.inf))[0][source])
    too_slow = quickest_s > deadline_s * GRACE
    if too_slow:
        cause = (
            f"The deadline binds: the quickest of the ways with fewest hops takes "
            f"{_time(quickest_s)} on average, and {_time(deadline_s)} is allowed."
        )
    elif options.strict and journey.short:
        names = named("node", graph.site.nodes.id[journey.short], most=4)
        cause = (
            f"At {names}, no set of links is both quick and "
            "reliable enough, so --strict drops the packet."
        )
    else:
        cause = f"On the links that the nodes choose, no copy arrives within {_time(deadline_s)}."

    # With this much time every link passes, at every hop.
    ample_s = max(2 * float(graph.hops[source] * rule.allowance_s[nearer].max()), deadline_s)

    def works(deadline_s: float, asked: float) -> bool:
        return trace(rule, source, deadline_s, asked).in_time

    remedies = []
    lower = (k / 100 for k in range(math.ceil(100 * asked) - 1, 0, -1))
    if (share := next((r for r in (asked, *lower) if works(ample_s, r)), None)) is not None:
        later = _deadlines(max(deadline_s, quickest_s), ample_s)
        flags = [f"--reliability {share:g}"] * (share != asked)
        if not works(deadline_s, share):
            flags.append(f"--max-delay-s {next(s for s in later if works(s, share)):g}")
        remedies.append(f"with {' and '.join(flags)}")
    if options.strict:
        eager = Rule(graph, replace(options, strict=False))
        remedies += ["without --strict"] * trace(eager, source, deadline_s, asked).in_time
    if not remedies:
        return f"{cause} Leave out --strict, and allow more time."
    return f"{cause} A copy would arrive in time {', or '.join(remedies)}."


def too_few_paths(graph: Graph, source: int, options: Options, found: Found) -> str:
    if not found.ways:
        quickest_s = graph.delay_s(graph.quickest(source))
        return (
            f"The deadline binds: the quickest path takes {_time(quickest_s)} on average, and "
            f"{_time(options.max_delay_s)} is allowed. A path would be in time with "
            f"--max-delay-s {_rounded_up(quickest_s):g}."
        )
    reached = 1 - math.prod(1 - graph.reliability(way) for way in found.ways)
    scale = 10 ** (3 - min(0, math.floor(math.log10(reached or 1)) + 1))
    verdict = "reaches" if found.exhaustive else "was found, in a search cut short, to reach"
    return (
        f"The reliability binds: no set of link-disjoint paths within {_time(options.max_delay_s)} "
        f"{verdict} {100 * options.reliability:.6g}%. With "
        f"--reliability {math.floor(reached * scale) / scale:g}, "
        f"{count(len(found.ways), 'path')} would do."
    )


def warnings(graph: Graph, options: Options, details: MultipathDetails) -> Iterator[str]:
    yield from unknown_delays(graph)
    if details.on_time_interval[1] >= options.reliability:
        return
    miss = f"Fewer packets arrive in time than the {100 * options.reliability:.6g}% asked for."
    if options.method == "end-to-end":
        yield (
            f"{miss} The paths are in time on average, but delays vary. For a margin, plan with a "
            "shorter deadline than the real one, or a higher --reliability."
        )
    elif (details.god_on_time or 0) < options.reliability:
        yield (
            f"{miss} No rule that keeps to the fewest hops can reach that. For longer ways on "
            "better links, try --method end-to-end or --min-reliability; or allow more time."
        )
    else:
        remedy = "leave out --strict" if options.strict else "raise --reliability"
        yield f"{miss} God routing reaches that, so more copies may: {remedy}."


def unknown_delays(graph: Graph) -> Iterator[str]:
    if not graph.links.delay_s.any():
        yield "No link has a delay_s, so every packet that arrives counts as on time."


def _deadlines(start_s: float, end_s: float) -> Iterator[float]:
    """Round times, about 3% apart, from the start to just past the end."""
    while start_s < end_s:
        yield (start_s := _rounded_up(start_s))
        start_s *= 1.03
    yield _rounded_up(end_s)


def _rounded_up(seconds: float) -> float:
    step = 10.0 ** (math.floor(math.log10(seconds)) - 2)
    return float(f"{math.ceil(seconds / step - 1e-8) * step:.3g}")


def _time(seconds: float) -> str:
    return with_prefix(seconds, "s") if seconds < 1 else f"{seconds:,.4g} s"

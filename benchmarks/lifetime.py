"""`wsnplan.plan`, with its tie-break and proof, beside the whole LP; and how it scales."""

import argparse
import itertools
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import wsnplan
from benchmarks import whole_lp
from benchmarks.harness import all_pairs_field, heading, lossy_field, row, timed
from benchmarks.kinds import GATEWAYS, KINDS, with_real_hardware

_UNTUNED = 300  # the first seed of the six kinds; the method was tuned on lower ones


def plan_time(site: wsnplan.Deployment, repeats: int = 3) -> tuple[float, wsnplan.Plan]:
    """The median processor time of some runs, once a tiny network has loaded the libraries."""
    wsnplan.plan(wsnplan.read("five-node"))
    runs = [timed(lambda: wsnplan.plan(site), time.process_time) for _ in range(repeats)]
    plan = runs[0][1]
    if plan.status != "optimal":
        raise SystemExit(f"{site.name} was not proved optimal")
    return statistics.median(seconds for seconds, _ in runs), plan


def against_the_whole_lp(seeds: range) -> None:
    heading("Against the whole LP", "Network", "Seed", "wsnplan", "Whole LP", "Its solver", "Ratio")
    cases = [
        *(("10,000 nodes, lossy", seed, lossy_field(10_000, seed)) for seed in seeds),
        *(("500 nodes, all pairs", seed, all_pairs_field(500, seed)) for seed in seeds),
        ("10,000 nodes, lossy, 4 sinks", 0, lossy_field(10_000, 0, sinks=4)),
    ]
    for label, seed, site in cases:
        ours, plan = plan_time(site)
        theirs, solver = whole_lp.fastest(site, plan.lifetime_s)
        row(label, seed, f"{ours:.2f} s", f"{theirs:.1f} s", solver, f"{theirs / ours:.0f}×")


def six_kinds(seeds: range) -> None:
    """The baseline is GLOP's primal simplex, or the fastest of the others where that fails."""
    columns = "Kind", "Energy", "wsnplan", "Whole LP", "Ratio", "Worst", "Best"
    heading("Six kinds of 3,000 nodes", *columns)
    for (label, make), real in itertools.product(KINDS.items(), (False, True)):
        times = []
        for seed in seeds:
            site = with_real_hardware(make(3000, seed), seed) if real else make(3000, seed)
            ours, plan = plan_time(site, repeats=1)
            theirs, solver = whole_lp.fastest(site, plan.lifetime_s, ["GLOP primal"])
            if solver not in whole_lp.SOLVERS:
                theirs, _ = whole_lp.fastest(site, plan.lifetime_s)
            times.append((ours, theirs))
        medians = (f"{statistics.median(each):.2f} s" for each in zip(*times, strict=True))
        ratios = [theirs / ours for ours, theirs in times]
        spread = (f"{pick(ratios):.1f}×" for pick in (statistics.median, min, max))
        row(label, "full" if real else "payload", *medians, *spread)


def gateways(seeds: range) -> None:
    heading("A gateway for every 250 nodes", "Seed", "1,000 nodes", "10,000 nodes", "Ratio")
    for seed in seeds:
        small, large = (plan_time(KINDS[GATEWAYS](size, seed), 1)[0] for size in (1000, 10_000))
        row(seed, f"{small:.2f} s", f"{large:.1f} s", f"{large / small:.0f}×")


def _alone(nodes: int, seed: int, with_gateways: bool) -> tuple[float, int, float]:
    site = (KINDS[GATEWAYS] if with_gateways else lossy_field)(nodes, seed)
    seconds, _ = plan_time(site, repeats=1 if with_gateways else 3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, site.link_count, peak / (2**30 if sys.platform == "darwin" else 2**20)


def scaling(seeds: range, with_gateways: bool = False) -> None:
    columns = "Seed", "10,000 nodes", "100,000 nodes", "Its links", "Ratio", "Peak memory"
    heading("Scaling with gateways" if with_gateways else "Scaling", *columns)
    # A new process for each, so that the peak memory is its own.
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        for seed in seeds:
            small, _, _ = pool.submit(_alone, 10_000, seed, with_gateways).result()
            large, links, peak = pool.submit(_alone, 100_000, seed, with_gateways).result()
            times = f"{small:.2f} s", f"{large:.2f} s"
            row(seed, *times, f"{links:,}", f"{large / small:.1f}×", f"{peak:.2f} GB")


def scaling_with_gateways(seeds: range) -> None:
    scaling(seeds, with_gateways=True)


# Each table, its first seed, and its usual number of seeds.
_TABLES: list[tuple[Callable[[range], None], int, int]] = [
    (six_kinds, _UNTUNED, 11),
    (gateways, _UNTUNED, 11),
    (scaling_with_gateways, _UNTUNED, 1),
    (scaling, 0, 3),
    (against_the_whole_lp, 0, 3),
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, help="networks of each kind: 11, or fewer if large")
    parser.add_argument("--only", choices=[each[0].__name__ for each in _TABLES], help="one table")
    options = parser.parse_args()
    for table, first, number in _TABLES:
        if options.only in (None, table.__name__):
            table(range(first, first + (options.seeds or number)))

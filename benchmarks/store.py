"""Storing and loading 10,000 nodes with their links, on both engines, beside a plain JSON file."""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import wsnplan
from benchmarks.harness import heading, lossy_field, row, stores, timed


def measure(label: str, store: str, site: wsnplan.Deployment, file_s: tuple[float, float]) -> None:
    with wsnplan.open(store) as project:
        _ = project.plan("five-node").routes  # creates the schema and loads the libraries
        storing, _ = timed(lambda: project.import_(site))
        loading, loaded = timed(lambda: project.load(site.name))
        if loaded != site:
            raise SystemExit(f"{label} did not give back what was stored")
        editing, _ = timed(lambda: project.set(site.name, "7", energy_j=20_000))
        planning, _ = timed(lambda: project.plan(site.name))
    row(
        label,
        f"{storing:.1f} s ({storing / file_s[0]:.1f}×)",
        f"{loading:.1f} s ({loading / file_s[1]:.1f}×)",
        f"{editing:.1f} s",
        f"{planning:.1f} s",
    )


def main(nodes: int) -> None:
    site = lossy_field(nodes)
    title = f"{nodes:,} nodes and {site.link_count:,} links"
    heading(title, "Where", "Store", "Load", "Change a node", "Load, plan and write back")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "site.json"
        file_s = timed(lambda: wsnplan.write(site, path))[0], timed(lambda: wsnplan.read(path))[0]
    row("A JSON file", *(f"{seconds:.1f} s" for seconds in file_s), "", "")
    for label, store in stores():
        measure(label, store, site, file_s)


# Runs in a checkout of any release, with that release's own local server.
_STORING = """
import json, sys, time, pandas, psutil, wsnplan
from benchmarks.harness import lossy_field, stores

def clocks():
    servers = psutil.Process().children()
    return time.perf_counter(), time.process_time() + sum(sum(p.cpu_times()[:2]) for p in servers)

site = lossy_field(int(sys.argv[1]), seed=1)
for label, store in stores():
    with wsnplan.open(store) as project:
        project.plan("five-node")
        for step, work in {
            "store": lambda: project.import_(site),
            "load": lambda: project.load(site.name),
            "change a node": lambda: project.set(site.name, "7", energy_j=20_000),
            "load, plan and write back": lambda: project.plan(site.name),
        }.items():
            before = clocks()
            work()
            spent = [end - start for start, end in zip(before, clocks())]
            print(json.dumps([f"{label}: {step}", *spent]))
"""


def against(checkout: Path, nodes: int, rounds: int) -> None:
    """Medians of runs in turn, each in a new process with a new server.

    Processor time counts the server's too, and holds up better on a busy machine.
    """
    heading(f"{nodes:,} nodes", "Where and what", "Clock, then and now", "Processor, then and now")
    roots = {"then": checkout.resolve(), "now": Path(__file__).parent.parent}
    times: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for turn in range(rounds):
        for side in sorted(roots, reverse=turn % 2 == 0):
            lines = subprocess.check_output(
                [sys.executable, "-c", _STORING, str(nodes)],
                cwd=roots[side],
                env={**os.environ, "PYTHONPATH": str(roots[side])},
            ).splitlines()
            for label, *spent in map(json.loads, lines):
                times[label][side].append(spent)
    for label, runs in times.items():
        pairs = zip(*(np.median(runs[side], axis=0) for side in roots), strict=True)
        row(label, *(f"{old:.2f} s, {new:.2f} s ({old / new:.1f}×)" for old, new in pairs))


def growth(sizes_mb: tuple[int, ...] = (0, 250, 500, 1000, 2000)) -> None:
    """The embedded engine copies its file for each write, so other deployments slow a small one."""
    heading("A change to five nodes as the embedded store grows", "File", "Time", "To the first")
    ballast, first = lossy_field(100_000), None
    with tempfile.TemporaryDirectory() as folder, wsnplan.open(folder) as project:
        project.import_("five-node")
        file, numbers = Path(folder) / "graph.lbug", itertools.count(1)
        for size_mb in sizes_mb:
            while file.stat().st_size < size_mb * 1e6:
                project.import_(ballast, name=f"ballast-{next(numbers)}")
            seconds = statistics.median(
                timed(lambda: project.set("five-node", "1", energy_j=next(numbers)))[0]
                for _ in range(5)
            )
            first = first or seconds
            row(
                f"{file.stat().st_size / 1e6:,.0f} MB",
                f"{seconds:.2f} s",
                f"{seconds / first:.1f}×",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=10_000)
    parser.add_argument("--against", type=Path, help="only compare with this checkout of a release")
    parser.add_argument("--rounds", type=int, default=5, help="of that comparison")
    given = parser.parse_args()
    if given.against:
        against(given.against, given.nodes, given.rounds)
    else:
        main(given.nodes)
        growth()

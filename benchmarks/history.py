"""A long history: 1,000 nodes, 1,000 small versions and 100 plans, on both engines."""

import argparse
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import wsnplan
from benchmarks.harness import heading, lossy_field, row, stores, timed

NODES = 1000


def typical(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time, after one run that lets the engine compile the statements."""
    work()
    return statistics.median(timed(work)[0] for _ in range(repeats))


def rows_in(project: wsnplan.Project, pattern: str) -> int:
    return int(project.query_rows(f"MATCH {pattern} RETURN count(x)").values[0][0])


def measure(engine: str, store: str, versions: int) -> dict[str, str]:
    site, rng = lossy_field(NODES), np.random.default_rng(0)
    name, file = site.name, Path(store) / "graph.lbug"
    with (
        wsnplan.open(store) as project,
        wsnplan.open(f"{store}/first" if engine == "Embedded" else store) as other,
    ):
        project.import_(site)
        other.import_(site, name="first")  # stays at version 1, to be timed side by side
        first_bytes = file.stat().st_size if engine == "Embedded" else 0
        plans, writes = [], []
        for version in range(2, versions + 1):
            node, energy_j = str(rng.integers(1, NODES)), rng.uniform(5000, 35_000)
            writes.append(timed(partial(project.set, name, node, energy_j=energy_j))[0])
            if version % 10 == 0:
                plans.append(project.plan(name))
        loads = partial(other.load, "first"), partial(project.load, name)
        at_first, at_last = np.median([[timed(load)[0] for load in loads] for _ in range(15)], 0)
        states = rows_in(project, f"(:Node {{deployment: '{name}'}})-[:HAD]->(x)")
        links = rows_in(project, f"(:Node {{deployment: '{name}'}})-[x:LINK]->()")
        early, late = statistics.median(writes[:50]), statistics.median(writes[-50:])
        found = {
            "Node states and links stored": f"{states:,} and {links:,}",
            "File at version 1, and at the end": (
                f"{first_bytes / 1e6:.0f} MB, {file.stat().st_size / 1e6:.0f} MB"
                if first_bytes
                else ""
            ),
            "A small write, early and late": f"{early:.2f} s, {late:.2f} s",
            "Reading the head, at version 1 and at the end": (
                f"{at_first:.2f} s, {at_last:.2f} s ({at_last / at_first:.2f}×)"
            ),
        }
        busiest = plans[-1].routes.sort_values("rate_bps").iloc[-1]
        values = {
            **{"deployment": name, "version": versions // 2, "date": "2999-01"},
            **{"node": busiest.source, "source": busiest.source, "target": busiest.target},
            **{"before": plans[0].id, "after": plans[-1].id},
        }
        for query in project.queries().queries:
            given = {p.name: values[p.name] for p in query.parameters if p.name in values}
            seconds = typical(partial(project.query_rows, query.name, given), 3)
            found[f"`{query.name}`"] = f"{seconds:.2f} s"
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--versions", type=int, default=1000, help="every tenth gets a plan")
    wanted = parser.parse_args().versions
    results = {engine: measure(engine, store, wanted) for engine, store in stores()}
    heading(f"{NODES:,} nodes, {wanted:,} versions and {wanted // 10} plans", "", *results)
    for label in results["Embedded"]:
        row(label, *(found[label] for found in results.values()))

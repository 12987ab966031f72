"""`wsnplan observe` on up to a million rows, beside a pandas script that only averages them."""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wsnplan
from benchmarks.harness import heading, lossy_field, row

PANDAS = """
import json, sys, pandas as pd
layout, times = json.loads(sys.argv[2])
table = pd.read_csv(sys.argv[1], **layout)
table["time"] = pd.to_datetime(table["time"], **times)
ends = [name for name in ("node", "source", "target") if name in table]
print(len(table.sort_values("time").groupby(ends).mean()))
"""
_ISO = {"format": "ISO8601"}
# The same rows of nodes, by time: how the time is spelt, and how pandas writes and reads the table.
SHAPES: dict[str, tuple[str, dict[str, Any]]] = {
    "No zone": ("%Y-%m-%d %H:%M:%S", {}),
    "An offset, and tabs": ("%Y-%m-%dT%H:%M:%S+02:00", {"sep": "\t"}),
    "Unix time, and spaces": ("s", {"sep": " "}),
    "Quoted texts": ("%Y-%m-%dT%H:%M:%SZ", {"quoting": csv.QUOTE_NONNUMERIC}),
    "Day first, and decimal commas": ("%d.%m.%Y %H:%M:%S", {"sep": ";", "decimal": ","}),
}


def write_log(path: Path, site: wsnplan.Deployment, kind: str, rows: int) -> None:
    """Reports every ten minutes with jitter, in no order, so that few times are alike."""
    rng, ids, links = np.random.default_rng(0), site.nodes.id, site.link_table
    senders = ids[~site.nodes.is_sink]
    turn, who = np.divmod(np.arange(rows), len(senders) if kind == "nodes" else len(links))
    milliseconds = (600_000 * turn + rng.integers(30_000, size=rows)).astype("timedelta64[ms]")
    time = np.datetime_as_string(np.datetime64("2024-03-01") + milliseconds, timezone="UTC")
    if kind == "nodes":
        energy_j = (12_000 - 0.1 * turn - rng.random(rows)).round(2)
        values = {"node": senders[who], "packets": rng.poisson(20, rows), "energy_j": energy_j}
    else:
        values = {
            "source": ids[links.source[who]],
            "target": ids[links.target[who]],
            "pdr": rng.binomial(100, links.reliability[who]) / 100,
            "delay_ms": rng.gamma(4, 5, rows).round(1),
        }
    pd.DataFrame({"time": time, **values}).sample(frac=1, random_state=0).to_csv(path, index=False)


def respell(log: Path, spelling: str, layout: dict[str, Any]) -> dict[str, str]:
    """Returns what pandas must be told of the times."""
    table = pd.read_csv(log, dtype={"node": str}).sort_values("time")
    time = pd.to_datetime(table["time"], format="ISO8601").dt.as_unit("s")
    table["time"] = time.astype("int64") if spelling == "s" else time.dt.strftime(spelling)
    table.to_csv(log, index=False, **layout)
    return {"unit": "s"} if spelling == "s" else _ISO if "-" in spelling else {"format": spelling}


def run(*words: object) -> tuple[float, float, bytes]:
    """The processor time, the peak memory in MB and the output of a new Python process."""
    # A small parent starts it, because a child's peak counts its parent's memory at the fork.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    command = [sys.executable, "-c", measure, sys.executable, *map(str, words)]
    *printed, last = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    seconds, megabytes = map(float, last.split())
    return seconds, megabytes, b"".join(printed)


def both(
    site: wsnplan.Deployment, log: Path, store: Path, rows: int, told_pandas: object = ({}, _ISO)
) -> tuple[float, float, float]:
    """The time and the memory of `observe` on a new store, and the time of the script."""
    with wsnplan.open(store) as project:
        project.plan(site)
    words = "-m", "wsnplan", "observe", site.name, log, "--store", store, "--json"
    seconds, megabytes, printed = run(*words)
    if not (told := json.loads(printed))["changed"] or told["rows"] != rows:
        raise SystemExit(f"observe did not take in all {rows:,} rows")
    return seconds, megabytes, run("-c", PANDAS, log, json.dumps(told_pandas))[0]


def main(most_rows: int) -> None:
    site = lossy_field(1000)
    title = f"Observing {len(site.nodes):,} nodes and {site.link_count:,} links"
    columns = "Time", "Peak memory", "Bare pandas", "Ratio", "Ratio less start-up"
    heading(title, "Table", "Rows", *columns)
    for kind in ("nodes", "links"):
        start_up = None
        for rows in (most_rows // 100, most_rows):
            with tempfile.TemporaryDirectory() as folder:
                log = Path(folder) / "log.csv"
                write_log(log, site, kind, rows)
                tries = [both(site, log, Path(folder) / f"store{k}", rows) for k in range(3)]
            seconds, megabytes, bare_s = np.min(tries, axis=0)
            less = f"{(seconds - start_up[0]) / (bare_s - start_up[1]):.1f}×" if start_up else ""
            figures = f"{seconds:.1f} s", f"{megabytes:.0f} MB", f"{bare_s:.1f} s"
            row(kind.capitalize(), f"{rows:,}", *figures, f"{seconds / bare_s:.1f}×", less)
            start_up = seconds, bare_s


def shapes(nodes: int, rows: int) -> None:
    site = lossy_field(nodes)
    heading(f"{rows:,} rows of {nodes:,} nodes", "File", "Time", "Bare pandas", "Ratio")
    for name, (spelling, layout) in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder) / "log.csv"
            write_log(log, site, "nodes", rows)
            times = respell(log, spelling, layout)
            told = {key: value for key, value in layout.items() if key != "quoting"}, times
            tries = [both(site, log, Path(folder) / f"store{k}", rows, told) for k in range(3)]
        seconds, _, bare_s = np.min(tries, axis=0)
        row(name, f"{seconds:.1f} s", f"{bare_s:.1f} s", f"{seconds / bare_s:.1f}×")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--shapes", type=int, metavar="NODES", help="other files, of so many nodes")
    asked = parser.parse_args()
    shapes(asked.shapes, asked.rows) if asked.shapes else main(asked.rows)

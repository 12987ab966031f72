"""Plans every combination of some seeds, sizes and options, to a table."""

import hashlib
import json
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from wsnplan import planning
from wsnplan.analysis.metrics import measure
from wsnplan.analysis.sweep import grid
from wsnplan.analysis.sweep.journal import Journal
from wsnplan.analysis.sweep.result import Swept
from wsnplan.analysis.workers import Failed, Workers
from wsnplan.io import table_files
from wsnplan.io.formats import native
from wsnplan.io.sources import Source, StrPath
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.generate import SHAPES, generate
from wsnplan.model.words import listed, visible
from wsnplan.report import findings
from wsnplan.report.figure_files import figure_path, write_figure

Sites = dict[str, Deployment]


def sweep(
    networks: Sequence[Source],
    load: Callable[[Source], Deployment],
    /,
    *,
    out: StrPath | None = "sweep.csv",
    fresh: bool = False,
    figure: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **given: Any,
) -> Swept:
    """With `out` of None nothing is written, and so nothing can be resumed."""
    workers, drawing = Workers(jobs, scheduler), None if figure is None else figure_path(figure)
    path = None if out is None else table_files.out_path(out)
    names, sites = _networks(networks, load)
    cases = grid.cases(names, _given(given))
    keys = _keys(cases, sites)
    journal = path and Journal(path.with_name(f"{path.name}.journal"))
    done = journal.rows if journal and not fresh else {}
    found = {number: done[key] for number, key in enumerate(keys) if key in done}
    left, resumed = [number for number in range(len(cases)) if number not in found], len(found)

    doing = f"Planning the {len(left):,} cases left" if resumed else "Planning"
    with closing(workers.each(_solve, [cases[n] for n in left], sites, doing=doing)) as outcomes:
        for index, outcome in outcomes:
            if isinstance(outcome, Failed):  # not in the journal, so that it is tried again
                outcome = {"status": "failed", "reason": outcome.reason}
            elif journal:
                journal.add(keys[left[index]], outcome)
            found[left[index]] = outcome
    if all(row["status"] == "failed" for row in found.values()):
        raise InputError(f"No case could be planned. {found[0]['reason']}")

    settings = list(dict.fromkeys(name for case in cases for name in case.settings))
    measured = dict.fromkeys(name for number in sorted(found) for name in found[number])
    last = ["solve_s", "reason"]
    columns = [*settings, *(name for name in measured if name not in (*settings, *last)), *last]
    # A planner may report what it chose for an option, but a setting's column has what was asked.
    rows = [
        {name: (case.settings if name in settings else found[number]).get(name) for name in columns}
        for number, case in enumerate(cases)
    ]
    result = Swept(settings, rows, resumed, path, drawing)
    if path is not None:
        _write(path, rows)
    if drawing is not None:
        write_figure(drawing, result.plot)
    return result


def _networks(
    networks: Sequence[Source], load: Callable[[Source], Deployment]
) -> tuple[list[str], Sites]:
    """The name of each in the table, and the deployments that are no shape."""
    if not networks:
        raise InputError(f"Name what to sweep: {listed([*SHAPES, 'a deployment'], last='or')}.")
    names = []
    sites: Sites = {}
    for network in networks:
        if isinstance(network, str) and network in SHAPES:
            names.append(network)
            continue
        site = load(network)
        name, number = findings.label(site), 1
        while name in SHAPES or sites.get(name, site) != site:
            name = f"{findings.label(site)} ({(number := number + 1)})"
        names.append(name)
        sites[name] = site
    return list(dict.fromkeys(names)), sites


def _keys(cases: list[grid.Case], sites: Sites) -> list[str]:
    """What a case's answer depends on: a deployment's content, and not its version."""

    def digest(text: str) -> str:
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    content = {name: digest(native.dumps(site)) for name, site in sites.items()}
    version = resolve_name("wsnplan:__version__")
    keys = []
    for case in cases:
        settings = _given(case.settings) | {"network": content.get(case.network, case.network)}
        keys.append(digest(json.dumps([version, settings], sort_keys=True)))
    return keys


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _solve(sites: Sites, case: grid.Case) -> dict[str, Any]:
    site = sites.get(case.network) or generate(case.network, **_given(case.layout))
    return measure(planning.plan(site, case.planner, **case.options))


def _write(path: Path, rows: list[dict[str, Any]]) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, bool) or (isinstance(value, float) and not math.isfinite(value)):
            return str(value)
        return visible(value) if isinstance(value, str) else value

    table_files.write(path, "sweep", {name: [cell(row[name]) for row in rows] for name in rows[0]})

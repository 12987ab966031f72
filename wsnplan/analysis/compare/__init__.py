"""Planners side by side on one deployment, with the hop curve and the Monte Carlo."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from wsnplan import planners, planning
from wsnplan.analysis import value_lists
from wsnplan.analysis.compare import deadline_curve, hop_curve, monte_carlo
from wsnplan.analysis.compare.result import Comparison
from wsnplan.analysis.metrics import measure, worst_hops
from wsnplan.analysis.workers import Failed, Workers
from wsnplan.io.sources import StrPath
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Plan
from wsnplan.model.words import count, listed, quoted
from wsnplan.planners import registry
from wsnplan.report import findings
from wsnplan.report.figure_files import figure_path, write_figure
from wsnplan.solvers.shares import Shares, is_steady

_QUICK = ("lifetime", "etx", "min-hop")
_BY_FRAMES = ("least-cost", "lr-enr", "hr-enr")
_LARGE_NODES = 2_000  # past this, what takes many solves is done only on request


@dataclass(frozen=True)
class _Entry:
    label: str
    planner: str
    options: dict[str, Any]


@dataclass(frozen=True)
class _Measured:
    """`shares` is None if the plan's power does not follow from the rates in proportion."""

    row: dict[str, Any]
    shares: Shares | None = None


def compare(
    site: Deployment,
    plan: Plan | None = None,
    /,
    *,
    planner: str | Iterable[str] = (),
    curve: bool | None = None,
    trials: int | str = 1000,
    seed: int | str = 0,
    figure: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    workers, path = Workers(jobs, scheduler), None if figure is None else figure_path(figure)
    trials = value_lists.whole("trials", trials, monte_carlo.MOST_TRIALS)
    seed, large = value_lists.whole("seed", seed, 2**53), len(site.nodes) > _LARGE_NODES
    named = [each for text in value_lists.items(planner) for each in value_lists.items(str(text))]
    usual = [*_QUICK, *_BY_FRAMES * (not large), *["aloha"] * bool(site.events)]
    entries = [_entry(text) for text in dict.fromkeys(named or usual)]
    if plan is not None:
        _require_a_lifetime(plan.planner)

    best = planning.plan(site)
    measured = _side_by_side(best, entries, workers)
    if plan is not None:
        measured = {f"plan {plan.id}": _measured(plan), **measured}
    rows = [{"label": label, **each.row} for label, each in measured.items()]
    warnings, notes = list(best.warnings), []
    if large and not named:
        notes.append(f"On so many nodes, {listed(_BY_FRAMES)} run only if --planner names them.")
    if large and curve is None:
        notes.append("On so many nodes, the curve of hop limits needs --curve.")
    points = []
    if (not large if curve is None else curve) and best.status != "infeasible":
        points = _curve(best, workers, warnings)

    deadlines = None
    asked = [e.options for e in entries if planners.find(e.planner).kind_name(e.options) == "tsch"]
    asked += [dict(plan.options)] if plan is not None and plan.cells else []
    if asked or site.radio.mac.startswith(("orchestra", "minimal")):
        if len(site.nodes) <= deadline_curve.MOST_NODES if curve is None else curve:
            deadlines = deadline_curve.DeadlineCurve.of(site, asked[-1] if asked else {}, workers)
        elif curve is None:
            notes.append("On so many nodes, the curve of deadlines needs --curve.")

    if trials and not monte_carlo.is_uncertain(site):
        trials = 0
        notes.append(
            "No rate or link has a deviation, so there is no Monte Carlo. `observe` learns them."
        )
    routings = {label: each.shares for label, each in measured.items() if each.shares and trials}
    # One deployment for all, where each came back from a worker with its own copy.
    outcomes = monte_carlo.run(
        [replace(s, site=site) for s in routings.values()], trials, seed, workers
    )
    drawn, samples = dict(zip(routings, outcomes, strict=True)), {}
    for row in rows:
        if isinstance(found := drawn.get(row["label"]), Failed):
            warnings.append(f"The Monte Carlo of {row['label']} failed. {found.reason}")
        elif found is not None:
            row |= found.summary()
            samples[row["label"]] = found.lifetime_s
        if "lifetime_s" in row and measured[row["label"]].shares is None:
            notes.append(
                f"{row['label']} has an energy model of its own, so its share is of its own "
                "optimum, and it has no Monte Carlo."
            )
    lossless = next((p["max_hops"] for p in points if hop_curve.loses_nothing(p)), None)
    notes += findings.assumptions(best if plan is None else replace(best, selection=plan.selection))
    result = Comparison(
        best,
        rows,
        points,
        lossless,
        samples,
        trials,
        seed,
        tuple(warnings),
        tuple(notes),
        path,
        deadlines,
    )
    if path is not None:
        write_figure(path, result.plot)
    return result


def _entry(text: str) -> _Entry:
    """From `lifetime,max_hops=6`."""
    name, *settings = text.split(",")
    chosen, options = planners.find(name), {}
    _require_a_lifetime(name)
    known = {option.name: option for option in chosen.describe_options()}
    for setting in settings:
        key, _, value = map(str.strip, setting.partition("="))
        if (key := key.replace("-", "_")) in options:
            raise InputError(f"--planner {quoted(text)} gives {key} twice; keep one.")
        options[key] = value_lists.convert(known[key], value) if key in known else value
    registry.configure(name, options)
    return _Entry(text, name, options)


def _require_a_lifetime(planner: str) -> None:
    if not registry.plans_lifetime(planner):
        raise InputError(
            f"The {planner} planner plans one node's packets, and has no lifetime to compare. "
            "`sweep` sets such plans side by side."
        )


def _side_by_side(best: Plan, entries: list[_Entry], workers: Workers) -> dict[str, _Measured]:
    others = [each for each in entries if each.options or each.planner != best.planner]
    outcomes = workers.map(_solve, others, best.site, doing="Planners")
    found = {}
    for entry in entries:
        outcome = outcomes[others.index(entry)] if entry in others else _measured(best)
        if isinstance(outcome, Failed):
            asked = {"planner": entry.planner, "options": entry.options}
            outcome = _Measured({**asked, "status": "failed", "reason": outcome.reason})
        found[entry.label] = outcome
    return found


def _solve(site: Deployment, entry: _Entry) -> _Measured:
    return _measured(planning.plan(site, entry.planner, **entry.options))


def _measured(plan: Plan) -> _Measured:
    row = {"planner": plan.planner, "options": dict(plan.options), **measure(plan)}
    return _Measured(row, Shares.of(plan, plan.site) if is_steady(plan) else None)


def _curve(best: Plan, workers: Workers, warnings: list[str]) -> list[hop_curve.Point]:
    site, enough = best.site, worst_hops(best) or 0
    [points] = workers.map(hop_curve.ends, [enough], site, doing="Searching the hop limits")
    if isinstance(points, Failed):
        warnings.append(f"The curve of hop limits failed. {points.reason}")
        return []
    limits = hop_curve.between(points)
    outcomes = workers.map(hop_curve.point, limits, site, doing="Hop limits")
    for limit, outcome in zip(limits, outcomes, strict=True):
        if isinstance(outcome, Failed):
            warnings.append(f"The limit of {count(limit, 'hop')} failed. {outcome.reason}")
        else:
            points.append(outcome)
    return sorted(points, key=lambda each: each["max_hops"])

"""The best lifetime without each node or link, and who is then cut off.

An outage is settled in the first of three ways that the checker accepts: the base plan stands as
it is; the base plan is repaired; or what is left is planned afresh. Under a hop limit there is no
repair.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from wsnplan import planning
from wsnplan.analysis import value_lists
from wsnplan.analysis.failures.repair import Repairer, Start
from wsnplan.analysis.failures.result import Failure, Failures
from wsnplan.analysis.workers import Failed, Workers
from wsnplan.analysis.workers.cases import attempt
from wsnplan.io import editing
from wsnplan.io.sources import StrPath
from wsnplan.model import limits, progress
from wsnplan.model.deployment import Deployment, every_link
from wsnplan.model.outage import Outage
from wsnplan.model.plan import Plan
from wsnplan.planners import lifetime
from wsnplan.report.figure_files import figure_path, write_figure
from wsnplan.solvers.network import Network
from wsnplan.verify.outages import OutageChecker, unaffected
from wsnplan.verify.terms import BrokenPromise

_BATCH = 100  # outages that share one factorisation, and one trip to a worker
_LEAST_BATCHES = 16


@dataclass(frozen=True)
class _Base:
    """What all outages share. With no `start`, each is planned afresh."""

    site: Deployment
    unreachable: frozenset[str]
    max_hops: int | None
    start: Start | None = None
    checker: OutageChecker | None = None


def failures(
    site: Deployment,
    *,
    links: bool = False,
    max_hops: int | str | None = None,
    top: int | str = 10,
    figure: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Failures:
    workers, path = Workers(jobs, scheduler), None if figure is None else figure_path(figure)
    top = value_lists.whole("top", top, limits.MAX_LINKS)
    table = every_link(site) if links else None
    plan = planning.plan(site, max_hops=max_hops)
    ids, outages = site.nodes.id, [Outage(row) for row in range(len(site.nodes))]
    found: list[Failure] = []
    if table is not None:
        spare = unaffected(plan, table.source, table.target)
        outages += map(Outage, table.source[~spare].tolist(), table.target[~spare].tolist())
        found += [
            Failure(source, target, "optimal", plan.lifetime_s, (), "unchanged")
            for source, target in zip(
                ids[table.source[spare]], ids[table.target[spare]], strict=True
            )
        ]
    size = min(_BATCH, math.ceil(len(outages) / _LEAST_BATCHES))
    batches = [outages[first : first + size] for first in range(0, len(outages), size)]
    doing = f"Trying {len(outages):,} failures, in batches"
    settled = workers.map(_settle_batch, batches, _base(plan), doing=doing)
    unsettled = []
    for batch, answers in zip(batches, settled, strict=True):
        for index, outage in enumerate(batch):
            answer = answers if isinstance(answers, Failed) else answers[index]
            if isinstance(answer, Failed):
                unsettled.append((*_names(site, outage), answer.reason))
            else:
                found.append(answer)
    result = Failures.of(plan, found, unsettled, with_links=links)
    if path is not None:
        write_figure(path, result.plot)
    return replace(result, top=top, figure=path)


def _base(plan: Plan) -> _Base:
    site, unreachable = plan.site, frozenset(plan.unreachable)
    max_hops = plan.options.get("max_hops")
    mendable = max_hops is None and plan.status == "optimal" and site.link_count <= limits.MAX_LINKS
    if mendable and (master := lifetime.optimal_basis(Network.of(site))) is not None:
        start, checker = Start.of(plan, master), OutageChecker(site)
        checker.expect(start.prices, start.tolls)
        return _Base(site, unreachable, None, start, checker)
    return _Base(site, unreachable, max_hops)


def _settle_batch(base: _Base, batch: list[Outage]) -> list[Failure | Failed]:
    repairer = base.start and Repairer(base.start)

    def settle(base: _Base, outage: Outage) -> Failure:
        return (repairer and _repaired(base, repairer, outage)) or _afresh(base, outage)

    return [attempt((settle, base), outage) for outage in progress.counted("This one", batch)]


def _repaired(base: _Base, repairer: Repairer, outage: Outage) -> Failure | None:
    assert base.checker is not None
    for claim in repairer.without(outage):
        try:
            base.checker.check(claim)
        except BrokenPromise:  # rounding; or an all-pairs link, left out as useless, has a use now
            continue
        lost = base.site.nodes.id[claim.unreachable]
        cut_off = tuple(name for name in lost if name not in base.unreachable)
        return Failure(*_names(base.site, outage), "optimal", claim.lifetime_s, cut_off, "repaired")
    return None


def _afresh(base: _Base, outage: Outage) -> Failure:
    site, (source, target) = base.site, _names(base.site, outage)
    if target is not None:
        rest = editing.change_links(site, "remove", [(source, target)], {})
    elif np.array_equal(np.flatnonzero(site.nodes.is_sink), [outage.source]):
        others = (name for name in site.nodes.id if name not in base.unreachable and name != source)
        return Failure(source, None, "infeasible", 0.0, tuple(others), "solved", "No sink is left.")
    else:
        rest = editing.remove_nodes(site, [source])
    plan = planning.plan(rest, max_hops=base.max_hops)
    cut_off = tuple(name for name in plan.unreachable if name not in base.unreachable)
    outcome = plan.status, plan.lifetime_s, cut_off
    causes = plan.overload is not None, "least_hops" in plan.figures
    return Failure(source, target, *outcome, "solved", plan.reason, *causes)


def _names(site: Deployment, outage: Outage) -> tuple[str, str | None]:
    ids = site.nodes.id
    return ids[outage.source], None if outage.target is None else ids[outage.target]

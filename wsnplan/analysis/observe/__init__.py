"""Folds a file of telemetry into a deployment. Rows that were read before change nothing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnplan import planning
from wsnplan.analysis.observe import batteries, energy, links, rates, rhythm, traffic, trend
from wsnplan.analysis.observe.result import Findings, Observed
from wsnplan.io import telemetry
from wsnplan.io.battery_levels import EMPTY_J
from wsnplan.io.settled_warnings import without_settled_warnings
from wsnplan.model import progress, units
from wsnplan.model.deployment import Deployment
from wsnplan.model.energy import standing_w
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices, Mask, same
from wsnplan.model.nodes_links import Nodes
from wsnplan.model.plan import Plan
from wsnplan.model.telemetry import (
    BATTERY_VALUES,
    EARLIEST_DATE_S,
    TRAFFIC_VALUES,
    Series,
    Telemetry,
    moment,
    order,
)
from wsnplan.model.words import count, listed, quoted
from wsnplan.solvers.shares import why_not_steady
from wsnplan.store import Store

if TYPE_CHECKING:
    from wsnplan.analysis.health.result import Health


def observe(
    store: Store,
    name: str,
    file: Path,
    examine: Callable[[Deployment, Plan | None], "Health"],
    *,
    save: bool = True,
    message: str | None = None,
    half_life_s: float | str | None = None,
    max_gap_s: float | str | None = None,
    **reading: Any,
) -> Observed:
    """The file is read before the store is locked, and folded into whatever is the head then."""
    half_life = units.parse(math.inf if half_life_s is None else half_life_s, "s", "--half-life-s")
    if not half_life >= 1e-3:
        raise InputError(f"--half-life-s is {half_life_s}; it must be at least 1 ms, such as 7d.")
    max_gap = traffic.gap_limit(max_gap_s)
    with store.engine.reading() as session:
        version = store.require(session, name)
    if (plan := store.latest_plan(name, version, "in force")) is not None:
        plan = planning.checked(plan)
    found = telemetry.read(file, telemetry.TelemetryOptions(**reading))
    outcomes: list[Findings] = []

    def change(site: Deployment) -> Deployment:
        changed, findings = fold(site, found, plan, half_life, max_gap)
        outcomes.append(findings)
        return changed

    if save:
        commit = store.edit(name, change, message or f"Observed {found.name}")
        health = examine(commit.site, plan)
        return Observed(commit.site, commit.changed, store.place, outcomes[-1], health)
    head = store.find(name)
    assert head is not None
    site = change(head)
    return Observed(site, site is not head, None, outcomes[-1], examine(site, plan))


def fold(
    site: Deployment,
    found: Telemetry,
    plan: Plan | None = None,
    half_life_s: float = math.inf,
    max_gap_s: float | None = None,
) -> tuple[Deployment, Findings]:
    """The deployment as the telemetry shows it, which is `site` itself if nothing is new."""
    progress.tell("Estimating")
    first_s, last_s, clock_s = float(found.time_s.min()), float(found.time_s.max()), clock(site)
    if len(found.ends) == 1:  # an imported trace dates the links, and says nothing of the nodes
        clock_s = clock(site, links=False)
    if not math.isnan(clock_s) and (clock_s < EARLIEST_DATE_S) != (last_s < EARLIEST_DATE_S):
        raise InputError(
            f"{found.name} ends at {moment(last_s)}, but {site.name} was observed up to "
            f"{moment(clock_s)}. Use one clock for all its files (see --time-format), or import "
            "the deployment again to forget what was observed."
        )
    found = found.take(found.by_series)
    ends, unknown = traffic.known_nodes(found, site)
    findings = Findings(found.name, len(found.time_s), first_s, last_s, unknown)
    findings.assumed, findings.skipped = list(found.assumed), list(found.skipped)
    findings.warnings = list(found.warnings)
    if unknown:
        rows = count(int((np.min(ends, axis=0) < 0).sum()), "row")
        findings.skipped.append(
            f"{found.name}: {rows} about {listed([*map(quoted, unknown)])}, not in {site.name}."
        )
    work = _Folding(site, found, findings, half_life_s, first_s)
    if len(ends) == 1:
        work.traffic(ends[0], max_gap_s)
        work.readings(ends[0])
        work.heard(found, ends, _signs_of_life(found, ends[0]))
    else:
        work.links(found, ends)
    if found.links is not None:
        ends, strangers = traffic.known_nodes(found.links, site, required=False)
        if gateways := [quoted(name) for name in strangers if name not in unknown]:
            findings.skipped.append(
                f"{found.name}: the links to {listed(gateways)}, not in {site.name}."
            )
        work.links(found.links, ends)
    if findings.old_rows:
        findings.skipped.append(
            f"{found.name}: {count(findings.old_rows, 'row')} no newer than what was read before."
        )
    if work.site is site:
        return site, findings
    since_s = clock(site, links=False)
    work.drain(plan, work.start_s if math.isnan(since_s) else since_s)
    return without_settled_warnings(replace(work.site, version=None)), findings


def clock(site: Deployment, *, links: bool = True) -> float:
    """The time of the newest telemetry in a deployment, or NaN."""
    nodes = site.nodes
    times = [nodes.rate_at_s, nodes.energy_read_at_s, nodes.energy_estimated_at_s, nodes.heard_at_s]
    if links:
        times += [site.link_table.reliability_at_s, site.link_table.delay_at_s]
    return float(np.fmax.reduce(np.concatenate(times)))


def _signs_of_life(found: Telemetry, node: Indices) -> Mask:
    """The rows that a node must have been alive for. A gateway may log that it heard nothing."""
    alive = np.full(len(node), found.all_heard)
    for name, values in found.values.items():
        if name in BATTERY_VALUES:
            alive |= ~np.isnan(values)
        elif not found.totals:
            alive |= values > 0
        else:
            rows = found.rows(node, values)
            alive[rows[1:][(np.diff(values[rows]) != 0) & (np.diff(node[rows]) == 0)]] = True
    return alive


@dataclass
class _Folding:
    """Each step replaces `site` if it has anything new, and tells `findings` of it."""

    site: Deployment
    found: Telemetry
    findings: Findings
    half_life_s: float
    start_s: float
    recent_bps: Floats = field(init=False)
    just_read: Mask = field(init=False)
    _old: Mask = field(init=False)
    _read: tuple[Nodes, Series] | None = None  # the new battery readings, and the nodes before them

    def __post_init__(self) -> None:
        self.recent_bps = self.site.nodes.rate_bps.copy()
        self.just_read = np.zeros(len(self.site.nodes), bool)
        self._old = np.zeros(len(self.found.time_s), bool)

    def traffic(self, node: Indices, max_gap_s: float | None) -> None:
        old, names = self.site.nodes, self.found.values.keys() & TRAFFIC_VALUES
        if not names:
            return
        values = self.found.values[names.pop()]
        node = self._only(node, ~old.is_sink, values, "traffic", "a sink sends nothing on")
        self._note_old(node, old.rate_at_s, values)
        seen = traffic.stretches(self.found, node, self.site, old.rate_at_s, max_gap_s)
        if not len(seen.rates):
            return
        self.findings.assumed += seen.assumed
        self.findings.skipped += seen.skipped
        self.start_s = min(self.start_s, float((seen.rates.time_s - seen.length_s).min()))
        new = rates.rates(old, seen, self.half_life_s)
        self.site = replace(self.site, nodes=new.nodes)
        self.recent_bps[new.rows] = new.recent_bps
        self.findings.rates = {
            "node": old.id[new.rows],
            "before_bps": old.rate_bps[new.rows],
            "rate_bps": new.nodes.rate_bps[new.rows],
            "margin_bps": new.margin_bps,
        }
        silent = (old.rate_bps > 0) & ~old.is_sink
        silent[node[node >= 0]] = False
        if silent.any():
            self.findings.assumed.append(
                f"Rates: unchanged for {count(int(silent.sum()), 'node')} with no row in this "
                f"file: {listed(old.id[silent])}."
            )

    def readings(self, node: Indices) -> None:
        if not (stated := [self.found.values[k] for k in BATTERY_VALUES if k in self.found.values]):
            return
        old, any_value = self.site.nodes, np.fmax.reduce(stated)
        node = np.where(old.is_sink[node], -1, node)
        told = np.where(np.isinf(any_value), np.nan, any_value)
        node = self._only(node, old.on_battery, told, "energy", "it is on mains (see `set`)")
        values, capacity_j, assumed, warnings = batteries.joules(self.site, self.found, node)
        self.findings.assumed += assumed
        self.findings.warnings += warnings
        is_all = self.found.values.keys() <= {*BATTERY_VALUES}
        if is_all and warnings and np.isnan(values).all() and "too flat" not in "".join(warnings):
            why = " ".join([*self.found.assumed[:1], *warnings]).removesuffix(
                " The estimate is kept."
            )
            raise InputError(f"{self.found.name} has no value that can be used. {why}")
        self._note_old(node, old.energy_read_at_s, values)
        rows = (node >= 0) & ~np.isnan(values) & ~(self.found.time_s <= old.energy_read_at_s[node])
        if rows.any():
            new = self.found.rows(np.where(rows, node, -1), values)
            readings = Series(node[new], self.found.time_s[new], values[new])
            self._read = old, readings
            nodes = replace(energy.with_readings(old, readings), capacity_j=capacity_j)
            self.site = replace(self.site, nodes=nodes)
            self.just_read[readings.key] = True

    def heard(self, found: Telemetry, ends: list[Indices], alive: Mask) -> None:
        node, time_s = np.concatenate(ends), np.tile(found.time_s, len(ends))
        known = np.tile(alive, len(ends)) & (node >= 0)
        node, time_s = node[known], time_s[known]
        rows = order([node], time_s)
        nodes = rhythm.with_signs_of_life(self.site.nodes, node[rows], time_s[rows])
        if nodes is not self.site.nodes:
            self.site = replace(self.site, nodes=nodes)

    def links(self, found: Telemetry, ends: list[Indices]) -> None:
        if not (np.min(ends, axis=0) >= 0).any():
            return
        new = links.links(self.site, found, ends, self.half_life_s)
        self.site, self.findings.old_rows = new.site, max(new.old_rows, self.findings.old_rows)
        self.findings.assumed += new.assumed
        self.findings.skipped += new.skipped
        if len(new.rows):  # a packet that arrived shows both its ends alive
            arrived = found.values.get("reliability", found.values.get("delay_s", np.zeros(0))) > 0
            self.heard(found, ends, arrived)
        table, ids = new.site.link_table, new.site.nodes.id
        self.findings.links = {
            "source": ids[table.source[new.rows]],
            "target": ids[table.target[new.rows]],
            "reliability_before": new.before,
            **{
                name: getattr(table, name)[new.rows]
                for name in ("reliability", "reliability_std", "delay_s", "delay_std_s")
            },
        }

    def drain(self, plan: Plan | None, start_s: float) -> None:
        before = nodes = self.site.nodes
        power = np.full(len(nodes), np.nan)
        if plan is not None and plan.is_for_lifetime:
            power = energy.power_w(plan, self.site, self.recent_bps)
            nodes = energy.drained(before, power, self.just_read, start_s, clock(self.site))
            self.site, self.findings.plan = replace(self.site, nodes=nodes), plan.id
        elif (before.on_battery & ~self.just_read).any():
            why = why_not_steady(plan) if plan else "There is no plan to estimate it from."
            self.findings.assumed.append(f"Energy: unchanged where it is not reported. {why}")
        if self._read is not None:
            routes_w = power - standing_w(replace(self.site, nodes=before), self.recent_bps)
            nodes = replace(nodes, **trend.trends(*self._read, routes_w))
            self.site = replace(self.site, nodes=nodes)
        estimated = ~same(nodes.energy_estimated_at_s, before.energy_estimated_at_s)
        rows = np.flatnonzero(estimated | self.just_read)
        self.findings.energies = {
            "node": nodes.id[rows],
            "energy_j": nodes.energy_j[rows],
            "estimated": estimated[rows],
        }
        if len(empty := nodes.id[rows[nodes.energy_j[rows] <= EMPTY_J]]):
            self.findings.warnings.append(
                f"No energy is left at {listed(empty)}, so no plan will last. After changing a "
                f"battery, say so with `wsnplan set {self.site.name} NODE energy_j=…`."
            )

    def _only(self, node: Indices, fit: Mask, values: Floats, what: str, why: str) -> Indices:
        unfit = (node >= 0) & ~fit[node]
        if len(names := self.site.nodes.id[np.unique(node[unfit & (values > 0)])]):
            self.findings.skipped.append(
                f"{self.found.name}: the {what} of {listed([*map(quoted, names)])}, because {why}."
            )
        return np.where(unfit, -1, node)

    def _note_old(self, node: Indices, newest_s: Floats, values: Floats) -> None:
        self._old |= (node >= 0) & (self.found.time_s <= newest_s[node]) & ~np.isnan(values)
        self.findings.old_rows = int(self._old.sum())

"""Drains the batteries under a plan and traffic that varies, until the first is empty."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wsnplan import planning
from wsnplan.analysis.observe.rates import storable
from wsnplan.analysis.observe.traffic import gap_limit
from wsnplan.analysis.simulate import traffic_models
from wsnplan.analysis.simulate.battery_result import Drained, Run
from wsnplan.io import telemetry
from wsnplan.model import progress, units
from wsnplan.model.deployment import Deployment
from wsnplan.model.energy import leak_per_s
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.model.words import count, flag_of, listed, quoted, suggestion
from wsnplan.solvers.shares import Shares, is_steady, unserved, why_not_steady

_STEPS = 2_000  # in the expected life; a run that goes on takes steps twice as long, and so on
_MOST_REPLANS = 1_000
# Each kind of traffic's own settings: their unit, default, least and most.
_SETTINGS: dict[str, dict[str, tuple[str, float, float, float]]] = {
    "constant": {},
    "on-off": {"burst_s": ("s", 10, 1e-6, 1e9), "duty": ("", 0.2, 1e-6, 1)},
    "daily": {"swing": ("", 0.8, 0, 1)},
    "trace": {},
}
_SHAPES: dict[str, type[traffic_models.Constant]] = {
    "constant": traffic_models.Constant,
    "on-off": traffic_models.OnOff,
    "daily": traffic_models.Daily,
}


def simulate(
    plan: Plan,
    site: Deployment,
    *,
    traffic: str | None = None,
    trace: str | Path | None = None,
    replan_every_s: float | str | None = None,
    seed: int = 0,
    **settings: Any,
) -> Drained:
    """Starts from the batteries and mean rates of `site`, which may be newer than the plan."""
    if plan.status == "infeasible":
        raise InputError(f"{site.name} has no feasible plan to simulate. {plan.reason}")
    if not is_steady(plan):
        raise InputError(
            f"{why_not_steady(plan)} To drain batteries, first run `wsnplan plan {site.name}`."
        )
    if seed < 0:
        raise InputError(f"--seed is {seed}; it must be 0 or more.")
    source = _source(site, traffic, trace, {k: v for k, v in settings.items() if v is not None})
    shares = Shares.of(plan, site)
    if fault := unserved(shares):
        raise InputError(f"{fault} Run `wsnplan replan {site.name}` first.")
    expected_s = float(shares.lifetimes_s(source.mean_bps).min())
    every_s = math.inf
    if replan_every_s is not None:
        every_s = units.parse(replan_every_s, "s", "--replan-every-s")
        if not every_s >= (least := np.nan_to_num(expected_s, posinf=1) / _MOST_REPLANS):
            raise InputError(
                f"--replan-every-s is {replan_every_s}, which would take more than "
                f"{_MOST_REPLANS:,} plans. Make it at least {units.duration(least * 1.01)}."
            )
    life = _Life(plan, shares, source, expected_s, seed)
    steady = life.run(math.inf)
    recorded = source if isinstance(source, traffic_models.Trace) else None
    return Drained(
        plan,
        site,
        source.describe(),
        seed,
        expected_s,
        steady if math.isinf(every_s) else life.run(every_s),
        None if math.isinf(every_s) else steady,
        tuple(recorded.assumed if recorded else ()),
        tuple(recorded.skipped if recorded else ()),
    )


def _source(
    site: Deployment, kind: str | None, trace: str | Path | None, settings: dict[str, Any]
) -> traffic_models.Constant:
    implied = (name for name, own in _SETTINGS.items() if own.keys() & settings.keys())
    kind = kind or ("trace" if trace is not None else next(implied, "on-off"))
    if kind not in _SETTINGS:
        raise InputError(f"--traffic is {quoted(kind)}. {suggestion(kind, _SETTINGS)}")
    if (kind == "trace") != (trace is not None):
        raise InputError("--traffic trace and --trace FILE go together; --trace alone will do.")
    values = {}
    for name, (unit, default, least, most) in _SETTINGS[kind].items():
        given = settings.pop(name, default)
        values[name] = units.parse(given, unit, flag_of(name))
        if not least <= values[name] <= most:
            raise InputError(f"{flag_of(name)} is {given}; it must be from {least:g} to {most:g}.")
    reading = {"max_gap_s", *vars(telemetry.TelemetryOptions())} if trace is not None else set()
    if unused := [
        flag_of(name) for name, value in settings.items() if value and name not in reading
    ]:
        raise InputError(f"{kind.capitalize()} traffic has no {listed(unused)}. Leave that out.")
    if trace is not None:
        max_gap_s = gap_limit(settings.pop("max_gap_s", None))
        options = telemetry.TelemetryOptions(**{k: v for k, v in settings.items() if k in reading})
        return traffic_models.Trace(telemetry.read(Path(trace), options), site, max_gap_s)
    return _SHAPES[kind](site.nodes.rate_bps, **values)


@dataclass(frozen=True)
class _Life:
    plan: Plan
    shares: Shares
    source: traffic_models.Constant
    expected_s: float
    seed: int

    def run(self, replan_every_s: float) -> Run:
        """Power is linear in the rates, so a step's mean rates give its energy exactly."""
        shares, nodes = self.shares, self.shares.site.nodes
        energy, bits = nodes.energy_j.copy(), np.zeros(len(nodes))
        if math.isinf(self.expected_s):
            return Run(math.inf, (), energy)
        rng, full_j = np.random.default_rng(self.seed), np.fmax(nodes.capacity_j, energy)
        leak, start_j = leak_per_s(shares.site), np.where(nodes.on_battery, energy, 0)
        now_s, due_s, replans, failures = 0.0, replan_every_s, 0, 0
        overloaded = set(shares.overloaded(self.source.mean_bps))
        told = progress.Part("Draining the batteries")
        for step in range(60 * _STEPS):
            step_s = self.source.step_s(self.expected_s / _STEPS * 2 ** (step // (2 * _STEPS)))
            rate = self.source.rate_bps(now_s, step_s, rng)
            # A replan's site has the energy left, but a battery leaks as it did at the start.
            leak_w = leak * (start_j - np.where(nodes.on_battery, shares.site.nodes.energy_j, 0))
            power = np.where(shares.routed & nodes.on_battery, shares.power_w(rate) + leak_w, 0)
            left_s = np.divide(energy, power, out=np.full(len(nodes), math.inf), where=power > 0)
            spent_s = min(step_s, float(left_s.min()))
            energy, now_s = np.clip(energy - power * spent_s, 0, full_j), now_s + spent_s
            if (dead := left_s <= spent_s + OPTIMAL_GAP * now_s).any():
                energy[dead] = 0
                warnings = _warnings(sorted(overloaded), replans, failures)
                return Run(now_s, tuple(nodes.id[dead]), energy, replans, warnings)
            bits += rate * step_s
            told.tell(now_s / max(self.expected_s, now_s + 0.5 * (left_s.min() - spent_s)))
            if now_s >= due_s * (1 - 1e-9) and replans + failures < 2 * _MOST_REPLANS:
                due_s = (math.floor(now_s / replan_every_s + 1e-6) + 1) * replan_every_s
                if (new := self._replanned(energy, bits / now_s)) is None:
                    failures += 1
                else:
                    shares, replans = new, replans + 1
        return Run(math.inf, (), energy, replans)

    def _replanned(self, energy_j: Floats, rate_bps: Floats) -> Shares | None:
        """As an operator would: from the energy left and the mean rates seen so far."""
        site = self.shares.site
        nodes = replace(site.nodes, energy_j=energy_j, rate_bps=storable(rate_bps))
        with progress.inner_step():
            plan = planning.again(self.plan, replace(site, nodes=nodes))
        return None if plan.status == "infeasible" else Shares.of(plan, site)


def _warnings(overloaded: list[str], replans: int, failures: int) -> tuple[str, ...]:
    warnings = []
    if overloaded:
        warnings.append(f"Even the mean rates overload {listed(overloaded, 4)}.")
    if failures:
        warnings.append(f"{count(failures, 'replan')} found no feasible plan, and kept the routes.")
    if replans + failures >= 2 * _MOST_REPLANS:
        warnings.append(f"Replanning stopped after {replans + failures:,} times.")
    return tuple(warnings)

"""Runs a planner and checks its answer. No plan reaches a user by any other way."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wsnplan.model import energy, hardware, progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Budget, Plan
from wsnplan.model.units import YEAR_S
from wsnplan.model.words import count, listed, quoted
from wsnplan.planners import registry
from wsnplan.verify import verify

SHELF_LIFE_S = 10 * YEAR_S


def plan(site: Deployment, /, planner: str = registry.DEFAULT, **options: Any) -> Plan:
    """Plans a deployment, and checks the plan. No store is involved.

    Parameters
    ----------
    site : Deployment
        From `wsnplan.read`, or built in Python.
    planner : str
        One of those under Notes, or a plug-in's.
    **options
        The planner's own, listed under Notes. A quantity is a number in SI units, or text such as
        ``"200ms"``.

    Returns
    -------
    Plan
        If there is no feasible plan, its status is ``"infeasible"`` and it has a `reason`.

    Raises
    ------
    InputError
        If the planner or an option is unknown, or a value cannot be used.
    VerificationError
        If the plan fails its check.

    Notes
    -----
    These are the planners and their options. `wsnplan plan --help` says what each option means.

    lifetime : max_hops, gap, time_limit_s
        The longest time to the first empty battery, proved.
    tree : max_hops
        The longest lifetime with one parent for each node.
    tsch : max_delay_s, delivery, channels, retries, max_hops
        A tree and a TSCH schedule that meet a deadline, and last longest.
    etx
        The tree of fewest expected transmissions, as RPL builds.
    min-hop
        The tree of fewest hops.
    aloha : method, iterations
        The longest lifetime when packets collide; shares events among their sensors.
    mcmp : source, max_delay_s, reliability, method, strict, alpha, beta, omega, trials, seed
        One source's packets, in time and reliably, over several paths.
    least-cost : path_cost, node_cost, exponent, step_s, until_lost, period_s, slot_s
        A new tree in each frame, around the worn batteries.
    lr-enr : those of least-cost, max_hops, max_delay_s
        As least-cost, with a limit on each path's hops.
    hr-enr : those of least-cost, max_slots, max_delay_s
        As least-cost, with a limit on each frame's delay.
    dear : source, packets, max_link_share, min_delay_s, max_delay_s, slot_s, whole_packets
        One transfer by a deadline, over several paths, with least energy.
    odear : source, packets, max_link_share, min_delay_s, max_delay_s, slot_s, method, epsilon
        One transfer over several paths, as soon as can be.

    Examples
    --------
    >>> import wsnplan
    >>> plan = wsnplan.plan(wsnplan.read("five-node"))
    >>> plan.status, round(plan.lifetime_s / 86400, 2)
    ('optimal', 85.29)
    """
    if not isinstance(site, Deployment):
        raise InputError(f"{quoted(site)} is not a Deployment. Get one from wsnplan.read().")
    settings = registry.configure(planner, options)
    progress.tell(f"Planning {site.name}")
    started = time.perf_counter()
    answer = registry.find(planner).solve(site, settings)
    answer = _with_kind(replace(answer, site=site, planner=planner, stored_in=None))
    answer = replace(
        answer,
        # A plug-in may have changed the routes of another planner's plan since that was budgeted.
        budget=None,
        warnings=tuple(dict.fromkeys([*_warnings(answer), *answer.warnings])),
        solve_s=time.perf_counter() - started,
    )
    answer = checked(answer)
    return replace(answer, warnings=tuple(dict.fromkeys([*answer.warnings, *_too_busy(answer)])))


def again(old: Plan, site: Deployment) -> Plan:
    """Plans another deployment with a plan's planner and options."""
    return plan(site, old.planner, **registry.options_for(old.planner, old.options))


def check(plan: Plan) -> None:
    """Recomputes every promise of a plan, sharing no arithmetic with its planner.

    Every plan that wsnplan hands out has passed this already.

    Parameters
    ----------
    plan : Plan

    Raises
    ------
    VerificationError
        If a promise fails, or the plan has a part that its kind's checker does not cover.
    InputError
        If its kind is that of a package which is not installed.

    Examples
    --------
    >>> import dataclasses, wsnplan
    >>> plan = wsnplan.plan(wsnplan.read("five-node"))
    >>> wsnplan.check(dataclasses.replace(plan, lifetime_s=1e9))
    Traceback (most recent call last):
    wsnplan.model.errors.VerificationError: The lifetime plan for five-node failed its check: ...
    """
    progress.tell("Checking the plan")
    verify(_with_kind(plan))


def checked(plan: Plan) -> Plan:
    """The plan, verified, with its budgets, and able to compare itself with the baselines."""
    progress.tell("Checking the plan")
    plan = _with_kind(plan)
    if plan.status == "infeasible" or not plan.is_for_lifetime:
        verify(plan)
        return plan
    if plan.budget is None:
        try:
            plan = replace(plan, budget=_budget(plan))
        except (IndexError, KeyError, TypeError, ValueError):
            verify(plan)  # which says what is malformed
            raise
    verify(plan)
    return replace(plan, find_baselines=partial(_baselines, plan))


def _with_kind(plan: Plan) -> Plan:
    kind = registry.kind_of(plan)
    return replace(plan, kind=kind.name, resolved_kind=kind)


def _budget(plan: Plan) -> Budget:
    own = plan.resolved_kind and plan.resolved_kind.budget
    return own(plan) if own else energy.budget(plan.site, plan.flows, plan.predictions.node)


def _baselines(plan: Plan) -> dict[str, Plan]:
    from wsnplan.planners.usual_trees import compare_with

    progress.tell("Comparing with the usual routings")
    own = next(filter(None, (each.baselines for each in registry.makers(plan))), None)
    return {name: checked(each) for name, each in (own or compare_with)(plan).items()}


def _warnings(plan: Plan) -> list[str]:
    if not plan.is_for_lifetime:  # the other nodes and their traffic are not its concern
        return list(plan.site.warnings)
    warnings = list(plan.site.warnings)
    if lost := plan.unreachable:
        sink = "the sink" if plan.site.nodes.is_sink.sum() == 1 else "any sink"
        warnings.append(
            f"Node {listed(lost)} cannot reach {sink}, and is left out of the plan."
            if len(lost) == 1
            else f"{count(len(lost), 'node')} cannot reach {sink}, and are left out of the plan: "
            f"{listed(lost)}."
        )
    if SHELF_LIFE_S < plan.lifetime_s < float("inf"):
        warnings.append("Batteries age out in about ten years, however little is drawn from them.")
    if plan.site.events and not any(each.routes_events for each in registry.makers(plan)):
        events = count(len(plan.site.events), "event")
        warnings.append(
            f"The {plan.planner} planner routes the nodes' own rates, not the {events}. "
            "The aloha planner routes both."
        )
    return warnings


def _too_busy(plan: Plan) -> list[str]:
    """Whether a node must hear more frames than its stock MAC has cells or channel checks for."""
    site, flows, (radios, kinds) = plan.site, plan.flows, plan.site.hardware
    if plan.budget is None or (plan.resolved_kind and plan.resolved_kind.budget):
        return []  # there is no steady traffic, or the plan has a MAC of its own
    macs = [hardware.mac_of(radio) for radio in radios]
    cells = np.array([mac.frames_per_s if mac else np.inf for mac in macs])[kinds]
    if np.isinf(cells).all():
        return []
    packets = flows.rate_bps / site.radio_values("packet_bits", flows.source)
    attempts = packets * energy.costs(site, flows.source, flows.target).attempts
    heard = np.bincount(flows.target, attempts, len(cells))
    worst = int(np.argmax(heard / cells))
    if (mac := macs[kinds[worst]]) is None or heard[worst] <= cells[worst]:
        return []
    chances, remedy, setting = (
        ("channel checks", "check more often", mac.wakes)
        if mac.wakes
        else ("cells", "shorten the slotframe", mac.slotframe)
    )
    return [
        f"Node {listed([site.nodes.id[worst]])} must hear {heard[worst]:,.1f} frames a second, "
        f"but {mac.name} gives it {cells[worst]:.3g} {chances} a second, so data will be lost. "
        f"Send less often, {remedy} (--mac {mac.name},{setting}=N), or plan a schedule "
        "(--planner tsch)."
    ]

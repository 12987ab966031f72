"""How much a plan can lose when the true rates are not its own (Hou and Shi, section IV)."""

import math
from dataclasses import replace

import numpy as np

from wsnplan import planning
from wsnplan.analysis.guarantee import routes_left
from wsnplan.analysis.guarantee.result import Guarantee
from wsnplan.io.editing import with_listed_links
from wsnplan.model.changes import compare
from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, same
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.model.units import percent
from wsnplan.model.words import count, listed
from wsnplan.planners.registry import is_plain
from wsnplan.solvers.shares import why_not_steady

_SCHEDULE = "The theorem is about routes alone, and a schedule's listening depends on them too."
_RECHARGED = 1.05  # readings wander by a few percent; more than this is a new battery


def guarantee(plan: Plan, head: Deployment) -> Guarantee:
    """Judges the plan on its own version, with the rates of `head` swapped in."""
    site, nodes = plan.site, plan.site.nodes
    row = np.array([head.nodes.index.get(name, -1) for name in nodes.id])
    rate = np.where(row < 0, nodes.rate_bps, head.nodes.rate_bps[row])
    counted = ~nodes.is_sink
    counted[[nodes.index[name] for name in plan.unreachable]] = False
    drift = np.where(counted, _drift(nodes.rate_bps, rate), 0)
    drifted = np.argsort(-np.abs(drift).astype(np.float32), kind="stable")[
        : np.count_nonzero(drift)
    ]
    epsilon = float(np.abs(drift).max())
    reasons = _too_far(epsilon, nodes.id[np.isinf(drift)].tolist())
    reasons += (changes := _changes(site, head))
    lifetime_s = optimum_s = None
    if routes_left.can_be_judged(plan):
        best, busier = _best(plan, rate), replace(site, nodes=replace(nodes, rate_bps=rate))
        optimum_s = None if best.status == "infeasible" else best.lifetime_s
        if overloaded := routes_left.overloaded(plan, busier):
            reasons.append(f"At the new rates, the routes overload {listed(overloaded, 4)}.")
        else:
            lifetime_s = routes_left.lifetime_s(plan, busier)
        reasons += [_SCHEDULE] if plan.cells else _not_optimal(plan)
    else:
        reasons.append(why_not_steady(plan))
    table = {
        "node": nodes.id[drifted],
        "planned_bps": nodes.rate_bps[drifted],
        "rate_bps": rate[drifted],
        "drift": drift[drifted],
    }
    return Guarantee(
        plan, head, epsilon, lifetime_s, optimum_s, table, tuple(reasons), bool(changes)
    )


def _drift(estimate: Floats, true: Floats) -> Floats:
    """Equation 20, with its sign. It is infinite for a silent node that now talks."""
    talks = np.where(true > 0, math.inf, 0.0)
    return np.divide(true - estimate, estimate, out=talks, where=estimate > 0)


def _best(plan: Plan, rate_bps: Floats) -> Plan:
    """A schedule is held against a new schedule, since it replaces the deployment's MAC."""
    site = plan.site
    if (plan.cells or is_plain(plan)) and np.array_equal(rate_bps, site.nodes.rate_bps):
        return plan
    site = replace(site, nodes=replace(site.nodes, rate_bps=rate_bps))
    return planning.again(plan, site) if plan.cells else planning.plan(site)


def _too_far(epsilon: float, talkers: list[str]) -> list[str]:
    if talkers:
        return [f"The plan counts on no data from {listed(talkers)}, and now there is some."]
    if epsilon >= 1:
        return [f"A rate has moved by {percent(epsilon)}, and the theorem needs less than 100%."]
    return []


def _not_optimal(plan: Plan) -> list[str]:
    """The proof scales the optimal flows, which a full link does not allow."""
    best = _best(plan, plan.site.nodes.rate_bps)
    if plan.lifetime_s < best.lifetime_s * (1 - 2 * OPTIMAL_GAP):
        part = percent(plan.lifetime_s / best.lifetime_s)
        return [
            f"The theorem is about the longest-lived plan. This {plan.planner} plan had {part} "
            "of that lifetime even at its own rates."
        ]
    if plan.site.nodes.harvest_w[plan.site.nodes.on_battery].any():
        return ["Some nodes harvest, so their drain can move by more than their rates do."]
    if len(best.link_prices.source):
        return ["A link's bandwidth limits the lifetime, and the theorem knows no bandwidths."]
    return []


def _changes(old: Deployment, new: Deployment) -> list[str]:
    """What changed besides the rates, and besides batteries that telemetry shows running down."""
    if old.all_pairs != new.all_pairs:  # listing the links does not change them
        old, new = with_listed_links(old), with_listed_links(new)
    nodes, links = compare(old, new)
    before, after = old.nodes.take(nodes.changed_old), new.nodes.take(nodes.changed_new)
    then = np.nan_to_num(np.fmax(before.energy_read_at_s, before.energy_estimated_at_s), nan=-1)
    ran_down = np.fmax(after.energy_read_at_s, after.energy_estimated_at_s) > then
    ran_down &= (after.energy_j <= _RECHARGED * before.energy_j) | (after.harvest_w > 0)
    moved = ~same(before.position_m, after.position_m).all(axis=1) & np.any(
        new.radio_values("amp_j_per_bit")
    )
    altered = np.zeros(len(links.changed_old), bool)
    for name in ("reliability", "ack_reliability", "bandwidth_bps", "tx_j_per_bit"):
        was = getattr(old.link_table, name)[links.changed_old]
        altered |= ~np.isclose(was, getattr(new.link_table, name)[links.changed_new], 1e-9, 0, True)
    numbers = {
        ("node", "added"): len(nodes.added),
        ("node", "removed"): len(nodes.removed),
        ("node", "in another role"): (before.role != after.role).sum(),
        ("node", "with other hardware"): (before.radio != after.radio).sum(),
        ("node", "with another harvest"): (before.harvest_w != after.harvest_w).sum(),
        ("node", "moved"): moved.sum(),
        ("node", "with another battery"): ((before.energy_j != after.energy_j) & ~ran_down).sum(),
        ("link", "added or removed"): len(links.added) + len(links.removed),
        ("link", "of another quality"): altered.sum(),
    }
    found = [f"{count(int(size), noun)} {how}" for (noun, how), size in numbers.items() if size]
    found += ["another radio"] * (
        old.radio != new.radio or not old.radios.items() <= new.radios.items()
    )
    return [f"The network has changed since the plan: {listed(found)}."] if found else []

"""Replays the visits that change batteries, and proves that fewer cannot do."""

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import VerificationError
from wsnplan.model.fields import Floats
from wsnplan.model.plan import Flows, Plan
from wsnplan.model.visits import Terms, Visits
from wsnplan.verify.energy import flow_parts, net_w, standing_parts
from wsnplan.verify.terms import YEAR_S, BrokenPromise, node_name, require, require_all

_TOLERANCE = 1e-5  # of a battery: a plan's own powers are held to a tenth of that


def check_visits(terms: Terms, visits: Visits) -> None:
    """Raises `VerificationError` unless every battery keeps its margin, on the fewest visits."""
    try:
        _check(terms, visits)
    except BrokenPromise as broken:
        raise VerificationError(
            f"The visits for {terms.site.name} failed their check: {broken}. They are not shown; "
            "report it."
        ) from None


def _check(terms: Terms, visits: Visits) -> None:
    site, size = terms.site, len(terms.site.nodes)
    draw = _power_w(terms.plan, site) + terms.extra_w
    drains = site.nodes.on_battery & (draw > 0)
    held, fresh, draw = (np.where(drains, x, 0) for x in (site.nodes.energy_j, terms.fresh_j, draw))
    leak = site.radio_values("self_discharge_per_year") / YEAR_S
    fresh_draw = draw + leak * np.maximum(fresh - held, 0)
    held = np.maximum(held - draw * terms.idle_s, 0)
    allowed = _TOLERANCE * np.maximum(fresh, held)

    def margin_j(draw: Floats) -> Floats:
        return terms.margin_part * fresh + terms.margin_s * draw

    # No schedule has its k-th visit after `latest`, since this node's battery lasts no longer.
    latest = -np.inf
    require(len(visits.forced_by) == len(visits.each), "the bound is not the number of visits")
    for number, row in enumerate(visits.forced_by, 1):
        require(0 <= row < size and drains[row], f"no battery calls for visit {number}")
        own = max(held[row] - margin_j(draw)[row], 0) / draw[row]
        latest = max(own, latest + (fresh - margin_j(fresh_draw))[row] / fresh_draw[row])
        needed = latest < terms.horizon_s * (1 + _TOLERANCE / 10)
        require(needed, f"{node_name(site, row)} does not need visit {number}")

    now = 0.0

    def run_until(time_s: float) -> Floats:
        require(now <= time_s <= terms.horizon_s, f"a visit after {time_s:g} s is out of order")
        left = held - draw * (time_s - now)
        require_all(
            (left >= margin_j(draw) - allowed) | (time_s == 0),
            lambda k: f"{node_name(site, k)} is down to {left[k]:.6g} J after {time_s:.9g} s",
        )
        return left

    for visit in visits.each:
        held, now, rows = run_until(visit.after_s), visit.after_s, visit.rows
        require(len(set(rows)) == len(rows) > 0, "a visit changes no battery, or one twice")
        require_all(
            drains[rows] & (np.abs(held[rows] - visit.left_j) <= allowed[rows]),
            lambda k, rows=rows: f"the charge left at {node_name(site, rows[k])} is misstated",  # type: ignore[misc]
        )
        held[rows], draw[rows] = fresh[rows], fresh_draw[rows]
    run_until(terms.horizon_s)


def _power_w(plan: Plan, site: Deployment) -> Floats:
    """The plan's checked powers, moved by what has changed since. NaN for a node that it lacks."""
    then, rows, promised = plan.site, plan.predictions.node, plan.predictions.power_w
    before = _routed_w(plan, then)
    near = np.abs(before[rows] - promised) <= 1e-6 * np.abs(promised)
    near |= np.abs(before[rows] - promised) <= 1e-9 * then.nodes.harvest_w[rows]
    if near.all() or plan.cells:
        after = _routed_w(plan, site)
    else:  # its power does not follow from the rates
        before, after = net_w(standing_parts(then)), net_w(standing_parts(site))
    own = dict(zip(then.nodes.id[rows], promised - before[rows], strict=True))
    return np.asarray(after + [own.get(name, np.nan) for name in site.nodes.id])


def _routed_w(plan: Plan, site: Deployment) -> Floats:
    """Passes each node's data down the plan's shares, a hop at a time."""
    nodes, size = site.nodes, len(site.nodes)
    row = np.array([nodes.index.get(name, -1) for name in plan.site.nodes.id])
    source, target = row[plan.flows.source], row[plan.flows.target]
    kept = (source >= 0) & ~nodes.is_sink[source]
    source, target, share = source[kept], target[kept], plan.flows.share[kept]
    require((target >= 0).all(), "a route ends at a node that is gone")
    rate, moving = np.zeros(len(source)), nodes.rate_bps
    for _ in range(size + 1000):  # routes that circle take more steps than there are nodes
        if not (step := moving[source] * share).any():
            break
        rate, moving = rate + step, np.bincount(target, step, size).astype(float)
    return net_w(flow_parts(site, Flows(source, target, rate, share)))

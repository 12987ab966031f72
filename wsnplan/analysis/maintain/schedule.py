"""From a plan's powers to checked visits."""

import numpy as np

from wsnplan.analysis.maintain.search import Needs, latest_visits, least_waste
from wsnplan.analysis.observe.energy import power_w
from wsnplan.model import energy
from wsnplan.model.fields import Floats
from wsnplan.model.visits import Terms, Visit, Visits
from wsnplan.verify.visits import check_visits


def powers_w(terms: Terms) -> tuple[Floats, Floats]:
    """What each node takes from its present battery and from a fresh one, which leaks more.

    NaN for a node that is on mains or out of the plan.
    """
    site, plan, nodes = terms.site, terms.plan, terms.site.nodes
    power = power_w(plan, site, nodes.rate_bps)
    power = np.where(np.isnan(power), energy.standing_w(site), power) + terms.extra_w
    planned = set(plan.site.nodes.id[plan.predictions.node])
    counts = nodes.on_battery & [name in planned for name in nodes.id]
    added_j = np.subtract(terms.fresh_j, nodes.energy_j, out=np.zeros(len(nodes)), where=counts)
    power = np.where(counts, power, np.nan)
    return power, power + energy.leak_per_s(site) * np.maximum(added_j, 0)


def schedule(terms: Terms, effort: float = 1) -> Visits | None:
    """None if no number of visits within reason keeps every battery above its margin.

    `effort` scales the search for the least waste. The number of visits does not depend on it.
    """
    now_w, fresh_w = powers_w(terms)
    rows = np.flatnonzero(now_w > 0)
    now_w, fresh_w, fresh_j = now_w[rows], fresh_w[rows], terms.fresh_j[rows]
    held_j = np.maximum(terms.site.nodes.energy_j[rows] - now_w * terms.idle_s, 0)
    kept_j = terms.margin_part * fresh_j
    first_s = np.maximum((held_j - kept_j) / now_w - terms.margin_s, 0)
    fresh_s = np.maximum((fresh_j - kept_j) / fresh_w - terms.margin_s, 0)
    due = np.flatnonzero(first_s < terms.horizon_s)
    needs = Needs(first_s[due], fresh_s[due], fresh_j[due], fresh_w[due], terms.horizon_s)
    if (latest := latest_visits(needs)) is None:
        return None
    timing = least_waste(needs, latest[0], effort, f"Timing the visits for {terms.plan.planner}")
    since_s, draw_w, each = np.zeros(len(rows)), now_w.copy(), []
    for time_s, changed in zip(timing.times_s.tolist(), timing.changed, strict=True):
        at = due[changed]
        left_j = np.maximum(held_j[at] - draw_w[at] * (time_s - since_s[at]), 0)
        each.append(Visit(time_s, rows[at], left_j))
        held_j[at], draw_w[at], since_s[at] = fresh_j[at], fresh_w[at], time_s
    visits = Visits(tuple(each), tuple(rows[due[latest[1]]].tolist()), timing.spare_j)
    check_visits(terms, visits)
    return visits

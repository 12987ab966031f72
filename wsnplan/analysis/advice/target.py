"""The least energy that makes a network last a given time."""

from functools import partial

import numpy as np

from wsnplan import planning
from wsnplan.analysis.advice.batteries import with_energy
from wsnplan.analysis.advice.head_start import is_worthwhile, with_likely_links
from wsnplan.analysis.advice.replanning import hop_limit
from wsnplan.analysis.advice.result import Finding, Step
from wsnplan.model.errors import VerificationError
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.planners.lifetime.top_up import top_ups
from wsnplan.verify.bound import least_added_j
from wsnplan.verify.hop_bound import distances_within

_MARGIN = 1 + OPTIMAL_GAP  # a plan may be this far from its optimum, yet must reach the target


def least_energy(base: Plan, target_s: float) -> Finding:
    site, found, hops = base.site, None, hop_limit(base)
    distances = None if hops is None else partial(distances_within, hops)
    batteries = int(site.nodes.on_battery[base.predictions.node].sum())
    start = with_likely_links(base, target_s) if hops is None and is_worthwhile(base) else base
    for solves, top_up in enumerate(top_ups(start, target_s * _MARGIN), start=1):
        plan = planning.plan(with_energy(site, top_up.added_j), max_hops=hops)
        if plan.lifetime_s < target_s:
            continue
        least_j, slack_j = least_added_j(base, target_s, top_up.prices, top_up.tolls, distances)
        rows = np.argsort(-top_up.added_j, kind="stable")[: np.count_nonzero(top_up.added_j)]
        steps = tuple(Step.at(site, row, top_up.added_j[row], None) for row in rows.tolist())
        proved = bool(top_up.added_j.sum() <= least_j + 3 * slack_j)
        found = Finding(plan, steps, batteries, solves, least_j=least_j, least=proved)
        if proved:
            break
    if found is None:
        raise VerificationError(
            "The solvers could not find the energy for that target. Look for a target, battery or "
            "rate that is many orders of magnitude from the others."
        )
    return found

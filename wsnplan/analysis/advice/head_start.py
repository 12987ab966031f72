"""The links that a target's routing is likely to use, found by an interior point.

From the links of today's plan, the search for the least energy takes many long rounds where
hundreds of batteries bind. From these its rounds are short. They affect only its time.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from wsnplan.model import progress
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import Flows, Plan
from wsnplan.planners import outcomes
from wsnplan.planners.lifetime.crowded import is_flat
from wsnplan.planners.lifetime.whole import Rows
from wsnplan.solvers import lp
from wsnplan.solvers.network import Network

_FEW_NODES, _FEW_PRICED = 2_000, 100  # up to either of these, the search is as quick on its own
_REAL_PRICE = 1e-5  # the part of the lifetime that a battery is worth
_TIE = 1e-4  # the weight of all the energy spent, beside that which is added
_LAST_GAP = 1e-7
_LIKELY = 1.2  # a link is likely if it would be in a basis of this many times the size


def is_worthwhile(plan: Plan) -> bool:
    nodes = plan.site.nodes
    worth_s = outcomes.Bound.of(plan).price_s_per_j * np.where(nodes.on_battery, nodes.energy_j, 0)
    priced = int(np.count_nonzero(worth_s > _REAL_PRICE * plan.lifetime_s))
    return len(nodes) > _FEW_NODES and priced > _FEW_PRICED and is_flat(Network.of(plan.site))


def with_likely_links(plan: Plan, seconds: float) -> Plan:
    """The plan with those links too, empty. It is a start for `top_ups`, and nothing more."""
    network = Network.of(plan.site)
    flow, used = np.zeros(len(network.source)), outcomes.links_of(network, plan.flows)
    flow[used] = plan.flows.rate_bps
    links = np.union1d(used, _likely(network, flow, seconds))
    ends = network.source[links], network.target[links]
    return replace(plan, flows=Flows(*ends, flow[links], np.zeros(len(links))))


def _likely(network: Network, flow: Floats, seconds: float) -> Indices:
    """Bandwidths are left to the search."""
    from wsnplan.solvers.interior import Point

    rows, links = Rows(network, seconds), np.arange(len(flow))
    matrix, limit = rows.of_links(links), rows.limit + ~rows.is_balance
    values, batteries = flow / rows.flow_unit, len(rows.batteries)
    lack = np.maximum(matrix @ values - limit, 0)[~rows.is_balance]
    lack_w = float(lack @ rows.budget_w)
    if not (lack_w > 0 and (spent := float(network.energy @ values)) > 0):
        return links[:0]
    # The level is the sum of what the batteries lack, as a part of that under today's routes.
    worth = rows.budget_w / lack_w
    lacking = sparse.eye_array(len(limit), batteries, k=-len(rows.senders))
    ties = _TIE * network.energy / spent
    program = lp.LinearProgram(
        np.concatenate([ties, np.zeros(batteries), [1]]),
        np.full(len(links) + batteries + 1, np.inf),
        sparse.block_array([[matrix, -lacking, None], [None, worth[None], [[-1]]]], format="csr"),
        np.append(limit, 0),
        np.append(rows.is_balance, False),
    )
    price = np.isfinite(network.battery) * 0.5 / lack_w
    distance = network.shortest_tree(network.lengths(price) + ties / rows.flow_unit).distance
    duals = np.concatenate([distance[rows.senders] * rows.flow_unit, -0.5 * worth, [-1]])
    last, told = None, progress.Part("Finding the links that the target needs")
    first = Point.first(program, np.append(values, lack), duals)
    for last in first.onward(_LAST_GAP) if first else ():
        told.tell(max(math.log(last.gap) / math.log(_LAST_GAP), 0) ** 0.6)
    if last is None or last.gap > 1e-3:
        return links[:0]
    return np.flatnonzero(last.basic(_LIKELY)[: len(links)])

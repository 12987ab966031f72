"""Section 3: Lagrangean relaxation, with subgradient steps outside and Frank-Wolfe inside.

`weight` is α · E. Problem SUB1 is 0 when the weights sum to 1, and the best multipliers do, so
each step is projected back onto that simplex.
"""

import numpy as np

from wsnplan.model.fields import Floats
from wsnplan.planners.aloha.channel import Channel, lifetime_s
from wsnplan.planners.aloha.record import Record

ITERATIONS = 400
_INNER = 2  # Frank-Wolfe steps for each set of multipliers; each starts from the last flow
_PATIENCE = 15  # the step shrinks when the bound has not improved for this long
_CLOSE = 1e-3  # stop when the method's own bound is this near


def run(channel: Channel, iterations: int) -> Record:
    record, network = Record(channel, iterations), channel.network
    flow = average = _along_shortest(channel, network.attempts)
    mortal = np.isfinite(channel.battery)
    weight = mortal / max(mortal.sum(), 1)
    lower, upper, factor, stalled, votes = 0.0, np.inf, 2.0, 0, 0.0
    for turn in range(iterations):
        for _ in range(_INNER):
            flow, dual = _frank_wolfe(channel, weight / channel.battery, flow)
        drain = channel.drain(_load(channel, flow))
        upper = min(upper, drain.max(), channel.drain(_load(channel, average)).max())
        lower, stalled = (dual, 0) if dual > lower else (lower, stalled + 1)
        if stalled == _PATIENCE:
            factor, stalled = factor * 0.8, 0
        record.bound_history_s.append(lifetime_s(lower))
        # Equation 20's excess, less what the projection would take away again.
        excess = drain - (drain[weight > 0].mean() if weight.any() else 0)
        excess[~mortal | ((weight == 0) & (excess < 0))] = 0
        if upper <= lower * (1 + _CLOSE):
            record.add(flow, average)
            break
        if excess.any():
            step = factor * (upper - dual) / np.sum(excess * excess)
            weight[mortal] = _onto_simplex((weight + step * excess)[mortal])
            # The subproblem's answers swing between extremes. It is their mean, weighted by the
            # steps, that converges; favouring the later ones makes it do so sooner.
            votes += (vote := step * (turn + 1) ** 3)
            average = average + (flow - average) * vote / votes
        record.add(flow, average)
    return record


def _frank_wolfe(channel: Channel, alpha: Floats, flow: Floats) -> tuple[Floats, float]:
    """One step of Figure 1 on problem SUB2-2: the new flow, and a lower bound on its optimum."""
    network, load = channel.network, _load(channel, flow)
    first_derivative = alpha * channel.marginal_j(load)  # equation 22
    # Most multipliers are 0, and the tiny length keeps paths short among their nodes.
    tiny = 1e-9 * first_derivative.max() or 1.0
    target = _along_shortest(channel, network.lengths(first_derivative + tiny))
    change = _load(channel, target) - load
    slope = np.sum(first_derivative * change)
    bound = np.sum(alpha * channel.power_w(load)) + slope
    if first_derivative.any():
        bound -= tiny * np.sum(load)  # the most that the tiny lengths can have hidden
    return flow + _line_search(channel, alpha, load, change) * (target - flow), float(bound)


def _line_search(channel: Channel, alpha: Floats, load: Floats, change: Floats) -> float:
    """Equation 23: the β at which the slope, taken on a grid, passes through 0."""
    rows, betas = np.flatnonzero(alpha * change), np.linspace(0, 1, 17) ** 2
    marginal = channel.marginal_j(load[rows] + betas[:, None] * change[rows], rows)
    slopes = marginal @ (alpha * change)[rows]
    return 1.0 if slopes[-1] <= 0 else float(np.interp(0, slopes, betas))


def _along_shortest(channel: Channel, lengths: Floats) -> Floats:
    tree, flow = channel.network.shortest_tree(lengths), np.zeros(len(lengths))
    flow[tree.links] = tree.flow(channel.network.rate)
    return flow


def _load(channel: Channel, flow: Floats) -> Floats:
    network = channel.network
    return np.bincount(network.source, flow * network.attempts, network.size).astype(float)


def _onto_simplex(point: Floats) -> Floats:
    """The nearest weights that are not negative and sum to 1."""
    ordered = np.sort(point - point.max())[::-1]
    level = np.max((np.cumsum(ordered) - 1) / np.arange(1, len(point) + 1))
    return np.asarray(np.maximum(point - point.max() - level, 0))

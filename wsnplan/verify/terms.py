"""What the checks share: how they fail, and how they find and name nodes and links."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.plan import OPTIMAL_GAP, Plan, Status
from wsnplan.model.words import quoted

ROUNDING = 1e-9  # the relative error allowed in anything that is merely recomputed
YEAR_S = 31_557_600


class BrokenPromise(Exception):
    pass


def require(holds: object, otherwise: str) -> None:
    """Fails the check of a plan unless something holds.

    Parameters
    ----------
    holds : bool
    otherwise : str
        What is wrong, as the end of a sentence: "node 4 sends twice in slot 7".

    Raises
    ------
    BrokenPromise
        Which the user gets as a `VerificationError`.
    """
    if not holds:
        raise BrokenPromise(otherwise)


def require_all(holds: Mask, otherwise: Callable[[int], str]) -> None:
    """`otherwise` words the failure at one index. Write `holds` so that NaN fails it."""
    if not holds.all():
        raise BrokenPromise(otherwise(int(holds.argmin())))


def close(claimed: Any, actual: Any, tolerance: float = ROUNDING) -> Mask:
    return np.atleast_1d(np.isclose(claimed, actual, rtol=tolerance, atol=0))


def node_name(site: Deployment, row: int) -> str:
    return f"node {quoted(site.nodes.id[row])}"


def link_name(site: Deployment, source: int, target: int) -> str:
    return f"link {quoted(site.nodes.id[source])} → {quoted(site.nodes.id[target])}"


def included(plan: Plan) -> Mask:
    """The nodes that the plan does not call unreachable."""
    nodes = plan.site.nodes
    mask = np.ones(len(nodes), bool)
    for name in plan.unreachable:
        require(name in nodes.index, f"the unreachable node {quoted(name)} does not exist")
        mask[nodes.index[name]] = False
    return mask


def figure(plan: Plan, name: str) -> Any:
    require(name in plan.figures, f"it has no {name}")
    return plan.figures[name]


def number(plan: Plan, name: str) -> float:
    value = plan.figures.get(name)
    if not isinstance(value, int | float) or math.isnan(value):
        raise BrokenPromise(f"{name} is missing")
    return value


def series(plan: Plan, name: str) -> Floats:
    values = figure(plan, name)
    require(isinstance(values, tuple), f"its {name} is no series")
    return np.array(values, float)


def prices(plan: Plan) -> Floats:
    """The price of a joule at each node of the deployment."""
    price = np.zeros(len(plan.site.nodes))
    price[plan.predictions.node] = plan.predictions.price_s_per_j
    return price


def check_status(status: Status, lifetime_s: float, bound_s: float) -> None:
    require(
        status != "optimal" or lifetime_s >= bound_s * (1 - OPTIMAL_GAP),
        f"it is called optimal, but lasts {lifetime_s:.12g} s against a bound of {bound_s:.12g}",
    )


def distances_from(starts: Mask, tail: Indices, head: Indices, lengths: Floats) -> Floats:
    """Each node's distance from the nearest start, over links from `tail` to `head`."""
    ends = tail.astype(np.int32), head.astype(np.int32)
    graph = sparse.csr_array((lengths, ends), (len(starts), len(starts)))
    return np.asarray(csgraph.dijkstra(graph, indices=np.flatnonzero(starts), min_only=True))


def to_sinks(site: Deployment, lengths: Floats) -> Floats:
    """Each node's distance to a sink, given a length for each row of the `link_table`."""
    links, size = site.link_table, len(site.nodes)
    starts = np.searchsorted(links.source, np.arange(size + 1))
    graph = sparse.csr_array((lengths, links.target, starts), (size, size))
    sinks = np.flatnonzero(site.nodes.is_sink)
    return np.asarray(csgraph.dijkstra(graph.T, indices=sinks, min_only=True))


def link_rows(site: Deployment, source: Indices, target: Indices) -> Indices:
    """Where the links with these ends are in the deployment's table."""
    links, size = site.link_table, len(site.nodes)
    keys, wanted = np.append(links.source * size + links.target, size**2), source * size + target
    rows = np.searchsorted(keys, wanted)
    require_all(
        keys[rows] == wanted, lambda k: f"there is no {link_name(site, source[k], target[k])}"
    )
    return rows

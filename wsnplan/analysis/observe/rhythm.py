"""How often each node shows a sign of life, so that an ordinary gap can be told from silence."""

from dataclasses import replace

import numpy as np

from wsnplan.analysis.observe.rates import storable
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.nodes_links import Nodes
from wsnplan.model.telemetry import Series

_REMEMBERED = 200  # gaps from earlier files count as no more than this many
_OUTAGE = 10  # times the next longest gap: an outage, which says nothing of the rhythm
_ENOUGH = 5  # gaps, before any is called an outage


def with_signs_of_life(nodes: Nodes, node: Indices, time_s: Floats) -> Nodes:
    """`nodes` itself if no sign is new. The signs come sorted by node, and then by time."""
    new = ~(time_s <= nodes.heard_at_s[node])
    if not new.any():
        return nodes
    signs, size = Series(node, time_s, time_s).take(new), len(nodes)
    node, time_s, is_first = signs.key, signs.time_s, signs.is_first
    gap = signs.step(time_s)
    gap[is_first] = time_s[is_first] - nodes.heard_at_s[node[is_first]]
    heard_at_s = nodes.heard_at_s.copy()
    heard_at_s[node[signs.is_last]] = time_s[signs.is_last]
    between = Series(node, time_s, gap).take(gap > 0)
    node, gap, rows = between.key, between.value, between.key[between.is_first]

    def by_node(reduce: np.ufunc, values: Floats | Mask) -> Floats:
        result = np.zeros(size)
        result[rows] = reduce.reduceat(values, np.flatnonzero(between.is_first), dtype=float)
        return result

    had = np.minimum(np.nan_to_num(nodes.heard_gaps), _REMEMBERED)
    mean, std = np.nan_to_num(nodes.heard_every_s), np.nan_to_num(nodes.heard_every_std_s)
    is_longest = gap == by_node(np.maximum, gap)[node]
    next_longest = np.maximum(mean + 3 * std, by_node(np.maximum, gap * ~is_longest))
    gaps = had + by_node(np.add, gap > 0)
    is_lone = (by_node(np.add, is_longest) == 1) & (gaps > _ENOUGH)
    gap = np.minimum(gap, np.where(is_lone, _OUTAGE * next_longest, np.inf)[node])

    with np.errstate(invalid="ignore"):
        every = (had * mean + by_node(np.add, gap)) / gaps
        squares = had * (std**2 + (mean - every) ** 2)
        spread = np.sqrt((squares + by_node(np.add, (gap - every[node]) ** 2)) / gaps)
    moved = gaps > had
    return replace(
        nodes,
        heard_at_s=heard_at_s,
        heard_gaps=np.where(moved, gaps, nodes.heard_gaps),
        heard_every_s=np.where(moved, storable(every), nodes.heard_every_s),
        heard_every_std_s=np.where(moved, storable(spread), nodes.heard_every_std_s),
    )

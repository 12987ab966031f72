"""The maps of `failures` and `advise`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke

from wsnplan.model.fields import Floats
from wsnplan.model.plan import Plan
from wsnplan.report.figure import draw_links, draw_map, finish_map
from wsnplan.report.findings import label
from wsnplan.report.labels import Label, draw_labels
from wsnplan.report.presentation import outcome
from wsnplan.report.scene import MAINS, SINK, UNREACHABLE, Scene

_NAMED, _ALL_NAMED = 12, 30
_MARK = "#7b2cbf"  # a colour that neither map's scale has


class Loss(NamedTuple):
    """The rows of a node or of a link's ends, and the part of the lifetime that goes with it."""

    source: int
    target: int | None
    part: float
    single_point: bool


def draw_failures(plan: Plan, losses: Sequence[Loss], ax: Axes) -> Axes:
    """`losses` are worst first."""
    scene, nodes, flows = Scene.of(plan), plan.site.nodes, plan.flows
    places, size = scene.places, scene.node_size
    worst = max((each.part for each in losses if each.part < 1), default=0)
    colours = ScalarMappable(Normalize(0, 100 * worst or 100, clip=True), colormaps["YlOrRd"])
    routes = np.stack([places[flows.source], places[flows.target]], axis=1)
    ax.add_collection(LineCollection(list(routes), linewidths=size, colors=MAINS, zorder=1))
    if plan.status == "infeasible":
        draw_links(plan, scene, ax)
    part, single = np.zeros(len(nodes)), np.zeros(len(nodes), bool)
    edge = withStroke(linewidth=2 + 2 * size, foreground=MAINS)
    for each in reversed(losses):
        if each.target is None:
            part[each.source], single[each.source] = each.part, each.single_point
            continue
        colour = _MARK if each.single_point else colours.to_rgba(np.array(100 * each.part))
        ends = places[[each.source, each.target]].T
        ax.plot(*ends, color=colour, lw=1 + 2 * size, zorder=1.5, path_effects=[edge])
    order, lost = np.argsort(part), np.isin(nodes.id, plan.unreachable)
    for rows, marker, area, name in (
        (order[~(nodes.is_sink | lost)[order]], "o", 70 * size**2, None),
        (np.flatnonzero(lost), "X", max(70 * size**2, 20), "cannot reach a sink"),
        (np.flatnonzero(nodes.is_sink), "s", max(110 * size**2, 40), "sink"),
    ):
        if len(rows):
            ax.scatter(
                places[rows, 0],
                places[rows, 1],
                s=area * (1 + (part[rows] > 0) * (1 - size) * 3) if name is None else area,
                c=UNREACHABLE if marker == "X" else colours.to_rgba(100 * part[rows]),
                marker=marker,
                edgecolors=SINK,
                linewidths=0.7 * size,
                label=name,
                zorder=2,
            )
    _ring(ax, places[single], size, "single point of failure")
    if any(each.part for each in losses):
        beyond = "max" if worst and any(each.part == 1 for each in losses) else "neither"
        meaning = "lifetime lost if it fails (%)"
        ax.figure.colorbar(colours, ax=ax, label=meaning, shrink=0.7, extend=beyond)
    finish_map(scene, f"{label(plan.site)}: what each failure would cost", ax)
    named = [e.source for e in losses if e.target is None]
    if len(nodes) > _ALL_NAMED:
        named = [row for row in named if single[row] or part[row]][: round(2 * _NAMED * size)]
    draw_labels(scene, [Label(r, nodes.id[r], gap_pt=6 + 5 * single[r]) for r in named], ax)
    return ax


def draw_additions(before: Plan, after: Plan, labels: Mapping[str, str], ax: Axes) -> Axes:
    """`labels` has a text for each node that is new or has more energy, the largest first."""
    if not labels:
        return draw_map(after, ax)
    scene, index = Scene.of(after), after.site.nodes.index
    rows = [index[name] for name in labels]
    most = max(round(_NAMED * scene.node_size**2), 3 * (len(rows) <= _NAMED))
    first = [Label(index[name], text, _MARK, 11) for name, text in labels.items()]
    draw_map(after, ax, first[:most], set(rows))
    _ring(ax, scene.places[rows], scene.node_size, "advised")
    was, now = outcome(before), outcome(after)
    change = f"{now}, as before" if now == was else f"from {was} to {now}"
    finish_map(scene, f"{label(before.site)}: {change}", ax)
    return ax


def _ring(ax: Axes, places: Floats, size: float, meaning: str) -> None:
    if len(places):
        few = len(places) <= _NAMED
        area = max(330 * size**2, 110) if few else 190 * size**2
        ax.scatter(
            places[:, 0],
            places[:, 1],
            s=area,
            facecolors="none",
            edgecolors=_MARK,
            lw=1.8 if few else 0.4 + 0.6 * size,
            label=meaning,
            zorder=3,
        )

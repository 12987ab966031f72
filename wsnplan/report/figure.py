"""The map on matplotlib."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.transforms import Affine2D

from wsnplan.model.plan import Plan
from wsnplan.report import findings, fonts, presentation
from wsnplan.report.backdrop import Backdrop
from wsnplan.report.figure_files import axes
from wsnplan.report.labels import Label, draw_labels
from wsnplan.report.scene import LABELLED_NODES, MAINS, ROUTE, SINK, Scene

_FAINT_LINKS = 3_000  # past this, they would be a grey wash


def plot(plan: Plan, ax: Axes | None = None) -> Axes:
    """`draw`, on the caller's axes or a new figure's, with fonts for its names."""
    own = presentation.own(plan)
    ax = draw(plan, axes(ax, own.charts[0].inches if own and own.charts else (8, 6.5)))
    fonts.warn_of(fonts.fit(ax.figure))
    return ax


def draw(plan: Plan, ax: Axes, backdrop: Backdrop | None = None) -> Axes:
    """The first chart of a planner that has its own, or else the map."""
    if (own := presentation.own(plan)) and own.charts:
        own.charts[0].draw(ax)
        return ax
    draw_map(plan, ax)
    if backdrop:
        _draw_backdrop(backdrop, ax)
    return ax


def _draw_backdrop(backdrop: Backdrop, ax: Axes) -> None:
    limits = backdrop.framing(ax.dataLim.get_points())
    placed = Affine2D.from_values(*backdrop.matrix()) + ax.transData
    ax.imshow(
        backdrop.pixels(),
        extent=(0, 1, 1, 0),
        transform=placed,
        alpha=0.6,
        zorder=0,
        aspect="equal",
    )
    ax.dataLim.set_points(np.array([limits.min(axis=0), limits.max(axis=0)]))
    ax.use_sticky_edges = False
    ax.yaxis.set_inverted(False)
    ax.autoscale()
    corner: dict[str, Any] = {"ha": "right", "va": "bottom", "transform": ax.transAxes}
    ax.text(0.995, 0.005, backdrop.credit, fontsize=7, parse_math=False, **corner)


def draw_map(
    plan: Plan, ax: Axes, first: Sequence[Label] = (), ringed: Collection[int] = ()
) -> Axes:
    """The nodes, and the plan's routes as wide as their rates.

    The `first` labels are placed before the nodes' names, which leave room round those `ringed`.
    """
    scene, nodes, flows = Scene.of(plan), plan.site.nodes, plan.flows
    places, size = scene.places, scene.node_size
    segments = np.stack([places[flows.source], places[flows.target]], axis=1)
    widths = 0.6 * size + 6 * scene.widths * np.sqrt(size)
    ax.add_collection(
        LineCollection(list(segments), linewidths=widths, colors=ROUTE, alpha=0.6, zorder=1)
    )
    if plan.status == "infeasible":
        draw_links(plan, scene, ax)
    lost = np.isin(nodes.id, plan.unreachable)
    for rows, marker, area, name in (
        (~nodes.is_sink & ~lost, "o", 90 * size**2, None),
        (lost, "X", max(90 * size**2, 20), "cannot reach a sink"),
        (nodes.is_sink, "s", max(130 * size**2, 40), "sink"),
    ):
        if rows.any():
            ax.scatter(
                places[rows, 0],
                places[rows, 1],
                s=area,
                c=list(scene.colours[rows]),
                marker=marker,
                edgecolors=SINK,
                linewidths=0.7 * size,
                label=name,
            )
    if scene.scale is not None:
        colours = ScalarMappable(scene.scale, scene.palette)
        ax.figure.colorbar(colours, ax=ax, label="battery lasts (days)", shrink=0.7)
    finish_map(scene, f"{findings.label(plan.site)}: {presentation.outcome(plan)}", ax)
    named = {label.text for label in first}
    order = np.lexsort([np.nan_to_num(scene.days), ~nodes.is_sink])
    order = order if len(nodes) <= LABELLED_NODES else np.flatnonzero(nodes.is_sink)
    names = [
        Label(row, nodes.id[row], gap_pt=max(6 * size, 5) + 4 * (row in ringed))
        for row in order.tolist()
        if nodes.id[row] not in named
    ]
    draw_labels(scene, [*first, *names], ax)
    return ax


def draw_links(plan: Plan, scene: Scene, ax: Axes) -> None:
    """Faintly, for a plan that has no routes to show."""
    if not plan.site.all_pairs and plan.site.link_count <= _FAINT_LINKS:
        links = plan.site.link_table
        ends = np.stack([scene.places[links.source], scene.places[links.target]], axis=1)
        ax.add_collection(LineCollection(list(ends), linewidths=0.4, colors=MAINS, zorder=1))


def key(ax: Axes) -> None:
    """The legend, in a row under the title, where it hides no node."""
    legend = ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        borderaxespad=0.1,
        ncols=4,
        frameon=False,
        fontsize=8,
        handletextpad=0.2,
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([45])


def finish_map(scene: Scene, title: str, ax: Axes) -> None:
    ax.set_title(title, parse_math=False, pad=20)
    key(ax)
    ax.margins(0.07)
    label_axes(scene, ax)


def label_axes(scene: Scene, ax: Axes) -> None:
    ax.set_aspect("equal", adjustable="datalim")
    if scene.guessed.all():
        ax.set(xticks=[], yticks=[])
        ax.set_xlabel(scene.caption)
    else:
        ax.set_xlabel(f"x (m)\n{scene.caption}".strip(), parse_math=False)
        ax.set_ylabel("y (m)")

"""The map of a packet's copies, and on-time delivery against the deadline."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from wsnplan.model.details import MultipathDetails
from wsnplan.model.fields import Floats
from wsnplan.model.plan import Plan
from wsnplan.model.units import delay, percent
from wsnplan.model.words import visible
from wsnplan.report import findings
from wsnplan.report.figure import label_axes
from wsnplan.report.scene import LABELLED_NODES, MAINS, SERIES, SINK, Scene

_FAINT_LINKS = 3_000  # past this, the unused links would be a grey wash

RULES = {
    "mcmp": ("MCMP", SERIES[0], "o", "-"),
    "end-to-end": ("End to end", SERIES[2], "D", "-"),
    "single-path": ("Single path", SERIES[1], "v", "-"),
    "braided": ("Braided multipath", SERIES[3], "^", "-"),
    "flooding": ("Flooding", SERIES[4], "s", "-"),
    "god": ("God routing", SINK, "x", "--"),
}


def draw_paths(plan: Plan, ax: Axes) -> None:
    scene, nodes, flows, links = Scene.of(plan), plan.site.nodes, plan.flows, plan.site.link_table
    places, size, source = scene.places, scene.node_size, nodes.row(plan.options["source"])
    if len(links) <= _FAINT_LINKS:
        unused = np.stack([places[links.source], places[links.target]], axis=1)
        ax.add_collection(LineCollection(list(unused), colors="#e4e7eb", linewidths=0.5, zorder=0))
    keys = []
    for name, colour, style, routes in _kinds_of_route(plan):
        keys.append(Line2D([], [], color=colour, linestyle=style, label=name))
        for start, end in routes:
            arrow = {"arrowstyle": "-|>", "color": colour, "linestyle": style, "shrinkB": 5 * size}
            arrow |= {"linewidth": 0.6 + size, "mutation_scale": 4 + 9 * size}
            ax.annotate("", places[end], places[start], arrowprops=arrow, zorder=1)
    relays = np.setdiff1d(flows.target, np.flatnonzero(nodes.is_sink))
    x, y = places.T
    ax.scatter(x, y, s=25 * size**2, c=MAINS, linewidths=0)
    ax.scatter(x[relays], y[relays], s=70 * size**2, c="white", edgecolors=SINK, linewidths=size)
    star: dict[str, Any] = {"s": 260, "c": "#f0e442", "edgecolors": SINK, "marker": "*"}
    marks = [
        ax.scatter(x[source], y[source], label="source", **star),
        ax.scatter(x[nodes.is_sink], y[nodes.is_sink], s=110, c=SINK, marker="s", label="sink"),
    ]
    named = relays if len(relays) <= LABELLED_NODES * size**2 else relays[:0]
    for row in {source, *named, *np.intersect1d(flows.target, np.flatnonzero(nodes.is_sink))}:
        around = np.append(flows.target[flows.source == row], flows.source[flows.target == row])
        angle = _widest_gap(places[around] - places[row])
        ax.annotate(
            visible(nodes.id[row]),
            places[row],
            xytext=(16 * math.cos(angle), 14 * math.sin(angle)),
            textcoords="offset points",
            fontsize=8,
            ha="center",
            va="center",
            parse_math=False,
        )
    on_time = MultipathDetails.of(plan).on_time
    ax.set_title(
        f"{findings.label(plan.site)}: {percent(on_time)} on time from "
        f"{visible(plan.options['source'])}, within {delay(plan.options['max_delay_s'])}",
        parse_math=False,
    )
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    ax.legend(handles=[*marks, *keys[:20]], fontsize=8, markerscale=0.7, **beside)
    label_axes(scene, ax)


def _widest_gap(arrows: Floats) -> float:
    """The direction from a node in which its name is furthest from its arrows."""
    angles = np.sort(np.arctan2(arrows[:, 1], arrows[:, 0]))
    gaps = np.diff(angles, append=angles[0] + 2 * math.pi)
    return float((angles + gaps / 2)[gaps.argmax()])


def _kinds_of_route(plan: Plan) -> list[tuple[str, str, Any, Any]]:
    """The name, colour, line and ends of each path, or of the sets that qualify and the rest."""
    if plan.options["method"] == "per-hop":
        ends = np.column_stack([plan.flows.source, plan.flows.target])
        good = np.array(MultipathDetails.of(plan).route_qualified, bool)
        kinds = [
            ("set that qualifies", SERIES[0], "-", ends[good]),
            ("best effort", SERIES[1], "--", ends[~good]),
        ]
        return [kind for kind in kinds if len(kind[3])]
    kinds = []
    for number, path in enumerate(plan.paths):
        rows = [plan.site.nodes.index[name] for name in path.nodes]
        name = f"{delay(path.delay_s)}, {percent(path.reliability or 0)} reliable"
        colour = SERIES[number % len(SERIES)]
        kinds.append((name, colour, "-", np.column_stack([rows[:-1], rows[1:]])))
    return kinds


def draw_on_time(rows: list[dict[str, Any]], title: str, asked: float | None, ax: Axes) -> None:
    """A line for each rule, through the rows of `simulate packets`, with their intervals.

    For one deadline, each rule has a bar instead.
    """
    ax.set_title(title, parse_math=False)
    if len({row["max_delay_s"] for row in rows}) == 1:
        _draw_bars(rows, asked, ax)
        return
    unit, size = ("ms", 1e-3) if max(row["max_delay_s"] for row in rows) < 2 else ("s", 1.0)
    for rule, (name, colour, marker, style) in RULES.items():
        if own := [row for row in rows if row["rule"] == rule]:
            at = np.array([row["max_delay_s"] for row in own]) / size
            ax.plot(
                at,
                [row["on_time"] for row in own],
                color=colour,
                marker=marker,
                markersize=9 if rule == "mcmp" else 4,  # so that it shows where the lines coincide
                fillstyle="none" if rule == "mcmp" else "full",
                linestyle=style,
                label=name,
            )
            low, high = np.transpose([row["on_time_interval"] for row in own])
            ax.vlines(at, low, high, color=colour, linewidth=1)
    if asked is not None:
        ax.axhline(asked, color=MAINS, linestyle=":", label="asked for", zorder=0)
    ax.set(xlabel=f"deadline ({unit})", ylabel="packets on time", ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(color="#e4e7eb", linewidth=0.5)
    ax.legend(fontsize=8, loc="lower right")


def _draw_bars(rows: list[dict[str, Any]], asked: float | None, ax: Axes) -> None:
    names, colours = zip(*(RULES[row["rule"]][:2] for row in rows), strict=True)
    ax.barh(names, [row["on_time"] for row in rows], height=0.6, color=colours)
    low, high = np.transpose([row["on_time_interval"] for row in rows])
    ax.hlines(range(len(rows)), low, high, color=MAINS, linewidth=2)
    meaning = f"packets on time, within {delay(rows[0]['max_delay_s'])}"
    if asked is not None:
        ax.axvline(asked, color=SINK, linestyle=":", linewidth=1)
        meaning += f"; the dotted line is the {percent(asked)} asked for"
    ax.set(xlabel=meaning, xlim=(0, 1.02))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.invert_yaxis()

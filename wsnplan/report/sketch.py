"""A drawing as an SVG image. Like marks share one path, so that a large network stays small."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wsnplan.model.deployment import Deployment
from wsnplan.model.differences import Difference
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.plan import Plan
from wsnplan.model.units import with_prefix
from wsnplan.model.words import visible
from wsnplan.report import html
from wsnplan.report.backdrop import Backdrop
from wsnplan.report.drawing import Drawing, unplanned
from wsnplan.report.scene import LABELLED_NODES

_MOST_LINKS = 20_000  # more would be a grey smear, and a heavy one
_WIDTH_STEPS = 24
_KEY_ROW, _LETTER = 24, 7.2


def of_plan(plan: Plan, before: Plan | None = None, backdrop: Backdrop | None = None) -> str:
    return _render(Drawing.of(plan, before), ("new route", "dropped route"), backdrop=backdrop)


def of_way(plan: Plan, node: str, hops: Iterable[tuple[str, str]]) -> str:
    drawing = Drawing.of(plan)
    drawing = replace(drawing, gained=drawing.rows(hops))
    return _render(drawing, ("way to the sink", ""), drawing.among([node]), "this node")


def of_versions(before: Deployment, after: Deployment, changes: Sequence[Difference]) -> str:
    drawing = Drawing.of(unplanned(after), unplanned(before))
    links = [change for change in changes if change.what == "link"]
    links = links if len(links) <= _MOST_LINKS else []
    drawing = replace(
        drawing,
        gained=drawing.rows(c.ids for c in links if c.change != "removed"),
        dropped=drawing.rows(c.ids for c in links if c.change == "removed"),
    )
    nodes = drawing.among(c.ids[0] for c in changes if c.what == "node" and c.change != "removed")
    return _render(drawing, ("new or changed link", "removed link"), nodes, "new or changed node")


def _render(
    drawing: Drawing,
    names: tuple[str, str],
    marked: Mask | None = None,
    mark: str = "",
    backdrop: Backdrop | None = None,
) -> str:
    plan, scene, site = drawing.plan, drawing.scene, drawing.plan.site
    points, zoom, height, under = html.framed(drawing.places, backdrop)
    small = len(points) <= LABELLED_NODES
    points = points.round(1 if len(points) < 20_000 else 0)
    sinks, lost = drawing.padded(site.nodes.is_sink), drawing.among(plan.unreachable)
    first, colours = drawing.padded(scene.first_to_die), drawing.colours
    plain = ~(sinks | lost | drawing.gone)

    def dots(rows: Mask | None) -> str:
        chosen = [] if rows is None else np.unique(points[rows], axis=0).tolist()
        return "".join(f"M{x:g} {y:g}h0" for x, y in chosen)

    def lines(links: Indices) -> str:
        ends = np.unique(points[links].reshape(-1, 4), axis=0).tolist()
        return "".join("M{:g} {:g} {:g} {:g}".format(*each) for each in ends)

    steps, thin = np.round(scene.widths * _WIDTH_STEPS), np.sqrt(scene.node_size)
    routes = drawing.routes
    links = np.column_stack([site.link_table.source, site.link_table.target])
    legend = html.legend(scene)
    keys = {
        "first": first.any() and "runs out first",
        "sink": "sink",
        "lost": lost.any() and "cannot reach a sink",
        "gone": drawing.gone.any() and "removed",
        "marked": marked is not None and marked.any() and mark,
        "gained": len(drawing.gained) and names[0],
        "dropped": len(drawing.dropped) and names[1],
        "wedge": len(routes) and f"up to {with_prefix(plan.flows.rate_bps.max(), 'b/s')}",
    }
    scale = {"scale": f"{legend['shortest']} to {legend['longest']}"} if legend else {}
    placed = _in_rows({**scale, **{kind: text for kind, text in keys.items() if text}})
    template = html.environment().get_template("sketch.svg")
    return template.render(
        width=html.WIDTH,
        height=round(height),
        key_height=placed[-1]["y"] + _KEY_ROW * (0.75 + bool(scene.caption)),
        under=under,
        keys=placed,
        stops=legend["stops"].split(", ") if legend else [],
        caption=scene.caption,
        ruler=None if scene.guessed.all() else html.ruler(zoom),
        radius=round(max(8.5 * scene.node_size, 1.2), 2),
        thin=round(thin, 2),
        links=lines(np.sort(links)) if not len(routes) and len(links) <= _MOST_LINKS else "",
        routes=[
            (round(thin * (1.1 + 11 * step / _WIDTH_STEPS), 2), lines(routes[steps == step]))
            for step in np.unique(steps)
        ],
        arrows=_arrows(points[routes], scene.widths) if small else [],
        gained=lines(drawing.gained),
        dropped=lines(drawing.dropped),
        nodes=[(colour, dots(plain & (colours == colour))) for colour in sorted(set(colours))],
        outlines=dots(plain) if scene.node_size > 0.3 else "",
        first=dots(first),
        marked=dots(marked),
        lost=dots(lost),
        gone=points[drawing.gone].tolist(),
        sinks=points[sinks].tolist(),
        names=[(*points[row], visible(drawing.ids[row])) for row in np.flatnonzero(sinks | small)],
    )


def _arrows(ends: Floats, widths: Floats) -> list[list[float]]:
    """x, y, angle and size."""
    along = ends[:, 1] - ends[:, 0]
    angle = np.degrees(np.arctan2(along[:, 1], along[:, 0]))
    arrows = np.column_stack([ends[:, 0] + 0.55 * along, angle, 1.1 + 1.2 * widths])
    return list(arrows.round(1).tolist())


def _in_rows(keys: dict[str, Any]) -> list[dict[str, Any]]:
    placed, x, y = [], 16.0, _KEY_ROW * 0.75
    for kind, text in keys.items():
        icon = {"scale": 96, "wedge": 36, "gained": 28, "dropped": 28}.get(kind, 20)
        length = icon + _LETTER * len(text) + 16
        if x + length > html.WIDTH:
            x, y = 16, y + _KEY_ROW
        placed.append({"kind": kind, "text": text, "icon": icon, "x": round(x), "y": y})
        x += length
    return placed

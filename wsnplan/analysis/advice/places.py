"""The places where a new node could go: given, read from a file, or generated."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wsnplan.io import editing, table_files
from wsnplan.io.formats import node_link_tables
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.column_matching import node_sheet
from wsnplan.model import units
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats
from wsnplan.model.plan import Plan
from wsnplan.model.words import quoted, suggestion


@dataclass(frozen=True)
class Place:
    """A point; or the spot `beside` a node, which hears and is heard just as that node is."""

    x_m: float = math.nan
    y_m: float = math.nan
    z_m: float = math.nan
    beside: str | None = None
    name: str | None = None


Group = tuple[Place, ...]  # in the order in which they are joined


def given(site: Deployment, at: Iterable[Any]) -> list[Place]:
    """From ids of nodes, and points as `"120,45"` or `(120, 45)`."""
    found = []
    for each in at:
        words = list(each) if isinstance(each, tuple | list) else str(each).split(",")
        if not isinstance(each, tuple | list) and str(each) in site.nodes.index:
            found.append(Place(beside=str(each)))
            continue
        if len(words) == 1:
            advice = suggestion(str(each), site.nodes.id)
            raise InputError(f"--at {quoted(each)} is neither a node nor a point X,Y. {advice}")
        numbers = [units.parse(str(word), "m", "--at") for word in words]
        if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
            raise InputError(f"--at is {quoted(each)}; a point is in metres, as in 120,45.")
        found.append(Place(*numbers[:3]))  # type: ignore[arg-type]
    return found


def read(site: Deployment, path: Path, options: ImportOptions) -> tuple[list[Place], list[str]]:
    """A table of x and y, or of latitude and longitude, with a name for each row if it likes.

    With the places comes what was assumed in reading them.
    """
    node_link_tables.check_fields(options)
    table = table_files.read_tables(
        path, node_link_tables.header_counter(options), options.encoding
    )[0]
    sheet = node_sheet(table, options)
    axes = ("x_m", "y_m") if "x_m" in sheet.numbers else ("lat", "lon")
    found = []
    for row, name in enumerate(sheet.texts["id"]):
        a, b, z = (
            float(sheet.numbers[axis][row]) if axis in sheet.numbers else math.nan
            for axis in (*axes, "z_m")
        )
        if not math.isfinite(a + b) or (axes[0] == "lat" and (abs(a) > 90 or abs(b) > 360)):
            raise InputError(
                f"{table.place(row)}: the place has no position. Give x_m and y_m, or lat and lon."
            )
        if (point := (a, b) if axes[0] == "x_m" else editing.metres(site, a, b)) is None:
            raise InputError(
                f"{table.name} is in degrees, but no node of {site.name} is. Give x_m and y_m."
            )
        found.append(Place(*point, z, name=name if "id" in sheet.titles else None))
    if not found:
        raise InputError(f"{table.name} lists no place. Add a row of x_m and y_m.")
    return found, sheet.assumed


def generated(plan: Plan, number: int, *, relays: bool, points: bool) -> list[Place]:
    """An even grid over the site. Relays get most of theirs at the bottleneck instead.

    Without `points`, the places are beside the nodes that matter most.
    """
    nodes, flows, predicted = plan.site.nodes, plan.flows, plan.predictions
    worth = np.zeros(len(nodes))
    worth[predicted.node] = predicted.price_s_per_j * predicted.power_w
    sent = np.bincount(flows.source, flows.rate_bps, len(nodes))
    ranked = np.lexsort([-sent, -worth])
    beside = [Place(beside=nodes.id[row]) for row in ranked if not nodes.is_sink[row]]
    if not points:
        return beside[:number]
    positions, placed = nodes.position_m[:, :2], ~np.isnan(nodes.x_m)
    strained = worth > worth.max() / 100
    around = strained.copy()
    around[flows.target[strained[flows.source]]] = True
    around[flows.source[strained[flows.target]]] = True
    if not (relays and (around & placed).any()):
        return _grid(positions[placed], number)
    near = _grid(positions[around & placed], number // 2)
    wide = _grid(positions[placed], number // 4)
    return list(dict.fromkeys([*beside[: number - len(near) - len(wide)], *near, *wide]))


def _grid(positions: Floats, number: int) -> list[Place]:
    """The centres of at most that many even cells of the box around these positions."""
    if not number:
        return []
    low, (width, height) = positions.min(axis=0), np.ptp(positions, axis=0)
    across = (
        int(np.clip(round(math.sqrt(number * width / height)), 1, number)) if height else number
    )
    counts = across if width else 1, number // across if height else 1
    digits = max(0, 1 - math.floor(math.log10(max(width / counts[0], height / counts[1]) or 1)))
    xs, ys = (
        (start + (np.arange(count) + 0.5) * length / count).round(digits).tolist()
        for start, length, count in zip(low, (width, height), counts, strict=True)
    )
    return [Place(x, y) for y in ys for x in xs]

"""Puts a draft's nodes on a plane, less those whose position is none."""

from dataclasses import replace

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.geography import project
from wsnplan.io.options import ImportOptions
from wsnplan.model.deployment import Nodes
from wsnplan.model.words import count

_WIDEST_SITE_M = 100_000  # past this, "degrees" are more likely a building's own coordinates


def settle(draft: Draft, options: ImportOptions) -> None:
    """Reads the coordinates as `--coordinates` says, and drops those that are no position."""
    if options.coordinates is not None:
        stated, meant = ("x_m", "y_m"), ("lon", "lat")
        if options.coordinates != "degrees":
            stated, meant = meant, stated
        if np.isnan(draft.numbers(meant[0])).all():
            for old, new in zip(stated, meant, strict=True):
                if old in draft.nodes:
                    draft.nodes[new] = draft.nodes.pop(old)
    if not draft.complete:
        _drop_unplaced(draft, "x_m", "y_m")
        _drop_unplaced(draft, "lat", "lon")
    heights = draft.numbers("z_m")
    gaps = np.isnan(heights) & ~np.isnan(draft.numbers("lat"))
    if draft.altitudes and gaps.any() and not np.isnan(heights).all():
        heights[gaps] = usual = np.nanmedian(heights)
        draft.nodes["z_m"] = heights
        draft.assumed.append(f"Heights: {usual:g} m, the others' median, for {draft.named(gaps)}.")


def _drop_unplaced(draft: Draft, first: str, second: str) -> None:
    """0, 0 is what a receiver reports before it has a fix. In metres it is a site's own origin."""
    a, b = draft.numbers(first), draft.numbers(second)
    half, zero = np.isnan(a) != np.isnan(b), (a == 0) & (b == 0)
    if half.any() and (np.isnan(a).all() or np.isnan(b).all()):
        return  # a whole column is missing, and the model says which
    others = np.fmax(abs(a), abs(b))[~zero & np.isfinite(a) & np.isfinite(b)]
    if first == "lat":  # but local units that pass for degrees may well start at 0, 0
        zero &= np.isnan(draft.numbers("x_m")) & (others.min(initial=1) > 0.05)
    else:
        zero &= len(others) > 0 and others.min() > max(_WIDEST_SITE_M, 10 * float(np.ptp(others)))
    for rows, why in ((half, f"only one of {first} and {second} is given"), (zero, "0, 0 is none")):
        if rows.any():
            heights = draft.numbers("z_m")
            a[rows] = b[rows] = heights[rows] = np.nan
            draft.nodes |= {first: a, second: b, "z_m": heights}
            draft.warn(f"No position for {draft.named(rows)}, since {why}.")


def on_a_plane(nodes: Nodes, draft: Draft, options: ImportOptions) -> Nodes:
    if not np.isnan(nodes.lat).all() and np.isnan(nodes.x_m).all():
        x_m, y_m = project(nodes.lat, nodes.lon)
        nodes = replace(nodes, x_m=x_m, y_m=y_m)
        draft.assumed.append("Positions: degrees projected to metres around the site's centre.")
        width_m = max(np.nanmax(axis) - np.nanmin(axis) for axis in (x_m, y_m))
        if width_m > _WIDEST_SITE_M and options.coordinates is None:
            draft.warn(
                f"in degrees the site is {width_m / 1000:,.0f} km wide. If its "
                "coordinates are local, give --coordinates metres; else look for a stray one."
            )
    heights = nodes.z_m[~np.isnan(nodes.x_m)]
    if not draft.complete and np.isnan(heights).any() and (abs(heights) > 0).any():
        draft.warn(
            f"a height of 0 for {count(int(np.isnan(heights).sum()), 'node')} with none, "
            f"beside others of up to {np.nanmax(heights):g} m (--column z_m= ignores heights)."
        )
    places = nodes.position_m[~np.isnan(nodes.x_m)]
    if shared := len(places) - len(np.unique(places, axis=0)):
        draft.read.append(f"{count(shared, 'node')} at the position of another, and kept apart.")
    return nodes

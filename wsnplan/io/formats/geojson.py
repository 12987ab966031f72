"""GeoJSON: points are nodes, and lines are links."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wsnplan.io import plan_on_map
from wsnplan.io.draft import Draft
from wsnplan.io.export_tables import Columns, Content, Export, records
from wsnplan.io.formats import node_link_tables, settings
from wsnplan.io.geography import to_degrees
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.field_table import match_columns
from wsnplan.io.parsing.json_documents import Entry, member, objects, shown, word
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.records import as_table
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.parsing.vocabulary import LINK_HEADERS, NODE_HEADERS
from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.words import count, listed, quoted

_TYPES = ("featurecollection", "feature", "multipoint")
_OWN = "wsnplan"  # the member that holds what GeoJSON has no place for

_ADDED = {"layer", "marker-color", "marker-size", "stroke", "stroke-width", "stroke-opacity"}
_ADDED |= {"next_hop", "lifetime_s", "lifetime_days", "power_w", "current_ua", "empty_on"}

Point = tuple[float, float, float]
_NOWHERE = (math.nan, math.nan, math.nan)
_TOUCHING = 1e-6  # a decimetre in degrees, which is what rounding to six places can move a point


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    document = _collection(file.json.value, file.name)
    return None if document is None else draft_of(file.path, document, options, "GeoJSON")


def write(export: Export) -> Content:
    local = "" if in_degrees(export.site) else "Any coordinates are local metres, not degrees."
    return _dumps(export), f"{export.plan_remark} {local}".strip()


def _collection(document: Any, file: str) -> Entry | None:
    """The document if it is GeoJSON, with a list of features or of layers as one collection."""
    parts = document if isinstance(document, list) else [document]
    kinds = [word(each.get("type")).casefold() if isinstance(each, dict) else "" for each in parts]
    if not parts or not set(kinds) <= set(_TYPES):
        return None
    first: Entry = parts[0]
    if len(parts) == 1:
        return first
    features = [feature for each in parts for feature in _features(each, file)]
    return {"type": "FeatureCollection", "crs": first.get("crs"), "features": features}


def draft_of(path: Path, document: Entry, options: ImportOptions, title: str) -> Draft:
    """From a collection of features, which `title` says the file's format gave."""
    file, own = path.name, member(document, _OWN)
    points: list[tuple[int, Entry, Point]] = []
    lines: list[tuple[int, Entry, list[Point]]] = []
    others = []
    faults: dict[int, InputError] = {}
    for number, feature in enumerate(
        progress.counted("Reading features", _features(document, file)), 1
    ):
        geometry, properties = member(feature, "geometry"), dict(member(feature, "properties"))
        try:
            kind, places = _shape(geometry, f"{file}, feature {number}")
        except InputError as fault:
            kind, places, faults[number] = word(geometry.get("type")).casefold(), [], fault
        if properties.get("layer") == plan_on_map.ROUTE and "share" in properties:
            continue
        if own or "empty_on" in properties:  # what an export adds for people, and for their GIS
            properties = {key: value for key, value in properties.items() if key not in _ADDED}
        if kind == "linestring" or (not kind and _named_ends(properties, options)):
            lines.append((number, properties, places))
        elif kind == "multipoint" and len(places) > 1:
            points += [(number, {}, place) for place in places]
        elif kind in ("point", "multipoint", ""):
            properties["feature id"] = feature.get("id")
            points.append((number, properties, places[0] if places else _NOWHERE))
        else:
            others.append(number)
    if faults and 2 * len(faults) >= len(points) + len(lines):
        raise next(iter(faults.values()))
    if not points:
        raise InputError(f"{file} has no Point features. Add one for each node.")
    ids, table, assumed = _name_points(file, points, options)
    draft = node_link_tables.node_draft(path, table, options, distinct=True)
    draft.assumed += assumed
    if unplaced := [quoted(name) for name, p in zip(ids, points, strict=True) if p[0] in faults]:
        draft.warn(f"No position for {listed(unplaced)}, since what is given is none.")
    _place(draft, np.array([place for *_, place in points]), document, options)
    touched = _touched(ids, points, [places for *_, places in lines])
    known = set(ids)
    by_feature = {
        word(p.get("feature id")): name for name, (_, p, _) in zip(ids, points, strict=True)
    }
    joined = []
    for (number, properties, _), names in zip(lines, touched, strict=True):
        if ends := _named_ends(properties, options):
            for end in ("source", "target"):
                if word(ends[end]) not in known:
                    ends[end] = by_feature.get(word(ends[end]), ends[end])
            joined.append((number, ends, False))
        elif len(names) > 1 and names[0] and names[-1]:
            hops = [(a, b) for a, b in pairwise(filter(None, names)) if a != b]
            joined += [(number, properties | {"source": a, "target": b}, True) for a, b in hops]
            others += [number] * (not hops)
        else:
            others.append(number)
    if joined:
        numbers, rows, drawn = zip(*joined, strict=True)
        chosen = {k: title for k, title in options.column.items() if k not in ("source", "target")}
        table = as_table(file, "feature", numbers, rows)
        node_link_tables.add_links(draft, table, replace(options, column=chosen), two_way=drawn)
    draft.read = [
        f"{file}: {title} with {count(len(points), 'point')} and {count(len(joined), 'link')}."
    ]
    draft.skipped += about_rows(file, sorted(others), "with no node or link in it", "feature")
    if own:
        settings.apply(draft, own)
    return draft


def in_degrees(site: Deployment) -> bool:
    return not np.isnan(site.nodes.lat).all()


def features_of(export: Export, node_columns: Columns) -> Iterator[Entry]:
    """Nodes, listed links and a plan's routes; in degrees if any node has them, and else metres.

    With a plan they carry the properties of the simplestyle convention.
    """
    site, plan = export.site, export.routed
    nodes = site.nodes
    axes = ("lon", "lat", "z_m") if in_degrees(site) else ("x_m", "y_m", "z_m")
    turn = 360 * (nodes.lon > 180) if in_degrees(site) else 0  # RFC 7946 ends at 180°
    places = [
        [] if math.isnan(x) else [x, y] if math.isnan(z) else [x, y, z]
        for x, y, z in zip(
            *((getattr(nodes, a) - turn * (a == "lon")).tolist() for a in axes), strict=True
        )
    ]

    def feature(kind: str, coordinates: list[Any], properties: Entry) -> Entry:
        geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    def line(row: Entry) -> Entry:
        rows = [nodes.index.get(row[end]) for end in ("source", "target")]
        ends = [[] if each is None else places[each] for each in rows]
        flat = [end[: min(map(len, ends))] for end in ends]
        return feature("LineString", flat if all(ends) else [], row)

    for place, row in zip(places, records(node_columns, "nodes"), strict=True):
        if plan is not None:
            style = plan_on_map.node_style(row, plan)
            row |= {"layer": "node", "marker-color": plan_on_map.COLOURS[style]}
        yield feature("Point", place, {k: v for k, v in row.items() if k not in axes or not place})
    faint = {"layer": "link", "stroke": plan_on_map.LINK_COLOUR, "stroke-opacity": 0.3}
    for row in records(export.rows("links"), "links") if site.links is not None else ():
        yield line(row | faint if plan else row)
    if plan is not None:
        most_bps = float(plan.flows.rate_bps.max(initial=0))
        for row in records(export.rows("routes"), "routes"):
            width = plan_on_map.route_width(row["rate_bps"], most_bps)
            look = {"stroke": plan_on_map.ROUTE_COLOUR, "stroke-width": width}
            yield line({"layer": plan_on_map.ROUTE, **row, **look})


def _dumps(export: Export) -> str:
    site, features = export.site, features_of(export, export.rows("nodes"))
    own = settings.of(site) | {"coordinates": "degrees" if in_degrees(site) else "metres"}
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    body = ",".join(f"\n    {encode(each)}" for each in features)
    return (
        f'{{\n  "type": "FeatureCollection",\n  "{_OWN}": {encode(own)},\n'
        f'  "features": [{body}\n  ]\n}}\n'
    )


def _features(document: Entry, file: str) -> list[Entry]:
    kind = word(document.get("type")).casefold()
    if kind == "featurecollection":
        return objects(document, "features", file)
    return [document if kind == "feature" else {"geometry": document}]


def _touched(
    ids: list[str], points: list[tuple[int, Entry, Point]], lines: list[list[Point]]
) -> list[list[str]]:
    """For each vertex of each line, the one node that stands there, or else an empty name."""
    from scipy.spatial import KDTree

    at = np.array([place[:2] for *_, place in points])
    vertices = np.array([place[:2] for line in lines for place in line]).reshape(-1, 2)
    placed, real = (np.flatnonzero((abs(each) < 1e100).all(axis=1)) for each in (at, vertices))
    names = np.full(len(vertices), "", object)
    if len(placed) and len(real):
        apart, nearest = KDTree(at[placed]).query(vertices[real], k=2)
        alone = (apart[:, 0] <= _TOUCHING) & (apart[:, 0] < apart[:, 1])
        names[real[alone]] = np.array(ids, object)[placed[nearest[alone, 0]]]
    starts = np.cumsum([0, *map(len, lines)])
    return [names[start:end].tolist() for start, end in pairwise(starts)]


def _shape(geometry: Entry, place: str) -> tuple[str, list[Point]]:
    if isinstance(parts := geometry.get("geometries"), list) and len(parts) == 1:
        geometry = parts[0] if isinstance(parts[0], dict) else geometry  # as converted from KML
    kind, coordinates = word(geometry.get("type")).casefold(), geometry.get("coordinates")
    if kind == "multilinestring" and isinstance(coordinates, list) and len(coordinates) == 1:
        kind, coordinates = "linestring", coordinates[0]  # as QGIS saves a plain line
    if kind not in ("point", "multipoint", "linestring") or coordinates in (None, [], [None] * 2):
        return kind, []
    positions = coordinates if kind != "point" and isinstance(coordinates, list) else [coordinates]
    return kind, [_point(each, place) for each in positions]


def _point(position: Any, place: str) -> Point:
    try:
        if isinstance(position, list) and len(position) > 1:
            height = position[2] if len(position) > 2 and position[2] is not None else math.nan
            return float(word(position[0])), float(word(position[1])), float(word(height))
    except ValueError:
        pass
    raise InputError(f"{place}: its position is {shown(position)}; it must be [x, y] in numbers.")


def _named_ends(properties: Entry, options: ImportOptions) -> Entry:
    """The properties with the ends as `source` and `target`, or nothing if they name no ends."""
    stated = tuple(key for key, value in properties.items() if word(value))
    ends = _end_keys(stated, tuple(options.column.items()))
    return {ends.get(key, key): properties[key] for key in stated} if len(ends) == 2 else {}


@lru_cache(maxsize=64)  # features share a few sets of keys, and matching them is slow
def _end_keys(keys: tuple[str, ...], chosen: tuple[tuple[str, str], ...]) -> dict[str, str]:
    found = match_columns(keys, LINK_HEADERS, dict(chosen)).items()
    return {keys[k]: each.field for k, each in found if each.field in ("source", "target")}


def _name_points(
    file: str, points: list[tuple[int, Entry, Point]], options: ImportOptions
) -> tuple[list[str], Table, list[str]]:
    """Ids from the first property that tells every point apart, and else from their order."""
    table = as_table(file, "feature", [number for number, *_ in points], [p for _, p, _ in points])
    header = table.header = table.header or []
    candidates = list(header)
    while True:
        meanings = match_columns(candidates, NODE_HEADERS, options.column)
        column = next((index for index, each in meanings.items() if each.field == "id"), None)
        if column is None:
            break
        ids = table.columns[column]
        if "id" in options.column or (all(ids) and len(set(ids)) == len(ids)):
            break
        candidates[column] = ""
    assumed = []
    if column is None:
        ids = table.columns[header.index("feature id")] if "feature id" in header else [""]
        if not all(ids) or len(set(ids)) < len(ids):
            ids = [str(row + 1) for row in range(len(points))]
            assumed = [
                f"Ids: no property tells the points of {file} apart, so they are numbered from 1 "
                "(see --column id=PROPERTY)."
            ]
        header.append("id")
        table.columns.append(ids)
        candidates.append("id")
    kept = [row for row, name in enumerate(candidates) if name not in ("", "feature id")]
    table.header, table.columns = [header[k] for k in kept], [table.columns[k] for k in kept]
    return list(ids), table, assumed


def _place(draft: Draft, places: Any, document: Entry, options: ImportOptions) -> None:
    """The geometry is what a GIS moves, so it wins over any properties that give a position."""
    x, y, z = places.T
    placed, own = ~np.isnan(x), member(document, _OWN)
    system = member(member(document, "crs"), "properties")
    crs = word(system.get("name")) or (word(system.get("code")) and f"EPSG:{word(system['code'])}")
    if options.column.get("z_m") == "":
        z = np.full(len(z), np.nan)
    in_metres = own.get("coordinates") == "metres"
    if crs and options.coordinates is None and placed.any():
        x, y = to_degrees(crs, x, y, draft.path.name)
    elif not own and options.coordinates is None and ((abs(x) > 360) | (abs(y) > 90)).any():
        if (abs(x[placed]) <= 90).all() and max(np.ptp(x[placed]), np.ptp(y[placed])) < 1:
            raise InputError(
                f"{draft.path.name} has a latitude of {y[placed][0]:g}. GeoJSON puts the longitude "
                "first, so swap the two, or give --coordinates metres."
            )
        in_metres = True
        draft.assumed.append("Positions: too large for degrees, so they are read as metres.")
    if placed.any() and not own:
        for name in ("x_m", "y_m", "lat", "lon"):
            draft.nodes.pop(name, None)
    axes = ("x_m", "y_m", "z_m") if in_metres else ("lon", "lat", "z_m")
    for name, values in zip(axes, (x, y, z), strict=True):
        draft.nodes[name] = np.where(np.isnan(values), draft.nodes.get(name, np.nan), values)

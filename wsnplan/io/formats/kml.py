"""KML and KMZ, as Google Earth and My Maps save them. Points are nodes, and lines are links."""

import io
import math
import re
import zipfile
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from wsnplan.io.draft import Draft
from wsnplan.io.export_tables import Content, Export, check_fits_xml, with_hardware_by_name
from wsnplan.io.formats import geojson, surveys
from wsnplan.io.formats.surveys import attribute, text_of, within
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing import xml_documents
from wsnplan.io.parsing.files import decode
from wsnplan.io.parsing.json_documents import Entry, number
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.plan_on_map import ROUTE
from wsnplan.model import progress
from wsnplan.model.errors import InputError

_NAMESPACE = "http://www.opengis.net/kml/2.2"


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    root = _unpacked(file) if file.syntax == "zip" else file.xml
    if xml_documents.tag(root).lower() != "kml":
        return None
    marks = progress.counted("Reading placemarks", within(root, "placemark"))
    features = [each for mark in marks for each in _features(mark)]
    if not features and within(root, "networklink"):
        raise InputError(
            f"{file.name} only links to a map on the web, which wsnplan does not fetch. "
            "Export it again, without keeping the data up to date by a network link."
        )
    return surveys.draft(file, features, options, "KML")


def write(export: Export) -> Content:
    """Points lie on the ground, and a height goes with the other fields."""
    site = export.site
    if not geojson.in_degrees(site):
        raise InputError(
            f"KML needs latitudes and longitudes, and {site.name} has none. Import it with those, "
            "or export to .geojson, which takes local metres."
        )
    check_fits_xml(site, export.ending)
    folders: dict[str, list[str]] = {"Nodes": [], "Routes": [], "Links": []}
    for feature in geojson.features_of(export, with_hardware_by_name(export.rows("nodes"), site)):
        is_route = feature["properties"].get("layer") == ROUTE
        kind = "Nodes" if "id" in feature["properties"] else "Routes" if is_route else "Links"
        folders[kind].append(_placemark(feature, hidden=kind == "Links" and bool(export.routed)))
    body = "".join(
        f"<Folder><name>{name}</name>\n{''.join(marks)}</Folder>\n"
        for name, marks in folders.items()
        if marks
    )
    content = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="{_NAMESPACE}">\n'
        f"<Document><name>{escape(site.name)}</name>\n{body}</Document></kml>\n"
    )
    if export.ending == ".kml":
        return content, export.plan_remark
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue(), export.plan_remark


def _placemark(feature: Entry, *, hidden: bool) -> str:
    data, geometry = dict(feature["properties"]), feature["geometry"]
    name = data.get("label", data["id"]) if "id" in data else f"{data['source']} → {data['target']}"
    rgb = data.pop("marker-color", None) or data.pop("stroke", None)
    opacity, width = data.pop("stroke-opacity", 1), data.pop("stroke-width", 1)
    style = shape = ""
    if rgb:  # KML spells a colour backwards, with its opacity first
        colour = f"<color>{round(255 * opacity):02x}{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}</color>"
        style = f"<LineStyle>{colour}<width>{width}</width></LineStyle>"
        style = f"<IconStyle>{colour}</IconStyle>" if "id" in data else style
        # The usual pin is yellow, which tints any colour, so the label has it too.
        style += f"<LabelStyle>{colour}</LabelStyle>" * (data.get("role", "sink") != "sink")
    if geometry and geometry["type"] == "Point":
        lon, lat, *height = geometry["coordinates"]
        data |= {"z_m": height[0]} if height else {}
        shape = f"<Point><coordinates>{lon!r},{lat!r}</coordinates></Point>"
    elif geometry:
        ends = " ".join(f"{lon!r},{lat!r}" for lon, lat, *_ in geometry["coordinates"])
        shape = (
            f"<LineString><tessellate>1</tessellate><coordinates>{ends}</coordinates></LineString>"
        )
    fields = "".join(
        f'<Data name="{k}"><value>{escape(str(v))}</value></Data>' for k, v in data.items()
    )
    return (
        f"<Placemark><name>{escape(name)}</name>{'<visibility>0</visibility>' * hidden}"
        f"{style and f'<Style>{style}</Style>'}<ExtendedData>{fields}</ExtendedData>{shape}"
        "</Placemark>\n"
    )


def _unpacked(file: UserFile) -> Element:
    names = [name for name in file.archive.namelist() if name.lower().endswith(".kml")]
    name = min(names, key=lambda name: (name.lower() != "doc.kml", name.count("/")))
    return xml_documents.parse(decode(file.path, file.member(name), file.encoding))


def _features(mark: Element) -> list[Entry]:
    properties: Entry = {"name": text_of(mark, "name")}
    for data in (*within(mark, "data"), *within(mark, "simpledata")):
        value = text_of(data, "value") or (data.text or "").strip()
        key = attribute(data, "name")
        if value and not (key.lower() == "name" and properties["name"]):
            properties["name" if key.lower() == "name" else key] = value
    if "layer" in properties and "share" in properties and not within(mark, "point"):
        return [surveys.feature("LineString", [], properties)]  # a route of an export
    if {"id", "role"} <= properties.keys() and not within(mark, "point"):
        return [surveys.feature("Point", [], properties)]  # a node with no position
    if points := within(mark, "point"):
        places = _places(points[0])
        properties.setdefault("description", surveys.all_text_of(mark, "description"))
        return [surveys.feature("Point", places[0] if places else [], properties)]
    del properties["name"]
    lines = [
        surveys.feature("LineString", _places(e), properties) for e in within(mark, "linestring")
    ]
    named = {"source", "target"} <= properties.keys()
    return lines or [surveys.feature("LineString" if named else "Polygon", [], properties)]


def _places(shape: Element) -> list[list[float]]:
    """An altitude of 0 is the ground, at whatever height that is."""
    places = []
    for text in re.sub(r"\s*,\s*", ",", text_of(shape, "coordinates")).split():
        lon, lat, height = [*map(number, text.split(",")), math.nan, math.nan][:3]
        above = "relative" in text_of(shape, "altitudemode").lower()
        if not math.isnan(lon + lat):
            places.append(
                [lon, lat] + [height] * (not math.isnan(height) and (above or height != 0))
            )
    return places

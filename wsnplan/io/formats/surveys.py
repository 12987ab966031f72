"""What KML and GPX share: named points, which are read as GeoJSON's are."""

from collections import Counter
from xml.etree.ElementTree import Element

from wsnplan.io.draft import Draft
from wsnplan.io.formats import geojson
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.json_documents import Entry
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.parsing.xml_documents import tag
from wsnplan.model.words import listed, quoted


def within(element: Element, name: str) -> list[Element]:
    """At any depth, in any namespace and letter case."""
    return [each for each in element.iter() if tag(each).lower() == name]


def text_of(element: Element, name: str) -> str:
    return next(((e.text or "").strip() for e in element if tag(e).lower() == name), "")


def all_text_of(element: Element, name: str) -> str:
    """With that of the elements within it, since a description may hold bare HTML."""
    return " | ".join(text for each in within(element, name) for text in each.itertext()).strip()


def attribute(element: Element, name: str) -> str:
    return next((value for key, value in element.items() if key.lower() == name), "")


def feature(kind: str, coordinates: object, properties: Entry) -> Entry:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def draft(file: UserFile, features: list[Entry], options: ImportOptions, title: str) -> Draft:
    """A name that is missing or repeats gets a number, and the others stay as they are."""
    points = [each["properties"] for each in features if each["geometry"]["type"] == "Point"]
    uses, renamed = Counter(point.get("name") for point in points), []
    seen: Counter[str] = Counter()
    for point in points:
        name = point.get("name") or "point"
        seen[name] += 1
        if seen[name] > 1 or not point.get("name"):
            while (new := f"{name} {seen[name]}") in uses:
                seen[name] += 1
            point["name"] = new
            renamed.append(quoted(new))
    document: Entry = {"type": "FeatureCollection", "features": features}
    found = geojson.draft_of(file.path, document, options, title)
    found.altitudes = True
    if renamed:
        found.assumed.append(f"Ids: {listed(renamed)}, for names that are missing or repeat.")
    return found

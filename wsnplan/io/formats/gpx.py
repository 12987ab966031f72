"""GPX, as a handheld GPS saves it. Waypoints are nodes; tracks and routes are not."""

import math

from wsnplan.io.draft import Draft
from wsnplan.io.formats import surveys
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.json_documents import number
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.parsing.xml_documents import tag
from wsnplan.model.errors import InputError
from wsnplan.model.words import count


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    if tag(file.xml).lower() != "gpx":
        return None
    features = []
    for point in surveys.within(file.xml, "wpt"):
        place = [number(surveys.attribute(point, axis)) for axis in ("lon", "lat")]
        height = number(surveys.text_of(point, "ele"))
        place = [] if math.isnan(sum(place)) else place + [height] * (not math.isnan(height))
        properties = {
            name: surveys.text_of(point, name) for name in ("name", "type", "desc", "cmt")
        }
        for extensions in surveys.within(point, "extensions"):
            properties = {tag(e): (e.text or "").strip() for e in extensions.iter()} | properties
        features.append(surveys.feature("Point", place, properties))
    if not features:
        raise InputError(f"{file.name} is GPX with no waypoints. Mark a waypoint at each node.")
    draft = surveys.draft(file, features, options, "GPX")
    if walked := len(surveys.within(file.xml, "trkpt")) + len(surveys.within(file.xml, "rtept")):
        draft.skipped.append(f"{file.name}: {count(walked, 'point')} of tracks and routes.")
    return draft

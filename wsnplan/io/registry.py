"""Every file format: how it is told by its content, and which endings it is written to.

A format is a module of `wsnplan.io.formats` and a line of `FORMATS`. The module is imported only
for a file that shows its sign. It defines those of these functions that apply:

| Function | Gives |
|---|---|
| `read(file, options)` | A `Draft` of a deployment |
| `tables(file, known_headers)` | `Table`s, for a format that holds any kind of table |
| `telemetry(file, options)` | `Telemetry`, for `observe` |
| `write(export)` | The `Content` of a file |
| `write_folder(schedule)` | The text of each file of a folder, and a remark |

The first three return None for a file that turns out to be something else.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from wsnplan.io.parsing.user_file import Syntax, UserFile


@dataclass(frozen=True)
class Format:
    """`sign` is a pattern that `UserFile.searchable` must contain: for a text, in lower case."""

    module: str
    title: str
    syntax: Syntax | None = None
    sign: str = ""
    endings: tuple[str, ...] = ()
    holds_plan: bool = False
    folder: str = ""  # its name for `--format`, if it writes a folder of files

    def load(self) -> ModuleType:
        return import_module(f"wsnplan.io.formats.{self.module}")

    def may_be(self, file: UserFile) -> bool:
        text = file.searchable(self.syntax) if self.syntax else None
        flags = re.NOFLAG if self.syntax == "text" else re.IGNORECASE
        return text is not None and re.search(self.sign, text, flags) is not None


# The first that accepts a file reads it, so the more general come later.
FORMATS = (
    Format("k7", "a k7 trace", "text", r"pdr|src\W+dst"),
    Format("native", "wsnplan/1", "json", r"\b(format|radio)\b", (".json",)),
    Format("xlsx", "XLSX", "zip", r"workbook\.xml", (".xlsx",), holds_plan=True),
    Format("spreadsheets", "ODS", "zip", "(?m)^mimetype$"),
    Format("spreadsheets", "XLS", "binary", r"^\xd0\xcf\x11\xe0"),
    Format("cooja", "Cooja", "xml", r"<sim(conf|ulation)", (".dat",)),
    Format("graphml", "GraphML", "xml", "graphml", (".graphml",)),
    Format("kml", "KML", "xml", r"<(\w+:)?kml", (".kml",), holds_plan=True),
    Format("kml", "KMZ", "zip", r"(?m)\.kml$", (".kmz",), holds_plan=True),
    Format("gpx", "GPX", "xml", r"<(\w+:)?gpx"),
    Format("gis_layers", "a Shapefile", "zip", r"(?m)\.shp$"),
    Format("gis_layers", "a GeoPackage", "binary", r"(?s)^\0\0\x27\x0a|^SQLite.{62}GP(KG|1)"),
    Format("netjson", "NetJSON", "json", "network(graph|collection)"),
    Format("geojson", "GeoJSON", "json", "feature|multipoint", (".geojson",), holds_plan=True),
    Format("zigbee2mqtt", "a Zigbee2MQTT map", "text", "ieeeaddr"),
    Format("zha", "ZHA", "json", "neighbou?rs"),
    Format("openthread", "Thread", "text", "rloc16"),
    Format("zwave_js", "Z-Wave JS UI", "json", "is_?(controller_?node|listening)"),
    Format("meshtastic", "Meshtastic", "text", r"![0-9a-f]{8}\b|my_?node_?num|neighbor_?info"),
    Format("tsch_sim", "TSCH-Sim", "json", "node_types"),
    Format("node_link_json", "node-link JSON", "json", r"\b(links|edges)\b"),
    Format(
        "lorawan",
        "a log of LoRaWAN uplinks",
        "json",
        r'uplink_?message|"(rx_?info|f_?cnt)"|"device_?info"[^}]*"dev_?eui"',
    ),
    Format("link_stats", "Contiki-NG's log of link statistics", "text", r"num packets:\s*tx="),
    Format("influxdb", "an answer of InfluxDB", "text", r"result\W{1,4}table\W.*_time"),
    Format("line_protocol", "InfluxDB's line protocol", "text", r"=[^\s=]++ [^\s=]++="),
    Format("contiki_ng", "Contiki-NG", folder="contiki-ng"),
    Format("tsch_sim_folder", "TSCH-Sim", folder="tsch-sim"),
    Format("json_records", "any list of records", "json"),
    Format("text_table", "CSV", "text", "", (".csv", ".tsv"), holds_plan=True),
)


def candidates(file: UserFile) -> Iterator[tuple[Format, ModuleType]]:
    """The formats whose sign the file shows, each with its module."""
    return ((each, each.load()) for each in FORMATS if each.may_be(file))


def by_ending() -> dict[str, Format]:
    return {ending: each for each in FORMATS for ending in each.endings}

"""The GraphML of yEd, Gephi, igraph and others, whose attributes are read like columns.

networkx would drop nested graphs and arrowheads, and refuse a file over an attribute that is
never used.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from wsnplan.io.draft import Draft
from wsnplan.io.formats import node_link_tables
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.files import Text
from wsnplan.io.parsing.json_documents import Entry, word
from wsnplan.io.parsing.records import as_table
from wsnplan.io.parsing.xml_documents import tag
from wsnplan.model import progress
from wsnplan.model.errors import InputError
from wsnplan.model.words import count

_PARSERS = {"int": int, "long": int, "integer": int, "float": float, "double": float}
_SERIAL = re.compile(r"n\d+(::n\d+)*")  # as yEd and igraph number their nodes


@dataclass
class Elements:
    """The first graph and those nested in it. `two_way` runs beside `edges`."""

    about: Entry
    nodes: dict[str, Entry] = field(default_factory=dict)
    edges: list[Entry] = field(default_factory=list)
    two_way: list[bool] = field(default_factory=list)
    by_yed: bool = False
    skipped: list[str] = field(default_factory=list)


def elements(root: Element, file: str) -> Elements:
    keys, tops = _Keys(root), _children(root, "graph")
    found = Elements(keys.values(tops[0]) if tops else {})
    found.by_yed = any("yworks" in element.tag for element in root.iter())
    graphs = [each for top in tops[:1] for each in top.iter() if tag(each) == "graph"]
    groups = set()
    for graph in graphs:
        for node in _children(graph, "node"):
            name = _required(node, "id", file)
            found.nodes[name] = {**found.nodes.get(name, {}), **keys.values(node), "id": name}
            if found.by_yed:
                found.nodes[name] = _as_drawn(node) | found.nodes[name]
            if _children(node, "graph"):
                groups.add(name)
        default = "true" if graph.get("edgedefault") == "directed" else "false"
        for edge in progress.counted("Reading edges", _children(graph, "edge")):
            source, target = (_required(edge, end, file) for end in ("source", "target"))
            two_way = edge.get("directed", default) not in ("true", "1")
            # yEd calls every edge directed; the arrowheads show what its author meant.
            for arrows in (each for each in edge.iter() if tag(each) == "Arrows"):
                back, forth = (arrows.get(end, "none") != "none" for end in ("source", "target"))
                two_way = back == forth
                source, target = (target, source) if back and not forth else (source, target)
            found.edges.append({**keys.values(edge), "source": source, "target": target})
            found.two_way.append(two_way)
    ends = {edge[end]: None for edge in found.edges for end in ("source", "target")}
    boxes = groups - ends.keys()
    found.nodes = {name: node for name, node in found.nodes.items() if name not in boxes}
    found.nodes |= {name: {"id": name} for name in ends if name not in found.nodes}
    if boxes:
        found.skipped.append(f"{file}: {count(len(boxes), 'group')}, whose nodes are kept.")
    if many_ended := sum(len(_children(graph, "hyperedge")) for graph in graphs):
        found.skipped.append(f"{file}: {count(many_ended, 'hyperedge')}.")
    if not found.nodes:
        raise InputError(f"{file} has no nodes. It must list at least a sink and a sensor.")
    return found


def draft(found: Elements, text: Text, options: ImportOptions) -> Draft:
    nodes = list(found.nodes.values())
    # yEd and Gephi save where a node is drawn, which is no place on the ground.
    drawn = found.by_yed or {*"rgb"} <= nodes[0].keys()
    drawn &= options.coordinates is None and any("x" in node for node in nodes)
    if drawn:
        nodes = [{k: v for k, v in node.items() if k not in ("x", "y", "z")} for node in nodes]
    if naming := _naming_attribute(found, options):
        nodes = [{k: v for k, v in n.items() if k != naming} | {"id": n[naming]} for n in nodes]
    table = as_table(text.name, "node", range(1, len(nodes) + 1), nodes)
    made = node_link_tables.node_draft(text.path, table, options, distinct=True)
    made.skipped += found.skipped
    if naming:
        made.assumed.append(f"Ids: each node's {naming} (--column id=id keeps n0, n1, …).")
    if drawn:
        made.skipped.append(f"{text.name}: x and y, which are a drawing's (see --coordinates).")
    if found.edges:
        name = dict(zip(found.nodes, made.nodes["id"], strict=True))
        links = [e | {end: name[e[end]] for end in ("source", "target")} for e in found.edges]
        table = as_table(text.name, "edge", range(1, len(links) + 1), links)
        node_link_tables.add_links(made, table, options, two_way=found.two_way)
    return made


class _Keys:
    """The attributes that the file declares: their names, types and defaults."""

    def __init__(self, root: Element) -> None:
        self._declared = {key.get("id", ""): key for key in _children(root, "key")}
        self._defaults: dict[str, Entry] = {"graph": {}, "node": {}, "edge": {}}
        for name, key in self._declared.items():
            for default in _children(key, "default"):
                for kind, values in self._defaults.items():
                    if key.get("for", "all") in (kind, "all"):
                        values |= self._value(name, default)

    def values(self, element: Element) -> Entry:
        values = dict(self._defaults[tag(element)])
        for data in _children(element, "data"):
            values |= self._value(data.get("key", ""), data)
        return values

    def _value(self, name: str, data: Element) -> Entry:
        key = self._declared[name].attrib if name in self._declared else {}
        value: Any = (data.text or "").strip()
        if not value:
            return {}
        if (kind := key.get("attr.type", "")) == "boolean":
            value = value.casefold() in ("true", "1")
        elif kind in _PARSERS:
            with suppress(ValueError):  # it stays text, which is an error only if it is needed
                value = _PARSERS[kind](value)
        return {key.get("attr.name", name): value}


def _children(element: Element, name: str) -> list[Element]:
    return [child for child in element if tag(child) == name]


def _required(element: Element, name: str, file: str) -> str:
    if not (value := element.get(name)):
        raise InputError(f"{file}: one {tag(element)} has no {name}; give it one.")
    return value


def _as_drawn(node: Element) -> Entry:
    """The label and the place that yEd keeps among a node's graphics."""
    found: Entry = {}
    for part in (each for data in _children(node, "data") for each in data.iter()):
        if tag(part) == "Geometry":
            found = {axis: part.get(axis) for axis in "xy"} | found
        elif tag(part) == "NodeLabel" and (label := " ".join((part.text or "").split())):
            found.setdefault("label", label)
    return found


def _naming_attribute(found: Elements, options: ImportOptions) -> str | None:
    """What tells the nodes apart for people, where their ids are only serial numbers."""
    if "id" in options.column or not all(map(_SERIAL.fullmatch, found.nodes)):
        return None
    for attribute in ("name", "label"):
        names = {word(node.get(attribute)) for node in found.nodes.values()} - {""}
        if len(names) == len(found.nodes):
            return attribute
    return None

"""GraphML: wsnplan's own is streamed out and read through networkx; others' is read as tables."""

import json
import warnings
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from wsnplan.io import networkx_graphs
from wsnplan.io.draft import Draft
from wsnplan.io.export_tables import Content, Export, check_fits_xml
from wsnplan.io.formats import graphml_tables, native
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.files import Text
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.parsing.xml_documents import tag
from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.nodes_links import LINK_FIELDS
from wsnplan.model.words import count, quoted

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_ROWS_AT_ONCE = 2000
_TYPES: dict[type, str] = {bool: "boolean", float: "double"}


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    text, root = file.text, file.xml
    if tag(root) != "graphml":
        return None
    found = graphml_tables.elements(root, text.name)
    if found.about.get("format") == native.FORMAT and not any(found.two_way):
        draft = _own(_parse(root, text.name, len(found.edges)), text)
    else:
        draft = graphml_tables.draft(found, text, options)
    sizes = count(len(found.nodes), "node"), count(len(found.edges), "edge")
    draft.read.insert(0, f"{text.name}: GraphML with {' and '.join(sizes)}.")
    if (more := sum(tag(child) == "graph" for child in root) - 1) > 0:
        draft.skipped.append(f"{text.name}: {count(more, 'graph')} after the first.")
    return draft


def write(export: Export) -> Content:
    check_fits_xml(export.site, export.ending)
    return _lines(export.site), ""


def _lines(site: Deployment) -> Iterator[str]:
    """The graph of `to_networkx`, a few rows at a time."""
    about = {
        name: json.dumps(value) if isinstance(value, list | dict) else value  # GraphML has no lists
        for name, value in networkx_graphs.graph_attributes(site).items()
    }
    links = site.link_table
    nodes = _stated(site.nodes, networkx_graphs.NODE_KEYS)
    edges = _stated(links, LINK_FIELDS)
    kinds = [("graph", name, _TYPES.get(type(value), "string")) for name, value in about.items()]
    for owner, columns in (("node", nodes), ("edge", edges)):
        kinds += [
            (owner, k, "string" if v.dtype == object else "double") for k, v in columns.items()
        ]
    key = {(owner, name): f"d{number}" for number, (owner, name, _) in enumerate(kinds)}

    def data(owner: str, name: str, values: list[Any]) -> list[str]:
        start = f'<data key="{key[owner, name]}">'
        if isinstance(values[0], float):
            return [f"{start}{v!r}</data>" if v - v == 0 else "" for v in values]
        texts = (str(v).lower() if isinstance(v, bool) else escape(v) for v in values)
        return [text and f"{start}{text}</data>" for text in texts]

    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="{_NAMESPACE}">\n'
    for owner, name, kind in kinds:
        named = f'attr.name="{name}" attr.type="{kind}"'
        yield f'  <key id="{key[owner, name]}" for="{owner}" {named}/>\n'
    yield '  <graph edgedefault="directed">\n'
    yield from (f"    {data('graph', name, [value])[0]}\n" for name, value in about.items())
    ids = np.array([quoteattr(name) for name in site.nodes.id], object)
    told = progress.Count("Writing nodes and links", len(ids) + len(links))
    for owner, columns, size in (("node", nodes, len(ids)), ("edge", edges, len(links))):
        for start in range(0, size, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            if owner == "node":
                heads = "id=" + ids[rows]
            else:
                heads = "source=" + ids[links.source[rows]] + " target=" + ids[links.target[rows]]
            told.add(len(heads))
            cells = [data(owner, name, column[rows].tolist()) for name, column in columns.items()]
            yield "".join(
                f"    <{owner} {head}>{''.join(row)}</{owner}>\n"
                for head, *row in zip(heads, *cells, strict=True)
            )
    yield "  </graph>\n</graphml>\n"


def _stated(table: object, names: Iterable[str]) -> dict[str, Any]:
    """The columns in which anything is known."""
    columns = {name: getattr(table, name) for name in names}
    return {
        name: column
        for name, column in columns.items()
        if (column != "" if column.dtype == object else np.isfinite(column)).any()
    }


def _parse(root: Element, file: str, edges: int) -> Any:
    from networkx.readwrite.graphml import GraphMLReader

    reader, passed = (
        GraphMLReader(force_multigraph=True),
        progress.counted("Building the graph's edges", range(edges)),
    )
    add_edge = reader.add_edge

    def add_counted_edge(*given: Any) -> None:
        next(passed, None)
        add_edge(*given)

    reader.add_edge = add_counted_edge
    reader.NS_GRAPHML = root.tag.removesuffix("graphml").strip("{}")  # which may be none
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports, and keys with no type
            graph = next(child for child in root if tag(child) == "graph")
            return reader.make_graph(graph, *reader.find_graphml_keys(root))
    except Exception as error:  # networkx lets any kind through for a bad value
        raise InputError(
            f"{file} is not valid GraphML: {quoted(error, 100)}. Export it again."
        ) from None


def _own(graph: Any, text: Text) -> Draft:
    try:
        events = json.loads(graph.graph.pop("events", "[]"))
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"{text.name}: its events are not valid JSON. Export it again.") from None
    draft = networkx_graphs.draft(graph, text.path)
    draft.events = native.events_of({"events": events}, text.name)
    return draft

"""Deployments as networkx graphs, whose attributes have the names of the fields."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsnplan.io.draft import Draft
from wsnplan.model import progress
from wsnplan.model.deployment import Deployment, Event, Nodes
from wsnplan.model.errors import InputError
from wsnplan.model.nodes_links import LINK_FIELDS, NODE_FIELDS, NODE_TEXTS
from wsnplan.model.plan import finite
from wsnplan.model.radio import RADIO_FIELDS, RADIO_FLAGS, RADIO_TEXTS, Radio, stated
from wsnplan.model.words import listed, quoted

if TYPE_CHECKING:
    import networkx as nx

RADIO_KEYS = (*RADIO_FIELDS, *RADIO_FLAGS, *RADIO_TEXTS)
NODE_KEYS = ("role", *NODE_FIELDS, *NODE_TEXTS)
_MARK = "wsnplan/1"  # on a graph of our own, in which a missing battery means mains power


def to_networkx(site: Deployment) -> "nx.DiGraph":
    """Unknown and unlimited values are left out. All-pairs links are not drawn."""
    import networkx as nx

    graph = nx.DiGraph(**graph_attributes(site))
    nodes, links, ids = site.nodes, site.link_table, site.nodes.id
    graph.add_nodes_from(zip(ids, _attributes(nodes, NODE_KEYS), strict=True))
    attributes = _attributes(links, tuple(LINK_FIELDS))
    graph.add_edges_from(zip(ids[links.source], ids[links.target], attributes, strict=True))
    return graph


def graph_attributes(site: Deployment) -> dict[str, Any]:
    """The name and the radio's fields, with `radios` and `events` if there are any."""
    about = {"name": site.name, "format": _MARK, "implied_links": site.links is None}
    about |= {name: value for name, value in vars(site.radio).items() if _is_known(value)}
    if site.radios:
        about["radios"] = {name: stated(radio) for name, radio in site.radios.items()}
    if site.events:
        about["events"] = [dict(vars(event)) for event in site.events]
    return about


def _is_known(value: Any) -> bool:
    return value != "" and finite(value) is not None


def _attributes(table: object, names: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    for row in zip(*(getattr(table, name).tolist() for name in names), strict=True):
        yield {k: v for k, v in zip(names, row, strict=True) if _is_known(v)}


def draft(graph: "nx.Graph", path: Path) -> Draft:
    """An undirected edge is a link each way. With no edges, the range gives the links."""
    nodes, about = list(graph.nodes(data=True)), graph.graph
    edges = list(graph.edges(data=True))
    if not graph.is_directed():
        edges += [(target, source, data) for source, target, data in edges]
    loops = {str(source) for source, target, _ in edges if source == target}
    edges = [edge for edge in edges if edge[0] != edge[1]]

    def place(table: str, index: int) -> str:
        if table == "nodes":
            return f"{path.name}, node {quoted(nodes[index][0])}"
        return f"{path.name}, edge {quoted(edges[index][0])} → {quoted(edges[index][1])}"

    def columns(table: str, rows: list[Mapping[str, Any]], names: Any) -> dict[str, list[float]]:
        return {
            name: [
                _number(row.get(name), name, lambda i=i: place(table, i))
                for i, row in enumerate(progress.counted(f"Reading {name} of the {table}", rows))
            ]
            for name in names
            if any(name in row for row in rows)
        }

    node_rows = [_with_position(data) for _, data in nodes]
    row_of = {node: row for row, (node, _) in enumerate(nodes)}
    links = {
        "source": [row_of[source] for source, _, _ in edges],
        "target": [row_of[target] for _, target, _ in edges],
        **columns("links", [data for _, _, data in edges], LINK_FIELDS),
    }
    ours = about.get("format") == _MARK
    found = Draft(
        path,
        {
            "id": [str(node) for node, _ in nodes],
            "role": [str(row.get("role") or "sensor").lower() for row in node_rows],
            **columns("nodes", node_rows, NODE_FIELDS),
            **{name: [str(row.get(name) or "") for row in node_rows] for name in NODE_TEXTS},
        },
        links if edges or ours else None,
        place,
        str(about.get("name") or "") or None,
        _radio(about),
        tuple(Event(**event) for event in about.get("events", ())) if ours else (),
        radios=_radios(about.get("radios") or {}, path),
        complete=ours,
    )
    if about.get("implied_links") and ours and _untouched(edges, found):
        found.links = None
    unread = {key for row in node_rows for key in row} - {"pos", *NODE_KEYS}
    unread |= {key for _, _, data in edges for key in data} - {*LINK_FIELDS}
    if unread:
        found.skipped.append(f"The attributes {listed(sorted(map(quoted, unread)))}.")
    if loops:
        found.skipped.append(f"The edges from a node to itself, at {listed(sorted(loops))}.")
    if edges and "reliability" not in links:
        found.assumed.append("Links: the graph gives no reliability, so each is perfect.")
    return found


def _untouched(edges: list[Any], found: Draft) -> bool:
    """Whether the edges are still just those that the radio's range implies."""
    try:
        radio, nodes = found.radio or Radio(0, 0), Nodes(**found.nodes)
        implied = Deployment("graph", radio, nodes, radios=found.radios)
    except InputError:
        return not edges
    given = {(str(source), str(target)): data for source, target, data in edges}
    return given == dict(to_networkx(implied).edges.items())


def _with_position(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """networkx's generators and layouts keep a position as `pos`."""
    position = data.get("pos")
    if position is None or isinstance(position, str) or not hasattr(position, "__len__"):
        return data
    return {**dict(zip(("x_m", "y_m", "z_m"), position, strict=False)), **data}


def _number(value: Any, name: str, place: Any) -> float:
    try:
        return math.nan if value is None else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{place()}: {name} is {quoted(value)}; it must be a number.") from None


def _radio(about: Mapping[str, Any]) -> Radio | None:
    if not {"tx_j_per_bit", "rx_j_per_bit"} <= about.keys():
        return None
    return Radio(**{name: about[name] for name in RADIO_KEYS if name in about})


def _radios(entries: Any, path: Path) -> dict[str, Radio]:
    """They are JSON where an attribute cannot be a dictionary, as in GraphML and Neo4j."""
    try:
        entries = json.loads(entries) if isinstance(entries, str) else entries
        return {str(name): Radio(**entry) for name, entry in entries.items()}
    except (TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path.name}: radios must give the fields of a radio for each name ({error})."
        ) from None

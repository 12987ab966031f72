"""Deployments to and from other graph libraries: networkx, and py2neo's `Subgraph`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx as nx

from wsnplan.io import networkx_graphs
from wsnplan.io.finishing import finish
from wsnplan.io.options import ImportOptions
from wsnplan.io.sources import Amount, announced, given
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Plan, finite
from wsnplan.model.words import listed


def from_networkx(
    graph: nx.Graph,
    *,
    name: str | None = None,
    sink: str | Sequence[str] | None = None,
    radio: str | None = None,
    mac: str | None = None,
    battery: str | None = None,
    every: Amount | None = None,
    payload: Amount | None = None,
    battery_j: Amount | None = None,
    rate_bps: Amount | None = None,
    duty_cycle: Amount | None = None,
    range_m: Amount | None = None,
    path_loss: Amount | None = None,
    shadowing_db: Amount | None = None,
    symmetric: bool | None = None,
    coordinates: str | None = None,
    **file_options: Any,
) -> Deployment:
    """A deployment from a networkx graph.

    Parameters
    ----------
    graph : networkx.Graph
        Its attributes are named as in the ``wsnplan/1`` format, and `pos` is a position. An
        undirected edge is a link each way.
    name, sink, radio, mac, battery, every, payload, battery_j, rate_bps : optional
        As for `wsnplan.read`. They fill in what the graph leaves out.
    duty_cycle, range_m, path_loss, shadowing_db, symmetric, coordinates : optional
        As for `wsnplan.read`.
    **file_options
        The other keywords of `wsnplan.read`, which concern files and change nothing here.

    Returns
    -------
    Deployment

    Raises
    ------
    InputError
        If it is no graph, has no sink, or has a value out of range.

    Examples
    --------
    >>> import networkx, wsnplan
    >>> wsnplan.from_networkx(networkx.path_graph(3), sink="0", name="row")
    <Deployment row: 3 nodes, 4 links>
    """
    options = given(from_networkx, locals()) | file_options
    if not isinstance(graph, nx.Graph):
        raise InputError(f"The graph is of type {type(graph).__name__}. Give a networkx graph.")
    if not len(graph):
        raise InputError("The graph has no nodes. Add a sink and its sensors.")
    settings = ImportOptions(**options)
    return announced(finish(networkx_graphs.draft(graph, Path("graph")), settings).site)


def to_subgraph(item: Deployment | Plan) -> Any:
    """A deployment or a plan as a py2neo `Subgraph`.

    Parameters
    ----------
    item : Deployment or Plan

    Returns
    -------
    py2neo.Subgraph
        `Node`s, with `LINK`s for a deployment or `ROUTE`s for a plan. A deployment's has a
        `Version` node too, which holds its name and radios.

    Raises
    ------
    InputError
        If py2neo is not installed.
    """
    try:
        from py2neo import Node, Relationship, Subgraph
    except ImportError:
        raise InputError("This needs py2neo. Install the extra: pip install '.[py2neo]'") from None

    graph = item.to_networkx()
    name = item.deployment if isinstance(item, Plan) else item.name

    def known(data: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in data.items() if finite(value) is not None}

    nodes = {
        node: Node("Node", deployment=name, id=node, **known(data))
        for node, data in graph.nodes(data=True)
    }
    kind, shared = ("ROUTE", {"plan": item.id}) if isinstance(item, Plan) else ("LINK", {})
    edges = [
        Relationship(nodes[source], kind, nodes[target], **shared, **known(data))
        for source, target, data in graph.edges(data=True)
    ]
    others = []
    if isinstance(item, Deployment):
        about = {key: value for key, value in graph.graph.items() if key not in ("name", "events")}
        if item.radios:  # a property cannot be a dictionary
            about["radios"] = json.dumps(about["radios"])
        others = [Node("Version", deployment=name, **about)] + [
            Node("Event", deployment=name, id=e.id, rate_bps=e.rate_bps, sensors=list(e.sensors))
            for e in item.events
        ]
    return Subgraph([*nodes.values(), *others], edges)


def from_subgraph(
    subgraph: Any,
    *,
    name: str | None = None,
    sink: str | Sequence[str] | None = None,
    radio: str | None = None,
    mac: str | None = None,
    battery: str | None = None,
    every: Amount | None = None,
    payload: Amount | None = None,
    battery_j: Amount | None = None,
    rate_bps: Amount | None = None,
    duty_cycle: Amount | None = None,
    range_m: Amount | None = None,
    path_loss: Amount | None = None,
    shadowing_db: Amount | None = None,
    symmetric: bool | None = None,
    coordinates: str | None = None,
    **file_options: Any,
) -> Deployment:
    """A deployment from the `Node`s and current `LINK`s of a py2neo `Subgraph`.

    Parameters
    ----------
    subgraph : py2neo.Subgraph
        A `Version` node in it gives the radios.
    name, sink, radio, mac, battery, every, payload, battery_j, rate_bps : optional
        As for `wsnplan.read`. They fill in what the graph leaves out.
    duty_cycle, range_m, path_loss, shadowing_db, symmetric, coordinates : optional
        As for `wsnplan.read`.
    **file_options
        The other keywords of `wsnplan.read`, which concern files and change nothing here.

    Returns
    -------
    Deployment

    Raises
    ------
    InputError
        If it is None, mixes deployments, has no sink, or has a value out of range.
    """
    options = given(from_subgraph, locals()) | file_options
    if subgraph is None:  # and not `if not subgraph`: one without relationships is falsy
        raise InputError("The subgraph is None, which is py2neo's answer when no row matched.")

    def labelled(label: str) -> list[Any]:
        current = (node for node in subgraph.nodes if node.has_label(label))
        return [n for n in current if n.get("valid_to") is None and n.get("removed_in") is None]

    nodes = labelled("Node")
    names = {node["deployment"] for node in nodes} - {None}
    if len(names) > 1:
        raise InputError(f"The subgraph mixes the deployments {listed(sorted(names))}. Match one.")
    if any(node.get("id") is None for node in nodes):
        raise InputError("A Node of the subgraph has no id property. Give each one.")
    graph = nx.DiGraph(name=next(iter(names), "subgraph"))
    for version in sorted(labelled("Version"), key=lambda node: node.get("number", 0))[-1:]:
        graph.graph.update(
            {key: version[key] for key in (*networkx_graphs.RADIO_KEYS, "radios") if key in version}
        )
        is_implied = version.get("links") in ("range", "all-pairs")
        graph.graph["implied_links"] = version.get("implied_links") or is_implied
    if labelled("Version") or any("wsnplan_key" in node for node in nodes):
        graph.graph["format"] = "wsnplan/1"
    graph.graph["events"] = [
        {key: event[key] for key in ("id", "rate_bps", "sensors")} for event in labelled("Event")
    ]
    for node in sorted(nodes, key=lambda node: (node.get("ordinal", 0), str(node["id"]))):
        if node["id"] in graph:
            raise InputError(f"Two Nodes of the subgraph have the id {node['id']}. Keep one.")
        graph.add_node(node["id"], **node)
    for link in subgraph.relationships:
        ends = link.start_node["id"], link.end_node["id"]
        current = type(link).__name__ == "LINK" and link.get("valid_to") is None
        if current and all(end in graph for end in ends):
            graph.add_edge(*ends, **{k: v for k, v in link.items() if k != "valid_from"})
    return from_networkx(graph, **options)

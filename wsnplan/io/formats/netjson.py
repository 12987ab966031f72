"""NetJSON's NetworkGraph, as mesh routing daemons and OpenWISP write it."""

import math
import re
from typing import Any

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.formats import node_link_tables
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.headers import squashed
from wsnplan.io.parsing.json_documents import Entry, member, objects, shown, word
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.records import as_table
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.protocols import ROUTING_DAEMON
from wsnplan.io.signal_quality import etx_scale
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats
from wsnplan.model.nodes_links import LINK_FIELDS, NODE_FIELDS
from wsnplan.model.words import count, quoted, quotes

_TYPES = ("networkgraph", "networkcollection")
_OLSR_BROKEN = 2**22  # the daemon's cost of a broken link
_HOPELESS_ETX = 1000


def read(source: UserFile, options: ImportOptions) -> Draft | None:
    """Nodes and links are numbered on through the graphs of a collection."""
    text, document = source.text, source.json.value
    if not isinstance(document, dict) or squashed(word(document.get("type"))) not in _TYPES:
        return None
    file, graphs = text.name, _graphs(document, text.name)
    if not graphs:
        raise InputError(
            f"{file} is a NetworkCollection with no NetworkGraph. Export the topology."
        )
    nodes = [node for graph in graphs for node in objects(graph, "nodes", file)]
    links = [link for graph in graphs for link in objects(graph, "links", file)]
    records: dict[str, tuple[int, Entry]] = {}
    again, nameless = [], []
    for line, node in enumerate(nodes, 1):
        if not (name := word(node.get("id"))):
            nameless.append(line)
            continue
        again += [line] * (name in records)
        records.setdefault(name, (line, _record(node)))
    if 2 * len(nameless) >= len(nodes) > 0:
        raise InputError(f"{file}, node {nameless[0]}: its id is missing; add it.")
    nodes = [node for node in nodes if word(node.get("id"))]
    owner = {
        word(alias): word(node["id"])
        for node in nodes
        if isinstance(aliases := node.get("local_addresses"), list)
        for alias in aliases
        if word(alias) and word(alias) not in records
    }
    ends = {side: [_end(link.get(side)) for link in links] for side in ("source", "target")}
    named = [name for pair in zip(*ends.values(), strict=True) for name in pair]
    undeclared = [n for n in dict.fromkeys(named) if n and n not in records and n not in owner]
    records |= {name: (0, {"id": name}) for name in undeclared}
    if not records:
        raise InputError(f"{file} has no nodes. It must list at least a sink and a sensor.")
    lines, rows = zip(*records.values(), strict=True)
    draft = node_link_tables.node_draft(text.path, as_table(file, "node", lines, rows), options)
    draft.protocol = (
        ROUTING_DAEMON if word(graphs[0].get("protocol")).lower() not in ("", "static") else None
    )
    draft.read = [
        f"{file}: a NetJSON graph of {count(len(nodes), 'node')} and {count(len(links), 'link')}."
    ]
    draft.merged += [f"{file}: its {len(graphs)} graphs, into one network."] * (len(graphs) > 1)
    draft.skip_records(file, nameless, "with no id", "node")
    draft.merged += about_rows(file, again, "listed already", "node")
    if aliased := sorted({row // 2 + 1 for row, name in enumerate(named) if name in owner}):
        draft.merged += about_rows(file, aliased, "matched by local_addresses", "link")
    if undeclared:
        names = quotes(undeclared)
        draft.assumed.append(f"Nodes: {names} added, which only the links name.")
    if not links and (options.range_m is not None or options.links is not None):
        return draft
    index = {name: row for row, name in enumerate(records)}
    columns: dict[str, Any] = {
        side: [index.get(owner.get(name, name), -1) for name in names]
        for side, names in ends.items()
    }
    for name in LINK_FIELDS:
        columns[name] = np.array([_number(member(each, "properties").get(name)) for each in links])
    from_costs = np.concatenate([_reliability(graph, draft) for graph in graphs])
    stated = columns["reliability"]
    columns["reliability"] = np.where(np.isnan(stated), from_costs, stated)
    # OpenWISP keeps a link that has gone, with the cost that it last had.
    status = [member(link, "properties").get("status", link.get("status")) for link in links]
    down = np.array([word(each).casefold() == "down" for each in status], bool)
    columns["reliability"][down] = 0
    if down.any():
        draft.assumed.append(
            f"Links: no delivery for {count(int(down.sum()), 'link')} marked down."
        )
    listing = Listing(draft, "link", columns)
    listing.merge(best=True)
    listing.mirror(listing["reliability"] > 0, "NetJSON lists a two-way link once")
    listing.hand_over()
    return draft


def _graphs(document: Entry, file: str) -> list[Entry]:
    graphs, waiting = [], [document]
    while waiting:
        each = waiting.pop()
        if squashed(word(each.get("type"))) == "networkgraph":
            graphs.append(each)
        else:
            waiting += objects(each, "collection", file)[::-1]
    return graphs


def _end(value: Any) -> str:
    return word(value.get("id") if isinstance(value, dict) else value)


def _record(node: Entry) -> Entry:
    """Properties are free-form, so only a place and wsnplan's own field names are read."""
    properties = member(node, "properties")
    place = member(node, "location") or member(properties, "location") or properties
    lat = place.get("lat", place.get("latitude"))
    lon = place.get("lng", place.get("lon", place.get("longitude")))
    own = {key: value for key, value in properties.items() if key in NODE_FIELDS}
    return {"id": node["id"], **own, "type": properties.get("role"), "lat": lat, "lon": lon}


def _number(value: Any) -> float:
    try:
        return float(word(value))
    except ValueError:
        return math.nan


def _of_batman(cost: Floats, draft: Draft) -> Floats:
    """A TQ runs up to 255, and its inverse, as batadv-vis prints it, up from 1."""
    known = cost[np.isfinite(cost)]
    if known.max(initial=0) <= 1:
        delivery, how = cost, "TQ from 0 to 1, which is the reliability"
    elif (known % 1).any() or known.max() > 255 or np.median(known) < 10:
        delivery, how = 1 / np.maximum(cost, 1), "255 / TQ, so reliability is 1 / cost"
    else:
        delivery, how = cost / 255, "TQ, so reliability is cost / 255"
    draft.assumed.append(f"Links: cost is {how}.")
    return np.asarray(np.clip(np.nan_to_num(delivery, nan=1), 0, 1))


def _reliability(graph: Entry, draft: Draft) -> Floats:
    file = draft.path.name
    stated = [link.get("cost", link.get("weight")) for link in objects(graph, "links", file)]
    cost = np.array([_number(value) for value in stated], float)
    metric, protocol = word(graph.get("metric")), squashed(word(graph.get("protocol")))
    if re.search(r"\btq\b", metric, re.IGNORECASE) or (not metric and "batman" in protocol):
        return _of_batman(cost, draft)
    if "etx" not in metric.casefold() and (metric or protocol not in ("olsr", "olsrv1", "olsrd")):
        what = f"the metric {quoted(metric)} is no delivery ratio" if metric else "it has no metric"
        draft.assumed.append(f"Links: each in {file} is perfect, since {what}.")
        if len(np.unique(cost[~np.isnan(cost)])) > 1:
            draft.warn(f"Every link counts as perfect, though the costs in {file} differ.")
        return np.ones(len(cost))
    most_are_sound = 2 * (cost >= 0).sum() > len(cost)
    for row, link in enumerate(objects(graph, "links", file)):
        texts = (stated[row], link.get("cost_text"), member(link, "properties").get("cost_text"))
        if cost[row] >= _OLSR_BROKEN or any(word(t).lower().startswith("inf") for t in texts):
            cost[row] = math.inf
        elif stated[row] is not None and not cost[row] >= 0 and most_are_sound:
            draft.skip_records(file, [row + 1], f"whose cost is {shown(stated[row])}", "link")
            cost[row] = math.inf
        elif stated[row] is not None and not cost[row] >= 0:
            raise InputError(
                f"{file}, link {row + 1}: cost is {shown(stated[row])}; "
                "an ETX must be a number, 1 or more."
            )
    if broken := int(np.isinf(cost).sum()):
        draft.assumed.append(f"Links: no delivery for {count(broken, 'link')} of infinite cost.")
    unit, doubt = etx_scale(cost)
    if doubt and not (unit == 1024 and "olsr" in protocol):
        draft.warn(f"In {file}, {doubt}.")
    draft.assumed.append(f"Links: cost is ETX, so reliability is {unit} / cost.")
    if hopeless := int((np.isfinite(cost) & (cost >= _HOPELESS_ETX * unit)).sum()):
        draft.warn(
            f"An ETX of {_HOPELESS_ETX:,} or more stands on {count(hopeless, 'link')} of {file}, "
            "as olsrd may write for a broken one. `plan --min-reliability 0.01` leaves those out."
        )
    if doubtful := int((~(cost >= unit)).sum()):
        links = count(doubtful, "link")
        draft.assumed.append(f"Links: perfect delivery for {links} with no cost or one below 1.")
    return np.asarray(unit / np.fmax(cost, unit))

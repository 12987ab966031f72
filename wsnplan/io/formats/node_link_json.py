"""A graph as `{"nodes": […], "links": […]}`, as networkx, D3 and Freifunk's maps write it."""

import math
from typing import Any

from wsnplan.io.draft import Draft
from wsnplan.io.formats import node_link_tables
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing import records
from wsnplan.io.parsing.field_table import match_columns
from wsnplan.io.parsing.json_documents import Entry, is_true, member, members, number, word
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.parsing.vocabulary import LINK_HEADERS
from wsnplan.model.words import count

_ENDS = ("source", "target")


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    document = _lowered(file.json.value)
    for wrapper in ("elements", "graph", "batadv"):
        inner = _lowered(document.get(wrapper))
        document = inner if "nodes" in inner and "nodes" not in document else document
    nodes, kind = members(document, "nodes"), "links" if "links" in document else "edges"
    if not nodes or not isinstance(document.get(kind), list):
        return None
    nodes = [records.flattened(member(each, "data") or each) for each in nodes]
    links = [_with_ends(member(each, "data") or each) for each in members(document, kind)]
    freifunk = any("source_tq" in link for link in links)
    if freifunk and options.coordinates is None and _in_degrees(nodes):
        nodes = [{{"x": "lat", "y": "lon"}.get(k, k): v for k, v in n.items()} for n in nodes]
    table = records.as_table(file.name, "node", range(1, len(nodes) + 1), nodes)
    draft = node_link_tables.node_draft(file.path, table, options)
    sizes = f"{count(len(nodes), 'node')} and {count(len(links), 'link')}"
    draft.read.insert(0, f"{file.name}: a node-link graph of {sizes}.")
    if not links:
        return draft
    ids = draft.nodes["id"]
    names = dict(zip((word(_lowered(node).get("id")) for node in nodes), ids, strict=False))
    names = names if len(names) == len(nodes) == len(ids) else {}
    ends = [link.get(end) for link in links for end in _ENDS]
    if not {*map(word, ends)} <= {*names, *ids} and all(_is_row(end, len(ids)) for end in ends):
        names = {str(row): name for row, name in enumerate(ids)}
        draft.assumed.append("Links: their ends are places in the list of nodes, counted from 0.")
    links = [link | {e: names.get(word(link.get(e)), link.get(e)) for e in _ENDS} for link in links]
    if freifunk:
        links = [_with_quality(link) for link in links]
        draft.assumed.append("Links: the mean of source_tq and target_tq, in both directions.")
    known = {*ids}
    stray = [row for row, link in enumerate(links) if not {word(link[e]) for e in _ENDS} <= known]
    stray = stray if len(stray) < len(links) / 2 else []  # so many are a fault to refuse
    draft.skip_records(file.name, [row + 1 for row in stray], "with an end that is no node", "link")
    kept = sorted({*range(len(links))} - {*stray})
    table = records.as_table(file.name, "link", [k + 1 for k in kept], [links[k] for k in kept])
    two_way = [not is_true(document.get("directed"))] * len(kept)
    node_link_tables.add_links(draft, table, options, two_way=two_way)
    return draft


def _lowered(entry: Any) -> Entry:
    return {key.lower(): value for key, value in entry.items()} if isinstance(entry, dict) else {}


def _with_ends(link: Entry) -> Entry:
    """With `source` and `target` however they were spelt, and ids in place of whole nodes."""
    keys = list(link)
    named = match_columns(keys, {end: LINK_HEADERS[end] for end in _ENDS}, {})
    ends = {keys[k]: each.field for k, each in named.items()}
    found = {end: link[key] for key, end in ends.items()}
    found = {end: at.get("id") if isinstance(at, dict) else at for end, at in found.items()}
    return records.flattened({key: value for key, value in link.items() if key not in ends}) | found


def _is_row(end: Any, size: int) -> bool:
    return type(end) is int and 0 <= end < size


def _in_degrees(nodes: list[Entry]) -> bool:
    return all(
        abs(number(n.get("x"), 0)) <= 90 and abs(number(n.get("y"), 0)) <= 180 for n in nodes
    )


def _with_quality(link: Entry) -> Entry:
    """Which direction each of the two describes differs between the programs that write them."""
    both = [number(link.get(key)) for key in ("source_tq", "target_tq")]
    known = [value for value in both if not math.isnan(value)]
    rest = {key: value for key, value in link.items() if not key.endswith("_tq")}
    return rest | {"tq": sum(known) / len(known) if known else None}

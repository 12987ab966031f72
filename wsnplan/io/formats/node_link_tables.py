"""A deployment from a table of nodes, a table of links, or both."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wsnplan.io.csv_text import unguarded
from wsnplan.io.draft import Draft
from wsnplan.io.formats import settings
from wsnplan.io.geography import look_like_degrees
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing import battery_columns, remarks
from wsnplan.io.parsing.column_matching import link_sheet, node_sheet
from wsnplan.io.parsing.delimited import KnownHeaders, Table
from wsnplan.io.parsing.field_table import Sheet, check_named, match_columns
from wsnplan.io.parsing.headers import folded, meaning, squashed
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.numbers import BLANKS
from wsnplan.io.parsing.odd_records import without_odd_nodes
from wsnplan.io.parsing.telling_cells import is_battery
from wsnplan.io.parsing.vocabulary import (
    BATTERY,
    FAMILIES,
    LINK_HEADERS,
    NODE_HEADERS,
    TRAFFIC,
    UNITS,
    Vocabulary,
)
from wsnplan.model.errors import InputError
from wsnplan.model.nodes_links import NODE_TEXTS
from wsnplan.model.words import count, listed, quoted, quotes, suggestion

_ROLES = {
    word: role
    for role, words in {
        "sink": "sink sinknode gateway gw base basestation bs root dagroot coordinator "
        "borderrouter collector",
        "leaf": "leaf leafnode enddevice endnode rfd sed med sleepyenddevice child clientmute",
        "sensor": "sensor sensornode source router relay repeater node mote ffd reed leader "
        # Meshtastic's, all of which relay
        "client clientbase clienthidden routerclient routerlate tracker tak taktracker "
        "lostandfound na",
    }.items()
    for word in words.split()
} | {"": "sensor"}
_TEXTS = (*NODE_TEXTS, "mac", "battery")
_OUT_OF_SERVICE = ("dead", "absent", "offline", "failed", "broken", "removed", "decommissioned")
_IS_REVERSE = re.compile(
    r"(?=.*(pdr|prr|lqi|rssi|snr|etx|reliab|deliver|quality))"
    r".*(?<![a-z])(rev|reverse|back|return|out)(?![a-z])",
    re.IGNORECASE,
)
_SOLAR = ("solar", "solarpowered", "solarpanel", "hassolar", "panel", "pv")
_YES, _NO = ("1", "true", "yes", "y", "x"), ("", "0", "false", "no", "n")


def read(path: Path, tables: list[Table], options: ImportOptions) -> Draft:
    """Of a workbook's sheets, the likeliest for the nodes and for the links."""
    links = None if options.links is not None else best_of_links(tables, options)
    others = [t for t in tables if options.links is not None or not _lists_links(t, options)]
    if len(tables) > 1:
        others = [t for t in others if "id" in _fields(t, NODE_HEADERS, options)] or (
            [] if links else others
        )
    nodes = max(others, key=lambda t: _merit(t, NODE_HEADERS, options), default=None)
    draft = Draft(path, {"id": [], "role": []}, None, lambda *_: path.name)
    if nodes is not None:
        draft = node_draft(path, nodes, options)
    if links is not None:
        add_links(draft, links, options)
    for table in tables:
        if table is not nodes and table is not links:
            draft.skipped += [*table.skipped, f"{table.name}: neither the nodes nor the links."]
    if tables[0].settings:
        settings.apply(draft, tables[0].settings)
    return draft


def header_counter(options: ImportOptions) -> KnownHeaders:
    def known(row: Sequence[str]) -> int:
        """A row of data can hold words such as "sensor", so a header holds few bare numbers."""
        numbers = sum(re.fullmatch(r"[-+]?[\d.,]+", cell) is not None for cell in row)
        words = max(
            len(match_columns(row, each, options.column)) for each in (NODE_HEADERS, LINK_HEADERS)
        )
        return words if not numbers or words > 2 else 0

    return known


def check_fields(options: ImportOptions) -> None:
    check_named("--column", options.column, [*NODE_HEADERS, *LINK_HEADERS])
    check_named("--unit", options.unit, UNITS)


def best_of_links(tables: list[Table], options: ImportOptions) -> Table | None:
    found = [table for table in tables if _lists_links(table, options)]
    if len(tables) > 1:  # routes have two ends as well
        found = [table for table in found if "share" not in (table.header or [])]
    return max(found, key=lambda table: _merit(table, LINK_HEADERS, options), default=None)


def node_draft(
    path: Path, table: Table, options: ImportOptions, *, distinct: bool = False
) -> Draft:
    """`distinct` says that each row is a node of its own, even if two are alike."""
    first: dict[tuple[str, ...], int] = {}
    for row, cells in enumerate(() if distinct else zip(*table.columns, strict=True)):
        first.setdefault(cells, row)
    again = []
    named = (
        "id" in _fields(table, NODE_HEADERS, options) if table.header else len(table.columns) != 2
    )
    if named and 0 < len(first) < len(table.lines):
        again = sorted(set(table.lines) - {table.lines[row] for row in first.values()})
        lines = [table.lines[row] for row in first.values()]
        table = replace(table, lines=lines, columns=[list(c) for c in zip(*first, strict=True)])
    table = without_odd_nodes(table, options.column, keep_rows=distinct)
    sheet = node_sheet(table, options)
    if "" in sheet.texts["id"]:
        raise InputError(
            f"{table.place(sheet.texts['id'].index(''))}: the id is empty; give it one."
        )
    size = len(table.lines)
    draft = Draft(path, {}, None, lambda _, row: table.place(row) if row < size else path.name)
    _report(draft, sheet, "node")
    draft.merged += about_rows(table.name, again, "the same as an earlier one", table.noun)
    ids = [unguarded(name) for name in sheet.texts["id"]] if table.is_text else sheet.texts["id"]
    draft.nodes = {"id": list(ids), "role": _roles(sheet, draft), **sheet.numbers}
    for name in sheet.texts.keys() & _TEXTS:
        texts = [
            "" if cell.casefold() in BLANKS and name != "label" else cell
            for cell in sheet.texts[name]
        ]
        draft.nodes[name] = [unguarded(cell) if table.is_text else str(cell) for cell in texts]
    draft.titles = {name: title or name for name, title in sheet.titles.items()}
    draft.battery_unit = battery_columns.stated_unit(sheet)
    ignored = {kin for name in options.column for kin in FAMILIES.get(name, [name])}
    meant = {title: meaning(title, NODE_HEADERS) for title in sheet.unread_numbers}
    draft.unread = [title for title, m in meant.items() if m is None or m.field not in ignored]
    for title, rival in meant.items():
        if rival and rival.field in {*BATTERY, *TRAFFIC} - ignored:
            chosen = sheet.titles.get(rival.field)
            if chosen not in (None, rival.field):
                draft.warn(
                    f"{quoted(chosen)} is read as {rival.field}, and {quoted(title)} is not. "
                    f"--column {rival.field}=HEADER chooses."
                )
    for what, title, rows in remarks.unread(sheet, ignored):
        if (rows := rows & [role != "sink" for role in draft.nodes["role"]]).any():
            draft.warn(
                f"The {what} of {draft.named(rows)} is not read from {quoted(title)}, which is "
                "free text. Give it a column or a data field of its own, or use `wsnplan set`."
            )
    _read_power_and_state(sheet, draft)
    x, y = (sheet.numbers.get(axis) for axis in ("x_m", "y_m"))
    unsure = options.coordinates is None and "x_m" not in sheet.with_unit
    if unsure and x is not None and y is not None and look_like_degrees(x, y):
        row = int(np.isnan(x).argmin())
        raise InputError(
            f"{table.place(row)}: the position {x[row]:g}, {y[row]:g} looks like degrees. Give "
            "--coordinates degrees (x is then the longitude) or --coordinates metres."
        )
    return draft


def add_links(
    draft: Draft, table: Table, options: ImportOptions, two_way: Sequence[bool] | None = None
) -> None:
    sheet = link_sheet(table, options)
    _report(draft, sheet, "link")
    ends = {
        end: [unguarded(name) for name in sheet.texts[end]]
        if table.is_text
        else [*sheet.texts[end]]
        for end in ("source", "target")
    }
    for names in ends.values():
        if "" in names:
            raise InputError(
                f"{table.place(names.index(''))}: an end of the link is empty; give both."
            )
    if "reliability" not in sheet.numbers:
        draft.assumed.append(f"Links: {table.name} gives no reliability, so each is perfect.")
        if unread := [
            title for title in sheet.unread_numbers if "reliability" not in options.column
        ]:
            draft.warn(
                f"every link counts as perfect, and {quotes(unread)} in "
                f"{table.name} is not read (--column reliability=HEADER reads it)."
            )
    elif back := [title for title in sheet.unread_numbers if _IS_REVERSE.match(title)]:
        draft.warn(
            f"{quoted(back[0])} in {table.name} is not read. If it is of the reverse link, give "
            "each direction a row of its own."
        )
    _drop_point_zero(ends, draft, table)
    _respell(ends, draft, table)
    _add_unlisted(draft, sheet, ends["source"], ends["target"], options)
    index = {name: row for row, name in enumerate(draft.nodes["id"])}
    columns = {end: [index.get(name, -1) for name in names] for end, names in ends.items()}
    extra = {} if two_way is None else {"two_way": two_way}
    listing = Listing(draft, table.noun, columns | sheet.numbers | extra, table.lines, table.name)
    listing.merge()
    pairs = len(index) * (len(index) - 1)  # a short list may be whole by chance
    is_whole = pairs >= 20 and len(listing["source"]) >= 0.9 * pairs
    draft.every_pair = table.matrix or bool(is_whole and (listing["reliability"] == 0).any())
    if two_way is not None:
        live = (listing["two_way"] > 0) & (listing["reliability"] > 0)
        listing.mirror(live, "an undirected edge goes both ways")
    listing.hand_over()


def _report(draft: Draft, sheet: Sheet, kind: str) -> None:
    table = sheet.table
    draft.assumed += sheet.assumed
    draft.skipped += sheet.skipped
    if table.noun == "row":
        fields = [
            name if title in (name, None) else f"{name} from {quoted(title)}"
            for name, title in sheet.titles.items()
        ]
        rows = count(len(table.lines), "row")
        draft.read.append(f"{table.name}: {rows} of {kind}s, with {listed(fields, most=20)}.")


def _fields(table: Table, vocabulary: Vocabulary, options: ImportOptions) -> set[str]:
    found = match_columns(table.header or [], vocabulary, options.column)
    return {each.field for each in found.values()}


def _merit(table: Table, vocabulary: Vocabulary, options: ImportOptions) -> tuple[bool, int]:
    title = "nodes" if vocabulary is NODE_HEADERS else "links"
    return table.name.casefold().endswith(f'"{title}"'), len(_fields(table, vocabulary, options))


def _lists_links(table: Table, options: ImportOptions) -> bool:
    if table.header is not None:
        return {"source", "target"} <= _fields(table, LINK_HEADERS, options)
    if len(table.columns) != 3:
        return len(table.columns) == 9 or (len(table.columns) == 2 and options.range_m is None)
    # Without a header, links show by receivers that send too, and by repeats or by ratios.
    senders, receivers = set(table.columns[0]), set(table.columns[1])
    shared = len(senders & receivers)
    if len(senders) < 0.75 * len(table.lines) and shared > len(senders) / 2:
        return True
    ratios = all(re.fullmatch(r"0?[.,]\d+|[01]([.,]0*)?|", cell) for cell in table.columns[2])
    return ratios and shared > 0 and options.range_m is None


def _roles(nodes: Sheet, draft: Draft) -> list[str]:
    words = nodes.texts.get("role", [""] * len(nodes.table.lines))
    roles = {word: _ROLES.get(squashed(word)) for word in dict.fromkeys(words)}
    strange = [word for word, role in roles.items() if role is None]
    if nodes.table.noun == "row" and squashed(nodes.titles.get("role") or "") == "role":
        found = [roles[word] or word for word in words]  # the model refuses the strange ones
    else:  # a "type" column also says things such as "soil moisture"
        found = [roles[word] or "sensor" for word in words]
        if strange:
            draft.assumed.append(f"Roles: a sensor for {quotes(strange)}.")
    marks = [mark.casefold() for mark in nodes.texts.get("sink", [])]
    if any(mark not in _YES + _NO for mark in marks):
        title = quoted(nodes.titles["sink"])
        draft.skipped.append(f"{nodes.table.name}: the column {title}, which is not yes or no.")
        return found
    for row, mark in enumerate(marks):
        found[row] = "sink" if mark in _YES else found[row]
    return found


def _read_power(cells: Sequence[str], title: str, draft: Draft) -> None:
    """A cell says mains, names a battery, or answers the header's question."""
    answers = _YES if re.search("mains|external|^powered$", title) else ()
    on_mains = _NO[1:] if title == "batterypowered" else answers
    mains = {
        cell for cell in {*cells} if battery_columns.is_mains(cell) or squashed(cell) in on_mains
    }
    energy_j = draft.nodes.get("energy_j", np.nan)
    draft.nodes["energy_j"] = np.where([cell in mains for cell in cells], np.inf, energy_j)
    if "battery" not in draft.nodes and (named := {*filter(is_battery, {*cells})}):
        draft.nodes["battery"] = [cell if cell in named else "" for cell in cells]


def _warn_of_unsized_panels(nodes: Sheet, draft: Draft) -> None:
    """`Solar: yes` does not say how much."""
    sunny = np.zeros(len(nodes.table.lines), bool)
    for column, title in enumerate(nodes.table.header or []):
        cells = nodes.table.columns[column]
        if column == nodes.columns.get("power"):
            sunny |= ["solar" in cell.casefold() for cell in cells]
        elif column not in nodes.columns.values() and squashed(title) in _SOLAR:
            sunny |= [cell.casefold() in _YES for cell in cells]
    for name in nodes.numbers.keys() & {"harvest_w", "panel_w"}:
        sunny &= np.isnan(nodes.numbers[name])
    if sunny.any():
        draft.warn(
            f"No harvest for {draft.named(sunny)}, whose solar power is not stated. Give it in a "
            "column Solar, as 5mW or 2W@1.5h."
        )


def _read_power_and_state(nodes: Sheet, draft: Draft) -> None:
    ids = draft.nodes["id"]
    if "power" in nodes.texts:
        _read_power(nodes.texts["power"], squashed(nodes.titles["power"] or ""), draft)
    _warn_of_unsized_panels(nodes, draft)
    states = enumerate(nodes.texts.get("state", []))
    if gone := [quoted(ids[row]) for row, state in states if squashed(state) in _OUT_OF_SERVICE]:
        draft.warn(
            f"{quoted(nodes.titles['state'])} marks {listed(gone)} as out of service, but "
            "plans use every node. `plan --without ID` leaves one out."
        )


def _drop_point_zero(ends: dict[str, list[str]], draft: Draft, table: Table) -> None:
    """pandas writes a column of whole numbers as 7.0 once it has held a blank."""
    for end, other in (("source", "target"), ("target", "source")):
        named, known = set(ends[end]), set(draft.nodes["id"] or ends[other])
        floats = named.isdisjoint(known) and all(re.fullmatch(r"\d+\.0", name) for name in named)
        if floats and any(name[:-2] in known for name in named):
            ends[end] = [name[:-2] for name in ends[end]]
            draft.assumed.append(f"Ids: a {end} such as 7.0 in {table.name} is node 7.")


def _respell(ends: dict[str, list[str]], draft: Draft, table: Table) -> None:
    """An end that differs from one node only in letter case or Unicode form is that node."""
    known, named = set(draft.nodes["id"]), {*ends["source"], *ends["target"]}
    alike: dict[str, list[str]] = {}
    for name in sorted(known or named):
        alike.setdefault(folded(name), []).append(name)
    if not known and (twins := [names for names in alike.values() if len(names) > 1]):
        draft.warn(f"{quotes(twins[0])} are different nodes.")
    meant = {name: alike.get(folded(name), []) for name in named - known if known}
    spelt = {name: nodes[0] for name, nodes in meant.items() if len(nodes) == 1}
    pairs = zip(table.lines, ends["source"], ends["target"], strict=True) if spelt else ()
    lines = [line for line, *names in pairs if spelt.keys() & names]
    draft.merged += about_rows(table.name, lines, "with an id spelt another way", table.noun)
    for end, names in ends.items():
        ends[end] = [spelt.get(name, name) for name in names]


def _add_unlisted(
    draft: Draft, links: Sheet, source: list[str], target: list[str], options: ImportOptions
) -> None:
    """Adds the nodes that only the links name.

    A real node that the node table lacks is a sink, or both sends and receives. Any other is far
    more likely a slip of the keyboard.
    """
    known = set(draft.nodes["id"])
    live = links.numbers.get("reliability", np.ones(len(source))) > 0
    unlisted: dict[str, int] = {}
    for row in np.flatnonzero(live).tolist() if known else range(len(source)):
        for name in (source[row], target[row]):
            if name not in known:
                unlisted.setdefault(name, row)
    if not known:
        draft.nodes, rows = {"id": list(unlisted)}, list(unlisted.values())
        draft.place = lambda _, node: links.table.place(rows[node])
        return
    credible = set(source) & set(target) | set(options.sinks)
    for name, row in unlisted.items():
        if name not in credible:
            raise InputError(
                f"{links.table.place(row)}: {quoted(name)} is not a node of {draft.path.name}. "
                f"Add it there, or correct it. {suggestion(name, draft.nodes['id'])}"
            )
    draft.add_nodes(list(unlisted), links.table.name)

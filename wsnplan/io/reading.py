"""Hands a file to the first format of the registry that accepts it."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from wsnplan.io import registry, table_files
from wsnplan.io.draft import Draft, Imported
from wsnplan.io.finishing import finish
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model.errors import InputError
from wsnplan.model.words import quotes


def read(path: str | os.PathLike[str], options: ImportOptions) -> Imported:
    """Reads a file of any supported format."""
    if options.column or options.unit:
        from wsnplan.io.formats import node_link_tables

        node_link_tables.check_fields(options)
    draft = _draft(UserFile.open(Path(path), options.encoding), options)
    assert isinstance(draft, Draft)
    if options.links is not None:
        if draft.links is not None or draft.complete:
            raise InputError(
                f"{draft.path.name} holds its own links. --links goes with a file of nodes."
            )
        file = UserFile.open(Path(options.links), options.encoding)
        found = _draft(file, replace(options, links=None, range_m=None), links=True)
        if isinstance(found, Table):
            from wsnplan.io.formats import node_link_tables

            node_link_tables.add_links(draft, found, options)
        else:
            _take_links(draft, found)
    return finish(draft, options)


def _draft(file: UserFile, options: ImportOptions, *, links: bool = False) -> Draft | Table:
    """With `links`, a table is returned as it is, to be read against the nodes."""
    for each, module in registry.candidates(file):
        if hasattr(module, "read") and (draft := module.read(file, options)) is not None:
            assert isinstance(draft, Draft)
            assumed, skipped = file.notes()
            draft.assumed[:0], draft.skipped[:0] = assumed, skipped
            return draft
        if hasattr(module, "tables"):
            from wsnplan.io.formats import node_link_tables

            if not (tables := module.tables(file, node_link_tables.header_counter(options))):
                continue
            if links:
                return node_link_tables.best_of_links(tables, options) or tables[0]
            return node_link_tables.read(file.path, tables, options)
        if not hasattr(module, "read"):
            raise InputError(
                f"{file.name} is {each.title}, which is telemetry. Import the network first, "
                "and then give this to `wsnplan observe NAME FILE`."
            )
    raise table_files.unreadable(file)


def _take_links(draft: Draft, other: Draft) -> None:
    """Gives the nodes of one file, matched by id, the links of another."""
    if other.links is None:
        raise InputError(f"{other.path.name} lists no links. Give --links a file that does.")
    ids, theirs = list(draft.nodes["id"]), list(other.nodes["id"])
    known = set(ids)
    if known.isdisjoint(theirs):
        raise InputError(
            f"{other.path.name} has none of the ids of {draft.path.name}: it has "
            f"{quotes(theirs, most=3)}. See --column id=HEADER."
        )
    draft.add_nodes([name for name in theirs if name not in known], other.path.name)
    index = {name: row for row, name in enumerate(draft.nodes["id"])}
    row = np.array([index[name] for name in theirs])
    ends = {end: row[np.asarray(other.links[end], np.intp)] for end in ("source", "target")}
    draft.links = other.links | ends
    draft.dead = row[np.asarray(other.dead[0], np.intp)], row[np.asarray(other.dead[1], np.intp)]
    draft.every_pair, draft.protocol = other.every_pair, draft.protocol or other.protocol
    own = draft.place
    draft.place = lambda kind, index: (other.place if kind == "links" else own)(kind, index)
    for notes in ("read", "assumed", "merged", "skipped"):
        getattr(draft, notes).extend(getattr(other, notes))

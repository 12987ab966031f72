"""The long reads from Neo4j, which come in pages of columns. Each ends in `pages.cypher`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from wsnplan.store import schema
from wsnplan.store.engines.base import LINK_READS, Columns, length

PAGE_NODES = 250  # a page has these nodes or their links, and is decoded while the next is read
# By statement: the columns that identify a row, and its fields.
READS: dict[str, tuple[dict[str, type], Mapping[str, str]]] = {
    **dict.fromkeys(LINK_READS, ({"source": int, "target": int}, schema.LINK)),
    **dict.fromkeys(("read_nodes", "select_nodes"), ({"ordinal": int, "id": object}, schema.NODE)),
}


def parameters(statement: str) -> dict[str, Any]:
    return {"page": PAGE_NODES, "fields": list(READS[statement][1])}


def joined(statement: str, pages: Iterable[list[Any]], counted: Callable[[int], None]) -> Columns:
    """The pages' rows as arrays. Nodes are in the order in which they were first added."""
    identity, fields = READS[statement]
    kinds = identity | {
        name: float if kind in (schema.NUMBER, schema.WHOLE) else object
        for name, kind in fields.items()
    }
    parts = {name: [np.empty(0, kind)] for name, kind in kinds.items()}
    for found, names, lists in pages:
        size = length(found)
        found.update(zip(names, lists, strict=True))
        for name, part in parts.items():
            part.append(np.empty(size, kinds[name]))
            part[-1][:] = found.get(name)
        counted(size)
    columns = {name: np.concatenate(part) for name, part in parts.items()}
    order = np.argsort(columns["ordinal"]) if "ordinal" in columns else slice(None)
    return {name: column[order] for name, column in columns.items()}

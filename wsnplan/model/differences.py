"""What differs between two deployments, value by value."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any, Literal

from wsnplan.model.changes import NODE_COLUMNS, RowChanges, compare
from wsnplan.model.deployment import Deployment
from wsnplan.model.nodes_links import LINK_FIELDS
from wsnplan.model.plan import finite
from wsnplan.model.radio import Radio


@dataclass(frozen=True)
class Difference:
    """`ids` is a node's or an event's id, or a link's two ends. None is unknown or unlimited."""

    what: Literal["radio", "node", "link", "event"]
    ids: tuple[str, ...]
    change: Literal["added", "removed", "changed"]
    field: str | None = None
    before: Any = None
    after: Any = None


def differences(old: Deployment, new: Deployment) -> list[Difference]:
    nodes, links = compare(old, new)

    def ends(site: Deployment, row: int) -> tuple[str, ...]:
        ids, table = site.nodes.id, site.link_table
        return ids[table.source[row]], ids[table.target[row]]

    return [
        *_fields("radio", (), _figures(old.radio), _figures(new.radio)),
        *_named("radio", *({k: _figures(r) for k, r in s.radios.items()} for s in (old, new))),
        *_fields("radio", (), {"links": old.link_kind}, {"links": new.link_kind}),
        *_rows("node", nodes, old, new, "nodes", NODE_COLUMNS, lambda s, row: (s.nodes.id[row],)),
        *_rows("link", links, old, new, "link_table", LINK_FIELDS, ends),
        *_named("event", *({e.id: vars(e) for e in s.events} for s in (old, new))),
    ]


def _rows(
    what: Any,
    rows: RowChanges,
    old: Deployment,
    new: Deployment,
    table: str,
    names: Iterable[str],
    ids: Any,
) -> Iterator[Difference]:
    def values(site: Deployment, row: int) -> dict[str, Any]:
        return {name: getattr(getattr(site, table), name).item(row) for name in names}

    yield from (Difference(what, ids(new, row), "added") for row in rows.added)
    yield from (Difference(what, ids(old, row), "removed") for row in rows.removed)
    for before, after in zip(rows.changed_old, rows.changed_new, strict=True):
        yield from _fields(what, ids(new, after), values(old, before), values(new, after))


def _fields(
    what: Any, ids: tuple[str, ...], old: dict[str, Any], new: dict[str, Any]
) -> Iterator[Difference]:
    for name in old:
        if (before := finite(old[name])) != (after := finite(new[name])):
            yield Difference(what, ids, "changed", name, before, after)


def _figures(radio: Radio) -> dict[str, Any]:
    return {field.name: getattr(radio, field.name) for field in fields(radio) if field.compare}


def _named(what: Any, before: dict[str, Any], after: dict[str, Any]) -> Iterator[Difference]:
    for name in before | after:
        if name in before and name in after:
            yield from _fields(what, (name,), before[name], after[name])
        else:
            yield Difference(what, (name,), "added" if name in after else "removed")

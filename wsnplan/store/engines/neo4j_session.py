"""Statements in a Neo4j transaction.

A large version is *staged*: its rows go ahead in batches, where no reader of an older version sees
them, and the locking transaction moves the head last. The next writer clears what a dead one left.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import neo4j
import numpy as np
from neo4j import exceptions

from wsnplan.model import progress
from wsnplan.store import schema, statements
from wsnplan.store.engines.base import BULKY, Columns, Rows, Session, length, plain, transposed
from wsnplan.store.schema import Table

# The server's time goes to collecting garbage unless a transaction is small enough to die young.
BATCH_ROWS = 5_000
STAGING_ROWS = 20_000
_WORTH_A_PLAN_ROWS = 2_000  # from here, a statement cut to its rows repays being compiled anew
_UNDO_STAGING = (
    "drop_staged_links",
    "reopen_links",
    "reopen_states",
    "drop_staged_states",
    "drop_staged_nodes",
)
# Properties in Neo4j's own types, by label. Each is made from others, whose names are in <>.
_CREATED = {"created": "datetime(<created_at>)"}
_NATIVE = {
    "Node": {
        "position": "point({x: <x_m>, y: <y_m>})",
        "location": "point({latitude: <lat>, longitude: <lon>})",
    },
    "Version": _CREATED,
    "Plan": _CREATED,
}


class Neo4jSession(Session):
    """Runs statements in a transaction, or each in its own if given the driver's session."""

    first_index = 0

    def __init__(self, runner: neo4j.Transaction | neo4j.Session) -> None:
        self._runner = runner

    def fetch(self, statement: str, of: Table | None = None, /, **parameters: Any) -> Rows:
        return self._answer(_text(statement, of), parameters)

    def _answer(self, text: str, parameters: dict[str, Any]) -> Rows:
        result = self._runner.run(text, parameters)
        values = [list(tuple.__iter__(record)) for record in result]
        # A server that is ending the connection ignores requests, and the driver says nothing.
        if result.consume().query_type is None:
            raise exceptions.ServiceUnavailable("The server ended the connection.")
        return Rows(list(result.keys()), values)

    def columns(self, statement: str, of: Table | None = None, /, **given: Any) -> Columns:
        if statement not in BULKY:
            return super().columns(statement, of, **given)
        text, names = bundled(statement)
        return transposed(names, (x for _, rows in self._answer(text, given).values for x in rows))

    def run(self, statement: str, of: Table | None = None, /, **parameters: Any) -> None:
        self._answer(_text(statement, of), parameters)

    def load(self, statement: str, types: Mapping[str, str], columns: Columns) -> None:
        variables = ", ".join(f"$`{name}`[i] AS `{name}`" for name in types)
        for batch in _batches(types, columns):
            self._send(_text(statement, ROWS=f"{_EACH_ROW} WITH {variables}"), batch)

    def insert(self, table: Table, columns: Columns) -> None:
        if table.name == "LINK" and length(columns) > BATCH_ROWS:
            columns = _by_neighbourhood(columns)
        for batch in _batches(table.columns, columns):
            values = {name: f"$`{name}`[i]" for name in table.properties}
            if batch["size"] >= _WORTH_A_PLAN_ROWS:
                _send_alike_values_once(batch, values)
            for name, form in _NATIVE.get(table.name, {}).items():
                values[name] = _filled(form, values)
            for end in ("from_key", "to_key") if table.ends else ():
                places: dict[str, int] = {}
                batch[end] = [places.setdefault(key, len(places)) for key in batch[end]]
                batch[f"{end}s"] = list(places)
            listed = ", ".join(f"`{name}`: {value}" for name, value in values.items())
            self._send(_text(f"add_{table.shape}", table, ROWS=_EACH_ROW, VALUES=listed), batch)

    def _send(self, text: str, batch: dict[str, Any]) -> None:
        self._answer(text, batch)

    def create(self, table: Table, tries: int = 10) -> None:
        """First writers that create the same constraint at once trip over each other."""
        words = re.sub(r"(?<!^)(?=[A-Z])", "_", table.name.removeprefix("Wsnplan")).lower()
        for left in reversed(range(0 if table.ends else tries)):
            try:
                return self._send(_text("create_nodes", table, CONSTRAINT=f"wsnplan_{words}"), {})
            except exceptions.Neo4jError as error:
                if not left or not (error.is_retryable() or ".Schema." in (error.code or "")):
                    raise
        return None

    def extend(self, table: Table) -> None:
        """Neo4j takes any property, but older nodes lack the native ones."""
        if table.name in _NATIVE:
            self._answer(_text("add_native", table, NATIVE=_assignments(table.name)), {})

    def place_nodes(self, prefix: str, version: int) -> None:
        text = _text("place_nodes", NATIVE=_assignments("Node"))
        self._answer(text, {"prefix": prefix, "version": version})

    def erase(self, prefix: str) -> None:
        self.run("begin_staging", prefix=prefix, version=0)


class Writer(Neo4jSession):
    """`aside` commits each statement at once, outside the transaction that holds the lock."""

    def __init__(self, transaction: neo4j.Transaction, aside: Neo4jSession) -> None:
        super().__init__(transaction)
        self._aside = aside
        self._staging = False
        self._staged = False

    def create(self, table: Table, tries: int = 10) -> None:
        """No constraint can share a transaction with data, so the engine makes them ahead."""

    def expect(self, prefix: str, version: int, rows: int) -> None:
        if rows > STAGING_ROWS:
            self._aside.run("begin_staging", prefix=prefix, version=version)
            self._staging = self._staged = True

    def publish(self) -> None:
        self._staging = False

    def finish(self) -> None:
        if self._staged:
            self.run("end_staging")

    def _send(self, text: str, batch: dict[str, Any]) -> None:
        if self._staging:
            self.run("ping")
        (self._aside if self._staging else self)._answer(text, batch)

    def clear_dead_writers(self) -> None:
        unfinished = self.rows("find_staging")
        for staged in unfinished:
            progress.tell("Clearing rows that belong to no version")
            steps: list[tuple[str, Table | None, int]] = (
                [(step, None, 100_000) for step in _UNDO_STAGING]
                if staged["version"]
                else [("erase_nodes", table, 500) for table in schema.OWNED_LABELS]
            )
            for step, table, batch in steps:
                while self._aside.rows(step, table, batch=batch, **staged)[0]["done"]:
                    pass
        if unfinished:
            self._aside.run("end_staging")


_EACH_ROW = "UNWIND range(0, $size - 1) AS i"


def _text(statement: str, table: Table | None = None, **words: str) -> str:
    return statements.internal(statement, "neo4j", table, **words)


def _filled(form: str, values: Mapping[str, str]) -> str:
    return re.sub(r"<(\w+)>", lambda name: values.get(name[1], "null"), form)


def _assignments(label: str) -> str:
    own = {name: f"n.{name}" for name in schema.TABLES[label].properties}
    return ", ".join(f"n.{name} = {_filled(form, own)}" for name, form in _NATIVE[label].items())


def bundled(statement: str) -> tuple[str, list[str]]:
    """The statement with a record for each source, since the driver's cost is by the record."""
    matching, _, returned = _text(statement).rpartition("RETURN")
    names = re.findall(r"AS `?(\w+)", returned)
    row = ", ".join(f"`{name}`" for name in names)
    return f"{matching}WITH{returned}\nRETURN {names[0]}, collect([{row}])", names


def _batches(types: Mapping[str, str], columns: Columns) -> Iterator[dict[str, Any]]:
    size = length(columns)
    for start in range(0, size, BATCH_ROWS):
        if start:
            progress.tell(f"Writing to Neo4j: {start:,} of {size:,} rows")
        stop = min(start + BATCH_ROWS, size)
        batch = {name: plain(columns[name][start:stop], kind) for name, kind in types.items()}
        yield {**batch, "size": stop - start}


def _by_neighbourhood(links: Columns) -> Columns:
    """In an order that keeps each batch to few nodes, since each must be found and rewritten."""
    from scipy import sparse

    number: dict[str, int] = {}
    source, target = (
        [number.setdefault(key, len(number)) for key in plain(links[end], schema.TEXT)]
        for end in ("from_key", "to_key")
    )
    graph = sparse.csr_array((np.ones(len(source)), (source, target)), shape=(len(number),) * 2)
    order = np.argsort(np.argsort(sparse.csgraph.reverse_cuthill_mckee(graph))[source])
    return {
        name: [column[row] for row in order] if isinstance(column, list) else column.take(order)
        for name, column in links.items()
    }


def _send_alike_values_once(batch: dict[str, Any], values: dict[str, str]) -> None:
    """Most columns of a real network hold one value throughout, or none."""
    for name in list(values):
        if batch[name].count(first := batch[name][0]) == batch["size"]:
            batch[name], values[name] = first, f"$`{name}`"
            if first is None:
                del values[name]

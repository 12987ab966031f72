"""Statements in a Neo4j transaction.

A large version is *staged*: its rows go ahead in batches, where no reader of an older version sees
them, and the locking transaction moves the head last. The next writer clears what a dead one left.
"""

import math
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import chain, zip_longest
from typing import Any

import neo4j
import numpy as np
from neo4j import exceptions

from wsnplan.model import progress
from wsnplan.store import schema, statements
from wsnplan.store.engines import neo4j_pages
from wsnplan.store.engines.base import (
    LINK_READS,
    Columns,
    Rows,
    Session,
    alike_among,
    length,
    plain,
)
from wsnplan.store.schema import Table

# The server's time goes to collecting garbage unless a transaction is small enough to die young.
BATCH_ROWS = 4_000
LANES = 3  # staged batches under way at once: the server gives each transaction one core
STAGING_ROWS = 20_000
SHARED_READ_ROWS = 10_000  # from here, a second session reads half of the links
_WORTH_A_PLAN_ROWS = 2_000  # from here, a statement cut to its rows repays being compiled anew
_ENDS = ("from_key", "to_key")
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

Batch = dict[str, Any]  # a statement's parameters
Opening = Callable[[], neo4j.Session]


class Neo4jSession(Session):
    """Runs statements in a transaction, or each in its own if given the driver's session."""

    first_index = 0

    def __init__(
        self, runner: neo4j.Transaction | neo4j.Session, opening: Opening | None = None
    ) -> None:
        self._runner, self._opening = runner, opening
        self._staging = False
        # The element ids of the nodes that this session has added, by label and key.
        self._made: dict[str, dict[str, str]] = defaultdict(dict)

    def fetch(self, statement: str, of: Table | None = None, /, **parameters: Any) -> Rows:
        return self._answer(_text(statement, of), parameters)

    def _answer(self, text: str, parameters: dict[str, Any]) -> Rows:
        result = self._runner.run(text, parameters)
        values = list(_records(result))
        return Rows(list(result.keys()), values)

    def columns(self, statement: str, of: Table | None = None, /, **given: Any) -> Columns:
        if statement not in neo4j_pages.READS:
            return super().columns(statement, of, **given)
        text = _text(statement, PAGES=_text("pages"))
        with ExitStack() as stack:
            runners = [self._runner]
            if statement in LINK_READS and self._opening and self._expected_rows > SHARED_READ_ROWS:
                # The server gives each transaction one core. A member of a cluster may be behind.
                other = stack.enter_context(self._opening())
                key = f"{given['prefix']}{given['version']}"
                runners += [other] if Neo4jSession(other).one("read_version", key=key) else []
            given |= neo4j_pages.parameters(statement) | {"lanes": len(runners)}
            lanes = [_records(each.run(text, given, lane=n)) for n, each in enumerate(runners)]
            pages = filter(None, chain.from_iterable(zip_longest(*lanes)))
            return neo4j_pages.joined(statement, pages, self._counted)

    def run(self, statement: str, of: Table | None = None, /, **parameters: Any) -> None:
        self._answer(_text(statement, of), parameters)

    def load(self, statement: str, types: Mapping[str, str], columns: Columns) -> None:
        variables = ", ".join(f"$`{name}`[i] AS `{name}`" for name in types)
        text = _text(statement, ROWS=f"{_EACH_ROW} WITH {variables}")
        self._send(text, self._batches(types, columns))

    def insert(self, table: Table, columns: Columns) -> None:
        if table.name == "LINK" and length(columns) > BATCH_ROWS:
            columns = _by_neighbourhood(columns)
        alike = alike_among(table, columns) if length(columns) >= _WORTH_A_PLAN_ROWS else {}
        shared = {name: value for name, value in alike.items() if value is not None}
        varied = table.without(alike)
        values = {name: f"$`{name}`[i]" for name in varied.properties}
        values |= {name: f"$`{name}`" for name in shared}
        values |= {k: _filled(form, values) for k, form in _NATIVE.get(table.name, {}).items()}
        # One SET stores them together, where CREATE would look the entity up for each.
        listed = ", ".join(f"x.`{name}` = {value}" for name, value in values.items())
        words = {"ROWS": _EACH_ROW, "SET": listed and f"SET {listed}"}
        batches = (batch | shared for batch in self._batches(varied.columns, columns))
        if table.ends is None:
            for answer in self._send(_text("add_nodes", table, **words), batches):
                self._made[table.name].update(answer.values[0][0])
            return
        made = {end: self._made[label] for end, label in zip(_ENDS, table.ends, strict=True)}
        are_new = (ids.keys() >= set(plain(columns[end], schema.TEXT)) for end, ids in made.items())
        if self._staging and all(are_new):
            self._send(_text("join_by_id", table, **words), (_by_id(b, made) for b in batches))
        else:
            self._send(_text("add_relationships", table, **words), map(_by_key, batches))

    def _batches(self, types: Mapping[str, str], columns: Columns) -> Iterator[Batch]:
        for batch in _batches(types, columns):
            yield batch
            self._counted(batch["size"])

    def _send(self, text: str, batches: Iterable[Batch]) -> list[Rows]:
        return [self._answer(text, batch) for batch in batches]

    def create(self, table: Table, tries: int = 10) -> None:
        """First writers that create the same constraint at once trip over each other."""
        words = re.sub(r"(?<!^)(?=[A-Z])", "_", table.name.removeprefix("Wsnplan")).lower()
        for left in reversed(range(0 if table.ends else tries)):
            try:
                self._answer(_text("create_nodes", table, CONSTRAINT=f"wsnplan_{words}"), {})
                return
            except exceptions.Neo4jError as error:
                if not left or not (error.is_retryable() or ".Schema." in (error.code or "")):
                    raise

    def extend(self, table: Table) -> None:
        """Neo4j takes any property, but older nodes lack the native ones."""
        if table.name in _NATIVE:
            self._answer(_text("add_native", table, NATIVE=_assignments(table.name)), {})

    def place_nodes(self, prefix: str, version: int) -> None:
        text = _text("place_nodes", NATIVE=_assignments("Node"))
        self._answer(text, {"prefix": prefix, "version": version})

    def erase(self, prefix: str) -> None:
        self.run("begin_staging", prefix=prefix, version=0)


class Aside(Neo4jSession):
    """Commits each statement at once, in a session of its own. So threads may share it."""

    def __init__(self, opening: Opening) -> None:
        self.opening = opening

    def _answer(self, text: str, parameters: dict[str, Any]) -> Rows:
        with self.opening() as session:
            return Neo4jSession(session)._answer(text, parameters)


class WouldWrite(Exception):
    """A `Rehearsal` has come to its first write."""


class Rehearsal(Neo4jSession):
    """Lets a writer read, and refuse what it is asked, but stops it before it changes anything."""

    def run(self, statement: str, of: Table | None = None, /, **parameters: Any) -> None:
        raise WouldWrite

    def _send(self, text: str, batches: Iterable[Batch]) -> list[Rows]:
        raise WouldWrite


class Writer(Neo4jSession):
    """The transaction that holds the lock. What it stages goes `aside`."""

    def __init__(self, transaction: neo4j.Transaction, aside: Aside) -> None:
        super().__init__(transaction, aside.opening)
        self._aside = aside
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

    def _send(self, text: str, batches: Iterable[Batch]) -> list[Rows]:
        if not self._staging:
            return super()._send(text, batches)
        free = threading.Semaphore(LANES)
        sent: dict[Future[Rows], Batch] = {}
        answers, clashed = [], []

        def collect() -> None:
            for future in [each for each in sent if each.done()]:
                batch = sent.pop(future)
                if "Deadlock" in (getattr(future.exception(), "code", None) or ""):
                    clashed.append(batch)  # it was rolled back, and goes again when it is alone
                else:
                    answers.append(future.result())

        with ThreadPoolExecutor(LANES) as lanes:  # which waits, so no batch outlives the lock
            for batch in batches:
                free.acquire()
                collect()
                self.run("ping")
                sent[future := lanes.submit(self._aside._answer, text, batch)] = batch
                future.add_done_callback(lambda _: free.release())
        collect()
        for batch in clashed:
            self.run("ping")
            answers.append(self._aside._answer(text, batch))
        return answers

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


def _records(result: neo4j.Result) -> Iterator[list[Any]]:
    for record in result:
        yield list(tuple.__iter__(record))
    # A server that is ending the connection ignores requests, and the driver says nothing.
    if result.consume().query_type is None:
        raise exceptions.ServiceUnavailable("The server ended the connection.")


def _filled(form: str, values: Mapping[str, str]) -> str:
    return re.sub(r"<(\w+)>", lambda name: values.get(name[1], "null"), form)


def _assignments(label: str) -> str:
    own = {name: f"n.{name}" for name in schema.TABLES[label].properties}
    return ", ".join(f"n.{name} = {_filled(form, own)}" for name, form in _NATIVE[label].items())


def _batches(types: Mapping[str, str], columns: Columns) -> Iterator[Batch]:
    """From each lane's stretch of the rows in turn, so that those under way share few nodes."""
    size = length(columns)
    rows = math.ceil(size / math.ceil(size / BATCH_ROWS)) if size else 1  # one size, so one plan
    starts = range(0, size, rows)
    stretch = math.ceil(len(starts) / LANES)
    starts_in_turn = [start for turn in range(stretch) for start in starts[turn::stretch]]
    for start in starts_in_turn:
        stop = min(start + rows, size)
        batch = {name: plain(columns[name][start:stop], kind) for name, kind in types.items()}
        yield {**batch, "size": stop - start}


def _by_key(batch: Batch) -> Batch:
    """Each key is listed once, and the rows give its place in that list."""
    for end in _ENDS:
        places: dict[str, int] = {}
        batch[end] = [places.setdefault(key, len(places)) for key in batch[end]]
        batch[f"{end}s"] = list(places)
    return batch


def _by_id(batch: Batch, made: Mapping[str, Mapping[str, str]]) -> Batch:
    """The same with element ids, which need no index, in one list for both ends."""
    places: dict[str, int] = {}
    for end, ids in made.items():
        batch[end] = [places.setdefault(ids[key], len(places)) for key in batch[end]]
    return batch | {"ids": list(places)}


def _by_neighbourhood(links: Columns) -> Columns:
    """In an order that keeps each batch to few nodes, since each must be found and rewritten."""
    from scipy import sparse

    number: dict[str, int] = {}
    source, target = (
        [number.setdefault(key, len(number)) for key in plain(links[end], schema.TEXT)]
        for end in _ENDS
    )
    graph = sparse.csr_array((np.ones(len(source)), (source, target)), shape=(len(number),) * 2)
    order = np.argsort(np.argsort(sparse.csgraph.reverse_cuthill_mckee(graph))[source])
    return {
        name: [column[row] for row in order] if isinstance(column, list) else column.take(order)
        for name, column in links.items()
    }

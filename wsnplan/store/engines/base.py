"""What the shared logic asks of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Indices, Texts
from wsnplan.store import schema
from wsnplan.store.schema import Table

if TYPE_CHECKING:
    import pyarrow as pa

T = TypeVar("T")

# By name: lists, NumPy arrays, Arrow arrays or `Picked` texts, of one length.
Columns = Mapping[str, Any]
LINK_READS = ("read_links", "select_links")  # the statements that return a row for each link `l`


@dataclass(frozen=True)
class Picked:
    """A long column of few texts, such as the keys of links' ends. Each is converted only once."""

    texts: Texts
    rows: Indices

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: Indices | slice) -> "Picked":
        return Picked(self.texts, self.rows[rows])

    take = __getitem__

    def to_pylist(self) -> list[str]:
        return list(self.texts[self.rows].tolist())


@dataclass(frozen=True)
class Rows:
    """The answer to a user's query, in plain Python values that are alike on both engines."""

    columns: list[str]
    values: list[list[Any]]


class Session(ABC):
    """Runs the statements of `cypher/internal/`, by name. A general one is run `of` a table."""

    first_index: int  # of a list in the engine's Cypher
    _count: progress.Count | None = None
    _expected_rows = 0

    @contextmanager
    def counting(self, doing: str, rows: int, *, at_most: bool = False) -> Iterator[None]:
        """Tells how many of these rows have been read or written in bulk, and the time left."""
        self._count, self._expected_rows = progress.Count(doing, rows, at_most=at_most), rows
        try:
            yield
        finally:
            self._count, self._expected_rows = None, 0

    def _counted(self, rows: int) -> None:
        if self._count:
            self._count.add(rows)

    @abstractmethod
    def fetch(self, statement: str, of: Table | None = None, /, **parameters: Any) -> Rows: ...

    @abstractmethod
    def run(self, statement: str, of: Table | None = None, /, **parameters: Any) -> None: ...

    @abstractmethod
    def load(self, statement: str, types: Mapping[str, str], columns: Columns) -> None:
        """Runs a statement for each row of the columns."""

    @abstractmethod
    def insert(self, table: Table, columns: Columns) -> None:
        """Adds one row or more, given in the table's own columns."""

    @abstractmethod
    def create(self, table: Table) -> None:
        """Prepares for a label or a relationship type, unless it is there."""

    @abstractmethod
    def extend(self, table: Table) -> None:
        """Prepares a table that is there for these properties."""

    @abstractmethod
    def erase(self, prefix: str) -> None:
        """Deletes what a deployment owned, now or as soon as this write has landed."""

    def expect(self, prefix: str, version: int, rows: int) -> None:  # noqa: B027
        """Says that a version of this many rows comes next, in case that needs another way."""

    def publish(self) -> None:  # noqa: B027
        """Says that what comes next makes the expected rows count, and must land as one."""

    def place_nodes(self, prefix: str, version: int) -> None:  # noqa: B027
        """Says that a version has changed nodes, in case the engine keeps their points."""

    def rows(
        self, statement: str, of: Table | None = None, /, **given: Any
    ) -> list[dict[str, Any]]:
        found = self.fetch(statement, of, **given)
        return [dict(zip(found.columns, row, strict=True)) for row in found.values]

    def one(self, statement: str, /, **given: Any) -> dict[str, Any] | None:
        return next(iter(self.rows(statement, **given)), None)

    def columns(self, statement: str, of: Table | None = None, /, **given: Any) -> Columns:
        """For results that may be long. `np.asarray(column, float)` has NaN for null."""
        found = self.fetch(statement, of, **given)
        return transposed(found.columns, found.values)

    def dump(self, table: Table) -> "pa.Table":
        return arrow(table.columns, self.columns(f"dump_{table.shape}", table))

    def add(self, name: str, columns: Columns, /, **same: Any) -> None:
        """Adds rows to a table. The keywords are values that all the rows share."""
        if size := length(columns):
            table = schema.TABLES[name].only([*columns, *same])
            shared = {key: [value] * size for key, value in same.items()}
            if unknown := (columns.keys() | same.keys()) - table.columns.keys():
                raise KeyError(f"{name} has no {sorted(unknown)}")
            self.insert(table, {key: shared.get(key, columns.get(key)) for key in table.columns})

    def add_one(self, name: str, /, **values: Any) -> None:
        self.add(name, {key: [value] for key, value in values.items()})


class Engine(ABC):
    """`place` says where the store is, in words that are safe to show."""

    name: str
    place: str

    @abstractmethod
    def reading(self) -> AbstractContextManager[Session]:
        """A session that sees today's format, and changes nothing whatever the store's is."""

    @abstractmethod
    def writing(self) -> AbstractContextManager[Session]:
        """A session that excludes other writers, and whose writes land whole or not at all.

        A store of an older format is migrated only if something is written. That may take a second
        attempt, so the work must be `retried`.
        """

    def restoring(self) -> AbstractContextManager[Session]:
        """As `writing`, but a store that is known to be damaged is set aside for an empty one."""
        return self.writing()

    def snapshot(self) -> AbstractContextManager[Session]:
        """A session in which nothing changes between one statement and the next."""
        return self.reading()

    @abstractmethod
    def query(self, text: str, parameters: Mapping[str, Any], timeout_s: float) -> Rows:
        """Runs a user's statement with no right to write."""

    @abstractmethod
    def close(self) -> None:
        """Lets go of files and connections."""

    def retried(self, work: Callable[[], T]) -> T:
        """Does the work again after a failure that passes, and that is known to have kept none."""
        return work()


def length(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def transposed(names: Sequence[str], rows: Iterable[Iterable[Any]]) -> dict[str, Sequence[Any]]:
    return dict(zip(names, list(zip(*rows, strict=True)) or [()] * len(names), strict=True))


def plain(column: Any, kind: str) -> list[Any]:
    """A column in Python's types. NaN and infinity are stored as null."""
    if hasattr(column, "to_pylist"):
        column = column.to_pylist()
    if kind not in (schema.NUMBER, schema.WHOLE):
        return column.tolist() if isinstance(column, np.ndarray) else list(column)
    numbers = np.asarray(column, float)
    known = np.isfinite(numbers)
    if kind == schema.WHOLE:
        numbers = np.where(known, numbers, 0).astype(np.int64)
    return list((numbers if known.all() else np.where(known, numbers, np.array(None))).tolist())


def alike_among(table: Table, columns: Columns) -> dict[str, float | None]:
    """Those of a table's properties that are null in all the rows, or one number."""
    alike: dict[str, float | None] = {}
    for name, kind in table.properties.items():
        column = columns.get(name, [None])
        if kind in (schema.NUMBER, schema.WHOLE):
            numbers = np.asarray(column, float)
            if not np.isfinite(numbers).any():
                alike[name] = None
            elif (numbers == numbers[0]).all():
                alike[name] = plain(numbers[:1], kind)[0]
        elif plain(column, kind).count(None) == len(column):
            alike[name] = None
    return alike


def arrow(types: Mapping[str, str], columns: Columns) -> "pa.Table":
    """The columns for a bulk load or a backup. Arrow and pandas take 0.3 s to load."""
    import pyarrow as pa

    def array(column: Any, kind: str) -> pa.Array:
        single = {"STRING": "string", "BOOLEAN": "bool"}.get(name := kind.strip("[]"), name.lower())
        wanted = pa.list_(pa.type_for_alias(single)) if name != kind else pa.type_for_alias(single)
        if isinstance(column, Picked):
            return pa.array(column.texts, wanted).take(column.rows)
        if isinstance(column, pa.Array | pa.ChunkedArray):
            return column.cast(wanted)
        if kind in (schema.NUMBER, schema.WHOLE):
            column = np.asarray(column, float)
            return pa.array(column, mask=~np.isfinite(column)).cast(wanted)
        return pa.array(column, wanted)

    return pa.table({name: array(columns[name], kind) for name, kind in types.items()})

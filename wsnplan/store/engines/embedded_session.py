"""Statements on a connection to LadybugDB.

Few rows travel as Python values, and many as Arrow tables: Arrow is faster by the row, but loading
it costs more than all the rest of a small command. The engine pays for each column of each row,
null or not, so columns of one value throughout stay out of its bulk statements.
"""

import math
import re
import sys
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnplan.store import schema, statements
from wsnplan.store.engines.base import (
    LINK_READS,
    Columns,
    Rows,
    Session,
    alike_among,
    arrow,
    length,
    plain,
    transposed,
)
from wsnplan.store.schema import Table

if TYPE_CHECKING:
    import pyarrow as pa

BULK_ROWS = 2_000
# The engine adds relationships to a table value by value, and walks 131,072 slots for each column
# however few there are. Up to this many old rows, plus as many as are new, a new table is quicker.
REBUILT_ROWS = 5_000
# The engine tells nothing during a statement. To show the time left, long reads and updates go in
# pieces. A bulk load would take a third longer in pieces, so a sample of it is timed instead.
LONG_VALUES = 4_000_000
UPDATED_ROWS = 150_000
_SAMPLED = 1 / 40


class EmbeddedSession(Session):
    first_index = 1

    def __init__(self, connection: Any) -> None:
        self.connection = connection
        self.changed = False

    def fetch(self, statement: str, of: Table | None = None, /, **parameters: Any) -> Rows:
        return self._answer(_text(statement, of), parameters)

    def _answer(self, text: str, parameters: dict[str, Any]) -> Rows:
        with self.connection.execute(text, parameters) as found:
            return Rows(found.get_column_names(), found.get_all())

    def columns(self, statement: str, of: Table | None = None, /, **given: Any) -> Columns:
        text = _text(statement, of)
        if statement not in LINK_READS or self._size(schema.TABLES["LINK"]) <= 5 * BULK_ROWS:
            return self._columns(text, given)
        size, alike = self._alike(text, "l", list(schema.LINK), given)
        for name in alike:
            text = text.replace(f", l.`{name}` AS `{name}`", "")
        pieces = math.ceil(size * (2 + len(schema.LINK) - len(alike)) / LONG_VALUES)
        columns = self._in_pieces(text, given, pieces) if pieces > 1 else self._columns(text, given)
        return columns | {name: np.full(size, value, float) for name, value in alike.items()}

    def _columns(self, text: str, given: dict[str, Any]) -> dict[str, Any]:
        with self.connection.execute(text, given) as found:
            size = found.get_num_tuples()
            if _is_bulk(size // 5):
                table = found.get_as_arrow()
                columns = {name: table[name].to_numpy() for name in table.column_names}
            else:
                columns = transposed(found.get_column_names(), found.get_all())
        self._counted(size)
        return columns

    def _in_pieces(self, text: str, given: dict[str, Any], pieces: int) -> dict[str, Any]:
        """Links, from one stretch of their sources after another."""
        nodes = len(self.fetch("read_ordinals", prefix=given["prefix"]).values)
        text = text.replace("WHERE ", "WHERE a.ordinal >= $low AND a.ordinal < $high AND ", 1)
        edges = pairwise(nodes * piece // pieces for piece in range(pieces + 1))
        parts = [self._columns(text, given | {"low": low, "high": high}) for low, high in edges]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _alike(
        self, text: str, of: str, names: list[str], given: Any
    ) -> tuple[int, dict[str, Any]]:
        """How many a statement matches, and the properties that are null in all, or one value."""
        spans = "".join(f", {how}({of}.`{n}`)" for n in names for how in ("count", "min", "max"))
        survey = f"{re.split('HINT|RETURN', text)[0]}RETURN count(*){spans}"
        size, *found = self._answer(survey, given).values[0]
        each = zip(names, found[::3], found[1::3], found[2::3], strict=True)
        return size, {n: low for n, count, low, high in each if count in (0, size) and low == high}

    def dump(self, table: Table) -> "pa.Table":
        with self.connection.execute(_every(table)) as found:
            return arrow(table.columns, found.get_as_arrow())

    def run(self, statement: str, of: Table | None = None, /, **parameters: Any) -> None:
        self._change(_text(statement, of), parameters)

    def load(self, statement: str, types: Mapping[str, str], columns: Columns) -> None:
        for start in range(0, length(columns), UPDATED_ROWS):
            piece = _part(columns, slice(start, start + UPDATED_ROWS))
            clause, rows = _sent(types, piece)
            self._change(_text(statement, ROWS=clause), rows)
            self._counted(length(piece))

    def insert(self, table: Table, columns: Columns) -> None:
        if table.ends:
            self._join(schema.TABLES[table.name], columns)
        else:
            self._add_nodes(table, columns)
        self._counted(length(columns))

    def _add_nodes(self, table: Table, columns: Columns) -> None:
        alike = alike_among(table, columns)
        table = table.only([name for name in table.properties if alike.get(name, 0) is not None])
        clause, rows = _sent(table.columns, columns)
        if length(columns) > BULK_ROWS:
            return self._copy(table, f"{clause} RETURN {_listed(table.columns)}", rows)
        values = ", ".join(f"`{name}`: `{name}`" for name in table.properties)
        return self._change(_text("add_nodes", table, ROWS=clause, VALUES=values), rows)

    def _join(self, table: Table, columns: Columns) -> None:
        """Adds relationships, if need be to a new table that then takes the old one's place.

        That gets its columns of one value last, as defaults. So every later row names them all.
        """
        alike, old = alike_among(table, columns), self._size(table)
        clause, rows = _sent(table.without(alike).columns, columns)

        def new_rows(of: Table) -> str:
            return f"{clause} RETURN " + ", ".join(
                f"{_literal(alike[name], kind)} AS `{name}`" if name in alike else f"`{name}`"
                for name, kind in of.columns.items()
            )

        if old > REBUILT_ROWS + length(columns):
            self._forecast(table, columns, length(columns))
            return self._copy(table, new_rows(table), rows)
        before = self._alike(_every(table), "x", list(alike), {})[1] if old and alike else alike
        late = {name: value for name, value in alike.items() if (name, value) in before.items()}
        varied = table.without(late)
        self._forecast(varied, columns, old + length(columns))
        old_rows = f"{_every(varied)} UNION ALL " if old else ""
        self.create(fresh := replace(varied, name="Rebuilt"))
        self._copy(fresh, old_rows + new_rows(varied), rows)
        for name, value in late.items():
            kind = table.properties[name]
            column = f"`{name}` {kind} DEFAULT {_literal(value, kind)}"
            self._change(_text("add_property", fresh, DECLARED=column), {})
        self.run("drop_table", table)
        return self._change(_text("rename_table", fresh, NEW=f"`{table.name}`"), {})

    def _forecast(self, table: Table, columns: Columns, rows: int) -> None:
        """Tells how long that many relationships will take, from some that go to a spare table."""

        def trial() -> float:
            size = math.ceil(length(columns) * _SAMPLED)
            sample = {name: [None] * size for name in table.columns} | _part(columns, slice(size))
            clause, sent = _sent(table.columns, sample)
            self.create(spare := replace(table, name="Trial"))
            started = time.monotonic()
            self._copy(spare, f"{clause} RETURN {_listed(table.columns)}", sent)
            spent_s = time.monotonic() - started
            self.run("drop_table", spare)
            return spent_s * rows / size

        if self._count and rows * len(table.columns) > LONG_VALUES:
            self._count.expect(trial)

    def _size(self, table: Table) -> int:
        return int(self.fetch("count_relationships", table).values[0][0])

    def _copy(self, table: Table, query: str, rows: dict[str, Any]) -> None:
        listed = f"({_listed(table.properties)})" if table.properties else ""
        self._change(_text("copy_rows", table, LISTED=listed, ROWS=f"({query})"), rows)

    def create(self, table: Table) -> None:
        self._change(_text(f"create_{table.shape}", table, DECLARED=_declared(table)), {})

    def extend(self, table: Table) -> None:
        for name in table.properties:
            column = _declared(replace(table.only([name]), ends=None))
            self._change(_text("add_property", table, DECLARED=column), {})

    def erase(self, prefix: str) -> None:
        for table in schema.OWNED_LABELS:
            self.run("erase_nodes", table, prefix=prefix)

    def _change(self, text: str, parameters: dict[str, Any]) -> None:
        self.changed = True
        self.connection.execute(text, parameters).close()


class EmptySession(EmbeddedSession):
    """What a reader sees where there is no store yet. It needs no engine."""

    def fetch(self, statement: str, of: Table | None = None, /, **parameters: Any) -> Rows:
        return Rows([], [])

    def dump(self, table: Table) -> "pa.Table":
        return arrow(table.columns, dict.fromkeys(table.columns, ()))


def _text(statement: str, table: Table | None = None, **words: str) -> str:
    return statements.internal(statement, "embedded", table, **words)


def _declared(table: Table) -> str:
    ends = ["FROM `{}` TO `{}`".format(*table.ends)] if table.ends else []
    return ", ".join([*ends, *(f"`{name}` {kind}" for name, kind in table.properties.items())])


def _every(table: Table) -> str:
    return _text(f"dump_{table.shape}", table)


def _part(columns: Columns, rows: slice) -> dict[str, Any]:
    return {name: column[rows] for name, column in columns.items()}


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _is_bulk(rows: int) -> bool:
    """Arrow wins from far fewer rows once pandas, which it imports, has been paid for."""
    return rows > (BULK_ROWS // 20 if "pandas" in sys.modules else BULK_ROWS)


def _literal(number: float | None, kind: str) -> str:
    return f"CAST(NULL AS {kind})" if number is None else f"CAST('{number!r}' AS {kind})"


def _sent(types: Mapping[str, str], columns: Columns) -> tuple[str, dict[str, Any]]:
    """A clause that gives a variable for each column, and its parameter.

    Few whole numbers go as floats, since the engine would guess a narrow type from their values.
    """
    if _is_bulk(length(columns)):
        return "LOAD FROM $rows", {"rows": arrow(types, columns)}
    sent = [plain(columns[n], schema.NUMBER if t == schema.WHOLE else t) for n, t in types.items()]
    rows = [dict(zip(types, row, strict=True)) for row in zip(*sent, strict=True)]
    casts = ", ".join(f"CAST(row.`{name}` AS {kind}) AS `{name}`" for name, kind in types.items())
    return f"UNWIND $rows AS row WITH {casts}", {"rows": rows}

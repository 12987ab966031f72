"""Statements on a connection to LadybugDB.

Few rows travel as Python values, and many as Arrow tables: Arrow is faster by the row, but loading
it costs more than all the rest of a small command. The engine pays for each column of each row,
null or not, so columns of one value throughout stay out of its bulk statements.
"""

import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnplan.store import schema, statements
from wsnplan.store.engines.base import (
    BULKY,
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
        text, alike = _text(statement, of), {}
        if statement in BULKY and self._size(schema.TABLES["LINK"]) > 5 * BULK_ROWS:
            alike = self._alike(text, "l", list(schema.LINK), given)
            for name in alike:
                text = text.replace(f", l.`{name}` AS `{name}`", "")
        with self.connection.execute(text, given) as found:
            size = found.get_num_tuples()
            if _is_bulk(size // 5):
                table = found.get_as_arrow()
                columns = {name: table[name].to_numpy() for name in table.column_names}
            else:
                columns = transposed(found.get_column_names(), found.get_all())
        return columns | {name: np.full(size, value, float) for name, value in alike.items()}

    def _alike(self, text: str, of: str, names: list[str], given: Any) -> dict[str, Any]:
        """Those properties that are null in all that a statement matches, or one value."""
        spans = "".join(f", {how}({of}.`{n}`)" for n in names for how in ("count", "min", "max"))
        survey = f"{re.split('HINT|RETURN', text)[0]}RETURN count(*){spans}"
        size, *found = self._answer(survey, given).values[0]
        each = zip(names, found[::3], found[1::3], found[2::3], strict=True)
        return {name: low for name, count, low, high in each if count in (0, size) and low == high}

    def dump(self, table: Table) -> "pa.Table":
        with self.connection.execute(_every(table)) as found:
            return arrow(table.columns, found.get_as_arrow())

    def run(self, statement: str, of: Table | None = None, /, **parameters: Any) -> None:
        self._change(_text(statement, of), parameters)

    def load(self, statement: str, types: Mapping[str, str], columns: Columns) -> None:
        if length(columns):
            clause, rows = _sent(types, columns)
            self._change(_text(statement, ROWS=clause), rows)

    def insert(self, table: Table, columns: Columns) -> None:
        if table.ends:
            return self._join(schema.TABLES[table.name], columns)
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
            return self._copy(table, new_rows(table), rows)
        before = self._alike(_every(table), "x", list(alike), {}) if old and alike else alike
        late = {name: value for name, value in alike.items() if (name, value) in before.items()}
        varied = table.without(late)
        old_rows = f"{_every(varied)} UNION ALL " if old else ""
        self.create(fresh := replace(varied, name="Rebuilt"))
        self._copy(fresh, old_rows + new_rows(varied), rows)
        for name, value in late.items():
            kind = table.properties[name]
            column = f"`{name}` {kind} DEFAULT {_literal(value, kind)}"
            self._change(_text("add_property", fresh, DECLARED=column), {})
        self.run("drop_table", table)
        return self._change(_text("rename_table", fresh, NEW=f"`{table.name}`"), {})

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

"""The table of a sweep."""

import statistics
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType

from wsnplan.model.errors import InputError
from wsnplan.model.plan import finite
from wsnplan.model.words import count, listed, quoted, suggestion
from wsnplan.report.figure_files import axes
from wsnplan.report.measures import Column, Row, table, usual
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import bullets, line, paragraphs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_HEADLINES = ("lifetime_s", "on_time", "delay_s")  # the first that a sweep has is the one shown
_ROWS_SHOWN, _REASONS_SHOWN = 40, 5


@dataclass(frozen=True, eq=False, repr=False)
class Swept(Result):
    """A row for each case: its `settings`, then what was measured. `resumed` were done before."""

    settings: list[str]
    _rows: list[dict[str, Any]]
    resumed: int
    out: Path | None
    figure: Path | None

    def to_frame(self) -> "pd.DataFrame":
        """A row for each case, with its settings and its results.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(self._rows)

    def to_dict(self) -> dict[str, Any]:
        return {
            "settings": self.settings,
            "cases": [{key: finite(value) for key, value in row.items()} for row in self._rows],
            "failed": sum(row["status"] == "failed" for row in self._rows),
            "resumed": self.resumed,
            "out": self.out and str(self.out),
            "figure": self.figure and str(self.figure),
        }

    def plot(
        self, ax: "Axes | None" = None, *, x: str | None = None, y: str | None = None
    ) -> "Axes":
        """Draws the mean of column `y` against setting `x`, with a bar over the seeds' range.

        By default `x` is the numeric setting with most values. The others each make a line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        x, y : str, optional
            Columns of `to_frame`.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If there is no such column.
        """
        from wsnplan.report.curves import draw_lines

        varied, first = self._varied(), self._rows[0]
        numeric = [name for name in first if self._is_numeric(name)]
        for name, given, known in (("x", x, self.settings), ("y", y, numeric)):
            if given is not None and given not in known:
                raise InputError(f"{name} is {quoted(given)}. {suggestion(given, known)}")
        x = x or max(varied or ["planner"], key=lambda n: (n in numeric, len(self._values(n))))
        column, others = self._column(y), [name for name in varied if name != x]
        series: dict[str, list[Row]] = {}
        for row in self._summary([x, *others], column.key):
            series.setdefault(_named(row, others), []).append(row)
        title = _named(first, [name for name in self.settings if len(self._values(name)) == 1])
        if (seeds := len(self._values("seed"))) > 1 and x != "seed":
            title += f"\nthe mean and range of {seeds:,} seeds"
        mean = Column("mean", column.header, column.scale)
        draw_lines(ax := axes(ax), series, Column.setting(x), mean, title, spread=("least", "most"))
        return ax

    def __rich__(self) -> RenderableType:
        statuses = Counter(row["status"] for row in self._rows)
        outcome = listed([f"{number:,} {status}" for status, number in statuses.most_common()])
        endings = [f"Wrote the table to {self.out}."] * bool(self.out)
        endings += [f"Wrote the figure to {self.figure}."] * bool(self.figure)
        if self.resumed:
            done = count(self.resumed, "case was", "cases were")
            endings.insert(0, f"{done} done before; --fresh would plan them again.")
        return paragraphs(
            line(f"{count(len(self._rows), 'case')}: {outcome}.", "bold"),
            self._table(),
            bullets("Failed, and tried again next time", self._reasons("failed"), "bold yellow"),
            bullets("Infeasible", self._reasons("infeasible")),
            Group(*map(line, endings)) if endings else None,
        )

    def _values(self, name: str) -> set[Any]:
        return {row.get(name) for row in self._rows}

    def _is_numeric(self, name: str) -> bool:
        return {type(value) for value in self._values(name)} <= {int, float, type(None)}

    def _varied(self) -> list[str]:
        """The settings that tell the cases apart, other than by chance."""
        return [name for name in self.settings if name != "seed" and len(self._values(name)) > 1]

    def _column(self, key: str | None = None) -> Column:
        key = key or next((name for name in _HEADLINES if name in self._rows[0]), _HEADLINES[0])
        name = key.removesuffix("_s").replace("_", " ")
        if key.endswith("_s"):
            return Column.time(key, name, usual(self._values(key)))
        return (
            Column.share(key, name) if key in ("on_time", "share_of_optimum") else Column(key, key)
        )

    def _summary(self, by: list[str], key: str) -> list[dict[str, Any]]:
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self._rows:
            groups.setdefault(tuple(row[name] for name in by), []).append(row)
        summary = []
        for settings, rows in groups.items():
            found = [row[key] for row in rows if row.get(key) is not None]
            summary.append(dict(zip(by, settings, strict=True)) | {"planned": len(found)})
            if found:
                summary[-1] |= {
                    "mean": statistics.fmean(found),
                    "least": min(found),
                    "most": max(found),
                }
        return summary

    def _table(self) -> RenderableType:
        by, shown = self._varied() or ["planner"], self._column()
        by.sort(key=self._is_numeric)
        rows, columns = self._summary(by, shown.key), [Column.setting(name) for name in by]
        headers = {"mean": shown.header}
        if len(rows) < len(self._rows):
            columns.append(Column("planned", "seeds with a plan"))
            headers = {"mean": f"mean {shown.header}", "least": "least", "most": "most"}
        columns += [Column(key, text, shown.scale, shown.places) for key, text in headers.items()]
        rest = len(rows) - _ROWS_SHOWN
        more = [line(f"and {rest:,} more, in the table", "dim")] if rest > 0 else []
        return Group(table(columns, rows[:_ROWS_SHOWN]), *more)

    def _reasons(self, status: str) -> list[str]:
        rows = [row for row in self._rows if row["status"] == status]
        names = [name for name in self.settings if len(self._values(name)) > 1] or ["planner"]
        found = [f"{_named(row, names)}: {row['reason']}" for row in rows[:_REASONS_SHOWN]]
        return found + [f"And {len(rows) - len(found):,} more."] * (len(rows) > len(found))


def _named(row: Row, settings: list[str]) -> str:
    """`etx, nodes 50`."""
    return ", ".join(
        f"{name} " * (name not in ("network", "planner")) + Column.setting(name).text(row[name])
        for name in settings
        if row[name] is not None
    )

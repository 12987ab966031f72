"""Planners side by side."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType
from rich.text import Text

from wsnplan.analysis.compare.deadline_curve import DeadlineCurve
from wsnplan.model.fields import Floats
from wsnplan.model.plan import Plan, finite
from wsnplan.model.units import duration, percent
from wsnplan.model.words import count, visible
from wsnplan.report import findings
from wsnplan.report.figure_files import axes
from wsnplan.report.measures import Column, table, usual
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import (
    bullets,
    heading,
    line,
    paragraphs,
    refusal,
    warning_list,
    wrote_figure,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_KEYS = (
    *("label", "planner", "options", "status", "lifetime_s", "share_of_optimum"),
    *("mean_hops", "worst_hops", "power_w", "p10_s", "p50_s", "p90_s", "overloaded"),
    *("solve_s", "reason"),
)
_POINT_KEYS = ("max_hops", "status", "lifetime_s", "bound_s", "share_of_optimum")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """`best` is the optimum. `lossless_hops` is the least hop limit that lasts as long."""

    best: Plan
    _rows: list[dict[str, Any]]
    _points: list[dict[str, Any]]
    lossless_hops: int | None
    _samples: dict[str, Floats]
    trials: int
    seed: int
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    figure: Path | None
    _deadlines: DeadlineCurve | None = None

    @property
    def status(self) -> str:
        """Infeasible if no planner has a plan."""
        feasible = self.best.status != "infeasible" or any("lifetime_s" in r for r in self._rows)
        return "feasible" if feasible else "infeasible"

    @property
    def curve(self) -> "pd.DataFrame":
        """The best lifetime at each hop limit, up to the least that loses nothing."""
        return data_frame(self._points, columns=_POINT_KEYS)

    @property
    def deadline_curve(self) -> "pd.DataFrame":
        """A TSCH schedule's lifetime at each deadline. Empty for a network on another MAC."""
        return data_frame(self._deadlines.points if self._deadlines else [])

    @property
    def samples(self) -> "pd.DataFrame":
        """The lifetime in seconds of each Monte Carlo trial, in a column for each plan."""
        return data_frame(self._samples)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each plan.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(self._rows, columns=_KEYS)

    def to_dict(self) -> dict[str, Any]:
        return {
            "deployment": self.best.deployment,
            "version": self.best.version,
            "optimum_s": finite(self.best.lifetime_s),
            "planners": [{key: finite(row.get(key)) for key in _KEYS} for row in self._rows],
            "curve": [{key: finite(row[key]) for key in _POINT_KEYS} for row in self._points],
            "least_hops": self._points[0]["max_hops"] if self._points else None,
            "lossless_hops": self.lossless_hops,
            **(self._deadlines.to_dict() if self._deadlines else {}),
            "trials": self.trials,
            "seed": self.seed,
            "warnings": list(self.warnings),
            "assumptions": list(self.assumptions),
            "figure": self.figure and str(self.figure),
        }

    def _nothing_to_draw(self) -> str | None:
        lifetimes = [row["lifetime_s"] for row in self._rows if row.get("worst_hops") is not None]
        lifetimes += [point["lifetime_s"] for point in self._points]
        if any(each is not None and 0 < each < math.inf for each in lifetimes):
            return None
        why = "Every plan lasts for ever" if math.inf in lifetimes else "No plan has a lifetime"
        return f"{why}, so there is nothing to draw."

    def _picture(self) -> str | None:
        return None if self._nothing_to_draw() else super()._picture()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws lifetime against hops: the best at each limit, and each plan at its longest path.

        A bar through a plan runs from its P10 to its P90. Under TSCH, a second panel has lifetime
        against the deadline.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If there is nothing to draw.
        """
        from matplotlib.ticker import MaxNLocator

        from wsnplan.report import curves
        from wsnplan.report.scene import SINK

        ax, lifetime, keys = axes(ax), self._time("lifetime_s", "lifetime"), {}
        rows = [row for row in self._rows if row.get("worst_hops") is not None]
        if why := self._nothing_to_draw():
            ax.set_axis_off()
            ax.text(0.5, 0.5, why, ha="center", transform=ax.transAxes)
            return ax
        if self._deadlines and (place := ax.get_subplotspec()):
            halves = place.subgridspec(1, 2)
            ax.set_subplotspec(halves[0])
            self._deadlines.draw(ax.figure.add_subplot(halves[1]))
        if self._points:
            hops = [point["max_hops"] for point in self._points]
            best = curves.values(self._points, lifetime)
            widest = max(hops[-1], *(row["worst_hops"] for row in rows), 0) + 0.5
            [keys["the best within that many hops"]] = ax.plot(
                [*hops, widest], [*best, best[-1]], ".-", color=SINK, markevery=slice(-1), zorder=1
            )
        for number, row in enumerate(rows):
            level = [each for each in rows if each["worst_hops"] == row["worst_hops"]]
            aside = 0.6 * ((level.index(row) + 0.5) / len(level) - 0.5)
            look, at = curves.style(number), [row["worst_hops"] + aside]
            low, middle, high = (
                curves.values([row], self._time(key, ""))
                for key in ("p10_s", "lifetime_s", "p90_s")
            )
            ax.vlines(at, low, high, color=look["color"], alpha=0.35, linewidth=4)
            [keys[visible(row["label"])]] = ax.plot(at, middle, linestyle="", mew=1.5, **look)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
        title = f"{findings.label(self.best.site)}: lifetime against hops"
        title += "; bars run from P10 to P90" * bool(self._samples)
        curves.finish(ax, title, "hops on the longest path", lifetime.header, keys)
        return ax

    def __rich__(self) -> RenderableType:
        problems = [f"{row['label']}: {row['reason']}" for row in self._rows if row["reason"]]
        title, warnings = heading(self.best.site), warning_list(self.warnings)
        if self.status == "infeasible":
            return paragraphs(title, refusal(self.best.reason), warnings)
        columns = [
            Column("label", "planner"),
            self._time("lifetime_s", "lifetime"),
            Column.share("share_of_optimum", "of the optimum"),
            Column("mean_hops", "mean hops", places=2),
            Column("worst_hops", "most hops"),
            Column("power_w", "all nodes (mW)", 1e3, 2),
        ]
        return paragraphs(
            title,
            table(columns, self._rows),
            bullets("No plan", problems),
            self._curve(),
            self._deadlines and self._deadlines.__rich__(),
            self._spread(),
            warnings,
            bullets("Assumed", self.assumptions),
            wrote_figure(self.figure),
        )

    def _time(self, key: str, name: str) -> Column:
        return Column.time(key, name, usual(row.get("lifetime_s") for row in self._rows))

    def _curve(self) -> RenderableType | None:
        if not self._points:
            return None
        first, limit = self._points[0], self.lossless_hops
        least = f"The least that can be met is {first['max_hops']}"
        if limit == first["max_hops"]:
            return line(f"A hop limit costs nothing. {least}, and lasts as long as any.", "bold")
        if limit is None:
            headline = "No hop limit was proved to lose nothing."
        else:
            headline = f"A limit of {count(limit, 'hop')} loses nothing."
        lasts = duration(first["lifetime_s"])
        if math.isfinite(self.best.lifetime_s):
            lasts = f"{percent(first['share_of_optimum'])} as long"
        columns = [
            Column("max_hops", "--max-hops"),
            self._time("lifetime_s", "best lifetime"),
            Column.share("share_of_optimum", "of the optimum", 3),
        ]
        return Group(
            Text.assemble((headline, "bold"), f" {least}, which lasts {lasts}."),
            table(columns, self._points),
        )

    def _spread(self) -> RenderableType | None:
        if not (rows := [row for row in self._rows if "p10_s" in row]):
            return None
        columns = [
            Column("label", "planner"),
            *(self._time(f"p{p}_s", f"P{p}") for p in (10, 50, 90)),
        ]
        if any(row["overloaded"] for row in rows):
            columns.append(Column.share("overloaded", "trials that overload a link"))
        return Group(
            Text.assemble(
                ("If the rates and links are not their means.", "bold"),
                f" Nine in ten of {count(self.trials, 'trial')} reach P10 (seed {self.seed}).",
            ),
            table(columns, rows),
            line("Each trial draws them once for the whole life, and the routes do not adapt."),
        )

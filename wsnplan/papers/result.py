"""The papers' claims beside our measurements."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from rich.console import Group, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from wsnplan.model.errors import InputError
from wsnplan.model.plan import finite
from wsnplan.model.words import quoted, suggestion
from wsnplan.report.figure_files import axes
from wsnplan.report.measures import Column, Row, table
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import bullets, line, paragraphs, warning_list, wrote_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PANEL_INCHES, _PANELS_ACROSS = (5.2, 3.8), 2

AGREES, DIFFERS, UNDECIDED = "agrees", "differs", "cannot be decided from the paper"
_MARKS = {
    AGREES: ("agrees", "green"),
    DIFFERS: ("differs", "bold yellow"),
    UNDECIDED: ("undecided", "cyan"),
}


class Why(NamedTuple):
    """What settles a claim that the measurement does not bear out.

    The `paper` does, by its own numbers or definitions; or our `settings` do, where the paper gives
    none; or `neither`, if no reading that was tried explains the difference.
    """

    decided_by: Literal["paper", "settings", "neither"]
    reason: str


_UNEXPLAINED = Why("neither", "No reading that was tried explains it.")


@dataclass(frozen=True)
class Claim:
    """`where` is its place in the paper. `why` counts only if it does not agree.

    `fitted` is what comes of settings that were chosen to match the paper. It never makes a claim
    agree.
    """

    where: str
    claim: str
    measured: str
    agrees: bool
    why: Why = _UNEXPLAINED
    fitted: str | None = None

    @property
    def verdict(self) -> str:
        if self.agrees:
            return AGREES
        return UNDECIDED if self.why.decided_by == "settings" else DIFFERS

    def to_dict(self) -> dict[str, Any]:
        why = dict.fromkeys(Why._fields) if self.agrees else self.why._asdict()
        said = {name: getattr(self, name) for name in ("where", "claim", "measured", "agrees")}
        return {**said, "verdict": self.verdict, **why, "fitted": self.fitted}


@dataclass(frozen=True)
class Table:
    """With a `y_label`, it is also a figure: each later column as a line against the first."""

    name: str
    title: str
    columns: list[Column]
    rows: list[dict[str, Any]]
    y_label: str | None = None
    log_x: bool = False
    y_range: tuple[float, float] | None = None

    def draw(self, ax: "Axes") -> None:
        from wsnplan.report.curves import draw_lines

        x, *lines = self.columns
        series: dict[str, list[Row]] = {
            each.header: [{x.key: row[x.key], "y": row.get(each.key)} for row in self.rows]
            for each in lines
        }
        y = Column("y", self.y_label or "", lines[0].scale)
        draw_lines(ax, series, x, y, self.title, log_x=self.log_x)
        if self.y_range:
            ax.set_ylim(self.y_range)


@dataclass(frozen=True)
class Replica:
    """What came of one paper's experiments."""

    name: str
    source: str
    claims: list[Claim]
    tables: list[Table]
    assumptions: tuple[str, ...]
    warnings: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Reproduced(Result):
    """Each paper's claims with their verdicts, and the tables that were measured."""

    _papers: list[Replica]
    quick: bool
    figure: Path | None

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The measurements in SI units, under names such as `delay/figure-4`."""
        return {name: data_frame(each.rows) for name, each in self._tables().items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each claim.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(
            {"paper": paper.name, **claim.to_dict()}
            for paper in self._papers
            for claim in paper.claims
        )

    def to_dict(self) -> dict[str, Any]:
        papers = [
            {
                "paper": paper.name,
                "source": paper.source,
                "claims": [claim.to_dict() for claim in paper.claims],
                "tables": {
                    each.name: [{k: finite(v) for k, v in row.items()} for row in each.rows]
                    for each in paper.tables
                },
                "assumptions": list(paper.assumptions),
                "warnings": paper.warnings,
            }
            for paper in self._papers
        ]
        return {"quick": self.quick, "papers": papers, "figure": self.figure and str(self.figure)}

    def plot(self, ax: "Axes | None" = None, *, table: str | None = None) -> "Axes":
        """Draws the table named, or else every figure, as panels in the place of `ax`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        table : str, optional
            A name in `tables`, such as ``"delay/figure-11"``.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If `table` names no figure.
        """
        drawn = self._drawn()
        if table is not None and table not in drawn:
            raise InputError(f"There is no figure {quoted(table)}. {suggestion(table, drawn)}")
        chosen = list(drawn.values()) if table is None else [drawn[table]]
        ax = axes(ax)
        panels = [ax] if len(chosen) < 2 else _divided(ax, len(chosen))
        for each, panel in zip(chosen, panels, strict=False):
            each.draw(panel)
        return panels[0]

    def __rich__(self) -> RenderableType:
        quick = "This was a quick run, on few seeds; a full one may judge a claim otherwise."
        return paragraphs(
            *map(_paper, self._papers),
            line(quick, "bold") if self.quick else None,
            wrote_figure(self.figure),
        )

    def _tables(self) -> dict[str, Table]:
        return {
            f"{paper.name}/{each.name}": each for paper in self._papers for each in paper.tables
        }

    def _drawn(self) -> dict[str, Table]:
        return {name: each for name, each in self._tables().items() if each.y_label}


def _divided(ax: "Axes", panels: int) -> list["Axes"]:
    """Panels in the place of `ax`. A figure that holds nothing else grows to fit them."""
    place, figure = ax.get_subplotspec(), ax.get_figure()
    if place is None or figure is None:
        raise InputError("These axes cannot be divided into panels. Name one figure with table=.")
    down, (width, height) = math.ceil(panels / _PANELS_ACROSS), _PANEL_INCHES
    if figure.figure.axes == [ax]:
        figure.figure.set_size_inches(_PANELS_ACROSS * width, down * height)
    cells = place.subgridspec(down, _PANELS_ACROSS)
    ax.remove()
    return [figure.add_subplot(cells[number]) for number in range(panels)]


def _paper(paper: Replica) -> RenderableType:
    verdicts = Grid.grid(padding=(0, 2))
    verdicts.add_column(no_wrap=True)
    verdicts.add_column(overflow="fold")
    for claim in paper.claims:
        word, style = _MARKS[claim.verdict]
        verdicts.add_row(line(f"  {word}", style), line(f"{claim.where}: {claim.claim}"))
        verdicts.add_row("", line(f"Measured: {claim.measured}", "dim"))
        if claim.fitted:
            verdicts.add_row("", line(f"Fitted: {claim.fitted}", "dim"))
        if not claim.agrees:
            verdicts.add_row("", line(claim.why.reason, "dim"))
    tally = Counter(claim.verdict for claim in paper.claims)
    score = f"{tally[AGREES]} of {len(paper.claims)} claims agree"
    score += f", and {tally[UNDECIDED]} {UNDECIDED}" * bool(tally[UNDECIDED])
    return paragraphs(
        Text.assemble((paper.name, "bold"), f": {paper.source}"),
        *(Group(line(each.title, "bold"), table(each.columns, each.rows)) for each in paper.tables),
        Group(line(score, "bold"), verdicts),
        warning_list(paper.warnings),
        bullets("Assumed, where the paper does not say", paper.assumptions),
    )

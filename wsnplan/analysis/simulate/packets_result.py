"""What became of simulated packets."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType

from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import finite
from wsnplan.model.units import delay
from wsnplan.model.words import count, visible
from wsnplan.planners.mcmp.presenter import ASSUMPTIONS
from wsnplan.report import findings
from wsnplan.report.figure_files import axes, write_figure
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import aligned, bullets, line, paragraphs, warning_list, wrote_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Deliveries(Result):
    """`rows` has one for each deadline and rule: each metric, and its 95% confidence interval."""

    site: Deployment
    options: dict[str, Any]
    rows: list[dict[str, Any]]
    warnings: tuple[str, ...] = ()
    figure: Path | None = None

    def to_frame(self) -> "pd.DataFrame":
        """A row for each rule and deadline.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        def plain(value: Any) -> Any:
            return list(map(finite, value)) if isinstance(value, tuple) else finite(value)

        return {
            "deployment": self.site.name,
            "version": self.site.version,
            "options": self.options,
            "results": [{key: plain(value) for key, value in row.items()} for row in self.rows],
            "warnings": list(self.warnings),
            "figure": self.figure and str(self.figure),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each rule's on-time delivery: against the deadline, or as bars for one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from wsnplan.planners.mcmp.charts import draw_on_time

        ax = axes(ax)
        title = f"{findings.label(self.site)}: packets from {visible(self.options['source'])}"
        draw_on_time(self.rows, title, self.options["reliability"], ax)
        return ax

    def with_figure(self, path: Path) -> "Deliveries":
        """Writes what `plot` draws to a file.

        Parameters
        ----------
        path : Path
            Ending in .png, .svg or .pdf.

        Returns
        -------
        Deliveries
            A copy that names the file.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_figure(path, self.plot)
        return replace(self, figure=path)

    def __rich__(self) -> RenderableType:
        options, deadlines = self.options, sorted({row["max_delay_s"] for row in self.rows})
        within = f"within {delay(deadlines[0])}" if len(deadlines) == 1 else "at each deadline"
        return paragraphs(
            line(
                f"{findings.label(self.site)}: {count(options['trials'], 'packet')} from node "
                f"{options['source']} {within}, with {100 * options['reliability']:.6g}% asked for "
                f"(seed {options['seed']})."
            ),
            self._metrics() if len(deadlines) == 1 else self._on_time(deadlines),
            Group(
                line(
                    "± is the 95% confidence interval. Every rule meets the same losses and delays."
                ),
                line("mcmp, flooding and god keep to the fewest hops; the others may go further."),
            ),
            warning_list(self.warnings),
            bullets("Assumed", ASSUMPTIONS),
            wrote_figure(self.figure),
        )

    def _metrics(self) -> RenderableType:
        slowest = max((row["mean_delay_s"] for row in self.rows if row["delivered"]), default=0)
        unit, per_s = ("ms", 1e3) if slowest < 1 else ("s", 1)
        shown = {
            "on time (%)": ("on_time", 100, 1),
            "delivered (%)": ("delivered", 100, 1),
            "late (%)": ("expired", 100, 1),
            f"delay ({unit})": ("mean_delay_s", per_s, 1 if unit == "ms" else 2),
            "sends": ("sends_per_packet", 1, 2),
        }
        rows = [[row["rule"], *(_cell(row, *how) for how in shown.values())] for row in self.rows]
        return aligned(["rule", *shown], rows)

    def _on_time(self, deadlines: list[float]) -> RenderableType:
        rules = list(dict.fromkeys(row["rule"] for row in self.rows))
        rows = [
            [delay(s), *(_cell(r, "on_time", 100, 1) for r in self.rows if r["max_delay_s"] == s)]
            for s in deadlines
        ]
        return Group(line("On time (%)", "bold"), aligned(["deadline", *rules], rows))


def _cell(row: dict[str, Any], metric: str, scale: float, places: int) -> str:
    """The value, and the longer arm of its interval."""
    value, (low, high) = row[metric], row[f"{metric}_interval"]
    if math.isnan(value):
        return "–"
    arm = "" if math.isnan(low) else f" ±{scale * max(value - low, high - value):.{places}f}"
    return f"{scale * value:,.{places}f}{arm}"

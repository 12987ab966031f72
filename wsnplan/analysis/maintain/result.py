"""The visits of `maintain`, as text, a table and a calendar."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rich.console import Group, RenderableType

from wsnplan.analysis.maintain import icalendar, request
from wsnplan.io import table_files
from wsnplan.io.export_tables import check_fits_xml
from wsnplan.io.parsing.files import write_bytes
from wsnplan.io.sources import StrPath
from wsnplan.model.units import DAY_S, YEAR_S, percent, with_prefix
from wsnplan.model.visits import Terms, Visit, Visits
from wsnplan.model.words import count, listed, named
from wsnplan.report.findings import BASELINE_NAMES, label
from wsnplan.report.result import Result
from wsnplan.report.text import aligned, bullets, columns, line, paragraphs, warning_list

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SHOWN_VISITS, _SHOWN_NODES = 20, 10
_COLUMNS = ("visit", "date", "after_s", "node", "battery", "left_j", "left_percent")


class Rival(NamedTuple):
    """The visits on routes that firmware picks, or a `remark` on why there are none."""

    routing: str
    visits: Visits | None
    remark: str | None


@dataclass(frozen=True, repr=False)
class Maintenance(Result):
    """The fewest site visits that keep every battery alive, replayed by the checker.

    Attributes
    ----------
    terms : Terms
        The deployment, the plan, the horizon and the margin.
    schedule : Visits
        The arrays behind `visits`.
    start : datetime.datetime
        What `after_s` counts from.
    rivals : tuple of Rival
        The same on the routes that firmware picks.
    assumptions, warnings : tuple of str
        Sentences for people.
    """

    terms: Terms
    schedule: Visits
    start: datetime
    rivals: tuple[Rival, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    out: Path | None = None
    figure: Path | None = None

    @property
    def visits(self) -> list[dict[str, Any]]:
        """`after_s`, `date` and `nodes` of each visit, and the `left_j` of each old battery."""
        return [
            {
                "after_s": visit.after_s,
                "date": self._day(visit).isoformat(),
                "nodes": self.terms.site.nodes.id[visit.rows].tolist(),
                "left_j": visit.left_j.tolist(),
            }
            for visit in self.schedule.each
        ]

    @property
    def least_visits(self) -> int:
        """The proved lower bound on the number of visits."""
        return len(self.schedule.forced_by)

    def to_dict(self) -> dict[str, Any]:
        terms, schedule = self.terms, self.schedule
        return {
            "deployment": terms.site.name,
            "version": terms.site.version,
            "plan": terms.plan.id if terms.plan.stored_in else None,
            "start": self.start.isoformat(),
            "horizon_s": terms.horizon_s,
            "margin": terms.margin_part,
            "margin_s": terms.margin_s,
            "visits": self.visits,
            "least_visits": self.least_visits,
            "batteries": schedule.batteries,
            "wasted_j": schedule.wasted_j,
            "least_wasted_j": max(schedule.wasted_j - schedule.spare_j, 0),
            "firmware": [
                {
                    "routing": routing,
                    "visits": visits and len(visits.each),
                    "batteries": visits and visits.batteries,
                    "wasted_j": visits and visits.wasted_j,
                    "remark": remark,
                }
                for routing, visits, remark in self.rivals
            ],
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each battery to change.

        Returns
        -------
        pandas.DataFrame
            visit, date, after_s, node, battery, left_j and left_percent.
        """
        import pandas as pd

        frame = pd.DataFrame(self._columns())
        return frame.assign(date=pd.to_datetime(frame["date"]))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the timeline: a row for each node, and a mark for each change of its battery.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from wsnplan.analysis.maintain.timeline import draw_timeline
        from wsnplan.report.figure_files import axes

        return draw_timeline(self.terms, self.schedule, self.start, self._headline(), axes(ax))

    def write(self, out: StrPath) -> Maintenance:
        """Writes the rows of `to_frame`, or a calendar with an all-day event for each visit.

        Parameters
        ----------
        out : str or path
            A .csv, .tsv, .xlsx or .ics file.

        Returns
        -------
        Maintenance
            The same, with its `out`.

        Raises
        ------
        InputError
            If the file has another ending, or cannot be written.
        """
        kind = (path := request.out_path(out)).suffix.lower()
        if kind == ".xlsx":
            check_fits_xml(self.terms.site, kind)
        if kind == ".ics":
            write_bytes(path, icalendar.dumps(self._events()))
        else:
            table_files.write(path, "visits", self._columns())
        return replace(self, out=path)

    def __rich__(self) -> RenderableType:
        terms, plan = self.terms, self.terms.plan
        under = f"plan {plan.id}" if plan.stored_in else f"a new {plan.planner} plan, not stored"
        basis = f"From {self.start:%Y-%m-%d}, under {under}"
        if terms.margin_part:
            basis += f", with {percent(terms.margin_part)} of each battery in reserve"
        elif terms.margin_s:
            basis += f", with {terms.margin_s / DAY_S:g} days in reserve"
        written = [str(path) for path in (self.out, self.figure) if path]
        return paragraphs(
            Group(line(f"{self._headline()}.", "bold green"), line(f"{basis}."), *self._proof()),
            self._table(),
            self._comparison(),
            warning_list(self.warnings),
            bullets("Assumed", self.assumptions),
            line(f"Wrote {listed(written)}.") if written else None,
        )

    def _headline(self) -> str:
        years, schedule = self.terms.horizon_s / YEAR_S, self.schedule
        size, unit = (years, "year") if years >= 1 else (self.terms.horizon_s / DAY_S, "day")
        time = f"{size:.3g} {unit}{'s' * (size != 1)}"
        need = f"{count(len(schedule.each), 'visit')} and {_batteries(schedule.batteries)}"
        return f"{label(self.terms.site)} needs {need if schedule.each else 'no visit'} in {time}"

    def _proof(self) -> list[RenderableType]:
        if not (schedule := self.schedule).each:
            return []
        forcing = Counter(self.terms.site.nodes.id[list(schedule.forced_by)])
        nodes = named("node", [name for name, _ in forcing.most_common()], 4)
        waste = "and no other dates waste less"
        if schedule.spare_j:
            waste = "the least that a limited search of the dates found"
            if schedule.spare_j < schedule.wasted_j:
                waste += f"; others could save at most {with_prefix(schedule.spare_j, 'J')}"
        left = with_prefix(round(schedule.wasted_j, 3), "J")
        return [
            line(f"A replay confirms it. Fewer visits cannot do, because of {nodes}."),
            line(f"The old batteries still hold {left}, {waste}."),
        ]

    def _table(self) -> RenderableType | None:
        visits, ids = self.schedule.each, self.terms.site.nodes.id
        rows = [
            [
                number,
                str(self._day(visit)),
                self._packing(visit),
                listed(ids[visit.rows], _SHOWN_NODES),
            ]
            for number, visit in enumerate(visits[:_SHOWN_VISITS], 1)
        ]
        if not rows:
            return None
        is_cut = len(visits) > len(rows) or any(len(each.rows) > _SHOWN_NODES for each in visits)
        later = f"and {count(len(visits) - len(rows), 'more visit')}. " * (len(visits) > len(rows))
        more = [line(f"{later}--out FILE or --json lists every battery.", "dim")] * is_cut
        return Group(columns(["visit", "date", "take along", "change at"], rows), *more)

    def _comparison(self) -> RenderableType | None:
        rows = [
            [
                "  " + BASELINE_NAMES.get(name, name),
                f"{len(visits.each):,}" if visits else remark or "",
                f"{visits.batteries:,}" if visits else "",
            ]
            for name, visits, remark in (Rival("This plan", self.schedule, None), *self.rivals)
        ]
        header = ["Beside the firmware's routes", "visits", "batteries"]
        is_needed = any(not each.visits or each.visits.each for each in self.rivals)
        return aligned(header, rows) if self.schedule.each or is_needed else None

    def _day(self, visit: Visit) -> date:
        return (self.start + timedelta(seconds=visit.after_s)).date()

    def _cell(self, row: int) -> str:
        """The node's battery by its name, or else by what it holds."""
        return self.terms.site.radio_of(row).battery or with_prefix(self.terms.fresh_j[row], "J")

    def _packing(self, visit: Visit) -> str:
        names = Counter(self.terms.site.radio_of(row).battery for row in visit.rows.tolist())
        kinds = [f"{n:,} × {name}" if name else _batteries(n) for name, n in names.most_common()]
        return listed(kinds)

    def _columns(self) -> dict[str, list[Any]]:
        ids, fresh_j = self.terms.site.nodes.id, self.terms.fresh_j.tolist()
        rows = [
            (
                *(number, self._day(visit).isoformat(), visit.after_s, ids[row], self._cell(row)),
                *(round(left_j, 3), round(100 * left_j / fresh_j[row], 1)),
            )
            for number, visit in enumerate(self.schedule.each, 1)
            for row, left_j in zip(visit.rows.tolist(), visit.left_j.tolist(), strict=True)
        ]
        return {name: [row[k] for row in rows] for k, name in enumerate(_COLUMNS)}

    def _events(self) -> list[icalendar.Event]:
        site = self.terms.site
        return [
            icalendar.Event(
                f"{site.name}/{number}",
                self._day(visit),
                f"{site.name}: change {_batteries(len(visit.rows))}",
                [
                    f"Take along {self._packing(visit)}.",
                    *(f"{site.nodes.id[row]}: {self._cell(row)}" for row in visit.rows.tolist()),
                ],
            )
            for number, visit in enumerate(self.schedule.each, 1)
        ]


def _batteries(number: int) -> str:
    return count(number, "battery", "batteries")

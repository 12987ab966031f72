"""What the loss of each node or link would do."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from rich.console import Group, RenderableType
from rich.text import Text

from wsnplan.model.plan import OPTIMAL_GAP, Plan, Status, finite
from wsnplan.model.units import change, duration
from wsnplan.model.words import count, listed, named
from wsnplan.report import findings
from wsnplan.report.figure_files import axes
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import (
    bullets,
    columns,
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

Unsettled = tuple[str, str | None, str]  # a node or a link's ends, and what went wrong


@dataclass(frozen=True, slots=True)
class Failure:
    """The loss of `node`; or with a `target`, of the link from `node` to that.

    `lifetime_s` is of those who still reach a sink, and 0 if there is no feasible plan.
    """

    node: str
    target: str | None
    status: Status
    lifetime_s: float
    cut_off: tuple[str, ...]
    method: Literal["unchanged", "repaired", "solved"]
    reason: str | None = None
    overloaded: bool = False
    too_many_hops: bool = False

    @property
    def name(self) -> str:
        return _name(self.node, self.target)


@dataclass(frozen=True, repr=False)
class Failures(Result):
    """Worst first. `links` is None unless they were asked for; `top` rows of each are printed."""

    plan: Plan
    nodes: tuple[Failure, ...]
    links: tuple[Failure, ...] | None
    unsettled: tuple[Unsettled, ...] = ()
    top: int = 10
    figure: Path | None = None

    @classmethod
    def of(
        cls,
        plan: Plan,
        found: Iterable[Failure],
        unsettled: Iterable[Unsettled],
        *,
        with_links: bool,
    ) -> Self:
        """Ranks what the search found, the worst loss first.

        Parameters
        ----------
        plan : Plan
            That of the whole network.
        found, unsettled : iterable
            The losses whose cost is known, and those that no solver settled.
        with_links : bool
            Whether links were tried too.

        Returns
        -------
        Failures
        """
        index = plan.site.nodes.index

        def severity(each: Failure) -> tuple[Any, ...]:
            place = index[each.node], index[each.target or each.node]
            return each.status != "infeasible", -len(each.cut_off), each.lifetime_s, place

        ranked = sorted(found, key=severity)
        nodes = tuple(each for each in ranked if each.target is None)
        links = tuple(each for each in ranked if each.target is not None)
        return cls(plan, nodes, links if with_links else None, tuple(unsettled))

    def is_single_point(self, failure: Failure) -> bool:
        """Whether it alone keeps other data from arriving, by a cut, an overload or a hop limit.

        Parameters
        ----------
        failure : Failure
            One of `nodes` or `links`.

        Returns
        -------
        bool
        """
        fitted = self.plan.status != "infeasible"
        return bool(failure.cut_off) or (fitted and (failure.overloaded or failure.too_many_hops))

    def to_dict(self) -> dict[str, Any]:
        def plain(failures: Iterable[Failure]) -> list[dict[str, Any]]:
            return [
                {key: finite(value) for key, value in self._row(each).items()} for each in failures
            ]

        return {
            "deployment": self.plan.deployment,
            "version": self.plan.version,
            "max_hops": self.plan.options.get("max_hops"),
            "status": self.plan.status,
            "reason": self.plan.reason,
            "lifetime_s": finite(self.plan.lifetime_s),
            "unreachable": list(self.plan.unreachable),
            "failures": plain(self.nodes),
            "links": None if self.links is None else plain(self.links),
            "unsettled": [{**_ends(a, b), "error": error} for a, b, error in self.unsettled],
            "warnings": list(self.plan.warnings),
            "figure": self.figure and str(self.figure),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each node; and after them, with a `source` and a `target`, for each link.

        Returns
        -------
        pandas.DataFrame
        """
        names = ["node", *(["source", "target"] if self.links is not None else [])]
        names += ["lifetime_s", "cut_off", "single_point", "status", "reason"]
        rows = [self._row(each) for each in (*self.nodes, *(self.links or ()))]
        return data_frame(rows, columns=names)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the map, coloured by the lifetime that each loss would cost.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from wsnplan.report.marked_map import Loss, draw_failures

        index = self.plan.site.nodes.index
        losses = [
            Loss(
                index[each.node],
                None if each.target is None else index[each.target],
                self._loss(each),
                self.is_single_point(each),
            )
            for each in (*self.nodes, *filter(self._harms, self.links or ()))
        ]
        return draw_failures(self.plan, losses, axes(ax))

    def __rich__(self) -> RenderableType:
        plan = self.plan
        lifetime, until = findings.headline(plan)
        base = Text.assemble((lifetime, "bold green"), f" {until}, if nothing fails.")
        if plan.status == "infeasible":
            base = refusal(plan.reason)
        everything = (*self.nodes, *(self.links or ()))
        warnings = [*plan.warnings]
        if unproved := [each.name for each in everything if each.status == "feasible"]:
            warnings.append(f"A better routing may exist without {listed(unproved)}.")
        hops = plan.options.get("max_hops")
        within = "" if hops is None else f" within {count(hops, 'hop')}"
        notes = [f"Each lifetime is the best after planning again{within}, and is proved."]
        if any(each.cut_off and each.status != "infeasible" for each in everything):
            notes.append("It counts only the nodes that still reach a sink, so a cut can raise it.")
        if plan.status == "infeasible":
            notes = ["With no feasible plan there is no lifetime to lose, so only cuts are ranked."]
            if fits := [each.name for each in self.nodes if each.status != "infeasible"]:
                notes.append(f"The rest would fit without node {listed(fits, last='or')}.")
        return paragraphs(
            heading(plan.site),
            Group(base, self._single_points(everything)),
            self._table("node", self.nodes),
            None if self.links is None else self._table("link", self.links),
            line(" ".join(notes)),
            warning_list(warnings),
            bullets(
                "Not worked out",
                [f"{_name(a, b)}: {error}" for a, b, error in self.unsettled],
                "bold red",
            ),
            wrote_figure(self.figure),
        )

    def _row(self, failure: Failure) -> dict[str, Any]:
        return {
            **_ends(failure.node, failure.target),
            "lifetime_s": failure.lifetime_s,
            "cut_off": list(failure.cut_off),
            "single_point": self.is_single_point(failure),
            "status": failure.status,
            "reason": failure.reason,
        }

    def _loss(self, failure: Failure) -> float:
        """The part of the lifetime that it costs; 0 if it costs none."""
        before, after = self.plan.lifetime_s, failure.lifetime_s
        return 1 - after / before if after < before * (1 - 2 * OPTIMAL_GAP) else 0.0

    def _harms(self, failure: Failure) -> bool:
        return self._loss(failure) > 0 or self.is_single_point(failure)

    def _single_points(self, failures: Sequence[Failure]) -> Text:
        nodes, names = self.plan.site.nodes, defaultdict(list)
        for each in filter(self.is_single_point, failures):
            noun = "sink" if nodes.is_sink[nodes.row(each.node)] else "node"
            names[noun if each.target is None else "link"].append(each.name)
        if names:
            number = count(sum(map(len, names.values())), "single point") + " of failure"
            kinds = [named(noun, some) for noun, some in names.items()]
            return Text.assemble((number, "bold red"), line(f": {'; '.join(kinds)}."))
        return line("No single point of failure" + (" was found." if self.unsettled else "."))

    def _table(self, noun: str, failures: Sequence[Failure]) -> RenderableType:
        harmful = [each for each in failures if self._harms(each)]
        rows = [
            [
                each.name + " *" * self.is_single_point(each),
                *self._outcome(each),
                f"{count(len(each.cut_off), 'node')}: {listed(each.cut_off, most=4)}"
                if each.cut_off
                else "",
            ]
            for each in harmful[: self.top]
        ]
        parts: list[RenderableType] = []
        if rows:
            parts.append(
                columns([f"without {noun}", "lifetime", "change", "cut off"], rows, (1, 2))
            )
        if more := len(harmful) - len(rows):
            parts.append(line(f"and {more:,} more; --top N or --json lists them.", "dim"))
        if harmless := len(failures) - len(harmful):
            which = f"any of the {'other ' * bool(harmful)}{harmless:,} {noun}s"
            which = which if harmless > 1 else f"the {'other' if harmful else 'one'} {noun}"
            which = which.replace("any", "either") if harmless == 2 else which
            free = " and costs no lifetime" * (self.plan.status != "infeasible")
            parts.append(line(f"Losing {which} cuts no one off{free}."))
        return Group(*parts)

    def _outcome(self, failure: Failure) -> tuple[str, str]:
        if failure.too_many_hops:
            return "too many hops", ""
        if failure.status == "infeasible":
            return "overloaded" if failure.overloaded else "none", ""
        return duration(failure.lifetime_s), change(self.plan.lifetime_s, failure.lifetime_s)


def _name(node: str, target: str | None = None) -> str:
    return node if target is None else f"{node} → {target}"


def _ends(node: str, target: str | None = None) -> dict[str, str]:
    return {"node": node} if target is None else {"source": node, "target": target}

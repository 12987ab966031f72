"""What to add to a network, and what that buys."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from rich.console import Group, RenderableType
from rich.text import Text

from wsnplan.analysis.advice.replanning import hop_limit
from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import OPTIMAL_GAP, Plan, finite
from wsnplan.model.units import change, duration, with_prefix
from wsnplan.model.words import count, listed, named
from wsnplan.report import findings
from wsnplan.report.deployments import Stored
from wsnplan.report.figure_files import axes
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import (
    aligned,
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

Kind = Literal["batteries", "relays", "sinks", "target"]

_NOUNS = {"batteries": "battery", "relays": "relay", "sinks": "sink"}
_ROWS_SHOWN = 20


def gains(before_s: float, after_s: float) -> bool:
    """Whether a lifetime is longer by more than two proofs of the same optimum can differ."""
    return after_s > before_s * (1 + 2 * OPTIMAL_GAP)


class Step(NamedTuple):
    """Energy for a node, or a new node. `lifetime_s` is with this step and all before it."""

    node: str
    energy_j: float
    lifetime_s: float | None
    x_m: float
    y_m: float
    lat: float
    lon: float
    beside: str | None = None
    place: str | None = None

    @classmethod
    def at(cls, site: Deployment, row: int, energy_j: float, lifetime_s: float | None) -> "Step":
        nodes = site.nodes
        x_m, y_m, lat, lon = (float(c[row]) for c in (nodes.x_m, nodes.y_m, nodes.lat, nodes.lon))
        return cls(nodes.id[row], float(energy_j), lifetime_s, x_m, y_m, lat, lon)

    @property
    def where(self) -> str:
        if self.beside is not None:
            return f"beside {self.beside}"
        point = f"({self.x_m:.10g}, {self.y_m:.10g}) m"
        point = point if math.isnan(self.lat) else f"{self.lat:.6f}°, {self.lon:.6f}°"
        return f"at {point}" if self.place is None else f"at {self.place}, {point}"


class Rescue(NamedTuple):
    """A new node that would connect these stranded ones, `after` any others, but is not advised."""

    step: Step
    connects: tuple[str, ...]
    after: tuple[Step, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        after = [_record(step) for step in self.after]
        return {**_record(self.step), "connects": list(self.connects), "after": after}


@dataclass(frozen=True)
class Finding:
    """A search's steps, with the verified plan that follows from them all.

    No other choice among the candidates outlives `bound_s`, if that is known. No less than
    `least_j` reaches a target, and `least` says that the steps add no more than that.
    """

    plan: Plan
    steps: tuple[Step, ...] = ()
    candidates: int = 0
    solves: int = 0
    bound_s: float | None = None
    least_j: float | None = None
    least: bool = False
    rescue: Rescue | None = None


@dataclass(frozen=True, repr=False)
class Advice(Result):
    """`base` is the plan for the network as it is; `site` and `plan` are with the advice taken."""

    kind: Kind
    number: int
    target_s: float | None
    base: Plan
    found: Finding
    assumed: tuple[str, ...] = ()
    stored: Stored | None = None
    figure: Path | None = None

    @property
    def plan(self) -> Plan:
        """The checked plan with the advice taken."""
        return self.found.plan

    @property
    def site(self) -> Deployment:
        """The network with the advice taken."""
        return self.plan.site

    @property
    def steps(self) -> tuple[Step, ...]:
        """What to add, in order; empty if nothing helps."""
        return self.found.steps

    @property
    def lifetime_s(self) -> float:
        """With the advice taken."""
        return self.plan.lifetime_s

    @property
    def added_j(self) -> float:
        """In all new batteries. Mains power counts as none."""
        return sum(step.energy_j for step in self.steps if math.isfinite(step.energy_j))

    @property
    def connects(self) -> list[str]:
        """The nodes that reach a sink only with the advice taken."""
        left = set(self.plan.unreachable)
        return [name for name in self.base.unreachable if name not in left]

    @property
    def status(self) -> str:
        """`optimal` if no other choice does better, else `feasible`; or the plan's `infeasible`."""
        found = self.found
        if self.plan.status != "optimal":
            return self.plan.status
        if self.kind == "target":
            return "optimal" if found.least or not self.steps else "feasible"
        bound_s = math.inf if found.bound_s is None else found.bound_s
        return "feasible" if gains(self.lifetime_s, bound_s) else "optimal"

    @property
    def action(self) -> str:
        """The advice in a line."""
        if self.kind == "target":
            nodes = count(len(self.steps), "node")
            return f"Add {with_prefix(self.added_j, 'J')} to {nodes}"
        if self.kind == "batteries":
            times = Counter(step.node for step in self.steps)
            names = [name + f" (×{n})" * (n > 1) for name, n in times.items()]
            return f"Add {self._some(len(self.steps))} at {_nodes(names)}"
        return f"Add {self._some(len(self.steps))} {listed([s.where for s in self.steps], most=3)}"

    def to_dict(self) -> dict[str, Any]:
        found, stored, rescue = self.found, self.stored, self.found.rescue
        return {
            "deployment": self.base.deployment,
            "version": self.base.version,
            "kind": self.kind,
            "status": self.status,
            "reason": self.plan.reason,
            "before_s": finite(self.base.lifetime_s),
            "lifetime_s": finite(self.lifetime_s),
            "bound_s": finite(found.bound_s),
            "target_s": self.target_s,
            "max_hops": hop_limit(self.base),
            "added_j": self.added_j,
            "least_j": found.least_j,
            "advice": [_record(step) for step in self.steps],
            "connects": self.connects,
            "rescue": rescue and rescue.to_dict(),
            "candidates": found.candidates,
            "solves": found.solves,
            "assumptions": list(self.assumed),
            "warnings": list(self.plan.warnings),
            "stored": stored and {"deployment": stored.site.name, "version": stored.version},
            "figure": self.figure and str(self.figure),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each step, in order.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(self.steps, columns=Step._fields)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the map of the new plan, with a ring round each addition.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from wsnplan.report.marked_map import draw_additions

        added: Counter[str] = Counter()
        for step in self.steps:
            added[step.node] += step.energy_j  # type: ignore[assignment]
        labels = {
            name: name if self.kind in ("relays", "sinks") else f"+{with_prefix(joules, 'J')}"
            for name, joules in added.items()
        }
        return draw_additions(self.base, self.plan, labels, axes(ax))

    def __rich__(self) -> RenderableType:
        base, stored = self.base, self.stored
        hops = "" if (most := hop_limit(base)) is None else f"; at most {count(most, 'hop')}"
        kept = "Nothing was stored" + (
            "; --save or --fork NAME keeps this advice." if self.steps else "."
        )
        if stored is not None:
            kept = f"Stored as {findings.label(stored.site)} in {stored.store}."
        return paragraphs(
            heading(base.site, hops),
            Group(self._headline(), *map(line, self._verdict())) if self.steps else self._nothing(),
            self._table() if self.steps else None,
            line(f"It connects {_nodes(self.connects)}.") if self.connects else None,
            self._rescue(),
            warning_list(self.plan.warnings),
            bullets("Assumed", self.assumed),
            wrote_figure(self.figure),
            line(kept),
        )

    def _some(self, number: int) -> str:
        noun = _NOUNS[self.kind]
        return f"a {noun}" if number == 1 else count(number, noun, self.kind)

    def _headline(self) -> Text:
        before, after = self.base.lifetime_s, self.lifetime_s
        was = "no feasible plan" if self.base.status == "infeasible" else duration(before)
        gain = f" ({text})" if (text := change(before, after)) else ""
        rest = f" instead of {was}{gain}." if gains(before, after) else ", as long as before."
        return Text.assemble(line(f"{self.action}: "), (duration(after), "bold green"), rest)

    def _verdict(self) -> list[str]:
        found, proved = self.found, self.status == "optimal"
        if self.kind == "target":
            least = f"At least {with_prefix(found.least_j or 0, 'J')} is needed."
            return ["This is proved least: no less energy reaches the target." if proved else least]
        among = count(found.candidates, "node" if self.kind == "batteries" else "place")
        verdict = f"No other choice among {among} lasts longer"
        if found.bound_s is None:
            verdict = f"This is the best found among {among}; another choice may last longer"
        elif not proved:
            verdict = f"No choice among {among} passes {duration(found.bound_s)}"
        lines = [f"{verdict}. That took {count(found.solves, 'solve')}."]
        if proved and self.number == 1 and found.solves < found.candidates:
            lines = [f"{lines[0][:-1]}; prices ruled out the rest."]
        lifetimes = [self.base.lifetime_s, *(step.lifetime_s or 0 for step in self.steps)]
        if not (self.connects or all(map(gains, lifetimes, lifetimes[1:]))):
            lines.append("They help only together: a step that shows no gain is needed too.")
        if len(self.steps) < min(
            self.number, math.inf if self.kind == "batteries" else found.candidates
        ):
            nothing = "would gain nothing" if proved else "gained nothing where it was tried"
            lines.append(f"Another {_NOUNS[self.kind]} {nothing}.")
        return lines

    def _rescue(self) -> Text | None:
        if self.found.rescue is None:
            return None
        step, connects, after = self.found.rescue
        then = f"last {duration(step.lifetime_s)}" if step.lifetime_s else "have no feasible plan"
        where = listed([each.where for each in (*after, step)]) + " instead" * bool(self.steps)
        return line(
            f"{self._some(len(after) + 1).capitalize()} {where} would "
            f"connect {_nodes(connects)}, but the network would then {then}."
        )

    def _nothing(self) -> Text:
        base, found = self.base, self.found
        if base.status == "infeasible":
            text = f"{base.reason} More energy would not change that."
            if self.kind in ("relays", "sinks"):
                tried = "would not change" if found.bound_s is not None else "did not change"
                among = count(found.candidates, "place")
                text = f"{base.reason} Adding {self._some(self.number)} among {among} {tried} that."
            return refusal(text)
        lasts = f"It lasts {duration(base.lifetime_s)}"
        if self.target_s is not None:
            met = f"which meets the target of {duration(self.target_s)}"
            return line(f"{lasts}, {met}, so nothing needs adding.", "bold green")
        if math.isinf(base.lifetime_s):
            return line(f"{lasts} already, so nothing needs adding.", "bold green")
        number = self.number
        among = count(found.candidates, "node" if self.kind == "batteries" else "place")
        verb = "would gain nothing" if self.status == "optimal" or number == 1 else "gained nothing"
        remedy = "`advise --target TIME` finds every node that needs more energy to last longer."
        if len(base.first_to_die) > number and self.kind != "batteries":
            remedy = f"More {self.kind} at once may help. {remedy}"
        return line(
            f"{lasts}, and {self._some(number)} {verb} at {'any of ' * (found.candidates > 1)}"
            f"{among}. {findings.bottlenecks(base)[0]} {remedy}"
        )

    def _table(self) -> RenderableType:
        rows, before = [], self.base.lifetime_s
        for step in self.steps[:_ROWS_SHOWN]:
            energy = with_prefix(step.energy_j, "J") if math.isfinite(step.energy_j) else "mains"
            if step.lifetime_s is None:
                nodes = self.base.site.nodes
                rows.append(
                    [step.node, energy, with_prefix(nodes.energy_j[nodes.row(step.node)], "J")]
                )
                continue
            where = [] if self.kind == "batteries" else [step.where]
            gain = change(before, step.lifetime_s)
            rows.append([step.node, *where, energy, duration(step.lifetime_s), gain])
            before = step.lifetime_s
        header = {
            "target": ["node", "add", "it has"],
            "batteries": ["node", "add", "then lasts", "gain"],
        }.get(self.kind, ["new node", "where", "energy", "then lasts", "gain"])
        rest = len(self.steps) - len(rows)
        more = [line(f"and {rest:,} more, in --json", "dim")] if rest else []
        first_number = 2 if self.kind in ("relays", "sinks") else 1
        return Group(aligned(header, rows, left=first_number), *more)


def _record(step: Step) -> dict[str, Any]:
    return {key: finite(value) for key, value in step._asdict().items()}


def _nodes(names: Sequence[str]) -> str:
    return named("node", names, most=6)

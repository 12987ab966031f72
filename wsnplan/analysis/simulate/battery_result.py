"""How long the batteries lasted in a simulation."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rich.console import RenderableType
from rich.text import Text

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats
from wsnplan.model.plan import Plan, finite, records
from wsnplan.model.units import duration, percent
from wsnplan.model.words import count, listed
from wsnplan.report.findings import label
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import bullets, line, paragraphs, warning_list

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Run:
    """One life of a network. `energy_j` is what each node holds at its end."""

    lifetime_s: float
    first_to_die: tuple[str, ...]
    energy_j: Floats
    replans: int = 0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Drained(Result):
    """`expected_s` is what the plan's routes give at the traffic's means, were it constant."""

    plan: Plan
    site: Deployment
    traffic: str
    seed: int
    expected_s: float
    run: Run
    without_replanning: Run | None
    assumed: tuple[str, ...]
    skipped: tuple[str, ...]

    @property
    def lifetime_s(self) -> float:
        """When the first battery was empty in the simulation."""
        return self.run.lifetime_s

    @property
    def nodes(self) -> "pd.DataFrame":
        """id and energy_j of each battery, when the first is empty."""
        return data_frame(self._batteries())

    def to_dict(self) -> dict[str, Any]:
        return {
            "deployment": self.site.name,
            "version": self.site.version,
            "plan": self.plan.id if self.plan.stored_in else None,
            "traffic": self.traffic,
            "seed": self.seed,
            "lifetime_s": finite(self.lifetime_s),
            "planned_s": finite(self.plan.lifetime_s),
            "expected_s": finite(self.expected_s),
            "without_replanning_s": finite((self.without_replanning or self.run).lifetime_s),
            "replans": self.run.replans,
            "first_to_die": list(self.run.first_to_die),
            "nodes": records(self._batteries()),
            "assumptions": list(self.assumed),
            "skipped": list(self.skipped),
            "warnings": list(self.run.warnings),
        }

    def __rich__(self) -> RenderableType:
        plan, run = self.plan, self.run
        which = f"plan {plan.id}" if plan.stored_in else f"a new {plan.planner} plan"
        outcome = Text("Lasts for ever, because no battery is drawn on.", "bold green")
        if math.isfinite(run.lifetime_s):
            until = f" until the first battery is empty, at {listed(run.first_to_die, 5)}."
            outcome = Text.assemble((duration(run.lifetime_s), "bold green"), line(until))
        others = {"planned": plan.lifetime_s}
        if not math.isclose(self.expected_s, plan.lifetime_s, rel_tol=1e-6):
            others["that its routes give at the mean rates"] = self.expected_s
        if self.without_replanning is not None:
            made = count(run.replans, "new plan")
            others[f"without replanning; this run made {made}"] = self.without_replanning.lifetime_s
        facts = [
            f"{percent(run.lifetime_s / seconds)} of the {duration(seconds)} {what}."
            for what, seconds in others.items()
            if math.isfinite(seconds + run.lifetime_s) and seconds > 0
        ]
        return paragraphs(
            line(f"{label(self.site)} under {which}, with {self.traffic}", "bold"),
            outcome,
            bullets("That is", facts),
            warning_list(run.warnings),
            bullets("Assumed", self.assumed),
            bullets("Skipped", self.skipped),
        )

    def _batteries(self) -> dict[str, Any]:
        nodes = self.site.nodes
        return {"id": nodes.id[nodes.on_battery], "energy_j": self.run.energy_j[nodes.on_battery]}

"""The ε check of a plan, and what planning again would gain."""

import math
from dataclasses import dataclass
from typing import Any

from rich.console import Group, RenderableType

from wsnplan.analysis.observe.result import change
from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import OPTIMAL_GAP, Plan, finite, records
from wsnplan.model.route_changes import HopChange
from wsnplan.model.units import with_prefix
from wsnplan.planners.registry import is_plain
from wsnplan.report.findings import label, whereabouts
from wsnplan.report.history import changed_routes, hop_table
from wsnplan.report.presentation import lasting
from wsnplan.report.result import Result
from wsnplan.report.text import bullets, columns, line, paragraphs, warning_list

_SHOWN_NODES = 5
_SMALL_LOSS = 0.02  # less than this is within what the energy model itself may be out


def loss(lifetime_s: float, better_s: float) -> float:
    """The part of the longer lifetime that the shorter gives up."""
    return 0.0 if lifetime_s >= better_s * (1 - OPTIMAL_GAP) else 1 - lifetime_s / better_s


def fine(fraction: float) -> str:
    """A percentage with two decimals, to hold a loss against its bound."""
    return f"{100 * fraction:,.2f}".removesuffix(".00") + "%"


@dataclass(frozen=True, repr=False)
class Guarantee(Result):
    """The lifetimes are at the newest rates and the plan's own batteries; None if there is none.

    `reasons` say why the theorem does not apply, and then there are no bounds.
    """

    plan: Plan
    head: Deployment
    epsilon: float
    lifetime_s: float | None
    optimum_s: float | None
    drifted: dict[str, Any]
    reasons: tuple[str, ...]
    network_changed: bool = False

    @property
    def loss_bound(self) -> float | None:
        """Theorem 2 of Hou and Shi."""
        return None if self.reasons else 2 * self.epsilon / (1 - self.epsilon)

    @property
    def tight_loss_bound(self) -> float | None:
        """The old shares last at least T/(1+ε), and no routing lasts more than T/(1−ε)."""
        return None if self.reasons else 2 * self.epsilon / (1 + self.epsilon)

    @property
    def loss(self) -> float | None:
        """The part of the best lifetime at the newest rates that the plan's routes give up."""
        if self.lifetime_s is None or self.optimum_s is None:
            return None
        return loss(self.lifetime_s, self.optimum_s)

    @property
    def holds(self) -> bool:
        """Whether the theorem applies, and the loss that was computed is within its bound."""
        lost, bound = self.loss, self.tight_loss_bound
        return lost is not None and bound is not None and lost <= bound + 3 * OPTIMAL_GAP

    def to_dict(self) -> dict[str, Any]:
        figures = ("epsilon", "loss_bound", "tight_loss_bound", "lifetime_s", "optimum_s", "loss")
        return {
            "deployment": self.head.name,
            "version": self.head.version,
            "plan": self.plan.id,
            "plan_version": self.plan.version,
            **{name: finite(getattr(self, name)) for name in figures},
            "holds": self.holds,
            "advice": self._advice(),
            "reasons": list(self.reasons),
            "drifted": records(self.drifted),
        }

    def __rich__(self) -> RenderableType:
        title = (
            f"Plan {self.plan.id} of {label(self.plan.site)}, at the rates of {label(self.head)}"
        )
        return paragraphs(
            Group(line(self._headline(), "bold"), line(self._advice())),
            self._lifetimes(),
            self._drifted(),
            self._verdict(),
            line(f"{title}."),
        )

    def _headline(self) -> str:
        if self.loss is None:
            overloaded = self.optimum_s is not None and self.lifetime_s is None
            if overloaded:
                return "At the newest rates, the plan's routes cannot carry all the data."
            return "What the plan loses at the newest rates cannot be told."
        if not self.loss:
            return "At the newest rates, the plan's routes lose nothing."
        return (
            f"At the newest rates, the plan's routes lose {fine(self.loss)} of the best lifetime."
        )

    def _advice(self) -> str:
        name, plan = self.head.name, self.plan
        if self.loss is not None and self.loss < _SMALL_LOSS:
            if self.network_changed:
                return (
                    f"But more than the rates has changed: `wsnplan replan {name} --if-loss 5%` "
                    "replaces the plan if that pays."
                )
            return "Keep the plan" + (": so little is not worth a change." if self.loss else ".")
        again = f"`wsnplan replan {name}` plans for the network as it is now."
        steps = [again] * (plan.version != self.head.version)
        if self.loss and not plan.cells and not is_plain(plan):
            steps.append(f"The best routes are those of a plain `wsnplan plan {name}`.")
        return " ".join(steps) or "Nothing has changed since it was made, so keep the plan."

    def _verdict(self) -> RenderableType | None:
        if self.tight_loss_bound is None or self.loss_bound is None:
            return bullets("The guarantee does not apply.", self.reasons, "bold yellow")
        if not self.holds:
            return line("The loss is past its bound, which is a fault; report it.", "bold red")
        if not self.epsilon:
            return line("The guarantee holds: no rate has changed (ε = 0).", "bold green")
        return Group(
            line(
                f"The guarantee holds: no rate has moved by more than ε = {fine(self.epsilon)}.",
                "bold green",
            ),
            line(
                f"So its routes lose at most {fine(self.tight_loss_bound)} of the best lifetime "
                f"(the paper's bound is {fine(self.loss_bound)})."
            ),
        )

    def _lifetimes(self) -> RenderableType | None:
        figures = {
            "As planned": self.plan.lifetime_s,
            "Its routes at the new rates": self.lifetime_s,
            "The best routes at the new rates": self.optimum_s,
        }
        if self.lifetime_s is None and self.optimum_s is None:
            return None
        facts = [
            f"{what}: {lasting(self.plan)(s)}." for what, s in figures.items() if s is not None
        ]
        if self.loss is not None:
            facts.append(f"The loss is {fine(self.loss)}.")
        return bullets("Lifetime, from the batteries that the plan began with", facts)

    def _drifted(self) -> RenderableType | None:
        most = {name: column[:_SHOWN_NODES] for name, column in self.drifted.items()}
        rows = [
            [
                row["node"],
                with_prefix(row["planned_bps"], "b/s"),
                with_prefix(row["rate_bps"], "b/s"),
                change(row["planned_bps"], row["rate_bps"]),
            ]
            for row in records(most)
        ]
        table = columns(["node", "planned", "now", "drift"], rows)
        return Group(line("Drifted most", "bold"), table) if rows else None


@dataclass(frozen=True, repr=False)
class Replanned(Result):
    """`kept_s` is how long the old routes last from now, or None, and then `remark` says why."""

    old: Plan
    new: Plan
    kept_s: float | None
    remark: str | None
    if_loss: float | None
    replanned: bool
    routes: list[HopChange]

    @property
    def plan(self) -> Plan:
        """The new plan, unless it was not worth the change."""
        return self.new if self.replanned or self.new.status == "infeasible" else self.old

    @property
    def loss(self) -> float | None:
        """The part of the new plan's lifetime that the old routes give up."""
        if self.kept_s is None or self.new.status == "infeasible":
            return None
        return loss(self.kept_s, self.new.lifetime_s)

    @property
    def gain(self) -> float | None:
        """How much longer the new plan lasts, as a part of what the old routes have left."""
        if self.kept_s is None or self.new.status == "infeasible":
            return None
        alike = math.isclose(self.new.lifetime_s, self.kept_s, rel_tol=OPTIMAL_GAP)
        return 0.0 if alike else self.new.lifetime_s / self.kept_s - 1

    def to_dict(self) -> dict[str, Any]:
        return {
            "deployment": self.new.deployment,
            "version": self.new.version,
            "replanned": self.replanned,
            "old_plan": self.old.id,
            "old_lifetime_s": finite(self.kept_s),
            "lifetime_s": finite(self.new.lifetime_s),
            "loss": self.loss,
            "gain": finite(self.gain),
            "remark": self.remark,
            "changed_routes": [dict(vars(change)) for change in self.routes],
            "plan": self.plan.to_dict(),
        }

    def __rich__(self) -> RenderableType:
        old, new = self.old, self.new
        if new.status == "infeasible":
            return paragraphs(new.__rich__(), line(f"Plan {old.id} is still the newest."))
        facts = [self.remark or f"The old routes last {lasting(new)(self.kept_s or 0)}."]
        if new.is_for_lifetime:
            facts.append(f"The new routes last {lasting(new)(new.lifetime_s)}.")
        if not self.replanned:
            why = "the deployment has not changed"
            if self.loss is not None:
                why = f"it loses {fine(self.loss)}, and --if-loss is {fine(self.if_loss or 0)}"
                facts[-1] = f"New routes would last {lasting(new)(new.lifetime_s)}."
            kept = line(f"Kept plan {old.id} for {label(new.site)}: {why}.", "bold")
            return paragraphs(kept, None if self.loss is None else bullets("From now", facts))
        gain = ""
        if self.gain is not None and math.isfinite(self.gain):
            gain = f", for a {'gain' if self.gain >= 0 else 'loss'} of {fine(abs(self.gain))}"
        return paragraphs(
            line(
                f"Replanned {label(new.site)} with the {new.planner} planner{gain}.", "bold green"
            ),
            bullets("From now", facts),
            hop_table(self.routes),
            warning_list(new.warnings),
            line(whereabouts(new)),
        )

    def _picture(self) -> str | None:
        return changed_routes(self.old, self.new) if self.replanned else None

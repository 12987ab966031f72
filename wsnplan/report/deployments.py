"""Results about deployments."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rich.console import RenderableType

from wsnplan.model.deployment import Deployment
from wsnplan.model.differences import Difference, differences
from wsnplan.model.plan import Plan
from wsnplan.model.units import with_prefix
from wsnplan.model.words import count, span
from wsnplan.report import findings, notebook, presentation
from wsnplan.report.history import change_list, change_rows
from wsnplan.report.result import Result
from wsnplan.report.text import bullets, columns, line, paragraphs, plan_summary, warning_list

_WARNING = "Warning: "


def describe(site: Deployment) -> dict[str, Any]:
    return {
        "deployment": site.name,
        "version": site.version,
        "nodes": len(site.nodes),
        "links": site.link_count,
        "sinks": site.nodes.id[site.nodes.is_sink].tolist(),
        "assumptions": list(site.assumptions),
        "warnings": list(site.warnings),
    }


@dataclass(frozen=True, repr=False)
class Stored(Result):
    """A deployment's head after a write. `changed` is false if it was that already."""

    site: Deployment
    changed: bool
    store: str
    skipped: tuple[str, ...] = ()
    show_assumptions: bool = False
    before: Deployment | None = None
    read: tuple[str, ...] = ()
    merged: tuple[str, ...] = ()
    dry_run: bool = False

    @cached_property
    def changes(self) -> list[Difference]:
        """What differs from the version before."""
        return differences(self.before, self.site) if self.before and self.changed else []

    @property
    def version(self) -> int | None:
        """The number of the version that was stored."""
        return self.site.version

    def to_dict(self) -> dict[str, Any]:
        return {
            **describe(self.site),
            "changed": self.changed,
            "dry_run": self.dry_run,
            "read": list(self.read),
            "merged": list(self.merged),
            "skipped": list(self.skipped),
            "changes": change_rows(self.changes),
        }

    def __rich__(self) -> RenderableType:
        name, detail = findings.label(self.site), findings.size(self.site)
        outcome = f"Stored {name} in {self.store}: {detail}."
        if not self.changed:
            outcome = f"Nothing changed: {name} in {self.store} is the same already."
        elif self.dry_run:
            outcome = f"A dry run, so nothing was stored. {name} would have {detail}."
        notes = self.site.assumptions if self.show_assumptions else ()
        warnings = self.site.warnings if self.show_assumptions else ()
        return paragraphs(
            line(outcome),
            change_list("Since the version before", self.changes, 10),
            bullets("Read", self.read),
            bullets("Assumed", [note for note in notes if not note.startswith(_WARNING)]),
            bullets("Merged", self.merged),
            bullets("Skipped", self.skipped),
            warning_list(warnings),
        )


@dataclass(frozen=True, repr=False)
class Written(Result):
    """A deployment that went to a file."""

    site: Deployment
    path: Path
    remark: str = ""

    def to_dict(self) -> dict[str, Any]:
        return {**describe(self.site), "path": str(self.path)}

    def __rich__(self) -> RenderableType:
        wrote = f"Wrote {findings.label(self.site)} to {self.path}"
        return line(
            f"{wrote}. {self.remark}" if self.remark else f"{wrote}: {findings.size(self.site)}."
        )


@dataclass(frozen=True, repr=False)
class Overview(Result):
    """A deployment, with its newest plan if it has one."""

    site: Deployment
    plan: Plan | None

    @property
    def stale(self) -> bool:
        """Whether the deployment has a later version than the plan's."""
        return self.plan is not None and self.plan.stale

    def to_dict(self) -> dict[str, Any]:
        return {
            **describe(self.site),
            "plan": self.plan and self.plan.to_dict(),
            "stale": self.stale,
        }

    def __rich__(self) -> RenderableType:
        if self.plan is not None and self.plan.version == self.site.version:
            return plan_summary(self.plan)
        nodes = self.site.nodes
        batteries = nodes.energy_j[nodes.on_battery]
        facts = [f"{with_prefix(nodes.rate_bps[~nodes.is_sink].sum(), 'b/s')} of data in all."]
        if len(batteries):
            sizes = span(batteries, lambda joules: with_prefix(joules, "J"))
            facts.append(f"{count(len(batteries), 'battery', 'batteries')} of {sizes}.")
        advice = "It has no plan yet; `wsnplan plan` makes one."
        if self.plan is not None:
            advice = (
                f"Its newest plan is stale: {self.plan.id} was made for version "
                f"{self.plan.version}, and gave {presentation.outcome(self.plan)}. "
                "`wsnplan plan` makes a new one."
            )
        return paragraphs(
            bullets(f"{findings.label(self.site)}: {findings.size(self.site)}", facts),
            bullets("Assumed", self.site.assumptions),
            line(advice),
        )

    def _picture(self) -> str | None:
        from wsnplan.report import sketch

        if self.plan is not None and self.plan.version == self.site.version:
            return notebook.plan_picture(self.plan)
        return notebook.svg(sketch.of_versions(self.site, self.site, []), "Map of the network")


@dataclass(frozen=True, repr=False)
class Catalogue(Result):
    """What there is to plan: the stored deployments and the bundled data sets."""

    deployments: list[dict[str, Any]]
    datasets: list[str]
    store: str

    def to_dict(self) -> dict[str, Any]:
        return {"deployments": self.deployments, "datasets": self.datasets}

    def __rich__(self) -> RenderableType:
        stored: RenderableType = line(f"There is nothing in {self.store} yet.")
        if self.deployments:
            stored = columns(
                list(self.deployments[0]), [list(d.values()) for d in self.deployments]
            )
        return paragraphs(stored, line(f"Bundled data sets: {', '.join(self.datasets)}."))

"""Results about the past: the list of versions and plans, and what differs between two."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType

from wsnplan.model.deployment import Deployment
from wsnplan.model.differences import Difference
from wsnplan.model.plan import Plan, finite
from wsnplan.model.route_changes import HopChange
from wsnplan.model.units import duration, percent
from wsnplan.model.words import count, listed
from wsnplan.report import findings, notebook, presentation
from wsnplan.report.result import Result
from wsnplan.report.text import bullets, columns, line, paragraphs

SHOWN_ROWS = 40


@dataclass(frozen=True, repr=False)
class History(Result):
    """A deployment's versions and plans, the oldest first."""

    name: str
    versions: list[dict[str, Any]]
    plans: list[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        return {"deployment": self.name, "versions": self.versions, "plans": self.plans}

    def __rich__(self) -> RenderableType:
        versions = [
            [v["number"], _when(v), v["nodes"], v["links"], v["message"]] for v in self.versions
        ]
        plans = [
            [
                *(p["id"], p["version"], _when(p), p["planner"], p["status"]),
                _lifetime(p) if p["for_lifetime"] else "–",
                "stale" if p["stale"] else "",
            ]
            for p in self.plans
        ]
        plan_header = ["plan", "version", "made (UTC)", "planner", "status", "lifetime", ""]
        return paragraphs(
            columns(["version", "stored (UTC)", "nodes", "links", "message"], versions),
            columns(plan_header, plans) if plans else line(f"{self.name} has no plan yet."),
        )


def _lifetime(row: dict[str, Any]) -> str:
    return duration(math.inf if row["lifetime_s"] is None else row["lifetime_s"])


def _when(row: dict[str, Any]) -> str:
    return str(row["created_at"][:19].replace("T", " "))


@dataclass(frozen=True, repr=False)
class VersionDiff(Result):
    """What changed between two versions of a deployment."""

    before: Deployment
    after: Deployment
    changes: list[Difference]

    def to_dict(self) -> dict[str, Any]:
        return {
            "before": {"deployment": self.before.name, "version": self.before.version},
            "after": {"deployment": self.after.name, "version": self.after.version},
            "changes": change_rows(self.changes),
        }

    def __rich__(self) -> RenderableType:
        title = f"From {findings.label(self.before)} to {findings.label(self.after)}"
        return change_list(title, self.changes, SHOWN_ROWS) or line(f"{title}: no difference.")

    def _picture(self) -> str | None:
        from wsnplan.report import sketch

        if not any(change.what in ("node", "link") for change in self.changes):
            return None
        drawn = sketch.of_versions(self.before, self.after, self.changes)
        return notebook.svg(drawn, "Map of the changed nodes and links")


def change_rows(changes: list[Difference]) -> list[dict[str, Any]]:
    return [{**vars(change), "ids": list(change.ids)} for change in changes]


def change_list(title: str, changes: list[Difference], most: int) -> RenderableType | None:
    """The totals, and the first few changes in words."""
    kinds = Counter(
        (what, how) for what, _, how in dict.fromkeys((c.what, c.ids, c.change) for c in changes)
    )
    totals = [
        "the radio changed" if what == "radio" else f"{count(number, what)} {how}"
        for (what, how), number in kinds.items()
    ]
    values = [c for c in changes if not _is_bookkeeping(c.field or "")] or changes
    lines = [_in_words(change) for change in values[:most]]
    if len(changes) > len(lines):
        lines.append(f"… and {len(changes) - len(lines):,} more, which --json lists")
    return bullets(f"{title}: {', '.join(totals)}", lines)


def _is_bookkeeping(field: str) -> bool:
    """When a value was observed, and the sums behind a drain, would crowd out the values."""
    is_of_fit = field.startswith("drain_") and field != "drain_w"
    return is_of_fit or field.endswith(("_at_s", "_span_s"))


def _in_words(change: Difference) -> str:
    who = f"{change.what} {' → '.join(change.ids)}".strip()
    if change.change != "changed":
        return f"{who} {change.change}"
    absent = "mains" if change.field == "energy_j" else "unset"
    before, after = (
        absent if value in (None, "") else f"{value:.8g}" if isinstance(value, float) else value
        for value in (change.before, change.after)
    )
    return f"{who}: {change.field} from {before} to {after}"


@dataclass(frozen=True, repr=False)
class PlanDiff(Result):
    """`routes` are the next hops that differ, and `changes` what differs in the networks."""

    before: Plan
    after: Plan
    routes: list[HopChange]
    changes: list[Difference]

    def to_dict(self) -> dict[str, Any]:
        def about(plan: Plan) -> dict[str, Any]:
            keys = ("id", "deployment", "version", "planner", "lifetime_s")
            return {key: finite(getattr(plan, key)) for key in keys}

        return {
            "before": about(self.before),
            "after": about(self.after),
            "lifetime_change_s": finite(self.after.lifetime_s - self.before.lifetime_s),
            "routes": [dict(vars(change)) for change in self.routes],
            "changes": change_rows(self.changes),
        }

    def __rich__(self) -> RenderableType:
        old, new = self.before, self.after
        names = [f"{p.id} ({p.planner}, {findings.label(p.site)})" for p in (old, new)]
        lifetimes = old.is_for_lifetime and new.is_for_lifetime
        outcomes = " → ".join(map(presentation.outcome, (old, new)))
        verdict = f"{'Lifetime' if lifetimes else 'Outcome'}: {outcomes}"
        if old.lifetime_s and math.isfinite(old.lifetime_s + new.lifetime_s):
            verdict += f" ({new.lifetime_s / old.lifetime_s - 1:+.1%})"
        first = [listed(p.first_to_die, most=4) or "none" for p in (old, new)]
        return paragraphs(
            Group(
                line(f"From plan {names[0]} to {names[1]}"),
                line(f"{verdict}.", "bold"),
                *[line(f"First to run out: was {first[0]}; now {first[1]}.")] * lifetimes,
            ),
            change_list("In the network", self.changes, 10),
            hop_table(self.routes),
        )

    def _picture(self) -> str | None:
        return changed_routes(self.before, self.after)


def changed_routes(before: Plan, after: Plan) -> str:
    from wsnplan.report import sketch

    return notebook.svg(sketch.of_plan(after, before), "Map of the changed routes")


def hop_table(changes: list[HopChange]) -> RenderableType:
    if not changes:
        return line("No next hop changed.")

    def hops(shares: dict[str, float]) -> str:
        named = [f"{hop} ({percent(s)})" if len(shares) > 1 else hop for hop, s in shares.items()]
        return ", ".join(named) or "–"

    rerouted = sum(change.rerouted for change in changes)
    title = f"Other next hops for {count(rerouted, 'node')}"
    if not rerouted:
        title = f"The same next hops, with other shares for {count(len(changes), 'node')}"
    elif rerouted < len(changes):
        title += f", and other shares for {len(changes) - rerouted:,} more"
    rows = [[c.node, hops(c.before), hops(c.after)] for c in changes[:SHOWN_ROWS]]
    if len(changes) > SHOWN_ROWS:
        rows.append(["…", "--json lists them all", ""])
    return Group(line(title, "bold"), columns(["node", "before", "after"], rows))


@dataclass(frozen=True, repr=False)
class Moved(Result):
    """Whole histories that were backed up, restored or deleted."""

    sentence: str
    deployments: list[str]
    versions: int
    plans: int
    path: Path | None = None

    def to_dict(self) -> dict[str, Any]:
        totals = {"deployments": self.deployments, "versions": self.versions, "plans": self.plans}
        return totals | ({} if self.path is None else {"path": str(self.path)})

    def __rich__(self) -> RenderableType:
        sizes = f"{count(self.versions, 'version')} and {count(self.plans, 'plan')}"
        return line(
            f"{self.sentence}: {listed(self.deployments) or 'no deployment'}, with {sizes}."
        )

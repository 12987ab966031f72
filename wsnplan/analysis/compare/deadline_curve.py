"""The lifetime of a TSCH schedule against its deadline, beside stock Orchestra."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType

from wsnplan import planning
from wsnplan.analysis.workers import Failed, Workers
from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import finite
from wsnplan.model.units import YEAR_S, rough_duration, short_time
from wsnplan.planners import registry
from wsnplan.report.text import aligned, line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NODES = 200  # past this, the curve is found only on request
_DEADLINES_S = (2.0, 6.0, 20.0, 60.0)
_KEYS = ("max_delay_s", "status", "lifetime_s", "delivery", "delay_p99_s")


@dataclass(frozen=True)
class DeadlineCurve:
    """`orchestra_s` is the lifetime of RPL's tree on Contiki-NG's default schedule, if any."""

    points: list[dict[str, Any]]
    orchestra_s: float | None

    @classmethod
    def of(cls, site: Deployment, asked: Mapping[str, Any], workers: Workers) -> "DeadlineCurve":
        """`asked` has the options that all the schedules share, and perhaps one more deadline."""
        from wsnplan.planners.tsch import on_stock_orchestra

        asked = registry.options_for("tsch", asked)
        deadlines = sorted({*_DEADLINES_S, asked.get("max_delay_s", _DEADLINES_S[-1])})
        found = workers.map(_point, deadlines, (site, asked), doing="Deadlines")
        points = [
            {"max_delay_s": seconds, "status": "failed"} if isinstance(point, Failed) else point
            for seconds, point in zip(deadlines, found, strict=True)
        ]
        stock = on_stock_orchestra(site)
        has_one = stock is not None and stock.status != "infeasible"
        return cls(points, planning.checked(stock).lifetime_s if stock and has_one else None)

    def to_dict(self) -> dict[str, Any]:
        points = [{key: finite(point.get(key)) for key in _KEYS} for point in self.points]
        return {"deadline_curve": points, "orchestra_s": finite(self.orchestra_s)}

    def __rich__(self) -> RenderableType:
        rows = [
            [
                short_time(point["max_delay_s"]),
                rough_duration(point["lifetime_s"]) if "lifetime_s" in point else "no schedule",
                f"{point['delivery']:.2%}" if "delivery" in point else "",
            ]
            for point in self.points
        ]
        if self.orchestra_s is not None:
            rows.append(["Stock Orchestra", rough_duration(self.orchestra_s), ""])
        title = line(
            "A planned schedule (--planner tsch) lasts longer the later its deadline.", "bold"
        )
        return Group(title, aligned(["--max-delay-s", "lifetime", "delivered"], rows))

    def draw(self, ax: "Axes") -> None:
        from wsnplan.report import curves
        from wsnplan.report.scene import SINK

        met = [point for point in self.points if point.get("lifetime_s", math.inf) < math.inf]
        deadlines = [point["max_delay_s"] for point in self.points]
        years = [point["lifetime_s"] / YEAR_S for point in met]
        [planned] = ax.plot([point["max_delay_s"] for point in met], years, **curves.style(0))
        keys = {"a planned schedule": planned}
        if self.orchestra_s is not None and self.orchestra_s < math.inf:
            keys["stock Orchestra"] = ax.axhline(self.orchestra_s / YEAR_S, color=SINK, ls="--")
        ax.set_xscale("log")
        ax.set_xticks(deadlines, [f"{seconds:g}" for seconds in deadlines])
        ax.minorticks_off()
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
        curves.finish(
            ax, "lifetime against deadline", "99% of packets within (s)", "lifetime (years)", keys
        )


def _point(shared: tuple[Deployment, Mapping[str, Any]], deadline_s: float) -> dict[str, Any]:
    site, options = shared[0], {**shared[1], "max_delay_s": deadline_s}
    plan = planning.plan(site, "tsch", **options)
    if isinstance(most := plan.figures.get("most_delivery"), float) and "delivery" not in options:
        plan = planning.plan(site, "tsch", **options, delivery=max(2 * most - 1, most / 2))
    point = {"max_delay_s": deadline_s, "status": plan.status}
    if plan.status == "infeasible":
        return point
    return point | {"lifetime_s": plan.lifetime_s} | {k: plan.figures[k] for k in _KEYS[3:]}

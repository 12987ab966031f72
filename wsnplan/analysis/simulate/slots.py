"""Runs a TSCH schedule slot by slot, and sets what happens beside what the plan predicts."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Group, RenderableType

from wsnplan.analysis import value_lists
from wsnplan.io.schedule import Schedule
from wsnplan.model import energy, units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats
from wsnplan.model.plan import Plan, finite, records
from wsnplan.model.words import count, visible
from wsnplan.planners.tsch.presenter import delivered
from wsnplan.report import findings
from wsnplan.report.energy_budget import microamps
from wsnplan.report.figure_files import axes
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import aligned, line, paragraphs
from wsnplan.verify.energy import net_w
from wsnplan.verify.tree import check_parents
from wsnplan.verify.tsch import replay
from wsnplan.verify.tsch.slotframe import Slotframe

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_CELLS = 2e9  # some ten minutes of work
_NODES_SHOWN = 8


def simulate(
    plan: Plan | None, *, duration_s: float | str = "1d", seed: int | str = 0
) -> "SlotRun":
    schedule = Schedule.of(plan, "Slots are simulated")
    seconds, plan = units.parse(duration_s, "s", "--duration-s"), schedule.plan
    frame = Slotframe(plan, *check_parents(plan))
    most_s = _MOST_CELLS / max(len(plan.cells), 1) * frame.frame_s
    if not frame.frame_s <= seconds <= most_s:
        raise InputError(
            f"--duration-s is {duration_s}; for this schedule it must be from one slotframe, "
            f"{units.short_time(frame.frame_s)}, to {units.duration(most_s)}."
        )
    seed = value_lists.whole("seed", seed, 2**53)
    return SlotRun(schedule, replay.run(frame, seconds, seed), seconds, seed)


@dataclass(frozen=True, eq=False, repr=False)
class SlotRun(Result):
    """What a schedule did in a simulation. The table has each node's predicted and true draw."""

    _schedule: Schedule
    _run: replay.Run
    duration_s: float
    seed: int

    @property
    def plan(self) -> Plan:
        """The plan that was run."""
        return self._schedule.plan

    @property
    def delivery(self) -> float:
        """The share of the packets that arrived."""
        return len(self._run.delays_s) / self._run.made if self._run.made else 1.0

    @property
    def delay_p99_s(self) -> float:
        """The time within which 99% of those arrived."""
        return float(np.quantile(self._run.delays_s or [0.0], 0.99))

    def _columns(self) -> dict[str, Any]:
        site, rows = self.plan.site, self.plan.predictions.node
        power, predicted = net_w(self._run.parts)[rows], self.plan.predictions.power_w
        battery = np.where(site.nodes.on_battery, site.nodes.energy_j, np.inf)[rows]
        volts = energy.volts(site, rows)
        return {
            "id": site.nodes.id[rows],
            "power_w": power,
            "predicted_power_w": predicted,
            "current_a": power / volts,
            "predicted_current_a": predicted / volts,
            "lifetime_s": energy.lifetimes_s(battery, power),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each node, with its simulated and its predicted draw.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(self._columns())

    def to_dict(self) -> dict[str, Any]:
        run, plan, details, columns = self._run, self.plan, self._schedule.details, self._columns()
        return {
            **{"deployment": plan.deployment, "version": plan.version, "plan": plan.id},
            **{"duration_s": self.duration_s, "seed": self.seed, "packets": run.made},
            "delivery": self.delivery,
            "delay_p99_s": self.delay_p99_s,
            "delay_mean_s": float(np.mean(run.delays_s or [0.0])),
            "lifetime_s": finite(float(columns["lifetime_s"].min())),
            **{"dropped": run.dropped, "overflowed": run.overflowed, "leaves": run.leaves},
            "longest_queue": run.longest_queue,
            "predicted": {
                "delivery": details.delivery,
                "delay_p99_s": details.delay_p99_s,
                "delay_mean_s": details.delay_mean_s,
                "lifetime_s": finite(plan.lifetime_s),
            },
            "nodes": records(columns),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each battery node's simulated current against its predicted one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax, columns = axes(ax), self._columns()
        on_battery = self.plan.site.nodes.on_battery[self.plan.predictions.node]
        x, y = (1e6 * columns[key][on_battery] for key in ("predicted_current_a", "current_a"))
        ax.axline((x.min(initial=0), x.min(initial=0)), slope=1, color="#9aa5b1", linewidth=0.8)
        ax.scatter(x, y, s=18, color="#1f9268", zorder=2)
        ax.set(xlabel="predicted (µA)", ylabel="simulated (µA)")
        ax.set_title(f"{findings.label(self.plan.site)}: each node's current", parse_math=False)
        return ax

    def __rich__(self) -> RenderableType:
        run, plan, details, columns = self._run, self.plan, self._schedule.details, self._columns()
        lifetimes: Floats = columns["lifetime_s"]
        asked, lasting = plan.options, units.rough_duration
        whole = [
            ["Delivered", *map(delivered, (self.delivery, details.delivery, asked["delivery"]))],
            [
                "99% within",
                *(
                    f"{s:.3g} s"
                    for s in (self.delay_p99_s, details.delay_p99_s, asked["max_delay_s"])
                ),
            ],
            ["First battery lasts", lasting(lifetimes.min()), lasting(plan.lifetime_s), ""],
        ]
        order = [k for k in np.argsort(lifetimes, kind="stable") if lifetimes[k] < math.inf]
        nodes = [
            [
                visible(columns["id"][k]),
                *(microamps(columns[key][k]) for key in ("current_a", "predicted_current_a")),
            ]
            for k in order[:_NODES_SHOWN]
        ]
        return paragraphs(
            line(
                f"Plan {plan.id} of {findings.label(plan.site)}, slot by slot for "
                f"{units.duration(self.duration_s)}: {count(run.made, 'packet')} "
                f"(seed {self.seed}).",
                "bold",
            ),
            aligned(["", "simulated", "predicted", "asked"], whole),
            aligned(["shortest-lived", "simulated", "predicted"], nodes) if nodes else None,
            Group(
                line(
                    f"{count(run.dropped, 'packet')} ran out of retries, and {run.overflowed:,} "
                    f"found a queue full; the longest held {run.longest_queue} of "
                    f"{details.queue_packets}."
                ),
                line(f"Nodes lost their parent's clock {count(run.leaves, 'time')}."),
            ),
        )

"""The options of the planners that route frame by frame."""

import math
from dataclasses import dataclass
from typing import Literal

from wsnplan.planners.planner import check_ranges, option

_DEADLINE = "The longest that any packet may take."


@dataclass(frozen=True)
class Options:
    path_cost: Literal["max", "sum"] = option(
        "max", help="Whether a path costs what its dearest node does, or what all its nodes do."
    )
    node_cost: Literal["power", "inverse"] = option(
        "inverse", help="x^n or 1/(1−x)^n, for a node that has used the part x of its battery."
    )
    exponent: float = option(50.0, help="The n of --node-cost.")
    step_s: float | None = option(
        None, help="The time between changes of route; chosen when absent.", unit="s"
    )
    until_lost: float | None = option(
        None, help="Run on past the first death, until this share of the nodes is lost."
    )
    period_s: float | None = option(
        None, help="The reporting period; by default one packet of the slowest sensor.", unit="s"
    )
    slot_s: float | None = option(
        None, help="A TDMA slot; by default one packet at the radio's bit rate.", unit="s"
    )

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, int | float):
                continue
            if name == "until_lost":
                good, rule = 0 < value <= 1, "above 0 and at most 1, as in 0.5 or 50%"
            elif name.startswith("max_"):
                good, rule = 0 <= value < math.inf, "a finite number, 0 or more"
            else:
                good, rule = 0 < value < math.inf, "a finite number above 0"
            check_ranges(self, (name, good, rule))


@dataclass(frozen=True)
class LevelOptions(Options):
    max_hops: int | None = option(None, help="The most hops that any packet may take.")
    max_delay_s: float | None = option(None, help=_DEADLINE, unit="s")


@dataclass(frozen=True)
class SlotOptions(Options):
    max_slots: int | None = option(None, help="The most slots that a period's packets may take.")
    max_delay_s: float | None = option(None, help=_DEADLINE, unit="s")

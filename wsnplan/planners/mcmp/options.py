"""What is asked of the mcmp planner."""

import math
from dataclasses import dataclass
from typing import Literal

from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted, suggestion
from wsnplan.planners.mcmp.sets import LEAST_BETA
from wsnplan.planners.planner import check_ranges, option

MAX_TRIALS = 10_000_000


@dataclass(frozen=True)
class Options:
    source: str = option(help="The node that sends.")
    max_delay_s: float = option(help="The deadline.", unit="s")
    reliability: float = option(0.95, help="The share of packets that must arrive.")
    method: Literal["per-hop", "end-to-end"] = option("per-hop", help="Who picks the paths.")
    strict: bool = option(False, help="Drop a packet where no set of links qualifies.")
    alpha: float = option(0.95, help="How surely a hop must keep to its part of the deadline.")
    beta: float = option(0.95, help="How surely a hop must reach its part of the reliability.")
    omega: float = option(1.0, help="A factor on alpha; less lets slower links pass.")
    trials: int = option(10_000, help="The packets to simulate.")
    seed: int = option(0, help="The seed of the simulation.")

    def __post_init__(self) -> None:
        check_ranges(
            self,
            ("max_delay_s", 0 < self.max_delay_s < math.inf, "a finite time above 0, like 200ms"),
            ("reliability", 0 < self.reliability <= 1, "above 0 and at most 1, like 0.95 or 95%"),
            ("alpha", 0 < self.alpha < 1, "above 0 and below 1"),
            ("beta", LEAST_BETA <= self.beta < 1, f"at least {LEAST_BETA} and below 1"),
            ("omega", 0 <= self.omega <= 1, "from 0 to 1"),
            ("trials", 1 <= self.trials <= MAX_TRIALS, f"from 1 to {MAX_TRIALS:,}"),
            ("seed", self.seed >= 0, "0 or more"),
        )

    def source_row(self, site: Deployment) -> int:
        nodes = site.nodes
        if self.source not in nodes.index:
            advice = suggestion(self.source, nodes.id[~nodes.is_sink])
            raise InputError(f"--source is {quoted(self.source)}, which is not a node. {advice}")
        if nodes.is_sink[row := nodes.index[self.source]]:
            raise InputError(
                f"--source is {quoted(self.source)}, which is a sink. Name the node that sends."
            )
        return row

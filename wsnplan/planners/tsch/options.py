"""What is asked of the tsch planner."""

import math
from dataclasses import dataclass

from wsnplan.planners.planner import check_ranges, option

MOST_RETRIES = 63


@dataclass(frozen=True)
class Options:
    max_delay_s: float = option(60.0, help="The time within which 99% must arrive.", unit="s")
    delivery: float = option(0.999, help="The share of all packets that must arrive.")
    channels: int = option(4, help="The channels to hop over.")
    retries: int = option(7, help="How often a packet is sent again before it is dropped.")
    max_hops: int | None = option(None, help="The most hops that any packet may take.")

    def __post_init__(self) -> None:
        check_ranges(
            self,
            ("max_delay_s", 0 < self.max_delay_s < math.inf, "a finite time above 0, like 10s"),
            ("delivery", 0 < self.delivery <= 1, "above 0 and at most 1, like 0.995 or 99.5%"),
            ("channels", 1 <= self.channels <= 16, "from 1 to 16"),
            ("retries", 0 <= self.retries <= MOST_RETRIES, f"from 0 to {MOST_RETRIES}"),
            ("max_hops", (self.max_hops or 0) >= 0, "0 or more"),
        )

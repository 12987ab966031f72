"""What the planners with a delay guarantee share: its measure, and plans made of whole paths.

The measure is that of Ergen and Varaiya, section 5.1. A TDMA schedule moves at least one packet
one hop in each slot, so a period's packets have all arrived after Σ hops · packets slots.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from itertools import pairwise

import numpy as np

from wsnplan.model import energy
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import Plan
from wsnplan.model.plan_parts import Figure, Path
from wsnplan.model.units import duration
from wsnplan.model.words import count, quoted
from wsnplan.planners import outcomes
from wsnplan.solvers.network import Network
from wsnplan.solvers.paths import Paths

MOST_PATH_LINKS = 30_000_000  # in all the paths of one plan


@dataclass(frozen=True)
class Timing:
    """Each node's whole packets in a period. `slot_s` is None if the radio has no bit rate."""

    packets: Floats
    period_s: float
    slot_s: float | None

    @classmethod
    def of(
        cls, network: Network, period_s: float | None = None, slot_s: float | None = None
    ) -> "Timing":
        rate, bits = network.rate, network.site.radio_values("packet_bits")
        if period_s is None:
            period_s = float(np.max(bits / np.where(rate > 0, rate, math.inf)))
        if slot_s is None:  # long enough for any radio's packet
            slot_s = float(np.max(bits / network.site.radio_values("bitrate_bps"))) or None
        return cls(np.ceil(rate * period_s / bits * (1 - 1e-12)), period_s, slot_s)

    def slots(self, hops: Indices) -> int:
        """The worst-case delay when each node's path has that many hops."""
        return int(np.sum(self.packets * hops))

    def slots_within(self, delay_s: float) -> int:
        if self.slot_s is None:
            raise InputError(
                f"--max-delay-s is {delay_s:g}, but the radio has no bitrate_bps to give a slot "
                "its length. Give --slot-s too."
            )
        return math.floor(min(delay_s / self.slot_s * (1 + 1e-12), 2**53))

    def figures(self, kind: str, hops: int, slots: int) -> dict[str, Figure]:
        """A delay as hops, slots and seconds, under names that begin with `kind`."""
        found: dict[str, Figure] = {f"{kind}_hops": hops, f"{kind}_slots": slots}
        if self.slot_s is not None:
            found |= {f"{kind}_delay_s": slots * self.slot_s, "slot_s": self.slot_s}
        return found | {"period_s": self.period_s}


def sources(network: Network) -> Indices:
    """The nodes with data of their own. A limit on hops is about these alone."""
    return np.flatnonzero(network.rate)


def with_delay(plan: Plan, timing: Timing, hops: int, slots: int, optimum_s: float) -> Plan:
    """The plan with its worst-case delay and its share of the optimum."""
    optimum_s = max(optimum_s, plan.lifetime_s)
    share = 1.0 if plan.lifetime_s == optimum_s else plan.lifetime_s / optimum_s
    figures = {"optimum_s": optimum_s, "share_of_optimum": share}
    warnings = plan.warnings
    if (delay_s := slots * (timing.slot_s or 0)) > timing.period_s:
        warnings += (
            f"The worst-case delay of {duration(delay_s)} is longer than the period of "
            f"{duration(timing.period_s)}, so packets pile up unless distant nodes share slots.",
        )
    return replace(
        plan,
        figures=figures | timing.figures("worst", hops, slots) | dict(plan.figures),
        warnings=warnings,
    )


def unmet(planner: str, network: Network, reason: str, figures: Mapping[str, Figure]) -> Plan:
    """The infeasible plan for a limit that cannot be kept."""
    return outcomes.infeasible(planner, network, reason, figures=figures)


def too_far(network: Network, fewest: Indices, limit: int) -> str:
    """Says which nodes a hop limit cuts off."""
    far = np.flatnonzero((fewest > limit) & (network.rate > 0))
    row = far[fewest[far].argmax()]
    others = f", and {count(len(far) - 1, 'other')} too far as well" if len(far) > 1 else ""
    return (
        f"The limit is {count(limit, 'hop')}, but node {quoted(network.site.nodes.id[row])} is "
        f"{count(int(fewest[row]), 'hop')} from the nearest sink{others}."
    )


def typed_s(seconds: float) -> str:
    """Four digits, rounded up so that the time is still enough when it is typed back."""
    return f"{Context(4, ROUND_CEILING).create_decimal(f'{seconds:.13g}'):f}"


def check_size(network: Network, fewest: Indices) -> None:
    if network.size * (hops := int(fewest.max())) > MOST_PATH_LINKS:
        raise InputError(
            f"Whole paths of up to {hops:,} hops for {network.size:,} nodes are past the limit of "
            f"{MOST_PATH_LINKS:,} hops in a plan. Add sinks, or split the network."
        )


def promised(paths: Paths, rates: Floats) -> tuple[Path, ...]:
    """The paths by their nodes' ids. `delay_s` is the sum of their links' own delays."""
    network, site = paths.network, paths.network.site
    delay = np.zeros(len(network.source))
    if site.links is not None:
        delay = site.links.delay_s[energy.link_rows(site, network.source, network.target)]
    later = site.nodes.id[network.target[paths.links]].tolist()
    return tuple(
        Path((first, *later[start:end]), delay_s, rate)
        for first, (start, end), delay_s, rate in zip(
            site.nodes.id[paths.source],
            pairwise(paths.starts.tolist()),
            paths.sums(delay).tolist(),
            rates.tolist(),
            strict=True,
        )
    )

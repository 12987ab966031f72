"""Where the worst node's energy goes, and what would help when routing cannot."""

from dataclasses import dataclass

import numpy as np

from wsnplan.model import energy, hardware
from wsnplan.model.plan import Plan
from wsnplan.model.units import percent
from wsnplan.model.words import visible

CAUSES = {
    "send": "Sending",
    "receive": "Receiving",
    "upkeep": "Listening and beacons",
    "sleep": "Sleep",
    "sensing": "Sensing",
    "self_discharge": "Self-discharge",
}
_MOST = 0.6  # of a node's draw, past which the causes that no routing changes are said first
_ALIKE = 0.9  # of the plan's lifetime, above which the usual tree shows that routing hardly matters


@dataclass(frozen=True)
class Part:
    """`share` is of all that the node draws, before any harvest."""

    cause: str
    name: str
    current: str
    share: float

    @property
    def percent(self) -> str:
        return percent(self.share)


@dataclass(frozen=True)
class NodeBudget:
    """One node's draw by cause, the largest first."""

    row: int
    title: str
    parts: list[Part]


def microamps(amperes: float) -> str:
    """Three digits, and always in µA, so that currents can be compared at a glance."""
    number = 1e6 * amperes
    return f"{number:,.0f} µA" if abs(number) >= 99.95 else f"{float(f'{number:.3g}'):g} µA"


def of_worst(plan: Plan) -> NodeBudget | None:
    """That of the battery which runs out first, or if none does, which is drawn on most."""
    predicted = plan.predictions
    places = np.flatnonzero(plan.site.nodes.on_battery[predicted.node])
    if plan.budget is None or not len(places):
        return None
    if plan.first_to_die:
        return of_node(plan, plan.site.nodes.index[plan.first_to_die[0]])
    return of_node(plan, int(predicted.node[places[predicted.power_w[places].argmax()]]))


def of_node(plan: Plan, row: int) -> NodeBudget | None:
    """None for a node that is out of the plan, or that draws nothing."""
    places = np.flatnonzero(plan.predictions.node == row)
    if plan.budget is None or not len(places):
        return None
    volts = energy.volts(plan.site, row)
    amperes = {cause: float(watts[places[0]] / volts) for cause, watts in vars(plan.budget).items()}
    harvest, total = amperes.pop("harvest"), sum(amperes.values())
    parts = [
        Part(cause, CAUSES[cause], microamps(drawn), drawn / total)
        for cause, drawn in sorted(amperes.items(), key=lambda part: -part[1])
        if drawn > 0
    ]
    title = f"Node {visible(plan.site.nodes.id[row])} draws {microamps(total)} at {volts:g} V"
    title += f", and harvests {microamps(harvest)}" * bool(harvest)
    return NodeBudget(row, title, parts) if parts else None


def beyond_routing(plan: Plan) -> str | None:
    """If listening or sleep takes most of the worst battery, that, and what would help."""
    if not plan.first_to_die or (worst := of_worst(plan)) is None:
        return None
    fixed = [part for part in worst.parts if part.cause in ("upkeep", "sleep", "self_discharge")]
    if sum(part.share for part in fixed) < _MOST:
        return None
    mac = hardware.mac_of(plan.site.radio_of(worst.row))
    remedy = {
        "upkeep": (mac and mac.remedy) or "a MAC that listens less would help (see --mac)",
        "sleep": "a board that sleeps on less would help (--radio …,sleep=3uA)",
        "self_discharge": "a cell that leaks less would help (--battery AA-lisocl2)",
    }[fixed[0].cause]
    if fixed[0].cause == "upkeep" and plan.cells:
        remedy = "a later deadline lets the schedule listen less (--max-delay-s)"
    usual = plan.baselines.get("etx")
    is_alike = usual is not None and usual.lifetime_s >= _ALIKE * plan.lifetime_s
    cause = "listening" if fixed[0].cause == "upkeep" else fixed[0].name.lower()
    opening = "Routing hardly matters here" if is_alike else "Routing can gain little more"
    return (
        f"{opening}: {cause} takes {fixed[0].share:.0%} of the first battery. "
        f"{remedy[0].upper()}{remedy[1:]}."
    )

"""What a plan means, in sentences that the terminal and the HTML report share."""

import math
from dataclasses import dataclass

import numpy as np

from wsnplan.model import energy
from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import Plan
from wsnplan.model.units import DAY_S, YEAR_S, duration, percent, rough_duration, with_prefix
from wsnplan.model.words import count, listed, named, visible
from wsnplan.report import energy_budget, presentation

BASELINE_NAMES = {
    "etx": "ETX tree (as RPL builds)",
    "min-hop": "Minimum-hop tree",
    "shortest-path": "Shortest paths",
    "orchestra": "Stock Orchestra",
    "own-mac": "ETX tree on its own MAC",
    "unlimited": "Best with no hop limit",
}


@dataclass(frozen=True)
class Rival:
    """A row of the comparison. `fraction` is of the longest lifetime in it."""

    name: str
    lifetime: str
    fraction: float
    remark: str
    is_this_plan: bool = False


def label(site: Deployment) -> str:
    return visible(site.name) + ("" if site.version is None else f"@{site.version}")


def size(site: Deployment) -> str:
    sinks = site.nodes.id[site.nodes.is_sink]
    links = "every pair a link" if site.all_pairs else count(site.link_count, "link")
    return f"{count(len(site.nodes), 'node')}, {links}, {named('sink', sinks, most=4)}"


def headline(plan: Plan) -> tuple[str, str]:
    """The lifetime, and the words that follow it."""
    if math.isinf(plan.lifetime_s):
        harvests = plan.budget is not None and plan.budget.harvest.any()
        why = "harvest covers what the batteries supply" if harvests else "no battery is drawn on"
        return "Lasts for ever", f"because {why}"
    if presentation.is_realistic(plan):
        return rough_duration(plan.lifetime_s).capitalize(), "until the first battery is empty"
    years = f"({plan.lifetime_s / YEAR_S:,.1f} years) " if plan.lifetime_s > 730 * DAY_S else ""
    return duration(plan.lifetime_s), f"{years}until the first battery is empty"


def verdict(plan: Plan) -> str:
    return presentation.of(plan).verdict or optimality(plan)


def optimality(plan: Plan, routing: str = "routing") -> str:
    """How the plan stands to its bound, which holds for every such `routing`."""
    if plan.status == "optimal":
        return f"Within the energy model this is proved optimal: no {routing} lasts longer."
    if math.isinf(plan.bound_s):
        return "Another routing may last for ever."
    share = percent(plan.lifetime_s / plan.bound_s)
    most = presentation.lasting(plan)(plan.bound_s).removeprefix("about ")
    return f"That is {share} of the {most} that no {routing} can pass in the energy model."


def opening(plan: Plan) -> list[str]:
    """What must be read with the headline, before how good the routing is."""
    return list(filter(None, [energy_budget.beyond_routing(plan)]))


def realism(plan: Plan) -> list[str]:
    """What the lifetime is worth in the field."""
    if math.isinf(plan.lifetime_s) or presentation.is_realistic(plan):
        return []
    if energy.has_real_mac(plan.site):
        return []  # the planner has its paper's own model, and warns of that
    return [
        "The MAC is ideal, and real firmware lasts less. For that figure, import with a radio and "
        "its MAC, such as --radio cc2650 --mac orchestra."
    ]


def comparison(plan: Plan) -> list[Rival]:
    others = {name: other for name, other in plan.baselines.items() if name != plan.planner}
    longest = max(each.lifetime_s for each in (plan, *others.values()))

    def fraction(seconds: float) -> float:
        return 1.0 if seconds == longest else seconds / longest

    duration = presentation.lasting(plan)
    own = f"This plan ({plan.planner})"
    rows = [Rival(own, duration(plan.lifetime_s), fraction(plan.lifetime_s), "", True)]
    for name, other in others.items():
        if other.status == "infeasible":
            what = "node" if other.overload and not other.overload.links else "link"
            rows.append(Rival(BASELINE_NAMES.get(name, name), "–", 0, f"overloads a {what}"))
            continue
        ratio = 1.0 if other.lifetime_s == plan.lifetime_s else other.lifetime_s / plan.lifetime_s
        remark = "the same" if abs(ratio - 1) < 1e-6 else f"{percent(ratio)} of this plan"
        seconds = other.lifetime_s
        remark = remark if 0 < ratio < math.inf else ""
        rows.append(
            Rival(BASELINE_NAMES.get(name, name), duration(seconds), fraction(seconds), remark)
        )
    return rows


def bottlenecks(plan: Plan, *, solving: bool = True) -> list[str]:
    """Who dies first, and what would help most. With `solving`, that may take a few solves."""
    ids, first = plan.site.nodes.id, plan.first_to_die
    if not first:
        return []
    lines = [
        f"Node {listed(first)} runs out first."
        if len(first) == 1
        else f"{len(first):,} nodes run out first, together: {listed(first, most=12)}."
    ]
    if plan.status != "optimal":  # the prices then describe the best routing, not this one
        return lines
    advice, predicted = presentation.of(plan).advice, plan.predictions
    priced = ids[predicted.node[predicted.price_s_per_j > 0]]
    priced = priced[np.isin(priced, first)]  # within the proof's tolerance, others may have a trace
    if solving and advice and (solved := advice()):
        lines += solved
    elif 0 < len(priced) < len(first):
        lines.append(f"The batteries that hold the lifetime down: {listed(priced, most=12)}.")
    full = plan.link_prices
    order = np.argsort(-full.price_s_per_bps)
    if names := [f"{ids[full.source[k]]} → {ids[full.target[k]]}" for k in order]:
        lines.append(f"Full links hold the lifetime down: {listed(names, most=4)}.")
    return lines


def details(plan: Plan) -> list[str]:
    """What only this planner has to say."""
    return [line for lines in presentation.of(plan).sections.values() for line in lines]


def _stated(site: Deployment) -> list[str]:
    """What its import assumed, less what the plan repeats as a warning."""
    return [n for n in site.assumptions if n.removeprefix("Warning: ") not in site.warnings]


def assumptions(plan: Plan) -> list[str]:
    if not plan.is_for_lifetime:
        return [*_stated(plan.site), *presentation.of(plan).assumptions]
    if own := presentation.of(plan).assumptions:
        return [*_stated(plan.site), *own]
    part = [f"Only part of the network is planned: {plan.selection}."] if plan.selection else []
    if presentation.is_realistic(plan):
        left_out = "The model leaves out temperature, interference and rejoining, which all shorten"
        return [*part, *_stated(plan.site), f"{left_out} a battery's life."]
    idle = with_prefix(plan.site.radio.idle_w, "W")
    asleep = f"Radios sleep between scheduled slots, at {idle}; "
    asleep += "idle listening would cut the lifetime."
    listens = any(note.startswith("Listening:") for note in plan.site.assumptions)
    between = f"Slots are scheduled, and between them a node draws {idle}."
    return [*part, *_stated(plan.site), between if listens else asleep]


def whereabouts(plan: Plan) -> str:
    if plan.stored_in is None:
        return "This plan is not stored."
    stale = f" It is stale: {visible(plan.deployment)} has a later version." if plan.stale else ""
    return f"Stored as plan {plan.id} in {plan.stored_in}.{stale}"

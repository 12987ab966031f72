"""What a planner's presenter hands to the summary, the report, the notebook and `Plan.plot`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from wsnplan.model import energy
from wsnplan.model.units import duration, rough_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from wsnplan.model.plan import Plan


@dataclass(frozen=True)
class Listing:
    """A table of text, the weightiest rows first.

    Parameters
    ----------
    title : str
    header : sequence of str
    rows : sequence of sequences of str
    numbers : int
        How many of the first columns are set right.
    in_terminal : int
        The rows that the summary has room for. The report has them all.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: int = 0
    in_terminal: int = 8


@dataclass(frozen=True)
class Chart:
    """A picture, drawn only when it is shown.

    Parameters
    ----------
    caption : str
    draw : callable
        Draws on the matplotlib axes that it is given. It should import matplotlib itself, so that
        a summary does not wait for that.
    inches : tuple of float
        The width and the height.
    """

    caption: str
    draw: Callable[[Axes], object]
    inches: tuple[float, float] = (9, 5.5)


@dataclass(frozen=True)
class Presentation:
    """How one plan is told.

    For a plan of a lifetime, it adds to the lifetime's headline, comparison, map and routing table.
    For any other, it takes their place, and `Plan.plot` draws its first chart.

    Parameters
    ----------
    headline : tuple of str
        The result in a few words, and the rest of its sentence with no full stop.
    verdict : str
        How good the plan is proved to be.
    sections : mapping of str to sequence of str
        Sentences by title.
    listings : sequence of Listing
    charts : sequence of Chart
    assumptions : sequence of str
        They take the place of what is said of the deployment's MAC.
    of_node : callable, optional
        For `route`, the end of the sentence that starts "Node 7 in plan … ".
    advice : callable, optional
        Sentences on what would lengthen the lifetime. It is called only to show them, so it may
        solve.
    """

    headline: tuple[str, str] = ("A feasible plan", "was found")
    verdict: str = ""
    sections: Mapping[str, Sequence[str]] = field(default_factory=dict)
    listings: Sequence[Listing] = ()
    charts: Sequence[Chart] = ()
    assumptions: Sequence[str] = ()
    of_node: Callable[[str], str] | None = None
    advice: Callable[[], Sequence[str]] | None = None


def of(plan: Plan) -> Presentation:
    """What the plan's kind says of it. An infeasible plan has only its reason."""
    present = plan.resolved_kind and plan.resolved_kind.present
    return present(plan) if present and plan.status != "infeasible" else Presentation()


def own(plan: Plan) -> Presentation | None:
    """The presentation of a feasible plan that is not for a lifetime."""
    return None if plan.is_for_lifetime or plan.status == "infeasible" else of(plan)


def is_realistic(plan: Plan) -> bool:
    """Whether a plan counts a real MAC, and so stands for a battery in the field."""
    if plan.budget and plan.budget.upkeep.any():
        return True
    has_own_model = plan.resolved_kind and plan.resolved_kind.budget
    return not has_own_model and energy.has_real_mac(plan.site)


def lasting(plan: Plan) -> Callable[[float], str]:
    """How to word this plan's lifetimes: with no more digits than its model deserves."""
    return rough_duration if is_realistic(plan) else duration


def outcome(plan: Plan) -> str:
    """A plan's result in a few words, such as `85.29 days`."""
    if plan.status == "infeasible":
        return "no feasible plan"
    return shown.headline[0] if (shown := own(plan)) else lasting(plan)(plan.lifetime_s)

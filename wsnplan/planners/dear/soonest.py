"""`odear`: the earliest last arrival, and a time before which no schedule can end."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from wsnplan.model import progress
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.model.units import short_time
from wsnplan.planners.dear import outcome, slots
from wsnplan.planners.dear.expansion import TooLarge
from wsnplan.planners.dear.paths import Schedule, by_path, journeys
from wsnplan.planners.dear.program import Prices, Program
from wsnplan.planners.dear.request import Grid, Request, down
from wsnplan.planners.dear.search import Search
from wsnplan.planners.dear.slots import Leisurely
from wsnplan.planners.dear.steady import Steady


@dataclass(frozen=True)
class Bound:
    """The prices prove that the request does not fit the grid of `slot_s` before `seconds`."""

    seconds: float
    slot_s: float
    prices: Prices


def earliest(
    search: Search, grid: Grid, fails: float, guess: float, *, upward: bool = False
) -> Grid:
    """The grid, ending at the first slot by which the request fits."""
    fails = max(fails, grid.first - 1, -1)
    return grid.until(search.least_slots(grid, int(fails), round(guess), upward=upward))


def bound_before(search: Search, grid: Grid) -> Bound:
    """For a grid that ends as early as it can."""
    prices = search.most(grid.until(grid.last - 1), exactly=False).flow.prices
    return Bound(grid.last * grid.slot_s, grid.slot_s, prices)


def in_given_slots(search: Search, leisurely: Leisurely, slot_s: float) -> tuple[Schedule, Bound]:
    if problem := slots.unhurried_excess(leisurely, slot_s):
        raise slots.refusal(slot_s, problem, lambda each: slots.unhurried_excess(leisurely, each))
    grid = search.request.slotted(slot_s)
    grid, schedule = _soonest(search, leisurely, grid)
    with search.telling("Proving that no schedule ends sooner"):
        return schedule, bound_before(search, grid)


def _soonest(search: Search, leisurely: Leisurely, grid: Grid) -> tuple[Grid, Schedule]:
    slots_of = f"slots of {short_time(grid.slot_s)}"
    with search.telling(f"Trying deadlines in {slots_of}"):
        grid = earliest(search, grid, 0, leisurely.last(grid))
    with search.telling(f"Solving in {slots_of}"):
        return grid, cheapest(search, grid)


def refine(search: Search, leisurely: Leisurely, epsilon: float) -> tuple[Schedule, Bound]:
    """Halves the slot until the end is within 1 + ε of the bound, or the model grows too large.

    A schedule loses about three times as much to its slots as the bound does. So each round first
    tries the bound's own paths, at steady rates in much shorter slots, and solves the layered
    program for a schedule only if that gains nothing.
    """
    request = search.request
    slot_s = slots.at_most(request, leisurely.duration_s / 4)
    slot_s = slots.that_fits(slot_s, lambda each: slots.unhurried_excess(leisurely, each))
    _, best = _soonest(search, leisurely, request.slotted(slot_s))
    bound = Bound(request.min_delay_s, slot_s, Prices.none(request))
    if is_instant(request):
        return best, bound
    paths, guess_s = dict.fromkeys(leisurely.paths, math.inf), 0.0
    told = progress.Closing("Refining", epsilon, growth=3)  # half the slot, twice the model
    with suppress(TooLarge):  # the plan tells what ratio was reached
        while (delay_s := best.delay_s) > (1 + epsilon) * bound.seconds:
            gap = delay_s / bound.seconds - 1 if bound.seconds else math.inf
            told.tell(gap, f": slots of {short_time(slot_s)}")
            known = float(down(bound.seconds / slot_s))
            grid = earliest(search, request.relaxed(slot_s), known - 1, guess_s / slot_s)
            if grid.last > known:
                bound = bound_before(search, grid)
            if delay_s <= (goal_s := (1 + epsilon) * bound.seconds):
                break
            seen = [*best.journeys, *journeys(search.most(grid).flow)]
            paths |= dict.fromkeys(by_path(seen), math.inf)
            steady = Steady(request, paths)
            for part in (2, 4, 8):
                if found := steady.by(slot_s / part, goal_s):
                    return found, bound
            found, slot_s = steady.by(slot_s / 8, delay_s * (1 - 1e-6)), slot_s / 2
            if found is None:
                finer, fails = request.slotted(slot_s), bound.seconds / slot_s - 1
                found = cheapest(search, earliest(search, finer, fails, delay_s / slot_s))
            best = found if found.delay_s < delay_s * (1 - 1e-9) else best
            guess_s = bound.seconds + 0.35 * (best.delay_s - bound.seconds)
    return best, bound


def is_instant(request: Request) -> bool:
    """Whether the request fits on links that take no time, so that any shorter slot is quicker."""
    instant = (request.delay_s == 0) & (request.per_second == math.inf)
    return not request.min_delay_s and Search(request, instant).fits(request.timeless())


def cheapest(search: Search, grid: Grid) -> Schedule:
    flow = search.cheapest(grid).flow
    return Schedule.of(Program(flow.graph).hurried(flow))


def with_bound(plan: Plan, request: Request, bound: Bound) -> Plan:
    delay_s = max(path.delay_s for path in plan.paths)
    bound_s = min(float(f"{bound.seconds:.12g}"), delay_s)
    ratio = delay_s / bound_s if bound_s else math.inf
    figures = {name: value for name, value in plan.figures.items() if name != "energy_bound_j"}
    return replace(
        plan,
        status="optimal" if ratio <= 1 + 0.9 * OPTIMAL_GAP else "feasible",
        figures={
            **figures,
            "delay_bound_s": bound_s,
            "ratio": ratio,
            "proof_slot_s": bound.slot_s,
            "proof": outcome.proof(request, bound.prices),
        },
    )

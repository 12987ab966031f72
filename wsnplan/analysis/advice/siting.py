"""Where new relays or sinks buy most, alone or only together.

A group of places is solved only if its bound leaves it a chance. Where the groups are few, all are
tried. Otherwise places are added one after another, looking ahead in two ways: a chain of relays
counts as one move, and where bottlenecks tie, the move that relieves the priced one is made on
credit, and kept only if later moves turn it into a gain.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from wsnplan.analysis.advice.bounds import bound_s, excess_hops
from wsnplan.analysis.advice.chains import chains
from wsnplan.analysis.advice.joining import Join
from wsnplan.analysis.advice.places import Group, Place
from wsnplan.analysis.advice.replanning import hop_limit, plan_like
from wsnplan.analysis.advice.result import Finding, Rescue, Step, gains
from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.planners.outcomes import Bound
from wsnplan.solvers.labels import fewest_hops
from wsnplan.solvers.network import Network

MOST_GROUPS = 500  # up to this many are all tried, which proves the answer
_HINTS = 3  # the solved groups, nearest first, whose prices are tried on another
_ON_CREDIT = 3  # the moves that are solved in search of one that at least costs nothing


def best_places(
    base: Plan, number: int, places: Sequence[Place], join: Join, *, relays: bool
) -> Finding:
    search = _Search(base, list(places), join, number, relays)
    sizes = range(2, min(number, len(places)) + 1)
    complete = sum(math.comb(len(places), size) for size in sizes) <= MOST_GROUPS
    group = search.move_by_move(chained=relays and not complete)
    if complete:
        for size in sizes:
            group = search.best((), list(combinations(places, size)), group)
    elif search.used_a_chain:
        group = search.better(search.move_by_move(chained=False), group)
    group = search.without_spares(group)
    plan, steps = search.plan(group), search.steps(group)
    rescue = search.rescue(min(len(base.unreachable), len(plan.unreachable)))
    proved_s = plan.lifetime_s if complete or math.isinf(plan.lifetime_s) else None
    return Finding(plan, steps, len(places), len(search.solved) - 1, proved_s, rescue=rescue)


class _Search:
    def __init__(
        self, base: Plan, places: list[Place], join: Join, number: int, relays: bool
    ) -> None:
        self._base, self._places, self._join = base, places, join
        self._number, self._relays, self._hops = number, relays, hop_limit(base)
        self._bounds: dict[Group, float] = {}
        self._plans: dict[Group, Plan] = {(): base}
        self.solved: set[Group] = {()}
        self.used_a_chain = False

    def plan(self, group: Group, site: Deployment | None = None) -> Plan:
        if group not in self._plans:
            self._plans[group] = plan_like(self._base, site or self._site((), group))
            self.solved.add(group)
        return self._plans[group]

    def steps(self, group: Group) -> tuple[Step, ...]:
        steps = []
        for size, place in enumerate(group, start=1):
            site, seconds = self.plan(group[:size]).site, self.plan(group[:size]).lifetime_s
            step = Step.at(site, len(site.nodes) - 1, site.nodes.energy_j[-1], seconds)
            steps.append(step._replace(beside=place.beside, place=place.name))
        return tuple(steps)

    def better(self, first: Group, second: Group) -> Group:
        """The second only if it lasts longer, or as long and leaves fewer nodes stranded."""
        old, new = self.plan(first), self.plan(second)
        alike = new.status != "infeasible" and not gains(new.lifetime_s, old.lifetime_s)
        connects = self._left_out(new) < self._left_out(old)
        return second if gains(old.lifetime_s, new.lifetime_s) or (alike and connects) else first

    def move_by_move(self, *, chained: bool) -> Group:
        best = group = Group()
        while left := [place for place in self._places if place not in group]:
            plan, room = self.plan(group), self._number - len(group)
            if not room or (math.isinf(plan.lifetime_s) and not plan.unreachable):
                break
            moves: list[Group] = [(place,) for place in left]
            moves += chains(plan, left, self._join, room) if chained else []
            larger = self.best(group, moves, group)
            if larger == group and (room < 2 or not (larger := self._on_credit(group, moves))):
                break
            self.used_a_chain |= len(larger) > len(group) + 1
            best, group = self.better(best, larger), larger
        return best

    def best(self, start: Group, moves: list[Group], rival: Group) -> Group:
        """`start` with the best of these moves, if that is better than `rival`; or else that."""
        base = self.plan(start)
        known, stranded = Bound.of(base).price_s_per_j, []
        for move in progress.counted("Bounding places", moves):
            site = self._site(start, move)
            seconds = bound_s(site, [known], base.lifetime_s, len(move), self._hops)
            self._bounds[start + move] = seconds
            stranded.append(self._stranded(site))
        bounds = np.array([self._bounds[start + move] for move in moves])
        solved: list[tuple[Floats, Floats]] = []
        order = np.lexsort(np.array([stranded, -bounds, [*map(len, moves)]])).tolist()
        for index in progress.counted("Trying places", order, at_most=True):
            best, move = self.plan(rival), moves[index]
            connects = stranded[index] < self._left_out(best)
            enough_s = best.lifetime_s * (1 - OPTIMAL_GAP if connects else 1 + OPTIMAL_GAP)
            if bounds[index] <= enough_s and not (connects and math.isinf(bounds[index])):
                continue
            site = self._site(start, move)
            point = np.nan_to_num(site.nodes.position_m[-len(move) :]).mean(axis=0)
            nearest = sorted(solved, key=lambda each: math.dist(each[0], point))[:_HINTS]
            hints = [*(prices for _, prices in nearest), known]
            if (
                nearest
                and not connects
                and bound_s(site, hints, enough_s, len(move), self._hops) <= enough_s
            ):
                continue
            solved.append((point, Bound.of(self.plan(start + move, site)).price_s_per_j))
            if (rival := self.better(rival, start + move)) != start + move:
                del self._plans[start + move]  # thousands of plans would fill the memory
        return rival

    def without_spares(self, group: Group) -> Group:
        """A move made on credit, or one that later moves outdo, may not be needed in the end."""
        for place in group if len(group) > 1 else ():
            group = self.better(tuple(each for each in group if each != place), group)
        return group

    def rescue(self, fewer_than: int) -> Rescue | None:
        """The move that leaves fewest nodes stranded, if it leaves fewer than the advice does."""
        if not (self._places and fewer_than):
            return None
        moves: list[Group] = [(place,) for place in self._places]
        moves += chains(self._base, self._places, self._join, self._number) if self._relays else []
        stranded = [self._stranded(self._site((), move)) for move in moves]
        if min(stranded) >= fewer_than:
            return None
        move = moves[int(np.argmin(stranded))]
        (*after, step), left = self.steps(move), set(self.plan(move).unreachable)
        connects = tuple(name for name in self._base.unreachable if name not in left)
        return Rescue(step, connects, tuple(after))

    def _on_credit(self, start: Group, moves: list[Group]) -> Group:
        """`start` with the move that would gain most if only today's prices counted; or none."""
        plan = self.plan(start)
        moves = [move for move in moves if len(start + move) < self._number]
        if plan.status == "infeasible":  # it has no prices, so shorter paths are the way on
            move = min([(), *moves], key=lambda move: self._strain(self._site(start, move)))
            return move and start + move
        ranked = sorted((start + move for move in moves), key=lambda group: -self._bounds[group])
        for group in ranked[:_ON_CREDIT]:
            hopeful = gains(plan.lifetime_s, self._bounds[group])
            if hopeful and not gains(self.plan(group).lifetime_s, plan.lifetime_s):
                return group
        return ()

    def _site(self, start: Group, move: Group) -> Deployment:
        return reduce(self._join, move, self.plan(start).site)

    def _strain(self, site: Deployment) -> tuple[int, float]:
        network = Network.of(site)
        return excess_hops(network, self._hops), float(network.rate @ fewest_hops(network))

    def _stranded(self, site: Deployment) -> int:
        """Of the nodes that were there before."""
        if not self._base.unreachable:
            return 0
        return int(np.count_nonzero(~Network.of(site).reachable[: len(self._base.site.nodes)]))

    def _left_out(self, plan: Plan) -> int:
        return len(set(plan.unreachable) & set(self._base.unreachable))

"""Where k more batteries buy most, by cutting planes.

The prices of any plan bound the lifetime under any other batteries: no routing outlives their
priced worth over the least priced spending. A battery adds to that worth, and by its self-discharge
to that spending. So each solve rules out many placements at once, and the next to be solved is the
one that all prices so far leave most room for.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import sparse

from wsnplan.analysis.advice.replanning import plan_like
from wsnplan.analysis.advice.result import Finding, Step, gains
from wsnplan.model import energy, progress
from wsnplan.model.deployment import Deployment, Nodes
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.plan import OPTIMAL_GAP, Plan
from wsnplan.planners.outcomes import Bound
from wsnplan.solvers import integer, lp

_MOST_ROUNDS = 60
_MOST_BRANCHES = 2_000
_SCALE = 1e3  # makes a gap of 1e-6 large beside the integer solver's tolerance

Placement = tuple[int, ...]  # rows of nodes, sorted, each as often as it gets a battery


def with_energy(site: Deployment, added_j: Floats) -> Deployment:
    """As if each of those nodes' energy had been stated by hand."""
    columns = {name: column.copy() for name, column in site.nodes.columns().items()}
    columns["energy_j"] += added_j
    columns["capacity_j"] += added_j
    for row in np.flatnonzero(added_j).tolist():
        for name, value in site.nodes.superseded(row, ["energy_j"]).items():
            columns[name][row] = value
    return replace(site, nodes=Nodes(**columns), version=None, stored_at=None)


def best_batteries(base: Plan, number: int, battery_j: float, candidates: Indices) -> Finding:
    search = _Search(base, battery_j)
    order = search.one_by_one(Counter(dict.fromkeys(candidates.tolist(), number)), number)
    bound_s = max(search.lifetimes.values())
    if number > 1:
        bound_s = search.together(candidates, number)
        best = max(search.lifetimes, key=search.lifetimes.__getitem__)
        if gains(search.lifetimes[_placement(order)], search.lifetimes[best]):
            order = search.one_by_one(Counter(best), len(best))
    lifetimes = [search.lifetimes[_placement(order[:size])] for size in range(len(order) + 1)]
    needed = next(size for size, each in enumerate(lifetimes) if not gains(each, max(lifetimes)))
    solves, plan = len(search.lifetimes) - 1, search.plan(_placement(order[:needed]))
    steps = [
        Step.at(base.site, row, battery_j, seconds)
        for row, seconds in zip(order[:needed], lifetimes[1:], strict=False)
    ]
    most_s = max(bound_s, plan.lifetime_s) if np.isfinite(bound_s) else None
    return Finding(plan, tuple(steps), len(candidates), solves, most_s)


class _Search:
    """Remembers each placement's lifetime, and what its prices say of any other."""

    def __init__(self, base: Plan, battery_j: float) -> None:
        self._base, self._battery_j = base, battery_j
        self.lifetimes: dict[Placement, float] = {}
        self._leak_per_s = energy.leak_per_s(base.site)
        # At each placement's prices: a battery's worth at each node; and with none added, the
        # worth of all and the least spending.
        self._gains: dict[Placement, Floats] = {}
        self._bare: list[tuple[float, float]] = []
        self._solve(())

    def plan(self, placement: Placement) -> Plan:
        if not placement:
            return self._base
        site = self._base.site
        added_j = self._battery_j * np.bincount(placement, minlength=len(site.nodes)).astype(float)
        return plan_like(self._base, with_energy(site, added_j))

    def one_by_one(self, allowed: Counter[int], number: int) -> list[int]:
        """Each battery where it buys most, given those before it."""
        order: list[int] = []
        for _ in progress.counted("Placing batteries one by one", range(number)):
            order.append(self._best_next(order, np.array(list(+allowed))))
            allowed[order[-1]] -= 1
        return order

    def together(self, candidates: Indices, number: int) -> float:
        """Solves the placements that could be best, and gives a lifetime that none passes."""
        bound_s = np.inf
        for _ in progress.counted("Trying them together", range(_MOST_ROUNDS), at_most=True):
            placement, room_s = self._most_room(candidates, number)
            promising = gains(max(self.lifetimes.values()), room_s)
            if not promising or all(spending > 0 for _, spending in self._bare):
                bound_s = min(bound_s, max(room_s, *self.lifetimes.values()))
            if placement in self.lifetimes or not promising:
                break
            self._solve(placement)
        return bound_s

    def _best_next(self, before: list[int], rows: Indices) -> int:
        # Where gains tie, the battery of most worth wins, as in a plan's summary. Where none gains
        # alone, it is also the way on.
        held_j = self._base.site.nodes.energy_j[rows]
        worth = self._gains[_placement(before)][rows] / self._battery_j * held_j
        rows = rows[np.argsort(-worth.astype(np.float32), kind="stable")]
        chosen, untried = int(rows[0]), rows[1:]
        longest = self._solve(_placement([*before, chosen]))
        while len(untried):
            constants, table = self._cuts(longest)
            so_far = constants + table[:, before].sum(axis=1)
            bounds = (so_far[:, None] + table[:, untried]).min(axis=0)
            if bounds.max() <= longest * (1 + OPTIMAL_GAP):
                break
            row, untried = int(untried[bounds.argmax()]), np.delete(untried, bounds.argmax())
            if (seconds := self._solve(_placement([*before, row]))) > longest * (1 + OPTIMAL_GAP):
                chosen, longest = row, seconds
        return chosen

    def _most_room(self, candidates: Indices, number: int) -> tuple[Placement, float]:
        """The placement whose lowest bound is highest, and that bound."""
        longest_s = max(self.lifetimes.values())
        (constants, table), unit = self._cuts(longest_s), longest_s / _SCALE or 1.0
        table = table[:, candidates] / unit
        priced = np.flatnonzero((table > 0).any(axis=0))
        if not len(priced):
            return (), float(constants.min())
        whole = np.arange(len(priced) + 1) < len(priced)
        bounds = np.column_stack([-table[:, priced], np.ones(len(table))])
        program = lp.LinearProgram(
            cost=np.where(whole, 0.0, -1.0),
            upper=np.where(whole, number, np.inf),
            matrix=sparse.csr_array(np.vstack([bounds, whole])),
            limit=np.append(constants / unit, number),
            # Beside a harvest, a battery can leak more than it adds, so fewer may do better.
            equal=(np.arange(len(table) + 1) == len(table)) & (table >= 0).all(),
        )
        values, least = integer.solve_mixed(program, whole, _MOST_BRANCHES)
        if values is None:
            return (), np.inf
        rows = np.repeat(candidates[priced], values[:-1].astype(np.intp))
        return _placement(rows.tolist()), -least * unit

    def _cuts(self, seconds: float) -> tuple[Floats, Floats]:
        """For each solve, a constant and a gain for each node, whose sum bounds a placement.

        A placement outlasts `seconds` only if every sum does. Where the bare spending is above 0,
        the sum is also a lifetime that it cannot pass.
        """
        worth, spending = np.array(self._bare).T
        scale = np.where(spending > 0, spending, 1)
        table = np.array([*self._gains.values()]) * (1 - seconds * self._leak_per_s)
        return seconds + (worth - seconds * spending) / scale, table / scale[:, None]

    def _solve(self, placement: Placement) -> float:
        if placement not in self.lifetimes:
            plan = self.plan(placement)
            gain = Bound.of(plan).price_s_per_j * self._battery_j
            self.lifetimes[placement], self._gains[placement] = plan.lifetime_s, gain
            added = gain[list(placement)].sum(), (gain * self._leak_per_s)[list(placement)].sum()
            self._bare.append((plan.bound_s - added[0], 1 - added[1]))
        return self.lifetimes[placement]


def _placement(rows: list[int]) -> Placement:
    return tuple(sorted(rows))

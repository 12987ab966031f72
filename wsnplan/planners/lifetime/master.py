"""The restricted master problem: the lifetime LP on the few links and limits that matter.

Three things keep it small. Only the *active* links are in it. Only the *watched* batteries and
bandwidths have rows. And a node with one active link and nothing watched is *folded*: its
traffic, and whatever reaches it, runs down that link to the next *core* node, so it needs
neither a row nor a column.
"""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from wsnplan.model.errors import VerificationError
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.solvers import lp
from wsnplan.solvers.flows import Routing
from wsnplan.solvers.folding import Folding
from wsnplan.solvers.network import Network

# Makes the energy's small costs large beside the solver's tolerance, which is absolute.
_LEVEL_COST = 1e3

_Entries = tuple[Floats, Indices, Indices]  # of a matrix: values, rows and columns


@dataclass(frozen=True)
class Goal:
    """Minimise level + energy_price · (the power of all radios together).

    The level is the *drain*, the highest power over battery, which is 1 / lifetime. With
    `congestion` it is instead the highest flow over bandwidth, and batteries do not count.
    `scale` is a rough value of the level, and only sets the LP's units.
    """

    congestion: bool
    scale: float
    energy_price: float

    def lengths(self, network: Network, prices: "Prices") -> Floats:
        """What a bit on each link adds to the goal, at these prices."""
        lengths = prices.lengths(network)
        lengths += self.energy_price * network.energy
        return lengths


@dataclass(frozen=True)
class Prices:
    """The duals: what a watt at each node, and a bit a second on some links, adds to the goal."""

    node: Floats
    links: Indices
    link: Floats

    @classmethod
    def of_nodes(cls, node: Floats) -> Self:
        return cls(node, np.empty(0, np.intp), np.empty(0))

    def lengths(self, network: Network) -> Floats:
        lengths = network.lengths(self.node)
        lengths[self.links] += self.link
        return lengths


@dataclass(frozen=True)
class Answer:
    routing: Routing
    level: float
    prices: Prices
    potential: Floats  # each node's priced distance to a sink over the active links


@dataclass(frozen=True)
class Restricted:
    """The LP on a master's active links, and its units: of flow, of each row, and of the goal."""

    goal: Goal
    links: Indices
    folding: Folding
    program: lp.LinearProgram
    flow_unit: float
    row_unit: Floats
    goal_unit: float


class Master:
    """Changes between solves, and starts each one from the basis of the last."""

    def __init__(self, network: Network, tree: Indices) -> None:
        self.network = network
        self.active = np.zeros(len(network.source), bool)
        self.active[tree] = True
        self.watched_nodes = np.zeros(network.size, bool)
        self.watched_links = np.empty(0, np.intp)
        # The basis, by what the rows and columns stand for, since their numbers change.
        self._basic = self.active.copy()
        self._level_basic = False
        self._loose_balance = np.zeros(network.size, bool)
        self.tight_nodes = np.zeros(network.size, bool)
        self._tight_links = np.empty(0, np.intp)

    def on(self, network: Network) -> Self:
        """A copy, for a network with the same links."""
        other = copy.copy(self)
        vars(other).update({name: copy.copy(value) for name, value in vars(self).items()})
        other.network = network
        return other

    def watch(self, nodes: Indices, links: Indices) -> None:
        self.watched_nodes[nodes] = True
        self.watched_links = np.union1d(self.watched_links, links)

    def narrow(self, nodes: Mask, links: Indices) -> None:
        """Watches only these of the batteries and links, and those that the basis has as tight."""
        self.watched_nodes &= nodes | self.tight_nodes
        self.watched_links = np.union1d(
            np.intersect1d(self.watched_links, links), self._tight_links
        )

    def drop(self, links: Indices) -> None:
        """Deactivates those of the links that neither the basis nor a row needs."""
        self.active[np.setdiff1d(links[~self._basic[links]], self.watched_links, True)] = False

    @property
    def basic_links(self) -> Indices:
        return np.flatnonzero(self._basic)

    @property
    def branching(self) -> Mask:
        """The nodes at which the last basis is anything but one link with room to spare."""
        network = self.network
        exits = np.bincount(network.source[self._basic], minlength=network.size)
        branching = (exits != network.senders) | self._loose_balance | self.tight_nodes
        branching[network.source[self._tight_links]] = True
        return np.asarray(branching)

    def basis_for(self, links: Indices, senders: Indices, batteries: Indices) -> lp.Basis:
        """The last basis, for the LP of `whole.Rows` with a column for each link and the level."""
        full = np.append(np.isin(links, self._tight_links), False)
        rows = np.append(self._loose_balance[senders], ~self.tight_nodes[batteries])
        return lp.Basis(np.append(self._basic[links], self._level_basic) & ~full, rows, full)

    def restricted(self, goal: Goal) -> Restricted:
        network = self.network
        links = np.flatnonzero(self.active)
        pinned = self.watched_nodes | self._loose_balance
        pinned[network.source[self.watched_links]] = True
        folding = Folding(network, links, pinned)
        return Restricted(goal, links, folding, *self._program(goal, folding))

    def solve(self, goal: Goal, method: lp.Method) -> Answer:
        problem = self.restricted(goal)
        start = lp.Basis(
            np.append(self._basic[problem.folding.columns], self._level_basic),
            np.concatenate(
                [
                    self._loose_balance[problem.folding.core],
                    ~self.tight_nodes[self.watched_nodes],
                    ~np.isin(self.watched_links, self._tight_links),
                ]
            ),
        )
        solution = method(problem.program, start)
        if solution is None:
            raise VerificationError(
                "Neither GLOP nor HiGHS could solve the routing problem. Look for a battery, "
                "rate or cost that is many orders of magnitude from the others."
            )
        return self.answer(problem, solution)

    def answer(self, problem: Restricted, solution: lp.Solution) -> Answer:
        """A solution in the network's terms. The next solve starts from its basis."""
        network, goal, folding, links = self.network, problem.goal, problem.folding, problem.links
        core, watched = np.flatnonzero(folding.core), np.flatnonzero(self.watched_nodes)
        splits = [len(core), len(core) + len(watched)]
        basis = solution.basis or lp.Basis(solution.values > 0, solution.duals == 0)
        loose_balance, loose_nodes, loose_links = np.split(basis.rows, splits)
        self._basic[folding.columns], self._level_basic = basis.columns[:-1], basis.columns[-1]
        self._loose_balance[core], self.tight_nodes[watched] = loose_balance, ~loose_nodes
        self._tight_links = self.watched_links[~loose_links]

        prices, at_root = self.prices(problem, solution.duals), np.zeros(network.size)
        at_root[core] = solution.duals[: len(core)] * problem.goal_unit / problem.flow_unit
        chain = folding.chain
        lengths = prices.node[network.target[chain]] * network.receive[chain]
        lengths += goal.energy_price * network.energy[chain]
        flow = folding.unfold(np.maximum(solution.values[:-1], 0) * problem.flow_unit)
        level = float(solution.values[-1] * goal.scale)
        return Answer(Routing(links, flow), level, prices, folding.chain_sums(lengths, at_root))

    def prices(self, problem: Restricted, duals: Floats) -> Prices:
        """The duals of the limits, in the network's terms."""
        limits = np.maximum(-duals * problem.goal_unit / problem.row_unit, 0)[
            ~problem.program.equal
        ]
        node, watched = np.zeros(self.network.size), np.count_nonzero(self.watched_nodes)
        node[self.watched_nodes] = limits[:watched]
        return Prices(node, self.watched_links, limits[watched:])

    def _program(
        self, goal: Goal, folding: Folding
    ) -> tuple[lp.LinearProgram, float, Floats, float]:
        """The LP in units near 1, and those units: of flow, of each row, and of the goal.

        In raw joules and bits, solvers call flows optimal that are far from it.
        """
        network, columns = self.network, folding.columns
        flow_unit = float(network.rate.sum() / np.count_nonzero(network.rate))
        balance, supply = self._flow_balance(folding)
        drain, spent = self._energy_limits(folding)
        budget = goal.scale * network.battery[self.watched_nodes]
        bandwidth = network.bandwidth[self.watched_links]
        limited = np.searchsorted(columns, self.watched_links)
        scaled_bandwidth = bandwidth * (goal.scale if goal.congestion else 0)
        level_column = -np.concatenate([np.zeros(len(supply)), budget, scaled_bandwidth])
        limit = np.concatenate([supply, -spent, bandwidth * (not goal.congestion)])
        row_unit = np.concatenate([np.full(len(supply), flow_unit), budget, bandwidth])
        levelled, first_link = np.flatnonzero(level_column), len(supply) + len(spent)
        of_flows = np.concatenate([balance[0], drain[0], np.ones(len(limited))])
        values = np.append(of_flows * flow_unit, level_column[levelled])
        rows = np.concatenate(
            [balance[1], drain[1] + len(supply), np.arange(first_link, len(limit)), levelled]
        )
        at = np.concatenate([balance[2], drain[2], limited, np.full(len(levelled), len(columns))])
        shape = len(limit), len(columns) + 1
        matrix = sparse.csr_array((values / row_unit[rows], (rows, at)), shape)
        onward = folding.chain_sums(network.energy[folding.chain])
        joules = network.energy[columns] + onward[network.target[columns]]
        goal_unit = goal.scale / (_LEVEL_COST * np.count_nonzero(network.rate))
        cost = np.append(goal.energy_price * joules * flow_unit, goal.scale) / goal_unit
        upper = np.full(len(cost), np.inf)
        equal = np.arange(len(limit)) < len(supply)
        program = lp.LinearProgram(cost, upper, matrix, limit / row_unit, equal)
        return program, flow_unit, row_unit, goal_unit

    def _flow_balance(self, folding: Folding) -> tuple[_Entries, Floats]:
        """Hou and Shi, equation 4: a core node sends what it makes and receives."""
        ones = np.ones(len(folding.columns))
        return _rows(folding, folding.core, ones, -ones), folding.carried[folding.core]

    def _energy_limits(self, folding: Folding) -> tuple[_Entries, Floats]:
        """Hou and Shi, equation 5: a watched node's power, by column and whatever they do."""
        network, arrivals = self.network, folding.arrivals
        heard = folding.carried[network.source[arrivals]] * network.receive[arrivals]
        spent = network.floor_w + np.bincount(network.target[arrivals], heard, network.size)
        send, receive = network.send[folding.columns], network.receive[folding.last_link]
        return _rows(folding, self.watched_nodes, send, receive), spent[self.watched_nodes]


def _rows(folding: Folding, nodes: Mask, at_start: Floats, at_end: Floats) -> _Entries:
    """A row for each of the nodes, with an entry where a column starts or ends at it."""
    network, size = folding.network, len(folding.columns)
    ends = np.concatenate([network.source[folding.columns], network.target[folding.last_link]])
    kept = np.flatnonzero(nodes[ends])
    rows = np.cumsum(nodes)[ends[kept]] - 1
    return np.concatenate([at_start, at_end])[kept], rows, kept % max(size, 1)

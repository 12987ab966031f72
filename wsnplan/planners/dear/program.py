"""The restricted flow of section III-B as a linear program, and the prices that its duals are."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wsnplan.model.errors import VerificationError
from wsnplan.model.fields import Floats, Indices
from wsnplan.planners.dear.expansion import Expansion
from wsnplan.planners.dear.request import Grid, Request
from wsnplan.solvers import lp
from wsnplan.solvers.integer import solve_whole

SHORTFALL = 1e-8  # the part of a request that a solver's rounding may leave out
_NOISE = 1e-12
HURRYING = "Making the packets arrive sooner, for the same energy"
_PIVOTS_TO_HURRY = 0.4  # for forecasts: about so many for each column


@dataclass(frozen=True)
class Prices:
    """Of a packet on each link, a joule at each node, and a packet in some (link, slot) pairs."""

    limit: Floats
    battery: Floats
    link: Indices
    slot: Indices
    bandwidth: Floats

    @classmethod
    def none(cls, request: Request) -> "Prices":
        nowhere = np.empty(0, np.intp)
        limit, battery = np.zeros(len(request.link_limit)), np.zeros(request.network.size)
        return cls(limit, battery, nowhere, nowhere, np.empty(0))

    def lengths(self, request: Request) -> Floats:
        """What a packet pays on each link, in any slot."""
        source, target = request.network.source, request.network.target
        paid = self.battery[source] * request.send_j + self.battery[target] * request.receive_j
        return self.limit + paid

    def worth(self, request: Request, grid: Grid) -> float:
        """The most that a schedule within all the limits can pay."""
        priced = self.battery > 0
        return float(
            self.limit @ request.link_limit
            + self.battery[priced] @ request.network.battery[priced]
            + self.bandwidth @ grid.capacity[self.link]
        )


@dataclass(frozen=True)
class Vertex:
    """A basis by the names of its columns and rows, so that a larger program can start from it."""

    basic: Indices
    full: Indices
    tight: Indices


@dataclass(frozen=True)
class Flow:
    """The packets on each arc. `marginal` is what the program would pay to deliver one more."""

    graph: Expansion
    packets: Floats
    prices: Prices
    marginal: float
    vertex: Vertex | None = None

    @property
    def sent(self) -> Floats:
        return self.packets[: len(self.graph.link)]

    @property
    def delivered(self) -> float:
        return float(self.sent[self.graph.delivers].sum())

    @property
    def complete(self) -> bool:
        return self.delivered >= self.graph.request.packets * (1 - SHORTFALL)

    @property
    def totals(self) -> Floats:
        """The packets on each link of the network."""
        links = len(self.graph.request.link_limit)
        return np.bincount(self.graph.link, self.sent, links).astype(float)

    @property
    def energy_j(self) -> float:
        return float(self.sent @ self.graph.request.joules[self.graph.link])


class Program:
    """Equations 3.2 to 3.6, in parts of the request. The last column is what is left undelivered.

    A battery pays for receiving as well as for sending. Rows that cannot bind are left out.
    """

    def __init__(self, graph: Expansion) -> None:
        self.graph, request = graph, graph.request
        network, link, packets = request.network, graph.link, request.packets
        arcs, sends = np.arange(len(graph.tail)), np.arange(len(link))
        self._limited = graph.links[request.link_limit[graph.links] < packets]
        ends = np.append(network.source[link], network.target[link])
        joules = np.append(request.send_j[link], request.receive_j[link])
        dearest = np.zeros(network.size)
        np.maximum.at(dearest, ends, joules)
        self._weak = np.flatnonzero(network.battery < 2 * packets * dearest)
        self._dearest = dearest[self._weak]
        relays = np.flatnonzero(~graph.at_sink)
        self._start = int(np.searchsorted(relays, graph.start))

        rows, entries = 0, []
        for kept, count, key, column, value in (
            (
                relays,
                len(graph.node),
                np.concatenate([graph.tail, graph.head, [graph.start]]),
                np.concatenate([arcs, arcs, [len(arcs)]]),
                np.repeat([1.0, -1.0, 1.0], [len(arcs), len(arcs), 1]),
            ),
            (self._limited, len(request.link_limit), link, sends, np.ones(len(link))),
            (
                self._weak,
                network.size,
                ends,
                np.tile(sends, 2),
                joules / np.where(dearest > 0, dearest, 1)[ends],
            ),
        ):
            row = np.full(count, -1)
            row[kept] = rows + np.arange(len(kept))
            here = (row[key] >= 0) & (value != 0)
            entries.append((value[here], row[key[here]], column[here]))
            rows += len(kept)
        value, row, column = map(np.concatenate, zip(*entries, strict=True))
        upper = np.full(len(arcs) + 1, np.inf)
        capacity = graph.grid.capacity[link] / packets
        upper[sends] = np.where(capacity < 1, capacity, np.inf)
        limit = [
            np.arange(len(relays)) == self._start,
            request.link_limit[self._limited] / packets,
            network.battery[self._weak] / self._dearest / packets,
        ]
        vertices, links = graph.time * network.size + graph.node, len(request.link_limit)
        waits = vertices[graph.tail[len(link) :]]
        self._columns = np.concatenate([graph.slot * links + link, -2 - waits, [-1]])
        self._rows = np.concatenate([vertices[relays], -1 - self._limited, -1 - links - self._weak])
        self._program = lp.LinearProgram(
            np.zeros(len(upper)),
            upper,
            sparse.csr_array((value, (row, column)), (rows, len(upper))),
            np.concatenate(limit),
            np.arange(rows) < len(relays),
        )

    def solve(self, link_cost: Floats, penalty: float, unit: float, start: Flow | None) -> Flow:
        """The least cost, when a packet left out costs `penalty`. Costs are of about `unit`."""
        cost = self._costs(link_cost[self.graph.link] / unit, penalty / unit)
        program = replace(self._program, cost=cost)
        if (solution := lp.solve_quickly(program, self._basis(start))) is None:
            raise VerificationError(
                "No solver could finish the schedule's program. Try another --slot-s, and report "
                "it if this repeats."
            )
        graph, request, duals = self.graph, self.graph.request, solution.duals
        saving = (program.matrix.T @ duals - cost)[: len(graph.link)]
        full = np.flatnonzero((saving > _NOISE) & np.isfinite(program.upper[: len(saving)]))
        slack = -duals[~program.equal]
        on_links, on_nodes = np.split(np.where(slack > _NOISE, slack, 0), [len(self._limited)])
        limit, battery = np.zeros(len(request.link_limit)), np.zeros(request.network.size)
        limit[self._limited], battery[self._weak] = on_links * unit, on_nodes * unit / self._dearest
        prices = Prices(limit, battery, graph.link[full], graph.slot[full], saving[full] * unit)
        packets = solution.values[:-1].clip(0) * request.packets
        vertex = None
        if (basis := solution.basis) is not None:
            at_upper = ~basis.columns & (solution.values > 0)
            columns = self._columns
            vertex = Vertex(columns[basis.columns], columns[at_upper], self._rows[~basis.rows])
        return Flow(graph, packets, prices, float(duals[self._start]) * unit, vertex)

    def _basis(self, start: Flow | None) -> lp.Basis | None:
        if start is None or (vertex := start.vertex) is None:
            return None
        return lp.Basis(
            np.isin(self._columns, vertex.basic),
            ~np.isin(self._rows, vertex.tight),
            np.isin(self._columns, vertex.full),
        )

    def hurried(self, flow: Flow) -> Flow:
        """Among the flows that spend no more than this one, one whose packets arrive soonest."""
        request = self.graph.request
        if (basis := self._basis(flow)) is not None:
            basis = replace(basis, rows=np.append(basis.rows, True))
        with lp.telling(HURRYING, _PIVOTS_TO_HURRY):
            solution = lp.solve_quickly(self._soonest(flow.energy_j), basis)
        if solution is None:  # the energy's row leaves no room at all for rounding
            return flow
        packets = solution.values[:-1].clip(0) * request.packets
        return replace(flow, graph=self.graph, packets=packets)

    def in_whole_packets(self, like: Flow, seconds: float) -> tuple[Flow | None, bool]:
        """The integer program's best flow, with the prices of `like`; and whether it is settled."""
        graph, request = self.graph, self.graph.request
        cost = self._costs(request.joules[graph.link] / request.unit_j, 0)
        cheapest = replace(self._program, cost=cost, upper=np.append(self._program.upper[:-1], 0))
        packets, settled = solve_whole(cheapest, request.packets, seconds)
        if packets is None:
            return None, settled
        flow = replace(like, graph=graph, packets=packets[:-1])
        sooner, _ = solve_whole(self._soonest(flow.energy_j), request.packets, seconds / 10)
        return (flow if sooner is None else replace(flow, packets=sooner[:-1])), settled

    def _soonest(self, energy_j: float) -> lp.LinearProgram:
        graph, request, program = self.graph, self.graph.request, self._program
        lateness, leaving = np.array([graph.arrival + 1, graph.slot + 1]) / (graph.grid.last + 1)
        spending = self._costs(request.joules[graph.link] / request.unit_j, 0)
        return lp.LinearProgram(
            self._costs(np.where(graph.delivers, lateness + lateness**2, leaving / 1000), 0),
            np.append(program.upper[:-1], 0),
            sparse.vstack([program.matrix, sparse.csr_array(spending[None])], format="csr"),
            np.append(program.limit, energy_j / request.unit_j / request.packets),
            np.append(program.equal, False),
        )

    def _costs(self, of_sends: Floats, of_shortfall: float) -> Floats:
        cost = np.zeros(len(self._program.cost))
        cost[: len(of_sends)], cost[-1] = of_sends, of_shortfall
        return cost

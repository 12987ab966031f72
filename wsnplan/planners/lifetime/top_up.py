"""The least energy to add to the batteries so that some routing lasts a given time.

It is the lifetime LP with the time fixed, and a column at each battery for what it lacks. Links
enter by their reduced costs, starting from those of a routing that fits the bandwidths. A joule
that is added leaks like the others, so only a part of it is there to spend. Under a hop limit
the columns are whole paths, and those that enter are the cheapest within the limit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wsnplan.model import energy, progress, units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.plan import LinkPrices, Plan
from wsnplan.model.words import listed
from wsnplan.planners import outcomes, tdma
from wsnplan.planners.lifetime.whole import Rows
from wsnplan.solvers import flows, lp, paths
from wsnplan.solvers.labels import Labels
from wsnplan.solvers.network import Network

_TIE = 1e-10  # the price of a joule that no battery lacks, which keeps routes from wandering
_NOISE = 1e-9
_LINKS_A_NODE = 3
_COST = 1e3  # makes the costs large beside the solver's tolerance, which is absolute


@dataclass(frozen=True)
class TopUp:
    """Joules for each node, and the proof: prices of a joule spent, and tolls in joules."""

    added_j: Floats
    prices: Floats
    tolls: LinkPrices


def top_ups(plan: Plan, seconds: float) -> Iterator[TopUp]:
    """The answer of each solver in turn, the quickest first. `plan` is any feasible one."""
    network = Network.of(plan.site)
    used = plan.flows.source * network.size + plan.flows.target
    active = np.isin(network.source * network.size + network.target, used)
    for method in (lp.solve_quickly, lp.solve_carefully, lp.solve_with_highs):
        if "max_hops" in plan.options and plan.paths:
            found = _search_paths(network, plan, seconds, method)
        else:
            found = _search(Rows(network, seconds), seconds, active, method)
        if found:
            yield found
    if (leaky := np.isfinite(network.battery) & (_useful_part(network, seconds) == 0)).any():
        raise InputError(
            f"No added energy was found that lasts {units.duration(seconds)}: at "
            f"{listed(plan.site.nodes.id[leaky])}, self-discharge empties a battery of any size "
            "sooner. Choose a shorter target, or cells that leak less."
        )


def _useful_part(network: Network, seconds: float) -> Floats:
    """Of a joule added at each node, what self-discharge leaves to spend in that time."""
    leaked = seconds * energy.leak_per_s(network.site)
    return np.asarray(np.maximum(np.ones(network.size) - leaked, 0))


def _search(rows: Rows, seconds: float, active: Mask, method: lp.Method) -> TopUp | None:
    network, size = rows.network, len(rows.network.source)
    hop_j = float(np.median(network.energy[active]))
    upper = network.bandwidth / rows.flow_unit
    lacking = sparse.eye_array(len(rows.nodes), format="csr")[:, ~rows.is_balance]
    useful = _useful_part(network, seconds)
    watts = rows.flow_unit * hop_j * useful[rows.batteries]
    lacking = lacking @ sparse.diags_array(-watts / rows.budget_w)
    ones, extra = np.ones(len(rows.batteries)), size + np.arange(len(rows.batteries))
    basic, full, loose = np.zeros(size + len(ones), bool), np.zeros(size + len(ones), bool), None
    told = progress.Closing("Finding the least energy", 0.5)
    while True:
        links = np.flatnonzero(active)
        program = lp.LinearProgram(
            np.append(_TIE * network.energy[links] / hop_j, ones),
            np.append(upper[links], np.inf * ones),
            sparse.hstack([rows.of_links(links), lacking], "csr"),
            rows.limit + ~rows.is_balance,
            rows.is_balance,
        )
        columns = np.append(links, extra)
        start = None if loose is None else lp.Basis(basic[columns], loose, full[columns])
        if (solution := method(program, start)) is None:
            if useful[rows.batteries].all() or active.all():
                return None
            active[:], loose = (
                True,
                None,
            )  # other links may lead round those that energy cannot help
            continue
        full[columns] = solution.values >= program.upper
        if solution.basis is not None:
            basic[columns], loose = solution.basis.columns, solution.basis.rows

        prices = rows.node_prices(solution.duals) * rows.flow_unit * hop_j
        prices /= np.maximum(prices * useful, 1)
        potential = np.zeros(network.size)
        potential[rows.senders] = solution.duals[rows.is_balance] * hop_j
        lengths = network.lengths(prices) + _TIE * network.energy
        slack = network.slack(lengths, potential)
        tolled = np.flatnonzero(full[:size] & (slack < 0))
        lengths[tolled] -= slack[tolled]
        tree = network.shortest_tree(lengths)
        noise = _NOISE * np.abs(potential) + 10 * _TIE * hop_j
        better = np.flatnonzero(~active & (slack < -noise[network.source]))
        if not len(better):
            flow = np.maximum(solution.values[: len(links)], 0) * rows.flow_unit
            routing = flows.cleaned(network, flows.Routing(links, flow), tree)
            return _answer(network, routing, seconds, prices, tolled, -slack[tolled])
        told.tell(len(better))
        active[network.best_of_each(better, slack[better], _LINKS_A_NODE)] = True
        active[tree.links] = True


def _search_paths(network: Network, plan: Plan, seconds: float, method: lp.Method) -> TopUp | None:
    """Each column is a share of a source's data on one path, or what a battery lacks."""
    sources, known = tdma.sources(network), dict.fromkeys(_keys(network, plan))
    batteries = np.flatnonzero(np.isfinite(network.battery))
    narrow = np.flatnonzero(network.bandwidth < network.rate.sum())
    limits = np.append(batteries, network.size + narrow)
    flowing = network.power_w(outcomes.links_of(network, plan.flows), plan.flows.rate_bps)
    unit_w = float(np.abs(flowing[batteries]).max())
    scale = np.append(np.full(len(batteries), unit_w), network.bandwidth[narrow])
    spare_w = (network.battery / seconds - network.floor_w)[batteries]
    room = np.append(spare_w, network.bandwidth[narrow]) / scale
    useful = _useful_part(network, seconds)
    dearness = 1 / np.maximum(useful[batteries], 1e-4)
    lacking = sparse.eye_array(len(sources) + len(limits), len(batteries), k=-len(sources))
    told = progress.Closing("Finding the least energy", 0.5)
    while True:
        ways = paths.Paths.of(network, known)
        rate, width = network.rate[ways.source], len(known)
        shares = (np.ones(width), (np.searchsorted(sources, ways.source), np.arange(width)))
        loads = sparse.diags_array(1 / scale) @ (ways.loads()[:, limits] * rate[:, None]).T
        program = lp.LinearProgram(
            _COST * np.append(_TIE * rate * ways.sums(network.energy) / unit_w, dearness),
            np.full(width + len(batteries), np.inf),
            sparse.hstack([sparse.vstack([sparse.csr_array(shares), loads]), -lacking], "csr"),
            np.append(np.ones(len(sources)), room),
            np.arange(len(sources) + len(limits)) < len(sources),
        )
        if (solution := method(program, None)) is None:
            return None
        duals = np.maximum(-solution.duals[len(sources) :], 0) * unit_w / scale / _COST
        prices, tolls = np.zeros(network.size), duals[len(batteries) :]
        prices[batteries] = duals[: len(batteries)]
        lengths = network.lengths(prices) + _TIE * network.energy
        lengths[narrow] += tolls
        labels = Labels.of(network, lengths, plan.options["max_hops"])
        paid = solution.duals[: len(sources)] * unit_w / _COST / network.rate[sources]
        noise = _NOISE * np.abs(paid) + 10 * _TIE * np.median(network.energy)
        cheaper = paths.keys(labels.paths(sources[labels.cost[-1, sources] < paid - noise]))
        if all(key in known for key in cheaper):
            share = np.maximum(solution.values[:width], 0)
            flow = ways.flow(rate * share / np.bincount(ways.source, share)[ways.source])
            routing = flows.Routing(np.flatnonzero(flow), flow[flow > 0])
            return _answer(network, routing, seconds, prices, narrow[tolls > 0], tolls[tolls > 0])
        told.tell(len(cheaper))
        known |= dict.fromkeys(cheaper)


def _keys(network: Network, plan: Plan) -> list[bytes]:
    """The plan's own paths, which keep the hop limit and fit the bandwidths."""
    ends = network.target * network.size + network.source
    ways = (np.array([plan.site.nodes.index[name] for name in way.nodes]) for way in plan.paths)
    links = (np.searchsorted(ends, way[1:] * network.size + way[:-1]) for way in ways)
    return [paths.keys(each[None])[0] for each in links]


def _answer(
    network: Network,
    routing: flows.Routing,
    seconds: float,
    prices: Floats,
    tolled: Indices,
    tolls: Floats,
) -> TopUp:
    lack = seconds * network.power_w(routing.links, routing.flow) - network.battery
    useful = _useful_part(network, seconds)
    short = (lack > 10 * _NOISE * network.battery) & (useful > 0)
    return TopUp(
        np.divide(lack, useful, out=np.zeros(len(lack)), where=short),
        prices,
        LinkPrices(network.source[tolled], network.target[tolled], tolls),
    )

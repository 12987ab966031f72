"""Builds the `Plan` for a schedule, or for a request that has none."""

import math
from collections import defaultdict

import numpy as np

from wsnplan.model.details import TransferDetails
from wsnplan.model.fields import Floats
from wsnplan.model.plan import Flows, Plan
from wsnplan.model.plan_parts import Figure, Path, Transmission
from wsnplan.planners import outcomes
from wsnplan.planners.dear.paths import Schedule, by_path, store_and_forward_s
from wsnplan.planners.dear.program import Prices
from wsnplan.planners.dear.request import Request


def scheduled(schedule: Schedule) -> Plan:
    """A feasible plan, still without its bound. It says nothing of lifetimes."""
    request, grid, found = schedule.request, schedule.grid, schedule.journeys
    network, ids = request.network, request.network.site.nodes.id
    scale = request.packets / sum(journey.packets for journey in found)
    sent: dict[tuple[int, int], float] = defaultdict(float)
    arriving: dict[float, float] = defaultdict(float)
    ends: dict[tuple[int, ...], float] = defaultdict(float)
    totals = np.zeros(len(request.link_limit))
    for journey in found:
        packets = journey.packets * scale
        for step in zip(journey.slots, journey.links, strict=True):
            sent[step] += packets
        totals[list(journey.links)] += packets
        arrival_s = _tidy(schedule.arrival_s(journey))
        arriving[arrival_s] += packets
        ends[journey.links] = max(ends[journey.links], arrival_s)
    paths = [
        Path(
            (ids[request.source], *ids[network.target[list(links)]]),
            ends[links],
            packets=_tidy(packets * scale),
            store_and_forward_s=_tidy(store_and_forward_s(request, links, packets * scale)),
        )
        for links, packets in by_path(found).items()
    ]
    spent = np.bincount(network.source, totals * request.send_j, network.size)
    spent += np.bincount(network.target, totals * request.receive_j, network.size)
    delay_s = max(arriving)
    return Plan(
        network.site,
        "",
        "feasible",
        math.inf,
        math.inf,
        outcomes.unreachable(network),
        _flows(request, totals, delay_s),
        paths=tuple(sorted(paths, key=lambda p: (-(p.packets or 0), p.delay_s, p.nodes))),
        schedule=tuple(
            Transmission(ids[network.source[link]], ids[network.target[link]], slot, _tidy(packets))
            for (slot, link), packets in sorted(sent.items())
        ),
        figures=TransferDetails(
            slot_s=grid.slot_s,
            delay_s=delay_s,
            differential_delay_s=_tidy(delay_s - min(ends.values())),
            buffer_packets=_tidy(sum(arriving[time] for time in arriving if time < delay_s)),
            worst_loss_packets=_tidy(totals.max()),
            energy_j=_tidy(spent.sum()),
            spent_j={ids[row]: _tidy(spent[row]) for row in np.flatnonzero(spent)},
        ).figures(),
    )


def refused(request: Request, reason: str, **figures: Figure) -> Plan:
    return outcomes.infeasible("", request.network, reason, figures=figures)


def proof(request: Request, prices: Prices) -> tuple[float, ...]:
    """Four numbers for each price: two rows of the nodes, a slot, and the price.

    A link's limit has the slot -1, and a battery has that for its second node as well.
    """
    source, target = request.network.source, request.network.target
    limited, weak = np.flatnonzero(prices.limit), np.flatnonzero(prices.battery)
    tables = (
        (weak, -1, -1, prices.battery[weak]),
        (source[limited], target[limited], -1, prices.limit[limited]),
        (source[prices.link], target[prices.link], prices.slot, prices.bandwidth),
    )
    rows = [np.column_stack(np.broadcast_arrays(*table)) for table in tables]
    return tuple(np.concatenate(rows).ravel().tolist())


def _flows(request: Request, totals: Floats, delay_s: float) -> Flows:
    """Each link's mean rate over the whole transfer."""
    network, used = request.network, np.flatnonzero(totals)
    used = used[np.lexsort([network.target[used], network.source[used]])]
    source, packets = network.source[used], totals[used]
    rate_bps = packets * network.site.radio.packet_bits / delay_s
    share = packets / np.bincount(source, packets)[source]
    return Flows(source, network.target[used], rate_bps, share)


def _tidy(number: float) -> float:
    """8.4 for 8.399999999999999."""
    return float(f"{number:.12g}")

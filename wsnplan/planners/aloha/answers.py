"""Builds the `Plan` for a routing under ALOHA, or for traffic that does not fit."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from wsnplan.model import energy
from wsnplan.model.details import AlohaDetails
from wsnplan.model.plan import Flows, Overload, Plan, Predictions
from wsnplan.model.plan_parts import Path
from wsnplan.model.units import percent, with_prefix
from wsnplan.model.words import listed, named
from wsnplan.planners import outcomes
from wsnplan.planners.aloha.channel import Channel
from wsnplan.planners.aloha.exact import Jam, Proof, tolls
from wsnplan.solvers.flows import Routing

NAME = "aloha"


def routed(channel: Channel, routing: Routing, proof: Proof) -> Plan:
    site, bound = channel.site, proof.bound
    nodes, load = np.flatnonzero(channel.radio_links.reachable), channel.load(routing)
    power = channel.power_w(load)[nodes]
    lifetimes = energy.lifetimes_s(channel.battery[nodes], power)
    lifetime = float(lifetimes.min())
    return Plan(
        site=site,
        planner=NAME,
        status=bound.status(lifetime),
        lifetime_s=lifetime,
        bound_s=max(bound.seconds, lifetime),
        unreachable=outcomes.unreachable(channel.radio_links),
        flows=_flows(channel, routing),
        predictions=Predictions(nodes, power, lifetimes, bound.price_s_per_j[nodes]),
        link_prices=bound.links,
        paths=_event_paths(channel, routing),
        figures=AlohaDetails(
            peak_throughput=load[nodes].max() / site.radio.bitrate_bps,
            cut=tuple(proof.weight[: len(site.nodes)]),
        ).figures(),
    )


def jammed(channel: Channel, jam: Jam) -> Plan:
    """The infeasible plan when no routing fits."""
    site, cut, network = channel.site, jam.cut, channel.network
    ids, bitrate, limits = site.nodes.id, site.radio.bitrate_bps, []
    if len(cut.nodes):
        limits.append(f"{named('node', ids[cut.nodes], most=6)} can send ({_half(channel)})")
    if len(cut.links):
        links = [f"{ids[network.source[k]]} → {ids[network.target[k]]}" for k in cut.links]
        limits.append(f"the {named('link', links, most=4)} can carry")
    remedy = "or add a sink or bandwidth"
    if site.links is None or np.isnan(site.links.bandwidth_bps).all():
        digit = 10.0 ** (math.floor(math.log10(bitrate / jam.share)) - 2)
        enough = math.ceil(bitrate / jam.share / digit) * digit
        remedy = f"or at a bitrate_bps of {with_prefix(enough, 'b/s')}"
    reason = (
        f"In any routing, the traffic is more than {', and than '.join(limits)}. "
        f"It would fit at {_at_most(jam.share)} of its rates, {remedy}."
    )
    figures = {"fitting_share": jam.share, "cut": tuple(cut.weight[: len(ids)])}
    prices = tolls(channel, cut, 1.0)
    return outcomes.infeasible(
        NAME, channel.radio_links, reason, link_prices=prices, figures=figures
    )


def overloaded(channel: Channel, routing: Routing) -> Plan:
    """The infeasible plan when this one routing does not fit."""
    network, ids = channel.network, channel.site.nodes.id
    load, congestion = channel.load(routing), routing.congestion(network)
    row, k = int(np.argmax(load / channel.most_bps)), int(congestion.argmax())
    ends: tuple[tuple[int, int], ...] = ()
    needed, most = float(load[row]), float(channel.most_bps[row])
    if congestion[k] > needed / most:
        link = routing.links[k]
        ends = ((int(network.source[link]), int(network.target[link])),)
        needed, most = float(routing.flow[k]), float(network.bandwidth[link])
        name = " → ".join(ids[list(ends[0])])
        place = f"over the link {name}, which can carry {with_prefix(most, 'b/s')}"
    else:
        place = f"from node {listed([ids[row]])} ({_half(channel)})"
    reason = (
        f"The shortest paths send {with_prefix(needed, 'b/s')} {place}. They would fit at "
        f"{_at_most(most / needed)} of the rates; --method exact fits all of the traffic."
    )
    overload, paths = (
        Overload(ends, needed, _flows(channel, routing)),
        _event_paths(channel, routing),
    )
    return outcomes.infeasible(NAME, channel.radio_links, reason, overload=overload, paths=paths)


def _half(channel: Channel) -> str:
    most = with_prefix(channel.site.radio.bitrate_bps / 2, "b/s")
    return f"a node's limit is {most}, half the bitrate"


def _at_most(share: float) -> str:
    return percent(math.floor(1000 * share + 1e-9) / 1000 or share)


def _flows(channel: Channel, routing: Routing) -> Flows:
    network = channel.network
    source, target = network.source[routing.links], network.target[routing.links]
    order = np.lexsort([target, source])[: np.sum(source < len(channel.site.nodes))]
    return Flows(source[order], target[order], routing.flow[order], routing.shares(network)[order])


def _event_paths(channel: Channel, routing: Routing) -> tuple[Path, ...]:
    """The x of problem SUB2-2: each event's traffic on whole paths, widest first."""
    site, network, size = channel.site, channel.network, len(channel.site.nodes)
    if not site.events:
        return ()
    source, target = network.source[routing.links], network.target[routing.links]
    spare: dict[int, dict[int, float]] = defaultdict(dict)
    for start, end, rate in zip(source.tolist(), target.tolist(), routing.flow, strict=True):
        # A little to spare on the radio links, so that rounding splits no path in two.
        spare[start][end] = float(rate) * (1 + 1e-10 * (start < size))
    links = site.link_table
    keys, paths = links.source * size + links.target, []
    for number, event in enumerate(site.events):
        for sensor, left in sorted(spare[size + number].items(), key=lambda part: -part[1]):
            while left > 0:
                rows = [sensor]
                while onward := spare[rows[-1]]:
                    rows.append(max(onward, key=onward.__getitem__))
                hops = list(pairwise(rows))
                rate = min([left, *(spare[i][j] for i, j in hops)]) or left
                for i, j in hops:
                    spare[i][j] = max(spare[i][j] - rate, 0)
                left -= rate
                used = np.searchsorted(keys, [i * size + j for i, j in hops])
                delay = 0.0 if site.all_pairs else float(links.delay_s[used].sum())
                paths.append(Path(tuple(site.nodes.id[rows]), delay, rate, event=event.id))
    return tuple(paths)

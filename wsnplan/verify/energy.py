"""The checker's one energy model, read afresh from the deployment.

It shares no arithmetic with the planners' `wsnplan.model.energy`, which states the formulas.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.plan import Flows, LinkPrices, Plan
from wsnplan.model.radio import Radio
from wsnplan.verify.terms import (
    ROUNDING,
    YEAR_S,
    close,
    included,
    link_name,
    link_rows,
    node_name,
    require,
    require_all,
)

_PAPERS_FIGURES = (
    "tx_j_per_bit rx_j_per_bit amp_j_per_bit path_loss beam_deg sense_j_per_bit idle_w listen_w "
    "bitrate_bps packet_bits range_m"
)
_ALL = slice(None)
Rows = Indices | slice | int


class Costs(NamedTuple):
    """Joules at each end for a delivered bit, and the bandwidth."""

    sender: Floats
    receiver: Floats
    bandwidth: Floats


def costs(site: Deployment, source: Indices, target: Indices) -> Costs:
    """The costs of the links with these ends, which must exist."""
    size = len(site.nodes)
    inside = (source >= 0) & (source < size) & (target >= 0) & (target < size)
    require(inside.all(), "a link ends outside the deployment")
    if not site.all_pairs:
        rows = link_rows(site, source, target)
        require_all(
            successes(site, rows) > 0,
            lambda k: f"no ACK comes back over {link_name(site, source[k], target[k])}",
        )
        return listed_costs(site, rows)
    require_all(source != target, lambda k: f"{node_name(site, source[k])} sends to itself")
    each = np.ones(len(source))
    return Costs(
        attempt_j(site, source, target),
        each * hearing_j(site, source, target),
        each * site.radio_values("bitrate_bps", source),
    )


def listed_costs(site: Deployment, rows: Indices | slice) -> Costs:
    """A link whose ACK never comes back is costed as a perfect one; `usable` rules it out."""
    links = site.link_table
    source, target, bandwidth = links.source[rows], links.target[rows], links.bandwidth_bps[rows]
    success = successes(site, rows)
    success = np.where(success > 0, success, 1)
    return Costs(
        attempt_j(site, source, target, links.tx_j_per_bit[rows]) / success,
        hearing_j(site, source, target) / success,
        np.where(bandwidth > 0, bandwidth, site.radio_values("bitrate_bps", source)),
    )


def successes(site: Deployment, rows: Indices | slice) -> Floats:
    """The probability that an attempt over each of these links is the packet's last."""
    links = site.link_table
    waits = site.radio_values("acknowledged", links.source[rows]) > 0
    there = links.reliability[rows]
    return np.where(waits, there * answers(site, rows), there) if np.any(waits) else there


def answers(site: Deployment, rows: Indices | slice) -> Floats:
    """The probability that the ACK of each of these links comes back."""
    links, size = site.link_table, len(site.nodes)
    stated, there = links.ack_reliability[rows], links.reliability[rows]
    if not len(there):
        return there
    matrix = sparse.csr_array((links.reliability, (links.source, links.target)), (size, size))
    back = matrix[links.target[rows], links.source[rows]]
    return np.where(stated >= 0, stated, np.where(back > 0, back, there))


def attempt_j(site: Deployment, source: Rows, target: Rows, own: Floats | None = None) -> Floats:
    """What the sender spends on a bit, once. `own` has the links' own costs of a bit, or NaN."""
    x, y, z = site.nodes.position_m.T

    def of(name: str) -> Any:
        return site.radio_values(name, source)

    joules = np.zeros(np.broadcast_shapes(x[source].shape, x[target].shape)) + of("tx_j_per_bit")
    if np.any(amplifier := of("amp_j_per_bit")):
        east, north, up = x[source] - x[target], y[source] - y[target], z[source] - z[target]
        reach = (east * east + north * north + up * up) ** (of("path_loss") / 2)
        np.add(joules, amplifier * of("beam_deg") / 360 * reach, out=joules, where=amplifier > 0)
    if own is not None:
        joules = np.where(own >= 0, own, joules)
    joules += of("tx_j_per_packet") / of("packet_bits")
    return np.asarray(joules)


def hearing_j(site: Deployment, source: Rows, target: Rows) -> Any:
    """What the receiver spends on a bit, once. The packet's size is the sender's."""
    bits = site.radio_values("packet_bits", source)
    packet_j = site.radio_values("rx_j_per_bit", target) * bits
    return (packet_j + site.radio_values("rx_j_per_packet", target)) / bits


def usable(site: Deployment) -> Mask:
    """The listed links that may carry data: none out of a sink, into a leaf, or with no ACK."""
    links = site.link_table
    barred = site.nodes.is_sink[links.source] | site.nodes.is_leaf[links.target]
    return ~barred & (successes(site, _ALL) > 0)


def usable_ends(site: Deployment) -> tuple[Indices, Indices]:
    """Of the usable links, listed or not, sorted by source and then by target."""
    nodes, links = site.nodes, site.link_table
    if not site.all_pairs:
        return links.source[rows := usable(site)], links.target[rows]
    pairs = np.outer(~nodes.is_sink, ~nodes.is_leaf) & ~np.eye(len(nodes), dtype=bool)
    source, target = np.nonzero(pairs)
    return source, target


def priced_lengths(site: Deployment, price: Floats, tolled: LinkPrices, toll: Floats) -> Floats:
    """What a bit pays on each listed link, at these prices and tolls. Infinite if unusable."""
    links, cost = site.link_table, listed_costs(site, _ALL)
    length = price[links.source] * cost.sender + price[links.target] * cost.receiver
    np.add.at(length, link_rows(site, tolled.source, tolled.target), toll)
    return np.where(usable(site), length, np.inf)


def standing_parts(site: Deployment) -> dict[str, Floats]:
    """What each node draws or harvests whatever the routing, by cause."""
    nodes, (radios, number) = site.nodes, site.hardware
    parts = {
        name: np.zeros(len(nodes)) for name in ("upkeep", "sleep", "sensing", "self_discharge")
    }
    for index, radio in enumerate(radios):
        own = number == index
        parts["upkeep"][own] = radio.upkeep_w
        if radio.leaf_upkeep_w is not None:
            parts["upkeep"][own & nodes.is_leaf] = radio.leaf_upkeep_w
        parts["sleep"][own] = radio.idle_w
        parts["sensing"][own] = nodes.rate_bps[own] * radio.sense_j_per_bit
        own &= nodes.on_battery
        parts["self_discharge"][own] = nodes.energy_j[own] * radio.self_discharge_per_year / YEAR_S
    return parts | {"harvest": nodes.harvest_w}


def slot_parts(site: Deployment) -> dict[str, Floats]:
    """Each node's joules for each kind of TSCH slot, a packet's payload apart."""
    radios, number = site.hardware
    table = []
    for radio in radios:
        stated = [radio.slot_tx_j, radio.slot_rx_j, radio.slot_idle_j]
        stated += [radio.beacon_tx_j, radio.beacon_rx_j]
        send = radio.tx_j_per_packet if radio.slot_tx_j is None else radio.slot_tx_j
        idle = radio.listen_w * 0.0022 if radio.slot_idle_j is None else radio.slot_idle_j
        beacons = send + 280 * radio.tx_j_per_bit, idle + 280 * radio.rx_j_per_bit  # 35 bytes
        usual = send, radio.rx_j_per_packet, idle, *beacons
        table.append([b if a is None else a for a, b in zip(stated, usual, strict=True)])
    names = "send", "receive", "idle", "beacon_out", "beacon_in"
    return dict(zip(names, np.array(table)[number].T, strict=True))


def under_schedule(site: Deployment) -> Deployment:
    """The deployment with slots in place of its MAC's costs, and an ACK for every packet."""
    free: dict[str, Any] = dict.fromkeys(("tx_j_per_packet", "rx_j_per_packet", "upkeep_w"), 0)
    radio, *others = (
        replace(each, acknowledged=True, leaf_upkeep_w=None, **free)
        for each in (site.radio, *site.radios.values())
    )
    return replace(site, radio=radio, radios=dict(zip(site.radios, others, strict=True)))


def as_in_the_papers(site: Deployment) -> Deployment:
    """The deployment with one radio, which has only the papers' figures, and with no harvest."""
    radio = Radio(**{name: getattr(site.radio, name) for name in _PAPERS_FIGURES.split()})
    if radio == site.radio and not site.radios and not site.nodes.harvest_w.any():
        return site
    nodes = replace(site.nodes, radio=np.full(len(site.nodes), ""), harvest_w=np.zeros(1))
    links = None if site.all_pairs else site.link_table
    return replace(site, radio=radio, radios={}, nodes=nodes, links=links)


def net_w(parts: dict[str, Floats]) -> Floats:
    """What the battery supplies."""
    return np.asarray(sum(-watts if name == "harvest" else watts for name, watts in parts.items()))


def flow_parts(site: Deployment, flows: Flows) -> dict[str, Floats]:
    """Each node's whole budget under these flows."""
    cost, (send, receive) = costs(site, flows.source, flows.target), np.zeros((2, len(site.nodes)))
    np.add.at(send, flows.source, flows.rate_bps * cost.sender)
    np.add.at(receive, flows.target, flows.rate_bps * cost.receiver)
    return {"send": send, "receive": receive, **standing_parts(site)}


def check_energy(plan: Plan) -> None:
    """Each node's power and lifetime follow from the routes, and the network's from the nodes'."""
    check_predictions(plan, flow_parts(plan.site, plan.flows))


def check_predictions(plan: Plan, parts: dict[str, Floats]) -> None:
    """Holds the plan's predictions and budgets against each node's true budget."""
    site, claimed = plan.site, plan.predictions
    nodes, rows = site.nodes, claimed.node
    require(
        all(len(column) == len(rows) for column in vars(claimed).values())
        and np.array_equal(np.sort(rows), np.flatnonzero(included(plan))),
        "the predictions are not one for each node in the plan",
    )
    power, harvest = net_w(parts)[rows], parts["harvest"][rows]
    # What is left after a harvest is only as exact as the harvest's last digits.
    require_all(
        close(claimed.power_w, power) | (np.abs(claimed.power_w - power) <= 1e-13 * harvest),
        lambda k: (
            f"{node_name(site, rows[k])} draws {power[k]:.12g} W, not {claimed.power_w[k]:.12g}"
        ),
    )
    power = np.where(harvest > 0, claimed.power_w, power)
    lifetime = np.full(len(rows), np.inf)
    np.divide(nodes.energy_j[rows], power, out=lifetime, where=nodes.on_battery[rows] & (power > 0))
    require_all(
        close(claimed.lifetime_s, lifetime),
        lambda k: (
            f"{node_name(site, rows[k])} lasts {lifetime[k]:.12g} s, "
            f"not {claimed.lifetime_s[k]:.12g}"
        ),
    )
    require(
        close(plan.lifetime_s, lifetime.min()).all(),
        f"the first battery empties after {lifetime.min():.12g} s, not {plan.lifetime_s:.12g}",
    )
    for cause, watts in vars(plan.budget).items() if plan.budget else ():
        true = parts[cause][rows] if cause in parts else np.zeros(len(rows))
        require(
            watts.shape == true.shape and np.allclose(watts, true, rtol=ROUNDING, atol=0),
            f"the nodes' budgets for {cause} are not what they spend",
        )

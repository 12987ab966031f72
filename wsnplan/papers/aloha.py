"""Shiou, Lin, Cheng and Wen, section 5: Tables 3 to 5, and Figure 6."""

import math
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from wsnplan import planning
from wsnplan.analysis.metrics import measure
from wsnplan.model.deployment import Deployment, Event
from wsnplan.model.fields import Floats
from wsnplan.model.generate import generate
from wsnplan.model.radio import Radio
from wsnplan.papers import Experiment, Findings, Paper, Rows, means, records, span
from wsnplan.papers.result import Claim, Table, Why
from wsnplan.planners.aloha.channel import retransmissions
from wsnplan.report.measures import Column
from wsnplan.solvers.network import Network

# In the paper's own units. 0.2 a byte is 0.025 a bit, and its "kbps" are kilobytes (Table 1).
RADIO = Radio(0.025, 0.025, idle_w=10, listen_w=50, bitrate_bps=80_000, range_m=12.5)
_LEAST_NODES = {4: 18, 8: 131, 12: 477, 16: 881}  # Table 3, by the field's side in ranges
_TABLE_4 = {4: (14925, 4075, 844), 8: (665.9, 50.4, 17.0)}
_TABLE_5 = {4: (23194, 23901, 28544, 28714), 8: (123, 418, 1035, 1388)}
_DENSITIES = (1.5, 2.5, 3.5, 4.5)
_PACKET_BYTES = (100, 300, 500)
_FITTED_J, _FITTED_UNIT_S = 1500, 1e-3
_NO_STEPS = Why("settings", "The paper gives neither method's step sizes or limit on iterations.")


def field(nodes: int, spacing_m: float, seed: int) -> Deployment:
    """Silent nodes with the paper's radio and batteries, around a central sink."""
    site = generate(
        "field", nodes=nodes, seed=seed, spacing_m=spacing_m, rate_bps=0,
        battery_j=1450, battery_spread=150 / 1450,
    )  # fmt: skip
    return replace(site, radio=RADIO)


def with_events(site: Deployment, number: int, rate_bps: float, seed: int) -> Deployment:
    """Events at random nodes, each of which the sensors within half the range can report."""
    rng, nodes, events = np.random.default_rng(seed), site.nodes, []
    for index, at in enumerate(rng.choice(np.arange(1, len(nodes)), number, replace=False)):
        near = np.hypot(nodes.x_m - nodes.x_m[at], nodes.y_m - nodes.y_m[at]) <= RADIO.range_m / 2
        events.append(Event(f"event-{index}", rate_bps, tuple(nodes.id[near & ~nodes.is_sink])))
    return replace(site, events=tuple(events))


def _square(side: int, nodes: int, seed: int) -> Deployment:
    return field(nodes, side * RADIO.range_m / math.sqrt(nodes), seed)


def _is_connected(site: Deployment) -> bool:
    return bool(Network.of(site).reachable.all())


def _scenario(side: int, density: float, events: int, packet_bytes: int, seed: int) -> Deployment:
    nodes = math.ceil(density * _LEAST_NODES[side])
    site = next(filter(_is_connected, (_square(side, nodes, each) for each in count(1000 * seed))))
    return with_events(site, events, 8 * packet_bytes, seed)


def _connectivity(side: int, fields: int) -> Rows:
    return [
        {
            "density": density,
            "connected": _is_connected(
                _square(side, math.ceil(density * _LEAST_NODES[side]), seed)
            ),
        }
        for density in (1, 1.5, 2.5)
        for seed in range(fields)
    ]


def _judge_connectivity(frame: pd.DataFrame) -> Findings:
    share = means(frame, "side", "density", "connected")
    share.insert(0, "nodes", share.index.map(_LEAST_NODES))
    columns = [Column("side", "side (ranges)"), Column("nodes", "the paper's nodes")]
    columns += [Column.share(each, f"with {float(each):g}×", 0) for each in share.columns[1:]]
    yield Table("table-3", "Table 3: random fields that are connected", columns, records(share))
    yield Claim(
        "Table 3",
        "18, 131, 477 and 881 nodes connect squares of 4, 8, 12 and 16 ranges.",
        f"they connect {span(share.iloc[:, 1], '.0%')} of random fields.",
        bool(share.iloc[:, 1].min() >= 0.5),
        Why(
            "settings",
            "The paper does not say how it placed the nodes, or how often a field must be "
            "connected.",
        ),
    )


def _lifetimes(name: str, title: str, x: Column, mean: pd.DataFrame) -> Table:
    columns = [x, *(Column(side, f"side of {side} ranges", places=2) for side in mean)]
    return Table(name, title, columns, records(mean), "lifetime (s)")


def _packets(side: int, packet_bytes: int, seed: int) -> Rows:
    events = int(0.2 * 1.5 * _LEAST_NODES[side])
    plan = planning.plan(_scenario(side, 1.5, events, packet_bytes, seed), "aloha")
    return [{"lifetime_s": plan.lifetime_s, "fits": plan.status != "infeasible"}]


def lone_node(packets_per_s: int) -> Floats:
    """Problem PB2 for one node at each of Table 4's lengths, in the fitted unit of time.

    Unlike the planner, it does not hold the load to constraint 9.
    """
    load = 8.0 * packets_per_s * np.array(_PACKET_BYTES)
    throughput = load / RADIO.bitrate_bps
    sending_w = load * retransmissions(throughput)[0] * RADIO.tx_j_per_bit
    power_w = sending_w + 2 * throughput * (RADIO.listen_w - RADIO.idle_w) + RADIO.idle_w
    return np.asarray(_FITTED_J / power_w / _FITTED_UNIT_S)


def _fitted_table_4() -> pd.DataFrame:
    """For each square, the whole number of packets a second that comes nearest to the paper."""
    rows = []
    for side, printed in _TABLE_4.items():
        load = min(range(1, 100), key=lambda each: np.abs(np.log(lone_node(each) / printed)).max())
        for size, paper, fitted in zip(_PACKET_BYTES, printed, lone_node(load), strict=True):
            throughput = 8 * load * size / RADIO.bitrate_bps
            rows.append((side, size, load, throughput, paper, fitted))
    names = ["side", "packet_bytes", "fitted_packets_per_s", "throughput", "paper", "fitted"]
    return pd.DataFrame(rows, columns=names)


def _judge_packets(frame: pd.DataFrame) -> Findings:
    frame = frame[frame.groupby(["side", "seed"]).fits.transform("all")]
    mean = means(frame, "packet_bytes", "side", "lifetime_s")
    yield _lifetimes(
        "table-4", "Table 4: lifetime (s) and packet length", Column("packet_bytes", "bytes"), mean
    )
    fit = _fitted_table_4()
    columns = [
        Column("side", "side (ranges)"),
        Column("packet_bytes", "bytes"),
        Column("fitted_packets_per_s", "fitted packets/s"),
        Column.share("throughput", "of the bitrate", 0),
        Column("paper", "the paper", places=1),
        Column("fitted", "fitted", places=1),
    ]
    title = f"Table 4, fitted: one node of {_FITTED_J:,} J, with lifetimes in milliseconds"
    yield Table("table-4-fitted", title, columns, fit.to_dict("records"))
    loads = " and ".join(map(str, fit.fitted_packets_per_s.unique()))
    ends = fit.groupby("side").fitted.agg(["first", "last"])
    fields = len(frame.groupby(["side", "seed"]))
    fall, printed = mean.iloc[0] / mean.iloc[-1], [row[0] / row[-1] for row in _TABLE_4.values()]
    yield Claim(
        "Table 4",
        f"five times the traffic costs more than in proportion: {span(printed, '.0f')} times.",
        f"{span(fall, '.1f')} times, on the {fields} fields that can carry it.",
        bool(fall.min() > 5),
        Why(
            "settings",
            "The ratio depends on the busiest node's load, which the paper does not give.",
        ),
        f"{span(ends['first'] / ends['last'], '.0f')} times, for one node at {loads} "
        f"packets a second.",
    )
    yield Claim(
        "Table 4",
        "with 100-byte packets the lifetimes are 14,925 and 665.9.",
        f"{mean['4'].iloc[0]:.1f} and {mean['8'].iloc[0]:.1f} s.",
        bool(np.allclose(mean.iloc[0], [row[0] for row in _TABLE_4.values()], rtol=0.25)),
        Why(
            "settings",
            "The paper gives no unit of time. It is not seconds: a battery of 1,600 that "
            "gives 10 a second asleep lasts at most 160.",
        ),
        f"all six lifetimes are within {(fit.fitted / fit.paper - 1).abs().max():.1%} for one node "
        f"of {_FITTED_J:,} J at {loads} packets a second, if they are in milliseconds. That takes "
        f"up to {fit.throughput.max():.0%} of the bitrate, where constraint 9 allows 50%.",
    )


def _density(side: int, density: float, seed: int) -> Rows:
    events = 6 if side == 4 else 39
    plan = planning.plan(_scenario(side, density, events, 200, seed), "aloha")
    shortest = plan.baselines.get("shortest-path", plan)  # an infeasible plan has no baselines
    return [
        {
            "lifetime_s": plan.lifetime_s,
            "shortest_s": shortest.lifetime_s,
            "peak": shortest.figures.get("peak_throughput"),
        }
    ]


def _judge_density(frame: pd.DataFrame) -> Findings:
    mean = means(frame, "density", "side", "lifetime_s")
    x = Column("density", "nodes, in multiples of Table 3's")
    yield _lifetimes("table-5", "Table 5: lifetime (s) and density", x, mean)
    rise, printed = mean.iloc[-1] / mean.iloc[0], [row[-1] / row[0] for row in _TABLE_5.values()]
    yield Claim(
        "Table 5",
        f"three times the nodes last longer: {span(printed, '.1f')} times.",
        f"{span(rise, '.1f')} times.",
        bool(rise.min() > 1),
    )
    share = means(frame, "density", "side", "shortest_s") / mean
    columns = [x, *(Column(side, f"side of {side} ranges", 100, 1) for side in share)]
    title = "Figure 6: shortest paths (% of the optimum)"
    yield Table("figure-6", title, columns, records(share), "lifetime (% of the optimum)")
    overall, peak = share.mean(), frame.groupby("side").peak.mean()
    yield Claim(
        "Figure 6",
        "shortest paths reach about 48% of the optimum.",
        f"{overall['4']:.0%} on the small square, and {overall['8']:.0%} on the large. "
        f"Their busiest node sends {peak[4]:.0%} and {peak[8]:.0%} of the bitrate.",
        bool(((overall - 0.48).abs() <= 0.1).all()),
        Why(
            "settings",
            "The share depends on the load, and the paper does not say which case its figure "
            "is for.",
        ),
    )


def _methods(density: float, method: str, seed: int) -> Rows:
    return [measure(planning.plan(_scenario(4, density, 6, 200, seed), "aloha", method=method))]


def _judge_methods(frame: pd.DataFrame) -> Findings:
    by_method = frame.groupby("method", sort=False)
    least, seconds = by_method.share_of_optimum.min(), by_method.solve_s.mean()
    yield Claim(
        "Section 6",
        "the Lagrangean method is near the optimum, and the primal one reaches it.",
        f"at least {least['lagrangean']:.1%} and {least['primal']:.1%} of it.",
        bool(least["lagrangean"] >= 0.95 and least["primal"] >= 0.99),
        _NO_STEPS,
    )
    ratio = seconds["primal"] / seconds["lagrangean"]
    claim = "the primal method takes much more time."
    yield Claim("Section 6", claim, f"{ratio:.1f} times as much.", bool(ratio >= 2), _NO_STEPS)


_SEEDS = range(10)

PAPER = Paper(
    'Shiou, Lin, Cheng and Wen, "Optimal Energy-Efficient Routing for Wireless Sensor Networks"',
    (
        Experiment(
            "Table 3",
            _connectivity,
            _judge_connectivity,
            {"side": _LEAST_NODES, "fields": (100,)},
            {"side": (4, 8), "fields": (5,)},
        ),
        Experiment(
            "Table 4",
            _packets,
            _judge_packets,
            {"side": (4, 8), "packet_bytes": _PACKET_BYTES, "seed": _SEEDS},
            {"packet_bytes": (100, 500), "seed": range(2)},
        ),
        Experiment(
            "Table 5",
            _density,
            _judge_density,
            {"side": (4, 8), "density": _DENSITIES, "seed": _SEEDS},
            {"density": _DENSITIES[::3], "seed": (0,)},
        ),
        Experiment(
            "Section 6",
            _methods,
            _judge_methods,
            {"density": _DENSITIES, "method": ("lagrangean", "primal"), "seed": range(5)},
            {"density": (1.5,), "seed": (0,)},
        ),
    ),
    (
        "The sink is at the centre, and a field is drawn again until it is connected.",
        "Each event makes a packet a second, and any sensor within half the range can report it.",
        "The large square has 39 events in Table 5 as in Table 4, and the same multiples of nodes.",
    ),
)

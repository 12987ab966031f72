"""Bai, Zhang, Xue, Tang and Wang, section VI: scenarios 1 to 6.

The paper's "DEAR" is `odear --method paper`, and its H-DEAR is `dear` in slots of one second.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wsnplan import planning
from wsnplan.model.deployment import Deployment, Links, Nodes
from wsnplan.model.geometry import links_within
from wsnplan.model.radio import Radio
from wsnplan.papers import Experiment, Findings, Paper, Rows, means, records, span
from wsnplan.papers.result import Claim, Table, Why
from wsnplan.report.measures import Column

_SIDE_M, _RANGE_M = 100, 50
_PACKETS, _SHARE, _AMPLE_S = 5, 0.5, 1000
_SCALED = {"DEAR, ε = 1": 1.0, "DEAR, ε = 0.5": 0.5}
_HEURISTIC = "H-DEAR"
_UNSTATED = "The paper says neither how it links nodes nor what d_max it divides the delay by."
_TRENDS = {
    "nodes": Why("settings", f"{_UNSTATED} At a fixed range, more nodes offer quicker ways."),
    "share": Why(
        "paper",
        "A larger x only loosens Definition 5, so the least delay cannot grow with it. The trend "
        "fits an x that means the share which must survive a link's failure.",
    ),
    "packets": Why("settings", _UNSTATED),
}


def network(nodes: int, seed: int, share: float = _SHARE) -> Deployment:
    """Node 0 is the sink. It is drawn again until node 1 can send it five packets at that share.

    A packet is one bit, so that bandwidths and costs are per packet, as the paper's are.
    """
    rng = np.random.default_rng([nodes, seed])
    roles = np.array(["sink"] + ["sensor"] * (nodes - 1))
    while True:
        x_m, y_m = rng.uniform(0, _SIDE_M, (2, nodes))
        table = Nodes(
            np.arange(nodes).astype(str), roles, x_m, y_m, energy_j=rng.uniform(16, 20, nodes)
        )
        near = links_within(table, _RANGE_M)
        bandwidth, delay, cost = rng.uniform([6, 1, 1], [10, 5, 3], (len(near), 3)).T
        links = Links(
            near.source, near.target, delay_s=delay, bandwidth_bps=bandwidth, tx_j_per_bit=cost
        )
        site = Deployment("bai", Radio(1, 0, packet_bits=1), table, links)
        request = {"source": "1", "packets": _PACKETS, "max_link_share": share}
        if (
            planning.plan(site, "dear", max_delay_s=_AMPLE_S, slot_s=1, **request).status
            != "infeasible"
        ):
            return site


def _transfer(
    seed: int,
    nodes: int = 10,
    share: float = _SHARE,
    packets: int = _PACKETS,
    hardest: float = _SHARE,
) -> Rows:
    """The delay is the paper's own: that of the slowest path, by Definition 4."""
    site = network(nodes, seed, hardest)
    plan = partial(planning.plan, site, source="1", packets=packets, max_link_share=share)
    deadline_s = plan("odear", slot_s=1).figures["delay_s"]
    methods: dict[str, dict[str, Any]] = {
        **{
            name: {"planner": "odear", "method": "paper", "epsilon": e}
            for name, e in _SCALED.items()
        },
        _HEURISTIC: {"planner": "dear", "slot_s": 1, "max_delay_s": deadline_s},
    }
    rows = []
    for name, options in methods.items():
        started = time.process_time()
        delay_s = max(path.store_and_forward_s or 0 for path in plan(**options).paths)
        rows.append({"method": name, "delay_s": delay_s, "time_s": time.process_time() - started})
    return rows


def _judge(figure: int, x: Column, what: str) -> Callable[[pd.DataFrame], Findings]:
    def judge(frame: pd.DataFrame) -> Findings:
        where = f"Figure {figure}"
        delay_s, time_s = (means(frame, x.key, "method", key) for key in ("delay_s", "time_s"))
        for part, label, scale, table in (
            ("a", "delay (s)", 1, delay_s),
            ("b", "processor time (ms)", 1e3, time_s),
        ):
            columns = [x, *(Column(name, name, scale, 2 if scale == 1 else 0) for name in table)]
            yield Table(
                f"figure-{figure}{part}",
                f"{where}({part}): {label}",
                columns,
                records(table),
                label,
            )
        change = delay_s.iloc[-1] / delay_s.iloc[0] - 1
        apart = delay_s.max(axis=1) / delay_s.min(axis=1) - 1
        yield Claim(
            f"{where}(a)",
            f"the delay grows with {what}.",
            f"it changes by {span(change, '+.0%')}.",
            bool(change.min() > 0),
            _TRENDS[x.key],
        )
        yield Claim(
            f"{where}(a)",
            "the three methods' delays are close.",
            f"their means are at most {apart.max():.1%} apart.",
            bool(apart.max() <= 0.1),
        )
        coarse, fine = (time_s[name].sum() / time_s[_HEURISTIC].sum() for name in _SCALED)
        if x.key == "nodes":
            largest = time_s.iloc[-1].max()
            yield Claim(
                where,
                "in 2 GB, DEAR fails past 10 nodes at ε = 0.5, and past 20 at ε = 1.",
                f"both solve {time_s.index[-1]} nodes, in a mean of at most {largest:.1f} s.",
                bool(time_s.index[-1] <= 10),
                Why(
                    "settings",
                    "Memory depends on the program. Ours builds only the useful pairs of "
                    "a link and a slot.",
                ),
            )
        else:
            yield Claim(
                f"{where}(b)",
                "H-DEAR is much the quickest, and a larger ε is quicker than a smaller.",
                f"DEAR takes {coarse:.1f} times as long at ε = 1, and {fine:.1f} at ε = 0.5.",
                bool(2 <= coarse < fine),
                Why("settings", "Times depend on the program and the machine."),
            )

    return judge


_SEEDS, _SHARES = range(20), (0.4, 0.5, 0.6, 0.7, 0.8)

PAPER = Paper(
    'Bai, Zhang, Xue, Tang and Wang, "DEAR: Delay-bounded Energy-constrained Adaptive Routing"',
    (
        Experiment(
            "Figure 5",
            _transfer,
            _judge(5, Column("nodes", "nodes"), "the number of nodes"),
            {"nodes": (5, 10, 20, 30, 50), "seed": _SEEDS},
            {"nodes": (5, 25), "seed": (0,)},
        ),
        Experiment(
            "Figure 6",
            _transfer,
            _judge(
                6,
                Column.share("share", "the most on one link", 0),
                "the share x that a link may carry",
            ),
            {"share": _SHARES, "hardest": _SHARES[:1], "seed": _SEEDS},
            {"share": _SHARES[::4], "seed": (0,)},
        ),
        Experiment(
            "Figure 7",
            _transfer,
            _judge(7, Column("packets", "packets"), "the packets"),
            {"packets": range(1, 6), "seed": _SEEDS},
            {"packets": (1, 5), "seed": (0,)},
        ),
    ),
    (
        "The range is 50 units, and a network is drawn again until the request can be met.",
        "There is no d_max to divide by, so delays are in seconds. No packet is too early.",
        "H-DEAR gets the earliest deadline that it can meet; finding that is not in its time.",
    ),
)

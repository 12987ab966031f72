"""Huang and Fang, section 5: twelve runs of 36,000 packets on 50 nodes, Figures 3 to 11.

The paper's seeds change only the traffic, and it does not give its one layout. So its claims are
judged over twelve layouts, and then tried on the one of those that is fitted to its delivery.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from wsnplan.model.deployment import Deployment, Links, Nodes
from wsnplan.model.geometry import links_within
from wsnplan.model.radio import Radio
from wsnplan.papers import Experiment, Findings, Paper, Rows, records, span
from wsnplan.papers.result import Claim, Table, Why
from wsnplan.planners.mcmp import routers
from wsnplan.planners.mcmp.disjoint import Search
from wsnplan.planners.mcmp.graph import GRACE, Graph, Way
from wsnplan.planners.mcmp.options import Options
from wsnplan.planners.mcmp.rule import Rule
from wsnplan.planners.mcmp.trials import Batch, Fates, Router
from wsnplan.report.measures import Column

RUNS, SOURCES, PACKETS = 12, 10, 3_600
DEADLINES_S = np.arange(120, 261, 10) / 1000
RELIABILITIES = np.arange(70, 101, 5) / 100
FITTED_LAYOUT = 10  # of the twelve, the one that delivers most, and so comes nearest to the paper

_COUNTS = ["packets", "on_time", "delivered", "delay_s", "sends", "short"]
_DRAWN = ("mcmp", "single-path", "braided", "god")
NAMES = {
    "mcmp": "MCMP, best effort",
    "strict": "MCMP, --strict",
    "loose": "MCMP, --strict --omega 0.05",
    "single-path": "Single path",
    "braided": "Braided multipath",
    "always": "Single path, always sent",
    "detours": "Braided, with detours",
    "flooding": "Flooding",
    "god": "God routing",
    "any-link": "God routing on any link",
}


def layout(rng: np.random.Generator, worst: float = 0.8) -> Graph:
    """50 nodes in a 100 m square, the sink at the top left; drawn again until all reach it.

    Each link's reliability is uniform from worst to 1, and its delay from 1 to 50 ms.
    """
    while True:
        x_m, y_m = rng.uniform(0, 100, (2, 50))
        x_m[0], y_m[0] = 0, 100
        roles = np.array(["sink"] + ["sensor"] * 49)
        nodes = Nodes(np.arange(50).astype(str), roles, x_m, y_m)
        near = links_within(nodes, 25)
        each = np.ones(len(near))
        links = Links(
            near.source,
            near.target,
            reliability=each * (1 + worst) / 2,
            reliability_std=each * (1 - worst) / math.sqrt(12),
            delay_s=each * 0.0255,
            delay_std_s=each * 0.049 / math.sqrt(12),
        )
        graph = Graph.of(Deployment("huang-fang", Radio(0, 0), nodes, links))
        if np.isfinite(graph.hops).all():
            return graph


def traffic(
    run: int, worst: float = 0.8, each: int = PACKETS, fitted: bool = False
) -> Iterator[Batch]:
    """The packets of each of a run's ten sources."""
    rng = np.random.default_rng(run)
    graph = layout(np.random.default_rng(FITTED_LAYOUT) if fitted else rng, worst)
    for source in rng.choice(np.arange(1, 50), SOURCES, replace=False).tolist():
        asked = rng.choice(DEADLINES_S, each), rng.choice(RELIABILITIES, each)
        yield Batch(graph, source, *asked, key=(run, source), delays="uniform")


def mcmp(batch: Batch, strict: bool = False, omega: float = 1.0) -> Fates:
    options = Options(str(batch.source), 1.0, strict=strict, omega=omega)
    return routers.per_hop(Rule(batch.graph, options), batch)


def single_path(batch: Batch) -> Fates:
    """The paper's: a packet is sent only if a path meets both its deadline and its reliability."""
    search, size = Search(batch.graph, batch.source), len(batch)
    fates = Fates(np.full(size, np.inf), np.zeros(size))
    deadlines_s: dict[Way, list[float]] = {}
    for deadline_s in np.unique(batch.deadline_s).tolist():
        deadlines_s.setdefault(search.most_reliable(deadline_s), []).append(deadline_s)
    for way, served in deadlines_s.items():
        reliability = batch.graph.links.reliability[list(way)].prod() * GRACE
        sent = np.isin(batch.deadline_s, served) & (batch.reliability <= reliability)
        if way and sent.any():
            walked = routers.along([way], batch)
            fates.arrival_s[sent], fates.sends[sent] = walked.arrival_s[sent], walked.sends[sent]
    return fates


def braided(batch: Batch) -> Fates:
    """The paper's: one path at a time, the quickest.

    Links change at every send, so moving to another path after a loss would gain nothing.
    """
    return routers.along([batch.graph.quickest(batch.source)], batch)


def god_on_any_link(batch: Batch) -> Fates:
    """Bellman and Ford over the links that let each packet through, sideways and back as well."""
    links, size = batch.graph.links, len(batch)
    crossing_s = [np.where(ok, s, np.inf) for s, ok in map(batch.draw, range(len(links)))]
    time_s, hops = np.full((50, size), np.inf), np.zeros((50, size))
    time_s[batch.source], changed = 0, {batch.source: None}
    while changed:
        del changed[sender := next(iter(changed))]
        for link in batch.graph.leaving(sender):
            target, reached_s = int(links.target[link]), time_s[sender] + crossing_s[link]
            if (sooner := np.flatnonzero(reached_s < np.minimum(time_s[target], time_s[0]))).size:
                time_s[target, sooner] = reached_s[sooner]
                hops[target, sooner], changed[target] = hops[sender, sooner] + 1, None
    in_time = time_s[0] <= batch.limit_s
    return Fates(np.where(in_time, time_s[0], np.inf), hops[0] * in_time)


def _run(fitted: bool, worst: float, run: int, each: int) -> Rows:
    """The sums of `_COUNTS`, for each rule, deadline and reliability."""
    parts, seconds = [], dict.fromkeys(NAMES, 0.0)
    for batch in traffic(run, worst, each, fitted):
        rules: dict[str, Router] = {
            "mcmp": mcmp,
            "strict": partial(mcmp, strict=True),
            "loose": partial(mcmp, strict=True, omega=0.05),
            "single-path": single_path,
            "braided": braided,
            "always": routers.single_path(batch.graph, batch.source),
            "detours": routers.braided(batch.graph, batch.source),
            "flooding": routers.flooding,
            "god": routers.god,
            "any-link": god_on_any_link,
        }
        asked = {"deadline_s": batch.deadline_s, "reliability": batch.reliability}
        for name, router in rules.items():
            started = time.process_time()
            arrival_s, sends, short = router(batch)
            seconds[name] += time.process_time() - started
            arrived = np.isfinite(arrival_s)
            counts = (
                1,
                arrival_s <= batch.limit_s,
                arrived,
                np.where(arrived, arrival_s, 0),
                sends,
                0 if short is None else short,
            )
            parts.append(
                pd.DataFrame({"rule": name, **asked, **dict(zip(_COUNTS, counts, strict=True))})
            )
    sums = pd.concat(parts).groupby(["rule", "deadline_s", "reliability"], sort=False).sum()
    cells = len(sums) / len(NAMES)
    return [row | {"time_s": seconds[row["rule"]] / cells} for row in records(sums.astype(float))]


def _metrics(frame: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Those of section 5.2."""
    sums = frame.groupby(by, sort=False)[[*_COUNTS, "time_s"]].sum()
    found = sums[["on_time", "delivered", "sends", "short"]].div(sums.packets, axis=0)
    found["expired"] = found.delivered - found.on_time
    return found.assign(delay_s=sums.delay_s / sums.delivered, time_s=sums.time_s)


def _overall(frame: pd.DataFrame) -> pd.DataFrame:
    """With 95% intervals over the runs, which differ far more than chance within one does."""
    found, by_run = _metrics(frame, ["rule"]), _metrics(frame, ["run", "rule"]).on_time.unstack()
    found["of_god"] = found.on_time / found.on_time["god"]
    residuals = (by_run - by_run["god"].to_frame().dot(found.of_god.to_frame("god").T)) / by_run[
        "god"
    ].mean()
    student = stats.t.ppf(0.975, len(by_run) - 1) / math.sqrt(len(by_run))
    return found.assign(
        on_time_margin=student * by_run.std(), of_god_margin=student * residuals.std()
    )


def _tables(frame: pd.DataFrame, fitted: bool, worst: float, overall: pd.DataFrame) -> Findings:
    links = f"links {worst:g} to 1 reliable"
    columns = [
        Column("rule", "rule"),
        Column.share("on_time", "on time"),
        Column("on_time_margin", "±", 100, 1),
        Column.share("of_god", "of God"),
        Column("of_god_margin", "±", 100, 1),
        Column.share("delivered", "delivered"),
        Column.share("expired", "late"),
        Column("delay_s", "delay (ms)", 1e3, 0),
        Column("sends", "sends", places=1),
        Column("time_s", "CPU (s)", places=1),
    ]
    name, title = f"links-{worst:g}", links.capitalize()
    if fitted:
        name, title = f"{name}-fitted", f"{title}, on the fitted layout"
    yield Table(name, title, columns, records(overall.rename(NAMES)))
    if fitted or worst > 0.8:
        return
    deadline = Column("deadline_s", "deadline (ms)", 1e3)
    asked = Column.share("reliability", "asked for", 0)
    for figure, x, key, label, scale in (
        (3, deadline, "on_time", "on time (%)", 100),
        (4, deadline, "delay_s", "delay (ms)", 1e3),
        (5, asked, "delivered", "delivered (%)", 100),
        (6, deadline, "expired", "late (%)", 100),
    ):
        lines = _metrics(frame, [x.key, "rule"])[key].unstack().sort_index()[list(_DRAWN)]
        columns = [x, *(Column(rule, NAMES[rule], scale, 1) for rule in _DRAWN)]
        yield Table(
            f"figure-{figure}", f"Figure {figure}: {label}, {links}", columns, records(lines), label
        )


def _judge(frame: pd.DataFrame) -> Findings:
    frames = dict(list(frame.groupby(["fitted", "worst"])))
    overall = {case: _overall(own) for case, own in frames.items()}
    for (fitted, worst), own in frames.items():
        yield from _tables(own, fitted, worst, overall[fitted, worst])
    plain, on_one = (
        _claims(frames[fitted, 0.8], overall[fitted, 0.8], overall[fitted, 0.9])
        for fitted in (False, True)
    )
    for claim, other in zip(plain, on_one, strict=True):
        yield replace(claim, fitted=f"on the best of our {RUNS} layouts, {other.measured}")


def _claims(frame: pd.DataFrame, overall: pd.DataFrame, better: pd.DataFrame) -> Iterator[Claim]:
    """`better` is as `overall`, on the more reliable links."""
    ours, god, single, one_path = (
        overall.loc[rule] for rule in ("mcmp", "god", "single-path", "braided")
    )
    unknown = Why("settings", "It depends on the layout, which the paper does not give.")
    yield Claim(
        "Figure 3",
        "MCMP has about 95% of God routing's packets on time.",
        f"{ours.of_god:.1%}, with a best effort somewhere for {ours.short:.1%} of the packets.",
        bool(abs(ours.of_god - 0.95) <= 0.04),
        unknown,
    )
    gain = ours.on_time / one_path.on_time - 1
    claim = "it is over 50% better than braided multipath."
    yield Claim("Figure 3", claim, f"{gain:.0%} better.", bool(gain > 0.5), unknown)
    delays_s = [rule.delay_s for rule in (single, one_path, ours)]
    yield Claim(
        "Figure 4",
        "single path and braided multipath have less delay than it.",
        "{:.0f} and {:.0f} ms, against {:.0f}.".format(*(1e3 * each for each in delays_s)),
        bool(max(delays_s[:2]) < delays_s[2]),
        Why(
            "neither",
            "Single path is quicker, since only near nodes send. Braided multipath is slower in "
            "every reading tried: the first of several copies arrives sooner than a lone one.",
        ),
    )
    yield Claim(
        "Figure 5",
        "it delivers about 96%, and God routing 99%.",
        f"{ours.delivered:.1%} and {god.delivered:.1%}, or "
        f"{overall.delivered['any-link']:.1%} if God routing may use any link.",
        bool(abs(ours.delivered - 0.96) <= 0.03),
        unknown,
    )
    delivered = _metrics(frame, ["rule", "reliability"]).delivered["mcmp"]
    claim = "delivery is almost the same whatever reliability is asked for."
    level = bool(np.ptp(delivered) <= 0.05)
    yield Claim("Figure 5", claim, f"{span(delivered, '.1%')}.", level, unknown)
    claim = "under 5% of packets are late."
    yield Claim("Figure 6", claim, f"{ours.expired:.1%}.", bool(ours.expired < 0.05), unknown)
    most, claim = better.delivered["mcmp"], "on links 0.9 to 1 reliable it delivers 99%."
    yield Claim("Figure 10", claim, f"{most:.1%}.", bool(abs(most - 0.99) <= 0.03), unknown)
    cost = [rule.sends / rule.delivered for rule in (ours, single, one_path)]
    yield Claim(
        "Figure 11",
        "it sends less for each packet than single path and braided multipath.",
        "{:.1f} sends for each packet delivered, against {:.1f} and {:.1f}.".format(*cost),
        bool(cost[0] < min(cost[1:])),
        Why(
            "neither",
            "The paper does not say what it counts. For each packet generated or delivered, "
            "copies on several paths cost more than one path does.",
        ),
    )


PAPER = Paper(
    'Huang and Fang, "Multiconstrained QoS multipath routing in wireless sensor networks"',
    (
        Experiment(
            "Section 5",
            _run,
            _judge,
            {"fitted": (False, True), "worst": (0.8, 0.9), "run": range(RUNS), "each": (PACKETS,)},
            {"run": range(2), "each": (100,)},
        ),
    ),
    (
        "Each run has a connected layout of its own; the fitted runs share the best of these.",
        "A node with no qualifying set of links makes its best effort. There are no retries.",
        "God routing keeps to the links that MCMP may use: those that lead a hop nearer the sink.",
    ),
)

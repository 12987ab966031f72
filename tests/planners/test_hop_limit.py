import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import wsnplan
from tests.networks import DAY, WholeLP, network, plain_links, radio_power_w, random_network
from wsnplan.model.generate import generate
from wsnplan.solvers import lp


class HopIndexedLP(WholeLP):
    """The whole LP with a flow for each link and each number of hops that are left."""

    def __init__(self, site, hops):
        super().__init__(site)
        senders = {row: number for number, row in enumerate(self.senders)}
        links = [
            link for link in plain_links(site) if link[1] in senders or site.nodes.is_sink[link[1]]
        ]
        count = len(links)
        balance = np.zeros((hops, len(senders), hops * count))
        power = np.zeros((len(site.nodes), hops * count))
        self._bounds = [(0, None)] * (hops * count)
        for left in range(hops):
            for column, (i, j, send, receive, _) in enumerate(links, left * count):
                balance[left, senders[i], column] = 1
                power[[i, j], column] = send, receive
                if j in senders and left:
                    balance[left - 1, senders[j], column] = -1
                elif j in senders:
                    self._bounds[column] = (0, 0)
        supply = np.append(np.zeros((hops - 1) * len(senders)), self._rate)
        # A link's flows and one slack column add up to its bandwidth.
        tight = [k for k, link in enumerate(links) if math.isfinite(link[4])]
        shared = np.hstack([np.tile(np.eye(count)[tight], hops), np.eye(len(tight))])
        slack = ((0, 0), (0, len(tight)))
        self._balance = np.vstack([np.pad(balance.reshape(len(supply), -1), slack), shared])
        self._rate = np.append(supply, [links[k][4] for k in tight])
        power = np.pad(power, slack)
        self._power, self._joules = power[self.senders], power.sum(axis=0)
        self._bounds += [(0, None)] * len(tight)


def assert_equals_the_hop_indexed_lp(site, hops):
    plan = wsnplan.plan(site, max_hops=hops)
    if set(site.nodes.id[~site.nodes.is_sink]) == set(plan.unreachable):
        return plan
    whole = HopIndexedLP(site, hops)
    if whole.lifetime_s is None:
        assert plan.status == "infeasible"
        if least := plan.figures.get("least_hops"):
            assert HopIndexedLP(site, least).lifetime_s is not None
            assert HopIndexedLP(site, least - 1).lifetime_s is None
        return plan
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(whole.lifetime_s, rel=1e-6))
    assert radio_power_w(plan) <= 1.011 * whole.least_radio_power_w(plan.lifetime_s) + 1e-15
    assert all(len(path.nodes) - 1 <= hops for path in plan.paths)
    return plan


def test_random_networks_equal_the_hop_indexed_lp():
    plans = [
        assert_equals_the_hop_indexed_lp(random_network(seed, most_nodes=16), 1 + seed % 4)
        for seed in range(120)
    ]
    assert sum(plan.figures.get("share_of_optimum", 1) < 0.999 for plan in plans) > 5
    assert sum("least_hops" in plan.figures for plan in plans) > 10


def test_a_lossy_field_equals_the_hop_indexed_lp():
    site = generate("field", nodes=60, seed=2, lossy=True, battery_spread=0.9)
    assert_equals_the_hop_indexed_lp(site, wsnplan.plan(site, max_hops=1).figures["least_hops"])


def test_highs_takes_over_when_glop_fails(monkeypatch):
    monkeypatch.setattr(lp, "solve_glop", lambda *arguments, **settings: None)
    for seed in range(8):
        assert_equals_the_hop_indexed_lp(random_network(seed, most_nodes=16), 2)


def detour(**short_link):
    """C's 6 b/s go through A (10 J) in two hops, or through B and D (20 J each) in three."""
    batteries = {"A": {"energy_j": 10}, "B": {"energy_j": 20}, "D": {"energy_j": 20}}
    links = {link: {"delay_s": 0.25} for link in map(tuple, ["CA", "CB", "BD", "DS"])}
    return network({**batteries, "C": {"rate_bps": 6}}, {**links, ("A", "S"): short_link})


def test_a_limit_closes_the_long_way_round():
    short, long = wsnplan.plan(detour(), max_hops=2), wsnplan.plan(detour(), max_hops=3)
    assert (short.status, short.bound_s) == ("optimal", approx(10 / 12))
    assert short.figures["share_of_optimum"] == approx(1 / 3)
    assert short.baselines["unlimited"].lifetime_s == approx(2.5)
    assert "no routing within 2 hops lasts longer" in short.summary()
    assert long.to_dict()["paths"] == [
        {"nodes": list("CBDS"), "delay_s": 0.75, "rate_bps": approx(4)},
        {"nodes": list("CAS"), "delay_s": 0.25, "rate_bps": approx(2)},
    ]


def test_a_narrow_link_raises_the_least_limit():
    for hops in (0, 1, 2):
        plan = wsnplan.plan(detour(bandwidth_bps=5), max_hops=hops)
        assert (plan.status, plan.figures["least_hops"]) == ("infeasible", 3)
        assert "--max-hops 3" in plan.reason


@pytest.mark.parametrize(
    ("shape", "nodes", "hops", "days"), [("grid", 49, 6, 332.126), ("ring", 50, 25, 183.476)]
)
def test_the_grid_and_the_ring_lose_nothing_at_their_least_limits(shape, nodes, hops, days):
    site = generate(shape, nodes=nodes)
    assert wsnplan.plan(site, max_hops=hops).lifetime_s / DAY == approx(days, abs=5e-4)
    assert wsnplan.plan(site, max_hops=hops - 1).figures["least_hops"] == hops


def test_without_a_limit_nothing_changes():
    plan = wsnplan.plan(detour())
    assert (plan.options, plan.paths, plan.figures) == ({}, (), {})
    with pytest.raises(wsnplan.InputError, match="--max-hops is -1"):
        wsnplan.plan(detour(), max_hops=-1)


def test_a_silent_node_may_be_beyond_the_limit():
    site = detour().with_node("C", rate_bps=0).with_node("A", rate_bps=1)
    plan = wsnplan.plan(replace(site, name="quiet"), max_hops=1)
    assert (plan.lifetime_s, set(plan.routes.source)) == (approx(10), set("ABCD"))

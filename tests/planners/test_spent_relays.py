"""Batteries that `charge` has emptied lie some sixteen orders of magnitude below the others."""

from dataclasses import replace

import numpy as np
import pytest

import wsnplan
from tests.aloha_networks import can_last
from tests.networks import WholeLP, diamond, random_network
from wsnplan.project.charging import EMPTY_J


def with_empty_batteries(seed):
    """A network in which some are empty, and the same with those nodes as leaves."""
    site = random_network(seed, most_nodes=18)
    nodes = site.nodes
    empty = nodes.on_battery & (np.random.default_rng(seed).random(len(nodes)) < 0.2)
    return (
        replace(site, nodes=replace(nodes, energy_j=np.where(empty, EMPTY_J, nodes.energy_j))),
        replace(site, nodes=replace(nodes, role=np.where(empty, "leaf", nodes.role))),
    )


@pytest.mark.parametrize("seed", [6228, 6262, 6268])
def test_an_empty_relay_is_as_good_as_none(seed):
    site, without = with_empty_batteries(seed)
    plan = wsnplan.plan(site)
    assert plan.status == "optimal"
    assert plan.lifetime_s == pytest.approx(WholeLP(without).lifetime_s, rel=1e-6)


def test_aloha_routes_round_an_empty_relay():
    site, _ = with_empty_batteries(6262)
    plan = wsnplan.plan(site, "aloha")
    assert plan.status == "optimal"
    assert can_last(site, plan.unreachable, plan.lifetime_s * (1 - 1e-4))
    assert not can_last(site, plan.unreachable, plan.lifetime_s * (1 + 1e-4))


def test_an_empty_relay_is_used_where_the_traffic_needs_it():
    plan = wsnplan.plan(diamond(bandwidth_bps=5).with_node("A", energy_j=EMPTY_J))
    assert plan.lifetime_s == pytest.approx(EMPTY_J / 2, rel=1e-6, abs=0)

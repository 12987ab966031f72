"""The guess from a network of resistors. The radio costs a joule to send or receive a bit."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import wsnplan
from benchmarks.kinds import KINDS
from tests.networks import network
from wsnplan.planners.lifetime import currents
from wsnplan.solvers.network import Network

MAINS = {"energy_j": math.inf}


def flows_of(net, guess):
    ids, routing = net.site.nodes.id, guess.routing
    ends = zip(ids[net.source[routing.links]], ids[net.target[routing.links]], strict=True)
    return dict(zip(ends, routing.flow, strict=True))


def test_currents_divide_between_relays_as_their_batteries_do(monkeypatch):
    monkeypatch.setattr(currents, "_FEWEST_ROUNDS", 40)
    monkeypatch.setattr(currents, "_MOST_ROUNDS", 40)
    nodes = {"A": {**MAINS, "rate_bps": 8}, "B": {"energy_j": 100}, "C": {"energy_j": 300}}
    net = Network.of(network(nodes, {tuple(link): {} for link in ("AB", "AC", "BS", "CS")}))
    guess = currents.settled(net)
    expected = {("A", "B"): 2, ("A", "C"): 6, ("B", "S"): 2, ("C", "S"): 6}
    assert flows_of(net, guess) == approx(expected, rel=0.02)
    assert (guess.drain, guess.energy) == approx((2 * 2 / 100, 8 * 4), rel=0.02)


def test_a_current_learns_not_to_run_against_a_one_way_link():
    nodes = {"A": {**MAINS, "rate_bps": 8}, "B": {"energy_j": 100}, "C": {"energy_j": 100}}
    net = Network.of(network(nodes, {tuple(link): {} for link in ("AB", "CA", "BS", "CS")}))
    assert flows_of(net, currents.settled(net))["A", "B"] == approx(8, rel=0.1)


@pytest.mark.parametrize("sender", [{**MAINS, "rate_bps": 8}, {"energy_j": 100}])
def test_there_is_no_guess_where_the_traffic_drains_no_battery(sender):
    assert currents.settled(Network.of(network({"A": sender}, {("A", "S"): {}}))) is None


def test_the_dearest_batteries_of_the_guess_hold_the_prices_of_the_optimum():
    site = KINDS["Four sinks, a tenth on mains"](700, 2)
    net, plan = Network.of(site), wsnplan.plan(site)
    guess = currents.settled(net)
    worth = plan.predictions.price_s_per_j * np.where(site.nodes.on_battery, net.battery, 0)
    assert worth[np.argsort(-guess.worth)[:140]].sum() > 0.9 * worth.sum()
    assert guess.drain == approx(1 / plan.lifetime_s, rel=0.25)

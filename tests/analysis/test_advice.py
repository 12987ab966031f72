import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import wsnplan
from benchmarks.kinds import KINDS, with_real_hardware
from tests.networks import DAY, diamond, network, plain_links, random_network
from wsnplan.analysis.advice import advise, bounds, head_start, target
from wsnplan.analysis.advice.joining import LinkModel, joined
from wsnplan.analysis.advice.places import Place
from wsnplan.io import editing
from wsnplan.model.generate import generate
from wsnplan.planners.outcomes import Bound


def topped_up(site, names, joules):
    for name in names:
        site = site.with_node(name, energy_j=site.nodes.energy_j[site.nodes.row(name)] + joules)
    return site


def mortal_networks(number, most_nodes):
    """Random networks that have a plan, and not one that lasts for ever."""
    sites = (random_network(seed, most_nodes) for seed in itertools.count())
    plans = (wsnplan.plan(site) for site in sites if len(site.nodes) > 3)
    return list(itertools.islice((p for p in plans if 0 < p.lifetime_s < math.inf), number))


@pytest.fixture(scope="module")
def plans():
    return mortal_networks(12, 9)


def hold_batteries_against_brute_force(site, number):
    names = site.nodes.id[site.nodes.on_battery]
    joules = float(np.median(site.nodes.energy_j[site.nodes.on_battery]))
    advice = advise(site, batteries=number)
    best = max(
        wsnplan.plan(topped_up(site, chosen, joules)).lifetime_s
        for chosen in itertools.combinations_with_replacement(names, number)
    )
    assert (advice.status, advice.lifetime_s) == ("optimal", pytest.approx(best, rel=4e-6))
    expected = topped_up(site, [step.node for step in advice.steps], joules)
    assert advice.site.nodes.energy_j == pytest.approx(expected.nodes.energy_j)
    return advice


def test_one_battery_equals_brute_force(plans):
    advised = [hold_batteries_against_brute_force(plan.site, 1) for plan in plans]
    assert sum(a.found.solves for a in advised) < sum(a.found.candidates for a in advised) / 2


def test_several_batteries_equal_brute_force():
    hold_batteries_against_brute_force(wsnplan.read("five-node"), 3)


def test_two_batteries_help_where_one_cannot():
    """Two sensors on their own links each last 10 s, and 20 s with another 10 J."""
    sensor = {"energy_j": 10, "rate_bps": 1}
    site = network({"A": sensor, "B": sensor}, {("A", "S"): {}, ("B", "S"): {}})
    assert "a battery would gain nothing" in repr(advise(site, batteries=1))
    advice = advise(site, batteries=3)
    assert sorted(step.node for step in advice.steps) == ["A", "B"]
    assert list(advice.to_frame().lifetime_s) == pytest.approx([10, 20])
    assert "Another battery would gain nothing" in repr(advice)


def test_the_best_pair_need_not_hold_the_best_single_battery():
    """Each of X and Y must pass two batteries in a row, and Z's way is long but has one."""
    full = {"energy_j": 10}
    site = network(
        {"C": {"rate_bps": 1}, "X": full, "Y": full, "Z": full},
        {("C", "X"): {}, ("X", "Y"): {}, ("Y", "S"): {}, ("C", "Z"): {}}
        | {("Z", "S"): {"tx_j_per_bit": 4}},
    )
    # X and Y carry 5 bits and Z 2. A battery adds 2 at Z; one each at X and Y add 5.
    assert [(s.node, s.lifetime_s) for s in advise(site).steps] == [("Z", pytest.approx(9))]
    pair = advise(site, batteries=2)
    assert ({s.node for s in pair.steps}, pair.lifetime_s) == ({"X", "Y"}, pytest.approx(12))


def hold_places_against_brute_force(plan, kind, number=4):
    site, rng = plan.site, np.random.default_rng(0)
    points, name = rng.uniform(0, 400, (number, 2)).tolist(), site.nodes.id[-1]
    reach = None if site.links is None else 150
    joules = None if kind == "sinks" else float(site.nodes.energy_j.min())
    advice = advise(site, **{kind: 1}, at=[*points, name], range_m=reach, battery_j=joules)
    model, best = reach and LinkModel.of(site, reach), plan.lifetime_s
    hint = np.append(Bound.of(plan).price_s_per_j, 0)
    for place in [*(Place(*point) for point in points), Place(beside=name)]:
        larger = joined(site, place, joules, model)
        seconds = wsnplan.plan(larger).lifetime_s
        assert bounds.bound_s(larger, [hint, rng.random(len(hint))]) >= seconds * (1 - 1e-9)
        best = max(best, seconds)
    assert advice.lifetime_s == pytest.approx(best, rel=4e-6), site.name
    return advice


@pytest.mark.parametrize("kind", ["relays", "sinks"])
def test_one_new_node_equals_brute_force_and_no_bound_is_too_low(plans, kind):
    advised = [hold_places_against_brute_force(plan, kind) for plan in plans]
    assert any(advice.steps for advice in advised)
    assert sum(a.found.solves for a in advised) < sum(a.found.candidates for a in advised)


def test_relays_beside_nodes_by_hand():
    """With no positions, a relay copies a node's links. Each 24 J carries 12 bits of 6 b/s."""
    advice = advise(diamond(), relays=2, battery_j=24)
    assert [step.node for step in advice.steps] == ["relay-1", "relay-2"]
    assert {step.beside for step in advice.steps} == {"A", "B"}
    assert [step.lifetime_s for step in advice.steps] == pytest.approx([4.5, 6.5])
    assert advice.status == "optimal"
    assert "advised" in advice.plot().get_legend_handles_labels()[1]


def test_a_sink_can_mend_an_overload():
    site = network({"A": {"rate_bps": 6, "energy_j": 12}}, {("A", "S"): {"bandwidth_bps": 1}})
    assert advise(site, batteries=1).status == advise(site, target=9).status == "infeasible"
    assert advise(site, sinks=1).lifetime_s == pytest.approx(2)


def test_a_new_points_links_are_like_those_of_their_length():
    site = generate("field", nodes=300, lossy=True)
    reach = site.radio.range_m
    larger = joined(site, Place(200, 200), 1.0, LinkModel.of(site, None))
    own = larger.links.take(larger.links.source == 300)
    spans = np.hypot(site.nodes.x_m - 200, site.nodes.y_m - 200)
    assert list(own.target) == list(np.flatnonzero(spans <= reach))
    assert own.reliability == pytest.approx(1 - (spans[own.target] / reach) ** 2 / 2, abs=0.04)


def test_a_new_point_does_not_hear_a_node_that_nobody_hears():
    site = generate("field", nodes=60, lossy=True)
    site = replace(site, links=site.links.take(site.links.source != 7))
    beside_it = Place(site.nodes.x_m[7] + 1, site.nodes.y_m[7])
    assert "7" in wsnplan.plan(joined(site, beside_it, None, LinkModel.of(site, None))).unreachable


def least_energy_by_the_whole_lp(site, seconds, unreachable):
    nodes, radio = site.nodes, site.radio
    inside = ~np.isin(nodes.id, unreachable)
    links = [link for link in plain_links(site) if inside[link[1]]]
    senders, limited = inside & ~nodes.is_sink, inside & nodes.on_battery
    balance, power = np.zeros((2, len(nodes), len(links)))
    for column, (i, j, send, receive, _) in enumerate(links):
        balance[[i, j], column], power[[i, j], column] = (1, -1), (send, receive)
    battery, size = nodes.energy_j[limited], limited.sum()
    floor = (radio.idle_w + radio.sense_j_per_bit * nodes.rate_bps)[limited]
    result = linprog(
        np.append(np.zeros(len(links)), 1e3 * battery / battery.min()),
        A_ub=1e3 * np.hstack([seconds * power[limited] / battery[:, None], -np.eye(size)]),
        b_ub=1e3 * (1 - seconds * floor / battery),
        A_eq=np.hstack([balance[senders], np.zeros((senders.sum(), size))]),
        b_eq=nodes.rate_bps[senders],
        bounds=[*((0, link[4]) for link in links), *[(0, None)] * size],
    )
    return battery @ result.x[len(links) :]


def hold_target_against_the_whole_lp(plan, factor):
    seconds = plan.lifetime_s * factor
    advice = advise(plan.site, target=seconds)
    least = least_energy_by_the_whole_lp(plan.site, seconds, plan.unreachable)
    assert (advice.status, advice.added_j) == ("optimal", pytest.approx(least, rel=1e-3))
    assert advice.found.least_j <= least * (1 + 1e-6)
    assert wsnplan.plan(advice.site).lifetime_s >= seconds


def test_a_target_costs_what_the_whole_lp_says(plans):
    for plan in [*plans, wsnplan.plan(wsnplan.read("vineyard"))]:
        hold_target_against_the_whole_lp(plan, 2.5)


def test_a_head_start_leaves_a_targets_cost_alone(plans, monkeypatch):
    field = wsnplan.plan(with_real_hardware(KINDS["Four sinks, a tenth on mains"](100, 1), 1))
    start = head_start.with_likely_links(field, 2.5 * field.lifetime_s)
    assert len(field.flows.source) < len(start.flows.source) < field.site.link_count / 3
    assert not head_start.is_worthwhile(field)
    monkeypatch.setattr(target, "is_worthwhile", lambda plan: True)
    for plan in plans[:10]:
        hold_target_against_the_whole_lp(plan, 2.5)
    assert advise(field.site, target=1.2 * field.lifetime_s).status == "optimal"


def test_a_target_by_hand_with_a_full_link():
    """In 5 s, B passes on 10 bits and no more. A must pass 20, at 3 J each, and has 10 J."""
    site = diamond(bandwidth_bps=2).with_node("B", energy_j=12)
    site = editing.change_links(site, "set", [("A", "S")], {"tx_j_per_bit": 2})
    advice = advise(site, target="5s")
    assert advice.status == "optimal"
    assert {s.node: s.energy_j for s in advice.steps} == pytest.approx({"A": 50, "B": 8}, rel=1e-5)
    assert not advise(site, target="0.1s").steps


def test_advice_is_saved_as_a_version_or_a_fork(cli):
    assert cli("advise", "five-node", "--json").json["stored"] is None
    assert cli("show", "--json").json["deployments"] == []
    saved = cli("advise", "five-node", "--target", "100d", "--save", "--json").json
    assert saved["stored"] == {"deployment": "five-node", "version": 2}
    assert cli("plan", "five-node", "--json").json["lifetime_s"] >= 100 * DAY
    assert "--fork" in cli("advise", "five-node@1", "--save", status=2).err
    words = "advise", "five-node@1", "--sinks", 1, "--candidates", 4, "--fork", "trial"
    forked = cli(*words, "--json").json
    assert cli("plan", "trial", "--json").json["lifetime_s"] == pytest.approx(forked["lifetime_s"])
    assert "already" in cli(*words, status=2).err
    assert len(cli("history", "five-node", "--json").json["versions"]) == 2


def test_an_unclear_table_of_places_is_settled_by_the_flag_that_it_names(cli):
    Path("spots.csv").write_text("Ort;x;y\npole;300,000;230,000\n")
    words = ["advise", "vineyard", "--relays", "1", "--places", "spots.csv", "--column", "id=Ort"]
    assert "--decimal" in cli(*words, status=2).err
    [step] = cli(*words, "--decimal", ",", "--json").json["advice"]
    assert (step["place"], step["x_m"], step["y_m"]) == ("pole", 300, 230)


def test_places_come_from_a_table_in_degrees():
    Path("site.csv").write_text("id,role,lat,lon\nS,sink,48,11\nA,sensor,48.002,11\n")
    Path("spots.csv").write_text("name,latitude,longitude\nfar,48.01,11\nshed,48.001,11\n")
    site = replace(wsnplan.read("site.csv", range_m=500), radio=wsnplan.read("five-node").radio)
    [step] = advise(site, relays=1, places="spots.csv").steps
    assert (step.place, step.lat, step.lon) == ("shed", pytest.approx(48.001), pytest.approx(11))
    Path("spots.csv").write_text("name,x,y\nshed,1,2\nbarn,,\n")
    with pytest.raises(wsnplan.InputError, match=r"spots.csv, row 3"):
        advise(site, relays=1, places="spots.csv")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--batteries 0", "from 1 to 100"),
        ("--relays 1 --target 1y", "separate questions"),
        ("--target -1", "--target is -1"),
        ("--target soon", "must be a number"),
        ("--battery-j mains", "--battery-j is inf"),
        ("--at B", "on mains"),
        ("--at 7", "no node"),
        ("--relays 1 --at 1,x", "--at"),
        ("--relays 1 --at barn", "neither a node nor a point"),
        ("--relays 1 --range-m 50", "listed links"),
        ("--sinks 1 --places none.csv", "none.csv"),
        ("--sinks 1 --battery-j 5", "goes with --batteries or --relays"),
        ("--save --fork b", "keep one"),
    ],
)
def test_bad_requests_are_explained(cli, words, message):
    assert message in cli("advise", "five-node", *words.split(), status=2).err


def with_stranded_nodes(far_j):
    """A lasts 10 s beside the sink. B and C hear only each other, and D hears nobody."""
    near, far = {"energy_j": 10, "rate_bps": 1}, {"energy_j": far_j, "rate_bps": 1}
    links = {("A", "S"): {}, ("B", "C"): {}, ("C", "B"): {}}
    return network({"A": near, "B": far, "C": far, "D": far}, links)


def test_a_sink_that_costs_no_lifetime_goes_where_it_connects_most():
    advice = advise(with_stranded_nodes(10), sinks=1, at=["A", "D", "B"])
    assert (advice.connects, advice.lifetime_s) == (["B", "C"], pytest.approx(10))
    assert "as long as before" in repr(advice)
    assert advice.found.rescue is None
    assert "sink-1 are estimated" in advice.plan.summary()


def test_a_place_that_connects_nodes_at_a_cost_is_named_but_not_advised():
    advice = advise(with_stranded_nodes(4), sinks=1, at=["A", "D", "B"])
    rescue = advice.to_dict()["rescue"]
    assert not advice.steps
    assert (rescue["beside"], rescue["connects"]) == ("B", ["B", "C"])
    assert rescue["lifetime_s"] == pytest.approx(4)
    assert "A sink beside B would connect nodes B and C, but" in repr(advice)


def test_a_network_on_mains_still_gets_its_stranded_nodes_connected():
    site = network({"A": {"rate_bps": 1}, "B": {"rate_bps": 1}}, {("A", "S"): {}})
    assert advise(site, sinks=2).connects == ["B"]


def test_a_lone_tuple_is_a_point_even_where_its_numbers_are_ids():
    [step] = advise(generate("grid", nodes=25), sinks=1, at=(12, 20)).steps
    assert (step.x_m, step.y_m, step.beside) == (12, 20, None)

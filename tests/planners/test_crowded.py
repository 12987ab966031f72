"""Large networks in which many batteries bind, and searches that stop before their optimum."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import wsnplan
from benchmarks.kinds import GATEWAYS, KINDS, with_real_hardware
from tests.networks import random_network
from tests.real_networks import real_lp, real_network, traffic_power_w
from wsnplan.model import progress
from wsnplan.model.generate import generate
from wsnplan.model.plan import LinkPrices
from wsnplan.planners import lifetime
from wsnplan.planners.lifetime import crowded, currents, interior_point, narrowing, zones
from wsnplan.planners.lifetime.master import Master
from wsnplan.planners.outcomes import Bound
from wsnplan.solvers import direction, interior
from wsnplan.solvers.network import Network


def plan_and_words(site, **options):
    words = []
    with progress.listening(words.append):
        return wsnplan.plan(site, **options), " ".join(words)


@pytest.fixture(scope="module")
def field():
    return with_real_hardware(KINDS["Four sinks, a tenth on mains"](700, 1), 1)


@pytest.fixture(scope="module")
def best(field):
    return wsnplan.plan(field)


def test_a_crowded_field_equals_the_whole_lp_and_gets_the_same_routes_again(field, best):
    again, words = plan_and_words(field)
    whole = real_lp(field)
    assert "Looking for bottlenecks: 8 of 8" in words
    assert "whole network" in words
    assert (best.status, best.lifetime_s) == ("optimal", approx(whole.lifetime_s, rel=1e-6))
    assert traffic_power_w(best) <= 1.01 * whole.least_radio_power_w(best.lifetime_s)
    assert again.routes.equals(best.routes)


@pytest.mark.parametrize("draw", [random_network, real_network])
def test_the_interior_point_equals_the_search_on_every_kind_of_network(monkeypatch, draw):
    sites = [draw(seed) for seed in range(50)]
    searched = [wsnplan.plan(site) for site in sites]
    monkeypatch.setattr(crowded, "is_crowded", lambda *_: True)
    for site, expected in zip(sites, searched, strict=True):
        plan = wsnplan.plan(site)
        assert (plan.status, plan.lifetime_s) == (expected.status, approx(expected.lifetime_s))
        assert traffic_power_w(plan) <= 1.01 * traffic_power_w(expected)


def test_the_search_takes_over_when_the_interior_point_breaks_down(monkeypatch, field, best):
    monkeypatch.setattr(interior, "_MOST_STEPS", 2)
    plan = wsnplan.plan(field)
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(best.lifetime_s))


def test_the_search_finishes_from_a_point_that_cannot_prove_itself(monkeypatch, field, best):
    monkeypatch.setattr(interior_point, "proved", lambda *_: None)
    plan, words = plan_and_words(field)
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(best.lifetime_s))
    assert 0 < words.count("round") < 6


def test_leaving_out_links_that_matter_costs_only_time(monkeypatch, field, best):
    monkeypatch.setattr(narrowing, "_DETOUR", 0)
    monkeypatch.setattr(narrowing, "_DEAR_DETOUR", 0)
    monkeypatch.setattr(narrowing, "_LIKELY", 0.6)
    monkeypatch.setattr(narrowing, "_CARRYING", 1)
    plan, words = plan_and_words(field)
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(best.lifetime_s))
    assert traffic_power_w(plan) == approx(traffic_power_w(best), rel=0.01)
    assert "round" not in words


def test_leaving_out_limits_that_matter_costs_only_time(monkeypatch, field, best):
    monkeypatch.setattr(narrowing, "_ROOM", 0.01)
    plan, words = plan_and_words(field)
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(best.lifetime_s))
    assert traffic_power_w(plan) == approx(traffic_power_w(best), rel=0.01)
    assert "round" not in words


@pytest.mark.parametrize(("outstanding", "patience"), [(1.3, 15), (1.3, 1), (math.inf, 15)])
def test_a_leap_that_misses_bottlenecks_costs_only_time(
    monkeypatch, field, best, outstanding, patience
):
    monkeypatch.setattr(zones, "_OUTSTANDING", outstanding)
    monkeypatch.setattr(zones, "_PATIENCE", patience)
    plan = wsnplan.plan(field)
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(best.lifetime_s))
    assert traffic_power_w(plan) == approx(traffic_power_w(best), rel=0.01)


def test_the_last_steps_keep_the_flow_balances_despite_rounding(monkeypatch):
    points, drop = [], interior.Point.only
    monkeypatch.setattr(interior.Point, "only", lambda p, kept: points.append(p) or drop(p, kept))
    wsnplan.plan(KINDS[GATEWAYS](1000, 1))
    monkeypatch.setattr(direction, "_ROUGH", 1e-9)  # only huge networks reach the usual one
    *_, last = points[0].onward(1e-14)
    unbalanced = (last.program.limit - last.program.matrix @ last.values)[last.program.equal]
    assert last.gap < 1e-14
    assert np.abs(unbalanced).max() < 1e-8  # of a node's mean rate


def test_the_leap_saves_steps_on_the_whole_network(monkeypatch, field, best):
    sizes, step = [], interior.Point.next
    monkeypatch.setattr(interior.Point, "next", lambda p: sizes.append(len(p.x)) or step(p))
    wsnplan.plan(field)
    with_leap, sizes[:] = sizes.count(max(sizes)), []
    monkeypatch.setattr(lifetime, "_INTERIOR_WEIGHTS", ((2e-5, 2e-5),))
    assert wsnplan.plan(field).lifetime_s == approx(best.lifetime_s)
    assert with_leap <= 0.75 * sizes.count(max(sizes))


def test_a_loose_bound_is_tightened_by_a_second_interior_point(monkeypatch, field, best):
    monkeypatch.setattr(lifetime, "_INTERIOR_WEIGHTS", ((1e-2, 1e-2), (1e-8, 1e-8)))
    plan = wsnplan.plan(field)
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(best.lifetime_s))


def test_the_priced_zones_alone_prove_the_lifetime(monkeypatch, field, best):
    def no_zones(master, *_):
        return Bound(math.inf, np.zeros(master.network.size), LinkPrices.none())

    monkeypatch.setattr(lifetime, "_INTERIOR_WEIGHTS", lifetime._INTERIOR_WEIGHTS[:1])
    plan, words = plan_and_words(field)
    assert (plan.status, "round" in words) == ("optimal", False)
    assert np.count_nonzero(plan.predictions.price_s_per_j) < len(field.nodes) / 2
    # The same point's own prices are too rough, so without the zones the search has to go on.
    monkeypatch.setattr(zones, "bound", no_zones)
    assert "round" in plan_and_words(field)[1]


def test_zones_that_are_too_small_widen(monkeypatch, field, best):
    sizes, merger = [], zones._merger

    def counted(master, problem, zone):
        sizes.append(zone.sum())
        return merger(master, problem, zone)

    monkeypatch.setattr(lifetime, "_INTERIOR_WEIGHTS", ((2e-5, 2e-5),))
    monkeypatch.setattr(zones, "_REAL", 5000)
    monkeypatch.setattr(zones, "_merger", counted)
    plan, words = plan_and_words(field)
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(best.lifetime_s))
    assert sizes[0] < sizes[1]
    assert "round" not in words


def test_on_a_lattice_the_flow_does_not_spread_over_all_the_ways_that_tie():
    site = generate("grid", nodes=900, sinks=9, range_m=55)
    plan, words = plan_and_words(site)
    assert ("whole network" in words, "round" in words) == (True, False)
    assert plan.lifetime_s == approx(real_lp(site).lifetime_s, rel=1e-6)
    assert len(plan.routes) < 1.5 * len(site.nodes)


@pytest.mark.parametrize(("kind", "many_bind"), [(GATEWAYS, True), ("One sink", False)])
def test_the_method_follows_how_many_batteries_bind(kind, many_bind):
    words = plan_and_words(KINDS[kind](1000, 0))[1]
    assert ("whole network" in words, "round" in words) == (many_bind, not many_bind)


def test_the_search_takes_over_when_the_currents_break_down(monkeypatch, field, best):
    monkeypatch.setattr(currents, "_STEP", math.inf)
    plan, words = plan_and_words(field)
    assert (plan.status, plan.lifetime_s) == ("optimal", approx(best.lifetime_s))
    assert "whole network" not in words


def test_a_network_with_no_geometry_is_left_to_the_search():
    # Its factors would be dense.
    size = 4000
    site = generate("field", nodes=size)
    pairs = np.unique(np.random.default_rng(0).integers(size, size=(6 * size, 2)), axis=0)
    tangle = replace(site, links=wsnplan.Links(*pairs[pairs[:, 0] != pairs[:, 1]].T))
    assert crowded.is_flat(Network.of(site))
    assert not crowded.is_flat(Network.of(tangle))


@pytest.mark.parametrize("max_hops", [None, 12])
@pytest.mark.parametrize(("typed", "gap"), [("10%", 0.1), (0.02, 0.02)])
def test_a_gap_stops_early_with_a_proved_plan(field, best, typed, gap, max_hops):
    plan = wsnplan.plan(field, gap=typed, max_hops=max_hops)
    assert plan.status == "feasible"
    assert (1 - gap) * plan.bound_s <= plan.lifetime_s <= best.bound_s
    assert max_hops or plan.bound_s >= best.lifetime_s
    assert any("stopped at --gap" in warning for warning in plan.warnings)


@pytest.mark.parametrize("max_hops", [None, 60])
def test_with_no_time_the_plan_is_still_as_good_as_the_etx_tree(field, max_hops):
    plan = wsnplan.plan(field, time_limit_s=0, max_hops=max_hops)
    assert plan.status == "feasible"
    assert plan.baselines["etx"].lifetime_s <= plan.lifetime_s * (1 + 1e-12)
    assert plan.bound_s < math.inf
    assert any("stopped at --time-limit-s" in warning for warning in plan.warnings)


@pytest.mark.parametrize("options", [{}, {"max_hops": 3}])
@pytest.mark.parametrize("limit", [{"time_limit_s": 0}, {"gap": 0.3}])
def test_any_network_stops_with_a_plan_that_brackets_its_optimum(limit, options):
    for seed in range(25):
        site = real_network(seed)
        plan, exact = wsnplan.plan(site, **limit, **options), wsnplan.plan(site, **options)
        assert (plan.status == "infeasible") == (exact.status == "infeasible")
        assert plan.lifetime_s <= exact.bound_s * (1 + 1e-9)
        assert exact.lifetime_s <= plan.bound_s * (1 + 1e-9)


def test_limits_that_are_not_reached_change_nothing(field, best):
    plan = wsnplan.plan(field, time_limit_s="10min", gap=0)
    assert plan.routes.equals(best.routes)
    assert plan.warnings == best.warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [({"gap": 1}, "write 1%"), ({"gap": -0.1}, "--gap"), ({"time_limit_s": -1}, "--time-limit-s")],
)
def test_a_limit_out_of_range_is_named(options, message):
    with pytest.raises(wsnplan.InputError, match=message):
        wsnplan.plan(wsnplan.read("five-node"), **options)


def test_fitting_the_bandwidths_watches_only_links_that_are_nearly_full(monkeypatch):
    # Its first tree overloads one link. Once that is avoided, the watched links carry nothing.
    watched, solve = [], Master.solve
    monkeypatch.setattr(
        Master, "solve", lambda m, *terms: watched.append(len(m.watched_links)) or solve(m, *terms)
    )
    assert wsnplan.plan(KINDS["One sink"](10_000, 57)).status == "optimal"
    assert 0 < max(watched) < 100

"""The promises about delays, trees and paths are broken in turn, and the checker must name each."""

from dataclasses import replace
from functools import cache

import pytest

import wsnplan
from tests.networks import diamond, network
from tests.planners.test_hop_limit import detour
from tests.real_networks import with_harvest
from wsnplan.model.plan import LinkPrices
from wsnplan.model.plan_parts import RoutingTree

BOTH_WAYS = network(
    {"A": {"energy_j": 10}, "B": {"energy_j": 20}, "C": {"rate_bps": 6}},
    {link: {} for link in map(tuple, ["CA", "CB", "AS", "BS", "AB", "BA"])},
)
STAR = network(
    {"A": {"energy_j": 2, "rate_bps": 1}, "B": {"energy_j": 5, "rate_bps": 1}},
    {("A", "S"): {}, ("B", "S"): {}},
)
FRAMES = {"step_s": 0.25, "slot_s": 0.01}
PLANS = {
    "trees": (BOTH_WAYS, "least-cost", {**FRAMES, "until_lost": 1}),
    "star": (STAR, "least-cost", {"step_s": 1, "until_lost": 1}),
    "own step": (detour(), "least-cost", {}),
    "sunny": (with_harvest(diamond(), [0, 7, 7, 0]), "least-cost", {"step_s": 0.25}),
    "shaded": (with_harvest(diamond(), [0, 7, 7, 0]), "lr-enr", {"until_lost": 1}),
    "mains": (with_harvest(diamond(), [0, 13, 13, 0]), "least-cost", {}),
    "levels": (detour(), "lr-enr", {**FRAMES, "max_hops": 3}),
    "slots": (detour(), "hr-enr", {**FRAMES, "max_slots": 3}),
    "few slots": (detour(), "hr-enr", {"max_slots": 1}),
    "full": (diamond(bandwidth_bps=5), "lr-enr", FRAMES),
    "exact": (detour(), "lifetime", {"max_hops": 2}),
    "roomy": (detour(), "lifetime", {"max_hops": 3}),
    "narrow": (detour(bandwidth_bps=5), "lifetime", {"max_hops": 1}),
}


@cache
def good(name):
    site, planner, options = PLANS[name]
    return wsnplan.plan(site, planner, **options)


def figures(**values):
    return lambda plan: replace(plan, figures={**plan.figures, **values})


def options(**values):
    return lambda plan: replace(plan, options={**plan.options, **values})


def first_tree(next_hop):
    return lambda p: replace(p, rota=(RoutingTree(p.rota[0].share, next_hop), *p.rota[1:]))


def first_path(**values):
    return lambda p: replace(p, paths=(replace(p.paths[0], **values), *p.paths[1:]))


def narrowed(plan):
    return replace(plan, site=replace(plan.site, radio=replace(plan.site.radio, bitrate_bps=5)))


SPOILS = [
    ("trees", "sum of 1", lambda p: replace(p, rota=p.rota[1:])),
    ("trees", "has a loop", first_tree([-1, 2, 1, 1])),
    ("trees", "a next hop each", first_tree([-1, 0, 0, -1])),
    ("trees", "there is no link", first_tree([-1, 0, 0, 0])),
    ("trees", "the trees put", first_tree([-1, 2, 0, 1])),
    ("trees", "over its bandwidth", narrowed),
    ("trees", "worst_hops", figures(worst_hops=1)),
    ("trees", "worst_delay_s", figures(worst_delay_s=0.001)),
    ("trees", "share_of_optimum", figures(share_of_optimum=1.1)),
    ("trees", "optimum_s", figures(optimum_s=9.0)),
    ("trees", "do not begin", figures(lost_at_s=(9.0,), lost_share=(1.0,))),
    ("trees", "not its run's", figures(frames=12)),
    ("trees", "not its run's", figures(frames=20, step_s=0.125)),
    ("trees", "different routings", figures(frames=1)),
    ("trees", "no whole number", figures(lost_share=(0.3, 1.0))),
    ("trees", "first lost_share", figures(lost_share=(2 / 3, 1.0))),
    ("trees", "go on past", options(until_lost=0.2)),
    ("trees", "sooner than", lambda p: figures(lost_at_s=(p.lifetime_s,) * 2)(p)),
    ("own step", "not its run's", lambda p: figures(step_s=p.details.step_s * 1.0001)(p)),
    ("star", "longer than their batteries", figures(lost_at_s=(2.0, 5.1))),
    ("star", "longer than their batteries", figures(lost_at_s=(2.0,), lost_share=(0.5,))),
    ("own step", "no losses", figures(lost_share=(1.0,))),
    ("sunny", "not its run's", figures(step_s=0.3)),
    ("sunny", "whole frames", figures(frames=3)),
    ("shaded", "not its run's", lambda p: figures(step_s=p.details.step_s * 1.0001)(p)),
    ("mains", "lasts for ever", figures(frames=2)),
    ("mains", "lasts for ever", figures(step_s=1.0)),
    ("trees", "first battery", lambda p: replace(p, lifetime_s=p.lifetime_s * 1.01)),
    ("trees", "prove a bound", lambda p: replace(p, bound_s=2.4)),
    ("levels", "over the limit of 2", options(max_hops=2)),
    ("levels", "over the limit of 2", options(max_delay_s=0.029)),
    ("levels", "over its bandwidth", narrowed),
    ("levels", "hop_limit", figures(hop_limit=2)),
    ("levels", "has a loop", first_path(nodes=tuple("CACAS"))),
    ("levels", "end at a sink", first_path(nodes=tuple("CA"))),
    ("levels", "does not exist", first_path(nodes=tuple("CXS"))),
    ("levels", "not its rate", first_path(rate_bps=1.0)),
    ("levels", "the links of path 1", first_path(delay_s=0.0)),
    ("slots", "a frame takes 3 slots", options(max_slots=2)),
    ("slots", "a frame takes 6 slots", options(period_s=90)),
    ("slots", "the rota puts", figures(rota_paths=(0, 0))),
    ("slots", "name a path", figures(rota_paths=(0, 2))),
    ("few slots", "within its limit", options(max_slots=2)),
    ("few slots", "least_slots", figures(least_slots=3)),
    ("full", "called overloaded", lambda p: replace(p, site=diamond())),
    ("exact", "prices", options(max_hops=3)),
    ("exact", "outlives", figures(optimum_s=0.1)),
    ("exact", "the paths put", first_path(nodes=tuple("CBDS"))),
    ("roomy", "over the limit of 2", options(max_hops=2)),
    ("narrow", "nothing proves", lambda p: replace(p, link_prices=LinkPrices.none())),
    ("narrow", "nothing proves", figures(least_hops=4)),
    ("narrow", "not enough either", figures(least_hops=2)),
    ("narrow", "within its limit", options(max_hops=3)),
]


@pytest.mark.parametrize(("name", "complaint", "spoil"), SPOILS)
def test_the_checker_names_the_broken_promise(name, complaint, spoil):
    spoiled = spoil(good(name))
    with pytest.raises(wsnplan.VerificationError, match=complaint):
        wsnplan.check(spoiled)

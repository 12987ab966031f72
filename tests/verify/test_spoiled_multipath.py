"""Plans made for one request or network are passed off for another, or have a claim changed."""

from dataclasses import replace
from itertools import product

import pytest

import wsnplan
from tests.flickering import fan, link

WHOLE = {"method": "end-to-end"}


def made(site=None, **options):
    asked = {"source": "A", "max_delay_s": 0.1, "reliability": 0.9, "trials": 2000} | options
    return wsnplan.plan(site or fan(), "mcmp", **asked)


def refused(plan, message):
    with pytest.raises(wsnplan.VerificationError, match=message):
        wsnplan.check(plan)


@pytest.mark.parametrize(
    ("options", "claimed", "message"),
    [
        ({}, {"reliability": 0.8}, "could do with fewer links"),
        ({}, {"reliability": 0.97}, "not as reliable"),
        ({}, {"max_delay_s": 0.019}, "too slow"),
        ({}, {"source": "B"}, "never came"),
        ({}, {"trials": 4000}, "not the interval"),
        ({"reliability": 1}, {"strict": True}, "does not qualify"),
        ({"reliability": 1}, {"reliability": 0.9}, "overlooks a set"),
        ({"reliability": 1}, {"reliability": 0.9999}, "best effort"),
        ({"reliability": 1, "strict": True}, {"reliability": 0.9}, "overlooks a set"),
        ({"reliability": 1, "max_delay_s": 0.015}, {"max_delay_s": 0.1}, "overlooks a set"),
        (WHOLE | {"reliability": 0.95}, {"reliability": 0.99}, "reach only 0.98"),
        (WHOLE | {"reliability": 0.95}, {"reliability": 0.85}, "not ruled out"),
        (WHOLE, {"max_delay_s": 0.015}, "is late"),
        (WHOLE | {"reliability": 1}, {"reliability": 0.9}, "its paths will do"),
        (WHOLE | {"max_delay_s": 0.015}, {"max_delay_s": 0.1}, "is in time"),
    ],
)
def test_a_plan_for_another_request(options, claimed, message):
    plan = made(**options)
    refused(replace(plan, options=plan.options | claimed), message)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"AB": link(0.9, reliability_std=0.01)}, "not as reliable"),
        ({"AB": link(0.9, delay_std_s=0.02)}, "too slow"),
        ({"AB": link(0.85)}, "not that of its links"),
        ({"AD": link(0.99, reliability_std=0.01)}, "could do with fewer links"),
        ({"AS": link(0.1)}, "no nearer"),
    ],
)
def test_a_plan_for_another_network(changes, message):
    refused(replace(made(), site=fan(**changes)), message)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        *product(({}, WHOLE), ("sends_per_packet", "mean_delay_s")),
        ({"reliability": 1}, "no_set_qualified"),
    ],
)
def test_a_halved_figure_of_the_simulation(options, name):
    plan = made(**options)
    refused(replace(plan, figures=plan.figures | {name: plan.figures[name] / 2}), name)


def test_changed_claims():
    plan = made()
    refused(replace(plan, status="optimal"), "no optimum")
    refused(replace(plan, status="infeasible"), "a copy is in time")
    refused(replace(plan, paths=plan.paths[:1]), "not those that the copies take")
    refused(replace(plan, unreachable=("D",)), "can reach a sink")
    refused(replace(plan, figures=plan.figures | {"on_time": 0.5}), "do not add up")
    refused(replace(plan, figures=plan.figures | {"god_on_time": 0.9}), "than under God")
    late = made(max_delay_s=0.015)
    late = replace(late, status="feasible", figures=plan.figures | late.figures)
    refused(late, "no copy arrives")
    both = made(**WHOLE)
    refused(replace(both, paths=both.paths * 2), "share a link")


def test_odds_from_a_steadier_network():
    jittery = fan(**{pair: link(1, delay_std_s=0.005) for pair in ("BS", "CS", "DS")})
    refused(replace(made(max_delay_s=0.02, **WHOLE), site=jittery), "second simulation")
    plan = made(jittery, max_delay_s=0.02)
    refused(replace(plan, figures=plan.figures | {"god_on_time": 0.994}), "second simulation")

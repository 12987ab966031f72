"""Every figure of a plan of every planner is altered in turn, and the checker must notice.

The plans themselves say what figures there are, so a new one fails here until it is checked.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any

import pytest

import wsnplan
from tests.conftest import ROOT
from tests.flickering import fan, link
from tests.networks import diamond
from tests.planners.test_hop_limit import detour
from tests.schedules import MOTE
from wsnplan.model.generate import generate
from wsnplan.planners import registry

# These only record how a search went. `docs/reference/python.md` lists them, and the next too.
RECORDS = {
    ("aloha", "history_s"),
    ("aloha", "bound_history_s"),
    ("tree", "exhaustive"),
    ("mcmp", "exhaustive"),
    ("tsch", "least_delay_s"),
    ("dear", "all_fit_by_s"),
}
# These are promises that a larger value keeps too, so they are only made far smaller.
CEILINGS = {("tsch", "delay_p99_s"), ("tsch", "queue_packets")}

FRAMES = {"slot_s": 0.01, "until_lost": 1, "step_s": 0.3}
BURST = {"source": "A", "packets": 12}
PACKET = {"source": "A", "max_delay_s": 0.2, "reliability": 0.7, "trials": 2000}
SITES = {
    "diamond": diamond,
    "detour": detour,
    "five-node": lambda: wsnplan.read("five-node"),
    "three-path": lambda: wsnplan.read("three-path"),
    "grid": lambda: generate("grid", nodes=9),
    "fan": lambda: fan(AB=link(0.7), AC=link(0.6), AD=link(0.5)),
    "motes": lambda: generate("field", nodes=5, lossy=True, radio=MOTE),
}
CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("lifetime", "diamond", {}),
    ("lifetime", "grid", {"max_hops": 4}),
    ("lifetime", "detour", {"max_hops": 1}),
    ("etx", "diamond", {}),
    ("min-hop", "diamond", {}),
    ("tree", "diamond", {}),
    ("tree", "detour", {"max_hops": 1}),
    ("tsch", "motes", {"delivery": 0.9}),
    ("tsch", "motes", {"delivery": 0.9, "max_delay_s": 0.001}),
    ("tsch", "motes", {"delivery": 1, "retries": 0}),
    ("aloha", "grid", {}),
    ("aloha", "grid", {"method": "lagrangean", "iterations": 5}),
    ("mcmp", "fan", PACKET),
    ("mcmp", "fan", {**PACKET, "method": "end-to-end"}),
    ("least-cost", "diamond", FRAMES),
    ("least-cost", "five-node", {"until_lost": 0.5}),
    ("lr-enr", "detour", {**FRAMES, "max_hops": 3}),
    ("lr-enr", "detour", {"max_hops": 1, "slot_s": 0.01}),
    ("hr-enr", "detour", {**FRAMES, "max_slots": 3}),
    ("hr-enr", "detour", {"max_slots": 1, "slot_s": 0.01}),
    ("dear", "three-path", {**BURST, "max_delay_s": 5, "slot_s": 1}),
    ("dear", "three-path", {**BURST, "max_delay_s": 2, "slot_s": 1}),
    ("odear", "three-path", BURST),
    ("odear", "three-path", {**BURST, "slot_s": 1}),
    ("odear", "three-path", {**BURST, "min_delay_s": 20}),
]


@cache
def good(case: int) -> wsnplan.Plan:
    planner, site, options = CASES[case]
    return wsnplan.plan(SITES[site](), planner, **options)


def altered(value: Any) -> Iterator[Any]:
    """One value that is too large, and one too small, by more than a simulation's chance."""
    if isinstance(value, bool):
        yield not value
    elif isinstance(value, str):
        yield value + "?"
    elif isinstance(value, int):
        yield from (2 * value + 1, value // 2 if value else -1)
    elif isinstance(value, float):
        yield from (value * 2.7, value * 0.3) if value and math.isfinite(value) else (0.7,)
    elif isinstance(value, Mapping):
        yield from (dict(zip(value, each, strict=True)) for each in altered(tuple(value.values())))
    elif value:
        yield from zip(*map(altered, value), strict=False)
    else:
        yield (0.7,)


def passes(plan: wsnplan.Plan, name: str, value: Any) -> bool:
    try:
        wsnplan.check(replace(plan, figures={**plan.figures, name: value}))
    except wsnplan.VerificationError:
        return False
    return True


@pytest.mark.parametrize("case", range(len(CASES)), ids=[case[0] for case in CASES])
def test_no_figure_can_be_altered(case: int) -> None:
    plan = good(case)
    unchecked = [
        (name, value, other)
        for name, value in plan.figures.items()
        if (plan.planner, name) not in RECORDS
        for other in ([value // 16] if (plan.planner, name) in CEILINGS else altered(value))
        if passes(plan, name, other)
    ]
    assert not unchecked


def test_the_cases_have_every_planner_and_every_detail() -> None:
    plans = [good(case) for case in range(len(CASES))]
    assert {plan.planner for plan in plans} == set(registry._BUILT_IN)
    assert {(plan.planner, name) for plan in plans for name in plan.figures} >= RECORDS | CEILINGS
    for details in {plan.resolved_kind.details for plan in plans} - {None}:
        own = [plan for plan in plans if plan.resolved_kind.details is details]
        stated = {name for plan in own for name in plan.figures}
        assert {field.name for field in fields(details)} <= stated


def test_the_manual_names_each_figure_that_is_not_held_exactly() -> None:
    text = (ROOT / "docs/reference/python.md").read_text("utf-8")
    rows = [line for line in text.splitlines() if line.startswith("|")]
    for planner, name in RECORDS | CEILINGS:
        assert any(f"`{planner}`" in row and f"`{name}`" in row for row in rows), name

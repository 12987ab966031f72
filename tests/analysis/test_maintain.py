import csv
import re
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

import wsnplan
from tests.telemetry_simulator import grove, node_reports, observed
from wsnplan import Deployment, InputError, Links, Nodes, Radio, VerificationError
from wsnplan.analysis.maintain import maintain, search
from wsnplan.model.units import DAY_S, YEAR_S
from wsnplan.verify.visits import check_visits

WATT = 1 / DAY_S  # so that a joule lasts a day


def star(held, fresh, names=None):
    names = names or [f"n{k}" for k in range(len(held))]
    nodes = Nodes(
        ["hub", *names],
        ["sink"] + len(held) * ["sensor"],
        energy_j=[None, *held],
        capacity_j=[None, *fresh],
        rate_bps=1,
    )
    links = Links(np.arange(1, len(nodes)), np.zeros(len(held), int))
    return wsnplan.plan(Deployment("star", Radio(1e-30, 1e-30, idle_w=WATT), nodes, links), "etx")


def planned(plan, days, **options):
    return maintain(plan.site, plan, years=f"{days}d", **options)


def days_and_nodes(found):
    return [(round(visit["after_s"] / DAY_S, 6), visit["nodes"]) for visit in found.visits]


def by_trying_everything(held, fresh, power, horizon):
    """The fewest visits, and their least waste. With whole numbers, the best times are whole."""

    def waste(times, first, life, watts):
        return min(
            (
                watts * (first + (size - 1) * life - own[-1])
                for size in range(1, len(times) + 1)
                for own in combinations(times, size)
                if own[0] <= first and all(b - a <= life for a, b in pairwise([*own, horizon]))
            ),
            default=np.inf,
        )

    for number in range(1, horizon):
        least = min(
            sum(waste(times, *each) for each in zip(held, fresh, power, strict=True))
            for times in combinations(range(horizon), number)
        )
        if least < np.inf:
            break
    return number, least


def test_the_visits_and_the_waste_are_those_of_trying_everything():
    rng, moved = np.random.default_rng(0), 0
    for _ in range(60):
        held, fresh, power = rng.integers(1, 11, 4), rng.integers(4, 11, 4), rng.integers(1, 9, 4)
        needs = search.Needs(held / 1, fresh / 1, fresh * power / 1, power / 1, 15)
        latest, _ = search.latest_visits(needs)
        timing = search.least_waste(needs, latest)
        due, wasted = held.astype(float), 0
        for time, rows in zip(timing.times_s, timing.changed, strict=True):
            assert (due >= time - 1e-9).all()
            wasted += ((due - time) * power)[rows].sum()
            due[rows] = time + fresh[rows]
        assert (due >= 15 - 1e-9).all()
        assert (len(latest), wasted) == pytest.approx(by_trying_everything(held, fresh, power, 15))
        assert timing.spare_j == 0
        moved += not np.array_equal(timing.times_s, latest)
    assert moved >= 5  # or going as late as possible would pass


def test_an_earlier_visit_lets_a_battery_skip_the_next():
    # At 100, 200 and 300 days, n1 needs a second battery on day 200, with 90 J in its first.
    found = planned(star([100, 150], [100, 190]), 390)
    assert days_and_nodes(found) == [(100, ["n0", "n1"]), (200, ["n0"]), (290, ["n0", "n1"])]
    assert (found.least_visits, found.schedule.wasted_j) == (3, pytest.approx(50 + 10))


def test_a_battery_that_just_lasts_needs_no_visit():
    assert planned(star([100], [100]), 100).visits == []
    assert days_and_nodes(planned(star([100], [100]), 300)) == [(100, ["n0"]), (200, ["n0"])]


@pytest.mark.parametrize("margin", ["20%", 0.2, "20d"])
def test_a_margin_is_kept_by_every_battery_to_the_end(margin):
    found = planned(star([50, 10], [100, 100]), 170, margin=margin, start="2026-01-01")
    assert [day for day, _ in days_and_nodes(found)] == [0, 80, 160]
    assert [visit["date"] for visit in found.visits] == ["2026-01-01", "2026-03-22", "2026-06-10"]


def test_a_fresh_battery_of_unknown_size_is_what_the_node_began_with():
    plan = star([100], [None])
    found = maintain(plan.site.with_node("n0", energy_j=30), plan, years="200d")
    assert days_and_nodes(found) == [(30, ["n0"]), (130, ["n0"])]
    assert "most that its node has had" in found.assumptions[0]


def test_the_first_visit_is_by_the_plans_end_and_the_firmware_needs_more():
    found = maintain(grove().site, grove(), years=12)
    assert found.visits[0]["after_s"] <= grove().lifetime_s * (1 + 1e-9)
    etx, min_hop = found.to_dict()["firmware"]
    assert len(found.visits) < etx["visits"] < min_hop["visits"]


def test_telemetry_sets_the_start_the_charge_and_a_measured_leak():
    plan = grove()
    site = observed(plan, node_reports(plan, noise=0, lost=0, leaks_w={"E7": 2e-3}))
    row = site.nodes.row("E7")
    [model_w] = plan.nodes.query("id == 'E7'").power_w
    left_s = site.nodes.energy_j[row] / (model_w + 2e-3)
    [first] = maintain(site, plan, years=(left_s + 9e5) / YEAR_S).visits
    assert (first["after_s"], first["nodes"]) == (pytest.approx(left_s, rel=2e-3), ["E7"])
    [later] = maintain(site, plan, years=left_s / YEAR_S, start="2024-04-10").visits
    assert later["after_s"] == pytest.approx(first["after_s"] - 10 * DAY_S)
    assert later["date"] == first["date"]
    with pytest.raises(InputError, match="known as of 2024-03-31"):
        maintain(site, plan, start="2024-03-01")


@pytest.mark.parametrize("planner", ["tree", "tsch"])
def test_a_tree_or_a_schedule_is_maintained_at_newer_rates(planner):
    site = grove().site.take(np.r_[0, 6:9])
    plan = wsnplan.plan(site, planner)
    found = maintain(site, plan, years=20)
    assert ("Stock Orchestra" in str(found)) == (planner == "tsch")
    as_planned = found.visits[0]["after_s"]
    busier = replace(site, nodes=replace(site.nodes, rate_bps=2 * site.nodes.rate_bps))
    assert (
        maintain(busier, plan, years=20).visits[0]["after_s"]
        < as_planned
        <= plan.lifetime_s * 1.001
    )


def changed(visits, number, **fields):
    each = list(visits.each)
    each[number] = replace(each[number], **fields)
    return replace(visits, each=tuple(each))


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda v: changed(v, 0, after_s=101 * DAY_S), "is down to -1 J"),
        (lambda v: changed(v, 0, rows=v.each[0].rows[:1], left_j=np.zeros(1)), '"n1" is down to'),
        (lambda v: changed(v, 0, left_j=v.each[0].left_j + 1), "misstated"),
        (lambda v: replace(v, each=v.each[:-1], forced_by=v.forced_by[:-1]), '"n0" is down to'),
        (lambda v: replace(v, each=v.each * 2, forced_by=v.forced_by * 2), "not need visit 3"),
        (lambda v: replace(v, forced_by=(2, 2)), "not need visit 2"),
    ],
)
def test_the_replay_refuses_visits_that_are_late_short_or_needless(spoil, complaint):
    found = planned(star([100, 150], [100, 190]), 280)
    with pytest.raises(VerificationError, match=complaint):
        check_visits(found.terms, spoil(found.schedule))


def test_a_search_that_is_cut_short_says_how_much_it_may_miss(monkeypatch):
    plan = star([100, 150], [100, 190])
    best = planned(plan, 390).to_dict()
    monkeypatch.setattr(search, "_WORK", 0)
    found = planned(plan, 390)
    assert found.to_dict()["least_wasted_j"] <= best["wasted_j"] < found.schedule.wasted_j
    assert "limited search" in repr(found)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"years": 0}, "--years is 0"),
        ({"years": "nan"}, "--years is nan"),
        ({"years": "soon"}, '--years is "soon"'),
        ({"margin": "20"}, "such as 20%"),
        ({"margin": "-1d"}, "such as 20%"),
        ({"margin": "100d"}, "smaller --margin"),
        ({"start": "1/2/2026"}, "such as 2026-04-01"),
    ],
)
def test_a_bad_option_is_named_with_its_remedy(options, complaint):
    plan = star([100], [100])
    with pytest.raises(InputError, match=complaint):
        maintain(plan.site, plan, **options)


def test_routes_that_are_gone_call_for_a_new_plan():
    site = grove().site
    with pytest.raises(InputError, match="replan olive-grove"):
        maintain(site.take(np.flatnonzero(site.nodes.id != "W12")), grove())


def test_the_files_hold_every_battery_and_keep_names_as_text():
    names = ["=1+1", "a,b;c\\\nEND:VEVENT" + 40 * "é"]
    found = planned(star([10, 10], [30, 30], names), 35, start="2026-02-20")
    for name in ("v.csv", "v.xlsx", "v.ics"):
        found.write(name)
    rows = list(csv.DictReader(Path("v.csv").read_text("utf-8-sig").splitlines(keepends=True)))
    assert [(row["date"], row["node"]) for row in rows] == [
        ("2026-03-02", "'=1+1"),
        ("2026-03-02", names[1]),
    ]
    cell = load_workbook("v.xlsx")["visits"]["D2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    raw = Path("v.ics").read_bytes()
    assert all(
        len(line) <= 75 and line.decode() for line in raw.removesuffix(b"\r\n").split(b"\r\n")
    )
    lines = raw.decode().replace("\r\n ", "").split("\r\n")
    assert lines.count("END:VEVENT") == 1
    assert "DTSTART;VALUE=DATE:20260302" in lines
    assert any(re.match(r"DESCRIPTION:.*a\\,b\\;c\\\\.*é{40}: 30 J$", line) for line in lines)
    assert found.to_frame().node.tolist() == names


def test_the_command_needs_no_stored_plan(cli):
    found = cli("maintain", "five-node", "--years", 1, "--figure", "t.png", "--json").json
    assert len(found["visits"]) == found["least_visits"] == 4  # 365.25 days, at 85.29 a battery
    assert Path("t.png").stat().st_size
    assert "must end in" in cli("maintain", "five-node", "--out", "v.doc", status=2).err

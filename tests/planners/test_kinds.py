"""A planner brings its checker and its presenter, and a plan records its kind."""

import json
import math
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import wsnplan
from tests.flickering import fan, link
from tests.schedules import MOTE
from wsnplan.model.generate import generate
from wsnplan.planners import Transmission
from wsnplan.planners.mcmp.trials import wilson
from wsnplan_kernel.explorer.draft import Draft

PLUG_INS = """
import math
from dataclasses import dataclass
from wsnplan import Plan, plan
from wsnplan.planners import *

ALIAS = find("aloha")
WRAPPED = Planner("Calls aloha.", lambda site, options: plan(site, "aloha"))
BURST = Planner("Calls dear.", find("dear").solve, find("dear").options)

@dataclass(frozen=True)
class Options:
    source: str = option("1", help="Who sends.")
    onward: float = option(2.0, help="What the relay sends on.")

def bare(site, options):
    sends = Transmission("1", "2", 0, 2), Transmission("2", "B", 1, options.onward)
    return Plan(site, "", "feasible", math.inf, math.inf, schedule=sends)

BARE = Planner("Only a schedule.", bare, Options)

def one_exit_each(plan):
    require((plan.routes.share == 1).all(), "a node splits its data")

def present(plan):
    return Presentation(sections={"Mine": ["Every node has one exit."]})

PICKY = Planner("Checks more.", find("etx").solve, check=one_exit_each, present=present)
SPLIT = Planner("Fails it.", lambda site, options: plan(site), check=one_exit_each)
NOVEL = Planner("Has a new kind.", find("etx").solve, kind=Kind("novel", one_exit_each))

@dataclass(frozen=True)
class Limit:
    limit: int = option(4, help="Passed on under another name.")

SHALLOW = Planner("Calls tree.", lambda site, o: plan(site, "tree", max_hops=o.limit), Limit)
TIMELY = Planner("Calls tsch.", lambda site, o: plan(site, "tsch", max_delay_s=o.limit), Limit)
SLOTTED = find("tsch")

@dataclass(frozen=True)
class Switch:
    gap: bool = option(False, help="The lifetime planner's takes a value.")

SWITCHED = Planner("Has a switch.", lambda site, o: plan(site, "etx"), Switch)
"""
NAMES = "alias", "wrapped", "burst", "bare", "picky", "split", "novel"
NAMES += "shallow", "timely", "slotted", "switched", "missing"


@pytest.fixture
def uninstall(tmp_path, monkeypatch):
    Path("outside.py").write_text(PLUG_INS)
    (info := Path("outside-1.dist-info")).mkdir()
    (info / "METADATA").write_text("Name: outside\nVersion: 1\n")
    points = "".join(f"{name} = outside:{name.upper()}\n" for name in NAMES)
    (info / "entry_points.txt").write_text(f"[wsnplan.planners]\n{points}")
    monkeypatch.syspath_prepend(tmp_path)
    yield lambda: shutil.rmtree(info)
    sys.modules.pop("outside", None)


@pytest.fixture(scope="module")
def five():
    return wsnplan.read("five-node")


@pytest.mark.parametrize("name", ["status", "lifetime_s", "routes", "figures"])
def test_a_figure_never_overwrites_a_key_of_the_plan(five, name):
    plan = wsnplan.plan(five)
    told = replace(plan, figures={name: 1, "score": 2}).to_dict()
    assert told == plan.to_dict() | {"figures": {name: 1}, "score": 2}


@pytest.mark.parametrize(
    "part",
    [{"schedule": (Transmission("2", "B", 0, 1),)}, {"parents": {"2": "B"}}],
    ids=["schedule", "parents"],
)
@pytest.mark.parametrize("planner", ["lifetime", "aloha", "least-cost"])
def test_a_part_that_no_checker_covers_is_refused(five, planner, part):
    with pytest.raises(wsnplan.VerificationError, match="does not cover"):
        wsnplan.check(replace(wsnplan.plan(five, planner), **part))


def test_paths_beside_plain_flows_are_checked(five):
    paths = wsnplan.plan(five, max_hops=2).paths
    with pytest.raises(wsnplan.VerificationError, match="paths put"):
        wsnplan.check(replace(wsnplan.plan(five, "etx"), paths=paths))


@pytest.mark.parametrize("name", ["alias", "wrapped"])
def test_aloha_passes_its_check_under_any_name(uninstall, name):
    site = wsnplan.read("vineyard")
    plan, own = wsnplan.plan(site, name), wsnplan.plan(site, "aloha")
    assert (plan.kind, plan.lifetime_s) == ("aloha", own.lifetime_s)
    assert list(plan.baselines) == ["shortest-path"]
    assert "Pure ALOHA" in plan.summary()


def test_a_plug_in_may_make_only_a_schedule(uninstall, five):
    plan = wsnplan.plan(five, "bare")
    assert (plan.kind, plan.is_for_lifetime) == ("schedule", False)
    assert "2 packets delivered in 2 slots" in plan.summary()
    for onward, fault in ((1, "never leave"), (3, "more than it has")):
        with pytest.raises(wsnplan.VerificationError, match=fault):
            wsnplan.plan(five, "bare", onward=onward)


def test_a_planners_own_check_and_presenter_are_used(uninstall, five):
    assert "Every node has one exit." in wsnplan.plan(five, "picky").summary()
    with pytest.raises(wsnplan.VerificationError, match="splits its data"):
        wsnplan.plan(five, "split")


def test_a_plug_ins_flag_does_not_change_another_planners(uninstall, cli):
    plan = "plan", "five-node", "--no-save", "--json"
    assert cli(*plan, "--gap", "0.1").json["options"] == {"gap": 0.1}
    assert cli(*plan, "--gap", "--planner=switched").json["options"] == {"gap": True}


def test_a_broken_plug_in_fails_only_those_who_ask_for_it(uninstall, cli):
    assert "switched" in cli("plan", "--help").out
    assert "dear, odear or burst" in cli("plan", "five-node", "--packets", 3, status=2).err
    said = cli("plan", "five-node", "--planner", "missing", status=2).err
    assert "cannot be loaded from outside:MISSING" in " ".join(said.split())


def test_a_plan_that_lacks_one_of_its_details_is_refused(five):
    plan = wsnplan.plan(five, "tree")
    with pytest.raises(wsnplan.VerificationError, match="it has no exhaustive"):
        wsnplan.check(replace(plan, figures={"worst_hops": plan.details.worst_hops}))


def test_any_figure_is_stored_and_printed_or_else_refused_by_name(project):
    plan = project.plan("five-node", save=False)
    plan = replace(plan, site=project.import_("five-node").site)
    with pytest.raises(wsnplan.InputError, match="figure relays is"):
        replace(plan, figures={"relays": ["a", "b"]})
    with pytest.raises(wsnplan.InputError, match="figure relays is"):
        project._store.save_plan(replace(plan, figures={"relays": {1, 2}}))
    figures = {"unknown": None, "left_s": {"1": 5.0, "B": math.inf}}
    project._store.save_plan(replace(plan, figures=figures))
    stored = project._store.plan(plan.id)
    assert stored.figures == figures
    assert stored.to_dict()["left_s"] == {"1": 5.0, "B": None}


def test_a_planner_that_asks_another_can_plan_again(uninstall, five):
    with wsnplan.open() as project:
        plan = project.plan(five, "shallow")
        run = project.simulate_battery(plan, traffic="constant", replan_every_s=plan.lifetime_s / 2)
        assert run.to_dict()["lifetime_s"] >= plan.lifetime_s * 0.999
        assert Draft.like(plan).options == {"limit": 4}

        plan = project.plan(generate("ring", nodes=4, radio=MOTE, name="row"), "timely")
        busy = plan.site.nodes.id[plan.predictions.node[plan.predictions.lifetime_s.argmin()]]
        project.set("row", busy, rate_bps=plan.site.nodes.rate_bps.max() * 1.1)
        assert project.guarantee(plan).loss > 0
        curve = project.compare(plan, planner="etx", jobs=1).to_dict()["deadline_curve"]
        assert all(point["lifetime_s"] for point in curve)


def test_tsch_under_another_name_is_compared_at_several_deadlines(uninstall):
    site = generate("ring", nodes=4, radio="cc2650", mac="ideal")
    with wsnplan.open() as project:
        assert project.compare(site, planner="slotted", jobs=1).to_dict()["deadline_curve"]


def test_a_stored_plan_is_checked_and_shown_when_its_package_is_gone(uninstall, cli):
    with wsnplan.open() as project:
        asked = {"packets": 12, "max_delay_s": 6, "slot_s": 1}
        source = wsnplan.read("three-path").nodes.id[0]
        burst = project.plan("three-path", "burst", source=source, **asked)
        novel = project.plan("five-node", "novel")
    uninstall()
    shown = json.loads(cli("show", burst.id, "--json").out)
    assert (shown["kind"], shown["energy_j"]) == ("transfer", burst.details.energy_j)
    assert "12 packets in" in cli("show", burst.id).out
    assert "Install the package" in cli("show", novel.id, status=2).err


@pytest.mark.parametrize("shift", [-0.3, -0.002, 0.002])
@pytest.mark.parametrize("more_sends", [0, 0.001], ids=["same run", "as from another NumPy"])
def test_mcmp_odds_cannot_be_altered_even_consistently(shift, more_sends):
    site, source = fan(AB=link(0.7), AC=link(0.6), AD=link(0.5)), "A"
    plan = wsnplan.plan(site, "mcmp", source=source, max_delay_s=0.2, reliability=0.5, trials=2000)
    real = plan.details
    on_time, *interval = wilson(round((real.on_time + shift) * 2000), 2000)
    altered = replace(
        real,
        on_time=on_time,
        on_time_interval=tuple(interval),
        delivered=on_time + real.expired,
        sends_per_packet=real.sends_per_packet + more_sends,
    )
    plan = replace(plan, figures=altered.figures())
    if more_sends and abs(shift) < 0.01:
        wsnplan.check(plan)  # that is within chance
        return
    with pytest.raises(wsnplan.VerificationError, match=r"on_time|delivered"):
        wsnplan.check(plan)

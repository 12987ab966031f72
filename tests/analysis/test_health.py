import importlib.util
import re
from dataclasses import replace

import numpy as np
import pytest

import wsnplan
from tests.conftest import ROOT
from tests.reports import START, read
from tests.telemetry_simulator import between, grove, link_reports, node_reports, observed
from wsnplan import Deployment, InputError, Links, Nodes, Radio
from wsnplan.analysis.health import examine
from wsnplan.analysis.health.calibration import calibrate
from wsnplan.analysis.health.drain import with_extra_draw
from wsnplan.model.units import DAY_S

EXTRA_W = 1.5e-4


def found(*files, plan=None):
    plan = plan or grove()
    return [(each.kind, each.node) for each in examine(observed(plan, *files), plan).findings]


def chain():
    """c → b → a → hub, and d → hub. Each sleeps on 1 mW, and its traffic costs next to nothing."""
    nodes = Nodes(
        ["hub", *"abcd"], ["sink"] + 4 * ["sensor"], energy_j=1e4, capacity_j=1e4, rate_bps=1
    )
    links = Links([1, 2, 3, 4], [0, 1, 2, 0], reliability=0.95)
    return wsnplan.plan(Deployment("chain", Radio(1e-9, 1e-9, idle_w=1e-3), nodes, links))


@pytest.mark.parametrize(
    "noise",
    [
        {"noise": 0.02},
        {"weather": 0.01, "every_h": 2},
        {"step": 0.01, "noise": 0},
        {"step": 0.1, "noise": 0.001},
        {"at_random": True},
        {"at_random": True, "every_h": 96},
        {"lost": 0.4, "every_h": 24},
        {"every_h": 360, "noise": 0.01, "lost": 0},
        {"spread": 0.1},
    ],
    ids=str,
)
def test_ordinary_noise_in_the_nodes_reports_raises_no_finding(noise):
    assert [found(node_reports(grove(), seed, **noise)) for seed in range(6)] == 6 * [[]]


@pytest.mark.parametrize("noise", [{"packets": 1}, {"packets": 4}, {"fading": 0.1}], ids=str)
def test_ordinary_losses_on_the_links_raise_no_finding(noise):
    assert [found(link_reports(grove(), seed, **noise)) for seed in range(3)] == 3 * [[]]


def test_a_silent_relay_comes_before_the_nodes_that_it_cuts_off():
    plan = chain()
    site = observed(plan, node_reports(plan, silent_from_day={"c": 11, "b": 12, "a": 12}, lost=0))
    first, *behind = examine(site, plan).findings
    assert (first.kind, first.node, first.affected) == ("silent", "a", ("b", "c"))
    assert "silent for 18 days" in first.message
    assert [each.node for each in behind] == ["b", "c"]
    assert all("goes through a, so look there first" in each.message for each in behind)


def test_a_node_is_judged_by_its_own_rhythm():
    rows = [
        (hour, node, 8) for hour in range(0, 240) for node in "abc" if node != "c" or hour < 230
    ]
    rows += [(hour, "d", 8) for hour in range(0, 200, 48)]
    assert found(read("time,node,bits", rows, counts="each"), plan=chain()) == [("silent", "c")]


def test_a_gateway_that_logs_no_packets_does_not_vouch_for_the_node():
    rows = [(hour, node, 9 * (node != "d")) for hour in range(48) for node in "abcd"]
    assert found(read("time,node,bits", rows, counts="each"), plan=chain()) == [("silent", "d")]


def test_a_file_about_one_node_does_not_make_the_others_silent():
    rows = [(hour, "a", 9) for hour in range(48)]
    health = examine(observed(chain(), read("time,node,bits", rows, counts="each")), chain())
    assert health.findings == ()
    assert "no sign of b, c and d" in health.notes[0]


def test_the_battery_that_empties_first_comes_first():
    rows = [(0, "a", 1400), (0, "b", 500), (0, "c", 4000), (0, "d", 9000)]
    plan = chain()
    b, a = examine(observed(plan, read("time,node,energy_j", rows)), plan).findings
    assert [(each.kind, each.node) for each in (b, a)] == [("low", "b"), ("low", "a")]
    assert b.left_s == pytest.approx(500 / 1e-3, rel=1e-4)


def test_a_fault_that_all_share_is_one_finding_and_does_not_hide_a_leak():
    reports = node_reports(grove(), extra_w=5e-4, leaks_w={"E7": 1e-3})
    assert found(reports) == [("draining", "E7"), ("unmodelled", None)]


def test_a_link_that_failed_last_week_shows_although_its_mean_is_still_good():
    plan = grove()
    site = observed(plan, link_reports(plan, days=90, worse={("E5", "mill"): (83, 0.4)}))
    [link] = examine(site, plan).findings
    assert (link.kind, link.node, link.target) == ("link", "E5", "mill")
    assert "E5" in link.affected
    assert "would take its mean, 9" in link.message


def test_replanning_is_advised_only_where_it_pays():
    plan = grove()

    def kinds(**faults):
        site = observed(plan, link_reports(plan, **faults))
        return [
            each.kind
            for each in examine(
                replace(site, version=2), plan, None, lambda: wsnplan.plan(site)
            ).findings
        ]

    assert kinds() == []
    assert kinds(worse={("E5", "mill"): (0, 0.2)}) == ["link", "replan"]


def test_the_slope_is_that_of_weighted_least_squares_however_the_files_are_split():
    plan = chain()
    reports = node_reports(plan, every_h=24, noise=0.01)
    own = reports.ends[0] == 1
    time_s, joules = reports.time_s[own] - START, reports.values["energy_j"][own]
    weight = 0.5 ** ((time_s.max() - time_s) / (90 * DAY_S))
    slope, intercept = np.polyfit(time_s, joules, 1, w=np.sqrt(weight))
    scatter = np.sqrt(np.average((joules - slope * time_s - intercept) ** 2, weights=weight))
    for files in ([reports], [between(reports, day, day + 2) for day in range(30)]):
        nodes = observed(plan, *files).nodes
        assert (nodes.drain_w[1], nodes.drain_scatter_j[1]) == pytest.approx((-slope, scatter))


def test_a_new_battery_starts_a_new_line():
    rows = [(24 * day, "a", (3000 if day < 10 else 10_800) - 86.4 * day) for day in range(20)]
    nodes = observed(chain(), read("time,node,energy_j", rows)).nodes
    assert nodes.drain_w[1] == pytest.approx(1e-3)


def test_a_change_of_plan_is_not_taken_for_a_fault():
    old = wsnplan.plan(grove().site, "min-hop")
    site = observed(old, node_reports(old, noise=0.001))
    new = wsnplan.plan(site)
    assert examine(site, new).findings == ()
    later = node_reports(new, noise=0.001)
    site = observed(new, replace(later, time_s=later.time_s + 30 * DAY_S), site=site)
    assert examine(site, new).findings == ()


@pytest.mark.parametrize("noise", [{}, {"spread": 0.1, "noise": 0.01}], ids=str)
def test_a_known_draw_is_recovered_and_its_interval_is_honest(noise):
    plan, errors = grove(), []
    for seed in range(40):
        reports = node_reports(plan, seed, extra_w=EXTRA_W, leaks_w={"E7": 2e-3}, **noise)
        learnt = calibrate(observed(plan, reports), plan)
        errors.append((learnt.extra_w - EXTRA_W, learnt.extra.margin_w))
    error, margin = np.array(errors).T
    assert abs(error.mean()) < 0.03 * EXTRA_W
    assert (np.abs(error) <= margin).sum() >= 35
    assert margin.mean() < 3 * error.std()


def test_once_the_draw_is_stored_the_model_agrees_with_the_readings():
    plan = grove()
    site = observed(plan, node_reports(plan, extra_w=EXTRA_W))
    site = with_extra_draw(site, calibrate(site, plan).extra_w)
    assert site.radio.idle_w == pytest.approx(plan.site.radio.idle_w + EXTRA_W, rel=0.03)
    assert "nothing to store" in calibrate(site, plan).obstacle
    assert examine(site, plan).findings == ()


@pytest.mark.parametrize(
    ("reports", "why"), [({"days": 0.25}, "at two times"), ({"step": 0.25}, "not yet moved")]
)
def test_readings_that_cannot_tell_the_drain_are_refused(reports, why):
    with pytest.raises(InputError, match=why):
        calibrate(observed(grove(), node_reports(grove(), **reports)), grove())


def test_the_bundled_telemetry_has_the_faults_that_its_script_plants(cli):
    spec = importlib.util.spec_from_file_location(
        "m", ROOT / "datasets/make_olive_grove_telemetry.py"
    )
    spec.loader.exec_module(script := importlib.util.module_from_spec(spec))
    with wsnplan.open() as project:
        project.plan("olive-grove")
        with pytest.raises(InputError, match="no telemetry yet"):
            project.health("olive-grove")
        project.observe("olive-grove", "olive-grove-links.csv")
        last = project.observe("olive-grove", "olive-grove-nodes.csv")
        health = project.health("olive-grove", figure="map.png")
        assert last.to_dict()["findings"] == health.to_dict()["findings"]
        assert repr(last).endswith(health.findings[-1].message)
        assert health.to_frame()[["kind", "node"]].to_numpy().tolist()[:3] == [
            ["silent", script.SILENT],
            ["draining", script.LEAKING],
            ["link", script.WORSE[0]],
        ]
        assert project.calibrate("olive-grove", save=True, figure="fit.svg").stored.version == 4
        assert project.calibrate("olive-grove", save=True).stored is None
    assert cli("calibrate", "olive-grove@3", "--json").json["extra_w"] == pytest.approx(
        script.EXTRA_W, rel=0.15
    )
    changes = cli("set", "olive-grove", "E7", "energy_j=100%").out
    assert re.findall(r"E7: (\w+) from", changes) == ["energy_j", "drain_w"]
    assert "newest version is 5" in cli("calibrate", "olive-grove@3", "--save", status=2).err


def test_stating_a_battery_by_hand_clears_its_drain():
    site = observed(grove(), node_reports(grove(), leaks_w={"E7": 2e-3}))
    assert [each.node for each in examine(site, grove()).findings] == ["E7"]
    assert examine(site.with_node("E7", energy_j=33_000), grove()).findings == ()

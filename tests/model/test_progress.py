"""What long work says, by a clock that the tests move."""

import io
import itertools
import math
import re
from types import SimpleNamespace

import openpyxl
import pytest

import wsnplan
from benchmarks.dear import SLOT_S, burst
from tests.release.test_stores import EVERY_PLANNER, lay_down
from wsnplan.analysis.advice import advise
from wsnplan.analysis.maintain import maintain
from wsnplan.model import progress
from wsnplan.model.generate import generate
from wsnplan.planners.dear.program import HURRYING
from wsnplan.planners.mcmp import disjoint
from wsnplan.solvers import lp


@pytest.fixture
def line(monkeypatch):
    line = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: line.now_s))
    shown = progress.Line()

    def at(now_s, action=lambda: None):
        line.now_s = now_s
        action()
        return shown.text(0.5)

    with progress.listening(shown):
        yield at


@pytest.fixture
def forecast(monkeypatch):
    """Whether a step has told its time left, by a clock on which each message takes 10 s."""
    said = []
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: 10.0 * len(said)))
    with progress.listening(said.append):
        yield lambda doing: any(each.startswith(doing) and each.endswith(" left") for each in said)


def test_a_count_tells_the_time_left_once_its_pace_is_known(line):
    count = progress.Count("Trying", 1000)
    assert line(0.1) == ""
    assert line(1, count.add) == "Trying: 1 of 1,000"
    assert (
        line(10, lambda: count.tell(250)) == "Trying: 250 of 1,000, about 30 s left (0:10 so far)"
    )
    assert "about 9 minutes left (1:00 so far)" in line(60, lambda: count.tell(100))
    count = progress.Count("Trying", 4, at_most=True)
    assert line(65, count.add) == "Trying: 1 of at most 4, up to 15 s left (1:05 so far)"


def test_the_line_follows_the_clock_through_a_long_call_and_admits_a_wrong_forecast(line):
    part = progress.Part("Draining")
    line(6, lambda: part.tell(0.25))
    assert line(16) == "Draining: 25% done, about 8 s left (0:16 so far)"
    assert line(30) == "Draining: 25% done, longer than expected (0:30 so far)"


def test_a_gap_that_shrinks_tenfold_in_ten_seconds_is_taken_to_go_on_so(line):
    search = progress.Closing("Optimising", 1e-6)
    assert line(5, lambda: search.tell(0.1)) == "Optimising, round 1 (0:05 so far)"
    assert "left" not in line(9, lambda: search.tell(0.09))
    assert "round 3, perhaps 40 s left" in line(15, lambda: search.tell(0.01))
    assert "round 4, perhaps 80 s left" in line(25, lambda: search.tell(0.5))
    for gap in (0, -1e-9, float("nan"), float("inf")):
        assert "left" not in line(30, lambda gap=gap: search.tell(gap))


def test_rounds_that_grow_are_allowed_for(line):
    search = progress.Closing("Refining", 0.1, growth=3)
    line(1, lambda: search.tell(0.7))
    assert "perhaps 36 s left" in line(4, lambda: search.tell(0.35))  # two rounds, of 9 and 27 s


def test_rounds_that_grow_are_taken_to_halve_a_gap_that_has_hardly_moved(line):
    search = progress.Closing("Refining", 0.1, growth=3)
    line(1, lambda: search.tell(0.8))
    assert "perhaps 2 minutes left" in line(4, lambda: search.tell(0.6))  # 9, 27 and 81 s


def test_a_guess_is_quiet_about_a_quick_call_and_grows_when_it_is_too_small(line):
    progress.tell("Planning")
    guess = progress.Guess("Solving", "pivots", 1012)
    line(10, lambda: guess.tell(0))
    assert line(11, lambda: guess.tell(50)).startswith("Planning")
    assert "250 of perhaps 1,000 pivots, perhaps 15 s left" in line(15, lambda: guess.tell(250))
    assert "2,000 of perhaps 2,500 pivots, perhaps 10 s left" in line(50, lambda: guess.tell(2000))


def test_a_slow_search_gives_a_rough_forecast_once_the_wait_is_long(line):
    search = progress.Closing("Optimising", 1e-21)
    search.tell(0.1)
    assert "left" not in line(5, lambda: search.tell(0.01))
    assert "perhaps 3 minutes left" in line(10, lambda: search.tell(0.01))


def test_a_long_inner_step_is_heard_while_the_outer_work_has_no_time_left(line):
    count = progress.Count("Planning", 3)
    with progress.inner_step():
        part = progress.Part("Draining")
        assert line(1, lambda: part.tell(0.1)) == "Planning: 0 of 3"
        line(5, lambda: part.tell(0.5))
        assert line(7) == "Planning: 0 of 3. Draining: 50% done, about 3 s left (0:07 so far)"
    assert line(10) == "Planning: 0 of 3 (0:10 so far)"
    count.add()
    with progress.inner_step():
        part = progress.Part("Draining")
        assert line(20, lambda: part.tell(0.2)).startswith("Planning: 1 of 3, about 10 s left (")
        assert "expected. Draining: 50% done, about 30 s left" in line(40, lambda: part.tell(0.5))


def test_a_time_limit_stands_in_for_a_forecast_that_is_missing_or_later(line):
    part = progress.Part("Draining")
    with progress.ending_within(30):
        assert line(10).startswith("Draining: 0% done, up to 20 s left")
        assert "10% done, up to 20 s left" in line(10, lambda: part.tell(0.1))
        assert "50% done, about 10 s left" in line(10, lambda: part.tell(0.5))


def test_a_search_with_a_time_limit_and_a_query_tell_how_long_they_may_take(forecast):
    with wsnplan.open("store") as project:
        project.plan("five-node", time_limit_s=1e6)
        project.query("RETURN 1")
    assert forecast("Planning five-node, up to")
    assert forecast("Running the query, up to")


def test_the_rows_of_a_file_are_all_given_and_told_a_thousand_times_at_most():
    said = []
    with progress.listening(said.append):
        assert [*progress.counted("Reading", iter(range(9999)), 9999)] == [*range(9999)]
    assert len(said) <= 1001
    assert said[-1] == "Reading: 9,999 of 9,999"


@pytest.mark.parametrize(
    ("planner", "options", "doing"),
    [
        ("lifetime", {}, "Optimising"),
        ("tree", {}, "Improving the tree"),
        ("least-cost", {"step_s": "1d", "until_lost": 0.5}, "Routing frame by frame"),
        ("aloha", {"method": "lagrangean", "iterations": 5}, "Iterating"),
    ],
)
def test_a_search_that_took_long_would_tell_the_time_left(planner, options, doing, forecast):
    wsnplan.plan(generate("field", nodes=80, lossy=True, battery_spread=0.5), planner, **options)
    assert forecast(doing)


def test_a_transfer_by_a_tight_deadline_tells_the_time_left(forecast):
    site, asked = burst(300, 0)
    asked |= {"packets": 100, "max_link_share": 0.25}
    wsnplan.plan(site, "dear", max_delay_s=0.045, slot_s=SLOT_S, **asked)
    assert forecast("Solving in slots")


@pytest.fixture
def pivots(monkeypatch):
    """The steps that have told their pivots and time left, if every program were a long one."""
    said, clock = set(), itertools.count(step=10)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setattr(lp, "_FEW_COLUMNS", 0)
    with progress.listening(
        lambda text: said.update(re.findall(r"(.*): .* pivots, .* left", text))
    ):
        yield said


def transfer(planner, **options):
    site, asked = burst(100, 0)
    return wsnplan.plan(site, planner, slot_s=SLOT_S, **asked, **options)


def test_the_first_round_and_the_last_pass_of_a_transfer_tell_their_pivots(pivots, monkeypatch):
    told = transfer("dear", max_delay_s=0.06)
    assert {"Solving in slots of 1.184 ms", HURRYING} <= pivots
    monkeypatch.setattr(lp, "_FEW_COLUMNS", math.inf)
    assert transfer("dear", max_delay_s=0.06).paths == told.paths


def test_a_listener_can_end_the_work_from_inside_a_solve(pivots):
    heard = []

    def listener(text):
        if "pivots" in text:
            heard.append(text)
            raise TimeoutError

    with progress.listening(listener), pytest.raises(TimeoutError):
        transfer("dear", max_delay_s=0.06)
    assert len(heard) == 1


def test_any_long_solve_tells_its_pivots_after_the_words_of_its_search(pivots):
    wsnplan.plan(generate("field", nodes=80, lossy=True, battery_spread=0.5))
    assert "Optimising. Solving" in pivots


def test_the_search_for_a_deadline_counts_its_trials(forecast):
    assert transfer("dear", max_delay_s=0.01).status == "infeasible"
    transfer("odear")
    assert forecast("Seeking a deadline that fits: 1 of at most")
    assert forecast("Trying deadlines in slots of 1.184 ms: 1 of at most")


def test_a_schedule_that_cannot_be_counts_what_it_tries_instead(forecast):
    site = generate("grid", nodes=9, radio="cc2650", every="50ms")
    assert wsnplan.plan(site, "tsch", max_delay_s=5).figures["binds"] == "slots"
    assert all(map(forecast, ["Step 2 of 4", "Trying 300 s on", "Trying 8 channels on"]))


def test_the_rounds_for_a_target_tell_their_pivots(pivots):
    advise(generate("field", nodes=150, lossy=True, battery_spread=0.5), target="2y")
    assert "Finding the least energy. Solving" in pivots


def test_opening_a_workbook_tells_the_time_left_and_our_own_state_their_size(forecast, tmp_path):
    wsnplan.write(wsnplan.read("five-node"), path := tmp_path / "five.xlsx")
    wsnplan.read(path)
    assert forecast("Opening the workbook")
    nodes = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)["nodes"]
    assert (nodes.max_row, nodes.max_column) == (7, len(openpyxl.load_workbook(path)["nodes"][1]))


def test_the_search_for_disjoint_paths_tells_the_time_left(forecast, monkeypatch):
    monkeypatch.setattr(disjoint, "MOST_STEPS", 10_000)
    site, asked = burst(100, 0)
    wanted = {"max_delay_s": 1, "reliability": 0.9, "trials": 100}
    wsnplan.plan(site, "mcmp", method="end-to-end", source=asked["source"], **wanted)
    assert forecast("Finding paths")
    assert forecast("Seeking fewer paths")


def test_the_search_for_times_of_visits_tells_the_time_left(forecast):
    plan = wsnplan.plan(generate("field", nodes=30, battery_spread=0.5))
    maintain(plan.site, plan, years=f"{3 * plan.lifetime_s}s")
    assert forecast("Timing the visits for etx")


def test_building_the_graph_of_a_graphml_file_tells_the_time_left(forecast, tmp_path):
    wsnplan.write(generate("field", nodes=20, lossy=True), tmp_path / "field.graphml")
    wsnplan.read(tmp_path / "field.graphml")
    assert forecast("Building the graph")


def test_a_migration_a_backup_and_a_restore_tell_the_time_left(forecast):
    lay_down(EVERY_PLANNER, "old")
    with wsnplan.open("old") as old, wsnplan.open("new") as new:
        old.set("vineyard", "D1", energy_j=5)
        old.backup("all.zip")
        new.restore("all.zip")
    assert all(map(forecast, ["Migrating", "Reading the store", "Compressing", "Restoring"]))

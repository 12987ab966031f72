import os
import signal
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx  # noqa: PT013

import wsnplan
from tests.networks import DAY, diamond
from wsnplan.analysis import value_lists
from wsnplan.analysis.sweep import sweep as run
from wsnplan.model import progress
from wsnplan.model.generate import generate

FIELDS = {"nodes": [12, 20], "seed": range(3), "planner": ["lifetime", "etx"], "lossy": True}


def sweep(*networks, **options):
    return run(networks, lambda site: site, **options)


def table(result):
    return result.to_frame().drop(columns="solve_s")


@pytest.fixture(scope="module")
def fields():
    return sweep("field", out=None, jobs=1, **FIELDS)


def test_each_row_is_the_plan_of_its_settings(fields):
    rows = fields.to_dict()["cases"]
    assert len({(row["nodes"], row["seed"], row["planner"]) for row in rows}) == len(rows) == 12
    for row in rows:
        site = generate("field", nodes=row["nodes"], seed=row["seed"], lossy=True)
        assert row["lifetime_s"] == wsnplan.plan(site, row["planner"]).lifetime_s


def test_the_summary_and_the_figure_have_the_means_over_the_seeds(fields):
    days = fields.to_frame().groupby(["planner", "nodes"]).lifetime_s.mean() / DAY
    assert all(f"{each:,.2f}" in repr(fields) for each in days)
    ax = fields.plot(Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["lifetime", "etx"]
    assert list(ax.lines[1].get_ydata()) == approx(list(days["etx"]))
    assert len(fields.plot(Figure().subplots(), x="planner", y="mean_hops").lines) == 2
    with pytest.raises(wsnplan.InputError, match='Did you mean "power_w"'):
        fields.plot(y="power")


def test_local_processes_give_the_same_table(fields):
    assert table(sweep("field", jobs=2, **FIELDS)).equals(table(fields))


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed_midway(
    fields, dask_cluster, scheduler
):
    victim = next(iter(dask_cluster.workers.values())).pid

    def kill(message):
        if message.startswith("Planning") and " 3 of 12" in message:
            os.kill(victim, signal.SIGKILL)

    with progress.listening(kill):
        assert table(sweep("field", scheduler=scheduler, **FIELDS)).equals(table(fields))
    dask_cluster.wait_for_workers(2, timeout=60)
    assert next(iter(dask_cluster.workers.values())).pid != victim


def test_an_interrupted_sweep_resumes_even_from_a_torn_journal(fields):
    def interrupt(message):
        if " 6 of 12" in message:
            raise KeyboardInterrupt

    with progress.listening(interrupt), pytest.raises(KeyboardInterrupt):
        sweep("field", jobs=1, **FIELDS)
    journal = Path("sweep.csv.journal")
    journal.write_bytes(journal.read_bytes()[:-20])
    said = []
    with progress.listening(said.append):
        resumed = sweep("field", jobs=1, **FIELDS)
    assert resumed.resumed == 4
    assert any(each.startswith("Planning the 8 cases left: 8 of 8") for each in said)
    assert table(resumed).equals(table(fields))
    assert sweep("field", **FIELDS).resumed == 12


def test_only_the_same_case_of_the_same_network_is_taken_from_before():
    assert sweep(diamond(), max_hops=[2]).resumed == 0
    assert sweep(diamond(), max_hops=[2, 3]).resumed == 1
    assert sweep(diamond(), max_hops=[2], fresh=True).resumed == 0
    changed = sweep(diamond().with_node("A", energy_j=40), max_hops=[2])
    assert (changed.resumed, changed.to_frame().lifetime_s[0]) == (0, approx(5))


def test_a_failing_case_loses_no_other_and_is_tried_again(cli):
    words = "sweep", "ring", "--nodes", "1,5", "--max-hops", "1,2", "--json"
    told = cli(*words).json
    assert [row["status"] for row in told["cases"]] == ["failed"] * 2 + ["infeasible", "optimal"]
    assert (told["failed"], cli(*words).json["resumed"]) == (2, 2)
    assert "nodes 1, max_hops 2: nodes is 1; it must be 2 or more." in cli(*words[:-1]).out


def test_an_option_goes_only_to_those_that_have_it():
    frame = sweep("ring", diamond(), nodes=5, planner="lifetime,etx", max_hops="2,none").to_frame()
    assert frame[["network", "nodes", "planner", "max_hops"]].fillna(0).to_numpy().tolist() == [
        [network, nodes, *rest]
        for network, nodes in (("ring", 5), ("site", 0))
        for rest in (["lifetime", 2], ["lifetime", 0], ["etx", 0])
    ]


def test_two_networks_of_one_name_stay_apart():
    frame = sweep(diamond(), diamond().with_node("A", energy_j=40)).to_frame()
    assert dict(zip(frame.network, frame.lifetime_s, strict=True)) == approx(
        {"site": 2.5, "site (2)": 5}
    )


def test_a_transfer_has_its_own_figures(cli):
    words = "--source", "A", "--packets", "4,10", "--max-link-share", "100%", "--slot-s", 1
    told = cli("sweep", "three-path", "--planner", "odear", *words, "--json").json
    assert [row["delay_s"] for row in told["cases"]] == [3, 4]  # as in the paper's Figure 1


@pytest.mark.parametrize(("name", "read"), [("t.csv", pd.read_csv), ("t.xlsx", pd.read_excel)])
def test_the_file_holds_the_table_and_no_formula(name, read):
    mains = diamond().with_node("A", energy_j=None)
    sweep(replace(diamond(), name="=1+1"), mains, out=name)
    written = read(name)
    assert written.network[0] == ("'=1+1" if name == "t.csv" else "=1+1")
    assert list(written.lifetime_s.astype(float)) == approx([2.5, float("inf")])


@pytest.mark.parametrize(
    ("kind", "unit", "given", "expected"),
    [
        (int, "", "0..2, 7,2", [0, 1, 2, 7]),
        (int, "", "50..220:50,none", [50, 100, 150, 200, None]),
        (float, "s", "100ms..0.3:100ms", [0.1, 0.2, 0.3]),
        (float, "J", ["2kJ", 5], [2000, 5]),
        (bool, "", "no,yes", [False, True]),
        (str, "", "mica,cc2650,sleep=14uA", ["mica", "cc2650,sleep=14uA"]),
    ],
)
def test_lists_and_ranges(kind, unit, given, expected):
    assert value_lists.expand(value_lists.flag("x", kind, unit), given) == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("field --seed 9..0", "a range must rise"),
        ("field --seed 0..1e9", "limit of 100,000"),
        ("field --seed 0..999 --nodes 2..999", "998,000 cases"),
        ("field --nodes 5,,6", '--nodes is ""'),
        ("field --battery-spread 0..0.5", "give the step"),
        ("field --planner etx --max-hops 3", "Add --planner lifetime, tree, tsch or lr"),
        ("field --max-hops 3,-1", "--max-hops is -1"),
        ("field --radio mika", 'Did you mean "mica"'),
        ("vineyard --nodes 5", "is for a generated field"),
        ("field --out t.txt", "must end in .csv"),
        ("field --out nowhere/t.csv", "cannot be written"),
        ("field --nodes 1", "No case could be planned. nodes is 1"),
    ],
)
def test_bad_options_are_explained_and_write_no_table(cli, words, message):
    assert message in cli("sweep", *words.split(), status=2).err
    assert not Path("sweep.csv").exists()

from datetime import UTC, datetime

import networkx as nx
import pytest

import wsnplan
from tests.networks import diamond
from wsnplan import InputError, bundled
from wsnplan.store import connect, keys


@pytest.fixture
def seasons(project, monkeypatch):
    """In January all is well. In March A's battery is nearly flat, and in April B's link fades."""

    def on(month, change):
        monkeypatch.setattr(
            keys, "now", lambda: keys.stamp(datetime(2026, month, 10, 12, tzinfo=UTC))
        )
        change()
        return project.plan("site")

    return [
        on(1, lambda: project.import_(diamond(), message="survey")),
        on(3, lambda: project.set("site", "A", energy_j=4, message="frost")),
        on(4, lambda: project.remove_link("site", "C", "B")),
    ]


def test_history_lists_versions_and_marks_older_plans_stale(seasons, cli):
    history = cli("history", "site", "--json").json
    assert [(v["number"], v["message"], v["links"]) for v in history["versions"]] == [
        (1, "survey", 4), (2, "frost", 4), (3, "Remove link C → B", 3),
    ]  # fmt: skip
    assert [(p["id"], p["stale"]) for p in history["plans"]] == [
        (p.id, p.version < 3) for p in seasons
    ]
    assert "stale" in cli("show", seasons[0].id).out
    assert "stale" not in cli("show", "site").out


def test_a_date_names_the_version_of_that_time(seasons, project):
    expected = {
        "2026-01-10": 1, "2026-02": 1, "2026-03-09": 1, "2026-03": 2, "2026-03-10T11:59": 1,
        "2026-03-10 12:00:00": 2, "2026-03-10T12:30+01:00": 1, "2030-01-01": 3,
        "2026-03-10T11": 1,
    }  # fmt: skip
    assert {when: project.load(f"site@{when}").version for when in expected} == expected
    with pytest.raises(InputError, match="did not exist yet"):
        project.load("site@2025-12")
    with pytest.raises(InputError, match="a number or a date"):
        project.load("site@March")


def test_the_library_reads_dates_as_versions_do(seasons, project):
    def plan_on(date):
        return set(project.query("next-hop-on", {"node": "C", "date": date})["plan"])

    assert plan_on("2026-03-10T12:30+01:00") == {seasons[0].id}
    assert plan_on("2026-03-10 12:00") == {seasons[1].id}
    with pytest.raises(InputError, match="write it as"):
        plan_on("2026-13")


def test_bytes_that_are_not_text_do_not_reach_an_engine(project):
    project.import_(diamond(), message="caf\udce9")
    assert project.history("site").versions[0]["message"] == "caf\ufffd"
    with pytest.raises(InputError, match="no deployment"):
        project.history("caf\udce9")


def test_diff_of_versions_and_of_plans(seasons, cli):
    changes = cli("diff", "site@1", "site", "--json").json["changes"]
    assert [list(change.values()) for change in changes] == [
        ["node", ["A"], "changed", "energy_j", 10, 4],
        ["link", ["C", "B"], "removed", None, None, None],
    ]
    plans = cli("diff", seasons[1].id, seasons[2].id, "--json").json
    assert plans == cli("diff", "site@2", "site", "--plans", "--json").json
    assert plans["lifetime_change_s"] == pytest.approx(4 / 12 - 24 / 12)
    assert plans["routes"] == [
        {"node": "C", "before": pytest.approx({"B": 5 / 6, "A": 1 / 6}), "after": {"A": 1}}
    ]
    assert "link C → B removed" in cli("diff", seasons[1].id, seasons[2].id).out


def test_the_library_answers_as_a_hand_calculation_does(seasons, project):
    first, _, last = (plan.id for plan in seasons)
    project.fork("site@1", "other")
    project.plan("other")
    day = 86_400
    cases = [
        ("routes", {}, 4, [["A", "S", 6, 1], ["B", "S", 0, 1], ["C", "A", 6, 1]]),
        ("route-history", {"node": "C"}, 4,
         [[1, 1, "B", 2 / 3], [1, 1, "A", 1 / 3], [2, 2, "B", 5 / 6],
          [2, 2, "A", 1 / 6], [3, 3, "A", 1]]),
        ("next-hop-on", {"node": "C", "date": "2026-03"}, 2, [["B", 5 / 6], ["A", 1 / 6]]),
        ("lifetime-trend", {}, 5,
         [[1, 1, 2.5 / day, None, "survey"], [2, 2, 2 / day, -0.5 / day, "frost"],
          [3, 3, 1 / 3 / day, -5 / 3 / day, "Remove link C → B"]]),
        ("node-history", {"node": "A"}, 4, [[1, 2, 10, 0], [2, None, 4, 0]]),
        ("link-history", {"source": "C", "target": "B"}, 3, [[1, 3, 1]]),
        ("bottlenecks", {}, 3, [["A", 1 / 3 / day, 1000 / 12 / day]]),
        ("route-changes", {"before": first, "after": last}, 4,
         [["C", "A", 1 / 3, 1], ["C", "B", 2 / 3, 0]]),
        ("restless-nodes", {}, 2, [["C", 1]]),
        ("dependants", {"node": "B", "plan": first}, 1, [["C"]]),
        ("dependants", {"node": "B"}, 1, []),
        ("dependants", {"node": "S"}, 1, [["A"], ["B"], ["C"]]),
        ("plans-using-link", {"source": "C", "target": "B"}, 3, [[1, 1, 4], [2, 2, 5]]),
        ("network-as-of", {"version": 3}, 5,
         [["A", "sensor", 4, 0, "S"], ["B", "sensor", 20, 0, "S"], ["C", "sensor", None, 6, "A"],
          ["S", "sink", None, 0, None]]),
        ("cells", {"node": "A"}, 5, []),
    ]  # fmt: skip
    assert {case[0] for case in cases} == {query.name for query in project.queries().queries}
    for name, params, width, expected in cases:
        rows = project.query_rows(name, {"deployment": "site", **params}).values
        assert [row[:width] for row in rows] == [pytest.approx(row) for row in expected], name


def test_neither_a_transfer_nor_a_plan_of_the_past_displaces_the_plan_in_force(project):
    first = project.plan(diamond())
    transfer = project.plan("site", "mcmp", source="A", max_delay_s=1)
    project.remove_link("site", "C", "B")
    last = project.plan("site")
    past = project.plan("site@1")
    project.plan("site", "mcmp", source="A", max_delay_s=1)

    def rows(name, **params):
        return project.query_rows(name, params).values

    trend = project.query("lifetime-trend").set_index("plan")["change_days"] * 86_400
    assert list(trend.index) == [first.id, last.id, past.id]
    assert list(trend[1:]) == pytest.approx([last.lifetime_s - first.lifetime_s, 0])
    assert [row[:3] for row in rows("next-hop-on", node="C", date="2999-01")] == [["A", 1, last.id]]
    assert rows("restless-nodes") == [["C", 1]]
    assert rows("routes") == rows("routes", plan=last.id) != rows("routes", plan=transfer.id)
    assert [row[0] for row in rows("bottlenecks")] == ["A"]


def test_a_relay_on_a_cycle_of_routes_does_not_depend_on_itself(project):
    project.generate("field", nodes=40, lossy=True, battery_spread=0.5, seed=1, name="field")
    routes = project.plan("field", "least-cost").routes
    graph = nx.DiGraph(zip(routes.source, routes.target, strict=True))
    relay = nx.find_cycle(graph)[0][0]
    found = project.query("dependants", {"node": relay})
    assert list(found["sensor"]) == sorted(nx.ancestors(graph, relay))


def test_library_files_run_unchanged_on_neo4j(neo4j):
    with wsnplan.open() as project:
        plan = project.plan(diamond())
        queries = project.queries().queries
    values = {"deployment": "site", "node": "A", "source": "A", "target": "S", "date": "2999"}
    values |= {"version": 1, "before": plan.id, "after": "none"}
    for query in queries:
        text = (bundled.folder("cypher") / "queries" / f"{query.name}.cypher").read_text()
        given = {each.name: values.get(each.name, each.default) for each in query.parameters}
        assert neo4j.execute_query(text, given).records or query.name in ("restless-nodes", "cells")


def test_dependants_are_found_beyond_thirty_hops(project):
    project.generate("ring", nodes=101, name="ring")
    project.plan("ring", "min-hop")
    assert len(project.query("dependants", {"node": 1})) == 49


def test_library_mistakes_are_explained(cli):
    assert "route-history" in cli("query", "--list").out
    cli("plan", "five-node")
    assert cli("query", "node-history", "--param", "node=1", "--json").json[0]["energy_j"] == 70_000
    for words, message in {
        "route-histry": 'Did you mean "route-history"',
        "route-history": "needs --param node=",
        "route-history --param nod=1": 'Did you mean "node"',
        "route-history --param node=9": 'never had a node "9"',
        "routes --param plan=abc": 'no plan "abc"',
        "network-as-of --param version=two": "whole number",
    }.items():
        assert message in cli("query", *words.split(), status=2).err


def test_revert_is_a_new_version_and_a_fork_leaves_its_origin_alone(seasons, project):
    assert project.revert("site@1").version == 4
    assert project.load("site") == diamond()
    project.fork("site@2", "trial")
    project.set("trial", "B", energy_j=1)
    assert project.history("trial").versions[0]["message"] == "Forked from site@2"
    assert project.load("site") == diamond()
    with pytest.raises(InputError, match="already in"):
        project.fork("site", "trial")
    with pytest.raises(InputError, match="which version"):
        project.revert("site")


def test_delete_needs_confirming_and_takes_only_its_own(seasons, project, cli):
    project.fork("site@1", "site2")
    assert "--yes" in cli("delete", "site", status=2).err
    assert cli("delete", "site", "--yes", "--json").json["plans"] == 3
    left = project.query_rows("MATCH (n) WHERE n.wsnplan_key STARTS WITH 'site' RETURN count(n)")
    assert left.values == [[1 + 1 + 4 + 4]]
    assert project.load("site2").nodes.energy_j[1] == 10
    assert project.plan(diamond()).version == 1


def test_a_plan_is_not_attached_to_a_deployment_that_replaced_its_own(project):
    plan = wsnplan.plan(project.import_(diamond()).site)
    project.delete("site", yes=True)
    project.import_(diamond(delay_s=1))
    store = connect()
    with pytest.raises(InputError, match="deleted meanwhile"):
        store.save_plan(plan)
    store.close()


def test_nodes_and_links_come_and_go_from_the_command_line(cli):
    cli("generate", "ring", "--nodes", 4, "--name", "r")
    cli("add-node", "r", "new", "energy_j=1kJ", "rate_bps=5", "-m", "a spare")
    assert cli("plan", "r", "--json").json["unreachable"] == ["new"]
    assert (
        cli("add-link", "r", "new", "0", "reliability=50%", "--both-ways", "--json").json["links"]
        == 10
    )
    assert "delay_s from 0 to 0.02" in cli("set-link", "r", "new", "0", "delay_s=20ms").out
    assert cli("remove-link", "r", "0", "new", "--json").json["links"] == 9
    assert cli("remove-node", "r", "1", "2", "--json").json["links"] == 3
    for words, message in {
        "add-node r new": "already",
        "add-node r x enrgy_j=1": 'Did you mean "energy_j"',
        "add-link r new 0": "already",
        "add-link r new new": "to itself",
        "add-link r 3 new reliability=2": 'link "3" → "new": reliability is 2',
        "set-link r 0 new delay_s=1": "has no link",
        "remove-node r 0": "No node is a sink",
    }.items():
        assert message in cli(*words.split(), status=2).err
    assert len(cli("history", "r", "--json").json["versions"]) == 6


def test_a_name_that_is_both_stored_and_bundled_is_offered_once(cli):
    cli("import", "five-node")
    assert cli("adopt", "qqq", status=2).err.count("five-node") == 1

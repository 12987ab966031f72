"""Each test runs on the embedded store and on a real Neo4j server."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wsnplan
from tests.networks import diamond, network, random_network
from wsnplan import Event, InputError, StoreError
from wsnplan.model import plan_parts
from wsnplan.store import connect, keys, versions


def scalar(project, cypher, **params):
    return project.query_rows(cypher, params).values[0][0]


def test_every_version_reads_back_as_it_was_written(project):
    sites = [replace(random_network(seed), name="site") for seed in range(8)]
    for site in sites:
        project.import_(site)
    assert [project.load(f"site@{number}") for number in range(1, 9)] == sites


def test_a_version_writes_only_what_changed(project):
    project.import_(diamond())
    project.set("site", "A", energy_j=11)
    project.import_(diamond(reliability=0.5).with_node("A", energy_j=11))
    states = project.query_rows(
        "MATCH (n:Node)-[:HAD]->(s) RETURN n.id, s.valid_from, s.valid_to, s.energy_j "
        "ORDER BY n.id, s.valid_from"
    )
    assert states.values == [
        ["A", 1, 2, 10], ["A", 2, None, 11], ["B", 1, None, 20],
        ["C", 1, None, None], ["S", 1, None, None],
    ]  # fmt: skip
    links = project.query_rows(
        "MATCH (:Node {id: 'B'})-[l:LINK]->() RETURN l.valid_from, l.valid_to, l.reliability "
        "ORDER BY l.valid_from"
    )
    assert links.values == [[1, 3, 1], [3, None, 0.5]]
    assert scalar(project, "MATCH ()-[l:LINK]->() RETURN count(l)") == 5
    assert scalar(project, "MATCH (n:Node {id: 'A'}) RETURN n.energy_j") == 11


def test_the_same_content_adds_no_version(project):
    assert project.import_(diamond()).changed
    again = project.import_(diamond().take(np.array([3, 2, 1, 0])))
    assert (again.changed, again.version) == (False, 1)
    assert not project.set("site", "A", energy_j=10).changed


def test_a_removed_node_keeps_its_history_and_can_return(project):
    removed = "MATCH (n:Node {id: 'A'}) RETURN n.removed_in"
    project.import_(diamond())
    project.import_(diamond().take(np.array([0, 2, 3])))
    assert scalar(project, removed) == 2
    project.import_(diamond())
    assert scalar(project, removed) is None
    assert [len(project.load(f"site@{number}").nodes) for number in (1, 2, 3)] == [4, 3, 4]


def test_events_and_the_radio_are_versioned(project):
    first = replace(diamond(), events=(Event("fire", 1, ("A", "B")), Event("flood", 2, ("C",))))
    second = replace(
        first, events=(Event("fire", 3, ("B",)),), radio=replace(first.radio, idle_w=1)
    )
    for site in (first, second):
        project.import_(site)
    assert [project.load("site@1"), project.load("site")] == [first, second]


def test_range_links_are_stored_and_all_pairs_links_are_not(project):
    count = "MATCH (:Node {deployment: $name})-[l:LINK]->() RETURN count(l)"
    project.generate("ring", nodes=6, name="ring")
    project.plan("five-node")
    assert [scalar(project, count, name=name) for name in ("ring", "five-node")] == [12, 0]
    project.set("ring", "3", x_m=1000)
    assert project.load("ring").link_count == 8
    assert scalar(project, "MATCH ()-[l:LINK]->() WHERE l.valid_to = 2 RETURN count(l)") == 4


def test_a_plan_is_written_back_to_the_graph(project):
    project.import_(diamond())
    first, second = project.plan("site", "etx"), project.plan("site")
    routes = project.query(
        "MATCH (a:Node)-[r:ROUTE {plan: $plan}]->(b:Node) "
        "RETURN a.id AS source, b.id AS target, r.rate_bps AS rate_bps, r.share AS share "
        "ORDER BY source, target",
        {"plan": second.id},
    )
    assert routes.equals(second.routes)
    chain = project.query_rows(
        "MATCH (old:Plan)<-[:REPLACES]-(p:Plan)-[:FOR]->(v:Version)<-[:HAS_VERSION]-(d:Deployment) "
        "MATCH (p)-[r:PREDICTS]->(n:Node {id: 'A'}) "
        "RETURN old.id, p.status, p.options, v.number, d.head, r.power_w, n.lifetime_s"
    )
    assert chain.values == [[first.id, "optimal", "{}", 1, 1, pytest.approx(4), pytest.approx(2.5)]]


@pytest.mark.parametrize(
    "site",
    [diamond(bandwidth_bps=1), diamond().with_node("B", energy_j=None), random_network(3)],
    ids=["priced link", "for ever", "random"],
)
def test_a_stored_plan_reads_back_whole_and_passes_its_check(project, site):
    plan = project.plan(site)
    assert project.show(plan.id).to_dict() == plan.to_dict()


def test_a_plan_for_an_old_version_leaves_the_nodes_as_the_heads_plan_has_them(project):
    project.import_(diamond())
    project.set("site", "A", energy_j=40)
    project.plan("site")
    assert project.plan("site@1").lifetime_s == pytest.approx(2.5)
    assert scalar(project, "MATCH (n:Node {id: 'A'}) RETURN n.lifetime_s") == pytest.approx(5)


def test_users_text_stays_text(project):
    ids = [
        "it's",
        'say "hi"',
        "`x`",
        "$name",
        "a\nb",
        "\\",
        "传感器",
        "a@1",
        "NULL",
        " ",
        "[1, 2]",
        "{a: 1}",
    ]
    name = "'}) DETACH DELETE n //"
    site = network(
        {i: {"rate_bps": 1, "energy_j": 9} for i in ids}, {(i, "S"): {} for i in ids[2:]}, name=name
    )
    plan = project.plan(site)
    project.set(name, "a\nb", rate_bps=2)
    assert project.load(f"{name}@1") == site
    assert project.load(name) == site.with_node("a\nb", rate_bps=2)
    assert project.show(plan.id).to_dict() == plan.to_dict() | {"stale": True}


def test_a_write_that_fails_midway_leaves_nothing(engine):
    store = connect()
    store.commit(diamond(), "first")

    def fail_midway():
        with store.engine.writing() as session:
            old = versions.read(session, "site", 1)
            versions.write(
                session, old, replace(random_network(1), name="site"), "second", keys.now()
            )
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert store.find("site").version == 1
    assert store.query("MATCH (n:Node) RETURN count(n)", {}, 10).values == [[4]]
    store.close()


def test_missing_things_are_named(project):
    project.import_(diamond())
    with pytest.raises(InputError, match="only version 1"):
        project.load("site@2")
    with pytest.raises(InputError, match='Did you mean "site"'):
        project.set("sight", "A", energy_j=1)
    with pytest.raises(InputError, match="no plan yet"):
        project.route("site", "A")


def test_a_store_of_a_later_format_is_refused(project, monkeypatch):
    project.import_(diamond())
    monkeypatch.setattr("wsnplan.store.migrations.FORMAT", 0)
    with wsnplan.open() as older:
        for use in (lambda: older.load("site"), lambda: older.import_(diamond(delay_s=1))):
            with pytest.raises(StoreError, match=r"has format \d.*Upgrade"):
                use()


def test_reading_creates_no_store(tmp_path):
    with wsnplan.open() as project:
        assert project.plan("five-node", save=False).version is None
        assert project.query("MATCH (n:Node) RETURN n.id").empty
    assert not list(tmp_path.iterdir())


def test_paths_schedules_trees_and_figures_read_back(engine):
    store = connect()
    plan = replace(
        wsnplan.plan(store.commit(diamond(), "").site),
        paths=(
            plan_parts.Path(("C", "B", "S"), 0.5, packets=2),
            plan_parts.Path(("A", "S"), 0, 3.0),
        ),
        schedule=(
            plan_parts.Transmission("C", "B", 4, 1.5),
            plan_parts.Transmission("C", "B", 0, 2),
        ),
        rota=(
            plan_parts.RoutingTree(0.25, [-1, 0, 0, 1]),
            plan_parts.RoutingTree(0.75, [-1, 0, 0, 2]),
        ),
        figures={"hops": np.int64(2), "met": False, "by": "", "gap": np.inf, "curve": [1, 2.5]},
    )
    stored = store.plan(store.save_plan(plan).id)
    assert (stored.to_dict(), stored.figures) == (plan.to_dict(), plan.figures)
    assert [type(value) for value in stored.figures.values()] == [int, bool, str, float, tuple]
    store.close()


def test_the_same_values_from_another_file_bring_that_file_s_assumptions(project):
    def imported(rows):
        Path("site.csv").write_text(rows)
        return project.import_("site.csv", sink="0", range_m=20)

    first = imported("id,x,y,notes\n0,0,0,\n1,5,0,a CR2032\n")
    assert any(note.startswith("Battery:") for note in first.site.assumptions)
    assert first.site.warnings
    again = imported("id,x,y,energy_j\n0,0,0,\n1,5,0,23760\n")
    assert (again.changed, again.version) == (False, 1)
    for site in (again.site, project.load("site")):
        assert not any(note.startswith("Battery:") for note in site.assumptions)
        assert site.warnings == ()

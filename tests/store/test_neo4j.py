"""What only a server has: logins, other people's data, staging, and starting and stopping."""

import socket
import stat
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

import wsnplan
from tests.networks import diamond, random_network
from wsnplan.model.generate import generate
from wsnplan.store import connect, keys, versions
from wsnplan.store.engines import neo4j_session


class Deadlock(Exception):
    code = "Neo.TransientError.Transaction.DeadlockDetected"


def graph_size(neo4j):
    count = "RETURN COUNT { (n) } AS nodes, COUNT { ()-->() } AS relationships"
    return neo4j.execute_query(count).records[0].values()


def test_other_data_with_the_same_labels_is_untouched(neo4j):
    neo4j.execute_query(
        "CREATE (:Deployment {name: 'site', head: 9})"
        "-[:HAS_VERSION]->(:Version {number: 9, theirs: 1}), "
        "(:Node {deployment: 'site', id: 'A', lifetime_s: 7, theirs: 1})"
        "-[:LINK {valid_from: 1}]->(:Node {deployment: 'site', id: 'A', theirs: 1})"
    )
    theirs = "MATCH (a)-[r]->(b {theirs: 1}) RETURN properties(a), properties(r), properties(b)"
    before = neo4j.execute_query(theirs).records
    with wsnplan.open() as project:
        project.plan(diamond())
        project.set("site", "A", energy_j=1)
        assert project.load("site@1") == diamond()
        assert [row["head"] for row in project.show().deployments] == [2]
    assert neo4j.execute_query(theirs).records == before


def test_a_large_version_is_staged_and_a_dead_writers_rows_are_cleared(neo4j, monkeypatch):
    monkeypatch.setattr(neo4j_session, "STAGING_ROWS", 0)
    monkeypatch.setattr(neo4j_session, "BATCH_ROWS", 7)
    first, second = (replace(random_network(seed, 60), name="site") for seed in (1, 2))
    first, second = sorted([first, second], key=lambda site: len(site.nodes))
    store = connect()
    store.commit(first, "staged")
    clean = graph_size(neo4j)

    def die_before_the_head_moves():
        with store.engine.writing() as session:
            versions.write(session, versions.read(session, "site", 1), second, "lost", keys.now())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        die_before_the_head_moves()
    assert graph_size(neo4j) != clean
    assert store.find("site") == first
    assert not store.commit(first, "the same").changed
    assert graph_size(neo4j) == clean
    store.commit(first.with_node("n0", rate_bps=77), "next")
    assert store.find("site") == first.with_node("n0", rate_bps=77)
    store.close()


def test_batches_that_deadlock_each_other_are_stored_once(neo4j, monkeypatch):
    """Every batch of so dense a network needs the same nodes, and one more is made to fail."""
    monkeypatch.setattr(neo4j_session, "STAGING_ROWS", 0)
    monkeypatch.setattr(neo4j_session, "BATCH_ROWS", 40)
    answer, clashes = neo4j_session.Aside._answer, iter([True])

    def clashing(session, text, batch):
        if "LINK" in text and next(clashes, False):
            raise Deadlock
        return answer(session, text, batch)

    monkeypatch.setattr(neo4j_session.Aside, "_answer", clashing)
    site = generate("field", nodes=20, lossy=True, spacing_m=2)
    with wsnplan.open() as project:
        project.import_(site)
        assert project.load(site.name) == site
    assert not list(clashes)
    assert graph_size(neo4j)[1] == site.link_count + len(site.nodes) + 1


def test_a_wrong_password_is_status_3_and_is_never_printed(neo4j, cli, monkeypatch):
    monkeypatch.setenv("NEO4J_PASSWORD", "not-the-secret")
    outcome = cli("plan", "five-node", "--json", "--debug", status=3)
    assert "NEO4J_PASSWORD" in outcome.json["error"]
    assert "not-the-secret" not in outcome.out + outcome.err


def test_a_missing_database_is_named(neo4j, cli, monkeypatch):
    monkeypatch.setenv("NEO4J_DATABASE", "absent")
    assert "NEO4J_DATABASE" in cli("show", status=3).err


def test_the_routing_scheme_works_too(neo4j, neo4j_server, cli):
    address = neo4j_server.address().uri.replace("bolt", "neo4j")
    assert cli("plan", "five-node", "--store", address, "--json").json["version"] == 1


@pytest.mark.parametrize("listening", [False, True], ids=["refusing", "silent"])
def test_a_dead_server_is_status_3(cli, listening):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        place = f"127.0.0.1:{held.getsockname()[1]}"
        error = cli("show", "--store", f"bolt://me:hush@{place}", status=3).err
    assert f"bolt://{place} does not answer" in error
    assert "hush" not in error


def hosts(status):
    sockets = psutil.Process(status["pid"]).net_connections()
    return [each.laddr.ip.removeprefix("::ffff:") for each in sockets if each.status == "LISTEN"]


def routes_drawn(browser, address, password):
    page = browser.new_page()
    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
    page.goto(address)
    page.get_by_test_id("password").fill(password)
    page.get_by_test_id("connect").click()
    page.get_by_text("You are connected as user").wait_for()
    page.locator("#monaco-main-editor").click()
    page.keyboard.insert_text("MATCH p = ()-[:ROUTE]->() RETURN p")
    page.keyboard.press("Control+Enter")
    page.locator("g.relationship").first.wait_for(state="attached")
    drawn = page.locator("g.relationship").count()
    page.close()
    return drawn


def test_the_local_server_is_on_loopback_keeps_its_data_and_shows_it(java, cli, browser):
    assert "db start" in cli("show", "--store", "neo4j", status=3).err
    try:
        started = cli("db", "start", "--json").json
        assert cli("db", "start", "--json").json == started
        assert hosts(started) == ["127.0.0.1"]
        password = Path(started["password_file"])
        assert stat.S_IMODE(password.stat().st_mode) == 0o600
        assert password.read_text() not in cli("db", "status").out
        plan = cli("plan", "five-node", "--store", "neo4j", "--json").json
        assert "Stopped" in cli("db", "stop").out
        again = cli("db", "start", "--browser", "--json").json
        assert again["address"] == started["address"]
        assert hosts(again) == ["127.0.0.1"] * 2
        assert cli("show", plan["id"], "--store", "neo4j", "--json").json == plan
        assert routes_drawn(browser, again["browser"], password.read_text()) == len(plan["routes"])
    finally:
        cli("db", "stop")
    assert "not running" in cli("db", "status").out


def test_without_java_it_says_what_to_install(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    error = cli("db", "start", status=3).err
    assert all(word in error for word in ("Java 17", "Maven", "Docker", "Neo4j Desktop"))


def test_without_maven_it_says_what_to_install(java, cli, monkeypatch, tmp_path):
    Path("java").symlink_to(java[0])
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("WSNPLAN_CACHE", "empty")
    assert "`mvn` was not found" in cli("db", "start", status=3).err


def test_a_nodes_point_follows_it_when_it_moves_or_comes_back(neo4j):
    site = generate("grid", nodes=4, name="site")
    last, where = site.nodes.id[-1], "MATCH (n:Node {id: $id}) RETURN n.position.x"
    with wsnplan.open() as project:
        project.import_(site)
        project.set("site", last, x_m=3)
        assert project.query_rows(where, {"id": last}).values == [[3]]
        project.import_(site.take(range(3)))
        project.import_(site.with_node(last, x_m=5))
        assert project.query_rows(where, {"id": last}).values == [[5]]

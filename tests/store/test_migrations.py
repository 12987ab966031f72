import multiprocessing
import os
import signal
import tempfile
from pathlib import Path

from neo4j.exceptions import Neo4jError

import wsnplan
from tests.conftest import ROOT
from tests.release.surface import recorded
from tests.release.test_stores import EVERY_PLANNER, lay_down, lay_down_in_neo4j, old_store  # noqa: F401
from tests.store import writers
from wsnplan.store import connect, migrations, schema
from wsnplan.store.engines.neo4j_session import Writer

PROCESSES = multiprocessing.get_context("forkserver")


def stored_format():
    """As it is in the store, where `query` on the embedded engine sees a migrated copy."""
    if "WSNPLAN_STORE" in os.environ:
        with wsnplan.open() as project:
            return project.query_rows("MATCH (s:WsnplanStore) RETURN s.format").values[0][0]
    import ladybug

    with ladybug.Database(".wsnplan/graph.lbug", read_only=True, max_db_size=2**30) as database:
        return (
            ladybug.Connection(database)
            .execute("MATCH (s:WsnplanStore) RETURN s.format")
            .get_next()[0]
        )


def test_the_steps_lead_from_the_first_format_to_todays_schema():
    """This fails when a field is declared, until its name is in the newest step."""
    tables = {
        pattern.partition("x:")[2].partition("]")[0].rstrip(")"): set(names)
        for pattern, names in recorded("graph").items()
    }
    assert [step.format for step in migrations.STEPS] == list(range(2, migrations.FORMAT + 1))
    for step in migrations.STEPS:
        tables |= {name: set(schema.TABLES[name].properties) for name in step.tables.split()}
        for name, properties in step.properties.items():
            tables[name] |= set(properties.split())
    assert tables == {name: set(table.properties) for name, table in schema.TABLES.items()}


def test_a_property_has_one_type_wherever_it_is():
    for table in schema.TABLES.values():
        assert table.properties.items() <= schema.PROPERTY_TYPES.items()


def test_only_a_write_migrates_and_it_says_so_once(old_store, cli, caplog):  # noqa: F811
    before = cli("show", "five-node", "--json").json
    cli("backup", "all.zip")
    assert (stored_format(), caplog.messages) == (1, [])
    for energy in (5, 6):
        assert cli("set", "vineyard", "D1", f"energy_j={energy}", "--json").json["changed"]
    [said] = caplog.messages
    assert f"from format 1 to format {migrations.FORMAT}" in said
    assert stored_format() == migrations.FORMAT
    assert cli("show", "five-node", "--json").json == before
    if old_store == "neo4j":
        text = (
            "MATCH (n {id: 'D2'}), (p:Plan) RETURN n.position.x = n.x_m + 0 * p.created.year AS ok"
        )
        assert {row["ok"] for row in cli("query", text, "--json").json} == {True}
    else:
        lay_down(EVERY_PLANNER, "old")
        kept = Path(".wsnplan/graph.format-1.lbug")
        assert kept.read_bytes() == Path("old/graph.lbug").read_bytes()


def test_a_write_that_is_refused_or_changes_nothing_does_not_migrate(old_store, cli):  # noqa: F811
    cli("set", "five-node", "1", "energy_j=-5", status=2)
    cli("fork", "five-node", "vineyard", status=2)
    cli("restore", EVERY_PLANNER / "backup.zip", status=2)
    assert not cli("set", "five-node", "1", "role=sensor", "--json").json["changed"]
    assert stored_format() == 1


def test_an_older_graph_that_neo4j_keeps_read_only_can_be_backed_up(neo4j, monkeypatch, cli):
    """The refusal is the one that Neo4j gives under `server.databases.default_to_read_only`."""

    def refuse(*_, **__):
        code = "Neo.ClientError.General.WriteOnReadOnlyAccessDatabase"
        raise Neo4jError._hydrate_neo4j(code=code, message="The database is in read-only mode.")

    lay_down_in_neo4j(neo4j)
    monkeypatch.setattr(Writer, "run", refuse)
    cli("backup", "all.zip")
    cli("restore", "all.zip", "--store", "copy")
    assert cli("history", "five-node", "--store", "copy").out == cli("history", "five-node").out
    neo4j.execute_query("CREATE (:WsnplanStaging {prefix: 'five-node@', version: 3})")
    assert "read-only" in cli("backup", "unfinished.zip", status=3).err


def test_reading_an_older_store_writes_nothing_beside_it(monkeypatch, tmp_path_factory):
    """So it can be read-only. Permissions alone would not show that to a test run as root."""
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path_factory.mktemp("scratch")))
    lay_down(EVERY_PLANNER)
    folder, file = Path(".wsnplan"), Path(".wsnplan/graph.lbug")
    before = folder.stat().st_mtime_ns, file.stat().st_mtime_ns
    file.chmod(0o444)
    folder.chmod(0o555)
    with wsnplan.open() as project:
        assert project.query_rows("MATCH (n:Node) RETURN count(n.harvest_w)").values == [[0]]
        if os.name == "posix":  # a kill now would leave nothing
            assert not list(scratch.iterdir())
        assert project.plan("five-node", save=False).version == 2
    assert (folder.stat().st_mtime_ns, file.stat().st_mtime_ns) == before
    assert not list(scratch.iterdir())
    folder.chmod(0o755)


def test_a_writer_killed_as_it_migrates_leaves_the_old_format(old_store, monkeypatch):  # noqa: F811
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    store = os.environ.get("WSNPLAN_STORE") or Path(".wsnplan").absolute()
    writer = PROCESSES.Process(target=writers.die_migrating, args=(dict(os.environ), store))
    writer.start()
    writer.join()
    assert (writer.exitcode, stored_format()) == (-signal.SIGKILL, 1)
    store = connect()
    if old_store == "neo4j":
        assert store.query("MATCH (n:Node) RETURN count(n.position)", {}, 60).values == [[0]]
    site = store.find("five-node")
    assert store.commit(site.with_node("1", harvest_w=1), "").site.version == 3
    assert stored_format() == migrations.FORMAT
    store.close()

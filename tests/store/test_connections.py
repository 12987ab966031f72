"""Servers that stumble, are old or are not trusted, and Cypher that will last."""

import re
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress

import neo4j as driver
import pytest

import wsnplan
from tests.conftest import ROOT, lacking
from tests.networks import diamond
from wsnplan import StoreError
from wsnplan.store import connect, schema, statements
from wsnplan.store.engines import neo4j_session


def end_our_connections(neo4j):
    neo4j.execute_query(
        "CALL dbms.listConnections() YIELD connectionId, userAgent WHERE userAgent = 'wsnplan' "
        "CALL dbms.killConnection(connectionId) YIELD message RETURN message"
    )


def test_a_write_that_the_server_ends_is_made_again_and_stored_once(neo4j):
    attempts = []

    def change(site):
        attempts.append(site)
        if len(attempts) == 1:
            end_our_connections(neo4j)
        return site.with_node("A", energy_j=1)

    store = connect()
    store.commit(diamond(), "")
    assert store.edit("site", change, "").site.version == 2
    assert (len(attempts), len(store.history("site")[0])) == (2, 2)
    store.close()


def test_a_commit_that_the_server_ignores_is_not_reported_as_stored(neo4j, monkeypatch):
    with wsnplan.open() as project:
        project.import_(diamond())
        monkeypatch.setattr(neo4j_session.Writer, "finish", lambda _: end_our_connections(neo4j))
        with pytest.raises(StoreError, match="broke during a commit"):
            project.set("site", "A", energy_j=1)
        assert project.load("site").version == 1


def test_a_commit_whose_answer_is_lost_is_not_repeated(neo4j, monkeypatch):
    commit = driver.Transaction._commit

    def lose_the_answer(transaction):
        commit(transaction)
        raise driver.exceptions.IncompleteCommit

    with wsnplan.open() as project:
        plan, store = project.plan(diamond()), project._store
        with monkeypatch.context() as patch:
            patch.setattr(driver.Transaction, "_commit", lose_the_answer)
            with pytest.raises(StoreError, match="whole or not at all"):
                store.save_plan(plan)
        assert len(project.history("site").plans) == 2


@contextmanager
def greeting(answer):
    """A port on which each connection gets no further than its handshake."""

    def serve():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as connection, suppress(OSError):
                    answer(connection)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize("bolt", [b"\0\0\4\4", b"\0\0\1\5"], ids=["Neo4j 4.4", "Neo4j 5.6"])
def test_an_old_server_is_named_as_too_old(cli, bolt):
    def agree_on_a_version(connection):
        connection.recv(20)
        connection.sendall(bolt)
        connection.recv(1000)

    with greeting(agree_on_a_version) as place:
        assert "needs Neo4j 5.7" in cli("show", "--store", f"bolt://{place}", status=3).err


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_a_self_signed_certificate_is_named_with_its_remedy(cli, scheme):
    if not shutil.which("openssl"):
        lacking("openssl is not installed")
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=localhost -keyout key.pem -out own.pem"
    subprocess.run(["openssl", *request.split()], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("own.pem", "key.pem")
    with greeting(lambda connection: context.wrap_socket(connection, server_side=True)) as place:
        error = cli("show", "--store", f"{scheme}+s://{place}", status=3).err
    assert "certificate" in error
    assert f"{scheme}+ssc://{place}" in error


def every_statement():
    for path in (ROOT / "cypher/queries").glob("*.cypher"):
        yield path.read_text("utf-8")
    words = {"ROWS": "WITH 0 AS i, 1 AS from_key, 1 AS to_key, 1 AS node_key, 1 AS closed_in"}
    words |= {
        "SET": "SET x.ordinal = $ordinal[i]",
        "CONSTRAINT": "name",
        "PAGES": statements.internal("pages", "neo4j"),
        "NATIVE": "n.a = point({x: 1, y: 1})",
    }
    for path in (ROOT / "cypher/internal").rglob("*.cypher"):
        if path.parent.name != "embedded" and path.stem not in ("change_password", "pages"):
            table = schema.TABLES["Plan" if path.stem.endswith(("nodes", "native")) else "PREDICTS"]
            yield statements.internal(path.stem, "neo4j", table, **words)


def test_no_statement_is_deprecated_or_refused_by_cypher_25(neo4j):
    """Neo4j 5.26 has a preview of Cypher 25's parser, and warns of what that release removes."""

    def deprecations(text):
        with neo4j.session(notifications_min_severity="WARNING") as session:
            notes = session.run(f"EXPLAIN {text}").consume().gql_status_objects
            return [note for note in notes if re.search("DEPRECATION", str(note.classification))]

    assert deprecations("CALL { RETURN 1 AS x } RETURN x")
    with pytest.raises(driver.exceptions.ClientError):
        deprecations("CYPHER 25 RETURN 1 AS a$b")
    for text in every_statement():
        assert not deprecations(f"CYPHER 25 {text}") + deprecations(text), text

import json
import re
from pathlib import Path

import numpy as np
import pytest

import wsnplan
from tests.conftest import ROOT
from tests.networks import diamond
from wsnplan import InputError
from wsnplan.store import queries

REFUSED = [
    "CREATE (:Node {wsnplan_key: 'x'})",
    "MATCH (n:Node) SET n.energy_j = 1",
    "MATCH (n:Node) DETACH DELETE n",
    "COPY (MATCH (n:Node) RETURN n.id) TO 'out.csv'",
    "/* a remark */ copy (MATCH (n:Node) RETURN n.id) TO 'out.csv'",
    "EXPLAIN COPY (MATCH (n:Node) RETURN n.id) TO 'out.csv'",
    "PROFILE COPY (MATCH (n:Node) RETURN n.id) TO 'out.csv'",
    "RETURN 1; COPY (MATCH (n:Node) RETURN n.id) TO 'out.csv'",
    "EXPORT DATABASE 'out.csv'",
    "LOAD FROM 'in.csv' RETURN *",
    "WITH 1 AS x LOAD /**/ FROM 'in.csv' RETURN *",
    "WITH 1 AS x LOAD CSV FROM 'file:///in.csv' AS row RETURN row",
    "CALL read_csv_serial('in.csv') RETURN *",
    "CALL `read_csv_serial`('in.csv') RETURN *",
    "WITH 1 AS x LOAD\u180eFROM 'in.csv' RETURN *",
    "WITH 1 AS x WHERE x = 1e0LOAD FROM 'in.csv' RETURN *",
    "WITH 1 AS x /* **/ ' */ LOAD FROM \"in.csv\" RETURN * //'",
    "WITH 1 AS call CALL read_csv_serial('in.csv') RETURN *",
    "WITH 1 AS as CALL read_csv_serial('in.csv') RETURN *",
    "CYPHER 5 LOAD CSV FROM 'file:///in.csv' AS row RETURN row",
    "CALL threads = 1",
    "CALL db.clearQueryCaches",
    "CALL db.createLabel('x')",
    "CALL dbms.listConfig() YIELD name RETURN name",
    "RETURN apoc.cypher.runFirstColumnSingle('RETURN 1', {})",
    "SHOW USERS",
    "SHOW SETTINGS YIELD name AS index",
    "SHOW TRANSACTIONS YIELD transactionId AS x TERMINATE TRANSACTIONS x",
    "CALL { USE neo4j RETURN 1 AS x } RETURN x",
    "CYPHER 5 CREATE USER mallory SET PASSWORD 'long enough'",
    "RETURN 1 AS a, 2 AS a",
    "RETURN '\udcff'",
    "",
]


def test_a_query_neither_writes_nor_touches_files(project):
    project.import_(diamond())
    Path("in.csv").write_text("a\n1\n")
    for text in REFUSED:
        with pytest.raises(InputError, match="query"):
            project.query(text)
    assert not Path("out.csv").exists()
    assert project.query_rows("MATCH (n:Node {id: 'A'}) RETURN n.energy_j").values == [[10]]


def test_harmless_uses_of_the_same_words_run(project):
    project.import_(diamond())
    text = "MATCH (n:Node {id: 'C'}) // CREATE\nRETURN n.rate_bps AS load, 'LOAD FROM; x' AS s;"
    assert project.query_rows(text).to_dict() == [{"load": 6, "s": "LOAD FROM; x"}]
    for text in (
        "CYPHER 5 RETURN 1_000",
        "WITH 1000 AS call RETURN call ORDER BY call DESC",
        "WITH {x: 1000} AS call WHERE call.x IN ([1000]) RETURN call.x AS use",
    ):
        assert project.query_rows(text).values == [[1000]]


def test_neo4j_describes_itself(neo4j, cli):
    cli("import", "five-node")
    for text in (
        "SHOW CONSTRAINTS",
        "SHOW RANGE INDEXES YIELD name",
        "CALL dbms.components()",
        "CALL db.schema.nodeTypeProperties() YIELD propertyName RETURN propertyName",
        "CYPHER runtime=slotted MATCH (n:Node) CALL (n) { RETURN n.id AS id } RETURN id",
    ):
        assert cli("query", text, "--json").json


@pytest.mark.parametrize(
    ("where", "value"),
    [
        ("n.label = $x", "4"),
        ("$x <> n.`address`", "4"),
        ("(:Cell {source: $x})", "4"),
        ("$x IN t.targets", "4"),
        ("n.id IN ['B', $x]", "4"),
        ("n.id IN $x", ["4"]),
        ("n.id STARTS WITH $x", "4"),
        ("n.harvest_w >= $x", 4),
        ("n.ordinal IN [1, $x]", 4),
        ("id = $x", 4),
        ("n.id LIMIT $x", 4),
    ],
)
def test_a_typed_parameter_has_the_type_of_the_property_beside_it(where, value):
    assert queries.bound(f"WHERE {where}", {"x": queries.Typed("4")}) == {"x": value}


def manuals_table(heading):
    page = (ROOT / "docs/reference/cypher.md").read_text("utf-8")
    lines = page.partition(f"## {heading}")[2].partition("\n## ")[0].splitlines()
    rows = [re.findall("`(.*?)`", line) for line in lines if line.startswith("| `")]
    assert len(rows) > 10
    return rows


def test_the_manuals_list_of_differences_is_true(project, engine, caplog):
    def answer(text):
        caplog.clear()
        return project.query_rows(text).values

    project.plan("five-node")
    for text, *answers in manuals_table("Where the answers differ"):
        assert answer(text) == [[json.loads(answers[engine == "embedded"])]], text
        assert len(caplog.messages) == (engine == "embedded"), text
    for text in ("routes", "bottlenecks", "MATCH (n:Node) WHERE n.id IN ['1'] RETURN sum(n.x_m)"):
        assert answer(text)
        assert not caplog.messages


def test_the_manuals_spellings_give_neo4js_answers(neo4j):
    with wsnplan.open() as server, wsnplan.open("here") as embedded:
        server.plan("five-node")
        embedded.plan("five-node")
        for theirs, ours in manuals_table("Where the spelling differs"):
            assert server.query_rows(theirs).values == embedded.query_rows(ours).values
            with pytest.raises(InputError) as refusal:
                embedded.query_rows(theirs)
            advice = str(refusal.value).splitlines()[-1]
            assert re.match(r"(On the embedded engine, write|Write|Add|Name|Put|An alias) ", advice)
        for text in (
            "MATCH (n:Node) RETURN n.position",
            "SHOW INDEXES",
            "CALL { RETURN 1 } RETURN 2",
        ):
            with pytest.raises(InputError, match="--store neo4j"):
                embedded.query_rows(text)


def test_parameters_may_come_from_numpy_or_be_a_typed_list_of_ids(project, cli):
    project.import_("five-node")
    text = "MATCH (n:Node) WHERE n.id IN $ids AND n.ordinal >= $least RETURN n.id ORDER BY n.id"
    for ids in (("4", "B"), {"4", "B"}, np.array(["4", "B"])):
        found = project.query_rows(text, {"ids": ids, "least": np.int64(0)})
        assert found.values == [["4"], ["B"]]
    found = cli("query", text, "--param", 'ids=[4, "B"]', "--param", "least=0", "--json").json
    assert found == [{"n.id": "4"}, {"n.id": "B"}]
    for bad in (object(), 2**70, "\udcff"):
        with pytest.raises(InputError, match=r"\$x is"):
            project.query("RETURN $x", {"x": bad})


def test_nodes_paths_and_sums_look_alike_on_both_engines(project):
    project.import_(diamond())
    [row] = project.query_rows(
        "MATCH p = (a:Node {id: 'A'})-[l:LINK]->() RETURN a, l, p, sum(l.valid_from) AS total"
    ).to_dict()
    assert None not in row["a"].values()
    assert "wsnplan_key" not in row["a"]
    assert row["a"].items() >= {
        "added_in": 1, "deployment": "site", "energy_j": 10, "harvest_w": 0, "id": "A",
        "ordinal": 1, "rate_bps": 0, "rate_std_bps": 0, "role": "sensor",
    }.items()  # fmt: skip
    assert (row["p"][:2], row["p"][2]["id"], row["total"]) == ([row["a"], row["l"]], "S", 1)


def test_mistakes_and_slow_queries_are_bad_input(project):
    with pytest.raises(InputError, match="The query failed"):
        project.query("MATCH (n:Node RETURN n")
    with pytest.raises(InputError, match="--param id=VALUE"):
        project.query("MATCH (n:Node {id: $id}) RETURN n")
    project.generate("grid", nodes=400)
    slow = (
        "MATCH (a:Node), (b:Node), (c:Node), (d:Node) "
        "WHERE a.x_m + b.x_m + c.x_m + d.x_m < 0 RETURN count(*)"
    )
    with pytest.raises(InputError, match=r"more than 0\.3 s"):
        project.query(slow, timeout_s=0.3)
    many = "MATCH (a:Node), (b:Node), (c:Node) RETURN a.id, b.id, c.id"  # soon found, slowly sent
    with pytest.raises(InputError, match=r"^The query ran for more than 0\.3 s"):
        project.query(many, timeout_s=0.3)
    assert project.load(project.show().deployments[0]["name"]).version == 1

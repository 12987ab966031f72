import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import wsnplan
from wsnplan.commands.terminal import execute
from wsnplan.store import local, runtime
from wsnplan.store.engines.neo4j import driver
from wsnplan.store.local import LocalServer

ROOT = Path(__file__).parent.parent

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The tests on Neo4j come first. `make test` then gives them all to one of its workers, and
    the other is spared a server of its own to start and warm up."""

    def on_neo4j(item):
        engine = item.callspec.params.get("engine") if hasattr(item, "callspec") else None
        return engine == "neo4j" or "neo4j_server" in item.fixturenames

    items.sort(key=on_neo4j, reverse=True)


def lacking(reason):
    """A missing tool is a skip on a developer's machine, and a failure in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("WSNPLAN_STORE", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def data():
    """The folder of other people's files, which are read in place and never copied."""
    folder = ROOT / os.environ.get("WSNPLAN_TEST_DATA", "../shared/data")
    if not folder.is_dir():
        lacking(f"the real data files are not in {folder}; set WSNPLAN_TEST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def intel(data):
    lab = data / "intel-lab"
    return wsnplan.read(
        lab / "mote_locs.txt", links=lab / "connectivity.txt", name="intel", sink="0"
    )


@pytest.fixture(scope="session")
def java():
    try:
        return runtime.java(), runtime.jars()
    except wsnplan.StoreError as error:
        return lacking(str(error))


@pytest.fixture(scope="session")
def neo4j_server(java, tmp_path_factory):
    server = LocalServer(tmp_path_factory.mktemp("neo4j"))
    try:
        with pytest.MonkeyPatch.context() as patch:  # for the test of what Cypher 25 removes
            preview = "internal.dbms.cypher.enable_experimental_versions=true\n"
            patch.setattr(local, "_SETTINGS", local._SETTINGS + preview)
            server.start()
        yield server
    finally:
        server.stop()


@pytest.fixture
def neo4j(neo4j_server, monkeypatch):
    """A driver for the emptied server, whose address and login are in the environment."""
    address = neo4j_server.address()
    monkeypatch.setenv("WSNPLAN_STORE", address.uri)
    monkeypatch.setenv("NEO4J_PASSWORD", address.password)
    with driver(address, "tests") as connection:
        connection.execute_query("MATCH (n) DETACH DELETE n")
        yield connection


@pytest.fixture(params=["embedded", "neo4j"])
def engine(request):
    """Makes the default store an empty one, on each engine in turn."""
    if request.param == "neo4j":
        request.getfixturevalue("neo4j")
    return request.param


@pytest.fixture
def project(engine):
    with wsnplan.open() as opened:
        yield opened


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and expects the exit status given."""

    def run(*words, status=0):
        capsys.readouterr()
        outcome = Outcome(execute([str(word) for word in words]), *capsys.readouterr())
        assert outcome.status == status, outcome
        assert "Traceback" not in outcome.err or "--debug" in words
        return outcome

    return run


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        lacking("Chromium is not installed")
    with sync_playwright() as playwright:
        plainly = ["--disable-gpu", "--disable-software-rasterizer"]  # emulating a GPU is slow
        chromium = playwright.chromium.launch(executable_path=path, args=plainly)
        yield chromium
        chromium.close()

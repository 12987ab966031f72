"""The embedded engine's own troubles: a damaged file, and a library that may not load."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wsnplan
from tests.release.test_stores import EVERY_PLANNER, unzipped
from wsnplan.model.generate import generate
from wsnplan.store.engines import embedded, embedded_session, ladybug_library
from wsnplan.store.errors import DamagedStoreError, EngineMissingError

WHOLE = unzipped(EVERY_PLANNER / "graph.lbug.gz")
DAMAGE = {"half": WHOLE[: len(WHOLE) // 2], "stub": WHOLE[:10], "empty": b"", "other": b"x" * 9000}


def damage(name):
    Path(".wsnplan").mkdir(exist_ok=True)
    Path(".wsnplan/graph.lbug").write_bytes(DAMAGE[name])


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_store_is_named_as_one_and_left_alone(name):
    damage(name)
    with wsnplan.open() as project:
        for use in (project.show, lambda: project.import_("five-node")):
            with pytest.raises(DamagedStoreError, match=r"is damaged.*wsnplan restore"):
                use()
    assert Path(".wsnplan/graph.lbug").read_bytes() == DAMAGE[name]


def test_restore_replaces_a_damaged_store_and_keeps_its_file(cli, caplog):
    damage("half")
    cli("restore", EVERY_PLANNER / "backup.zip")
    [kept] = Path(".wsnplan").glob("graph.damaged-*.lbug")
    assert kept.read_bytes() == DAMAGE["half"]
    assert kept.name in caplog.text
    assert cli("show", "five-node", "--json").json["version"] == 2


@pytest.mark.parametrize(
    ("platform", "remedy"),
    [("linux", "apt install libssl3"), ("darwin", "brew install"), ("win32", "python.org")],
)
def test_an_engine_that_does_not_load_names_the_platforms_remedy(monkeypatch, platform, remedy):
    monkeypatch.setenv("WSNPLAN_CACHE", "cache")
    with wsnplan.open() as project:
        site = project.load("five-node")
        monkeypatch.setitem(sys.modules, "ladybug", None)
        assert project.plan(site, save=False).status == "optimal"
        monkeypatch.setattr(sys, "platform", platform)
        with pytest.raises(EngineMissingError, match=remedy):
            project.import_(site)
    assert not Path(".wsnplan").exists()


def test_on_windows_pythons_openssl_is_lent_under_the_names_wanted(monkeypatch):
    Path("DLLs").mkdir()
    for name in ("libssl", "libcrypto"):
        Path(f"DLLs/{name}-3.dll").write_text(name)
    searched = []
    monkeypatch.setenv("WSNPLAN_CACHE", "cache")
    monkeypatch.setattr(sys, "base_prefix", str(Path.cwd()))
    monkeypatch.setattr(os, "add_dll_directory", searched.append, raising=False)
    ladybug_library._lend_openssl()
    lent = {file.name: file.read_text() for file in Path(*searched).iterdir()}
    assert lent == {"libssl-3-x64.dll": "libssl", "libcrypto-3-x64.dll": "libcrypto"}


def test_a_small_store_loads_no_heavy_library():
    program = (
        "import sys, wsnplan\n"
        "with wsnplan.open() as project:\n"
        "    project.plan('vineyard'), project.set('vineyard', 'D1', energy_j=9)\n"
        "    project.show('vineyard'), project.history('vineyard')\n"
        "print(*{'pandas', 'pyarrow', 'neo4j', 'psutil'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("", "")


@pytest.mark.parametrize(("bulk_rows", "rebuilt_rows"), [(2000, 5000), (1, 5000), (1, -1000)])
def test_links_of_one_value_lend_it_to_no_others(monkeypatch, bulk_rows, rebuilt_rows):
    """The first version's columns become defaults, and later ones merge or rebuild the table."""
    site = generate("grid", nodes=9, lossy=True, name="site")
    some = np.where(np.arange(site.link_count) % 2, 1 / 3, np.nan)
    first, *later = [
        replace(site, links=replace(site.links, bandwidth_bps=bandwidth, samples=samples))
        for bandwidth, samples in [(1e6 / 3, 10**15), (np.nan, 10**15), (some, 2)]
    ]
    monkeypatch.setattr(embedded_session, "BULK_ROWS", bulk_rows)
    with wsnplan.open() as project:
        project.import_(first)
        monkeypatch.setattr(embedded_session, "REBUILT_ROWS", rebuilt_rows)
        for each in later:
            project.import_(each)
        assert [project.load(f"site@{number}") for number in (1, 2, 3)] == [first, *later]


def test_work_that_outgrows_the_small_pool_gets_the_machines_memory(monkeypatch):
    site, hungry = wsnplan.read("vineyard"), "UNWIND range(1, 300000) AS x RETURN count(DISTINCT x)"
    monkeypatch.setattr(embedded, "SMALL_POOL_BYTES", 2**23)
    with wsnplan.open() as project:
        assert project.import_(site).version == 1
    with wsnplan.open() as project:
        assert project.query_rows(hungry).values == [[300_000]]
        assert project.load("vineyard@1") == site


def test_a_command_loads_numpys_fortran_and_test_tools_only_on_use():
    program = (
        "import sys; from wsnplan.commands.terminal import execute\n"
        "execute(['plan', 'five-node', '--no-save'])\n"
        "assert not {'numpy.f2py.rules', 'unittest'} & set(sys.modules)\n"
        "from numpy.polynomial.legendre import legval; from numpy.testing import assert_equal\n"
        "assert_equal(legval(2, [0, 1]), 2)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")

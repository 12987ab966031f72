"""The demo notebooks and Binder's files, with real kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from nbclient import NotebookClient

import wsnplan
from tests.conftest import ROOT

WIDGET = "application/vnd.jupyter.widget-view+json"
# What each notebook's text tells the reader that its outputs will show.
STORIES = {
    "1-tour": ["About 4.5 years", "proved optimal", "About 8.7 years", "<Explorer of meadow>"],
    "2-drifting-rates": ["ε = 10%", "The loss is 6.86%", "Replanned drift@2"],
    "3-lifetime-and-delay": ["Other next hops for", "(-1.6%)"],
    "4-alarms": ["61.9% on time", "96.6% on time"],
    "5-route-history": ["The storm", "node A14 removed", "autumn_bps"],
    "6-your-own-network": ["Assumed", "Wrote the report", "Backed up"],
    "7-table-to-firmware": ["listening takes", "It delivers", "slot by slot", "its own address"],
}


def outputs(name):
    book = nbformat.read(ROOT / f"binder/notebooks/{name}.ipynb", as_version=4)
    NotebookClient(book, timeout=300, store_widget_state=False).execute()
    shown = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert "stderr" not in [output.get("name") for output in shown]
    results = [output.data for output in shown if output.output_type == "execute_result"]
    results += [output.data for output in shown if WIDGET in output.get("data", {})]
    assert all("text/html" in result for result in results)
    return "\n".join(result["text/plain"] for result in results)


@pytest.mark.parametrize("name", sorted(p.stem for p in ROOT.glob("binder/notebooks/*.ipynb")))
def test_each_notebook_tells_its_story(kernels, name):
    shown = outputs(name)
    assert [words for words in STORIES[name] if words not in shown] == []


def test_the_cypher_notebook_runs_on_neo4j(neo4j, kernels):
    shown = outputs("5-route-history")
    assert [
        words for words in ["Using Neo4j", *STORIES["5-route-history"]] if words not in shown
    ] == []


def test_an_interrupted_solve_leaves_the_kernel_and_the_store_sound(kernels):
    manager, client = start_new_kernel(startup_timeout=120)
    seen = []

    def interrupt_at_work(message):
        seen.append(message["content"])
        if "frame by frame" in str(message["content"].get("data")) and "sent" not in seen:
            seen.append("sent")
            manager.interrupt_kernel()

    def status(cell):
        reply = client.execute_interactive(cell, output_hook=interrupt_at_work, stop_on_error=False)
        return reply["content"]["status"]

    try:
        assert status("%load_ext wsnplan") == "ok"
        assert status("%wsnplan plan vineyard --planner lr-enr --step-s 5min") == "error"
        assert "Interrupted. Nothing was left half written." in str(seen)
        assert status("plan = %wsnplan plan vineyard") == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert [plan["planner"] for plan in wsnplan.open().history("vineyard").plans] == ["lifetime"]


@pytest.fixture
def copy(tmp_path, kernels):
    shutil.copytree(ROOT / "binder", tmp_path / "copy/binder")
    shutil.copy(ROOT / "pyproject.toml", tmp_path / "copy")
    return tmp_path / "copy"


def test_repo2docker_takes_every_file_of_the_folder(copy):
    words = ["--no-build", "--user-id=1000", "--user-name=jovyan", copy]
    recipe = subprocess.check_output(
        [sys.executable, "-m", "repo2docker", *words], text=True, stderr=subprocess.STDOUT
    )
    for part in (
        "python=3.11",
        "maven",
        "binder/requirements.txt",
        "binder/postBuild",
        "binder/start",
    ):
        assert part in recipe


def test_start_falls_back_to_the_embedded_store_and_the_notebook_says_so(copy, tmp_path):
    """With no Java on the path. `make binder-check` covers the start that succeeds."""
    (tools := tmp_path / "tools").mkdir()
    for name in ("bash", "dirname", "timeout", "mkdir", "mv", "rm"):
        (tools / name).symlink_to(shutil.which(name))
    path = f"{Path(sys.executable).parent}{os.pathsep}{tools}"
    cell = "%load_ext wsnplan\n%wsnplan show\n%wsnplan connect"
    done = subprocess.run(
        [copy / "binder/start", "ipython", "-c", cell],
        env={**os.environ, "PATH": path, "JAVA_HOME": ""},
        capture_output=True,
        text=True,
        check=True,
    )
    notice = "so this session uses the embedded store. The local Neo4j server needs Java"
    assert " ".join((done.stdout + done.stderr).split()).count(notice) == 1
    assert f"Using the embedded store {copy}/.wsnplan" in done.stdout


def test_the_session_starts_before_neo4j_answers_and_the_store_waits_for_it(copy, tmp_path):
    """This `wsnplan db start` fails, and only once the session has begun."""
    (tools := tmp_path / "tools").mkdir()
    (tools / "wsnplan").write_text(
        f"#!/bin/sh\nuntil [ -e '{tmp_path}/begun' ]; do sleep 0.05; done\n"
        """sleep 0.5; echo '{"error": "No room."}'\n"""
    )
    (tools / "wsnplan").chmod(0o755)
    session = (
        f"from wsnplan.store import starting; open('{tmp_path}/begun', 'w').close(); "
        "print(starting.awaited_store())"
    )
    done = subprocess.run(
        [copy / "binder/start", sys.executable, "-c", session],
        env={**os.environ, "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.stdout == f"{copy}/.wsnplan\n"
    assert "uses the embedded store. No room." in done.stderr

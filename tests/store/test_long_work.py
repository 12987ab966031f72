"""Large versions go in pages and pieces, and tell how far they are. Here small ones do."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from wsnplan.model import progress
from wsnplan.model.generate import generate
from wsnplan.model.selection import Selection
from wsnplan.store import connect, keys, versions
from wsnplan.store.engines import embedded_session, neo4j_pages, neo4j_session

GRID = generate("grid", nodes=25, lossy=True, name="site")
NODES, LINKS = len(GRID.nodes), GRID.link_count


@pytest.fixture
def store(engine, monkeypatch):
    for name, small in {"BULK_ROWS": 5, "LONG_VALUES": 100, "UPDATED_ROWS": 50}.items():
        monkeypatch.setattr(embedded_session, name, small)
    monkeypatch.setattr(neo4j_pages, "PAGE_NODES", 4)
    monkeypatch.setattr(neo4j_session, "SHARED_READ_ROWS", 0)
    opened = connect()
    yield opened
    opened.close()


@pytest.fixture
def said(monkeypatch):
    """The messages, by a clock on which each takes 10 s."""
    said = []
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: 10.0 * len(said)))
    with progress.listening(said.append):
        yield said


@pytest.mark.usefixtures("said")
def test_pages_read_back_whole_though_only_some_have_a_field(store):
    row = np.arange(LINKS)
    some = np.where((row > LINKS / 2) & (row % 3 == 0), row, np.nan)
    first = replace(GRID, links=replace(GRID.links, bandwidth_bps=some)).with_node("20", label="é")
    second = first.take(np.r_[0:2, 12:NODES])  # whole pages and pieces are empty
    for site in (first, second, GRID):
        store.commit(site, "")
    found = [store.find(f"site@{number}") for number in (1, 2, 3)]
    assert found == [first, second, GRID]
    assert list(found[2].nodes.id) == list(GRID.nodes.id)
    without = Selection(without=tuple(GRID.nodes.id[2:12]))
    assert store.find("site@1", without) == second


def test_no_half_is_read_by_a_session_that_cannot_see_the_version(store):
    """As on a member of a cluster that is behind. Here the version is not committed yet."""
    with store.engine.writing() as session:
        versions.write(session, None, GRID, "", keys.now())
        assert versions.read(session, "site", 1) == GRID


def test_storing_and_loading_count_their_rows_and_tell_the_time_left(store, said):
    store.commit(GRID, "")
    store.commit(replace(GRID, links=replace(GRID.links, samples=7)), "")
    store.find("site")
    for doing, rows in {
        "Storing the rows of site@1": 3 * NODES + LINKS,  # a node, its state and what joins them
        "Storing the rows of site@2": 2 * LINKS,  # each is ended and begun
        "Loading the nodes and links of site": NODES + LINKS,
    }.items():
        told = [each for each in said if each.startswith(doing)]
        assert told[-1] == f"{doing}: {rows} of {rows}"
        assert told[-2].endswith(" left")


@pytest.mark.parametrize("engine", ["embedded"])
@pytest.mark.parametrize("rebuilt_rows", [5000, -1000], ids=["new table", "same table"])
def test_one_long_load_is_forecast_from_a_sample_that_leaves_no_trace(
    store, monkeypatch, rebuilt_rows
):
    monkeypatch.setattr(embedded_session, "REBUILT_ROWS", rebuilt_rows)
    monkeypatch.setattr(embedded_session, "_SAMPLED", 1 / 4)
    monkeypatch.setattr(embedded_session, "time", SimpleNamespace(monotonic=iter([0, 9]).__next__))
    said = []
    with progress.listening(said.append):
        store.commit(GRID, "")
    assert f"Storing the rows of site@1: 75 of {75 + LINKS}, about 36 s left" in said
    assert store.find("site") == GRID
    assert ["Trial"] not in store.query("CALL show_tables() RETURN name", {}, 60).values

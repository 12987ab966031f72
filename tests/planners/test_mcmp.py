import json
import math
import re
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest

import wsnplan
from tests.flickering import fan, flickering, link, linked
from wsnplan.planners.mcmp import disjoint


def plan(site, max_delay_s=1.0, source="A", **options):
    options = {"trials": 200, **options}
    return wsnplan.plan(site, "mcmp", source=source, max_delay_s=max_delay_s, **options)


def routes(found):
    return {row.source + row.target for row in found.routes.itertuples()}


def offered(found):
    """The options that an infeasible plan says would work."""
    flags = re.findall(r"--(reliability|max-delay-s) (\d[\d.e-]*\d|\d)", found.reason)
    return {flag.replace("-", "_"): float(value) for flag, value in flags}


@pytest.mark.parametrize(
    ("reliability", "first_hops"),
    # A hop is asked for the square root; one, two and three links give 0.9, 0.98 and 0.994.
    [(0.81, "B"), (0.82, "BC"), (0.96, "BC"), (0.97, "BCD")],
)
def test_a_node_takes_the_fewest_links_that_reach_its_part(reliability, first_hops):
    found = plan(fan(), reliability=reliability, strict=True)
    assert [path.nodes for path in found.paths] == [("A", hop, "S") for hop in first_hops]
    assert found.figures["no_set_qualified"] == 0


def test_the_delay_filter_is_chebyshevs():
    # At α = 0.9 a link needs its mean and 3 deviations, 40 ms, and has half of the deadline.
    site, asked = fan(AB=link(0.9, delay_std_s=0.01)), {"reliability": 0.5, "alpha": 0.9}
    assert routes(plan(site, 0.081, **asked)) == {"AB", "BS"}
    assert routes(plan(site, 0.079, **asked)) == {"AC", "CS"}
    assert routes(plan(site, 0.041, **asked, omega=5 / 9)) == {"AB", "BS"}  # 1 deviation


def test_squaring_does_not_let_a_slow_link_through():
    assert routes(plan(fan(AB=link(0.9, 50)), reliability=0.5)) == {"AC", "CS"}


def test_a_second_copy_takes_a_link_that_the_first_left():
    links = {"AB": link(0.8), "AC": link(0.8, 0.02), "BD": link(), "CD": link()}
    links |= {"DE": link(), "DF": link(0.99), "ES": link(), "FS": link()}
    found = plan(linked(links), reliability=0.8)
    assert ["".join(path.nodes) for path in found.paths] == ["ABDES", "ACDFS"]


def test_best_effort_adds_slower_links_only_until_it_is_reliable_enough():
    site = fan(AC=link(0.8, 0.06), AD=link(0.7, 0.07))
    found = plan(site, 0.1, reliability=0.9)
    assert routes(found) == {"AB", "AC", "BS", "CS"}
    assert found.figures["no_set_qualified"] == 1
    assert "best effort" in found.summary()
    strict = plan(site, 0.1, reliability=0.9, strict=True)
    assert strict.status == "infeasible"
    assert "At node A" in strict.reason
    assert "without --strict" in strict.reason
    assert 0.12 <= offered(strict)["max_delay_s"] < 0.125


def test_a_refusal_can_be_compared_with_a_plan():
    site = fan(AC=link(0.8, 0.06), AD=link(0.7, 0.07))
    refused, found = (plan(site, 0.1, reliability=0.9, strict=strict) for strict in (True, False))
    assert "no feasible plan → 97% on time." in str(wsnplan.open().diff(refused, found))


def test_an_impossible_deadline_names_one_that_works():
    for method in ("per-hop", "end-to-end"):
        found = plan(fan(), 0.015, method=method, reliability=0.5)
        assert "The deadline binds" in found.reason
        assert offered(found) == {"max_delay_s": 0.02}


def test_an_impossible_reliability_names_one_that_works():
    assert offered(plan(fan(), method="end-to-end", reliability=0.999)) == {
        "reliability": pytest.approx(0.994, abs=0.0011)
    }
    assert offered(plan(fan(), strict=True, reliability=0.999)) == {"reliability": 0.98}


def trap():
    """The most reliable path, A B C S, blocks the only two that are disjoint."""
    good, fair = link(0.99), link(0.9)
    return linked({"AB": good, "BC": good, "CS": good, "AC": fair, "BS": fair})


def test_end_to_end_gives_up_the_best_path_if_it_must():
    found = plan(trap(), method="end-to-end", reliability=0.98)
    assert {"".join(path.nodes) for path in found.paths} == {"ABS", "ACS"}
    assert found.status == "optimal"


def test_paths_do_not_pass_each_other_on_a_link_for_nothing():
    good, fair = link(0.99), link(0.9)
    site = linked({"AB": good, "BC": good, "CS": good, "AC": fair, "BS": fair, "CB": fair})
    found = plan(site, method="end-to-end", reliability=0.98)
    assert {"".join(path.nodes) for path in found.paths} == {"ABS", "ACS"}


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(disjoint, "MOST_STEPS", 1)
    assert "cut short" in plan(trap(), method="end-to-end", reliability=0.98).reason


@pytest.mark.parametrize("seed", range(60))
def test_end_to_end_takes_as_few_paths_as_brute_force(seed):
    rng = np.random.default_rng(seed)
    pairs = [a + b for a in "ABCDE" for b in "BCDES" if a != b and rng.random() < 0.65]
    links = {p: link(rng.uniform(0.5, 1), rng.uniform(0, 0.04)) for p in ["AB", "BS", *pairs]}
    graph, deadline_s = nx.DiGraph(list(map(tuple, links))), rng.uniform(0.04, 0.1)
    ways = [[a + b for a, b in pairwise(way)] for way in nx.all_simple_paths(graph, "A", "S")]
    ways = [way for way in ways if sum(links[p]["delay_s"] for p in way) <= deadline_s]
    best = {}
    for size in range(1, graph.out_degree("A") + 1):
        for chosen in combinations(ways, size):
            if len(set().union(*chosen)) == sum(map(len, chosen)):
                misses = (1 - math.prod(links[p]["reliability"] for p in way) for way in chosen)
                best[size] = max(best.get(size, 0), 1 - math.prod(misses))
    for asked in (0.5, *(value + step for value in best.values() for step in (-1e-7, 1e-7))):
        found = plan(linked(links), deadline_s, method="end-to-end", reliability=asked, trials=1)
        fewest = min((size for size, value in best.items() if value >= asked), default=None)
        assert (None if found.status == "infeasible" else len(found.paths)) == fewest


@pytest.mark.parametrize("seed", range(120))
def test_any_network_gets_a_checked_plan_with_no_loop_or_advice_that_works(seed):
    site, source = flickering(seed)
    rng = np.random.default_rng(seed)
    for mode in ({}, {"strict": True}, {"method": "end-to-end"}):
        asked = {
            "max_delay_s": rng.choice([0.02, 0.06, 0.3]),
            "reliability": rng.choice([0.3, 0.9, 1]),
            "beta": rng.choice([0.8, 0.95]),
            **mode,
        }
        found = plan(site, source=source, **asked)
        json.dumps(found.to_dict(), allow_nan=False)
        assert all(len(set(path.nodes)) == len(path.nodes) for path in found.paths)
        if "method" not in mode:
            assert nx.is_directed_acyclic_graph(found.to_networkx())
        if found.status != "infeasible":
            assert "on time" in found.summary()
        elif advice := offered(found):
            again = plan(site, source=source, **(asked | advice))
            # A longer deadline lets one path through, which may then not be reliable enough.
            assert again.status != "infeasible" or ("method" in mode and again.paths)
        else:
            assert source in found.unreachable or "--strict" in found.reason


def test_the_intel_lab_is_served_better_by_ways_that_are_not_the_shortest(intel):
    asked = {"source": "20", "reliability": 0.6, "trials": 2000}
    assert "No link has a delay_s" in plan(intel, **asked).warnings[0]
    assert (
        plan(intel, **asked, method="end-to-end").figures["on_time"]
        > plan(intel, **asked).figures["god_on_time"]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "a"}, 'not a node. Did you mean "A"'),
        ({"source": "S"}, "which is a sink"),
        ({"max_delay_s": "0ms"}, "--max-delay-s is 0;"),
        ({"max_delay_s": "inf"}, "finite"),
        ({"reliability": 95}, "like 0.95 or 95%"),
        ({"alpha": 1}, "below 1"),
        ({"beta": 0.5}, "at least 0.8"),
        ({"omega": 2}, "from 0 to 1"),
        ({"trials": 0}, "--trials is 0"),
        ({"seed": -1}, "0 or more"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(wsnplan.InputError, match=message):
        plan(fan(), **options)


@pytest.mark.parametrize("method", ["per-hop", "end-to-end"])
def test_a_plan_is_stored_shown_followed_and_reported(project, method, tmp_path):
    made = project.plan("vineyard", "mcmp", source="frost-1", max_delay_s="120ms", method=method)
    assert project.show(made.id).to_dict() == made.to_dict()
    stored = project.query("MATCH (p:Path) RETURN p.nodes AS nodes")
    assert sorted(map(tuple, stored.nodes)) == sorted(path.nodes for path in made.paths)
    assert "sends a copy of each of its packets" in repr(project.route(made.id, "frost-1"))
    assert "forwards none" in repr(project.route(made.id, "weather"))
    page = project.report(made.id, tmp_path / "out.html").path.read_text("utf-8")
    assert "on time from frost-1, within 120 ms" in page
    assert "first battery" not in page


def test_the_map_has_an_arrow_for_each_route():
    found = plan(fan(), reliability=0.9)
    arrows = [text for text in found.plot().texts if text.arrow_patch]
    assert len(arrows) == len(found.routes) == 4

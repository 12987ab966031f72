import gzip
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import wsnplan
from tests.io import samples
from tests.io.samples import (
    EAST,
    K7_HEAD,
    SAMPLES,
    WEST,
    ZIGBEE,
    links_of,
    load,
)
from wsnplan import InputError
from wsnplan.io import telemetry

BOTH = {("1", "2"): 0.8, ("2", "1"): 0.4}


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_format_is_told_by_content_and_keeps_its_directions(kind):
    site = load(SAMPLES[kind]).site
    assert links_of(site) == BOTH
    Path("site").write_bytes(gzip.compress(SAMPLES[kind].replace("\n", "\r\n").encode("utf-16")))
    assert wsnplan.read("site", sink="2") == site


@pytest.mark.parametrize("kind", SAMPLES)
def test_links_of_any_format_join_a_table_of_positions(kind):
    Path("nodes.csv").write_text("id,x,y\n3,9,9\n2,5,0\n1,0,0\n")
    Path("links").write_text(SAMPLES[kind])
    site = wsnplan.read("nodes.csv", links="links", sink="2")
    assert (links_of(site), list(site.nodes.x_m)) == (BOTH, [9, 5, 0])


TRACE = K7_HEAD + (
    "t1,1,2,11,-70,1.0,100\nt1,1,3,11.0,,0.9,\nt2,1,2,11,-70,0.8,100\nt3,1,2,12,-70,0.6,50\n"
    "t3,1,1,12,-1,1.0,100\nt4,1,2,,-70,0.1,100\nt4,3,2,,-70,0.5,\nt4,,,11,-70,0.5,100\n"
)


@pytest.mark.parametrize("content", [TRACE, TRACE.replace(",", ";"), TRACE + "\n# the end\n"])
def test_k7_counts_unheard_bursts_and_no_row_twice(content):
    imported = load(content)
    assert links_of(imported.site) == pytest.approx(
        {("1", "2"): 0.8, ("1", "3"): 0.3, ("3", "2"): 0.5}
    )
    assert list(imported.site.links.samples) == [3, 3, 1]
    assert list(imported.site.links.reliability_std) == pytest.approx([0.2, math.sqrt(0.27), 0])
    assert [remark[-8:] for remark in imported.skipped] == ["row 10).", "(row 7).", "(row 8)."]
    assert any("--symmetric" in note for note in imported.site.assumptions)


def test_k7_gives_unheard_bursts_the_times_of_those_who_heard_them():
    Path("trace").write_text(re.sub(r"(?m)^t(\d)", r"\1", TRACE))
    found = telemetry.read(Path("trace"), telemetry.TelemetryOptions())
    link = found.names[found.ends[1]] == "3"
    bursts = zip(found.time_s[link], found.values["reliability"][link], strict=True)
    assert list(bursts) == [(1, 0.9), (2, 0), (3, 0)]


def test_k7_without_its_line_of_json_is_still_a_trace():
    assert load(TRACE.partition("\n")[2]).site == load(TRACE).site


def test_k7_with_zero_rows_has_left_nothing_out():
    assert links_of(load(TRACE + "t5,2,3,11,,0,100\n").site)["1", "3"] == 0.9


def test_k7_knows_percentages_and_doubts_tiny_ratios():
    assert links_of(load(samples.K7.replace("0.8", "80").replace("0.4", "40")).site) == BOTH
    tiny = load(samples.K7.replace("0.8", "0.0102").replace("0.4", "0.004")).site
    assert "Warning: no pdr in site is above 0.0102" in tiny.assumptions[0]


@pytest.mark.parametrize("new", [False, True])
def test_cooja_s_unit_disk_fades_in_three_dimensions(new):
    motes = (
        samples.mote(1, 0, new=new)
        + samples.mote(2, 0, 30, 40, new)
        + samples.mote(3, -100, new=new)
    )
    medium = (
        "UDGM <transmitting_range>100</transmitting_range>"
        "<success_ratio_tx>0.8</success_ratio_tx><success_ratio_rx>0</success_ratio_rx>"
    )
    site = load(samples.simulation(medium, f"<motetype>{motes}</motetype>" if new else motes)).site
    assert links_of(site) == pytest.approx({("1", "2"): 0.6, ("2", "1"): 0.6})


def test_cooja_s_edges_are_averaged_over_channels_with_delays_in_microseconds():
    edges = samples.edge(1, 2, 0.5, 1000) + samples.edge(1, 2, 1, 3000) + samples.edge(1, 9, 1)
    imported = load(samples.simulation("DirectedGraphMedium" + edges))
    assert links_of(imported.site) == {("1", "2"): 0.75}
    assert links_of(imported.site, "delay_s") == {("1", "2"): 0.002}
    assert imported.skipped == ("site: 1 edge with an end that is no known node (edge 3).",)


def test_another_radio_medium_still_gives_its_positions():
    assert load(samples.simulation("LogisticLoss"), range_m=20).site.link_count == 2


@pytest.mark.parametrize(
    "content",
    [
        ZIGBEE,
        {"topic": "map", "payload": json.dumps({"data": {"value": ZIGBEE}})},
        [{"payload": "online"}, {"payload": {"data": {"value": ZIGBEE}}}],
        json.dumps(json.dumps(ZIGBEE)),
        f"z2m/bridge/state online\nz2m/bridge/networkmap/raw {json.dumps(ZIGBEE)}\n",
    ],
)
def test_a_zigbee_map_is_found_in_any_wrapping(content):
    assert links_of(load(content, sink=()).site) == BOTH


def test_zigbee_s_guesses_can_be_changed():
    assert not load(ZIGBEE).site.nodes.on_battery.any()
    site = load(ZIGBEE, perfect_lqi=204, battery_routers=True).site
    assert (list(site.links.reliability), site.nodes.energy_j[0]) == ([1, 0.5], 23_760)


def test_a_zigbee_child_keeps_its_parent_even_with_an_lqi_of_0():
    more = {
        "nodes": [samples.device(3, "EndDevice")],
        "links": [samples.heard(3, 1, 0, 1), samples.heard(3, 2, 0)],
    }
    site = load({key: ZIGBEE[key] + more[key] for key in more}).site
    assert links_of(site) == BOTH | {("3", "1"): 0.4, ("1", "3"): 0.4}
    assert list(site.nodes.role) == ["sensor", "sink", "leaf"]


@pytest.mark.parametrize(
    ("graph", "reliability"),
    [
        (samples.network_graph(("1", "2", 2)), 0.5),
        (samples.network_graph(("1", "2", 2048)), 0.5),
        (samples.network_graph(("1", "2", 4), ("1", "2", 2), ("1", None, 1)), 0.5),
        (samples.network_graph(("1", "2", 40), metric="ff_dat_metric"), 1),
        (
            {
                "type": "NetworkCollection",
                "collection": [{}, samples.network_graph(), samples.network_graph(("1", "2", 2))],
            },
            0.5,
        ),
    ],
)
def test_a_netjson_link_listed_once_goes_both_ways(graph, reliability):
    assert links_of(load(graph).site) == dict.fromkeys(BOTH, reliability)


def test_netjson_gives_places_and_undeclared_nodes():
    nodes = [{"id": "1", "properties": {"location": {"lat": 47.25, "lng": 8.5}}}]
    site = load(samples.network_graph(("1", "2", 1), nodes=nodes)).site
    assert (list(site.nodes.id), site.nodes.lon[0], math.isnan(site.nodes.x_m[1])) == (
        ["1", "2"],
        8.5,
        True,
    )


def test_geojson_in_a_named_system_is_measured_on_the_ground():
    # At 60° north, Web Mercator's metres are twice the real ones.
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    points = [samples.point([x, 8_399_737.89]) for x in (0, 200)]
    nodes = load(samples.features(*points, crs=crs), range_m=1).site.nodes
    assert (nodes.lat[0], np.ptp(nodes.x_m)) == pytest.approx((60, 100), rel=3e-3)
    assert np.ptp(load(samples.features(*points), range_m=1).site.nodes.x_m) == 200


def test_geojson_takes_ids_that_tell_its_points_apart_and_skips_other_shapes():
    area = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": []}}
    points = [
        samples.point(place, id=None, sensor="soil", name=n)
        for place, n in ((WEST, "007"), (EAST, 2))
    ]
    imported = load(samples.features(area, *points), range_m=100)
    assert list(imported.site.nodes.id) == ["007", "2"]
    assert "(feature 1)" in imported.skipped[-1]


def test_a_geojson_line_that_only_touches_two_points_goes_both_ways():
    drawn = samples.features(
        samples.point(WEST), samples.point(EAST), samples.line([WEST, [8.6, 47], EAST], pdr=0.8)
    )
    assert links_of(load(drawn).site) == dict.fromkeys(BOTH, 0.8)


def test_an_undirected_graphml_edge_goes_both_ways():
    assert links_of(
        load(samples.graphml(samples.arc(1, 2, 0.8), "undirected")).site
    ) == dict.fromkeys(BOTH, 0.8)


def test_a_drawing_s_coordinates_are_no_positions():
    keys = "".join(f'<key id="{k}" for="node" attr.name="{k}" attr.type="int"/>' for k in "xyrgb")
    data = "".join(f'<data key="{k}">7</data>' for k in "xyrgb")
    drawn = samples.graphml(
        samples.arc(1, 2, 1), nodes=f'<node id="1">{data}</node><node id="2"/>', keys=keys
    )
    assert math.isnan(load(drawn).site.nodes.x_m[0])
    assert load(drawn, coordinates="metres").site.nodes.x_m[0] == 7


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (samples.K7.replace("0.4", "1.9"), "row 4: pdr is 1.9"),
        (samples.K7.replace("0.4", "good"), 'row 4: pdr is "good"'),
        (samples.K7.replace(",pdr", ",p"), "row 2: the header has no pdr"),
        (K7_HEAD, "no rows"),
        (samples.simulation("SilentRadioMedium"), 'medium is "SilentRadioMedium".*--range-m'),
        (samples.simulation("UDGM", ""), "no motes"),
        (samples.simulation("UDGM", samples.mote(2, "left")), 'mote 1: x is "left"'),
        (samples.simulation("UDGM", samples.mote(2, 0) * 2), 'mote 2: the id "2" is used twice'),
        (
            samples.simulation(
                "DirectedGraphMedium" + samples.edge(1, 2, 1.2) + samples.edge(1, 2, 0.2)
            ),
            "edge 1: reliability is 1.2",
        ),
        (samples.network_graph(("1", "2", "dear")), 'link 1: cost is "dear"'),
        (
            samples.features(samples.point([41.8, -120.5]), samples.point([41.81, -120.5])),
            "longitude first",
        ),
        (
            samples.features(samples.point(WEST), crs={"properties": {"name": "site grid"}}),
            "--coordinates",
        ),
        (samples.graphml(samples.arc(1, 2, "x")), 'edge 1: reliability is "x"'),
        ("<osm><node/></osm>", 'XML of the kind "osm"'),
        ("digraph G {\n}", "type raw"),
    ],
)
def test_a_bad_file_is_refused_with_the_value_its_place_and_the_remedy(content, message):
    with pytest.raises(InputError, match=f"^site.*{message}"):
        load(content)

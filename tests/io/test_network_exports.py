"""What people's meshes, simulators and survey tools export."""

import io
import json
import math
import random
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import wsnplan
from tests.io import samples
from tests.io.samples import (
    CASES,
    case,
    links_of,
    load,
)
from wsnplan import InputError

MESH = {"range_m": "2km", "sink": "!0a000001"}
SURVEY = {"range_m": 50, "sink": "gateway"}
# With its options, each file's nodes and directed links.
EXPORTS = {
    "zha-devices.json": ({}, 5, 6),
    "zha-toolkit-all_routes_and_neighbours.json": ({}, 4, 6),
    "z2m-map-as-yaml.yaml": ({}, 2, 2),
    "meshtastic-info.txt": (MESH, 4, 4),
    "meshtastic-android-nodedb.json": (MESH, 4, 4),
    "meshtastic-nodes.csv": (MESH, 4, 4),
    "meshtastic-nodes.txt": (MESH, 3, 2),
    "meshtastic-neighborinfo.jsonl": ({"sink": "!0a000001"}, 3, 3),
    "survey.kml": (SURVEY, 3, 4),
    "survey.gpx": (SURVEY, 3, 4),
    "thread-meshdiag.txt": ({}, 5, 9),
    "otbr-diagnostics-old.json": ({"sink": "02AA000000000004"}, 3, 4),
    "otbr-diagnostics-api.json": ({}, 3, 4),
    "zwave-js-ui-nodes.json": ({}, 3, 4),
    "node-link.json": ({"sink": "0"}, 3, 4),
    "tsch-sim.json": ({}, 3, 3),
    "iotlab-nodes.json": ({"range_m": 3, "sink": "m3-1.example.test"}, 3, 2),
}
RESAVED = {
    "UTF-16 with Windows lines": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "a mark and old Mac lines": lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
    "capitals": lambda text: re.sub(r'"\w+"\s*:', lambda key: key[0].upper(), text).encode(),
}


def by_end(site, digits=2):
    return {(a[-digits:], b[-digits:]): round(p, 3) for (a, b), p in links_of(site).items()}


@pytest.mark.parametrize("file", EXPORTS)
def test_an_export_is_told_by_its_content_however_it_was_saved(file):
    options, nodes, links = EXPORTS[file]
    site = case(file, name="site", **options).site
    assert (len(site.nodes), site.link_count) == (nodes, links)
    for how, save in RESAVED.items():
        Path("site").write_bytes(save((CASES / file).read_text("utf-8")))
        again = wsnplan.read("site", **options)
        assert again == site, how


@pytest.mark.parametrize("file", EXPORTS)
def test_a_damaged_export_is_read_or_refused_in_words(file):
    rng, text = random.Random(file), (CASES / file).read_text("utf-8")
    tokens = list(re.finditer(r'"[^"\n]*"|[-\w.!]+', text))
    odd = [
        "null",
        "-1",
        "1e999",
        "1e308",
        '""',
        "[]",
        "{}",
        "true",
        "9" * 25,
        '"x"',
        "",
        "0",
        "[{}]",
    ]
    outcomes = set()
    for turn in range(40):
        token = rng.choice(tokens)
        rest = rng.choice(odd) + text[token.end() :] if turn % 8 else ""
        try:
            outcomes.add(
                load(
                    text[: token.start()] + rest, **{"sink": (), **EXPORTS[file][0]}
                ).site.link_count
            )
        except InputError:
            outcomes.add(None)
    assert len(outcomes) > 1


@pytest.mark.parametrize("file", list(EXPORTS)[:2])
def test_zha_links_run_from_the_neighbour_to_the_table_s_owner(file):
    site = case(file).site
    assert by_end(site) == {
        ("01", "00"): 0.8, ("00", "01"): 0.6, ("02", "01"): 0.4,
        ("01", "02"): 1.0, ("03", "02"): 0.2, ("02", "03"): 0.2,
    }  # fmt: skip
    assert site.nodes.role[:4].tolist() == ["sink", "sensor", "sensor", "leaf"]
    assert (site.radio.profile, site.radio.mac) == ("nrf52840", "sleepy")
    assert "bound and advice" in wsnplan.plan(site).warnings[len(site.warnings) - 1]


def test_zha_names_odd_records_and_refuses_redacted_addresses():
    text = (CASES / "zha-devices.json").read_text()
    found = load(text.replace('"153"', '"lots"'), sink=())
    assert found.site.nodes.label[1] == "Hall plug"
    assert "00:09" in found.skipped[0]
    assert "neighbour 3" in found.site.warnings[1]
    with pytest.raises(InputError, match="redacted"):
        load(re.sub(r'"ieee":"[^"]*"', '"ieee":"**REDACTED**"', text))


@pytest.mark.parametrize("file", list(EXPORTS)[3:7])
def test_a_meshtastic_list_has_levels_leaves_and_its_own_radio_as_the_sink(file):
    site = case(file).site
    assert site.nodes.role.tolist() == ["sink", *["sensor"] * (len(site.nodes) - 2), "leaf"]
    assert site.nodes.energy_j[:2] == pytest.approx([math.inf, 0.87 * 23_760])
    assert {a for a, b in by_end(site) if b == "01"} == {"02", "04"}  # heard directly
    assert (site.radio.profile, site.radio.mac) == ("sx1262", "always-on")


def test_a_key_in_an_export_is_never_stored_or_shown():
    text = (CASES / "meshtastic-info.txt").read_text()
    text = (
        text.replace('"hwModel"', '"publicKey": "SECRET", "hwModel"')
        + 'Channels: {"psk": "SECRET"}'
    )
    found = load(text, **MESH)
    wsnplan.write(found.site, "out.json")
    assert "SECRET" not in Path("out.json").read_text() + str((vars(found), found.site.assumptions))


def test_thread_qualities_are_incoming_and_an_error_rate_counts_first():
    site = case("thread-meshdiag.txt").site
    links = by_end(site)
    assert site.nodes.label[site.nodes.is_sink].tolist() == ["04"]
    assert links["21", "04"] < links["04", "09"] == links["02", "21"] < links["09", "04"]
    assert ("04", "21") not in links
    links = by_end(case("otbr-diagnostics-api.json").site)
    assert (links["04", "09"], links["09", "c1"]) == (0.9, 0.75)


def test_z_wave_links_follow_the_last_working_routes():
    site = case("zwave-js-ui-nodes.json").site
    assert set(links_of(site)) == {("1", "4"), ("4", "1"), ("4", "7"), ("7", "4")}
    assert site.nodes.energy_j == pytest.approx([math.inf, math.inf, 0.8 * 23_760])
    assert site.nodes.role.tolist() == ["sink", "sensor", "leaf"]


def test_tsch_sim_gives_its_links_traffic_and_mac():
    site = case("tsch-sim.json").site
    assert links_of(site) == {("1", "2"): 0.7, ("2", "1"): 0.8, ("3", "2"): 0.6}
    assert (site.nodes.rate_bps.tolist(), site.radio.mac) == ([0, 20, 20], "orchestra")
    disk = {
        "NODE_TYPES": [
            {"NAME": "n", "COUNT": 3, "CONNECTIONS": [{"NODE_TYPE": "n", "LINK_MODEL": "UDGM"}]}
        ],
        "POSITIONS": [{"ID": k + 1, "X": 25 * k * k, "Y": 0} for k in range(3)],
        "UDGM_RX_SUCCESS": 0.2,
    }
    assert links_of(load(disk, sink=()).site) == {("1", "2"): 0.8, ("2", "1"): 0.8}  # 1 − ¼ · 0.8


def test_cooja_s_mrm_loses_half_where_free_space_uses_up_its_budget():
    metres = 10 ** ((1.5 + 100 - 6 + 27.55 - 20 * math.log10(2400)) / 20)
    site = load(samples.simulation("MRM", samples.mote(1, 0) + samples.mote(2, metres))).site
    assert links_of(site)["1", "2"] == 0.5


def test_node_link_graphs_keep_their_direction_positions_and_qualities():
    site = case("node-link.json", sink="0").site
    assert links_of(site) == {("0", "1"): 0.9, ("1", "0"): 0.9, ("1", "2"): 0.5, ("2", "1"): 0.5}
    assert site.nodes.x_m[2] == 60
    nodes = [{"name": "a", "x": 52.5, "y": 13.4}, {"name": "2", "x": 52.501, "y": 13.4}]
    link = {"source": 0, "target": 1, "source_tq": 0.9, "target_tq": 0.7}
    site = load({"nodes": nodes, "links": [link], "directed": True}).site
    assert (links_of(site), site.nodes.lat[0]) == ({("a", "2"): 0.8}, 52.5)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda records: {"end_devices": records, "total": 2},
        lambda records: "\n".join(map(json.dumps, records)),
        lambda records: {"data": {"devices": {str(k): r for k, r in enumerate(records, 1)}}},
    ],
)
def test_any_list_of_records_is_a_table_with_its_keys_flattened(wrap):
    records = [
        {
            "ids": {"device_id": str(k)},
            "locations": {"user": {"latitude": 46.5 + k / 1e4, "longitude": 7.5}},
            "deviceStatus": {"batteryLevel": 50},
        }
        for k in (1, 2)
    ]
    nodes = load(wrap(records), range_m=50).site.nodes
    assert (nodes.id.tolist(), nodes.lat[0], nodes.energy_j[0]) == (["1", "2"], 46.5001, 11_880)


@pytest.mark.parametrize("file", ["survey.kml", "survey.kmz"])
def test_kml_reads_its_points_and_their_data(file):
    nodes = case(file, **SURVEY).site.nodes
    assert (nodes.id.tolist(), nodes.energy_j[1]) == (["gateway", "well", "orchard"], 11_880)
    assert np.ptp(nodes.y_m) == pytest.approx(44.46, abs=0.01)


def test_a_survey_s_repeated_names_and_missing_altitudes_lose_no_node_or_link():
    text = (CASES / "survey.gpx").read_text().replace("orchard", "well")
    site = load(text.replace("<ele>900</ele>", "", 1), **SURVEY).site
    assert (site.nodes.id.tolist(), site.link_count) == (["gateway", "well", "well 2"], 4)


def test_one_odd_record_of_an_export_is_named_and_does_not_refuse_the_file():
    places = {"2": 46.5, "b": 46.5001, "c": 46.5002, "odd": "indoors"}
    records = [{"id": name, "lat": lat, "lon": 7.5} for name, lat in places.items()]
    graph = samples.network_graph(("2", "b", 1), ("b", "c", 2), ("c", "odd", "dear"))
    graph["nodes"] = [{"id": r["id"], "location": r} for r in records] + [{"label": "no id"}]
    points = samples.features(*(samples.point([7.5, lat], id=name) for name, lat in places.items()))
    for document in ([*records, {"lat": 46.5, "lon": 7.5}], graph, points):
        site = load(document, range_m=15).site
        assert (site.nodes.id.tolist(), site.link_count) == (list(places), 4)
        assert any('No position for "odd"' in warning for warning in site.warnings)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


ROWS = [["Node", "x", "y", "Battery (mAh)"], ["2", 0, 0, ""], ["007", 3.5, 4, 220]]


def ods(rows, repeat=1):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        times = f'table:number-columns-repeated="{repeat}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell {times} office:value-type={kind}>{text}</table:table-cell>"

    start = f'<table:table-row table:number-rows-repeated="{repeat}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = f'<table:table table:name="a">{body}</table:table>'
    content = f"<office:document-content>{sheet}</office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


def xls(rows):
    import xlwt

    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for (row, column), value in np.ndenumerate(np.array(rows, object)):
        sheet.write(row, column, value)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("save", [ods, xls])
def test_the_other_workbooks_read_like_xlsx(save):
    Path("site").write_bytes(save(ROWS))
    nodes = wsnplan.read("site", sink="2", range_m=9).nodes
    assert (nodes.id[1], nodes.x_m[1], nodes.energy_j[1]) == ("007", 3.5, 2376)


@pytest.mark.parametrize("file", ["layer.shp", "layer.gpkg", "layer.zip"])
def test_a_gis_layer_is_read_in_its_own_grid(file):
    import struct

    import pyogrio.raw

    points = [struct.pack("<BIdd", 1, 1, 500_000 + east, 5_150_000) for east in (0, 30)]
    pyogrio.raw.write(
        file.replace("zip", "shp"),
        np.array(points, object),
        [np.array(["2", "Café"], object), np.array([np.nan, 220])],
        ["name", "batt_mah"],
        geometry_type="Point",
        crs="EPSG:32632",
    )
    if file.endswith("zip"):
        Path(file).write_bytes(
            zipped({f"a/{p.name}": p.read_bytes() for p in Path().glob("layer.*")})
        )
    nodes = wsnplan.read(file, sink="2", range_m=50).nodes
    assert (nodes.id[1], nodes.energy_j[1], nodes.lon[0]) == ("Café", 2376, 9)  # zone 32's middle
    assert np.ptp(nodes.x_m) == pytest.approx(30 / 0.9996, abs=0.005)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (b"\x89PNG\r\n", "a picture"),
        (b"SQLite format 3\0" + bytes(90), "an SQLite database"),
        (b"<!DOCTYPE html><html><p>a<br></html>", "a web page"),
        (zipped({"a.csv": "", "b.csv": ""}), 'an archive of "a.csv" and "b.csv". Unpack'),
        (
            b'Dear all,\nthe "gate" node, as I said, is down\nsince May.\nBest wishes to you all\n',
            "no table",
        ),
        (
            b"| ID | RLOC16 | Next Hop | Path Cost | LQ In |\n| 4 | 0x1000 | 63 | 0 | 0 |",
            "meshdiag",
        ),
        ((CASES / "ttn-uplinks.jsonl").read_bytes(), "telemetry.*wsnplan observe"),
        (b"[" * 101 + b"]" * 101, "limit of 100 levels"),
        (b"<kml>" + b"<a>" * 101 + b"</a>" * 101 + b"</kml>", "limit of 100 levels"),
        (b"nodes:\n  - id: " + b"[" * 101 + b"]" * 101, "limit of 100 levels"),
        (b"nodes:\n  - id: &a 1\n  - id: *a\n", "YAML with aliases"),
        (zipped({f"{k}.kml": "" for k in range(10_001)}), "limit of 10,000"),
        (ods(ROWS, repeat=5000), "limit of 20,000,000 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_named_for_what_it_is(data, message):
    Path("site").write_bytes(data)
    with pytest.raises(InputError, match=message):
        wsnplan.read("site")


def test_reading_the_own_format_loads_no_heavy_library_and_no_other_reader():
    script = "import sys, wsnplan; wsnplan.read('vineyard'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    names = set(loaded.stdout.split())
    assert not names & {"pandas", "networkx", "openpyxl", "pyarrow", "yaml"}
    assert {name for name in names if ".formats." in name} == {"wsnplan.io.formats.native"}

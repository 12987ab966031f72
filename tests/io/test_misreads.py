"""Columns that were once dropped or misread. Expected values are worked by hand."""

import math
from pathlib import Path

import numpy as np
import pytest

import wsnplan
from tests.io.samples import case, links_of, load, network_graph
from wsnplan import InputError
from wsnplan.model.hardware import batteries

FULL = "2200mAh@3V"  # 23,760 J


def node(header, cell, **options):
    """The site of a sink and one node, which has these cells."""
    text = f"id;x;y;{header}\n2;0;0\na;10;0;{cell}\n"
    return load(text, range_m=50, **options).site


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Battery left (mAh)", 220), ("Batt (mAh)", 220), ("Battery (mA h)", 220),
        ("Battery (mAhr)", 220), ("Battery（mAh）", 220), ("batt_mah", 220), ("mAh", 220),
        ("BatteryMah", 220), ("Remaining [mA·h]", 220), ("Akkukapazität in mAh", 220),
        ("BATTERY CAPACITY (AH)", 0.22), ("Battery", "220 mA h"), ("mAh left", 220),
        ("Battery pack, Wh", 0.66), ("battery.remaining_j", 2376), ("Battery (%)", 10),
        ("SoC", 0.1), ("battery_pct", 10), ("Batt", "10 %"), ("batteryLevel", 10),
        ("% battery", 10), ("BATTERYMAH", 220),
        ("Battery (mAh);Battery (%)", "440;50"), ("Capacity (mAh);Nominal voltage", "440;1.5"),
    ],
)  # fmt: skip
def test_a_battery_is_the_same_however_its_header_is_worded(header, cell):
    assert node(header, cell).nodes.energy_j[1] == pytest.approx(2376)


def test_a_battery_that_was_dropped_now_gives_its_own_lifetime():
    site = case("battery-left.csv", sink="g", range_m=50).site
    assert wsnplan.plan(site).lifetime_s / 86_400 == pytest.approx(115.7, abs=0.05)
    assert site.radio.battery_unit == "mAh"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Reporting interval (min)", 15), ("interval_s", 900), ("Period", "15 minutes"),
        ("Send every", "00:15:00"), ("TxIntervalSec", 900), ("Reporting rate (h)", 0.25),
        ("Messages per hour", 4), ("Rate (msgs/day)", 96), ("Interval;Payload (bytes)", "30m;74"),
        ("Rate", "15 min"), ("Reporting frequency;Payload (B)", "hourly;148"),
        ("Uplink period [min];Packet size", "30;74"), ("Traffic (bytes/hour)", 148),
    ],
)  # fmt: skip
def test_traffic_is_the_same_however_it_is_stated(header, cell):
    assert node(header, cell).nodes.rate_bps[1] == pytest.approx(296 / 900)


def test_a_charge_converts_at_the_voltage_of_its_battery_or_its_radio():
    options = {"range_m": 50, "sink": "Gateway"}
    nodes = case("interval.csv", **options).site.nodes
    assert nodes.rate_bps[1:] == pytest.approx([296 / 1800, 296 / 900])
    for more in ({"radio": "cc2650,volts=3.6"}, {"battery": "AA-lisocl2"}):
        assert case("interval.csv", **options, **more).site.nodes.energy_j[1] == 31_104


@pytest.mark.parametrize(
    ("header", "cell", "options", "message"),
    [
        ("battery", 101, {}, "percent, volts or joules"),
        ("battery", 3012, {"battery_j": FULL}, "mV, mAh or joules"),
        ("battery", 2.91, {"battery_j": FULL}, "percent, volts or joules"),
        ("Battery (mA)", 220, {}, "unit of .* is unclear"),
        ("Battery (%)", 0.87, {}, "could be a ratio"),
        ("Battery on arrival", 220, {}, "looks like the batteries"),
        ("Interval", 15, {}, "--unit interval_s="),
        ("RATE (KB/S)", 8, {}, "kb/s for bits or kB/s for bytes"),
        ("Interval (min)", 30, {"column": {"rate_bps": "Interval (min)"}}, "--column interval_s="),
        ("Interval", 30, {"column": {"rate_bps": "Interval"}}, "--column interval_s="),
        ("Battery (V)", 3, {"column": {"energy_j": "Battery (V)"}}, "in volts.*--battery"),
        ("Cable (m)", 30, {"column": {"energy_j": "Cable (m)"}}, "no unit of energy_j"),
        ("Interval (min)", 0, {}, "row 3.*must be above 0"),
        ("radio", "cc9999", {}, "row 3.*cc2650"),
        ("Battery", "CR9999", {}, "row 3.*CR2032"),
        ("x2", 1, {"column": {"zzz": "x2"}}, "The fields are .*interval_s.* and snr"),
    ],
)
def test_what_is_unclear_or_of_the_wrong_kind_is_a_question(header, cell, options, message):
    with pytest.raises(InputError, match=message):
        node(header, cell, **options)


@pytest.mark.parametrize(
    "header", ["Battery temperature (°C)", "Battery life (days)", "Consumed (mAh)", "Füllstand"]
)
def test_numbers_that_are_not_read_while_a_default_stands_in_warn_python_and_the_plan(header):
    Path("site.csv").write_text(f"id,x,y,{header}\ng,0,0,\na,10,0,20\n", "utf-8")
    with pytest.warns(UserWarning, match="default battery.*are not read"):
        site = wsnplan.read("site.csv", sink="g", range_m=50)
    assert site.nodes.energy_j[1] == 23_760
    assert any(header in warning for warning in wsnplan.plan(site).warnings)
    assert not wsnplan.read("site.csv", sink="g", range_m=50, battery_j=1, rate_bps=1).warnings


@pytest.mark.parametrize("file", ["battery-101.csv", "battery-percent.csv"])
def test_a_percentage_is_of_the_full_battery_and_101_is_mains(file):
    nodes = case(file, sink="hub", range_m=150, battery_j=FULL).site.nodes
    assert nodes.energy_j == pytest.approx([math.inf, 20_671.2, 15_206.4])
    assert nodes.capacity_j[1:].tolist() == [23_760] * 2
    assert node("Battery (%)", 101).nodes.energy_j[1] == math.inf
    assert node("Power source", "Mains").nodes.energy_j[1] == math.inf


def test_volts_are_read_by_the_curve_unless_it_is_flat():
    half = batteries.find("18650").capacity_j / 2  # 3.72 V is the curve's middle
    assert node("Vbat (mV)", 3720, battery="18650").nodes.energy_j[1] == pytest.approx(half)
    flat = node("Battery (V)", 2.95, battery="CR2032")
    assert flat.nodes.energy_j[1] == batteries.find("CR2032").capacity_j
    assert "too flat" in flat.warnings[0]
    assert "--battery" in node("Battery (V)", 2.95).warnings[0]


def test_hardware_solar_and_addresses_can_be_columns():
    site = load(
        "id,x,y,Name,MAC address,Radio,MAC,Battery,Solar panel (W),Sun hours,Solar\n"
        "2,0,0,hut,,,,,,,\n"
        "a,9,0,pump,00:12:4b:00:00:00:00:0a,nrf52840,sleepy,CR2032,2,1.2,\n"
        "b,0,9,gate,,,,2400 mAh,,,5 mW\n"
        "c,9,9,well,,,,,,,2W@1.2h\n",
        range_m=50,
        radio="cc2650",
    ).site
    own, nodes = site.radio_of(1), site.nodes
    assert (own.profile, own.mac, own.battery) == ("nrf52840", "sleepy", "CR2032")
    assert (site.radio_of(2).profile, site.radio_of(2).mac) == ("cc2650", "orchestra")
    assert nodes.energy_j[1:3].tolist() == [200 * 3.6 * 3, 2400 * 3.6 * 3]
    assert nodes.harvest_w == pytest.approx([0, 0.07, 0.005, 0.07])  # 70% of 2 W for 1.2 h in 24
    assert (nodes.label[1], nodes.address[1]) == ("pump", "00:12:4b:00:00:00:00:0a")


@pytest.mark.parametrize("options", [{}, {"column": {"reliability": "lqi"}}])
def test_an_lqi_is_a_share_of_255(options):
    site = case("links-lqi.csv", sink="hub", **options).site
    expected = {("shed", "hub"): 0.047, ("shed", "mast"): 0.941, ("mast", "hub"): 0.980}
    assert links_of(site) == pytest.approx(expected, abs=5e-4)
    assert "LQI / 255" in site.warnings[0]


def test_rssi_and_snr_follow_a_stated_curve_that_a_flag_moves():
    links = links_of(case("links-rssi.csv", sink="hub").site)
    assert links["shed", "hub"] < 0.2 < 0.99 < links["shed", "mast"]
    for header, level, options in (
        ("Mean RSSI [dBm]", -94, {}),
        ("signal_strength", -80, {"sensitivity_dbm": "-80dBm"}),
        ("RSSI (dB)", -131, {}),
        ("SNR (dB)", -7.5, {"snr_floor_db": -7.5}),
    ):
        assert links_of(load(f"From,To,{header}\n1,2,{level}\n", **options).site) == {
            ("1", "2"): 0.5
        }


def test_a_broken_olsr_link_is_none_and_a_tq_is_a_delivery():
    assert wsnplan.plan(case("olsr-broken-link.json", sink="gw").site).unreachable == ("b",)
    for cost in (204, 1.25, 0.8):
        site = load(network_graph(("1", "2", cost), metric="TQ", protocol="batman-adv")).site
        assert links_of(site)["1", "2"] == pytest.approx(0.8)


def test_a_position_of_zero_or_half_a_position_is_none_and_is_named():
    site = case("no-fix-zero.csv", sink="hub", range_m=50).site
    assert (site.link_count, np.isnan(site.nodes.x_m).sum()) == (4, 2)
    assert np.ptp(site.nodes.x_m[1:3]) == pytest.approx(46.06, abs=0.01)
    assert '"new1" and "new2"' in site.warnings[0]
    site = case("netjson-half-position.json", sink="hub").site
    assert sorted(links_of(site).values()) == [0.5, 0.5, 0.8, 0.8]
    assert '"mast"' in site.warnings[0]


def test_positions_are_found_under_other_words():
    assert case("dms-spaces.csv", range_m=50, sink="hub").site.nodes.lat[1] == pytest.approx(
        46.500389
    )
    assert case("site-utm.csv", range_m=50, sink="hub").site.nodes.z_m[0] == pytest.approx(914.4)
    assert case("x-y-header.txt", range_m=40, sink="1").site.link_count == 4
    site = load("Logger No,x_location,Location Y (ft)\n2,1,10\n", range_m=5).site
    assert site.nodes.position_m[0] == pytest.approx([1, 3.048, 0])


def test_a_reverse_link_that_a_whole_survey_lacks_carries_no_ack(intel):
    site = load(",1,2,3\n1,,0.9,0.8\n2,,,\n3,,0.5,\n").site
    acks = links_of(site, "ack_reliability")
    assert acks["1", "3"] == 0  # 3 was heard, but never by 1
    assert np.isnan([acks["1", "2"], acks["3", "2"]]).all()  # 2 never sent
    assert np.isnan(load("src,dst,pdr\n1,3,0.8\n3,2,0.5\n").site.links.ack_reliability).all()
    to_sink = intel.nodes.is_sink[intel.links.target]
    assert np.isnan(intel.links.ack_reliability[to_sink]).all()
    assert (intel.links.ack_reliability == 0).any()


def test_a_named_cell_holds_its_own_even_if_that_is_the_defaults_energy(tmp_path):
    file = tmp_path / "nodes.csv"
    file.write_text("id,x,y,battery\nhub,0,0,mains\na,9,0,2xAA-alkaline\nb,0,9,\n")
    site = wsnplan.read(file, sink="hub", range_m=20, battery_j="5kJ")
    assert site.nodes.energy_j[1:].tolist() == [2200 * 3.6 * 3, 5000]
    assert "5 kJ for 1 node" in " ".join(site.assumptions)


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Cell", "CR2032", "energy_j", 2160), ("Power source", "CR2032", "energy_j", 2160),
        ("Power supply", "230 V AC", "energy_j", math.inf), ("Supply", "USB", "energy_j", math.inf),
        ("Battery (V)", "mains", "energy_j", math.inf),
        ("INTERVAL (M)", 15, "rate_bps", 296 / 900),
        ("Powered by", "mains", "energy_j", math.inf),
        ("Battery powered", "no", "energy_j", math.inf),
        ("Frequency", "15min", "rate_bps", 296 / 900), ("Reports", "4/h", "rate_bps", 296 / 900),
        ("Schedule", "hourly", "rate_bps", 296 / 3600),
        ("Interval (hh:mm)", "00:15", "rate_bps", 296 / 900),
        ("Interval (mm:ss)", "15:00", "rate_bps", 296 / 900),
        ("Every;Bytes per message", "1min;15", "rate_bps", 2),
        ("Solar (mWh/day)", 240, "harvest_w", 0.01), ("Harvest (J/day)", 86.4, "harvest_w", 0.001),
    ],
)  # fmt: skip
def test_cells_say_what_their_header_leaves_open(header, cell, field, value):
    assert getattr(node(header, cell).nodes, field)[1] == pytest.approx(value)


@pytest.mark.parametrize(("header", "cell"), [("Cell", "C"), ("Frequency", "868 MHz")])
def test_an_open_header_over_other_cells_changes_nothing(header, cell):
    found, plain = node(header, cell).nodes, node("Note", "none").nodes
    assert (found.energy_j[1], found.rate_bps[1]) == (plain.energy_j[1], plain.rate_bps[1])


def test_a_board_column_names_the_radio_unless_the_flag_does():
    assert node("Board", "nrf52840").radio.profile == "nrf52840"
    assert node("Board", "nRF52840", radio="cc2650").radio.profile == "cc2650"


@pytest.mark.parametrize(
    ("header", "cell", "said"),
    [
        ("Solar", "yes", "No harvest"),
        ("Power source", "Solar", "No harvest"),
        ("Battery used (%)", 80, "what is spent"),
        ("Battery discharged (%)", 80, "what is spent"),
    ],
)
def test_a_column_that_cannot_give_its_field_is_a_warning(header, cell, said):
    assert said in " ".join(node(header, cell, battery="CR2032").warnings)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Battery (mAh);Battery left (mAh)", "2200;220"),
        ("Remaining (mAh);Battery (mAh)", "220;2200"),
        ("Initial energy (J);Residual energy (J)", "23760;2376"),
        ("Battery (mAh);Battery level", "2200;10"),
        ("Battery (Wh);Battery left", "6.6;10%"),
        ("Battery;Battery (mAh)", "10%;2200"),
        ("Battery;Battery left (mAh)", "2xAA-alkaline;220"),
    ],
)
def test_what_is_left_stands_above_the_full_battery_beside_it(header, cells):
    nodes = node(header, cells).nodes
    assert (nodes.energy_j[1], nodes.capacity_j[1]) == pytest.approx((2376, 23_760))


def test_of_two_columns_for_one_field_the_unread_one_is_a_warning():
    header = "Interval (s);Transmit interval (min)"
    assert "Transmit interval" in " ".join(node(header, "10;60", battery="CR2032").warnings)
    chosen = {"interval_s": "Transmit interval (min)"}
    assert not node(header, "10;60", battery="CR2032", column=chosen).warnings


def test_a_sink_whose_acks_never_return_is_named_as_such():
    text = "source,target,reliability,ack_reliability\na,2,0.9,0\n"
    assert "no ACK comes back" in wsnplan.plan(load(text, radio="cc2650").site).reason


def test_an_unread_column_of_the_reverse_link_is_a_warning():
    site = load("from,to,PDR,PDR reverse\na,2,0.9,0.5\n").site
    assert "reverse link" in " ".join(site.warnings)


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("etx", (128, 320), "read as ETX × 128"),
        ("Link ETX", (1024, 2560), "read as ETX × 1024"),
        ("ETX (x10)", (10, 25), None),
        ("etx_x256", (256, 640), None),
        ("etx", (1, 2.5), None),
    ],
)
def test_an_etx_in_fixed_point_is_divided_by_its_scale(header, cells, warning):
    site = load(f"src,dst,{header}\n1,2,{cells[0]}\n2,1,{cells[1]}\n").site
    assert links_of(site) == {("1", "2"): 1, ("2", "1"): 0.4}
    assert [warning in each for each in site.warnings] == [True] * bool(warning)


def test_an_etx_on_no_known_scale_is_read_as_it_stands_with_a_warning():
    site = load("src,dst,etx\n1,2,10\n2,1,25\n").site
    assert links_of(site) == {("1", "2"): 0.1, ("2", "1"): 0.04}
    assert "no link delivers over 10%" in site.warnings[0]


def test_a_neighbour_to_which_contiki_has_sent_nothing_is_no_link():
    assert links_of(load("src,dst,etx\n1,2,256\n2,1,0\n").site) == {("1", "2"): 0.5}


def test_netjson_s_costs_may_be_on_the_scale_of_rpl():
    links = [{"source": "1", "target": "2", "cost": 160}]
    graph = {"type": "NetworkGraph", "metric": "ETX", "nodes": [], "links": links}
    site = load(graph).site
    assert links_of(site)["1", "2"] == 0.8
    assert "read as ETX × 128" in site.warnings[0]


def placemarks(*contents):
    marks = (
        f"<Placemark><name>{k}</name>{content}<Point><coordinates>8,47.000{k}</coordinates></Point>"
        "</Placemark>"
        for k, content in enumerate(contents, 1)
    )
    return f"<kml><Document>{''.join(marks)}</Document></kml>"


def described(text):
    return placemarks(f"<description>{text}</description>", "")


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (described("On the gate post, 2200 mAh"), "battery"),
        (described("Battery: 80%"), "battery"),
        (described("<![CDATA[<tr><td>Battery_mAh</td>\n<td>2200</td></tr>]]>"), "battery"),
        (described("<tr><td>Battery</td><td>2200</td></tr>"), "battery"),
        (described("Reports every 15 min"), "traffic"),
        (
            '<gpx><wpt lat="47" lon="8"><name>1</name><desc>2xAA</desc></wpt>'
            '<wpt lat="47.0001" lon="8"><name>2</name></wpt></gpx>',
            "battery",
        ),
        ("id,x,y,Notes\n1,0,0,has a CR2032\n2,5,0,\n", "battery"),
        ("id,x,y,Battery (mAh),Notes\n1,0,0,200,has a CR2032\n2,5,0,,\n", None),
        (described("Battery changed in May 2024, by the 2nd gate"), None),
    ],
)
def test_what_only_free_text_tells_of_a_node_is_not_passed_over_in_silence(content, what):
    warnings = load(content, range_m=50).site.warnings
    assert [each.partition(" from")[0] for each in warnings] == [
        f'The {what} of "1" is not read'
    ] * bool(what)

"""Radios, MACs and batteries by name, against TSCH-Sim's figures and hand calculations."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import wsnplan
from wsnplan.model.generate import generate
from wsnplan.model.hardware import amounts, batteries, profile
from wsnplan.model.units import YEAR_S, rough_duration


@pytest.mark.parametrize(
    ("mac", "median_ua", "worst_ua"), [("minimal", 323.0, 362.5), ("orchestra", 208.5, 276.2)]
)
def test_the_grid_draws_what_tsch_sim_measures(mac, median_ua, worst_ua):
    site = generate("grid", nodes=49, radio="cc2650,sleep=1uA", mac=mac)
    drawn_ua = wsnplan.plan(site, "etx").predictions.power_w[~site.nodes.is_sink] / 3e-6
    assert np.median(drawn_ua) == approx(median_ua, rel=0.1)
    assert drawn_ua.max() == approx(worst_ua, rel=0.25)


def test_the_intel_lab_lasts_as_stock_firmware_does_and_as_before_on_the_ideal_mac(data):
    def years(**options):
        lab = data / "intel-lab"
        links = lab / "connectivity.txt"
        site = wsnplan.read(lab / "mote_locs.txt", links=links, sink="0", radio="cc2650", **options)
        return wsnplan.plan(site).lifetime_s / YEAR_S

    assert 0.3 < years() < 1.5
    assert years(mac="ideal") == approx(128.3, abs=0.05)


def test_a_packet_costs_the_measured_slot_less_the_listen_that_it_replaces():
    radio = profile("cc2650").radio
    send, receive = 36.55 + 0.345 * 57, 38.34 + 0.244 * 57
    assert 296 * radio.tx_j_per_bit + radio.tx_j_per_packet == approx(3e-6 * send)
    assert 296 * radio.rx_j_per_bit + radio.rx_j_per_packet == approx(3e-6 * (receive - 21.82))
    assert radio.idle_w == approx(3 * 16e-6)


@pytest.mark.parametrize("mac", ["ideal", "orchestra", "minimal", "lpl", "sleepy", "always-on"])
def test_a_slots_costs_are_the_same_under_any_mac(mac):
    radio = profile("cc2650", mac=mac).radio
    assert 296 * radio.tx_j_per_bit + radio.slot_tx_j == approx(3e-6 * (36.55 + 0.345 * 57))
    assert 296 * radio.rx_j_per_bit + radio.slot_rx_j == approx(3e-6 * (38.34 + 0.244 * 57))


def test_a_sleepy_leaf_draws_what_nordic_measured_and_its_router_always_listens():
    radio = profile("nrf52840", mac="sleepy,poll=1s").radio
    assert 60 * (radio.leaf_upkeep_w + radio.idle_w) / 3 == approx(1263e-6, rel=0.005)
    assert radio.upkeep_w == approx(3 * 4.6e-3)


def test_a_macs_settings_change_its_upkeep():
    def upkeep_ua(mac):
        return profile("cc2650", mac=mac).radio.upkeep_w / 3e-6

    assert upkeep_ua("minimal,slotframe=101") == approx(21.82 / 1.01, abs=1.2)
    assert upkeep_ua("lpl") == approx(0.006 * 5900)
    assert upkeep_ua("lpl,checks=2") == approx(0.0015 * 5900)


def test_a_long_payload_is_several_packets():
    chosen = profile("cc2650", every="1min", payload="300B")
    assert (chosen.radio.packet_bits, chosen.rate_bps) == (800, 40)


def test_a_battery_lasts_its_charge_over_the_current_at_any_voltage():
    chosen = profile("cc2650", mac="always-on", battery="AA-lisocl2")
    assert chosen.battery_j == approx(2600 * 3.6 * 3.6)
    assert chosen.battery_j / chosen.radio.upkeep_w / 3600 == approx(2600 / 5.9)


def test_cells_stack_in_series_or_side_by_side():
    pack, pair = batteries.find("2 x aa alkaline"), batteries.find("2xCR2032,capacity=450mAh")
    assert (pack.name, pack.volts, pack.capacity_j) == ("2xAA-alkaline", 3, approx(23_760))
    assert (pair.volts, pair.mah) == (3, 450)


def test_a_voltage_tells_the_charge_only_where_the_curve_slopes():
    assert batteries.find("2xAA").left(np.array([3.3, 2.5, 1.9])) == approx([1, 0.5, 0])
    flat = batteries.find("AA-lisocl2").left(np.array([3.6, 2.85]))
    assert math.isnan(flat[0])
    assert flat[1] == approx(0.025)


@pytest.mark.parametrize(
    ("text", "watts"), [("5mW", 5e-3), ("2W@1.2h", 0.07), ("2 Wp x 1.2 h/day", 0.07), (0, 0)]
)
def test_solar_is_a_mean_power_or_a_panel_with_its_hours(text, watts):
    assert amounts.solar_w(text) == approx(watts)


@pytest.mark.parametrize(
    ("flag", "value", "words"),
    [
        ("--mac", "orchestre", "ideal, orchestra, minimal, lpl, sleepy or always-on"),
        ("--mac", "minimal,slotframe=0", "slotframe is 0"),
        ("--mac", "lpl,poll=3", "checks"),
        ("--battery", "CR20322", "AA-lisocl2, C-lisocl2"),
        ("--battery", "2200mAh@3V", "--battery-j"),
        ("--battery", "0xAA", "1 to 100 cells"),
        ("--battery", "18650,capacity=2600", "2600mAh"),
        ("--radio", "esp32", "nrf52840 or sx1262"),
        ("--every", "0", "above 0"),
        ("--payload", "-3B", "above 0"),
    ],
)
def test_what_is_unknown_or_impossible_is_explained_and_nothing_is_stored(cli, flag, value, words):
    assert words in cli("generate", "grid", flag, value, status=2).err
    assert not cli("show", "--json").json["deployments"]


def test_set_gives_one_node_other_hardware_and_reads_its_battery_through_it():
    with wsnplan.open() as project:
        project.generate("grid", nodes=9, radio="cc2650", mac="minimal", name="g")
        site = project.set("g", "0", radio="nrf52840", battery="2xAA", solar="1mW").site
        own = site.radio_of(0)
        assert (own.profile, own.mac, site.radio_of(1)) == ("nrf52840", "minimal", site.radio)
        assert (site.nodes.capacity_j[0], site.nodes.harvest_w[0]) == approx((23_760, 1e-3))
        for stated in ("2.5V", "50%", "1100mAh"):
            assert project.set("g", "0", energy_j=stated).site.nodes.energy_j[0] == approx(11_880)
        assert project.set("g", "0", every="1min").site.nodes.rate_bps[0] == approx(296 / 60)
        assert project.set("g", "0", radio=None).site.radio_of(0) == site.radio
        project.set("g", "1", battery="CR2032")
        with pytest.raises(wsnplan.InputError, match="does not tell what is left"):
            project.set("g", "1", energy_j="2.95V")


@pytest.mark.parametrize(
    ("days", "words"),
    [(1534.27, "about 4.2 years"), (306.9, "about 310 days"), (0.5, "about 12 hours")],
)
def test_a_real_lifetime_has_two_digits(days, words):
    assert rough_duration(days * 86_400) == words


@pytest.mark.parametrize("planner", ["lifetime", "etx"])
@pytest.mark.parametrize(
    ("mac", "every", "warning"),
    [
        ("orchestra", "8s", "6.0 frames a second, but orchestra gives it 5.88 cells"),
        ("orchestra", "9s", None),
        ("orchestra,unicast=11", "8s", None),
        ("minimal", "3s", "16.0 frames a second, but minimal gives it 14.3 cells"),
        ("lpl", "5s", "9.6 frames a second, but lpl gives it 8 channel checks"),
        ("lpl,checks=16", "5s", None),
        ("ideal", "3s", None),
    ],
)
def test_a_sink_with_fewer_cells_than_frames_is_warned_of(planner, mac, every, warning):
    # It hears 48 senders, in one of every 17, 11 or 7 slots of 10 ms.
    site = generate("grid", nodes=49, radio="cc2650", mac=mac, every=every)
    said = [each for each in wsnplan.plan(site, planner).warnings if "must hear" in each]
    assert [warning in each for each in said] == [True] * bool(warning)

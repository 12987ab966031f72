"""Real hardware by name: a radio, the MAC that it runs and its battery, as one `Radio`."""

import itertools
import math
from dataclasses import dataclass, replace

from wsnplan.model.errors import InputError
from wsnplan.model.hardware import amounts, batteries, chips, macs
from wsnplan.model.hardware.batteries import Battery
from wsnplan.model.hardware.chips import Chip, Currents
from wsnplan.model.hardware.macs import Mac
from wsnplan.model.radio import Radio, at_volts
from wsnplan.model.units import amount, with_prefix

DEFAULT_PROFILE = "mica"
_TWO_AA_CELLS_J = 23_760
_USUAL_PAYLOAD_BITS, _USUAL_PERIOD_S = 296, 30


@dataclass(frozen=True)
class Profile:
    """A radio, with the battery and data rate to assume beside it.

    `notes` say what its MAC, battery and traffic are taken to be.
    """

    name: str
    description: str
    radio: Radio
    battery_j: float
    rate_bps: float
    source: str = ""
    currents: Currents | None = None
    battery: Battery | None = None
    notes: tuple[str, ...] = ()


def profile(
    name: str | None = None,
    *,
    mac: str | None = None,
    battery: str | None = None,
    every: float | str | None = None,
    payload: float | str | None = None,
    base: Radio | None = None,
) -> Profile:
    """The hardware that `--radio`, `--mac`, `--battery`, `--every` and `--payload` describe.

    What they leave unsaid is as in `base`, which is a file's own radio or a node's present one.
    """
    cell = batteries.find(battery) if battery is not None else battery_of(base)
    bits = base.packet_bits if base else _USUAL_PAYLOAD_BITS
    bits = bits if payload is None else amounts.payload_bits(payload)
    period_s = _USUAL_PERIOD_S if every is None else amounts.every_s(every)
    if base and name is None and mac is None and (payload is None or not base.profile):
        chip, notes = Chip(base.profile or "given", base, ""), []
        radio = base if payload is None else replace(base, packet_bits=bits)
    else:
        chip, protocol, typed = _chip_and_mac(name, mac, base)
        radio = replace(macs.running(chip, protocol, bits), profile=typed)
        notes = _mac_notes(chip, protocol, radio, bits)
        if base:
            radio = replace(radio, range_m=base.range_m, battery_unit=base.battery_unit)
            radio = replace(radio, self_discharge_per_year=base.self_discharge_per_year)
    if cell and (battery is not None or not radio.battery):
        radio = _powered(radio, cell)
        notes += [f"Battery: {cell.name}, {cell}."] * (battery is not None)
    is_changed = "=" in radio.profile and chip.name in chips.CHIPS
    return Profile(
        f"changed {chip.name}" if is_changed else chip.name,
        str(chip.currents or _own_figures(chip)),
        radio,
        cell.capacity_j if cell else _TWO_AA_CELLS_J,
        bits / period_s,
        chip.source,
        chip.currents,
        cell,
        tuple(notes),
    )


def battery_of(radio: Radio | None) -> Battery | None:
    """The battery that a radio names, if it is one that wsnplan knows."""
    try:
        return batteries.find(radio.battery) if radio and radio.battery else None
    except InputError:  # a file may call its battery anything
        return None


def mac_of(radio: Radio) -> Mac | None:
    """The MAC that a radio names, if it is one that wsnplan knows."""
    try:
        return macs.find(radio.mac) if radio.mac else None
    except InputError:
        return None


def name_among(radio: Radio, main: Radio, radios: dict[str, Radio]) -> str:
    """The name that a node has it by. A new one is added, as in `cc2650 orchestra CR2032`."""
    for name, known in {"": main, **radios}.items():
        if known == radio:
            return name
    parts = [radio.profile, radio.mac, radio.battery]
    parts += [f"{amount(radio.packet_bits / 8)}B"] * (radio.packet_bits != _USUAL_PAYLOAD_BITS)
    stem = " ".join(filter(None, parts))[:100].strip() or "other"
    name = next(n for k in itertools.count(1) if (n := stem + f" {k}" * (k > 1)) not in radios)
    radios[name] = radio
    return name


def _chip_and_mac(name: str | None, mac: str | None, base: Radio | None) -> tuple[Chip, Mac, str]:
    """Under a real MAC a whole board sleeps, and not just its chip."""
    if name is None and base and not base.profile:
        chip, changes, typed = Chip("given", base, ""), {"sleep": 0.0}, ""
    else:
        typed = name or (base.profile if base else DEFAULT_PROFILE)
        chip, changes = chips.find(typed)
    protocol = macs.find(mac) if mac is not None else _usual_mac(chip, base)
    if protocol.figures and not chip.radio.listen_w:
        raise InputError(
            f"--mac {protocol.name} needs the radio's listen_w, and it has none. "
            "Give that, or name a profile with --radio."
        )
    if protocol.figures and chip.board_sleep_a and "sleep" not in changes:
        chip = chips.with_currents(chip, sleep=chip.board_sleep_a)
    return chip, protocol, typed


def _usual_mac(chip: Chip, base: Radio | None) -> Mac:
    """That of the rest of the network if the chip can join it, and else the chip's own."""
    peer = chips.CHIPS.get(base.profile.split(",")[0].strip().casefold()) if base else None
    if base and (mac_of(base) or (peer and peer.mac != macs.IDEAL.name)):
        is_alike = peer is None or peer.framing == chip.framing
        return (mac_of(base) or macs.IDEAL) if is_alike else macs.MACS[chip.mac]
    return macs.MACS[chip.mac]


def _mac_notes(chip: Chip, mac: Mac, radio: Radio, payload_bits: float) -> list[str]:
    if mac.figures is None:
        return []
    origin = (
        "measured on a whole node"
        if chip.measured_c
        else "derived from the radio's currents, so its processor is left out"
    )
    upkeep = with_prefix(radio.upkeep_w / (radio.volts or 3), "A")
    notes = [f"MAC: {mac.name}, {mac}. That draws {upkeep}; its costs are {origin}."]
    if (frames := round(payload_bits / radio.packet_bits)) > 1:
        notes.append(f"Packets: a payload of {amount(payload_bits / 8)} bytes takes {frames}.")
    return notes


def _powered(radio: Radio, cell: Battery) -> Radio:
    """A battery above 3 V gives the same currents; one below that needs a converter up to 3 V."""
    if radio.volts is not None and "volts=" not in radio.profile.replace(" ", ""):
        radio = at_volts(radio, max(cell.volts, 3.0))
    return replace(radio, battery=cell.name, self_discharge_per_year=cell.self_discharge_per_year)


def _own_figures(chip: Chip) -> str:
    if chip.name == DEFAULT_PROFILE:
        return "Berkeley mica mote, 50 kb/s, 296-bit packets"
    rate = chip.radio.bitrate_bps
    return "its own figures" + f", at {with_prefix(rate, 'b/s')}" * math.isfinite(rate)

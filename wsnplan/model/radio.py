"""What a node's hardware and MAC spend. `wsnplan.model.energy` has the formulas."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from wsnplan.model.errors import InputError
from wsnplan.model.fields import quantities, quantity, text, texts
from wsnplan.model.words import quoted

USUAL_VOLTS = 3.0  # for telling a power as a current, where the voltage is not stated


@dataclass(frozen=True)
class Radio:
    """The energy figures of one kind of node: its radio, its MAC and its battery.

    Parameters
    ----------
    tx_j_per_bit, rx_j_per_bit : float
        What one attempt costs for each bit of payload, to send and to receive.
    amp_j_per_bit, path_loss, beam_deg : float
        Power control: sending over d metres adds ``beam_deg / 360 * amp * d ** path_loss``.
    sense_j_per_bit : float
        What a node spends to make a bit of its own data.
    idle_w, listen_w : float
        The power asleep, and with the receiver on.
    bitrate_bps, packet_bits, range_m : float
        The bandwidth of a link that states none, the payload of a packet, and the reach.
    tx_j_per_packet, rx_j_per_packet : float
        What one attempt costs beside its payload: wake-up, headers, guard time and the ACK.
    acknowledged : bool
        Whether an attempt is repeated unless its ACK comes back too.
    upkeep_w, leaf_upkeep_w : float
        What the MAC draws with no traffic. A leaf's is by default the same as a relay's.
    self_discharge_per_year : float
        The part of a battery's energy that is lost in 365.25 days.
    volts : float, optional
        The voltage at which the figures hold, for telling them as currents.
    slot_tx_j, slot_rx_j, slot_idle_j, beacon_tx_j, beacon_rx_j : float, optional
        For the `tsch` planner, what a slot costs: to send and to receive a packet, beside its
        payload; to listen to nothing; and to send and to hear a beacon.
    profile, mac, battery : str
        The names that the figures came from, as `--radio`, `--mac` and `--battery` take them.
    battery_unit : str
        The unit in which the user stated the batteries, such as ``mAh``.

    Raises
    ------
    InputError
        If a figure is no number, or is out of range.
    """

    tx_j_per_bit: float = quantity("J/b", 0, required=True)
    rx_j_per_bit: float = quantity("J/b", 0, required=True)
    amp_j_per_bit: float = quantity("J/b", 0)
    path_loss: float = quantity("", 2, most=8, above_least=True)
    beam_deg: float = quantity("°", 360, most=360, above_least=True)
    sense_j_per_bit: float = quantity("J/b", 0)
    idle_w: float = quantity("W", 0)
    listen_w: float = quantity("W", 0)
    bitrate_bps: float = quantity("b/s", math.inf, above_least=True)
    packet_bits: float = quantity("b", 296, above_least=True)
    range_m: float = quantity("m", math.inf, above_least=True)
    tx_j_per_packet: float = quantity("J", 0)
    rx_j_per_packet: float = quantity("J", 0)
    acknowledged: bool = False
    upkeep_w: float = quantity("W", 0)
    leaf_upkeep_w: float | None = quantity("W", None)
    self_discharge_per_year: float = quantity("", 0, most=1)
    volts: float | None = quantity("V", None, most=100, above_least=True)
    slot_tx_j: float | None = quantity("J", None)
    slot_rx_j: float | None = quantity("J", None)
    slot_idle_j: float | None = quantity("J", None)
    beacon_tx_j: float | None = quantity("J", None)
    beacon_rx_j: float | None = quantity("J", None)
    profile: str = text(compare=False)
    mac: str = text()
    battery: str = text()
    battery_unit: str = text(compare=False)

    def __post_init__(self) -> None:
        for name, rule in RADIO_FIELDS.items():
            given, optional = getattr(self, name), math.isnan(rule.default)
            try:
                value = math.nan if optional and given is None else float(given)
            except (TypeError, ValueError):
                raise InputError(
                    f"radio: {name} is {quoted(given)}; it must be a number."
                ) from None
            if rule.faults(np.array([value]))[0]:
                raise InputError(f"radio: {rule.problem(name, value)}")
            object.__setattr__(self, name, None if math.isnan(value) else value)
        for name in RADIO_FLAGS:
            if (flag := getattr(self, name)) not in (True, False):
                raise InputError(f"radio: {name} is {quoted(flag)}; it must be true or false.")
            object.__setattr__(self, name, bool(flag))
        for name in RADIO_TEXTS:
            object.__setattr__(self, name, str(getattr(self, name) or ""))

    def send_j_per_bit(self, distance_m: Any) -> Any:
        """What one attempt costs for a bit of payload (Hou and Shi, section II-B).

        Parameters
        ----------
        distance_m : numpy.ndarray
            The lengths of some links.

        Returns
        -------
        numpy.ndarray
            Joules for each.
        """
        if self.amp_j_per_bit == 0:
            return np.full(distance_m.shape, self.tx_j_per_bit)
        amplifier = self.beam_deg / 360 * self.amp_j_per_bit
        return self.tx_j_per_bit + amplifier * distance_m**self.path_loss


RADIO_FIELDS = quantities(Radio)
RADIO_TEXTS = texts(Radio)
RADIO_FLAGS = tuple(field.name for field in fields(Radio) if field.type is bool)


def stated(radio: Radio) -> dict[str, Any]:
    """The fields that are required or not at their defaults: `Radio(**stated(radio))` is equal."""
    pairs = ((field, getattr(radio, field.name)) for field in fields(radio))
    return {field.name: value for field, value in pairs if value != field.default}


def at_volts(radio: Radio, volts: float) -> Radio:
    """The same currents, drawn from another voltage. Figures with no voltage stay as they are."""
    ratio = 1.0 if radio.volts is None else volts / radio.volts
    scaled = {
        name: value * ratio
        for name, rule in RADIO_FIELDS.items()
        if rule.unit in ("J", "J/b", "W") and (value := getattr(radio, name)) is not None
    }
    return replace(radio, **scaled, volts=volts)

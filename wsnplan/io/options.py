"""The flags of `wsnplan import`, and those that say how to read telemetry."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wsnplan.io.parsing import unit_words
from wsnplan.io.signal_quality import Curves
from wsnplan.model import units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Quantity
from wsnplan.model.hardware import batteries
from wsnplan.model.nodes_links import NODE_FIELDS
from wsnplan.model.radio import RADIO_FIELDS
from wsnplan.model.words import flag_of, quoted

_RULES = {
    "range_m": RADIO_FIELDS["range_m"],
    "battery_j": NODE_FIELDS["energy_j"],
    "rate_bps": NODE_FIELDS["rate_bps"],
    "path_loss": Quantity("", 1, least=1, most=8),
    "shadowing_db": Quantity("dB", 0, most=20),
    "duty_cycle": Quantity("", 0, most=1),
    "perfect_lqi": Quantity("", 1, least=1, most=255),
    "sensitivity_dbm": Quantity("dBm", -94, least=-160, most=-20),
    "snr_floor_db": Quantity("dB", 0, least=-40, most=40),
}


class _Flags:
    """What the two commands share."""

    def quantity(self, name: str) -> float | None:
        """A flag's value in SI units, checked like the field that it fills."""
        given, flag, rule = getattr(self, name, None), flag_of(name), _RULES[name]
        if given is None:
            return None
        bare = (
            re.sub(r"(?i)\s*dbm$", "", given)
            if isinstance(given, str) and rule.unit == "dBm"
            else given
        )
        value = units.parse(bare, rule.unit, flag)
        if rule.faults(np.array([value]))[0]:
            raise InputError(rule.problem(flag, value))
        return value

    @property
    def curves(self) -> Curves:
        """How LQI, RSSI and SNR become a reliability."""
        names = ("perfect_lqi", "sensitivity_dbm", "snr_floor_db", "shadowing_db")
        perfect, sensitivity, floor, spread = map(self.quantity, names)
        lora = re.match(r"\s*(sx12|lora)", getattr(self, "radio", None) or "", re.IGNORECASE)
        return Curves(perfect, sensitivity, floor, spread, lora is not None)


@dataclass(frozen=True)
class ImportOptions(_Flags):
    """Quantities may be numbers, or text such as `2200mAh@3V`."""

    links: str | os.PathLike[str] | None = None
    name: str | None = None
    sink: str | Sequence[str] = ()
    radio: str | None = None
    duty_cycle: float | str | None = None
    range_m: float | str | None = None
    path_loss: float | str | None = None
    shadowing_db: float | str | None = None
    battery_j: float | str | None = None
    rate_bps: float | str | None = None
    symmetric: bool = False
    column: Mapping[str, str] = field(default_factory=dict)
    unit: Mapping[str, str] = field(default_factory=dict)
    coordinates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    perfect_lqi: float | str | None = None
    battery_routers: bool = False
    mac: str | None = None
    battery: str | None = None
    every: float | str | None = None
    payload: float | str | None = None
    sensitivity_dbm: float | str | None = None
    snr_floor_db: float | str | None = None

    def __post_init__(self) -> None:
        if self.coordinates not in (None, "degrees", "metres", "meters"):
            raise InputError(
                f"--coordinates is {quoted(self.coordinates)}; it must be degrees or metres."
            )
        for name in _RULES:
            self.quantity(name)
        if self.every is not None and self.rate_bps is not None:
            raise InputError("--every and --rate-bps both state the traffic. Keep one.")

    @property
    def sinks(self) -> list[str]:
        several = not isinstance(self.sink, str | int)
        return [str(name) for name in self.sink] if several else [str(self.sink)]

    @property
    def battery_unit(self) -> str:
        """The unit in which the flags state a battery, such as mAh."""
        if isinstance(self.battery_j, str):
            return unit_words.battery_unit(self.battery_j.lstrip("0123456789. "))
        return "mAh" if self.battery is not None else ""


@dataclass(frozen=True)
class TelemetryOptions(_Flags):
    """`battery_j` is a full battery, for percentages; `battery` names one, for volts too."""

    time_zone: str | None = None
    time_format: str | None = None
    counts: str | None = None
    battery_j: float | str | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    battery: str | None = None
    unit: Mapping[str, str] = field(default_factory=dict)
    perfect_lqi: float | str | None = None
    sensitivity_dbm: float | str | None = None
    snr_floor_db: float | str | None = None

    def __post_init__(self) -> None:
        if self.counts not in (None, "each", "total", "rows"):
            raise InputError(
                f'--counts is {quoted(self.counts)}; it must be "each", "total" or "rows".'
            )
        if self.quantity("battery_j") == np.inf:
            raise InputError("--battery-j is unlimited; it must be the energy of a battery.")
        if self.battery is not None:
            batteries.find(self.battery)
        _ = self.curves

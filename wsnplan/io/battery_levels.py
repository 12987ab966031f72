"""Joules from what people and devices say of a battery: a charge, a percentage or a voltage."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.equipment import Equipment
from wsnplan.io.options import ImportOptions
from wsnplan.model import hardware, units
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.hardware.batteries import Battery
from wsnplan.model.radio import USUAL_VOLTS, Radio
from wsnplan.model.words import count, quoted, span

EMPTY_J = 1e-3  # the model has no battery of 0, so this is what an empty one holds


@dataclass(frozen=True)
class Batteries:
    """The different batteries of some nodes, and for each node the number of its own."""

    kinds: list[Battery | None]
    kind: Indices
    volts: Floats  # at which a node's mAh convert

    @classmethod
    def of(cls, radios: Sequence[Radio], instead: Battery | None = None) -> "Batteries":
        """`radios` has each node's own."""
        distinct = {id(radio): radio for radio in radios}
        kinds = [instead or hardware.battery_of(radio) for radio in distinct.values()]
        pairs = zip(kinds, distinct.values(), strict=True)
        volts = [cell.volts if cell else radio.volts or USUAL_VOLTS for cell, radio in pairs]
        number = {key: place for place, key in enumerate(distinct)}
        kind = np.array([number[id(radio)] for radio in radios], np.intp)
        return cls(kinds, kind, np.array(volts)[kind])

    @property
    def capacity_j(self) -> Floats:
        """NaN for a node whose battery has no name."""
        return np.array([cell.capacity_j if cell else np.nan for cell in self.kinds])[self.kind]

    def levels(self, node: Indices, volts: Floats) -> tuple[Floats, dict[str, Mask]]:
        """The part that is left at each reading, and by reason the readings that tell none."""
        left = np.full(len(volts), np.nan)
        unread: dict[str, Any] = {}
        for number, cell in enumerate(self.kinds):
            rows = (self.kind[node] == number) & np.isfinite(volts)
            if cell is None:
                reasons = {"volts tell the charge only of a battery that --battery names": rows}
            else:
                fits = rows & cell.can_read(volts)
                left[fits] = cell.left(volts[fits])
                reasons = {
                    f"no {cell.name} has such a voltage (see --battery)": rows & ~fits,
                    f"the curve of {cell.name} is too flat to tell until it is nearly empty": fits
                    & np.isnan(left),
                }
            unread |= {why: unread.get(why, False) | at for why, at in reasons.items() if at.any()}
        return left, unread


def fill_batteries(draft: Draft, options: ImportOptions, equipment: Equipment) -> bool:
    """Sets `energy_j` and `capacity_j`. Returns whether a default had to serve."""
    given, cells = options.quantity("battery_j"), Batteries.of(equipment.radios)
    level, measured_v = (
        draft.numbers(name, take=True) for name in ("battery_level", "battery_volts")
    )
    energy, capacity = _in_joules(draft, cells, measured_v)
    if draft.complete and given is None and options.battery is None:
        return False
    sensors = draft.nodes["role"] != "sink"
    says_left = re.search("left|remain|resid|energy", draft.titles.get("energy_j", "left"), re.I)
    if not says_left:  # "Battery (mAh)" beside "Battery (%)" is a full one
        rated = np.isfinite(energy) & np.isnan(capacity) & ~np.isnan(level)
        capacity[rated], energy[rated] = energy[rated], np.nan
    level[np.isnan(level) & np.isposinf(measured_v)] = np.inf  # "mains" among volts
    unsettled = sensors & np.isnan(energy) & np.isnan(level)
    by_curve, unread = cells.levels(np.arange(len(level)), np.where(unsettled, measured_v, np.nan))
    level = np.where(np.isnan(level), by_curve, level)
    for why, rows in unread.items():
        draft.warn(f"The battery counts as full at {draft.named(rows)}, since {why}.")
    if not np.isnan(by_curve).all():
        draft.assumed.append("Charge: from the volts, by the battery's discharge curve.")

    gaps = sensors & np.isnan(energy)
    by_name = np.where(equipment.named, cells.capacity_j, np.nan)
    differs = [radio.battery != equipment.main.radio.battery for radio in equipment.radios]
    is_own = equipment.named & np.array(differs, bool)  # named in its own row
    usual = equipment.main.battery_j if given is None else given
    full = np.where(np.isnan(capacity), np.where(is_own, by_name, usual), capacity)
    level[gaps & np.isinf(full)] = np.inf
    energy[gaps] = np.maximum(np.nan_to_num(level, nan=1, posinf=np.inf)[gaps] * full[gaps], 0)
    energy[gaps & (level == 0)] = EMPTY_J
    unstated = gaps & np.isnan(capacity) & ~is_own & ~np.isinf(level) | gaps & np.isinf(full)
    known = equipment.named | (gaps & ((given is not None) | np.isfinite(level)))
    known &= sensors & np.isnan(capacity) & np.isfinite(energy)
    capacity[known] = np.maximum(full, energy)[known]
    draft.nodes |= {"energy_j": energy, "capacity_j": capacity}
    if (empty := gaps & (level == 0)).any():
        draft.warn(f"The battery is empty at {draft.named(empty)}, so no plan will last.")
    if (powered := gaps & np.isinf(level) & np.isfinite(full)).any():
        draft.assumed.append(f"Power: mains for {draft.named(powered)}, as the level says.")

    is_default = given is None and not equipment.main.battery
    if unstated.any():
        origin = "--battery-j" if given is not None else "--battery"
        origin = f"the {equipment.main.name} default; see --battery" if is_default else origin
        amount, who = units.with_prefix(usual, "J"), count(int(unstated.sum()), "node")
        said = "no more than a level" if np.isfinite(level[unstated]).any() else "none"
        draft.assumed.append(f"Battery: {amount} for {who} that stated {said} ({origin}).")
        if is_default and np.isfinite(level[unstated]).any():
            draft.warn(
                f"The percentages are of {amount}, the default battery. Name the real one with "
                "--battery or --battery-j."
            )
    elif given is not None:
        draft.skipped.append("--battery-j, because every node states its own.")
    return is_default and bool((unstated & np.isnan(level)).any())


def _in_joules(draft: Draft, cells: Batteries, measured_v: Floats) -> tuple[Floats, Floats]:
    """A charge is at its battery's voltage, or else at that of its row, or else the radio's."""
    from_row = np.isnan(cells.capacity_j) & (measured_v > 0.8) & (measured_v < 60)
    volts, found = np.where(from_row, measured_v, cells.volts), []
    for field, charge in (("energy_j", "energy_c"), ("capacity_j", "capacity_c")):
        coulombs = draft.numbers(charge, take=True)
        found.append(
            np.where(np.isnan(coulombs), draft.numbers(field), (coulombs * volts).round(9))
        )
        if (charged := np.isfinite(coulombs)).any():
            measured_v[charged & from_row & (field == "capacity_j")] = np.nan  # it is the nominal
            at = span(volts[charged], "{:g} V".format)
            draft.assumed.append(
                f"Voltage: {at} for {quoted(draft.titles.get(field, field))} in "
                f'{draft.path.name} (--battery, or a header such as "mAh@3.6V", changes that).'
            )
    return found[0], found[1]

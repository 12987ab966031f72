"""Each node's hardware, traffic and solar power, from a draft's columns and the user's flags."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.options import ImportOptions
from wsnplan.model import hardware, units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Mask
from wsnplan.model.hardware import Profile, amounts, batteries, chips, macs
from wsnplan.model.radio import Radio
from wsnplan.model.words import count, quoted, quotes, span

_FINDERS: dict[str, Callable[[str], Any]] = {
    "radio": chips.find,
    "mac": macs.find,
    "battery": batteries.find,
}
_LARGEST_MEAN_W = 0.5  # more, under a header that does not say "mean", is a panel's rating


@dataclass(frozen=True)
class Equipment:
    """`main` is the deployment's own. `named` marks the nodes whose battery this import names."""

    main: Profile
    radios: list[Radio]
    named: Mask


def choose_hardware(draft: Draft, options: ImportOptions) -> Equipment:
    """Sets the draft's `radio` and `radios`, and the nodes' names for the latter."""
    stated = {name: _known_names(draft, name, options) for name in _FINDERS}
    stated["payload"] = [
        "" if math.isnan(bits) else f"{bits!r}b"
        for bits in _positive(draft, "payload_bits").tolist()
    ]
    sensors = np.flatnonzero(draft.nodes["role"] != "sink")
    asked = {name: getattr(options, name) for name in stated}
    for name, column in stated.items():  # what all the nodes have is the deployment's own
        if len(shared := {column[row] for row in sensors}) == 1 and (value := shared.pop()):
            if asked[name] is not None:
                draft.skipped.append(f"--{name}, because every node states its own.")
            if name != "radio" or value not in draft.radios:
                asked[name] = value
    main = _main_profile(draft, options, asked)
    for name, radio in draft.radios.items():
        changes = {key: asked[key] for key in ("mac", "battery", "payload")}
        draft.radios[name] = hardware.profile(base=radio, **changes).radio
    radio, names, made = main.radio, [], {}
    for row, own in enumerate(zip(*stated.values(), strict=True)):
        if own not in made:
            differs = {k: v for k, v in zip(stated, own, strict=True) if v and v != asked[k]}
            try:
                made[own] = _name_of(draft, radio, differs)
            except InputError as error:
                raise InputError(f"{draft.place('nodes', row)}: {error}") from None
        names.append(made[own])
    if any(names):
        draft.nodes["radio"] = names
    draft.radio = _listening(radio, draft, options)
    named = np.array([bool(cell or asked["battery"]) for cell in stated["battery"]])
    return Equipment(main, [draft.radios.get(name, radio) for name in names], named)


def _main_profile(draft: Draft, options: ImportOptions, asked: dict[str, Any]) -> Profile:
    name, mac, own = asked["radio"], asked["mac"], draft.radio
    base = own if name is None else None
    if base is None and mac is None and options.duty_cycle is not None:
        mac = macs.IDEAL.name  # the user has stated the listening
    if base is None and (protocol := draft.protocol) is not None:
        name = name or protocol.radio
        mac = mac or (protocol.mac if name != hardware.DEFAULT_PROFILE else None)
    chosen = hardware.profile(
        name,
        mac=mac,
        battery=asked["battery"],
        every=options.every,
        payload=asked["payload"],
        base=base,
    )
    if base is None:
        draft.assumed.append(f"Radio: the {chosen.name} profile ({chosen.description}).")
    draft.assumed += chosen.notes
    unit = draft.battery_unit or options.battery_unit or chosen.radio.battery_unit
    radio = replace(chosen.radio, range_m=own.range_m if own else math.inf)
    return replace(
        chosen,
        radio=radio if base and not options.battery_unit else replace(radio, battery_unit=unit),
    )


def _name_of(draft: Draft, main: Radio, differs: dict[str, str]) -> str:
    """Adds the hardware that a row states to the draft's radios, and returns its name there."""
    name = differs.pop("radio", None)
    if name in draft.radios or (draft.complete and name):
        if not differs:
            return name or ""
        base, name = draft.radios.get(name or "", main), None
    else:
        base = main
    if name is None and not differs:
        return ""
    payload, mac, battery = (differs.get(key) for key in ("payload", "mac", "battery"))
    radio = hardware.profile(name, mac=mac, battery=battery, payload=payload, base=base).radio
    return hardware.name_among(radio, main, draft.radios)


def _known_names(draft: Draft, field: str, options: ImportOptions) -> list[str]:
    """A column of names. One that only describes, such as "Hardware: RAK4631", is not read."""
    cells = [
        c if isinstance(c, str) else ""
        for c in draft.nodes.pop(field, [""] * len(draft.nodes["id"]))
    ]
    faults = {}
    for cell in dict.fromkeys(filter(None, cells)):
        try:
            if not (field == "radio" and (cell in draft.radios or draft.complete)):
                _FINDERS[field](cell)
        except InputError as error:
            faults[cell] = error
    title = draft.titles.get(field, field).removesuffix(" (by name)")
    is_meant = title.casefold() == field or field in options.column
    for cell, fault in faults.items():
        if is_meant or len(faults) < len({*cells} - {""}):
            raise InputError(
                f"{draft.place('nodes', cells.index(cell))}: {fault} "
                f"If {quoted(title)} is something else, --column {field}= ignores it."
            )
    if faults:
        names = quotes(faults, 3)
        draft.warn(f"{quoted(title)} is not read, since {names} is no {field} that wsnplan knows.")
        return [""] * len(cells)
    return cells


def _listening(radio: Radio, draft: Draft, options: ImportOptions) -> Radio:
    if not (share := options.quantity("duty_cycle")):
        return radio
    if not radio.listen_w:
        raise InputError(
            f"--duty-cycle needs the radio's listen_w, and {draft.path.name} gives none. "
            "Add it there, or name a profile with --radio."
        )
    power = units.with_prefix(share * radio.listen_w, "W")
    draft.assumed.append(
        f"Listening: {100 * share:g}% of the time, which adds {power} to each node."
    )
    draft.radios = {
        name: replace(each, idle_w=each.idle_w + share * each.listen_w)
        for name, each in draft.radios.items()
    }
    return replace(radio, idle_w=radio.idle_w + share * radio.listen_w)


def _positive(draft: Draft, name: str, *, take: bool = False, most: float = 1e15) -> Floats:
    """A sink sends nothing, so what its row says of sending does not count."""
    values = draft.numbers(name, take=take)
    values[(draft.nodes["role"] == "sink") & ~(values > 0)] = np.nan
    zero_is_fine = name not in ("interval_s", "payload_bits")
    bad = (values < 0) | (values > most) | ((values < 1e-9) & (not zero_is_fine))
    for row in np.flatnonzero(bad)[:1]:
        least = "0 or more" if zero_is_fine else "above 0"
        raise InputError(
            f"{draft.place('nodes', row)}: {quoted(draft.titles.get(name, name))} is "
            f"{values[row]:g}; it must be {least}, and at most {most:g}."
        )
    return values


def fill_rates(draft: Draft, options: ImportOptions, main: Profile) -> bool:
    """From intervals and payloads, then the flags. Returns whether a default had to serve."""
    sensors, given = draft.nodes["role"] != "sink", options.quantity("rate_bps")
    bits, interval_s, per_s = (
        _positive(draft, name, take=True)
        for name in ("payload_bits", "interval_s", "packets_per_s")
    )
    is_flagged = given is not None or options.every is not None
    if draft.complete and not is_flagged:
        return False
    rates, period_s = draft.numbers("rate_bps"), amounts.every_s(options.every or 30)
    usual_bits = main.rate_bps * period_s
    if options.payload is not None:
        usual_bits = amounts.payload_bits(options.payload)
    sizes = np.where(np.isnan(bits), round(usual_bits, 6), bits)
    timed = sensors & np.isnan(rates) & ~(np.isnan(interval_s) & np.isnan(per_s))
    rates[timed] = np.where(np.isnan(interval_s), sizes * per_s, sizes / interval_s)[timed]
    if options.payload is None and (unsized := int((timed & np.isnan(bits)).sum())):
        draft.assumed.append(
            f"Payload: {usual_bits / 8:g} bytes for {count(unsized, 'node')} that stated only how "
            "often (see --payload)."
        )
    gaps = sensors & np.isnan(rates)
    rates[gaps] = (sizes / period_s)[gaps] if given is None else given
    draft.nodes["rate_bps"] = rates
    flag = "--every" if options.every is not None else "--rate-bps"
    if gaps.any():
        origin = flag if is_flagged else f"the {main.name} default; see --every and --rate-bps"
        rate = span(rates[gaps], lambda bps: units.with_prefix(bps, "b/s"))
        who = count(int(gaps.sum()), "node")
        draft.assumed.append(f"Data rate: {rate} for {who} that stated none ({origin}).")
    elif is_flagged:
        draft.skipped.append(f"{flag}, because every node states its own.")
    return bool(gaps.any()) and not is_flagged


def fill_solar(draft: Draft) -> None:
    """A panel gives a mean power only with the leanest month's hours of sun."""
    has_hours, has_panels = "sun_h" in draft.nodes, "panel_w" in draft.nodes
    sun_h = _positive(draft, "sun_h", take=True, most=24)
    panel_w = _positive(draft, "panel_w", take=True)
    harvest_w, title = draft.numbers("harvest_w"), draft.titles.get("harvest_w", "harvest_w")
    is_mean = any(word in title.casefold() for word in ("mean", "average", "avg", "harvest"))
    if has_hours and not has_panels and not is_mean:
        panel_w = np.where(np.isnan(sun_h), np.nan, harvest_w)
    elif not is_mean and (large := harvest_w >= _LARGEST_MEAN_W).any():
        draft.warn(
            f"{quoted(title)} is read as a mean power, day and night, at {draft.named(large)}. If "
            "it is a panel's rating, add a column of sun hours."
        )
    if (lit := ~np.isnan(panel_w + sun_h)).any():
        harvest_w[lit] = [
            amounts.panel_w(*pair) for pair in zip(panel_w[lit], sun_h[lit], strict=True)
        ]
        draft.nodes["harvest_w"] = harvest_w
        draft.assumed.append(f"Solar: {amounts.PANEL_YIELD:.0%} of a panel's rating, while in sun.")
    if (dark := (panel_w > 0) & np.isnan(sun_h) & np.isnan(harvest_w)).any():
        draft.warn(f"No harvest for {draft.named(dark)}, whose panels have no column of sun hours.")

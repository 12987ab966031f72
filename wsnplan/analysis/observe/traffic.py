"""Turns nodes' reports into the stretches of time that they cover, each with its rate."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from wsnplan.io.parsing.headers import folded
from wsnplan.model import units
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.telemetry import Series, Telemetry
from wsnplan.model.words import count, listed, quoted

_ON_TIME = 0.2  # a report this close to the usual interval is regular
_LATE = 1.5  # times the usual interval: a report was missed
_INSTANT_S = 1.0  # the weight of a rate whose interval nothing tells


@dataclass(frozen=True)
class Stretches:
    """Rates, each for the `length_s` up to its time. A length of 0 tells only the time."""

    rates: Series
    length_s: Floats
    assumed: list[str]
    skipped: list[str]


def known_nodes(
    found: Telemetry, site: Deployment, *, required: bool = True
) -> tuple[list[Indices], list[str]]:
    """Each of the telemetry's `ends` as rows of the nodes or -1, and the ids that are no node.

    A name that is no id may be the id, label or address of just one node, spelt another way.
    """
    nodes = site.nodes
    row = np.array([nodes.index.get(name, -1) for name in found.names])
    others = np.array([found.aliases.get(name, "") for name in found.names], object)
    for names in (found.names, others):
        for plain, column in product((folded, _slug), (nodes.id, nodes.address, nodes.label)):
            if (missing := (row < 0) & (names != "")).any():
                alike: dict[str, int] = {}
                for place in np.flatnonzero(column != "").tolist():
                    key = plain(column[place])
                    alike[key] = -1 if key in alike else place
                row[missing] = [alike.get(plain(name), -1) for name in names[missing]]
    ends = [row[end] for end in found.ends]
    if required and not (np.min(ends, axis=0) >= 0).any():
        raise InputError(
            f"No row of {found.name} is about the nodes of {site.name}. It has "
            f"{listed([*map(quoted, found.names[row < 0][:4])], 3)}, and the deployment has "
            f"{listed([*map(quoted, site.nodes.id[:4])], 3)}. Check the name, or pick the column "
            "of ids with --column."
        )
    return ends, found.names[row < 0].tolist()


def _slug(name: str) -> str:
    """A name as Home Assistant spells it, `Café door` as `cafe_door`, or an address's digits."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", folded(name)) if not unicodedata.combining(c)
    )
    digits = re.sub(r"^0x|[:. -]", "", plain)
    return (
        digits
        if re.fullmatch("[0-9a-f]{12,}", digits)
        else re.sub(r"[\W_]+", "_", plain).strip("_") or name
    )


def stretches(
    found: Telemetry, node: Indices, site: Deployment, since_s: Floats, max_gap_s: float | None
) -> Stretches:
    """The traffic after each node's `since_s`. A report covers the time since the one before."""
    name = next((name for name in ("bits", "packets") if name in found.values), "rate_bps")
    is_count = name != "rate_bps"
    reports = _one_at_a_time(found.series(name, node), add=is_count and not found.totals)
    if not len(reports):
        return Stretches(reports, np.empty(0), [], [])
    value = reports.value * (site.radio.packet_bits if name == "packets" else 1)
    assumed = [f"Packets: {site.radio.packet_bits:g} bits each, the radio's packet_bits."] * (
        name == "packets"
    )
    since, silence = since_s[reports.key], reports.step(reports.time_s)
    if found.totals:  # a total that falls was reset, some time in that interval
        value = reports.step(value)
        length, gap = np.where(value >= 0, silence, 0), np.zeros(len(reports), bool)
    else:
        silence = np.where(
            reports.is_first & (since < reports.time_s), reports.time_s - since, silence
        )
        length, gap = _lengths(reports, silence, value if is_count else None, max_gap_s)
        length[np.isnan(length)] = 0 if is_count else _INSTANT_S
    rate = (
        np.divide(value, length, out=np.zeros(len(value)), where=length > 0) if is_count else value
    )
    new = ~(reports.time_s <= since)
    if (gap := gap & new).any():
        missing = units.duration(float((silence - length)[gap].sum()))
        assumed.append(
            f"Gaps: {count(int(gap.sum()), 'gap')} in the reports, {missing} in all, left out of "
            "the means (--max-gap-s inf counts them as silence)."
        )
    skipped = []
    if untimed := site.nodes.id[
        reports.key[reports.is_last & new & (reports.total(length) == 0)[reports.group]]
    ].tolist():
        skipped.append(
            f"{found.name}: the traffic of {listed([*map(quoted, untimed)])}, because a count "
            "gives a rate only with a report before it."
        )
    length = np.fmin(length, reports.time_s - since)
    return Stretches(
        Series(reports.key, reports.time_s, rate).take(new), length[new], assumed, skipped
    )


def gap_limit(max_gap_s: float | str | None) -> float | None:
    limit = None if max_gap_s is None else units.parse(max_gap_s, "s", "--max-gap-s")
    if limit is not None and not limit > 0:
        raise InputError(f"--max-gap-s is {max_gap_s}; it must be above 0.")
    return limit


def _one_at_a_time(reports: Series, *, add: bool) -> Series:
    """Joins a node's reports of the same moment, by their sum or else their mean."""
    starts = reports.step(reports.time_s) != 0
    if starts.all():
        return reports
    moment = np.cumsum(starts) - 1
    value = np.bincount(moment, reports.value) / (1 if add else np.bincount(moment))
    return Series(reports.key[starts], reports.time_s[starts], value)


def _lengths(
    reports: Series, silence: Floats, bits: Floats | None, max_gap_s: float | None
) -> tuple[Floats, Mask]:
    """How long each report covers, and whether reports are missing before it."""
    group, own = reports.group, reports.step(reports.time_s)
    # The time since an earlier file may be a gap, so it sets the rhythm only if nothing else can.
    own = np.where((reports.total() == 1)[group], silence, own)
    timed, by_node = ~np.isnan(own), pd.Series(own).groupby(group)
    usual = by_node.quantile(0.5, interpolation="lower").to_numpy()[group]
    on_time = np.abs(own - usual) <= _ON_TIME * usual
    regular = (2 * reports.total(on_time) >= reports.total(timed))[group]
    if not regular.all():
        usual = np.where(regular, usual, by_node.mean().to_numpy()[group])
    if (unknown := np.isnan(usual)).any() and timed.any():
        usual[unknown] = np.median(own[timed])
    if max_gap_s is not None:
        gap, usual = silence > max_gap_s, np.minimum(usual, max_gap_s)
    else:
        gap = regular & (silence > _LATE * usual)
        if bits is not None and gap.any():
            gap &= ~_holds_backlog(reports, bits, silence, usual, gap)
    return np.where(gap | np.isnan(silence), usual, silence), gap


def _holds_backlog(
    reports: Series, bits: Floats, silence: Floats, usual: Floats, gap: Mask
) -> Mask:
    """Whether a node's counts after gaps look more like a whole gap's than like one report's."""

    def total(values: Floats, rows: Mask) -> Floats:
        return reports.total(np.where(rows, values, 0))

    steady = ~gap & ~np.isnan(silence)
    between = np.sqrt(total(silence, gap) * total(usual, gap))
    return (total(bits, gap) * total(silence, steady) > total(bits, steady) * between)[
        reports.group
    ]

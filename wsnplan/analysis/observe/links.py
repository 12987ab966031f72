"""Each link's mean delivery and delay, and how much they vary."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wsnplan.analysis.observe.rates import fading, storable
from wsnplan.io.editing import with_listed_links
from wsnplan.model.deployment import Deployment
from wsnplan.model.energy import link_rows
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.nodes_links import LINK_FIELDS, Links
from wsnplan.model.telemetry import Series, Telemetry
from wsnplan.model.words import count, listed

FORGETTING = 0.25  # ρ and γ. The paper gives none, and takes its rule from TCP, which uses this
LEAST_RELIABILITY = 1e-3  # a silent link stays, at a cost that plans avoid, so that it can recover
RECENT_PACKETS = 100  # a report fades by 1/e once this much newer evidence has come
_MOST_PACKETS = 20  # that one report is worth: losses come in bursts, so more tell little more

# For each measure, the fields of its deviation, of its weight and of its newest time.
_FIELDS = {
    "reliability": ("reliability_std", "samples", "reliability_at_s"),
    "delay_s": ("delay_std_s", "delay_samples", "delay_at_s"),
}


@dataclass(frozen=True)
class Measured:
    """`rows` are the links of `site` with new reports, and `before` is their old reliability."""

    site: Deployment
    rows: Indices
    before: Floats
    assumed: list[str]
    skipped: list[str]
    old_rows: int


def links(site: Deployment, found: Telemetry, ends: list[Indices], half_life_s: float) -> Measured:
    source, target = ends
    listing, assumed = _listing(site, found, source, target)
    pairs = Series((source + 1) * (len(site.nodes) + 1) + target + 1, found.time_s, found.time_s)
    key = np.repeat(link_rows(listing, source[pairs.is_first], target[pairs.is_first]), pairs.sizes)
    columns = {name: column.copy() for name, column in listing.link_table.columns().items()}
    touched, old = np.zeros(len(listing.link_table), bool), np.zeros(len(key), bool)
    for name, (_, _, newest) in _FIELDS.items():
        if name in found.values:
            seen = found.time_s <= np.append(columns[newest], np.nan)[key]
            old |= seen & ~np.isnan(found.values[name])
            rows = found.rows(np.where(seen, -1, key), found.values[name])
            reports = Series(key[rows], found.time_s[rows], found.values[name][rows])
            attempts = found.values.get("attempts") if name == "reliability" else None
            _update(columns, name, reports, half_life_s, 1 if attempts is None else attempts[rows])
            if name == "reliability" and len(reports):
                _update_recent(columns, reports, None if attempts is None else attempts[rows])
            touched[reports.key] = True
    skipped, ids = [], site.nodes.id
    if (absent := (key < 0) & (source >= 0) & (target >= 0)).any():
        strangers = np.unique(np.stack([source[absent], target[absent]]), axis=1)
        skipped.append(
            f"{found.name}: {count(int(absent.sum()), 'row')} about pairs that are no link and "
            f"do not show one: {listed([f'{a} → {b}' for a, b in ids[strangers.T]], 4)}."
        )
    rows = np.flatnonzero(touched)
    if not len(rows):
        return Measured(site, rows, np.empty(0), [], skipped, int(old.sum()))
    table = listing.link_table
    known = site.all_pairs | (link_rows(site, table.source[rows], table.target[rows]) >= 0)
    before = np.where(known, table.reliability[rows], np.nan)
    changed = replace(listing, links=Links(**columns))
    return Measured(changed, rows, before, assumed, skipped, int(old.sum()))


def _listing(
    site: Deployment, found: Telemetry, source: Indices, target: Indices
) -> tuple[Deployment, list[str]]:
    """The deployment with its links listed, among them the new ones that delivered something."""
    assumed, size = [], len(site.nodes)
    if site.links is None:
        assumed.append("Links: listed from now on; those never measured still count as perfect.")
        site = with_listed_links(site)
    costed = ~np.isnan(site.nodes.x_m) | (site.radio.amp_j_per_bit == 0)
    new = (found.values.get("reliability", np.zeros(len(source))) > 0) & (source != target)
    new &= (source >= 0) & (target >= 0) & costed[source] & costed[target]
    pairs = np.sort(pd.unique((source * size + target)[new]))
    pairs = pairs[link_rows(site, *np.divmod(pairs, size)) < 0]
    if not len(pairs):
        return site, assumed
    assumed.append(f"Links: {count(len(pairs), 'link')} added, on which data got through.")
    old, added = site.link_table, Links(*np.divmod(pairs, size))
    joined = {
        name: np.concatenate([getattr(old, name), getattr(added, name)])
        for name in ("source", "target", *LINK_FIELDS)
    }
    return replace(site, links=Links(**joined)), assumed


def _update(
    columns: dict[str, Floats],
    name: str,
    reports: Series,
    half_life_s: float,
    attempts: Floats | int,
) -> None:
    """Pools the mean with the samples before, and runs equations 24 and 25 of Huang and Fang."""
    deviation, samples, newest = (columns[field] for field in _FIELDS[name])
    rows, now = reports.key[reports.is_last], reports.time_s[reports.is_last]
    group, before, had = reports.group, columns[name][rows], np.nan_to_num(samples[rows])
    weight = attempts * fading(now[group] - reports.time_s, half_life_s)
    old = had * fading(np.nan_to_num(now - newest[rows]), half_life_s)
    total = old + reports.total(weight)
    mean = (old * before + reports.total(weight * reports.value)) / total

    # The last report of the file before is not kept, and the mean so far stands in for it.
    jump = np.abs(reports.step(reports.value))
    jump[reports.is_first] = np.where(had > 0, np.abs(reports.value[reports.is_first] - before), 0)
    sizes, kept = reports.total(), 1 - FORGETTING
    later = reports.sizes[group] - 1 - reports.rank
    fades = FORGETTING * kept ** np.arange(sizes.max(initial=0))
    varies = kept**sizes * deviation[rows] + reports.total(fades[later] * jump)

    is_ratio = name == "reliability"
    columns[name][rows] = np.clip(mean, LEAST_RELIABILITY, 1) if is_ratio else storable(mean)
    deviation[rows] = storable(np.minimum(varies, 1) if is_ratio else varies)
    samples[rows], newest[rows] = total.round() if is_ratio else total, now


def _update_recent(columns: dict[str, Floats], reports: Series, attempts: Floats | None) -> None:
    """What each link has delivered lately, which a long good past would hide in its mean.

    A report is worth as many packets as would make a ratio scatter as this file's do.
    """
    value, group, rows = reports.value, reports.group, reports.key[reports.is_last]
    mean, steps = (reports.total(value) / reports.total())[group], reports.step(value)
    chance, seen = (mean * (1 - mean))[~reports.is_first].sum(), np.nansum(steps**2) / 2
    worth = np.clip(chance / seen, 1, _MOST_PACKETS) if seen > 0 else _MOST_PACKETS
    if attempts is None:
        attempts = np.full(len(value), 1 if np.all((value == 0) | (value == 1)) else worth)
    packets = np.minimum(attempts, worth)
    new, so_far = reports.total(packets), np.cumsum(packets)
    weight = packets * np.exp((so_far - so_far[reports.is_last][group]) / RECENT_PACKETS)
    old = np.nan_to_num(columns["recent_samples"][rows]) * np.exp(-new / RECENT_PACKETS)
    total = old + reports.total(weight)
    arrived = old * np.nan_to_num(columns["reliability_recent"][rows])
    with np.errstate(invalid="ignore"):
        recent = np.minimum((arrived + reports.total(weight * value)) / total, 1)
    columns["reliability_recent"][rows], columns["recent_samples"][rows] = storable(recent), total

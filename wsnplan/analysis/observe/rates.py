"""Each node's mean rate, weighted by time, with an error that allows for bursts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from wsnplan.analysis.observe.traffic import Stretches
from wsnplan.model.fields import LARGEST, Floats, Indices
from wsnplan.model.nodes_links import Nodes

BATCHES = 20  # few enough that a batch outlasts a burst, and enough to show their spread


@dataclass(frozen=True)
class Rates:
    """For the nodes in `rows`: the mean of the new reports alone, and the 95% margin of all."""

    nodes: Nodes
    rows: Indices
    recent_bps: Floats
    margin_bps: Floats


def fading(age_s: Floats, half_life_s: float) -> Floats:
    return np.exp2(-age_s / half_life_s)


def rates(nodes: Nodes, traffic: Stretches, half_life_s: float) -> Rates:
    """Pools the new reports with those behind each node's rate. A stated rate has no weight."""
    rate_at_s = nodes.rate_at_s.copy()
    rate_at_s[traffic.rates.key[traffic.rates.is_last]] = traffic.rates.time_s[
        traffic.rates.is_last
    ]
    timed = traffic.length_s > 0
    reports, length = traffic.rates.take(timed), traffic.length_s[timed]
    rows, now = reports.key[reports.is_last], reports.time_s[reports.is_last]
    weight = length
    if np.isfinite(half_life_s):  # the integral of the fading over the stretch
        decay = np.log(2) / half_life_s
        weight = (
            fading(now[reports.group] - reports.time_s, half_life_s)
            * -np.expm1(-length * decay)
            / decay
        )
    new = reports.total(weight)
    mean = reports.total(weight * reports.value) / new

    # Batch means: reports within a burst are alike, but long runs of them are nearly independent.
    sizes = reports.total()
    batches = np.minimum(sizes, BATCHES)
    batch = reports.rank * batches[reports.group] / sizes[reports.group]
    slot = reports.group * BATCHES + batch.astype(np.intp)
    excess = np.bincount(slot, weight * (reports.value - mean[reports.group]), len(rows) * BATCHES)
    spread = (excess.reshape(-1, BATCHES) ** 2).sum(axis=1)
    variance = spread / new**2 * batches / np.maximum(batches - 1, 1)

    old = np.nan_to_num(nodes.rate_span_s[rows] * fading(now - nodes.rate_at_s[rows], half_life_s))
    part, shift = old / (old + new), nodes.rate_bps[rows] - mean
    # A short file shows little spread of its own, so its distance from the old mean counts too.
    variance = np.maximum(variance, part * shift**2)
    error = np.sqrt((part * nodes.rate_std_bps[rows]) ** 2 + (1 - part) ** 2 * variance)
    freedom = batches - 1 + np.minimum(old / new * batches, BATCHES)
    columns = {}
    for name, values in (
        ("rate_bps", mean + part * shift),
        ("rate_std_bps", np.where(error > 1e-12 * mean, error, 0)),
        ("rate_span_s", old + new),
    ):
        columns[name] = getattr(nodes, name).copy()
        columns[name][rows] = storable(values)
    return Rates(
        replace(nodes, rate_at_s=rate_at_s, **columns),
        rows,
        reports.total(length * reports.value) / reports.total(length),
        stdtrit(np.where(freedom > 0.5, np.maximum(freedom, 1), np.nan), 0.975)
        * columns["rate_std_bps"][rows],
    )


def storable(values: Floats) -> Floats:
    """A long fade leaves numbers smaller than any that the model takes."""
    return np.where(values < 1 / LARGEST, 0, values)

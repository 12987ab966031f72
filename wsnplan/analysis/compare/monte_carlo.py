"""A plan's lifetime when the rates and links are not their means.

Each trial draws every rate and link once, for the network's whole life, and keeps the plan's
shares. Trials come in blocks with seeds of their own, so it does not matter who runs which.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsnplan.analysis.observe.links import LEAST_RELIABILITY
from wsnplan.analysis.workers import Failed, Workers
from wsnplan.model.deployment import Deployment
from wsnplan.model.energy import link_rows
from wsnplan.model.fields import Floats, Mask
from wsnplan.solvers.shares import Shares

MOST_TRIALS = 1_000_000
_BLOCK_TRIALS, _BLOCK_VALUES = 250, 1_000_000
_LEAST_SHAPE = 0.01  # of a beta distribution, which then lies almost wholly at 0 and 1


@dataclass(frozen=True, eq=False)
class Trials:
    """For each trial, the lifetime, and whether a link had more than its bandwidth to carry."""

    lifetime_s: Floats
    overloaded: Mask

    def summary(self) -> dict[str, float]:
        """P10 is the lifetime that a tenth of the trials fall short of."""
        levels = np.quantile(self.lifetime_s, [0.1, 0.5, 0.9], method="inverted_cdf").tolist()
        found = dict(zip(("p10_s", "p50_s", "p90_s"), levels, strict=True))
        return found | {"overloaded": float(self.overloaded.mean())}


def is_uncertain(site: Deployment) -> bool:
    links = site.link_table
    deviations = site.nodes.rate_std_bps, links.reliability_std, links.bandwidth_std_bps
    return any(each.any() for each in deviations)


def run(
    routings: Sequence[Shares], trials: int, seed: int, workers: Workers
) -> list[Trials | Failed]:
    """The trials of each routing. All meet the same rates."""
    if not routings:
        return []
    size = min(_BLOCK_TRIALS, max(_BLOCK_VALUES // len(routings[0].site.nodes), 1))
    blocks = [(start, min(size, trials - start)) for start in range(0, trials, size)]
    cases = [(number, seed, *block) for number in range(len(routings)) for block in blocks]
    done = workers.map(_block, cases, routings, doing="Monte Carlo blocks")
    return [_joined(done[at : at + len(blocks)]) for at in range(0, len(done), len(blocks))]


def _joined(blocks: list[Trials | Failed]) -> Trials | Failed:
    good = []
    for block in blocks:
        if isinstance(block, Failed):
            return block
        good.append(block)
    return Trials(
        np.concatenate([block.lifetime_s for block in good]),
        np.concatenate([block.overloaded for block in good]),
    )


def _block(routings: Sequence[Shares], case: tuple[int, int, int, int]) -> Trials:
    number, seed, start, size = case
    shares = replace(routings[number])  # a copy to cache on, since threads share the original
    nodes, links = shares.site.nodes, shares.site.link_table
    rows = link_rows(shares.site, shares.source, shares.target)
    rng = np.random.default_rng([seed, start])

    def on_routes(column: Floats, otherwise: float) -> Floats:
        return np.append(column, otherwise)[rows]

    rates = gamma(rng, nodes.rate_bps, nodes.rate_std_bps, size)
    mean = on_routes(links.reliability, 1)
    drawn = beta(rng, mean, on_routes(links.reliability_std, 0), size)
    retries = mean / np.maximum(drawn, np.minimum(mean, LEAST_RELIABILITY))
    bandwidth = gamma(rng, shares.bandwidth, on_routes(links.bandwidth_std_bps, 0), size)
    lifetimes = [shares.lifetimes_s(*trial).min() for trial in zip(rates, retries, strict=True)]
    flows = np.array([shares.flow_bps(rate) for rate in rates])
    return Trials(np.array(lifetimes), np.asarray((flows > bandwidth * (1 + 1e-6)).any(axis=1)))


def gamma(rng: np.random.Generator, mean: Floats, std: Floats, size: int) -> Floats:
    """A row for each trial, with these means and deviations, and never below 0."""
    drawn, varies = np.tile(mean, (size, 1)), (std > 0) & (mean > 0) & np.isfinite(mean)
    shape = (mean[varies] / std[varies]) ** 2
    drawn[:, varies] = rng.gamma(shape, mean[varies] / shape, (size, len(shape)))
    return drawn


def beta(rng: np.random.Generator, mean: Floats, std: Floats, size: int) -> Floats:
    """Likewise from 0 to 1. A deviation that no such distribution has is cut to the largest."""
    drawn, varies = np.tile(mean, (size, 1)), (std > 0) & (mean < 1)
    mean, std = mean[varies], std[varies]
    weight = np.maximum(mean * (1 - mean) / std**2 - 1, _LEAST_SHAPE)
    drawn[:, varies] = rng.beta(mean * weight, (1 - mean) * weight, (size, len(mean)))
    return drawn

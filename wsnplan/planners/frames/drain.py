"""Runs the batteries down, a frame at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wsnplan.model import progress
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Mask
from wsnplan.model.units import duration
from wsnplan.planners.frames.rules import Frame, Router
from wsnplan.solvers.network import Network

_EMPTY = 1 - 1e-9  # batteries this close to empty die together
_MOST_FRAMES = 100_000
_MOST_CHOICES = 30_000_000  # frames times nodes


@dataclass
class Discharge:
    """The part of each battery that is used, or below 0 harvested, and the time so far.

    With no `step_s`, `frames` frames fill the optimum's lifetime, or the time so far once that is
    longer.
    """

    network: Network
    optimum_s: float
    step_s: float | None
    frames: int

    def __post_init__(self) -> None:
        self.used, self.now_s, self.frames_run = np.zeros(self.network.size), 0.0, 0
        self._most = min(_MOST_FRAMES, _MOST_CHOICES // self.network.size)
        if self.step_s and self._most * self.step_s < self.optimum_s < math.inf:
            raise self._too_many(self.optimum_s)

    def to_a_death(self, network: Network, router: Router) -> Iterator[tuple[Frame, float]]:
        """Each frame and its length, until a battery is empty or a frame can last for ever."""
        while self.used[network.senders].max(initial=0) < _EMPTY:
            frame = router(np.maximum(self.used, 0))
            links = np.flatnonzero(frame.flow)
            drain = network.power_w(links, frame.flow[links]) / network.battery
            if drain.max() <= 0:
                self.now_s = math.inf
                yield frame, math.inf
                return
            left_s = float(np.min((1 - self.used[drain > 0]) / drain[drain > 0]))
            if math.isinf(self.optimum_s):
                self.optimum_s = left_s  # the only scale of time that there is
            seconds = min(left_s, self.step_s or max(self.optimum_s, self.now_s) / self.frames)
            self.used += seconds * drain
            self.now_s += seconds
            self.frames_run += 1
            if self.step_s and self.frames_run > self._most + self.network.size:
                raise self._too_many(self.now_s + left_s)
            yield frame, seconds
            if self.used[network.senders].max() <= 0:  # harvest has covered these frames together
                self.now_s = math.inf
                return

    def losses(
        self, share: float, served: Callable[[Network], Mask], rule: Callable[[Network], Router]
    ) -> tuple[list[float], list[float]]:
        """Figure 6: the times at which nodes die or are cut off, and the share lost by each.

        `served` says which nodes of what is left can still report; the others fall silent.
        """
        network, times, shares = self.network, [], []
        told = progress.Part("Running on, as nodes are lost")
        while math.isfinite(self.now_s):
            network = _without(network, self.used >= _EMPTY)
            while (silenced := network.senders & ~served(network)).any():
                network = _without(network, silenced)
            times.append(self.now_s)
            shares.append(float(1 - network.senders.sum() / self.network.senders.sum()))
            if shares[-1] >= share - 1e-12:
                break
            told.tell(shares[-1] / share)
            for _ in self.to_a_death(network, rule(network)):
                pass
        return times, shares

    def _too_many(self, seconds: float) -> InputError:
        return InputError(
            f"--step-s is {self.step_s:g}, which makes more than {self._most:,} frames of "
            f"{duration(seconds)}. Use a longer step, or leave it out."
        )


def _without(network: Network, gone: Mask) -> Network:
    network = network.only(~gone[network.source] & ~gone[network.target])
    return network.only(network.reachable[network.target])

"""What the paper's two methods keep as they go: the best routing, and how it improved."""

import numpy as np

from wsnplan.model import progress
from wsnplan.model.fields import Floats
from wsnplan.planners.aloha.channel import Channel, lifetime_s
from wsnplan.solvers.flows import Routing


class Record:
    """Neither method steers by bandwidths or by h ≤ 1/2, so routings that break them are set aside.

    `history_s` is the best lifetime after each iteration, and 0 until a routing fits.
    """

    def __init__(self, channel: Channel, iterations: int) -> None:
        self._channel, self._told = channel, progress.Count("Iterating", iterations, at_most=True)
        self.best: Routing | None = None
        self.history_s: list[float] = []
        self.bound_history_s: list[float] = []
        self.set_aside = False

    def add(self, *flows: Floats) -> None:
        """One iteration's routings, each as a flow on every link."""
        channel, best_s = self._channel, self.history_s[-1] if self.history_s else 0.0
        for flow in flows:
            routing = Routing(np.flatnonzero(flow > 0), flow[flow > 0])
            seconds = lifetime_s(channel.drain(channel.load(routing)).max())
            if seconds > best_s and channel.fits(routing):
                self.best, best_s = routing, seconds
            self.set_aside |= seconds > best_s
        self.history_s.append(best_s)
        self._told.add()

"""What a running network reported: series of timed values, for nodes and for links."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from wsnplan.model.fields import Floats, Indices, Mask, Texts
from wsnplan.model.units import duration

# An earlier time is not Unix time, but counts from the start of an experiment.
EARLIEST_DATE_S = 1e8
# Joules, coulombs, the part that is left (infinite on external power), and volts.
BATTERY_VALUES = ("energy_j", "energy_c", "battery_level", "battery_volts")
TRAFFIC_VALUES = ("rate_bps", "bits", "packets")


@dataclass(frozen=True)
class Series:
    """Values sorted by key and then by time. A key stands for one node or one link."""

    key: Indices
    time_s: Floats
    value: Floats

    def __len__(self) -> int:
        return len(self.key)

    def take(self, rows: Mask) -> "Series":
        if rows.all():
            return self
        return Series(self.key[rows], self.time_s[rows], self.value[rows])

    @cached_property
    def is_first(self) -> Mask:
        return _begins(self.key)

    @cached_property
    def is_last(self) -> Mask:
        return np.roll(self.is_first, -1)

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(np.flatnonzero(self.is_first), append=len(self))

    @cached_property
    def group(self) -> Indices:
        """Each row's key, numbered from 0 with none left out."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def rank(self) -> Indices:
        """Each row's place among those of its key."""
        return np.arange(len(self)) - np.repeat(np.flatnonzero(self.is_first), self.sizes)

    def total(self, values: Floats | Mask | None = None) -> Floats:
        """For each key, the sum of its rows' values, or else the number of its rows."""
        if values is None:
            return self.sizes.astype(float)
        return np.add.reduceat(values, np.flatnonzero(self.is_first), dtype=float)

    def step(self, values: Floats) -> Floats:
        """Each row's value less that of the row before, and NaN for the first of a key."""
        steps = np.empty(len(values))
        np.subtract(values[1:], values[:-1], out=steps[1:])
        steps[self.is_first] = np.nan
        return steps


@dataclass
class Telemetry:
    """One file's rows, in the file's order and in SI units, with NaN for an empty cell.

    `ends` is one column of places in `names` for nodes, and two for links. `values` may hold
    rate_bps, bits or packets; any of `BATTERY_VALUES`; and reliability, with the attempts behind
    it, and delay_s. With `totals`, the bits or packets are running totals.
    """

    name: str
    names: Texts
    ends: list[Indices]
    time_s: Floats
    values: dict[str, Floats]
    totals: bool = False
    assumed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lines: Indices = field(default_factory=lambda: np.empty(0, np.intp))  # of the rows, in the file
    aliases: dict[str, str] = field(default_factory=dict)  # another name that a node may have
    links: "Telemetry | None" = None  # what a file about nodes tells of their links too
    all_heard: bool = False  # each row is a sign of life, even with none of these values
    full_j: float | None = None  # a full battery, and a battery's name, where the user gave them
    battery: str | None = None

    def series(self, name: str, key: Indices) -> Series:
        """One column's values, for the rows whose key is not -1."""
        values = self.values.get(name, np.full(len(key), np.nan))
        rows = self.rows(key, values)
        return Series(key[rows], self.time_s[rows], values[rows])

    def rows(self, key: Indices, values: Floats) -> Indices:
        """Those with a key and a value, by key, by time and by value, however the file has them."""
        rows = np.flatnonzero((key >= 0) & ~np.isnan(values))
        return rows[order([key[rows]], self.time_s[rows], values[rows])]

    def take(self, rows: Mask | Indices) -> "Telemetry":
        """Without their `lines`."""
        return replace(
            self,
            ends=[end[rows] for end in self.ends],
            time_s=self.time_s[rows],
            values={name: column[rows] for name, column in self.values.items()},
            lines=self.lines[:0],
        )

    @cached_property
    def by_series(self) -> Indices:
        """The rows of each node or link together, by time. Any later sort of them is quick."""
        return order(self.ends, self.time_s)


def order(keys: list[Indices], time_s: Floats, value: Floats | None = None) -> Indices:
    """The rows by their keys, which are not negative; then by time; and then by value."""
    runs = np.flatnonzero(np.logical_or.reduce([_begins(key) for key in keys]))
    narrow = [key[runs].astype(np.min_scalar_type(key.max(initial=0))) for key in keys]
    by_key = np.lexsort(narrow[::-1])  # which sorts small numbers by counting
    sizes = np.diff(runs, append=len(time_s))[by_key]
    places = np.cumsum(sizes) - sizes
    rows: Indices = np.repeat(runs[by_key] - places, sizes) + np.arange(len(time_s))
    starts = places[np.logical_or.reduce([_begins(key[by_key]) for key in narrow])]
    starts, time = np.append(starts, len(rows)), time_s[rows]
    # Many small sorts are quicker than one large, and a log's rows are mostly in order already.
    unsure = time[1:] < time[:-1] if value is None else time[1:] <= time[:-1]
    unsure[starts[1:-1] - 1] = False
    groups = np.flatnonzero(np.logical_or.reduceat(np.append(unsure, False), starts[:-1]))
    for start, end in zip(starts[groups].tolist(), starts[groups + 1].tolist(), strict=True):
        some, when = rows[start:end], time[start:end]
        some[:] = some[when.argsort() if value is None else np.lexsort([value[some], when])]
    return rows


def _begins(key: Indices) -> Mask:
    """The rows whose key is not that of the row before."""
    begins = np.ones(len(key), bool)
    begins[1:] = key[1:] != key[:-1]
    return begins


def moment(time_s: float) -> str:
    """A time of telemetry, as people read it."""
    if time_s < EARLIEST_DATE_S:
        return f"{duration(time_s)} from the start"
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M:%S} UTC".replace(":00 ", " ")

"""Nodes and links as columns of read-only arrays."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from wsnplan.model import limits
from wsnplan.model.errors import EntryError, InputError
from wsnplan.model.fields import (
    LARGEST,
    Floats,
    Indices,
    Mask,
    Texts,
    frozen,
    quantities,
    quantity,
    text,
    texts,
)
from wsnplan.model.words import quoted, suggestion

ROLES = ("sensor", "leaf", "sink")


class _Columns:
    """What the two tables share. A column may be given as a sequence or as one value for all."""

    def _fill(self, table: str, size: int, label: Callable[[int], str]) -> None:
        """Makes each quantity a checked array, in which None and NaN take the default."""
        for name, rule in quantities(type(self)).items():
            try:
                values = np.array(np.broadcast_to(np.asarray(getattr(self, name), float), size))
            except (TypeError, ValueError):
                raise InputError(
                    f"The {table}' {name} must be one number, or {size:,} numbers."
                ) from None
            values[np.isnan(values)] = rule.default
            for index in np.flatnonzero(rule.faults(values))[:1]:
                raise EntryError(table, int(index), label(index), rule.problem(name, values[index]))
            object.__setattr__(self, name, frozen(values))

    def columns(self) -> dict[str, Any]:
        """Every column, by the name of its field.

        Returns
        -------
        dict of str to numpy.ndarray
        """
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def take(self, rows: Indices | Mask) -> Self:
        """A table of only some rows.

        Parameters
        ----------
        rows : array of int or bool
            Their numbers, or a mask.

        Returns
        -------
        Nodes or Links
        """
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})


@dataclass(frozen=True, eq=False)
class Nodes(_Columns):
    """A row for each node. An unknown position is NaN; mains power is infinite energy.

    Parameters
    ----------
    id : sequence of str
        A name for each node, used once.
    role : {"sensor", "leaf", "sink"} or a sequence of them
        A leaf never relays, and a sink collects the data.
    x_m, y_m, z_m, lat, lon : array_like
        The position, on the site's plane and in degrees.
    energy_j, capacity_j : array_like
        What the battery holds now, and what a fresh one holds.
    rate_bps, rate_std_bps : array_like
        The node's own data rate, and its standard deviation.
    rate_at_s, rate_span_s, energy_read_at_s, energy_estimated_at_s, heard_at_s : array_like
        What telemetry has told so far, in Unix time. `Project.observe` fills these.
    heard_gaps, heard_every_s, heard_every_std_s : array_like
        How many gaps there were between its signs of life, their mean and their deviation.
    drain_w, drain_routes_w, drain_samples, drain_mid_s, drain_mid_j : array_like
        The line through its battery readings: the slope, the plan's traffic's part of that, the
        readings' weight, and their centre.
    drain_span_s, drain_scatter_j, drain_jitter_j, drain_step_j : array_like
        How long those readings span, how they stray from the line and from one another, and the
        least that they have fallen by.
    harvest_w : array_like
        The mean harvested power in the leanest month.
    radio : str or sequence of str
        A name in the deployment's `radios`; by default its `radio`.
    label, address : str or sequence of str
        What people call the node, and its MAC address, where the id is neither.

    Raises
    ------
    InputError
        If a value is out of range, or an id is used twice.
    """

    id: Texts
    role: Texts = "sensor"  # type: ignore[assignment]
    x_m: Floats = quantity("m", math.nan, least=-LARGEST)
    y_m: Floats = quantity("m", math.nan, least=-LARGEST)
    z_m: Floats = quantity("m", math.nan, least=-LARGEST)
    lat: Floats = quantity("°", math.nan, least=-90, most=90)
    lon: Floats = quantity("°", math.nan, least=-180, most=360)
    energy_j: Floats = quantity("J", math.inf, above_least=True)
    rate_bps: Floats = quantity("b/s", 0)
    rate_std_bps: Floats = quantity("b/s", 0)
    # How far telemetry has been read, in Unix time. Energy is an estimate if the last is known.
    rate_at_s: Floats = quantity("s", math.nan)
    rate_span_s: Floats = quantity("s", math.nan)
    energy_read_at_s: Floats = quantity("s", math.nan)
    energy_estimated_at_s: Floats = quantity("s", math.nan)
    harvest_w: Floats = quantity("W", 0)
    capacity_j: Floats = quantity("J", math.nan, above_least=True)
    heard_at_s: Floats = quantity("s", math.nan)
    # Running summaries of the telemetry, from which `health` judges. The rows are not kept.
    heard_gaps: Floats = quantity("", math.nan)
    heard_every_s: Floats = quantity("s", math.nan)
    heard_every_std_s: Floats = quantity("s", math.nan)
    drain_w: Floats = quantity("W", math.nan, least=-LARGEST)
    drain_routes_w: Floats = quantity("W", math.nan, least=-LARGEST)
    drain_samples: Floats = quantity("", math.nan)
    drain_mid_s: Floats = quantity("s", math.nan)
    drain_mid_j: Floats = quantity("J", math.nan, least=-LARGEST)
    drain_span_s: Floats = quantity("s", math.nan)
    drain_scatter_j: Floats = quantity("J", math.nan)
    drain_jitter_j: Floats = quantity("J", math.nan)
    drain_step_j: Floats = quantity("J", math.nan)
    radio: Texts = text()  # a name in the deployment's `radios`
    label: Texts = text()  # what people call it, where the id is an address
    address: Texts = text()  # its MAC address, where the id is not

    def __post_init__(self) -> None:
        size = len(self.id)
        limits.check_nodes(size)
        object.__setattr__(self, "id", frozen(np.array([str(name) for name in self.id], object)))
        roles = [self.role] * size if isinstance(self.role, str) else list(self.role)
        if len(roles) != size:
            raise InputError(f"The nodes' role must be one role, or {size:,} roles.")
        object.__setattr__(self, "role", frozen(np.array([str(role) for role in roles], object)))
        for name in NODE_TEXTS:
            self._fill_text(name, size)
        self._check_texts()
        self._fill("nodes", size, self._label)
        for first, second in (("x_m", "y_m"), ("lat", "lon")):
            halves = np.isnan(getattr(self, first)) != np.isnan(getattr(self, second))
            for index in np.flatnonzero(halves)[:1]:
                raise self.fault(index, f"only one of {first} and {second} is given; give both.")

    def _fill_text(self, name: str, size: int) -> None:
        """None and NaN are not stated."""
        given = getattr(self, name)
        if given is None or isinstance(given, str):
            column = np.full(size, given or "", object)
        elif len(given) != size:
            raise InputError(f"The nodes' {name} must be one text, or {size:,} texts.")
        else:
            column = np.array(given, object)
        stated = np.flatnonzero(column != "")
        for index, value in zip(stated.tolist(), column[stated].tolist(), strict=True):
            column[index] = value = "" if value is None or value != value else str(value)
            if value and (problem := text_problem(name, value, limits.MAX_ID_CHARACTERS)):
                raise self.fault(index, problem)
        object.__setattr__(self, name, frozen(column))

    def _check_texts(self) -> None:
        seen = set()
        for index, (name, role) in enumerate(zip(self.id, self.role, strict=True)):
            if problem := text_problem("id", name, limits.MAX_ID_CHARACTERS):
                raise self.fault(index, problem)
            if name in seen:
                raise self.fault(
                    index, f"the id {quoted(name)} is used twice; give each node its own."
                )
            if role not in ROLES:
                raise self.fault(index, f"role is {quoted(role)}. {suggestion(role, ROLES)}")
            seen.add(name)

    def _label(self, index: int) -> str:
        return f"node {quoted(self.id[index])}"

    def fault(self, index: int, problem: str) -> EntryError:
        """The error that says what is wrong with one node.

        Parameters
        ----------
        index : int
            Its row.
        problem : str

        Returns
        -------
        InputError
        """
        return EntryError("nodes", int(index), self._label(index), problem)

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def index(self) -> dict[str, int]:
        """The row of each id."""
        return {name: row for row, name in enumerate(self.id)}

    def row(self, name: str) -> int:
        """Where a node is in the columns.

        Parameters
        ----------
        name : str
            Its id.

        Returns
        -------
        int

        Raises
        ------
        InputError
            If there is no such node.
        """
        if name not in self.index:
            raise InputError(f"There is no node {quoted(name)}. {suggestion(name, self.id)}")
        return self.index[name]

    def superseded(self, row: int, stated: Collection[str]) -> dict[str, float]:
        """What becomes of a node's telemetry when these fields are stated by hand.

        A stated energy counts as the latest reading, and starts a new line through the readings. A
        stated rate starts a new average.

        Parameters
        ----------
        row : int
        stated : collection of str
            Names of fields.

        Returns
        -------
        dict of str to float
            The other fields that change, with their new values.
        """
        values = {}
        if "energy_j" in stated:
            times = self.rate_at_s, self.energy_read_at_s, self.energy_estimated_at_s
            values["energy_read_at_s"] = np.fmax.reduce([column[row] for column in times])
            values["energy_estimated_at_s"] = math.nan
            values |= {name: math.nan for name in NODE_FIELDS if name.startswith("drain_")}
        if "rate_bps" in stated:
            values["rate_span_s"] = math.nan
        return values

    @cached_property
    def is_sink(self) -> Mask:
        """Whether each node is a sink."""
        return frozen(np.asarray(self.role == "sink", bool))

    @cached_property
    def is_leaf(self) -> Mask:
        """Whether each node is a leaf, which never relays."""
        return frozen(np.asarray(self.role == "leaf", bool))

    @cached_property
    def on_battery(self) -> Mask:
        """A sink counts as mains-powered, whatever energy it states."""
        return frozen(np.isfinite(self.energy_j) & ~self.is_sink)

    @cached_property
    def position_m(self) -> Floats:
        """x, y and z in a row for each node. A missing height is 0."""
        return frozen(np.stack([self.x_m, self.y_m, np.nan_to_num(self.z_m)]).T)


@dataclass(frozen=True, eq=False)
class Links(_Columns):
    """A row for each directed link. NaN defers to the radio.

    Parameters
    ----------
    source, target : sequence of int
        The ends, as rows of `Nodes`.
    reliability, reliability_std : array_like
        The probability that one attempt arrives, and its standard deviation.
    delay_s, delay_std_s, bandwidth_bps, bandwidth_std_bps : array_like
        The delay and the bandwidth, each with its standard deviation.
    samples, delay_samples, reliability_at_s, delay_at_s : array_like
        How many observations are behind the reliability and the delay, and the time of the last.
    tx_j_per_bit : array_like
        What sending a bit costs on this link.
    ack_reliability : array_like
        The probability that the acknowledgement comes back. By default it is the reliability of
        the reverse link if that is listed, and else the link's own.
    reliability_recent, recent_samples : array_like
        What the link has delivered lately, and how many packets' worth of evidence that is.

    Raises
    ------
    InputError
        If a value is out of range.
    """

    source: Indices
    target: Indices
    reliability: Floats = quantity("", 1, most=1, above_least=True)
    reliability_std: Floats = quantity("", 0, most=1)
    delay_s: Floats = quantity("s", 0)
    delay_std_s: Floats = quantity("s", 0)
    bandwidth_bps: Floats = quantity("b/s", math.nan, above_least=True)
    bandwidth_std_bps: Floats = quantity("b/s", 0)
    samples: Floats = quantity("", 0, most=1e15, whole=True)
    tx_j_per_bit: Floats = quantity("J/b", math.nan)
    # How far telemetry has been read, in Unix time.
    reliability_at_s: Floats = quantity("s", math.nan)
    delay_at_s: Floats = quantity("s", math.nan)
    delay_samples: Floats = quantity("", math.nan)
    # NaN is the reliability of the reverse link if that is listed, and else the link's own.
    ack_reliability: Floats = quantity("", math.nan, most=1)
    reliability_recent: Floats = quantity("", math.nan, most=1)
    recent_samples: Floats = quantity("", math.nan)

    def __post_init__(self) -> None:
        size = len(self.source)
        limits.check_links(size)
        for end in ("source", "target"):
            rows = np.asarray(getattr(self, end))
            if rows.shape != (size,) or (size and rows.dtype.kind not in "iu"):
                raise InputError(f"The links' {end} must be {size:,} row numbers of nodes.")
            object.__setattr__(self, end, frozen(rows.astype(np.intp)))
        self._fill("links", size, lambda index: f"link {index + 1}")

    def __len__(self) -> int:
        return len(self.source)


NODE_FIELDS = quantities(Nodes)
NODE_TEXTS = texts(Nodes)
LINK_FIELDS = quantities(Links)


def text_problem(what: str, text: str, most: int) -> str | None:
    """Why a text cannot serve as a name, if it cannot."""
    if not text:
        return f"the {what} is empty; give it one."
    if len(text) > most:
        return f"the {what} has {len(text):,} characters; shorten it to {most} or fewer."
    if not text.isprintable() and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text):
        return f"the {what} {quoted(text)} holds a character that is not text; remove it."
    return None

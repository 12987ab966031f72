"""What a reader found in a file, before the user's flags and a radio profile complete it."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.protocols import Protocol
from wsnplan.model.deployment import Deployment, Event, Nodes
from wsnplan.model.errors import EntryError, InputError
from wsnplan.model.fields import Floats, Mask
from wsnplan.model.radio import Radio
from wsnplan.model.words import quotes

WARNING = "Warning: "  # starts an assumption that every plan is to repeat


@dataclass
class Draft:
    """Columns for `Nodes` and `Links`, with NaN wherever the file is silent.

    `nodes` may also hold what those fields are worked out from, such as `battery_level` or
    `interval_s`; see `equipment`. `place` words where a row of "nodes" or "links" is in the file.
    A `complete` format means what it leaves out (no battery is mains power), so only an explicit
    flag fills its gaps.
    """

    path: Path
    nodes: dict[str, Any]
    links: dict[str, Any] | None
    place: Callable[[str, int], str]
    name: str | None = None
    radio: Radio | None = None
    events: tuple[Event, ...] = ()
    radios: dict[str, Radio] = field(default_factory=dict)
    complete: bool = False
    assumed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    merged: list[str] = field(default_factory=list)
    # The ends of links that were measured and never delivered, which --symmetric must not revive.
    dead: tuple[Any, Any] = ((), ())
    every_pair: bool = False  # was measured, so a link that is not listed is dead
    implied: bool = False  # the file itself says that its radio's range gives the links
    altitudes: bool = False  # heights are above the sea, so a missing one is not 0
    protocol: Protocol | None = None
    battery_unit: str = ""
    titles: dict[str, str] = field(default_factory=dict)  # the header of each column of `nodes`
    unread: list[str] = field(default_factory=list)  # the headers of numbers that were not read

    def add_nodes(self, names: list[str], file: str) -> None:
        """Adds sensors of which only another file's links tell."""
        if not names:
            return
        for column, values in self.nodes.items():
            more: Any = {"id": names, "role": ["sensor"] * len(names)}.get(column)
            self.nodes[column] = [*values, *(more or [math.nan] * len(names))]
        added = quotes(names)
        self.assumed.append(f"Nodes: {added} added from {file}, with no position.")

    def numbers(self, name: str, *, take: bool = False) -> Floats:
        """A copy of a column of the nodes, which may be absent. `take` removes it."""
        column = self.nodes.pop(name, None) if take else self.nodes.get(name)
        return np.full(len(self.nodes["id"]), np.nan) if column is None else np.array(column, float)

    def named(self, rows: Mask) -> str:
        return quotes(self.nodes["id"][row] for row in np.flatnonzero(rows))

    def warn(self, sentence: str) -> None:
        self.assumed.append(WARNING + sentence)

    def skip_records(self, file: str, lines: Collection[int], why: str, noun: str) -> None:
        """For records that are at fault, and so worth a warning."""
        for remark in about_rows(file, lines, why, noun):
            self.warn(f"Not read in {remark}")

    @cached_property
    def rows(self) -> dict[str, int]:
        """The row of each id, once all the nodes are there."""
        return {name: row for row, name in enumerate(self.nodes["id"])}

    def placed_nodes(self) -> Nodes:
        """The nodes as they stand, for a reader that works its links out from their positions."""
        with self.placing_faults():
            return Nodes(**self.nodes)

    @contextmanager
    def placing_faults(self) -> Iterator[None]:
        """Gives the model's errors their place in the file."""
        try:
            yield
        except EntryError as error:
            raise InputError(f"{self.place(error.table, error.index)}: {error.problem}") from None
        except InputError as error:
            raise InputError(f"{self.path.name}: {error}") from None


@dataclass(frozen=True)
class Imported:
    """A deployment, which carries what was assumed, and what of the file is not in it."""

    site: Deployment
    skipped: tuple[str, ...] = ()
    read: tuple[str, ...] = ()
    merged: tuple[str, ...] = ()

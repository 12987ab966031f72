"""What some planners promise beyond flows: whole paths, a schedule, trees, or TSCH cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wsnplan.model.errors import InputError
from wsnplan.model.fields import Indices, frozen
from wsnplan.model.words import quoted

# A named result of one planner, such as `delay_s`. A tuple is a series of numbers, and a
# mapping has a number for each of some nodes' ids.
Figure = bool | int | float | str | tuple[float, ...] | Mapping[str, float]


def not_a_figure(name: str, value: object) -> InputError:
    return InputError(
        f"The planner's figure {name} is {quoted(value)}; it must be a number, a text, a list of "
        "numbers, or a number for each of some nodes."
    )


@dataclass(frozen=True)
class Path:
    """Node ids from a source to a sink. What a planner does not promise is None."""

    nodes: tuple[str, ...]
    delay_s: float
    rate_bps: float | None = None
    packets: float | None = None
    store_and_forward_s: float | None = None
    reliability: float | None = None
    event: str | None = None

    def to_dict(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {**given, "nodes": list(self.nodes)}


@dataclass(frozen=True)
class Transmission:
    """The packets that a link takes in one slot of a schedule."""

    source: str
    target: str
    slot: int
    packets: float


@dataclass(frozen=True)
class Cell:
    """One slot and channel offset of a TSCH slotframe.

    In a `data` cell the source may send to the target. A `beacon` has no target, and the source's
    children hear it. A `shared` cell has neither, and all listen.
    """

    slot: int
    channel_offset: int
    kind: Literal["data", "beacon", "shared"]
    source: str | None = None
    target: str | None = None


@dataclass(frozen=True, eq=False)
class RoutingTree:
    """One next hop for each node, as a row of the nodes or -1, for a share of the time."""

    share: float
    next_hop: Indices

    def __post_init__(self) -> None:
        object.__setattr__(self, "next_hop", frozen(np.array(self.next_hop, np.intp)))

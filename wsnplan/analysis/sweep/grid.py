"""The cases of a sweep: every combination of networks, planners and their options."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from wsnplan import planners
from wsnplan.analysis.value_lists import MOST_CASES, expand, flag
from wsnplan.model.errors import InputError
from wsnplan.model.generate import SHAPES
from wsnplan.model.hardware import profile
from wsnplan.model.words import listed, quoted, suggestion
from wsnplan.planners import registry
from wsnplan.planners.planner import Option

_OF_A_SHAPE = (
    flag("nodes", int),
    flag("sinks", int),
    flag("spacing_m", float, "m"),
    flag("range_m", float, "m"),
    flag("lossy", bool),
    flag("power_control", bool),
    flag("radio", str),
    flag("mac", str),
    flag("battery", str),
    flag("every", float, "s"),
    flag("payload", str),
    flag("battery_j", float, "J"),
    flag("battery_spread", float),
    flag("rate_bps", float, "b/s"),
    flag("seed", int),
)

Axes = dict[str, list[Any]]


@dataclass(frozen=True)
class Case:
    """`network` is a shape, or else the name of a deployment. A value of None is the default."""

    network: str
    layout: dict[str, Any]
    planner: str
    options: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        return {"network": self.network, **self.layout, "planner": self.planner, **self.options}


def cases(networks: list[str], given: Mapping[str, Any]) -> list[Case]:
    """An option goes to the shapes and planners that have it. All are checked before any runs."""
    names = expand(flag("planner", str), given.get("planner", planners.DEFAULT))
    chosen = {name: planners.find(str(name)) for name in names}
    described = {name: planner.describe_options() for name, planner in chosen.items()}
    _check_used(networks, described, given)
    layout = _axes(_OF_A_SHAPE, given)
    options = {name: _axes(own, given) for name, own in described.items()}
    for radio in layout.get("radio", []):
        profile(radio)
    for name in ("mac", "battery", "payload"):
        for value in layout.get(name, []):
            profile(**{name: value})

    blocks = []
    for network, name in product(networks, names):
        own = layout if network in SHAPES else {}
        blocks.append((network, own, name, own | options[name]))  # a seed serves both at once
    if (size := sum(math.prod(map(len, axes.values())) for *_, axes in blocks)) > MOST_CASES:
        raise InputError(
            f"These options make {size:,} cases; the limit is {MOST_CASES:,}. Use fewer values."
        )
    for name in chosen:
        for settings in _combinations(options[name]):
            registry.configure(name, settings)
    return [
        Case(network, {k: each[k] for k in own}, name, {k: each[k] for k in options[name]})
        for network, own, name, axes in blocks
        for each in _combinations(axes)
    ]


def _axes(options: list[Option] | tuple[Option, ...], given: Mapping[str, Any]) -> Axes:
    return {each.name: expand(each, given[each.name]) for each in options if each.name in given}


def _combinations(axes: Axes) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, each, strict=True)) for each in product(*axes.values()))


def _check_used(
    networks: list[str], described: dict[str, list[Option]], given: Mapping[str, Any]
) -> None:
    of_shapes = [option.name for option in _OF_A_SHAPE]
    known = ["planner", *(option.name for own in described.values() for option in own)]
    known += of_shapes * any(network in SHAPES for network in networks)
    for name in given:
        if name in known:
            continue
        if name in of_shapes:
            raise InputError(
                f"{flag(name, str).flag} is for a generated {listed(SHAPES, last='or')}, and "
                f"{listed(networks)} is given as it is. Leave it out, or sweep one of those."
            )
        owners = registry.with_option(name)
        advice = (
            f"Add --planner {listed(owners, last='or')}." if owners else suggestion(name, known)
        )
        raise InputError(f"No planner of this sweep has the option {quoted(name)}. {advice}")

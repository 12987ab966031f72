"""What `advise` is asked, checked before any work is done."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Self

from wsnplan.analysis import value_lists
from wsnplan.analysis.advice.result import Kind
from wsnplan.io.options import ImportOptions
from wsnplan.io.sources import StrPath
from wsnplan.model import units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Quantity
from wsnplan.model.words import flag_of, listed

MOST_ADDITIONS, MOST_CANDIDATES, CANDIDATES = 100, 10_000, 100
_MOST = 1e18

# The flags that each question takes.
_TAKES: dict[Kind, tuple[str, ...]] = {
    "batteries": ("battery_j", "at"),
    "relays": ("battery_j", "at", "places", "candidates", "range_m"),
    "sinks": ("at", "places", "candidates", "range_m"),
    "target": (),
}


@dataclass(frozen=True)
class Request:
    kind: Kind
    number: int
    target_s: float | None
    battery_j: float | None
    at: list[Any]
    places: Path | None
    reading: ImportOptions
    candidates: int
    range_m: float | None
    max_hops: int | str | None  # the planner checks it

    @classmethod
    def of(
        cls,
        *,
        batteries: int | str | None = None,
        relays: int | str | None = None,
        sinks: int | str | None = None,
        target: float | str | None = None,
        battery_j: float | str | None = None,
        at: Any = None,
        places: StrPath | None = None,
        column: Mapping[str, str] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        candidates: int | str | None = None,
        range_m: float | str | None = None,
        max_hops: int | str | None = None,
    ) -> Self:
        asked = dict(zip(_TAKES, (batteries, relays, sinks, target), strict=True))
        kinds = [kind for kind, value in asked.items() if value is not None]
        if len(kinds) > 1:
            raise InputError(
                f"{listed([f'--{kind}' for kind in kinds])} are separate questions. Ask one, "
                "--save its advice, and then ask the next."
            )
        kind = kinds[0] if kinds else "batteries"
        point = isinstance(at, tuple) and len(at) > 1 and all(isinstance(n, Real) for n in at)
        at = [at] if point or isinstance(at, str | int) else list(() if at is None else at)
        flags = {"battery_j": battery_j, "at": at or None, "places": places}
        flags |= {"candidates": candidates, "range_m": range_m}
        for name, value in flags.items():
            if value is not None and name not in _TAKES[kind]:
                others = listed([f"--{k}" for k in _TAKES if name in _TAKES[k]], last="or")
                raise InputError(f"{flag_of(name)} goes with {others}, not --{kind}.")
        if candidates is not None and (at or places is not None):
            raise InputError("--candidates generates places; leave it out with --at or --places.")
        if places is None and (column or decimal or encoding):
            raise InputError("--column, --decimal and --encoding say how to read --places FILE.")
        mains = kind == "relays" and str(battery_j).strip().casefold() in units.UNLIMITED
        return cls(
            kind,
            _count(kind, None if kind == "target" else asked[kind], 1, MOST_ADDITIONS),
            _positive("--target", target, "s"),
            math.inf if mains else _positive("--battery-j", battery_j, "J"),
            at,
            None if places is None else Path(places),
            ImportOptions(column=column or {}, decimal=decimal, encoding=encoding),
            _count("candidates", candidates, CANDIDATES, MOST_CANDIDATES),
            _positive("--range-m", range_m, "m"),
            max_hops,
        )


def _count(name: str, value: Any, default: int, most: int) -> int:
    return default if value is None else value_lists.whole(name, value, most, least=1)


def _positive(flag: str, value: float | str | None, unit: str) -> float | None:
    if value is None:
        return None
    number = units.parse(str(value), unit, flag)
    if not 0 < number <= _MOST:
        raise InputError(Quantity(unit, 1, most=_MOST, above_least=True).problem(flag, number))
    return number

"""The lists, ranges and numbers that people type for a study."""

import math
from collections.abc import Iterable
from typing import Any

from wsnplan.model import units
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted
from wsnplan.planners.planner import Option

MOST_CASES = 100_000
_SWITCH = {"yes": True, "true": True, "no": False, "false": False}


def flag(name: str, kind: type, unit: str = "") -> Option:
    """An option of a study's own, converted as a planner's is."""
    return Option(name, kind, None, False, "", unit, ())


def whole(name: str, given: Any, most: int, least: int = 0) -> int:
    option = flag(name, int)
    number: int = option.convert(given)
    if not least <= number <= most:
        raise InputError(f"{option.flag} is {given}; it must be from {least} to {most:,}.")
    return number


def convert(option: Option, given: Any) -> Any:
    """As the option would, but a switch may be yes or no, and a number none for its default."""
    word = given.strip().casefold() if isinstance(given, str) else None
    if given is None or (word == "none" and option.kind is not str):
        return None
    return option.convert(_SWITCH.get(word, given) if word and option.kind is bool else given)


def items(given: Any) -> list[Any]:
    """A list's items, or a text's between its commas, where KEY=VALUE stays with the one before."""
    if not isinstance(given, str):
        return list(given) if isinstance(given, Iterable) else [given]
    found: list[str] = []
    for part in map(str.strip, given.split(",")):
        if "=" in part and found:
            found[-1] += f",{part}"
        else:
            found.append(part)
    return found


def expand(option: Option, given: Any) -> list[Any]:
    """Each value of `5`, `5,8`, `5..8`, `100ms..200ms:20ms` or a Python list, once."""
    found = []
    for item in items(given):
        is_range = option.kind in (int, float) and isinstance(item, str) and ".." in item
        found += [convert(option, each) for each in (_range(option, item) if is_range else [item])]
    if not found:
        raise InputError(f"{option.flag} is an empty list; give it a value, or leave it out.")
    return list(dict.fromkeys(found))


def _range(option: Option, text: str) -> list[float]:
    ends, _, step = text.partition(":")
    parts = *ends.split("..", 1), step or "1"
    first, last, size = (units.parse(part, option.unit, option.flag) for part in parts)
    if not (step or (first.is_integer() and last.is_integer())):
        raise InputError(f"{option.flag} is {quoted(text)}; give the step too, as {text}:STEP.")
    if not (-math.inf < first <= last < math.inf and 0 < size < math.inf):
        raise InputError(
            f"{option.flag} is {quoted(text)}; a range must rise by a step above 0, as in 0..9 "
            "or 50..200:50."
        )
    if (steps := (last - first) / size) >= MOST_CASES:
        raise InputError(
            f"{option.flag} is {quoted(text)}, which is past the limit of {MOST_CASES:,} cases. "
            "Give it a longer step, as FIRST..LAST:STEP."
        )
    return [float(f"{first + k * size:.14g}") for k in range(math.floor(steps + 1e-9) + 1)]

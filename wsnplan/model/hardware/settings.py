"""A name followed by the figures to change, as in `cc2650,sleep=14uA`."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from wsnplan.model import units
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Quantity
from wsnplan.model.words import listed, nearest, quoted, suggestion

_Entry = TypeVar("_Entry")


def split(text: str) -> tuple[str, list[str]]:
    """The name, which is empty if the text starts with a figure, and the changes."""
    parts = [part.strip() for part in str(text).split(",")]
    return ("", parts) if "=" in parts[0] else (parts[0], parts[1:])


def folded(name: str) -> str:
    """Without case, spaces and hyphens, which people spell as they like."""
    return "".join(c for c in name.casefold().replace("₂", "2") if c.isalnum())


def lookup(name: str, table: Mapping[str, _Entry], what: str, remedy: str = "") -> _Entry:
    for key, entry in table.items():
        if folded(key) == folded(name):
            return entry
    advice = filter(None, [nearest(name, table), f"Choose from {listed(table, 60, 'or')}.", remedy])
    raise InputError(f"There is no {what} {quoted(name)}. {' '.join(advice)}")


def figures(changes: list[str], rules: Mapping[str, Quantity], flag: str) -> dict[str, float]:
    """The changes in SI units, each within its rule."""
    values = {}
    for change in changes:
        key, _, text = (part.strip() for part in change.partition("="))
        if (key := key.replace("-", "_")) not in rules:
            advice = suggestion(key, rules) if rules else "It has none to change."
            raise InputError(f"{flag} has no figure {quoted(key)}. {advice}")
        rule, what = rules[key], f"{flag} {key}"
        values[key] = value = units.parse(text, rule.unit, what)
        if rule.unit in ("A", "Ah") and value and text[-1].isdigit():  # 10 would be ten amperes
            ways = f"{text}m{rule.unit}" + f" or {text}uA" * (rule.unit == "A")
            raise InputError(f"{what} is {text}; give its unit, as in {ways}.")
        if rule.faults(np.array([value]))[0] or (rule.above_least and not value):
            raise InputError(rule.problem(what, value))
    return values

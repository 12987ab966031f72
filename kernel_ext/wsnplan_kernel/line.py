"""From the text of a magic, and the notebook's variables, to words and query parameters."""

import datetime
import os
import re
import shlex
from collections.abc import Iterable, Mapping, Set
from typing import Any

from wsnplan.model.errors import InputError
from wsnplan.model.words import nearest

_WORD = re.compile(r"""(?:[^\s'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+|\S""", re.DOTALL)
_VARIABLE = re.compile(r"([\w-]+=)?\$([^\W\d]\w*)")
_LOGIN = re.compile(r"(?i)\b(?:bolt|neo4j)[\w+]*://[^\s:@]*:.+@")


def split(line: str, variables: Mapping[str, Any]) -> list[str]:
    """As a shell splits it. A bare `$name` or `FIELD=$name` takes that variable, as one word."""
    words = []
    for written in _WORD.findall(line):
        if written.startswith("#"):
            break
        if written in "'\"\\":
            raise InputError(f"The line has a {written} that nothing closes. Close or remove it.")
        if _LOGIN.search(written):
            raise InputError(
                "The address holds a password, which would be saved with the notebook. Remove it; "
                "`%wsnplan connect ADDRESS` asks for it, or reads NEO4J_PASSWORD."
            )
        if found := _VARIABLE.fullmatch(written):
            words.append((found[1] or "") + _word(found[2], _variable(found[2], variables)))
        else:
            words.append("".join(shlex.split(written)))
    return words


def parameters(variables: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """These variables, as values that both engines take."""
    return {name: _value(name, _variable(name, variables)) for name in sorted(names)}


def _variable(name: str, variables: Mapping[str, Any]) -> Any:
    if name not in variables:
        advice = nearest(name, [known for known in variables if not known.startswith("_")])
        advice = advice or f"Set it first, as in {name} = 1."
        raise InputError(f"${name} needs a variable {name}, and the notebook has none. {advice}")
    return variables[name]


def _word(name: str, value: Any) -> str:
    from wsnplan.model.deployment import Deployment
    from wsnplan.report.deployments import Stored

    site = value.site if isinstance(value, Stored) else value
    if isinstance(site, Deployment) and site.version is not None:
        return f"{site.name}@{site.version}"
    plain = _value(name, value)
    if isinstance(plain, list | dict):
        raise InputError(f"${name} is a {type(value).__name__}; it must be one number or text.")
    return str(plain)


def _value(name: str, value: Any) -> Any:
    from wsnplan.model.plan import Plan

    if isinstance(value, Plan):
        return value.id
    if hasattr(value, "tolist"):  # NumPy's and pandas' arrays and scalars
        value = value.tolist()
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise InputError(f"${name} holds a whole number too large for 64 bits. Make it a float.")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        return value.astimezone(datetime.UTC).isoformat(timespec="milliseconds")[:-6] + "Z"
    if isinstance(value, datetime.date):  # the graph's times are ISO text, in UTC
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): _value(name, item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | Set):
        return [_value(name, item) for item in value]
    raise InputError(
        f"${name} holds a value of type {type(value).__name__}. "
        "Give a number, a text, a date or a stored plan, or a list of these."
    )

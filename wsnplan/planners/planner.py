"""What a planner is: a function from a deployment and one dataclass of options to a plan."""

import dataclasses
import typing
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Literal

from wsnplan.model import units
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Kind, Plan
from wsnplan.model.words import flag_of, quoted, suggestion


@dataclass(frozen=True)
class NoOptions:
    """The options of a planner that takes none."""


def option(default: Any = dataclasses.MISSING, *, help: str, unit: str = "") -> Any:
    """Declares a field of a planner's options, and so a flag of `wsnplan plan`.

    Parameters
    ----------
    default : optional
        Without one, the option is required.
    help : str
        One sentence, for `--help`.
    unit : str
        An SI unit, such as ``s``. People may then type ``200ms`` for 0.2.

    Returns
    -------
    dataclasses.Field
    """
    return dataclasses.field(default=default, metadata={"help": help, "unit": unit})


def check_ranges(options: Any, *rules: tuple[str, bool, str]) -> None:
    """Each rule is an option's name, whether its value is good, and what that must be."""
    for name, good, rule in rules:
        if not good:
            raise InputError(
                f"{flag_of(name)} is {getattr(options, name):.12g}; it must be {rule}."
            )


@dataclass(frozen=True)
class Option:
    """One option, described for whatever builds flags or controls. `kind` is a plain type."""

    name: str
    kind: type
    default: Any
    required: bool
    help: str
    unit: str
    choices: tuple[str, ...]

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    def convert(self, value: Any) -> Any:
        if self.kind is bool:
            if not isinstance(value, bool):
                raise InputError(f"{self.flag} is {quoted(value)}; it must be True or False.")
            return value
        if self.kind is str:
            if self.choices and value not in self.choices:
                advice = suggestion(str(value), self.choices)
                raise InputError(f"{self.flag} is {quoted(value)}. {advice}")
            return str(value)
        number = units.parse(str(value), self.unit, self.flag)
        if self.kind is int and not number.is_integer():
            raise InputError(f"{self.flag} is {value}; it must be a whole number.")
        return self.kind(number)


@dataclass(frozen=True)
class Planner:
    """A method of planning: how it solves, and how its plans are checked and shown.

    Parameters
    ----------
    summary : str
        One line for `--help`.
    solve : callable
        From a `Deployment` and the options to a `Plan`.
    options : type
        A dataclass of bool, int, float, str and Literal fields, each maybe None. See `option`.
    baselines : callable, optional
        The plans to compare one of its plans with, if not the two usual trees.
    routes_events : bool
        Whether it routes the deployment's events.
    kind : Kind or str, optional
        The kind of its plans: a new one, or a built-in one by name, such as ``"transfer"``. By
        default it is the plan's own, else ``"schedule"`` for a bare schedule, else ``"flows"``.
    kind_with : mapping of str to Kind
        The kind that its plans have instead when that option is given.
    check, present : callable, optional
        A check in addition to that of the kind, and a presenter in place of the kind's. A stored
        plan of a built-in kind opens without them where the planner is not installed.
    """

    summary: str
    solve: Callable[[Deployment, Any], Plan]
    options: type = NoOptions
    baselines: Callable[[Plan], dict[str, Plan]] | None = None
    routes_events: bool = False
    kind: Kind | str | None = None
    kind_with: Mapping[str, Kind] = dataclasses.field(default_factory=dict)
    check: Callable[[Plan], None] | None = None
    present: Callable[[Plan], Any] | None = None

    def __post_init__(self) -> None:
        # The plan itself records its kind, so that it keeps it in any planner that wraps this one.
        object.__setattr__(self, "solve", partial(self._recorded, self.solve))

    def _recorded(self, solve: Callable[..., Plan], site: Deployment, options: Any) -> Plan:
        plan = solve(site, options)
        given = {k: v for k, v in asdict(options or NoOptions()).items() if v is not None}
        kind = self.kind_name(given) or plan.kind
        return replace(plan, kind=kind, options={**plan.options, **given})

    def kind_name(self, options: Mapping[str, Any]) -> str | None:
        """The kind of the plans that it makes with some options.

        Parameters
        ----------
        options : mapping

        Returns
        -------
        str or None
            None if the planner names no kind.
        """
        kind = next((kind for key, kind in self.kind_with.items() if key in options), self.kind)
        return kind.name if isinstance(kind, Kind) else kind

    def describe_options(self) -> list[Option]:
        """Its options, for whatever builds flags or controls.

        Returns
        -------
        list of Option
        """
        hints = typing.get_type_hints(self.options)
        return [_describe(field, hints[field.name]) for field in dataclasses.fields(self.options)]

    def configure(self, name: str, values: Mapping[str, Any]) -> Any:
        """The options dataclass from what a user gave.

        Parameters
        ----------
        name : str
            The planner's name, for errors.
        values : mapping
            Numbers, or text with units. None means the default.

        Returns
        -------
        object
            An instance of `options`.

        Raises
        ------
        InputError
            If an option is unknown, missing or out of range.
        """
        known = {each.name: each for each in self.describe_options()}
        for key in values:
            if key not in known:
                remedy = suggestion(key, known) if known else "It takes none."
                raise InputError(f"The {name} planner has no option {quoted(key)}. {remedy}")
        given = {key: known[key].convert(v) for key, v in values.items() if v is not None}
        for each in known.values():
            if each.required and each.name not in given:
                raise InputError(f"The {name} planner needs {each.flag}: {each.help}")
        return self.options(**given)


def _describe(field: dataclasses.Field[Any], hint: Any) -> Option:
    if type(None) in typing.get_args(hint):
        [hint] = [each for each in typing.get_args(hint) if each is not type(None)]
    choices = typing.get_args(hint) if typing.get_origin(hint) is Literal else ()
    required = field.default is dataclasses.MISSING
    return Option(
        field.name,
        str if choices else hint,
        None if required else field.default,
        required,
        field.metadata.get("help", ""),
        field.metadata.get("unit", ""),
        choices,
    )

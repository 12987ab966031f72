"""Finds planners, and kinds of plan, by name."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import Any

from wsnplan.model.errors import InputError
from wsnplan.model.plan import PARTS, Kind, Plan
from wsnplan.model.words import listed, quoted, suggestion
from wsnplan.planners.plain_kinds import PLAIN_KINDS
from wsnplan.planners.planner import Planner

DEFAULT = "lifetime"
_GROUP = "wsnplan.planners"
_BUILT_IN = {
    "lifetime": "wsnplan.planners.lifetime:LIFETIME",
    "tree": "wsnplan.planners.tree:TREE",
    "tsch": "wsnplan.planners.tsch:TSCH",
    "etx": "wsnplan.planners.baselines:ETX",
    "min-hop": "wsnplan.planners.baselines:MIN_HOP",
    "aloha": "wsnplan.planners.aloha:ALOHA",
    "mcmp": "wsnplan.planners.mcmp:MCMP",
    "least-cost": "wsnplan.planners.frames:LEAST_COST",
    "lr-enr": "wsnplan.planners.frames:LR_ENR",
    "hr-enr": "wsnplan.planners.frames:HR_ENR",
    "dear": "wsnplan.planners.dear:DEAR",
    "odear": "wsnplan.planners.dear:ODEAR",
}


def _plug_ins() -> Any:
    from importlib.metadata import entry_points

    return entry_points(group=_GROUP)


def names() -> list[str]:
    """The planners there are.

    Returns
    -------
    list of str
        The built-in ones, and then those of installed packages.
    """
    return list(dict.fromkeys([*_BUILT_IN, *sorted(_plug_ins().names)]))


def is_known(name: str) -> bool:
    return name in _BUILT_IN or name in names()


def find(name: str) -> Planner:
    """The planner of that name.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    Planner

    Raises
    ------
    InputError
        If there is none, or its package cannot be loaded.
    """
    if not is_known(name):
        raise InputError(f"There is no planner {quoted(name)}. {suggestion(name, names())}")
    planner: Planner = resolve_name(_BUILT_IN[name]) if name in _BUILT_IN else _load(name)
    return planner


def _load(name: str) -> Any:
    point = _plug_ins()[name]
    try:
        planner = point.load()
        planner.describe_options()
    except Exception as error:
        raise InputError(
            f"The {name} planner cannot be loaded from {point.value} ({type(error).__name__}: "
            f"{error}). Mend or uninstall its package."
        ) from error
    return planner


def usable() -> Iterator[tuple[str, Planner]]:
    """Each planner in turn, but for broken plug-ins, which fail only those who ask for them."""
    for name in names():
        try:
            planner = find(name)
        except InputError:
            continue
        yield name, planner


def with_option(option: str) -> list[str]:
    """The planners that take it."""
    return [name for name, _ in usable() if option in option_names(name)]


def configure(name: str, values: Mapping[str, Any]) -> Any:
    """As `Planner.configure`, but an option of other planners is named as theirs."""
    planner = find(name)
    known = option_names(name)
    for key in (key for key in values if key not in known):
        if takers := with_option(key):
            none = "" if known else "It takes none. "
            raise InputError(
                f"The {name} planner has no option {quoted(key)}. {none}"
                f"That one goes with --planner {listed(takers, last='or')}."
            )
    return planner.configure(name, values)


def option_names(name: str) -> list[str]:
    return [each.name for each in find(name).describe_options()]


def options_for(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a plan's options that a planner takes. Any others are of a planner that it asked."""
    known = option_names(name)
    return {key: value for key, value in options.items() if key in known}


def is_plain(plan: Plan) -> bool:
    """Whether a plan is what `wsnplan.plan` makes when it is given only the deployment."""
    return plan.planner == DEFAULT and not plan.options


def plans_lifetime(name: str) -> bool:
    """Whether a planner's plans are for a lifetime, as far as it says beforehand."""
    planner = find(name)
    named = planner.kind_name({})
    return named is None or all(kind.for_lifetime for kind in _kinds(planner) if kind.name == named)


def kind_of(plan: Plan) -> Kind:
    """What a plan's `kind` names, with the check and the presenter that its planner adds."""
    planner = find(plan.planner) if is_known(plan.planner) else None
    name = plan.kind or (planner and planner.kind_name(plan.options)) or _implied_kind(plan)
    kind = next((each for each in _kinds(planner) if each.name == name), None)
    if kind is None:
        raise InputError(
            f"Plan {plan.id} is of the kind {quoted(name)}, which nothing installed can check. "
            f"Install the package that has the {plan.planner} planner, or plan again."
        )
    if planner and planner.check:
        kind = replace(kind, check=partial(_both, kind, planner))
    return replace(kind, present=planner.present) if planner and planner.present else kind


def makers(plan: Plan) -> Iterator[Planner]:
    """The plan's planner if it is installed, and then the one that its kind comes from."""
    if is_known(plan.planner):
        yield (own := find(plan.planner))
        if any(kind.name == plan.kind for kind in _kinds_of(own)):
            return
    if all(kind.name != plan.kind for kind in PLAIN_KINDS):
        yield from (p for _, p in usable() if any(kind.name == plan.kind for kind in _kinds_of(p)))


def _both(kind: Kind, planner: Planner, plan: Plan) -> None:
    kind.check(plan)
    if planner.check:
        planner.check(plan)


def _implied_kind(plan: Plan) -> str:
    if plan.stored_in and any(getattr(plan, part) for part in PARTS):
        return "unchecked-parts"
    return "schedule" if plan.schedule and not len(plan.predictions.node) else "flows"


def _kinds(first: Planner | None) -> Iterator[Kind]:
    """The plan's own planner comes first, so that the others are seldom imported."""
    yield from _kinds_of(first) if first else ()
    yield from PLAIN_KINDS
    for _, planner in usable():
        yield from _kinds_of(planner)


def _kinds_of(planner: Planner) -> list[Kind]:
    return [each for each in (planner.kind, *planner.kind_with.values()) if isinstance(each, Kind)]

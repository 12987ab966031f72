"""What every command shares: its flags, and the store that it works on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, TypeVar

import click

from wsnplan.commands.deferred_imports import defer_unused_numpy
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted

if TYPE_CHECKING:
    from wsnplan.project import Project

_Callback = TypeVar("_Callback", bound=Callable[..., Any])


@dataclass
class Invocation:
    store: Any = None
    json: bool = False
    debug: bool = False
    opened: "Project | None" = None
    # A notebook's values for the parameters of a query that no --param gives.
    variables: Callable[[Iterable[str]], dict[str, Any]] = lambda names: {}

    def close(self) -> None:
        if self.opened is not None:
            self.opened.close()
            self.opened = None


def project() -> "Project":
    """The project of the running command, opened on first use."""
    defer_unused_numpy()
    from wsnplan.project import open

    invocation: Invocation = click.get_current_context().obj
    if invocation.opened is None:
        invocation.opened = open(invocation.store)
    return invocation.opened


def together(*options: Callable[[Any], Any]) -> Callable[[_Callback], _Callback]:
    """One decorator for several flags, in the order that `--help` lists them."""
    return lambda callback: reduce(lambda inner, option: option(inner), options[::-1], callback)


def _remember(ctx: click.Context, parameter: click.Parameter, value: Any) -> None:
    if value:
        setattr(ctx.obj, parameter.name or "", value)


_common = partial(click.option, expose_value=False, callback=_remember)
common_options = together(
    _common(
        "--store",
        metavar="WHERE",
        help="A folder, a bolt:// address, or neo4j for the local server. "
        "[default: WSNPLAN_STORE, or .wsnplan]",
    ),
    _common("--json", is_flag=True, help="Print one JSON document and nothing else."),
    _common("--debug", is_flag=True, help="Show the traceback of an error."),
)
# For a study that runs many cases.
worker_options = together(
    click.option(
        "--jobs",
        type=int,
        metavar="N",
        help="Local processes. [default: one a core, if the work repays starting them]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster: tcp://HOST:8786."),
)
# The flags that settle how any table is read.
table_options = together(
    click.option(
        "--column",
        multiple=True,
        metavar="FIELD=HEADER",
        callback=lambda ctx, parameter, words: pairs(words, "FIELD=HEADER"),
        help="Read a field from a column.",
    ),
    click.option(
        "--decimal", metavar="MARK", help='The decimal mark, "." or ",", where it is unclear.'
    ),
    click.option("--encoding", metavar="NAME", help="The text encoding, where it is not Unicode."),
)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Only the flags that were used, so that defaults are stated in one place."""
    return {name: value for name, value in options.items() if value is not None}


def pairs(words: Iterable[str], form: str) -> dict[str, str]:
    """Words such as `energy_j=12kJ`, by their keys."""
    found: dict[str, str] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not key or not equals:
            raise InputError(f"{quoted(word)} must have the form {form}.")
        if key in found:
            raise InputError(f"{quoted(key)} is given twice; keep one.")
        found[key] = value
    return found


message_option = click.option("-m", "--message", help="Why, for the history.")
no_save_option = click.option(
    "--no-save", "--dry-run", "no_save", is_flag=True, help="Print the result, and store nothing."
)

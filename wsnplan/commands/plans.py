"""The commands that make plans."""

import re
import textwrap
from collections.abc import Collection
from typing import Any

import click

from wsnplan.commands.invocation import common_options, given, no_save_option, project

_PLAIN, _WORDS, _FLAGS = "wsnplan.no_planner_flags", "wsnplan.words", "wsnplan.planner_flags"


class PlannerCommand(click.Command):
    """Has a flag for each option of each planner, derived from the planners' own dataclasses."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        own = super().get_params(ctx)
        if ctx.meta.get(_PLAIN) and not ctx.resilient_parsing:
            return own
        at = next(index for index, each in enumerate(own) if each.name == "store")
        taken = {each.name for each in own}
        if _FLAGS not in ctx.meta:
            ctx.meta[_FLAGS] = _planner_flags(ctx.meta.get(_WORDS, ()))
        return [*own[:at], *(f for f in ctx.meta[_FLAGS] if f.name not in taken), *own[at:]]

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Each planner with its own flags, since one flag can mean something else to another."""
        from wsnplan.planners import registry

        planners = dict(registry.usable())
        with formatter.section("Planners"):
            formatter.write_dl([(name, planner.summary) for name, planner in planners.items()])
        told: dict[tuple[str, str], str] = {}
        for name, planner in planners.items():
            rows = [_help_row(option) for option in planner.describe_options()]
            if not rows:
                continue
            with formatter.section(f"With --planner {name}"):
                if own := [row for row in rows if told.setdefault(row, name) == name]:
                    formatter.write_dl(own)
                for other in dict.fromkeys(told[row] for row in rows if row not in own):
                    flags = ", ".join(row[0].split()[0] for row in rows if told[row] == other)
                    text, width = f"As for {other}: {flags}.", formatter.width - 2
                    for part in textwrap.wrap(text, width, break_on_hyphens=False):
                        formatter.write_text(part)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Importing every planner is slow, so that waits for a flag that is not the command's."""
        own = {flag for each in self.params for flag in each.opts}
        ctx.meta[_PLAIN] = all(word.split("=")[0] in own for word in args if word.startswith("-"))
        ctx.meta[_WORDS] = [part for word in args for part in re.split("[=,]", word)]
        return super().parse_args(ctx, args)


def _planner_flags(words: Collection[str]) -> list[click.Parameter]:
    """Where planners differ on whether a flag takes a value, one that the words name decides."""
    from wsnplan.planners import registry

    kinds: dict[str, type] = {}
    for _, planner in sorted(registry.usable(), key=lambda pair: pair[0] not in words):
        for option in planner.describe_options():
            kinds.setdefault(option.flag, option.kind)
    # The value stays text, for the planner to convert as it would a value from Python.
    return [
        click.Option([flag], is_flag=kind is bool, default=None, metavar="VALUE", hidden=True)
        for flag, kind in kinds.items()
    ]


def _help_row(option: Any) -> tuple[str, str]:
    if option.kind is bool:
        return option.flag, option.help
    value = "TIME" if option.unit == "s" else {int: "N", str: "NAME"}.get(option.kind, "NUMBER")
    if option.choices:
        value = "{" + "|".join(option.choices) + "}"
    default = f"{option.default:g}" if isinstance(option.default, float) else option.default
    note = " [required]" if option.required else "" if default is None else f" [default: {default}]"
    return f"{option.flag} {value}", option.help + note


@click.command(cls=PlannerCommand)
@click.argument("origin", metavar="SOURCE")  # some planners have a --source of their own
@click.option("--planner", metavar="NAME", help="[default: lifetime]")
@no_save_option
@click.option("--like", metavar="PLAN", help="Use this plan's planner, options and selection.")
@click.option(
    "--min-reliability", metavar="PART", help="Use only the links at least this reliable."
)
@click.option("--region", metavar="X,Y,X,Y", help="Only the nodes between two corners, in metres.")
@click.option("--near", metavar="NODE", help="Only the nodes within --hops of this one.")
@click.option("--hops", type=int, metavar="N", help="Goes with --near.")
@click.option("--without", multiple=True, metavar="NODE", help="Leave a node out. Repeatable.")
@click.option("--select", metavar="CYPHER", help="Only the nodes that this query returns.")
@common_options
def plan(origin: str, no_save: bool, like: str | None, **options: Any) -> Any:
    """Find the best routes, prove them, and store the plan.

    A data set or a file is stored first, under its own name.
    """
    options = given({**options, "without": options["without"] or None})
    if like is None:
        return project().plan(origin, save=not no_save, **options)
    if options:
        raise click.UsageError("--like brings its own planner, options and selection.")
    return project().repeat(like, origin, save=not no_save)


@click.command()
@click.argument("plan_id", metavar="PLAN")
@common_options
def adopt(plan_id: str) -> Any:
    """Make a plan the one in force, whatever is tried later.

    PLAN is the id of a plan, or a deployment for its newest. Exports, reports and the checks of a
    network in service then use it, and `replan` passes that on.
    """
    return project().adopt(plan_id)


@click.command()
@click.argument("name", metavar="[DATA-SET]", required=False)
@click.option("-o", "--out", metavar="FILE", help="The report. [default: DATA-SET.html]")
@common_options
def demo(name: str | None, out: str | None) -> Any:
    """Plan a bundled network, and write a report to open.

    olive-grove has present-day hardware and solar nodes. The default is vineyard, which has the
    ideal MAC of the papers.
    """
    return project().demo(out, **given({"name": name}))

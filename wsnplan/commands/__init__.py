"""One table of commands, for the terminal and for anything else that takes the same words.

A command returns its result and prints nothing. These modules import the rest of wsnplan only
when a command runs, which keeps `--help` instant.
"""

from collections.abc import Sequence
from typing import Any

import click

from wsnplan import __version__
from wsnplan.commands import (
    database,
    deployments,
    edits,
    history,
    plans,
    show,
    simulate,
)
from wsnplan.commands.decisions import advise, failures
from wsnplan.commands.experiments import compare, reproduce, sweep
from wsnplan.commands.invocation import Invocation, common_options
from wsnplan.commands.telemetry import guarantee, observe, replan
from wsnplan.commands.upkeep import calibrate, health, maintain

COMMANDS: dict[str, list[click.Command]] = {
    "Start here": [plans.demo],
    "Deployments": [
        deployments.import_,
        deployments.generate,
        deployments.export,
        deployments.radios,
    ],
    "Changes": [
        deployments.set_,
        edits.add_node,
        edits.remove_node,
        edits.add_link,
        edits.set_link,
        edits.remove_link,
        edits.charge,
    ],
    "History": [history.history, history.diff, history.revert, history.fork, history.delete],
    "Plans": [plans.plan, plans.adopt, show.show, show.route, show.report],
    "In service": [observe, health, calibrate, maintain, guarantee, replan],
    "Decisions": [failures, advise],
    "Studies": [compare, sweep, reproduce, simulate.simulate],
    "The graph": [show.query, history.backup, history.restore, database.db],
}


class _Root(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{c.name:<11}", c.get_short_help_str(66)) for c in commands])


@click.group(
    "wsnplan",
    cls=_Root,
    commands=[command for commands in COMMANDS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    invoke_without_command=True,
)
@click.version_option(__version__, message="wsnplan %(version)s")
@common_options
@click.pass_context
def root(ctx: click.Context) -> None:
    """Plan the routing of a battery-powered sensor network, and prove how long it lasts.

    A SOURCE is a stored deployment (orchard, orchard@3 or orchard@2026-03), else a bundled data
    set, else a file.
    """
    if ctx.invoked_subcommand is None:
        click.echo(ctx.get_help())


def run(words: Sequence[str], invocation: Invocation, group: click.Group = root) -> Any:
    """The result of a command, or None if the words only asked for help."""
    try:
        with group.make_context(group.name, list(words), obj=invocation) as ctx:
            return group.invoke(ctx)
    except click.exceptions.Exit:
        return None
    finally:
        invocation.close()

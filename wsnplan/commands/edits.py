"""The commands that change nodes, links and batteries. Each stores a new version."""

from typing import Any

import click

from wsnplan.commands.invocation import common_options, message_option, pairs, project

_VALUE = "FIELD=VALUE"
_both_ways = click.option("--both-ways", is_flag=True, help="The reverse link too.")


def _values(words: tuple[str, ...], **flags: Any) -> dict[str, Any]:
    return {**flags, **pairs(words, _VALUE)}


@click.command("add-node")
@click.argument("name")
@click.argument("node")
@click.argument("values", nargs=-1, metavar=f"[{_VALUE}]...")
@message_option
@common_options
def add_node(name: str, node: str, values: tuple[str, ...], **flags: Any) -> Any:
    """Add a node.

    With no energy_j it is on mains, and with no rate_bps it only relays.
    """
    return project().add_node(name, node, **_values(values, **flags))


@click.command("remove-node")
@click.argument("name")
@click.argument("nodes", nargs=-1, required=True, metavar="NODE...")
@message_option
@common_options
def remove_node(name: str, nodes: tuple[str, ...], message: str | None) -> Any:
    """Remove nodes and their links. Their history stays."""
    return project().remove_node(name, *nodes, message=message)


def _link_command(word: str, summary: str) -> click.Command:
    takes_values = word != "remove-link"

    def run(name: str, ends: tuple[str, str], values: tuple[str, ...] = (), **flags: Any) -> Any:
        return getattr(project(), word.replace("-", "_"))(name, *ends, **_values(values, **flags))

    callback = _both_ways(message_option(common_options(run)))
    if takes_values:
        callback = click.argument("values", nargs=-1, metavar=f"[{_VALUE}]...")(callback)
    callback = click.argument("ends", nargs=2, metavar="FROM TO")(callback)
    return click.command(word, help=summary)(click.argument("name")(callback))


add_link = _link_command("add-link", "Add a link, by default a perfect one.")
set_link = _link_command("set-link", "Change a link.")
remove_link = _link_command("remove-link", "Remove a link. Its history stays.")


@click.command()
@click.argument("plan")
@message_option
@common_options
def charge(plan: str, message: str | None) -> Any:
    """Take a transfer's energy from the batteries, as a new version.

    PLAN is the id of a dear or odear plan, or a deployment, for its newest plan. It must have been
    made for the newest version, so it can be charged only once.
    """
    return project().charge(plan, message=message)

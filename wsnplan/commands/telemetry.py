"""The commands for a network in service: observe, check the guarantee, plan again."""

from typing import Any

import click

from wsnplan.commands.invocation import (
    common_options,
    given,
    message_option,
    no_save_option,
    pairs,
    project,
    table_options,
    together,
)

_READING = {
    "--max-gap-s": (
        "TIME",
        "A longer silence is missing data; inf for a packet log. [default: 1.5 intervals]",
    ),
    "--counts": (
        "{each|total|rows}",
        "A count is since the row before, or a running total; or each row is one packet.",
    ),
    "--time-zone": ("ZONE", "Of times that name none: Europe/Paris, or +02:00. [default: UTC]"),
    "--time-format": ("FORMAT", "Where it is unclear: dmy, mdy, ymd, excel, or a unit such as ms."),
}

_SIGNAL = {
    "--perfect-lqi": ("LQI", "The LQI that loses nothing. [default: 255]"),
    "--sensitivity-dbm": ("DBM", "The RSSI at which half arrive. [default: -94; LoRa -131]"),
    "--snr-floor-db": ("DB", "The SNR at which half arrive. [default: 2; LoRa -17.5]"),
}
unit_option = click.option(
    "--unit",
    multiple=True,
    metavar="FIELD=UNIT",
    callback=lambda ctx, parameter, words: pairs(words, "FIELD=UNIT"),
    help="A column's unit: energy_j=mAh, energy_j=%, reliability=%.",
)


def _flags(table: dict[str, tuple[str, str]]) -> list[Any]:
    return [click.option(flag, metavar=value, help=text) for flag, (value, text) in table.items()]


signal_options = together(*_flags(_SIGNAL))  # how LQI, RSSI and SNR become a reliability
telemetry_options = together(table_options, *_flags(_READING))  # how a table of telemetry is read


@click.command()
@click.argument("name")
@click.argument("file")
@click.option("--half-life-s", metavar="TIME", help="Reports this old count half: 7d.")
@click.option("--battery-j", metavar="J", help="A full battery, where FILE gives percentages.")
@click.option("--battery", metavar="CELL", help="The battery by name, where FILE gives volts.")
@telemetry_options
@unit_option
@signal_options
@no_save_option
@message_option
@common_options
def observe(name: str, file: str, no_save: bool, **options: Any) -> Any:
    """Learn rates, energies and links from telemetry.

    FILE is a table of time, node, and bits, packets or a rate, and battery; or of time, source,
    target, and delivery or delay. It may be a k7 trace, LoRaWAN uplinks, Home Assistant's history,
    InfluxDB's CSV or a Contiki-NG log, and - is standard input. Rows that were read before change
    nothing.
    """
    return project().observe(name, file, save=not no_save, **given(options))


@click.command()
@click.argument("name")
@common_options
def guarantee(name: str) -> Any:
    """Check how much a plan can lose at the newest rates.

    NAME is a deployment, for its newest plan, or the id of a plan.
    """
    return project().guarantee(name)


@click.command()
@click.argument("name")
@click.option("--if-loss", metavar="PART", help="Only if the old routes lose more than this: 5%.")
@no_save_option
@common_options
def replan(name: str, if_loss: str | None, no_save: bool) -> Any:
    """Plan again as before, and show what changes.

    NAME is a deployment, for its newest plan, or the id of a plan.
    """
    return project().replan(name, if_loss=if_loss, save=not no_save)

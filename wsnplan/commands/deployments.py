"""The commands that bring deployments in, change them and hand them back."""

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
)
from wsnplan.commands.telemetry import signal_options, unit_option
from wsnplan.model.words import flag_of

_radio = click.option(
    "--radio",
    metavar="PROFILE",
    help="A profile, or currents: see `wsnplan radios`. [default: mica]",
)
_mac = click.option(
    "--mac",
    metavar="MAC",
    help="ideal, orchestra, minimal, lpl, sleepy or always-on. [default: the radio's usual one]",
)
_cell = click.option(
    "--battery", metavar="CELL", help="A cell or pack by name: 2xAA-alkaline, AA-lisocl2, CR2032."
)
_every = click.option(
    "--every", metavar="TIME", help="How often a node reports, where that is not stated: 15min."
)
_payload = click.option("--payload", metavar="SIZE", help="The size of a report. [default: 37B]")
_battery = click.option(
    "--battery-j", metavar="J", help="The battery where none is stated: 23760, or 2200mAh@3V."
)
_rate = click.option(
    "--rate-bps", metavar="RATE", help="The data rate where none is stated: 10, or 2kb/s."
)
_range = click.option("--range-m", metavar="METRES", help="Link every pair within this distance.")


@click.command("import")
@click.argument("file")
@click.option("--links", metavar="FILE", help="The links, when FILE has only the nodes.")
@click.option("--name", help="The deployment's name. [default: the file's]")
@click.option("--sink", multiple=True, metavar="ID", help="A node that collects data. Repeatable.")
@no_save_option
@_radio
@_mac
@click.option(
    "--duty-cycle", metavar="PART", help="The time that a radio listens idly: 0.01, or 1%."
)
@_range
@click.option(
    "--path-loss",
    metavar="EXPONENT",
    help="Links fade with distance, to half at --range-m. [default with shadowing: 3]",
)
@click.option(
    "--shadowing-db", metavar="DB", help="The spread of that fading. [default with path loss: 4]"
)
@_cell
@_battery
@_every
@_payload
@_rate
@click.option("--symmetric", is_flag=True, help="A link listed one way works both ways.")
@table_options
@unit_option
@click.option(
    "--coordinates", metavar="degrees|metres", help="What positions are in, where it is unclear."
)
@signal_options
@click.option("--battery-routers", is_flag=True, help="A mesh's routers are not on mains.")
@message_option
@common_options
def import_(file: str, no_save: bool, **options: Any) -> Any:
    """Store a table, trace, simulation or map as a new version.

    FILE is told by its content, plain or in gzip. It prints what it read, assumed, merged and
    skipped.

    \b
    Tables    CSV, TSV, XLSX, ODS, XLS, or any list of records in JSON
    Surveys   GeoJSON, KML, KMZ, GPX, Shapefile, GeoPackage
    Meshes    Zigbee2MQTT, ZHA, Thread, Z-Wave JS UI, Meshtastic, NetJSON
    Research  k7 traces, Cooja, TSCH-Sim, GraphML, node-link JSON, wsnplan/1
    """
    return project().import_(file, save=not no_save, **options)


@click.command()
@click.argument("source")
@click.argument("out")
@click.option(
    "--table",
    metavar="nodes|links|routes|cells",
    help="One table, for CSV or XLSX. [default for CSV: the one in OUT's name, or nodes]",
)
@click.option(
    "--format",
    "format_",
    metavar="contiki-ng|tsch-sim",
    help="Write a TSCH schedule as the folder OUT: firmware to build, or a simulation to run.",
)
@common_options
def export(source: str, out: str, table: str | None, format_: str | None) -> Any:
    """Write a deployment, or its routing table, to a file.

    The ending of OUT names the format: .json (wsnplan/1), .csv, .tsv, .xlsx, .geojson, .kml, .kmz,
    .graphml, or .dat (Cooja's link list). Tables and maps of a planned SOURCE have each node's
    lifetime, and maps have the routes. SOURCE may also be the id of a plan.
    """
    return project().export(source, out, table=table, format=format_)


@click.command()
@common_options
def radios() -> Any:
    """List the radio profiles, with their sources."""
    return project().radios()


@click.command("set")
@click.argument("name")
@click.argument("node")
@click.argument("values", nargs=-1, required=True, metavar="FIELD=VALUE...")
@message_option
@common_options
def set_(name: str, node: str, values: tuple[str, ...], message: str | None) -> Any:
    """Change a node, as a new version.

    \b
    wsnplan set orchard 12 energy_j=2200mAh@3V rate_bps=20
    wsnplan set orchard 7 energy_j=mains role=leaf
    wsnplan set orchard 9 battery=CR2032 energy_j=80% every=15min payload=20B
    wsnplan set orchard 3 radio=nrf52840 mac=sleepy solar=2W@1.5h label=pump
    """
    return project().set(name, node, **{"message": message, **pairs(values, "FIELD=VALUE")})


@click.command()
@click.argument("shape", metavar="{field|grid|ring}")
@click.option("--nodes", type=int, help="How many, sinks included. [default: 49]")
@click.option("--seed", type=int, help="The same seed gives the same network. [default: 0]")
@click.option("--sinks", type=int, help="How many, spread evenly. [default: 1]")
@click.option("--spacing-m", metavar="METRES", help="Between neighbours. [default: 25]")
@_range
@click.option("--lossy", is_flag=True, help="Links get worse with distance.")
@click.option(
    "--battery-spread", metavar="PART", help="Batteries differ by up to this: 0.5, or 50%."
)
@click.option("--power-control", is_flag=True, help="Any pair is a link, at a cost by distance.")
@_radio
@_mac
@_cell
@_battery
@_every
@_payload
@_rate
@click.option("--name", help="The deployment's name. [default: SHAPE-NODES]")
@click.option("-o", "--out", metavar="FILE", help="Write it to a file instead of the store.")
@common_options
def generate(shape: str, **options: Any) -> Any:
    """Make a seeded random field, a grid or a ring."""
    from wsnplan.model.units import parse

    options = given(options)
    units = {
        "spacing_m": "m",
        "range_m": "m",
        "battery_spread": "",
        "battery_j": "J",
        "rate_bps": "b/s",
    }
    for name in units.keys() & options.keys():
        options[name] = parse(options[name], units[name], flag_of(name))
    return project().generate(shape, **options)

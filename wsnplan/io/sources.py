"""Deployments from files and bundled data sets, and back to files. No store is involved."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsnplan import bundled
from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Plan
from wsnplan.model.words import listed

if TYPE_CHECKING:  # every command imports this module, and few of them read or write a file
    from wsnplan.io.draft import Imported

Amount = float | str  # a number in SI units, or text with its unit
StrPath = str | os.PathLike[str]
Source = StrPath | Deployment


class InputWarning(UserWarning):
    """Something that a reader assumed or skipped, and that can change a plan."""


def read(
    path: StrPath,
    *,
    name: str | None = None,
    links: StrPath | None = None,
    sink: str | Sequence[str] | None = None,
    radio: str | None = None,
    mac: str | None = None,
    battery: str | None = None,
    every: Amount | None = None,
    payload: Amount | None = None,
    battery_j: Amount | None = None,
    rate_bps: Amount | None = None,
    duty_cycle: Amount | None = None,
    range_m: Amount | None = None,
    path_loss: Amount | None = None,
    shadowing_db: Amount | None = None,
    symmetric: bool | None = None,
    column: Mapping[str, str] | None = None,
    unit: Mapping[str, str] | None = None,
    coordinates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    perfect_lqi: Amount | None = None,
    sensitivity_dbm: Amount | None = None,
    snr_floor_db: Amount | None = None,
    battery_routers: bool | None = None,
) -> Deployment:
    """A deployment from a file of any supported format, which is told by its content.

    A quantity may be a number in SI units, or text with a unit, such as ``"15min"``.

    Parameters
    ----------
    path : str or path
        The file, or the name of a bundled data set.
    name : str, optional
        The deployment's name; by default the file's.
    links : str or path, optional
        A file of links, where `path` has only the nodes.
    sink : str or sequence of str, optional
        The nodes that collect the data, where the file marks none.
    radio : str, optional
        A profile such as ``"cc2650"``, or currents. By default the file's own, that of its
        protocol, or ``"mica"``.
    mac : {"ideal", "orchestra", "minimal", "lpl", "sleepy", "always-on"}, optional
        By default the radio's usual one.
    battery : str, optional
        A cell or pack, such as ``"2xAA-alkaline"`` or ``"CR2032"``.
    every, payload : float or str, optional
        How often a node that states no traffic reports, and how much: ``"15min"``, ``"37B"``.
    battery_j, rate_bps : float or str, optional
        A full battery and a data rate, for nodes that state none: ``"2200mAh@3V"``, ``10``.
    duty_cycle : float or str, optional
        The part of the time that a radio listens idly, in place of a MAC.
    range_m : float or str, optional
        Links every pair of nodes within this distance.
    path_loss, shadowing_db : float, optional
        Links fade with distance, to half at `range_m`.
    symmetric : bool, optional
        Whether a link that is listed one way works both ways.
    column, unit : mapping of str to str, optional
        By field, the header of its column ("" ignores it), and that column's unit.
    coordinates : {"degrees", "metres"}, optional
        What positions are in, where that is unclear.
    decimal, encoding : str, optional
        The decimal mark and the text encoding, where they are unclear.
    perfect_lqi, sensitivity_dbm, snr_floor_db : float, optional
        The LQI that loses nothing, and the RSSI and the SNR at which half the packets arrive.
    battery_routers : bool, optional
        Whether the routers of a Zigbee, Thread or Z-Wave mesh are on batteries.

    Returns
    -------
    Deployment
        Its `assumptions` say what was filled in, and its `warnings` what every plan repeats.

    Raises
    ------
    InputError
        If the file cannot be read, or is unclear. The message gives the place and the remedy.

    Warns
    -----
    UserWarning
        For each of the deployment's `warnings`.

    Examples
    --------
    >>> import wsnplan
    >>> wsnplan.read("five-node", name="mine")
    <Deployment mine: 6 nodes, 30 links>
    """
    options = given(read, locals())
    return announced(read_with_report(path, **options).site)


def given(function: Any, arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """Of a function's `locals()`, its keywords that were used, so that defaults live once."""
    names = (name for name in function.__kwdefaults__ if name not in others)
    return {name: arguments[name] for name in names if arguments[name] is not None}


def announced(site: Deployment) -> Deployment:
    """Raises a deployment's warnings at the line that called the public function."""
    for sentence in site.warnings:
        warnings.warn(sentence, InputWarning, stacklevel=3)
    return site


def read_with_report(path: StrPath, **options: Any) -> "Imported":
    from wsnplan.io import reading
    from wsnplan.io.options import ImportOptions

    if isinstance(path, str) and not Path(path).is_file():
        path = bundled.datasets().get(path, path)
    progress.tell(f"Reading {Path(path).name}")
    return reading.read(path, ImportOptions(**options))


def write(
    item: Deployment | Plan, path: StrPath, *, table: str | None = None, format: str | None = None
) -> None:
    """Writes a deployment, or a plan with its deployment, to a file.

    Parameters
    ----------
    item : Deployment or Plan
        A plan adds its routes and each node's lifetime, where the format has a place for them.
    path : str or path
        Its ending names the format: .json (``wsnplan/1``), .csv, .tsv, .xlsx, .geojson, .kml,
        .kmz, .graphml or .dat (Cooja's link list). A further .gz compresses it.
    table : {"nodes", "links", "routes", "cells"}, optional
        The one table for a .csv, .tsv or .xlsx file. For the first two it is by default the one
        in the file's name, or else the nodes.
    format : {"contiki-ng", "tsch-sim"}, optional
        Writes a `tsch` plan as a folder to build or to run.

    Raises
    ------
    InputError
        If no format has that ending, or the file cannot be written. What was there is then kept.
    """
    from wsnplan.io import writing

    plan, site = (item, item.site) if isinstance(item, Plan) else (None, item)
    if format is None:
        writing.write(site, path, table, plan)
    else:
        writing.write_folder(plan, path, writing.folder_format(format, table))


def renamed(site: Deployment, name: str | None = None, **others: Any) -> Deployment:
    """A deployment made in Python, as it is before any store has numbered it."""
    if others:
        raise InputError(f"{listed(list(others))} can be given with a file, not with a Deployment.")
    return replace(site, name=name or site.name, version=None)


def exists(path: StrPath) -> bool:
    return os.path.exists(os.path.expanduser(path))  # noqa: PTH110, PTH111  (pathlib raises on odd names)

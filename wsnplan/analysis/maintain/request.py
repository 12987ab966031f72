"""The options of `maintain`, as people type them."""

import math
import re
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path

from wsnplan.io import table_files
from wsnplan.model import units
from wsnplan.model.errors import InputError
from wsnplan.model.telemetry import EARLIEST_DATE_S, moment
from wsnplan.model.words import quoted

USUAL_YEARS, MOST_YEARS = 5, 100


def horizon_s(years: float | str) -> float:
    """A number of years, or a time with its unit."""
    try:
        seconds = float(years) * units.YEAR_S
    except (TypeError, ValueError):
        seconds = units.parse(str(years), "s", "--years")
    if not 0 < seconds <= MOST_YEARS * units.YEAR_S:
        raise InputError(f"--years is {years}; it must be above 0 and at most {MOST_YEARS}.")
    return seconds


def margin(given: float | str) -> tuple[float, float]:
    """The part of a fresh battery to keep, and the time to keep in hand. One of them is 0."""
    is_time = isinstance(given, str) and re.search(r"[a-z]\s*$", given, re.IGNORECASE)
    try:
        size = units.parse(given, "s" if is_time else "", "--margin")
    except InputError:
        size = math.nan
    if not 0 <= size < (math.inf if is_time else 1):
        raise InputError(
            f"--margin is {quoted(given)}; it must be a part of a battery below 100%, such as 20% "
            "or 0.2, or a time, such as 30d."
        )
    return (0, size) if is_time else (size, 0)


def start(given: date | str | None, read_s: float) -> tuple[datetime, float]:
    """When the count starts, and how long that is after the batteries were as the site says.

    `read_s` is the time of the newest telemetry, or NaN.
    """
    read = datetime.fromtimestamp(read_s, UTC) if read_s >= EARLIEST_DATE_S else None
    if given is None:
        return read or datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0), 0
    try:
        day = datetime.fromisoformat(str(given).strip()).date()
    except ValueError:
        day = date.min
    if not 1970 <= day.year <= 9000:
        raise InputError(f"--start is {quoted(given)}; it must be a date, such as 2026-04-01.")
    begin = datetime(day.year, day.month, day.day, tzinfo=UTC)
    if read is None:
        return begin, 0
    if day < read.date():
        raise InputError(
            f"--start is {day}, but the batteries are known as of {moment(read_s)}. Give that day "
            "or a later one."
        )
    return max(begin, read), max((begin - read).total_seconds(), 0)


def out_path(name: str | PathLike[str]) -> Path:
    return table_files.out_path(name, ".ics")

"""A column of dates and times, however it is spelt, as seconds of Unix time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, timedelta, timezone, tzinfo
from typing import NoReturn
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil.parser import parserinfo

from wsnplan.io.parsing.packed_cells import arrow
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices
from wsnplan.model.telemetry import EARLIEST_DATE_S
from wsnplan.model.units import DAY_S, SPELLINGS
from wsnplan.model.words import nearest, quoted, suggestion

ORDERS = ("dmy", "mdy", "ymd")
UNITS = {name: size for name, size in SPELLINGS["s"].items() if name != "y"} | {"ns": 1e-9}
FORMATS = (*ORDERS, "excel", *UNITS)

_EXCEL_1970 = 25_569  # the serial number of the first day of Unix time
_EXCEL_YEARS = (32_874, 73_051)  # 1990 to 2100
_LATEST_S = 7e9  # in 2191
_ENGLISH = parserinfo()
_EXAMPLE = "Write it as 2024-03-31 14:05:00, or as Unix time."
# Only the abbreviations that have one meaning: CST, IST and BST have several.
_HOURS_EAST = {
    **dict.fromkeys(["Z", "UT", "UTC", "GMT", "WET"], 0),
    **{"WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9},
    **{"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_COMPACT_DATE = r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_PARTS = (
    r"(?is)^(?P<day>.*?)(?:(?:^|T|[\s,_:]+)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+)?))?[\s\pZ]*(?:(?P<half>[ap])\.?m\b\.?)?"
    r"\s*(?P<zone>.*))?$"
)


@dataclass
class Clock:
    """Reads one column. `place` words where a row is, and `assumed` collects what was guessed."""

    place: Callable[[int], str]
    time_zone: str | None = None
    time_format: str | None = None
    assumed: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.time_format not in (None, *FORMATS):
            advice = suggestion(str(self.time_format), FORMATS)
            raise InputError(f"--time-format is {quoted(self.time_format)}. {advice}")
        if self.time_zone is not None and zone(self.time_zone) is None:
            advice = nearest(self.time_zone, sorted(available_timezones()))
            raise InputError(
                f"--time-zone is {quoted(self.time_zone)}; it must be a name such as Europe/Paris, "
                f"or an offset such as +02:00. {advice}".strip()
            )

    def from_numbers(self, numbers: Floats, series: Indices, *, says_date: bool) -> Floats:
        """Unix time in any unit, a spreadsheet's serial days, or the time since some start."""
        unit = self.time_format if self.time_format not in ORDERS else None
        unit = unit or self._likely_unit(numbers, says_date)
        with np.errstate(over="ignore"):
            seconds = (numbers - _EXCEL_1970) * DAY_S if unit == "excel" else numbers * UNITS[unit]
        for row in np.flatnonzero(~((seconds >= 0) & (seconds < _LATEST_S)))[:1]:
            raise InputError(
                f"{self.place(row)}: {numbers[row]:.15g} is no time in the format {unit}. "
                "Correct it, or name the column's unit with --time-format."
            )
        if unit == "excel":  # a serial number is seldom written finely enough to tell milliseconds
            return self._in_own_zone(seconds.round(), series)
        if np.median(seconds) < EARLIEST_DATE_S:
            self.assumed.append(
                f"Times: in {unit}, from a start that later files share (see --time-format)."
            )
        return seconds.round(3)

    def from_texts(self, cells: Sequence[str], series: Indices) -> Floats:
        """`series` says whose report each row is, to settle the hour that autumn repeats."""
        if (exact := _iso_8601(cells, "UTC")) is not None:
            return exact
        if (local := _iso_8601(cells, None)) is not None:
            return self._in_own_zone(local, series).round(3)
        hours, past_s = _split_at_the_hour(arrow(cells))
        texts = hours.dictionary_encode()
        codes = texts.indices.to_numpy()

        def refuse(text: int, problem: str) -> NoReturn:
            row = int(np.argmax(codes == text))
            raise InputError(f"{self.place(row)}: the time {quoted(cells[row])} {problem}")

        parts = pc.extract_regex(_regular(texts.dictionary), _PARTS)
        wall = self._midnights(parts.field("day"), refuse) + _time_of_day(parts, refuse)
        seconds: Floats = wall[codes] + past_s
        zones = parts.field("zone").dictionary_encode()
        for number, name in enumerate(zones.dictionary.to_pylist()):
            here = zones.indices.to_numpy() == number
            rows = here[codes]
            if (stated := zone(name)) is not None:
                seconds[rows] = _unix(seconds[rows], stated, series[rows])
            elif not name or (self.time_zone and name.isalpha()):
                seconds[rows] = self._in_own_zone(seconds[rows], series[rows])
            else:
                problem = f"ends in {quoted(name)}, which is no one time zone."
                refuse(int(here.argmax()), f"{problem} Name the zone with --time-zone.")
        return seconds.round(3)

    def _likely_unit(self, numbers: Floats, says_date: bool) -> str:
        middle = float(np.median(numbers))
        if _EXCEL_YEARS[0] <= numbers.min() and numbers.max() < _EXCEL_YEARS[1]:
            if not says_date and (np.ptp(numbers) > 3660 or not (numbers % 1).any()):
                raise InputError(
                    f"{self.place(0)}: the time {numbers[0]:.15g} could be a spreadsheet's date or "
                    "a number of seconds. Say which with --time-format excel or --time-format s."
                )
            self.assumed.append("Times: a spreadsheet's serial days (see --time-format).")
            return "excel"
        return next((u for u in ("ns", "us", "ms") if middle * UNITS[u] >= EARLIEST_DATE_S), "s")

    def _in_own_zone(self, wall: Floats, series: Indices) -> Floats:
        if self.time_zone is None:
            self.assumed.append("Times: UTC where no zone is written (see --time-zone).")
        return _unix(wall, zone(self.time_zone or "UTC") or UTC, series)

    def _midnights(self, days: pa.Array, refuse: Callable[[int, str], NoReturn]) -> Floats:
        coded = days.dictionary_encode()
        codes, texts = coded.indices.to_numpy(), coded.dictionary.to_pylist()
        readings = [_readings(text, self.time_format) for text in texts]
        orders = {self.time_format} if self.time_format in ORDERS else set(ORDERS)
        for number, found in enumerate(readings):
            if not orders & found.keys():
                problem = "is not in the order of the others." if found else "has no valid date."
                refuse(int(np.argmax(codes == number)), f"{problem} {_EXAMPLE}")
            orders &= found.keys()
        for number, found in enumerate(readings):
            if len(dates := sorted({found[order] for order in ORDERS if order in orders})) > 1:
                either = " or ".join(f"{each.day} {each:%B %Y}" for each in dates)
                flags = " or ".join(f"--time-format {order}" for order in sorted(map(str, orders)))
                refuse(int(np.argmax(codes == number)), f"could be {either}. Say so with {flags}.")
        order = str(orders.pop())
        since_1970 = [(found[order] - date(1970, 1, 1)).days * DAY_S for found in readings]
        midnights: Floats = np.array(since_1970)[codes]
        return midnights


def is_number(cell: str) -> bool:
    """Whether a time is a count of something. 20240331 and 20240331140500 are dates."""
    if re.fullmatch(rf"{_COMPACT_DATE}(\d{{4}}|\d{{6}})?", cell):
        return False
    if re.match(r"\d{1,4}\.\d\d?\.\d", cell):
        return False
    return re.fullmatch(r"'?[-+−]?\d[\d.,'’\s]*([eE][-+]?\d+)?", cell) is not None


def zone(name: str) -> tzinfo | None:
    """`Europe/Paris`, `CEST`, `+02:00` or `UTC-5`."""
    name = name.strip("()[] ")
    if name.upper() in _HOURS_EAST:
        return timezone(timedelta(hours=_HOURS_EAST[name.upper()]))
    if offset := re.match(r"(?:UTC|GMT)?\s*([-+−])([01]?\d):?([0-5]\d)?(?![\d:])", name, re.I):
        east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(east if offset[1] == "+" else -east)
    try:
        return ZoneInfo(name) if "/" in name else None
    except (KeyError, ValueError, OSError):
        return None


def _iso_8601(cells: Sequence[str], in_zone: str | None) -> Floats | None:
    """Many times faster than the general way, where all have an offset or none has."""
    try:
        for some in (cells[:1], cells):  # failing on a whole column is slow
            times = arrow(some).cast(pa.timestamp("us", in_zone))
    except pa.ArrowInvalid:
        return None
    seconds: Floats = (times.cast(pa.int64()).to_numpy() / 1e6).round(3)
    return seconds if 0 <= seconds.min() <= seconds.max() < _LATEST_S else None


def _split_at_the_hour(cells: pa.Array) -> tuple[pa.Array, Floats | int]:
    """Each time at its full hour, and the seconds since. Few of either differ, in a long log."""
    usual = r"^[^:]*[ T]([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d([.,]\d+)?)?($|[^\d:.,])"
    if not pc.all(pc.match_substring_regex(cells, usual)).as_py():
        return cells, 0
    halves = pc.split_pattern(cells, ":", max_splits=1)
    rests = pc.list_element(halves, 1).dictionary_encode()
    parts = pc.extract_regex(
        rests.dictionary, r"(?s)(?P<minute>..):?(?P<second>[\d.,]*)(?P<end>.*)"
    )
    past_s = 60 * _number(parts, "minute") + _number(parts, "second")
    ends = parts.field("end").take(rests.indices)
    return pc.binary_join_element_wise(pc.list_element(halves, 0), ends, ":00"), past_s[
        rests.indices
    ]


def _number(parts: pa.Array, name: str) -> Floats:
    digits = pc.binary_join_element_wise("0", parts.field(name), "")
    return np.array(pc.replace_substring(digits, ",", ".").cast(pa.float64()))


def _regular(texts: pa.Array) -> pa.Array:
    """Gives 20240331T140500 and 14.05.00 the usual marks, and moves a last year to its date."""
    for pattern, usual in (
        (r"^'", ""),
        (rf"^{_COMPACT_DATE}[T_ -]?(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6"),
        (rf"^{_COMPACT_DATE}[T_ -]?(\d\d)(\d\d)", r"\1-\2-\3 \4:\5"),
        (rf"^{_COMPACT_DATE}\b", r"\1-\2-\3"),
        (r"(\d{4}\s\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
        (r"(\s\d\d?:\d\d.*)(\s\d{4})$", r"\2\1"),
    ):
        texts = pc.replace_substring_regex(texts, pattern, usual)
    return texts


def _readings(text: str, asked: str | None) -> dict[str, date]:
    """The date that a text is in each order in which it is one."""
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", text))
    words = [word for word in words if _ENGLISH.weekday(word) is None and word not in ("at", "of")]
    named = [place for place, word in enumerate(words) if not word.isdecimal()]
    if len(words) != 3 or len(named) > 1:
        return {}
    if len(words[0]) == 4:
        layouts = dict.fromkeys(ORDERS, "ymd")
    elif named:
        layouts = dict.fromkeys(ORDERS, "mdy" if named == [0] else "dmy")
    elif asked in ORDERS:
        layouts = {str(asked): str(asked)}
    else:  # no country writes the month first with points
        layouts = {"dmy": "dmy"} if "." in text else {"dmy": "dmy", "mdy": "mdy"}
    found = {}
    for order, layout in layouts.items():
        year, month, day = (words[layout.index(part)] for part in "ymd")
        try:
            years = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
            if 1970 <= years < 2190:
                found[order] = date(years, _ENGLISH.month(month) or int(month), int(day))
        except (ValueError, OverflowError):
            continue
    return found


def _time_of_day(parts: pa.Array, refuse: Callable[[int, str], NoReturn]) -> Floats:
    hour, minute, second = (_number(parts, name) for name in ("hour", "minute", "second"))
    half = pc.utf8_lower(parts.field("half"))
    am, pm = (np.array(pc.equal(half, letter)) for letter in "ap")
    wrong = (hour * 60 + minute > np.where(am, 779, 1440)) | (minute > 59) | (second >= 61)
    for text in np.flatnonzero(wrong)[:1]:
        refuse(text, f"has no valid time of day. {_EXAMPLE}")
    hour = np.where(am | pm, hour % 12 + 12 * pm, hour)
    return hour * 3600 + minute * 60 + second


def _unix(wall: Floats, where: tzinfo, series: Indices) -> Floats:
    """Wall-clock times, where the repeated hour starts again when a series' clock goes back."""
    if (offset := where.utcoffset(None)) is not None:
        return wall - offset.total_seconds()
    whole = np.floor(wall)
    local = pd.DatetimeIndex(whole.astype("datetime64[s]"))
    early, late = (
        local.tz_localize(where, np.full(len(wall), summer), "shift_forward").as_unit("s").asi8
        for summer in (True, False)
    )
    seconds: Floats = np.minimum(early, late) + (wall - whole)
    twice = np.flatnonzero(early != late)
    if len(twice):
        forward = 1 if wall[0] <= wall[-1] else -1
        twice = twice[::forward]
        nights = [series[twice], wall[twice] // DAY_S]
        went_back = pd.Series(wall[twice]).groupby(nights).diff() <= 0
        second = twice[went_back.groupby(nights).cummax().to_numpy(bool)]
        seconds[second] += np.abs(late - early)[second]
    return seconds

"""What a column's header means: which field, in which unit.

A usual header is looked up whole. Any other is matched by its words and its unit, so that
`Battery left (mAh)`, `batt_mah` and `Remaining [mA h]` are all one field.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from wsnplan.io.parsing import unit_words
from wsnplan.io.parsing.unit_words import CHARGE
from wsnplan.io.parsing.vocabulary import (
    BATTERY,
    BATTERY_WORDS,
    FAMILIES,
    NODE_HEADERS,
    OTHER_THAN_CHARGE,
    UNITS,
    WORDINGS,
    Vocabulary,
)
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted

_MEAN = re.compile(r"^(mean|average|avg)(?=.)|(?<=.)(mean|average|avg)$")
_AVERAGED = ("reliability", "delay_s", "bandwidth_bps", "rate_bps", "etx", "loss")
_COMPASS = {"lat": "ns", "lon": "ew"}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{【]\s*(?:in\s+)?(.*?)\s*[)\]}】](.*)", re.IGNORECASE)
_TRAILING = re.compile(r"(.*?)(?:\s+in)?(?:[\s_,-]+([^\s_,-]+)|\s*(%))")
_BREAKS = re.compile(
    r"[\s_,:;-]+|\.(?!\d)|(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z][a-z])(?=[A-Z][a-z]{2})|(?=[%/])|(?<=[%/])"
)
_HOURS_A_DAY = re.compile(r"(?<![a-z])(h|hrs?|hours?) ?(/|per) ?d(ay)?\b", re.IGNORECASE)
_RUN_TOGETHER = re.compile("(battery|interval|payload)(?=[a-z]{2})", re.IGNORECASE)
_BY_WORDS, _NESTED = 200, 1000  # ranks, after the usual headers
_LONGEST = 120  # characters; a longer cell is a sentence
_ABOUT_ANOTHER = re.compile(
    "gateway|parent|neighbo|owner|tenant|application|profile|firmware|solar|panel"
)


@dataclass(frozen=True)
class Meaning:
    """`factor` turns the column's numbers into SI units; None if its unit cannot be converted."""

    field: str
    rank: int
    unit: str | None
    factor: float | None


def meaning(header: str, vocabulary: Vocabulary) -> Meaning | None:
    letters = sum(map(str.isalpha, header[:_LONGEST]))
    if len(header) > _LONGEST or not letters or sum(map(str.isdigit, header)) > letters + 2:
        return None  # a sentence, or data
    header = " ".join(unicodedata.normalize("NFKC", header).split())
    header, own = _HOURS_A_DAY.sub("h", header), header.casefold()
    if own in vocabulary and "_" in own and own in UNITS and own != "battery_level":
        return Meaning(own, 0, UNITS[own] or None, 1.0)
    usual = _usual(header, vocabulary)
    if usual is not None and usual.factor is not None:
        return usual
    if found := _by_words(header, vocabulary) or usual:
        return found
    outer, dot, inner = header.partition(".")  # a key of a nested record
    nested = dot and " " not in outer and not _ABOUT_ANOTHER.search(outer.casefold())
    found = meaning(inner, vocabulary) if nested and inner[:1].isalpha() else None
    return found and replace(found, rank=found.rank + _NESTED)


def forced_meaning(header: str, field: str) -> Meaning:
    """The meaning of a header that the user has assigned to a field."""
    _, unit = _words_and_unit(unicodedata.normalize("NFKC", header))
    if bracketed := _BRACKETED.fullmatch(header):
        unit = bracketed[2] if factor(bracketed[2], field) or "/" in bracketed[2] else unit
    own = meaning(header, NODE_HEADERS) if unit is None else None
    if own and field == "energy_j" and own.field in ("battery_level", "battery_volts"):
        return replace(own, rank=-1)
    if own and field == "rate_bps" and own.field == "interval_s":
        return Meaning(field, -1, "time", None)
    if unit is None or field not in (*UNITS, "loss", "etx"):
        return Meaning(field, -1, None, 1.0)
    found = in_unit(field, unit, -1) if field in BATTERY else None
    return found or Meaning(field, -1, unit, factor(unit, field))


def in_unit(field: str, unit: str, rank: int) -> Meaning | None:
    """The field, or else the one of its family that the unit is of: a battery in % is a level."""
    for name in (field, *(() if field in ("rssi", "snr") else FAMILIES.get(field, ()))):
        if (size := factor(unit, name)) is not None:
            return Meaning(name, rank, unit, size)
    return None


def wrong_kind(header: str, found: Meaning) -> InputError:
    other = in_unit(found.field, "s" if found.unit == "time" else found.unit or "", 0)
    advice = f"Give --column {other.field}={quoted(header)}." if other else "Name another column."
    return InputError(
        f"--column {found.field}: {quoted(header)} is in {found.unit}, which is no unit of "
        f"{found.field}. {advice}"
    )


def may_be_battery(header: str) -> bool:
    """Whether a header that means no field still looks as if it told what is left in a battery."""
    words, unit = _words_and_unit(unicodedata.normalize("NFKC", header))
    named = BATTERY_WORDS & words or any(word.startswith("batter") for word in words)
    kind = unit_words.kind(unit) if unit else None
    return not OTHER_THAN_CHARGE & words and (
        kind in ("J", CHARGE) or (bool(named) and kind in (None, "", "V", "A"))
    )


def _usual(header: str, vocabulary: Vocabulary) -> Meaning | None:
    readings: list[tuple[str, str | None]] = []
    if (match := _BRACKETED.fullmatch(header)) and not match[3]:
        readings.append((match[1], match[2]))
    elif match := _TRAILING.fullmatch(header):
        readings.append((match[1], match[2] or match[3]))
    # `delay_std` is a name, and not a delay in some unit called std, so the whole comes first.
    if "%" not in header or (readings and readings[0][1] != "%" and not header.startswith("%")):
        readings.insert(0, (header, None))
    for name, unit in readings:
        plain = squashed(name)
        for field, words in vocabulary.items():
            word = plain if field not in _AVERAGED else _MEAN.sub("", plain)
            if word not in words or word not in words.split():
                continue
            rank = words.split().index(word) + 100 * (word != plain)
            if unit is None:
                return Meaning(field, rank, None, 1.0)
            if (found := in_unit(field, unit, rank)) and found.field in vocabulary:
                return found
            if field in UNITS and (header.endswith((")", "]", "%")) or "/" in unit):
                return Meaning(field, rank, unit, None)
    return None


def _by_words(header: str, vocabulary: Vocabulary) -> Meaning | None:
    words, unit = _words_and_unit(header)
    for rank, wording in enumerate(WORDINGS, _BY_WORDS):
        if not (words <= wording.allowed and all(words & each for each in wording.needed)):
            continue
        field = "node" if wording.field == "id" and "node" in vocabulary else wording.field
        if unit is not None:
            found = in_unit(field, unit, rank)
        else:
            found = None if wording.needs_unit else Meaning(field, rank, None, 1.0)
        if found is not None and found.field in vocabulary:
            return found
    # Nothing but a battery is measured in mAh, and only traffic in packets an hour.
    if unit and unit_words.kind(unit.partition("@")[0]) == CHARGE and may_be_battery(header):
        return in_unit("energy_j", unit, _NESTED - 1) if "energy_j" in vocabulary else None
    if unit and not words and unit_words.kind(unit) in ("b/s", unit_words.PER_SECOND):
        found = in_unit("rate_bps", unit, _NESTED - 1)
        return found if found and found.field in vocabulary else None
    return None


@lru_cache(maxsize=4096)
def _words_and_unit(header: str) -> tuple[frozenset[str], str | None]:
    """A header's words in lower case, less those that spell its unit."""

    def split(text: str) -> list[str]:
        return [part for part in _BREAKS.split(re.sub(r"[()\[\]{}【】]", " ", text)) if part]

    def plain(parts: list[str]) -> frozenset[str]:
        return frozenset(filter(None, map(squashed, parts)))

    if (match := _BRACKETED.fullmatch(header)) and unit_words.kind(match[2]) is not None:
        return plain(split(f"{match[1]} {match[3]}")), match[2]
    parts = split(_RUN_TOGETHER.sub(r"\1 ", header))
    for size in (3, 2, 1):
        for start in range(len(parts) - size, -1, -1):
            unit, last = " ".join(parts[start : start + size]), start + size == len(parts)
            kind = unit_words.kind(unit)
            # A letter or a plain word is a unit only at the end: `b` may be a node, `min` a least.
            if (kind is not None and last and start and squashed(unit) != "ratio") or (
                kind in (CHARGE, "b/s", unit_words.PER_SECOND) or unit in ("%", "percent", "pct")
            ):
                return plain(parts[:start] + parts[start + size :]), unit
    return plain(parts), None


def is_charge(unit: str | None) -> bool:
    """Whether a unit is one of charge, with no voltage."""
    return unit is not None and unit_words.factor(unit, CHARGE) is not None


def is_milliamp_hours(unit: str | None) -> bool:
    return unit is not None and unit_words.battery_unit(unit) == "mAh"


def compass_point(unit: str | None, field: str) -> str | None:
    """The `w` of `Longitude (°W)`."""
    found = re.fullmatch(r"(?:deg|degrees|o)?(n|s|e|w)(?:orth|outh|ast|est)?", squashed(unit or ""))
    return found[1] if found and found[1] in _COMPASS.get(field, "") else None


def squashed(text: str) -> str:
    return re.sub(r"[\W_]+", "", folded(text))


def folded(text: str) -> str:
    """The same for any letter case, spacing or Unicode form. Turkish İ folds to i with a dot."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("i\u0307", "i").replace("ı", "i")
    return " ".join(plain.split())


def among(title: str, header: Sequence[str]) -> bool:
    return folded(title) in map(folded, header)


def factor(spelling: str, field: str) -> float | None:
    """What turns a number into the field's unit. A charge with no voltage becomes coulombs."""
    if field == "etx":  # in fixed point, as in `ETX (x128)`
        scale = re.fullmatch(r"[x×*/]\s*([1-9]\d{0,5})", spelling, re.IGNORECASE)
        return 1 / int(scale[1]) if scale else None
    if field not in UNITS:
        return unit_words.factor(spelling, "") if field == "loss" else None
    unit = UNITS[field]
    if field in ("lqi", "tq"):
        return 1.0 if squashed(spelling) == "0255" else None
    if field in ("rssi", "snr") and squashed(spelling) in ("db", "dbm"):
        return 1.0
    if spelling == unit or compass_point(spelling, field):
        return 1.0
    if field in ("x_m", "y_m") and squashed(spelling).startswith("utm"):
        return 1.0
    if unit == "h":
        seconds = unit_words.factor(_HOURS_A_DAY.sub("h", spelling), "s")
        return seconds and seconds / 3600
    if field == "interval_s" and spelling in ("m", "M"):
        return 60.0
    return unit_words.factor(spelling, unit) or (
        unit_words.factor(spelling, CHARGE) if unit == "J" else None
    )

"""k7 connectivity traces: a line of JSON, then a CSV row for each burst that a receiver heard."""

import re

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.formats.k7_text import Column, recognises, split
from wsnplan.io.options import ImportOptions, TelemetryOptions
from wsnplan.io.parsing import numbers
from wsnplan.io.parsing.delimited import Table
from wsnplan.io.parsing.files import Text
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model import limits
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices, Mask, Texts
from wsnplan.model.telemetry import Telemetry
from wsnplan.model.words import count

_MOST_WITH_DUPLICATES = 1.5  # a receiver that counts a packet twice reports a little over 1
_MOST_MEASUREMENTS = 4 * limits.MAX_LINKS


def telemetry(file: UserFile, options: TelemetryOptions) -> Telemetry | None:
    """A row for each burst on each link, and a delivery of 0 for each that went unheard.

    An unheard burst takes its time and its line from a receiver that heard it.
    """
    if not recognises(file.text.content):
        return None
    from wsnplan.io.telemetry import rows

    trace = _Trace(file.text, times=True)
    link, heard_as = trace.unheard_bursts()
    at, link = np.append(trace.rows, heard_as), np.append(trace.link, link)
    times = trace.time.texts(at).tolist()
    table = Table(file.name, ",", ["datetime"], trace.lines[at].tolist(), [times])
    table.assumed, table.skipped = trace.assumed, trace.skipped
    ends = [trace.ids[end[link]] for end in (trace.source, trace.target)]
    return rows.of_links(table, ends, np.append(trace.delivery, np.zeros(len(heard_as))), options)


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    """Each link's reliability is the mean of its bursts, and their spread is its deviation."""
    if not recognises((text := file.text).content):
        return None
    trace = _Trace(text, times=False)
    samples = np.bincount(trace.link) + trace.unheard
    mean = np.bincount(trace.link, trace.delivery) / samples
    squares = np.bincount(trace.link, (trace.delivery - mean[trace.link]) ** 2)
    deviation = np.sqrt((squares + trace.unheard * mean**2) / np.maximum(samples - 1, 1))
    first_line = trace.lines[trace.rows[_first(trace.link)]]
    live = mean > 0
    if not live.all():
        dead = trace.lines[trace.rows[~live[trace.link]]]
        trace.skipped += about_rows(text.name, dead, "of links that never delivered")
    links = {
        "source": trace.source,
        "target": trace.target,
        "reliability": mean,
        "reliability_std": deviation.round(12),
        "samples": samples,
        # So that observing the same trace afterwards does not count its bursts again.
        "reliability_at_s": np.full(len(mean), _last_time_s(trace.time)),
    }
    return Draft(
        text.path,
        {"id": list(trace.ids)},
        {name: column[live] for name, column in links.items()},
        lambda kind, row: text.name + (f", row {first_line[live][row]}" * (kind == "links")),
        assumed=trace.assumed,
        skipped=trace.skipped,
        read=[f"{text.name}: a k7 trace of {count(len(trace.lines), 'row')}."],
        merged=[f"{text.name}: {count(len(trace.rows), 'row')} into a mean for each link."]
        * (len(trace.rows) > len(mean)),
        every_pair=True,
        dead=(trace.source[~live], trace.target[~live]),
    )


def _last_time_s(time: Column) -> float:
    """NaN if the trace has no times, or unclear ones."""
    from wsnplan.io.parsing import dates

    cells, clock = [word for word in time.words if word], dates.Clock(str)
    series = np.zeros(len(cells), np.intp)
    try:
        if cells and dates.is_number(cells[0]):
            return float(clock.from_numbers(np.array(cells, float), series, says_date=True).max())
        return float(clock.from_texts(cells, series).max()) if cells else np.nan
    except ValueError:
        return np.nan


class _Trace:
    """`rows` are those that count; `link`, `channel` and `delivery` run beside them."""

    def __init__(self, text: Text, *, times: bool) -> None:
        self.name, (self.lines, columns) = text.name, split(text, times=times)
        self.assumed: list[str] = []
        self.skipped: list[str] = []
        absent = Column(np.zeros(len(self.lines), np.intp), [""])
        self.time = columns.get("datetime", absent)
        self._numbers(columns.get("tx_count", absent), "tx_count")  # only to refuse a bad one
        delivery = self._numbers(columns["pdr"], "pdr")
        self.ids, source, target = _ends(columns["src"], columns["dst"])
        channel = _channels(columns.get("channel") or columns.get("channels", absent))
        pair = source * len(self.ids) + target
        kept = np.ones(len(self.lines), bool)
        self._drop(kept, (source < 0) | (target < 0), "with no sender or no receiver")
        self._drop(kept, source == target, "from a node to itself")
        self._drop(kept, np.isnan(delivery), "with no pdr")
        summary = channel < 0
        summary[summary] = np.isin(pair[summary], pair[kept & ~summary])
        self._drop(kept, summary, "with no channel, on links that are measured by channel too")
        if not kept.any():
            raise InputError(f"{self.name} has no row with a src, another dst and a pdr. Add some.")
        self.rows = np.flatnonzero(kept)
        self.channel, self.delivery = channel[kept], self._as_ratios(delivery[kept])
        pairs, self.link = _numbered(pair[kept])
        self.source, self.target = np.divmod(pairs, len(self.ids))
        self._count_unheard()

    def unheard_bursts(self) -> tuple[Indices, Indices]:
        """For each, its link and the row of the file in which another receiver heard it."""
        if not self.unheard.any():
            return np.empty(0, np.intp), np.empty(0, np.intp)
        if self.unheard.sum() > _MOST_MEASUREMENTS:
            raise InputError(
                f"{self.name} implies {self.unheard.sum():,} unheard bursts, past the limit of "
                f"{_MOST_MEASUREMENTS:,}. Split it by date."
            )
        # Set every burst of a link's sender beside that link.
        sent = self._bursts[np.argsort(self.source[self.link[self._bursts]], kind="stable")]
        first = np.searchsorted(self.source[self.link[sent]], self.source)
        link = np.repeat(np.arange(len(self.source)), self._expected)
        burst = sent[first[link] + _rank(link)]
        # Receivers' clocks may differ, so times only choose which bursts; the count is fixed.
        width, times = self.channel.max() + 1, self.time.codes[self.rows]
        slot, own_slot = link * width + self.channel[burst], self.link * width + self.channel
        slots, slot = np.unique(slot, return_inverse=True)
        own = self.channel >= 0
        own_slot, span = np.searchsorted(slots, own_slot[own]), len(self.time.words)
        heard = np.isin(slot * span + times[burst], own_slot * span + times[own])
        order = np.lexsort([heard, slot])
        missing = np.bincount(slot) - np.bincount(own_slot, minlength=len(slots))
        chosen = order[_rank(slot[order]) < missing[slot[order]]]
        return link[chosen], self.rows[burst[chosen]]

    def _count_unheard(self) -> None:
        """A sender's bursts on a channel are the most rows that any of its receivers has there."""
        self.unheard = np.zeros(len(self.source), np.intp)
        rows = np.flatnonzero(self.channel >= 0)
        if not len(rows) or (self.delivery[rows] == 0).any():
            return
        width = self.channel.max() + 1
        slots, slot = _numbered(self.link[rows] * width + self.channel[rows])
        heard = np.bincount(slot)
        sending = self.source[slots // width] * width + slots % width
        order = np.lexsort([-heard, sending])
        self._bursts = rows[np.isin(slot, order[_rank(sending[order]) == 0])]
        sent = np.bincount(self.source[self.link[self._bursts]], minlength=len(self.ids))
        by_channel = np.bincount(self.link[rows], minlength=len(self.source))
        self._expected = np.where(by_channel > 0, sent[self.source], 0)
        self.unheard = self._expected - by_channel
        if total := int(self.unheard.sum()):
            self.assumed.append(
                f"Links: {self.name} lists only what was heard, so a burst that one receiver "
                f"heard and another missed counts as lost ({total:,} in all)."
            )

    def _drop(self, kept: Mask, faulty: Mask, reason: str) -> None:
        self.skipped += about_rows(self.name, self.lines[kept & faulty], reason)
        kept &= ~faulty

    def _numbers(self, column: Column, field: str) -> Floats:
        first = _first(column.codes)
        table = Table(self.name, ",", [field], self.lines[first].tolist(), [column.words])
        mark = numbers.decimal_mark(table, [0], None)
        return numbers.numbers(table, 0, field, "", 1, mark)[column.codes]

    def _as_ratios(self, pdr: Floats) -> Floats:
        lines, scale = self.lines[self.rows], 1
        if (pdr > 2).sum() > (pdr > 0).sum() / 4:
            self.assumed.append(f"Units: pdr in {self.name} is a percentage.")
            scale = 100
        for row in np.flatnonzero((pdr < 0) | (pdr > _MOST_WITH_DUPLICATES * scale))[:1]:
            raise InputError(
                f"{self.name}, row {lines[row]}: pdr is {pdr[row]:g}; "
                f"it must be from 0 to {scale}, like the others."
            )
        capped = about_rows(self.name, lines[pdr > scale], f"with a pdr above {scale}")
        self.assumed += [f"Perfect delivery for {remark}" for remark in capped]
        if pdr.max() < 0.05 * scale:
            self.assumed.append(
                f"Warning: no pdr in {self.name} is above {pdr.max():g}. It is read as it stands, "
                "but may have been divided by 100 twice."
            )
        return np.minimum(pdr / scale, 1)


def _numbered(keys: Indices) -> tuple[Indices, Indices]:
    """The distinct keys in order, and each entry's place among them. Counting beats sorting."""
    if keys.max() > 10 * len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.bincount(keys) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def _first(codes: Indices) -> Indices:
    """Where each code first stands."""
    first = np.full(codes.max() + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def _rank(groups: Indices) -> Indices:
    """Each entry's position within its run of equal values, which must be sorted."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def _ends(source: Column, target: Column) -> tuple[Texts, Indices, Indices]:
    """The ids, and each row's two ends among them, with -1 for a blank."""
    names = []
    for column in (source, target):
        words = ["" if word.casefold() in numbers.BLANKS else word for word in column.words]
        if all(re.fullmatch(r"(\d+\.0)?", word) for word in words):  # pandas, around a blank
            words = [word.removesuffix(".0") for word in words]
        names.append(words)
    ids = sorted({*names[0], *names[1]} - {""}, key=lambda name: (len(name), name))
    index = {name: row for row, name in enumerate(ids)} | {"": -1}
    first, second = (np.array([index[name] for name in words], np.intp) for words in names)
    return np.array(ids, object), first[source.codes], second[target.codes]


def _channels(column: Column) -> Indices:
    """A small number for each channel, and -1 for none or for a list of several."""
    single = [re.fullmatch(r"\[?(\d+)(?:[.,]0*)?\]?", word) for word in column.words]
    known = sorted({match[1] for match in single if match})
    index = {name: code for code, name in enumerate(known)}
    return np.array([index[match[1]] if match else -1 for match in single], np.intp)[column.codes]

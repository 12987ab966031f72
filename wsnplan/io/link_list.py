"""Links as a file lists them: with self-loops, silent pairs, repeats and one-way entries."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.parsing.notes import about_rows
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats, Indices, Mask
from wsnplan.model.nodes_links import LINK_FIELDS
from wsnplan.model.words import count


class Listing:
    """Columns with an entry for each link of a file. An end of -1 is no node.

    The entries are numbered from 1, unless they are the `lines` of some `file`.
    """

    def __init__(
        self,
        draft: Draft,
        noun: str,
        columns: Mapping[str, Any],
        lines: Sequence[int] | None = None,
        file: str | None = None,
    ) -> None:
        self._draft, self._file, self._noun = draft, file or draft.path.name, noun
        lines = range(1, len(columns["source"]) + 1) if lines is None else lines
        self._lines = np.array(lines, np.intp)
        self.columns = {
            name: np.array(values, np.intp if name in ("source", "target") else float)
            for name, values in columns.items()
        }
        self.columns.setdefault("reliability", np.ones(len(lines)))
        self.skip((self["source"] < 0) | (self["target"] < 0), "with an end that is no known node")
        self.skip(self["source"] == self["target"], "from a node to itself")

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]

    def remark(self, rows: Mask, what: str) -> list[str]:
        return about_rows(self._file, self._lines[rows], what, self._noun)

    def skip(self, rows: Mask, reason: str, *, warn: bool = False) -> None:
        """`warn` is for entries that are at fault."""
        self._draft.skipped += self.remark(rows, reason)
        if warn:
            self._draft.skip_records(self._file, self._lines[rows].tolist(), reason, self._noun)
        self._take(np.flatnonzero(~rows))

    def reversed_among(self, rows: Mask) -> Mask:
        """Whether each entry's reverse is one of these."""
        return np.isin(self._keys("target", "source"), self._keys("source", "target")[rows])

    def mirror(self, rows: Mask, why: str) -> None:
        """Adds the reverse of these entries, unless the file has its own word on that."""
        rows = rows & ~self.reversed_among(np.ones(len(rows), bool))
        if not rows.any():
            return
        size = len(rows)
        self._take(np.append(np.arange(size), np.flatnonzero(rows)))
        source, target = self["source"][size:].copy(), self["target"][size:].copy()
        self["source"][size:], self["target"][size:] = target, source
        self._draft.assumed.append(
            f"Links: the reverse of {count(int(rows.sum()), 'link')} is as good, since {why}."
        )

    def merge(self, *, best: bool = False) -> None:
        """Repeats are measurements to average, or else alternatives of which the best is used."""
        self._check()
        keys, reliability = self._keys("source", "target"), self["reliability"]
        order = np.argsort(-reliability, kind="stable") if best else np.arange(len(keys))
        _, first, group = np.unique(keys[order], return_index=True, return_inverse=True)
        if len(first) == len(keys):
            return
        repeats = ~np.isin(np.arange(len(keys)), order[first])
        same = np.array_equal(reliability[order], reliability[order[first]][group])
        how = "; the best is kept" if best else "" if same else "; the mean is kept"
        self._draft.merged += self.remark(repeats, f"with the ends of another{how}")
        averaged = {} if best else self._averages(first, group, measurements=not same)
        self._take(order[first])
        self.columns |= averaged

    def hand_over(self) -> None:
        """Makes the entries the draft's links."""
        self._check()
        draft, silent = self._draft, self["reliability"] == 0
        draft.dead = self["source"][silent], self["target"][silent]
        self.skip(silent, "with a reliability of 0")
        self.skip(np.isnan(self["reliability"]), "with no reliability")
        draft.links = {
            name: values
            for name, values in self.columns.items()
            if name in LINK_FIELDS or name in ("source", "target")
        }
        earlier = draft.place
        draft.place = lambda kind, row: self.place(row) if kind == "links" else earlier(kind, row)

    def place(self, row: int) -> str:
        return f"{self._file}, {self._noun} {self._lines[row]}"

    def _averages(self, first: Indices, group: Indices, *, measurements: bool) -> dict[str, Floats]:
        def total(values: Floats) -> Floats:
            return np.bincount(group, np.nan_to_num(values)).astype(float)

        def mean(values: Floats) -> Floats:
            known = total(1.0 * ~np.isnan(values))
            average = total(values) / np.where(known, known, np.nan)
            # Equal values stay exact, which their sum divided again might not.
            return np.where(total(1.0 * (values != values[first][group])), average, values[first])

        numbers = self.columns.keys() - {"source", "target"}
        merged = {name: mean(self[name]) for name in numbers}
        if measurements:
            seen = total(1.0 * ~np.isnan(self["reliability"]))
            squares = total((self["reliability"] - merged["reliability"][group]) ** 2)
            merged.setdefault("reliability_std", np.sqrt(squares / np.maximum(seen - 1, 1)))
            merged.setdefault("samples", seen)
        if "samples" in numbers:
            merged["samples"] = total(self["samples"]) if measurements else self["samples"][first]
        return merged

    def _check(self) -> None:
        """Before a mean can hide a bad value."""
        for name, rule in LINK_FIELDS.items():
            if (values := self.columns.get(name)) is not None:
                absent = np.isnan(values) | (self["reliability"] == 0)
                for row in np.flatnonzero(rule.faults(values) & ~absent)[:1]:
                    raise InputError(f"{self.place(row)}: {rule.problem(name, values[row])}")

    def _keys(self, first: str, second: str) -> Indices:
        keys: Indices = self[first] * len(self._draft.nodes["id"]) + self[second]
        return keys

    def _take(self, rows: Indices) -> None:
        self._lines = self._lines[rows]
        self.columns = {name: values[rows] for name, values in self.columns.items()}

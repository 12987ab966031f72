"""The experiments of the five papers, a module each, as `PAPER`.

An experiment is a list of independent seeded runs, each giving rows, and a judge of all the rows.
Where a paper leaves a setting out, the module chooses the plainest, and says so. A setting that
is chosen to match the paper is called fitted wherever it shows, and makes no claim agree.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from wsnplan.model import words
from wsnplan.papers.result import Claim, Table

NAMES = ("variable-rates", "delay", "aloha", "dear", "mcmp")

Rows = list[dict[str, Any]]
Run = Callable[[], Rows]
Findings = Iterable[Claim | Table]
Axes = dict[str, Iterable[Any]]


@dataclass(frozen=True, eq=False)
class Experiment:
    """`run` is called with each combination of `full`, and its rows get those settings too.

    `quick` replaces some of the axes.
    """

    name: str
    run: Callable[..., Rows]
    judge: Callable[[pd.DataFrame], Findings]
    full: Axes
    quick: Axes

    def runs(self, quick: bool) -> list[Run]:
        axes = self.full | self.quick if quick else self.full
        settings = (dict(zip(axes, each, strict=True)) for each in product(*axes.values()))
        return [partial(_labelled, self.run, each) for each in settings]


@dataclass(frozen=True)
class Paper:
    source: str
    experiments: tuple[Experiment, ...]
    assumptions: tuple[str, ...]


def _labelled(run: Callable[..., Rows], settings: dict[str, Any]) -> Rows:
    return [settings | row for row in run(**settings)]


def records(frame: pd.DataFrame) -> Rows:
    """In Python's own types, with the index as columns."""
    rows: Rows = frame.reset_index().to_dict("records")
    return rows


def means(frame: pd.DataFrame, down: str, across: str, value: str) -> pd.DataFrame:
    """The mean value for each pair of settings, in the order that they were run."""
    return frame.pivot_table(value, down, across, sort=False).rename(columns=str)


def span(values: Iterable[float], form: str) -> str:
    return words.span(list(values), lambda each: format(each, form))

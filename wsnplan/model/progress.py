"""Lets long work say what it is doing and how long is left, without knowing who listens.

Work of a known size tells a `Count` or a `Part`, a search tells its `Closing` gap, a solver's call
tells a `Guess`, and other work only `tell`s its name. Work inside other work is an `inner_step`.
A display keeps all that in a `Line`, which follows the clock between messages.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from operator import length_hint
from typing import TypeVar

Listener = Callable[[str], None]
_Step = TypeVar("_Step")
_SETTLED_S = 2  # the pace of shorter work says little
_PATIENCE_S = 6  # after this, a rough forecast is better than none


@dataclass
class _Audience:
    listener: Listener
    last: str = ""


_audience: ContextVar[_Audience | None] = ContextVar("progress", default=None)


def is_heard() -> bool:
    return _audience.get() is not None


def tell(message: str) -> None:
    if (audience := _audience.get()) is not None:
        audience.last = message
        audience.listener(message)


class _Forecast(str):
    """A message that ends with the time left, and can say that again later."""

    words: str
    ends: float
    _hedge: str

    def __new__(cls, words: str, hedge: str, left_s: float) -> "_Forecast":
        made = super().__new__(cls, f"{words}, {hedge} {_span(left_s)} left")
        made.words, made._hedge, made.ends = words, hedge, time.monotonic() + left_s
        return made

    def holds(self) -> bool:
        return time.monotonic() <= self.ends + _SETTLED_S

    def now(self, before: str = "") -> str:
        if not self.holds():
            return f"{before}{self.words}, longer than expected"
        return _Forecast(before + self.words, self._hedge, self.ends - time.monotonic())


def _now(message: str, before: str = "") -> str:
    return message.now(before) if isinstance(message, _Forecast) else before + message


def _no_later(message: str, ends: float) -> str:
    if isinstance(message, _Forecast):
        if message.holds() and message.ends <= ends:
            return message
        message = message.words
    return _Forecast(message, "up to", ends - time.monotonic())


def _span(seconds: float) -> str:
    if seconds > 6000:
        return f"{seconds / 3600:,.1f} hours"
    return f"{seconds / 60:.0f} minutes" if seconds > 100 else f"{max(seconds, 1):.0f} s"


def _tell_at_this_pace(words: str, hedge: str, started: float, done: float) -> None:
    spent_s = time.monotonic() - started
    is_known = 0 < done < 1 and spent_s > _SETTLED_S
    tell(_Forecast(words, hedge, spent_s * (1 - done) / done) if is_known else words)


class Count:
    """Tells how many of some steps are done. With `at_most`, the work may end before the last."""

    def __init__(self, doing: str, total: int, *, at_most: bool = False) -> None:
        self._doing, self._total, self._started = doing, total, time.monotonic()
        self._of, self._hedge = ("of at most", "up to") if at_most else ("of", "about")
        self._done = 0
        self.tell(0)

    def tell(self, done: int, remark: str = "") -> None:
        words = f"{self._doing}: {done:,} {self._of} {self._total:,}{remark}"
        _tell_at_this_pace(words, self._hedge, self._started, done / max(self._total, 1))

    def add(self, steps: int = 1) -> None:
        self._done = min(self._done + steps, self._total)
        self.tell(self._done)

    def expect(self, trial: Callable[[], float]) -> None:
        """Before one long call. The trial gives its seconds, and is run only if someone listens."""
        if is_heard():
            words = f"{self._doing}: {self._done:,} {self._of} {self._total:,}"
            tell(_Forecast(words, self._hedge, trial()))


class Part:
    """Tells what part is done, of work whose steps would mean nothing to the user."""

    def __init__(self, doing: str) -> None:
        self._doing, self._started = doing, time.monotonic()
        self.tell(0)

    def tell(self, done: float) -> None:
        words = f"{self._doing}: {min(done, 1):.0%} done"
        _tell_at_this_pace(words, "about", self._started, done)


def counted(
    doing: str, steps: Iterable[_Step], total: int | None = None, *, at_most: bool = False
) -> Iterator[_Step]:
    """The steps, told as they pass, and cheaply enough for the rows of a file."""
    total = length_hint(steps) if total is None else total
    count, stride = Count(doing, total, at_most=at_most), 1 + total // 1000
    for done, step in enumerate(steps, start=1):
        yield step
        if done % stride == 0 or done == total:
            count.tell(done)


class Guess:
    """Tells the steps of one call, whose number can only be guessed.

    It says nothing of a quick call, so that what was said of the larger work stands.
    """

    def __init__(self, doing: str, steps: str, guess: float) -> None:
        self._doing, self._steps, self._guess = doing, steps, guess
        self._started = math.inf

    def tell(self, done: int) -> None:
        self._started = min(self._started, time.monotonic())  # setting up says nothing of the pace
        if time.monotonic() - self._started > _SETTLED_S:
            total = float(f"{max(self._guess, 1.25 * done, 1):.2g}")
            words = f"{self._doing}: {done:,} of perhaps {total:,.0f} {self._steps}"
            _tell_at_this_pace(words, "perhaps", self._started, done / total)


class Closing:
    """Tells of a search that ends when some gap is down to `goal`.

    The gap is taken to go on shrinking by the same factor in each round, and each round to take
    `growth` times as long as the one before. Rounds that grow are taken to halve the gap at least.
    That is rough, so there is no forecast until a tenth of the way is done, or the wait is long.
    """

    def __init__(self, doing: str, goal: float, growth: float = 1) -> None:
        self._doing, self._goal, self._growth = doing, goal, growth
        self._rounds, self._least = 0, math.inf
        self._first = self._least, 0, time.monotonic()  # the first known gap, its round and time
        tell(doing)

    def tell(self, gap: float = math.inf, remark: str = "") -> None:
        """After each round, with its gap if that is known."""
        self._rounds, self._least = self._rounds + 1, min(self._least, gap)
        if math.isinf(self._first[0]):
            self._first = self._least, self._rounds, time.monotonic()
        (first, before, started), growth, done = self._first, self._growth, 0.0
        if self._goal < self._least < first:
            done = math.log(first / self._least) / math.log(first / self._goal)
        done *= done > (0.02 if time.monotonic() - started > _PATIENCE_S else 0.1)
        if done and growth > 1:  # as a part of the time, and not of the rounds
            rounds = self._rounds - before
            in_all = min(rounds / done, rounds + math.log2(self._least / self._goal))
            done = (growth**rounds - 1) / (growth ** math.ceil(in_all) - 1)
        _tell_at_this_pace(
            f"{self._doing}, round {self._rounds:,}{remark}", "perhaps", started, done
        )


class Line:
    """A listener for a display that is drawn by the clock, as during one long call of a solver."""

    def __init__(self) -> None:
        self._message, self._started = "", time.monotonic()

    def __call__(self, message: str) -> None:
        self._message = message

    def text(self, quiet_s: float) -> str:
        """Nothing, until the work has taken that long."""
        message, spent_s = self._message, time.monotonic() - self._started
        if not message or spent_s <= quiet_s:
            return ""
        minutes, seconds = divmod(int(spent_s), 60)
        return _now(message) + f" ({minutes}:{seconds:02} so far)" * (spent_s > 2 * _SETTLED_S)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _audience.set(_Audience(listener))
    try:
        yield
    finally:
        _audience.reset(token)


@contextmanager
def ending_within(seconds: float) -> Iterator[None]:
    """For work with a time limit, which stands in for a forecast that is missing or later."""
    if (audience := _audience.get()) is None or math.isinf(seconds):
        yield
        return
    ends = time.monotonic() + seconds

    def pass_on(message: str) -> None:
        audience.listener(_no_later(message, ends))

    with listening(pass_on):
        if audience.last:
            tell(audience.last)
        yield


@contextmanager
def inner_step() -> Iterator[None]:
    """For one step of larger work, whose count usually says more than the step can.

    A long step is heard after the larger work's words, for as long as those give no time left.
    """
    if (audience := _audience.get()) is None:
        yield
        return
    outer, started, spoke = audience.last, time.monotonic(), False

    def pass_on(message: str) -> None:
        nonlocal spoke
        is_foreseen = isinstance(outer, _Forecast) and outer.holds()
        if not is_foreseen and time.monotonic() - started > _SETTLED_S:
            spoke = True
            audience.listener(_now(message, outer and f"{_now(outer)}. "))

    with listening(pass_on):
        yield
    if spoke:
        audience.listener(outer)

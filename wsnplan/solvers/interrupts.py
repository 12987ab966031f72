"""Keeps a Ctrl-C from being lost in a solver's compiled code."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def held() -> Iterator[Callable[[], None]]:
    """Inside, a Ctrl-C waits for the end, or for a call of the function that this gives.

    OR-Tools runs Python to convert its arguments and results, and discards what that raises.
    """
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield lambda: None
        return
    waiting: list[FrameType | None] = []

    def let_through() -> None:
        if waiting:
            usual(signal.SIGINT, waiting.pop())

    signal.signal(signal.SIGINT, lambda number, frame: waiting.append(frame))
    try:
        yield let_through
    finally:
        signal.signal(signal.SIGINT, usual)
        let_through()

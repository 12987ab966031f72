"""Carries the progress of a long case from a local worker to its parent, in a small file."""

import math
import tempfile
import time
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from wsnplan.model import progress

EVERY_S = 0.5


class Notes:
    """The parent's side. There are no files if no one listens, or if there is nowhere for them."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        if progress.is_heard():
            with suppress(OSError):
                self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)

    def of(self, case: int) -> Path | None:
        return Path(self._folder.name, str(case)) if self._folder else None

    def tell(self, case: int) -> None:
        message = ""
        with suppress(OSError):  # a case writes nothing until it has been long
            message = note.read_text("utf-8", "replace") if (note := self.of(case)) else ""
        if message:
            progress.tell(message)

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()


def writing(note: Path | None) -> AbstractContextManager[None]:
    """The worker's side."""
    if note is None:
        return nullcontext()
    due = -math.inf

    def write(message: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + EVERY_S
            with suppress(OSError):
                note.write_text(message, "utf-8", "replace")

    return progress.listening(write)

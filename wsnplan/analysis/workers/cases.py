"""One case of a study, wherever it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from wsnplan.model import progress
from wsnplan.model.errors import WsnplanError

Task = tuple[Callable[[Any, Any], Any], Any]  # a function, and what all its cases share
Numbered = tuple[int, Any]  # a case or its outcome, after the case's index


@dataclass(frozen=True)
class Failed:
    """Stands for the outcome of a case that raised an error, or that kept ending its worker."""

    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failed":
        kind = "" if isinstance(error, WsnplanError) else f"{type(error).__name__}: "
        return cls(f"{kind}{error}".removesuffix(": "))


LOST = Failed("Its worker process died each time it was tried, perhaps for lack of memory.")


def attempt(task: Task, case: Any) -> Any:
    function, shared = task
    try:
        with progress.inner_step():
            return function(shared, case)
    except Exception as error:
        return Failed.of(error)

"""What all results share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rich.console import RenderableType

from wsnplan.model.errors import InputError
from wsnplan.report import notebook
from wsnplan.report.text import plain

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """What a `Project` method returns. It prints as its command does."""

    @abstractmethod
    def to_dict(self) -> Any:
        """What the command prints with `--json`.

        Returns
        -------
        dict
            Plain values in SI units. None stands for an infinite or unknown number.
        """

    @abstractmethod
    def __rich__(self) -> RenderableType: ...

    def __repr__(self) -> str:
        return plain(self.__rich__())

    def _repr_html_(self) -> str:
        return notebook.show(self.__rich__(), self._picture())

    def _picture(self) -> str | None:
        """What a notebook shows with the summary: by default, what `plot` draws if there is one."""
        try:
            return notebook.chart(self.plot) if hasattr(self, "plot") else None
        except InputError:  # nothing to draw, and nobody asked
            return None


def data_frame(data: Any, columns: Sequence[str] | None = None) -> "pd.DataFrame":
    """pandas is slow to import, so only a result that is asked for its table does."""
    import pandas as pd

    return pd.DataFrame(data, columns=columns)

"""Results about the graph."""

from dataclasses import asdict, dataclass
from typing import Any

from rich.console import Group, RenderableType

from wsnplan.model.plan import finite
from wsnplan.model.words import count
from wsnplan.report.result import Result, data_frame
from wsnplan.report.text import columns, line
from wsnplan.store.library import NamedQuery


@dataclass(frozen=True, repr=False)
class Answer(Result):
    """The rows of a query."""

    columns: list[str]
    values: list[list[Any]]

    def to_dict(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, map(_json, row), strict=True)) for row in self.values]

    def to_frame(self) -> Any:
        """The rows, under the query's own column names.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(self.values, columns=self.columns)

    def __rich__(self) -> RenderableType:
        total = line(count(len(self.values), "row"), "dim")
        return Group(columns(self.columns, self.values), total)


def _json(value: Any) -> Any:
    if isinstance(value, list):
        return [_json(item) for item in value]
    if isinstance(value, dict):
        return {key: _json(item) for key, item in value.items()}
    return finite(value)


@dataclass(frozen=True, repr=False)
class Library(Result):
    """The named queries."""

    queries: list[NamedQuery]

    def to_dict(self) -> list[dict[str, Any]]:
        return [asdict(query) for query in self.queries]

    def __rich__(self) -> RenderableType:
        def usage(query: NamedQuery) -> str:
            own = [each for each in query.parameters if each.name != "deployment"]
            return " ".join(each.name if each.default is None else f"[{each.name}]" for each in own)

        rows = [[query.name, usage(query), query.answers] for query in self.queries]
        return Group(
            columns(["query", "parameters", "answers"], rows),
            line(""),
            line("Each also takes deployment, unless the store holds only one. For example:"),
            line("  wsnplan query route-history --param deployment=vineyard --param node=A5"),
        )

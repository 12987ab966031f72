"""Terminal text. Everything is built from `Text`, so that a name is never read as markup."""

import io
import json
from collections.abc import Container, Iterable, Sequence
from typing import Any

from rich.cells import cell_len
from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import Plan
from wsnplan.model.words import visible
from wsnplan.report import energy_budget, findings, presentation

UNWRAPPED = 100_000  # a console width at which no line is folded
BULLET = "  - "
_BAR_CELLS = 20


class Columns(Text):
    """An aligned table that keeps its cells, the header first, for a notebook to set anew."""

    cells: Sequence[Sequence[str]] = ()
    numeric: Sequence[bool] = ()


def plain(renderable: RenderableType) -> str:
    buffer = io.StringIO()
    Console(file=buffer, width=UNWRAPPED, color_system=None, force_jupyter=False).print(renderable)
    return "\n".join(row.rstrip() for row in buffer.getvalue().splitlines())


def line(text: str, style: str = "") -> Text:
    return Text(visible(text), style)


def paragraphs(*blocks: RenderableType | None) -> Group:
    """The blocks that are there, with an empty line between them."""
    spaced = [part for block in blocks if block is not None for part in (Text(), block)]
    return Group(*spaced[1:])


def bullets(title: str, items: Iterable[str], style: str = "bold") -> RenderableType | None:
    grid = Table.grid()
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for item in items:
        grid.add_row(BULLET, line(item))
    return Group(Text(title, style), grid) if grid.row_count else None


def warning_list(warnings: Iterable[str]) -> RenderableType | None:
    return bullets("Warnings", warnings, "bold yellow")


def heading(site: Deployment, more: str = "") -> Text:
    return Text.assemble((findings.label(site), "bold"), f": {findings.size(site)}{more}")


def refusal(reason: str | None) -> Text:
    return Text.assemble(("No feasible plan. ", "bold red"), line(reason or ""))


def wrote_figure(path: object) -> Text | None:
    return line(f"Wrote the figure to {path}.") if path else None


def columns(
    header: Sequence[str], rows: Sequence[Sequence[Any]], right: Container[int] = ()
) -> Text:
    """An aligned table, with numbers and the columns in `right` set to the right.

    Rich's own is too slow for a long answer.
    """
    cells = [[visible(name) for name in header], *([_cell(value) for value in row] for row in rows)]
    to_the_right = []
    for index in range(len(header)):
        width = max(cell_len(row[index]) for row in cells)
        numeric = index in right or all(
            type(row[index]) in (int, float, type(None)) for row in rows
        )
        to_the_right.append(numeric)
        for row in cells:
            padding = " " * (width - cell_len(row[index]))
            row[index] = padding + row[index] if numeric else row[index] + padding
    first, *rest = ("  ".join(row).rstrip() for row in cells)
    table = Columns("\n".join([first, *rest]), no_wrap=True, overflow="ignore")
    table.cells, table.numeric = cells, to_the_right
    table.stylize("bold", 0, len(first))
    return table


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> Text:
    """A table of numbers that are already text. All but the first `left` columns are set right."""
    return columns(header, rows, range(left, len(header)))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    return visible(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def plan_summary(plan: Plan) -> RenderableType:
    title, warnings = heading(plan.site), warning_list(plan.warnings)
    if plan.status == "infeasible":
        return paragraphs(title, refusal(plan.reason), warnings)
    if own := presentation.own(plan):
        result, rest = own.headline
        return paragraphs(
            title,
            Group(Text.assemble(line(result, "bold green"), line(f" {rest}.")), line(own.verdict)),
            *map(_listing, own.listings),
            *(bullets(*section) for section in own.sections.items()),
            warnings,
            bullets("Assumed", findings.assumptions(plan)),
            line(findings.whereabouts(plan)),
        )
    lifetime, until = findings.headline(plan)
    extra = presentation.of(plan)
    return paragraphs(
        title,
        Group(
            Text.assemble((lifetime, "bold green"), f" {until}."),
            *map(line, [*findings.opening(plan), findings.verdict(plan), *findings.realism(plan)]),
        ),
        _comparison(plan),
        _budget(plan),
        *(bullets(*section) for section in extra.sections.items()),
        *map(_listing, extra.listings),
        bullets("Bottleneck", findings.bottlenecks(plan)),
        warnings,
        bullets("Assumed", findings.assumptions(plan)),
        line(findings.whereabouts(plan)),
    )


def _listing(listing: presentation.Listing) -> RenderableType | None:
    if not (rows := listing.rows[: listing.in_terminal]):
        return None
    grid = Table.grid(padding=(0, 2))
    for index in range(len(listing.header)):
        grid.add_column(justify="right" if index < listing.numbers else "left", overflow="fold")
    grid.add_row(*(line(name, "dim") for name in listing.header))
    for row in rows:
        grid.add_row(*map(line, row))
    rest = len(listing.rows) - len(rows)
    more = [line(f"  and {rest:,} more, in the report and in --json", "dim")] if rest else []
    return Group(line(listing.title, "bold"), Padding(grid, (0, 0, 0, 2), expand=False), *more)


def _budget(plan: Plan) -> RenderableType | None:
    if (worst := energy_budget.of_worst(plan)) is None:
        return None
    grid = Table.grid(padding=(0, 2))
    for justify in ("left", "right", "left", "right"):
        grid.add_column(justify=justify)
    for part in worst.parts:
        bar = Text("█" * round(part.share * _BAR_CELLS), "yellow")
        grid.add_row(line(f"  {part.name}"), part.current, bar, part.percent)
    return Group(line(worst.title, "bold"), grid)


def _comparison(plan: Plan) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column()
    grid.add_column(justify="right")
    for rival in findings.comparison(plan):
        bar = Text(
            "█" * round(rival.fraction * _BAR_CELLS), "green" if rival.is_this_plan else "dim"
        )
        grid.add_row(line(f"  {rival.name}"), rival.lifetime, bar, rival.remark)
    return grid

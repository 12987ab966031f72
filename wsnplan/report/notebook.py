"""Results as a notebook shows them: the terminal's summary as HTML, and a picture.

A notebook that is not trusted loses its style sheets and its inline SVG. So styles are inline, text
takes the page's colour, and a picture is an image with a background of its own.
"""

import base64
import re
from collections.abc import Callable, Sequence
from html import escape
from importlib.resources import files
from itertools import takewhile
from typing import Any

from rich.console import Group
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from wsnplan.model.plan import Plan
from wsnplan.report import presentation
from wsnplan.report.figure_files import INCHES, themed_svg
from wsnplan.report.prose import prose
from wsnplan.report.text import BULLET, Columns, plain

MOST_ROWS = 200
_STYLES = {  # the colours read on white and on black
    "bold": "font-weight:600",
    "dim": "opacity:0.7",
    "italic": "font-style:italic",
    "green": "color:#1f9268",
    "yellow": "color:#ad7a00",
    "red": "color:#e0454f",
}


def show(summary: Any, picture: str | None = None) -> str:
    """The picture comes after the opening sentences, which hold the result."""
    parts = summary.renderables if isinstance(summary, Group) else [summary]
    at = len(list(takewhile(_is_prose, parts)))
    body = _html(Group(*parts[:at])) + (picture or "") + _html(Group(*parts[at:]))
    # The classes keep MathJax from setting a name that holds dollar signs.
    return (
        '<div class="wsnplan tex2jax_ignore mathjax_ignore" '
        f'style="line-height:1.5;padding:3px 0">{body}</div>'
    )


def _is_prose(part: Any) -> bool:
    return all(map(_is_prose, part.renderables)) if isinstance(part, Group) else type(part) is Text


def plan_picture(plan: Plan) -> str | None:
    """The map and the planner's charts, or the first chart of a plan that is not for a lifetime."""
    if plan.status == "infeasible":
        return None
    if (own := presentation.own(plan)) and own.charts:
        return chart(own.charts[0].draw, own.charts[0].inches)
    from wsnplan.report import sketch

    return svg(sketch.of_plan(plan), "Map of the routes") + "".join(
        chart(each.draw, each.inches, each.caption) for each in presentation.of(plan).charts
    )


def svg(drawn: str, description: str) -> str:
    return (
        f'<div style="max-width:760px;margin:4px 0 10px"><img alt="{escape(description)}" '
        'style="width:100%;border-radius:8px" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(drawn.encode()).decode()}"></div>'
    )


def chart(
    draw: Callable[[Any], object],
    inches: tuple[float, float] = INCHES,
    description: str = "Chart of the result",
) -> str:
    """An image that follows the page's light or dark theme."""
    colours = (files("wsnplan.report") / "templates/colours.css").read_text(encoding="utf-8")
    return svg(themed_svg(draw, inches).replace(">", f"><style>{colours}</style>", 1), description)


def _html(part: Any) -> str:
    if isinstance(part, Group):
        return "".join(map(_html, part.renderables))
    if isinstance(part, Padding):
        return _html(part.renderable)
    if isinstance(part, Columns):
        header, *rows = ([_cell(cell) for cell in row] for row in part.cells[: MOST_ROWS + 1])
        rest = len(part.cells) - 1 - len(rows)
        more = _html(Text(f"… and {rest:,} more rows, which --json lists", "dim")) if rest else ""
        return _table(header, rows, part.numeric) + more
    if isinstance(part, Table):
        return _grid(part)
    if isinstance(part, Text):
        style = "white-space:pre-wrap" if part else "height:10px"
        return f'<div style="{style}">{_inline(part)}</div>'
    return f"<pre>{escape(plain(part))}</pre>"


def _cell(padded: str) -> str:
    """A date or an id is not broken at its hyphens."""
    text = escape(padded.strip())
    return text if " " in text else f'<span style="white-space:nowrap">{text}</span>'


def _grid(table: Table) -> str:
    rows = list(zip(*(column.cells for column in table.columns), strict=True))
    if all(row[0] == BULLET for row in rows):
        items = "".join(f"<li>{_inline(row[1])}</li>" for row in rows)
        return f'<ul style="margin:0">{items}</ul>'
    header = [_inline(column.header) for column in table.columns] if table.show_header else []
    right = [column.justify == "right" for column in table.columns]
    return _table(header, [[_inline(cell) for cell in row] for row in rows], right)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[bool]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "".join(
            f'<{tag} style="text-align:{"right" if is_right else "left"};padding:3px 10px">'
            f"{cell}</{tag}>"
            for cell, is_right in zip(cells, right, strict=True)
        )

    head = f"<thead><tr>{row('th', header)}</tr></thead>" if header else ""
    body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in rows)
    return f'<table style="margin:2px 0;font-size:95%">{head}<tbody>{body}</tbody></table>'


def _inline(cell: Any) -> str:
    text = cell if isinstance(cell, Text) else Text(cell if isinstance(cell, str) else plain(cell))
    edges = {edge for span in text.spans for edge in (span.start, span.end)}
    html = ""
    for piece in text.divide(sorted(edges)):
        words = " ".join(map(str, [piece.style, *(span.style for span in piece.spans)])).split()
        style = ";".join(_STYLES[word] for word in words if word in _STYLES)
        content = re.sub("█+", _bar, prose(piece.plain))
        html += f'<span style="{style}">{content}</span>' if style else content
    return html


def _bar(blocks: re.Match[str]) -> str:
    """Block characters leave gaps in a proportional font."""
    width = 10 * len(blocks[0])
    return f'<span style="display:inline-block;width:{width}px;border-top:10px solid"></span>'

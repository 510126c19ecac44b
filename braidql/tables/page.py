"""A report as paragraphs and tables of plain text, and its two renderings.

No cell is ever read as markup, and braidql's own text is ASCII, so any console can print it.
"""

import html
import io
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

WIDTH = 100


@dataclass(frozen=True)
class Table:
    """`align` has "<" or ">" for each column. `footer` explains, or says what was left out."""

    title: str
    headers: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    footer: str = ""


Page = Sequence[str | Table]


class Displayed(ABC):
    """Gives an object with a `_page` its text and notebook forms."""

    @abstractmethod
    def _page(self) -> Page: ...

    def __repr__(self) -> str:
        return as_text(self._page())

    def _repr_html_(self) -> str:
        return as_html(self._page())


def as_text(page: Page, width: int = WIDTH, styled: bool = False) -> str:
    """Paragraphs wrap at `width`; tables never do, as that would split or cut their figures."""
    parts = (
        _wrapped(part, width) if isinstance(part, str) else _table_text(part, width, styled)
        for part in page
        if part
    )
    return "\n\n".join(parts)


def printable(text: str) -> str:
    """Text that cannot steer a terminal, whichever file it came from."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def _wrapped(text: str, width: int) -> str:
    return "\n".join(
        textwrap.fill(
            line, width, subsequent_indent="  " * line.startswith("- "), break_on_hyphens=False
        )
        for line in printable(text).split("\n")
    )


def _table_text(table: Table, width: int, styled: bool) -> str:
    from rich.box import Box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    ruled_header = Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)
    grid = Grid(box=ruled_header, show_edge=False, pad_edge=False, show_header=any(table.headers))
    for header, side in zip(table.headers, table.align, strict=True):
        grid.add_column(Text(printable(header)), justify="left" if side == "<" else "right")
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    screen = io.StringIO()
    console = Console(
        file=screen,
        width=10_000,
        height=100,
        color_system="standard" if styled else None,
        force_terminal=styled,
        force_jupyter=False,
        legacy_windows=False,
    )
    if table.title:
        console.print(Text(_wrapped(table.title, width), style="bold"))
    console.print(grid)
    lines = [line.rstrip() for line in screen.getvalue().splitlines()]
    return "\n".join([*lines, _wrapped(table.footer, width)] if table.footer else lines)


def as_html(page: Page) -> str:
    parts = (
        _paragraph(part) if isinstance(part, str) else _table_html(part) for part in page if part
    )
    # The classes keep a notebook's MathJax away from dollar signs in users' text.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _escaped(text: str) -> str:
    return html.escape(printable(text)).replace("\n", "<br>")


def _paragraph(text: str) -> str:
    return f"<p>{_escaped(text)}</p>" if text else ""


def _table_html(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if side == "<" else "right" for side in table.align)
        inner = "".join(
            f'<{tag} style="text-align: {side}">{_escaped(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{inner}</tr>"

    title = f"<p><b>{_escaped(table.title)}</b></p>" if table.title else ""
    head = f"<thead>{row('th', table.headers)}</thead>" if any(table.headers) else ""
    body = "\n".join(row("td", cells) for cells in table.rows)
    return f"{title}<table>{head}<tbody>\n{body}\n</tbody></table>{_paragraph(table.footer)}"

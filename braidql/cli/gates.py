"""`braidql gates`."""

from typing import Annotated

import typer

from braidql.cli.output import show_page
from braidql.tables.reference import gate_page, gates_page

Name = Annotated[
    str | None, typer.Argument(metavar="NAME", show_default=False, help="One gate to describe.")
]


def gates(name: Name = None) -> None:
    """List the gates, or describe one."""
    show_page(gates_page() if name is None else gate_page(name))

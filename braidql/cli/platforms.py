"""`braidql platforms`."""

from typing import Annotated

import typer

from braidql.cli.output import show_page
from braidql.tables.reference import platform_page, platforms_page

Name = Annotated[
    str | None, typer.Argument(metavar="NAME", show_default=False, help="One platform to describe.")
]


def platforms(name: Name = None) -> None:
    """List the platforms with their settings, or describe one."""
    show_page(platforms_page() if name is None else platform_page(name))

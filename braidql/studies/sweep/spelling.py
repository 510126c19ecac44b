"""Numbers as a spreadsheet saves them: with decimal commas, and with thousands set apart."""

import re
from collections.abc import Container, Iterable

from braidql.errors import BraidqlError

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[-+]?\d*(?P<mark>[.,])\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<gap>[.,' ])\d{3}((?P=gap)\d{3})*((?P<mark>[.,])\d+)?")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that a file's numbers show beyond doubt to be decimal ones."""
    found = (
        _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell)
        for cell in cells
        if not _EITHER.fullmatch(cell)
    )
    return {match["mark"] for match in found if match and match["mark"]}


def plain_number(column: str, cell: str, marks: set[str], expected: Container[object] = ()) -> str:
    """The cell as Python spells it, in a file whose decimal marks are `marks`.

    A file with both marks was saved with decimal commas, and kept some of our own numbers as text.
    Only there is 1.125 in doubt, unless one reading alone is among the `expected` values.
    """
    if either := _EITHER.fullmatch(cell):
        small, large = cell.replace(",", "."), cell.replace(either[1], "")
        if marks != {".", ","} or either[1] == ",":
            return small if either[1] in marks else large
        if cell.endswith("0"):  # which we never write after a point
            return large
        readings = [reading for reading in (small, large) if float(reading) in expected]
        if len(readings) == 1:
            return readings[0]
        raise BraidqlError(
            f"{column} '{cell}' may be {small}0 or {large}, as the file has both decimal marks; "
            "write the one that is meant"
        )
    if (grouped := _GROUPED.fullmatch(cell)) and grouped["gap"] != grouped["mark"]:
        cell = cell.replace(grouped["gap"], "")
    return cell.replace(",", ".") if _PLAIN.fullmatch(cell) else cell

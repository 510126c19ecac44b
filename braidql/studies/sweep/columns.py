"""The columns of a sweep's table, in their order."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

Row = dict[str, Any]

FIGURES = ("physical_fidelity", "logical_fidelity", "leakage")
STANDARD_ERROR = "_standard_error"
OUTCOME = "p_"
OUTCOME_BITS = 4
NUMBERS = (*FIGURES, "error_estimate", *(name + STANDARD_ERROR for name in FIGURES), "duration")
TEXTS = ("backend", "warnings", "failure", "braidql_version")
_OUTCOME_COLUMN = re.compile(f"{OUTCOME}[01]+({STANDARD_ERROR})?")


def is_outcome(column: str) -> bool:
    return _OUTCOME_COLUMN.fullmatch(column) is not None


def columns_of(names: Sequence[str], rows: Iterable[Row]) -> list[str]:
    present: set[str] = set().union(*rows)
    outcomes = sorted(filter(is_outcome, present), key=lambda column: (len(column), column))
    return [*names, *NUMBERS, *outcomes, *["seed"] * ("seed" not in names), *TEXTS]


def completed(row: Row, columns: Iterable[str]) -> Row:
    """The row with every column: None for a missing number and "" for missing text."""
    return {column: row.get(column, "" if column in TEXTS else None) for column in columns}

"""What the reports of runs and comparisons both say."""

from collections.abc import Sequence

from braidql.tables.phrases import lines

_RESOLVED = 1e-13  # of the gap: a smaller splitting is the eigensolver's rounding


def rest_text(gap: float | None, splitting: float | None, unit: str) -> str:
    if splitting is None:
        return ""
    if gap is None:
        return f"At rest the Majoranas' splitting is {splitting:.1e} {unit}, and there is no bulk."
    least = _RESOLVED * gap
    split = f"{splitting:.1e}" if splitting >= least else f"below {least:.0e}"
    return f"At rest the gap is {gap:.3g} {unit} and the Majoranas' splitting is {split} {unit}."


def warnings_text(warnings: Sequence[str]) -> str:
    return lines("Warnings:", *(f"- {warning}" for warning in warnings)) if warnings else ""

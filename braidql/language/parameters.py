"""The values given for a circuit's free parameters."""

import math
import numbers
from collections.abc import Collection, Mapping, Sized
from typing import Any

from braidql.errors import BraidqlError, did_you_mean
from braidql.language.mistakes import Source, quoted
from braidql.language.outline import Clause
from braidql.program import Program
from braidql.settings.quantities import DECIMAL_COMMA, number_and_unit, plain, read_number


def read_parameters(given: Any) -> dict[str, float]:
    """Names with their numbers. A key may be a Qiskit or SymPy symbol, and a value a formula."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise BraidqlError('parameters maps names to numbers, as in {"theta": 0.5}')
    values = {}
    for key, value in given.items():
        value = plain(value)
        if isinstance(key, str) or not isinstance(key, Sized):
            values[str(key)] = value
        elif isinstance(value, Collection) and len(value) == len(key):  # a ParameterVector
            values |= dict(zip(map(str, list(key)), value, strict=True))  # type: ignore[call-overload]
        else:
            raise BraidqlError(
                f"the parameter {quoted(str(key))} needs a list of {len(key)} numbers"
            )
    return {name: _number(name, value) for name, value in values.items()}


def _number(name: str, value: Any) -> float:
    value = plain(value)
    if isinstance(value, str) and (number_and_unit(value) or DECIMAL_COMMA.search(value)):
        value = read_number(f"the parameter {quoted(name)}", value, "rotation")
    try:
        number = _formula(value) if isinstance(value, str) else value
        if isinstance(number, numbers.Real) and math.isfinite(number):
            return int(number) if isinstance(number, numbers.Integral) else float(number)
    except (BraidqlError, OverflowError):
        pass
    message = f"the parameter {quoted(name)} cannot be {quoted(str(value))}"
    raise BraidqlError(f"{message}; give a number, or a formula such as pi/4")


def _formula(text: str) -> float:
    from braidql.language.expression import read_expression
    from braidql.language.source import clean
    from braidql.language.syntax import Syntax

    text = clean(text).strip().lower()
    if text in ("true", "false"):
        return text == "true"
    clause = Clause(Source("<parameter>", text), 0, text)
    return read_expression(clause, Syntax("braid", ()).parse(clause, "expression")).value()


def refuse_unknown(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            listed = f"it has {', '.join(known)[:200]}" if known else "it has none, so leave it out"
            advice = did_you_mean(name[:80], list(known)[:1000], listed)
            raise BraidqlError(f"the program has no parameter {quoted(name)}; {advice}")


def refuse_free(program: Program) -> None:
    free = [name for name, value in program.parameters.items() if value is None]
    if free:
        raise BraidqlError(
            f"{program.name}: there is no value for {', '.join(map(quoted, free))[:200]}; give "
            f"--parameter {free[0]}=VALUE, or in Python parameters={{{free[0]!r}: ...}}"
        )

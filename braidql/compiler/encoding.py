"""The choice of the code that holds a program's qubits."""

import math

from braidql import limits
from braidql.errors import BraidqlError
from braidql.program import Exchange, Program, walk
from braidql.schedule.code import Code
from braidql.settings import Settings


def choose_code(program: Program, settings: Settings) -> Code:
    """The encoding, with enough qubits for the gates, the raw exchanges and `initial`."""
    encoding, qubits = settings.encoding, max(program.qubits, 1)
    raw = [one for one in walk(program.operations) if isinstance(one, Exchange)]
    if not program.declared:
        highest = max((abs(one.index) + 1 for one in raw), default=0)
        qubits = max(qubits, len(settings.initial or ""))
        if encoding == "sparse" or (encoding == "auto" and (qubits > 2 or highest > 6)):
            qubits, encoding = max(qubits, math.ceil(highest / 4)), "sparse"
        elif encoding != "pair" and highest > 4:
            qubits = max(qubits, 2)
    encoding = _named_or_usual(encoding, qubits)
    if qubits > limits.QUBITS:
        raise BraidqlError(f"{qubits} qubits are past the limit of {limits.QUBITS}; use fewer")
    if encoding == "dense" and qubits > 2:
        raise BraidqlError(
            f"the dense encoding cannot serve {qubits} qubits: past two, its braids reach few "
            "Clifford gates (1 in 36 for three qubits, and no CZ); set encoding = sparse"
        )
    if encoding == "pair" and qubits > 1:
        raise BraidqlError(f"the pair encoding holds one qubit, not {qubits}; set encoding = auto")
    if settings.parity == "odd" and encoding != "dense":
        raise BraidqlError(
            f"parity = odd is a sector of the dense code, and this is the {encoding} encoding; "
            "leave parity even"
        )
    code = Code(encoding, qubits, settings.parity)
    for exchange in raw:
        if not code.has_exchange(exchange.index):
            cause = (
                f"there are only {code.majoranas} Majoranas"
                if abs(exchange.index) >= code.majoranas
                else "these Majoranas belong to different qubits of the sparse code, so the result "
                "would be no logical state"
            )
            cure = _cure_for_exchanges({abs(one.index) for one in raw}, program, settings)
            raise BraidqlError(f"{exchange}: {cause}; {cure}", exchange.place)
    return code


def _cure_for_exchanges(indices: set[int], program: Program, settings: Settings) -> str:
    """How to reach a code that has every raw exchange of the program, and not only one of them."""
    fewest = max(program.qubits, len(settings.initial or ""), 1)
    codes = [Code("dense", qubits) for qubits in range(fewest, 3)]
    codes += [Code("sparse", qubits) for qubits in range(fewest, limits.QUBITS + 1)]
    fitting = [code for code in codes if all(map(code.has_exchange, indices))]
    if not fitting:
        return (
            "no encoding has all the qubits and exchanges of this program, so write gates in "
            "place of the exchanges"
        )
    code = next((code for code in fitting if code.encoding == settings.encoding), fitting[0])
    cures = []
    if program.declared and code.qubits > program.qubits:
        cures.append(f"declare 'qubits {code.qubits}'")
    if code.encoding != _named_or_usual(settings.encoding, code.qubits):
        cures.append(f"set encoding = {code.encoding}")
    return " and ".join(cures)


def _named_or_usual(encoding: str, qubits: int) -> str:
    if encoding != "auto":
        return encoding
    return "dense" if qubits <= 2 else "sparse"

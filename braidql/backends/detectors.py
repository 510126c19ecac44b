"""How often a circuit's detectors and observables fire, from the distribution of its outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from braidql.arrays import Reals
from braidql.backends.figures import standard_error
from braidql.program import Parity, Program
from braidql.results.result import Result

Distribution = Mapping[str, float]

_CERTAIN = 1e-9
_NAMED = 8


def with_detectors(result: Result, program: Program, samples: Sequence[Distribution]) -> Result:
    """The result with the chance that each parity differs from its ideal value.

    That value is the likelier one under perfect gates, and 0 if both are as likely. `samples` are
    the distributions whose mean the result holds.
    """
    for kind, parities in (("detectors", program.detectors), ("observables", program.observables)):
        if not parities:
            continue
        ideal = _chances_of_odd(parities, program.bits, result.ideal_probabilities)
        odd = np.array([_chances_of_odd(parities, program.bits, sample) for sample in samples])
        fired = np.clip(np.where(ideal > 0.5 + _CERTAIN, 1 - odd, odd), 0, 1)
        changes = {
            kind: fired.mean(axis=0).tolist(),
            "notes": result.notes + _if_random(kind, ideal),
        }
        if result.standard_error is not None and len(samples) > 1:
            errors = [standard_error(column) for column in fired.T]
            changes["standard_error"] = {**result.standard_error, kind: errors}
        result = replace(result, **changes)
    return result


def _chances_of_odd(parities: Sequence[Parity], bits: Sequence[int], found: Distribution) -> Reals:
    """Shape (parities,). `bits` names the characters of an outcome."""
    column = {bit: index for index, bit in enumerate(bits)}
    letters = np.frombuffer("".join(found).encode(), dtype=np.uint8).reshape(len(found), -1)
    weights = np.fromiter(found.values(), float)
    chosen = (letters[:, [column[bit] for bit in parity.bits]] for parity in parities)
    # The codes of "0" and "1" are even and odd.
    return np.array([weights @ (np.bitwise_xor.reduce(part, axis=1) & 1) for part in chosen])


def _if_random(kind: str, ideal: Reals) -> tuple[str, ...]:
    random = np.flatnonzero(np.minimum(ideal, 1 - ideal) > _CERTAIN)
    if not len(random):
        return ()
    names = " ".join(f"{'D' if kind == 'detectors' else 'L'}{index}" for index in random[:_NAMED])
    return (
        f"Some {kind} are random even with perfect gates ({names}{' ...' * (len(random) > _NAMED)}"
        "); they count as firing when they differ from their likelier value.",
    )

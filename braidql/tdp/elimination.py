"""Pfaffians for the systems to which PFAPACK does not come prebuilt."""

import math
from typing import Any

from braidql.tdp.engine.compiled import compiled


@compiled()
def eliminated(work: Any) -> tuple[complex, float]:
    """The phase and logarithm of a Pfaffian, by Parlett and Reid's pivoted elimination.

        pf [[a J, B], [-B^T, C]] = a pf(C + B^T J^-1 B / a),   J = [[0, 1], [-1, 0]]

    `work` is complex, n x n with n even, and is destroyed. Only its upper triangle is read.
    """
    size = len(work)
    phase, log = 1.0 + 0.0j, 0.0
    for first in range(0, size, 2):
        second, best, largest = first + 1, first + 1, 0.0
        for k in range(second, size):
            if abs(work[first, k]) > largest:
                best, largest = k, abs(work[first, k])
        if largest == 0:
            return 0.0j, -math.inf
        if best != second:
            phase = -phase
            work[first, second], work[first, best] = work[first, best], work[first, second]
            work[second, best] = -work[second, best]
            for k in range(second + 1, best):
                work[second, k], work[k, best] = -work[k, best], -work[second, k]
            for k in range(best + 1, size):
                work[second, k], work[best, k] = work[best, k], work[second, k]
        # Part by part, since the reciprocal of a subnormal pivot overflows.
        ratios, below = work[first], work[second]
        for k in range(second, size):
            ratios[k] = complex(ratios[k].real / largest, ratios[k].imag / largest)
        pivot = ratios[second]
        phase, log = phase * pivot / abs(pivot), log + math.log(largest * abs(pivot))
        ratios[second:] /= pivot
        for i in range(second + 1, size):
            row, left, right = work[i], below[i], ratios[i]
            for k in range(i + 1, size):
                row[k] += left * ratios[k] - right * below[k]
    return phase / abs(phase), log

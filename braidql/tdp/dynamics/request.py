"""The times and options of an evolution, checked."""

import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from braidql.tdp import checks


@dataclass(frozen=True, eq=False)
class Request:
    """`stops` holds the start and then each requested time; `breaks` ascend."""

    stops: list[float]
    tolerance: float
    breaks: np.ndarray
    max_step: float | None

    @classmethod
    def checked(
        cls,
        start: float,
        times: Any,
        tolerance: Any,
        breakpoints: Any,
        max_step: Any,
        start_name: str = "the state's own time",
    ) -> Self:
        stops = [start, *checks.vector("times", times).tolist()]
        if len(stops) == 1:
            raise ValueError("times is empty; give at least one time to evolve to")
        for earlier, later in pairwise(stops):
            if later < earlier:
                raise ValueError(
                    f"times must ascend from {start_name} {start:g}, "
                    f"but {later:g} comes after {earlier:g}"
                )
        breaks = np.unique(checks.vector("breakpoints", breakpoints))
        longest = None if max_step is None else checks.positive("max_step", max_step)
        return cls(stops, checks.positive("tolerance", tolerance), breaks, longest)

    def warn_if_missed(self, error: float) -> None:
        """Warn the caller of the public function that calls this."""
        if not error <= self.tolerance:
            warnings.warn(
                f"the error estimate {error:.1e} exceeds the tolerance {self.tolerance:g}; either "
                "rounding allows no better, or the Hamiltonian is noisy or has jumps that need "
                "breakpoints",
                RuntimeWarning,
                stacklevel=3,
            )

"""Schedule to result. Besides `simulate.simulate`, these names are all that studies may use."""

from braidql.backends.choice import choose_backend
from braidql.backends.control.outcomes import OutcomeDistribution
from braidql.backends.figures import (
    Figures,
    cure_of,
    mean_figures,
    overlap_and_weight,
    standard_error,
)
from braidql.backends.noise import fluctuates, sampled_device
from braidql.backends.notes import notes_on, warn_of_estimate
from braidql.backends.operators import (
    Operator,
    branch_operators,
    cells_of,
    ideal_matrix,
    operator_of,
)
from braidql.backends.simulator import Simulator, blas_for, seeded

__all__ = [
    "Figures",
    "Operator",
    "OutcomeDistribution",
    "Simulator",
    "blas_for",
    "branch_operators",
    "cells_of",
    "choose_backend",
    "cure_of",
    "fluctuates",
    "ideal_matrix",
    "mean_figures",
    "notes_on",
    "operator_of",
    "overlap_and_weight",
    "sampled_device",
    "seeded",
    "standard_error",
    "warn_of_estimate",
]

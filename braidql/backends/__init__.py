"""Schedule to result. Besides `simulate.simulate`, these names are all that studies may use."""

from braidql.backends.causes import clean_causes
from braidql.backends.choice import choose_backend
from braidql.backends.control.outcomes import OutcomeDistribution
from braidql.backends.faults.rates import hit_chance, measurements
from braidql.backends.faults.spread import spread_of
from braidql.backends.faults.waiting import as_played, with_waits
from braidql.backends.figures import (
    Figures,
    cure_of,
    mean_figures,
    overlap_and_weight,
    standard_error,
)
from braidql.backends.heating import Heating, heating_of, warn_of_heating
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
    "Heating",
    "Operator",
    "OutcomeDistribution",
    "Simulator",
    "as_played",
    "blas_for",
    "branch_operators",
    "cells_of",
    "choose_backend",
    "clean_causes",
    "cure_of",
    "fluctuates",
    "heating_of",
    "hit_chance",
    "ideal_matrix",
    "mean_figures",
    "measurements",
    "notes_on",
    "operator_of",
    "overlap_and_weight",
    "sampled_device",
    "seeded",
    "spread_of",
    "standard_error",
    "warn_of_estimate",
    "warn_of_heating",
    "with_waits",
]

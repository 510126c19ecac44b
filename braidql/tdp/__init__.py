"""The time-dependent Pfaffian method: many-body dynamics of any superconductor.

Build a `Hamiltonian`, take a `State` from it, `evolve` that, and ask for an `amplitude`. The
method is that of Mascot, Hodge, Crawford, Bedow, Morr and Rachel, "Many-body Majorana braiding
without an exponential Hilbert space".
"""

from braidql.tdp.amplitudes import amplitude, expectation, log_amplitude, probability
from braidql.tdp.bloch_messiah import BlochMessiah
from braidql.tdp.dynamics.operators import OperatorEvolution, evolve_operators
from braidql.tdp.evolution import Evolution, evolve
from braidql.tdp.hamiltonian import Hamiltonian
from braidql.tdp.operators import Operator, c
from braidql.tdp.state import State

__all__ = [
    "BlochMessiah",
    "Evolution",
    "Hamiltonian",
    "Operator",
    "OperatorEvolution",
    "State",
    "amplitude",
    "c",
    "evolve",
    "evolve_operators",
    "expectation",
    "log_amplitude",
    "probability",
]

"""The `ed` backend: state vectors in Fock space, with no numerics in common with `tdp`."""

from braidql.logical.exact.machine import ExactMachine
from braidql.logical.exact.moments import exact_moments
from braidql.logical.exact.size import refuse_too_large

__all__ = ["ExactMachine", "exact_moments", "refuse_too_large"]

"""The `ed` backend: state vectors in Fock space, with no numerics in common with `tdp`."""

"""The `tdp` backend: the whole device as a sum of Gaussian states."""

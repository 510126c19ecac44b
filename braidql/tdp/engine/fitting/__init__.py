"""Turning a plain function of time into controls that are Chebyshev series, piece by piece."""

"""Gauss-Legendre steps with a sparse solve: their cost follows the gap, not the bandwidth."""

"""Ramps and noise by a power series in each step, for when rotations would need short steps."""

"""Time steps as products of plane rotations, in compiled code."""

"""The whole propagator of a block, as a dense matrix."""

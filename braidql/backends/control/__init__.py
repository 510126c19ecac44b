"""Following loops, conditions and measurements, in the same way for every backend."""

"""The time-dependent Pfaffian method for any superconductor."""

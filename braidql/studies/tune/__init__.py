"""Searching for the shortest ramps that meet a target infidelity."""

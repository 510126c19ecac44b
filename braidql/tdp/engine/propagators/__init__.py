"""Whole propagators to a tolerance: the shortcuts, and the checks on them."""

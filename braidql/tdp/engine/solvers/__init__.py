"""Propagators to a given tolerance, each with an estimate of its error."""

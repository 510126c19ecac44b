"""Schedules, results and comparisons as tables for a terminal or notebook, and results as JSON."""

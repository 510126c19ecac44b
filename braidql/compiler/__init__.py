"""Program to braid word to moves to schedule.

Besides these functions, the compiler offers `stages` and `statements`, which tell from a schedule's
steps which statements they carry out.
"""

from braidql.compiler.build import as_schedule, warn_of_units

__all__ = ["as_schedule", "warn_of_units"]

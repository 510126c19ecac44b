"""Program to braid word to moves to schedule."""

from braidql.compiler.build import build, check

__all__ = ["build", "check"]

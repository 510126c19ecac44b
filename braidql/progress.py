"""Telling a caller how far the work has come."""

from collections.abc import Callable

# Told (done, total), in any unit, as work proceeds.
Progress = Callable[[float, float], None]


class ProgressMeter:
    """Turns the progress of each costly piece of work into that of the whole."""

    def __init__(self, progress: Progress | None, pieces: float) -> None:
        self.progress, self.pieces, self.begun = progress, max(pieces, 1), 0

    def next_piece(self) -> Callable[[float], None] | None:
        progress, before = self.progress, self.begun
        self.begun += 1
        if progress is None:
            return None
        return lambda share: progress(before + share, max(self.pieces, before + 1))

"""How the Pauli frame travels with the Majoranas."""

from braidql.backends.interface import PauliFrame
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, FlipFrame, Loop, Play, Step


def frame_after(frame: PauliFrame, step: Step, schedule: Schedule) -> PauliFrame:
    """The frame after a block, or after a loop of nothing but blocks."""
    if frame and isinstance(step, Play):
        for index in schedule.blocks[step.block].braid:
            pair = {abs(index), abs(index) + 1}
            if len(frame & pair) == 1:
                frame ^= pair
    elif frame and isinstance(step, Loop):
        rounds = [frame]
        while len(rounds) <= step.count:
            for inner in step.steps:
                frame = frame_after(frame, inner, schedule)
            if frame == rounds[0]:
                return rounds[step.count % len(rounds)]
            rounds.append(frame)
    return frame


def flips_of(branch: Branch) -> tuple[PauliFrame, PauliFrame] | None:
    """What a branch multiplies the frame by if it fails and if it holds, unless it does more."""
    sides: list[PauliFrame] = [frozenset(), frozenset()]
    for side, steps in enumerate((branch.otherwise, branch.steps)):
        for step in steps:
            if not isinstance(step, FlipFrame):
                return None
            sides[side] ^= frozenset(step.majoranas)
    return sides[0], sides[1]


def reverses(frame: PauliFrame, majoranas: tuple[int, ...]) -> bool:
    """Whether the frame flips the joint parity of these Majoranas."""
    return len(frame.intersection(majoranas)) % 2 == 1

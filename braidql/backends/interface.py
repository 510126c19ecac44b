"""What a backend must offer. Control flow, the Pauli frame and the figures are shared."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.noise import needs_the_bulk
from braidql.backends.solved_device import SolvedDevice, lowest_bulk_energy
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Loop, Play, Step, played
from braidql.tdp.engine.error import ErrorTerms, PropagatorError

# The device holds (product of these Majoranas, counted from 1) times the logical state.
PauliFrame = frozenset[int]
NO_FRAME: PauliFrame = frozenset()


class DeviceState(Protocol):
    """A device's many-body state, for each of several inputs run side by side.

    An input is a logical product state, one character a qubit from `0 1 + -`. The inputs share
    one global phase and one normalization: their mean squared norm is 1.
    """

    notes: tuple[str, ...] = ()  # the approximations that this state has made

    def copy(self) -> Self:
        """The same state, which from now on evolves apart."""

    def play(self, step: Play | Loop, frame: PauliFrame) -> None:
        """Evolves through a block, or a loop of nothing but blocks. `frame` is that before it."""

    def play_at_once(self, steps: Sequence[Step], readout_only: bool) -> bool:
        """Plays a whole run of plain blocks by some shortcut, if it has one that holds."""
        return False

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        """The probability, averaged over inputs, that these Majoranas' parity is physically odd.

        The parity of (a, b, c, d) is P(a, b) P(c, d), and odd is -1.
        """

    def project(self, majoranas: Sequence[int], odd: bool, chance: float) -> None:
        """Keeps the part of that parity, whose probability was `chance`, and normalizes."""

    def hit(self, majoranas: Sequence[int]) -> None:
        """Applies these Majoranas' operators, as stray quasiparticles do."""

    def misjudged_amplitudes(self, believed: PauliFrame, actual: PauliFrame) -> Amplitudes:
        """`amplitudes` in a frame that faults have parted from the one given at each step."""
        return self.amplitudes(believed)

    def amplitudes(self, frame: PauliFrame) -> Amplitudes:
        """Overlaps with the frame times each logical basis state; shape (2^qubits, inputs)."""

    def weight_in(self, frames: Sequence[PauliFrame]) -> float:
        """The mean weight with an empty bulk in these frames, the code's other sectors."""
        return sum(float((np.abs(self.amplitudes(one)) ** 2).sum(axis=0).mean()) for one in frames)

    def readout(self, frame: PauliFrame) -> Reals:
        """Weights of the read-out pairs' occupations, frame undone; shape (2^qubits, inputs)."""

    def error(self, leakage: float) -> ErrorTerms:
        """Estimated error of a probability or fidelity so far, given the leakage found."""

    def drift(self, leakage: float) -> float:
        """The part of `error` that wrong phases in the bulk make, and a shorter step would end."""
        return 0.0


class Readable(Protocol):
    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float: ...

    def amplitudes(self, frame: PauliFrame) -> Amplitudes: ...


@dataclass(frozen=True)
class Moment:
    """A state part of the way through a schedule, with the two ground states' phase data.

    For the pair encoding `phase_ratio` is <1|1(t)> <0|0(t)>*, and `action` the time integral of
    the odd state's energy less the even state's. `error` is that of any figure of a trace, if
    those are not held to the tolerance.
    """

    state: Readable
    phase_ratio: complex | None = None
    action: float = 0.0
    error: float | None = None

    def parities(self, majoranas: int) -> list[float]:
        pairs = ((first, first + 1) for first in range(1, majoranas, 2))
        return [1 - 2 * self.state.chance(pair, NO_FRAME) for pair in pairs]

    def transitions(self) -> Reals:
        return np.abs(self.state.amplitudes(NO_FRAME)[:, 0]) ** 2


def has_braiding_phase(schedule: Schedule) -> bool:
    return schedule.code.encoding == "pair" and not needs_the_bulk(schedule)


def stops(schedule: Schedule, times: Reals) -> Iterator[tuple[str, Reals]]:
    """Each block played, with those of the times after 0 that fall in it, from its own start."""
    clock, taken = 0.0, 1
    slack = 1e-9 * schedule.duration / len(times)
    names = played(schedule.steps)
    name = next(names, None)
    while name is not None:
        duration, following = schedule.blocks[name].duration, next(names, None)
        until = np.searchsorted(times, clock + duration + slack) if following else len(times)
        yield name, np.clip(times[taken:until] - clock, 0, duration)
        clock, taken, name = clock + duration, max(taken, int(until)), following


@dataclass(frozen=True, eq=False)
class Motion:
    """What a block does to some neighbouring Majoranas, the lowest being `first`, counted from 1.

    `turn` is their square block of R. `unfollowed` is half the sum of the angles, in radians, by
    which the other Majoranas can turn meanwhile. If what leaks `is_forgotten` after the block,
    leaks add up as weights and not as amplitudes.
    """

    first: int
    turn: Reals
    error: PropagatorError
    unfollowed: float = 0.0
    is_forgotten: bool = False


@dataclass
class Backend(ABC):
    """One way to evolve states, on one sample of a device."""

    device: SolvedDevice

    @staticmethod
    @abstractmethod
    def problems(schedule: Schedule, traced: bool) -> Iterator[str]:
        """Why it cannot run this schedule, each with what to do instead."""

    @abstractmethod
    def start(self, inputs: Sequence[str], sample: int) -> DeviceState: ...

    def at_rest(self) -> tuple[float | None, float]:
        """The lowest bulk energy at rest, if there is a bulk, and the highest Majorana energy."""
        modes = self.device.lowest
        return lowest_bulk_energy(modes), float(modes.energies[modes.majoranas // 2 - 1])

    def cure(self) -> str:
        """What would lower the largest part of this backend's own error."""
        return "lower tolerance"

    @abstractmethod
    def record_costs(self, steps: Sequence[Step], inputs: int) -> tuple[float, float]:
        """Nominal seconds for one more record of outcomes, and for one more sequence of blocks.

        They decide how many records are taken, so they come from sizes and never from a clock.
        """

    def motion(self, name: str) -> Motion | None:
        """The block's motion, if that is the same at every play and starts from an empty bulk."""
        return None

    def moments(self, initial: str, times: Reals) -> Iterator[Moment]:
        """The state at rising times from 0. A backend without traces says so in `problems`."""
        return iter(())

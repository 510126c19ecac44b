"""The distinct blocks of a schedule: named as they are asked for, and given ramps at the end."""

from braidql.device.routing import Route
from braidql.errors import BraidqlError
from braidql.platforms import Platform
from braidql.schedule.content import Block
from braidql.schedule.steps import Play, Step


class BlockTable:
    def __init__(self, platform: Platform) -> None:
        self.platform, self.routes = platform, platform.routes
        self.exchanges: dict[int, Play] = {}
        self.waits: dict[float, Play] = {}
        self.rotations: dict[tuple[int, float], Play] = {}

    def can_exchange(self, number: int) -> bool:
        return self.routes[number - 1] is not None

    def missing_junction(self, number: int) -> str:
        """Why an exchange cannot be made, and what to do."""
        preset = self.platform.settings.geometry is not None
        return (
            f"this device has no junction with a free leg between Majoranas {number} and "
            f"{number + 1}; {'set geometry = comb' if preset else 'add one to the graph'}"
        )

    def route_of(self, index: int) -> Route:
        way = self.routes[abs(index) - 1]
        if way is None:
            raise BraidqlError(self.missing_junction(abs(index)))
        return way

    def exchange(self, index: int) -> Play:
        if index not in self.exchanges:
            self.route_of(index)
            self.exchanges[index] = Play(f"s{index}" if index > 0 else f"s{-index}_inverse")
        return self.exchanges[index]

    def wait(self, duration: float) -> Play:
        return self.waits.setdefault(duration, Play(f"wait{len(self.waits) + 1}"))

    def rotation(self, pair: int, angle: float) -> Play:
        """exp(-i angle P / 2), P being the parity of a pair counted from 0."""
        return self.rotations.setdefault((pair, angle), Play(f"rotation{len(self.rotations) + 1}"))

    @staticmethod
    def is_timed(step: Step) -> bool:
        return isinstance(step, Play) and step.block.startswith("rotation")

    def exchange_block(self, index: int, duration: float) -> Block:
        moves = self.route_of(index).moves()
        if self.platform.frame.positive[abs(index) - 1] != (index > 0):
            moves = [move.backwards() for move in moves[::-1]]
        return Block(duration, tuple(self.platform.ramps(moves, duration)), (index,))

"""The distinct blocks of a schedule: named as they are asked for, and given ramps at the end."""

from collections.abc import Sequence

from braidql.device.frame import find_frame
from braidql.device.layout import Layout
from braidql.device.routing import Move, Route, route
from braidql.errors import BraidqlError
from braidql.schedule.content import Block, Ramp
from braidql.schedule.steps import Play, Step
from braidql.settings import Settings


class BlockTable:
    def __init__(self, layout: Layout, settings: Settings) -> None:
        self.layout, self.settings = layout, settings
        self.routes = [route(layout, number) for number in range(1, len(layout.majoranas))]
        self.frame = find_frame(layout, self.routes, settings.mu_triv)
        self.exchanges: dict[int, Play] = {}
        self.waits: dict[float, Play] = {}
        self.rotations: dict[tuple[int, float], Play] = {}

    def can_exchange(self, number: int) -> bool:
        return self.routes[number - 1] is not None

    def route_of(self, index: int) -> Route:
        way = self.routes[abs(index) - 1]
        if way is None:
            raise BraidqlError(
                f"this device has no junction with a free leg between Majoranas {abs(index)} and "
                f"{abs(index) + 1}; set geometry = comb"
            )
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
        if self.frame.positive[abs(index) - 1] != (index > 0):
            moves = [move.backwards() for move in moves[::-1]]
        return Block(duration, tuple(ramps_of(moves, duration, self.settings)), (index,))


def ramps_of(moves: Sequence[Move], duration: float, settings: Settings) -> list[Ramp]:
    """Moves of equal length, one after another; each site starts `alpha` ramps after the last."""
    ramps = []
    for order, move in enumerate(moves):
        levels = (settings.mu_triv, settings.mu_topo)
        initial, final = levels if move.topological else levels[::-1]
        length = duration / len(moves) / (1 + settings.alpha * max(len(move.sites) - 1, 0))
        for rank, site in enumerate(move.sites):
            start = order * duration / len(moves) + settings.alpha * rank * length
            ramps.append(Ramp(site, start, length, initial, final, settings.ramp))
    return ramps

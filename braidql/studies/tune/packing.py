"""Playing exchanges that commute, and keep out of each other's way, at the same time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, groupby

from braidql.program import Barrier, walk
from braidql.schedule.content import Block, Part, Span, parts_of
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, Loop, Play, Step, played_blocks

_MOST_LABELS = 6


def _sites_moved(schedule: Schedule, name: str) -> set[int]:
    controls = {ramp.site for ramp in schedule.blocks[name].ramps}
    return {site for control in controls for site in schedule.model.sites_under(control)}


class Packing:
    """The steps and spans of a schedule once its exchanges are packed into layers.

    `windows` has the sites that each exchange block may disturb. Nothing passes a barrier, a wait,
    a timed rotation, a measurement, or the end of a loop or condition.
    """

    def __init__(self, schedule: Schedule, windows: Mapping[str, set[int]]) -> None:
        self.schedule, self.windows = schedule, windows
        self.layers: dict[str, tuple[str, ...]] = {}
        self._index = {name: abs(schedule.blocks[name].braid[0]) for name in windows}
        moving = {name: _sites_moved(schedule, name) for name in windows}
        self._rivals = {
            one: [
                other
                for other in windows
                if abs(self._index[one] - self._index[other]) < 2
                or moving[one] & windows[other]
                or moving[other] & windows[one]
            ]
            for one in windows
        }
        made: list[tuple[Span, tuple[Step, ...]]] = []
        for plain, group in groupby(parts_of(schedule), self._only_exchanges):
            parts = list(group)
            made += self._merged(parts) if plain else map(self._alone, parts)
        self.spans = tuple(replace(span, steps=len(steps)) for span, steps in made)
        self.steps = tuple(step for _, steps in made for step in steps)

    def with_blocks(self, exchanges: Mapping[str, Block]) -> Schedule:
        """The packed schedule, made of these exchanges."""
        blocks = {**self.schedule.blocks, **exchanges}
        for name, members in self.layers.items():
            parts = [exchanges[member] for member in members]
            ramps = sorted((r for part in parts for r in part.ramps), key=lambda ramp: ramp.start)
            braid = tuple(index for part in parts for index in part.braid)
            blocks[name] = Block(max(part.duration for part in parts), tuple(ramps), braid)
        blocks = {name: blocks[name] for name in played_blocks(self.steps)}
        return replace(self.schedule, blocks=blocks, steps=self.steps, spans=self.spans)

    def _is_exchange(self, step: Step) -> bool:
        return isinstance(step, Play) and step.block in self.windows

    def _only_exchanges(self, entry: tuple[Span, Part]) -> bool:
        steps = entry[1][0]
        return bool(steps) and all(map(self._is_exchange, steps))

    def _alone(self, entry: tuple[Span, Part]) -> tuple[Span, tuple[Step, ...]]:
        span, (steps, operations) = entry
        # A barrier leaves no step behind, so its place inside a loop is not known.
        fenced = any(isinstance(operation, Barrier) for operation in walk(operations))
        return span, steps if fenced else self._nested(steps)

    def _nested(self, steps: Sequence[Step]) -> tuple[Step, ...]:
        packed: list[Step] = []
        for exchanges, group in groupby(steps, self._is_exchange):
            run = list(group)
            packed += self._layered(run)[0] if exchanges else map(self._inside, run)
        return tuple(packed)

    def _inside(self, step: Step) -> Step:
        if isinstance(step, Branch):
            step = replace(step, otherwise=self._nested(step.otherwise))
        if isinstance(step, Branch | Loop):
            return replace(step, steps=self._nested(step.steps))
        return step

    def _merged(self, parts: list[tuple[Span, Part]]) -> Iterator[tuple[Span, tuple[Step, ...]]]:
        """Statements packed together. Those whose exchanges now interleave share one span."""
        steps, depths = self._layered([step for _, part in parts for step in part[0]])
        deepest = list(accumulate(depths, max))
        shallowest = [*reversed(list(accumulate(reversed(depths), min))), len(steps)]
        group: list[Span] = []
        first = 0
        for (span, _), end in zip(parts, accumulate(span.steps for span, _ in parts), strict=True):
            group.append(span)
            if deepest[end - 1] < shallowest[end]:
                labels = [one.label for one in group[:_MOST_LABELS]]
                label = "; ".join(labels + ["..."] * (len(group) > _MOST_LABELS))
                operations = sum(one.operations for one in group)
                yield Span(label, 0, operations), steps[first : shallowest[end]]
                group, first = [], shallowest[end]

    def _layered(self, run: Sequence[Step]) -> tuple[tuple[Step, ...], list[int]]:
        """Each exchange as early as its rivals allow: the layers, and the layer of each."""
        layers: list[list[str]] = []
        depths: list[int] = []
        free_from: dict[str, int] = {}
        qubits: set[int] = set()
        floor = 0
        for step in run:
            assert isinstance(step, Play)
            # The composed backend follows two neighbouring qubits at a time, and no more.
            own = self._qubits(step.block)
            qubits |= own
            if max(qubits) - min(qubits) > 1:
                qubits, floor = own, len(layers)
            depth = max(floor, *(free_from.get(rival, 0) for rival in self._rivals[step.block]))
            if depth == len(layers):
                layers.append([])
            layers[depth].append(step.block)
            depths.append(depth)
            free_from[step.block] = depth + 1
        return tuple(map(self._play, layers)), depths

    def _qubits(self, name: str) -> set[int]:
        index = self._index[name]
        return {(index - 1) // 4, index // 4} if self.schedule.code.encoding == "sparse" else {0}

    def _play(self, layer: list[str]) -> Play:
        members = tuple(sorted(layer, key=self._index.__getitem__))
        name = "+".join(members)
        self.layers[name] = members
        return Play(name)

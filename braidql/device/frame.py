"""The logical frame of spinless wires, from the device's geometry alone.

Write g(a) = e^(i a) c† + e^(-i a) c on a site. The Majorana at the end of a segment that leaves in
direction d is g(d/2), up to a sign. When it moves one site, its angle turns by half the wire's
turn, and its sign is multiplied by that of -mu_triv. These two rules fix all that follows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from braidql.device.layout import Layout
from braidql.device.routing import Route
from braidql.schedule.content import seeds_along
from braidql.schedule.terms import Seed


@dataclass(frozen=True)
class LogicalFrame:
    """What each Majorana points along, and whether each route's moves are the positive exchange.

    The seeds make P(1, 2), P(3, 4), ... the fermion parities of the segments. A positive
    exchange takes Majorana k to k + 1, and k + 1 to minus k. Seeds on one orbital have `angles`.
    """

    seeds: tuple[Seed, ...]
    positive: tuple[bool, ...]
    angles: tuple[float, ...] = ()


def find_frame(layout: Layout, routes: Sequence[Route | None], mu_triv: float) -> LogicalFrame:
    headings = [_heading(layout, index) for index in range(len(layout.majoranas))]
    angles, positive = [headings[0] / 2], []
    for index, (path, way) in enumerate(zip(layout.paths, routes, strict=True)):
        start, end = headings[index : index + 2]
        carried = end / 2
        if way is not None:
            flips = len(path) - 1 if mu_triv > 0 else 0
            turning = _turning([start, *_headings_on_the_way(layout, way), end])
            carried = angles[-1] + turning / 2 + math.pi * (flips % 2)
        if index % 2:
            # Nothing else fixes the sign between two segments, so the route's sense is taken.
            angles.append(carried)
        else:
            turning = _turning([start, *_directions(layout, path)])
            angles.append(angles[-1] + (turning + math.pi) / 2)
        positive.append(math.cos(carried - angles[-1]) > 0)
    angles = [angle % math.tau for angle in angles]
    return LogicalFrame(seeds_along(layout.majoranas, angles), tuple(positive), tuple(angles))


def _directions(layout: Layout, path: Sequence[int]) -> list[float]:
    return [layout.direction(source, target) for source, target in pairwise(path)]


def _turning(directions: Sequence[float]) -> float:
    return sum(math.remainder(after - before, math.tau) for before, after in pairwise(directions))


def _heading(layout: Layout, index: int) -> float:
    """The direction in which a Majorana's segment leaves it."""
    pair, last = divmod(index, 2)
    segment = layout.segments[pair]
    if len(segment) > 1:
        return layout.direction(*(segment[:-3:-1] if last else segment[:2]))
    # A segment of one site has no direction of its own, and takes that of the wire beside it.
    beside = layout.paths[2 * pair - 1][-2:] if pair else (*layout.paths, (0, 0))[1][:2]
    return layout.direction(*beside) + math.pi * last


def _headings_on_the_way(layout: Layout, way: Route) -> list[float]:
    """The first Majorana's heading at each site of its trip into the siding and out again."""
    inward, outward = (*way.left, way.junction), (way.junction, *way.right)
    parked = [direction + math.pi for direction in _directions(layout, (way.junction, *way.siding))]
    ahead = [*_directions(layout, inward), layout.direction(*outward[:2])]
    behind = [layout.direction(*inward[-2:]), *_directions(layout, outward)]
    if way.one_segment:
        # Its segment lies ahead on the way in, and behind on the way out.
        before, after = ahead, [direction + math.pi for direction in behind]
    else:
        before, after = [direction + math.pi for direction in ahead[:-1]], behind[1:]
    return [*before, *parked, *parked[::-1], *after]

"""Forecasts of what will spoil a gate, and which setting helps. They never enter a figure."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from braidql.device.layout import Layout
from braidql.device.routing import Route
from braidql.settings import Settings

_WORTH_A_WARNING = 1e-3  # infidelity of the whole program
_WORST_TURN = 2 * math.sqrt(_WORTH_A_WARNING)  # radians
_MARGIN = 10  # the forecast of leakage must be this much too low before a named duration fails
_COLLAPSED = 0.1  # of the wire's gap
_SHARP = math.radians(60)
_NEAREST = 3  # Majoranas looked for from each place

Uses = Mapping[Route, int]


@cache
def _decay(mu: float, pairing: float) -> float:
    """What a zero-energy wave is multiplied by at each site of uniform wire."""
    sizes = np.abs(np.roots([1 + pairing, mu, 1 - pairing]))
    return float(max((min(size, 1 / size) for size in sizes if size > 0), default=0.0))


@cache
def _gap(mu: float, pairing: float) -> float:
    """The lowest bulk energy of uniform wire."""
    waves = np.linspace(0, np.pi, 721)
    return float(np.hypot(mu + 2 * np.cos(waves), 2 * pairing * np.sin(waves)).min())


def _critical_slope(settings: Settings) -> float:
    """|d mu| by the progress of a site's ramp, where it passes the critical mu."""
    swing = settings.mu_triv - settings.mu_topo
    share = (math.copysign(2, settings.mu_triv) - settings.mu_topo) / swing
    moment = 0.5 - math.sin(math.asin(1 - 2 * share) / 3)
    slopes = {
        "smoothstep": 6 * moment * (1 - moment),
        "sin2": math.pi * math.sqrt(share * (1 - share)),
        "linear": 1.0,
    }
    return abs(swing) * slopes[settings.ramp]


def _ramp_time(sites: int, exchange_time: float, settings: Settings) -> float:
    return exchange_time / 6 / (1 + settings.alpha * (sites - 1))


def _runs(way: Route) -> tuple[int, ...]:
    return tuple(len(move.sites) for move in way.moves() if move.sites)


def diabatic_error(way: Route, exchange_time: float, settings: Settings) -> float:
    """Landau-Zener excitation in one exchange, summed over its moves.

    A move takes its sites through the critical mu, where the gap goes as pairing / length.
    Staggered ramps shorten the critical stretch but steepen each ramp. The constants were fitted
    to simulated exchanges, most of which they match within a factor of five.
    """
    slope, total = _critical_slope(settings), 0.0
    protection = min(settings.pairing**2, settings.pairing)
    for sites in _runs(way):
        speed = slope / _ramp_time(sites, exchange_time, settings)
        # The squared gap, in units of the pairing: from the run's length, and from the front's.
        gap = (3.8 / (sites + 1)) ** 2 + 2 * slope * settings.alpha / settings.pairing
        total += 0.38 * math.exp(-math.pi * protection * gap / (1 + gap) / speed)
    return total


def _jolt_error(way: Route, exchange_time: float, settings: Settings) -> float:
    """Excitation by the ramps' ends, which falls only as a power of the time and so comes last.

    A jump in the nth derivative of mu excites each site by (jump / gap^(n + 1))^2, times a fitted
    factor, which is larger where one ramp's end meets the next one's start.
    """
    swing = abs(settings.mu_triv - settings.mu_topo)
    gap = min(_gap(mu, settings.pairing) for mu in (settings.mu_topo, settings.mu_triv))
    order, jump = {"smoothstep": (2, 6.0), "sin2": (2, math.pi**2 / 2), "linear": (1, 1.0)}[
        settings.ramp
    ]
    total = 0.0
    for sites in _runs(way):
        phase = max(gap * _ramp_time(sites, exchange_time, settings), 1e-9)
        total += sites * (jump * swing / max(gap, 1e-9) * phase**-order) ** 2
    return 0.02 * (1 + 3 * min(settings.alpha, 1)) * total


@dataclass(frozen=True)
class _Bend:
    """The sharpest corner that topological wire turns in an exchange; pi is straight."""

    angle: float
    site: int

    @classmethod
    def of(cls, layout: Layout, way: Route) -> "_Bend":
        junction, found = (way.junction,), []
        for wire in (
            way.left + junction + way.right,
            way.left + junction + way.siding,
            way.siding[::-1] + junction + way.right,
        ):
            for before, site, after in zip(wire, wire[1:], wire[2:], strict=False):
                turn = layout.direction(site, before) - layout.direction(site, after)
                found.append((abs(math.remainder(turn, math.tau)), site))
        return cls(*min(found))

    @property
    def gap_share(self) -> float:
        """The energy of the state bound there, over the wire's gap.

        The pairing's phase jumps by pi less the angle. This is exact for mu = 0 and pairing = 1.
        """
        return math.sqrt(1 - math.cos(self.angle / 2))

    def error(self, way: Route, exchange_time: float, settings: Settings) -> float:
        """Landau-Zener excitation of that state in one exchange, with a fitted constant."""
        speed = _critical_slope(settings) / _ramp_time(max(_runs(way)), exchange_time, settings)
        energy = self.gap_share * _gap(settings.mu_topo, settings.pairing)
        return math.exp(-2.2 * energy**2 / speed) if self.angle < _SHARP else 0.0


def _time_that_would_do(leakage: Callable[[float], float], exchange_time: float) -> float | None:
    """The first time of two digits at which the forecast is safely small, if there is one."""
    low, high = exchange_time, 1e9
    if low >= high or leakage(high) > _WORTH_A_WARNING / _MARGIN:
        return None
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (
            (middle, high) if leakage(middle) > _WORTH_A_WARNING / _MARGIN else (low, middle)
        )
    return high


def _rounded_up(time: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    return f"{math.ceil(time / unit) * unit:.10g}"


def _share(chances: float) -> str:
    return f"roughly {float(f'{-100 * math.expm1(-chances):.1g}'):g}% of the state may leak"


def _leakage_warnings(
    layout: Layout, used: Uses, exchange_time: float, duration: float, settings: Settings
) -> Iterator[str]:
    bends = {way: _Bend.of(layout, way) for way in used}
    # Most of a comb's routes are alike, and one of each kind stands for them.
    kinds = {(_runs(way), round(bends[way].angle, 6)): way for way in used}
    alike: Counter[Route] = Counter()
    for way, count in used.items():
        alike[kinds[_runs(way), round(bends[way].angle, 6)]] += count

    def rushed(time: float) -> float:
        errors = (diabatic_error, _jolt_error)
        return sum(n * error(way, time, settings) for way, n in alike.items() for error in errors)

    def bent(time: float) -> float:
        return sum(n * bends[way].error(way, time, settings) for way, n in alike.items())

    def slower() -> str:
        knob, total = (
            ("exchange_time", exchange_time) if settings.time is None else ("time", settings.time)
        )
        enough = _time_that_would_do(lambda time: rushed(time) + bent(time), exchange_time)
        if enough is None:
            return f"raise {knob}"
        longer = duration + (enough - exchange_time) * sum(used.values())
        short = any(_hybridization_warnings(layout, used, enough, longer, settings))
        legs = "leg" if settings.leg else "the wires' lengths"
        return f"raise {knob} to {_rounded_up(total * enough / exchange_time)}" + (
            f" (and {legs}, since Majoranas hybridize in that time)" * short
        )

    if rushed(exchange_time) > _WORTH_A_WARNING:
        yield (
            f"the ramps are rushed: at {exchange_time:.4g} an exchange, "
            f"{_share(rushed(exchange_time))}; {slower()}"
            + ", or lower alpha"
            * (settings.alpha > 0.15)
        )
    sharpest = min(bends.values(), key=lambda bend: bend.angle, default=None)
    leaks = bent(exchange_time) > max(_WORTH_A_WARNING, rushed(exchange_time))
    if sharpest and (leaks or sharpest.gap_share < _COLLAPSED):
        x, y = layout.positions[sharpest.site]
        yield (
            f"wires meet at {math.degrees(sharpest.angle):.0f} degrees at ({x:.4g}, {y:.4g}), "
            f"where the gap collapses to {100 * sharpest.gap_share:.0f}% of the wire's"
            + (f", and {_share(bent(exchange_time))}" if leaks else "")
            + "; open the angle to 60 degrees or more"
            + (f", or {slower()}" if leaks and sharpest.gap_share > 1e-3 else "")
        )


@dataclass(frozen=True)
class _Approach:
    """Two Majoranas, counted from 1, and the sites of each kind on the easiest way between them."""

    pair: tuple[int, int]
    trivial: int
    topological: int
    strength: float


@dataclass(frozen=True)
class _Tunnelling:
    """Finds the Majoranas that a Majorana's tail reaches, along any bonds of the graph."""

    layout: Layout
    settings: Settings

    def _factor(self, site: int, topological: Set[int]) -> float:
        settings = self.settings
        if site in topological:
            return _decay(settings.mu_topo, settings.pairing)
        # In a plane, a wave that is flat across its way feels a mu nearer the transition.
        across = 2 * (len(self.layout.graph[site]) > 3)
        return _decay(max(abs(settings.mu_triv) - across, 2.0), settings.pairing)

    def approaches(
        self,
        number: int,
        places: Iterable[int],
        others: Mapping[int, int],
        topological: Set[int],
        time: float,
    ) -> Iterator[_Approach]:
        """Those that matter in this time, strongest first, for a Majorana anywhere on `places`.

        The coupling is 2 times the decay at each site between the two, and at their own sites too
        if one wire joins them. `others` has the other Majoranas' numbers by site.
        """
        own = _decay(self.settings.mu_topo, self.settings.pairing) ** 2
        waiting, reached = [(-2.0, site, 0, 0) for site in sorted(places)], set()
        while waiting and -waiting[0][0] * time > _WORST_TURN:
            strength, site, trivial, inside = heapq.heappop(waiting)
            if site in reached:
                continue
            reached.add(site)
            if site in others:
                pair = min(number, others[site]), max(number, others[site])
                yield _Approach(
                    pair, trivial, inside + 2 * (not trivial), -strength * (1 if trivial else own)
                )
                continue
            for near in self.layout.graph[site]:
                if near in others:
                    heapq.heappush(waiting, (strength, near, trivial, inside))
                elif near not in reached:
                    counts = trivial + (near not in topological), inside + (near in topological)
                    heapq.heappush(
                        waiting, (strength * self._factor(near, topological), near, *counts)
                    )


def _turns(
    layout: Layout, used: Uses, exchange_time: float, duration: float, settings: Settings
) -> Iterator[tuple[float, _Approach]]:
    """Each close approach of two Majoranas, at rest or on the way, with the angle that it adds."""
    search, resting = _Tunnelling(layout, settings), layout.topological
    homes = {site: number for number, site in enumerate(layout.majoranas, start=1)}
    for site, number in homes.items():
        others = {home: other for home, other in homes.items() if home != site}
        for one in islice(search.approaches(number, [site], others, resting, duration), _NEAREST):
            yield one.strength * duration, one
    for way, count in used.items():
        first, second, parked = way.left[0], way.right[-1], way.siding[-1]
        # In each move: who travels, on which leg, and where its partner waits.
        journeys = [
            (first, way.left, second),
            (first, way.siding, second),
            (second, way.right, parked),
            (second, way.left, parked),
            (first, way.siding, first),
            (first, way.right, first),
        ]
        bystanders = {home: other for home, other in homes.items() if home not in (first, second)}
        topological, time = set(resting), count * exchange_time / 6
        near: Counter[tuple[int, _Approach]] = Counter()
        for move, (mover, leg, waits_at) in zip(way.moves(), journeys, strict=True):
            (topological.update if move.topological else topological.difference_update)(move.sites)
            others = bystanders | {waits_at: homes[first + second - mover]}
            # A move's closest approach is mostly at its end, and lasts through the next move too.
            found = search.approaches(
                homes[mover], {*leg, way.junction}, others, topological, 2 * time
            )
            near.update((waits_at, one) for one in islice(found, _NEAREST))
        yield from ((one.strength * moves * time, one) for (_, one), moves in near.items())


def _hybridization_warnings(
    layout: Layout, used: Uses, exchange_time: float, duration: float, settings: Settings
) -> Iterator[str]:
    """The worst across trivial sites, and the worst along a topological wire."""
    turns = list(_turns(layout, used, exchange_time, duration, settings))
    longer = "raise leg" if settings.leg else "lengthen the wires"
    cures = {
        True: "move mu_triv further from 2",
        False: "bring mu_topo nearer 0 and pairing nearer 1",
    }
    for across_trivial, cure in cures.items():
        kind = (turn for turn in turns if bool(turn[1].trivial) == across_trivial)
        angle, worst = max(kind, key=lambda turn: round(turn[0], 9), default=(0, None))
        if worst and angle > _WORST_TURN:
            counts = {"trivial": worst.trivial, "topological": worst.topological}
            sites = " and ".join(f"{count} {name}" for name, count in counts.items() if count)
            turn = (
                f"by up to {math.degrees(angle):.0f} degrees" if angle < math.pi else "right over"
            )
            yield (
                f"Majoranas {worst.pair[0]} and {worst.pair[1]} hybridize across {sites} "
                f"site{'s' * (sum(counts.values()) != 1)}, which may turn a qubit {turn}; keep "
                f"them further apart ({longer}), or {cure}"
            )


def _trivial_above(layout: Layout) -> int:
    """The |mu| past which all is trivial: 2 on wires, and a site's number of bonds in a plane."""
    graph = layout.graph
    crowded = {site: degree for site, degree in graph.degree if degree > 3}
    return max((n for site, n in crowded.items() if crowded.keys() >= set(graph[site])), default=2)


def advice(
    layout: Layout, used: Uses, exchange_time: float, duration: float, settings: Settings
) -> Iterator[str]:
    """Warnings for a schedule of this duration that takes each route so many times."""
    used = {way: count for way, count in used.items() if count}
    critical = _trivial_above(layout)
    if abs(settings.mu_triv) <= critical:
        yield (
            f"the plane around the wires is itself topological while |mu_triv| is below "
            f"{critical}, so it cannot hold the Majoranas; move mu_triv well past {critical}"
        )
    yield from _leakage_warnings(layout, used, exchange_time, duration, settings)
    yield from _hybridization_warnings(layout, used, exchange_time, duration, settings)
    margins = {2: 2 - abs(settings.mu_topo)}
    if abs(settings.mu_triv) > critical:
        margins[critical] = min(abs(settings.mu_triv) - critical, margins.get(critical, math.inf))
    if settings.disorder >= margins[nearest := min(margins, key=margins.__getitem__)]:
        yield f"the disorder can carry sites across the critical mu of {nearest}; lower disorder"

"""Forecasts of what will spoil a gate, and which setting helps. They never enter a result."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from braidql.device.layout import Layout
from braidql.device.routing import Route
from braidql.settings import Settings

_WORTH_A_WARNING = 1e-3  # infidelity of the whole program

Uses = Mapping[Route, int]


def _decay(mu: float, pairing: float) -> float:
    """What a zero-energy wave is multiplied by at each site of uniform wire."""
    sizes = np.abs(np.roots([1 + pairing, mu, 1 - pairing]))
    return float(max((min(size, 1 / size) for size in sizes if size > 0), default=0.0))


def diabatic_error(way: Route, exchange_time: float, settings: Settings) -> float:
    """Landau-Zener excitation in one exchange, summed over its moves.

    A move takes its sites through the critical mu, where the gap goes as pairing / length.
    Staggered ramps shorten the critical stretch but steepen each ramp. The constants were fitted
    to simulated exchanges, most of which they match within a factor of five.
    """
    critical = math.copysign(2, settings.mu_triv)
    swing = settings.mu_triv - settings.mu_topo
    share = (critical - settings.mu_topo) / swing
    moment = 0.5 - math.sin(math.asin(1 - 2 * share) / 3)
    slope = {
        "smoothstep": 6 * moment * (1 - moment),
        "sin2": math.pi * math.sqrt(share * (1 - share)),
        "linear": 1.0,
    }[settings.ramp]
    total = 0.0
    for move in way.moves():
        sites = len(move.sites)
        if not sites:
            continue
        stagger = settings.alpha * (sites - 1)
        speed = abs(swing) * slope * (1 + stagger) * 6 / exchange_time
        gradient = abs(swing) * slope * settings.alpha
        # The squared gap, in units of the pairing: from the run's length, and from the front's.
        gap = (3.8 / (sites + 1)) ** 2 + 2 * gradient / settings.pairing
        total += 0.38 * math.exp(-math.pi * settings.pairing**2 * gap / (1 + gap) / speed)
    return total


def _rush_warning(used: Uses, exchange_time: float, settings: Settings) -> Iterator[str]:
    chances = (count * diabatic_error(way, exchange_time, settings) for way, count in used.items())
    leaked = -math.expm1(-sum(chances))
    if leaked > _WORTH_A_WARNING:
        knob = "time" if settings.time is not None else "exchange_time"
        stagger = ", or lower alpha" if settings.alpha > 0.15 else ""
        percent = float(f"{100 * leaked:.1g}")
        yield (
            f"the ramps are rushed: at {exchange_time:.4g} an exchange, roughly {percent:g}% of "
            f"the state may leak; raise {knob}{stagger}"
        )


def _hybridization_warning(
    kind: str, decay: float, exposures: list[tuple[int, float]], cure: str
) -> Iterator[str]:
    """Each exposure is a number of sites between two Majoranas, and how long they are so near."""
    angle, sites = max(((2 * decay**n * time, n) for n, time in exposures), default=(0, 0))
    if angle > 2 * math.sqrt(_WORTH_A_WARNING):
        turn = f"by up to {math.degrees(angle):.0f} degrees" if angle < math.pi else "right over"
        yield (
            f"Majoranas hybridize across {sites} {kind} site{'s' * (sites != 1)}, which may turn "
            f"a qubit {turn}; raise leg, or {cure}"
        )


def advice(
    layout: Layout, used: Uses, exchange_time: float, duration: float, settings: Settings
) -> Iterator[str]:
    """Warnings for a schedule of this duration that takes each route so many times."""
    yield from _rush_warning(used, exchange_time, settings)
    gaps = [(len(path) - 2, duration) for path in layout.paths[1::2]]
    # For about a third of an exchange between two segments, only one leg parts the Majoranas.
    gaps += [
        (min(len(way.left), len(way.right)) - 1, count * exchange_time / 3)
        for way, count in used.items()
        if not way.one_segment
    ]
    yield from _hybridization_warning(
        "trivial", _decay(settings.mu_triv, settings.pairing), gaps, "move mu_triv further from 2"
    )
    yield from _hybridization_warning(
        "topological",
        _decay(settings.mu_topo, settings.pairing),
        [(len(segment), duration) for segment in layout.segments],
        "bring mu_topo nearer 0 and pairing nearer 1",
    )
    if settings.disorder >= min(2 - abs(settings.mu_topo), abs(settings.mu_triv) - 2):
        yield "the disorder can carry sites across the critical mu of 2; lower disorder"

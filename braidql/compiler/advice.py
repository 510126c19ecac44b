"""Forecasts of what will spoil a gate, and which setting helps. They never enter a result."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from braidql.device.layout import Layout
from braidql.device.routing import Route
from braidql.settings import Settings

_WORTH_A_WARNING = 1e-3  # infidelity of the whole program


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


def advice(
    layout: Layout,
    used: Sequence[Route],
    exchanges: int,
    exchange_time: float,
    duration: float,
    settings: Settings,
) -> Iterator[str]:
    """Warnings for a schedule of this duration that makes so many exchanges along these routes."""
    worst = max((diabatic_error(way, exchange_time, settings) for way in used), default=0)
    leaked = -math.expm1(-exchanges * worst)
    if leaked > _WORTH_A_WARNING:
        knob = "time" if settings.time is not None else "exchange_time"
        stagger = ", or lower alpha" if settings.alpha > 0.15 else ""
        yield (
            f"the ramps are rushed: at {exchange_time:.4g} an exchange, roughly "
            f"{float(f'{100 * leaked:.1g}'):g}% of the state may leak; raise {knob}{stagger}"
        )

    # A siding only adds length, so Majoranas are nearest at rest or across one leg of a junction.
    gaps = [len(path) - 2 for path in layout.paths[1::2]]
    crossings = [min(len(way.left), len(way.right)) - 1 for way in used if not way.one_segment]
    segment = min(map(len, layout.segments))
    trivial = (settings.mu_triv, "trivial", "or move mu_triv further from 2")
    topological = (
        settings.mu_topo,
        "topological",
        "or bring mu_topo nearer 0 and pairing nearer 1",
    )
    # Such an exchange has its Majoranas that near for about a third of its time.
    nearest = [
        (min(gaps, default=0), duration),
        (min(crossings, default=0), exchanges * exchange_time / 3),
    ]
    for (mu, kind, cure), exposures in ((trivial, nearest), (topological, [(segment, duration)])):
        decay = _decay(mu, settings.pairing)
        angle, sites = max((2 * decay**n * time if n else 0, n) for n, time in exposures)
        if (angle / 2) ** 2 > _WORTH_A_WARNING:
            turn = (
                f"by up to {math.degrees(angle):.0f} degrees" if angle < math.pi else "right over"
            )
            yield (
                f"Majoranas hybridize across {sites} {kind} site{'s' * (sites > 1)}, which may "
                f"turn a qubit {turn}; raise leg, {cure}"
            )
    if settings.disorder >= min(2 - abs(settings.mu_topo), abs(settings.mu_triv) - 2):
        yield "the disorder can carry sites across the critical mu of 2; lower disorder"

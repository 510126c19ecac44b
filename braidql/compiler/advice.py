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

    A move takes its sites through the critical mu, where the gap is about pi pairing / length.
    Staggered ramps shorten the critical stretch but steepen each ramp. The two constants were
    fitted to simulations; expect the right order of magnitude in the exponent, no more.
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
        gap_squared = (math.pi * settings.pairing / (sites + 0.5)) ** 2
        gap_squared = min(gap_squared + _FRONT * gradient * settings.pairing, _WIDEST)
        total += math.exp(-math.pi * gap_squared / speed)
    return min(total, 1.0)


_FRONT, _WIDEST = 1.0, 1.0


def advice(
    layout: Layout,
    used: Sequence[Route],
    exchanges: int,
    exchange_time: float,
    duration: float,
    settings: Settings,
) -> Iterator[str]:
    """Warnings for a schedule of this duration that makes so many exchanges along these routes."""
    longer_wires = "raise leg" if settings.geometry else "lengthen the wires"
    rushed = exchanges * max((diabatic_error(w, exchange_time, settings) for w in used), default=0)
    if rushed > _WORTH_A_WARNING:
        knob = "time" if settings.time is not None else "exchange_time"
        stagger = ", or lower alpha" if settings.alpha > 0.15 else ""
        yield (
            f"the ramps are rushed: exchanges of {exchange_time:.4g} may leak about "
            f"{min(rushed, 1):.0e} in all; raise {knob}{stagger}"
        )

    # Sidings add length during an exchange, so Majoranas are nearest at rest, or across one leg.
    gaps = [len(path) - 2 for path in layout.paths[1::2]]
    gaps += [min(len(way.left), len(way.right)) - 1 for way in used if not way.one_segment]
    segments = [len(segment) for segment in layout.segments]
    for kind, mu, sites, cure in (
        ("trivial", settings.mu_triv, min(gaps, default=0), "or move mu_triv further from 2"),
        (
            "topological",
            settings.mu_topo,
            min(segments),
            "or bring mu_topo nearer 0 and pairing nearer 1",
        ),
    ):
        angle = 2 * _decay(mu, settings.pairing) ** sites * duration
        if sites and (angle / 2) ** 2 > _WORTH_A_WARNING:
            yield (
                f"Majoranas hybridize across {sites} {kind} site{'s' * (sites > 1)}, which may "
                f"turn a qubit by up to {min(math.degrees(angle), 180):.2g} degrees; "
                f"{longer_wires}, {cure}"
            ).replace("1.8e+02", "180")
    if settings.disorder >= min(2 - abs(settings.mu_topo), abs(settings.mu_triv) - 2):
        yield "the disorder can carry sites across the critical mu of 2; lower disorder"

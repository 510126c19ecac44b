"""Small hand-built schedules, and running one on two backends side by side."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.testing import assert_allclose

from braidql.backends.simulator import Simulator
from braidql.program import Program
from braidql.schedule.code import Code
from braidql.schedule.content import Block, Bond, Ramp, Site
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Play
from braidql.settings import RAMP_SHAPES, Settings

AGREEMENT = 1e-8
TOLERANCE = 1e-10


def wire(code, segment=2, gap=1, mu_topo=0.2, pairing=1.0, disorder=0.0, rng=None, **settings):
    """Topological segments in a row, each of one pair, with trivial sites between them."""
    period, pairs = segment + gap, code.majoranas // 2
    count = pairs * period - gap
    offsets = rng.uniform(-disorder, disorder, count) if disorder else np.zeros(count)
    sites = tuple(
        Site(x, 0, (mu_topo if x % period < segment else 6.0) + offset, offset)
        for x, offset in enumerate(offsets.tolist())
    )
    return Schedule(
        sites=sites,
        bonds=tuple(Bond(x, x + 1, 1.0, pairing, 0.0) for x in range(count - 1)),
        majoranas=tuple(pair * period + end for pair in range(pairs) for end in (0, segment - 1)),
        angles=(0.0, np.pi / 2) * pairs,
        code=code,
        blocks={},
        steps=(),
        program=Program((), code.qubits),
        readout=(),
        spans=(),
        settings=Settings(**{"seed": 1, "tolerance": TOLERANCE, **settings}),
    )


def random_block(rng, device, duration, moving=3, braid=()):
    """Some sites leave their resting mu and return, by ramps of any shape, some very short."""
    ramps = []
    for site in rng.choice(len(device.sites), min(moving, len(device.sites)), False).tolist():
        rest = device.sites[site].mu
        levels = [rest, *rng.uniform(-5, 5, rng.integers(1, 3)).tolist(), rest]
        slots = np.sort(rng.uniform(0, duration, (len(levels) - 1) * 2)).reshape(-1, 2)
        for (start, stop), (initial, final) in zip(slots.tolist(), pairwise(levels), strict=True):
            length = (stop - start) * float(rng.choice([1, 1, 1, 1e-2, 1e-6]))
            ramps.append(Ramp(site, start, length, initial, final, str(rng.choice(RAMP_SHAPES))))
    return Block(duration, tuple(ramps), braid)


def playing(device, *blocks):
    """The device with these blocks, played once each."""
    named = {f"b{index}": block for index, block in enumerate(blocks)}
    return replace(device, blocks=named, steps=tuple(map(Play, named)))


def with_settings(schedule, **settings):
    return replace(schedule, settings=replace(schedule.settings, **settings))


def shaken_wire(encoding, seed, **options):
    """One qubit, driven hard enough to mix the Majoranas with one another and with the bulk."""
    rng = np.random.default_rng(seed)
    device = wire(Code(encoding, 1), segment=4 if encoding == "pair" else 2, rng=rng, **options)
    return playing(device, random_block(rng, device, 3.0), Block(1.3), random_block(rng, device, 2))


def assert_same_up_to_a_phase(found, exact):
    overlap = np.vdot(found, exact)
    phase = overlap / abs(overlap) if overlap else 1
    assert_allclose(found * phase, exact, rtol=0, atol=AGREEMENT)


def advance_on_one_record(seed, *runs):
    """Takes the runs to their end through the same drawn outcomes."""
    random = np.random.default_rng(seed)
    while True:
        chances = [run.advance() for run in runs]
        if None in chances:
            assert set(chances) == {None}
            return
        assert_allclose(chances, chances[-1], rtol=0, atol=AGREEMENT)
        outcome = int(random.random() < chances[-1])
        for run, chance in zip(runs, chances, strict=True):
            run.observe(outcome, chance if outcome else 1 - chance)


def assert_backends_agree(schedule, inputs, sample=0, shortcuts=None):
    """Compares tdp with Fock space after the encoding's measurements; returns the exact run."""
    found, exact = (
        Simulator(schedule, backend, shortcuts=shortcuts).start(inputs, sample)
        for backend in ("tdp", "ed")
    )
    advance_on_one_record(schedule.settings.seed, found, exact)
    assert_runs_agree(found, exact)
    return exact


def assert_runs_agree(found, exact):
    assert (found.bits, found.frame) == (exact.bits, exact.frame)
    frame = exact.frame
    assert_same_up_to_a_phase(found.state.amplitudes(frame), exact.state.amplitudes(frame))
    assert_allclose(found.state.readout(frame), exact.state.readout(frame), rtol=0, atol=AGREEMENT)

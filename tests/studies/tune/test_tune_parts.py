from dataclasses import replace

import numpy as np
import pytest

import braidql
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.steps import Loop, MeasureParity, Play, walk_steps
from braidql.studies.tune.adjoint import Stepper
from braidql.studies.tune.junction import Junction
from braidql.studies.tune.timing import Family
from braidql.studies.tune.tuner import Tuner

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

SPACING = 0.375


class Model:
    """What the search sees of a program's one exchange."""

    def __init__(self, program, max_slope=None, **settings):
        self.plain = braidql.compile(program, **settings)
        (self.name,) = self.plain.blocks
        whole = DeviceHamiltonian.of(self.plain)
        self.junction = Junction.around(self.plain, whole, self.name, 1e-4)
        self.family = Family(self.junction, self.plain.settings, max_slope)
        self.stepper = Stepper(self.junction.system, SPACING, 0.2)

    def evolved(self, point):
        waveform, chain = self.family.shape(point, SPACING)
        return waveform, chain, self.stepper.forward(waveform.knots, self.junction.columns)

    def infidelity(self, point):
        return self.junction.infidelity(self.evolved(point)[2])[0]


@pytest.mark.parametrize(
    ("program", "settings"),
    [
        ("S q0", {"encoding": "pair", "leg": 4}),
        ("SDG q0", {"encoding": "pair", "leg": 5, "pairing": 0.9, "mu_triv": -6}),
        ("SX q0", {"leg": 7}),
    ],
)
def test_the_forecast_agrees_with_the_simulation(program, settings):
    model = Model(program, **settings)
    point = model.family.first_guess(2.5, overlapped=False)
    block = model.evolved(point)[0].block(model.junction, model.plain.blocks[model.name].braid)
    row = braidql.compare(replace(model.plain, blocks={model.name: block})).rows[0]
    assert 1e-4 < 1 - row.physical_fidelity < 0.05
    assert model.infidelity(point) == pytest.approx(1 - row.physical_fidelity, rel=0.03)


@pytest.mark.parametrize("max_slope", [None, 1.0])
def test_the_gradient_is_that_of_finite_differences(max_slope):
    model = Model("S q0", max_slope, encoding="pair", leg=3, pairing=0.8)
    random = np.random.default_rng(1)
    point = model.family.first_guess(1.5, overlapped=True)
    point += 0.05 * random.standard_normal(len(point))
    waveform, chain, image = model.evolved(point)
    pull = model.junction.infidelity(image)[1]
    gradient = chain(model.stepper.gradient(waveform.knots, image, pull), 0.001)

    def cost(point):
        return model.infidelity(point) + 0.001 * model.family.soft_duration(point)

    for nudge in 1e-6 * random.standard_normal((3, len(point))):
        change = (cost(point + nudge) - cost(point - nudge)) / 2
        assert gradient @ nudge == pytest.approx(change, rel=1e-3)


def packed(program, **settings):
    """The plain schedule, and the same ramps with commuting exchanges played at once."""
    plain = braidql.compile(program, **settings)
    return plain, Tuner(plain, 1e-4, None).packing.with_blocks(plain.blocks)


def layers(schedule):
    plays = (step for step in walk_steps(schedule.steps) if isinstance(step, Play))
    return [schedule.blocks[step.block].braid for step in plays]


@pytest.mark.parametrize(
    ("program", "wanted"),
    [
        ("exchange 1 2; exchange 3 4; exchange 2 3; exchange 5 4", [(1, 3), (2, -4)]),
        ("exchange 1 2; exchange 1 2; exchange 2 3; exchange 5 6", [(1, 5), (1,), (2,)]),
        ("S q0; barrier; S q1", [(1,), (5,)]),
        ("S q0; wait 3; S q1", [(1,), (), (5,)]),
        ("repeat 2 { S q0; S q1 }", [(1, 5)]),
        ("repeat 2 { S q0; barrier; S q1 }", [(1,), (5,)]),
        ("S q0 q1 q2 q3", [(1, 5), (9, 13)]),
        ("S q0 q2", [(1,), (9,)]),
    ],
)
def test_which_exchanges_share_a_block(program, wanted):
    assert layers(packed(program)[1]) == wanted


def test_packed_statements_share_a_span_and_stay_the_same_gate():
    program = "S q0; S q1; H q0; barrier; repeat 2 { S q0; S q1 }"
    plain, together = packed(program, leg=6, mu_triv=20, exchange_time=500, tolerance=1e-4)
    assert together.duration == plain.duration - 3 * 500
    assert isinstance(together.steps[-1], Loop)
    comparison = braidql.compare(together)
    assert [gate.exchanges for gate in comparison.by_gate] == [2, 3, 4]
    assert comparison.by_gate[0].gate == "S q0; S q1"
    assert min(row.physical_fidelity for row in (*comparison.rows, *comparison.by_gate)) > 0.95


def test_the_composed_backend_takes_packed_entangling_gates():
    plain, together = packed("S q1 q2; CZ q0 q2", leg=5, mu_triv=8, exchange_time=200, seed=2)
    assert together.duration < 0.7 * plain.duration

    def measurements(schedule):
        return [step for step in walk_steps(schedule.steps) if isinstance(step, MeasureParity)]

    assert measurements(together) == measurements(plain)
    row = braidql.compare(together, backend="composed", tolerance=1e-2).rows[0]
    assert row.logical_fidelity > 0.9

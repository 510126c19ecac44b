from dataclasses import replace

import numpy as np
import pytest

import braidql
from braidql.backends import sampled_device
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.steps import Loop, MeasureParity, Play, walk_steps
from braidql.studies.tune.draws import Draws, clean_schedule
from braidql.studies.tune.junction import Junction
from braidql.studies.tune.search import Search
from braidql.studies.tune.tuner import Tuner

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

DRIFTING = {"noise": 0.1, "noise_kind": "quasi-static", "seed": 4}
DETUNED_DOTS = {"platform": "dots", "disorder": 0.002, "disorder_length": 1.5, "seed": 4}


def search_of(program, max_slope=None, **settings):
    """A program's schedule, and the search for its one exchange."""
    plain = braidql.compile(program, **settings)
    clean = clean_schedule(plain)
    junction = Junction.around(clean, DeviceHamiltonian.of(clean), *plain.blocks, 1e-4)
    return plain, Search(junction, plain.settings, max_slope, Draws(plain))


def played(plain, search, trial):
    ((name, block),) = plain.blocks.items()
    blocks = {name: search.block(trial, search.junction, block.braid)}
    return replace(clean_schedule(plain), blocks=blocks)


@pytest.mark.parametrize(
    ("program", "settings"),
    [
        ("S q0", {"encoding": "pair", "leg": 4}),
        ("SDG q0", {"encoding": "pair", "leg": 5, "pairing": 0.9, "mu_triv": -6}),
        ("SX q0", {"leg": 7}),
        ("SX q0", {"platform": "dots"}),
        ("SDG q0", {"platform": "dots", "leg": 3, "pairing": 0.019, "residual": 0.02}),
    ],
)
def test_the_forecast_agrees_with_the_simulation(program, settings):
    plain, search = search_of(program, **settings)
    pace = 4 if settings == {"platform": "dots"} else 2.5
    trial = search._try(search.family.first_guess(pace, overlapped=False))
    row = braidql.compare(played(plain, search, trial)).rows[0]
    assert 1e-4 < 1 - row.physical_fidelity < 0.05
    assert trial.infidelity == pytest.approx(1 - row.physical_fidelity, rel=0.03)


@pytest.mark.parametrize("settings", [{"leg": 2, "mu_triv": 4, **DRIFTING}, DETUNED_DOTS])
def test_each_draws_forecast_agrees_with_the_simulation_of_that_draw(settings):
    plain, search = search_of("S q0", geometry="tee", encoding="pair", **settings)
    trial = search._try(search.family.first_guess(2.5, overlapped=False))
    knots, judge = search.family.shape(trial.point, trial.spacing)[0].knots, search._judge
    forecasts = judge.infidelities(search._stepper.forward(knots, judge.offsets, judge.columns))[0]
    schedule, found = played(plain, search, trial), []
    for number in range(3):
        pairs = zip(Draws(plain).device(number).sites, schedule.sites, strict=True)
        drawn = schedule.with_offsets([one.mu - clean.mu for one, clean in pairs])
        found.append(1 - braidql.compare(drawn).rows[0].physical_fidelity)
    assert max(found) > 1.1 * min(found)
    assert forecasts[:3] == pytest.approx(found, rel=0.03)


def test_the_search_draws_like_the_simulator_but_never_the_same_samples():
    plain = braidql.compile("S q0", disorder=0.3, **DRIFTING)
    offsets = Draws(plain).offsets(range(40))
    assert offsets.std() == pytest.approx(np.sqrt(0.3**2 / 3 + 0.1**2), rel=0.05)
    clean = clean_schedule(plain).resting_levels
    seen = np.array([sampled_device(plain, sample).resting_levels - clean for sample in range(40)])
    assert np.abs(offsets[:, None] - seen).max(axis=2).min() > 0.1


@pytest.mark.parametrize(
    ("max_slope", "settings"),
    [
        (None, {"leg": 3, "pairing": 0.8}),
        (1.0, {"leg": 3, "pairing": 0.8}),
        (None, {"leg": 3, **DRIFTING}),
        (0.1, {"residual": 0.1, **DETUNED_DOTS}),
    ],
)
def test_the_gradient_is_that_of_finite_differences(max_slope, settings):
    _, search = search_of("S q0", max_slope, encoding="pair", **settings)
    random, forecast = np.random.default_rng(1), search._fresh(2)
    point = search.family.first_guess(1.5, overlapped=True)
    point += 0.05 * random.standard_normal(len(point))
    gradient = search._evaluate(point, forecast)[1](1.0, 0.001)

    def cost(point):
        infidelity = search._evaluate(point, forecast)[0].infidelity
        return infidelity + 0.001 * search.family.soft_duration(point)

    for nudge in 1e-6 * random.standard_normal((3, len(point))):
        change = (cost(point + nudge) - cost(point - nudge)) / 2
        assert gradient @ nudge == pytest.approx(change, rel=1e-3)


def packed(program, **settings):
    """The plain schedule, and the same ramps with commuting exchanges played at once."""
    plain = braidql.compile(program, **settings)
    return plain, Tuner(plain, 1e-4, None, Draws(plain)).packing.with_blocks(plain.blocks)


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

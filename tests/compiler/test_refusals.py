"""Following the advice of a refusal gets further: to a schedule, or to a change of program."""

import re
from itertools import product

import pytest
from devices import TINY_WIRE, wires

import braidql
from braidql import BraidqlError

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

PROGRAMS = [
    "S q0",
    "H q0",
    "CZ q0 q1",
    "H q2",
    *(f"exchange {k} {k + 1}" for k in (1, 2, 4, 5, 6, 8, 9)),
    "exchange 4 5; exchange 7 8",
    "exchange 4 5; H q2",
]
NUMBER = r"-?\d[\d.]*"
# Each kind of advice, and the settings that a reader would try next.
ADVICE = {
    r"(?:set|or) (\w+) = ([\w.]+)": lambda now, name, value: {
        name: value if value.isalpha() else float(value)
    },
    r"declare 'qubits (\d+)'": lambda now, count: {"qubits": int(count)},
    "leave parity even": lambda now: {"parity": "even"},
    "a shorter leg": lambda now: {"leg": now["leg"] // 4},
    "raise pairing": lambda now: {"pairing": 4 * now["pairing"]},
    "lower lattice_constant": lambda now: {"lattice_constant": now["lattice_constant"] / 2},
    "larger lattice_constant": lambda now: {"lattice_constant": now["lattice_constant"] * 2},
    rf"above zeeman = ({NUMBER})": lambda now, value: {"zeeman": 1.1 * float(value)},
    rf"^(\w+) = .*(?:value below|go beyond) ({NUMBER})": lambda now, name, value: {
        name: 1.1 * float(value)
    },
    rf"^(\w+) = .*between {NUMBER} and ({NUMBER})": lambda now, name, value: {
        name: float(value) / 2
    },
}
# Advice that no setting follows.
REWRITE = "write gates in place|add one to the graph|add junctions|the graph's 'majoranas'"


def refusal(program, qubits=None, **settings):
    try:
        braidql.compile(f"qubits {qubits}; " * bool(qubits) + program, **settings)
    except BraidqlError as error:
        return str(error).splitlines()[0]
    return None


def ends_of_advice(program, settings, tried=()):
    """Follows every alternative to its end, which is None for a schedule, or else a refusal."""
    message = refusal(program, **settings)
    if message is None or re.search(REWRITE, message):
        return {message}
    assert settings not in tried and len(tried) < 8, f"{program!r} gets nowhere: {message}"
    changes = [
        follow(settings, *found.groups())
        for pattern, follow in ADVICE.items()
        for found in re.finditer(pattern, message)
    ]
    assert changes, f"no advice to follow in: {message}"
    if " and set " in message:
        changes = [changes[0] | changes[1]]
    onward = (ends_of_advice(program, settings | one, (*tried, settings)) for one in changes)
    return set().union(*onward)


def follow_all(programs, **choices):
    for program, *values in product(programs, *choices.values()):
        settings = dict(zip(choices, values, strict=True))
        used = max(map(int, re.findall(r"q(\d)", program)), default=-1) + 1
        if used <= (settings["qubits"] or used):
            yield program, settings, ends_of_advice(program, settings)


def test_advice_on_encodings_and_geometry_ends_in_a_schedule_wherever_one_exists():
    outcomes = follow_all(
        PROGRAMS,
        qubits=[None, 1, 3],
        encoding=["auto", "pair", "dense", "sparse"],
        geometry=["tee"],
        leg=[1],
    )
    for program, settings, ends in outcomes:
        # Only the dense code has exchange 4 5, on two qubits and six Majoranas; none has 8 9.
        too_wide = settings["qubits"] == 3 or "q2" in program or "7 8" in program
        hopeless = "8 9" in program or ("4 5" in program and too_wide)
        assert (ends == {None}) != hopeless, (program, settings, ends)


@pytest.mark.slow
@pytest.mark.parametrize(("platform", "geometry"), [("kitaev", "substrate"), ("dots", "tee")])
def test_no_advice_goes_in_a_circle(platform, geometry):
    outcomes = follow_all(
        PROGRAMS,
        qubits=[None, 2],
        encoding=["auto", "pair", "dense", "sparse"],
        parity=["even", "odd"],
        geometry=["comb", geometry],
        leg=[1],
        platform=[platform],
    )
    assert all(end is None or "write gates" in end for *_, ends in outcomes for end in ends)


@pytest.mark.parametrize("program", ["H q0", "S q0", "exchange 2 3"])
@pytest.mark.parametrize("majoranas", [(0, 12), (0, 3, 9, 12), None])
def test_advice_on_a_graph_of_ones_own_names_the_graph_and_not_the_presets(program, majoranas):
    graph = wires([(0, 0), (12, 0)])
    graph.graph["majoranas"] = majoranas and [(x, 0) for x in majoranas]
    for encoding in ("auto", "pair"):
        (end,) = ends_of_advice(program, {"device": graph, "encoding": encoding})
        assert "graph" in end


def test_a_junction_added_as_advised_makes_the_gate():
    graph = wires([(0, 0), (12, 0)])
    graph.graph["majoranas"] = [(x, 0) for x in (0, 3, 9, 12)]
    assert "between Majoranas 2 and 3; add one" in refusal("exchange 2 3", device=graph)
    graph.update(wires([(6, 0), (6, -3)]))
    assert refusal("exchange 2 3", device=graph) is None


@pytest.mark.parametrize(
    ("program", "settings"),
    [
        ("S q0", {"leg": 7000}),
        ("S q0", {"platform": "dots", "mu_topo": 0.1, "mu_triv": 0.001}),
        ("", TINY_WIRE | {"zeeman": 0.1, "mu_topo": 1.2, "lattice_constant": 90}),
        pytest.param("T q0", {"leg": 400, "pairing": 0.2}, marks=pytest.mark.slow),
    ],
)
def test_advice_on_sizes_and_energies_ends_in_a_schedule(program, settings):
    settings = {"geometry": "tee", "encoding": "pair"} | settings
    assert refusal(program, **settings)
    assert ends_of_advice(program, settings) == {None}


def test_optimizing_is_advised_only_to_those_who_have_not():
    program = "repeat 900000 { CZ q0 q9 }"
    assert "--optimize" in refusal(program, leg=1)
    assert "optimize" not in refusal(program, leg=1, optimize=True)

"""Random programs and devices, each family aimed at one way in which an estimate could fail."""

from dataclasses import dataclass, field

import networkx as nx
import numpy as np

import braidql

from .device import Device

CLIFFORDS = ["S", "SDG", "SX", "SXDG", "H", "X", "Z"]


@dataclass
class Case:
    """`mode` is run, readout (the read-out alone) or compare. With `draws`, so many parity
    records are sampled, as they would be in a longer circuit.
    """

    program: str
    settings: dict
    backend: str
    mode: str = "run"
    graph: nx.Graph | None = None
    draws: int | None = None
    family: str = field(default="", init=False)

    def schedule(self):
        return braidql.compile(self.program, device=self.graph, **self.settings)


class Dice:
    def __init__(self, seed, *position):
        self.seed, self.random = seed, np.random.default_rng([seed, len(position), *position])

    def one_of(self, count):
        """One of so many dice that all cases share."""
        return Dice(self.seed, count, self.pick(*range(count)))

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, low, high):
        """Evenly in the logarithm, to four digits."""
        return float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.4g}")

    def initial(self, qubits):
        return "".join(self.pick(*"01+-") for _ in range(qubits))

    def mode(self):
        return self.pick("run", "run", "run", "compare", "readout")

    def device(self, legs, times, mu_triv=(5, 12)):
        return {
            "leg": self.pick(*legs),
            "exchange_time": self.between(*times),
            "mu_triv": self.between(*mu_triv) * self.pick(1, 1, 1, -1),
            "mu_topo": self.pick(0.05, self.between(0.01, 0.6)),
            "pairing": self.pick(1, 1, self.between(0.6, 1.2)),
            "ramp": self.pick("smoothstep", "smoothstep", "sin2", "linear"),
            "disorder": self.pick(0, 0, self.between(0.02, 0.4)),
            "tolerance": self.pick(1e-6, 1e-6, 1e-5, 1e-4, 1e-3),
            "seed": int(self.random.integers(1000)),
        }

    def sound_device(self, legs):
        """One on which gates work fairly well, so that there is a fidelity to get wrong."""
        quiet = {"ramp": self.pick("smoothstep", "sin2"), "pairing": 1, "disorder": 0}
        return self.device(legs, (450, 650), (8, 11)) | quiet

    def dots(self, times):
        return {
            "platform": "dots",
            "exchange_time": self.between(*times),
            "mu_topo": self.pick(0, self.between(1e-4, 3e-3)),
            "pairing": self.pick(0.02, self.between(0.017, 0.023)),
            "residual": self.pick(0, 0, self.between(0.003, 0.1)),
            "ramp": self.pick("smoothstep", "sin2"),
            "disorder": self.pick(0, self.between(1e-4, 3e-3)),
            "tolerance": self.pick(1e-6, 1e-6, 1e-4),
            "seed": int(self.random.integers(1000)),
        }

    def gates(self, count, qubits, names=CLIFFORDS):
        return [f"{self.pick(*names)} q{self.pick(*range(qubits))}" for _ in range(count)]


def _two_sparse_qubits(dice, settings, entanglers, timed, longest=3e6):
    lines = ["qubits 2"]
    for _ in range(entanglers):
        lines += dice.gates(dice.pick(0, 1), 2, ["S", "SX", "Z", "SXDG"])
        lines += ["CZ q0 q1", *[f"wait {dice.between(10, longest)}"] * dice.pick(0, 1, 1)]
    lines += dice.gates(dice.pick(0, 1, 2), 2, ["S", "SX"]) + ["T q0"] * timed
    return "; ".join(lines), settings | {"encoding": "sparse", "initial": dice.initial(2)}


def sparse_gates(dice):
    # The judge's blocks are the costly part here, so these cases draw from a few devices.
    shared = dice.one_of(6)
    device = shared.pick(shared.device((3,), (150, 300), (6, 10)), shared.sound_device((4,)))
    program, settings = _two_sparse_qubits(dice, device, dice.pick(1, 1, 2), dice.pick(*[0] * 7, 1))
    if dice.pick(0, 0, 0, 1):
        program += "; measure q0 -> c0; if c0 { SX q1 }; SX q0; measure q1 -> c1"
        return Case(program, settings, dice.pick("tdp", "composed"))
    return Case(program, settings, dice.pick("tdp", "composed"), dice.mode())


def sampled_records(dice):
    # Only on a good device is the bound on the records below 1, and so put to the test.
    shared = dice.one_of(3)
    device = shared.dots((12, 20)) | {"pairing": 0.02, "residual": 0, "disorder": 0}
    device |= {"mu_topo": shared.between(2e-5, 1e-4), "tolerance": 1e-4}
    program, settings = _two_sparse_qubits(dice, device, dice.pick(2, 2, 2, 3), 0, longest=300)
    backend, mode = dice.pick("tdp", "composed"), dice.pick("run", "run", "readout", "compare")
    mode = "run" if mode == "compare" and program.count("CZ") > 2 else mode
    return Case(program, settings, backend, mode, draws=dice.pick(1, 1, 2, 12))


def _resonant_wait(document, rounds):
    """The wait after the blocks at which so many rounds leak most, and the width of that."""
    device = Device(document)
    blocks = np.eye(len(device.rest))
    for step in document["steps"]:
        blocks = device.propagator(step["play"]) @ blocks

    def leaked(wait, count):
        power = np.linalg.matrix_power(device.idle(wait) @ blocks, count)
        return np.linalg.norm(device.bulk @ power @ device.majoranas.T)

    count, waits = 16, np.linspace(3, 4, 60) * 2 * np.pi / device.gap
    while True:
        best = max(waits, key=lambda wait: leaked(wait, count))
        if count >= rounds:
            return float(best), 2 / device.gap / rounds
        count, waits = min(4 * count, rounds), best + np.linspace(-3, 3, 25) / device.gap / count


def _resonance(dice, rounds):
    settings = dice.device((3, 4, 5, 6), (400, 1300)) | {"geometry": "tee"}
    encoding, body = dice.pick(
        ("pair", "S q0"), ("pair", "S q0"), ("pair", "Z q0"), ("dense", "SX q0")
    )
    settings |= {"encoding": encoding, "initial": dice.initial(1)}
    settings["leg"] += 2 * (encoding == "dense")
    wait, width = _resonant_wait(braidql.compile(body, **settings).to_dict(), rounds)
    # On the resonance, on its flank, or where the leak has just died down again.
    return body, wait + dice.pick(0, 0, 1.5, np.pi) * width, settings


def resonant_loops(dice):
    rounds = round(dice.between(100, 20000))
    body, wait, settings = _resonance(dice, rounds)
    program = f"repeat {rounds} {{ {body}; wait {wait:.9f} }}"
    return Case(program, settings, dice.pick("tdp", "tdp", "tdp", "composed"), dice.mode())


def written_out_rhythms(dice):
    rounds = round(dice.between(30, 400))
    body, wait, settings = _resonance(dice, rounds)
    jitter = dice.pick(0, 0.001, 0.03) * dice.random.uniform(-1, 1, rounds)
    program = "; ".join(f"{body}; wait {wait + one:.6f}" for one in jitter)
    return Case(program, settings, dice.pick("tdp", "composed"), dice.pick("run", "run", "readout"))


def folded_graphs(dice):
    """A comb with a short trivial bridge between two Majoranas that are far apart along it."""
    qubits = dice.pick(1, 2, 2, 3)
    settings = dice.device((3, 4) if qubits > 1 else (4, 5), (250, 500), (6, 14))
    settings |= {"encoding": "sparse", "initial": dice.initial(qubits)}
    comb = braidql.compile(f"qubits {qubits}", **settings).to_dict()
    places = [(site["x"], site["y"]) for site in comb["sites"]]
    graph = nx.Graph(majoranas=[places[site] for site in comb["majoranas"]])
    graph.add_nodes_from(places)
    graph.add_edges_from((places[bond["from"]], places[bond["to"]]) for bond in comb["bonds"])
    ends = graph.graph["majoranas"]
    first, last = ends[dice.pick(0, 0, 1) * (qubits > 1)], ends[-1]
    bridge = [(float(x), 3.0) for x in np.linspace(first[0], last[0], dice.pick(2, 3, 4, 5, 6))]
    graph.add_nodes_from(bridge, fixed=True)
    nx.add_path(graph, [first, *bridge, last])
    lines = [f"qubits {qubits}", *dice.gates(dice.pick(0, 1), qubits, ["S", "SX"])]
    lines.append(f"wait {dice.between(10, 1e5)}")
    mode = dice.mode() if qubits < 3 else "run"
    return Case("; ".join(lines), settings, dice.pick("tdp", "composed", "composed"), mode, graph)


def measurements(dice):
    qubits = dice.pick(1, 1, 1, 2)
    settings = dice.device((3, 4), (100, 400))
    if qubits == 1:
        settings = dice.pick(dice.device((4, 5), (200, 700)), dice.sound_device((4, 5)))
    settings |= {"initial": dice.initial(qubits), "parity": dice.pick("even", "odd")}
    lines = [f"qubits {qubits}"]
    for bit in range(dice.pick(1, 2, 3, 4)):
        qubit, (gate, other) = dice.pick(*range(qubits)), dice.gates(2, qubits, ["SX", "S", "X"])
        lines += [gate, f"measure q{qubit} -> c{bit}"]
        lines.append(
            dice.pick(f"if c{bit} {{ {other} }}", f"reset q{qubit}", f"wait {dice.between(3, 3e3)}")
        )
    lines += ["SX q0", "measure q0 -> c9"]
    backend, mode = dice.pick("tdp", "composed"), dice.pick("run", "run", "readout")
    return Case("; ".join(lines), settings, backend, mode)


def rushed_ramps(dice):
    qubits = dice.pick(1, 1, 2)
    settings = dice.device((3, 4, 5), (40, 400), (2.8, 12))
    settings |= {"initial": dice.initial(qubits), "alpha": dice.pick(0.025, 0.025, 0.1, 0.4)}
    body = dice.gates(dice.pick(1, 2, 3), qubits) + ["CZ q0 q1"] * (qubits - 1)
    program = f"qubits {qubits}; repeat {dice.pick(1, 1, 2, 5)} {{ {'; '.join(body)} }}"
    return Case(program, settings, dice.pick("tdp", "tdp", "composed"), dice.mode())


def fock_space(dice):
    encoding = dice.pick("pair", "dense")
    settings = dice.device((2, 3) if encoding == "pair" else (2,), (20, 150), (3, 8))
    settings |= {"geometry": "tee", "encoding": encoding, "initial": dice.initial(1)}
    lines = dice.gates(dice.pick(1, 2), 1, ["S", "SDG"] if encoding == "pair" else ["SX", "SXDG"])
    if encoding == "dense" and dice.pick(0, 1):
        return Case("; ".join([*lines, "measure q0", *lines]), settings, "ed")
    return Case("; ".join([*lines, f"wait {dice.between(1, 30)}"]), settings, "ed", dice.mode())


def quantum_dots(dice):
    settings = dice.dots((3, 25)) | {"initial": dice.initial(1)}
    kind = dice.pick("loop", "measure", "entangle", "fock")
    if kind == "entangle":
        program, settings = _two_sparse_qubits(dice, settings, 1, 0, longest=1e3)
        return Case(program, settings, dice.pick("tdp", "composed"), dice.mode())
    if kind == "measure":
        first, second = dice.gates(2, 1)
        program = f"{first}; measure q0 -> c0; if c0 {{ SX q0 }}; {second}; measure q0 -> c1"
        return Case(program, settings, dice.pick("tdp", "composed"))
    settings |= {"geometry": "tee", "encoding": "pair"}
    if kind == "fock":
        return Case(f"S q0; wait {dice.between(0.1, 3)}", settings, "ed", dice.mode())
    rounds = round(dice.between(100, 5000))
    wait, _ = _resonant_wait(braidql.compile("S q0", **settings).to_dict(), rounds)
    return Case(f"repeat {rounds} {{ S q0; wait {wait:.12f} }}", settings, "tdp", dice.mode())


def nanowires(dice):
    """Coarse and short ones, since the judge must resolve the highest energy."""
    settings = {
        "platform": "nanowire",
        "geometry": "tee",
        "encoding": "pair",
        "leg": dice.pick(3, 4),
        "lattice_constant": 125,
        "exchange_time": dice.between(0.5, 2),
        "zeeman": dice.between(0.45, 0.6),
        "field_tilt": dice.pick(0, 10),
        "disorder": dice.pick(0, 0.03),
        "initial": dice.initial(1),
        "tolerance": dice.pick(1e-6, 1e-4),
        "seed": int(dice.random.integers(1000)),
    }
    body = f"{dice.pick('S', 'SDG')} q0; wait {dice.between(0.01, 1)}"
    return Case(f"repeat {dice.pick(1, 2, 30)} {{ {body} }}", settings, "tdp", dice.mode())


# In each round of cases, so many in a row come from each family.
ROUND = {
    rushed_ramps: 4,
    fock_space: 2,
    measurements: 4,
    resonant_loops: 5,
    written_out_rhythms: 4,
    folded_graphs: 3,
    quantum_dots: 4,
    nanowires: 1,
    sparse_gates: 3,
    sampled_records: 2,
}
_ORDER = [family for family, count in ROUND.items() for _ in range(count)]


def draw(number, seed=0):
    """Case `number`, which depends on no other."""
    family = _ORDER[number % len(_ORDER)]
    case = family(Dice(seed, number))
    case.family = family.__name__.replace("_", " ")
    return case

"""What a schedule's program does with perfect gates."""

import numpy as np

X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
ONE = np.eye(2)
LETTERS = {"0": [1, 0], "1": [0, 1], "+": [0.5**0.5, 0.5**0.5], "-": [0.5**0.5, -(0.5**0.5)]}


def _turn(axis, angle):
    return np.cos(angle / 2) * ONE - 1j * np.sin(angle / 2) * axis


def _controlled(gate):
    return np.kron(np.diag([1, 0]), ONE) + np.kron(np.diag([0, 1]), gate)


_AXES = {"RX": X, "RY": Y, "RZ": Z}
_GATES = {"I": ONE, "X": X, "Y": Y, "Z": Z, "H": (X + Z) / 2**0.5, "SWAP": np.eye(4)[[0, 2, 1, 3]]}
_GATES |= {"CZ": _controlled(Z), "CNOT": _controlled(X), "CY": _controlled(Y)}
for _name, _axis, _angle in (("S", Z, np.pi / 2), ("SX", X, np.pi / 2), ("T", Z, np.pi / 4)):
    _GATES |= {_name: _turn(_axis, _angle), _name + "DG": _turn(_axis, -_angle)}


def _applied(matrix, qubits, states):
    front = np.moveaxis(states, qubits, range(len(qubits)))
    turned = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
    return np.moveaxis(turned, range(len(qubits)), qubits)


def number_in(bits, names):
    return sum(bits.get(name, 0) << power for power, name in enumerate(names))


def ideal_states(operations, inputs, outcomes):
    """The inputs' final states as columns, not normalized, given these outcomes on the way."""
    qubits, bits, waiting = len(inputs[0]), {}, list(outcomes)
    columns = [[1.0]] * len(inputs)
    for qubit in range(qubits):
        columns = [
            np.kron(so_far, LETTERS[one[qubit]])
            for so_far, one in zip(columns, inputs, strict=True)
        ]

    def through(operations, states):
        for one in operations:
            if "gate" in one:
                name = one["gate"]
                matrix = _turn(_AXES[name], *one["angles"]) if name in _AXES else _GATES[name]
                states = _applied(matrix, one["qubits"], states)
            elif "repeat" in one:
                for _ in range(one["repeat"]):
                    states = through(one["operations"], states)
            elif "if" in one:
                holds = number_in(bits, one["if"]) == one["equals"]
                states = through(one["operations"] if holds else one.get("else", []), states)
            elif "measure" in one:
                outcome = waiting.pop(0)
                bits[one["into"]] = outcome ^ one.get("invert", False)
                states = _applied(np.outer(ONE[outcome], ONE[outcome]), [one["measure"]], states)
            elif "reset" in one:
                states = _applied(np.outer(ONE[0], ONE[waiting.pop(0)]), [one["reset"]], states)
            elif not {"wait", "barrier"} & one.keys():
                raise ValueError(f"the judge does not know {one}")
        return states

    start = np.array(columns, dtype=complex).T.reshape(*[2] * qubits, -1)
    return through(operations, start).reshape(2**qubits, -1)

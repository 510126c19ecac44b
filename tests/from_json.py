"""A schedule of version 2 integrated by SciPy from its JSON alone, by docs/schedule.md."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

SHAPES = {
    "smoothstep": lambda q: q * q * (3 - 2 * q),
    "sin2": lambda q: np.sin(np.pi * q / 2) ** 2,
    "linear": lambda q: q,
}


def bdg(terms, size):
    """What takes the operator u.c† + v.c, as (u, v), to its commutator with the terms."""
    normal, pairing = np.zeros((2, size, size), dtype=complex)
    for i, value in terms.get("onsite", ()):
        normal[i, i] += value
    for i, j, real, imaginary in terms.get("hopping", ()):
        normal[i, j] += complex(real, imaginary)
        normal[j, i] += complex(real, -imaginary)
    for i, j, real, imaginary in terms.get("pairing", ()):
        pairing[i, j] += complex(real, imaginary)
        pairing[j, i] -= complex(real, imaginary)
    return sparse.csr_array(np.block([[normal, pairing], [-pairing.conj(), -normal.conj()]]))


class Device:
    def __init__(self, document):
        self.document, each = document, document["orbitals"]
        self.size = size = each * len(document["sites"])
        offsets = [[k, -document["sites"][k // each].get("offset", 0)] for k in range(size)]
        self.parts = [bdg(control["terms"], size) for control in document["controls"]]
        self.rest = bdg(document["fixed"], size) + bdg({"onsite": offsets}, size)
        for control, part in zip(document["controls"], self.parts, strict=True):
            self.rest = self.rest + control["rest"] * part
        pairs = len(document["majoranas"]) // 2
        energies, modes = np.linalg.eigh(self.rest.toarray())
        self.gap, self.bulk = energies[size + pairs], modes[:, size + pairs :]
        seeds = np.zeros((size, 2 * pairs), dtype=complex)
        for column, operator in enumerate(document["frame"]["operators"]):
            for i, real, imaginary in operator:
                seeds[i, column] = complex(real, imaginary)
        seeds = np.vstack([seeds, seeds.conj()]) / np.linalg.norm(seeds, axis=0)
        lowest = modes[:, size - pairs : size + pairs]
        left, _, right = np.linalg.svd(lowest.conj().T @ seeds)
        self.majoranas = lowest @ left @ right

    def evolved(self, columns):
        for step in self.document["steps"]:
            block = self.document["blocks"][step["play"]]
            ramps = block["ramps"]
            stacked = sparse.vstack([self.rest, *(self.parts[ramp["control"]] for ramp in ramps)])

            def slope(time, flat, ramps=ramps, stacked=stacked):
                factors = [1.0]
                for ramp in ramps:
                    share = min(1, max(0, (time - ramp["start"]) / ramp["duration"]))
                    factors.append((ramp["to"] - ramp["from"]) * SHAPES[ramp["shape"]](share))
                images = (stacked @ flat.reshape(2 * self.size, -1)).reshape(len(factors), -1)
                return -1j / self.document["hbar"] * (factors @ images)

            span, shortest = (0, block["duration"]), min(ramp["duration"] for ramp in ramps)
            solved = solve_ivp(
                slope,
                span,
                columns.ravel(),
                "DOP853",
                span[1:],
                rtol=1e-9,
                atol=1e-11,
                max_step=shortest,
            )
            columns = solved.y.reshape(columns.shape)
        return columns

    def _empty_modes(self, occupations):
        """The creation operators of all that is empty in a ground state."""
        signs = np.array([1j if bit == "1" else -1j for bit in occupations])
        pairs = (self.majoranas[:, 0::2] + signs * self.majoranas[:, 1::2]) / np.sqrt(2)
        return np.hstack([pairs, self.bulk])

    def chances(self, initial, finals):
        """The squared overlaps of an evolved ground state with others, by pair occupations."""
        evolved = self.evolved(self._empty_modes(initial))
        return [abs(np.linalg.det(self._empty_modes(one).conj().T @ evolved)) for one in finals]

    def rotation(self):
        """Column k is what Majorana k has become, among the Majoranas."""
        return (self.majoranas.conj().T @ self.evolved(self.majoranas)).real

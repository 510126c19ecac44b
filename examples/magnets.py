"""Exchanging two Majoranas in a T of magnetic atoms on a superconductor, by tilting the atoms.

    python examples/magnets.py [PICTURE]

Only the two Majoranas are evolved, so the 1554 electron modes never need a dense matrix.
Electron 2 n + s is on site n with spin s. Energies are in units of the hopping, and hbar = 1.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse

from braidql import tdp

MU, DELTA, SPIN_ORBIT, MOMENT = -3.993, 2.4, 0.9, 5.2
MARGIN = 2
STAGGER = 0.2  # Each atom starts to turn this share of a turn after the one before it.
X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Tee:
    """The junction is at (0, 0), with `leg` atoms to its left, to its right and below it."""

    def __init__(self, leg: int = 16, duration: float = 3600.0) -> None:
        self.leg, self.duration = leg, duration
        self.xs = np.arange(-leg - MARGIN, leg + MARGIN + 1)
        self.ys = np.arange(-leg - MARGIN, MARGIN + 1)
        outwards, zeros = np.arange(1, leg + 1), np.zeros(leg, int)
        # The left, right and lower legs from the junction outwards, and then the junction.
        self.x = np.concatenate([-outwards, outwards, zeros, [0]])
        self.y = np.concatenate([zeros, zeros, -outwards, [0]])
        left, right, lower = np.arange(3 * leg).reshape(3, leg)
        moves = [left[::-1], lower, right[::-1], left, lower[::-1], right]

        self.turn_time = duration / 6 / (1 + STAGGER * (leg - 1))
        delays = STAGGER * self.turn_time * np.arange(leg)
        self.turn_atoms = np.concatenate(moves)
        self.turn_starts = np.concatenate([move * duration / 6 + delays for move in range(6)])
        self.turn_senses = np.repeat([1, -1, 1, -1, 1, -1], leg)

    def tilts(self, time: float) -> np.ndarray:
        """Return each atom's angle from the z axis: 0 is topological, and pi / 2 is trivial."""
        share = np.clip((time - self.turn_starts) / self.turn_time, 0, 1)
        turned = self.turn_senses * share**2 * (3 - 2 * share)
        return np.pi / 2 * ((self.y < 0) + np.bincount(self.turn_atoms, turned, len(self.x)))

    def hamiltonian(self, reverse: bool = False) -> tdp.Hamiltonian:
        """Return the Hamiltonian of one exchange, or of the same moves backwards in time."""
        width, height = len(self.xs), len(self.ys)
        sites = sparse.eye_array(width * height)
        along_x = sparse.kron(sparse.eye_array(height), sparse.eye_array(width, k=-1))
        along_y = sparse.kron(sparse.eye_array(height, k=-1), sparse.eye_array(width))
        hopping = sparse.kron(along_x, -np.eye(2) + 1j * SPIN_ORBIT * Y)
        hopping += sparse.kron(along_y, -np.eye(2) - 1j * SPIN_ORBIT * X)
        band = (hopping + hopping.conj().T - MU * sparse.kron(sites, np.eye(2))).tocsr()

        atoms = 2 * ((self.y - self.ys[0]) * width + self.x - self.xs[0])[:, None]
        places = (atoms + np.array([0, 0, 1, 1])).ravel(), (atoms + np.array([0, 1, 0, 1])).ravel()
        # Neighbours tilt in opposite senses, across their own leg.
        signs = (-1.0) ** (self.x + self.y)
        across = signs[:, None, None] * np.where((self.y < 0)[:, None, None], X, Y)

        def normal(time: float) -> sparse.csr_array:
            tilts = self.tilts(self.duration - time if reverse else time)[:, None, None]
            moments = MOMENT * (np.cos(tilts) * Z + np.sin(tilts) * across)
            return band + sparse.csr_array((moments.ravel(), places), band.shape)

        return tdp.Hamiltonian(normal, sparse.kron(sites, 1j * DELTA * Y))

    def weights(self, operator: tdp.Operator) -> np.ndarray:
        """Return an operator's share of its weight on each site, as (rows, columns)."""
        squares = np.abs(operator.coefficients(2 * len(self.xs) * len(self.ys))) ** 2
        return squares.reshape(2, len(self.ys), len(self.xs), 2).sum(axis=(0, 3)) / squares.sum()


def majoranas(tee: Tee, mode: tdp.Operator) -> list[tdp.Operator]:
    """Return the two Majoranas of a mode, with its phase chosen to put the first on the left."""
    size = 2 * len(tee.xs) * len(tee.ys)
    lowering, raising = mode.coefficients(size).reshape(2, size)
    on_left = np.tile(np.repeat(tee.xs < 0, 2), len(tee.ys))
    mode = mode * np.exp(-0.5j * np.angle((lowering * raising)[on_left].sum()))
    return [mode + mode.dag, 1j * (mode.dag - mode)]


def exchange(tee: Tee, pair: list[tdp.Operator], reverse: bool) -> tdp.OperatorEvolution:
    """Evolve the two Majoranas, and keep them at the end of each of the six moves."""
    kinks = np.append(tee.turn_starts, tee.turn_starts + tee.turn_time)
    return tdp.evolve_operators(
        tee.hamiltonian(reverse),
        pair,
        np.linspace(0, tee.duration, 7),
        tolerance=1e-4,
        breakpoints=(tee.duration - kinks if reverse else kinks).round(9),
        max_step=tee.turn_time / 20,  # Nothing here is quicker than an atom's turn.
    )


def outcome(tee: Tee, run: tdp.OperatorEvolution) -> tuple[float, float]:
    """Return the angle by which the pair has turned, in degrees, and the larger loss of weight."""
    size = 2 * len(tee.xs) * len(tee.ys)
    before, after = (np.array([each.coefficients(size) for each in run[k]]) for k in (0, -1))
    block = (before.conj() @ after.T).real / 2
    angle = abs(np.arctan2(block[1, 0] - block[0, 1], block[0, 0] + block[1, 1]))
    return float(np.degrees(angle)), float(1 - (block**2).sum(axis=0).min())


def picture(tee: Tee, run: tdp.OperatorEvolution) -> Figure:
    """Draw the atoms and both Majoranas at the start and after moves 1, 2, 3, 4 and 6."""
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    inks = 1 - np.array([[0.0, 0.45, 0.7], [0.84, 0.37, 0.0]])
    extent = (tee.xs[0] - 0.5, tee.xs[-1] + 0.5, tee.ys[0] - 0.5, tee.ys[-1] + 0.5)
    for axes, k in zip(figure.subplots(2, 3).flat, (0, 1, 2, 3, 4, 6), strict=True):
        weights = np.stack([tee.weights(operator) for operator in run[k]], axis=-1)
        colours = (1 - np.sqrt(weights / weights.max()) @ inks).clip(0, 1)
        axes.imshow(colours, origin="lower", extent=extent)
        faces = np.where(tee.tilts(run.times[k]) < np.pi / 4, "black", "white")
        axes.scatter(tee.x, tee.y, s=7, c=faces, edgecolors="black", linewidths=0.4)
        axes.set(title=f"t = {run.times[k]:g}", xticks=[], yticks=[])
    figure.suptitle("Two Majoranas, blue and orange, change places")
    figure.supxlabel(
        "Black atoms point out of the plane (topological), white ones lie in it (trivial).",
        fontsize="medium",
    )
    return figure


def main(path: str = "magnets.png", leg: int = 16, duration: float = 3600.0) -> None:
    """Print the gap and the angles of both exchanges, and save a picture of the first."""
    tee = Tee(leg, duration)
    (splitting, gap), (lowest, _) = tee.hamiltonian().lowest_modes(2)
    print(f"{len(tee.xs) * len(tee.ys)} sites: gap {gap:.6f}, splitting {splitting:.2e}")
    for name, reverse in (("forward", False), ("reverse", True)):
        run = exchange(tee, majoranas(tee, lowest), reverse)
        angle, loss = outcome(tee, run)
        print(
            f"{name}: the pair turns by {angle:.2f} degrees, and a Majorana loses {loss:.1e} "
            f"(error estimate {run.error_estimate:.0e})"
        )
        if not reverse:
            picture(tee, run).savefig(path, dpi=110)
    print(f"Saved {path}")


if __name__ == "__main__":
    main(*sys.argv[1:2])

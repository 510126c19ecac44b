"""A Rashba nanowire whose Zeeman field is switched off, taking it out of the topological phase.

Electron 2 x + s is on site x with spin s. Energies are in units of the hopping, and hbar = 1.
"""

import numpy as np

from braidql import tdp

SITES = 24
SPIN_ORBIT = 0.5
DELTA = 0.4
FIELD = 0.9  # With mu at the band bottom, the wire is topological while the field exceeds DELTA.
RAMP_TIME = 4.0

SIGMA_Y = np.array([[0, -1j], [1j, 0]])
SIGMA_Z = np.diag([1, -1])


def field(time: float) -> float:
    """Return the Zeeman energy, which falls smoothly to zero."""
    return FIELD * np.cos(np.pi / 2 * min(time / RAMP_TIME, 1)) ** 2


def nanowire() -> tdp.Hamiltonian:
    """Return the wire, with s-wave pairing on every site."""
    hopping = np.kron(np.eye(SITES, k=1), -np.eye(2) - 1j * SPIN_ORBIT * SIGMA_Y)
    band = 2 * np.eye(2 * SITES) + hopping + hopping.conj().T
    zeeman = np.kron(np.eye(SITES), SIGMA_Z)
    pairing = np.kron(np.eye(SITES), 1j * DELTA * SIGMA_Y)
    return tdp.Hamiltonian(lambda time: band + field(time) * zeeman, pairing)


def main() -> None:
    """Run the quench and print a table."""
    wire = nanowire()
    ground = wire.ground_state()
    times = [0, 1, 2, 3, 4, 8, 12, 16, 20]
    run = tdp.evolve(wire, ground, times, tolerance=1e-6, breakpoints=[RAMP_TIME], track_phase=True)

    # The lowest quasiparticle is made of the Majoranas at the two ends.
    lowest = ground.d(0)
    print(f"Rashba wire of {SITES} sites: the field falls from {FIELD} to 0 by t = {RAMP_TIME:g}\n")
    print("   time   field     E_0    heat    ends    echo   phase  parity")
    for state in run:
        time = state.time
        heat = wire.energy(state) - wire.energy(wire.ground_state(time))
        ends = 1 - 2 * tdp.expectation(state, [lowest.dag, lowest]).real
        echo = tdp.amplitude(ground, state)
        row = field(time), wire.spectrum(time)[0], heat, ends, abs(echo) ** 2, np.angle(echo)
        print(f"{time:7.1f}" + "".join(f"{value:8.4f}" for value in row) + f"{state.parity:+8d}")

    print("\nE_0    the lowest quasiparticle energy")
    print("heat   the energy above the ground state of the moment")
    print("ends   the joint parity of the two original Majoranas")
    print("echo   |<psi(0)|psi(t)>|^2; phase is the argument of that overlap\n")
    print(run)


if __name__ == "__main__":
    main()

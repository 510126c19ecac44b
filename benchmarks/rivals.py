"""The same equation of motion, given to general-purpose solvers."""

import time

import numpy as np
from scipy import sparse
from scipy.integrate import DOP853

from braidql.backends.control.ideal import IdealRun
from braidql.backends.solved_device import SolvedDevice
from braidql.backends.tdp.gaussian import GaussianSum
from braidql.progress import ProgressMeter
from braidql.schedule.steps import played
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.spectrum.rest import nearest_orthogonal
from braidql.tdp.engine.workers import serial_blas

RTOL, ATOL = 1e-5, 1e-7
SLICE = 250.0


def device_of(schedule):
    return SolvedDevice.of(schedule, Shortcuts(), ProgressMeter(None, 1))


def sparse_generator(system, drive):
    """A(t), as one sparse matrix whose driven entries are rewritten in place."""
    owners, row, column, value = system.entries
    matrix = sparse.csr_array(
        abs(system.fixed) + sparse.csr_array((np.ones(len(row)), (row, column)), system.fixed.shape)
    )
    matrix.sort_indices()
    listed = matrix.tocoo()
    places = np.searchsorted(
        listed.row.astype(int) * system.rows + listed.col, row * system.rows + column
    )
    driven, places = np.unique(places, return_inverse=True)
    shares = sparse.csr_array((value, (places, owners)), (len(driven), system.controls))
    matrix.data[:] = system.fixed[listed.row, listed.col]
    fixed = matrix.data[driven]

    def at(moment):
        matrix.data[driven] = fixed + shares @ drive.at(np.array([moment]))[0]
        return matrix

    return at


def by_scipy(system, drive, until):
    """DOP853 on the real sparse equation for the whole propagator."""
    generator, size = sparse_generator(system, drive), system.rows

    def slope(moment, flat):
        return (generator(moment) @ flat.reshape(size, size)).ravel()

    solver = DOP853(slope, 0.0, np.eye(size).ravel(), until, rtol=RTOL, atol=ATOL)
    while solver.status == "running":
        solver.step()
    return solver.y.reshape(size, size)


def by_qutip(system, drive, until):
    """`sesolve` with vern9 on the same propagator, with H = iA."""
    import qutip

    generator = sparse_generator(system, drive)
    operator = qutip.Qobj(sparse.csr_matrix(1j * generator(0.0)))
    entries = operator.data.as_scipy().data

    def at(moment):
        # Rewriting the entries in place spares QuTiP a new object at every call.
        entries[:] = 1j * generator(moment).data
        return operator

    hamiltonian = qutip.QobjEvo(at)
    options = {"method": "vern9", "rtol": RTOL, "atol": ATOL, "nsteps": 10**9}
    start = qutip.qeye(system.rows, dtype="dense")
    return qutip.sesolve(hamiltonian, start, [0, until], options=options).states[-1].full().real


def scaled_seconds(solver, schedule):
    """The solver's time over the first SLICE time units, scaled to the whole schedule."""
    device = device_of(schedule)
    drive = device.drive(next(played(schedule.steps)))
    solver(device.system, drive, 0.1)
    # BLAS threads only slow these solvers down.
    with serial_blas():
        started = time.perf_counter()
        solver(device.system, drive, SLICE)
    return (time.perf_counter() - started) * schedule.duration / SLICE


def whole_fidelity(solver, schedule):
    """The physical fidelity from the solver's propagators, once they are made orthogonal again."""
    device, inputs = device_of(schedule), ("0" * schedule.code.qubits,)
    blocks = {
        name: nearest_orthogonal(solver(device.system, device.drive(name), block.duration))
        for name, block in schedule.blocks.items()
    }
    columns = device.modes.basis
    for name in played(schedule.steps):
        columns = blocks[name] @ columns
    state = GaussianSum(schedule.code, inputs, device.modes.basis.T @ columns)
    ideal = IdealRun(schedule.program.operations, schedule.code, inputs)
    ideal.advance()
    return abs(np.vdot(ideal.states, state.amplitudes(frozenset()))) ** 2

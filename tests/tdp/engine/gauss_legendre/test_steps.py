"""Implicit steps against SciPy on the same equation, and the choice of method."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from braidql.tdp.engine.cost import energy_of, method_for
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.gauss_legendre.elimination import Nodes
from braidql.tdp.engine.integrators.gauss_legendre.method import GaussLegendre
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.piecewise import Piecewise
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.system import System


def random_system(graph, random, orbitals=(1, 2, 3)):
    """Dense blocks on every site and bond. Controls act on a site, a bond, or everywhere."""
    graph = nx.convert_node_labels_to_integers(graph)
    site_of = np.repeat(np.arange(len(graph)), 2 * random.choice(orbitals, len(graph)))

    def on(pairs):
        where = sum(np.outer(site_of == i, site_of == j) for i, j in pairs)
        half = where * random.standard_normal(where.shape) / 3
        return sparse.csr_array(half - half.T)

    sites, bonds = [(i, i) for i in graph], list(graph.edges)
    parts = [on(sites[1:2]), on(bonds[-1:]), on(sites[-2:] + bonds[:1]), on(sites + bonds)]
    return System.of(on(sites + bonds), parts, site_of)


def random_drive(random, noise):
    ramps = np.array([[0, 0.0, 1.5, 1.0, 0], [1, 0.4, 2.0, -1.0, 1], [0, 2.0, 1.0, -2.0, 2]])
    offsets = random.normal(0, 0.3, (4 * noise, 4))
    return Drive(
        3.0, random.normal(0, 0.5, 4), ramps, Piecewise.held(3.0, offsets) if noise else None
    )


def by_scipy(system, drive, columns):
    fixed, parts = system.fixed.toarray(), system.parts.toarray().reshape(4, system.rows, -1)
    for start, stop in pairwise([0, 0.4, 0.75, 1.3, 1.5, 2, 2.25, 2.4, 3]):
        noise = drive.noise.powers[int((start + stop) / 1.5), :, 0] if drive.noise else 0

        def slope(time, flat, noise=noise, stop=stop):
            levels = drive.at(np.array([min(time, stop - 1e-14)]))[0] + noise
            return (
                (fixed + np.tensordot(levels, parts, 1)) @ flat.reshape(system.rows, -1)
            ).ravel()

        flat = solve_ivp(slope, (start, stop), columns.ravel(), "DOP853", rtol=1e-12, atol=1e-13)
        columns = flat.y[:, -1].reshape(columns.shape)
    return columns


@pytest.mark.parametrize(
    ("graph", "count", "noise"),
    [
        (nx.path_graph(7), 1, False),
        (nx.balanced_tree(2, 3), 7, True),
        (nx.grid_2d_graph(3, 4), 19, False),
        (nx.disjoint_union(nx.cycle_graph(5), nx.complete_graph(4)), 16, True),
    ],
    ids=["chain", "tree", "grid", "ring and clique"],
)
def test_every_order_converges_to_scipy_on_any_graph_and_drive(graph, count, noise):
    random = np.random.default_rng(count)
    system, drive = random_system(graph, random), random_drive(random, noise)
    columns = random.standard_normal((system.rows, count))
    true = by_scipy(system, drive, columns)
    assert np.abs(GaussLegendre(1).evolve(system, drive, columns, 0.1) - true).max() < 1e-10
    for stages in (1, 2):
        method = GaussLegendre(1, stages)
        errors = [
            np.linalg.norm(method.evolve(system, drive, columns, h) - true)
            for h in (0.0125, 0.00625)
        ]
        assert errors[0] / errors[1] == pytest.approx(2**method.order, rel=0.05)


@pytest.mark.parametrize("stages", [1, 6])
def test_steps_far_too_long_are_still_orthogonal_and_undone_by_going_back(stages):
    random = np.random.default_rng(stages)
    mild, drive = random_system(nx.grid_2d_graph(3, 3), random), random_drive(random, True)
    system = System(1e3 * mild.fixed, 1e3 * mild.parts, mild.site_of, mild.positions)
    method, identity = GaussLegendre(1, stages), np.eye(system.rows)
    matrix = method.evolve(system, drive, identity, 1.0, (0.2, 2.9))
    assert matrix.T @ matrix == pytest.approx(identity, abs=1e-8)
    assert method.evolve(system, drive, matrix, 1.0, (2.9, 0.2)) == pytest.approx(
        identity, abs=1e-8
    )


def test_a_tree_is_eliminated_without_fill():
    tree = nx.balanced_tree(3, 3)
    nodes = Nodes.of(random_system(tree, np.random.default_rng(0), orbitals=(2,)))
    assert len(nodes.eliminated(frozenset({20}))[1].later) == len(tree.edges)


def test_the_heartbeat_is_told_the_whole_and_can_stop_the_steps():
    random = np.random.default_rng(0)
    system, drive = random_system(nx.path_graph(4), random), random_drive(random, False)
    shares, identity = [], np.eye(system.rows)
    GaussLegendre(1).evolve(system, drive, identity, 0.1, (3.0, 1.0), shares.append)
    assert sum(shares) == pytest.approx(1)

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        GaussLegendre(1).evolve(system, drive, identity, 1e-9, None, interrupt)


def test_modes_too_high_for_the_step_cannot_pass_a_check_by_standing_still():
    turn = sparse.csr_array([[0.0, 1.0], [-1.0, 0.0]])
    system, drive, method = (
        System.of(1e6 * turn, [turn]),
        Drive(1.0, np.zeros(1)),
        GaussLegendre(1e-3),
    )
    step = method.first_step(system, drive, 1e-6)
    coarse, fine = (method.evolve(system, drive, np.eye(2), step, refinements=k) for k in (0, 1))
    assert np.abs(coarse - fine).max() > np.abs(fine - expm(1e6 * turn.toarray())).max() / 10


def wire(hopping, duration):
    """A p-wave wire near the bottom of its band, whose end is made trivial."""
    sites, turn = 60, np.array([[0.0, -1.0], [1.0, 0.0]])
    bond = -hopping * turn + 0.3 * hopping**0.5 * np.array([[0.0, 1.0], [1.0, 0.0]])
    half = sparse.kron(sparse.eye_array(sites, k=1), bond)
    end = sparse.diags_array(np.exp(-((np.arange(sites) / 15) ** 2)))
    parts = [sparse.kron(sparse.eye_array(sites), turn), sparse.kron(end, turn)]
    ramps = np.array([[1, 0, duration, 2.0, 0]])
    return System.of(half - half.T, parts), Drive(duration, np.array([2 * hopping - 0.5, 0]), ramps)


def test_the_method_is_chosen_by_the_matrices_the_drive_and_the_columns():
    def chosen(system, drive, columns):
        return method_for(system, drive, 1e-6, energy_of(system, drive, columns), 2)

    system, drive = wire(25, 1e4)
    majoranas = lowest_modes(system.generator(drive.levels), 1)[1]
    assert isinstance(chosen(system, drive, majoranas), GaussLegendre)
    assert chosen(system, drive, np.eye(120, 2)) is SPLITTING
    assert chosen(*wire(25, 10), majoranas) is SPLITTING


def test_a_slow_drive_takes_steps_of_the_gap_and_agrees_with_rotations():
    system, drive = wire(25, 400)
    majoranas = lowest_modes(system.generator(drive.levels), 1)[1]
    method = GaussLegendre(energy_of(system, drive, majoranas))
    step, short = (one.first_step(system, drive, 1e-6) for one in (method, SPLITTING))
    assert step > 100 * short
    true = SPLITTING.evolve(system, drive, majoranas, short / 8)
    assert method.evolve(system, drive, majoranas, step) == pytest.approx(true, abs=1e-5)
    assert method.evolve(system, drive, majoranas, step / 3) == pytest.approx(true, abs=1e-7)

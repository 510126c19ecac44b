"""The frame from static zero modes, against the one from geometry and against Pfaffians."""

import numpy as np
import pytest
from devices import PAIR, TINY_WIRE, wires
from scipy import sparse

import braidql
from braidql.backends.ed.code_space import CodeSpace
from braidql.device.layout import lay_out
from braidql.device.presets import preset
from braidql.platforms import platform_named
from braidql.platforms.static_frame import static_frame
from braidql.platforms.zero_modes import bordered_pfaffian_sign
from braidql.settings import resolve
from braidql.tdp.pfaffian import pfaffian

BENT = wires(
    [(0, 0), (4, 4), (9, 4), (9, -1), (16, -1), (20, 3)],
    [(4, 4), (4, 8)],
    [(9, -1), (5, -5)],
    [(16, -1), (16, -5)],
)


@pytest.mark.parametrize("graph", [preset("comb", 4, 6), preset("tee", 8, 4), BENT])
@pytest.mark.parametrize(
    "settings", [{}, {"mu_triv": -7, "mu_topo": 0.4}, {"platform": "dots", "residual": 0.05}]
)
def test_it_is_the_geometric_frame_on_spinless_wires(graph, settings):
    settings = resolve(settings)
    layout = lay_out(graph, len(graph.graph.get("majoranas", range(4))))
    platform = platform_named(settings.platform)(layout, settings)
    static, geometric = static_frame(platform), platform.frame
    routed = [way is not None for way in platform.routes]
    assert np.array_equal(*(np.array(one.positive)[routed] for one in (static, geometric)))
    first, second = (platform.matrices.operators(one.seeds) for one in (static, geometric))
    overlaps = (first * second).sum(axis=0)
    assert (overlaps * np.sign(overlaps[0]) > 0.7).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_bordered_pfaffian_has_the_sign_of_the_dense_one(seed):
    random = np.random.default_rng(seed)
    rows, count = 2 * int(random.integers(2, 70)), 2 * int(random.integers(1, 3))
    matrix = np.tril(np.triu(random.standard_normal((rows, rows)), 1), 5)
    if seed % 2:
        # Stronger between the pairs of rows than within, so that every cut has a zero mode.
        matrix = 1e-3 * matrix + np.diag(np.arange(rows - 1) % 2, 1)
    order = (2 * random.permutation(rows // 2)[:, None] + np.arange(2)).ravel()
    matrix = (matrix - matrix.T)[order][:, order]
    border = np.linalg.qr(random.standard_normal((rows, count)))[0]
    whole = np.block([[matrix, border], [-border.T, np.zeros((count, count))]])
    assert bordered_pfaffian_sign(sparse.csr_array(matrix), border) == np.sign(pfaffian(whole).real)


def test_an_empty_pair_of_a_nanowire_is_even():

    for mu in (-0.2, 0.1):
        basis = CodeSpace(braidql.compile("S q0", **PAIR, **TINY_WIRE, mu_topo=mu)).basis
        odd = np.bitwise_count(np.arange(basis.shape[1])) % 2
        assert np.abs(basis) ** 2 @ odd == pytest.approx([0, 1])


Y_SHAPE = wires([(-8, 8), (0, 0), (8, 8)], [(0, 0), (0, -8)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("S q0", {"encoding": "pair", "device": Y_SHAPE, "field_tilt": 165, "field_azimuth": 40}),
        ("SDG q0", {**PAIR, "leg": 10, "mu_topo": 0.15}),
        ("H q0", {"leg": 10}),
    ],
)
def test_exchanges_on_a_nanowire_turn_the_way_that_the_frame_says(text, settings):
    settings = {"exchange_time": 12, "lattice_constant": 50, "tolerance": 1e-3, **settings}
    if "device" in settings:
        settings["device"].graph["majoranas"] = [(-8, 8), (8, 8)]
    result = braidql.run(text, platform="nanowire", initial="+", **settings)
    assert result.physical_fidelity > 0.9

"""The logical frame where Majoranas lie tens of decay lengths apart."""

import numpy as np
import pytest

import braidql
from braidql.backends.solved_device import SolvedDevice
from braidql.progress import ProgressMeter
from braidql.tdp.engine.integrators.gauss_legendre.method import GaussLegendre
from braidql.tdp.engine.shortcuts import Shortcuts


@pytest.mark.parametrize(
    "constant", [25, *(pytest.param(a, marks=pytest.mark.slow) for a in (50, 12.5))]
)
def test_each_exchange_of_the_default_nanowire_turns_in_the_sense_of_the_frame(constant):
    schedule = braidql.compile("S q0; SX q0", platform="nanowire", lattice_constant=constant)
    device = SolvedDevice.of(schedule, Shortcuts(), ProgressMeter(None, 1))
    majoranas = device.bulk.majoranas
    for name, block in schedule.blocks.items():
        image = GaussLegendre(1.0, 2).evolve(device.system, device.drive(name), majoranas, 0.02)
        (index,) = block.braid
        turned = majoranas[:, abs(index)] @ image[:, abs(index) - 1]
        assert turned == pytest.approx(np.sign(index), abs=0.01)

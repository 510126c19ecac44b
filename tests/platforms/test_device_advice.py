"""Warnings on dots and nanowires, and whether their cures work."""

import math
import re

import numpy as np
import pytest

import braidql
from braidql.platforms import platform_named
from braidql.settings import resolve

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
PAIR = {"geometry": "tee", "encoding": "pair"}
WIRE = {"platform": "nanowire", **PAIR}


def warning(words, program="S q0", **settings):
    found = [text for text in braidql.compile(program, **settings).warnings if words in text]
    return found[0] if found else ""


def number_after(words, text):
    return float(re.search(words + r" ([\d.]+)", text)[1])


@pytest.mark.parametrize("settings", [{"platform": "dots"}, WIRE])
def test_the_default_devices_get_no_warning(settings):
    assert braidql.compile("Z q0", **settings).warnings == ()


@pytest.mark.parametrize(
    "extra",
    [{}, {"ramp": "linear"}, {"ramp": "sin2", "leg": 4}, {"mu_triv": 0.2}, {"mu_triv": 0.03}],
)
def test_the_duration_named_for_rushed_dots_is_enough(extra):
    rushed = {"platform": "dots", "exchange_time": 3, **extra}
    assert braidql.run("H q0", **rushed).leakage > 1e-3
    calm = rushed | {"exchange_time": number_after("to about", warning("rushed", "H q0", **rushed))}
    result = braidql.run("H q0", **calm)
    assert result.leakage < 1e-3
    assert not result.warnings


@pytest.mark.slow
def test_the_duration_named_for_a_rushed_nanowire_is_enough():
    rushed = WIRE | {"leg": 6, "lattice_constant": 50, "exchange_time": 1.5, "tolerance": 1e-4}
    calm = rushed | {"exchange_time": number_after("to about", warning("rushed", **rushed))}
    assert braidql.run("S q0", **calm).leakage < 1e-3


@pytest.mark.parametrize(
    ("settings", "true_error"),
    [
        ({"platform": "dots", "pairing": 0.018, "residual": 0.1, "exchange_time": 10}, 60),
        ({"platform": "nanowire", "leg": 6, "lattice_constant": 50, "exchange_time": 3}, 29),
    ],
)
def test_short_legs_are_forecast_within_a_factor_of_three(settings, true_error):
    degrees = number_after("by up to", warning("too short", **PAIR, **settings).split("turn")[1])
    assert true_error / 3 < degrees < 3 * true_error


def test_a_field_in_the_plane_closes_the_gap_until_it_is_tilted_back():
    text = warning("gap closes", field_tilt=90, **WIRE)
    assert not warning("gap closes", field_tilt=number_after("under", text), **WIRE)


def test_a_coarse_lattice_is_told_a_constant_that_will_do():
    text = warning("too coarse", lattice_constant=125, **WIRE)
    assert not warning("too coarse", lattice_constant=number_after("lower it to", text), **WIRE)


@pytest.mark.parametrize("mu", [0, 0.3, -0.6, 1.5])
def test_a_fine_wire_has_the_gap_of_the_continuum(mu):
    settings = resolve({"platform": "nanowire", "lattice_constant": 0.5})
    k = np.linspace(0, 0.1, 200_001)
    kinetic, spin_orbit, field, pairing = 38.0998211 / 0.015 * k**2 - mu, 50 * k, 0.5, 0.25
    mixed = np.sqrt(field**2 * pairing**2 + kinetic**2 * (field**2 + spin_orbit**2))
    squares = kinetic**2 + spin_orbit**2 + field**2 + pairing**2 - 2 * mixed
    gap = platform_named("nanowire").wire_gap(settings, mu, 1.0)
    assert gap == pytest.approx(math.sqrt(squares.min()), rel=2e-3)

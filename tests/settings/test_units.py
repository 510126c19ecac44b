"""Numbers with units, and settings that belong to a platform."""

import pytest
from scipy import constants
from typer.testing import CliRunner

import braidql
from braidql.cli.app import app
from braidql.settings import resolve


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("pairing", "20ueV", 0.02),
        ("pairing", " 20 µeV", 0.02),
        ("pairing", "20μeV", 0.02),
        ("zeeman", "1e-3eV", 1),
        ("zeeman", "1eV", 1000),
        ("mu_triv", "-2.5 meV", -2.5),
        ("exchange_time", "0.04us", 40),
        ("time", "1e3ps", 1),
        ("electrode_width", "0.25um", 250),
        ("rashba", "0.5 eV Å", 50),
        ("rashba", "50 meV*nm", 50),
        ("field_tilt", "12°", 12),
        ("noise_high", "5MHz", 0.005),
        ("noise_low", "5 mHz", 5e-12),
    ],
)
def test_a_unit_means_the_same_in_a_keyword_and_a_set_line(name, text, value):
    program = braidql.parse(f"set {name} = {text}; set platform = nanowire; S q0")
    for settings in (resolve(program.settings), resolve({"platform": "nanowire", name: text})):
        assert getattr(settings, name) == value and type(getattr(settings, name)) is float


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("S q0", {"platform": "dots", "pairing": "20ns"}, "pairing .* ns is a unit of time"),
        ("S q0", {"platform": "dots", "pairing": "20MeV"}, "no unit 'MeV'.*meV, neV"),
        ("S q0", {"platform": "dots", "leg": "2nm"}, "leg .* takes no unit"),
        ("S q0", {"platform": "dots", "time": "1e999s"}, "time cannot be"),
        ("S q0", {"platform": "dots", "disorder_length": "5nm"}, "unit of length is dots"),
        ("S q0", {"pairing": "20ueV"}, "pairing cannot carry a unit on the kitaev"),
        ("S q0", {"noise_high": "1GHz"}, "noise_high cannot carry a unit on the kitaev"),
        ("S q0", {"coupling_noise": 0.1}, "no setting coupling_noise; .* platform = dots"),
        ("S q0", {"zeeman": 1}, "no setting zeeman; .* platform = nanowire"),
        ("set mu_topo = 3; S q0", {}, ":1:15: mu_topo = 3 is not topological"),
        ("S q0\nset mass = 1", {"platform": "dots"}, ":2:12: the dots platform has no setting"),
        ("repeat 2 { wait 5ns }", {}, ":1:12: wait cannot carry a unit on the kitaev"),
        ("wait 5meV", {"platform": "dots"}, ":1:6: wait .* meV is a unit of energy"),
    ],
)
def test_refusals(text, settings, words):
    with pytest.raises(braidql.BraidqlError, match=words):
        braidql.compile(text, **settings)


def test_a_flag_may_name_the_platform_of_a_programs_numbers():
    text = "set mu_triv = 0.05; gate g a { wait 2 us }; g q0; wait 3"
    assert braidql.compile(text, platform="dots").duration == 2003


def test_a_saved_schedule_takes_units_at_run_but_no_other_platform():
    schedule = braidql.compile("qubits 1", platform="dots")
    assert braidql.run(schedule, noise="1ueV", pairing="20ueV").settings.noise == 0.001
    with pytest.raises(braidql.BraidqlError, match="platform cannot change"):
        braidql.run(schedule, platform="nanowire")
    with pytest.raises(braidql.BraidqlError, match="platform cannot vary"):
        braidql.sweep("S q0", {"platform": ["dots", "kitaev"]})
    with pytest.raises(braidql.BraidqlError, match="time cannot carry a unit"):
        braidql.compare(braidql.compile("S q0"), times=["5ns"])


def test_the_platforms_command():
    every, one = (CliRunner().invoke(app, ["platforms", *name]).output for name in ([], ["dots"]))
    assert all(word in every for word in ("kitaev", "nanowire", "50 meV nm", "30 ns"))
    assert "residual" in one and "zeeman" not in one and "interactions" in one


def test_a_frequency_in_place_of_an_energy_is_h_f():
    pairing = resolve({"platform": "dots", "pairing": "5GHz"}).pairing
    assert pairing == pytest.approx(1e3 * constants.h * 5e9 / constants.e, rel=1e-9)


def test_the_band_and_coupling_noise_are_saved_only_when_used(tmp_path):
    used = {"noise_low": 0.0, "noise_high": 2.0, "coupling_noise": 0.01}
    plain, noisy = (braidql.compile("qubits 1", platform="dots", **more) for more in ({}, used))
    assert not used.keys() & plain.to_dict()["settings"].keys()
    assert noisy.settings.noisy and not plain.settings.noisy
    for schedule in (plain, noisy):
        schedule.save(tmp_path / "saved.json")
        assert braidql.load(tmp_path / "saved.json").settings == schedule.settings

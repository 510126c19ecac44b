"""Every flag, keyword and statement reads a quantity alike, and doubtful ones draw a warning."""

import math
import pickle

import numpy as np
import pytest
import xarray
from devices import PAIR, TINY_WIRE
from scipy import constants
from typer.testing import CliRunner

import braidql
from braidql import tdp
from braidql.cli.app import app
from braidql.errors import collected_warnings
from braidql.settings import PLATFORMS, read_setting, resolve
from braidql.settings.doubts import unit_doubts
from braidql.settings.lists import read_values
from braidql.settings.quantities import read_quantity
from braidql.settings.table import default_of, settings_of

DOTS = {"platform": "dots", **PAIR}
DOTS_FLAGS = ["--platform", "dots", "--encoding", "pair", "--geometry", "tee"]
ROTATION = 'OPENQASM 3; include "stdgates.inc"; input float a; qubit q; rz(a) q;'
pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")


def heard_from(action, *arguments, **keywords):
    with collected_warnings(quiet=True) as heard:
        made = action(*arguments, **keywords)
    return made, "\n".join(heard)


@pytest.mark.parametrize(
    ("platform", "name", "text", "value"),
    [
        ("kitaev", "mu_triv", "10 t", 10),
        ("kitaev", "exchange_time", "1300 hbar/t", 1300),
        ("kitaev", "exchange_time", "1300ħ/t", 1300),
        ("kitaev", "noise_length", "1 site", 1),
        ("kitaev", "noise_high", "2 cycles per hbar/t", 2),
        ("kitaev", "poison_rate", "2 t/hbar", 2),
        ("dots", "noise_high", "100mHz", 1e-10),
        ("dots", "pairing", "20 uev", 0.02),
        ("dots", "mu_triv", "\u221260\u202fUEV", -0.06),
        ("dots", "disorder_length", "2 dots", 2),
        ("dots", "poison_rate", "2kHz", 2e-6),
        ("dots", "poison_rate", "2/ms", 2e-6),
        ("dots", "poison_rate", "2 1/ms", 2e-6),
        ("nanowire", "electrode_width", "250 \u00c5", 25),
        ("nanowire", "electrode_width", "250\u212b", 25),
        ("nanowire", "rashba", "0.5 eV\u00c5", 50),
        ("nanowire", "rashba", "0.5 eV·\u212b", 50),
        ("nanowire", "field_tilt", "0.1 rad", math.degrees(0.1)),
    ],
)
def test_spellings(platform, name, text, value):
    for layer in (braidql.parse(f"set {name} = {text}; S q0").settings, {name: text}):
        found = getattr(resolve(layer, {"platform": platform}), name)
        assert found == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize("platform", PLATFORMS)
def test_every_default_can_be_typed_as_it_is_printed(platform):
    printed = CliRunner().invoke(app, ["platforms", platform]).output.splitlines()
    rows = [[cell.strip() for cell in line.split("  ") if cell] for line in printed]
    typed = {row[0]: row[1] for row in rows if row and row[0] in settings_of(platform)}
    typed = {name: text for name, text in typed.items() if text != "unset"}
    assert " " in typed["exchange_time"]
    assert resolve({**typed, "platform": platform}) == resolve({"platform": platform})
    defaults = {name: default_of(name, platform) for name in settings_of(platform)}
    assert not unit_doubts(platform, defaults)


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("S q0", {"pairing": "0,02"}, "pairing cannot be '0,02': a comma"),
        ("set pairing = 0,02", {}, ":1:15: .*a comma"),
        ("wait 1,5", {}, ":1:7: .*a comma"),
        ("wait 2*5ns", DOTS, ":1:8: .*a unit follows a plain number"),
        ("RZ(0,5) q0", {}, ":1:5: .*a comma"),
        (ROTATION, {"parameters": {"a": "0,5"}}, "a comma"),
        ("wait 5 hbar/t", DOTS, "wait cannot be in hbar/t on the dots platform"),
        ("wait 5 Ms", DOTS, "no unit 'Ms'"),
        ("S q0", {"platform": "nanowire", "zeeman": "1 T"}, "unit of energy is meV"),
        ("S q0", {"platform": "nanowire", "disorder_length": "2a"}, "no unit 'a'"),
        ("S q0", {"platform": "dots", "time": "5GHz"}, "GHz is a unit of frequency"),
        ("repeat 2.5 { X q0 }", {}, "2.5 is not a count"),
        ("repeat 3.0000001 { X q0 }", {}, "3.0000001 is not a count"),
        ("wait -1e-17", {}, "cannot wait -1e-17"),
        ("wait 0.3-0.1-0.2000001", {}, "cannot wait -1e-07"),
        ("S q0", {"leg": math.nan}, "leg cannot be nan"),
        ("S q0", {"pairing": np.array([1.0])}, "pairing cannot be"),
        ("S q0", {"disorder": np.ma.masked}, "disorder cannot be masked"),
        ("S q0", {"exchange_time": np.array(np.timedelta64(30000, "ps"))}, "time cannot be"),
        ("S q0", {"exchange_time": np.timedelta64(30000, "ps")}, "time cannot be"),
        ("S q0", {"time": xarray.DataArray(np.datetime64(5, "ns"))}, "time cannot be"),
        ("S q0", {**DOTS, "noise_high": "100mhz"}, "write MHz or mHz"),
        ("set pairing = 5000 mhz", DOTS, ":1:15: .*write MHz or mHz"),
        ("S q0", {"noise_high": "1 t/hbar"}, "t/hbar is a unit of rate"),
    ],
)
def test_refusals(text, settings, words):
    with pytest.raises(braidql.BraidqlError, match=words):
        braidql.compile(text, **settings)


@pytest.mark.parametrize("unit", ["1", "dimensionless"])
def test_an_array_may_say_that_it_has_no_unit(unit):
    assert read_setting("alpha", xarray.DataArray(0.5, attrs={"units": unit})) == 0.5


def test_rounding_is_forgiven():
    text = "repeat 0.3/0.1 { wait 1 }; repeat 0.3-0.1-0.2 { wait 5 }; wait 0.3-0.1-0.2"
    assert braidql.compile(text).duration == 3
    text = "gate g(t) a { wait 2*(t - 1000.1 - 0.2) }; g(1000.3) q0; wait 0.1+0.2-0.3"
    assert braidql.compile(text).duration == 0
    assert braidql.compile("wait 5e20/1e20/1e20").duration == 5e20 / 1e20 / 1e20
    program = braidql.parse("qubits 0.3/0.1; set leg = 0.7/0.1; set poison_time = 0.3-0.1-0.2")
    assert (program.qubits, program.settings) == (3, {"leg": 7, "poison_time": 0})
    assert read_setting("leg", 0.7 / 0.1) == 7 and read_setting("seed", 2**64 - 1) == 2**64 - 1


def test_a_product_with_pi_is_a_formula_and_no_unit():
    assert braidql.parse("set time = 400*pi; S q0").settings["time"] == 400 * math.pi


@pytest.mark.parametrize(
    ("name", "given", "values", "words"),
    [
        ("disorder", "1:3ueV:2", [1, 0.003], "1 is read as 1 meV, not 1 ueV"),
        ("time", "0.06,0.12us", [0.06, 120], "0.06 is read as 0.06 ns, not 0.06 us"),
        ("time", [60, "1us"], [60, 1000], "60 is read as 60 ns"),
        ("disorder", "0,001", [0, 1], "a comma separates values"),
        ("disorder", "1,5, 2,5", [1, 5, 2, 5], "a comma separates values"),
        ("disorder", "0:2ueV:3", [0, 0.001, 0.002], ""),
        ("disorder", "0,0.5,1,10", [0, 0.5, 1, 10], ""),
        ("time", "70,140ns", [70, 140], ""),
        ("initial", "00,01", ["00", "01"], ""),
    ],
)
def test_lists_and_ranges(name, given, values, words):
    found, heard = heard_from(read_values, name, given)
    assert found == values and words in heard and bool(heard) == bool(words)


def test_a_decimal_comma_is_named_before_its_pieces_are_refused():
    with pytest.warns(match="a comma separates"), pytest.raises(braidql.BraidqlError):
        braidql.compare("S q0", times="0,5")


def test_a_comparison_keeps_the_warning_on_its_times():
    comparison = braidql.compare("S q0", times="0.06,0.002us", **DOTS)
    assert [row.duration for row in comparison.rows] == pytest.approx([0.06, 2])
    assert any("read as 0.06 ns" in message for message in comparison.warnings)


@pytest.mark.parametrize(
    ("value", "degrees", "doubted"),
    [
        ("pi/36", math.pi / 36, True),
        ("7.3*pi/180", math.radians(7.3), True),
        ("atan(0.1)", math.atan(0.1), True),
        ("1.57", 1.57, True),
        ("pi/36 rad", 5, False),
        ("pi/36 deg", math.pi / 36, False),
        ("atan(0.1) * 180/pi", math.degrees(math.atan(0.1)), False),
        ("0.087", 0.087, False),
        ("57.29578*atan(0.1)", 57.29578 * math.atan(0.1), False),
        ("atan(0.1)*180/3.1416", math.atan(0.1) * 180 / 3.1416, False),
        ("10*sin(pi/6)", 5, False),
        ("10*cos(2*(pi/6))", 5, False),
        ("asin(sin(pi/7)/2)", math.asin(math.sin(math.pi / 7) / 2), True),
        ("atan(1/57.3)", math.atan(1 / 57.3), True),
        ("pi/36 radians", 5, False),
        ("60/2 Degrees", 30, False),
    ],
)
def test_radians_in_a_setting_in_degrees(value, degrees, doubted):
    program = braidql.parse(f"set field_tilt = {value}; qubits 1")
    doubts = [*program.warnings, *unit_doubts("nanowire", program.settings)]
    assert program.settings["field_tilt"] == pytest.approx(degrees, rel=1e-14)
    assert ["is in degrees" in message for message in doubts] == [True] * doubted


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("qubits 1", {**DOTS, "hopping": 20, "pairing": 20}, "hopping = 20 means 20 meV.* 20 ueV"),
        ("set pairing = 2e-5; qubits 1", DOTS, "pairing = 2e-05 means .* 2e-05 eV"),
        ("wait 1e-6", DOTS, "1e-06 ns, far from .* 1e-06 s"),
        ("qubits 1", {**TINY_WIRE, **PAIR, "rashba": 0.5}, "0.5 meV nm, far from .* 0.5 eV A"),
        ("qubits 1", {**TINY_WIRE, **PAIR, "field_tilt": np.radians(5)}, "degrees.* write 5,"),
    ],
)
def test_a_forgotten_unit_draws_a_warning_that_the_schedule_keeps(text, settings, words):
    with pytest.warns(braidql.BraidqlWarning, match=words) as caught:
        schedule = braidql.compile(text, **settings)
    assert {str(one.message) for one in caught} == set(schedule.warnings)


def test_a_written_unit_is_believed_in_a_keyword_a_run_and_a_sweep():
    schedule = braidql.compile("qubits 1", hopping="20meV", pairing="20meV", **DOTS)
    assert "far from" not in str(schedule.warnings + braidql.run(schedule, noise="1meV").warnings)
    assert "noise = 1 means 1 meV" in str(braidql.run(schedule, noise=1).warnings)
    for values, doubted in (("2meV:4meV:3", False), ("2:4:3", True)):
        rows = braidql.sweep("qubits 1", {"hopping": values}, workers=1, **DOTS).rows
        assert ["far from" in row["warnings"] for row in rows] == [doubted] * 3
        assert [type(row["hopping"]) for row in rows] == [float] * 3
    assert pickle.loads(pickle.dumps(read_setting("hopping", "1 t"))).unit == "t"


def test_quantities_that_are_no_settings(tmp_path):
    def command(*words):
        return CliRunner().invoke(app, [*map(str, words), "-e", "S q0", *DOTS_FLAGS]).output

    command("compile", "-o", tmp_path / "ramps.csv", "--spacing", "500ps")
    times = np.loadtxt(tmp_path / "ramps.csv", delimiter=",", skiprows=1)[:, 0]
    assert times.tolist() == [step / 2 for step in range(61)]
    assert "time cannot be 1000" in command("plot", "device", "-o", tmp_path / "a.png", "--at=1us")
    assert "max_slope cannot be '1ns'" in command("tune", "--infidelity=1e-3", "--max-slope=1ns")
    assert "a comma" in command("tune", "--infidelity=0,001")
    assert read_quantity("max_slope", "10 µeV/ps", "slope", "dots") == 10
    hf = 1e3 * constants.h * 1e9 / constants.e
    assert read_quantity("max_slope", "1 GHz per ns", "slope", "dots") == pytest.approx(hf)
    assert braidql.compile("wait 1300 hbar/t # idle\nrepeat 2 { wait 1ħ/t }").duration == 1302
    assert braidql.parse(ROTATION, parameters={"a": "90°"}).parameters["a"] == math.pi / 2


def test_arrays_without_axes_are_numbers(tmp_path):
    given = {**DOTS, "leg": 2, "pairing": 0.018, "seed": 2**63 + 1}
    np.savez(tmp_path / "settings.npz", **given)
    with np.load(tmp_path / "settings.npz") as stored:
        schedule = braidql.compile("S q0", **stored)
    assert schedule.settings == resolve(given)
    schedule.save(tmp_path / "ramps.csv", spacing=np.array(15.0))
    assert len((tmp_path / "ramps.csv").read_text().splitlines()) == 4
    assert sum(braidql.run("qubits 1", shots=np.array(7), **DOTS).counts.values()) == 7
    assert braidql.parse(ROTATION, parameters={"a": np.array(0.5)}).parameters == {"a": 0.5}
    for times in (np.array(2.0), xarray.DataArray([2000.0], attrs={"units": "ps"})):
        assert braidql.compare(schedule, times=times).rows[0].duration == pytest.approx(2)
    hamiltonian = tdp.Hamiltonian.from_bdg(np.diag([1.0, -1.0]))
    assert hamiltonian.ground_state(time=np.array(2.0)).time == 2

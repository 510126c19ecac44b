import json
import re
import warnings
from pathlib import Path

import pytest

import braidql
from braidql.errors import BraidqlWarning
from braidql.gates import GATES
from braidql.settings import RULES

TEE = ("--geometry", "tee", "--leg", "8", "--exchange-time", "300", "--tolerance", "1e-4")


def test_version(cli):
    assert cli("--version").stdout == f"braidql {braidql.__version__}\n"


@pytest.mark.parametrize("command", ["check", "compile", "run", "compare"])
def test_every_setting_is_a_flag(cli, command):
    flags = set(re.findall(r"--([\w-]+)", cli(command, "--help").stdout))
    assert flags >= {"optimize", "format", *(name.replace("_", "-") for name in RULES)}


@pytest.mark.parametrize("initial", ["-+", "--"])
def test_values_may_start_with_a_dash_and_beat_set_lines(cli, initial):
    program = "set mu_triv = 8; set leg = 6; CZ q0 q1"
    printed = cli("compile", "-e", program, "--mu-triv", "-4", "--initial", initial, "--json")
    settings = json.loads(printed.stdout)["settings"]
    assert (settings["mu_triv"], settings["initial"], settings["leg"]) == (-4, initial, 6)


def test_every_way_to_give_a_program(cli):
    Path("x.braid").write_text("H q0\nS q0")
    Path("stim.txt").write_text("H 0\nTICK\nS 0")
    qasm = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; h q[0]; s q[0];'
    saved = cli("compile", "x.braid", "--json").stdout
    ways = [
        cli("compile", "-e", "H q0", "-e", "S q0", "--json"),
        cli("compile", "-e", qasm, "--format", "qasm", "--json"),
        cli("compile", "stim.txt", "--format", "stim", "--json"),
        cli("compile", "-", "--json", input="H q0; S q0".encode("utf-16")),
        cli("compile", "-", "--format", "qasm", "--json", input=qasm),
        cli("compile", "-", "--json", input=saved),
    ]
    braid = json.loads(saved)["braid"]
    assert len(braid) == 4
    assert [json.loads(way.stdout)["braid"] for way in ways] == [braid] * len(ways)


def test_compile_prints_six_moves_an_exchange(cli):
    for alpha in ("0", "0.025", "1", "3"):
        report = cli("compile", "-e", "S q0; SX q0", "--alpha", alpha).stdout
        assert "2 exchanges in 2600 hbar/t" in report
        assert report.count(" -> ") == 12, report


def test_a_saved_schedule_checks_converts_and_runs_like_its_program(cli):
    printed = cli("compile", "-e", "X q0", *TEE, "--seed", "1", "-o", "x.json", "--json")
    assert printed.stdout == Path("x.json").read_text()
    assert "ok, a schedule on 25 sites" in cli("check", "x.json").stdout
    cli("compile", "x.json", "-o", "x.csv", "--spacing", "100")
    assert len(Path("x.csv").read_text().splitlines()) == 1 + 7
    direct = json.loads(cli("run", "-e", "X q0", *TEE, "--seed", "1", "--json").stdout)
    assert json.loads(cli("run", "x.json", "--json").stdout) == direct
    assert direct["probabilities"]["1"] > 0.9


def test_run_passes_on_its_flags(cli):
    flags = ("--shots", "50", "--trace", "3", "--backend", "tdp", "--optimize", "--seed", "3")
    result = json.loads(cli("run", "-e", "SX q0; X q0", *TEE, *flags, "--json").stdout)
    assert (sum(result["counts"].values()), result["exchanges"]) == (50, 1)
    assert (result["trace"]["time"], result["backend"]) == ([0, 150, 300], "tdp")
    report = cli("run", "-e", "X q0", *TEE, "--readout-only").stdout
    assert "qubit 0 is leftmost" in report
    assert re.search(r"physical fidelity +n/a ", report)


def test_compare(cli):
    printed = cli("compare", "-e", "X q0", *TEE, "--times", "60, 600", "--json").stdout
    rushed, slow = json.loads(printed)["rows"]
    assert (rushed["duration"], slow["duration"]) == pytest.approx((60, 600))
    assert rushed["leakage"] > 0.5 > slow["leakage"]
    assert "Truth table" in cli("compare", "-e", "X q0", *TEE).stdout
    Path("c.json").write_text(printed)
    assert "is a saved comparison" in cli("run", "c.json", status=2).stderr


def test_gates(cli):
    assert set(GATES) <= set(re.findall(r"^\w+", cli("gates").stdout, re.MULTILINE))
    assert re.search(r"10 +0 +0 +0 +-i\n11 +0 +0 +i +0", cli("gates", "zcy").stdout)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run"], "give a FILE"),
        (["run", "-e", "H", "q0"], "not both"),
        (["run", "H q0"], "put -e first"),
        (["run", "absent.braid"], "there is no file 'absent.braid'"),
        (["check", "-e", "H q0\nCNTO q0 q1"], "<inline>:2:1: there is no gate 'CNTO'"),
        (["check", "-e", "H q0", "--geometry", "tee"], "comb"),
        (["check", "-e", "H q0", "--leg", "2.5"], "leg cannot be '2.5'"),
        (["check", "-e", "H q0", "--mu-topo", "3"], "not topological"),
        (["check", "-e", "H q0", "--format", "quil"], "there is no format 'quil'"),
        (["compile", "-e", "CNTO", "-o", "absent/x.json"], "there is no folder"),
        (["compile", "-e", "H q0", "-o", "x.braid"], ".json or .csv"),
        (["compile", "-e", "H q0", "--spacing", "1"], "add -o OUT.csv"),
        (["run", "-e", "H q0", "--shots", "-1"], "shots"),
        (["run", "-e", "H q0", "--backend", "gpu"], "gpu"),
        (["run", "-e", "H q0", "--legs", "4"], "legs"),
        (["compare", "-e", "H q0", "--times", "1,fast"], "--times takes durations"),
        (["gates", "CNTO"], "did you mean 'CNOT'"),
    ],
)
def test_mistakes_exit_2_with_a_message_on_standard_error(cli, arguments, message):
    outcome = cli(*arguments, status=2)
    assert message in outcome.stderr
    assert outcome.stdout == ""


def test_rushed_physics_warns_without_spoiling_json(cli):
    outcome = cli("compile", "-e", "S q0", "--exchange-time", "20", "--json")
    assert outcome.stderr.startswith("warning: ")
    assert json.loads(outcome.stdout)["duration"] == 20


def test_warnings_are_plain_and_come_once(cli, monkeypatch):
    def interrupted(*arguments, **options):
        for _ in range(3):
            warnings.warn("[too] fast", BraidqlWarning, stacklevel=1)
        raise KeyboardInterrupt

    monkeypatch.setattr(braidql, "run", interrupted)
    assert cli("run", "-e", "H q0", status=130).stderr == "warning: [too] fast\n"

import json

import pytest

TURN = "OPENQASM 3; input float a; qubit[{}] q; rx(a) q[2];"


def test_parameter_and_compact(cli):
    flags = ["-e", TURN.format(3), "--parameter", "a = pi", "--compact"]
    program = json.loads(cli("compile", *flags, "--json").stdout)["program"]
    assert (program["qubits"], program["qubit_map"]) == (1, [2])
    assert program["operations"][0]["angles"] == pytest.approx([3.14159265])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "give --parameter a=VALUE"),
        (["--parameter", "a"], "takes NAME=VALUE"),
        (["--parameter", "a=1", "--parameter", "a=2"], "given twice"),
        (["--parameter", "a=1", "--parameter", "b=2"], "no parameter 'b'"),
    ],
)
def test_parameters_that_do_not_fit(cli, flags, words):
    assert words in cli("check", "-e", TURN.format(3), *flags, status=2).stderr


@pytest.mark.parametrize(
    "flags",
    [
        ["-e", "qubits 25; X q0"],
        ["-e", "OPENQASM 2.0; qreg q[27]; x q;"],
        ["-e", "X q0", "--poison-mode", "9999"],
        ["-e", "qubits 3; repeat 11 { CZ q0 q1 }", "--noise", "0.1", "--noise-kind", "white"],
        ["-e", "X q0", "--noise", "0.01", "--exchange-time", "300000"],
        ["-e", "X q0", "--exchange-time", "1e8"],
        ["-e", "wait 1", "--leg", "500", "--noise", "0.1", "--noise-length", "5"],
        ["-e", "wait 1e9", "--noise", "0.01", "--noise-step", "1e9"],
        ["-e", "wait 1s", "--platform", "dots", "--noise", "1ueV", "--noise-high", "1GHz"],
    ],
)
def test_check_warns_in_the_words_with_which_run_refuses(cli, flags):
    refusal = cli("run", *flags, status=2).stderr.splitlines()[-1].removeprefix("error: ")
    assert f"run will refuse this: {refusal}" in cli("check", *flags).stderr


def test_check_knows_that_run_leaves_idle_qubits_out(cli):
    checked = cli("check", "-e", TURN.format(27), "--parameter", "a=pi")
    assert "27 qubits, of which run keeps the 1 in use" in checked.stdout
    assert "refuse" not in checked.stderr

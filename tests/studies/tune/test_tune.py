import os
from contextlib import contextmanager
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from typer.testing import CliRunner

import braidql
from braidql.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

SMALL = {"geometry": "tee", "encoding": "pair", "leg": 3, "mu_triv": 4}
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in SMALL.items()]


def bound(schedule, **options):
    row = braidql.compare(schedule, **options).rows[0]
    return 1 - row.physical_fidelity + row.error_estimate


def sampled(schedule):
    """Each block's mu and its rate of change, read off the waveform."""
    for block in schedule.blocks.values():
        times = np.linspace(0, block.duration, 4001)
        mu = schedule.mu_during(block, times)
        yield mu, np.diff(mu, axis=0) / times[1]


def test_a_tuned_gate_meets_a_target_that_plain_ramps_miss_in_twice_the_time(tmp_path):
    shares = []
    tuned = braidql.tune(
        "S q0", infidelity=1e-3, progress=lambda done, total: shares.append(done / total), **SMALL
    )
    tuned.save(tmp_path / "tuned.json")
    loaded = braidql.load(tmp_path / "tuned.json")
    assert loaded.blocks == tuned.blocks
    assert bound(loaded) <= 1e-3 < bound("S q0", time=2 * tuned.duration, **SMALL)
    assert braidql.run(loaded, initial="+").physical_fidelity > 0.998
    assert shares[-1] == 1 and len(set(shares)) > 2

    plain = braidql.compile("S q0", **SMALL)
    assert (tuned.sites, tuned.bonds, tuned.braid) == (plain.sites, plain.bonds, plain.braid)
    ((mu, _),) = sampled(tuned)
    assert mu.min() >= 0.05 - 1e-12 and mu.max() <= 4 + 1e-12


@pytest.mark.parametrize("mu_triv", [4, -4])
def test_no_ramp_passes_the_slope_limit_and_some_come_near_it(brief, mu_triv):
    tuned = braidql.tune("SDG q0", infidelity=1e-2, max_slope=0.15, **SMALL | {"mu_triv": mu_triv})
    assert bound(tuned) <= 1e-2
    ((_, slopes),) = sampled(tuned)
    assert 0.12 < np.abs(slopes).max() <= 0.15


def test_the_controls_do_not_depend_on_threads(brief, monkeypatch):
    def blocks(threads):
        monkeypatch.setenv("BRAIDQL_THREADS", threads)
        return braidql.tune("S q0", infidelity=1e-2, **SMALL).blocks

    assert blocks("1") == blocks("2")


def test_loops_waits_and_rotations_survive(brief):
    program = "repeat 3 { S q0; wait 5 }; T q0; measure q0"
    settings = SMALL | {"leg": 4}
    plain = braidql.compile(program, **settings)
    tuned = braidql.tune(program, infidelity=1e-2, **settings)
    assert (tuned.steps, tuned.spans, tuned.readout) == (plain.steps, plain.spans, plain.readout)
    assert [name for name in plain.blocks if plain.blocks[name] != tuned.blocks[name]] == ["s1"]
    assert bound(tuned) <= 1e-2


def test_a_lopsided_graph_of_the_users(brief):
    device = nx.path_graph((x, 0) for x in range(8))
    nx.add_path(device, [(3, 0), (3.5, 1), (4, 2), (4.5, 3)])
    tuned = braidql.tune("Z q0", infidelity=1e-3, device=device, encoding="pair", mu_triv=4)
    assert len(tuned.sites) == 11
    assert tuned.duration < 300
    assert bound(tuned) <= 1e-3


def test_a_compiled_schedule_tunes_like_its_program_but_only_once(brief):
    tuned = braidql.tune(braidql.compile("S q0", alpha=2, **SMALL), infidelity=1e-2)
    assert tuned.blocks == braidql.tune("S q0", infidelity=1e-2, **SMALL).blocks
    with pytest.raises(braidql.BraidqlError, match="tuned or edited already"):
        braidql.tune(tuned, infidelity=1e-3)


def test_a_program_without_exchanges_is_only_confirmed():
    assert braidql.tune("wait 7", infidelity=1e-6, **SMALL).duration == 7


@pytest.mark.parametrize(
    ("program", "settings", "message"),
    [
        ("S q0; wait 20000", {"mu_topo": 0.5}, r"best found is \d\.\d\de-0.*'wait 20000' alone"),
        ("S q0", {"leg": 1, "mu_topo": 0.5, "infidelity": 1e-8}, "best found is .* raise leg"),
        ("wait 5", {"mu_topo": 1.5, "disorder": 1.0, "seed": 1}, "on this imperfect device"),
    ],
)
def test_a_miss_is_an_error_that_names_its_cause(brief, program, settings, message):
    with pytest.raises(braidql.BraidqlError, match=f"out of reach.*{message}"):
        braidql.tune(program, **{"infidelity": 1e-2, **SMALL, **settings})


def test_the_error_estimate_counts_against_the_target(monkeypatch):
    def vague(schedule, progress):
        comparison = braidql.compare(schedule)
        return replace(comparison, rows=(replace(comparison.rows[0], error_estimate=2e-6),))

    monkeypatch.setattr("braidql.studies.tune.confirmation.compare", vague)
    with pytest.raises(braidql.BraidqlError, match="too large to confirm"):
        braidql.tune("wait 7", infidelity=1e-6, **SMALL)


@pytest.mark.parametrize(
    ("program", "options", "message"),
    [
        *(("S q0", {"infidelity": x}, "infidelity cannot be") for x in (0, 1, 1e-11, np.nan, "a")),
        *(("S q0", {"max_slope": x}, "max_slope cannot be") for x in (0, -1, np.inf, True)),
        ("S q0", {"max_slope": 1e-6}, "too tight"),
        ("T q0", {"max_slope": 1e-4}, "timed rotation keeps its ramps"),
        ("measure q0 -> c0; if c0 { S q0 }", {}, "not one gate"),
    ],
)
def test_refusals(program, options, message):
    with pytest.raises(braidql.BraidqlError, match=message):
        braidql.tune(program, **{"infidelity": 1e-3, **SMALL, **options})


def test_a_tuned_schedule_outlives_its_folder(brief, tmp_path, monkeypatch):
    @contextmanager
    def bar_that_removes_the_folder(label):
        yield None
        os.rmdir("results")

    monkeypatch.chdir(tmp_path)
    os.mkdir("results")
    monkeypatch.setattr("braidql.cli.tune.progress_bar", bar_that_removes_the_folder)
    arguments = ["tune", "-e", "S q0", "--infidelity", "1e-2", "-o", "results/s.csv", *FLAGS]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    (kept,) = tmp_path.iterdir()
    assert done.exit_code == 2
    assert kept.name in done.stderr
    reported = next(line for line in done.stdout.splitlines() if line.startswith("tuned"))
    assert braidql.load(kept).duration == pytest.approx(float(reported.split()[1]), abs=0.05)


def test_the_command_prints_both_durations_and_writes_only_a_hit(brief, tmp_path):
    def command(program, output):
        arguments = ["tune", "-e", program, "--infidelity", "1e-2", "-o", str(output), *FLAGS]
        return CliRunner().invoke(app, [*arguments, "--mu-topo=0.5"], catch_exceptions=False)

    hit = command("S q0", tmp_path / "hit.json")
    assert hit.exit_code == 0
    tuned = braidql.load(tmp_path / "hit.json")
    rows = {words[0]: words[1:] for words in map(str.split, hit.stdout.splitlines()) if words}
    assert rows["plain"][0] == "1300"
    assert float(rows["tuned"][0]) == pytest.approx(tuned.duration, abs=0.05)
    (printed,) = (float(word) for word in rows if word.startswith("0."))
    assert printed == pytest.approx(bound(tuned), abs=1e-5)

    miss = command("wait 20000", tmp_path / "miss.json")
    assert miss.exit_code == 2
    assert "out of reach" in miss.stderr
    assert not (tmp_path / "miss.json").exists()


@pytest.mark.slow
def test_cnot_reaches_its_target_within_600():
    tuned = braidql.tune("CNOT q0 q1", infidelity=1e-4)
    print(f"duration {tuned.duration}")
    assert tuned.duration <= 600
    assert bound(tuned, tolerance=1e-8) <= 1e-4


@pytest.mark.slow
def test_a_search_misled_by_its_narrow_model_starts_again_on_a_wide_one():
    # Here the narrow model's edge returns what a Majorana sheds, which the real gap does not.
    assert braidql.tune("S q0", leg=7, infidelity=2e-5).duration < 200

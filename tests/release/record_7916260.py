"""Wrote the files in saved/7916260. They stand for that release, so never run it on later code.

PYTHONPATH=<checkout of 7916260>:tests python -m release.record_7916260
"""

import contextlib
import warnings

from release import observing as seen
from release import script_7916260 as script

import braidql

SAVED = seen.RELEASES["7916260"]


def files():
    expected = {}
    devices = {
        "dots": ("S q0", script.DOTS | {"disorder": "1ueV", "noise": "1ueV", "noise_kind": "1/f"}),
        "nanowire": ("S q0", script.WIRE | {"disorder": "20ueV"}),
        "measured": (script.MEASURED, {"initial": "+", "measurement_error": 0.01, "seed": 7}),
    }
    for name, (text, settings) in devices.items():
        schedule = braidql.compile(text, **settings)
        schedule.save(SAVED / f"{name}-schedule.json")
        result = braidql.run(schedule, shots=50, trace=3 if name == "nanowire" else None)
        result.save(SAVED / f"{name}-result.json")
        expected[name] = seen.figures(result)
    settings = script.DOTS | {"poison_rate": 1e-3}
    braidql.compare("S q0", budget=True, **settings).save(SAVED / "budget-comparison.json")

    def stop_halfway(done, total):
        if 2 * done == total:
            raise KeyboardInterrupt

    common = {"workers": 1, **script.SWEEP_SETTINGS}
    with contextlib.suppress(KeyboardInterrupt):
        output = SAVED / "half-sweep.csv"
        braidql.sweep("S q0", script.SWEEP_AXES, output=output, progress=stop_halfway, **common)
    return {"schedules": expected, "sweep": braidql.sweep("S q0", script.SWEEP_AXES, **common).rows}


if __name__ == "__main__":
    warnings.simplefilter("ignore", braidql.BraidqlWarning)
    studies = {name: study() for name, study in script.STUDIES.items()}
    seen.record("expected", files() | {"script": studies}, SAVED)
    seen.record("interface", seen.interface([*seen.COMMANDS, "platforms"]), SAVED)

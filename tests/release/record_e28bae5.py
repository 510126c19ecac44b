"""Wrote the files in saved/e28bae5. They stand for that release, so never run it on later code.

PYTHONPATH=<checkout of e28bae5>:tests python -m release.record_e28bae5
"""

import pickle

import networkx as nx
from release import observing as seen
from release.observing import SAVED, quietly

import braidql
from braidql import tdp


def seeded():
    runs = {}
    for code, text, device in (("pair", "S q0", seen.PAIR), ("dense", "SX q0", seen.DENSE)):
        for kind, imperfection in seen.IMPERFECTIONS.items():
            for backend, samples in (("tdp", 1), ("tdp", 3), ("composed", 1), ("composed", 2)):
                keywords = device | imperfection | {"backend": backend, "samples": samples}
                keywords |= {"seed": 7, "shots": 200}
                name = f"{code}-{kind}-{backend}-{samples}"
                try:
                    result = quietly(braidql.run, text, **keywords)
                except braidql.BraidqlError as error:
                    print(name, "is refused:", error)
                    continue
                runs[name] = {
                    "program": text,
                    "keywords": keywords,
                    "figures": seen.figures(result),
                    "counts": result.counts,
                }
    devices = [seen.PAIR | {"seed": 7}, {"leg": 2, "seed": 2**63 + 5}]
    devices = [device | {"disorder": 0.3} for device in devices]
    return {"runs": runs, "offsets": [[device, seen.offsets(device)] for device in devices]}


def files():
    graph = nx.path_graph((x, 0) for x in range(7))
    nx.add_path(graph, [(3 + k, k) for k in range(4)])
    graph.graph["majoranas"] = [(0, 0), (6, 0)]
    settings = {"encoding": "pair", "initial": "+", "exchange_time": 40, "disorder": 0.2, "seed": 3}
    schedule = quietly(braidql.compile, "S q0", device=graph, **settings)
    schedule.save(SAVED / "own-graph-schedule.json")
    quietly(braidql.run, schedule, shots=50, samples=2).save(SAVED / "sampled-result.json")
    quietly(braidql.run, schedule, trace=3).save(SAVED / "traced-result.json")

    # No seed is given, so resuming has to take the drawn one from the file.
    output = SAVED / "half-sweep.csv"
    for old in SAVED.glob("half-sweep.*"):
        old.unlink()

    def stop_halfway(done, total):
        if 2 * done == total:
            raise KeyboardInterrupt

    common = {"workers": 1, **seen.SWEEP_SETTINGS}
    try:
        braidql.sweep("S q0", seen.SWEEP_AXES, output=output, progress=stop_halfway, **common)
    except KeyboardInterrupt:
        seed = braidql.load(output).rows[0]["seed"]
    whole = braidql.sweep("S q0", seen.SWEEP_AXES, seed=seed, **common)

    ground = seen.chain().ground_state()
    states = {
        "ground": (ground, ground, True),
        "excited": (
            tdp.evolve(seen.chain(), ground.excite(0, 2), [1.5])[-1],
            ground.excite(0, 2),
            False,
        ),
        "phased": (tdp.evolve(seen.chain(), ground, [1.5], track_phase=True)[-1], ground, True),
    }
    for name, (state, origin, _) in states.items():
        (SAVED / f"state-{name}.pickle").write_bytes(pickle.dumps((state, origin), protocol=4))
    return {
        "schedule": seen.figures(quietly(braidql.run, schedule)),
        "sweep": whole.rows,
        "states": {name: seen.state_figures(*entry) for name, entry in states.items()},
    }


if __name__ == "__main__":
    seen.record("interface", seen.interface())
    seen.record("seeded", seeded())
    seen.record("expected", files())

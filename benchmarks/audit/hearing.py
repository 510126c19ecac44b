"""One case: what braidql says against what the judge finds."""

import json
import time
import warnings
from contextlib import ExitStack
from dataclasses import replace
from unittest import mock

import numpy as np

import braidql
from braidql.backends import averaging

from .cases import draw
from .judge import Judge


def sampling(draws):
    """Samples records on a circuit short enough for the judge to take them all."""

    def walker(simulator, sample, *_):
        random = np.random.default_rng([simulator.schedule.settings.seed, sample])
        return replace(averaging.exact_walker(simulator.schedule), random=random, draws=draws)

    stack = ExitStack()
    for module in ("simulate", "operators") if draws else ():
        stack.enter_context(mock.patch(f"braidql.backends.{module}.record_walker", walker))
    return stack


def largest_error(said, truth, mode):
    errors = []
    if mode != "readout":
        errors += [said.physical_fidelity - truth.physical_fidelity, said.leakage - truth.leakage]
    if mode != "compare":
        outcomes = said.probabilities.keys() | truth.probabilities.keys()
        errors += [said.probabilities.get(k, 0) - truth.probabilities.get(k, 0) for k in outcomes]
    return float(np.abs(errors).max())


def hear(number, seed=0):
    started = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", braidql.BraidqlWarning)
        case = draw(number, seed)
        schedule = case.schedule()
        with sampling(case.draws):
            if case.mode == "compare":
                said = braidql.compare(schedule, backend=case.backend).rows[0]
            else:
                only = case.mode == "readout"
                said = braidql.run(schedule, backend=case.backend, readout_only=only)
    truth = Judge(json.loads(json.dumps(schedule.to_dict()))).truth(case.mode == "compare")
    error = largest_error(said, truth, case.mode)
    return {
        "case": number,
        "seed": seed,
        "family": case.family,
        "backend": case.backend,
        "mode": case.mode,
        "records": truth.records,
        "infidelity": 1 - truth.physical_fidelity,
        "error": error,
        "estimate": said.error_estimate,
        "covered": bool(error <= said.error_estimate + truth.rounding),
        "resolved": bool(error > truth.rounding),
        "seconds": time.process_time() - started,
    }

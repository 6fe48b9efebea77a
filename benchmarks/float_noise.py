"""Models with float noise, against the answer on which HiGHS, GLPK and CBC agree.

    python -m benchmarks.float_noise [--models 2000] [--kinds FILE] [NAME ...]

FILE is a Python file with other `KINDS` than those of float_kinds.py. A solve counts as slow if it
takes over 10 times HiGHS's processor time, plus a second.
"""

import argparse
import logging
import math
import runpy
import time
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError

import pyomo_mcf
from benchmarks.float_kinds import KINDS

PEERS = ("highs", "glpk", "cbc")


class Result(NamedTuple):
    status: str
    objective: float | None
    seconds: float

    def agrees(self, other):
        if self.objective is None or other.objective is None:
            return self.status == other.status
        return math.isclose(self.objective, other.objective, rel_tol=1e-6, abs_tol=1e-6)


def by_peer(name, model):
    start = time.process_time()
    try:
        results = pyo.SolverFactory(name).solve(model, load_solutions=False, timelimit=10)
    except (ApplicationError, RuntimeError):
        return Result("error", None, time.process_time() - start)
    seconds, status = time.process_time() - start, str(results.solver.termination_condition)
    if status != "optimal":
        return Result(status, None, seconds)
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(variable.value or 0, skip_validation=True)  # Some omit their zeros.
    model.solutions.load_from(results)
    return Result(status, pyo.value(model.o), seconds)


def by_fastmcf(model):
    """The result, the certificate, and whether a warning said that it hinges on noise."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.process_time()
        proof = pyo.SolverFactory("fastmcf").solve(model, timelimit=60).certificate
        seconds = time.process_time() - start
    hinges = any("hinges" in str(each.message) for each in caught)
    if proof is None:
        return Result("stopped", None, seconds), None, hinges
    pyomo_mcf.check(model, proof)
    objective = None if proof.objective is None else float(proof.objective)
    return Result(proof.status, objective, seconds), proof, hinges


def consensus(build):
    """HiGHS's result, and whether the other peers confirm it."""
    first, *others = (by_peer(name, build()) for name in PEERS)
    is_definite = first.status in ("optimal", "infeasible", "unbounded")
    return first, is_definite and all(map(first.agrees, others))


def compare(name, kind, seeds):
    counts, worst = Counter(), 0
    for seed in range(seeds):
        theirs, is_agreed = consensus(lambda seed=seed: kind(np.random.default_rng(seed)))
        ours, proof, hinges = by_fastmcf(kind(np.random.default_rng(seed)))
        worst = max(worst, share := ours.seconds / (10 * theirs.seconds + 1))
        faults = {"wrong": is_agreed and not ours.agrees(theirs), "slow": share > 1}
        if any(faults.values()):
            print(f"  {name}, seed {seed}: {ours}, against {theirs}")
        adjusted = bool(proof and proof.adjustments)
        counts.update(models=1, agreed=is_agreed, adjusted=adjusted, warned=hinges, **faults)
    print(name, {key: int(n) for key, n in counts.items()}, f"{worst:.2f} of the time allowed")
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--models", type=int, default=2000)
    parser.add_argument("--kinds")
    given = parser.parse_args()
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    kinds = runpy.run_path(given.kinds)["KINDS"] if given.kinds else KINDS
    names, total = given.names or list(kinds), Counter()
    by_fastmcf(kinds[names[0]](np.random.default_rng(0)))  # This loads the solver.
    for name in names:
        total.update(compare(name, kinds[name], math.ceil(given.models / len(names))))
    print("in all", dict(total))


if __name__ == "__main__":
    main()

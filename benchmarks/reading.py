"""Time the reading of MPS and LP files against HiGHS's reader, in processor seconds.

    python -m benchmarks.reading [--variables N] [--repeats N]

HiGHS writes the files. The target at 200,000 variables is at most 4 times its time.
"""

import argparse
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import csc_array

from pyomo_mcf.readers.formats import open_problem
from pyomo_mcf.readers.sheets import Dialect
from solver_core.run import Deadline


def quiet_highs():
    highs = highspy.Highs()
    highs.silent()
    return highs


def model(variables, long_numbers):
    """A network with prices in cents, or one with gains in which no two floats are alike."""
    rng, rows = np.random.default_rng(0), variables // 10
    tail = rng.integers(rows, size=variables)
    head = (tail + rng.integers(1, rows, size=variables)) % rows
    cost, upper, gain = rng.random((3, variables)) * [[1000], [1000], [1]]
    supply = rng.normal(size=rows) * 100
    if not long_numbers:
        cost, upper, gain, supply = cost.round(2), np.ceil(upper), np.ones(variables), supply // 1
    places = np.append(tail, head), np.tile(np.arange(variables), 2)
    matrix = csc_array((np.append(np.ones(variables), -gain), places), (rows, variables))
    highs = quiet_highs()
    highs.addRows(rows, supply, supply, 0, [], [], [])
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addCols(variables, cost, np.zeros(variables), upper, *entries)
    return highs


def ours(path):
    return len(open_problem(path, None, Dialect(), Deadline()).program.column)


def theirs(path):
    highs = quiet_highs()
    highs.readModel(path)
    return highs.getNumNz()


def timed(read, path):
    started = time.process_time()
    nonzeros = read(path)
    return time.process_time() - started, nonzeros


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--variables", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    print("numbers  format  fastmcf   HiGHS  ratio")
    with tempfile.TemporaryDirectory() as folder:
        for numbers in ("short", "long"):
            highs = model(given.variables, numbers == "long")
            for suffix in ("mps", "lp"):
                highs.writeModel(path := str(Path(folder, f"plan.{suffix}")))
                runs = [(timed(ours, path), timed(theirs, path)) for _ in range(given.repeats)]
                (own, count), (other, other_count) = np.median(runs, axis=0)
                assert count == other_count
                print(f"{numbers:9}{suffix:6}{own:9.2f}{other:8.2f}{own / other:7.1f}", flush=True)


if __name__ == "__main__":
    main()

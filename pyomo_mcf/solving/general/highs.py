"""HiGHS, asked for a basis. No number that it computes reaches an answer."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from pyomo_mcf.solving.general.basis import BASIC
from solver_core.exact import Array
from solver_core.run import Run

_MOST_THREADS = 64  # HiGHS starts every thread that it is allowed.
_WORTH_STOPPING = 2000  # nonzeros; with fewer, HiGHS is done before a Ctrl-C is missed
# This rule of its presolve factors the equalities, which can take minutes and cannot be stopped.
_DEPENDENT_EQUATIONS = 1 << 10
_STATUSES = [highspy.HighsBasisStatus(place) for place in range(4)]


class Program(NamedTuple):
    """To be minimised. The bounds are those of the columns, and then those of the rows."""

    matrix: csr_array
    cost: Array
    lower: Array
    upper: Array


class Proposal(NamedTuple):
    verdict: Literal["optimal", "infeasible", "unbounded", "failed"]
    place: Array | None  # the basis that HiGHS ended on, whatever its verdict


@dataclass(frozen=True)
class Highs:
    run: Run
    threads: int | None = None

    def solve(self, program: Program, start: Array | None = None, **options: Any) -> Proposal:
        with self.run.phase("HiGHS"):
            # On numbers that it cannot handle, HiGHS may cycle.
            most = 1000 + (100 if start is None else 5) * len(program.lower)
            highs = self.loaded(
                program, {"simplex_iteration_limit": min(most, 2**31 - 1)} | options
            )
            if highs is None:
                return Proposal("failed", None)
            if start is not None:
                highs.setBasis(_basis(start, len(program.cost)))
            # This has HiGHS call back at every iteration, to ask whether it should stop.
            highs.HandleUserInterrupt = (
                program.matrix.nnz > _WORTH_STOPPING
                and threading.current_thread() is threading.main_thread()
            )
            self.finish(highs)
            self.run.stats.highs_iterations += max(0, highs.getInfo().simplex_iteration_count)
            return _proposal(highs)

    def finish(self, highs: Any) -> None:
        """Run on a thread of its own, until it ends or the deadline passes.

        HiGHS fixes a thread's number of workers at its first run there, which would bind the user's
        own runs. And Python handles Ctrl-C only while the main thread is running Python.
        """

        def cancel() -> None:
            highs.cancelSolve()
            highs.setOptionValue("time_limit", 0.0)  # Its presolve does not call back.

        apart(highs.run, cancel, self.run.deadline.check)
        self.run.deadline.check()

    def loaded(
        self, program: Program, options: dict[str, Any], integer: Array | None = None
    ) -> Any:
        """A HiGHS object that holds the program, or None if it refuses the numbers."""
        highs, (matrix, cost, lower, upper) = highspy.Highs(), program
        usual = {
            "output_flag": False,
            "threads": min(self.threads or 1, _MOST_THREADS),
            "small_matrix_value": 1e-12,
            "presolve_rule_off": _DEPENDENT_EQUATIONS,
            "time_limit": self.run.deadline.remaining() or np.inf,
        }
        for name, value in (usual | options).items():
            highs.setOptionValue(name, value)
        rows, columns = matrix.shape
        status = highs.passModel(
            columns, rows, matrix.nnz,
            int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0,
            cost, lower[:columns], upper[:columns], lower[columns:], upper[columns:],
            matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
            np.zeros(columns, np.int32) if integer is None else integer.astype(np.int32),
        )  # fmt: skip
        return None if status == highspy.HighsStatus.kError else highs


def _basis(place: Array, columns: int) -> Any:
    basis, statuses = highspy.HighsBasis(), [_STATUSES[each] for each in place.tolist()]
    basis.col_status, basis.row_status = statuses[:columns], statuses[columns:]
    # HiGHS makes a basis out of an "alien" one, which may have too many members or too few.
    basis.valid, basis.alien = True, bool(np.count_nonzero(place == BASIC) != len(place) - columns)
    return basis


def places(basis: Any) -> Array | None:
    """HiGHS's `getBasicVariables` would be quicker, but it can crash if HiGHS has no factor."""
    statuses = bytes(basis.col_status) + bytes(basis.row_status)
    return np.frombuffer(statuses, np.uint8).astype(np.int64) if basis.valid else None


def _proposal(highs: Any) -> Proposal:
    place, status = places(highs.getBasis()), highs.getModelStatus().name
    if status == "kOptimal" and place is not None:
        return Proposal("optimal", place)
    verdict: Any = "unbounded" if "Unbounded" in status else "failed"
    return Proposal("infeasible" if status == "kInfeasible" else verdict, place)


def apart(work: Callable[[], Any], cancel: Callable[[], None], watch: Callable[[], None]) -> None:
    """Do the work on another thread, and `watch` meanwhile. If that is interrupted, cancel it."""
    done, errors = threading.Event(), []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    try:
        threading.Thread(target=guarded, name="fastmcf", daemon=True).start()
        while not done.wait(0.1):  # On Windows, a wait with no timeout cannot be interrupted.
            watch()
    except BaseException:
        cancel()
        done.wait(2)
        raise
    if errors:
        raise errors[0]

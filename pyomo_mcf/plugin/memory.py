"""What a solver object remembers of its last solve, for `warmstart=True`."""

from __future__ import annotations

import logging
from typing import Any
from weakref import WeakValueDictionary, ref

from pyomo_mcf.readers.model import Reading, Walk, read_and_watch
from pyomo_mcf.solving.pipeline import Outcome
from pyomo_mcf.solving.starts import Starts
from solver_core.run import Deadline

_LOADED: WeakValueDictionary[int, Any] = WeakValueDictionary()  # models with an optimum, by id


class Memory:
    """Threads need no lock: each part is replaced whole, and is safe to use with any model."""

    def __init__(self) -> None:
        self.starts: Starts | None = None
        self._last: tuple[Walk, ref[Any]] | None = None  # It goes when its model does.

    def __reduce__(self) -> tuple[Any, ...]:
        return Memory, ()  # A copy of a solver, or one sent to another process, begins afresh.

    def read(self, model: Any, deadline: Deadline, warm: bool) -> Reading:
        last = self._last if warm else None
        reading, walk = read_and_watch(model, deadline, last[0] if last else None)
        memory = ref(self)

        def forget(_: Any) -> None:
            if alive := memory():
                alive._last = None

        self._last = walk, ref(model, forget)
        return reading


def warn_of_old_values(model: Any, outcome: Outcome) -> None:
    """Call this after each solve that loads its plan, if it has one."""
    if outcome.has_plan:
        _LOADED[id(model)] = model
    elif id(model) in _LOADED:
        limit = "the time limit" if outcome.ending == "time" else "a limit"
        logging.getLogger("pyomo_mcf").warning(
            "fastmcf found no optimum of the model '%s' (%s). Its variables and suffixes still "
            "hold the values of an earlier solve.",
            model.name,
            f"it is {outcome.status}" if outcome.certificate else f"stopped at {limit}",
        )

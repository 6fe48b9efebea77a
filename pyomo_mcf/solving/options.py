"""The solver's options, validated once. Numbers may come as text, as a command line gives them."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from verification.checker import MAX_TOLERANCE

METHODS = ("auto", "ipm", "simplex", "locator")
_MAX_TOLERANCE = float(MAX_TOLERANCE)


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    threads: int | None = None  # None lets the engine choose
    seed: int = 0
    tolerance: float = 1e-9  # how far, relatively, float data may move; 0 never moves them
    timelimit: float | None = None  # seconds
    general: bool | None = None  # prove what is not a network too; by default, unless `fallback`
    fallback: str | None = None  # the solver for models that are not networks
    certificate: str | os.PathLike[str] | None = None  # where to save the proof
    branch: bool | None = None  # by default, if `general` and there is no `fallback`
    mip_gap: float = 0  # The search ends once its relative gap is no more than this.
    node_limit: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in METHODS:
            raise _bad("method", self.method, " or ".join(map(repr, METHODS)))
        if self.threads is not None:
            object.__setattr__(self, "threads", _whole("threads", self.threads, least=1))
        object.__setattr__(self, "seed", _whole("seed", self.seed, least=0))
        object.__setattr__(self, "tolerance", relative_tolerance(self.tolerance))
        if self.timelimit is not None:
            seconds = _real(self.timelimit)
            if not seconds >= 0:
                raise _bad("timelimit", self.timelimit, "a number of seconds, 0 or more")
            object.__setattr__(self, "timelimit", seconds if seconds < math.inf else None)
        branch = None if self.branch is None else _truth("branch", self.branch)
        is_ours = self.fallback is None
        general = (
            is_ours or bool(branch) if self.general is None else _truth("general", self.general)
        )
        object.__setattr__(self, "general", general)
        object.__setattr__(self, "branch", is_ours and general if branch is None else branch)
        if not 0 <= _real(self.mip_gap) < math.inf:
            raise _bad("mip_gap", self.mip_gap, "a number, 0 or more")
        object.__setattr__(self, "mip_gap", _real(self.mip_gap))
        if self.node_limit is not None:
            object.__setattr__(self, "node_limit", _whole("node_limit", self.node_limit, least=0))
        if self.fallback is not None and not (isinstance(self.fallback, str) and self.fallback):
            raise _bad("fallback", self.fallback, "a solver's name, such as 'highs'")
        if self.fallback == "fastmcf":
            raise _bad("fallback", self.fallback, "the name of another solver")
        path = self.certificate
        if path is not None and not (isinstance(path, str | os.PathLike) and os.fspath(path)):
            raise _bad("certificate", path, "a file's path")


NAMES = tuple(field.name for field in fields(Options))

# As other solvers spell it, in small letters and without punctuation.
_GAPS = {"mipgap", "miprelgap", "relgap", "ratio", "ratiogap", "miptolerancesmipgap", "limitsgap"}
_GAPS |= {"miprelstop", "optcr", "relmipgap", "mipgaprel", "gap"}


def our_name(name: Any) -> str | None:
    if name in NAMES:
        return name
    return "mip_gap" if re.sub("[^a-z]", "", str(name).lower()) in _GAPS else None


def relative_tolerance(value: Any) -> float:
    tolerance = _real(value)
    if not 0 <= tolerance <= _MAX_TOLERANCE:
        raise _bad("tolerance", value, f"a number from 0 to {_MAX_TOLERANCE}")
    return tolerance


def _real(value: Any) -> float:
    """The value as a float, or NaN (which fails every comparison) if it is no number."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _truth(name: str, value: Any) -> bool:
    if (text := str(value).lower()) not in ("true", "false", "1", "0"):
        raise _bad(name, value, "True or False")
    return text in ("true", "1")


def _whole(name: str, value: Any, least: int) -> int:
    if not (least <= _real(value) < 2**63 and _real(value).is_integer()):
        raise _bad(name, value, f"a whole number, {least} or more and below 2**63")
    return value if type(value) is int else int(Fraction(str(value)))


def _bad(name: str, value: Any, expected: str) -> ValueError:
    return ValueError(f"fastmcf option {name} must be {expected}, not {value!r}")

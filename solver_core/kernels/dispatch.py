"""Hot loops that run compiled or as plain Python, from one source.

Kernels use strict IEEE arithmetic, which makes both ways give the same bits, so any call may take
either. Compiled, they release the GIL. They may call `helper`s.

Compiling takes far longer than solving a small network. So a large solve compiles what it lacks,
but a small one never does: it takes kernels from the cache if they are there, and otherwise runs
them plain. Once small solves have added up, another process fills the cache for them.
"""

from __future__ import annotations

import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from solver_core.kernels.prefetch import teach_numba

if TYPE_CHECKING:
    from solver_core.kernels.cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])
Exercise = Callable[[], None]  # This calls every kernel of a method.

PLAIN_SECONDS_PER_ARC = 1e-3  # A whole solve takes roughly this, uncompiled.
LOADING_SECONDS = 0.3  # A first solve that is quicker does not even import Numba.
SMALL_SECONDS = 4.0  # A solve that is quicker never waits for the compiler.
PATIENCE_SECONDS = 2.0  # After so much plain work in all, compiling starts in the background.

# This is read on import, since an upgrade may replace the files under a running process.
_SOURCES = [
    hashlib.sha256(source.read_bytes()).digest()
    for source in sorted(Path(__file__).parents[1].rglob("[a-z_]*.py"))
]


class _Mode(NamedTuple):
    compiled: bool
    uncached: set[Kernel] | None = None  # A solve that may not compile keeps what it missed here.


class _NotCached(Exception):
    pass


_mode: ContextVar[_Mode | None] = ContextVar("mode", default=None)
_new_helpers: list[Callable[..., Any]] = []
_lock = threading.Lock()
_ready: set[str] = set()  # These are the methods that need no more compiling.
_plain_seconds = 0.0
_opened: Cache | None = None


class Kernel:
    def __init__(self, function: Callable[..., Any], allocates: bool = True) -> None:
        self.plain = function  # This also serves integers too wide for int64.
        self._allocates = allocates
        self.__doc__ = function.__doc__

    @cached_property
    def compiled(self) -> Any:
        from numba.extending import register_jitable

        with _lock:
            while _new_helpers:
                register_jitable(error_model="numpy", forceinline=True)(_new_helpers.pop())
        return _cache().jit(self.plain, self._allocates, _before_compiling)

    def __call__(self, *arguments: Any) -> Any:
        mode = _mode.get()
        if mode and mode.compiled and not (mode.uncached and self in mode.uncached):
            try:
                return self.compiled(*arguments)
            except _NotCached:
                assert mode.uncached is not None
                mode.uncached.add(self)
        return self.plain(*arguments)


kernel = Kernel  # This is its name as a decorator.


def lean_kernel(function: Callable[..., Any]) -> Kernel:
    """A kernel that makes no array, so that Numba need not count references to those it is given.

    Where a loop hands arrays to many small helpers, the counting takes most of the time.
    """
    return Kernel(function, allocates=False)


def helper(function: Function) -> Function:
    """Mark a plain function that kernels may call."""
    _new_helpers.append(function)
    return function


def force(*, compiled: bool) -> AbstractContextManager[None]:
    """Run the enclosed kernels in this way, whatever the size of the network."""
    return _running(_Mode(compiled))


@contextmanager
def compiled_for(size: int, method: str, exercise: Exercise) -> Iterator[None]:
    """Run the enclosed kernels in the quicker way for `size` arcs, unless a caller has chosen."""
    global _plain_seconds
    mode = _mode.get() or _choose(size * PLAIN_SECONDS_PER_ARC, method)
    with _running(mode):
        # Compile everything now, or a kernel that is seldom needed would hold up a later solve.
        if mode.compiled and not _is_ready(method):
            exercise()
            _cache().mark_complete(method)
            _ready.add(method)
        start, chosen = time.perf_counter(), mode.uncached is not None
        try:
            yield
        finally:
            if chosen and not mode.compiled:
                _plain_seconds += time.perf_counter() - start


def _choose(plain_seconds: float, method: str) -> _Mode:
    if not (_ready or _plain_seconds) and plain_seconds <= LOADING_SECONDS:
        return _Mode(False, set())
    if _cache().jit_disabled:
        return _Mode(False)
    if plain_seconds > SMALL_SECONDS:
        return _Mode(True)
    ready = _is_ready(method)
    if not ready and _plain_seconds > PATIENCE_SECONDS:
        _cache().fill_in_background(method)
    return _Mode(ready, set())


def _is_ready(method: str) -> bool:
    if method not in _ready and (_cache().jit_disabled or _cache().is_complete(method)):
        _ready.add(method)
    return method in _ready


@contextmanager
def _running(mode: _Mode) -> Iterator[None]:
    token = _mode.set(mode)
    try:
        with np.errstate(all="ignore"):  # Compiled code is silent too; callers test their results.
            yield
    finally:
        _mode.reset(token)


def _before_compiling() -> None:
    if (mode := _mode.get()) and mode.uncached is not None:
        raise _NotCached


def _cache() -> Cache:
    global _opened
    if _opened is None:
        from solver_core.kernels.cache import Cache  # This imports Numba, which is slow.

        with _lock:
            if _opened is None:
                teach_numba()
                _opened = Cache(b"".join(_SOURCES))
    return _opened

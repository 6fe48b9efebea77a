"""Hot loops that run compiled or as plain Python, from one source.

Kernels use strict IEEE arithmetic, which makes both ways give the same bits, so any call may take
either. Compiled, they release the GIL. They may call `helper`s.

Compiling takes far longer than solving a small network. So a small solve never does: it takes
kernels from the cache if they are there, and otherwise runs them plain. A large solve compiles
those that it reaches. Another process fills the cache, once there is work enough to call for it.
"""

from __future__ import annotations

import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from solver_core.kernels.collector import collector_paused
from solver_core.kernels.notice import compiling

if TYPE_CHECKING:
    from solver_core.kernels.cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])
Phase = Callable[[], AbstractContextManager[None]]  # It times a compilation, or may forbid it.

PLAIN_SECONDS_PER_ARC = 1e-3  # A whole solve takes roughly this, uncompiled.
LOADING_SECONDS = 0.3  # A first solve that is quicker does not even import Numba.
SMALL_SECONDS = 8.0  # A solve that is quicker never waits for the compiler.
PATIENCE_SECONDS = 2.0  # After so much plain work in all, compiling starts in the background.

# This is read on import, since an upgrade may replace the files under a running process.
_SOURCES = [
    hashlib.sha256(source.read_bytes()).digest()
    for source in sorted(Path(__file__).parents[1].rglob("[a-z_]*.py"))
]


class _Mode(NamedTuple):
    compiled: bool
    uncached: set[Kernel] | None = None  # A solve that may not compile keeps what it missed here.
    phase: Phase = nullcontext
    watch: Callable[[Kernel, tuple[Any, ...]], None] | None = None  # It sees each plain call.


class _NotCached(Exception):
    pass


_mode: ContextVar[_Mode | None] = ContextVar("mode", default=None)
_may_compile = ContextVar("may_compile", default=False)
_new_helpers: list[Callable[..., Any]] = []
_lock = threading.Lock()
_ready: set[str] = set()  # These are the methods whose kernels a small solve may expect to find.
_plain_seconds = 0.0
_opened: Cache | None = None


class Kernel:
    def __init__(self, function: Callable[..., Any], allocates: bool = True) -> None:
        self.plain = function  # This also serves integers too wide for int64.
        self._allocates = allocates
        self.__doc__ = function.__doc__

    @cached_property
    def compiled(self) -> Any:
        opened = cache()
        with _lock:
            while _new_helpers:
                opened.register(_new_helpers.pop())
        return opened.jit(self.plain, self._allocates, _missed)

    def __call__(self, *arguments: Any) -> Any:
        mode = _mode.get()
        if mode and mode.compiled and not (mode.uncached and self in mode.uncached):
            try:
                return self.compiled(*arguments)
            except _NotCached:
                pass
            if mode.uncached is None:
                with mode.phase(), compiling(self.plain):
                    self.compile(_types(arguments))
                return self.compiled(*arguments)
            mode.uncached.add(self)
        elif mode and mode.watch:
            mode.watch(self, arguments)
        return self.plain(*arguments)

    def compile(self, types: tuple[Any, ...]) -> None:
        """Load it for arguments of these types, or compile and save it."""
        token = _may_compile.set(True)
        try:
            with collector_paused():
                self.compiled.compile(types)
        except Exception as error:  # If the kernel is at fault, it fails again.
            cache().do_without_internals(error)
            del self.compiled
            self.compiled.compile(types)
        finally:
            _may_compile.reset(token)


kernel = Kernel  # This is its name as a decorator.
Call = tuple[Kernel, tuple[Any, ...]]  # The second part has the types of the arguments.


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


def reached_by(exercise: Callable[[], object]) -> list[Call]:
    """Run it plain, and list the kernels that it calls with their types, in order of first call."""
    calls: dict[Call, None] = {}

    def watch(called: Kernel, arguments: tuple[Any, ...]) -> None:
        calls[called, _types(arguments)] = None

    with _running(_Mode(False, watch=watch)):
        exercise()
    return list(calls)


@contextmanager
def compiled_for(size: int, method: str, phase: Phase) -> Iterator[bool]:
    """Run the enclosed kernels in the quicker way for `size` arcs, unless a caller has chosen.

    Says whether a process has just been started, to compile on another core.
    """
    global _plain_seconds
    mode, is_helped = _mode.get(), False
    if not mode:
        mode, is_helped = _choose(size * PLAIN_SECONDS_PER_ARC, method)
    caller, start = threading.get_ident(), time.perf_counter()

    def own_phase() -> AbstractContextManager[None]:
        return phase() if threading.get_ident() == caller else nullcontext()

    try:
        with _running(mode._replace(phase=own_phase)):
            yield is_helped
    finally:
        if mode.uncached is not None and not mode.compiled:
            _plain_seconds += time.perf_counter() - start


def _choose(plain_seconds: float, method: str) -> tuple[_Mode, bool]:
    if not (_opened or _plain_seconds) and plain_seconds <= LOADING_SECONDS:
        return _Mode(False, set()), False
    if cache().jit_disabled:
        return _Mode(False), False
    if method not in _ready and cache().is_complete(method):
        _ready.add(method)
    is_wanted = method not in _ready and _plain_seconds + plain_seconds > PATIENCE_SECONDS
    is_helped = is_wanted and cache().fill_in_background(method)
    if plain_seconds > SMALL_SECONDS:
        _ready.add(method)
        return _Mode(True), is_helped
    return _Mode(method in _ready, set()), is_helped


@contextmanager
def _running(mode: _Mode) -> Iterator[None]:
    token = _mode.set(mode)
    try:
        with np.errstate(all="ignore"):  # Compiled code is silent too; callers test their results.
            yield
    finally:
        _mode.reset(token)


def _types(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    from numba import typeof

    return tuple(map(typeof, arguments))


def _missed() -> None:
    if not _may_compile.get():
        raise _NotCached


def cache() -> Cache:
    global _opened
    if _opened is None:
        from solver_core.kernels.cache import Cache  # This imports Numba, which is slow.

        with _lock:
            _opened = _opened or Cache(b"".join(_SOURCES))
    return _opened

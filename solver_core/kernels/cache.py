"""Compiled kernels on disk. Whatever is wrong there costs a compilation, and never an answer.

Numba's own cache watches only the file that defines a kernel, though a kernel freezes constants and
helpers from other files. So we keep Numba's files in a folder that is named for the text of the
whole package, and for the versions, settings and processor that turn it into machine code.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from solver_core.kernels.prefetch import prefetch

_CLAIM_SECONDS = 300  # A background compiler that has not finished by then is taken to be dead.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_NEW_NUMBA = (
    "fastmcf does not know Numba %s (%r), so each process will compile its kernels again. "
    "Upgrade fastmcf, or install an older Numba."
)
_NOT_KEPT = (
    "fastmcf cannot save compiled kernels (%s). Each process will compile them again for a large "
    "solve, and run small solves slowly. Set NUMBA_CACHE_DIR to a writable folder with free space."
)
_FILL = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from solver_core.warm_up import fill_quietly; fill_quietly(sys.argv[1])"
)


class Cache:
    def __init__(self, sources: bytes) -> None:
        config: Any = numba.config
        self.jit_disabled = bool(config.DISABLE_JIT)
        self._chosen_root = config.CACHE_DIR and os.path.abspath(config.CACHE_DIR)
        self._said: set[str] = set()
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self.folder: Path | None = None
        self._internals: Any = None
        try:
            from solver_core.kernels import internals

            versions = sys.version, numba.__version__, np.__version__
            system = internals.processor(), versions, config.OPT, config.BOUNDSCHECK
            self._system = _digest(repr(system).encode())
            with suppress(RuntimeError, OSError):  # No folder is writable.
                if sources:  # A frozen or zipped package has no text to tell its versions apart by.
                    root = os.path.abspath(internals.writable_root())
                    self.folder = Path(root, f"{self._system}-{_digest(sources)}")
            internals.teach(prefetch)
            self._internals = internals
        except Exception as error:
            register_jitable(prefetch)
            self.do_without_internals(error)

    def jit(self, function: Callable[..., Any], allocates: bool, missed: Callable[[], None]) -> Any:
        """The compiled function. `missed` may raise, to prevent a compilation."""
        if self._internals and not self.jit_disabled:
            name = f"{function.__module__.removeprefix('solver_core.')}.{function.__name__}"
            try:
                lost = partial(self.say, _NOT_KEPT)
                files = self._internals.KernelFiles(self.folder, name, missed, lost)
                return self._internals.dispatcher(function, _OPTIONS, allocates, files)
            except Exception as error:
                self.do_without_internals(error)
        return numba.njit(**_OPTIONS)(function)

    def register(self, helper: Callable[..., Any]) -> None:
        """Let kernels call this plain function."""
        quick = self._internals.NO_WRAPPER if self._internals else {}
        register_jitable(error_model="numpy", forceinline=True, **quick)(helper)

    def do_without_internals(self, error: Exception) -> None:
        self._internals = self.folder = None
        self.say(_NEW_NUMBA, numba.__version__, error)

    def is_complete(self, method: str) -> bool:
        """Are all the files still there that held this method's kernels, and none cut short?"""
        with suppress(OSError, ValueError):
            if folder := self.folder:
                sizes = json.loads((folder / f"{method}.complete").read_bytes())
                return all((folder / name).stat().st_size >= sizes[name] for name in sizes)
        return False

    def mark_complete(self, method: str) -> None:
        """Record the files that now hold this method's kernels, and remove those of old sources."""
        with suppress(OSError):
            if (folder := self.folder) and _NOT_KEPT not in self._said:
                sizes = {file.name: file.stat().st_size for file in folder.glob("*.nb[ic]")}
                (folder / f"{method}.complete").write_text(json.dumps(sizes))
                (folder / f"{method}.claim").unlink(missing_ok=True)
                for old in set(folder.parent.glob(f"{self._system}-*")) - {folder}:
                    shutil.rmtree(old)

    def fill_in_background(self, method: str) -> bool:
        """Start a process that compiles this method's kernels, unless one is doing so already.

        It outlives this one if need be. Numba replaces files whole, so it is also safe to kill.
        """
        if child := self._children.get(method):
            if child.poll() is not None and not self.is_complete(method):
                self.say(_NOT_KEPT, f"they did not arrive in {self.folder}")
        # A program that embeds Python gives itself as the executable.
        elif self._internals and Path(sys.executable or "").name.lower().startswith("python"):
            try:
                if not self.folder:
                    raise OSError("there is no folder for them")
                _claim(self.folder / f"{method}.claim")
                self._children[method] = subprocess.Popen(
                    [sys.executable, "-c", _FILL, method, *map(str, sys.path)],
                    env={**os.environ, "NUMBA_CACHE_DIR": self._chosen_root},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                    creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
                    | getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
                return True
            except FileExistsError:
                pass
            except OSError as error:
                self.say(_NOT_KEPT, error)
        return False

    def wait_for_background(self) -> None:
        for child in self._children.values():
            child.wait()

    def say(self, message: str, *details: object) -> None:
        if message not in self._said:
            self._said.add(message)
            logging.getLogger("fastmcf").warning(message, *details)


def _claim(path: Path) -> None:
    """Raise FileExistsError if another process has made this claim lately."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileNotFoundError):
        if abs(time.time() - path.stat().st_mtime) > _CLAIM_SECONDS:
            path.unlink()
    path.touch(exist_ok=False)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]

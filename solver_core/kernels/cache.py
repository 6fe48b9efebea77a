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
import pickle
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, registry, serialize

_CLAIM_SECONDS = 300  # A background compiler that has not finished by then is taken to be dead.
_COMPILING = "fastmcf is compiling its kernels, which takes 20 to 60 seconds."
_NOT_KEPT = (
    "fastmcf cannot save compiled kernels (%s). Each process will compile them again for a large "
    "solve, and run small solves slowly. Set NUMBA_CACHE_DIR to a writable folder with free space."
)
_FILL = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from solver_core.warm_up import fill_cache; fill_cache(sys.argv[1])"
)


class Cache:
    def __init__(self, sources: bytes) -> None:
        config: Any = numba.config
        self.jit_disabled = bool(config.DISABLE_JIT)
        self._chosen_root = config.CACHE_DIR and os.path.abspath(config.CACHE_DIR)
        self._said: set[str] = set()
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        processor = registry.cpu_target.target_context.codegen().magic_tuple()
        versions = sys.version, numba.__version__, np.__version__
        self._system = _digest(repr((processor, versions, config.OPT, config.BOUNDSCHECK)).encode())
        self.folder: Path | None = None
        with suppress(RuntimeError, OSError):  # No folder is writable.
            if sources:  # A frozen or zipped package has no text to tell its versions apart by.
                root = os.path.abspath(caching.FunctionCache(_digest).cache_path)
                self.folder = Path(root, f"{self._system}-{_digest(sources)}")

    def jit(
        self, function: Callable[..., Any], allocates: bool, before_compiling: Callable[[], None]
    ) -> Any:
        """The compiled function. `before_compiling` may raise, to prevent a compilation."""
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
        dispatcher: Any = numba.njit(**options)(function)
        if not self.jit_disabled:
            dispatcher._cache = _KernelFiles(self, function, before_compiling)
        return dispatcher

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

    def fill_in_background(self, method: str) -> None:
        """Start a process that compiles this method's kernels, unless one is doing so already.

        It outlives this one if need be. Numba replaces files whole, so it is also safe to kill.
        """
        if child := self._children.get(method):
            if child.poll() is not None and not self.is_complete(method):
                self.say(_NOT_KEPT, f"they did not arrive in {self.folder}")
        # A program that embeds Python gives itself as the executable.
        elif Path(sys.executable or "").name.lower().startswith("python"):
            try:
                _claim(self.made_folder() / f"{method}.claim")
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
            except FileExistsError:
                pass
            except OSError as error:
                self.say(_NOT_KEPT, error)

    def made_folder(self) -> Path:
        if not self.folder:
            raise OSError("there is no folder for them")
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder

    def say(self, message: str, *details: object) -> None:
        if message not in self._said:
            self._said.add(message)
            logging.getLogger("fastmcf").warning(message, *details)


class _KernelFiles(caching.NullCache):
    """What Numba asks for a kernel before it compiles one, and hands the result to."""

    def __init__(
        self, cache: Cache, function: Callable[..., Any], before_compiling: Callable[[], None]
    ) -> None:
        self._owner, self._before_compiling = cache, before_compiling
        self._name = f"{function.__module__.removeprefix('solver_core.')}.{function.__name__}"
        self._files = caching.IndexDataCacheFile(str(cache.folder), self._name, source_stamp=None)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if folder := self._owner.folder:
            try:
                if entry := self._files.load(str(sig)):
                    # Two writers at once can leave one signature's code under another's name.
                    if entry[0] != _digest(str(sig).encode() + entry[1]):
                        raise ValueError("damaged")
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(entry[1]))
            except Exception:  # Unpickling a damaged file can raise anything.
                with suppress(OSError):
                    (folder / f"{self._name}.nbi").unlink()
        self._before_compiling()
        self._owner.say(_COMPILING)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        try:
            self._owner.made_folder()
            code = serialize.dumps(cres._reduce())
            self._files.save(str(sig), (_digest(str(sig).encode() + code), code))
        except Exception as error:  # Saving reads the index, which may be damaged and read-only.
            self._owner.say(_NOT_KEPT, error)


def _claim(path: Path) -> None:
    """Raise FileExistsError if another process has made this claim lately."""
    with suppress(FileNotFoundError):
        if abs(time.time() - path.stat().st_mtime) > _CLAIM_SECONDS:
            path.unlink()
    path.touch(exist_ok=False)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]

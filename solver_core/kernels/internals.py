"""All that we use of Numba beyond its documented interface: for a better cache, and for speed.

Any of these names may go in a later Numba. The callers then do without this module, and compile
in memory through the documented interface alone.
"""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, cgutils, compiler, registry, serialize
from numba.extending import lower_builtin, type_callable

# A wrapper for callers in C takes a tenth of the time to compile. A helper cannot be registered
# again, so this option is given only to a Numba that is seen to have it.
NO_WRAPPER = dict.fromkeys({"no_cfunc_wrapper"} & set(dir(registry.cpu_target.options)), True)


def processor() -> object:
    return registry.cpu_target.target_context.codegen().magic_tuple()


def writable_root() -> str:
    """Where Numba would keep this package's kernels. Raises RuntimeError if there is nowhere."""
    return caching.FunctionCache(processor).cache_path


def dispatcher(
    function: Callable[..., Any], options: dict[str, Any], allocates: bool, files: KernelFiles
) -> Any:
    options = {**options, "_nrt": allocates, **NO_WRAPPER}
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = files
    return compiled


class KernelFiles(caching.NullCache):
    """What Numba asks for a kernel before it compiles one, and hands the result to."""

    def __init__(
        self,
        folder: Path | None,
        name: str,
        missed: Callable[[], None],
        lost: Callable[[Exception], None],
    ) -> None:
        self._folder, self._name, self._missed, self._lost = folder, name, missed, lost
        self._files = caching.IndexDataCacheFile(str(folder), name, source_stamp=None)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if self._folder:
            try:
                target_context.refresh()
                if entry := self._files.load(str(sig)):
                    # Two writers at once can leave one signature's code under another's name.
                    if entry[0] != _seal(sig, entry[1]):
                        raise ValueError("damaged")
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(entry[1]))
            except Exception:  # Unpickling a damaged file can raise anything.
                with suppress(OSError):
                    (self._folder / f"{self._name}.nbi").unlink()
        self._missed()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        try:
            if not self._folder:
                raise OSError("there is no folder for them")
            self._folder.mkdir(parents=True, exist_ok=True)
            code = serialize.dumps(cres._reduce())
            self._files.save(str(sig), (_seal(sig, code), code))
        except Exception as error:  # Saving reads the index, which may be damaged and read-only.
            self._lost(error)


def _seal(sig: Any, code: bytes) -> bytes:
    return hashlib.sha256(str(sig).encode() + code).digest()


def teach(prefetch: Callable[..., None]) -> None:
    """Make this function into LLVM's instruction of the same name."""

    @lower_builtin(prefetch, numba.types.Array, numba.types.Integer)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with suppress(AttributeError):  # It is only a hint.
            ir, word = cgutils.ir, cgutils.int32_t
            array = context.make_array(signature.args[0])(context, builder, arguments[0])
            index = context.cast(builder, arguments[1], signature.args[1], numba.types.intp)
            address = builder.bitcast(builder.gep(array.data, [index]), cgutils.voidptr_t)
            kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
            to_read, to_keep, is_data = word(0), word(3), word(1)
            builder.call(function, [address, to_read, to_keep, is_data])
        return context.get_dummy_value()

    type_callable(prefetch)(lambda _: lambda array, index: numba.types.none)

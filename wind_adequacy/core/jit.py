"""The one way in which hot loops are compiled, and their cache on disk."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import re
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.extending import overload

_PATIENCE_S = 1.0
_PACKAGE_FOLDER = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from wind_adequacy\.([\w.]+) import (\w*)", re.MULTILINE)


class _InnerCompiler(Compiler):
    """Leaves the optimising of a helper to the kernel that it ends up in.

    numba would otherwise optimise it again at every level of the calls, which is half of compiling.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        library._optimize_final_module = lambda: None  # if numba renames it, only time is lost
        self.state.library = library
        return super().compile_extra(function)


_INNER = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "pipeline_class": _InnerCompiler,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function`, cached on disk and free of the GIL so that threads run in parallel."""
    return _compile(function)


def jit_inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small helper into each kernel that calls it."""
    return _compile(function, inline="always")


def jit_inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call: Python cannot. It is cached as part of them."""
    return numba.njit(_nrt=True, **_INNER)(function)


def jit_no_alloc(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `jit_inner`, if it makes and returns no array, so that it need not count references.

    With tuples of many arrays, that counting takes longer than the work, and most of compiling.
    """
    return numba.njit(_nrt=False, **_INNER)(function)


def kernel_no_alloc(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `jit_no_alloc`, and Python can call it."""
    return _compile(function, _nrt=False)


def by_array_or_number(
    of_array: Callable[..., Any], of_number: Callable[..., Any]
) -> Callable[..., Any]:
    """A function of two arguments for kernels, chosen by the second's type when they compile."""

    def chosen(first: Any, second: Any) -> Any:
        raise TypeError("Only a kernel can call this.")

    @overload(chosen, strict=False, jit_options={"error_model": "numpy", "forceinline": True})
    def choose(first: Any, second: Any) -> Callable[..., Any]:
        return of_array if isinstance(second, numba.types.Array) else of_number

    return chosen


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    # No fastmath: results must be the same on every worker, whatever its vector width.
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    compiled.__class__ = _Kernel
    # Without a folder that can be written, the kernel is compiled in every process.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _Cache(function)  # what cache=True sets, with numba's own class
    return compiled


@functools.cache
def _say_why_it_waits() -> None:
    if "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty()):
        print("Compiling for this machine. That is needed only once.", file=sys.stderr, flush=True)


class _Kernel(CPUDispatcher):
    """Raises Ctrl-C as such. numba makes it a SystemError if it comes as arrays are returned."""

    def _compile_for_args(self, *arguments: Any, **options: Any) -> Any:
        # Only a real compilation takes this long, and not the loading of one from the cache.
        timer = threading.Timer(_PATIENCE_S, _say_why_it_waits)
        timer.daemon = True
        timer.start()
        try:
            return super()._compile_for_args(*arguments, **options)
        finally:
            timer.cancel()

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().__call__(*arguments, **options)
        except SystemError as error:
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__ or cause.__context__
            raise (cause or error) from None


class _Cache(FunctionCache):
    """A cache that notices changes in imported modules too, and whose faults cost only time.

    numba stamps a kernel with its own file alone, although the kernel holds the code and the
    constants of the files that it calls. pip leaves those caches behind when it upgrades.
    """

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        source = Path(self._py_func.__code__.co_filename)
        return super()._index_key(signature, codegen), _hash_with_imports(source)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a file that was cut short can fail to unpickle in any way
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except Exception:  # a full disk, or an index that another process is writing
            # The index is written first, and may now point at an older kernel's file.
            with contextlib.suppress(OSError):
                self.flush()


@functools.cache
def _hash_with_imports(source: Path) -> str:
    """A hash of a module's text and that of all our modules which it imports, however deep."""
    texts, waiting = {}, [source]
    while waiting:
        if (path := waiting.pop()) not in texts and path.is_file():
            texts[path] = path.read_bytes()
            for module, name in _IMPORT.findall(texts[path]):
                place = _PACKAGE_FOLDER.joinpath(*module.decode().split("."))
                waiting += [place.with_suffix(".py"), place / f"{name.decode()}.py"]
    return hashlib.sha256(b"".join(sorted(texts.values()))).hexdigest()

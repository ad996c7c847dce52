"""The one way in which hot loops are compiled, and their cache on disk."""

from __future__ import annotations

import contextlib
import functools
import gc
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
_LIBRARY_PARTS = ("_final_module", "_optimize_final_module", "_get_module_for_linking")
_PACKAGE_FOLDER = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from wind_adequacy\.([\w.]+) import (\w*)", re.MULTILINE)


class _KernelCompiler(Compiler):
    """Optimises and emits a kernel once, with its helpers as private parts of it.

    numba would do both again at every level of the calls, which is most of compiling. If it
    renames these methods, only time is lost.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        if all(hasattr(library, name) for name in _LIBRARY_PARTS):
            own_way = _set_aside if self.state.flags.no_cpython_wrapper else _optimise_as_one
            library._optimize_final_module = functools.partial(own_way, library)
        self.state.library = library
        return super().compile_extra(function)


def _ours(module: Any) -> list[Any]:
    return [f for f in module.functions if f.name.startswith("_ZN") and not f.is_declaration]


def _set_aside(library: Any) -> None:
    shared = library._final_module.clone()
    for own, copy in zip(_ours(library._final_module), _ours(shared), strict=True):
        own.linkage, copy.linkage = "available_externally", "linkonce_odr"
    library._get_module_for_linking = lambda: shared


def _optimise_as_one(library: Any) -> None:
    for function in _ours(library._final_module):
        if function.linkage.name == "linkonce_odr":
            function.linkage = "internal"  # so that the arrays which it does not use are not passed
    type(library)._optimize_final_module(library)


class _Inner(CPUDispatcher):
    """A function as other compiled functions call it. It is cached as part of them."""

    def get_call_template(self, arguments: Any, options: Any) -> Any:
        # numba would compile it anew for each constant that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), options)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function`, cached on disk and free of the GIL so that threads run in parallel."""
    return _compile(function, _nrt=True)


def jit_no_alloc(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `kernel`, if it makes and returns no array, so that it need not count references.

    With tuples of many arrays, that counting takes longer than the work, and most of compiling.
    """
    return _compile(function, _nrt=False)


def jit_inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `jit_no_alloc`, for a small helper that is to become part of its caller's loop."""
    return _compile(function, _nrt=False, forceinline=True)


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
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _KernelCompiler}
    compiled = numba.njit(nogil=True, **options)(function)
    compiled.__class__, compiled.options = _Kernel, options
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

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What compiled code sees in its place."""
        inner = numba.njit(no_cpython_wrapper=True, **self.options)(self.py_func)
        inner.__class__, self._inner = _Inner, inner  # the type does not keep it alive
        return numba.types.Dispatcher(inner)

    def _compile_for_args(self, *arguments: Any, **options: Any) -> Any:
        # Only a real compilation takes this long, and not the loading of one from the cache.
        timer = threading.Timer(_PATIENCE_S, _say_why_it_waits)
        timer.daemon = True
        timer.start()
        # Compiling makes millions of objects, and it is quicker to collect them afterwards.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super()._compile_for_args(*arguments, **options)
        finally:
            timer.cancel()
            if was_collecting:
                gc.enable()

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

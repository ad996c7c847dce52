"""Compiling faster, and to faster code, through numba's private classes.

`core.jit` imports this only on the versions of numba that it was tested with.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import sys
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

_PATIENCE_S = 1.0
_LARGE_KERNEL = 25  # functions


class _KernelCompiler(Compiler):
    """Optimises and emits a kernel once, with its helpers as private parts of it.

    numba would do both again at every level of the calls, which is most of compiling.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        own_way = _set_aside if self.state.flags.no_cpython_wrapper else _optimise_as_one
        library._optimize_final_module = functools.partial(own_way, library)
        self.state.library, library.allocates = library, self.state.flags.nrt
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
    if library.allocates or len(_ours(library._final_module)) < _LARGE_KERNEL:
        return type(library)._optimize_final_module(library)
    # Its loops are over a few nodes or a day's hours, so unrolling them only takes time.
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization, tuning.loop_unrolling, tuning.loop_interleaving = True, False, False
    builder = llvm.create_pass_builder(library._codegen._tm, tuning)
    return builder.getModulePassManager().run(library._final_module, builder)


class _Inner(CPUDispatcher):
    """A function as other compiled functions call it. It is cached as part of them."""

    def get_call_template(self, arguments: Any, options: Any) -> Any:
        # numba would compile it anew for each constant that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), options)


def tuned_options(allocates: bool) -> dict[str, Any]:
    return {"_nrt": allocates, "no_cfunc_wrapper": True, "pipeline_class": _KernelCompiler}


def compile_tuned(function: Callable[..., Any], stamp: Callable[[], str], **options: Any) -> Any:
    """`stamp` gives a hash of all the source code that the function depends on."""
    compiled = numba.njit(nogil=True, **options)(function)
    compiled.__class__, compiled.options = _Kernel, options
    # Without a folder that can be written, the kernel is compiled in every process.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _Cache(function)  # what cache=True sets, with numba's own class
        compiled._cache.stamp = stamp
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
        return super()._index_key(signature, codegen), self.stamp()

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

"""The one way in which hot loops are compiled, and their cache on disk."""

from __future__ import annotations

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import overload

# Any other version gets plain `njit`, which compiles and runs more slowly.
TESTED_NUMBA = ("0.68",)
IS_TUNED = (
    ".".join(numba.__version__.split(".")[:2]) in TESTED_NUMBA and not numba.config.DISABLE_JIT
)
if IS_TUNED:
    from wind_adequacy.core.tuned_jit import compile_tuned, tuned_options

_PACKAGE_FOLDER = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from wind_adequacy\.([\w.]+) import (\w*)", re.MULTILINE)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function`, cached on disk and free of the GIL so that threads run in parallel."""
    return _compile(function, _options(allocates=True))


def jit_no_alloc(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `kernel`, if it makes and returns no array, so that it need not count references.

    With tuples of many arrays, that counting takes longer than the work, and most of compiling.
    """
    return _compile(function, _options())


def jit_inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `jit_no_alloc`, for a small helper that is to become part of its caller's loop."""
    return _compile(function, _options() | {"forceinline": True})


def by_type(choices: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A function of two arguments, chosen by the type of the first when its caller is compiled.

    The types are named tuples, `np.ndarray` or `float`. Only what is chosen gets compiled.
    """

    def chosen(first: Any, second: Any) -> Any:
        return next(f for kind, f in choices.items() if isinstance(first, kind))(first, second)

    @overload(chosen, strict=False, jit_options=_options() | {"forceinline": True})
    def choose(first: Any, second: Any) -> Callable[..., Any]:
        plain = np.ndarray if isinstance(first, numba.types.Array) else float
        return choices[getattr(first, "instance_class", plain)]

    return chosen


def _options(allocates: bool = False) -> dict[str, Any]:
    # No fastmath: results must be the same on every worker, whatever its vector width.
    # A function would inherit `forceinline` from its caller, unless it has its own.
    return {"error_model": "numpy", "forceinline": False} | (
        tuned_options(allocates) if IS_TUNED else {}
    )


def _compile(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    stamp = functools.partial(_hash_with_imports, Path(function.__code__.co_filename))
    if IS_TUNED:
        return compile_tuned(function, stamp, **options)
    # numba notices a change only in a kernel's own file, so the folder is named after them all.
    given = numba.config.CACHE_DIR
    try:
        home = given or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        (folder := Path(home, "wind-adequacy", stamp()[:16])).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        numba.config.CACHE_DIR = str(folder)
        return numba.njit(nogil=True, cache=True, **options)(function)
    except OSError:
        return numba.njit(nogil=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = given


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

"""The one way in which hot loops are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba

_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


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
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    # No fastmath: results must be the same on every worker, whatever its vector width.
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(**options)(function)

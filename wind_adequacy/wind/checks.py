"""Checks of the arrays, sites and correlations that a user or a stored model gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, whole_number

MAX_SITES = 500
_ROUNDING = 1e-9


def finite_array(name: str, value: Any) -> np.ndarray:
    """A read-only copy of `value` as finite floats."""
    try:
        array = np.array(value, float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers, in rows of one length: {error}.") from error
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers, with none missing.")
    array.flags.writeable = False
    return array


def site_names(sites: int | Sequence[str]) -> tuple[str, ...]:
    """The names given, or "site_0", "site_1" and so on for a count."""
    if isinstance(sites, str):
        return (sites,)
    if not hasattr(sites, "__len__"):
        return tuple(f"site_{k}" for k in range(whole_number("sites", sites, 1, MAX_SITES)))
    names = tuple(str(name) for name in sites)  # type: ignore[union-attr]
    if not 1 <= len(names) <= MAX_SITES or len(set(names)) < len(names):
        raise InputError(f"sites must be a count or distinct names, from 1 to {MAX_SITES}.")
    return names


def correlation_matrix(correlation: Any, sites: int) -> np.ndarray:
    """Check a matrix of correlations, or make one from the value of every pair."""
    given = finite_array("correlation", correlation)
    if given.shape not in ((), (sites, sites)):
        raise InputError(
            f"correlation has shape {given.shape}, but the model has {sites} site(s). Give one "
            f"number or a {sites} by {sites} matrix, or set sites=."
        )
    if np.abs(given).max() > 1 + _ROUNDING:
        raise InputError(f"correlation must be from -1 to 1, not {max(given.flat, key=abs):g}.")
    matrix = np.array(np.broadcast_to(given, (sites, sites)))
    if given.ndim and max(abs(given - given.T).max(), abs(given.diagonal() - 1).max()) > _ROUNDING:
        raise InputError("A correlation matrix must be symmetric, with ones on its diagonal.")
    matrix = ((matrix + matrix.T) / 2).clip(-1, 1)
    np.fill_diagonal(matrix, 1.0)
    least = np.linalg.eigvalsh(matrix)[0]
    if least < -_ROUNDING:
        raise InputError(
            f"No {sites} sites can have these correlations: the matrix is not positive "
            f"semi-definite (it has the eigenvalue {least:.3g}). Move them towards 0, or take them "
            "all from the same hours of one record."
        )
    matrix.flags.writeable = False
    return matrix

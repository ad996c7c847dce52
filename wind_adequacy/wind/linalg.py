"""What the models share: checks, correlation matrices and stationary states."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, whole_number
from wind_adequacy.core.jit import jit_inline, kernel

MAX_SITES = 500
# A root this near to 1 has a memory of more than a century of hours.
MAX_ROOT = 1 - 1e-6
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


def cholesky(correlation: np.ndarray) -> np.ndarray:
    """The lower factor of a correlation matrix, which may be singular.

    Row i depends on the first i + 1 sites alone, so adding a site leaves the others' draws alone.
    """
    factor = _eliminate(correlation)
    if not np.abs(factor @ factor.T - correlation).max() < 1e-4:
        # Rounding has swamped a nearly singular matrix. This is slower, but always stable.
        factor = np.linalg.qr(symmetric_root(correlation)).R.T
        factor = factor * np.where(factor.diagonal() < 0, -1.0, 1.0)
    return np.ascontiguousarray(factor)


def _eliminate(correlation: np.ndarray) -> np.ndarray:
    rest, factor = correlation.copy(), np.zeros_like(correlation)
    for j in range(len(rest)):
        if rest[j, j] > 1e-12:  # otherwise the earlier sites decide this one
            factor[j:, j] = rest[j:, j] / np.sqrt(rest[j, j])
            rest[j:, j:] -= np.outer(factor[j:, j], factor[j:, j])
    return factor


def symmetric_root(covariance: np.ndarray, *, inverse: bool = False) -> np.ndarray:
    """The square root (or its pseudo-inverse) that does not depend on LAPACK's choice of signs."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-13 * max(values[-1], 0.0)
    return (vectors[:, kept] * values[kept] ** (-0.5 if inverse else 0.5)) @ vectors[:, kept].T


def nearest_correlation(matrix: np.ndarray) -> np.ndarray:
    """A true correlation matrix close to a symmetric `matrix`, by clipping its eigenvalues."""
    root = symmetric_root(matrix)
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def companion(ar: np.ndarray) -> np.ndarray:
    """The matrix that moves an ARMA's state on by one step. The series is the first element."""
    matrix = np.eye(len(ar), k=1)
    matrix[:, 0] = ar
    return matrix


def largest_root(transition: np.ndarray) -> float:
    """The factor by which the slowest disturbance shrinks each step."""
    return float(np.abs(np.linalg.eigvals(transition)).max())


def stationary_covariance(transition: np.ndarray, noise_covariance: np.ndarray) -> np.ndarray:
    """Solve P = A P A' + Q for a stable A, by doubling the number of steps summed."""
    total = noise_covariance
    for _ in range(40):
        if np.abs(transition).max() < 1e-10:
            break
        total = total + transition @ total @ transition.T
        transition = transition @ transition
    return total


def var_transition(coefficients: np.ndarray) -> np.ndarray:
    """The matrix that moves a VAR's last steps, newest first, on by one."""
    order, sites, _ = coefficients.shape
    matrix = np.eye(order * sites, k=-sites)
    matrix[:sites] = np.hstack(list(coefficients))
    return matrix


def var_covariance(coefficients: np.ndarray, noise_covariance: np.ndarray) -> np.ndarray:
    """The stationary covariance of a VAR's last steps, newest first."""
    transition = var_transition(coefficients)
    older = len(transition) - len(noise_covariance)
    return stationary_covariance(transition, np.pad(noise_covariance, (0, older)))


@jit_inline
def value_at(table: np.ndarray, position: float) -> float:
    """Linear interpolation in `table`, whose ends are held."""
    at, top = position if position > 0.0 else 0.0, table.size - 1 - 1e-9  # NaN stays in bounds
    at = at if at < top else top
    cell = np.int64(at)
    low, high = table[np.uint64(cell)], table[np.uint64(cell + 1)]
    return low + (at - cell) * (high - low)


@kernel
def interpolate(table: np.ndarray, positions: np.ndarray) -> None:
    """Replace each position by its `value_at`. In two loops, since the first can be vectorised."""
    cells, top, after = np.empty(positions.size, np.uint32), table.size - 1 - 1e-9, table[1:]
    for t in range(positions.size):
        at = positions[t] if positions[t] > 0.0 else 0.0
        at = at if at < top else top
        cells[t], positions[t] = np.int32(at), at - np.int32(at)
    for t, cell in enumerate(cells):
        positions[t] = table[cell] + positions[t] * (after[cell] - table[cell])

"""The models' linear algebra: roots of covariances, and stationary states."""

import numpy as np

# A root this near to 1 has a memory of more than a century of hours.
MAX_ROOT = 1 - 1e-6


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
    return var_transition(ar[:, None, None]).T.copy()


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

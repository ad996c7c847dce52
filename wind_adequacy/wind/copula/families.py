"""Copulas: uniform draws that move together across sites. Drawing needs no scipy."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from wind_adequacy.core.jit import kernel
from wind_adequacy.core.rng import exponential, normal, open_stream, uniform
from wind_adequacy.wind.checks import correlation_matrix
from wind_adequacy.wind.interpolation import value_at
from wind_adequacy.wind.linalg import cholesky
from wind_adequacy.wind.stored import Form, Within

FAMILIES = ("gaussian", "t", "gumbel")
DEGREES_OF_FREEDOM = (2.0, 200.0)
MAX_THETA = 15.0
_POINTS = 8192
_BELOW_ONE = 1 - 2.0**-53
_Correlation = Annotated[
    np.ndarray, Form(lambda rows, sites: correlation_matrix(rows, len(sites)), np.ndarray.tolist)
]


@dataclass(frozen=True, eq=False)
class Copula:
    """What joins the sites' draws in one step.

    Attributes
    ----------
    family : str
        "gaussian", "t" or "gumbel".
    correlation : numpy.ndarray or None
        The matrix of a Gaussian or t copula.
    degrees_of_freedom : float or None
        Of a t copula.
    theta : float or None
        Of a Gumbel copula, for every pair of sites: 1 is independence.
    """

    family: str
    correlation: _Correlation | None = None
    degrees_of_freedom: Annotated[float, Within(*DEGREES_OF_FREEDOM)] | None = None
    theta: Annotated[float, Within(1.0, MAX_THETA)] | None = None

    def _fill(self, key: np.uint64, year: int, draws: np.ndarray) -> None:
        """Fill `draws` (sites, steps) from the year's stream."""
        if self.theta is not None:
            _fill_gumbel(key, year, 1 / self.theta, draws)
        else:
            _fill_elliptical(key, year, *self._tables, self.degrees_of_freedom or 0.0, draws)

    @functools.cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        """The Cholesky factor, and the margin's distribution function against x / (1 + |x|)."""
        squashed = (np.arange(8 * _POINTS) + 0.5) / (4 * _POINTS) - 1
        x, degrees = squashed / (1 - np.abs(squashed)), self.degrees_of_freedom
        density = (1 + x**2 / degrees) ** (-(degrees + 1) / 2) if degrees else np.exp(-(x**2) / 2)
        below = np.r_[0, np.cumsum(density * (1 + np.abs(x)) ** 2)][::8]
        return cholesky(np.array(self.correlation)), below / below[-1]

    def _is_sound(self) -> bool:
        needs = self.family != "gumbel", self.family == "t", self.family == "gumbel"
        has = (part is not None for part in (self.correlation, self.degrees_of_freedom, self.theta))
        return self.family in FAMILIES and needs == tuple(has)


@kernel
def _fill_elliptical(
    key: np.uint64,
    year: int,
    factor: np.ndarray,
    below: np.ndarray,
    degrees: float,
    draws: np.ndarray,
) -> None:
    """The t copula, or the Gaussian if `degrees` is 0."""
    stream, sites = open_stream(key, year), len(factor)
    noise, shape = np.empty(sites + 1), degrees / 2 - 1 / 3
    for t in range(draws.shape[1]):
        scale = 0.0
        while scale == 0.0:
            for site in range(sites + (degrees > 0)):
                stream, noise[site] = normal(stream)
            if degrees == 0:
                scale = 1.0
                break
            # A chi-squared draw, by Marsaglia and Tsang's rejection.
            stream, height = uniform(stream)
            cube = (1 + noise[sites] / math.sqrt(9 * shape)) ** 3
            if cube > 0 and math.log1p(-height) < noise[sites] ** 2 / 2 + shape * (
                1 - cube + math.log(cube)
            ):
                scale = math.sqrt(degrees / (2 * shape * cube))
        for site in range(sites):
            x = 0.0
            for other in range(site + 1):
                x += factor[site, other] * noise[other] * scale
            place = (x / (1 + abs(x)) + 1) * (_POINTS / 2)
            draws[site, t] = min(value_at(below, place), _BELOW_ONE)


@kernel
def _fill_gumbel(key: np.uint64, year: int, alpha: float, draws: np.ndarray) -> None:
    """Marshall and Olkin's method, with Kanter's positive stable draw raised to `alpha`."""
    stream = open_stream(key, year)
    for t in range(draws.shape[1]):
        stream, turn = uniform(stream)
        stream, wait = uniform(stream)
        angle, wait = math.pi * (1 - turn), -math.log(max(wait, 1e-300))
        common = math.sin(alpha * angle) ** alpha / math.sin(angle)
        common *= (math.sin((1 - alpha) * angle) / wait) ** (1 - alpha)
        for site in range(len(draws)):
            stream, own = exponential(stream)
            draws[site, t] = min(math.exp(-(own**alpha) / common), _BELOW_ONE)

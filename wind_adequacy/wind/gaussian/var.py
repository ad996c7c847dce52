"""A vector autoregression: each site follows its own past and that of all the others."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.jit import jit_inline, kernel
from wind_adequacy.core.rng import open_stream, stream_key
from wind_adequacy.wind import linalg
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.gaussian.marginals import Marginals, block_hours, write_hours
from wind_adequacy.wind.gaussian.noise import correlate, fill_normal
from wind_adequacy.wind.model import WindModel, fits
from wind_adequacy.wind.record import check_record

MAX_STATES = 1000


class Var(WindModel):
    """The VAR model that D'Amico, Masala, Petroni and Sobolewski 2020 compare against.

    The sites' standardised series follow ``y[t] = A[0] y[t-1] + A[1] y[t-2] + ... + e[t]``.
    Unlike `Arma`, it lets weather reach one site before another. It has no year-level term.
    Make one with `fit`.

    Attributes
    ----------
    sites : tuple of str
    coefficients : numpy.ndarray
        A, of shape (order, sites, sites). ``A[k][i, j]`` is the effect of site j on site i.
    noise_covariance : numpy.ndarray
        Of e.
    curve : PowerCurve, dict or None
    """

    _kind = "var"

    def __init__(self) -> None:
        raise InputError("Make a VAR model with Var.fit(series).")

    @classmethod
    @fits
    def fit(
        cls,
        series: pd.Series | pd.DataFrame,
        curve: Curves | None = None,
        *,
        order: int | None = None,
        harmonics: int | None = None,
        plain: bool = False,
    ) -> Self:
        """Fit by least squares, at the record's own step, on the stretches without a gap.

        Parameters
        ----------
        series
            One column a site: speed in m/s with a curve, power per unit without. NaN is a gap.
        curve
            Turns speed into power: one for all the sites, or a dict by site.
        order
            How many steps back the model looks. By default BIC chooses, up to 24.
        harmonics
            Waves a year in the seasons, as for `Arma.fit`.
        plain
            Fit the values themselves, as the paper does, with no seasons and a normal
            distribution cut off at the limits of power. By default the model keeps the record's
            seasons and distribution, as `Arma.fit` does.

        Returns
        -------
        Var
            The fitted model.

        References
        ----------
        G. D'Amico, G. Masala, F. Petroni and R. A. Sobolewski, "Managing wind power generation via
        indexed semi-Markov model and copula", *Energies* 13(16), 2020.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> wa.wind.Var.fit(power.resample("h").mean(), order=2).sample(1).shape
        (1, 8760, 4)
        """
        from wind_adequacy.wind.gaussian.var_fit import fit_var

        record = check_record(series, curve)
        return object.__new__(cls)._set(*fit_var(record, order, harmonics, plain, MAX_STATES))

    def _scaled(self, speed_factor: float) -> Self:
        return self._with(_marginals=self._marginals.scaled(speed_factor))

    def __repr__(self) -> str:
        return f"<Var({len(self.coefficients)}) of {len(self.sites)} site(s)>"

    def _set(
        self,
        sites: Sequence[str],
        coefficients: ArrayLike,
        noise_covariance: ArrayLike,
        marginals: Marginals,
    ) -> Self:
        self.sites: tuple[str, ...] = tuple(sites)
        self.curve = marginals.curve
        self.coefficients: np.ndarray = linalg.finite_array("coefficients", coefficients)
        self.noise_covariance: np.ndarray = linalg.finite_array("the noise", noise_covariance)
        self._marginals: Marginals = marginals
        square = (len(sites), len(sites))
        if self.coefficients.shape[1:] != square or self.noise_covariance.shape != square:
            raise InputError("A VAR's matrices need a row and a column for each site.")
        if len(self.coefficients) * len(sites) > MAX_STATES:
            raise InputError(f"A VAR's order times its sites is limited to {MAX_STATES:,}.")
        if linalg.largest_root(linalg.var_transition(self.coefficients)) > linalg.MAX_ROOT:
            raise InputError("The VAR is unstable.")
        if self.noise_covariance.diagonal().min() <= 0:
            raise InputError("A VAR's noise needs a variance above 0.")
        std = np.sqrt(self.noise_covariance.diagonal())
        correlation = self.noise_covariance / np.outer(std, std)
        factor = linalg.cholesky(linalg.correlation_matrix(correlation, len(sites)))
        self._factor: np.ndarray = (std[:, None] * factor).astype(np.float32)
        return self

    @functools.cached_property
    def _recursion(self) -> tuple[np.ndarray, ...]:
        """Weights of the past and the root of its covariance, both oldest step first."""
        order, sites, _ = self.coefficients.shape
        covariance = linalg.var_covariance(self.coefficients, self.noise_covariance)
        oldest_first = np.arange(order * sites).reshape(order, sites)[::-1].reshape(-1)
        start = linalg.symmetric_root(covariance[np.ix_(oldest_first, oldest_first)])
        return np.ascontiguousarray(np.hstack(list(self.coefficients[::-1]))), start, self._factor

    def _sample_years(self, year_numbers: np.ndarray, seed: int) -> np.ndarray:
        out = np.empty((len(year_numbers), HOURS_PER_YEAR, len(self.sites)))
        _sample_var(
            stream_key("var", seed),
            np.array(year_numbers, np.int64),
            *self._recursion,
            self._marginals.table(),
            block_hours(len(self.sites), self._marginals.steps_per_hour),
            out,
        )
        return out

    def _to_dict(self) -> dict[str, Any]:
        return {
            "sites": list(self.sites),
            "coefficients": self.coefficients.tolist(),
            "noise_covariance": self.noise_covariance.tolist(),
            "margins": self._marginals.to_dict(),
        }

    @classmethod
    def _from_dict(cls, content: dict[str, Any]) -> Self:
        sites = linalg.site_names(content["sites"])
        marginals = Marginals.from_dict(content["margins"], sites)
        return object.__new__(cls)._set(
            sites, content["coefficients"], content["noise_covariance"], marginals
        )


@jit_inline
def _dot(weights: np.ndarray, row: int, history: np.ndarray, first: int) -> float:
    # Four sums, since one would wait for itself and the compiler may not reorder it.
    def term(j: int) -> float:
        return weights[row, np.uint64(j)] * history[np.uint64(first + j)]

    odd = weights.shape[1] % 4
    a = b = c = d = 0.0
    for j in range(odd):
        a += term(j)
    for j in range(odd, weights.shape[1], 4):
        a, b, c, d = a + term(j), b + term(j + 1), c + term(j + 2), d + term(j + 3)
    return ((a + b) + c) + d


@kernel
def _sample_var(
    key: np.uint64,
    year_numbers: np.ndarray,
    weights: np.ndarray,
    start: np.ndarray,
    factor: np.ndarray,
    marginals: tuple[Any, ...],
    block_hours: int,
    out: np.ndarray,
) -> None:
    sites, memory = weights.shape
    steps = marginals[4]
    width = block_hours * steps
    streams, no_offsets = np.empty(sites, np.uint64), np.zeros(sites)
    draws, noise = np.empty((sites, width), np.float32), np.empty((sites, width), np.float32)
    past = np.empty((1, memory + memory % 2), np.float32)
    series, scratch = np.empty((sites, width)), np.empty(width)
    history = np.empty(memory + width * sites)  # step by step, and site by site within a step
    for k in range(year_numbers.size):
        year_key = open_stream(key, year_numbers[k])
        streams[0] = open_stream(year_key, 0)
        fill_normal(streams[:1], past, past.size)
        for i in range(memory):
            history[i] = 0.0
            for j in range(memory):
                history[i] += start[i, j] * past[0, j]
        for site in range(sites):
            streams[site] = open_stream(year_key, site + 1)
        for first_hour in range(0, HOURS_PER_YEAR, block_hours):
            hours = min(block_hours, HOURS_PER_YEAR - first_hour)
            count = hours * steps
            fill_normal(streams, draws, count)
            correlate(factor, draws, count, noise)
            for t in range(count):
                for site in range(sites):
                    total = noise[site, t] + _dot(weights, site, history, t * sites)
                    series[site, t] = history[np.uint64(memory + t * sites + site)] = total
            for j in range(memory):
                history[j] = history[count * sites + j]
            write_hours(marginals, series, no_offsets, first_hour, hours, scratch, out[k])

"""A vector autoregression: each site follows its own past and that of all the others."""

import functools
from typing import Annotated, Self

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError
from wind_adequacy.wind import linalg
from wind_adequacy.wind.checks import correlation_matrix, finite_array
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.fitted import fits
from wind_adequacy.wind.gaussian.base import GaussianModel
from wind_adequacy.wind.gaussian.var_sampling import MAX_STATES, sample_var
from wind_adequacy.wind.record import check_record
from wind_adequacy.wind.stored import Lists


class Var(GaussianModel):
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

    _kind, _kernel = "var", sample_var
    _stored = ("sites", "coefficients", "noise_covariance", "_marginals")
    coefficients: Annotated[np.ndarray, Lists((-1, "sites", "sites"))]
    noise_covariance: Annotated[np.ndarray, Lists(("sites", "sites"))]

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
        weights, noise, marginals = fit_var(record, order, harmonics, plain)
        return cls._of(
            sites=record.sites, coefficients=weights, noise_covariance=noise, _marginals=marginals
        )

    def __repr__(self) -> str:
        return f"<Var({len(self.coefficients)}) of {len(self.sites)} site(s)>"

    def _complete(self) -> None:
        sites, self.curve = self.sites, self._marginals.curve
        self.coefficients = finite_array("coefficients", self.coefficients)
        self.noise_covariance = finite_array("the noise", self.noise_covariance)
        if len(self.coefficients) * len(sites) > MAX_STATES:
            raise InputError(f"A VAR's order times its sites is limited to {MAX_STATES:,}.")
        if linalg.largest_root(linalg.var_transition(self.coefficients)) > linalg.MAX_ROOT:
            raise InputError("The VAR is unstable.")
        if self.noise_covariance.diagonal().min() <= 0:
            raise InputError("A VAR's noise needs a variance above 0.")
        std = np.sqrt(self.noise_covariance.diagonal())
        correlation = self.noise_covariance / np.outer(std, std)
        factor = linalg.cholesky(correlation_matrix(correlation, len(sites)))
        self._factor: np.ndarray = (std[:, None] * factor).astype(np.float32)

    @functools.cached_property
    def _recursion(self) -> tuple[np.ndarray, ...]:
        """Weights of the past and the root of its covariance, both oldest step first."""
        order, sites, _ = self.coefficients.shape
        covariance = linalg.var_covariance(self.coefficients, self.noise_covariance)
        oldest_first = np.arange(order * sites).reshape(order, sites)[::-1].reshape(-1)
        start = linalg.symmetric_root(covariance[np.ix_(oldest_first, oldest_first)])
        return np.ascontiguousarray(np.hstack(list(self.coefficients[::-1]))), start, self._factor

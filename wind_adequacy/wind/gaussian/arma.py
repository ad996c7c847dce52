"""Wind speed as an ARMA series about an hourly mean, at any number of correlated sites."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.errors import InputError, number, whole_number
from wind_adequacy.wind import linalg
from wind_adequacy.wind.checks import correlation_matrix, finite_array, site_names
from wind_adequacy.wind.curve import MAX_SPEED_M_S, Curves, check_curves
from wind_adequacy.wind.fitted import fits
from wind_adequacy.wind.gaussian.arma_sampling import MAX_ORDER, filters, sample_arma, start_weights
from wind_adequacy.wind.gaussian.base import GaussianModel
from wind_adequacy.wind.gaussian.marginals import Marginals, seasonal_rows
from wind_adequacy.wind.record import check_record
from wind_adequacy.wind.stored import Lists

MAX_STATES = 2500

_MOST_STD = 1e6


def _once(rows: np.ndarray) -> Any:
    """What all the sites share is stored once."""
    return (rows[0] if (rows == rows[0]).all() else rows).tolist()


def _pairs_once(correlation: np.ndarray) -> Any:
    pairs = np.unique(correlation[np.triu_indices(len(correlation), 1)])
    return (pairs[0] if pairs.size == 1 else correlation).tolist()


class Arma(GaussianModel):
    """The ARMA wind model of Karki, Dhungana and Billinton 2013, from given parameters.

    The speed in hour t is ``mean_m_s[t] + std_m_s[t] * (y[t] + offset)``, where::

        y[t] = ar[0] y[t-1] + ar[1] y[t-2] + ... + e[t] + ma[0] e[t-1] + ma[1] e[t-2] + ...

    Moving-average terms are **added**, as in statsmodels. The paper's eq. 1 subtracts them, so
    its θ is ``-ma``. Each year starts from the stationary state. A negative speed is a calm.

    `ar`, `ma`, `noise_std`, `mean_m_s`, `std_m_s` and `year_std` each take one value for all the
    sites, or a list with one for each.

    Parameters
    ----------
    ar, ma
        The coefficients, from lag 1 on. Either may be empty.
    noise_std
        The standard deviation (not the variance) of the normal noise e.
    mean_m_s, std_m_s
        The mean and standard deviation in m/s: a number, 12 months by 24 hours, or 8760 hours.
    curve
        Turns speed into power: one for all the sites, or a dict by site.
    sites
        How many sites, or their names.
    correlation
        Of the noise between sites: one number for every pair, or a matrix. It may be 1.
    year_std
        The standard deviation of `offset`, which is drawn once a year, in the unit of y. It is
        correlated between sites as the noise is.

    Attributes
    ----------
    sites : tuple of str
    ar, ma, noise_std, year_std, correlation : numpy.ndarray
        With one row for each site.
    curve : PowerCurve, dict or None
    """

    _kind, _kernel = "arma", sample_arma
    _stored = ("sites", "ar", "ma", "noise_std", "year_std", "correlation", "_marginals")
    ar: Annotated[np.ndarray, Lists(write=_once)]
    ma: Annotated[np.ndarray, Lists(write=_once)]
    noise_std: Annotated[np.ndarray, Lists(write=_once)]
    year_std: Annotated[np.ndarray, Lists(write=_once)]
    correlation: Annotated[np.ndarray, Lists(write=_pairs_once)]

    def __init__(
        self,
        ar: ArrayLike,
        ma: ArrayLike,
        noise_std: ArrayLike,
        *,
        mean_m_s: ArrayLike,
        std_m_s: ArrayLike,
        curve: Curves,
        sites: int | Sequence[str] = 1,
        correlation: ArrayLike = 0.0,
        year_std: ArrayLike = 0.0,
    ) -> None:
        names = site_names(sites)
        rows = []
        for name, value in (("mean_m_s", mean_m_s), ("std_m_s", std_m_s)):
            rows.append(seasonal_rows(name, value, len(names)))
            if rows[-1].min() < 0 or rows[-1].max() > MAX_SPEED_M_S:
                raise InputError(f"{name} must be from 0 to {MAX_SPEED_M_S:g} m/s. Check its unit.")
        marginals = Marginals(rows[0], rows[1], check_curves(curve, names))
        noise = {"noise_std": noise_std, "year_std": year_std, "correlation": correlation}
        self._set(sites=names, ar=ar, ma=ma, _marginals=marginals, **noise)

    @classmethod
    @fits
    def fit(
        cls,
        speed: pd.Series | pd.DataFrame,
        curve: Curves | None = None,
        *,
        order: tuple[int, int] | None = None,
        harmonics: int | None = None,
        year_std: float | None = None,
        match: str = "speed",
    ) -> Self:
        """Fit a model to a record, at the record's own step.

        The fitted model keeps the record's distribution, with its skew and its calms: y is a
        normal score, with ``variance + year_std**2 = 1``, and a rising function turns it into
        speed. Each site gets its own coefficients, fitted to the autocorrelation of its power.
        The noise is correlated so that the speeds have their measured correlation.

        Parameters
        ----------
        speed
            In m/s at hub height, one column a site, on a DatetimeIndex. NaN is a gap.
        curve
            Turns speed into power: one for all the sites, or a dict by site. Without one, the
            record is power per unit.
        order
            The numbers of autoregressive and moving-average terms. By default BIC chooses for
            each site, up to (4, 3).
        harmonics
            Waves a year in the mean and spread by month and hour: from 0 (no seasons) to 6 (each
            month its own). By default twice the square root of the record's years.
        year_std
            The spread of the year-level term, from 0 (none) to 0.5. By default it is what gives
            yearly mean power the spread that it has in the record, or 0 with under two years.
        match
            Which correlation between sites is kept: that of "speed" or of "power". They differ
            where strong winds come together more than light ones do.

        Returns
        -------
        Arma
            The fitted model.

        Warns
        -----
        UserWarning
            If the record is too short for seasons or a daily cycle, which are then left out.

        References
        ----------
        R. Karki, D. Dhungana and R. Billinton, "An appropriate wind model for wind integrated power
        systems reliability evaluation considering wind speed correlations", *Applied Sciences*
        3(1), 2013.

        Examples
        --------
        >>> speed = wa.read_series("data/la_haute_borne_speed.csv.gz", "speed").iloc[:, :1]
        >>> curve = wa.wind.PowerCurve.quadratic(4, 13, 25)
        >>> model = wa.wind.Arma.fit(speed, curve)
        >>> model.sample(3).shape
        (3, 8760, 1)
        """
        from wind_adequacy.wind.gaussian.arma_fit import fit_arma

        return cls._of(**fit_arma(check_record(speed, curve), order, harmonics, year_std, match))

    def sample_speed(self, years: int, *, seed: int = 0, first_year: int = 0) -> np.ndarray:
        """The hourly mean speeds in m/s behind `sample`, with the same arguments and shape.

        A model that was fitted on power refuses. Where a fit had to remix the sites' power to meet
        the record's correlations, these are the speeds before that.

        Parameters
        ----------
        years : int
            How many years.
        seed, first_year : int
            Year k of a seed is the same, whichever years are asked for with it.

        Returns
        -------
        numpy.ndarray
            Speeds in m/s, of shape (years, 8760, sites).

        Examples
        --------
        >>> round(float(wa.wind.swift_current().sample_speed(50).mean()), 1)
        5.4
        """
        if self.curve is None:
            raise InputError("This Arma knows only power. Fit it on speeds, with a power curve.")
        numbers = self._year_numbers(years, first_year)
        return self._sample_years(numbers, whole_number("seed", seed), speeds=True)

    def correlated(self, correlation: ArrayLike) -> Self:
        """The same model with another correlation of the noise: a number or a matrix.

        Both models use the same underlying draws, so a comparison of the two is paired.

        Parameters
        ----------
        correlation : float or array_like
            One number for every pair of sites, or a matrix.

        Returns
        -------
        Arma
            A new model.

        Examples
        --------
        >>> wa.wind.swift_current(sites=2).correlated(0.5).correlation.tolist()
        [[1.0, 0.5], [0.5, 1.0]]
        """
        own = self._adjustment and replace(self._adjustment, correlation=None, fleet=None)
        matrix = correlation_matrix(correlation, len(self.sites))
        return self._with(correlation=matrix, _adjustment=own)

    def __repr__(self) -> str:
        order = f"{self.ar.shape[1]}, {self.ma.shape[1]}"
        return f"<Arma({order}) of {len(self.sites)} site(s)>"

    def _complete(self) -> None:
        sites, self.curve = self.sites, self._marginals.curve
        for name, ndim in (("ar", 1), ("ma", 1), ("noise_std", 0), ("year_std", 0)):
            setattr(self, name, _by_site(name, getattr(self, name), sites, ndim))
        self.correlation = correlation_matrix(self.correlation, len(sites))
        if self.noise_std.min() <= 0 or self.year_std.min() < 0:
            raise InputError("noise_std must be above 0, and year_std at least 0.")
        number("noise_std", max(self.noise_std.max(), self.year_std.max()), 0, _MOST_STD)
        number("ma", np.abs(self.ma).max(initial=0), 0, _MOST_STD)
        self._weights = filters(self.ar, self.ma, self.noise_std)
        order = self._weights.shape[2]
        too_long = max(self.ar.shape[1], self.ma.shape[1]) > MAX_ORDER
        if too_long or order * len(np.unique(self._weights, axis=0)) > MAX_STATES:
            raise InputError(
                f"The order is limited to {MAX_ORDER}, and the order times the number of sites "
                f"with their own coefficients to {MAX_STATES:,}. Use a lower order."
            )
        for site, weights in zip(sites, self._weights, strict=True):
            root = linalg.largest_root(linalg.companion(weights[0]))
            if root > linalg.MAX_ROOT:
                raise InputError(
                    f"The ARMA of site {site!r} is unstable: ar has a root of size {root:.6g}, "
                    "and all must be under 1. Check the signs, which are those of "
                    "y[t] = ar[0] y[t-1] + ar[1] y[t-2] + ..."
                )

    @functools.cached_property
    def _recursion(self) -> tuple[np.ndarray, ...]:
        factor = linalg.cholesky(self.correlation).astype(np.float32)
        return self._weights, start_weights(self._weights), factor, self.year_std.copy()


def _by_site(name: str, value: ArrayLike, sites: tuple[str, ...], ndim: int) -> np.ndarray:
    """One row for each site, where a site's own value has `ndim` dimensions."""
    array = finite_array(name, value)
    if array.ndim <= ndim:
        array = array.reshape((1, array.size) if ndim else 1)
    if array.ndim != ndim + 1 or len(array) not in (1, len(sites)):
        raise InputError(
            f"{name} has shape {array.shape}. Give one {'list' if ndim else 'number'} for all "
            f"sites, or one for each of the {len(sites)}."
        )
    return np.broadcast_to(array, (len(sites), *array.shape[1:]))

"""Stratified means with their standard errors."""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy.special import ndtri

from wind_adequacy.core.jit import kernel
from wind_adequacy.engines.scenarios.strata import Strata

# A longer cycle is never gone through, and its years count as plain draws.
_MAX_STRATA = 1_000_000
_ROUNDING = 1e-7
_DRAWS = 4000


class StratifiedMean:
    """Running means of some columns over samples.

    Each combination of a load year and recorded wind years is a stratum of equal weight, so the
    spread between those years is no part of the sampling error.
    """

    def __init__(self, strata: Strata, columns: int, *, is_random: bool = True) -> None:
        self._strata, self._is_random = strata, is_random
        self._count = strata.cycle if strata.cycle <= _MAX_STRATA else 1
        self.years = 0
        # The first value, the sums of differences from it and of their squares, and the last.
        self._sums = np.zeros((4, self._count, columns))
        # By column: the samples that were not 0, and those unlike the last of their stratum.
        self.nonzero, self.changes = self._seen = np.zeros((2, columns), np.int64)

    @staticmethod
    def of(yearly: np.ndarray, strata: Strata, *, is_random: bool) -> StratifiedMean:
        """Of one figure by year, or of several as (year, column)."""
        columns = yearly.reshape(len(yearly), -1)
        return StratifiedMean(strata, columns.shape[1], is_random=is_random).add(columns)

    def add(self, yearly: np.ndarray) -> StratifiedMean:
        """Take in the next years, as (year, column)."""
        _accumulate(self._sums, self._seen, self.years, np.ascontiguousarray(yearly, float))
        self.years += len(yearly)
        return self

    def _by_stratum(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The count, mean and sum of squares about the mean of each stratum that was seen."""
        seen = min(self._count, self.years)
        cycles, rest = divmod(self.years, self._count)
        counts = (cycles + (np.arange(seen) < rest))[:, np.newaxis]
        first, total, squares = self._sums[:3, :seen]
        return counts, first + total / counts, np.maximum(squares - total**2 / counts, 0)

    def mean_and_stderr(self) -> tuple[np.ndarray, np.ndarray]:
        counts, means, squares = self._by_stratum()
        mean = means.sum(axis=0) / len(means)
        if not self._is_random and self.years >= self._strata.cycle:
            return mean, np.zeros_like(mean)
        if self.years < 2:
            return mean, np.full_like(mean, math.inf)
        if self.years >= 2 * self._count:
            return mean, np.sqrt((squares / (counts - 1) / counts).sum(axis=0)) / len(means)
        # Too few years to tell the draws' spread from that between the records' years.
        spread = (squares + counts * (means - mean) ** 2).sum(axis=0) / (self.years - 1)
        return mean, np.sqrt(spread * (1 / counts).sum()) / len(means)

    def record_stderr(self) -> np.ndarray | None:
        """The error from having only so many years of load and of each record."""
        if self._count == 1 or self.years < self._count * (2 if self._is_random else 1):
            return None
        _, means, _ = self._by_stratum()
        noise = self.mean_and_stderr()[1] ** 2
        variance = np.zeros(means.shape[1])
        for factor, own in self._records():
            if own < 2:
                return None  # a season and its copy show no spread
            by_level = self._by_level(means, factor)
            size = len(by_level)
            # A spread below the sampling noise cannot be told, so the noise bounds it.
            spread = np.maximum(by_level.var(axis=0, ddof=1) / size - noise, noise)
            variance += spread * (size - 1) / (own - 1)
        return np.sqrt(variance)

    def _records(self) -> list[tuple[int, int]]:
        """Each factor that has several years, and how many of them are independent."""
        return [(k, n) for k, n in enumerate(self._strata.own_years) if self._strata.levels[k] > 1]

    def _by_level(self, values: np.ndarray, factor: int) -> np.ndarray:
        order = np.argsort(self._strata.level(np.arange(self._count), factor), kind="stable")
        return values[order].reshape(self._strata.levels[factor], -1, values.shape[1]).mean(axis=1)

    def record_interval(self, column: int, other_share: float) -> tuple[float, float]:
        """The 95% interval of a figure above 0 that has a `record_stderr`, and another error too.

        It is the Bayesian bootstrap over the recorded years, with one more year as good as the best
        for the lower end, and two as bad as the worst for the upper (after Gaffke 2005). A draw
        is a weighted mean of the years, so neither end falls when a year gets worse.
        """
        counts, means, squares = self._by_stratum()
        both = np.c_[means[:, column], squares[:, column] / (counts * (counts - 1)).clip(1)[:, 0]]
        mean, ends = both[:, 0].mean(), []
        for extreme, more, q in ((0, 1, 0.025), (-1, 2, 0.975)):
            draws = mean * np.exp(other_share * _bootstrap(1, 1, 1, -1)[1])
            for factor, own in self._records():
                years = self._by_level(both, factor)
                weights, normal = _bootstrap(len(years), own, more, factor)
                values, variances = years[np.argsort(years[:, 0])[[*range(len(years)), extreme]]].T
                noise = np.sqrt(weights**2 @ variances * len(years) / self._count)
                draws *= (weights @ values + normal * noise).clip(0) / mean
            ends.append(float(np.quantile(draws, q)))
        return ends[0], ends[1]


@functools.lru_cache(maxsize=8)
def _bootstrap(years: int, own_years: int, more: int, factor: int) -> tuple[np.ndarray, np.ndarray]:
    """Weights by (draw, year and one more), and a standard normal number for each draw."""
    rng = np.random.default_rng(factor + 1)
    weights = rng.dirichlet([own_years / years] * years + [more], _DRAWS)
    return weights, ndtri((rng.permutation(_DRAWS) + 0.5) / _DRAWS)


def batch_means(yearly: np.ndarray, cycle: int, batches: int = 40) -> list[float]:
    """The means of equal runs of whole cycles, or none if there are too few."""
    size = len(yearly) // cycle // batches * cycle
    return yearly[: size * batches].reshape(batches, size).mean(axis=1).tolist() if size else []


@kernel
def _accumulate(sums: np.ndarray, seen: np.ndarray, first_year: int, yearly: np.ndarray) -> None:
    """Add samples to the shifted sums from which each stratum's mean and variance follow.

    sums : (4, stratum, column). seen : (2, column).
    yearly : (sample, column), from sample `first_year` on.
    """
    strata = sums.shape[1]
    stratum = first_year % strata
    for k in range(len(yearly)):
        for column in range(yearly.shape[1]):
            if first_year + k < strata:
                sums[0, stratum, column] = sums[3, stratum, column] = yearly[k, column]
            seen[0, column] += yearly[k, column] != 0
            seen[1, column] += abs(yearly[k, column] - sums[3, stratum, column]) > _ROUNDING
            sums[3, stratum, column] = yearly[k, column]
            difference = yearly[k, column] - sums[0, stratum, column]
            sums[1, stratum, column] += difference
            sums[2, stratum, column] += difference * difference
        stratum = stratum + 1 if stratum + 1 < strata else 0

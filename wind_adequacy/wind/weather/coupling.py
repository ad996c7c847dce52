"""How a site's wind follows the anomaly of the load or the temperature."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOUR
from wind_adequacy.wind.stored import Lists
from wind_adequacy.wind.weather.anomaly import daily_anomaly, seasons, waves, without

DRIVERS = ("load", "temperature")
_WAVES = 2
# Before the record is seen, no dependence is as likely as some, whose slopes have one of these
# variances. They reach from what no credit would show to all of the wind's own variance.
_PRIORS = np.geomspace(1e-4, 1e-1, 30)[:, np.newaxis]


def _features(anomaly: pd.Series, driver: str) -> np.ndarray:
    """Lines that bend at the usual day and at an extreme one, each changing with the season."""
    a, days = anomaly.to_numpy(), pd.DatetimeIndex(anomaly.index)
    lines = [a, a.clip(0), (a - 1).clip(0), *[(-a - 1).clip(0)] * (driver == "temperature")]
    found = np.column_stack(lines)[:, :, np.newaxis] * waves(days, _WAVES)[:, np.newaxis]
    return without(found.reshape(a.size, -1), seasons(days, _WAVES))


@dataclass(frozen=True, eq=False)
class Coupling:
    driver: str
    slopes: Annotated[np.ndarray, Lists((-1, "sites"), 100)]  # by feature, in normal scores
    # By (month, feature, feature), in the years of the fit.
    covariance: Annotated[np.ndarray, Lists(most=1000)]
    days: int  # of overlap in the fit
    is_clear: bool  # at some site a dependence is at least three times as likely as none

    @staticmethod
    def fit(scores: pd.DataFrame, anomaly: pd.Series, driver: str) -> Coupling:
        """`scores` are the daily means on the days of `anomaly`, and NaN where unknown."""
        features = _features(anomaly, driver)
        fits = [_shrunk_slopes(features, own) for _, own in scores.items()]
        slopes, chance = np.column_stack([each for each, _ in fits]), max(p for _, p in fits)
        month = pd.DatetimeIndex(anomaly.index).month
        parts = (features[month == each] if each in month else features for each in range(1, 13))
        covariance = np.array([part.T @ part / len(part) for part in parts])
        days = int(scores.count().min())
        return Coupling(driver, slopes.round(6), covariance.round(6), days, bool(chance > 0.75))

    def shift(self, hourly: pd.Series) -> np.ndarray | None:
        """What a series adds to the scores, by (hour, site). None if it shows no weather."""
        if (anomaly := daily_anomaly(hourly, self.driver == "load")) is None:
            return None
        daily = pd.DataFrame(_features(anomaly, self.driver) @ self.slopes, anomaly.index)
        daily = daily.asfreq("D").fillna(0.0)
        noons = (daily.index - daily.index[0]).days * 24 + 11.5
        hours = (hourly.index.tz_localize(None) - daily.index[0]) / HOUR
        return np.column_stack([np.interp(hours, noons, daily[k]) for k in daily])

    @property
    def explained(self) -> np.ndarray:
        """The covariance of the shifts, by (month, site, site)."""
        return self.slopes.T @ self.covariance @ self.slopes

    def _is_sound(self) -> bool:
        count = (3 + DRIVERS.index(self.driver)) * (2 * _WAVES + 1)
        return len(self.slopes) == count and self.covariance.shape == (12, count, count)


def _shrunk_slopes(features: np.ndarray, scores: pd.Series) -> tuple[np.ndarray, float]:
    """The slopes' posterior mean, and the chance that there is a dependence at all.

    This is an average of ridge regressions and of no slopes, each weighted by how likely it makes
    the record. The evidence counts only the days that are independent of each other.
    """
    from scipy.special import softmax

    known = scores.notna().to_numpy()
    season = seasons(pd.DatetimeIndex(scores.index[known]), 4)
    x, y = without(features[known], season), without(scores.to_numpy()[known], season)
    rest, lead = without(y, x), x[:, 0]
    memory_days = 1 + 2 * sum(
        (rest[lag:] @ rest[:-lag]) * (lead[lag:] @ lead[:-lag]) / (rest @ rest) / (lead @ lead)
        for lag in range(1, 15)
    )
    noise = (rest @ rest) / max(y.size - x.shape[1] - season.shape[1], 1) * max(memory_days, 1)
    if not 0 < noise < math.inf:
        return np.zeros(x.shape[1]), 0.0
    information, directions = np.linalg.eigh(x.T @ x / noise)
    evidence = directions.T @ (x.T @ y) / noise
    spread = 1 + _PRIORS * information.clip(0)
    log_odds = (_PRIORS * evidence**2 / spread - np.log(spread)).sum(axis=1) / 2
    weights = softmax(np.append(log_odds - math.log(_PRIORS.size), 0))[:-1]
    return directions @ (weights @ (_PRIORS * evidence / spread)), float(weights.sum())

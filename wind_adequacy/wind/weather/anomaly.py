"""The weather in a load or a temperature: each day's departure from what is usual for that day."""

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import hourly_means, on_regular_steps
from wind_adequacy.core.errors import InputError, spelt
from wind_adequacy.wind.seasons import fourier_terms

LEAST_DAYS = 56
_DAYS_FOR_SEASONS = 330
_WAVES = 4
# The dates around Christmas, as 100 times the month plus the day, in groups of like load.
_CHRISTMAS = ([1224, 1231], [1225, 1226, 101], [1227, 1228, 1229, 1230, 102])
_LIMIT = 4.0  # standard deviations


def hourly_driver(series: pd.Series | pd.DataFrame, driver: str, has_zone: bool) -> pd.Series:
    """The whole "load" or the mean "temperature", to pair with a record that `has_zone` or not."""
    frame = hourly_means(on_regular_steps(series, f"The {driver}"))
    if has_zone != (frame.index.tz is not None):
        raise InputError(
            f"Only one of the wind's record and the {driver} has a time zone, so their hours "
            f"cannot be paired. Read both with {spelt('tz')}, or neither.",
            option="tz",
        )
    return frame.sum(axis=1, skipna=False) if driver == "load" else frame.mean(axis=1)


def waves(days: pd.DatetimeIndex, count: int) -> np.ndarray:
    """A constant and so many waves a year, as (day, term)."""
    return fourier_terms(count, 365.25, days.dayofyear.to_numpy() - 0.5)


def seasons(days: pd.DatetimeIndex, count: int) -> np.ndarray:
    """`waves`, or a polynomial where the days are too few to show a year."""
    if len(days) >= _DAYS_FOR_SEASONS:
        return waves(days, count)
    return np.vander(np.linspace(-1, 1, len(days)), 2 + min(count, len(days) // 60))


def without(values: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """What least squares on the terms leaves."""
    return values - terms @ np.linalg.lstsq(terms, values, rcond=1e-9)[0]


def daily_anomaly(hourly: pd.Series, is_load: bool) -> pd.Series | None:
    """In standard deviations of the season. It is None if the series shows no weather."""
    index = hourly.index.tz_localize(None)
    table = pd.Series(hourly.to_numpy(), [index.normalize(), index.hour]).unstack()
    table = table[table.count(axis=1) >= 18].interpolate(axis=1, limit_direction="both")
    if len(table) < LEAST_DAYS or (is_load and not table.mean(axis=None) > 0):
        return None
    days, values = pd.DatetimeIndex(table.index), table.mean(axis=1).to_numpy()
    years = (days - days[0]).days.to_numpy() / 365.25
    terms = [seasons(days, _WAVES)]
    if is_load:
        # Growth multiplies a load, and need not be steady, so its logarithm bends once a year.
        values = np.log(values.clip(0.05 * values.mean()))
        knots = np.linspace(0, years[-1], max(round(years[-1]), 1) + 1)
        terms += [np.maximum(years[:, np.newaxis] - knots[:-1], 0), _kinds_of_day(table, terms[0])]
    elif len(days) >= _DAYS_FOR_SEASONS:
        terms.append(years[:, np.newaxis])
    rest = without(values, np.hstack(terms))
    if is_load:
        rest = without(values, np.hstack([*terms, _holidays(days, rest)]))
    if not rest.std() > 1e-5:
        return None
    variance = rest**2 - without(rest**2, seasons(days, 2))
    return pd.Series(rest / np.sqrt(variance.clip(rest.var() / 4)), days).clip(-_LIMIT, _LIMIT)


def _kinds_of_day(table: pd.DataFrame, season: np.ndarray) -> np.ndarray:
    """The days of the week, and the weekdays whose hours are shaped like a weekend's."""
    weekdays = np.eye(7)[pd.DatetimeIndex(table.index).dayofweek]
    shapes = without(table.div(table.mean(axis=1).clip(lower=1e-9), axis=0).to_numpy(), season)
    usual = np.array([shapes[weekdays[:, day] > 0].mean(axis=0) for day in range(7)])
    means = [table.mean(axis=1)[weekdays[:, day] > 0].mean() for day in range(7)]
    rest_day, work_day = np.argsort(means)[[0, 4]]  # the day of rest differs between countries
    contrast = usual[rest_day] - usual[work_day]
    # Weather changes the shape too, so go by the part of the contrast that it leaves alone.
    noise = np.cov(shapes - weekdays @ usual, rowvar=False)
    ridge = (np.trace(noise) / 2400 + 1e-12) * np.eye(len(noise))
    weights = np.linalg.solve(noise + ridge, contrast)
    likeness = (shapes - usual[work_day]) @ weights / max(contrast @ weights, 1e-9)
    usual_likeness = weekdays @ ((usual - usual[work_day]) @ weights)
    is_holiday = (likeness > 0.5) & (usual_likeness < 0.25 * contrast @ weights)
    return np.column_stack([weekdays, is_holiday * (contrast @ weights > 9)])


def _holidays(days: pd.DatetimeIndex, rest: np.ndarray) -> np.ndarray:
    """Christmas to the new year, and any date on which the load is low in every year."""
    date = (days.month * 100 + days.day).to_numpy()
    by_date = pd.Series(rest).groupby(date).agg(["median", "count"])
    limit = -4.5 * rest.std() / np.sqrt(by_date["count"])
    low = by_date.index[(by_date["count"] >= 3) & (by_date["median"] < limit)]
    return np.column_stack([np.isin(date, group) for group in (*_CHRISTMAS, *low)])

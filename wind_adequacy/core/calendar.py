"""Calendars: local standard time, regular steps, and positions in a year of 8760 hours."""

from __future__ import annotations

import datetime as dt
import itertools
import math

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError

HOURS_PER_YEAR = 8760
LONGEST_WIND_STEP_H = 6
MAX_SPAN_YEARS = 200
MAX_STEPS = 20_000_000
DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_HOUR = np.repeat(np.arange(12), DAYS_IN_MONTH * 24)
HOUR = pd.Timedelta(hours=1)
_MEAN_YEAR_H = 8766
_SHORTEST_OFF_SEASON_H = 60 * 24
_SEASON_DRIFT_H = 8 * 24  # a season of whole weeks starts on another date each year


def standard_time(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The same instants on the zone's winter clock all year. Stamps without a zone are kept."""
    if index.tz is None or len(index) == 0:
        return index
    # The lesser offset, because the zone database calls Ireland's summer time its standard.
    year = index.max().year
    offset = min(pd.Timestamp(year, month, 15, 12, tz=index.tz).utcoffset() for month in (1, 7))
    return index.tz_convert(dt.timezone(offset))


def calendar_hour(index: pd.DatetimeIndex) -> np.ndarray:
    """Each stamp's hour of a 365-day year, 0 to 8759. 29 February counts as the 28th."""
    day = index.dayofyear.to_numpy() - 1
    day = day - (index.is_leap_year & (day >= 59))
    return (day * 24 + index.hour.to_numpy()).astype(np.int64)


def are_plain_hours(index: pd.DatetimeIndex) -> bool:
    """Whether the stamps are consecutive clock hours, which need no resampling."""
    if len(index) < 2 or index.hasnans or index[0].time() != dt.time(index[0].hour):
        return False
    return index.freq == "h" or bool((np.diff(index.values) == HOUR.to_timedelta64()).all())


def seasons_of(index: pd.DatetimeIndex, values: np.ndarray) -> list[tuple[int, int, bool]]:
    """The start and stop of each season of an hourly record, and whether the season is whole.

    A record has seasons if it leaves out the same months of every year, or whole years. Only its
    first and last season may be cut short. The list is empty for any other record.
    """
    known = np.flatnonzero(~np.isnan(values)) if np.isnan(values).any() else np.zeros(0, int)
    breaks = np.flatnonzero(np.diff(known) > _SHORTEST_OFF_SEASON_H)
    if not breaks.size:
        return []
    spans: list[tuple[int, int]] = []
    # Hours that a season lacks of its first or last day are a gap in it.
    starts, stops = known[np.r_[0, breaks + 1]], known[np.r_[breaks, -1]] + 1
    starts = (starts - (starts - np.bincount(starts % 24).argmax()) % 24).clip(0)
    stops = (stops + (np.bincount(stops % 24).argmax() - stops) % 24).clip(max=len(values))
    for start, stop in zip(starts, stops, strict=True):
        years = range(max(1, round((stop - start) / _MEAN_YEAR_H)))
        cuts = [(index[start] + pd.DateOffset(years=n) - index[0]) // HOUR for n in years]
        spans += itertools.pairwise([*cuts, int(stop)])
    edges, half = np.array(spans), _MEAN_YEAR_H / 2
    longest = edges[np.diff(edges).argmax()]
    alike = np.abs((edges - longest + half) % _MEAN_YEAR_H - half) <= _SEASON_DRIFT_H
    is_whole = alike.all(axis=1)
    alike[0, 0] = alike[-1, 1] = True
    if not alike.all() or np.ptp(longest) > 8784 or max(is_whole.sum(), breaks.size) < 2:
        return []
    return [(a, b, bool(whole)) for (a, b), whole in zip(spans, is_whole, strict=True)]


def on_regular_steps(
    series: pd.Series | pd.DataFrame, what: str, longest_h: int = 1
) -> pd.DataFrame:
    """Floats in local standard time, at one step that divides an hour, with NaN for gaps.

    A value whose step is over an hour, and at most `longest_h`, holds for that step. The step is
    then in `attrs["held_h"]`.
    """
    if not isinstance(series, pd.Series | pd.DataFrame) or not isinstance(
        series.index, pd.DatetimeIndex
    ):
        raise InputError(
            f"{what} must be a pandas Series or DataFrame on a DatetimeIndex, as read_series "
            "returns. For bare values: pd.Series(values, pd.date_range('2023', periods=n, "
            "freq='h'))."
        )
    try:
        frame = pd.DataFrame(series).astype(float).sort_index()
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} holds something other than numbers: {error}.") from error
    index = standard_time(frame.index)
    if len(index) < 2 or frame.shape[1] == 0 or frame.isna().all(axis=None):
        raise InputError(f"{what} is empty. It needs values at two times at the least.")
    if index.hasnans:
        raise InputError(f"{what} has rows without a time (NaT). Drop them.")
    if index.has_duplicates:
        raise InputError(
            f"{what} has the stamp {index[index.duplicated()][0]} twice. If the clock changed "
            "then, give the index its time zone; otherwise keep one of the rows."
        )
    if np.isinf(frame.to_numpy()).any():
        raise InputError(f"{what} holds an infinite value. Set it to NaN, which marks a gap.")
    too_long = f"{what} runs from {index[0]} to {index[-1]}, past the limit of"
    if index[-1].year - index[0].year > MAX_SPAN_YEARS:
        raise InputError(f"{too_long} {MAX_SPAN_YEARS} years. Look for a mistyped stamp.")
    gaps = pd.Series(index[1:] - index[:-1])
    step = gaps.mode().iloc[0]
    is_held = HOUR < step <= longest_h * HOUR and not step % (HOUR / 4)
    if HOUR % step and not is_held:
        longer = f", or be up to {longest_h} hours" * (longest_h > 1)
        raise InputError(
            f"{what} has a step of {step / pd.Timedelta(minutes=1):g} minutes. The step must be "
            f"an hour or divide one{longer}: resample the series."
            + (" Daily peaks go to copt, as daily_peaks_mw or --daily-peaks." * (step == 24 * HOUR))
        )
    off_step = (gaps % step).to_numpy().nonzero()[0]
    if off_step.size:
        raise InputError(
            f"{what} has the stamp {index[off_step[0] + 1]}, which is off its "
            f"{step / pd.Timedelta(minutes=1):g}-minute step. Resample it to one step."
        )
    if (index[-1] - index[0]) // step > MAX_STEPS:
        raise InputError(f"{too_long} {MAX_STEPS:,} steps. Average it to a longer step.")
    frame = frame.set_axis(index).reindex(pd.date_range(index[0], index[-1], freq=step))
    if is_held:
        fine = pd.Timedelta(math.gcd(step.value, HOUR.value))
        times = pd.date_range(index[0], index[-1] + step - fine, freq=fine)
        frame = frame.reindex(times, method="ffill")
        frame.attrs["held_h"] = step / HOUR
    return frame


def hourly_means(frame: pd.DataFrame) -> pd.DataFrame:
    """The mean of what is known of each clock hour."""
    return frame.resample("h").mean()


def utc_offset_h(stamp: pd.Timestamp) -> float | None:
    return None if stamp.tz is None else stamp.utcoffset() / HOUR

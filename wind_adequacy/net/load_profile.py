"""Giving a net's loads their profile."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import (
    HOURS_PER_YEAR,
    are_plain_hours,
    hourly_means,
    on_regular_steps,
    seasons_of,
    standard_time,
)
from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.core.notes import warn
from wind_adequacy.net.loads import forecast_loads
from wind_adequacy.net.profiles import (
    MAX_LOAD_PU,
    UNDATED_START,
    YEAR_HOURS,
    check_length,
    content_name,
    profile_tables,
    read_time,
    with_columns,
)
from wind_adequacy.net.schema import as_text, check_net, mark
from wind_adequacy.wind.gaps import bridge_short_gaps
from wind_adequacy.wind.record import POWER_LIMITS_PU

_OURS = re.compile(r"load [0-9a-f]{8}")
_WEEK_H = 168
_FURTHEST_WEEKS = 4


def set_load_profile(net: Any, profile: Any, *, loads: Any = None, fill_gaps: bool = False) -> None:
    """Give a net's loads an hourly profile.

    A load's demand in each hour is its ``p_mw`` times its ``scaling`` times the profile. The
    profile is stored as a new column of ``net.profiles["load"]``, and each load names that column
    in ``net.load.profile``. Its length sets the period of every study of the net.

    Parameters
    ----------
    net : pandapowerNet
        The net, which must already have its loads.
    profile : array_like or pandas.Series
        The load per unit of ``p_mw``. An array has one value an hour from 1 January. A Series on a
        DatetimeIndex keeps its dates in local standard time, and is averaged to hours.
    loads : int, str or list, optional
        Indices or names in ``net.load``. The default is all the loads.
    fill_gaps : bool, default False
        Whether to fill gaps (NaN), which are otherwise an error. A gap of up to 6 hours is
        interpolated. A longer one takes the same hours of the nearest week that has them.

    Raises
    ------
    InputError
        If the profile has gaps, is not per unit (0 to 10), or covers other hours than the profiles
        that the remaining loads keep. The net is then unchanged.

    Examples
    --------
    One day, with an evening peak at each load's ``p_mw``:

    >>> net = rbts()
    >>> wa.set_load_profile(net, [0.6] * 17 + [1.0] * 3 + [0.7] * 4)
    >>> wa.run_adequacy(net).per
    'period'
    """
    check_net(net)
    chosen = _chosen(net, loads)
    index, values = hourly_profile(profile, "The load profile", fill_gaps)
    if values.min() < (0 if loads is None else -MAX_LOAD_PU) or values.max() > MAX_LOAD_PU:
        raise InputError(
            f"The load profile runs from {values.min():g} to {values.max():g}, which is not per "
            "unit of p_mw. Divide it by its peak, and put the peak in net.load.p_mw. Only the "
            "net load of a part of the system, which is named with loads=, may be negative."
        )
    names = pd.Series(net.load.get("profile"), net.load.index, dtype=object)
    kept = {as_text(name) for name in names.drop(chosen)} - {None}
    same_span = names[forecast_loads(net).difference(chosen)].map(as_text).notna().any()
    tables = dict(profile_tables(net))
    if (old := tables.pop("load", None)) is not None and len(old):
        same_hours = read_time(old, "load")[0].equals(index)
        if same_span and not same_hours:
            raise InputError(
                "The other loads' profiles cover other hours than this one. Give all loads a "
                "profile of the new hours first, with loads=None."
            )
        # Only the columns that earlier calls wrote, and that no load names any more, are dropped.
        old = old.drop(columns=[k for k in old if _OURS.fullmatch(str(k)) and k not in kept])
        if same_hours or old.columns.difference(["time"]).size:
            aside = next(k for n in itertools.count(2) if (k := f"load {n}") not in tables)
            tables["load" if same_hours else aside] = old
    net["profiles"] = tables
    name = content_name("load", index, values)
    with_columns(net, "load", index, {name: values})
    names[chosen] = name
    net.load["profile"] = names
    mark(net)


def _chosen(net: Any, loads: Any) -> list[int]:
    if net.load.empty:
        raise InputError("The net has no loads. Add them with pandapower.create_load first.")
    if loads is None:
        return forecast_loads(net).tolist()
    chosen = []
    for load in [loads] if np.isscalar(loads) else loads:
        if isinstance(load, bool | np.bool_):
            raise InputError("loads takes indices or names. For a mask, use net.load.index[mask].")
        known = net.load["name"] if isinstance(load, str) else net.load.index
        rows = net.load.index[known == load].tolist()
        if not rows:
            raise InputError(f"net.load has no {load!r}. {suggestion(load, known)}")
        chosen += rows
    return chosen


def hourly_profile(
    profile: Any, what: str, fill_gaps: bool | None = None
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """`on_hours`, without gaps, and without the months between its seasons if it has any.

    `fill_gaps` is None where the user has no such option.
    """
    index, values = on_hours(profile, what)
    seasons = [np.arange(start, stop) for start, stop, _ in seasons_of(index, values)]
    if fill_gaps and np.isnan(values).any() and np.isfinite(values).any():
        values = _filled(values)
    if seasons:
        index, values = index[np.concatenate(seasons)], values[np.concatenate(seasons)]
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        other = f"set {spelt('fill_gaps', True)}" if fill_gaps is False else "cut the profile"
        seasonal = " Months may be left out only if they are the same in every year."
        is_long = bad.size > 2 * _FURTHEST_WEEKS * _WEEK_H
        raise InputError(
            f"{what} is NaN or infinite in {bad.size:,} of its hours, first in "
            f"{place_of(profile, index, bad[0])}. Fill them, or {other}.{seasonal * is_long}",
            option="fill_gaps",
        )
    return index, values


def join_weather_years(columns: Mapping[int, Any], what: str) -> pd.Series:
    """One record of a column for each weather year, in which each value keeps its month and day."""
    parts, sources, added = [], {}, []
    for year, column in sorted(columns.items()):
        stamps, values = on_hours(column, f"The year {year} of {what}")
        index = stamps
        if len(index) > YEAR_HOURS[1]:
            raise InputError(f"{what} has a column for each weather year, but over a year of rows.")
        if index[0] == UNDATED_START and not np.isnan(values[HOURS_PER_YEAR:]).all():
            index = pd.date_range("1904", periods=len(index), freq="h")  # a leap year
        elif index[0] == UNDATED_START:
            index = index[:HOURS_PER_YEAR]
        shift = pd.DateOffset(years=year - index[0].year)
        hours = pd.date_range(index[0] + shift, index[-1] + shift, freq="h")
        rows = _day_and_hour(index).get_indexer(_day_and_hour(hours))
        if (leap_day := np.flatnonzero((hours.month == 2) & (hours.day == 29))).size and (
            (rows[leap_day] < 0).all() or np.isnan(values[rows[leap_day]]).all()
        ):
            rows[leap_day] = rows[leap_day - 24]
            added.append(year)
        parts.append(pd.Series(values[rows], hours))
        sources[year] = column, pd.Series(stamps[rows], hours)
    warn(
        f"The columns {listing(sources, 4)} of {what} were read as weather years."
        + f" 29 February repeats the 28th in {listing(added, 4)}." * bool(added)
    )

    def cell_at(_: Any, stamp: pd.Timestamp) -> str:
        for column, stamps in sources.values():
            if stamp in stamps.index and (own := getattr(column, "attrs", {}).get("cell_at")):
                return own(column.name, stamps[stamp])
        return "among its weather years"

    record = pd.concat(parts)
    record.attrs = {"cell_at": cell_at, "unit": getattr(column, "attrs", {}).get("unit")}
    return record


def _day_and_hour(index: pd.DatetimeIndex) -> pd.Index:
    return index.month * 10_000 + index.day * 100 + index.hour


def per_unit(
    profile: Any, what: str, fill_gaps: bool | None = None, high: float = POWER_LIMITS_PU[1]
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """`hourly_profile`, checked to be per unit of a capacity."""
    hours, values = hourly_profile(profile, what, fill_gaps)
    if (wrong := (values < POWER_LIMITS_PU[0]) | (values > high)).any():
        raise InputError(
            f"{what} is {values[wrong][0]:g} in {place_of(profile, hours, int(wrong.argmax()))}, "
            "which is not per unit (0 to 1). If it is in MW, divide it by the capacity."
        )
    return hours, values


def store_profiles(
    net: Any, profiles: Mapping[str, Any], inflows: set[str], fill_gaps: bool
) -> None:
    """Check availability per unit, or `inflows` of any size, and put it into `net.profiles`."""
    by_hours = dict[tuple[str, int], tuple[pd.DatetimeIndex, dict[str, np.ndarray]]]()
    for name, profile in profiles.items():
        what, high = f"The profile {name!r}", np.inf if name in inflows else POWER_LIMITS_PU[1]
        hours, values = per_unit(profile, what, fill_gaps, high)
        if fill_gaps and (gaps := int(gaps_in(profile, hours).sum())):
            warn(f"{what} had {gaps:,} gaps, which were filled.")
        own = by_hours.setdefault((hours[0].isoformat(), len(hours)), (hours, {}))[1]
        own[name] = values.clip(0) if values.min() < 0 else values
    for hours, own in by_hours.values():
        with_columns(net, "renewables", hours, own)


def gaps_in(profile: Any, hours: pd.DatetimeIndex) -> np.ndarray:
    """Which of the hours that `hourly_profile` returned it had to fill."""
    index, values = on_hours(profile, "")
    return np.isnan(values if len(index) == len(hours) else values[index.isin(hours)])


def place_of(profile: Any, index: pd.DatetimeIndex, hour: int) -> str:
    """One of a profile's hours for a message, with its cell if it was read from a file."""
    place = f"hour {hour}" + ("" if index[0] == UNDATED_START else f" ({index[hour]})")
    if isinstance(profile, pd.DataFrame):
        profile = profile.iloc[:, 0]
    if isinstance(profile, pd.Series) and (cell_at := profile.attrs.get("cell_at")):
        return f"{place}, {cell_at(profile.name, index[hour])}"
    return place


def on_hours(profile: Any, what: str) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """An array or a Series as hours in standard time, and a value for each."""
    if isinstance(profile, pd.DataFrame):
        if profile.shape[1] != 1:
            raise InputError(f"{what} has several columns. Give one at a time.")
        profile = profile.iloc[:, 0]
    if isinstance(profile, pd.Series) and isinstance(profile.index, pd.DatetimeIndex):
        if profile.dtype == float and are_plain_hours(profile.index):
            check_length(len(profile))
            return standard_time(profile.index), profile.to_numpy()
        hourly = hourly_means(on_regular_steps(profile, what))
        return hourly.index, hourly.to_numpy()[:, 0]
    if isinstance(profile, pd.Series) and not pd.api.types.is_numeric_dtype(profile.index):
        raise InputError(f"{what}'s index is not timestamps. Apply pd.to_datetime to it.")
    try:
        values = np.array(profile, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} holds something other than numbers: {error}.") from error
    if values.ndim != 1 or not values.size:
        raise InputError(f"{what} must be one value an hour, not of shape {values.shape}.")
    check_length(values.size)
    return pd.date_range(UNDATED_START, periods=values.size, freq="h"), values


def _filled(values: np.ndarray) -> np.ndarray:
    filled = series = pd.Series(bridge_short_gaps(values))
    for weeks in sorted(range(-_FURTHEST_WEEKS, _FURTHEST_WEEKS + 1), key=abs):
        filled = filled.fillna(series.shift(weeks * _WEEK_H))
    return filled.to_numpy()

"""Giving a net's loads their profile."""

from __future__ import annotations

import itertools
import re
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import (
    are_plain_hours,
    hourly_means,
    on_regular_steps,
    standard_time,
)
from wind_adequacy.core.errors import InputError, spelt, suggestion
from wind_adequacy.net.profiles import (
    MAX_LOAD_PU,
    UNDATED_START,
    check_length,
    content_name,
    profile_tables,
    read_time,
    with_columns,
)
from wind_adequacy.net.schema import as_text, check_net, mark
from wind_adequacy.wind.gaps import bridge_short_gaps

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
    if values.min() < 0 or values.max() > MAX_LOAD_PU:
        raise InputError(
            f"The load profile runs from {values.min():g} to {values.max():g}, which is not per "
            "unit of p_mw. Divide it by its peak, and put the peak in net.load.p_mw. Negative "
            "load belongs in a unit with a profile."
        )
    names = pd.Series(net.load.get("profile"), net.load.index, dtype=object)
    kept = {as_text(name) for name in names.drop(chosen)} - {None}
    tables = dict(profile_tables(net))
    if (old := tables.pop("load", None)) is not None and len(old):
        same_hours = read_time(old, "load")[0].equals(index)
        if kept and not same_hours:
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
        return net.load.index.tolist()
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
    """`on_hours`, without gaps. `fill_gaps` is None where the user has no such option."""
    index, values = on_hours(profile, what)
    if fill_gaps and np.isfinite(values).any():
        values = _filled(values)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        when = "" if index[0] == UNDATED_START else f" ({index[bad[0]]})"
        other = f"set {spelt('fill_gaps', True)}" if fill_gaps is False else "cut the profile"
        raise InputError(
            f"{what} is NaN or infinite in {bad.size:,} of its hours, first in hour "
            f"{bad[0]}{when}. Fill them, or {other}.",
            option="fill_gaps",
        )
    return index, values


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

"""Outage rates that follow the temperature."""

import functools
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, number, one_of
from wind_adequacy.core.notes import warn
from wind_adequacy.net.load_profile import hourly_profile
from wind_adequacy.net.loads import read_loads
from wind_adequacy.net.outage_data import two_state
from wind_adequacy.net.profiles import (
    Profiles,
    content_name,
    profile_tables,
    time_text,
    with_columns,
)
from wind_adequacy.net.schema import (
    FAILING_TABLES,
    OUTAGE_COLUMNS,
    check_net,
    mark,
    name_of,
    set_cells,
)
from wind_adequacy.net.select import select
from wind_adequacy.net.wind.weather import TEMPERATURE, as_series

# Forced outage rates in per cent from -15 to 35 °C, in steps of 5. They are from Murphy, Sowell and
# Apt, Applied Energy 253 (2019), as NREL's ReEDS 2.0 has them.
_DEGREES_C = range(-15, 40, 5)
CURVES = {
    "combined_cycle": (14.9, 8.1, 4.8, 3.3, 2.7, 2.5, 2.8, 3.5, 3.5, 4.1, 7.2),
    "combustion_turbine": (19.9, 9.9, 5.1, 3.1, 2.4, 2.1, 2.4, 2.7, 3.1, 3.9, 6.6),
    "diesel": (21.2, 17.0, 13.7, 11.6, 10.6, 10.2, 10.4, 13.6, 13.5, 14.3, 17.5),
    "hydro": (7.0, 4.3, 3.1, 2.7, 2.6, 2.6, 2.7, 2.7, 2.4, 2.9, 8.2),
    "nuclear": (1.9, 1.8, 1.7, 1.8, 1.8, 1.9, 2.1, 2.7, 3.7, 6.6, 12.4),
    "steam": (13.3, 11.2, 9.9, 9.1, 8.6, 8.3, 8.4, 8.6, 9.4, 11.4, 14.0),
}
_LIMITS_C = (-90.0, 60.0)
_LEAST_RATE, _MOST_RATE = 1e-6, 0.95


def set_temperature(net: Any, series: Any, *, fill_gaps: bool = False) -> None:
    """Give a net its hourly temperature, for outage curves and for wind that is coupled to it.

    Parameters
    ----------
    net : pandapowerNet
        The net. Outage curves that it already has are worked out again.
    series : pandas.Series or array_like
        The temperature in °C, as `read_series` returns it. It must cover the load's hours.
    fill_gaps : bool, default False
        Whether to fill gaps as `set_load_profile` does. Otherwise they are an error.

    Examples
    --------
    >>> net = rbts()
    >>> wa.set_temperature(net, 10 - 20 * np.cos(np.arange(8736) * 2 * np.pi / 8736))
    >>> float(net.profiles["temperature"]["temperature"].min())
    -10.0
    """
    check_net(net)
    hours, values = hourly_profile(series, "The temperature", fill_gaps)
    if values.min() < _LIMITS_C[0] or values.max() > _LIMITS_C[1]:
        raise InputError(
            f"The temperature runs from {values.min():g} to {values.max():g}, which is not in °C. "
            "read_series converts °F and K."
        )
    table = pd.DataFrame({"time": time_text(hours), TEMPERATURE: values})
    before, net["profiles"] = profile_tables(net), profile_tables(net) | {TEMPERATURE: table}
    curves = {
        (name, index): json.loads(text)
        for name in FAILING_TABLES
        for index, text in net[name].get("outage_curve", pd.Series()).dropna().items()
    }
    try:
        _apply(net, curves)
    except InputError:
        net["profiles"] = before
        raise


def set_outage_curve(
    net: Any,
    names: str | Iterable[str],
    curve: str | Mapping[float, float],
    *,
    keep_rate: bool = True,
) -> None:
    """Make the forced outages of some units follow the net's temperature.

    This writes each unit's ``failure_profile`` and ``repair_profile``. The rates are chosen so that
    the share of time on outage is the curve's in every hour, and does not lag behind a cold snap.
    Set the load and the temperature first.

    Parameters
    ----------
    net : pandapowerNet
        The net.
    names : str or list of str
        Names or types of units, stores or branches. Each needs a time to repair.
    curve : str or dict
        The outage rate as a fraction at each temperature in °C, with the end values holding beyond
        its range. Or a class: "combined_cycle", "combustion_turbine", "diesel", "hydro", "nuclear"
        or "steam".
    keep_rate : bool, default True
        Scale the curve so that each unit keeps its own long-run outage rate, and only the timing
        moves. With False the curve's own values count.

    References
    ----------
    S. Murphy, F. Sowell and J. Apt, "A time-dependent model of generator failures and recoveries
    captures correlated events and quantifies temperature dependence", *Applied Energy* 253, 2019.

    Examples
    --------
    Cold weeks at the winter peak raise the RBTS's risk from 1.09 hours a year:

    >>> net = rbts()
    >>> wa.set_temperature(net, 10 - 20 * np.cos(np.arange(8736) * 2 * np.pi / 8736))
    >>> wa.set_outage_curve(net, list(net.gen["name"]), "combined_cycle")
    >>> round(wa.run_adequacy(net).lole_h, 1)
    2.7
    """
    check_net(net)
    if isinstance(curve, str):
        percent = CURVES[one_of("curve", curve, CURVES)]
        curve = {degrees: each / 100 for degrees, each in zip(_DEGREES_C, percent, strict=True)}
    if not (hasattr(curve, "items") and len(curve)):
        raise InputError(
            "curve must be a class such as 'steam', or a dict such as {-10: 0.1, 10: 0.03}."
        )
    degrees_c = [number("A temperature of curve", each, *_LIMITS_C) for each, _ in curve.items()]
    rates = [number("curve (a fraction)", rate, 0, 1) for _, rate in curve.items()]
    points = sorted(zip(degrees_c, rates, strict=True))
    if TEMPERATURE not in profile_tables(net):
        raise InputError("The net has no temperature. Call set_temperature first.")
    rows = select(net, [names] if isinstance(names, str) else list(names), FAILING_TABLES)
    _apply(net, {row: {"points": points, "keep_rate": bool(keep_rate)} for row in rows})


def _apply(net: Any, curves: dict[tuple[str, int], dict[str, Any]]) -> None:
    if not curves:
        return
    profiles = Profiles(net)
    read_loads(net, profiles, [])
    key = profiles.use(TEMPERATURE, TEMPERATURE, "An outage curve")
    timeline, values = profiles.finish()
    degrees = as_series(timeline, values[str(key)])
    starts = np.append(0, (timeline.stop - timeline.first).cumsum()[:-1])
    stored: dict[str, np.ndarray] = {}

    @functools.cache
    def cells_of(outages: Any, curve: str) -> dict[str, str]:
        """Units with the same outage model and curve share their profiles."""
        cells = {"outage_curve": curve}
        if outages.lost.size > 1:
            factors = _factors(degrees.to_numpy(), starts, outages, json.loads(curve))
            for stem, hourly in zip(("failure", "repair"), factors, strict=True):
                cells[f"{stem}_profile"] = name = content_name(stem, degrees.index, hourly)
                stored[name] = hourly
        return cells

    found = {row: cells_of(_outages(net, *row, c), json.dumps(c)) for row, c in curves.items()}
    if stored:
        with_columns(net, "factors", degrees.index, stored)
    for row, cells in found.items():
        set_cells(net, *row, cells)
    mark(net)
    ends = [(curve["points"][0][0], curve["points"][-1][0]) for curve in curves.values()]
    if beyond := max(int((~degrees.between(low - 5, high + 5)).sum()) for low, high in set(ends)):
        warn(
            f"In {beyond:,} hours the temperature is over 5 °C beyond the outage curve, whose end "
            "value is used."
        )


def _outages(net: Any, table: str, index: int, curve: dict[str, Any]) -> Any:
    row = net[table].loc[index]
    label = repr(name_of(table, index, row["name"]))
    mttf_h, mttr_h, rate = pd.to_numeric(row.reindex(list(OUTAGE_COLUMNS))).astype(float)
    outages = two_state(mttf_h, mttr_h, rate, label)
    if outages and outages.rates_per_h is not None and (outages.can_fail or curve["keep_rate"]):
        return outages
    raise InputError(
        f"{label} needs mttf_h and mttr_h, and no derated states, to follow an outage curve."
    )


def _factors(
    degrees: np.ndarray, starts: np.ndarray, outages: Any, curve: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Factors on the rates of failure and repair, which lead from each hour's share to the next."""
    points = np.array(curve["points"])
    share = np.interp(degrees, points[:, 0], points[:, 1]).clip(_LEAST_RATE)
    rate = outages.probability[1]
    for _ in range(20 * curve["keep_rate"]):  # more than once only if the cap bites
        share = (share * rate / share.mean()).clip(max=max(_MOST_RATE, rate))
    share = share.clip(max=1 - _LEAST_RATE)
    # A year starts in the steady state of its first hour's rates.
    share[np.minimum(starts + 1, share.size - 1)] = share[starts]
    then, usual = np.append(share[1:], share[-1]), outages.rates_per_h
    # Repairs keep their pace, unless the share must fall faster than they let it.
    repair = np.maximum(usual[1, 0], np.log(share / then))
    low = np.zeros(share.size)
    high = 2 * (repair * then / (1 - then) + np.log((1 - share) / (1 - then)).clip(0))
    for _ in range(40):
        failure = (low + high) / 2
        steady = failure / (failure + repair)
        too_many = steady + (share - steady) * np.exp(-failure - repair) > then
        low, high = np.where(too_many, low, failure), np.where(too_many, failure, high)
    return (low / usual[0, 1]).round(6), (repair / usual[1, 0]).round(6)

"""Tying a fitted wind model to the weather that a load or a temperature shows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import (
    calendar_hour,
    utc_offset_h,
)
from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.notes import warn
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.model import WindModel
from wind_adequacy.wind.record import check_record, regular_frame
from wind_adequacy.wind.weather.anomaly import LEAST_DAYS, daily_anomaly, hourly_driver
from wind_adequacy.wind.weather.coupling import Coupling


def couple(
    model: Any,
    series: pd.Series | pd.DataFrame,
    *,
    curve: Curves | None = None,
    load: pd.Series | pd.DataFrame | None = None,
    temperature: pd.Series | pd.DataFrame | None = None,
) -> Any:
    """Tie a fitted wind model to the load's weather, or to the temperature.

    A plain model knows only the month and the hour. The coupled one also knows whether days of
    unusually high load are calm or windy. It keeps the wind's distribution, seasons, persistence
    and correlation between sites. In a study it follows the net's own load or temperature, in
    whichever years those cover. With an undated load, and in `sample`, it is the plain model.

    Parameters
    ----------
    model : Resampled, Arma, Var, MarkovChain, SemiMarkov or Ismc
        The fitted model.
    series : pandas.Series or pandas.DataFrame
        The wind's record, usually the one that the model was fitted on.
    curve : PowerCurve or dict, optional
        Turns the record's speeds into power. By default it is the model's own curve, if the record
        holds speeds.
    load : pandas.Series or pandas.DataFrame, optional
        The load in the years of the record, in any unit. Several columns are added up. Its growth,
        weekends and holidays are taken out, since they are not weather.
    temperature : pandas.Series, optional
        In place of `load`: the temperature in °C. The net then needs `set_temperature`.

    Returns
    -------
    object
        A new model of the same class. The less evidence the record holds of a dependence, the
        nearer it is to the plain model, and a warning says if there is none.

    Examples
    --------
    A load that is high when the wind is low:

    >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
    >>> farm = power.mean(axis=1).resample("h").mean().interpolate()
    >>> load_mw = 160 - 30 * farm.rolling(24, center=True, min_periods=1).mean()
    >>> plain = wa.wind.Arma.fit(farm)
    >>> net = rbts()
    >>> wa.set_load_profile(net, load_mw / 160)
    >>> row = wa.create_wind_farm(net, 1, 40, plain, model_name="wind")
    >>> coupled = {"wind": wa.wind.couple(plain, farm, load=load_mw)}
    >>> wa.run_adequacy(net, models=coupled).lole_h > wa.run_adequacy(net).lole_h
    True
    """
    if not isinstance(model, WindModel) or not model._is_random:
        raise InputError(
            "couple takes a fitted model, such as Arma.fit gives, and not "
            f"{type(model).__name__}. A Measured record is paired with the load of its own hours "
            "without this."
        )
    if (load is None) == (temperature is None):
        raise InputError("Give either load or temperature, for the years of the wind's record.")
    driver, given = ("load", load) if temperature is None else ("temperature", temperature)
    if curve is None and regular_frame(series).max(axis=None) > 2:
        curve = getattr(model, "curve", None)
    power = _at_sites(check_record(series, curve).hourly_power(), model.sites)
    hourly = hourly_driver(given, driver, power.index.tz is not None)
    own_h, record_h = model._source.utc_offset_h, utc_offset_h(power.index[0])
    lead_h = 0 if own_h is None or record_h is None else own_h - record_h
    hours = calendar_hour(power.index + pd.Timedelta(hours=lead_h))
    scores = pd.DataFrame(model._reshaper.scores(power.to_numpy(), hours), power.index)
    if hourly.index.tz is not None:
        scores = scores.tz_convert(hourly.index.tz).tz_localize(None)
    by_day = scores.resample("D")
    anomaly = daily_anomaly(hourly, driver == "load")
    daily = (
        by_day.mean().where(by_day.count() >= 18).reindex([] if anomaly is None else anomaly.index)
    )
    if anomaly is None or daily.count().min() < LEAST_DAYS:
        raise InputError(
            f"Coupling needs at least {LEAST_DAYS} days that the wind's record and a {driver} that "
            f"varies with the weather share. The record runs from {power.index[0]:%Y-%m-%d} to "
            f"{power.index[-1]:%Y-%m-%d}, and the {driver} from {hourly.index[0]:%Y-%m-%d} to "
            f"{hourly.index[-1]:%Y-%m-%d}."
        )
    coupling = Coupling.fit(daily, anomaly, driver)
    if not coupling.is_clear:
        warn(
            f"In their {coupling.days:,} shared days the wind does not clearly depend on the "
            f"{driver}, so the coupled model stays close to the plain one."
        )
    return model._with(_adjustment=replace(model._own_adjustment, coupling=coupling))


def _at_sites(power: pd.DataFrame, sites: tuple[str, ...]) -> pd.DataFrame:
    if set(sites) <= set(power):
        return power[list(sites)]
    if power.shape[1] == len(sites):
        return power
    if 1 in (len(sites), power.shape[1]):  # one stands for all
        return pd.DataFrame(
            np.repeat(power.mean(axis=1).to_numpy()[:, None], len(sites), 1), power.index
        )
    raise InputError(
        f"The model has the sites {listing(sites)}, and the record has {listing(power)}. Give the "
        "record's columns the names of the model's sites."
    )

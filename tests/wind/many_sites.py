"""A made-up record of several sites, and its fleet's figures, counted apart from the package."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr


def speeds(sites=4, years=2, seed=0):
    """Fronts reach the sites some hours apart, and each site has gusts of its own."""
    rng, hours = np.random.default_rng(seed), years * 8760
    front = lfilter([1], np.convolve([1, -0.96], [1, -0.8]), rng.standard_normal(hours + 12))
    delayed = [front[lag : lag + hours] for lag in rng.integers(0, 12, sites)]
    gusts = lfilter([0.6], [1, -0.8], rng.standard_normal((hours, sites)), axis=0)
    scores = 0.9 * np.column_stack(delayed) / front.std() + 0.43 * gusts
    index = pd.date_range("2001", periods=hours, freq="h")
    return pd.DataFrame(8.5 * np.sqrt(-np.log(ndtr(-scores))), index).add_prefix("site ")


def by_day(fleet, load):
    """Hours short, a day-long lull, unserved energy with an 8-hour store, and the mean ramp."""
    unserved, charge = [], 8 * load
    for power in fleet.tolist():
        charge = min(charge + power - load, 8 * load)
        unserved.append(max(-charge, 0))
        charge = max(charge, 0)
    hourly = [fleet < load, fleet, unserved, np.abs(np.diff(fleet, prepend=fleet[0]))]
    daily = np.reshape(hourly, (4, -1, 24)).mean(axis=2)
    daily[1] = daily[1] < load
    return daily


def fleet_errors(model, power, years=40):
    """The model's relative errors in the four figures, and the record's standard errors."""
    fleet = power.mean(axis=1).to_numpy()
    load = np.quantile(fleet, 0.15)
    parts = np.array_split(by_day(fleet, load), len(fleet) // 730, axis=1)
    months = pd.DataFrame([part.mean(axis=1) for part in parts])
    drawn = by_day(model.sample(years).mean(axis=2).ravel(), load).mean(axis=1)
    return (drawn / months.mean() - 1).to_numpy(), (months.sem() / months.mean()).to_numpy()

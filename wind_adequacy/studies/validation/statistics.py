"""The statistics by which a wind model is compared with a record.

Each is a function of sums over stretches of hours. So years can be added one at a time, gaps
simply add nothing, and leaving a stretch out for the jackknife is a subtraction.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.studies.validation import lulls
from wind_adequacy.studies.validation.record_years import RecordYears

CALM_PU = 0.01
_Z_95 = 1.959964
_LAGS_H = (1, 6, 24, 72)
_SPELLS_H = (6, 24, 72)
# D'Amico et al. 2020 ask 2,500 to 10,000 kW of a 12,000 kW farm. The step of 500 is ours.
PAPER_DEMANDS_PU = np.arange(2500, 10_001, 500) / 12_000
# Above these the farm so seldom serves the demand that a relative error says little.
_SERVED_DEMANDS = 10
_MOST_A_YEAR = {"lolh_h": 8760, "lole_d": 365}
_YEARLY = "yearly_mean_std_pu"

Sums = dict[str, np.ndarray]


class Statistics:
    """The rows of the table for a farm that is the mean of the sites, from `years` of a model."""

    def __init__(self, record: RecordYears, demands_pu: list[float], years: int, seed: int) -> None:
        self._record, self.demands_pu, self._seed = record, demands_pu, seed
        self._records = math.ceil(years / len(record.power))
        # The flat loads of the fleet and of each site define their lulls. A calm is always short.
        series = _fleet_and_sites(np.concatenate(record.power))
        self.loads_pu = np.nanquantile(series, lulls.SHORT_SHARE, axis=1).clip(CALM_PU)
        self._measured = functools.reduce(_add, map(self.sums, record.power))

    def of_record(self) -> dict[str, tuple[float, float]]:
        """The record's statistics, and their standard errors by the jackknife."""
        record, values = self._record, self.rows(self._measured)
        parts = [self.sums(part) for part in record.stretches()]
        errors = _jackknife(parts, lambda sums: self.rows(sums) | _paper_curves(sums))
        for row, curve in _paper_curves(self._measured).items():
            values[row], errors[row] = _mape(0 * curve, curve), _mape(errors[row], curve)
        means = np.nanmean(record.power[record.gaps.mean(axis=1) <= 0.25], axis=(1, 2))
        values[_YEARLY] = pd.Series(means).std()
        errors[_YEARLY] = values[_YEARLY] / math.sqrt(2 * max(means.size - 1, 1))
        values |= self._intervals(values, errors)
        return {row: (value, errors.get(row, np.nan)) for row, value in values.items()}

    def of_model(self, model: Any, label: str) -> dict[str, float]:
        """A model's statistics by Monte Carlo, on samples that have the record's gaps."""
        total: Sums = {}
        means, by_year = [], []
        for power, mean in self._record.drawn(model, label, self._records, self._seed):
            sums = self.sums(power)
            total = _add(total, sums) if total else sums
            means.append(mean)
            by_year.append({key: sums[key] for key in ("farm", "short_hours", "short_days")})
        values, curves = self.rows(total), _paper_curves(total)
        for row, curve in _paper_curves(self._measured).items():
            values[row] = _mape(curves[row] - curve, curve)
        values[_YEARLY] = pd.Series(means).std()
        return values | self._intervals(values, _jackknife(by_year, self._demand_rows))

    def sums(self, power: np.ndarray) -> Sums:
        """Of whole days of hourly power (hours, sites), with NaN at every site in a gap."""
        farm = power.mean(axis=1)
        known = ~np.isnan(farm)
        values, by_site = farm[known], power[known]
        changes = [farm[lag:] - farm[:-lag] for lag in _LAGS_H]
        edges = np.flatnonzero(np.diff(farm <= CALM_PU, prepend=False, append=False))
        spells_h = edges[1::2] - edges[::2]
        day_lows = np.fmin.reduce(farm.reshape(-1, 24), axis=1)
        day_lows = day_lows[~np.isnan(day_lows)]
        demands = np.r_[PAPER_DEMANDS_PU, self.demands_pu]
        series = _fleet_and_sites(power)
        return {
            "lulls": lulls.lull_sums(series, self.loads_pu[: len(series)]),
            "farm": np.array([values.size, values.sum(), values @ values, day_lows.size]),
            "moments": np.array([(values**3).sum(), (values**4).sum()]),
            "sites": by_site.sum(axis=0),
            "products": by_site.T @ by_site,
            "pairs": np.array([np.count_nonzero(~np.isnan(change)) for change in changes]),
            "changes": np.array([np.nansum(change**2) for change in changes]),
            "calm": np.array([spells_h.sum(), spells_h.size]),
            "long_calms": np.array([np.count_nonzero(spells_h >= h) for h in _SPELLS_H]),
            "short_hours": np.searchsorted(np.sort(values), demands),
            "short_days": np.searchsorted(np.sort(day_lows), demands),
        }

    @np.errstate(divide="ignore", invalid="ignore")
    def rows(self, sums: Sums) -> dict[str, float]:
        """The statistics. One that the hours cannot give, as the length of no calms, is NaN."""
        hours, total, squares, _ = sums["farm"]
        mean = total / hours
        variance = np.maximum(squares / hours - mean**2, 0.0)
        rows = {"mean_pu": mean, "std_pu": np.sqrt(variance), "calm_share": sums["calm"][0] / hours}
        third, fourth = sums["moments"] / hours
        rows["skewness"] = (third - 3 * mean * variance - mean**3) / variance**1.5
        central = fourth - 4 * mean * third + 6 * mean**2 * variance + 3 * mean**4
        rows["kurtosis"] = central / variance**2
        by_lag = 1 - sums["changes"] / sums["pairs"] / (2 * variance)
        rows |= {f"autocorrelation_{h}_h": value for h, value in zip(_LAGS_H, by_lag, strict=True)}
        rows |= self._correlations(sums)
        rows["calm_spell_mean_h"] = sums["calm"][0] / sums["calm"][1]
        for h, count in zip(_SPELLS_H, sums["long_calms"], strict=True):
            rows[f"calm_spells_{h}_h_per_year"] = count / hours * 8760
        rows |= self._demand_rows(sums)
        # A model of the farm as a whole has no rows for the sites.
        suffixes = ["", *(f"_site_{k}" for k in range(len(self.loads_pu) - 1))]
        for suffix, own in zip(suffixes, np.divide(*sums["lulls"]), strict=False):
            rows |= {name + suffix: value for name, value in zip(lulls.ROWS, own, strict=True)}
        return rows

    def _demand_rows(self, sums: Sums) -> dict[str, float]:
        return {
            f"{name}_at_{demand:g}_pu": value
            for name, values in _against_demand(sums).items()
            for demand, value in zip(self.demands_pu, values[PAPER_DEMANDS_PU.size :], strict=True)
        }

    def _intervals(self, values: dict[str, float], errors: dict[str, float]) -> dict[str, float]:
        """The 95% confidence intervals of LOLH and LOLE, from those rows and their errors."""
        found = {}
        for (name, most), demand in itertools.product(_MOST_A_YEAR.items(), self.demands_pu):
            row = f"{name}_at_{demand:g}_pu"
            for end, reach in (("_ci_low_", -_Z_95), ("_ci_high_", _Z_95)):
                found[row.replace("_", end, 1)] = np.clip(
                    values[row] + reach * errors[row], 0, most
                )
        return found

    def _correlations(self, sums: Sums) -> dict[str, float]:
        count = self._record.power.shape[2]
        if count == 1:
            return {}
        matrix = np.full((count, count), np.nan)
        if sums["sites"].size == count:  # not so for a model of the farm as a whole
            covariance = sums["products"] - np.outer(sums["sites"], sums["sites"]) / sums["farm"][0]
            matrix = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
        rows = {"site_correlation": matrix[np.triu_indices(count, 1)].mean()}
        if count > 2:
            for i, j in itertools.combinations(range(count), 2):
                rows[f"site_correlation_{i}_{j}"] = matrix[i, j]
        return rows


def _fleet_and_sites(power: np.ndarray) -> np.ndarray:
    """As (series, hour). A single site is the fleet."""
    return np.array([power.mean(axis=1), *(power.T if power.shape[1] > 1 else ())])


def _against_demand(sums: Sums) -> dict[str, np.ndarray]:
    hours, _, _, days = sums["farm"]
    lolp = sums["short_hours"] / hours
    return {
        "lolh_h": lolp * 8760,
        "served_h": (1 - lolp) * 8760,
        "lole_d": sums["short_days"] / days * 365,
        "lolp": lolp,
    }


@np.errstate(divide="ignore", invalid="ignore")
def _paper_curves(sums: Sums) -> dict[str, np.ndarray]:
    """Each index at the paper's demands, under the name of the row that holds its error."""
    found = {name: row[: PAPER_DEMANDS_PU.size] for name, row in _against_demand(sums).items()}
    return {
        "lolh_mape_percent": found["lolh_h"],
        "served_mape_percent": found["served_h"][:_SERVED_DEMANDS],
        "lole_mape_percent": found["lole_d"],
    }


def _mape(error: np.ndarray, measured: np.ndarray) -> float:
    """The mean absolute percentage error, where something was measured."""
    seen = measured > 0
    return 100 * float(np.mean(np.abs(error[seen]) / measured[seen])) if seen.any() else np.nan


def _add(first: Sums, second: Sums, sign: int = 1) -> Sums:
    """The sums of two stretches together, or of the first without the second."""
    return {name: value + sign * second[name] for name, value in first.items()}


@np.errstate(divide="ignore", invalid="ignore")  # a constant site has no correlation
def _jackknife(parts: list[Sums], figures: Callable[[Sums], dict[str, Any]]) -> dict[str, Any]:
    """The standard error of each figure, from leaving out each independent part in turn."""
    total = functools.reduce(_add, parts)
    without = [figures(_add(total, part, -1)) for part in parts]
    variances = {row: np.var([each[row] for each in without], axis=0) for row in without[0]}
    return {row: np.sqrt((len(parts) - 1) * each) for row, each in variances.items()}

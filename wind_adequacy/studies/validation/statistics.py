"""The statistics by which a wind model is compared with a record.

Each is a function of sums over stretches of hours. So years can be added one at a time, gaps
simply add nothing, and leaving a stretch out for the jackknife is a subtraction.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wind_adequacy.studies.validation import lulls

CALM_PU = 0.01
_Z_95 = 1.959964
_LAGS_H = (1, 6, 24, 72)
_SPELLS_H = (6, 24, 72)
# D'Amico et al. 2020 ask 2,500 to 10,000 kW of a 12,000 kW farm. The step of 500 is ours.
PAPER_DEMANDS_PU = np.arange(2500, 10_001, 500) / 12_000
# Above these the farm so seldom serves the demand that a relative error says little.
_SERVED_DEMANDS = 10

Sums = dict[str, np.ndarray]


@dataclass(frozen=True)
class Statistics:
    """The rows of the table, for a farm that is the mean of `sites`."""

    sites: Sequence[str]
    demands_pu: Sequence[float]
    loads_pu: np.ndarray  # the flat loads of the fleet and of each site, which define their lulls

    @classmethod
    def of(cls, power: np.ndarray, sites: Sequence[str], demands_pu: list[float]) -> Statistics:
        """For a record of hourly `power` (hours, sites). A calm always counts as short."""
        loads_pu = np.nanquantile(_fleet_and_sites(power), lulls.SHORT_SHARE, axis=1)
        return cls(sites, demands_pu, loads_pu.clip(CALM_PU))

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
        for name, values in _against_demand(sums).items():
            for demand, value in zip(self.demands_pu, values[PAPER_DEMANDS_PU.size :], strict=True):
                rows[f"{name}_at_{demand:g}_pu"] = value
        # A model of the farm as a whole has no rows for the sites.
        suffixes = ["", *(f"_site_{k}" for k in range(len(self.loads_pu) - 1))]
        for suffix, own in zip(suffixes, np.divide(*sums["lulls"]), strict=False):
            rows |= {name + suffix: value for name, value in zip(lulls.ROWS, own, strict=True)}
        return rows

    def intervals(
        self, values: Mapping[str, float], errors: Mapping[str, float]
    ) -> dict[str, float]:
        """The 95% confidence intervals of LOLH and LOLE, from those rows and their errors."""
        return {
            f"{name}_{end}_{unit}_at_{demand:g}_pu": np.clip(
                values[row] + reach * errors[row], 0, most
            )
            for name, unit, most in (("lolh", "h", 8760), ("lole", "d", 365))
            for demand in self.demands_pu
            for row in [f"{name}_{unit}_at_{demand:g}_pu"]
            for end, reach in (("ci_low", -_Z_95), ("ci_high", _Z_95))
        }

    @np.errstate(divide="ignore", invalid="ignore")
    def demand_errors(self, years: Sequence[Sums]) -> dict[str, float]:
        """The standard errors of those rows, if each of `years` is an independent sample."""
        errors = {}
        for name, count, at, per in (
            ("lolh_h", "short_hours", 0, 8760),
            ("lole_d", "short_days", 3, 365),
        ):
            short = np.array([each[count][PAPER_DEMANDS_PU.size :] for each in years])
            known = np.array([[each["farm"][at]] for each in years])
            rest = short - known * short.sum(axis=0) / known.sum()
            spread = np.sqrt((rest**2).sum(axis=0) * len(years) / np.float64(len(years) - 1))
            for demand, error in zip(self.demands_pu, per * spread / known.sum(), strict=True):
                errors[f"{name}_at_{demand:g}_pu"] = error
        return errors

    def _correlations(self, sums: Sums) -> dict[str, float]:
        count = len(self.sites)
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
def paper_curves(sums: Sums) -> dict[str, np.ndarray]:
    """Each index at the paper's demands, under the name of the row that holds its error."""
    found = {name: row[: PAPER_DEMANDS_PU.size] for name, row in _against_demand(sums).items()}
    return {
        "lolh_mape_percent": found["lolh_h"],
        "served_mape_percent": found["served_h"][:_SERVED_DEMANDS],
        "lole_mape_percent": found["lole_d"],
    }


def mape_percent(error: np.ndarray, measured: np.ndarray) -> float:
    """The mean absolute percentage error, where something was measured."""
    seen = measured > 0
    return 100 * float(np.mean(np.abs(error[seen]) / measured[seen])) if seen.any() else np.nan


def add(first: Sums, second: Sums, sign: int = 1) -> Sums:
    """The sums of two stretches together, or of the first without the second."""
    return {name: value + sign * second[name] for name, value in first.items()}

"""Fitting a fleet's correction to a record, by the method of simulated moments."""

from collections.abc import Callable

import numpy as np

from wind_adequacy.core.jit import kernel
from wind_adequacy.wind.seasons import CELL_OF_HOUR
from wind_adequacy.wind.site_correlation import LEAST_SHARE_OF_SITES
from wind_adequacy.wind.weather import fleet
from wind_adequacy.wind.weather.fleet import FleetCorrection

# The moments: the mean absolute change at each lag, the mean shortfall of each running mean below
# each quantile of the record, and the share of a load at each quantile that a store misses.
_LAGS_H, _SPANS_H, _LULL_SHARES = (1, 4, 16), (12, 24, 48), (0.1, 0.2, 0.4)
_STORE_H, _LEAST_LOAD_PU = 8.0, 0.01
_SHARES = np.sin(np.linspace(0, np.pi / 2, 400)[4:-4]) ** 2  # of the quantiles, closer in the tails
_LEAST_HOURS = 30 * 24


def fit_fleet(sample: np.ndarray, record: np.ndarray) -> FleetCorrection | None:
    """Fit to a sample of the model, or return None if the record's sites share too few hours.

    Both are by (year, hour of the calendar year, site). The sample is given the record's gaps.
    """
    known = ~np.isnan(record)
    counted = known.mean(axis=2) >= LEAST_SHARE_OF_SITES
    if (counted[:, 1:] & counted[:, :-1]).sum() < _LEAST_HOURS:
        return None
    record, known, counted = (each[counted.any(axis=1)] for each in (record, known, counted))
    weights = np.where(counted[..., None], known, 1.0)
    weights /= weights.sum(axis=2, keepdims=True)
    twin = np.arange(len(sample)) % len(record)  # the recorded year whose gaps each year gets
    drawn = np.array([np.einsum("hs,hs->h", sample[k], weights[j]) for k, j in enumerate(twin)])
    measured = np.where(counted, np.einsum("yhs,yhs->yh", np.nan_to_num(record), weights), np.nan)
    # The model keeps its own mean. Otherwise the sample's error in it would become a bias.
    room, seen = measured * (1 - measured), counted[twin]
    measured += room * (drawn[seen].mean() - np.nanmean(measured)) / (np.nanmean(room) + 1e-9)
    quantiles = _quantiles(measured[counted]).clip(0, 1)
    lulls = np.interp(_LULL_SHARES, _SHARES, quantiles)
    wanted = _moments(measured.ravel(), lulls)

    level = fleet.level_of(drawn.ravel()).reshape(drawn.shape)
    usual = np.bincount(CELL_OF_HOUR, level.mean(axis=0)) / np.bincount(CELL_OF_HOUR)
    smoothed = fleet.moving_averages(unusual := (level - usual[CELL_OF_HOUR]).ravel())
    level, seen, gaps = level.ravel(), seen.ravel(), np.where(seen, 0, np.nan).ravel()

    def corrected(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        filtered = level + fleet.filter_change(unusual, smoothed, gains)
        table = _quantile_map(fleet.LEVELS, _quantiles(filtered[seen]), quantiles, -1)
        return fleet.power_at(table, filtered) + gaps, table

    def misses(gains: np.ndarray) -> np.ndarray:
        miss = np.log(_moments(corrected(gains)[0], lulls) / wanted)
        # A record pins down its hourly ramp best. The penalty settles gains that it leaves open.
        return np.r_[3 * miss[0], miss[1:], 0.03 * gains]

    # Not from 0, where the hours in which all sites are calm tie, and any gain makes a jump.
    gains, sites = _least_squares(misses, np.repeat([-0.1, 0.0], 3)), record.shape[2]
    unchanged = np.zeros(sites), np.tile(fleet.SITE_KNOTS, (sites, 1))
    found = FleetCorrection(usual, gains, corrected(gains)[1], *unchanged)
    _fit_sites(found, sample, record)
    return FleetCorrection(*(part.round(5) for part in vars(found).values()))  # short when stored


def _least_squares(misses: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Levenberg-Marquardt. Its differences are wide, to pass over a sample's noise."""
    miss = misses(x)
    for _ in range(4):
        slopes = np.column_stack([misses(x + step) - miss for step in 0.02 * np.eye(x.size)]) / 0.02
        for damping in (0.003, 0.03, 0.3, 3):
            trial = x - np.linalg.solve(slopes.T @ slopes + damping * np.eye(x.size), miss @ slopes)
            if np.linalg.norm(found := misses(trial)) < np.linalg.norm(miss):
                x, miss = trial, found
                break
    return x


def _fit_sites(found: FleetCorrection, sample: np.ndarray, record: np.ndarray) -> None:
    """Set each site's gain and quantile map in place, by fixed-point iteration."""

    def ramps(power: np.ndarray) -> np.ndarray:
        return np.nanmean(np.abs(np.diff(power, axis=1)), axis=(0, 1)) + 1e-6

    # A few years are enough, once the target allows for how much windier than the rest they are.
    few = sample[:4]
    wanted = ramps(record) * ramps(few) / ramps(sample)
    own = [_quantiles(site) for site in few.T]
    for _ in range(5):
        power = found.apply(few.copy())
        # The quick changes are about half of a ramp, so they take the square of its miss.
        factors = (1 + found.site_gains) * (wanted / ramps(power)) ** 2
        found.site_gains[:] = factors.clip(0, 6) - 1
        for k, table in enumerate(found.site_maps):
            table[1:-1] = _quantile_map(table[1:-1], _quantiles(power[..., k]), own[k], 0)


def _quantile_map(x: np.ndarray, found: np.ndarray, wanted: np.ndarray, calm: float) -> np.ndarray:
    """Carried on to calm and to full output, which a model with scaled speeds may reach."""
    ends = min(calm, found[0]), max(1, found[-1])
    return np.interp(x, np.r_[ends[0], found, ends[1]], np.r_[0, wanted, 1])


def _quantiles(values: np.ndarray) -> np.ndarray:
    return np.sort(values, axis=None)[(_SHARES * (values.size - 1)).astype(int)]


@kernel
def _moments(series: np.ndarray, lulls: np.ndarray) -> np.ndarray:
    """Of hourly power with NaN in its gaps. All are above 0, so that they have logarithms."""
    # Not a list: numba can turn np.array(list) into the entries of the last loop alone.
    ramps, shortfalls = np.empty(len(_LAGS_H)), np.empty((len(_SPANS_H) + 1, lulls.size))
    for k, lag in enumerate(_LAGS_H):
        total = pairs = 1e-9
        for t in range(lag, series.size):
            change = abs(series[t] - series[t - lag])
            if change == change:
                total, pairs = total + change, pairs + 1
        ramps[k] = total / pairs
    sums, hours = np.zeros(series.size + 1), np.zeros(series.size + 1)
    loads, depths, unserved = np.maximum(lulls, _LEAST_LOAD_PU), 0 * lulls, 0 * lulls
    for t, power in enumerate(series):
        sums[t + 1] = sums[t] + (power if power == power else 0.0)
        hours[t + 1] = hours[t] + (power == power)
        for j in range(loads.size * (power == power)):
            depth = max(depths[j] + max(loads[j] - power, -loads[j]), 0.0)  # of discharge
            depths[j] = min(depth, _STORE_H * loads[j])
            unserved[j] += depth - depths[j]
    # The floors keep a lull that is too rare to be measured from ruling the fit.
    for j, lull in enumerate(lulls):
        shortfalls[-1, j] = unserved[j] / (loads[j] * hours[-1]) + 0.001
        for k, span in enumerate(_SPANS_H):
            total = spans = 1e-9
            for t in range(span, sums.size, 5):  # every hour of the day has its turn
                known = hours[t] - hours[t - span]
                if known > span / 2:
                    total += max(lull - (sums[t] - sums[t - span]) / known, 0.0)
                    spans += 1
            shortfalls[k, j] = total / spans + 0.001 * lulls[-1]
    return np.concatenate((ramps, shortfalls.ravel()))


def rescaled(
    correction: FleetCorrection, before: np.ndarray, after: np.ndarray
) -> FleetCorrection | None:
    """The correction for other wind speeds, from the same uncorrected years at both speeds.

    No record has those speeds. In its place stands the corrected `before`, carried to `after`
    site by site. Calm and full output do not tell their speed, so they take `after` itself.
    """
    record = correction.apply(before.copy())
    for old, new, own in zip(before.T, after.T, record.T, strict=True):
        if (told := (old > 0) & (old < 1)).any():
            carried = np.interp(own, _quantiles(old[told]), _quantiles(new[told]))
            own[:] = np.where(told, carried, new)
        else:
            own[:] = new
    return fit_fleet(after, record)

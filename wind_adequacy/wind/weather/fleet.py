"""Giving a model of several sites the record's fleet: its distribution, ramps and lulls.

Real sites share slow weather more than hourly changes, and strong winds more than calms. One
correlation matrix can show neither, so the mean of the sites (the fleet) swings too fast and
falls too low. Each sampled year is therefore corrected in three steps:

1. A symmetric filter gives the fleet the record's ramps and lulls. Its gains differ between calm
   and windy spells, and are fitted by the method of simulated moments.
2. Quantile mapping gives the filtered fleet the record's distribution.
3. The sites move until their mean is that fleet. Each keeps its distribution and recorded ramps.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from wind_adequacy.core.jit import jit_inline, kernel
from wind_adequacy.wind.linalg import interpolate
from wind_adequacy.wind.seasons import CELL_OF_HOUR, CELLS
from wind_adequacy.wind.site_correlation import LEAST_SHARE_OF_SITES
from wind_adequacy.wind.stored import Lists

_MEMORIES_H = (1.0, 4.0, 16.0)  # of the filter's exponential moving averages
# The moments: the mean absolute change at each lag, the mean shortfall of each running mean below
# each quantile of the record, and the share of a load at each quantile that a store misses.
_LAGS_H, _SPANS_H, _LULL_SHARES = (1, 4, 16), (12, 24, 48), (0.1, 0.2, 0.4)
_STORE_H, _LEAST_LOAD_PU = 8.0, 0.01
# The fleet is filtered as a level, which is √p - √(1 - p) for power p. That evens out its changes,
# which are small near calm and near full output.
_LEVELS = np.linspace(-1.5, 1.5, 1201)
_SITE_KNOTS = np.linspace(0, 1, 33) ** 2
_SHARES = np.sin(np.linspace(0, np.pi / 2, 400)[4:-4]) ** 2  # of the quantiles, closer in the tails
_LEAST_HOURS = 30 * 24
_MOST = 100.0  # of any stored value


@dataclass(frozen=True, eq=False)
class FleetCorrection:
    # By month and hour. The filter leaves this cycle alone.
    usual_level: Annotated[np.ndarray, Lists((CELLS,), _MOST)]
    gains: Annotated[np.ndarray, Lists((6,), _MOST)]  # those of `_change`
    power_at_level: Annotated[np.ndarray, Lists(_LEVELS.shape, _MOST)]  # the fleet's quantile map
    # Of each site's departure from its mean over seven hours.
    site_gains: Annotated[np.ndarray, Lists(("sites",), _MOST)]
    site_maps: Annotated[np.ndarray, Lists(("sites", _SITE_KNOTS.size), _MOST)]  # of quantiles

    def apply(self, power: np.ndarray) -> np.ndarray:
        """Correct `power` (year, hour, site) in place."""
        _correct(tuple(vars(self).values()), power)
        return power

    def rescaled(self, before: np.ndarray, after: np.ndarray) -> FleetCorrection | None:
        """The correction for other wind speeds, from the same uncorrected years at both speeds.

        No record has those speeds. In its place stands the corrected `before`, carried to `after`
        site by site. Calm and full output do not tell their speed, so they take `after` itself.
        """
        record = self.apply(before.copy())
        for old, new, own in zip(before.T, after.T, record.T, strict=True):
            if (told := (old > 0) & (old < 1)).any():
                carried = np.interp(own, _quantiles(old[told]), _quantiles(new[told]))
                own[:] = np.where(told, carried, new)
            else:
                own[:] = new
        return fit_fleet(after, record)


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

    level = _level(drawn.ravel()).reshape(drawn.shape)
    usual = np.bincount(CELL_OF_HOUR, level.mean(axis=0)) / np.bincount(CELL_OF_HOUR)
    smoothed = _smoothed(unusual := (level - usual[CELL_OF_HOUR]).ravel())
    level, seen, gaps = level.ravel(), seen.ravel(), np.where(seen, 0, np.nan).ravel()

    def corrected(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        filtered = level + _change(unusual, smoothed, gains)
        table = _quantile_map(_LEVELS, _quantiles(filtered[seen]), quantiles, -1)
        return _power_at(table, filtered) + gaps, table

    def misses(gains: np.ndarray) -> np.ndarray:
        miss = np.log(_moments(corrected(gains)[0], lulls) / wanted)
        # A record pins down its hourly ramp best. The penalty settles gains that it leaves open.
        return np.r_[3 * miss[0], miss[1:], 0.03 * gains]

    # Not from 0, where the hours in which all sites are calm tie, and any gain makes a jump.
    gains, sites = _least_squares(misses, np.repeat([-0.1, 0.0], 3)), record.shape[2]
    unchanged = np.zeros(sites), np.tile(_SITE_KNOTS, (sites, 1))
    fleet = FleetCorrection(usual, gains, corrected(gains)[1], *unchanged)
    _fit_sites(fleet, sample, record)
    return FleetCorrection(*(part.round(5) for part in vars(fleet).values()))  # short when stored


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


def _fit_sites(fleet: FleetCorrection, sample: np.ndarray, record: np.ndarray) -> None:
    """Set each site's gain and quantile map in place, by fixed-point iteration."""

    def ramps(power: np.ndarray) -> np.ndarray:
        return np.nanmean(np.abs(np.diff(power, axis=1)), axis=(0, 1)) + 1e-6

    # A few years are enough, once the target allows for how much windier than the rest they are.
    few = sample[:4]
    wanted = ramps(record) * ramps(few) / ramps(sample)
    own = [_quantiles(site) for site in few.T]
    for _ in range(5):
        power = fleet.apply(few.copy())
        # The quick changes are about half of a ramp, so they take the square of its miss.
        factors = (1 + fleet.site_gains) * (wanted / ramps(power)) ** 2
        fleet.site_gains[:] = factors.clip(0, 6) - 1
        for k, table in enumerate(fleet.site_maps):
            table[1:-1] = _quantile_map(table[1:-1], _quantiles(power[..., k]), own[k], 0)


def _quantile_map(x: np.ndarray, found: np.ndarray, wanted: np.ndarray, calm: float) -> np.ndarray:
    """Carried on to calm and to full output, which a model with scaled speeds may reach."""
    ends = min(calm, found[0]), max(1, found[-1])
    return np.interp(x, np.r_[ends[0], found, ends[1]], np.r_[0, wanted, 1])


def _quantiles(values: np.ndarray) -> np.ndarray:
    return np.sort(values, axis=None)[(_SHARES * (values.size - 1)).astype(int)]


@kernel
def _moments(fleet: np.ndarray, lulls: np.ndarray) -> np.ndarray:
    """Of hourly power with NaN in its gaps. All are above 0, so that they have logarithms."""
    # Not a list: numba can turn np.array(list) into the entries of the last loop alone.
    ramps, shortfalls = np.empty(len(_LAGS_H)), np.empty((len(_SPANS_H) + 1, lulls.size))
    for k, lag in enumerate(_LAGS_H):
        total = pairs = 1e-9
        for t in range(lag, fleet.size):
            change = abs(fleet[t] - fleet[t - lag])
            if change == change:
                total, pairs = total + change, pairs + 1
        ramps[k] = total / pairs
    sums, hours = np.zeros(fleet.size + 1), np.zeros(fleet.size + 1)
    loads, depths, unserved = np.maximum(lulls, _LEAST_LOAD_PU), 0 * lulls, 0 * lulls
    for t, power in enumerate(fleet):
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


@kernel
def _level(power: np.ndarray) -> np.ndarray:
    level = np.empty(power.size)
    for t in range(power.size):
        level[t] = np.sqrt(abs(power[t])) - np.sqrt(abs(1 - power[t]))
    return level


@kernel
def _power_at(table: np.ndarray, level: np.ndarray) -> np.ndarray:
    values = (level - _LEVELS[0]) * (1 / (_LEVELS[1] - _LEVELS[0]))
    interpolate(table, values)
    return values


@jit_inline
def _averaged(means: Any, now: float) -> tuple[float, float, float]:
    x, y, z = 1 / (1 + _MEMORIES_H[0]), 1 / (1 + _MEMORIES_H[1]), 1 / (1 + _MEMORIES_H[2])
    return (1 - x) * means[0] + x * now, (1 - y) * means[1] + y * now, (1 - z) * means[2] + z * now


@kernel
def _smoothed(series: np.ndarray) -> np.ndarray:
    """The three exponential moving averages forwards, and then backwards, as (6, hour)."""
    found, last = np.empty((6, series.size)), series.size - 1
    ahead, back = (series[0], series[0], series[0]), (series[last], series[last], series[last])
    for t in range(series.size):  # both ways at once, since each step waits for the one before
        u = np.uint64(last - t)
        ahead, back = _averaged(ahead, series[t]), _averaged(back, series[u])
        found[0, t], found[1, t], found[2, t] = ahead
        found[3, u], found[4, u], found[5, u] = back
    return found


@kernel
def _change(series: np.ndarray, smoothed: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """What the filter adds to a series.

    That is the series less each two-sided moving average, times a gain. The first three `gains`
    are those at the usual level, and the others say how they grow with the slowest average.
    """
    change, (a, b, c, d, e, f) = np.empty(series.size), gains
    for t in range(series.size):
        slow = (smoothed[2, t] + smoothed[5, t]) / 2
        total = (a + d * slow) * (series[t] - (smoothed[0, t] + smoothed[3, t]) / 2)
        total += (b + e * slow) * (series[t] - (smoothed[1, t] + smoothed[4, t]) / 2)
        change[t] = total + (c + f * slow) * (series[t] - slow)
    return change


@kernel
def _correct(fit: tuple[np.ndarray, ...], power: np.ndarray) -> None:
    usual_level, gains, power_at_level, site_gains, site_maps = fit
    usual, (_, hours, sites) = usual_level[CELL_OF_HOUR], power.shape
    rows, padded = np.empty((sites, hours)), np.empty(hours + 6)
    for k in range(len(power)):
        year, fleet, own = power[k].reshape(-1), np.zeros(hours), padded[3:-3]
        for site in range(sites):
            for t in range(hours):
                own[t] = year[np.uint64(t * sites + site)]
            for t in range(hours):
                fleet[t] += own[t]
            padded[:3], padded[-3:] = own[0], own[-1]
            _reshape_site(padded, site_gains[site], site_maps[site], rows[site])
        level = _level(fleet * (1 / sites))
        unusual = level - usual
        fleet = _power_at(power_at_level, level + _change(unusual, _smoothed(unusual), gains))
        _move_sites(rows, fleet, 0.0)
        _move_sites(rows, fleet, 1.0)
        for site in range(sites):
            for t in range(hours):
                year[np.uint64(t * sites + site)] = rows[site, t]


@kernel
def _reshape_site(p: np.ndarray, gain: float, table: np.ndarray, out: np.ndarray) -> None:
    """Scale a site's quick changes, and map its quantiles. `p` has three more hours at each end."""
    for t in range(out.size):
        now = p[t + 3]
        around = p[t] + p[t + 6] + 2 * (p[t + 1] + p[t + 5]) + 3 * (p[t + 2] + p[t + 4])
        change = gain * (12 * now - around) / 16
        # The change eases off towards the limit that it heads for, and leaves a limit alone.
        room = (now if change < 0 else 1 - now) * (0 < now < 1)
        out[t] = np.sqrt(abs(now + change * room / (room + abs(change) + 1e-12))) * (table.size - 1)
    interpolate(table, out)


@kernel
def _move_sites(rows: np.ndarray, fleet: np.ndarray, last_resort: float) -> None:
    """Bring the mean of `rows` (site, hour) towards `fleet`.

    A site moves in proportion to p (1 - p), so one that is calm or at full output stays so. With
    a `last_resort` of 1 it moves too, in the hours in which the others cannot make up the gap.
    """
    lacking, room = fleet * len(rows), np.full(fleet.size, 1e-12)
    for site in range(len(rows)):
        row = rows[site]
        for t in range(fleet.size):
            lacking[t] -= row[t]
            room[t] += row[t] * (1 - row[t])
    for t in range(fleet.size):
        share = min(max(lacking[t] / room[t], -1.0), 1.0)
        rest = lacking[t] - share * room[t]
        room[t], lacking[t] = share, rest * (abs(rest) > 1e-6) * (last_resort / len(rows))
    for site in range(len(rows)):
        row = rows[site]
        for t in range(fleet.size):
            row[t] = min(max(row[t] + room[t] * row[t] * (1 - row[t]) + lacking[t], 0.0), 1.0)

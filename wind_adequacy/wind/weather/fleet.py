"""Giving a model of several sites the record's fleet: its distribution, ramps and lulls.

Real sites share slow weather more than hourly changes, and strong winds more than calms. One
correlation matrix can show neither, so the mean of the sites (the fleet) swings too fast and
falls too low. Each sampled year is therefore corrected in three steps:

1. A symmetric filter gives the fleet the record's ramps and lulls. Its gains differ between calm
   and windy spells, and are fitted by the method of simulated moments.
2. Quantile mapping gives the filtered fleet the record's distribution.
3. The sites move until their mean is that fleet. Each keeps its distribution and recorded ramps.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from wind_adequacy.core.jit import jit_inline, kernel
from wind_adequacy.wind.interpolation import interpolate
from wind_adequacy.wind.seasons import CELL_OF_HOUR, CELLS
from wind_adequacy.wind.stored import Lists

_MEMORIES_H = (1.0, 4.0, 16.0)  # of the filter's exponential moving averages
# The fleet is filtered as a level, which is √p - √(1 - p) for power p. That evens out its changes,
# which are small near calm and near full output.
LEVELS = np.linspace(-1.5, 1.5, 1201)
SITE_KNOTS = np.linspace(0, 1, 33) ** 2
_MOST = 100.0  # of any stored value


@dataclass(frozen=True, eq=False)
class FleetCorrection:
    # By month and hour. The filter leaves this cycle alone.
    usual_level: Annotated[np.ndarray, Lists((CELLS,), _MOST)]
    gains: Annotated[np.ndarray, Lists((6,), _MOST)]  # those of `filter_change`
    power_at_level: Annotated[np.ndarray, Lists(LEVELS.shape, _MOST)]  # the fleet's quantile map
    # Of each site's departure from its mean over seven hours.
    site_gains: Annotated[np.ndarray, Lists(("sites",), _MOST)]
    site_maps: Annotated[np.ndarray, Lists(("sites", SITE_KNOTS.size), _MOST)]  # of quantiles

    def apply(self, power: np.ndarray) -> np.ndarray:
        """Correct `power` (year, hour, site) in place."""
        _correct(tuple(vars(self).values()), power)
        return power


@kernel
def level_of(power: np.ndarray) -> np.ndarray:
    level = np.empty(power.size)
    for t in range(power.size):
        level[t] = np.sqrt(abs(power[t])) - np.sqrt(abs(1 - power[t]))
    return level


@kernel
def power_at(table: np.ndarray, level: np.ndarray) -> np.ndarray:
    values = (level - LEVELS[0]) * (1 / (LEVELS[1] - LEVELS[0]))
    interpolate(table, values)
    return values


@jit_inline
def _averaged(means: Any, now: float) -> tuple[float, float, float]:
    x, y, z = 1 / (1 + _MEMORIES_H[0]), 1 / (1 + _MEMORIES_H[1]), 1 / (1 + _MEMORIES_H[2])
    return (1 - x) * means[0] + x * now, (1 - y) * means[1] + y * now, (1 - z) * means[2] + z * now


@kernel
def moving_averages(series: np.ndarray) -> np.ndarray:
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
def filter_change(series: np.ndarray, smoothed: np.ndarray, gains: np.ndarray) -> np.ndarray:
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
        level = level_of(fleet * (1 / sites))
        unusual = level - usual
        fleet = power_at(
            power_at_level, level + filter_change(unusual, moving_averages(unusual), gains)
        )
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

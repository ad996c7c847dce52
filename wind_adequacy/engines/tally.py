"""Counting loss-of-load hours into each sample's indices, the events and the hourly risk."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import kernel
from wind_adequacy.results.indices import INDICES

# The columns of a batch's samples. The analytic method fills the leading ones, ANALYTIC.
ANALYTIC = tuple(name for name, index in INDICES.items() if "analytic" in index.tallied_by)
YEARLY = (*ANALYTIC, *(k for k, index in INDICES.items() if index.tallied_by == ("sequential",)))
LOLE_H = YEARLY.index("lole_h")
EENS_MWH = YEARLY.index("eens_mwh")
LOLE_PEAK_D = YEARLY.index("lole_peak_d")
LOLE_D = YEARLY.index("lole_d")
LOLF = YEARLY.index("lolf")
EVENT_FIELDS = ("year", "hour", "length_h", "peak_mw", "energy_mwh")


class Shortfalls(NamedTuple):
    """Loss-of-load hours in time order. Each array has a value for each such hour."""

    year: np.ndarray
    hour: np.ndarray
    mw: np.ndarray
    is_peak: np.ndarray  # whether it has its day's highest net load

    @staticmethod
    def none() -> Shortfalls:
        return Shortfalls(
            np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0, bool)
        )


@dataclass
class Batch:
    """What a block of years adds to a run."""

    yearly: np.ndarray  # (year, YEARLY)
    hourly: np.ndarray  # sums over the years of (load year, hour, short or not and MWh)
    events: np.ndarray | None = None  # (event, EVENT_FIELDS)
    elements: np.ndarray | None = None  # (year, the columns of areas, buses and branches)


def dense_shortfalls(
    years: np.ndarray, deficit_mw: np.ndarray, net_load_mw: np.ndarray, short_mw: float
) -> Shortfalls:
    """The short hours of arrays by (year, hour)."""
    row, hour = np.divmod(np.flatnonzero(deficit_mw > short_mw), deficit_mw.shape[1])
    days = net_load_mw.reshape(years.size, -1, 24)[row, hour // 24]
    return Shortfalls(years[row], hour, deficit_mw[row, hour], days.argmax(1) == hour % 24)


def tally(
    parts: Iterable[Shortfalls],
    first: int,
    load_year: np.ndarray,
    shape: tuple[int, ...],
    weights: np.ndarray | None = None,
) -> Batch:
    """Count the years from `first` on, which are as many as `load_year`. No part splits a year."""
    yearly, hourly = np.zeros((load_year.size, len(YEARLY))), np.zeros((*shape, 2))
    weights = np.ones(load_year.size) if weights is None else weights
    events = [_tally(part, first, load_year, weights, yearly, hourly) for part in parts]
    return Batch(yearly, hourly, np.concatenate([np.empty((0, len(EVENT_FIELDS))), *events]))


def yearly_only(short: Shortfalls, first: int, count: int, column: int) -> np.ndarray:
    """One column of `tally`'s years."""
    shape = (1, int(short.hour.max(initial=0)) + 1)
    return tally([short], first, np.zeros(count, np.int64), shape).yearly[:, column]


@kernel
def _tally(
    short: Shortfalls,
    first: int,
    load_year: np.ndarray,
    weights: np.ndarray,
    yearly: np.ndarray,
    hourly: np.ndarray,
) -> np.ndarray:
    """Add the loss-of-load hours to the indices, and join consecutive ones into events.

    yearly : (sample, YEARLY) and hourly : (load year, hour, 2) are added to, the latter by
    `weights` (sample,). Row 0 is sample `first`. Returns (event, EVENT_FIELDS).
    """
    events, count = np.empty((short.mw.size, 5)), 0
    last_year, last_hour = -1, -1
    for k in range(short.mw.size):
        year, hour, mw = short.year[k], short.hour[k], short.mw[k]
        row = year - first
        yearly[row, LOLE_H] += 1
        yearly[row, EENS_MWH] += mw
        yearly[row, LOLE_PEAK_D] += short.is_peak[k]
        yearly[row, LOLE_D] += year != last_year or hour // 24 != last_hour // 24
        hourly[load_year[row], hour, 0] += weights[row]
        hourly[load_year[row], hour, 1] += weights[row] * mw
        if year != last_year or hour != last_hour + 1:
            yearly[row, LOLF] += 1
            events[count, 0], events[count, 1] = year, hour
            events[count, 2] = events[count, 3] = events[count, 4] = 0
            count += 1
        events[count - 1, 2] += 1
        events[count - 1, 3] = max(events[count - 1, 3], mw)
        events[count - 1, 4] += mw
        last_year, last_hour = year, hour
    return events[:count].copy()

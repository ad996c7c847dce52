"""The hours that a replay has kept, from which every recorder counts its figures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.engines.replay.stores import (
    BORROWED_AT,
    DISCHARGE_EFFICIENCY,
    UNPAID_MWH,
    Stores,
)
from wind_adequacy.engines.tally import EENS_MWH, LOLE_D, LOLE_H, LOLE_PEAK_D, LOLF
from wind_adequacy.system.system import SHORT_MW

# The columns of `Log.index`. OPENS is 1 where a window starts, and IS_PEAK in the hour of a day's
# highest net load.
SAMPLE, HOUR, OPENS, IS_PEAK = range(4)
# The columns of `Log.totals`: the shortfall, and how much of it a copper plate would not have had.
SHORT_TOTAL_MW, NETWORK_MW = range(2)
# The bits of `Log.branches`.
BINDS, IS_OUT = 1, 2
_MOST_SPARE_VALUES = 400_000


class Log(NamedTuple):
    """Each array has a row for each hour, in time order. No simulated year is split."""

    index: np.ndarray  # type: ignore[assignment]
    totals: np.ndarray
    supply_mw: np.ndarray  # by node: what its units and farms can give
    short_mw: np.ndarray  # by node
    store_mw: np.ndarray  # by store: its discharge less its charge
    free_mw: np.ndarray  # by store: what it offered beside that, at no cost to later hours
    branches: np.ndarray

    def head(self, rows: int) -> Log:
        return Log._make(column[:rows] for column in self)

    def short_rows(self) -> Log:
        rows = np.flatnonzero(self.totals[:, SHORT_TOTAL_MW] > SHORT_MW)
        return Log._make(column[rows] for column in self)


def blank_log(hours: int, nodes: int, stores: int, branches: int) -> Log:
    """It has room for a whole year and more. Only the rows that are used take up memory."""
    rows = hours + _MOST_SPARE_VALUES // (2 + nodes + stores)
    figures = (np.empty((rows, columns)) for columns in (2, nodes, nodes, stores, stores))
    return Log(np.empty((rows, 4), np.int32), *figures, np.empty((rows, branches), np.int8))  # type: ignore[call-arg]


@jit_no_alloc
def book_unpaid(stores: Stores, state: np.ndarray, node: np.ndarray, log: Log, last: int) -> None:
    """Count shifted load that was never repaid as unserved, in the hours that it came from.

    Debt is repaid first in, first out, so the latest of those hours go unserved.
    """
    for k in range(stores.first_response, node.size):
        left_mwh, row = state[UNPAID_MWH, k] * state[DISCHARGE_EFFICIENCY, k], last
        while left_mwh > 0 and row >= 0 and log.index[row, SAMPLE] == log.index[last, SAMPLE]:
            if log.index[row, HOUR] < state[BORROWED_AT, k]:
                break
            mw = min(left_mwh, max(log.store_mw[row, k], 0.0))
            log.store_mw[row, k] -= mw
            log.short_mw[row, node[k]] += mw
            log.totals[row, SHORT_TOTAL_MW] += mw
            left_mwh, row = left_mwh - mw, row - 1


@jit_no_alloc
def count_indices(index: np.ndarray, short_mw: np.ndarray, yearly: np.ndarray) -> None:
    """Add the shortfalls `short_mw` (row, place) to `yearly` (sample, place, YEARLY)."""
    for place in range(short_mw.shape[1]):
        last_sample = last_hour = -2
        for row in range(len(index)):
            sample, hour, own = (
                index[row, SAMPLE],
                index[row, HOUR],
                yearly[index[row, SAMPLE], place],
            )
            if short_mw[row, place] > SHORT_MW:
                own[EENS_MWH] += short_mw[row, place]
                own[LOLE_H] += 1
                own[LOLE_PEAK_D] += index[row, IS_PEAK]
                own[LOLE_D] += sample != last_sample or hour // 24 != last_hour // 24
                own[LOLF] += sample != last_sample or hour != last_hour + 1
                last_sample, last_hour = sample, hour


def find_events(index: np.ndarray, short_mw: np.ndarray) -> np.ndarray:
    """Join consecutive loss-of-load hours into events: (event, EVENT_FIELDS), by their sample."""
    steps = np.diff(index[:, [SAMPLE, HOUR]], axis=0, prepend=-2)
    first = np.flatnonzero((steps != [0, 1]).any(axis=1))
    sizes = (reduce.reduceat(short_mw, first) for reduce in (np.maximum, np.add))
    return np.column_stack([index[first, :2], np.diff(first, append=len(index)), *sizes])

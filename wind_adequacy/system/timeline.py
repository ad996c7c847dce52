"""The hours of a study, laid out as load years."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Timeline:
    """The load years. Hourly arrays have a row for each, padded to whole days."""

    starts: tuple[pd.Timestamp, ...]  # of each row's first real hour
    first: np.ndarray  # each row's real hours are first:stop
    stop: np.ndarray
    calendar_hour: np.ndarray  # of a 365-day year; it runs on if the period is longer than a year
    week: np.ndarray  # 1 to 53, of seven days each from 1 January
    dated: bool
    per: str  # "year" or "period"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.calendar_hour.shape

    @functools.cached_property
    def real(self) -> np.ndarray:
        hours = np.arange(self.shape[1])
        return (hours >= self.first[:, None]) & (hours < self.stop[:, None])

    def in_maintenance(self, week_bits: int) -> np.ndarray:
        return (week_bits >> self.week) & 1 == 1

    @property
    def mean_hours(self) -> float:
        return float((self.stop - self.first).mean())

    @property
    def is_unbroken(self) -> bool:
        """Whether each row starts where the one before it ends, unlike a load of winters only."""
        steps_h = np.diff(pd.DatetimeIndex(self.starts).values) / np.timedelta64(1, "h")
        return bool((steps_h == (self.stop - self.first)[:-1]).all())

    def fold(self, hourly: np.ndarray) -> np.ndarray:
        """Lay the real hours out as rows, with 0 in the padding."""
        rows = np.zeros((*self.shape, *hourly.shape[1:]))
        lengths = self.stop - self.first
        for row, first, year in zip(
            rows, self.first, np.split(hourly, lengths.cumsum()[:-1]), strict=True
        ):
            row[first : first + len(year)] = year
        return rows

    def stamps(self, load_year: np.ndarray, hour: np.ndarray) -> pd.DatetimeIndex:
        since_start = (hour - self.first[load_year]).astype("timedelta64[h]")
        return pd.DatetimeIndex(self.starts)[load_year] + pd.TimedeltaIndex(since_start)

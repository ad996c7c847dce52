"""The wind in the hours of highest load, in a record and in a model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR, calendar_hour
from wind_adequacy.core.errors import InputError
from wind_adequacy.net.wind.binding import draw_own
from wind_adequacy.net.wind.weather import coupling_of
from wind_adequacy.wind.weather.anomaly import LEAST_DAYS, hourly_driver

ROW = "high_load_mean_pu"
_TOP_SHARE = 0.01
_SITE_YEARS_AT_ONCE = 200


@dataclass(frozen=True)
class HighLoad:
    load: pd.Series  # hourly, on its own clock
    stamps: pd.DatetimeIndex  # of the same hours, on the record's clock
    wind_pu: pd.Series  # the record, in the highest 1% of each year's hours

    @classmethod
    def of(cls, power: pd.DataFrame, load: Any) -> HighLoad:
        hourly = hourly_driver(load, "load", power.index.tz is not None)
        stamps = hourly.index.tz_convert(power.index.tz) if power.index.tz else hourly.index
        both = pd.DataFrame(
            {"load": hourly.set_axis(stamps), "wind": power.mean(axis=1, skipna=False)}
        ).dropna()
        if len(both) < 24 * LEAST_DAYS:
            raise InputError(
                f"The load and the wind's record share {len(both) // 24} days, and a comparison "
                f"needs {LEAST_DAYS}. Give the load of the record's years."
            )
        year = (both.index - both.index[0]).days // 365.25
        is_high = both["load"].groupby(year).rank(pct=True, method="first") > 1 - _TOP_SHARE
        return cls(hourly, stamps, both["wind"][is_high])

    def of_record(self) -> tuple[float, float]:
        """The record's mean power at high load, with a standard error from weekly batches."""
        wind = self.wind_pu
        by_week = (wind - wind.mean()).groupby((wind.index - wind.index[0]).days // 7).sum()
        weeks = by_week.size
        spread = (by_week**2).sum() * weeks / (weeks - 1) if weeks > 1 else math.nan
        return wind.mean(), math.sqrt(spread) / wind.size

    def of_model(self, model: Any, label: str, years: int, seed: int) -> float:
        coupling, high = coupling_of(model), self.wind_pu.index
        shift = coupling.shift(self.load) if coupling and coupling.driver == "load" else None
        rounds = math.ceil(years / high.year.nunique())
        at_once, total = max(_SITE_YEARS_AT_ONCE // len(model.sites), 1), 0.0
        for k, year in enumerate(high.year.unique()):
            hours, own = calendar_hour(high[high.year == year]), self.stamps.year == year
            for first in range(0, rounds, at_once):
                numbers = k * rounds + np.arange(first, min(first + at_once, rounds))
                if shift is None:
                    power = draw_own(label, model, numbers, seed)
                else:
                    laid_out = np.zeros((1, HOURS_PER_YEAR, shift.shape[1]))
                    laid_out[0, calendar_hour(self.stamps[own])] = shift[own]
                    power = model._draw(numbers, seed, (laid_out, np.zeros_like(numbers)))
                total += power[:, hours].mean(axis=2).sum()
        return total / rounds / high.size

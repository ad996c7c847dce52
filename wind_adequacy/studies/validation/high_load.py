"""The wind in the hours of highest load, in a record and in a model."""

import math
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR, calendar_hour
from wind_adequacy.core.errors import InputError
from wind_adequacy.net.wind.binding import draw_own
from wind_adequacy.net.wind.weather import coupling_of
from wind_adequacy.studies.validation.models import batches
from wind_adequacy.wind.record import Record
from wind_adequacy.wind.weather.anomaly import LEAST_DAYS, hourly_driver

ROW = "high_load_mean_pu"
_TOP_SHARE = 0.01


class HighLoad:
    """The mean wind in the highest 1% of each year's hours of load, from `years` of a model."""

    def __init__(self, record: Record, load: Any, years: int, seed: int) -> None:
        power, self._years, self._seed = record.hourly_power(), years, seed
        self.load = hourly_driver(load, "load", power.index.tz is not None)  # on its own clock
        zone = power.index.tz
        self.stamps = self.load.index.tz_convert(zone) if zone else self.load.index
        fleet = power.mean(axis=1, skipna=False)
        both = pd.DataFrame({"load": self.load.set_axis(self.stamps), "wind": fleet}).dropna()
        if len(both) < 24 * LEAST_DAYS:
            raise InputError(
                f"The load and the wind's record share {len(both) // 24} days, and a comparison "
                f"needs {LEAST_DAYS}. Give the load of the record's years."
            )
        year = (both.index - both.index[0]).days // 365.25
        is_high = both["load"].groupby(year).rank(pct=True, method="first") > 1 - _TOP_SHARE
        self.wind_pu = both["wind"][is_high]

    def of_record(self) -> dict[str, tuple[float, float]]:
        """The record's mean power at high load, with a standard error from weekly batches."""
        wind = self.wind_pu
        by_week = (wind - wind.mean()).groupby((wind.index - wind.index[0]).days // 7).sum()
        return {ROW: (wind.mean(), math.sqrt(by_week.size) * by_week.std() / wind.size)}

    def of_model(self, model: Any, label: str) -> dict[str, float]:
        coupling, high = coupling_of(model), self.wind_pu.index
        shift = coupling.shift(self.load) if coupling and coupling.driver == "load" else None
        rounds, total = math.ceil(self._years / high.year.nunique()), 0.0
        for k, year in enumerate(high.year.unique()):
            hours, own = calendar_hour(high[high.year == year]), self.stamps.year == year
            for numbers in batches(model, k * rounds, rounds):
                if shift is None:
                    power = draw_own(label, model, numbers, self._seed)
                else:
                    laid_out = np.zeros((1, HOURS_PER_YEAR, shift.shape[1]))
                    laid_out[0, calendar_hour(self.stamps[own])] = shift[own]
                    power = model._draw(numbers, self._seed, (laid_out, np.zeros_like(numbers)))
                total += power[:, hours].mean(axis=2).sum()
        return {ROW: total / rounds / high.size}

"""A record, replayed as it was measured."""

from __future__ import annotations

import functools
from typing import Any, Self

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, number
from wind_adequacy.wind.curve import PowerCurve
from wind_adequacy.wind.gaps import Repairs, whole_years
from wind_adequacy.wind.model import WindModel, pack, unpack
from wind_adequacy.wind.record import Record, check_record


class Measured(WindModel):
    """Recorded wind, replayed year by year.

    If the record covers the load's own hours, a study keeps the two paired. Otherwise every
    record year meets every load year, by calendar position. Gaps of up to 6 hours are
    interpolated, longer ones are filled from the same season, and a year that is mostly gap is
    left out.

    Parameters
    ----------
    series
        A Series, or a DataFrame with one column a site, on a DatetimeIndex. NaN is a gap.
    curve
        With a curve the series is speed in m/s; without one it is power per unit.
    """

    _kind = "measured"

    def __init__(self, series: pd.Series | pd.DataFrame, curve: PowerCurve | None = None) -> None:
        record = check_record(series, curve)
        # Speeds keep their own step, since scaling them passes through the curve again.
        self._record = record if curve is not None else Record(record.hourly_power(), None)
        self._speed_factor = 1.0
        self.sites = record.sites

    @property
    def years(self) -> int:
        """How many whole years `sample` cycles through."""
        return len(self._whole_years[0])

    def scaled(self, speed_factor: float) -> Self:
        """The same record with every speed multiplied by `speed_factor` (no unit)."""
        if self._record.curve is None:
            return super().scaled(speed_factor)
        model = object.__new__(type(self))
        model._record, model.sites = self._record, self.sites
        model._speed_factor = self._speed_factor * number(
            "speed_factor", speed_factor, 0, above=True
        )
        return model

    @functools.cached_property
    def _hourly_power(self) -> pd.DataFrame:
        return Record(self._record.frame * self._speed_factor, self._record.curve).hourly_power()

    @functools.cached_property
    def _whole_years(self) -> tuple[np.ndarray, Repairs]:
        repairs = Repairs()
        years = whole_years(self._hourly_power, repairs)
        if not len(years):
            index = self._hourly_power.index
            raise InputError(
                f"The wind record ({index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}) has no year with "
                "more than half of its hours at every site, so it cannot be replayed. Give a "
                "longer record, a load of the same hours, or fit a model to it."
            )
        return years, repairs

    def _sample_years(self, year_numbers: np.ndarray, seed: int) -> np.ndarray:
        return self._whole_years[0][year_numbers % self.years]

    def _to_dict(self) -> dict[str, Any]:
        frame, curve = self._record.frame, self._record.curve
        return {
            "sites": list(self.sites),
            "start": frame.index[0].isoformat(),
            "steps_per_hour": int(self._record.steps_per_hour),
            "curve": None if curve is None else curve._to_dict(),
            "speed_factor": self._speed_factor,
            "values": pack(np.where(frame.isna(), np.nan, frame)),  # one spelling of NaN
        }

    @classmethod
    def _from_dict(cls, content: dict[str, Any]) -> Self:
        values = unpack(content["values"])
        step = pd.Timedelta(hours=1) / content["steps_per_hour"]
        index = pd.date_range(content["start"], periods=len(values), freq=step)
        curve = content["curve"] and PowerCurve._from_dict(content["curve"])
        model = cls(pd.DataFrame(values, index, content["sites"]), curve)
        return model if curve is None else model.scaled(content["speed_factor"])

    def __repr__(self) -> str:
        index = self._record.frame.index
        return f"<Measured {list(self.sites)}, {index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}>"

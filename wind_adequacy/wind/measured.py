"""A record, replayed as it was measured."""

import functools
from typing import Any, Self

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOUR
from wind_adequacy.core.errors import InputError, number, whole_number
from wind_adequacy.wind.checks import site_names
from wind_adequacy.wind.curve import Curves, StoredCurves
from wind_adequacy.wind.gaps import Repairs, whole_years
from wind_adequacy.wind.model import WindModel
from wind_adequacy.wind.record import Record, check_record
from wind_adequacy.wind.stored import pack, read, unpack, write


class RecordModel(WindModel):
    """The base of the models that hold their record."""

    _record: Record
    _speed_factor = 1.0

    def _complete(self) -> None:
        self.sites, self.curve = self._record.sites, self._record.curve
        # Speeds keep their own step, since scaling them passes through the curve again.
        if self.curve is None:
            self._record = Record(self._record.hourly_power(), None)

    def _scaled(self, speed_factor: float) -> Self:
        return self._with(_speed_factor=self._speed_factor * speed_factor)

    @functools.cached_property
    def _hourly_power(self) -> pd.DataFrame:
        return Record(self._record.frame * self._speed_factor, self._record.curve).hourly_power()

    def _to_dict(self) -> dict[str, Any]:
        frame = self._record.frame
        return {
            "sites": list(self.sites),
            "start": frame.index[0].isoformat(),
            "steps_per_hour": self._record.steps_per_hour,
            "curve": write(StoredCurves, self.curve),
            "speed_factor": self._speed_factor,
            "values": pack(np.where(frame.isna(), np.nan, frame)),  # one spelling of NaN
        }

    @classmethod
    def _from_dict(cls, content: dict[str, Any]) -> Self:
        values, sites = unpack(content["values"]), site_names(content["sites"])
        steps = whole_number("steps_per_hour", content["steps_per_hour"], 1, 3600)
        index = pd.date_range(content["start"], periods=len(values), freq=HOUR / steps)
        curve = read(StoredCurves, content["curve"], "curve", sites)
        record = check_record(pd.DataFrame(values, index, sites), curve)
        factor = number("speed_factor", content["speed_factor"], 0, 1e6, above=True)
        return cls._of(_record=record, _speed_factor=factor)

    def __repr__(self) -> str:
        index = self._record.frame.index
        span = f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}"
        return f"<{type(self).__name__} {list(self.sites)}, {span}>"


class Measured(RecordModel):
    """Replay a measured record of wind speed or power as a wind model.

    If the record covers the load's own hours, a study keeps the two paired, which preserves the
    link between weather and demand. Otherwise every year of the record meets every year of the
    load, at the same date and time of day.

    Gaps of up to 6 hours are interpolated, and longer ones are filled from the same season. A
    year that is mostly gap is left out. A result's notes say how much of each was done.

    Filling one site's long gap weakens the sites' correlation. A warning says so if that of any
    pair moves by more than 0.1.

    Parameters
    ----------
    series : pandas.Series or pandas.DataFrame
        The record on a DatetimeIndex, with one column for each site. NaN marks a gap. The step
        must be an hour or divide one.
    curve : PowerCurve or dict, optional
        One for all the sites, or a dict by site. With a power curve, the record is wind speed in
        m/s. Without one, it is power per unit.

    Attributes
    ----------
    sites : tuple of str
        The names of the record's columns.
    years : int
        The number of whole years that `sample` cycles through.

    Raises
    ------
    InputError
        If the record's values do not fit its unit, or its timestamps have no regular step.

    Examples
    --------
    >>> hours = pd.date_range("2021-01-01", "2022-12-31 23:00", freq="h")
    >>> model = wa.wind.Measured(pd.Series(np.where(hours.year == 2021, 0.25, 0.5), hours))
    >>> model.years
    2
    >>> model.sample(3).mean(axis=(1, 2)).tolist()
    [0.25, 0.5, 0.25]
    """

    _kind = "measured"
    _is_random = False

    def __init__(self, series: pd.Series | pd.DataFrame, curve: Curves | None = None) -> None:
        self._set(_record=check_record(series, curve))

    @property
    def years(self) -> int:
        """The number of whole years that `sample` cycles through."""
        return len(self._whole_years[0])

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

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
    """Replay a measured record of wind speed or power as a wind model.

    If the record covers the load's own hours, a study keeps the two paired, which preserves the
    link between weather and demand. Otherwise every year of the record meets every year of the
    load, at the same date and time of day.

    Gaps of up to 6 hours are interpolated, and longer ones are filled from the same season. A
    year that is mostly gap is left out. A result's notes say how much of each was done.

    Parameters
    ----------
    series : pandas.Series or pandas.DataFrame
        The record on a DatetimeIndex, with one column for each site. NaN marks a gap. The step
        must be an hour or divide one.
    curve : PowerCurve, optional
        With a power curve, the record is wind speed in m/s. Without one, it is power per unit.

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

    def __init__(self, series: pd.Series | pd.DataFrame, curve: PowerCurve | None = None) -> None:
        record = check_record(series, curve)
        # Speeds keep their own step, since scaling them passes through the curve again.
        self._record = record if curve is not None else Record(record.hourly_power(), None)
        self._speed_factor = 1.0
        self.sites = record.sites

    @property
    def years(self) -> int:
        """The number of whole years that `sample` cycles through."""
        return len(self._whole_years[0])

    def scaled(self, speed_factor: float) -> Self:
        """Multiply every wind speed of the record by a factor.

        Parameters
        ----------
        speed_factor : float
            The factor, above 0. It has no unit.

        Returns
        -------
        Measured
            A new model with the same power curve.

        Raises
        ------
        InputError
            If the record is of power, so that its speeds are not known.

        Examples
        --------
        >>> speed = pd.Series(6.5, pd.date_range("2021", periods=8760, freq="h"))
        >>> model = wa.wind.Measured(speed, wa.wind.PowerCurve.quadratic(4, 13, 25))
        >>> print(model.scaled(2).sample(1).mean())
        1.0
        """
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

"""A measured wind series, checked and put on a regular step: what every fit starts from."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import (
    HOUR,
    LONGEST_WIND_STEP_H,
    calendar_hour,
    hourly_means,
    on_regular_steps,
)
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.notes import warn
from wind_adequacy.wind.checks import MAX_SITES
from wind_adequacy.wind.curve import MAX_SPEED_M_S, Curves, PowerCurve, SiteCurves, check_curves
from wind_adequacy.wind.stored import Within

# Standby draw and brief overshoot are real. Anything further out is another unit.
POWER_LIMITS_PU = (-0.1, 1.25)
MAX_STEPS_PER_HOUR = 60  # of a fit
StepsPerHour = Annotated[int, Within(1, MAX_STEPS_PER_HOUR)]
MIN_HOURS = 72
_MOST_HOURLY_SHARE = 0.1


@dataclass(frozen=True)
class Record:
    """Speeds in m/s if there is a curve, else power per unit within 0 to 1. NaN is a gap."""

    frame: pd.DataFrame  # one column a site, regular step, local standard time
    curve: PowerCurve | SiteCurves | None

    @property
    def sites(self) -> tuple[str, ...]:
        return tuple(self.frame.columns)

    @property
    def steps_per_hour(self) -> int:
        return int(HOUR // (self.frame.index[1] - self.frame.index[0]))

    @property
    def calendar_hour(self) -> np.ndarray:
        """Each row's hour of a 365-day year."""
        return calendar_hour(self.frame.index)

    def power(self) -> pd.DataFrame:
        """Power per unit at the record's own step."""
        return self.frame if self.curve is None else self.curve(self.frame)

    def hourly_power(self) -> pd.DataFrame:
        """Power per unit by the hour. The curve comes first, since it is not linear."""
        return hourly_means(self.power())


def regular_frame(series: pd.Series | pd.DataFrame) -> pd.DataFrame:
    return on_regular_steps(series, "The wind record", LONGEST_WIND_STEP_H)


def check_record(series: pd.Series | pd.DataFrame, curve: Curves | None) -> Record:
    """Check a user's series, which is speed in m/s with a curve and power per unit without."""
    frame = regular_frame(series)
    if held_h := frame.attrs.pop("held_h", None):
        warn(
            f"The wind record has a reading every {held_h:g} hours, and each is taken to hold "
            "until the next. That keeps the wind's distribution, but misses the changes in "
            "between, so the frequency of shortfalls is rough."
        )
    unnamed = isinstance(series, pd.Series) and series.name is None
    frame.columns = ["site"] if unnamed else [str(name) for name in frame.columns]
    if frame.columns.has_duplicates or frame.shape[1] > MAX_SITES:
        raise InputError(f"The wind record needs distinct column names, {MAX_SITES} at most.")
    low, high = POWER_LIMITS_PU if curve is None else (0.0, MAX_SPEED_M_S)
    for site, values in frame.items():
        if values.isna().all():
            raise InputError(f"Site {site!r} of the wind record is empty. Drop that column.")
        outside = values[(values < low) | (values > high)]
        if outside.empty:
            continue
        found = f"Site {site!r} has {outside.iloc[0]:g} at {outside.index[0]}, which is not"
        if curve is None:
            raise InputError(
                f"{found} power per unit (0 to 1). Divide power by the rating, as "
                "read_series(..., capacity_mw=) does. For wind speeds, give a power curve."
            )
        raise InputError(
            f"{found} a wind speed in m/s (0 to {high:g}). Convert the unit, or set a code for "
            "missing values to NaN."
        )
    if curve is not None and frame.max(axis=None) <= POWER_LIMITS_PU[1] and frame.any(axis=None):
        raise InputError(
            f"The wind record never passes {frame.max(axis=None):g}, so it looks like power per "
            "unit and not speed in m/s. Leave out the curve."
        )
    if curve is None:
        return Record(frame.clip(0.0, 1.0), None)
    return Record(frame, check_curves(curve, list(frame)))


def check_fittable(record: Record) -> None:
    """Refuse a record from which no dynamics can be learnt."""
    if record.steps_per_hour > MAX_STEPS_PER_HOUR:
        raise InputError("The wind record's step is under a minute. Average it to 10 minutes.")
    for site, power in record.power().items():
        hours = power.diff().count() / record.steps_per_hour
        if hours < MIN_HOURS - 1:
            raise InputError(
                f"Site {site!r} has only {hours:.0f} hours of values that follow one another. "
                f"A fit needs {MIN_HOURS}, and a year for the seasons."
            )
        if power.min() == power.max():
            raise InputError(
                f"Site {site!r} has a constant power of {power.min():g} per unit, so there is "
                "nothing to fit. Check the column, its unit and the power curve."
            )
        _warn_if_partly_hourly(str(site), power.notna().to_numpy(), record.steps_per_hour)


def _warn_if_partly_hourly(site: str, known: np.ndarray, steps_per_hour: int) -> None:
    """Years that were logged by the hour, before a finer logger came, pass for mostly gap."""
    apart = np.diff(np.flatnonzero(known))
    # Three in a row, since scattered gaps also leave two values an hour apart.
    hourly = np.convolve(apart == steps_per_hour, np.ones(3), "valid") == 3
    share = hourly.sum() * steps_per_hour / np.minimum(apart, steps_per_hour).sum()
    if steps_per_hour > 1 and share > _MOST_HOURLY_SHARE:
        warn(
            f"Site {site!r} has a step of {60 / steps_per_hour:g} minutes, but only one value an "
            f"hour for {share:.0%} of its time, which counts for little in a fit. To use all of "
            "it, average the record to hours: series.resample('h').mean().",
        )

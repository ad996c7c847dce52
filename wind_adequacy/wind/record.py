"""A measured wind series, checked and put on a regular step: what every fit starts from."""

from __future__ import annotations

from dataclasses import dataclass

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
from wind_adequacy.wind.curve import MAX_SPEED_M_S, Curves, PowerCurve, SiteCurves, check_curves
from wind_adequacy.wind.linalg import MAX_SITES

# Standby draw and brief overshoot are real. Anything further out is another unit.
POWER_LIMITS_PU = (-0.1, 1.25)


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
        return HOUR // (self.frame.index[1] - self.frame.index[0])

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


def check_record(series: pd.Series | pd.DataFrame, curve: Curves | None) -> Record:
    """Check a user's series, which is speed in m/s with a curve and power per unit without."""
    frame = on_regular_steps(series, "The wind record", LONGEST_WIND_STEP_H)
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

"""The cells of month and hour by which fits follow the seasons, and how many a record covers."""

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR, MONTH_OF_HOUR, calendar_hour
from wind_adequacy.core.notes import warn

CELLS = 12 * 24
CELL_OF_HOUR = MONTH_OF_HOUR * 24 + np.arange(HOURS_PER_YEAR) % 24
LEAST_MONTHS = 10  # for a model to have seasons
DAILY_HARMONICS = 3


def coverage(days: np.ndarray) -> tuple[int, bool]:
    """The months with a week of values, and whether the daily cycle shows, from days by cell."""
    days = days.reshape(12, 24)
    return int((days.mean(axis=1) >= 7).sum()), bool(days.sum(axis=0).min() >= 14)


def warn_of_short_record(whose: str, days: np.ndarray, has_seasons: bool, otherwise: str) -> None:
    """`otherwise` says what a model with seasons and a daily cycle does for the missing months."""
    months, daily = coverage(days)
    lacks = ["seasons"] * (not has_seasons) + ["daily cycle"] * (not daily)
    outcome = f"has no {' and no '.join(lacks)}" if lacks else otherwise
    warn(
        f"{whose} is too short or broken ({days.sum() / 24:.0f} days, with a week or more in "
        f"{months} of the 12 months), so its model {outcome}. Give a whole year, with every hour "
        "of the day."
    )


def fourier_terms(harmonics: int, period: float, times: np.ndarray | None = None) -> np.ndarray:
    """A constant, then the cosines and the sines, as columns: at `times`, or over one period."""
    times = np.arange(period) if times is None else times
    angle = 2 * np.pi / period * np.outer(times, np.arange(1, harmonics + 1))
    return np.hstack([np.ones((len(times), 1)), np.cos(angle), np.sin(angle)])


def by_calendar_year(hourly: pd.DataFrame) -> np.ndarray:
    """As (year, 8760, site), with NaN in the gaps. 29 February is left out."""
    index = hourly.index
    year, kept = index.year - index.year[0], (index.month != 2) | (index.day != 29)
    power = np.full((year[-1] + 1, HOURS_PER_YEAR, hourly.shape[1]), np.nan)
    power[year[kept], calendar_hour(index)[kept]] = hourly.to_numpy()[kept]
    return power

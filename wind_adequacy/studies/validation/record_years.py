"""A record laid out in years, and a model's years laid out like it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError
from wind_adequacy.net.wind.binding import draw_own
from wind_adequacy.studies.validation.models import batches
from wind_adequacy.wind.record import Record
from wind_adequacy.wind.seasons import by_calendar_year

LEAST_HOURS = 48


class RecordYears:
    """The record's hourly power in years of 8760 hours, which begin on its first day.

    `power` is by (year, hour, site), with NaN at every site where one is unknown.
    """

    def __init__(self, record: Record) -> None:
        power = by_calendar_year(record.hourly_power()).reshape(-1, len(record.sites))
        known = ~np.isnan(power).any(axis=1)
        if known.sum() < LEAST_HOURS:
            raise InputError(
                f"The record has {known.sum()} hours in which every site is known, and a "
                f"comparison needs {LEAST_HOURS}. Drop the sites with most gaps."
            )
        power[~known], first = np.nan, int(known.argmax()) // 24 * 24
        years = np.roll(power, -first, axis=0).reshape(-1, HOURS_PER_YEAR, power.shape[1])
        self.power = years[~np.isnan(years).all(axis=(1, 2))]
        self.gaps, self.first_hour = np.isnan(self.power[:, :, 0]), first % HOURS_PER_YEAR

    def stretches(self) -> list[np.ndarray]:
        """Nearly independent parts: years if there are enough, else months, weeks or days."""
        known_days = np.count_nonzero(~self.gaps) / 24
        days = next((d for d, need in ((365, 4.5), (30, 6), (7, 6)) if known_days >= d * need), 1)
        parts = [
            part.reshape(-1, year.shape[1])
            for year in self.power
            for part in np.array_split(year.reshape(365, 24, -1), 365 // days)
        ]
        return [part for part in parts if not np.isnan(part).all()]

    def drawn(
        self, model: Any, label: str, records: int, seed: int
    ) -> Iterator[tuple[np.ndarray, float]]:
        """Each year of so many simulated records, with this record's gaps, and its mean without."""
        for numbers in batches(model, 0, records * len(self.power)):
            for number, year in zip(numbers, draw_own(label, model, numbers, seed), strict=True):
                power = np.roll(year, -self.first_hour, axis=0)
                power[self.gaps[number % len(self.power)]] = np.nan
                yield power, year.mean()

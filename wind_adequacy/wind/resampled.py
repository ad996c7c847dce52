"""New years made from stretches of a record: a seasonal, matched block bootstrap."""

import functools
from typing import Self

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.jit import kernel
from wind_adequacy.core.notes import warn
from wind_adequacy.core.rng import open_stream, stream_key, uniform
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.fitted import fits
from wind_adequacy.wind.gaps import bridge_short_gaps, fill_from_other_sites
from wind_adequacy.wind.measured import RecordModel
from wind_adequacy.wind.record import check_record
from wind_adequacy.wind.seasons import by_calendar_year

_STRETCH_DAYS = 10  # on average. Longer ones keep more long lulls, and give fewer new orders
_WINDOW_DAYS = 15  # how far from the date a stretch may have been recorded
_LEAST_DAYS = 14  # in the record, and to choose from at any date


class Resampled(RecordModel):
    """New years made from stretches of a record, with all its sites together. Make one with `fit`.

    It keeps the record's ramps, lulls and links between sites, whatever their form, and takes
    hundreds of sites. It cannot show weather worse than the record's, other than by reordering it.

    Attributes
    ----------
    sites : tuple of str
        The names of the record's columns.
    curve : PowerCurve, dict or None
    """

    _kind = "resampled"
    _is_adjusted = False  # the record's own values need no correction

    @classmethod
    @fits
    def fit(cls, series: pd.Series | pd.DataFrame, curve: Curves | None = None) -> Self:
        """Prepare a record for a seasonal block bootstrap with matched joins.

        A stretch lasts 10 days on average. It starts at midnight, on a day that was recorded within
        15 days of the date, in any year. Those days are ranked by the sites' mean power before
        them, and the next stretch is drawn from the fifth whose rank is nearest to that of the last
        stretch's end. Every recorded day is used about equally.

        Parameters
        ----------
        series
            One column a site, on a DatetimeIndex: speed in m/s with a curve, power per unit
            without. Gaps of up to 6 hours are interpolated, and days with longer ones are left
            out. If that would leave out most days, a site's gaps are filled from the other sites.
        curve
            Turns speed into power: one for all the sites, or a dict by site.

        Returns
        -------
        Resampled
            The model, which holds the record.

        Warns
        -----
        UserWarning
            If the record lacks a season, or gaps had to be filled from other sites.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> wa.wind.Resampled.fit(power).sample(3).shape
        (3, 8760, 4)
        """
        model = cls._of(_record=check_record(series, curve))
        for problem in model._days[2]:
            warn(problem)
        return model

    @functools.cached_property
    def _days(self) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """Usable days as (day, 24, site), their numbers from the first 1 January, and warnings."""
        hourly = by_calendar_year(self._hourly_power).reshape(-1, len(self.sites))
        days = np.column_stack([bridge_short_gaps(site) for site in hourly.T])
        days = days.reshape(-1, 24, len(self.sites))
        least_known = (~np.isnan(days)).mean(axis=2).min(axis=1)
        usable, problems = least_known == 1, []
        if 2 * usable.sum() < (least_known >= 0.5).sum():
            usable = least_known >= 0.5
            problems.append(
                f"Most days of the wind record lack a site, so {np.isnan(days[usable]).mean():.1%} "
                "of its values are filled in from the best correlated other sites. That makes the "
                "sites a little too alike. Drop those with most gaps."
            )
            fill_from_other_sites(days.reshape(hourly.shape))
        numbers = np.flatnonzero(usable & ~np.isnan(days).any(axis=(1, 2)))
        if numbers.size < _LEAST_DAYS:
            raise InputError(
                f"The wind record has {numbers.size} whole days in which its sites are known "
                f"together. Resampling needs {_LEAST_DAYS}, and a year for the seasons."
            )
        if lacking := (_days_apart(numbers).min(axis=1) > _WINDOW_DAYS).sum():
            problems.append(
                f"The wind record has no whole day within {_WINDOW_DAYS} days of "
                f"{lacking} dates of the year, which take the nearest season's wind. Give a whole "
                "year of every site."
            )
        return days[numbers], numbers, problems

    @functools.cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        """Those of `_resample`."""
        days, numbers, _ = self._days
        fleet, continues = days.mean(axis=2), np.diff(numbers, append=-1) == 1
        # A join is matched on the last hour, for the ramp, and on the last day, for the lulls.
        # The tiny slope breaks ties.
        end = (2 * fleet[:, -1] + fleet.mean(axis=1)) / 3 + 1e-12 * numbers
        before = np.where(np.roll(continues, 1), np.roll(end, 1), fleet[:, 0])
        order = np.argsort(before, kind="stable")
        apart = _days_apart(numbers[order])
        reach = np.sort(apart)[:, _LEAST_DAYS - 1].clip(_WINDOW_DAYS)
        date, place = np.nonzero(apart <= reach[:, None])
        first = np.searchsorted(date, np.arange(366))
        choices = order[place]
        return days.reshape(len(days), -1), continues, end, first, choices, before[choices]

    def _sample_years(self, year_numbers: np.ndarray, seed: int) -> np.ndarray:
        out = np.empty((len(year_numbers), 365, 24 * len(self.sites)))
        key, numbers = stream_key(self._kind, seed), np.array(year_numbers, np.int64)
        _resample(key, numbers, *self._tables, out)
        return out.reshape(len(out), -1, len(self.sites))


def _days_apart(numbers: np.ndarray) -> np.ndarray:
    """How far each recorded day (column) is from each date of the year (row), in season."""
    return np.abs((numbers - np.arange(365)[:, None] + 182) % 365 - 182)


@kernel
def _resample(
    key: np.uint64,
    year_numbers: np.ndarray,
    days: np.ndarray,
    continues: np.ndarray,
    end: np.ndarray,
    first: np.ndarray,
    choices: np.ndarray,
    before: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` (year, date, hours by sites) with rows of `days`.

    By day, `continues` says that the next one follows it, and `end` is the power to be matched.
    A date's `choices` of day run from its entry of `first`, sorted by the power `before` them.
    """
    for k in range(year_numbers.size):
        stream, day, left = open_stream(key, year_numbers[k]), 0, 0
        for date in range(365):
            if left > 0 and continues[day]:
                day += 1
            else:
                start, count = first[date], first[date + 1] - first[date]
                stream, draw = uniform(stream)
                rank = int(draw * count)
                if date:
                    # A step in rank that is as likely as its reverse, and reflected at both ends,
                    # favours no day. Taking the nearest values would favour ordinary weather.
                    reach, rank = max(count // 10, 1), 0
                    while rank < count - 1 and before[start + rank] < end[day]:
                        rank += 1
                    rank += int(draw * (2 * reach + 1)) - reach
                    rank = min(max(rank, -1 - rank), 2 * count - 1 - rank)
                stream, draw = uniform(stream)
                day, left = choices[start + rank], int((0.5 + draw) * _STRETCH_DAYS + 0.5)
            left -= 1
            for value in range(days.shape[1]):
                out[k, date, value] = days[day, value]

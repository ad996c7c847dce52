"""The rule for gaps in a record, and the cutting of a record into whole years."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR, MONTH_OF_HOUR, calendar_hour
from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.notes import warn
from wind_adequacy.wind.site_correlation import correlations, worst_pair

SHORT_GAP_H = 6
# Long gaps are copied piece by piece, so that calm and windy spells keep their lengths.
_PIECE_H = 168
_NEARBY_DAYS = 30
_MOST_DONORS = 20
_MOST_CORRELATION_LOST = 0.1


@dataclass
class Repairs:
    """Hours that were made up, summed over the sites, and years that were left out."""

    interpolated_h: int = 0
    copied_h: int = 0
    left_out: tuple[int, ...] = ()
    own_years: int = 0  # the fewest years that recorded most of any one month

    def __str__(self) -> str:
        """Clauses to end a note with."""
        clauses = {
            f"{self.interpolated_h:,} site-hours in short gaps interpolated": self.interpolated_h,
            f"{self.copied_h:,} site-hours in longer gaps filled from their season": self.copied_h,
            f"left out as mostly gap: {listing(self.left_out)}": self.left_out,
        }
        return "".join(f"; {clause}" for clause, applies in clauses.items() if applies)


def gap_runs(missing: np.ndarray) -> list[tuple[int, int]]:
    """The (start, stop) of each run of True."""
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def bridge_short_gaps(values: np.ndarray) -> np.ndarray:
    """A copy of an hourly series, with gaps of up to 6 hours interpolated linearly."""
    missing, bridged = np.isnan(values), values.copy()
    line = pd.Series(values).interpolate(limit_direction="both").to_numpy()
    for start, stop in gap_runs(missing):
        if stop - start <= SHORT_GAP_H:
            bridged[start:stop] = line[start:stop]
    return bridged


def fill_gaps(
    power: np.ndarray, repairs: Repairs, hour_of_year: np.ndarray, name: str | None = None
) -> np.ndarray:
    """Fill hourly power (hours, sites): short gaps by a line, long ones from the same season."""
    known = np.column_stack([bridge_short_gaps(site) for site in power.T])
    repairs.interpolated_h += int(np.isnan(power).sum() - np.isnan(known).sum())
    repairs.copied_h += int(np.isnan(known).sum())
    filled, uses, gaps = known.copy(), np.zeros(len(known)), np.isnan(known).any(axis=1)
    month = MONTH_OF_HOUR[hour_of_year % HOURS_PER_YEAR]
    for start, stop in gap_runs(gaps):
        for first in range(start, stop, _PIECE_H):
            if not _copy_piece(known, filled[first : min(first + _PIECE_H, stop)], first, uses):
                raise InputError(
                    f"The record{f' of wind model {name!r}' if name else ''} has no wind within "
                    f"{_NEARBY_DAYS} days of a gap in {calendar.month_name[month[first] + 1]}, in "
                    "any year, so that season is unknown. Give a record of a whole year, or cut "
                    "the load to the record's own hours."
                )
    spell = np.cumsum(np.diff(month, prepend=month[0]) != 0)  # each month of each year
    recorded = np.bincount(spell, ~gaps) > np.bincount(spell) / 2
    months = month[np.diff(spell, prepend=-1) > 0]
    repairs.own_years = int(np.bincount(months, recorded)[months].min())
    _warn_if_parted(known, filled)
    return filled


def fill_from_other_sites(power: np.ndarray) -> None:
    """Fill gaps (hours, sites) in place, with the quantile of the best correlated known site."""
    recorded, likeness = power.T.copy(), np.nan_to_num(correlations(power), nan=-1)
    for site, own in enumerate(recorded):
        for other in np.argsort(-likeness[site])[:_MOST_DONORS]:
            donor = recorded[other]
            wanted, both = np.isnan(power[:, site]) & ~np.isnan(donor), ~np.isnan(own + donor)
            if wanted.any() and both.any():
                quantiles = np.sort(donor[both]), np.sort(own[both])
                power[wanted, site] = np.interp(donor[wanted], *quantiles)


def _warn_if_parted(known: np.ndarray, filled: np.ndarray) -> None:
    """A site that fails alone gets another week's wind, while the others keep their own."""
    missing = np.isnan(known)
    if (missing == missing[:, :1]).all():
        return
    _, _, before, after = worst_pair(known, filled)
    if abs(after - before) > _MOST_CORRELATION_LOST:
        warn(
            "The wind record's sites have long gaps at different times, and filling them takes "
            f"the correlation of two sites' power from {before:.2f} to {after:.2f}, which "
            "misstates how often they are calm together. Drop the sites with most gaps, or use "
            "wind.Arma.fit, which fills nothing in.",
        )


def _copy_piece(known: np.ndarray, piece: np.ndarray, first: int, uses: np.ndarray) -> bool:
    """Fill `piece` from the nearest hours of its season that have been copied least, if any."""
    # Shifts are whole days and serve all sites at once, which keeps the daily cycle and, where
    # the sites fail together, their correlation. A year's end is near its start.
    years = len(known) // HOURS_PER_YEAR + 1
    starts = [
        start
        for day in sorted(range(-_NEARBY_DAYS, _NEARBY_DAYS + 1), key=abs)
        for year in sorted(range(-years, years + 1), key=abs)
        if 0 <= (start := first + year * HOURS_PER_YEAR + day * 24) <= len(known) - len(piece)
    ]
    total = np.append(0, uses.cumsum())
    starts.sort(key=lambda start: total[start + len(piece)] - total[start])
    for needs_whole in (True, False):
        for start in starts:
            wanted, donor = np.isnan(piece), known[start : start + len(piece)]
            if not (needs_whole and np.isnan(donor[wanted]).any()):
                piece[wanted] = donor[wanted]
                uses[start : start + len(piece)] += wanted.any(axis=1)
                if not np.isnan(piece).any():
                    return True
    if len(piece) >= 24 and np.isnan(piece).all(axis=0).any():
        return False
    # Only a record that never has some hour of the day comes here.
    piece[:] = np.where(np.isnan(piece), np.nanmean(known, axis=0), piece)
    return True


def whole_years(hourly: pd.DataFrame, repairs: Repairs) -> np.ndarray:
    """Hourly power as (years, 8760, sites) by calendar position, without gaps or 29 February.

    Years run from 1 January, or from the record's start if that uses more of the record. A year
    in which any site is mostly gap is left out, so the result may hold none.
    """
    hourly = hourly[(hourly.index.month != 2) | (hourly.index.day != 29)]
    if hourly.empty:
        return np.empty((0, HOURS_PER_YEAR, hourly.shape[1]))
    offset = int(calendar_hour(hourly.index[:1])[0])

    def cut(lead_h: int) -> tuple[np.ndarray, np.ndarray, int]:
        padding = ((lead_h, -(lead_h + len(hourly)) % HOURS_PER_YEAR), (0, 0))
        years = np.pad(hourly.to_numpy(), padding, constant_values=np.nan)
        years = years.reshape(-1, HOURS_PER_YEAR, hourly.shape[1])
        known_h = (~np.isnan(years)).sum(axis=1)
        kept = known_h.min(axis=1) * 2 > HOURS_PER_YEAR
        return years, kept, int(known_h[kept].sum() - (HOURS_PER_YEAR - known_h[kept]).sum() // 2)

    lead_h = max((offset, 0), key=lambda lead: cut(lead)[2])
    years, kept, _ = cut(lead_h)
    # A few stray hours at either end, as from a change of zone, are no year worth naming.
    named = ~kept & ((~np.isnan(years)).any(axis=2).sum(axis=1) > 24)
    repairs.left_out = tuple((hourly.index[0].year + np.flatnonzero(named)).tolist())
    if not kept.any():
        return years[kept]
    hours = years[kept].reshape(-1, hourly.shape[1])
    filled = fill_gaps(hours, repairs, np.arange(len(hours)) + offset - lead_h)
    return np.roll(filled.reshape(-1, *years.shape[1:]), offset - lead_h, axis=1)

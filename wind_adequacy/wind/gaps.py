"""The rule for gaps in a record, and the cutting of a record into whole years."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR, calendar_hour
from wind_adequacy.core.errors import listing
from wind_adequacy.core.notes import warn
from wind_adequacy.wind.site_correlation import worst_pair

SHORT_GAP_H = 6
# Long gaps are copied piece by piece, so that calm and windy spells keep their lengths.
_PIECE_H = 168
_NEARBY_DAYS = 30
_MOST_CORRELATION_LOST = 0.1


@dataclass
class Repairs:
    """Hours that were made up, summed over the sites, and years that were left out."""

    interpolated_h: int = 0
    copied_h: int = 0
    left_out: tuple[int, ...] = ()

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
    line = np.interp(np.arange(len(values)), np.flatnonzero(~missing), values[~missing])
    for start, stop in gap_runs(missing):
        if stop - start <= SHORT_GAP_H:
            bridged[start:stop] = line[start:stop]
    return bridged


def fill_gaps(power: np.ndarray, repairs: Repairs) -> np.ndarray:
    """Fill hourly power (hours, sites): short gaps by a line, long ones from the same season."""
    known = np.column_stack([bridge_short_gaps(site) for site in power.T])
    repairs.interpolated_h += int(np.isnan(power).sum() - np.isnan(known).sum())
    filled = known.copy()
    repairs.copied_h += int(np.isnan(known).sum())
    for start, stop in gap_runs(np.isnan(known).any(axis=1)):
        for first in range(start, stop, _PIECE_H):
            _copy_piece(known, filled[first : min(first + _PIECE_H, stop)], first)
    _warn_if_parted(known, filled)
    return filled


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


def _copy_piece(known: np.ndarray, piece: np.ndarray, first: int) -> None:
    # Shifts are whole days and serve all sites at once, which keeps the daily cycle and, where
    # the sites fail together, their correlation.
    years = len(known) // HOURS_PER_YEAR + 1
    year_shifts = sorted(range(-years, years + 1), key=abs)
    day_shifts = sorted(range(-183, 184), key=abs)
    nearby = day_shifts[: 2 * _NEARBY_DAYS + 1]
    for days, needs_whole in ((nearby, True), (day_shifts, False)):
        for day in days:
            for year in year_shifts:
                start = first + year * HOURS_PER_YEAR + day * 24
                if not 0 <= start <= len(known) - len(piece):
                    continue
                wanted, donor = np.isnan(piece), known[start : start + len(piece)]
                if needs_whole and np.isnan(donor[wanted]).any():
                    continue
                piece[wanted] = donor[wanted]
                if not np.isnan(piece).any():
                    return
    # Only a record that never has some hour of the day comes here.
    piece[:] = np.where(np.isnan(piece), np.nanmean(known, axis=0), piece)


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
    filled = fill_gaps(years[kept].reshape(-1, hourly.shape[1]), repairs)
    return np.roll(filled.reshape(-1, *years.shape[1:]), offset - lead_h, axis=1)

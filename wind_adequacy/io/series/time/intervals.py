"""From stamps as written to the instant at which each row's interval starts."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, Unsettled, spelt
from wind_adequacy.io.cells.dates import DAY_S
from wind_adequacy.io.series.columns.layout import Layout
from wind_adequacy.io.series.log import duration_text
from wind_adequacy.io.series.options import Reading
from wind_adequacy.io.series.time.columns import TimeColumns
from wind_adequacy.io.series.time.conventions import marks_in_preamble
from wind_adequacy.io.series.time.stamps import Stamps
from wind_adequacy.io.series.time.zones import (
    fixed_zone,
    instants,
    zone_in_heading,
    zone_in_preamble,
    zone_named,
)

_ROUND_STEPS_S = np.array([60, 120, 300, 600, 900, 1200, 1800, 3600, 10_800, 21_600, DAY_S])
_RUN = 12  # so many equal steps in a row are a change of resolution, and not gaps


class Records(NamedTuple):
    """Rows of the table, with the start of each one's interval, its site and its values."""

    rows: np.ndarray
    start_s: np.ndarray  # UTC if there is a zone, else the file's clock
    sites: np.ndarray
    values: np.ndarray  # by (row, column)

    @property
    def has_value(self) -> np.ndarray:
        return ~np.isnan(self.values).all(axis=1)

    def only(self, kept: np.ndarray) -> "Records":
        return self if kept.all() else Records(*(each[kept] for each in self))


@dataclass
class Intervals:
    records: Records
    length_s: np.ndarray | int
    step_s: int  # the longest of the lengths
    zone: dt.tzinfo | None
    marks: str
    marks_from: str
    zone_from: str | None


def find_intervals(
    layout: Layout, time: TimeColumns, stamps: Stamps, written: Records, how: Reading
) -> Intervals:
    """Apply the step, the meaning of a stamp and the clock to records that start at their stamp."""
    wall_s, length_s, step_s = _steps(written, layout)
    marks, marks_from = _marks(stamps, wall_s, step_s, how.stamp, layout)
    back_s = {"end": length_s, "middle": length_s // 2}.get(marks, 0)
    tz = None if how.tz is None else zone_named(how.tz)
    clock, zone, zone_from = _zones(layout, time, stamps, tz)
    start_s, exists = wall_s - back_s, np.ones(len(wall_s), bool)
    known = np.isfinite(stamps.offset_s)
    if known.all():
        start_s = start_s - stamps.offset_s.astype(np.int64)
    elif clock is None:
        if stamps.midnight_s is not None:
            _refuse_uneven_days(stamps.midnight_s, written, step_s, layout)
    elif stamps.midnight_s is not None:
        codes, days = pd.factorize(stamps.midnight_s)
        # A second before midnight, since some clocks change at midnight itself.
        midnight = instants(days - 1, clock, days, days)[0][codes] + 1
        start_s = midnight + start_s - stamps.midnight_s
    else:
        own, skipped = _on_clock(written._replace(start_s=wall_s), back_s, clock)
        start_s = np.where(known, start_s - np.nan_to_num(stamps.offset_s).astype(np.int64), own)
        exists = known | ~skipped
        if not exists.all():
            _drop_skipped_hour(written.only(~exists), layout, clock, how.keep)
    records = written._replace(start_s=start_s).only(exists)
    length_s = length_s if isinstance(length_s, int) else length_s[exists]
    return Intervals(records, length_s, step_s, zone, marks, marks_from, zone_from)


def _on_clock(written: Records, back_s: Any, clock: dt.tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """The `instants` at which intervals start that are stamped `back_s` later."""
    _, wall_s, sites, values = written
    own, skipped = instants(wall_s - back_s, clock, sites, values)
    if not np.any(back_s):
        return own, skipped

    def faults(start_s: np.ndarray, lost: np.ndarray, at: np.ndarray) -> int:
        keys = (start_s * (sites.max() + 1) + sites)[at & ~lost]
        return at.sum() - len(pd.unique(keys))

    # An end may be written on the clock of its interval, or on the one that follows it.
    other, never = instants(wall_s, clock, sites, values)
    other, has_value = other - back_s, written.has_value
    # One file may do the one in spring and the other in autumn.
    half_years = wall_s.astype("M8[s]").astype("M8[M]").astype(np.int64) // 6
    for half_year in np.unique(half_years[(own != other) | skipped | never]):
        at = half_years == half_year
        if faults(other, never, at & has_value) < faults(own, skipped, at & has_value):
            own[at], skipped[at] = other[at], never[at]
    return own, skipped


def _distinct(seconds: np.ndarray) -> np.ndarray:
    ordered = np.sort(seconds, kind="stable")
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]]]


def _steps(written: Records, layout: Layout) -> tuple[np.ndarray, np.ndarray | int, int]:
    """The stamps without jitter, the length of each row's interval, and the longest of those."""
    times = _distinct(wall_s := written.start_s)
    if len(times) < 2:
        raise InputError(
            f"{layout.source} has only one time, {np.datetime64(int(times[0]), 's')}. A series "
            "needs two. If another column has the time of day, name both with "
            f"{spelt('time_column')}."
        )
    moves = np.diff(times)
    if (times % 60).any() and np.median(moves) >= 290:
        nearest = _ROUND_STEPS_S[np.abs(_ROUND_STEPS_S - np.median(moves)).argmin()]
        rounded = (wall_s + nearest // 2) // nearest * nearest
        if np.abs(rounded - wall_s).max() <= min(60, nearest // 10):
            layout.repairs.append(
                f"{(rounded != wall_s).sum():,} stamps were seconds off their step."
            )
            wall_s, times = rounded, _distinct(rounded)
            moves = np.diff(times)
    step_s = int(pd.Series(moves).mode()[0])
    valued = written.has_value
    if 2 * _RUN <= valued.sum() <= len(valued) // 2 + 1:
        spacing = int(np.gcd.reduce(np.diff(_distinct(wall_s[valued]))))
        if step_s < spacing <= 3600:
            layout.repairs.append(
                f"Values come only every {duration_text(spacing)}: that is the step."
            )
            return wall_s, spacing, spacing
    edges = np.flatnonzero(np.r_[True, moves[1:] != moves[:-1], True])
    firsts = edges[:-1][(np.diff(edges) >= _RUN) & (moves[edges[:-1]] <= 3600)]
    steps = np.unique(moves[firsts])
    if len(steps) < 2 or (steps[-1] % steps).any():
        return wall_s, step_s, step_s
    layout.repairs.append(
        f"The step changes between {' and '.join(map(duration_text, steps))}, so all was averaged "
        "to the longest."
    )
    run = np.maximum(np.searchsorted(times[firsts], wall_s, side="right") - 1, 0)
    return wall_s, moves[firsts][run], int(steps[-1])


def _marks(
    stamps: Stamps, wall_s: np.ndarray, step_s: int, stamp: str | None, layout: Layout
) -> tuple[str, str]:
    if stamps.marks is not None:
        if stamp not in (None, stamps.marks) and stamps.marks == "end":
            raise InputError(
                f"{layout.source} marks the end of each interval, since {stamps.why}. Leave out "
                f"stamp={stamp!r}."
            )
        if stamp not in (None, stamps.marks):
            layout.repairs.append(f"{spelt('stamp', stamp)} was not needed, since {stamps.why}.")
        return stamps.marks, stamps.why
    if stamp is not None:
        return stamp, "stamp="
    if stated := marks_in_preamble(layout.preamble):
        return stated, "the preamble"
    if (wall_s - stamps.wall_s == 1).all():
        return "end", "each is the last second of its step"
    if step_s <= 3600 and step_s % 2 == 0 and (wall_s % step_s == step_s // 2).all():
        return "middle", "each lies half way through its step"
    first, last = wall_s.min(), wall_s.max()
    if step_s <= 3600 and first % DAY_S == step_s and last % DAY_S == 0:
        layout.doubts.append(
            f"The stamps of {layout.source} run from one step after midnight to midnight, as the "
            "ends of intervals do, but were taken as starts. Settle it with "
            f"{spelt('stamp', 'end')} or stamp='start'."
        )
    return "start", "the default"


def _zones(
    layout: Layout, time: TimeColumns, stamps: Stamps, tz: dt.tzinfo | None
) -> tuple[dt.tzinfo | None, dt.tzinfo | None, str | None]:
    """The clock of stamps that have no offset, the zone of the result, and what said so."""
    if not stamps.dated:
        if tz is not None:
            layout.repairs.append(f"{spelt('tz')} was not used, since the rows have no year.")
        return None, None, None
    known = np.isfinite(stamps.offset_s)
    local = None if stamps.local_offset_s is None else fixed_zone(stamps.local_offset_s)
    if known.all():
        least = fixed_zone(stamps.offset_s.min())
        return None, tz or (local if least == dt.UTC else None) or least, "the stamps' own offsets"
    columns = time.of_the_stamp
    # A range may name its clock once, after its end.
    after = [text for c in columns for text in re.findall(r"\(.*\)$", "".join(c.sample[:1]))]
    headings = " ".join([*(column.heading for column in columns), *after])
    clock = zone_in_heading(" ".join([headings, *(text for c in columns for text in c.below)]))
    if clock is not None and (tz is None or "UTC" in headings.upper()):
        return clock, tz or (local if clock == dt.UTC else None) or clock, "the heading"
    stated = zone_in_preamble(layout.preamble, " ".join(map(layout.description, columns)))
    if tz is not None and isinstance(stated, dt.timezone):
        return stated, tz, "the preamble"
    if tz is not None:
        if (stated or clock) and str(stated or clock) != str(tz):
            layout.doubts.append(
                f"{layout.source} says that its stamps are in {stated or clock}, but they were "
                f"read in {spelt('tz', str(tz))}. To convert them, leave out {spelt('tz')} and "
                "use tz_convert."
            )
        return tz, tz, "tz="
    if stated is not None:
        return stated, (local if stated == dt.UTC else None) or stated, "the preamble"
    if known.any():
        raise Unsettled(
            f"{layout.at(stamps.rows[(~known).argmax()])} the stamp has no offset from UTC, while "
            f"others have. Give the file's clock with {spelt('tz')}, such as 'Europe/Berlin'.",
            "tz",
        )
    return None, None, None


def _refuse_uneven_days(
    midnight_s: np.ndarray, written: Records, step_s: int, layout: Layout
) -> None:
    since_s = pd.Series(written.start_s - midnight_s)
    last_s = since_s.groupby(midnight_s).transform("max").to_numpy() + step_s
    is_sunday = midnight_s // DAY_S % 7 == 3
    short = (last_s == DAY_S - 3600) & is_sunday & (midnight_s < midnight_s.max())
    if (uneven := short | (last_s > DAY_S)).any():
        raise Unsettled(
            f"{layout.at(written.rows[uneven.argmax()])} this day has "
            f"{last_s[uneven][0] / 3600:g} hours, as when the clock changes. Give the file's "
            f"clock with {spelt('tz')}, such as 'Europe/Madrid'.",
            "tz",
        )


def _drop_skipped_hour(skipped: Records, layout: Layout, clock: dt.tzinfo, keep: object) -> None:
    valued = skipped.only(np.nan_to_num(skipped.values).any(axis=1))
    if keep is None and valued.rows.size:
        raise InputError(
            f"{layout.at(valued.rows[0])} there is a value at "
            f"{pd.Timestamp(valued.start_s[0], unit='s')}, in the hour that clocks in {clock} "
            "skip. If the file has no summer time, give a fixed offset such as "
            f"{spelt('tz', 'UTC+1')}. If it stamps the ends of intervals, give "
            f"{spelt('stamp', 'end')}. If the row is only a filler, {spelt('keep', 'first')} "
            "drops it."
        )
    count = len(skipped.rows)
    layout.repairs.append(f"{count:,} rows in the hour that the clock skips were dropped.")

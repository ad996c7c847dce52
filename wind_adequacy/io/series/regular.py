"""Rows in any order onto one regular index, with NaN for gaps."""

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import MAX_SPAN_YEARS, MAX_STEPS
from wind_adequacy.core.errors import InputError, Unsettled, spelt
from wind_adequacy.io.cells.dates import DAY_S
from wind_adequacy.io.series.columns.layout import Layout
from wind_adequacy.io.series.log import duration_text
from wind_adequacy.io.series.time.intervals import Intervals, Records

MAX_VALUES = 100_000_000
_YEAR_S = 366 * DAY_S


def on_one_index(layout: Layout, intervals: Intervals, keep: str | None) -> pd.DataFrame:
    """A frame whose columns are each site's columns of values, site by site."""
    records, step_s = intervals.records, intervals.step_s
    count, phase = int(records.sites.max()) + 1, records.start_s % step_s
    usual = phase[0]
    if (phase != usual).any():
        usual = pd.Series(phase[records.has_value]).mode()[0]
        records = records.only(records.has_value | (phase == usual))
    _check_span(layout, records, step_s, count * records.values.shape[1])
    _log_order(records, layout)
    rows, start_s, sites, values = _without_repeats(layout, intervals, records, keep)
    if (odd := start_s % step_s != usual).any():
        how = keep if isinstance(intervals.length_s, int) else "mean"
        if step_s > DAY_S:
            raise InputError(
                f"{layout.source} has uneven steps of about {step_s // DAY_S} days. A study needs "
                "a value for each hour: export the series in hours or less."
            )
        if how is None:
            raise Unsettled(
                f"{layout.at(rows[odd.argmax()])} the stamp is off the file's step of "
                f"{duration_text(step_s)}, as are {odd.sum() - 1:,} more. Correct them, or give "
                f"{spelt('keep', 'mean')} to average the rows within each step.",
                "keep",
                "mean",
            )
        if keep is not None:
            layout.repairs.append(f"{odd.sum():,} rows off the step were merged (keep={how!r}).")
        # Steps of the local clock, whose offset need not be whole hours.
        lead_s = int((_stamp(start_s[0], intervals).utcoffset() or pd.Timedelta(0)).total_seconds())
        start_s = start_s - (start_s + lead_s) % step_s
        merged = pd.DataFrame(values).groupby([start_s, sites]).agg(how)
        start_s, sites = (merged.index.get_level_values(level).to_numpy() for level in (0, 1))
        values = merged.to_numpy()
    place = (start_s - start_s.min()) // step_s
    table = values
    if count > 1 or not np.array_equal(place, np.arange(len(place))):
        table = np.full((place.max() + 1, count, values.shape[1]), np.nan)
        table[place, sites] = values
    index = pd.date_range(
        pd.Timestamp(int(start_s.min()), unit="s", tz=intervals.zone and "UTC"),
        periods=len(table),
        freq=pd.tseries.frequencies.to_offset(pd.Timedelta(seconds=step_s)),
        unit="ns",
        name="time",
    )
    if intervals.zone is not None:
        index = index.tz_convert(intervals.zone)
    return pd.DataFrame(table.reshape(len(table), -1), index, copy=False)


def _stamp(seconds: int, intervals: Intervals) -> pd.Timestamp:
    return pd.Timestamp(int(seconds), unit="s", tz=intervals.zone)


def _check_span(layout: Layout, records: Records, step_s: int, width: int) -> None:
    rows, start_s = records.rows, records.start_s
    first, last = int(start_s.min()), int(start_s.max())
    span = f"runs from {np.datetime64(first, 's')} to {np.datetime64(last, 's')}"
    if last - first > 300 * DAY_S:
        ordered = np.sort(start_s, kind="stable")
        cut = int(np.diff(ordered).argmax()) + 1
        hole_s = ordered[cut] - ordered[cut - 1]
        few = min(cut, len(ordered) - cut)
        if hole_s > max(300 * DAY_S, 100 * step_s) and few <= 3 * width and 4 * few < len(ordered):
            stray = ordered[cut - 1 if cut == few else cut]
            raise InputError(
                f"{layout.at(rows[(start_s == stray).argmax()])} {np.datetime64(int(stray), 's')} "
                f"lies {hole_s // DAY_S:,} days from the rest of the file. Correct its year, or "
                "delete the row."
            )
    steps = (last - first) // step_s + 1
    if last - first > MAX_SPAN_YEARS * _YEAR_S:
        raise InputError(f"{layout.source} {span}, past the limit of {MAX_SPAN_YEARS} years.")
    if steps > MAX_STEPS or steps * width > MAX_VALUES:
        raise InputError(
            f"{layout.source} {span} in steps of {duration_text(step_s)}, past the limit of "
            f"{MAX_STEPS:,} steps or {MAX_VALUES:,} values. Look for a mistyped stamp, or read "
            "fewer sites."
        )


def _log_order(records: Records, layout: Layout) -> None:
    order = np.argsort(records.sites, kind="stable")
    moves = np.diff(records.start_s[order])[np.diff(records.sites[order]) == 0]
    back, forward = int((moves < 0).sum()), int((moves > 0).sum())
    if back > forward:
        layout.repairs.append("The rows came newest first, and were sorted.")
    elif back:
        layout.repairs.append(f"The rows were out of order in {back:,} places, and were sorted.")


def _without_repeats(
    layout: Layout, intervals: Intervals, records: Records, keep: str | None
) -> Records:
    rows, start_s, sites, values = records
    keys = pd.Index(start_s * (int(sites.max()) + 1) + sites)
    if keys.is_unique:
        return records
    shared = np.flatnonzero(keys.duplicated(keep=False))
    groups = pd.DataFrame(values[shared]).groupby(keys[shared].to_numpy(), sort=False)
    differ = (groups.transform("max") > groups.transform("min")).any(axis=1).to_numpy()
    clashes = keys[shared[differ]].nunique()
    if clashes and keep is None:
        same = np.flatnonzero(keys == keys[shared[differ][0]])
        when = _stamp(start_s[same[0]], intervals)
        at_night = when.hour in (23, 0, 1, 2, 3) and when.month in (3, 4, 9, 10, 11)
        if clashes > len(keys) / 100 + 100 or len(shared) == len(keys):
            options = f"{layout.option('site_column')} or {spelt('time_column')}"
            hint = f"If a column tells the rows apart, name it with {options}."
        elif at_night and intervals.zone_from in (None, "the heading", "the preamble"):
            hint = (
                f"If the clock went back then, give it with {spelt('tz')}, such as 'Europe/Berlin'."
            )
        else:
            hint = "Delete the wrong rows."
        raise Unsettled(
            f"{layout.at(rows[same[-1]])} the interval from {when} comes again, with another value "
            f"than in line {layout.line(rows[same[0]])} ({clashes:,} such stamps). {hint} "
            f"Or choose with {spelt('keep', 'first')}, 'last' or 'mean'.",
            "tz" if at_night and intervals.zone is None else "",
        )
    values = values.copy()
    values[shared] = groups.transform(keep or "first").to_numpy()
    if clashes:
        layout.repairs.append(f"{clashes:,} stamps repeated with different values (keep={keep!r}).")
    if copies := keys[shared[~differ]].duplicated().sum():
        layout.repairs.append(f"{copies:,} repeated rows were dropped.")
    return records._replace(values=values).only(~keys.duplicated())

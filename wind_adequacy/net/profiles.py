"""`net.profiles`: finding a column, reading its stamps, and cutting it into load years."""

from __future__ import annotations

import functools
import hashlib
import itertools
import math
import weakref
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import (
    HOUR,
    HOURS_PER_YEAR,
    MAX_SPAN_YEARS,
    MONTH_OF_HOUR,
    are_plain_hours,
    calendar_hour,
    hourly_means,
    on_regular_steps,
    seasons_of,
)
from wind_adequacy.core.errors import InputError, spelt, suggestion
from wind_adequacy.system.timeline import Timeline

# A profile that starts here, on a Monday, has no real dates.
UNDATED_START = pd.Timestamp("1900-01-01")
YEAR_HOURS = (8736, 8784)
MAX_HOURS = MAX_SPAN_YEARS * YEAR_HOURS[1]
# Where each element looks first, as in SimBench. A name may stand in several tables.
_TABLES = {
    "load": ("load",),
    "gen": ("powerplants", "renewables"),
    "ext_grid": ("powerplants", "renewables"),
    "sgen": ("renewables", "powerplants"),
    "storage": ("storage",),
    "factor": ("factors",),
    "temperature": ("temperature",),
}
_SIMBENCH_SUFFIX = "_pload"
_NO_ROW_NUMBER = 10**8
MAX_LOAD_PU = 10.0
_IN_USE = weakref.WeakValueDictionary[tuple[Timeline, str], np.ndarray]()


def profile_tables(net: Any) -> dict[str, pd.DataFrame]:
    tables = net.get("profiles")
    if tables is None:
        return {}
    if not (isinstance(tables, dict) and all(isinstance(t, pd.DataFrame) for t in tables.values())):
        raise InputError('net.profiles must be a dict of DataFrames, such as {"load": table}.')
    return tables


def is_simbench(net: Any) -> bool:
    load = profile_tables(net).get("load")
    return load is not None and any(str(name).endswith(_SIMBENCH_SUFFIX) for name in load)


def time_text(index: pd.DatetimeIndex) -> list[str]:
    """Stamps on one offset as the ISO text of a `time` column."""
    zone = index[0].isoformat()[len("1900-01-01T00:00:00") :]
    local = np.datetime_as_string(index.tz_localize(None).to_numpy(), unit="m")
    return [stamp + zone for stamp in local.tolist()]


@functools.lru_cache(maxsize=8)
def _parse_time(joined: str) -> tuple[pd.DatetimeIndex, bool]:
    """The stamps, and whether they are consecutive clock hours on one offset."""
    texts = joined.split("\n")
    if texts[0][2:3] == ".":  # SimBench writes German clock time, with both changes in it
        index = pd.to_datetime(texts, format="%d.%m.%Y %H:%M")
        if index.has_duplicates:
            index = index.tz_localize("Europe/Berlin", ambiguous="infer")
        return index, False
    if pd.Timestamp(texts[0]).tz is None:
        index = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601"))
    else:
        zone = min((pd.Timestamp(text) for text in texts[::500]), key=pd.Timestamp.utcoffset).tz
        index = pd.to_datetime(texts, format="ISO8601", utc=True).tz_convert(zone)
    return index, len(index) == 1 or are_plain_hours(index)


def read_time(frame: pd.DataFrame, table: str) -> tuple[pd.DatetimeIndex, bool]:
    """A profile table's stamps, and whether they are plain hours."""
    if frame.empty:
        raise InputError(f"net.profiles[{table!r}] is empty. Call set_load_profile.")
    if "time" not in frame:
        if isinstance(frame.index, pd.DatetimeIndex):
            return frame.index, False
        if frame.index.dtype.kind in "iuf" and abs(frame.index[-1]) > _NO_ROW_NUMBER:
            raise InputError(
                f"net.profiles[{table!r}] has lost its timestamps, which to_json turns into "
                "integers if they are the index. Put them in a column `time`, as ISO text."
            )
        check_length(len(frame))
        return pd.date_range(UNDATED_START, periods=len(frame), freq="h"), True
    cells = frame["time"].tolist()
    try:
        return _parse_time("\n".join(cells if isinstance(cells[0], str) else map(str, cells)))
    except Exception as error:  # the zone libraries have errors of their own
        raise InputError(
            f"The time column of net.profiles[{table!r}] cannot be read ({error}). Write ISO "
            "text, such as '2024-01-31T17:00'."
        ) from error


def _is_years(hours: int, years: int) -> bool:
    return YEAR_HOURS[0] * years <= hours <= YEAR_HOURS[1] * years


def check_length(hours: int) -> None:
    if hours > MAX_HOURS:
        raise InputError(f"A profile may be {MAX_SPAN_YEARS} years long at most, not {hours:,} h.")


@functools.lru_cache(maxsize=8)
def _timeline(start_text: str, hours: int, seasons: tuple[tuple[int, int], ...] = ()) -> Timeline:
    """A row for each year of so many hours, or for each of the `seasons` among them."""
    start = pd.Timestamp(start_text)
    dated = start != UNDATED_START
    years = max(1, round(hours / 8766))
    whole = bool(seasons) or _is_years(hours, years)
    count = years if whole else 1
    if dated:
        cuts = [(start + pd.DateOffset(years=year) - start) // HOUR for year in range(count)]
    else:
        cuts = [round(year * hours / count / 24) * 24 for year in range(count)]
    spans = seasons or tuple(itertools.pairwise([*cuts, hours]))
    lengths = [stop - first for first, stop in spans]
    starts = tuple(start + first * HOUR for first, _ in spans)
    first_hour = np.array([first.hour for first in starts])
    positions = np.zeros((len(spans), math.ceil(max(first_hour + lengths) / 24) * 24), np.int64)
    weeks = positions.copy()
    for row, (first, length) in enumerate(zip(starts, lengths, strict=True)):
        if not dated:
            first = pd.Timestamp(1904 if whole and length == YEAR_HOURS[1] else 1900, 1, 1)
        index = pd.date_range(first.normalize(), periods=positions.shape[1], freq="h")
        positions[row], weeks[row] = calendar_hour(index), (index.dayofyear - 1) // 7 + 1
        if length > YEAR_HOURS[1] and not whole:
            positions[row] += HOURS_PER_YEAR * (index.year.to_numpy() - first.year)
    per = "year" if whole else "period"
    return Timeline(starts, first_hour, first_hour + lengths, positions, weeks, dated, per)


def with_columns(
    net: Any, table: str, index: pd.DatetimeIndex, columns: dict[str, np.ndarray]
) -> None:
    """Store profiles in the first table of their kind that has their hours, or in a new one."""
    tables = dict(profile_tables(net))
    for key in (table, *(f"{table} {n}" for n in range(2, len(tables) + 2))):
        if key not in tables or read_time(tables[key], key)[0].equals(index):
            break
    old = tables[key] if key in tables else pd.DataFrame({"time": time_text(index)})
    new = pd.DataFrame(np.array(list(columns.values())).T, old.index, list(columns), copy=False)
    if key in tables:
        new = pd.concat([old.drop(columns=new.columns, errors="ignore"), new], axis=1)
    else:  # concat would copy the whole table once more
        new.insert(0, "time", old["time"])
    net["profiles"] = tables | {key: new}


def content_name(stem: str, index: pd.DatetimeIndex, values: np.ndarray) -> str:
    """A name that only this profile has.

    merge_nets keeps only the first net's profiles, and the second net's rows must not find another
    profile there under their own one's name.
    """
    content = index[0].isoformat().encode() + np.ascontiguousarray(values).tobytes()
    return f"{stem} {hashlib.sha256(content).hexdigest()[:8]}"


def _folded(timeline: Timeline, key: str, hourly: np.ndarray) -> np.ndarray:
    """The profile by weather year. Readings of a net share one copy of it, while it is in use."""
    rows, earlier = timeline.fold(hourly), _IN_USE.get((timeline, key))
    if earlier is not None and np.array_equal(earlier, rows):
        return earlier
    _IN_USE[timeline, key] = rows
    return rows


class Profiles:
    """The profiles that a net's elements name, all on the hours of the first one asked for."""

    def __init__(self, net: Any) -> None:
        self._tables = tables = profile_tables(net)
        self._columns = {
            key: {str(column): column for column in table if column != "time"}
            for key, table in self._tables.items()
        }
        self._time = functools.cache(lambda table: read_time(tables[table], table))
        self._keys: dict[tuple[str, str], str] = {}
        self._hours: pd.DatetimeIndex | None = None
        self._seasons: tuple[tuple[int, int], ...] = ()  # the only hours that count, if any
        self._values: dict[str, np.ndarray] = {}
        self._seasonal: dict[str, tuple[tuple[int, ...], float, float, str | None]] = {}
        self.notes: list[str] = []

    def use(self, element: str, name: str | None, label: str) -> str | None:
        """Read the profile that a row of table `element` names, and return its key."""
        if name is None:
            return None
        if (element, name) not in self._keys:
            table, column = self._find(element, name, label)
            key = self._keys[element, name] = f"{element}/{table}/{column}"
            self._values[key] = self._read(table, column, element)
        return self._keys[element, name]

    def is_dispatch(self, element: str, name: str | None, label: str) -> bool:
        """SimBench's table "powerplants" holds what the market ran, and not what could run."""
        return name is not None and self._find(element, name, label)[0] == "powerplants"

    def seasonal(
        self, months: tuple[int, ...], inside: float, outside: float, times: str | None = None
    ) -> str:
        """The key of a factor with one value in these months and another in the rest.

        `times` is the key of a profile that multiplies it.
        """
        key = f"season/{months}/{inside}/{outside}/{times}"
        self._seasonal[key] = months, inside, outside, times
        return key

    def finish(self) -> tuple[Timeline, dict[str, np.ndarray]]:
        timeline, values = self._timeline(), dict(self._values)
        month = MONTH_OF_HOUR[timeline.calendar_hour[timeline.real] % HOURS_PER_YEAR] + 1
        for key, (months, inside, outside, times) in self._seasonal.items():
            values[key] = np.where(np.isin(month, months), inside, outside)
            values[key] = values[key] * values[times] if times else values[key]
        return timeline, {key: _folded(timeline, key, each) for key, each in values.items()}

    def _timeline(self) -> Timeline:
        if self._hours is None:
            return _timeline(UNDATED_START.isoformat(), HOURS_PER_YEAR)
        return _timeline(self._hours[0].isoformat(), len(self._hours), self._seasons)

    def _find(self, element: str, name: str, label: str) -> tuple[str, Any]:
        for table in (*_TABLES[element], *self._tables):
            for text in (name, name + _SIMBENCH_SUFFIX):
                if text in self._columns.get(table, ()):
                    return table, self._columns[table][text]
        known = sorted({text for columns in self._columns.values() for text in columns})
        raise InputError(
            f"{label} names the profile {name!r}, which is not in net.profiles. "
            f"{suggestion(name, known)} select_subnet and "
            "merge_nets drop profiles: copy net.profiles over, or call set_load_profile."
        )

    def _read(self, table: str, column: Any, element: str) -> np.ndarray:
        frame, what = self._tables[table], f"Profile {column!r} of net.profiles[{table!r}]"
        index, plain_hours = self._time(table)
        try:
            values = frame[column].to_numpy(float)
        except (TypeError, ValueError) as error:
            raise InputError(f"{what} holds something other than numbers: {error}.") from error
        if not plain_hours:
            hourly = hourly_means(on_regular_steps(pd.Series(values, index), what))
            index, values = hourly.index, hourly.to_numpy()[:, 0]
        check_length(len(index))
        if self._hours is None:
            self._seasons = seasons = self._whole_seasons(index, values)
            self._hours = index[: seasons[-1][1]] if seasons else self._whole_years(index)
        values = self._on_the_hours(index, values, what)
        if not np.isfinite(values).all():
            row = np.flatnonzero(~np.isfinite(values))[0]
            raise InputError(
                f"{what} is {values[row]} in hour {row} ({self._counted(self._hours)[row]}). Fill "
                f"its gaps. For a load, {spelt('fill_gaps', True)} does so."
            )
        if element == "load":
            return self._checked_load(values, what)
        if element == "factor" and values.min() < 0:
            raise InputError(f"{what} falls to {values.min():g}. A factor must be 0 or more.")
        if element in ("factor", "temperature"):
            return values
        # An inflow may well be several times the plant's rating.
        if values.min() < -0.1 or (values.max() > 1.25 and element != "storage"):
            raise InputError(
                f"{what} runs from {values.min():g} to {values.max():g}, which is not per unit "
                "(0 to 1). Divide it by the unit's max_p_mw."
            )
        high = np.inf if element == "storage" else 1
        if values.max() > high + 1e-6:
            self.notes.append(
                f"{what} reaches {values.max():.3g}, and was cut to 1, since no unit gives more "
                "than its capacity."
            )
        return values.clip(0, high) if values.min() < 0 or values.max() > high else values

    def _checked_load(self, values: np.ndarray, what: str) -> np.ndarray:
        low, high = values.min(), values.max()
        if low < 0 or high > MAX_LOAD_PU:
            found = f"{what} runs from {low:g} to {high:g}"
            if max(-low, high) >= 99 and np.median(np.abs(values)) <= 2:
                raise InputError(f"{found}, which looks like a code for a gap. Fill those hours.")
            taken = (
                "a factor on p_mw all the same" if high > MAX_LOAD_PU else "supply where negative"
            )
            self.notes.append(f"{found}, and was taken as {taken}.")
        return values

    def _counted(self, hourly: Any) -> Any:
        """Without the hours between the seasons."""
        if not self._seasons:
            return hourly
        return hourly[np.concatenate([np.arange(*span) for span in self._seasons])]

    def _whole_seasons(
        self, index: pd.DatetimeIndex, values: np.ndarray
    ) -> tuple[tuple[int, int], ...]:
        seasons = seasons_of(index, values)
        whole = tuple((start, stop) for start, stop, is_whole in seasons if is_whole)
        if whole and whole[0][1] - whole[0][0] < YEAR_HOURS[0]:
            self.notes.append(
                f"The load covers only {index[whole[0][0]]:%d %B} to {index[whole[0][1] - 1]:%d %B}"
                ". Each such season counts as a year, in which stores start afresh, and the other "
                "months are taken to have no risk. Energy and capacity factors are of those hours."
            )
        self.notes += [
            f"The load's {stop - start:,} hours from {index[start]:%Y-%m-%d} on are not a whole "
            "season, and were left out."
            for start, stop, is_whole in seasons
            if not is_whole
        ]
        return whole

    def _whole_years(self, index: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Without the days by which a dated load just misses, or just passes, a whole year."""
        years = round(len(index) / 8766)
        if index[0] == UNDATED_START or not _is_years(len(index), years):
            return index
        ends = [(index[0] + pd.DateOffset(years=n) - index[0]) // HOUR for n in (years - 1, years)]
        if abs(len(index) - ends[1]) <= 24:
            return index
        if years == 1:
            self.notes.append(f"The load's year lacks its last {ends[1] - len(index)} hours.")
            return index
        stop = ends[len(index) > ends[1]]
        self.notes.append(
            f"The load's {len(index) - stop:,} hours from {index[stop]:%Y-%m-%d} on are not a "
            "whole year, and were left out."
        )
        return index[:stop]

    def _on_the_hours(self, index: pd.DatetimeIndex, values: np.ndarray, what: str) -> np.ndarray:
        hours = self._hours
        assert hours is not None
        undated = (index[0] == UNDATED_START, hours[0] == UNDATED_START)
        if undated[0] and len(index) == len(self._counted(hours)):
            return values
        if _is_years(len(index), 1) and any(undated):
            return self._by_calendar(index, values)
        if (index.tz is None) != (hours.tz is None):
            raise InputError(
                f"{what} and the load's profile cannot be paired, since only one has a time zone. "
                f"Give both a zone with {spelt('tz')}, or neither."
            )
        first, off_the_hour = divmod(hours[0] - index[0], HOUR)
        needed = self._seasons[0][0] if self._seasons else 0
        if off_the_hour or first + needed < 0 or first + len(hours) > len(index):
            raise InputError(
                f"{what} runs from {index[0]} to {index[-1]}, and so does not cover the load's "
                f"hours, {hours[0]} to {hours[-1]}. Give every profile the same time column."
            )
        if self._seasons:
            return values[first + self._counted(np.arange(len(hours)))]
        return values[first : first + len(hours)]

    def _by_calendar(self, index: pd.DatetimeIndex, values: np.ndarray) -> np.ndarray:
        """One year of values, on the same dates and hours of each of the load's years."""
        if index[0] == UNDATED_START and len(index) == YEAR_HOURS[1]:
            index = pd.date_range("1904", periods=len(index), freq="h")  # a leap year
        places = calendar_hour(index)
        year = pd.Series(values).groupby(places).first().reindex(range(HOURS_PER_YEAR))
        lacking = ~year.index.isin(places)  # the last day, in a year of 52 weeks
        year[lacking] = np.roll(year, 24)[lacking]
        timeline = self._timeline()
        return year.to_numpy()[timeline.calendar_hour[timeline.real] % HOURS_PER_YEAR]

"""Each row's time as the file writes it, put together from its time columns."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, spelt
from wind_adequacy.io.cells.dates import (
    DAY_S,
    YEARS,
    Moments,
    day_numbers,
    full_year,
    month_number,
    read_moments,
)
from wind_adequacy.io.cells.numbers import is_gap, is_number, naming_cells, parse_numbers
from wind_adequacy.io.series.columns.headings import words
from wind_adequacy.io.series.columns.layout import Column, Layout
from wind_adequacy.io.series.time.columns import END, START, TimeColumns
from wind_adequacy.io.series.time.conventions import (
    closing_midnights,
    is_typical_year,
    on_24_hours,
    starts_later,
)
from wind_adequacy.io.series.time.zones import offsets_of_marks
from wind_adequacy.net.profiles import UNDATED_START

HOURS_IN_A_YEAR = (8736, 8760, 8784)
_UNDATED_S = int(UNDATED_START.timestamp())
_SERIAL_1970 = 25_569  # a spreadsheet's number for 1 January 1970
_PERIODS_A_DAY = (24, 48, 96, 144, 288)
_SUMMARY = re.compile(r"(?i)\W*(?:tot|sum|grand|mean|av[eg]|mittel|moy|min|max|gesamt|count|std)")


@dataclass
class Stamps:
    rows: np.ndarray  # the rows of the table that have a time
    wall_s: np.ndarray  # seconds since 1970 on the file's clock
    offset_s: np.ndarray  # of that clock from UTC, or NaN
    marks: str | None = None  # "start" or "end", if the file says
    why: str = ""
    dated: bool = True
    # If set, rows count the periods since this midnight, and go on counting as clocks change.
    midnight_s: np.ndarray | None = None
    local_offset_s: float | None = None  # of a second column, in local time

    def only(self, kept: np.ndarray) -> "Stamps":
        by_row = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **{name: own[kept] for name, own in by_row.items()})


def read_stamps(
    layout: Layout,
    time: TimeColumns,
    cells: dict[int, np.ndarray],
    values: list[Column],
    dayfirst: bool | None,
) -> Stamps:
    """The stamps of the rows that have one. Other rows must be blank, notes or headings."""
    texts = {role: cells[column.position] for role, column in time.roles.items()}
    if not {"date", "day", "day_of_year"} & set(texts):
        return _plain_year(layout, time, cells, values)
    said = " ".join(f"{c.all_headings} {layout.description(c)}" for c in time.of_the_stamp)
    if dayfirst is None and (order := re.search(r"(?i)\b(dd?[-/.]mm|mm[-/.]dd?)[-/.]yy", said)):
        dayfirst = order[1][0] in "dD"
    with naming_cells(layout.at):
        date = _dates(time, texts, dayfirst)
        clock = _times_of_day(texts)
    count, notes = len(date.day), layout.repairs
    notes += date.notes
    readable = date.readable
    if clock is not None:
        _carry_dates_down(date, clock.readable, texts, notes)
        readable = date.readable & clock.readable
    _refuse_lost_rows(layout, time, texts, [cells[c.position] for c in values], readable)
    rows = np.flatnonzero(readable)
    kept = slice(None) if len(rows) == count else rows
    within = date if clock is None else clock
    day_s, second = date.day[kept] * DAY_S, within.second[kept]
    if "half" in texts:
        second = on_24_hours(second, texts["half"][kept])
    if not within.is_range and "period" not in texts:
        second = closing_midnights(day_s, second, notes)
    if is_typical_year(day_s + second):
        notes.append("The months come from different years, and were read as one year.")
        return _hours_from_new_year(rows, np.arange(len(rows)))
    offset_s = offsets_of_marks(within.offset_s, within.marks)
    if "zone" in texts:
        offset_s = np.where(np.isnan(offset_s), _zone_column(texts["zone"]), offset_s)
    dated = "date" in texts or "year" in texts
    stamps = Stamps(rows, day_s + second, offset_s[kept], dated=dated)
    if within.is_range:
        stamps.marks, stamps.why = "start", "each cell gives its interval"
    elif "period" in texts:
        _count_periods(stamps, day_s, second, texts, layout)
    elif clock is not None and second.max() > DAY_S:
        _count_hours(stamps, day_s, second, texts, layout)
    elif (second == DAY_S).any() and second.min() > 0:
        stamps.marks, stamps.why = "end", "its days run to hour 24 and have no hour 0"
        if clock is not None and _has_short_day(day_s, second):
            _count_from_midnight(stamps, day_s, second - 3600)
    if stamps.marks is None:
        _marks_by_heading(stamps, time)
    for rival in time.rivals:
        _compare(stamps, time.roles["date"], rival, cells[rival.position], layout, dayfirst)
    return stamps


def _numbers(cells: np.ndarray) -> np.ndarray:
    """Floats, with NaN for whatever is no number."""
    codes, distinct = pd.factorize(cells)
    if len(distinct) > 10_000:
        return pd.to_numeric(pd.Series(cells).str.replace(",", "."), errors="coerce").to_numpy(
            float
        )
    texts = [cell if is_number(cell) else "" for cell in distinct]
    likely = "," if any("," in text for text in texts) else "."
    return parse_numbers(texts, what="A time column", likely=likely)[codes]


def _moments(readable: np.ndarray, day: np.ndarray, second: np.ndarray) -> Moments:
    whole = [np.where(readable, part, 0).round().astype(np.int64) for part in (day, second)]
    no_marks = pd.Categorical.from_codes(np.zeros(len(readable), np.int8), [""])
    return Moments(readable, whole[0], whole[1], np.full(len(readable), np.nan), no_marks)


def _dates(time: TimeColumns, texts: dict[str, np.ndarray], dayfirst: bool | None) -> Moments:
    if "date" in texts and time.date_form == "text":
        return read_moments(texts["date"].tolist(), dated=True, dayfirst=dayfirst)
    if "date" in texts:
        scale = {"serial": DAY_S, "epoch_s": 1, "epoch_ms": 1e-3}[time.date_form]
        seconds = (_numbers(texts["date"]) * scale).round()
        seconds -= _SERIAL_1970 * DAY_S * (time.date_form == "serial")
        within = np.abs(seconds / DAY_S / 365.25 + 1970 - np.mean(YEARS)) < np.ptp(YEARS) / 2
        found = _moments(within, *np.divmod(np.where(within, seconds, 0), DAY_S))
        if time.date_form != "serial":
            found.offset_s[:] = 0
        return found
    day = _numbers(texts.get("day", texts.get("day_of_year")))  # type: ignore[arg-type]
    year = _numbers(texts["year"]) if "year" in texts else np.full(len(day), UNDATED_START.year)
    year = np.where(year < 100, full_year(year), year)
    month = np.ones(len(day))
    if "month" in texts:
        codes, names = pd.factorize(texts["month"])
        named = np.array([month_number(name.strip(" .")) if name else 0 for name in names])[codes]
        month = np.where(named > 0, named, _numbers(texts["month"]))
    if "year" not in texts and len(set(month[month > 0])) < 12:  # a winter runs into the next year
        year = year + np.maximum.accumulate(np.diff(month, prepend=0) == -11)
    parts = np.nan_to_num([year, month, day]).clip(0, 10_000)
    whole = (parts % 1 == 0).all(axis=0)
    year, month, day = parts.astype(np.int64)
    if "month" in texts:
        days, exists = day_numbers(year, month, day)
    else:
        first, exists = day_numbers(year, month, month)
        days = first + day - 1
        exists &= (day >= 1) & (days < day_numbers(year + 1, month, month)[0])
    return _moments(exists & whole, days, np.zeros(len(days)))


def _times_of_day(texts: dict[str, np.ndarray]) -> Moments | None:
    if "clock" in texts:
        return read_moments(texts["clock"].tolist(), dated=False)
    if "hour" not in texts:
        if "period" not in texts:
            return None
        counted = np.isfinite(_numbers(texts["period"]))
        return _moments(counted, counted * 0, counted * 0)
    hour = _numbers(texts["hour"])
    known = hour[np.isfinite(hour)]
    if not known.size or np.median(known) > 25:  # HE01 and 1 PM, or 0130 for half past one
        cells = [cell.zfill(4) if cell.isdecimal() else cell for cell in texts["hour"]]
        return read_moments(cells, dated=False)
    if known.max() <= 1 and (known % 1).any():
        hour = hour * 24  # a spreadsheet's fraction of a day
    elif (known % 1).any() and (known % 1).max() < 0.595 and (known * 2 % 1).any():
        hour = hour // 1 + hour % 1 * 100 / 60  # 13.45 for a quarter to two
    second = hour * 3600 + (_numbers(texts["minute"]) * 60 if "minute" in texts else 0)
    readable = (second >= 0) & (second <= 25 * 3600)
    found = _moments(readable, readable * 0, second)
    if (marked := np.flatnonzero(np.isnan(hour))).size and "minute" not in texts:  # 2*, 02X, 2A
        own = read_moments(texts["hour"][marked].tolist(), dated=False)
        found.readable[marked], found.second[marked] = own.readable, own.second
    return found


def _carry_dates_down(
    date: Moments, timed: np.ndarray, texts: dict[str, np.ndarray], notes: list[str]
) -> None:
    """A sheet with merged cells gives a date only in the first row of its day."""
    if "date" not in texts or not (blank := timed & (texts["date"] == "")).any():
        return
    above = np.maximum.accumulate(np.where(date.readable, np.arange(len(blank)), -1))
    blank &= above >= 0
    date.day[blank], date.readable[blank] = date.day[above[blank]], True
    notes.append(f"{blank.sum():,} rows without a date took the one above them.")


def _is_filled(columns: list[np.ndarray]) -> np.ndarray:
    return np.any([pd.notna(cells) & (cells != "") for cells in columns], axis=0)


def _refuse_lost_rows(
    layout: Layout, time: TimeColumns, texts: dict, values: list[np.ndarray], readable: np.ndarray
) -> None:
    lost = np.flatnonzero(~readable)
    left_out = lost[_is_filled([cells[lost] for cells in values])]
    for row in left_out:
        written = " ".join(cells[row] for cells in texts.values()).strip()
        pairs = time.roles.items()
        is_heading = any(texts[role][row].strip("# ") == c.heading != "" for role, c in pairs)
        has_number = any(is_number(str(cells[row])) for cells in values)
        if has_number and not is_heading and not _SUMMARY.match(written):
            found = f"{written[:60]!r} is not a date and time" if written else "a value has no time"
            raise InputError(f"{layout.at(row)} {found}. Correct the row, or delete it.")
    if not readable.any():
        labels = ", ".join(repr(column.label) for column in time.roles.values())
        raise InputError(
            f"{layout.source} has no times in {labels}. Choose with {spelt('time_column')}."
        )
    if count := len(left_out):
        layout.repairs.append(f"{count:,} rows of headings, totals or notes were left out.")


def _zone_column(cells: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(cells)
    named = read_moments([f"00:00 {cell}" for cell in distinct], dated=False)
    offsets, size = offsets_of_marks(named.offset_s, named.marks), _numbers(distinct)
    scale = np.select([np.abs(size) <= 15, np.abs(size) <= 900], [3600, 60], 1)
    return np.where(np.isnan(offsets), size * scale, offsets)[codes]


def _has_short_day(day_s: np.ndarray, second: np.ndarray) -> bool:
    """Whether some day is numbered 1 to 23 in spring, as markets do when the clock changes."""
    if (second % 3600).any():
        return False
    days = pd.Series(second // 3600).groupby(day_s).agg(["max", "nunique"]).iloc[:-1]
    short = pd.to_datetime(days.index[(days == 23).all(axis=1)], unit="s")
    return bool(((short.dayofweek == 6) & short.month.isin([3, 4, 9, 10])).any())


def _count_from_midnight(stamps: Stamps, day_s: np.ndarray, since_s: np.ndarray) -> None:
    stamps.wall_s, stamps.midnight_s = day_s + since_s, day_s
    stamps.marks, stamps.why = "start", "it numbers the periods of each day"


def _count_hours(
    stamps: Stamps, day_s: np.ndarray, second: np.ndarray, texts: dict, layout: Layout
) -> None:
    """Hours past 24: either a 25th on the day that clocks go back, or a mistake."""
    late = np.flatnonzero(second > DAY_S)
    days = pd.Series(second // 3600).groupby(day_s).agg(["max", "nunique"])
    skips_an_hour = ((days["max"] == 24) & (days["nunique"] == 23)).any()
    if second.max() != DAY_S + 3600 or second.min() < 3600 or (second % 3600).any():
        cell = texts["clock" if "clock" in texts else "hour"][stamps.rows[late[0]]]
        raise InputError(f"{layout.at(stamps.rows[late[0]])} {cell!r} is not a time of day.")
    beside = np.r_[second[late - 1], second[np.minimum(late + 1, len(second) - 1)]]
    if (skips_an_hour and not _has_short_day(day_s, second)) or not (beside >= DAY_S).any():
        raise InputError(
            f"{layout.at(stamps.rows[late[0]])} hour 25 may be the last of its day or the one "
            "that the clock repeats. Give it the number of the repeated hour, and give "
            f"{spelt('tz')}."
        )
    _count_from_midnight(stamps, day_s, second - 3600)


def _count_periods(
    stamps: Stamps, day_s: np.ndarray, hour_s: np.ndarray, texts: dict, layout: Layout
) -> None:
    period = _numbers(texts["period"])[stamps.rows]
    if not np.isfinite(period).all() or (period % 1).any():
        period = np.zeros(len(period))
    first, period = min(period.min(), 1), period.astype(np.int64)
    highest = pd.Series(period).groupby(day_s).max()
    count = int(highest.mode().max() + 1 - first)
    if "hour" in texts:
        from_one = hour_s.min() > 0 and hour_s.max() >= DAY_S
        if "minute" not in texts and count in (2, 4, 6, 12) and period.min() < period.max():
            stamps.wall_s += (period - int(first)) * (3600 // count) - 3600 * from_one
            stamps.marks, stamps.why = "start", "it numbers the periods of each hour"
        elif from_one:
            stamps.marks, stamps.why = "end", "its days run to hour 24 and have no hour 0"
        return
    usual = min(_PERIODS_A_DAY, key=lambda usual: abs(usual - count))
    if first < 0 or abs(count - usual) not in (0, usual // 24) or period.max() > usual * 25 // 24:
        raise InputError(
            f"{layout.source} numbers its periods from {period.min()} to {period.max()}, which is "
            "not a day of hours, half hours or quarter hours. Add a column with the time of day."
        )
    _count_from_midnight(stamps, day_s, (period - int(first)) * (DAY_S // usual))


def _marks_by_heading(stamps: Stamps, time: TimeColumns) -> None:
    for role in ("clock", "hour", "date"):
        if column := time.roles.get(role):
            heading = words(column.all_headings)
            if START.search(heading) or END.search(heading):
                stamps.marks = "start" if START.search(heading) else "end"
                stamps.why = f"its heading is {column.heading!r}"
                return


def _compare(
    stamps: Stamps, own: Column, rival: Column, cells: np.ndarray, layout: Layout, dayfirst: object
) -> None:
    """A second column of stamps must keep step with the first, but for changes of the clock."""
    some = np.unique(np.linspace(0, len(stamps.rows) - 1, 20_000).astype(int))
    try:
        other = read_moments(cells[stamps.rows[some]].tolist(), dated=True, dayfirst=dayfirst)  # type: ignore[arg-type]
    except InputError:
        return
    some = some[other.readable]
    lead_s = (other.day * DAY_S + other.second)[other.readable] - stamps.wall_s[some]
    if not some.size:
        return
    apart = np.abs(lead_s - np.median(lead_s)) > 2 * 3600
    if apart.any():
        raise InputError(
            f"{layout.at(stamps.rows[some[apart.argmax()]])} the stamps of {own.label!r} and "
            f"{rival.label!r} disagree. Choose the right ones with "
            f"{spelt('time_column', among=[own.label, rival.label])}."
        )
    is_end = [bool(END.search(column.words)) for column in (own, rival)]
    on_utc = (stamps.offset_s == 0).all() or re.search("utc|gmt", own.words)
    is_local = not re.search("utc|gmt", rival.words) and is_end[0] == is_end[1]
    is_offset = np.abs(lead_s).max() <= 14 * 3600 and not (lead_s % 900).any()
    if is_local and is_offset and (on_utc or "local" in rival.words):
        stamps.local_offset_s = float(lead_s.min())


def _plain_year(
    layout: Layout, time: TimeColumns, cells: dict[int, np.ndarray], values: list[Column]
) -> Stamps:
    columns = [cells[column.position] for column in (*values, *time.roles.values())]
    filled = np.flatnonzero(_is_filled(columns))
    total = len(columns[0])
    if unread := next((c for c in layout.columns if c not in values and starts_later(c)), None):
        raise InputError(
            f"{layout.source} seems to have dates in {unread.label!r}, but "
            f"{unread.sample[0][:40]!r} is not read as one. Write them as 2023-01-31 13:00, or "
            "give columns the headings year, month, day and hour."
        )
    counter = time.roles.get("hour")
    hour = np.zeros(0)
    if counter and counter.kind == "number":
        hour = _numbers(cells[counter.position])[filled]
        counts = hour.size > 25 and (np.abs(np.diff(hour)) == 1).all() and hour.min() in (0, 1)
        if counts and ("time" not in counter.words or len(hour) in HOURS_IN_A_YEAR):
            return _hours_from_new_year(filled, hour - hour.min())
    # Blank rows hold a place if the year is whole with them, and none if it is whole without.
    marked = [row for row in range(total) if any(not is_gap(str(c[row])) for c in columns)]
    for rows in (np.arange(total), filled, np.array(marked, int)):
        if len(rows) in HOURS_IN_A_YEAR and (not hour.size or _runs_through_days(hour)):
            return _hours_from_new_year(rows, np.arange(len(rows)))
    raise InputError(
        f"{layout.source} has no column of dates, and its {len(filled):,} rows are not "
        "the hours of one year in order (8736, 8760 or 8784). Add stamps such as 2023-01-31 "
        f"13:00, or name their column with {layout.option('time_column')}."
    )


def _runs_through_days(hour: np.ndarray) -> bool:
    return bool((np.diff(hour) % 24 == 1).all())


def _hours_from_new_year(rows: np.ndarray, hour: np.ndarray) -> Stamps:
    wall_s = _UNDATED_S + 3600 * hour.astype(np.int64)
    why = "the rows are the hours of a year from 1 January"
    return Stamps(rows, wall_s, np.full(len(rows), np.nan), "start", why, dated=False)

"""Ways of writing time that would put rows in the wrong place if they were taken at their word."""

import re

import numpy as np
import pandas as pd

from wind_adequacy.io.cells.dates import DAY_S, month_number
from wind_adequacy.io.series.columns.layout import Column

_NOON_S = DAY_S // 2
_STATED = re.compile(
    r"(?:stamps?|stempel|times|dates)\b[^.;\n]{0,40}?\b(?P<edge>end|ende|start|beginn\w*|middle)"
    r" (?:of|des|der)\b|\b(?:hour|period|interval)[ -](?P<part>end|beginn)ing\b",
    re.IGNORECASE,
)


def on_24_hours(second: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """Times of day whose AM or PM stands in a column of its own."""
    codes, names = pd.factorize(halves)
    is_pm = np.array([name.strip().lower().startswith("p") for name in names])[codes]
    return np.where(second >= _NOON_S + 3600, second, second % _NOON_S + _NOON_S * is_pm)


def closing_midnights(day_s: np.ndarray, second: np.ndarray, notes: list[str]) -> np.ndarray:
    """Times of day with 24:00 where the file ends each day on 23:59, or on 00:00 of that date."""
    if second.min() > 0:
        late = (second >= DAY_S - 60) & (second < DAY_S)
        if not late.any() or late.all() or (second[~late] % 300).any():
            return second
        notes.append("23:59 closes each day, and was read as 24:00.")
        return np.where(late, DAY_S, second)
    way = 1 if day_s[0] <= day_s[-1] else -1
    days, times = day_s[::way], second[::way]
    entered = np.flatnonzero((times[1:] == 0) & (times[:-1] > _NOON_S))
    if not entered.size or (days[entered] != days[entered + 1]).any():
        return second
    if (np.diff(times) > 0).sum() <= (np.diff(times) < 0).sum():
        return second
    left = np.flatnonzero((times[:-1] == 0) & (times[1:] > 0))
    if (days[left] == days[left + 1]).any():
        return second
    notes.append("00:00 closes each day under that day's date, and was read as 24:00.")
    return np.where(second == 0, DAY_S, second)


def is_typical_year(wall_s: np.ndarray) -> bool:
    """Whether the stamps are the hours of one year in order, with months from various years."""
    if len(wall_s) != 8760 or (np.diff(wall_s) == 3600).all() or wall_s[0] % DAY_S > 3600:
        return False
    own = pd.to_datetime(wall_s - wall_s[0] % DAY_S, unit="s")
    plain = pd.date_range("2001", periods=8760, freq="h")
    same = (np.array_equal(getattr(own, p), getattr(plain, p)) for p in ("month", "day", "hour"))
    return own.year.nunique() > 1 and all(same)


def starts_later(column: Column) -> bool:
    """Whether a column holds dates in some form, by which the rows do not start on 1 January."""
    cells = set(column.sample)
    if len(cells) < 2:
        return False
    first, heading = column.sample[0], column.heading.lower()
    if re.fullmatch("month|monat|mois|mes", heading):
        return first.lstrip("0") not in ("", "1") and month_number(first) != 1
    if column.kind == "number":
        two_years = len(cells) == 2 and all(re.fullmatch(r"(?:19|20)\d\d", c) for c in cells)
        return two_years or (len(first) > 4 and bool(re.search("dat[aeou]|fecha", heading)))
    numbers = [int(digits) for digits in re.findall(r"\d{1,9}", first)]
    is_new_year = all(n in (0, 1, 30) or 1900 <= n <= 2200 for n in numbers)
    is_new_year &= all(month_number(name) <= 1 for name in re.findall(r"[^\W\d_]{3,}", first))
    return column.kind == "text" and len(numbers) > 1 and not is_new_year


def marks_in_preamble(lines: list[str]) -> str | None:
    """What the lines above a table say that a stamp marks: "start", "middle" or "end"."""
    words = {(m["edge"] or m["part"])[0].lower() for m in _STATED.finditer("\n".join(lines))}
    marks = {{"e": "end", "m": "middle"}.get(letter, "start") for letter in words}
    return marks.pop() if len(marks) == 1 else None

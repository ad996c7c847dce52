"""A file's clock: its time zone, and the hours that it skips and repeats."""

import datetime as dt
import re
import zoneinfo

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, spelt, suggestion

# IST and AST are left out, as is CST unless CDT is beside it: each names several clocks.
_HOURS_BY_MARK = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "BST", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_ZONES_BY_MARK = {
    "CET/CEST": "Europe/Brussels",
    "MEZ/MESZ": "Europe/Berlin",
    "EET/EEST": "Europe/Athens",
    "WET/WEST": "Europe/Lisbon",
    "GMT/BST": "Europe/London",
    "EPT": "America/New_York",
    "CPT": "America/Chicago",
    "MPT": "America/Denver",
    "PPT": "America/Los_Angeles",
}
_OFFSET = r"([-+−]) ?(\d\d?)(?::?(\d\d)|([.,]\d\d?))?"
_OFFSET_FIELDS = {"utcoffsetseconds": 1, "timezone": 3600, "datatimezone": 3600, "utcoffset": 3600}
_NAME = r"[A-Z][a-z]+/[A-Z][\w/-]+"


def zone_named(tz: object) -> dt.tzinfo:
    """The user's `tz=`: a name of the zone database, or a fixed offset such as UTC+1."""
    if isinstance(tz, dt.tzinfo):
        return tz
    if isinstance(tz, str):
        text = tz.strip()
        if text.upper() in ("UTC", "Z", "UT", "GMT"):
            return dt.UTC
        if fixed := re.fullmatch(rf"(?i)(?:UTC|GMT)? ?{_OFFSET}", text):
            if zone := _fixed(fixed):
                return zone
        elif re.fullmatch(r"[\w+-]{1,40}(?:/[\w+-]{1,40}){0,2}", text):
            try:
                return zoneinfo.ZoneInfo(text)
            except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
                pass
    near = suggestion(tz, sorted(zoneinfo.available_timezones()))
    raise InputError(
        f"{spelt('tz', tz)} is not a time zone. Give a name such as 'Europe/Dublin', or a fixed "
        "offset "
        f"such as 'UTC+1'. {near if near.startswith('Did') else ''}".strip()
    )


def fixed_zone(offset_s: float) -> dt.tzinfo:
    return dt.timezone(dt.timedelta(seconds=float(offset_s)))


def _fixed(found: re.Match[str]) -> dt.tzinfo | None:
    sign, hours, minutes, fraction = found.groups()[-4:]
    size_h = int(hours) + int(minutes or 0) / 60 + float((fraction or "0").replace(",", "."))
    return fixed_zone(round(size_h * 3600) * (1 if sign == "+" else -1)) if size_h <= 15 else None


def zone_in_heading(heading: str) -> dt.tzinfo | None:
    """The clock that a time column's heading names."""
    if fixed := re.search(rf"(?i)(?:UTC|GMT) ?{_OFFSET}", heading):
        return _fixed(fixed)
    if (name := re.search(_NAME, heading)) and name[0] in zoneinfo.available_timezones():
        return zoneinfo.ZoneInfo(name[0])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).upper()
    marks = re.findall(r"[A-Z]+", spaced)
    for pair, zone in _ZONES_BY_MARK.items():
        if set(pair.split("/")) <= set(marks):
            return zoneinfo.ZoneInfo(zone)
    # CET and EST in a heading are as often meant to include summer time as not.
    return dt.UTC if {"UTC", "UT", "GMT"} & set(marks) and "LOCAL" not in marks else None


def zone_in_preamble(lines: list[str], description: str) -> dt.tzinfo | None:
    """The clock that the lines above a table give for its stamps."""
    rows, offsets_s = [re.split(r"[,;\t] ?", line) for line in lines], set[float]()
    for at, keys in enumerate(rows):
        # A line of names above their values, of which each site may have a line.
        for place, key in enumerate(keys):
            unit_s = _OFFSET_FIELDS.get(re.sub("[ _]", "", key.lower()), 0)
            for row in rows[at + 1 :] if unit_s and not offsets_s else ():
                if len(row) != len(keys) or not re.fullmatch(r"[-+]?\d{1,5}(?:\.\d+)?", row[place]):
                    break
                offsets_s |= {s for s in [float(row[place]) * unit_s] if abs(s) <= 15 * 3600}
    if len(offsets_s) > 1:
        raise InputError(
            "The lines above the table give its sites different offsets from UTC. Read one site at "
            f"a time, with {spelt('site')}."
        )
    if offsets_s:
        return fixed_zone(offsets_s.pop())
    text = "\n".join(lines)
    label = r"(?i:time[ _]?zone|zeitzone|offset from utc|utc offset)[\"':=,;\t ]+"
    for owner in (r"(?i:data[ _])", r"(?<![Ss]ite )(?<![Ll]ocal )"):
        if stated := re.search(rf"{owner}{label}([^,;\t\n]+)", text):
            value = stated[1].split("  ")[0].strip("\"' ")
            if hours := re.fullmatch(_OFFSET, value if value[:1] in "+-" else f"+{value}"):
                return _fixed(hours)
            return zone_in_heading(value)
    clause = r"(?<!local[ _])\b(?:times?|timestamps?|dates?|hours?|zeit\w*)\b[^,;\n]{0,60}?"
    if stated := re.search(
        rf"(?i){clause}(?:\b(?:in|are|is) |: *|\()((?:utc|gmt)\b[^,;\n]{{0,7}})", text
    ):
        return zone_in_heading(stated[1])
    return dt.UTC if re.search(r"\bUTC?\b(?! ?[+-])", description) else None


def offsets_of_marks(offset_s: np.ndarray, marks: pd.Categorical) -> np.ndarray:
    """Offsets from UTC, completed from letters such as CEST."""
    known = _HOURS_BY_MARK | ({"CST": -6} if "CDT" in marks.categories else {})
    if "IST" in marks.categories and "GMT" in marks.categories:
        known["IST"] = 1
    by_mark = np.array([known.get(mark, np.nan) * 3600 for mark in marks.categories])
    return (
        offset_s
        if np.isnan(by_mark).all()
        else np.where(np.isnan(offset_s), by_mark[marks.codes], offset_s)
    )


def instants(
    wall_s: np.ndarray, zone: dt.tzinfo, sites: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Seconds since 1970 in UTC, and which stamps the clock never showed.

    Of the rows of a doubled hour, those that come first in the file are the earlier hour.
    """
    if isinstance(zone, dt.timezone):
        return wall_s - int(zone.utcoffset(None).total_seconds()), np.zeros(len(wall_s), bool)
    earlier, later, skipped = _both_readings(wall_s, zone)
    doubled = np.flatnonzero((earlier != later) & ~skipped)
    newest_first = (np.diff(wall_s) < 0).sum() > (np.diff(wall_s) > 0).sum()
    seen: dict[tuple[int, int], list[int]] = {}
    latest: dict[tuple[int, int], float] = {}
    for row in doubled[::-1] if newest_first else doubled:
        night = (sites[row], (wall_s[row] + 43_200) // 86_400)
        same = seen.setdefault((sites[row], wall_s[row]), [])
        same.append(row)
        if wall_s[row] < latest.get(night, -np.inf) and len(same) == 1:
            earlier[row] = later[row]  # the clock has gone back, and its first pass had a gap here
        latest[night] = max(latest.get(night, -np.inf), wall_s[row])
    for first, *rest in seen.values():
        # A copy of the first row is a repeated row, unless there is no other for the second hour.
        others = [r for r in rest if not np.array_equal(values[r], values[first], equal_nan=True)]
        earlier[others or rest] = later[others or rest]
    return earlier, skipped


def _both_readings(wall_s: np.ndarray, zone: dt.tzinfo) -> tuple[np.ndarray, ...]:
    # The zone database is slow, so it is asked only about days on which the offset changes.
    codes, days = pd.factorize(wall_s // 86_400)
    before, after = (_offsets(days * 86_400 + shift, zone) for shift in (-86_400, 2 * 86_400))
    readings = [wall_s - before[codes], wall_s - after[codes]]
    near = np.flatnonzero((before != after)[codes])
    true = [r[near] + _offsets(r[near], zone) == wall_s[near] for r in readings]
    first, second = (reading[near] for reading in readings)
    readings[0][near] = np.where(true[0], first, second)
    readings[1][near] = np.where(true[1], second, first)
    skipped = np.zeros(len(wall_s), bool)
    skipped[near] = ~true[0] & ~true[1]
    return readings[0], readings[1], skipped


def _offsets(utc_s: np.ndarray, zone: dt.tzinfo) -> np.ndarray:
    local = pd.DatetimeIndex(utc_s.astype("M8[s]"), tz="UTC").tz_convert(zone).tz_localize(None)
    return local.to_numpy("M8[s]").astype(np.int64) - utc_s

"""Which columns of a table hold its time."""

import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from wind_adequacy.core.errors import InputError, spelt
from wind_adequacy.io.cells.dates import YEARS, day_numbers, shape_of
from wind_adequacy.io.cells.numbers import is_number
from wind_adequacy.io.series.columns.headings import vocabulary, words
from wind_adequacy.io.series.columns.layout import Column, Layout
from wind_adequacy.io.series.columns.units import units_in_heading

_HOUR = "hours? hrs? hh hh_24 h he hb stunden? heures? horas? ora uur godzina timme"
_PARTS = {
    "year": vocabulary("year yr yyyy yy jahr annee an ano anno jaar rok"),
    "month": vocabulary("month mon mo mm monat mois mes mese maand"),
    "day_of_year": vocabulary("doy day_of_(?:the_)?year julian_day yday"),
    "day": vocabulary("day dy dd tag jour dia giorno dag day_of_month"),
    "hour": vocabulary(f"{_HOUR} hour_of_(?:the_)?(?:day|year) hhmm hr_mn time zeit uhrzeit"),
    "minute": vocabulary("minutes? min mi mn mm minuten? minuto"),
    "period": vocabulary("period[eo]? interval sp half_hour quarter_hour isp ptu time_step step"),
}
_RANGES = {"year": YEARS, "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 55, 5)}
# Words that may stand beside the name of a part without changing what it is.
_QUALIFIERS = vocabulary(
    "utc ut gmt lst local cet end* begin* start* beg delivery trading settlement sett opr "
    "operating market obs of the no nr number id [ecmp][sp]t"
)
_TIME_WORDS = vocabulary(
    "*date* *time* *datum* *zeit* fecha data dato tijd* tid horodat* ts yyyymmdd* epoch unix* "
    "utc valid dt day tag jour stamp"
)
_NOT_THE_TIME = vocabulary(
    "creat* publi* issue* updat* modif* version run retriev* download* sunrise sunset max min "
    "peak gust t_?m(?:ax|in|x|n) duration resolution"
)
END = vocabulary("end ends ending ended endtime enddate ende bis to fin he until hasta")
START = vocabulary("start* begin* beg anfang von from debut hb desde")
_OFFSET = vocabulary("offset utc_offset gmt_offset tz time_zone zeitzone")
_ZONE_MARK = re.compile(r"[A-Z]{1,3}[SD]?T|UTC|MES?Z|Z|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?")
_CALENDAR = vocabulary("week* *day dow dst* season seconds? sec ss quarter repeated_hour*")
_COUNTER = vocabulary("index idx row no nr n t record rec_num unnamed_0 id")


@dataclass
class TimeColumns:
    roles: dict[str, Column] = field(default_factory=dict)  # date, clock, half, zone, or a part
    rivals: list[Column] = field(default_factory=list)  # other columns of whole stamps
    spare: list[Column] = field(default_factory=list)  # about time, and neither used nor values
    date_form: str = "text"  # or "serial", "epoch_s", "epoch_ms"

    @property
    def of_the_stamp(self) -> list[Column]:
        return [column for role, column in self.roles.items() if role != "zone"]

    @property
    def positions(self) -> set[int]:
        return {column.position for column in (*self.roles.values(), *self.rivals, *self.spare)}


def find_time_columns(layout: Layout, wanted: object) -> TimeColumns:
    """The columns that make up each row's time. Without any, `roles` is empty."""
    pool = layout.named("time_column", wanted) or layout.columns
    found = TimeColumns()
    forms = {column.position: _date_form(column, wanted is not None) for column in pool}
    dates = _best_first([column for column in pool if forms[column.position]])
    clocks = _best_first([column for column in pool if column.kind == "clock"])
    zones = [column for column in layout.columns if _holds_zone(column)]
    clocks = [column for column in clocks if column not in zones]
    parts = _parts([column for column in pool if column not in (*dates, *clocks, *zones)])
    if dates and _NOT_THE_TIME.search(dates[0].words) and "day" in parts:
        dates = []
    if not dates and not {"day", "day_of_year"} & set(parts):
        parts |= _unnamed_parts([c for c in pool if not units_in_heading(c.heading)])
    if "month" not in parts and any(c.words in ("week", "woche") for c in pool):
        found.spare += [parts.pop("day")] if "day" in parts else []  # it is the day of the week
    if dates:
        found.roles["date"], found.date_form = dates[0], str(forms[dates[0].position])
    else:
        calendar = ("year", "month", "day") if "day" in parts else ("year", "day_of_year")
        found.roles |= {role: parts[role] for role in calendar if role in parts}
    if dates and _has_time_of_day(dates[0], found.date_form):
        found.rivals = [
            column
            for column in dates[1:]
            if forms[column.position] == "text"
            and _has_time_of_day(column, "text")
            and not _NOT_THE_TIME.search(column.words)
        ]
    elif clocks and not _NOT_THE_TIME.search(clocks[0].words):
        found.roles["clock"] = clocks[0]
    else:
        found.roles |= {role: parts[role] for role in ("hour", "minute", "period") if role in parts}
        if dates and not {"hour", "period"} & set(parts):
            after = pool[pool.index(dates[0]) + 1 :]
            if after and _counts_within(after[0], dates[0]):
                found.roles["hour"] = after[0]
    if found.roles and (half := next(filter(_holds_halves, layout.columns), None)):
        found.roles["half"] = half
    if zones and found.roles:
        found.roles["zone"] = zones[0]
    if wanted is not None and not found.roles:
        raise InputError(
            f"{spelt('time_column', wanted)} of {layout.source} holds no dates or times."
        )
    found.spare += [*dates, *clocks, *zones, *parts.values()]
    found.spare += [c for c in layout.columns if _is_spare(c, len(layout.columns))]
    return found


def _counts_in(column: Column | None, low: int, high: int, step: int = 1) -> bool:
    """Whether a column holds only whole numbers in this range, and multiples of `step`."""
    if column is None or column.kind != "number":
        return False
    is_whole = all(re.fullmatch(r"\d{1,15}", cell) for cell in column.sample)
    return is_whole and all(low <= n <= high and not n % step for n in map(int, column.sample))


def _date_form(column: Column, chosen: bool) -> str | None:
    if column.kind == "date":
        return "text"
    if column.kind != "number" or units_in_heading(column.heading):
        return None
    named = chosen or bool(_TIME_WORDS.search(column.words))
    compact = [c for c in column.sample if re.fullmatch(r"(?:18|19|20|21)\d{6}(?:\d\d){0,3}", c)]
    if len(compact) >= 0.9 * len(column.sample):
        digits = np.array([cell[:8] for cell in compact], np.int64)
        exists = day_numbers(digits // 10_000, digits // 100 % 100, digits % 100)[1]
        if exists.mean() > 0.9 and (named or not column.heading or len(set(compact)) > 1):
            return "text"
    if not named and (column.heading or column.position):
        return None
    wholes = [re.match(r"\d{0,15}", cell)[0] for cell in column.sample]  # type: ignore[index]
    low, high = (pick(int(whole or 0) for whole in wholes) for pick in (min, max))
    spans = {"epoch_s": (1e8, 5e9), "epoch_ms": (1e11, 5e12)}
    spans |= {"serial": (15_000, 80_000)} if named else {}
    return next((form for form, (a, b) in spans.items() if a < low <= high < b), None)


def _has_time_of_day(column: Column, form: str) -> bool:
    if form != "text":
        return form != "serial" or not all(cell.isdecimal() for cell in column.sample)
    times = set()
    for cell in column.sample:
        if (shape := shape_of(cell)) and "hour" in shape.spans:
            stop = sum(shape.spans.get("minute", shape.spans["hour"]))
            times.add((cell.encode()[shape.spans["hour"][0] : stop], shape.half))
    return len(times) > 1  # a spreadsheet writes a plain date with 00:00 after it


def _best_first(columns: list[Column]) -> list[Column]:
    """First the column to prefer: the start of the interval, on a clock that is certain."""
    has_start = any(START.search(column.words) for column in columns)
    return sorted(columns, key=lambda column: _rank(column, has_start))


def _rank(column: Column, has_start: bool) -> tuple[bool, ...]:
    heading, shape = column.words, shape_of(column.sample[0])
    return (
        bool(_NOT_THE_TIME.search(heading)),
        column.kind == "number" and not _TIME_WORDS.search(heading),
        not _has_time_of_day(column, "text"),
        not (shape and (shape.sign or shape.mark == "Z")) and not re.search("utc|gmt", heading),
        has_start and bool(END.search(heading)) and not START.search(heading),
    )


def _holds_halves(column: Column) -> bool:
    return {cell.lower().replace(".", "") for cell in column.sample} == {"am", "pm"}


def _holds_zone(column: Column) -> bool:
    if not column.sample or len(set(column.sample)) > 4:
        return False
    if not _OFFSET.search(column.words):
        return all(re.fullmatch(r"UTC|GMT|CES?T|MES?Z|[ECMP][SD]T", c) for c in column.sample)
    if column.kind == "number":
        return bool(re.search("utc|gmt|tz|zone|^offset$", column.words))
    return all(_ZONE_MARK.fullmatch(cell) for cell in column.sample)


def _parts(columns: list[Column]) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in columns:
        heading = words(re.sub(r"\(.*\)|\[.*\]", "", column.heading))
        name = " ".join(_QUALIFIERS.sub("", heading).split())
        if column.kind == "blank" or units_in_heading(column.all_headings):
            continue
        for role, pattern in _PARTS.items():
            fits = pattern.fullmatch(name) or pattern.fullmatch(heading)
            # MM is the month before the hour, and the minute after it.
            too_soon = role == "minute" and "hour" not in parts
            too_late = role == "month" and name == "mm" and "hour" in parts
            counts = role == "month" or any(re.search(r"\d", cell) for cell in column.sample)
            if fits and counts and role not in parts and not too_soon and not too_late:
                parts[role] = column
                break
    return parts | _neighbours(columns, parts) if {"month", "day"} <= set(parts) else parts


def _neighbours(columns: list[Column], parts: dict[str, Column]) -> dict[str, Column]:
    """A year or a minute under an unknown heading, known by its values and its place."""
    places = {column.position: column for column in columns}
    found: dict[str, Column] = {}
    days = [parts[role].position for role in ("month", "day")]
    for at in () if "year" in parts else (max(days) + 1, min(days) - 1):
        if _counts_in(places.get(at), 1900, 2100):
            changes = np.diff(np.array(places[at].sample, int))
            found |= {"year": places[at]} if 2 * np.count_nonzero(changes) <= len(changes) else {}
    after = places.get(parts["hour"].position + 1) if "hour" in parts else None
    if after and re.match(r"mi\b|min", after.words) and _counts_in(after, *_RANGES["minute"]):
        found["minute"] = after
    return found


def _unnamed_parts(columns: list[Column]) -> dict[str, Column]:
    """Three or more columns side by side that could be the year, month, day, hour and minute."""
    for start in range(6):
        pairs = zip(_RANGES, columns[start:8], strict=False)
        parts = dict(itertools.takewhile(lambda p: _counts_in(p[1], *_RANGES[p[0]]), pairs))
        if len(parts) >= 3:
            return parts
    return {}


def _counts_within(column: Column, date: Column) -> bool:
    """Whether a column without a known heading counts the hours of each date."""
    repeats = len(set(date.sample[:3])) < len(date.sample[:3])
    if not (repeats and _counts_in(column, 0, 25)) or units_in_heading(column.heading):
        return False
    return bool((np.abs(np.diff(np.array(column.sample[:24], int))) == 1).mean() > 0.8)


def _is_spare(column: Column, width: int) -> bool:
    heading = column.words
    if _CALENDAR.fullmatch(heading) or heading.startswith(("dst ", "repeated hour")):
        return True
    if width == 1 or column.kind != "number" or units_in_heading(column.heading):
        return False
    if not (_COUNTER.fullmatch(heading) or (column.position == 0 and not heading)):
        return False
    firsts = [cell for cell in column.sample[:12] if is_number(cell) and cell.isdecimal()]
    return len(firsts) > 1 and bool((np.abs(np.diff(np.array(firsts, float))) == 1).all())

"""Dates and times of day as people write them, read a whole column at a time.

Cells that differ only in their digits share a shape, such as `00.00.0000 00:00`. Each shape is
matched once, and its digits are then gathered for all its cells together.
"""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import spelt
from wind_adequacy.core.names import plain
from wind_adequacy.io.cells.numbers import BadCell

DAY_S = 86_400
YEARS = (1800, 2200)
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_ZEROED = bytes.maketrans(b"123456789", b"000000000")
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? +)??"
_YEAR = r"(?P<year>0000|(?<! )00|00(?!:))"  # "1 Jan 13:00" has no year
_DATES = (
    r"(?P<year>0000)[-/. 年] ?(?P<month>00?)[-/. 月] ?(?P<day>00?)[.日]?",
    rf"(?P<first>00?)[-/.] ?(?P<middle>00?)[-/.] ?{_YEAR}\.?",
    r"(?P<first>00?) (?P<middle>00?) (?P<year>0000)",
    rf"(?P<day>00?)(?:st|nd|rd|th|er)?[-/. ]*(?:de )?{_NAME}[-/., ]*(?:de )?{_YEAR}",
    rf"{_NAME}[-/ ]*(?P<day>00?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
    rf"(?P<year>0000)[-/. ]{_NAME}[-/. ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
)
_CLOCK = (
    r"(?P<hour>00?)[ab]?(?:(?: ?h ?|[:.-]|(?<=00))(?P<minute>00)"
    r"(?:[:.-]?(?P<second>00)(?:[.,](?P<tenth>0)0*)?)?)?"
    r"(?: ?(?:h|uhr|hrs))?(?: ?(?P<half>[ap])\.? ?m\.?)?"
)
_ZONE = (
    r" ?\(?(?P<mark>[a-z]{1,5}(?:/[a-z]{3,4})?|\*)? ?"
    r"(?:(?P<sign>[-+−])(?P<offset_h>00?)(?::?(?P<offset_min>00))?)?\)?(?:\[[\w/]+\])?"
)
_FORMS = [
    *(
        re.compile(rf"{_WEEKDAY}{date}(?:(?:[t_:, -]+| at |(?<=0{{8}})){_CLOCK})?{_ZONE}", re.I)
        for date in _DATES
    ),
    *(re.compile(rf"(?=00?:00){_CLOCK},? +{date}{_ZONE}", re.I) for date in _DATES[:-1]),
    re.compile(rf"{_WEEKDAY}{_NAME} +(?P<day>00?) {_CLOCK}{_ZONE} (?P<year>0000)", re.I),
    re.compile(rf"(?:he ?|h)?{_CLOCK}{_ZONE}", re.I),
]
_RANGE = re.compile(
    r" +(?:-|to|bis|à) +| *[–—] *|(?<=[0z])/(?=0000-)|(?<=:00)-(?=00?[./]0)|"
    r"(?:(?<=^0)|(?<=^00))-(?=00?(?: ?h)?$)",
    re.I,
)
_DIGIT_FIELDS = ("year", "month", "day", "first", "middle", "hour", "minute", "second", "tenth")


@dataclass(frozen=True)
class Shape:
    """Where the fields of a date or time lie in its cell, in bytes."""

    spans: dict[str, tuple[int, int]]
    month: int
    half: str  # "a", "p", or "" on a clock of 24 hours
    sign: int
    mark: str
    is_range: bool

    @property
    def has_date(self) -> bool:
        return "year" in self.spans


@dataclass
class Moments:
    """A column of dates or times. Where `readable` is False the rest means nothing."""

    readable: np.ndarray
    day: np.ndarray  # since 1970
    second: np.ndarray  # of the day, up to and including 24:00
    offset_s: np.ndarray  # from UTC, or NaN
    marks: pd.Categorical  # letters after the time, such as CEST or DST
    is_range: bool = False
    notes: tuple[str, ...] = ()


def shape_of(cell: str) -> Shape | None:
    """The shape of a cell, if it could be a date, a time of day, or a range of either."""
    return _match(cell.encode().translate(_ZEROED)) if len(cell) <= 100 else None


@functools.lru_cache(maxsize=4096)
def _match(zeroed: bytes) -> Shape | None:
    text = re.sub(r"[\xa0\u202f\t]", " ", whole := zeroed.decode())
    start = len(text) - len(text.lstrip(" '\"="))
    stop = len(text.rstrip(' "'))
    if len(text) > 100 or "0" not in text:
        return None
    cut = _RANGE.search(text, start, stop)
    # "date - time" is no range, and "time - time" or "date time - anything" is.
    if cut and (shape := _match_part(whole, text, start, cut.start(), is_range=True)):
        rest = _match_part(whole, text, cut.end(), stop, is_range=True)
        if rest and ("hour" in shape.spans or rest.has_date):
            return shape
    return _match_part(whole, text, start, stop, is_range=False)


def _match_part(whole: str, text: str, start: int, stop: int, *, is_range: bool) -> Shape | None:
    for form in _FORMS:
        if not (found := form.fullmatch(text, start, stop)):
            continue
        parts = {name: part for name, part in found.groupdict().items() if part}
        month = month_number(parts["name"]) if "name" in parts else 0
        if "name" in parts and not month:
            continue
        spans = {
            name: (len(whole[: found.start(name)].encode()), len(part))
            for name, part in parts.items()
            if part[0] == "0"
        }
        sign = {"+": 1, None: 0}.get(parts.get("sign"), -1)
        half, mark = parts.get("half", "").lower(), parts.get("mark", "").upper()
        return Shape(spans, month, half, sign, mark, is_range)
    return None


def month_number(name: str) -> int:
    """1 to 12 for a month's name or its first letters, and 0 for anything else."""
    fitting = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(known.startswith(plain(name)) for known in names.split())
    ]
    return fitting[0] if len(fitting) == 1 else 0


def read_moments(cells: Sequence[str], *, dated: bool, dayfirst: bool | None = None) -> Moments:
    """Read cells that each hold a date (if `dated`), or else a time of day alone."""
    count = len(cells)
    blob = "\0".join(cells).encode() + b"\0"
    letters = np.frombuffer(blob, np.uint8)
    zeroed = blob.translate(_ZEROED)
    first = zeroed[: zeroed.index(0) + 1]
    if uniform := zeroed == first * count if len(first) * count == len(blob) else False:
        codes, texts = np.zeros(count, np.int8), [first[:-1]]
    else:
        codes, texts = pd.factorize(np.array(zeroed.split(b"\0")[:-1], object))
        starts = np.r_[0, np.flatnonzero(letters == 0)[:-1] + 1]
    shapes = [s if (s := _match(text)) and s.has_date == dated else None for text in texts]
    fields = {name: np.zeros(count, np.int16) for name in _DIGIT_FIELDS}
    offset_s = np.full(count, np.nan)
    groups = {0: slice(None)} if uniform else pd.Series(codes).groupby(codes).indices
    for code, rows in groups.items():
        if (shape := shapes[code]) is None:
            continue
        own = {}
        for name, (at, length) in shape.spans.items():
            value: np.ndarray | int = 0
            for place in range(at, at + length):
                digit = letters[place :: len(first)] if uniform else letters[starts[rows] + place]
                value = value * 10 + digit.astype(np.int16) - 48
            own[name] = np.asarray(value)
        if shape.month:
            own["month"] = np.asarray(shape.month)
        if shape.half:
            afternoon = 12 * (shape.half == "p")
            own["hour"] = np.where(own["hour"] > 12, own["hour"], own["hour"] % 12 + afternoon)
        if shape.sign:
            minutes = own.pop("offset_h") * 60.0 + own.pop("offset_min", 0)
            offset_s[rows] = shape.sign * 60 * minutes
        for name, values in own.items():
            fields[name][rows] = values

    def where(test: Callable[[Shape], bool]) -> np.ndarray:
        return np.array([shape is not None and test(shape) for shape in shapes])[codes]

    readable = where(lambda shape: True)
    is_range = any(shape and shape.is_range for shape in shapes)
    second = fields["hour"].astype(np.int64) * 3600 + fields["minute"] * 60 + fields["second"]
    second += fields["tenth"] >= 5
    if any(shape and shape.sign < 0 for shape in shapes) and _are_ends(-offset_s, second):
        is_range, offset_s = True, np.full(count, np.nan)
    impossible = (fields["minute"] > 59) | (fields["second"] > 60) | (np.abs(offset_s) > 15 * 3600)
    _refuse(cells, readable & (impossible | (dated & (second > DAY_S))), "is not a time of day.")
    day, notes = np.zeros(count, np.int64), list[str]()
    if dated and readable.any():
        short = where(lambda shape: shape.spans["year"][1] == 2)
        unordered = where(lambda shape: "first" in shape.spans)
        day = _days(cells, fields, readable, short, unordered, dayfirst, notes)
    mark_codes, marks = pd.factorize(np.array([s.mark if s else "" for s in shapes], object))
    marked = pd.Categorical.from_codes(mark_codes[codes], marks)
    return Moments(readable, day, second, offset_s, marked, is_range, tuple(notes))


def _are_ends(after_dash_s: np.ndarray, second: np.ndarray) -> bool:
    """In "00:00-01:00", an end moves along with its start, and an offset from UTC hardly moves."""
    known = np.isfinite(after_dash_s)
    count = len(pd.unique(after_dash_s[known]))
    if count not in (2, 3):
        return count > 3
    return len(pd.unique((after_dash_s - second)[known] % DAY_S)) == 1


def day_numbers(
    year: np.ndarray, month: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Days since 1970, and whether each date exists within `YEARS`."""
    firsts = np.arange(f"{YEARS[0]}-01", f"{YEARS[1] + 1}-02", dtype="M8[M]").astype("M8[D]")
    firsts = firsts.astype(np.int64)
    exists = (year >= YEARS[0]) & (year <= YEARS[1]) & (month >= 1) & (month <= 12) & (day >= 1)
    place = np.where(exists, (year.astype(np.int64) - YEARS[0]) * 12 + month - 1, 0)
    return firsts[place] + day - 1, exists & (day <= np.diff(firsts)[place])


def full_year(year: np.ndarray) -> np.ndarray:
    """Two digits as a year from 1969 to 2068, as POSIX has it."""
    return year + np.where(year < 69, 2000, 1900)


def _days(
    cells: Sequence[str],
    fields: dict[str, np.ndarray],
    readable: np.ndarray,
    short: np.ndarray,
    unordered: np.ndarray,
    dayfirst: bool | None,
    notes: list[str],
) -> np.ndarray:
    no_date = f"is not a date from {YEARS[0]} to {YEARS[1]}"
    year, first, middle = fields["year"], fields["first"], fields["middle"]
    if short.any():
        year = np.where(short, full_year(year), year)
        notes.append("Years of two digits were taken to lie from 1969 to 2068.")
    fixed, exists = day_numbers(year, fields["month"], fields["day"])
    _refuse(cells, readable & ~unordered & ~exists, f"{no_date}. Correct it.")
    if not unordered.any():
        return fixed
    orders = {"day": (year, middle, first), "month": (year, first, middle)}
    if dayfirst is not None:
        del orders["month" if dayfirst else "day"]
    elif short[unordered].all():
        orders["year"] = (full_year(first), middle, fields["year"])
    readings, faults = {}, {}
    for order, parts in orders.items():
        days, exists = day_numbers(*parts)
        faults[order] = unordered & ~exists
        if not faults[order].any():
            readings[order] = np.where(unordered, days, fixed)
    if not readings:
        order = min(faults, key=lambda order: faults[order].sum())
        hint = (
            f"Correct it, or check {spelt('dayfirst')}." if dayfirst is not None else "Correct it."
        )
        _refuse(cells, faults[order], f"{no_date} with the {order} first, as the rest are. {hint}")
    order = _closest_order(cells, readings, readable, unordered, notes)
    if (readable & ~unordered).any():
        moves = np.diff(readings[order][readable])
        if min((moves > 0).sum(), (moves < 0).sum()) and np.abs(moves).max() > 27:
            _refuse(
                cells,
                unordered,
                "is written unlike other dates of its column, and they are out of order. A "
                "spreadsheet may have swapped some days and months: export the file again.",
            )
    return readings[order]


def _closest_order(
    cells: Sequence[str],
    readings: dict[str, np.ndarray],
    readable: np.ndarray,
    unordered: np.ndarray,
    notes: list[str],
) -> str:
    """The one order of day and month in which the days follow each other."""
    order = next(iter(readings))
    if all(np.array_equal(days, readings[order]) for days in readings.values()):
        return order
    distinct = {name: np.sort(pd.unique(days[readable])) for name, days in readings.items()}
    runs = {name: int((np.diff(days) == 1).sum()) for name, days in distinct.items()}
    best, rival = sorted(runs, key=runs.__getitem__, reverse=True)[:2]
    if runs[best] > 2 * runs[rival] and 2 * runs[best] >= len(distinct[best]) - 1:
        notes.append(f"Dates have the {best} first, since only then are the days consecutive.")
        return best
    ways = " or ".join(str(np.datetime64(int(d[unordered][0]), "D")) for d in readings.values())
    raise BadCell(
        f"{cells[int(unordered.argmax())]!r} may be {ways}, and no other date settles it. Give "
        f"{spelt('dayfirst', True)} or {spelt('dayfirst', False)}.",
        int(unordered.argmax()),
        "dayfirst",
        True,
    )


def _refuse(cells: Sequence[str], wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        raise BadCell(f"{cells[int(wrong.argmax())]!r} {problem}", int(wrong.argmax()))

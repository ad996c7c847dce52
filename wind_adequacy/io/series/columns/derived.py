"""Columns that have to be worked out from others before a table can be read like any other."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wind_adequacy.io.cells.dates import day_numbers
from wind_adequacy.io.cells.numbers import PointCell, naming_cells, parse_numbers
from wind_adequacy.io.series.columns.headings import words
from wind_adequacy.io.series.columns.layout import DATE_AND_WORD, Column, Layout
from wind_adequacy.io.series.columns.units import units_in_heading, without_unit
from wind_adequacy.io.series.columns.values import proven_decimal

# A new column's place, heading and kind, and its cells.
Derived = tuple[int, str, str, Sequence[str] | np.ndarray]
# NOAA's Integrated Surface Database packs a value in tenths, and its quality code, into a field.
_PACKED = {
    "WND": (re.compile(r"\d{3},\w,\w,(\d{4}),(\w)"), "wind speed (m/s)"),
    "TMP": (re.compile(r"([-+]\d{4}),(\w)"), "temperature (°C)"),
}
_SUSPECT_OR_WRONG = "2367"
_EASTWARD = re.compile(r"\b(?:u|eastward|zonal)\b")
_NORTHWARD = re.compile(r"\b(?:v|northward|meridional)\b")
_NO_COMPONENT_M_S = 99


def with_derived_columns(layout: Layout) -> Layout:
    """The table as it is, unless it has packed fields, wind as components, or dates as 31012024."""
    derived = [*_packed(layout), *_speeds(layout), *_compact_dates(layout), *_dates_apart(layout)]
    if not derived:
        return layout
    cells, columns = dict(layout.texts), dict(enumerate(layout.columns))
    for at, heading, kind, made in derived:
        cells[at] = np.array(made, object)
        columns[at] = Column(at, heading, [], list(filter(None, made[:300])), kind)
    body = [list(row) for row in zip(*(cells[at] for at in columns), strict=True)]
    return replace(layout, columns=list(columns.values()), body=body)


def _packed(layout: Layout) -> Iterator[Derived]:
    for column in layout.columns:
        form, heading = _PACKED.get(column.heading, (None, ""))
        if form and column.sample and form.fullmatch(column.sample[0]):
            values = [
                PointCell(int(field[1]) / 10)
                if field and "9999" not in field[1] and field[2] not in _SUSPECT_OR_WRONG
                else ""
                for field in map(form.fullmatch, layout.texts[column.position])
            ]
            yield column.position, heading, "number", values
            for at in (each.position for each in layout.columns if each.heading == "DATE"):
                yield at, "DATE (UTC)", "date", layout.texts[at]


def _dates_apart(layout: Layout) -> Iterator[Derived]:
    """A date shares its cell with what the row is of, as in "01/31/15_Wind"."""
    sample = layout.columns[0].sample
    if 2 * sum(bool(DATE_AND_WORD.fullmatch(cell)) for cell in sample) > len(sample):
        found = [
            DATE_AND_WORD.fullmatch(cell.strip()) or ["", cell, ""] for cell in layout.texts[0]
        ]
        yield 0, "Date", "date", [each[1] for each in found]
        yield len(layout.columns), "Type", "text", [each[2] for each in found]


def _speeds(layout: Layout) -> Iterator[Derived]:
    """The speed takes the place of the eastward component."""
    numeric = {words(without_unit(c.heading)): c for c in layout.columns if c.kind == "number"}
    whole = (name for name in numeric if not (_EASTWARD.search(name) or _NORTHWARD.search(name)))
    if any(re.search(r"speed|geschwindigkeit|^ws\b", name) for name in whole):
        return
    north = {_NORTHWARD.sub("*", name): c for name, c in numeric.items() if _NORTHWARD.search(name)}
    for name, east in numeric.items():
        if _EASTWARD.search(name) and (other := north.get(_EASTWARD.sub("*", name))):
            texts = np.column_stack([layout.texts[east.position], layout.texts[other.position]])
            likely = proven_decimal(layout, [east, other]) or "."
            with naming_cells(lambda at: layout.at(at // 2)):
                parts = parse_numbers(texts, what="A component", likely=likely)
            parts[np.abs(parts) >= _NO_COMPONENT_M_S] = np.nan
            speeds = [PointCell(v) if v >= 0 else "" for v in np.hypot(*parts.T).tolist()]
            units = [u.name for text in (east.heading, *east.below) for u in units_in_heading(text)]
            height = "".join(f" {digits} m" for digits in re.findall(r"\d+", name)[:1])
            layout.repairs.append(
                f"The speed was worked out from {east.label!r} and {other.label!r}."
            )
            heading = f"wind speed{height}{f' ({units[0]})' if units else ''}"
            yield east.position, heading, "number", speeds


def _compact_dates(layout: Layout) -> Iterator[Derived]:
    """Day and month before the year, with no marks. A spreadsheet drops the leading zero."""
    form = re.compile(r"(\d\d?)(\d\d)((?:19|20)\d\d)( .*)?")
    for column in layout.columns:
        named = re.search("dat[aeou]|fecha|day|tag|jour|time|mmyy|ddyy", column.heading.lower())
        if named and column.sample and all(map(form.fullmatch, column.sample)):
            digits = np.array([cell.partition(" ")[0] for cell in column.sample], np.int64)
            if not day_numbers(digits // 10_000, digits // 100 % 100, digits % 100)[1].all():
                heading = re.sub(r"(?i)(dd|mm)(mm|dd)(yy)", r"\1.\2.\3", column.heading)
                marked = [form.sub(r"\1.\2.\3\4", cell) for cell in layout.texts[column.position]]
                yield column.position, heading, "date", marked

"""The numbers of a series: decimal marks, codes for gaps, and values that cannot be."""

import numbers
import re

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, counted, spelt
from wind_adequacy.io.cells.numbers import (
    NotANumber,
    decimal_marks,
    is_number,
    naming_cells,
    parse_numbers,
)
from wind_adequacy.io.series.columns.layout import Column, Layout
from wind_adequacy.io.series.columns.units import MeasuringUnit, split_suffix
from wind_adequacy.wind.curve import MAX_SPEED_M_S

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 10) for part in range(4)]
_NEGATIVE_CODES = [-code for code in (*_NINES, 6999, 7999, 8888, 32767, 32768)]
_HIGHEST_PU = 2.0
_LIMITS = {"m/s": (0, MAX_SPEED_M_S), "pu": (-1, _HIGHEST_PU), "MW": (-1e7, 1e7), "°C": (-90, 60)}


def gap_codes(missing: object) -> list[str]:
    """The user's `missing=` as text."""
    codes = [] if missing is None else missing if isinstance(missing, list | tuple) else [missing]
    if not all(isinstance(code, str | numbers.Real) for code in codes):
        raise InputError(
            f"{spelt('missing')} takes a word or a number, or a list of them, not {missing!r}."
        )
    return [str(code).strip().casefold() for code in codes]


def proven_decimal(layout: Layout, columns: list[Column]) -> str | None:
    """The decimal mark that these columns prove, or else the rest of the table."""
    for some in (columns, [column for column in layout.columns if column.kind == "number"]):
        marks = decimal_marks(split_suffix(c)[0] for column in some for c in column.sample[:300])
        if marks:
            return marks.pop() if len(marks) == 1 else None
    for mark, other in (".,", ",."):
        if _groups_thousands(mark, [cell for column in columns for cell in column.sample]):
            return other
    commas = any("," in cell for column in columns for cell in column.sample)
    return "." if layout.form["separator"] == "," and not commas else None


def _groups_thousands(mark: str, cells: list[str]) -> bool:
    """987 beside 1,230: a writer of decimals would have put either 987,000 or 1,23."""
    hundreds = any(re.fullmatch(r"[1-8]\d\d|9[0-8]\d", cell) for cell in cells)
    return hundreds and any(re.fullmatch(rf"\d+[{mark}]\d\d0", cell) for cell in cells)


def total_column(frame: pd.DataFrame) -> str | None:
    """The column, of three or more, that is the sum of all the others."""
    some = frame.iloc[:: 1 + len(frame) // 200].dropna()
    if frame.shape[1] < 3 or len(some) < 20:
        return None
    halves = np.isclose(some, some.sum(axis=1).to_numpy()[:, None] / 2, rtol=2e-3).all(axis=0)
    return str(frame.columns[halves.argmax()]) if halves.sum() == 1 else None


def read_numbers(
    layout: Layout,
    column: Column,
    cells: np.ndarray,
    rows: np.ndarray,
    codes: list[str],
    decimal: str | None,
    likely: str | None,
) -> np.ndarray:
    """Floats from some rows of a column of text. The marks are those of `parse_numbers`."""
    cells = cells[rows]
    if texts := [code for code in codes if not is_number(code)]:
        cells = np.where(pd.Series(cells).str.strip().str.casefold().isin(texts), "", cells)
    if any(units := {split_suffix(cell)[1] for cell in column.sample}):
        places, distinct = pd.factorize(cells)
        pairs = [(cell, *split_suffix(cell)) for cell in distinct]
        cells = np.array([n if u in units else c for c, n, u in pairs], object)[places]
    with naming_cells(lambda at: layout.at(rows[at], column)):
        try:
            return parse_numbers(cells, what=repr(column.label), decimal=decimal, likely=likely)
        except NotANumber as error:
            mark = str(cells[error.position]).strip()[:60]
            if re.fullmatch(r"[^,;]*\d[^,;]*(?:[,;][^,;]+){3,}", mark):
                error.args = (
                    f"{column.label!r} packs several fields into {mark!r}. Split it into "
                    f"columns, and name the one with the values with {spelt('column')}.",
                )
            elif spelt("decimal") not in str(error):
                error.args = (f"{error} If it marks a gap, give {spelt('missing', mark)}.",)
            raise


def blank_codes(
    values: np.ndarray,
    codes: list[str],
    column: Column,
    unit: MeasuringUnit,
    quantity: str,
    layout: Layout,
) -> None:
    """Set the user's `codes` to NaN, and those such as -999 that cannot be measurements."""
    for code in filter(is_number, codes):
        values[values == parse_numbers([code], what="missing=", likely=".")[0]] = np.nan
    suspects = np.flatnonzero(np.abs(values) >= 99)
    suspects = suspects[np.isin(values[suspects], [*_NINES, *_NEGATIVE_CODES])]
    if not suspects.size:
        return
    rest = np.delete(values, suspects)
    low, high = np.nanmin(np.r_[rest, 0]), np.nanmax(np.r_[rest, 0])
    for code, count in zip(*np.unique(values[suspects], return_counts=True), strict=True):
        if code < 0:
            is_gap = quantity != "power" or code <= -999 or code < 2 * low
            is_gap &= unit.gives != "°C" or (code - unit.zero) * unit.factor < _LIMITS["°C"][0]
        elif unit.gives == "°C":
            is_gap = (code - unit.zero) * unit.factor > _LIMITS["°C"][1]
        elif unit.gives == "MW":
            is_gap = code >= 999 and code > high * (2 if count < 3 else 1.1) > 0
        else:
            is_gap = code * unit.factor > (
                MAX_SPEED_M_S * 0.9 if unit.gives == "m/s" else _HIGHEST_PU
            )
            is_gap |= code >= 999
        if is_gap:
            values[values == code] = np.nan
            layout.repairs.append(
                f"{code:.12g} was read as a gap in {counted(count, 'cell')} of {column.label!r}."
            )


def check_range(
    layout: Layout, values: np.ndarray, rows: np.ndarray, column: Column, unit: MeasuringUnit
) -> None:
    """Refuse what no measurement in this unit can be."""
    low, high = (limit / unit.factor + unit.zero for limit in _LIMITS[unit.gives])
    wrong = (values < low) | (values > high)
    if wrong.any():
        value = values[wrong.argmax()]
        hint = "If it is in MW, divide it by the capacity. " * (unit.name == "pu")
        raise InputError(
            f"{layout.at(rows[wrong.argmax()], column)} {column.label!r} holds {value:.12g}, "
            f"which is outside {low:.6g} to {high:.6g} {unit.name}. {hint}Check "
            f"{spelt('column')}, {spelt('unit')} and {spelt('decimal')}. If it marks a gap, give "
            f"{spelt('missing', float(value))}."
        )
    if unit.is_energy or re.search(r"(?i)energ|meter|z[aä]hler", column.heading):
        moves = np.diff(values[~np.isnan(values)])
        one_way = len(moves) > 200 and min((moves < 0).mean(), (moves > 0).mean()) < 0.002
        if one_way and (moves != 0).mean() > 0.5:
            raise InputError(
                f"{column.label!r} of {layout.source} never changes direction, like a meter's "
                "running total. Give the energy of each interval, or choose another with "
                f"{spelt('column')}."
            )

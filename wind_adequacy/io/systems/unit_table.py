"""A unit list or an outage table, as one row of checked values for each row of the file."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import PathLike
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.numbers import NotANumber, is_gap, is_number
from wind_adequacy.io.cells.table import parse_numbers, read_rows
from wind_adequacy.io.systems.unit_headings import FACTORS, Heading, read_heading, split_unit

MAX_ROWS = 100_000
OUTAGE_COLUMNS = ["mttf_h", "mttr_h", "forced_outage_rate"]
_TEXT_FIELDS = ["name", "type", "fuel", "element", "in_service", "maintenance_weeks", "states"]
_HEADER_WITHIN_ROWS = 100
_ROUNDING = 0.03  # by how much a printed rate and a printed mean time may disagree
_VALUE_WITH_UNIT = re.compile(r"(.*\d)\s*(%|[kMG]W|h)", re.IGNORECASE)
_TOTALS = ("total", "totals", "sum", "grand total", "summe", "gesamt", "somme")
_LOW_OUTAGE_RATE = 0.005
_EXAMPLE = "name, capacity_mw, mttf_h, mttr_h"


def read_unit_table(
    path: PathLike, *, sheet: str | int | None, decimal: str | None, encoding: str | None
) -> pd.DataFrame:
    """The table, indexed by the row's number in the file.

    Text fields are "" and numbers NaN where the file has none. The numbers are capacity_mw, count
    and `OUTAGE_COLUMNS`, with both mean times filled in wherever they follow from what is given.
    """
    rows = read_rows(path, sheet=sheet, encoding=encoding)
    titles, first_row = _find_header(rows, path)
    headings = _headings(titles, path)
    body = _body(rows, first_row, titles, headings, path)

    table = pd.DataFrame("", index=list(body), columns=_TEXT_FIELDS)
    for position, (field, _) in headings.items():
        if field in _TEXT_FIELDS:
            table[field] = [str(row[position]) for row in body.values()]
    for field in ("maintenance_weeks", "states"):
        table[field] = table[field].mask(table[field].map(is_gap), "")
    table["type"] = table["type"].where(table["type"] != "", table.pop("fuel"))
    table[list(FACTORS)] = np.nan
    numeric = {at: heading for at, heading in headings.items() if heading.field in FACTORS}
    table[[field for field, _ in numeric.values()]] = _numbers(body, numeric, titles, path, decimal)
    _check_ranges(table, path)
    _warn_of_likely_slips(table, path)
    return _with_mean_times(table, path)


def row_label(table: pd.DataFrame, row: int, path: PathLike) -> str:
    """A row of the file, for a message."""
    name = table.at[row, "name"] or table.at[row, "type"]
    return f"{path}, row {row}" + (f" ({name!r})" if name else "")


def refuse_rows(table: pd.DataFrame, wrong: pd.Series, path: PathLike, problem: str) -> None:
    """Raise for the first row that is `wrong`, and list the others."""
    rows = table.index[wrong]
    if len(rows):
        others = f" So does row {listing(rows[1:])}." if len(rows) > 1 else ""
        raise InputError(f"{row_label(table, rows[0], path)} {problem}{others}")


def has_outage_data(table: pd.DataFrame) -> pd.Series:
    """Which rows say how their element fails."""
    return table[OUTAGE_COLUMNS].notna().any(axis=1) | (table["states"] != "")


def _find_header(rows: list[list[str]], path: PathLike) -> tuple[list[str], int]:
    """The headings, joined with a row of units under them, and where the data start."""

    def known(row: list[str]) -> int:
        return sum(read_heading(cell) is not None for cell in row[:1000])

    scores = [known(row) for row in rows[:_HEADER_WITHIN_ROWS]]
    if max(scores, default=0) < 2:
        widest = max(rows[:_HEADER_WITHIN_ROWS], key=lambda row: sum(map(bool, row)), default=[])
        raise InputError(
            f"{path} has no row of headings that describes units; it has "
            f"{listing(repr(cell[:40]) for cell in widest) or 'nothing'}. Use headings such as: "
            f"{_EXAMPLE} (or forced_outage_rate in place of the last two)."
        )
    at = scores.index(max(scores))
    titles = [cell.lstrip("# ") for cell in rows[at]]
    below = rows[at + 1] if at + 1 < len(rows) else []
    parts = [split_unit(cell) for cell in below]
    if any(unit for _, unit in parts) and not any(map(is_number, below)):
        units = [cell if not words else "" for cell, (words, _) in zip(below, parts, strict=True)]
        if any(units):
            units += [""] * len(titles)
            return [
                title if split_unit(title)[1] else f"{title} {unit}".strip()
                for title, unit in zip(titles, units, strict=False)
            ], at + 2
    return titles, at + 1


def _headings(titles: list[str], path: PathLike) -> dict[int, Heading]:
    headings: dict[int, Heading] = {}
    for position, title in enumerate(titles):
        heading = read_heading(title)
        if heading is None:
            continue
        twin = next((at for at, other in headings.items() if other.field == heading.field), None)
        if twin is not None and heading.field not in ("name", "type"):
            raise InputError(
                f"{path} has two columns for {heading.field}: {titles[twin]!r} and {title!r}. "
                "Delete or rename the one that the study should not use."
            )
        if twin is not None and title.casefold() == heading.field:
            del headings[twin]
        elif twin is not None:
            continue
        headings[position] = heading
    if not any(field in FACTORS or field == "states" for field, _ in headings.values()):
        raise InputError(f"{path} has no capacities or outage data. Use the headings {_EXAMPLE}.")
    # A misspelt heading, above all that of a count, would otherwise change the fleet unseen.
    if unused := [title for at, title in enumerate(titles) if title and at not in headings]:
        warn(f"{path}: columns not used: {listing(map(repr, unused), 20)}.")
    return headings


def _body(
    rows: list[list[str]],
    first_row: int,
    titles: list[str],
    headings: dict[int, Heading],
    path: PathLike,
) -> dict[int, list[str]]:
    """The rows of data by their number: no blanks, comments, repeated headers or totals."""
    if len(rows) - first_row > MAX_ROWS and sum(map(any, rows)) > MAX_ROWS:
        raise InputError(f"{path} is past the limit of {MAX_ROWS:,} rows. Is it a time series?")
    width = len(titles)
    numeric = [at for at, heading in headings.items() if heading.field in FACTORS]
    body = {}
    for number, cells in enumerate(rows[first_row:], first_row + 1):
        row = cells + [""] * (width - len(cells))
        filled = [cell for cell in row if cell]
        if not filled or row[:width] == titles:
            continue
        if filled[0].casefold().rstrip(": ") in _TOTALS:
            if sum(is_number(row[at]) for at in numeric) > 1:  # it could be a unit of that name
                warn(f"{path}, row {number} is left out as a total.")
            continue
        # "#2 Oil" with numbers beside it is a unit; "# retired, 50" is a comment.
        has_numbers = any(is_number(row[at]) for at in numeric)
        if row[0].startswith("#") and not (has_numbers and re.match(r"#\d", row[0])):
            if has_numbers:
                warn(f"{path}, row {number} starts with # and is left out.")
            continue
        if any(row[width:]):
            raise InputError(
                f"{path}, row {number} has more cells than there are headings. Put quotation marks "
                "round a name or number that holds the separator."
            )
        body[number] = row
    if not body:
        raise InputError(f"{path} has headings but no rows under them.")
    return body


def _numbers(
    body: dict[int, list[str]],
    columns: dict[int, Heading],
    titles: list[str],
    path: PathLike,
    decimal: str | None,
) -> np.ndarray:
    """The numeric columns in their fields' units. A unit in a cell overrides its heading's."""
    cells, factors = [], []
    for number, row in body.items():
        for position, (field, heading_unit) in columns.items():
            cell, unit = row[position], heading_unit
            if marked := _VALUE_WITH_UNIT.fullmatch(cell[:100]):
                cell, unit = type(cell)(marked[1]), split_unit(marked[2])[1]
            if unit not in FACTORS[field] and is_number(cell):
                raise InputError(
                    f"{path}, row {number}: the unit of {row[position]!r} under "
                    f"{titles[position]!r} is not one of {listing(filter(None, FACTORS[field]))}. "
                    f"Put it in the heading, as in {field!r}."
                )
            cells.append(cell)
            factors.append(FACTORS[field].get(unit, np.nan))
    try:
        values = parse_numbers(cells, what="it", decimal=decimal)
    except NotANumber as error:
        row_at, column_at = divmod(error.position, len(columns))
        where = f"row {list(body)[row_at]}, column {titles[list(columns)[column_at]]!r}"
        raise InputError(f"{path}, {where}: {error}") from error
    # Rounded, so that 7% and 12000 kW give the very floats that 0.07 and 12 do.
    scaled = [float(f"{value:.15g}") for value in values * factors]
    return np.reshape(scaled, (len(body), len(columns)))


def _check_ranges(table: pd.DataFrame, path: PathLike) -> None:
    for field in FACTORS:
        refuse_rows(table, table[field] < 0, path, f"has a negative {field}. Correct it.")
    refuse_rows(
        table,
        table["forced_outage_rate"] > 1,
        path,
        "has an outage rate above 1. If the column is in per cent, put % in its heading.",
    )
    refuse_rows(table, table["count"] % 1 > 0, path, "has a count that is not a whole number.")


def _warn_of_likely_slips(table: pd.DataFrame, path: PathLike) -> None:
    units = table[table["capacity_mw"] > 0]
    if 0 < (highest := units["forced_outage_rate"].max()) < _LOW_OUTAGE_RATE:
        warn(
            f"{path}: no unit is out more than {100 * highest:.2g}% of the time. If the column "
            "holds fractions, take the % out of its heading.",
        )
    sizes_mw = units["capacity_mw"] * units["count"].fillna(1)
    for row in units.index[[0, -1]] if len(units) > 3 else ():
        sums_mw = (sizes_mw.drop(row).sum(), units["capacity_mw"].drop(row).sum())
        if np.isclose(sums_mw, units.at[row, "capacity_mw"], rtol=1e-4).any():
            warn(
                f"{row_label(table, row, path)} is as large as all other rows together, and counts "
                "as a unit. If it is their total, delete it or name it 'total'.",
            )


def _with_mean_times(table: pd.DataFrame, path: PathLike) -> pd.DataFrame:
    rate = table["forced_outage_rate"]
    never_fails = (rate == 0) | (table["failure_rate_per_yr"] == 0)
    for time, per_year in (("mttf_h", "failure_rate_per_yr"), ("mttr_h", "repair_rate_per_yr")):
        from_rate = HOURS_PER_YEAR / table.pop(per_year)
        refuse_rows(
            table,
            (from_rate / table[time] - 1).abs() > _ROUNDING,
            path,
            f"has a {per_year} that is not 8760 over its {time}. Keep one of the two.",
        )
        table[time] = table[time].fillna(from_rate)
    # What is left over in a row that never fails is dropped, unless it contradicts that.
    contradicts = (rate > 0) | (
        np.isfinite(table["mttf_h"]) & (table[["mttf_h", "mttr_h"]] > 0).all(axis=1)
    )
    refuse_rows(
        table,
        never_fails & contradicts,
        path,
        "has a rate of 0 beside data that say it fails. Keep one of the two.",
    )
    table.loc[never_fails, OUTAGE_COLUMNS] = [np.nan, np.nan, 0.0]
    odds = (rate / (1 - rate)).where(~never_fails)
    table["mttf_h"] = table["mttf_h"].fillna(table["mttr_h"] / odds)
    table["mttr_h"] = table["mttr_h"].fillna(table["mttf_h"] * odds)
    times = table[["mttf_h", "mttr_h"]]
    refuse_rows(
        table,
        times.isna().sum(axis=1) == 1,
        path,
        "has only half of its outage data. Give the time or rate of both failure and repair, or an "
        "outage rate.",
    )
    refuse_rows(
        table,
        times.isin([0, np.inf]).any(axis=1),
        path,
        "has a mean time or a repair rate of 0. For what never fails, give an outage rate of 0.",
    )
    return table

"""A table of units, ties or years, as one row of checked values for each row of the file."""

import re

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.notes import LEFT_OUT, Note, warn
from wind_adequacy.io.cells.numbers import NotANumber, is_gap, is_number, parse_numbers
from wind_adequacy.io.systems.tables.headings import (
    FACTORS,
    FORECAST_FIELDS,
    OUTAGE_FIELDS,
    TEXT_FIELDS,
    TIE_FIELDS,
    UNIT_FIELDS,
    Heading,
    name_key,
    read_heading,
    split_unit,
)
from wind_adequacy.io.systems.tables.outages import read_maintenance, read_outages
from wind_adequacy.io.systems.tables.service import read_service
from wind_adequacy.io.systems.tables.table import Source, Table
from wind_adequacy.io.systems.tables.totals import TOTAL, drop_totals

MAX_ROWS = 100_000
_HEADER_WITHIN_ROWS = 100
_VALUE_WITH_UNIT = re.compile(r"(.*\d)\s*(%|[kMG]Wh?|h)", re.IGNORECASE)
_UNITS = (
    "units",
    "name, capacity_mw, mttf_h, mttr_h (or forced_outage_rate in place of the last two)",
)
_KINDS = {
    UNIT_FIELDS: _UNITS,
    OUTAGE_FIELDS: _UNITS,
    TIE_FIELDS: ("ties", "from, to, capacity_mw"),
    FORECAST_FIELDS: ("a forecast", "year, peak_mw"),
}
# Of several columns for one of these, the first is read. For any other field that is an error.
_LABELS = ("name", "type", "fuel", "area")


def read_table(source: Source, fields: tuple[str, ...] = UNIT_FIELDS) -> Table:
    """Read the columns that hold `fields`. Rows that are out of service are not checked."""
    rows, sheet = source.rows()
    table = Table(source, sheet, {}, {}, pd.DataFrame())
    titles, first_row = _find_header(rows, fields, str(table))
    headings = _headings(titles, fields, str(table))
    table.positions = {field: at for at, (field, _) in headings.items()}
    table.titles = {field: titles[at] for field, at in table.positions.items()}
    body = _body(rows, first_row, titles, table)
    frame = table.frame = pd.DataFrame("", index=list(body), columns=[*TEXT_FIELDS, "left_out"])
    for field in frame.columns.intersection(list(table.positions)):
        frame[field] = [str(row[table.positions[field]]) for row in body.values()]
    frame["unread"] = [
        " ".join(cell for at, cell in enumerate(row) if at not in headings) for row in body.values()
    ]
    for field in ("states", "profile", "reverse_profile", "wind_model", "wind_site"):
        frame[field] = frame[field].mask(frame[field].isin(["-", "–", "n/a", "N/A", "NaN"]), "")
    frame["states"] = frame["states"].mask(frame["states"].map(is_gap), "")
    frame["type"] = frame["type"].where(frame["type"] != "", frame["fuel"])
    read_service(table)
    frame[list(FACTORS)] = np.nan
    numeric = {at: heading for at, heading in headings.items() if heading.field in FACTORS}
    frame[[field for field, _ in numeric.values()]] = _numbers(body, numeric, table)
    if fields == UNIT_FIELDS:
        drop_totals(table)
    for field in FACTORS:
        table.refuse(table[field] < 0, f"has a negative {field}. Correct it.", field)
    _check_counts(table, body)
    read_outages(table)
    read_maintenance(table)
    return table


def _find_header(
    rows: list[list[str]], fields: tuple[str, ...], path: str
) -> tuple[list[str], int]:
    """The headings, joined with a row of units under them, and where the data start."""

    def known(row: list[str]) -> int:
        return sum(read_heading(cell, fields) is not None for cell in row[:1000])

    scores = [known(row) for row in rows[:_HEADER_WITHIN_ROWS]]
    if max(scores, default=0) < 2:
        what, example = _KINDS[fields]
        widest = max(rows[:_HEADER_WITHIN_ROWS], key=lambda row: sum(map(bool, row)), default=[])
        raise InputError(
            f"{path} has no row of headings that describes {what}; it has "
            f"{listing(repr(cell[:40]) for cell in widest) or 'nothing'}. Use headings such as: "
            f"{example}."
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


def _headings(titles: list[str], fields: tuple[str, ...], path: str) -> dict[int, Heading]:
    headings: dict[int, Heading] = {}
    for position, title in enumerate(titles):
        heading = read_heading(title, fields)
        if heading is None:
            continue
        twin = next((at for at, other in headings.items() if other.field == heading.field), None)
        if twin is not None and heading.field not in _LABELS:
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
        raise InputError(
            f"{path} has no capacities or outage data. Use the headings {_KINDS[fields][1]}."
        )
    # A misspelt heading, above all that of a count, would otherwise change the fleet unseen.
    unused = [title for at, title in enumerate(titles) if title and at not in headings]
    if unused := [
        title for title in unused if not re.fullmatch("notes?|comments?", name_key(title))
    ]:
        warn(f"{path}: columns not used: {listing(map(repr, unused), 20)}.")
    return headings


def _body(
    rows: list[list[str]], first_row: int, titles: list[str], table: Table
) -> dict[int, list[str]]:
    """The rows of data by their number: no blanks, comments, repeated headers or plain totals."""
    if len(rows) - first_row > MAX_ROWS and sum(map(any, rows)) > MAX_ROWS:
        raise InputError(f"{table} is past the limit of {MAX_ROWS:,} rows. Is it a time series?")
    width, name_at = len(titles), table.positions.get("name")
    numeric = [at for field, at in table.positions.items() if field in FACTORS]
    body = {}
    for number, cells in enumerate(rows[first_row:], first_row + 1):
        row = cells + [""] * (width - len(cells))
        filled = [cell for cell in row if cell]
        if not filled or row[:width] == titles:
            continue
        has_numbers = any(is_number(row[at]) for at in numeric)
        name = (name_at is not None and row[name_at]) or filled[0]
        if TOTAL.fullmatch(name_key(name).rstrip(": ")) and name_key(name) != "all":
            if has_numbers:
                warn(Note(f"{table}, row {number} is left out as a total.", LEFT_OUT))
            continue
        # "#2 Oil" with numbers beside it is a unit; "# retired, 50" is a comment.
        if row[0].startswith("#") and not (has_numbers and re.match(r"#\d", row[0])):
            if has_numbers:
                warn(Note(f"{table}, row {number} starts with # and is left out.", LEFT_OUT))
            continue
        if any(row[width:]):
            raise InputError(
                f"{table}, row {number} has more cells than there are headings. Put quotation "
                "marks round a name or number that holds the separator."
            )
        body[number] = row
    if not body:
        raise InputError(f"{table} has headings but no rows under them.")
    return body


def _numbers(body: dict[int, list[str]], columns: dict[int, Heading], table: Table) -> np.ndarray:
    """The numeric columns in their fields' units. A unit in a cell overrides its heading's."""
    cells, factors = [], []
    for (number, row), serves in zip(body.items(), table.serving, strict=True):
        for position, (field, heading_unit) in columns.items():
            cell, unit = row[position], heading_unit
            if marked := _VALUE_WITH_UNIT.fullmatch(cell[:100]):
                cell, unit = type(cell)(marked[1]), split_unit(marked[2])[1]
            if unit not in FACTORS[field] and is_number(cell):
                raise InputError(
                    f"{table.label(number, field)}: the unit of {row[position]!r} is not one of "
                    f"{listing(filter(None, FACTORS[field]))}. Put it in the heading, as in "
                    f"{field!r}."
                )
            cells.append(cell if serves or is_number(cell) else "")
            factors.append(FACTORS[field].get(unit, np.nan))
    try:
        values = parse_numbers(cells, what="it", decimal=table.source.decimal)
    except NotANumber as error:
        row_at, column_at = divmod(error.position, len(columns))
        place = table.label(list(body)[row_at], list(columns.values())[column_at].field)
        raise InputError(f"{place}: {error}") from error
    # Rounded, so that 7% and 12000 kW give the very floats that 0.07 and 12 do.
    scaled = [float(f"{value:.15g}") for value in values * factors]
    return np.reshape(scaled, (len(body), len(columns)))


def _check_counts(table: Table, body: dict[int, list[str]]) -> None:
    if "count" not in table.positions:
        return
    count, at = table["count"], table.positions["count"]
    written = np.array([body[row][at] != "" for row in count.index], bool)
    table.refuse(
        (count % 1 > 0) | (count.isna() & written),
        "has a count that is not a whole number. Write one, or leave the cell blank for one unit.",
        "count",
    )
    if split_unit(table.titles["count"])[0] in ("units", "sets"):
        follows = count.diff() == 1
        in_a_station = follows & (table["name"] != "") & (table["name"] == table["name"].shift())
        throughout = len(count) > 2 and count.iloc[0] == 1 and follows.iloc[1:].all()
        table.refuse(
            follows if throughout else in_a_station,
            "has a figure that could number the unit or count several. Head the column 'count' or "
            "'unit number'.",
            "count",
        )

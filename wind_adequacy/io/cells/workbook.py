"""One sheet of an xlsx workbook as text cells. Formulas give their stored values and never run."""

from __future__ import annotations

import datetime as dt
import functools
import io
import re
import warnings
import zipfile
from typing import Any

from wind_adequacy.core.errors import InputError, listing, suggestion
from wind_adequacy.io.cells.numbers import PointCell

MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_CELLS = 20_000_000


def sheet_rows(data: bytes, source: object, sheet: str | int | None) -> tuple[list[list[str]], str]:
    """The rows of a sheet, given by name or by position from 0, and its name.

    Without `sheet`, it is the only visible one that holds a table of numbers.
    """
    import openpyxl

    try:
        _count_cells(data, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            chosen = _choose(book.worksheets, sheet, source)
            return _rows(chosen, source), chosen.title
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{source} is not a whole xlsx workbook ({error}). Save it again, or as CSV."
        ) from error


def _too_large(source: object) -> InputError:
    return InputError(
        f"{source} is past the limit of {MAX_SHEET_CELLS:,} cells or {MAX_SHEET_ROWS:,} rows in a "
        "sheet. Save it as CSV."
    )


def _count_cells(data: bytes, source: object) -> None:
    """Counting tags takes a second, where parsing up to the limit would take minutes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            if member.file_size > 4 * MAX_SHEET_CELLS:
                with archive.open(member) as stream:
                    pieces = iter(functools.partial(stream.read, 1 << 22), b"")
                    if sum(p.count(b"</c>") + p.count(b"</si>") for p in pieces) > MAX_SHEET_CELLS:
                        raise _too_large(source)


def _choose(sheets: list[Any], wanted: str | int | None, source: object) -> Any:
    names = [sheet.title for sheet in sheets]
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
        tables = [sheet for sheet in visible if _holds_numbers(sheet)] if visible[1:] else visible
        if len(tables) == 1:
            return tables[0]
        raise InputError(
            f"{source} has the sheets {listing(map(repr, names))}. Choose one with sheet=."
        )
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    if str(wanted).isdecimal() and int(wanted) < len(sheets):
        return sheets[int(wanted)]
    raise InputError(f"{source} has no sheet={wanted!r}. {suggestion(wanted, names)}")


def _holds_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    numeric = re.compile(r"[-+\d.,:/ ]+")
    rows = sheet.iter_rows(max_row=300, values_only=True)
    return sum(any(numeric.fullmatch(str(value)) for value in row) for row in rows) >= 2


def _rows(sheet: Any, source: object) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    rows, cells = list[list[str]](), 0
    for row in sheet.iter_rows():
        cells += len(row)
        if cells > MAX_SHEET_CELLS or len(rows) >= MAX_SHEET_ROWS:
            raise _too_large(source)
        rows.append([_as_text(cell) for cell in row])
    return rows


def _as_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A cell shown as 2% stores 0.02. Give what the user sees, as a CSV export does.
        if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
            return PointCell(f"{value * 100:.13g}%")
        return PointCell(repr(value).removesuffix(".0"))
    # Times are stored as fractions of a day, and a filled-down column drifts by milliseconds.
    if value == dt.datetime(1900, 1, 1) and not re.search("[dy]", cell.number_format.lower()):
        return "24:00:00"
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()

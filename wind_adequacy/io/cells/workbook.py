"""One sheet of an xlsx workbook as text cells. Formulas give their stored values and never run."""

from __future__ import annotations

import contextlib
import datetime as dt
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.io.cells.numbers import PointCell

MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_CELLS = 20_000_000
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")


def sheet_rows(data: bytes, source: object, sheet: str | int | None) -> tuple[list[list[str]], str]:
    """The rows of a sheet, given by name or by position from 0, and its name.

    Without `sheet`, it is the only visible one that holds a table of numbers.
    """
    with _opened(data, source) as book:
        chosen = _choose(book(data_only=True).worksheets, sheet, source)
        rows = _rows(chosen, source)
        if _count(data, (b"<f>", b"<f ", b":f>")):
            _refuse_unsolved(chosen, book(data_only=False)[chosen.title], source)
        return rows, chosen.title


def sheet_names(data: bytes, source: object) -> dict[str, bool]:
    """The visible sheets, and whether each holds any number."""
    with _opened(data, source) as book:
        sheets = book(data_only=True).worksheets
        return {s.title: bool(_numeric_rows(s)) for s in sheets if s.sheet_state == "visible"}


def column_letter(position: int) -> str:
    from openpyxl.utils import get_column_letter

    return get_column_letter(position + 1)


@contextlib.contextmanager
def _opened(data: bytes, source: object) -> Iterator[Callable[..., Any]]:
    import openpyxl

    try:
        if _count(data, (b"</c>", b"</si>"), 4 * MAX_SHEET_CELLS) > MAX_SHEET_CELLS:
            raise _too_large(source)
        content = io.BytesIO(_as_transitional(data))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield functools.partial(
                openpyxl.load_workbook, content, read_only=True, keep_links=False
            )
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{source} is not a whole xlsx workbook ({error}). Save it again, or as CSV."
        ) from error


def _as_transitional(data: bytes) -> bytes:
    """openpyxl finds no sheet in "Strict Open XML", which differs mainly in its namespaces."""
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        if not any(
            _STRICT.search(old.read(n)) for n in old.namelist() if n.endswith("workbook.xml")
        ):
            return data
        with zipfile.ZipFile(plain := io.BytesIO(), "w") as new:
            for name in old.namelist():
                new.writestr(
                    name, _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", old.read(name))
                )
    return plain.getvalue()


def _refuse_unsolved(values: Any, formulas: Any, source: object) -> None:
    """A program that writes a formula stores no value, or 0, and asks for a recalculation."""
    formulas.reset_dimensions()
    pairs = [
        (formula.coordinate, value)
        for rows in zip(formulas.iter_rows(), values.iter_rows(), strict=True)
        for formula, value in zip(*rows, strict=True)
        if formula.data_type == "f"
    ]
    unsolved = [place for place, cell in pairs if cell.value is None and cell.data_type == "n"]
    if all(cell.value == 0 for _, cell in pairs) and values.parent.calculation.fullCalcOnLoad:
        unsolved = [place for place, _ in pairs]
    if unsolved:
        raise InputError(
            f"{source}, sheet {values.title!r}, cell {listing(unsolved, 4)}: the formula has never "
            "been calculated, so it has no value. Open the workbook in a spreadsheet program and "
            "save it."
        )


def _too_large(source: object) -> InputError:
    return InputError(
        f"{source} is past the limit of {MAX_SHEET_CELLS:,} cells or {MAX_SHEET_ROWS:,} rows in a "
        "sheet. Save it as CSV."
    )


def _count(data: bytes, tags: tuple[bytes, ...], least_bytes: int = 0) -> int:
    """The most such tags in one part. That takes a second, where parsing could take minutes."""
    counts = [0]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            if member.file_size > least_bytes:
                with archive.open(member) as stream:
                    pieces = iter(functools.partial(stream.read, 1 << 22), b"")
                    counts.append(sum(piece.count(tag) for piece in pieces for tag in tags))
    return max(counts)


def _choose(sheets: list[Any], wanted: str | int | None, source: object) -> Any:
    names = [sheet.title for sheet in sheets]
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
        tables = (
            [sheet for sheet in visible if _numeric_rows(sheet) > 1] if visible[1:] else visible
        )
        if len(tables) == 1:
            return tables[0]
        lead = "Choose" if tables else "None has rows of numbers. Fill them in, or choose"
        raise InputError(
            f"{source} has the sheets {listing(map(repr, names))}. {lead} one with "
            f"{spelt('sheet', among=names)}."
        )
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    if str(wanted).isdecimal() and int(wanted) < len(sheets):
        return sheets[int(wanted)]
    raise InputError(f"{source} has no {spelt('sheet', wanted)}. {suggestion(wanted, names)}")


def _numeric_rows(sheet: Any) -> int:
    sheet.reset_dimensions()
    numeric = re.compile(r"[-+\d.,:/ ]+")
    rows = sheet.iter_rows(max_row=300, values_only=True)
    return sum(any(numeric.fullmatch(str(value)) for value in row) for row in rows)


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

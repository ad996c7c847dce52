"""A study's tables as an Excel workbook: numbers as numbers, and users' text as text."""

from __future__ import annotations

import datetime as dt
import io
import math
import numbers
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import PathLike, write_whole
from wind_adequacy.results.labels import column_heading, printable

MAX_ROWS = 1_048_575  # Excel's limit, less the headings
_MAX_CHARACTERS = 32_767
_WIDTHS = (12, 110)


def write_workbook(
    path: PathLike, tables: Mapping[str, pd.DataFrame], about: Sequence[tuple[str, Any]]
) -> None:
    """A sheet for each table, and a last one of `about`, the inputs and notes."""
    last = pd.DataFrame(about, columns=["Item", "Value"])
    write_whole(path, workbook_bytes({**tables, "Inputs and notes": last}))


def workbook_bytes(
    tables: Mapping[str, pd.DataFrame], heading: Callable[[Any], str] | None = None
) -> bytes:
    """By default a column's heading is its name in words, with its unit."""
    book = Workbook(write_only=True)
    for name, table in tables.items():
        if len(table) > MAX_ROWS:
            raise InputError(f"A sheet holds {MAX_ROWS:,} rows at most. Write a CSV file instead.")
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for at, (_, column) in enumerate(table.head(200).items(), 1):
            longest = max((len(cell) for cell in column if isinstance(cell, str)), default=0)
            width = np.clip(longest + 2, 18 if column.dtype.kind == "M" else _WIDTHS[0], _WIDTHS[1])
            sheet.column_dimensions[get_column_letter(at)].width = int(width)
        per = table.attrs.get("per", "year")
        headings = [heading(column) if heading else column_heading(column, per) for column in table]
        # LibreOffice does not fit the row to headings that wrap.
        lines = max((len(textwrap.wrap(text, _WIDTHS[0] - 2)) for text in headings), default=1)
        sheet.row_dimensions[1].height = 15 * min(lines, 6)
        sheet.append([_cell(sheet, text, bold=True) for text in headings])
        for row in table.itertuples(index=False):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(sheet: Any, value: Any, *, bold: bool = False) -> Any:
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real) and not math.isinf(value):
        return None if math.isnan(value) else value
    if isinstance(value, dt.datetime) and value.tzinfo is None:
        return value
    cell = WriteOnlyCell(sheet, printable(value)[:_MAX_CHARACTERS])
    cell.data_type = "s"  # openpyxl takes "=..." for a formula, and "#N/A" for an error
    cell.quotePrefix = cell.value.startswith(("=", "+", "-", "@"))  # and so it stays when edited
    cell.font, cell.alignment = Font(bold=bold), Alignment(wrap_text=True, vertical="top")
    return cell

"""A table's place in a file, and its rows with what it takes to name a cell in a message."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.io.cells.numbers import PointCell
from wind_adequacy.io.cells.table import cell_label, read_sheet
from wind_adequacy.net.schema import OUTAGE_COLUMNS, as_text


@dataclass(frozen=True)
class Source:
    """A file or a DataFrame, and how to read it."""

    path: Any
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __str__(self) -> str:
        return "The DataFrame" if isinstance(self.path, pd.DataFrame) else str(self.path)

    def rows(self) -> tuple[list[list[str]], str | None]:
        """The text of every cell, and the name of the sheet if there is one."""
        if not isinstance(self.path, pd.DataFrame):
            return read_sheet(self.path, self.sheet, self.encoding)
        cells = [self.path.columns, *self.path.to_numpy(object)]
        return [[PointCell((as_text(cell) or "").strip()) for cell in row] for row in cells], None


@dataclass
class Table:
    """Text fields are "" and numbers NaN where the file has none."""

    source: Source
    sheet: str | None
    titles: dict[str, str]  # the heading of each field that the file has
    positions: dict[str, int]
    frame: pd.DataFrame  # indexed by the row's number in the file

    def __str__(self) -> str:
        return str(self.source) + (f", sheet {self.sheet!r}" if self.sheet else "")

    def __getitem__(self, field: str) -> pd.Series:
        return self.frame[field]

    @property
    def serving(self) -> pd.Series:
        return self.frame["left_out"] == ""

    @property
    def has_outage_data(self) -> pd.Series:
        return self.frame[list(OUTAGE_COLUMNS)].notna().any(axis=1) | (self["states"] != "")

    def label(self, row: int, field: str = "") -> str:
        name = self.frame.at[row, "name"] or self.frame.at[row, "type"]
        place = cell_label(self.source, self.sheet, row, self.positions.get(field))
        column = (
            f", column {self.titles[field]!r}" * (not self.sheet) if field in self.titles else ""
        )
        return place + column + (f" ({name!r})" if name else "")

    def refuse(self, wrong: Any, problem: str, field: str = "") -> None:
        """Raise for the first row in service that is `wrong`, and list the others."""
        rows = self.frame.index[wrong & self.serving]
        if len(rows):
            others = f" So does row {listing(rows[1:])}." if len(rows) > 1 else ""
            raise InputError(f"{self.label(rows[0], field)} {problem}{others}")

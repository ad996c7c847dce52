"""A table's place in a file, and its rows with what it takes to name a cell in a message."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.numbers import PointCell
from wind_adequacy.io.cells.table import cell_label, read_sheet
from wind_adequacy.io.systems.tables.headings import split_unit
from wind_adequacy.io.systems.tables.stated import Stated
from wind_adequacy.net.schema import COLUMNS, OUTAGE_COLUMNS, as_text


@dataclass(frozen=True)
class Source:
    """A file or a DataFrame, and how to read it."""

    path: Any
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __str__(self) -> str:
        return "The DataFrame" if isinstance(self.path, pd.DataFrame) else str(self.path)

    @functools.cached_property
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
    stated: Stated
    titles: dict[str, str]  # the heading of each field that the file has
    positions: dict[str, int]
    frame: pd.DataFrame  # indexed by the row's number in the file
    unread: pd.DataFrame  # the cells of the other columns, by heading
    settled: set[str]  # the fields that the user has stated, or has chosen rows by
    wanted: tuple[str, ...] = ()  # the fields that a table of this kind may have
    # Of every row, those that `where` leaves out too: the cells by heading, and the capacity.
    cells: pd.DataFrame | None = None
    listed_mw: pd.Series | None = None

    def __str__(self) -> str:
        return str(self.source) + (f", sheet {self.sheet!r}" if self.sheet else "")

    def __getitem__(self, field: str) -> pd.Series:
        return self.frame[field]

    def guessed(self, field: str) -> str:
        """The words of the heading that was guessed to hold a field, or "" if none was."""
        title = self.titles.get(field, field)
        return "" if field in self.settled or title == field else split_unit(title)[0] or "mw"

    def propose_columns(self) -> None:
        for field, title in self.titles.items():
            # Under "Maintenance (weeks)" the cells say whether they are lengths or calendar weeks.
            if title not in (field, "") and (field != "maintenance_weeks" or field in self.settled):
                self.stated.propose("columns", field, title)

    @property
    def size_mw(self) -> pd.Series:
        """Of all the units of each row."""
        return self["capacity_mw"] * self["count"]

    def mw(self, rows: Any) -> str:
        """The capacity of some rows, for a message."""
        return f"{self.size_mw[rows].sum():,.6g} MW"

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

    def about(self, wrong: Any, problem: str, field: str = "") -> str:
        """A message on the first row in service that is `wrong`, or "". It lists the others."""
        rows = self.frame.index[wrong & self.serving]
        others = f" So does row {listing(rows[1:])}." if len(rows) > 1 else ""
        return f"{self.label(rows[0], field)} {problem}{others}" if len(rows) else ""

    def refuse(self, wrong: Any, problem: str, field: str = "") -> None:
        if message := self.about(wrong, problem, field):
            raise InputError(message)

    def refuse_out_of_range(self) -> None:
        """By the ranges of the net's columns. Outage data and efficiencies are checked apart."""
        for field in self.frame.filter(regex="_mw$|_percent$|^max_hours|payback_h|n_turbines"):
            rule = COLUMNS.get(field, COLUMNS["max_p_mw"])
            limits = f"{rule.low:g}" + f" and at most {rule.high:g}" * (rule.high < math.inf)
            wrong = (self[field] < rule.low) | (self[field] > rule.high)
            self.refuse(wrong, f"is past a limit: {field} must be at least {limits}.", field)

    def ask(self, wrong: Any, question: str, field: str = "") -> None:
        """Put off the error until all the questions are known."""
        self.stated.questions += filter(None, [self.about(wrong, question, field)])

    def warn(self, odd: Any, remark: str, field: str = "") -> None:
        if message := self.about(odd, remark, field):
            warn(message)

"""What the columns of a sweep's table mean."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, check_type
from wind_adequacy.core.notes import BETWEEN_NOTES, notes_once
from wind_adequacy.results.credit import KINDS
from wind_adequacy.results.estimate import Estimate, times
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import spelt_out

_CREDITS = {"credit_mw": "MW", "credit_share": "% of capacity"}
_BOOKKEEPING = ("years", "credit_years", "converged", "note")
# Each built-in axis's name and unit. Fractions are shown in percent.
_AXES = {
    "capacity_mw": ("Installed capacity", "MW"),
    "penetration": ("Wind penetration", "%"),
    "correlation": ("Correlation between sites", ""),
    "speed_factor": ("Factor on wind speed", ""),
    "turbine_outage_rate": ("Turbine outage rate", "%"),
    "peak_mw": ("Peak load", "MW"),
    "bus": ("Bus", ""),
    "model": ("Wind model", ""),
    "system": ("System", ""),
}


class SweepTable:
    """The frame that `sweep` returned, some of its rows, or the same read back from CSV."""

    def __init__(self, frame: pd.DataFrame) -> None:
        check_type("A sweep's table", frame, pd.DataFrame, "sweep")
        self.frame = frame.reset_index(drop=True)
        self.options: dict[str, Any] = frame.attrs.get("options", {})
        self.per: str = frame.attrs.get("per", "year")
        self.finished: bool = frame.attrs.get("finished", True)
        self.figures = [name for name in (*_CREDITS, *INDICES) if name in frame]
        errors = [f"{name}_stderr" for name in (*_CREDITS, *INDICES)]
        # The axes come first. A column that the user added at the end is none.
        others = frame.columns.isin([*self.figures, *errors, *_BOOKKEEPING])
        self.axes = list(frame.columns[: others.argmax()]) if self.figures else []
        if frame.empty or not self.axes:
            raise InputError(
                "A sweep's table needs rows, and its axes' columns before those of an index or a "
                "credit. Pass what sweep returned, or some of its rows."
            )
        self.converged = self.frame.get("converged", pd.Series(True, self.frame.index)).astype(bool)

    def is_numeric(self, axis: str) -> bool:
        return axis not in ("bus", "model", "system") and self.frame[axis].dtype.kind in "fiu"

    def varying(self) -> list[str]:
        return [axis for axis in self.axes if self.texts(axis).nunique() > 1]

    def main_axis(self) -> str:
        """The numeric axis with most values, or failing that the labelled one."""
        return max(
            self.varying() or self.axes,
            key=lambda axis: (self.is_numeric(axis), self.texts(axis).nunique()),
        )

    def name(self, column: str) -> str:
        """The name of an axis or a figure."""
        if column in _CREDITS:
            return str(self.options.get("kind", "")).upper() or "Capacity credit"
        return INDICES[column].label if column in INDICES else _AXES.get(column, [str(column)])[0]

    def unit(self, column: str) -> str:
        if column in INDICES:
            return unit_of(column, self.per)
        return _CREDITS.get(column) or _AXES.get(column, ("", ""))[1]

    def positions(self, axis: str) -> pd.Series:
        return self.frame[axis] * (100 if self.unit(axis) == "%" else 1)

    def texts(self, axis: str, *, with_unit: bool = True) -> pd.Series:
        """Each row's value on an axis, as text."""
        unit = self.unit(axis).replace("MW", " MW") if with_unit else ""

        def text(value: Any) -> str:
            is_number = isinstance(value, numbers.Real) and self.is_numeric(axis)
            return f"{value:,.10g}{unit}" if is_number else str(value)

        return self.positions(axis).map(text).astype(object)

    def label(self, column: str) -> str:
        """The name and unit of an axis or a figure."""
        return f"{self.name(column)} ({unit})" if (unit := self.unit(column)) else self.name(column)

    def title(self, figure: str) -> str:
        """A figure's name with its acronym spelt out."""
        if figure in INDICES:
            return spelt_out(figure)
        kind = self.options.get("kind")
        return f"{KINDS[kind]} ({kind.upper()})" if kind in KINDS else self.name(figure)

    def notes(self, lead: str) -> list[str]:
        """Each note once. Those of only some rows come after `lead` and the rows' numbers."""
        shared = self.frame.attrs.get("notes", [])
        cells = (
            BETWEEN_NOTES.join(dict.fromkeys([*shared, *str(cell).split(BETWEEN_NOTES)]))
            for cell in self.frame.get("note", pd.Series()).fillna("")
        )
        return notes_once(cells, lead)

    def ties(self, figure: str, row: int) -> list[int]:
        """The rows whose figure cannot be told from this row's, this one included."""
        estimates = self.estimates(figure)
        values, errors = np.array([(each.value, each.stderr) for each in estimates]).T
        gaps = np.hypot(errors, errors[row])
        if (column := self.frame.get(f"{figure}_gap_stderr")) is not None:
            # Each is the paired error against one reference row. Their sum bounds that of any pair.
            paired = column.to_numpy(float) * (100 if figure == "credit_share" else 1)
            gaps = np.fmin(gaps, paired + paired[row])
        # Bonferroni's correction: the extreme of many equal points differs from some by chance.
        pairs = max(1, math.comb(len(values), 2))
        reach = Estimate(0.0, 1.0, _years=estimates[row]._years).interval(1 - 0.05 / pairs)[1]
        allowed = reach * np.where(np.isnan(gaps), np.inf, gaps) + 1e-9 * abs(values[row])
        return np.flatnonzero(abs(values - values[row]) <= allowed).tolist()

    def estimates(self, figure: str) -> list[Estimate]:
        is_credit = figure in _CREDITS
        years = self.frame.get("credit_years" if is_credit else "years")
        found = estimates_in(self.frame, figure, self.unit(figure), years, signed=is_credit)
        return [times(each, 100, "%") for each in found] if figure == "credit_share" else found

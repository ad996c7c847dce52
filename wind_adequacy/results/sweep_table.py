"""What the columns of a sweep's table mean."""

from __future__ import annotations

import numbers
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import InputError, check_type
from wind_adequacy.results.estimate import Estimate, times
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import index_label

_CREDITS = ("credit_mw", "credit_share")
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

    def name(self, axis: str) -> str:
        return _AXES.get(axis, (str(axis), ""))[0]

    def unit(self, axis: str) -> str:
        return _AXES.get(axis, ("", ""))[1]

    def positions(self, axis: str) -> pd.Series:
        return self.frame[axis] * (100 if self.unit(axis) == "%" else 1)

    def texts(self, axis: str) -> pd.Series:
        """Each row's value on an axis, with its unit."""
        unit = self.unit(axis).replace("MW", " MW")

        def text(value: Any) -> str:
            is_number = isinstance(value, numbers.Real) and self.is_numeric(axis)
            return f"{value:,.10g}{unit}" if is_number else str(value)

        return self.positions(axis).map(text).astype(object)

    def label(self, column: str) -> str:
        """The name and unit of an axis or a figure."""
        credit = str(self.options.get("kind", "")).upper() or "Capacity credit"
        if column in _CREDITS:
            return f"{credit} ({'MW' if column == 'credit_mw' else '% of capacity'})"
        if column in INDICES:
            return index_label(column, self.per)
        return f"{self.name(column)} ({unit})" if (unit := self.unit(column)) else self.name(column)

    def record_errors(self, figure: str) -> pd.Series | None:
        return self.frame.get(f"{figure}_record_stderr")

    def estimates(self, figure: str) -> list[Estimate]:
        is_credit, count = figure in _CREDITS, len(self.frame)
        errors = self.frame.get(f"{figure}_stderr", [0.0] * count)
        years = self.frame.get("credit_years" if is_credit else "years", [None] * count)
        unit = "MW" if is_credit else unit_of(figure, self.per)
        found = [
            Estimate(
                float(value),
                float(error),
                unit,
                # This is how the table holds a run that saw no shortfall.
                upper_bound=2 * error if value == 0 < error and not is_credit else None,
                _years=number,
                _signed=is_credit,
            )
            for value, error, number in zip(self.frame[figure], errors, years, strict=True)
        ]
        return [times(each, 100, "%") for each in found] if figure == "credit_share" else found

"""Estimates as the columns of a table, and back."""

from typing import Any

import pandas as pd

from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.indices import INDICES


def columns_of(name: str, estimate: Estimate) -> dict[str, float]:
    """An estimate as cells of a table's row. `estimates_in` reads them back."""
    parts = {"": estimate.value, "_stderr": estimate.stderr}
    parts |= {f"_{key}": getattr(estimate, key) for key in ("record_stderr", "upper_bound")}
    return {name + ending: value for ending, value in parts.items() if value is not None}


def estimates_in(
    frame: pd.DataFrame, column: str, unit: str = "", years: Any = None, *, signed: bool = False
) -> list[Estimate]:
    """A column of a sweep, or of the areas, buses or branches, with its errors and bounds."""
    value = frame[column].astype(float)
    stderr = frame.get(f"{column}_stderr", 0.0)
    # Release 0.1.0 had no column of bounds. It wrote a bound as 0, with half the bound as error.
    old_bound = (
        2 * stderr * (value == 0)
        if column in INDICES and f"{column}_upper_bound" not in frame
        else 0.0
    )
    optional = {
        "upper_bound": frame.get(f"{column}_upper_bound", old_bound),
        "record_stderr": frame.get(f"{column}_record_stderr"),
        "_years": years,
    }
    rows = pd.DataFrame({"value": value, "stderr": stderr, **optional}).astype(float)
    return [
        Estimate(row["value"], row["stderr"], unit, _signed=signed, **_positive(row, optional))
        for row in rows.to_dict("records")
    ]


def _positive(row: Any, keys: Any) -> dict[str, Any]:
    return {key: row[key] for key in keys if row[key] > 0}

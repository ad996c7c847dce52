"""Read a measured series of wind speed, wind power or load."""

from __future__ import annotations

import io
import re
from typing import Any

import pandas as pd

from wind_adequacy.errors import InputError
from wind_adequacy.files import PathLike
from wind_adequacy.io.table import find_separator
from wind_adequacy.io.text import read_text

_UNITS = {"m/s": 1, "km/h": 1 / 3.6, "kW": 1e-3, "MW": 1, "GW": 1e3, "pu": 1}


def read_series(
    path: PathLike, quantity: str, *, column: Any = None, unit: str | None = None,
    capacity_mw: float | None = None, tz: str | None = None,
) -> pd.DataFrame:  # fmt: skip
    """A table with ISO stamps first and units in its headings, in m/s, MW or per unit."""
    text = read_text(path)
    separator = find_separator(text)
    table = pd.read_csv(io.StringIO(text), sep=separator, decimal="," if separator == ";" else ".")
    if table.shape[1] == 1:
        table.index = pd.date_range("1900", periods=len(table), freq="h")
    else:
        table.index = pd.to_datetime(table.pop(table.columns[0]), format="ISO8601")
    word = column or {"load": "load|demand", "power": "wind|power", "speed": "speed"}[quantity]
    word = "|".join(word) if isinstance(word, list) else word
    frame = pd.DataFrame(index=table.index)
    for heading in [name for name in table if re.search(f"(?i){word}", name)] or list(table):
        name, _, written = heading.rstrip(")").partition(" (")
        own = unit or written
        if own not in _UNITS or ("/" in own) != (quantity == "speed"):
            raise InputError(f"{path} gives no unit of {quantity} for {heading!r}. Give unit=.")
        frame[name] = table[heading] * _UNITS[own] / (capacity_mw or 1)
    if tz:
        frame = frame.dropna(how="all").tz_localize(
            tz, ambiguous=[True] * len(frame.dropna(how="all"))
        )
    frame = frame.asfreq(pd.Series(frame.index).diff().mode()[0])
    found = "m/s" if quantity == "speed" else "pu" if capacity_mw or own == "pu" else "MW"
    frame.attrs = {"unit": found, "reading": {"file": str(path), "unit": own}}
    return frame


def describe_reading(frame: pd.DataFrame) -> str:
    """What was read, as text."""
    return "\n".join(f"{key}: {value}" for key, value in frame.attrs["reading"].items())

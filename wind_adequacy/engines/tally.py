"""The columns in which simulated years are counted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wind_adequacy.results.indices import INDICES

# The leading columns of a year's figures. The analytic method fills only ANALYTIC.
ANALYTIC = tuple(name for name, index in INDICES.items() if "analytic" in index.tallied_by)
YEARLY = (*ANALYTIC, *(k for k, index in INDICES.items() if index.tallied_by == ("sequential",)))
LOLE_H = YEARLY.index("lole_h")
EENS_MWH = YEARLY.index("eens_mwh")
LOLE_PEAK_D = YEARLY.index("lole_peak_d")
LOLE_D = YEARLY.index("lole_d")
LOLF = YEARLY.index("lolf")
EVENT_FIELDS = ("year", "hour", "length_h", "peak_mw", "energy_mwh")


@dataclass
class Batch:
    """What a block of years adds to a run."""

    # (year, column): `YEARLY`, and on a grid the columns of `Places`. Their means are the indices.
    figures: np.ndarray
    cells: np.ndarray  # hours among those of all load years, end to end
    hourly: np.ndarray  # (cell, 2): what they add to that hour's loss of load and MWh
    events: np.ndarray | None = None  # (event, EVENT_FIELDS)
    weighted: np.ndarray | None = None  # (year, 3): the weight, and lole_h and eens_mwh without it
    causes: Sequence[Any] = ()  # what `explain` has its engine record


def column_of(index: str, place: int = 0) -> int:
    """Among a year's figures. Place 0 is the whole system, and its areas follow."""
    return place * len(YEARLY) + YEARLY.index(index)

"""A result's `res_` tables on the net."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.indices import INDICES
from wind_adequacy.results.result import Result

_ELEMENT_TABLES = {"areas": "area", "buses": "bus", "branches": "branch"}
_COLUMNS = pd.Index(["name", "value", "stderr", "unit", "upper_bound"])


def write_results(net: Any, result: Result) -> None:
    """Replace the tables of an earlier run. An index that is computed on reading is left out."""
    costly = ("lolf", "lold_h") if result.method == "analytic" else ()
    found: dict[str, Estimate] = {
        name: estimate
        for name in INDICES
        if name not in costly and (estimate := getattr(result, name)) is not None
    }
    columns = (
        np.array(list(found), object),
        np.array([estimate.value for estimate in found.values()]),
        np.array([estimate.stderr for estimate in found.values()]),
        np.array([estimate.unit for estimate in found.values()], object),
        np.array([estimate.upper_bound for estimate in found.values()], float),
    )
    # merge_nets and from_pickle fail on a table whose index is not whole numbers.
    net["res_adequacy"] = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), copy=False)
    for part, element in _ELEMENT_TABLES.items():
        net.pop(f"res_adequacy_{element}", None)
        if (rows := getattr(result, part)) is not None:
            net[f"res_adequacy_{element}"] = rows.copy()

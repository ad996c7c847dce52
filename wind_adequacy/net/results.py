"""Writing a result to the net's `res_` tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.results.indices import INDICES
from wind_adequacy.results.result import Result

_ELEMENT_TABLES = {"areas": "area", "buses": "bus", "branches": "branch"}
_COLUMNS = pd.Index(["name", "value", "stderr", "unit", "upper_bound"])


def write_results(net: Any, result: Result) -> None:
    """Replace the tables of an earlier run. An index that is computed on reading is left out."""
    costly = ("lolf", "lold_h") if result.method == "analytic" else ()
    rows = [
        (name, found.value, found.stderr, found.unit, found.upper_bound)
        for name in INDICES
        if name not in costly and (found := getattr(result, name)) is not None
    ]
    columns = map(np.array, zip(*rows, strict=True), (object, float, float, object, float))
    # merge_nets and from_pickle fail on a table whose index is not whole numbers.
    net["res_adequacy"] = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), copy=False)
    for part, element in _ELEMENT_TABLES.items():
        net.pop(f"res_adequacy_{element}", None)
        if (rows := getattr(result, part)) is not None:
            net[f"res_adequacy_{element}"] = rows.copy()

"""The rows of a net that may be built, and the net with what a plan builds of them."""

import copy
import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError
from wind_adequacy.net.schema import COLUMNS, Rows, as_text, mark

_MOST_CANDIDATES, _MOST_UNITS = 200, 1000
# The columns that grow with a row's size. A line's size is its rating.
_SIZES = {"line": ["df"], "storage": ["min_p_mw", "max_e_mwh", "min_e_mwh"]}
_ANY_SIZES = ["max_p_mw", "p_mw", "reverse_mw", "summer_mw", "winter_mw"]


class Candidate(NamedTuple):
    name: str
    label: str
    origin: tuple[str, int]
    cost_per_mw_yr: float
    unit_mw: float  # 0 if it comes in any size
    most_mw: float = 0.0

    def sized(self, size_mw: float) -> "Candidate":
        """With the most that can be built of a row that has `size_mw`."""
        if not 0 < size_mw < math.inf:
            raise InputError(
                f"The candidate {self.label} has no capacity in this study. Give it the most MW "
                "that can be built. A tie needs a network, and ends in two areas."
            )
        count = math.floor(size_mw / self.unit_mw + 1e-9) if self.unit_mw else 1
        if not 1 <= count <= _MOST_UNITS:
            raise InputError(
                f"The capacity of the candidate {self.label} is the most that can be built, and "
                f"must hold from 1 to {_MOST_UNITS:,} units of its unit_mw."
            )
        return self._replace(most_mw=count * self.unit_mw or size_mw)


def read_candidates(net: Any) -> list[Candidate]:
    """Rows that are out of service and have a cost."""
    found = []
    for table in COLUMNS["cost_per_mw_yr"].tables:
        rows, is_idle = Rows(net, table, every=True), ~net[table]["in_service"].to_numpy(bool)
        cost, unit_mw = rows.numbers("cost_per_mw_yr"), rows.numbers("unit_mw")
        rows.refuse(is_idle & np.isnan(cost) & (unit_mw > 0), "cost_per_mw_yr is missing", "Set it")
        for k in np.flatnonzero(is_idle & (cost >= 0)).tolist():
            whole_mw = np.fmax(unit_mw[k], 0)
            found.append(Candidate(rows.name(k), rows.label(k), rows.origin(k), cost[k], whole_mw))
    if not 0 < len(found) <= _MOST_CANDIDATES:
        raise InputError(
            f"A plan needs from 1 to {_MOST_CANDIDATES} candidates. List them on the workbook's "
            "sheet 'candidates', or give rows that are out of service a cost_per_mw_yr."
        )
    return found


def with_builds(net: Any, builds: Mapping[Candidate, list[tuple[int | None, float]]]) -> Any:
    """A copy with a row for each whole unit or step, from its year and its share of the row."""
    net = copy.deepcopy(net)
    for candidate, steps in builds.items():
        table, index = candidate.origin
        columns = net[table].columns.intersection([*_ANY_SIZES, *_SIZES.get(table, ())])
        frame, free = net[table].astype(dict.fromkeys(columns, float)), net[table].index.max()
        indices = [index, *range(free + 1, free + len(steps))]
        net[table] = frame.loc[[*frame.index, *[index] * (len(steps) - 1)]]
        net[table].index = frame.index.append(pd.Index(indices[1:], dtype=frame.index.dtype))
        row = frame.loc[index].copy()
        for number, (own, (year, share)) in enumerate(zip(indices, steps, strict=False), 1):
            cells: dict[str, Any] = {name: round(row[name] * share, 9) for name in columns}
            cells |= {"first_year": year} if year else {}
            if text := as_text(row.get("states")):
                states = json.loads(text)
                states["capacity_mw"] = [mw * share for mw in states["capacity_mw"]]
                cells["states"] = json.dumps(states)
            cells["name"] = f"{candidate.name} {number}" if len(steps) > 1 else candidate.name
            for column, cell in (cells | {"in_service": True}).items():
                net[table].loc[own, column] = cell
    mark(net)
    return net

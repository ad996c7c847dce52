"""What limits a resource beside its capacity: its seasonal ratings, and a shared connection."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.net.outage_data import in_ranges
from wind_adequacy.net.schema import COLUMNS, Rows, naming, rows_in, set_cells
from wind_adequacy.system.system import Connection

_SUMMER = "6-9"
_CONNECTED = COLUMNS["connection"].tables


def months_of(text: str, label: str) -> tuple[int, ...]:
    advice = "Write months from 1 to 12, as in '6-9'"
    return tuple(sorted(in_ranges(text or " ", 12, f"summer_months of {label}", advice)))


def set_summer_months(net: Any, months: Any) -> None:
    """Give these months, as text or as a list, to the rows that have ratings and no months."""
    text = ",".join(map(str, np.atleast_1d(months)))
    months_of(text, "the system")
    for table in COLUMNS["summer_months"].tables:
        known = net[table].reindex(columns=["summer_mw", "winter_mw", "summer_months"]).notna()
        lacking = (known["summer_mw"] | known["winter_mw"]) & ~known["summer_months"]
        if lacking.any():
            set_cells(net, table, lacking, {"summer_months": text})


def seasonal_ratings(
    rows: Rows, capacity_mw: np.ndarray
) -> tuple[np.ndarray, dict[int, tuple[tuple[int, ...], float, float]]]:
    """Each row's highest rating, with its scaling. And for each row that is rated lower in a
    season, its summer's months and its ratings in summer and in winter as shares of the highest.
    """
    stated = np.array([rows.numbers("summer_mw"), rows.numbers("winter_mw")])
    ratings = np.where(np.isnan(stated), capacity_mw, stated)
    highest, months = np.fmax(capacity_mw, ratings.max(axis=0)), rows.texts("summer_months")
    return highest * rows.numbers("scaling"), {
        row: (
            months_of(months[row] or _SUMMER, rows.label(row)),
            float(ratings[0, row] / highest[row]),
            float(ratings[1, row] / highest[row]),
        )
        for row in np.flatnonzero((ratings < highest).any(axis=0)).tolist()
    }


def connected(net: Any, notes: list[str], *groups: tuple[Any, ...]) -> list[tuple[Any, ...]]:
    """Give each resource its `connection`. One of the rows is enough to state the limit."""
    names, limits = dict[tuple[str, int], str](), dict[str, set[float]]()
    # The row with the limit may not be built yet.
    for rows in rows_in(net, _CONNECTED, "connection", "connection_mw", every=True):
        given, limits_mw = rows.texts("connection"), rows.numbers("connection_mw")
        for row in np.flatnonzero(pd.notna(given) | (limits_mw >= 0)).tolist():
            name = names[rows.origin(row)] = given[row] or rows.label(row)
            limits.setdefault(name, set()).update(filter(np.isfinite, [float(limits_mw[row])]))
    unlimited = [repr(name) for name, own in limits.items() if not own]
    notes += naming("These connections have no connection_mw, so no limit", unlimited, 8)
    first: dict[str, Any] = {}

    def behind(part: Any) -> Any:
        if not limits.get(name := names.get(part.origin, "")):
            return part
        if len(limits[name]) > 1:
            raise InputError(
                f"The connection {name!r} has the limits {listing(sorted(limits[name]))} MW. Give "
                "all its rows the same connection_mw."
            )
        if first.setdefault(name, part).bus != part.bus:
            raise InputError(
                f"{first[name].label} and {part.label} share the connection {name!r}, but not a "
                "bus. Put them at one bus or in one area, or give them connections of their own."
            )
        return replace(part, connection=Connection(name, min(limits[name])))

    return [tuple(map(behind, group)) for group in groups]

"""pandapower's own time series, which `ConstControl` takes from `DFData`, as profiles."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.net.load_profile import hourly_profile
from wind_adequacy.net.profiles import content_name, with_columns
from wind_adequacy.net.schema import as_text, label_of, set_cells
from wind_adequacy.net.service import switched

# The columns whose time series are read, and those that cannot change any index.
_FACTORS = ("scaling", "in_service")
_READ = {
    "load": ("p_mw", *_FACTORS),
    **dict.fromkeys(("gen", "sgen"), ("max_p_mw", "p_mw", *_FACTORS)),
    "ext_grid": ("max_p_mw", "in_service"),
}
_OF_NO_BEARING = ("q_mvar", "min_q_mvar", "max_q_mvar", "vm_pu", "va_degree")
_LEAST_EPOCH_MS = 10**11
# By table and row: the series of each column that a controller writes.
Controlled = dict[tuple[str, int], dict[str, pd.Series]]


def controllers_as_profiles(net: Any, notes: list[str]) -> Any:
    """A net without controllers, whose rows have profiles in their place. `net` is not changed.

    No value that a controller writes is used, since `run_timeseries` leaves it at its last step.
    """
    if not len(net.get("controller", ())):
        return net
    controlled = {
        (table, index): series
        for (table, index), series in _find_series(net, notes).items()
        if "in_service" in series or net[table].at[index, "in_service"]
    }
    seen = switched(net, controlled, in_service=True)
    seen["controller"] = net.controller.iloc[:0]
    profiles, units = {}, []
    for (table, index), series in controlled.items():
        row = net[table].loc[index]
        label = label_of(table, index, row["name"])
        if own := [column for column in ("profile", "wind_model") if as_text(row.get(column))]:
            raise InputError(
                f"{label} has both a {own[0]} and a time series from a ConstControl. Say which one "
                f"counts: set net.{table}.{own[0]} to None in that row, or set in_service to False "
                "in the controller's row of net.controller."
            )
        hours, hourly, cells = _as_profile(table, row, series, label)
        cells["profile"] = content_name(table, hours, hourly)
        profiles[cells["profile"]] = hourly
        set_cells(seen, table, index, cells)
        units += [label] * (table != "load" and "p_mw" in series and "max_p_mw" not in series)
    if profiles:
        with_columns(seen, "controllers", hours, profiles)
        is_dated = isinstance(next(iter(series.values())).index, pd.DatetimeIndex)
        notes.append(
            "The time series of the net's ConstControl controllers were read."
            + " Each time step was taken as an hour. For other steps, index the DFData by time."
            * (not is_dated)
            + f" The series of p_mw is the most that each can give for {listing(units, 4)}."
            * bool(units)
        )
    return seen


def _find_series(net: Any, notes: list[str]) -> Controlled:
    from pandapower.control import ConstControl
    from pandapower.timeseries import DFData

    found: Controlled = defaultdict(dict)
    unread, steps = [], None
    serving = net.controller["in_service"].astype(bool)
    for number, control in net.controller["object"][serving].items():
        label = f"controller {number} ({type(control).__name__})"
        if type(control) is not ConstControl:
            unread.append(label)
            continue
        table, column = control.element, control.variable
        if control.data_source is None or column in _OF_NO_BEARING:
            continue
        if type(control.data_source) is not DFData or column not in _READ.get(table, ()):
            unread.append(f"{label} of {table}.{column}")
            continue
        frame = _values_of(control, label)
        steps = frame.index if steps is None else steps
        if not frame.index.equals(steps):
            raise InputError(
                f"The DFData of {label} has other time steps than an earlier controller's. Give "
                "them all the same index."
            )
        for index, series in frame.items():
            if index not in net[table].index or column in found[table, index]:
                raise InputError(
                    f"{label} writes {column} of {table} {index}, which is not in the net or has "
                    "another controller too. pandapower's replace_ and reindex_ functions do not "
                    "update controllers. Correct its element and element_index, or drop it."
                )
            found[table, index][column] = series
    notes += [note_of_unread(unread)] if unread else []
    return found


def note_of_unread(labels: list[str]) -> str:
    return (
        f"These controllers were not run: {listing(labels, 6)}. What they control stands at its "
        "value on the net in every hour. After run_timeseries, that is the last step's value."
    )


def _values_of(control: Any, label: str) -> pd.DataFrame:
    """What the controller writes, by time step and element."""
    data, rows = control.data_source.df, np.atleast_1d(control.element_index).tolist()
    try:
        frame = pd.DataFrame(data.loc[:, control.profile_name]).sort_index()
        # As in pandapower, one column may serve all the elements, and truth is not scaled.
        scale = 1 if control.variable == "in_service" else control.scale_factor
        values = np.broadcast_to(frame.to_numpy(float) * scale, (len(frame), len(rows)))
    except (LookupError, ValueError, TypeError) as error:
        raise InputError(
            f"The DFData of {label} needs a column of numbers for each element, named by "
            f"profile_name ({error!r:.200})."
        ) from error
    steps = frame.index
    if pd.api.types.is_numeric_dtype(steps) and steps.min() > _LEAST_EPOCH_MS:
        steps = pd.to_datetime(steps, unit="ms")  # as to_json leaves timestamps
    elif pd.api.types.is_numeric_dtype(steps) and (np.diff(steps) != 1).any():
        raise InputError(
            f"The time steps of {label} do not rise by 1. Index its DFData by hours or by time."
        )
    return pd.DataFrame(values, steps, rows)


def _as_profile(
    table: str, row: pd.Series, series: dict[str, pd.Series], label: str
) -> tuple[pd.DatetimeIndex, np.ndarray, dict[str, Any]]:
    """The hours, the row's power in each per unit, and the cells that give that unit."""
    size = "p_mw" if table == "load" else "max_p_mw"
    stated_mw = np.nan if size in series else float(row.get(size, np.nan))
    power_mw = series.get(size, series.get("p_mw", stated_mw))
    if isinstance(power_mw, float) and np.isnan(power_mw):
        power_mw = row.get("p_mw", np.nan)
    scaling = series.get("scaling", row.get("scaling", 1.0))
    hourly = pd.Series(power_mw * scaling * series.get("in_service", 1.0))
    hours, mw = hourly_profile(hourly, f"The time series of {label}")
    highest_mw = float(np.abs(mw).max())
    if table == "load":
        return hours, mw / (highest_mw or 1), {"p_mw": highest_mw, "scaling": 1.0}
    if mw.min() < -0.1 * highest_mw or ("p_mw" in series and (power_mw > 1.001 * stated_mw).any()):
        raise InputError(
            f"The time series of {label} runs from {mw.min():g} to {mw.max():g} MW. It must lie "
            "between 0 and max_p_mw. Correct one of them, or make what draws power a load."
        )
    # A constant scaling stays in its column, where it scales the capacity.
    kept = 1.0 if "scaling" in series else float(scaling)
    capacity_mw = float(np.fmax(stated_mw, highest_mw / (kept or 1)))
    cells = {size: capacity_mw} | ({"scaling": 1.0} if "scaling" in series else {})
    return hours, (mw / (capacity_mw * kept or 1)).clip(0, 1), cells

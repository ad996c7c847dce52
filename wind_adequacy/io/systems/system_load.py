"""Share the load of a whole system, or of each of its areas, between a net's loads."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, number, spelt, suggestion
from wind_adequacy.core.notes import warn
from wind_adequacy.io.series.columns.value_columns import merit
from wind_adequacy.io.series.columns.values import total_column
from wind_adequacy.io.systems.areas import first_buses
from wind_adequacy.io.systems.hourly import is_whole_system, named_by
from wind_adequacy.net.load_profile import (
    gaps_in,
    hourly_profile,
    on_hours,
    place_of,
    set_load_profile,
)
from wind_adequacy.net.loads import forecast_loads
from wind_adequacy.net.profiles import UNDATED_START, Profiles
from wind_adequacy.net.schema import MAX_MW, UNIT_TABLES, Rows, as_text, set_cells
from wind_adequacy.wind.gaps import SHORT_GAP_H, gap_runs

# A peak outside these shares of the installed capacity is more likely in another unit.
_PLAUSIBLE_PEAK = (0.1, 2.0)


def set_system_load(net: Any, load: Any, *, peak_mw: float | None, fill_gaps: bool) -> None:
    """Apply `read_system`'s options of the same names. Either of the first two may be None."""
    if peak_mw is not None:
        peak_mw = number("peak_mw", peak_mw, 0, MAX_MW, above=True)
    if by_area := area_loads(load, first_buses(net)):
        _set_area_loads(net, by_area, fill_gaps)
        peak_mw = peak_mw or _peak_mw(net)
    elif load is not None:
        highest = _set_shape(net, _summed(load), fill_gaps)
        if peak_mw is None and _is_per_unit(load):
            peak_mw = highest * _peak_mw(net)
            if not peak_mw:
                raise InputError(
                    f"The load is in per unit. Give its highest hour with {spelt('peak_mw')}."
                )
        elif peak_mw is None:
            peak_mw = highest
    if peak_mw is None:
        return
    own = forecast_loads(net)
    if len(own) == 1 and not net.load["p_mw"][own].any():  # as a unit list leaves it
        net.load.loc[own, "p_mw"] = peak_mw
    if not (now_mw := _peak_mw(net)) > 0:
        raise InputError("The system has no load in service to scale. Give its buses their loads.")
    net.load.loc[own, ["p_mw", "q_mvar"]] *= peak_mw / now_mw


def doubt_the_peak(net: Any) -> None:
    peak_mw = _peak_mw(net)
    installed_mw = sum(Rows(net, table).floats("max_p_mw", 0).sum() for table in UNIT_TABLES)
    if not _PLAUSIBLE_PEAK[0] * installed_mw <= peak_mw <= _PLAUSIBLE_PEAK[1] * installed_mw:
        warn(
            f"The load peaks at {peak_mw:,.6g} MW, and the units add up to {installed_mw:,.6g} MW. "
            "Check the units of both, or scale the load with peak_mw.",
        )


def area_loads(load: Any, areas: Iterable[str]) -> dict[str, Any]:
    """Each area's series, if the load is a DataFrame or a dict whose keys name areas."""
    if not isinstance(load, pd.DataFrame | Mapping):
        return {}
    areas = list(areas)
    named = {key: named_by(key, areas) for key in load}
    # One column that happens to be headed 0 or 1 is the whole system's.
    if not any(named.values()) or (len(named) == 1 and not isinstance(next(iter(named)), str)):
        return {}
    for key in (key for key, area in named.items() if area is None and not is_whole_system(key)):
        raise InputError(
            f"The load's column {key!r} is not an area of the system. {suggestion(key, areas)} "
            "Correct the name, add a tie to that area, or drop the column."
        )
    return {area: load[key] for key, area in named.items() if area}


def _set_area_loads(net: Any, by_area: dict[str, Any], fill_gaps: bool) -> None:
    """The loads of an area share its series as they share `p_mw`."""
    loads = net.load.loc[forecast_loads(net)]
    zones = loads["bus"].map(net.bus["zone"].map(as_text))
    mw = loads["p_mw"] * loads["scaling"] * loads["in_service"]
    for area in zones[(mw != 0) & ~zones.isin(list(by_area))]:
        raise InputError(
            f"The load has no column for the area {area!r}. Add one, headed by its name."
        )
    set_cells(net, "load", loads.index, {"profile": None})
    for area, series in by_area.items():
        own = loads.index[zones == area]
        if not np.nan_to_num(on_hours(series, f"The load of {area!r}")[1]).any():
            net.load.loc[own, "p_mw"] = 0.0
            continue
        if own.empty or (len(own) > 1 and not mw[own].sum() > 0):
            raise InputError(f"The area {area!r} has no load in service to scale. Give it one.")
        highest = _set_shape(net, series, fill_gaps, list(own), f"load of {area!r}")
        if _is_per_unit(series) and not mw[own].any():
            raise InputError(f"The load of {area!r} is in per unit. Give each area's load in MW.")
        if _is_per_unit(series):
            net.load.loc[own, "p_mw"] *= highest
        elif mw[own].any():
            net.load.loc[own, ["p_mw", "q_mvar"]] *= highest / mw[own].sum()
        else:
            net.load.loc[own, "p_mw"] = highest


def _is_per_unit(load: Any) -> bool:
    return isinstance(load, pd.DataFrame | pd.Series) and load.attrs.get("unit") == "pu"


def _summed(load: Any) -> Any:
    """The sum of a load's columns, unless one of them is a total or seems to be no load."""
    if not isinstance(load, pd.DataFrame) or load.shape[1] == 1:
        return load
    names = listing(map(repr, load.columns), 20)
    is_odd = any(is_whole_system(key) or merit(str(key), "load") < 0 for key in load)
    if is_odd or _is_per_unit(load) or (load.dtypes == "O").any() or total_column(load):
        raise InputError(
            f"The load has the columns {names}. Choose the whole system's, or the regions to add "
            f"up, with {spelt('column', among=load.columns)}. Or head each by an area of the units."
        )
    warn(f"The load is the sum of the columns {names}.")
    total = load.sum(axis=1, skipna=False)
    if cell_at := load.attrs.get("cell_at"):
        total.attrs["cell_at"] = lambda _, stamp: cell_at(load.loc[stamp].isna().idxmax(), stamp)
    return total


def _set_shape(
    net: Any, load: Any, fill_gaps: bool, loads: list[int] | None = None, what: str = "load"
) -> float:
    """Give the loads the series over its highest hour, and return that hour's value.

    The net load of an area, whose rows are `loads`, may be negative. Its size then counts.
    """
    index, values = hourly_profile(load, f"The {what}", fill_gaps)
    if loads is None and not values.max() > 0:
        raise InputError(f"The {what} is never above 0. Check its column and its sign.")
    if (below := values < 0).any():
        found = (
            f"The {what} is {values[below][0]:g} in {place_of(load, index, int(below.argmax()))}"
        )
        if loads is None:
            raise InputError(f"{found}. Correct it, or leave the cell blank to mark a gap.")
        warn(f"{found}. In its {below.sum():,} hours below 0, the area has that much to export.")
    highest, is_gap = float(np.abs(values).max()), gaps_in(load, index)
    set_load_profile(net, pd.Series(values / highest, index), loads=loads)
    if gaps := [(stop - start, start) for start, stop in gap_runs(is_gap)]:
        short_h = sum(length for length, _ in gaps if length <= SHORT_GAP_H)
        longest_h, start = max(gaps)
        total_h = int(is_gap.sum())
        when = f"hour {start}" if index[0] == UNDATED_START else f"{index[start]:%Y-%m-%d %H:%M}"
        warn(
            f"{total_h:,} of the {len(values):,} hours of the {what} were gaps and were filled: "
            f"{short_h:,} by interpolation, and {total_h - short_h:,} from the same hours of the "
            f"nearest week. The longest gap is {longest_h:,} h, from {when}.",
        )
    return highest


def _peak_mw(net: Any) -> float:
    """The highest hour of the loads together, without those that come on top."""
    rows, profiles = Rows(net, "load"), Profiles(net)
    mw = rows.numbers("p_mw", required=True) * rows.numbers("scaling", required=True)
    mw_of_profile: dict[str | None, float] = {}
    for row, (name, kind) in enumerate(zip(rows.texts("profile"), rows.texts("kind"), strict=True)):
        if kind != "load":
            key = profiles.use("load", name, rows.label(row))
            mw_of_profile[key] = mw_of_profile.get(key, 0.0) + mw[row]
    shapes = profiles.finish()[1]
    return float(np.max(sum(mw * shapes[key] if key else mw for key, mw in mw_of_profile.items())))

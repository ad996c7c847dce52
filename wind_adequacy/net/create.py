"""Adding units, farms, stores and a load profile to a net. A refused call changes nothing."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, number, whole_number
from wind_adequacy.net.outage_data import HINT_MISSING, multi_state, two_state, week_bits
from wind_adequacy.net.schema import (
    COLUMNS,
    FORMAT_KEY,
    FORMAT_VERSION,
    UNIT_TABLES,
    as_text,
    check_net,
)
from wind_adequacy.net.wind_models import check_model, site_position, stored_models
from wind_adequacy.wind.model import WindModel


def create_unit(
    net: Any,
    bus: int,
    max_p_mw: float,
    *,
    name: str | None = None,
    mttf_h: float | None = None,
    mttr_h: float | None = None,
    forced_outage_rate: float | None = None,
    maintenance_weeks: str | None = None,
    states: str | Mapping[str, Any] | None = None,
) -> int:
    """Add a conventional unit to `net.gen`, dispatched at 0 MW, and return its index.

    Parameters
    ----------
    bus, max_p_mw
        Where it connects, and its capacity in MW.
    name
        Unique among units, farms and stores. One is made up if none is given.
    mttf_h, mttr_h, forced_outage_rate
        Mean times to failure and repair in hours, or the share of time on outage. A unit needs
        either, or `states`. With the rate alone, only the analytic method works.
    maintenance_weeks
        Weeks out of service, such as "10-15,40".
    states
        For a derated unit, "capacity_mw" (a list) and "rates_per_h" (a matrix), as a dict or JSON.
    """
    import pandapower

    name = _new_name(net, bus, name, "unit")
    capacity = _checked("max_p_mw", max_p_mw)
    columns: dict[str, Any] = _outage_columns(name, mttf_h, mttr_h, forced_outage_rate)
    if bool(columns) == (states is not None):
        cause = "both states and two-state outage data" if columns else "no outage data"
        raise InputError(f"Unit {name!r} has {cause}. {HINT_MISSING}.")
    if states is not None:
        if not isinstance(states, str):
            states = json.dumps(states, default=lambda array: np.asarray(array, float).tolist())
        multi_state(states, capacity, repr(name))
        columns["states"] = states
    if week_bits(as_text(maintenance_weeks), repr(name)):
        columns["maintenance_weeks"] = as_text(maintenance_weeks)
    # runpp refuses two different setpoints at one bus.
    setpoints = [
        vm_pu
        for table in ("ext_grid", "gen")
        for vm_pu in net[table].loc[(net[table].bus == bus) & net[table].in_service, "vm_pu"]
    ]
    index = pandapower.create_gen(
        net, bus, 0.0, vm_pu=[*setpoints, 1.0][0], name=name, min_p_mw=0.0, max_p_mw=capacity
    )
    return _finish(net, "gen", index, columns)


def create_wind_farm(
    net: Any,
    bus: int,
    max_p_mw: float,
    model: Any,
    *,
    model_name: str | None = None,
    site: str | int | None = None,
    n_turbines: int | None = None,
    name: str | None = None,
    mttf_h: float | None = None,
    mttr_h: float | None = None,
    forced_outage_rate: float | None = None,
) -> int:
    """Add a wind farm to `net.sgen`, dispatched at 0 MW, and return its index.

    Parameters
    ----------
    bus, max_p_mw
        Where it connects, and its rating in MW.
    model
        A wind model, which is stored on the net. One of your own class cannot be: pass it to each
        study as `models={model_name: model}`.
    model_name
        Farms with one model name share one draw of the wind; other names are independent. The
        default is the farm's name, or the name of the same model if farms take different sites.
    site
        One of the model's sites, by name or position. None is the mean of them all.
    n_turbines
        How many equal turbines fail independently. The default is 1.
    name, mttf_h, mttr_h, forced_outage_rate
        As in `create_unit`, for each turbine, with times in hours. Without them none fails.
    """
    import pandapower

    name = _new_name(net, bus, name, "wind farm")
    capacity = _checked("max_p_mw", max_p_mw)
    columns: dict[str, Any] = _outage_columns(name, mttf_h, mttr_h, forced_outage_rate)
    columns = columns or {"forced_outage_rate": 0.0}
    position = site_position(check_model(model, "model"), site, repr(name))
    if n_turbines is not None:
        columns["n_turbines"] = _checked("n_turbines", whole_number("n_turbines", n_turbines))
    text = model._text if isinstance(model, WindModel) else None
    stored = stored_models(net)
    in_use = {as_text(cell) for cell in net.sgen.get("wind_model", ())}
    if model_name is None:
        twins = [key for key, other in stored.items() if text and other == text and key in in_use]
        free_name = name if name not in in_use else _unused(name, in_use)
        model_name = _shared_name(net, model, position, twins) if twins else free_name
    elif not (isinstance(model_name, str) and model_name.strip()):
        raise InputError(f"model_name must be text, not {model_name!r}.")
    elif model_name in in_use and stored.get(model_name, text) != text:
        raise InputError(
            f"Another model is on the net under model_name={model_name!r}. Pass the same model to "
            "share its wind, or choose another name."
        )
    columns["wind_model"] = model_name
    columns["wind_site"] = None if position is None else str(list(model.sites)[position])
    index = pandapower.create_sgen(
        net, bus, 0.0, name=name, type="WP", min_p_mw=0.0, max_p_mw=capacity
    )
    stored[model_name] = text
    net["wind_model"] = pd.DataFrame({"name": list(stored), "json": list(stored.values())})
    return _finish(net, "sgen", index, columns)


def create_storage_unit(
    net: Any,
    bus: int,
    max_p_mw: float,
    max_e_mwh: float,
    *,
    charge_efficiency: float = 1.0,
    discharge_efficiency: float = 1.0,
    soc_percent: float = 100.0,
    name: str | None = None,
    mttf_h: float | None = None,
    mttr_h: float | None = None,
    forced_outage_rate: float | None = None,
) -> int:
    """Add a store to `net.storage`, and return its index.

    Parameters
    ----------
    bus, max_p_mw, max_e_mwh
        Where it connects, the most that it charges or discharges in MW at the grid's side, and the
        most energy that it holds in MWh.
    charge_efficiency, discharge_efficiency
        Fractions.
    soc_percent
        Its charge as each year starts, in per cent.
    name, mttf_h, mttr_h, forced_outage_rate
        As in `create_unit`, with times in hours. Without outage data it never fails.
    """
    import pandapower

    name = _new_name(net, bus, name, "store")
    power = _checked("max_p_mw", max_p_mw)
    columns = _outage_columns(name, mttf_h, mttr_h, forced_outage_rate) or {
        "forced_outage_rate": 0.0
    }
    columns["charge_efficiency"] = _checked("charge_efficiency", charge_efficiency)
    columns["discharge_efficiency"] = _checked("discharge_efficiency", discharge_efficiency)
    index = pandapower.create_storage(
        net,
        bus,
        0.0,
        _checked("max_e_mwh", max_e_mwh),
        soc_percent=_checked("soc_percent", soc_percent),
        name=name,
        min_p_mw=-power,
        max_p_mw=power,
    )
    return _finish(net, "storage", index, columns)


def _checked(column: str, value: Any) -> float:
    return number(column, value, COLUMNS[column].low, COLUMNS[column].high)


def _unused(stem: str, taken: Iterable[str | None]) -> str:
    names = set(taken)
    return next(name for n in itertools.count(1) if (name := f"{stem} {n}") not in names)


def _new_name(net: Any, bus: Any, name: str | None, stem: str) -> str:
    check_net(net)
    if not isinstance(bus, int | np.integer) or bus not in net.bus.index:
        raise InputError(
            f"There is no bus {bus!r}. Give an index of net.bus"
            + (f", {net.bus.index.min()} to {net.bus.index.max()}." if len(net.bus) else ".")
        )
    taken = {as_text(cell) for table in (*UNIT_TABLES, "storage") for cell in net[table]["name"]}
    if name is None:
        return _unused(stem, taken)
    if not (isinstance(name, str) and name.strip()):
        raise InputError(f"name must be text, not {name!r}.")
    if name in taken:
        raise InputError(f"The net already has a unit named {name!r}. Choose another name.")
    return name


def _outage_columns(name: str, *figures: float | None) -> dict[str, float]:
    given = zip(("mttf_h", "mttr_h", "forced_outage_rate"), figures, strict=True)
    columns = {
        column: value if value == math.inf else _checked(column, value)
        for column, value in given
        if value is not None and value == value  # NaN is an empty cell
    }
    mttf, mttr, rate = (
        columns.get(c, math.nan) for c in ("mttf_h", "mttr_h", "forced_outage_rate")
    )
    outages = two_state(mttf, mttr, rate, repr(name))
    # Said outright, because to_json turns an infinite mttf_h into an empty cell.
    return columns if outages is None or outages.can_fail else {"forced_outage_rate": 0.0}


def _shared_name(net: Any, model: Any, position: int | None, twins: list[str]) -> str:
    """The name under which a farm joins a model that the net has, where that can only be meant."""
    sites = net.sgen.loc[net.sgen["wind_model"] == twins[0], "wind_site"]
    taken = [site_position(model, as_text(site), twins[0]) for site in sites]
    if len(twins) == 1 and position is not None and not {None, position} & set(taken):
        return twins[0]
    raise InputError(
        f"The same wind model is already on the net as {twins[0]!r}. Say which is meant: "
        f"model_name={twins[0]!r} if this farm sees the very same wind, or a new model_name if its "
        "wind is independent."
    )


def _finish(net: Any, table: str, index: Any, columns: dict[str, Any]) -> int:
    frame = net[table]
    for column, value in columns.items():
        if COLUMNS[column].unit == "text":
            frame[column] = frame[column].astype(object) if column in frame else None
        frame.loc[index, column] = value
    net[FORMAT_KEY] = FORMAT_VERSION
    return int(index)

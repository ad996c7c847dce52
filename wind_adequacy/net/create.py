"""Adding units, wind farms and stores to a net. A refused call changes nothing."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, number, spelt, whole_number
from wind_adequacy.net.load_profile import per_unit
from wind_adequacy.net.outage_data import HINT_MISSING, multi_state, two_state, week_bits
from wind_adequacy.net.profiles import Profiles, content_name, with_columns
from wind_adequacy.net.schema import (
    COLUMNS,
    OUTAGE_COLUMNS,
    UNIT_TABLES,
    as_text,
    check_net,
    mark,
    set_cells,
)
from wind_adequacy.net.wind.models import (
    check_model,
    named_models,
    site_position,
    store_model,
    stored_models,
)
from wind_adequacy.wind.model import WindModel

# Said outright, because to_json turns an infinite mttf_h into an empty cell.
_NEVER_FAILS = {"forced_outage_rate": 0.0}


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
    profile: Any = None,
    type: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    maintenance_weeks_per_year: float | None = None,
) -> int:
    """Add a generating unit to a net: a conventional one, or one that follows an hourly profile.

    The unit is a row of ``net.gen``. It is dispatched at 0 MW, so it adds no power to a power flow.
    A conventional unit needs outage data: two of `mttf_h`, `mttr_h` and `forced_outage_rate`, the
    rate alone, or `states`. A unit with a profile and without outage data never fails.

    Parameters
    ----------
    net : pandapowerNet
        The net to add to.
    bus : int
        The index in ``net.bus`` of the bus at which it connects.
    max_p_mw : float
        The capacity in MW.
    name : str, optional
        A name that no other unit, farm or store has. One is made up if none is given.
    mttf_h, mttr_h : float, optional
        The mean time to failure and the mean time to repair, in hours.
    forced_outage_rate : float, optional
        The share of time on forced outage, from 0 (it never fails) to 1. The rate alone says
        nothing of how long outages last, so only the analytic method can then be used.
    maintenance_weeks : str, optional
        The weeks of planned outage, counted from 1 January, such as ``"10-15,40"``.
    states : dict or str, optional
        A multi-state model for a unit that can be derated, as a dict or as JSON. It has
        ``"capacity_mw"``, the available capacity in each state, and ``"rates_per_h"``, the
        transition rates from each row's state to each column's. In place of the rates it may have
        each state's ``"probability"``, which only the analytic method can use.
    profile : array_like or pandas.Series or str, optional
        The available power per unit of `max_p_mw`, as of solar, run-of-river hydro or an
        interconnector. A Series with timestamps meets the load by instant. An array has the load's
        own hours, or those of one year from 1 January. Text names a column of ``net.profiles``.
    type : str, optional
        The class of resource, such as "coal" or "solar", by which results are grouped.
    first_year, last_year : int, optional
        The first and the last year in service, both included.
    maintenance_weeks_per_year : float, optional
        The length of a yearly planned outage, whose weeks are chosen to make the risk least.

    Returns
    -------
    int
        The unit's index in ``net.gen``.

    Raises
    ------
    InputError
        If the bus does not exist, the name is taken, or the outage data are missing or contradict
        each other. The net is then unchanged.

    References
    ----------
    R. Billinton and R. N. Allan, *Reliability Evaluation of Power Systems*, 2nd edition, Plenum
    Press, 1996, chapter 2.

    Examples
    --------
    >>> net = rbts()
    >>> index = wa.create_unit(net, 1, 40, name="new", mttf_h=1460, mttr_h=45)
    >>> print(net.gen.max_p_mw[index])
    40.0

    A unit that can be derated to half of its capacity:

    >>> rates = [[0, 0.001, 0.001], [0.02, 0, 0], [0.02, 0, 0]]
    >>> _ = wa.create_unit(net, 1, 40, states={"capacity_mw": [40, 20, 0], "rates_per_h": rates})
    """
    cells = _cells(locals(), "unit")
    label, has_two_states = repr(cells["name"]), not cells.keys().isdisjoint(OUTAGE_COLUMNS)
    if states is not None:
        if has_two_states:
            raise InputError(
                f"Unit {label} has both states and two-state outage data. {HINT_MISSING}."
            )
        if not isinstance(states, str):
            states = json.dumps(states, default=lambda array: np.asarray(array, float).tolist())
        multi_state(cells.setdefault("states", states), cells["max_p_mw"], label)
    elif profile is None and not has_two_states:
        raise InputError(f"Unit {label} has no outage data. {HINT_MISSING}.")
    if week_bits(as_text(maintenance_weeks), label):
        cells["maintenance_weeks"] = as_text(maintenance_weeks)
    if isinstance(profile, str):
        Profiles(net).use("gen", cells.setdefault("profile", profile), label)
    elif profile is not None:
        hours, values = per_unit(profile, f"The profile of {label}")
        cells["profile"] = content_name("profile", hours, values)
        with_columns(net, "renewables", hours, {cells["profile"]: values})
    # runpp refuses two different setpoints at one bus.
    setpoints = [
        vm_pu
        for table in ("ext_grid", "gen")
        for vm_pu in net[table].loc[(net[table].bus == bus) & net[table].in_service, "vm_pu"]
    ]
    return _add(net, "gen", bus, cells, vm_pu=[*setpoints, 1.0][0])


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
    type: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    losses_percent: float | None = None,
) -> int:
    """Add a wind farm to a net.

    The farm is a row of ``net.sgen``, dispatched at 0 MW. In a study, its output is its nameplate
    capacity times the wind model's power per unit, times the share of its turbines in service.

    Parameters
    ----------
    net : pandapowerNet
        The net to add to.
    bus : int
        The index in ``net.bus`` of the bus at which it connects.
    max_p_mw : float
        The nameplate capacity of the whole farm in MW.
    model : wind model
        A model from `wind_adequacy.wind`, which is stored in ``net.wind_model``. A model of your
        own class cannot be stored, so pass it to each study too, as ``models={model_name: model}``.
    model_name : str, optional
        The name under which the model is stored. Farms with the same model name share one sample
        of the wind, and farms with different names have independent wind. The default is the
        farm's name, or the model's present name if the net has it and this farm is at a new site.
    site : str or int, optional
        One of the model's sites, by name or position. The default is the mean of all its sites.
    n_turbines : int, optional
        The number of equal turbines, which fail independently. The default is 1.
    name : str, optional
        A name that no other unit, farm or store has. One is made up if none is given.
    mttf_h, mttr_h : float, optional
        Each turbine's mean time to failure and mean time to repair, in hours.
    forced_outage_rate : float, optional
        Each turbine's share of time on forced outage. Without outage data, no turbine fails.
    type, first_year, last_year : optional
        As in `create_unit`.
    losses_percent : float, optional
        The share of the model's output that wakes, cables and the like take, from 0 to 100.

    Returns
    -------
    int
        The farm's index in ``net.sgen``.

    Raises
    ------
    InputError
        If an argument is not valid, or if the net already has the same model and `model_name` does
        not say whether the farms share their wind. The net is then unchanged.

    Examples
    --------
    >>> net = rbts()
    >>> region = wa.wind.swift_current(sites=["east", "west"], correlation=0.6)
    >>> _ = wa.create_wind_farm(net, 3, 20, region, model_name="prairie", site="east")
    >>> _ = wa.create_wind_farm(net, 4, 30, region, site="west")
    >>> net.sgen.wind_model.tolist()
    ['prairie', 'prairie']
    """
    cells = _cells(locals(), "wind farm")
    name, stored, in_use = cells["name"], stored_models(net), named_models(net)
    position = site_position(check_model(model, "model"), site, repr(name))
    text = model._text if isinstance(model, WindModel) else None
    if model_name is None:
        twins = [key for key, other in stored.items() if text and other == text and key in in_use]
        free_name = name if name not in in_use else _unused(name, in_use)
        model_name = _shared_name(net, model, position, twins) if twins else free_name
    elif not (isinstance(model_name, str) and model_name.strip()):
        raise InputError(f"model_name must be text, not {model_name!r}.")
    elif model_name in in_use and stored.get(model_name, text) != text:
        raise InputError(
            f"Another model is on the net under {spelt('model_name', model_name)}. Pass the same "
            "model to share its wind, or choose another name."
        )
    cells["wind_model"] = model_name
    cells["wind_site"] = None if position is None else str(list(model.sites)[position])
    store_model(net, model_name, model)
    return _add(net, "sgen", bus, cells, type="WP")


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
    type: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
) -> int:
    """Add an energy store, such as a battery, to a net.

    The store is a row of ``net.storage``. Its state of charge links one hour to the next, so a net
    with a store is studied by the sequential method.

    Parameters
    ----------
    net : pandapowerNet
        The net to add to.
    bus : int
        The index in ``net.bus`` of the bus at which it connects.
    max_p_mw : float
        The most that it charges or discharges, in MW at the grid's side.
    max_e_mwh : float
        The most energy that it holds, in MWh.
    charge_efficiency : float, default 1
        The energy stored over the energy drawn from the grid.
    discharge_efficiency : float, default 1
        The energy delivered to the grid over the energy taken from the store.
    soc_percent : float, default 100
        The state of charge at the start of each simulated year, in per cent of `max_e_mwh`.
    name : str, optional
        A name that no other unit, farm or store has. One is made up if none is given.
    mttf_h, mttr_h : float, optional
        The mean time to failure and the mean time to repair, in hours.
    forced_outage_rate : float, optional
        The share of time on forced outage. Without outage data, the store never fails.
    type, first_year, last_year : optional
        As in `create_unit`.

    Returns
    -------
    int
        The store's index in ``net.storage``.

    Raises
    ------
    InputError
        If the bus does not exist, the name is taken, or a number is out of range. The net is then
        unchanged.

    Examples
    --------
    >>> net = rbts()
    >>> index = wa.create_storage_unit(net, 3, 10, 40, charge_efficiency=0.85, name="battery")
    >>> net.storage.loc[index, ["min_p_mw", "max_p_mw", "max_e_mwh"]].astype(float).tolist()
    [-10.0, 10.0, 40.0]
    """
    needed = "max_e_mwh", "charge_efficiency", "discharge_efficiency", "soc_percent"
    return _add(net, "storage", bus, _cells(locals(), "store", *needed), max_e_mwh=math.nan)


def create_demand_response(
    net: Any,
    bus: int,
    max_p_mw: float,
    *,
    name: str | None = None,
    max_hours_per_day: float | None = None,
    max_hours_per_year: float | None = None,
    max_e_mwh: float | None = None,
    payback_h: float | None = None,
    type: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
) -> int:
    """Add load that can be dropped or shifted to a net.

    Demand response is called only against a shortfall, and without foresight: before the stores if
    it has no limit, and otherwise after them. It is a row of ``net.storage`` whose
    `demand_response` is 1, and needs the sequential method.

    Parameters
    ----------
    net : pandapowerNet
        The net to add to.
    bus : int
        The index in ``net.bus`` of the bus at which it connects.
    max_p_mw : float
        The most MW that it takes off the load, and the most at which shifted load comes back.
    name : str, optional
        A name that no other unit, farm or store has. One is made up if none is given.
    max_hours_per_day, max_hours_per_year : float, optional
        The most hours in which it may be called. An hour with any call counts as one.
    max_e_mwh : float, optional
        With `payback_h`, the most MWh that may be owed at once. Without it, the most MWh that may
        be dropped in a year.
    payback_h : float, optional
        The hours within which shifted load must be served. It is served from spare supply before
        the stores charge, and counts as unserved if the time runs out. Without `payback_h` the
        load is dropped, and counts as served.
    type, first_year, last_year : optional
        As in `create_unit`.

    Returns
    -------
    int
        Its index in ``net.storage``.

    Raises
    ------
    InputError
        If the bus does not exist, the name is taken, or a number is out of range. The net is then
        unchanged.

    Examples
    --------
    >>> net = rbts()
    >>> _ = wa.create_demand_response(net, 3, 10, name="smelter", max_hours_per_day=4)
    >>> wa.run_adequacy(net, years=5000).eens_mwh < wa.run_adequacy(rbts()).eens_mwh
    True
    """
    cells = _cells(locals(), "demand response") | {"demand_response": 1.0}
    return _add(net, "storage", bus, cells, max_e_mwh=math.nan)


def _cells(arguments: Mapping[str, Any], stem: str, *needed: str) -> dict[str, Any]:
    """A new row's name and type, and the arguments that the schema has as numbers, all checked."""
    cells: dict[str, Any] = {}
    name = _new_name(arguments["net"], arguments["bus"], arguments["name"], stem)
    for column, value in arguments.items():
        rule, is_outage = COLUMNS.get(column), column in OUTAGE_COLUMNS
        is_empty = value is None or (is_outage and value != value)
        if rule and rule.unit != "text" and (not is_empty or column in ("max_p_mw", *needed)):
            cells[column] = _checked(column, value)
    mttf_h, mttr_h, rate = (cells.get(column, math.nan) for column in OUTAGE_COLUMNS)
    outages = two_state(mttf_h, mttr_h, rate, repr(name))
    if outages is not None and not outages.can_fail:
        cells = {k: value for k, value in cells.items() if k not in OUTAGE_COLUMNS} | _NEVER_FAILS
    if (last := cells.get("last_year", math.inf)) < (first := cells.get("first_year", 0)):
        raise InputError(f"last_year={last:g} is before first_year={first:g}. Correct one.")
    if not isinstance(kind := arguments["type"], str | None):
        raise InputError(f"type must be text, not {kind!r}.", option="type")
    return cells | {"name": name} | ({"type": kind} if kind else {})


def _checked(column: str, value: Any) -> float:
    if column in ("mttf_h", "mttr_h") and value == math.inf:  # which `two_state` interprets
        return math.inf
    rule = COLUMNS[column]
    value = whole_number(column, value) if rule.unit == "count" else value
    return number(column, value, rule.low, rule.high)


def _add(net: Any, table: str, bus: int, cells: dict[str, Any], **more: Any) -> int:
    """Create the row, dispatched at 0 MW. Without outage data it never fails."""
    import pandapower

    name, mw = cells.pop("name"), cells.pop("max_p_mw")
    limits = {"min_p_mw": -mw if table == "storage" else 0.0, "max_p_mw": mw}
    index = getattr(pandapower, f"create_{table}")(net, bus, 0.0, name=name, **limits, **more)
    has_data = not cells.keys().isdisjoint([*OUTAGE_COLUMNS, "states"])
    set_cells(net, table, index, cells if has_data else _NEVER_FAILS | cells)
    mark(net)
    return int(index)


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
        raise InputError(f"name must be text, not {name!r}.", option="name")
    if name in taken:
        raise InputError(f"The net already has a unit named {name!r}. Choose another name.")
    return name


def _shared_name(net: Any, model: Any, position: int | None, twins: list[str]) -> str:
    """The name of the stored model that a farm joins, if it takes a site that no farm has."""
    sites = net.sgen.loc[net.sgen["wind_model"] == twins[0], "wind_site"]
    taken = [site_position(model, as_text(site), twins[0]) for site in sites]
    if len(twins) == 1 and position is not None and not {None, position} & set(taken):
        return twins[0]
    raise InputError(
        f"The same wind model is already on the net as {twins[0]!r}. Say which is meant: "
        f"{spelt('model_name', twins[0])} if this farm sees the very same wind, or a new name if "
        "its wind is independent."
    )

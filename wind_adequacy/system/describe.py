"""A description of a system in JSON values, which results store and reports show."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from wind_adequacy import __version__
from wind_adequacy.core.notes import LEFT_OUT, NOT_IN_YEAR, code_of
from wind_adequacy.results.fleet import RESOURCE_KINDS
from wind_adequacy.results.labels import rounded
from wind_adequacy.system.system import (
    NO_LIMIT,
    Component,
    DemandResponse,
    Load,
    Paired,
    Sampled,
    Storage,
    System,
    Tabulated,
    Unit,
    Weather,
)
from wind_adequacy.system.timeline import Timeline

_SITE_YEARS = 50


def describe(system: System) -> dict[str, Any]:
    """The system in brief. `start` is None if the load has no dates.

    Release 0.1.0 stored no `left_out`, and no `type` or `maintenance_weeks` of a resource.
    """
    timeline = system.timeline
    factors = {name: _capacity_factors(wind, timeline) for name, wind in system.weather.items()}
    units = [unit for unit in system.units if unit.capacity_mw]
    resources = [_unit(unit, system, factors) for unit in units]
    resources += [
        _resource(store, store.kind, store.size_mw)
        | ({} if isinstance(store, DemandResponse) else {"mwh": float(store.energy_mwh)})
        for store in system.stores
    ]
    listed: list[Unit | Storage] = [*units, *system.stores]
    return {
        "version": __version__,
        "per": timeline.per,
        "peak_mw": system.peak_mw,
        "energy_mwh": system.mean_energy_mwh,
        "hours": timeline.mean_hours,
        "load_years": timeline.shape[0],
        "start": f"{timeline.starts[0]:%Y-%m-%d}" if timeline.dated else None,
        "resources": resources,
        "details": [_details(part, system) for part in listed],
        "loads_on_top": [
            {"name": x.name, "area": _area(x.bus, system), "mw": float(x.mw), "follows": x.profile}
            for x in system.loads
            if x.on_top
        ],
        "kinds_mw": _kinds_mw(system),
        **_areas_and_ties(system),
        "left_out": [
            str(note) for note in system.notes if code_of(note) in (LEFT_OUT, NOT_IN_YEAR)
        ],
    }


def _kinds_mw(system: System) -> dict[str, float]:
    """The MW of each kind of row that a unit list can have."""
    found: dict[str, float] = defaultdict(float)
    for unit in system.units:
        found["variable" if unit.model or unit.profile else "unit"] += unit.capacity_mw
    for store in system.stores:
        found[store.listed_as] += store.size_mw
    found["load"] = sum(load.mw for load in system.loads if load.on_top)
    return {kind: float(mw) for kind, mw in found.items() if mw}


def _areas_and_ties(system: System) -> dict[str, list[dict[str, Any]]]:
    """Each area's capacity and its own peak before any forecast, and the limits between areas."""
    area_of = system.grid.area_of_bus if system.grid else {}
    if system.grid is None or len(set(area_of.values())) < 2:
        return {}
    capacity_mw, loads = defaultdict[Any, float](float), defaultdict[Any, list[Load]](list)
    for part in system.resources:
        capacity_mw[area_of.get(part.bus)] += part.size_mw
    for load in system.loads:
        loads[area_of.get(load.bus)].append(load)
    areas = []
    for name in dict.fromkeys(area_of.values()):
        own = System(system.timeline, system.profiles, tuple(loads[name]), ())
        peak_mw = float(own.base_load_mw[system.timeline.real].max())
        areas.append({"name": name, "mw": float(capacity_mw[name]), "peak_mw": peak_mw})
    ties = [
        {"name": tie.name, "from": ends[0], "to": ends[1]}
        | {"mw": min(tie.limits_mw[0], NO_LIMIT), "reverse_mw": min(tie.limits_mw[1], NO_LIMIT)}
        | _failures(tie)
        for tie in system.grid.branches
        if len(set(ends := [area_of.get(bus, "") for bus in tie.buses])) == 2
    ]
    return {"areas": areas, "ties": ties}


def limit_text(value: float) -> str:
    return "no limit" if value >= NO_LIMIT else rounded(value, 6)


def setup_tables(setup: dict[str, Any]) -> Iterator[tuple[str, list[str], list[list[str]], int]]:
    """The kinds, areas and ties of `describe`: title, headings, rows, and columns of text."""
    mw = limit_text
    if len(kinds := setup.get("kinds_mw", {})) > 1:
        head = ["Kind", *(kind.replace("_", " ") for kind in kinds)]
        yield "The fleet by kind", head, [["MW", *map(mw, kinds.values())]], 1
    if areas := setup.get("areas"):
        rows = [[each["name"], mw(each["mw"]), mw(each["peak_mw"])] for each in areas]
        yield "Areas", ["Area", "Capacity (MW)", "Peak load (MW)"], rows, 1
    if ties := setup.get("ties"):
        rows = [[t["name"], t["from"], t["to"], mw(t["mw"]), mw(t["reverse_mw"])] for t in ties]
        yield "Ties", ["Tie", "From", "To", "Limit (MW)", "Back (MW)"], rows, 3


def _capacity_factors(wind: Weather, timeline: Timeline) -> np.ndarray:
    """Each site's mean power per unit. For sampled wind it comes from a few years' draws."""
    if isinstance(wind, Tabulated):
        return np.array([1 - wind.outages.probability @ wind.outages.lost])
    if isinstance(wind, Paired):
        return wind.power[timeline.real].mean(axis=0)
    if isinstance(wind, Sampled):
        return wind.draw(np.arange(max(1, _SITE_YEARS // wind.n_sites)), 0).mean(axis=(0, 1))
    return wind.power.mean(axis=(0, 1))


def _unit(unit: Unit, system: System, factors: dict[str, np.ndarray]) -> dict[str, Any]:
    kind = "farm" if unit.model is not None else "unit" if unit.profile is None else "profile"
    found = _resource(unit, kind, unit.capacity_mw)
    if unit.model is not None:
        found |= {"model": unit.model, "turbines": unit.n_turbines}
    if unit.model in factors:
        sites = factors[unit.model]
        found["capacity_factor"] = float(sites.mean() if unit.site is None else sites[unit.site])
    elif unit.profile is not None:
        found["capacity_factor"] = float(system.profiles[unit.profile][system.timeline.real].mean())
    if "capacity_factor" in found:
        found["capacity_factor"] *= 1 - unit.losses
    return found


def _area(bus: int, system: System) -> str | None:
    return system.grid.area_of_bus.get(bus) if system.grid else None


def _failures(part: Component) -> dict[str, Any]:
    outages, mttr_h = part.outages, None
    is_out = outages.lost > 0
    if outages.rates_per_h is not None and outages.can_fail and not is_out.all():
        repairs_per_h = outages.probability[is_out] @ outages.rates_per_h[is_out][:, ~is_out]
        mttr_h = float(outages.probability[is_out].sum() / repairs_per_h.sum())
    rate, (table, index) = float(outages.probability @ outages.lost), part.origin
    return {"origin": [table, int(index)], "outage_rate": rate, "mttr_h": mttr_h}


def limits_of(store: Storage) -> dict[str, float]:
    """Those of its kind's limits that a store has."""
    found = {name: getattr(store, name) for name in RESOURCE_KINDS[store.kind].limits}
    return {name: value for name, value in found.items() if 0 < value < NO_LIMIT}


def _details(part: Unit | Storage, system: System) -> dict[str, Any]:
    """What the report's annex lists of a resource, beyond `_resource`."""
    found, limits = _failures(part) | {"area": _area(part.bus, system)}, []
    if part.connection:
        limits.append(f"{part.connection.limit_mw:,g} MW at {part.connection.name}")
    if isinstance(part, Unit):
        found["follows"] = part.model or part.profile
        if (part.summer_share, part.winter_share) != (1, 1):
            found["summer_mw"] = float(part.capacity_mw * part.summer_share)
            found["winter_mw"] = float(part.capacity_mw * part.winter_share)
    else:
        units = RESOURCE_KINDS[part.kind].limits
        limits += [f"{value:,g} {units[name]}" for name, value in limits_of(part).items()]
    if isinstance(part, Storage) and not isinstance(part, DemandResponse):
        round_trip = float(part.charge_efficiency * part.discharge_efficiency)
        found |= {"follows": part.inflow, "round_trip": round_trip if part.charge_mw else None}
    return {
        key: value
        for key, value in (found | {"limits": limits or None}).items()
        if value is not None
    }


def _resource(part: Unit | Storage, kind: str, capacity_mw: float) -> dict[str, Any]:
    return {
        "kind": kind,
        "name": part.name,
        "type": part.type,
        "mw": float(capacity_mw),
        "bus": int(part.bus),
        "outage_rate": float(part.outages.probability @ part.outages.lost),
        "maintenance": bool(part.maintenance_weeks),
        "maintenance_weeks": int(part.maintenance_weeks).bit_count(),
    }

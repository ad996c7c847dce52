"""A description of a system in JSON values, which results store and reports show."""

from __future__ import annotations

from typing import Any

import numpy as np

from wind_adequacy import __version__
from wind_adequacy.core.notes import LEFT_OUT, NOT_IN_YEAR, code_of
from wind_adequacy.system.system import (
    DemandResponse,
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
    resources = [_unit(unit, system, factors) for unit in system.units if unit.capacity_mw]
    resources += [
        _resource(store, "demand_response", store.size_mw)
        if isinstance(store, DemandResponse)
        else _resource(store, "store", store.size_mw) | {"mwh": float(store.energy_mwh)}
        for store in system.stores
    ]
    return {
        "version": __version__,
        "per": timeline.per,
        "peak_mw": system.peak_mw,
        "energy_mwh": system.mean_energy_mwh,
        "hours": timeline.mean_hours,
        "load_years": timeline.shape[0],
        "start": f"{timeline.starts[0]:%Y-%m-%d}" if timeline.dated else None,
        "resources": resources,
        "left_out": [
            str(note) for note in system.notes if code_of(note) in (LEFT_OUT, NOT_IN_YEAR)
        ],
    }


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
    return found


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

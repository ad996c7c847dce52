"""A description of a system in JSON values, which results store and reports show."""

from __future__ import annotations

from typing import Any

import numpy as np

from wind_adequacy import __version__
from wind_adequacy.system.system import Paired, Sampled, System, Tabulated, Unit, Weather
from wind_adequacy.system.timeline import Timeline

_SITE_YEARS = 50


def describe(system: System) -> dict[str, Any]:
    """The system in brief. `start` is None if the load has no dates."""
    timeline = system.timeline
    factors = {name: _capacity_factors(wind, timeline) for name, wind in system.weather.items()}
    resources = [_resource(unit, factors) for unit in system.units if unit.capacity_mw]
    resources += [
        {"kind": "store", "name": s.name, "mw": float(s.discharge_mw), "mwh": float(s.energy_mwh)}
        for s in system.stores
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


def _resource(unit: Unit, factors: dict[str, np.ndarray]) -> dict[str, Any]:
    kind = "farm" if unit.model is not None else "unit" if unit.profile is None else "profile"
    of_farm: dict[str, Any] = {}
    if unit.model is not None:
        of_farm = {"model": unit.model, "turbines": unit.n_turbines}
    if unit.model in factors:
        sites = factors[unit.model]
        of_farm["capacity_factor"] = float(sites.mean() if unit.site is None else sites[unit.site])
    return {
        "kind": kind,
        "name": unit.name,
        "mw": float(unit.capacity_mw),
        "bus": int(unit.bus),
        "outage_rate": float(unit.outages.probability @ unit.outages.lost),
        "maintenance": bool(unit.maintenance_weeks),
    } | of_farm

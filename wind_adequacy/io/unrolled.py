"""A system as plain hourly series by area, for the formats that hold nothing else."""

from dataclasses import replace
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.engines.scenarios.variable_supply import VariableSupply
from wind_adequacy.net.loads import forecast_loads
from wind_adequacy.net.read import DEFAULT_NETWORK
from wind_adequacy.net.schema import BRANCH_TABLES, STORAGE_PROFILES, Rows, check_net
from wind_adequacy.system.system import (
    Branch,
    Component,
    OutageModel,
    Replayed,
    Sampled,
    Storage,
    System,
    Unit,
)

_ONE_AREA = "system"


def network_of(net: Any) -> str:
    """By areas if the net has several, unless nothing says how they are joined."""
    check_net(net)
    zones = set(Rows(net, "bus").texts("zone"))
    joined = net.get(DEFAULT_NETWORK) or any(len(net[table]) for table in BRANCH_TABLES)
    return "areas" if len(zones) > 1 and None not in zones and joined else "copper_plate"


class Unrolled:
    """Each series has a value for every hour of `years` sampled years, or one if it is constant."""

    def __init__(self, system: System, years: int | None, seed: int) -> None:
        self.system, strata = system, Strata(system, seed)
        self._years = np.arange(years or strata.cycle)
        self._rows = strata.load_year(self._years)
        self._real = system.timeline.real[self._rows]
        self.hours = int(self._real.sum())
        # Each farm with its wind alone: no outages, maintenance, ratings or losses.
        kept = ("name", "label", "stream", "origin", "bus", "capacity_mw", "model", "site")
        farms = [
            Unit(**{name: getattr(unit, name) for name in kept}, outages=OutageModel.from_rate(0.0))
            for unit in system.units
            if unit.model
        ]
        self._wind = VariableSupply(replace(system, units=tuple(farms)), strata, seed)

    def _unroll(self, by_load_year: np.ndarray) -> np.ndarray:
        return by_load_year[self._rows][self._real]

    def factor(self, key: str | None) -> np.ndarray:
        return np.ones(1) if key is None else self._unroll(self.system.profiles[key])

    def in_service(self, part: Component) -> np.ndarray:
        weeks = part.maintenance_weeks
        return (
            1.0 - self._unroll(self.system.timeline.in_maintenance(weeks)) if weeks else np.ones(1)
        )

    def area(self, bus: int) -> str:
        return self.system.grid.area_of_bus[bus] if self.system.grid else _ONE_AREA

    def loads_mw(self) -> dict[str, np.ndarray]:
        areas = self.system.grid.area_of_bus.values() if self.system.grid else [_ONE_AREA]
        found = {area: np.zeros(self.hours) for area in areas}
        for load in self.system.loads:
            found[self.area(load.bus)] += load.mw * self.factor(load.profile)
        return found

    def shape_pu(self, unit: Unit) -> np.ndarray:
        """Its output while it is neither on outage nor on maintenance."""
        wind = self._wind
        for own in wind.fixed_units:
            if own.origin == unit.origin:
                return self._unroll(wind.fixed_output(own))
        if 0 in (groups := [0 if own.origin == unit.origin else -1 for own in wind.units]):
            return wind.grouped(self._years, groups, 1, {}, per_unit=True)[0][self._real]
        return self.factor(unit.profile)

    def output_mw(self, unit: Unit) -> np.ndarray:
        rating = np.where(self.factor(unit.summer), unit.summer_share, unit.winter_share)
        available_mw = unit.capacity_mw * rating * (1 - unit.losses) * self.in_service(unit)
        return available_mw * self.shape_pu(unit)

    def fields(self, store: Storage) -> dict[str, np.ndarray]:
        keys, names = dict(store.hourly), [name for name, _ in STORAGE_PROFILES.values()]
        return {name: getattr(store, name, 0.0) * self.factor(keys.get(name)) for name in names}

    def ties(self) -> list[Branch]:
        branches = self.system.grid.branches if self.system.grid else ()
        for branch in branches:
            if branch.table == "trafo3w":
                raise InputError(
                    f"{branch.label} joins areas by three windings, which no tie can. Put its "
                    "buses in one area."
                )
        return [branch for branch in branches if len(set(self.ends(branch))) == 2]

    def ends(self, branch: Branch) -> tuple[str, str]:
        return self.area(branch.buses[0]), self.area(branch.buses[1])

    def limits_mw(self, branch: Branch) -> list[np.ndarray]:
        working, keys = self.in_service(branch), (branch.rating_profile, branch.reverse_profile)
        return [
            min(mw, 1e15) * self.factor(key) * working
            for mw, key in zip(branch.limits_mw, keys, strict=True)
        ]

    def notes(self) -> list[str]:
        found, count, winds = [], self._years.size, self.system.weather.items()
        if drawn := [repr(name) for name, wind in winds if isinstance(wind, Sampled)]:
            found.append(
                f"The wind model {listing(drawn)} became {count} drawn year(s), so the indices "
                "hold for that wind alone. For more, give years."
            )
        if replayed := [repr(name) for name, wind in winds if isinstance(wind, Replayed)]:
            found.append(f"The wind record {listing(replayed)} became {count} of its years.")
        if not self.system.timeline.is_unbroken:
            found.append(
                "The hours that the load leaves out are not written, so later dates shift."
            )
        if count > 1:
            found.append(f"The file holds {count} {self.system.timeline.per}s, one after another.")
        return found


def grid_note(net: Any, *, ranks_loads_on_top: bool = False) -> list[str]:
    """On the limits of branches and the priorities of loads, which a file of areas loses."""
    zone = net.bus["zone"] if network_of(net) == "areas" else net.bus["in_service"]
    count = sum(
        int((ends.map(zone.get).nunique(axis=1) == 1).sum())
        for table in BRANCH_TABLES
        if len(ends := net[table].filter(regex="_bus$")[net[table]["in_service"].astype(bool)])
    )
    text = f"The grid became ties between areas: {count:,} branches within an area set no limit."
    loads = Rows(net, "load")
    priority = loads.numbers("priority")
    is_kept = ranks_loads_on_top and not priority[np.isin(loads.index, forecast_loads(net))].any()
    is_lost = len(set(priority)) > 1 and not is_kept
    return [text] * bool(count) + ["Some loads lost their priority, and have 0."] * is_lost

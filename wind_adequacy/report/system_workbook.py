"""A system as the planner's workbook, if that can hold it."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import write_whole
from wind_adequacy.core.forecast import PEAK, Forecast
from wind_adequacy.core.notes import collected_notes, warn
from wind_adequacy.io.systems.read import read_system
from wind_adequacy.io.unrolled import Unrolled, grid_note, network_of
from wind_adequacy.net.outage_data import weeks_text
from wind_adequacy.net.read import read_net
from wind_adequacy.net.schema import FAILING_TABLES, MAX_MW, as_text
from wind_adequacy.net.wind.weather import as_series
from wind_adequacy.options import Options
from wind_adequacy.report.workbook import workbook_bytes
from wind_adequacy.system.describe import limits_of
from wind_adequacy.system.system import (
    Branch,
    Component,
    DemandResponse,
    Load,
    Paired,
    Storage,
    System,
    Unit,
)

_AS_ON_THE_NET = [
    "first_year",
    "last_year",
    "summer_mw",
    "winter_mw",
    "summer_months",
    "losses_percent",
    "merit_order",
]
_INSTEAD = "Write a .json file, which holds everything."


def write_system_workbook(net: Any, path: Path, forecast: Forecast) -> None:
    """The workbook is read back first, and refused unless it gives the same system."""
    options = Options(network=network_of(net))
    system = read_net(net, options).bind()
    if modelled := [repr(n) for n, wind in system.weather.items() if not isinstance(wind, Paired)]:
        raise InputError(f"A workbook cannot hold the wind model {listing(modelled)}. {_INSTEAD}")
    hourly = Unrolled(system, None, 0)
    tables = _Sheets(net, hourly).tables()
    if forecast:
        years = pd.DataFrame.from_dict(forecast, "index").rename_axis("year")
        tables["forecast"] = years.rename(columns=lambda k: k + " (MW)" * (k != PEAK)).reset_index()
    content = workbook_bytes(tables, str)
    with tempfile.TemporaryDirectory() as folder, collected_notes():
        write_whole(trial := Path(folder, path.name), content)
        try:
            again = Unrolled(read_net(read_system(trial), options).bind(), None, 0)
        except InputError as error:
            cause = str(error).replace(str(trial), path.name)
            raise InputError(f"A workbook cannot hold this system: {cause} {_INSTEAD}") from error
    _check_same(hourly, again)
    write_whole(path, content)
    idle = sum(int((~net[table]["in_service"].astype(bool)).sum()) for table in FAILING_TABLES)
    notes = grid_note(net, ranks_loads_on_top=True)
    for note in notes + [f"{idle} rows out of service were left out."] * bool(idle):
        warn(note)


class _Sheets:
    def __init__(self, net: Any, hourly: Unrolled) -> None:
        self.net, self.hourly, self.profiles = net, hourly, dict[str, np.ndarray]()

    def tables(self) -> dict[str, pd.DataFrame]:
        system = self.hourly.system
        units = [*map(self._unit, system.units), *map(self._store, system.stores)]
        units += [self._load(load) for load in system.loads if load.on_top]
        ties = pd.DataFrame(map(self._tie, self.hourly.ties()))
        stamps = as_series(system.timeline, system.base_load_mw).index
        time = {"time": [stamp.isoformat() for stamp in stamps] if stamps.tz else stamps}
        base = Unrolled(
            replace(system, loads=tuple(x for x in system.loads if not x.on_top)), None, 0
        )
        loads = {f"{area} (MW)": mw for area, mw in base.loads_mw().items()}
        found = {"units": pd.DataFrame(units), "load": pd.DataFrame(time | loads), "ties": ties}
        found["profiles"] = pd.DataFrame(time | self.profiles if self.profiles else {})
        return {name: each.dropna(axis=1, how="all") for name, each in found.items() if len(each)}

    def _profile(self, name: str, values: np.ndarray, is_needed: bool = False) -> str | None:
        if (values == 1).all() and not is_needed:
            return None
        name = name if name not in self.profiles else f"{name} {len(self.profiles)}"
        self.profiles[name] = values
        return name

    def _row(self, part: Component, capacity_mw: float) -> dict[str, Any]:
        table, index = part.origin
        own, model = self.net[table].loc[index] if table else {}, part.outages
        row: dict[str, Any] = {"name": part.name, "type": part.type or None}
        row |= {"capacity_mw": capacity_mw, "states": as_text(own.get("states"))}
        if row["states"] is None and model.lost.size == 2 and model.rates_per_h is not None:
            row |= {"mttf_h": 1 / model.rates_per_h[0, 1], "mttr_h": 1 / model.rates_per_h[1, 0]}
        elif row["states"] is None:
            row["forced_outage_rate"] = model.probability @ model.lost
        row["maintenance_weeks"] = weeks_text(part.maintenance_weeks) or None
        row["maintenance_weeks_per_year"] = part.weeks_to_schedule or None
        if connection := getattr(part, "connection", None):
            row |= {"connection": connection.name, "connection_mw": connection.limit_mw}
        return row | {name: own.get(name) for name in _AS_ON_THE_NET}

    def _rated(self, part: Unit | Storage, column: str) -> dict[str, Any]:
        """With the capacity that the net states, which a seasonal rating may exceed."""
        table, index = part.origin
        own = self.net[table].loc[index]
        stated_mw = abs(own.get(column, np.nan)) * own.get("scaling", 1)
        row = self._row(part, stated_mw if stated_mw >= 0 else part.size_mw)
        return row | {"area": self.hourly.area(part.bus)}

    def _unit(self, unit: Unit) -> dict[str, Any]:
        profile = self._profile(
            f"{unit.name} output", self.hourly.shape_pu(unit), bool(unit.losses)
        )
        return self._rated(unit, "max_p_mw") | {
            "kind": "variable" if profile else "unit",
            "profile": profile,
        }

    def _load(self, load: Load) -> dict[str, Any]:
        own = self.net.load[self.net.load["name"] == load.name].reindex(columns=_AS_ON_THE_NET[:2])
        row = {"name": load.name, "kind": "load", "capacity_mw": load.mw}
        row["priority"] = load.priority or None
        row["profile"] = self._profile(f"{load.name} load", self.hourly.factor(load.profile))
        return row | {"area": self.hourly.area(load.bus)} | dict(own.max())

    def _store(self, store: Storage) -> dict[str, Any]:
        row = self._rated(store, "min_p_mw") | {"charge_mw": store.charge_mw}
        # The key of a seasonal rating ends in that of the store's own profile, if it has one.
        limit = dict(store.hourly).get("discharge_mw", "")
        own = next(
            (
                key
                for key in self.hourly.system.profiles
                if key.startswith("factor/") and limit.endswith(key)
            ),
            None,
        )
        row["profile"] = self._profile(f"{store.name} output", self.hourly.factor(own))
        row |= limits_of(store) | {"kind": store.listed_as}
        if isinstance(store, DemandResponse):
            return row
        if store.inflow:
            inflow = self.hourly.factor(store.inflow)
            row["inflow_profile"] = self._profile(f"{store.name} inflow", inflow, True)
        if not store.cyclic and (store.inflow or store.initial_mwh < store.energy_mwh):
            row["soc_percent"] = 100 * store.initial_mwh / (store.energy_mwh or 1)
        names = ("energy_mwh", "charge_efficiency", "discharge_efficiency")
        return row | {name: getattr(store, name) for name in names}

    def _tie(self, tie: Branch) -> dict[str, Any]:
        forward_mw, reverse_mw = (min(mw, MAX_MW) for mw in tie.limits_mw)
        row = dict(zip(("from", "to"), self.hourly.ends(tie), strict=True))
        return (
            row
            | self._row(tie, forward_mw)
            | {
                "reverse_mw": reverse_mw,
                "profile": self._profile(
                    f"{tie.name} limit", self.hourly.factor(tie.rating_profile)
                ),
                "reverse_profile": self._profile(
                    f"{tie.name} back", self.hourly.factor(tie.reverse_profile)
                ),
            }
        )


def _traits(hourly: Unrolled, part: Component) -> dict[str, Any]:
    """What a study sees of a row."""
    found: dict[str, Any] = {
        "outages": np.concatenate([part.outages.lost, part.outages.probability]),
        "hourly outage rates": hourly.factor(part.failure_profile)
        + 2 * hourly.factor(part.repair_profile),
        "maintenance": [part.maintenance_weeks, part.weeks_to_schedule],
        "connection": getattr(getattr(part, "connection", None), "limit_mw", -1),
        "shared outages": sum(part.stream == other.stream for other in hourly.system.resources) > 1,
    }
    if isinstance(part, Unit):
        turbines = part.n_turbines if part.outages.can_fail else 1
        return found | {"output": hourly.output_mw(part), "turbines": turbines}
    if isinstance(part, Branch):
        limits = np.broadcast_arrays(*hourly.limits_mw(part))
        return found | {"limits": np.minimum(limits, MAX_MW), "joint limit": part.is_interface}
    assert isinstance(part, Storage)
    inflow = hourly.factor(part.inflow) * bool(part.inflow)
    return (
        found
        | hourly.fields(part)
        | {"starting charge": [part.initial_mwh, part.cyclic], "inflow": inflow}
    )


def _check_same(own: Unrolled, again: Unrolled) -> None:
    def parts(hourly: Unrolled) -> list[Component]:
        system: System = hourly.system
        resources = sorted(system.resources, key=lambda part: (part.name, part.size_mw))
        return [*resources, *hourly.ties()]

    if own.hours != again.hours or len(parts(own)) != len(parts(again)):
        kept = {part.name for part in parts(again)}
        lost = [repr(part.name) for part in parts(own) if part.name not in kept]
        raise InputError(f"A workbook cannot hold {listing(lost) or 'these hours'}. {_INSTEAD}")
    for part, other in zip(parts(own), parts(again), strict=True):
        found = _traits(again, other)
        for what, wanted in _traits(own, part).items():
            if what not in found or not _is_close(wanted, found[what]):
                raise InputError(f"A workbook cannot hold the {what} of {part.label}. {_INSTEAD}")


def _is_close(one: Any, other: Any) -> bool:
    try:
        return bool(np.allclose(one, other, rtol=1e-9, atol=1e-9))
    except ValueError:  # of other lengths
        return False

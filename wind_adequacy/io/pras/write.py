"""From a net to a .pras file."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, listing, whole_number
from wind_adequacy.core.files import PathLike, write_whole
from wind_adequacy.core.notes import warn
from wind_adequacy.io.pras.hdf5 import serialise
from wind_adequacy.io.pras.hours import step_probabilities
from wind_adequacy.io.pras.layout import FAILURE, METADATA, MOST_VALUES, REPAIR, Asset, PrasSystem
from wind_adequacy.io.unrolled import Unrolled, grid_note, network_of
from wind_adequacy.options import Options
from wind_adequacy.run import system_of
from wind_adequacy.system.system import (
    NO_LIMIT,
    Branch,
    Component,
    DemandResponse,
    Storage,
    Tabulated,
    Unit,
)

_NEVER_FAILS = {FAILURE: np.zeros(1), REPAIR: np.ones(1)}
_ASSUMED_REPAIR_H = 24.0
_UNLIMITED = 2.0**31 - 1  # MW or MWh


def write_pras(
    net: Any,
    path: PathLike,
    *,
    years: int | None = None,
    seed: int = 0,
    study_year: int | None = None,
) -> None:
    """Write a system as a .pras file of version 0.8, for a second opinion from PRAS.

    Areas become regions, the branches between them lines, and maintenance an hourly capacity. A
    warning names each thing that the format cannot hold, and what was written in its place.

    Parameters
    ----------
    net : pandapowerNet
        The system. It is not changed.
    path : str or path
        The file, which is replaced if it exists.
    years : int, optional
        How many years to write, one after another, each with its own draw of any wind model. By
        default, the years of the load and of any wind record, once.
    seed : int, default 0
        Of those draws.
    study_year : int, optional
        Write the fleet of this year, by ``first_year`` and ``last_year``.

    References
    ----------
    G. Stephen, *Probabilistic Resource Adequacy Suite (PRAS) v0.6 Model Documentation*, National
    Renewable Energy Laboratory, NREL/TP-5C00-79698, 2021.

    Examples
    --------
    >>> wa.write_pras(rbts(), "rbts.pras")
    >>> round(wa.run_adequacy(wa.read_system("rbts.pras")).lole_h, 2)
    1.09
    """
    options = Options(network=network_of(net), seed=seed, study_year=study_year)
    count = years if years is None else whole_number("years", years, 1, 10_000)
    writing = _Writing(Unrolled(system_of(net, options), count, seed))
    content = writing.content()
    content.metadata = {str(key): str(text) for key, text in net.get(METADATA, {}).items()}
    write_whole(path, serialise(content))
    for note in [*grid_note(net), *writing.notes()]:
        warn(note)


class _Writing:
    def __init__(self, hourly: Unrolled) -> None:
        self.hourly, self.system = hourly, hourly.system
        self.groups: dict[str, list[Asset]] = defaultdict(list)
        self.inexact: dict[str, list[str]] = defaultdict(list)
        self.names = Counter[tuple[str, str]]()
        series = 3 * len(self.system.components) + 8 * len(self.system.stores)
        if series * hourly.hours > MOST_VALUES:
            raise InputError(
                f"The file would hold {series * hourly.hours:,} values, past the limit of "
                f"{MOST_VALUES:,}. Write fewer years."
            )

    def content(self) -> PrasSystem:
        for area, load_mw in self.hourly.loads_mw().items():
            self.groups["regions"].append(Asset({"name": area}, {"load": load_mw.clip(0)}))
            if load_mw.min() < 0:
                text = {"name": f"negative load of {area}", "category": "load", "region": area}
                series = {"capacity": (-load_mw).clip(0)} | _NEVER_FAILS
                self.groups["generators"].append(Asset(text, series))
        places = {(store.stream, store.bus) for store in self.system.stores}
        partners = defaultdict(list)
        for unit in self.system.units:
            if (unit.stream, unit.bus) in places:
                partners[unit.stream, unit.bus].append(unit)
            else:
                self._add("generators", unit, capacity=self._output_mw(unit))
        for store in self.system.stores:
            self._store(store, partners.pop((store.stream, store.bus), []))
        if not (self.groups["generators"] or self.groups["generatorstorages"]):
            raise InputError("A .pras file needs a generator, and this system has none.")
        self._ties()
        return PrasSystem(self.system.timeline.starts[0], self.hourly.hours, 60, self.groups)

    def notes(self) -> list[str]:
        found = [f"{what}: {listing(map(repr, names), 4)}." for what, names in self.inexact.items()]
        return [*self.hourly.notes(), *found]

    def _add(self, group: str, part: Component, **series: Any) -> None:
        self.names[group, part.name] += 1
        self.names["stream", part.stream] += 1
        if self.names["stream", part.stream] > 1 and part.outages.can_fail:
            self.inexact["These lost their fails_with, and now fail independently"].append(
                part.name
            )
        if getattr(part, "connection", None):
            what = "PRAS has no limit that resources share, so these lose theirs and the risk falls"
            self.inexact[what].append(part.name)
        count = self.names[group, part.name]
        text = {"name": part.name + f" ({count})" * (count > 1), "category": part.type or "-"}
        if isinstance(part, Branch):
            text |= dict(zip(("region_from", "region_to"), self.hourly.ends(part), strict=True))
        else:
            text["region"] = self.hourly.area(part.bus)  # type: ignore[attr-defined]
        series = {key: np.atleast_1d(values) for key, values in series.items()}
        self.groups[group].append(Asset(text, series | self._outages(part)))

    def _outages(self, part: Component) -> dict[str, np.ndarray]:
        """Two states with the same mean loss, and the same frequency of failure."""
        model = part.outages
        rate = float(model.probability @ model.lost)
        if not rate or getattr(part, "n_turbines", 1) > 1:
            return _NEVER_FAILS
        if rate == 1:
            return {FAILURE: np.ones(1), REPAIR: np.zeros(1)}
        if model.rates_per_h is None:
            self.inexact["These have no repair time, and were given 24 h"].append(part.name)
            per_h = rate / _ASSUMED_REPAIR_H
        else:
            steps = (model.lost - model.lost[:, np.newaxis]).clip(0)
            per_h = float(model.probability @ (model.rates_per_h * steps).sum(axis=1))
        if model.lost.size > 2 or model.lost.max() < 1:
            what = "Derated states became two states with the same mean, which raises the risk"
            self.inexact[what].append(part.name)
        return step_probabilities(
            per_h / (1 - rate) * self.hourly.factor(part.failure_profile),
            per_h / rate * self.hourly.factor(part.repair_profile),
        )

    def _output_mw(self, unit: Unit) -> np.ndarray:
        output_mw = self.hourly.output_mw(unit)
        if isinstance(self.system.weather.get(unit.model or ""), Tabulated):
            raise InputError(
                f"{unit.label} has a state table, which has no hours to write. Give it a wind "
                "model or a profile."
            )
        if unit.n_turbines > 1 and unit.outages.can_fail:
            self.inexact["The outages of turbines became their mean loss"].append(unit.name)
            return output_mw * (1 - unit.outages.probability @ unit.outages.lost)
        return output_mw

    def _store(self, store: Storage, partners: list[Unit]) -> None:
        own, working = self.hourly.fields(store), self.hourly.in_service(store)
        charge, discharge = own["charge_mw"] * working, own["discharge_mw"] * working
        if isinstance(store, DemandResponse):
            return self._response(store, own, charge, discharge)
        if store.cyclic:
            what = "PRAS starts reservoirs empty, and not at the level at which their years end"
            self.inexact[what].append(store.name)
        if store.initial_mwh:
            total = sum(each.initial_mwh for each in self.system.stores)
            what = f"PRAS starts stores empty, so {total:,.6g} MWh of starting charge is lost"
            self.inexact[what].append(store.name)
        series = {
            "chargecapacity": charge,
            "dischargecapacity": discharge,
            "energycapacity": own["energy_mwh"],
            "chargeefficiency": own["charge_efficiency"].clip(max=1),
            "dischargeefficiency": own["discharge_efficiency"].clip(max=1),
            "carryoverefficiency": own["carryover"].clip(max=1),
        }
        if not partners and store.inflow is None:
            return self._add("storages", store, **series)
        passed = sum(map(self._output_mw, partners), np.zeros(1))
        inflow_pu = self.hourly.factor(store.inflow) * (store.inflow is not None) * working
        stored = inflow_pu * store.discharge_mw / own["charge_efficiency"]
        round_trip = own["charge_efficiency"] * own["discharge_efficiency"]
        if (stored * discharge * (1 - round_trip)).any():
            what = f"Inflow that is passed on at once escapes a loss of {1 - round_trip.min():.0%}"
            self.inexact[what].append(store.name)
        series |= {
            "chargecapacity": charge + stored,
            "inflow": passed + stored,
            "gridinjectioncapacity": passed + discharge,
            "gridwithdrawalcapacity": (charge - passed).clip(0),
        }
        return self._add("generatorstorages", store, **series)

    def _response(
        self, store: DemandResponse, own: dict[str, np.ndarray], charge: Any, discharge: Any
    ) -> None:
        limits = [store.max_hours_per_day, store.max_hours_per_year]
        if min(limits if store.payback_h else [*limits, store.energy_mwh]) < NO_LIMIT:
            what = "Demand response lost its limits by the day and the year, which lowers the risk"
            self.inexact[what].append(store.name)
        if min(own["charge_efficiency"].min(), own["discharge_efficiency"].min()) < 1:
            self.inexact["Shifted load became lossless"].append(store.name)
        self._add(
            "demandresponses",
            store,
            borrowcapacity=discharge,
            paybackcapacity=charge.clip(max=_UNLIMITED) * bool(store.payback_h),
            energycapacity=own["energy_mwh"].clip(max=_UNLIMITED)
            if store.payback_h
            else _UNLIMITED,
            allowablepaybackperiod=own["payback_h"].clip(1) // 1,
            borrowefficiency=1 / own["discharge_efficiency"].clip(1),
            paybackefficiency=1 / own["charge_efficiency"].clip(1),
            borrowedenergyinterest=own["carryover"].clip(max=2) - 1 if store.payback_h else -1.0,
        )

    def _ties(self) -> None:
        limits: dict[tuple[str, ...], list[np.ndarray]] = {}
        for branch in self.hourly.ties():
            ends, both = self.hourly.ends(branch), self.hourly.limits_mw(branch)
            forward, backward = (each.clip(max=_UNLIMITED) for each in both)
            pair, way = (ends, 1) if ends <= ends[::-1] else (ends[::-1], -1)
            own = limits.setdefault(pair, [np.full(1, _UNLIMITED)] * 2)
            if branch.is_interface:
                limits[pair] = list(map(np.minimum, own, [forward, backward][::way]))
            else:
                self._add("lines", branch, forwardcapacity=forward, backwardcapacity=backward)
        for (start, end), (forward, backward) in limits.items() if self.groups["lines"] else ():
            series = {"forwardcapacity": forward, "backwardcapacity": backward}
            self.groups["interfaces"].append(
                Asset({"region_from": start, "region_to": end}, series)
            )

"""From a checked study file to its net: the system, its load, and the resources that it adds."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

import test_systems
import wind_adequacy as wa
from wind_adequacy.core.errors import InputError, one_of, suggestion
from wind_adequacy.io.systems.areas import first_buses
from wind_adequacy.io.systems.files import OF_THE_FILES, SystemFiles
from wind_adequacy.io.systems.system_load import doubt_the_peak, set_system_load
from wind_adequacy.net.ratings import set_summer_months
from wind_adequacy.net.read import DEFAULT_NETWORK
from wind_adequacy.net.schema import FAILING_TABLES, UNIT_TABLES, mark, set_cells
from wind_adequacy.net.select import select
from wind_adequacy.net.wind.models import store_model, stored_models
from wind_adequacy.net.wind.weather import load_series
from wind_adequacy.study_file import schema
from wind_adequacy.study_file.parse import checked, within
from wind_adequacy.study_file.wind import cut_to_days, read_section, wind_model

# For each section of added resources: its table, and the function that creates a row.
ADDED: dict[str, tuple[str, Callable[..., int]]] = {
    "unit": ("gen", wa.create_unit),
    "farm": ("sgen", wa.create_wind_farm),
    "storage": ("storage", wa.create_storage_unit),
    "demand_response": ("storage", wa.create_demand_response),
}
# The keys that those functions know by other names, and the keys that are set as cells afterwards.
_ARGUMENTS = {"capacity_mw": "max_p_mw", "energy_mwh": "max_e_mwh", "wind": "model_name"}
_OF_A_CANDIDATE = ("cost_per_mw_yr", "unit_mw")
_CELLS = ("summer_mw", "winter_mw", "connection", "connection_mw", *_OF_A_CANDIDATE, "merit_order")


@dataclass
class StudyNet:
    """A study file with its net, which is built when it is first needed."""

    file: schema.StudyFile
    models: dict[str, Any] = field(default_factory=dict)  # the wind models made so far
    own_farms: list[str] = field(default_factory=list)  # those that it adds, but for candidates
    _loaded_net: Any = None  # while it is built, from the moment that it has its load

    def with_sections(self, **sections: Any) -> Self:
        """Another study, which shares this one's wind models."""
        return type(self)(self.file.model_copy(update=sections), self.models)

    @functools.cached_property
    def files(self) -> SystemFiles:
        system = self.file.system
        given = system.given(*OF_THE_FILES[1:])
        with within("", "system"):
            return SystemFiles(None if system.name else system.file, **given)

    @functools.cached_property
    def net(self) -> Any:
        net, has_own_load = self._read_system()
        self._add_resources(net)
        if has_own_load:
            doubt_the_peak(net)
        return net

    def net_with(self, models: dict[str, Any], **sections: Any) -> Any:
        """This study's net with more resources. Nothing is read or fitted again.

        `sections` are a study file's, and its farms can name `models` as their wind.
        """
        sections["system"] = self.file.system
        other = StudyNet(checked(schema.StudyFile, sections, "The study", Path()), dict(models))
        other._add_resources(net := copy.deepcopy(self.net))
        return net

    def _read_system(self) -> tuple[Any, bool]:
        """The net with its load and weather, and whether the study sets that load."""
        file = self.file
        with within("", "system"):
            net = self.files.fleet(_built_in(file.system), list(file.wind), **file.profiles.given())
        named_by_rows = self._give_rows_their_winds(net)
        fill_gaps = bool(file.load.fill_gaps)
        with within("", "profiles"):
            self.files.add_profiles(net, fill_gaps=fill_gaps, **file.profiles.given())
        with within("[load]", "load"):
            options = file.load.given(*schema.ReadingSection.model_fields)
            load = self.files.load(net, file.load.file, **options)
            if load is not None:
                load = cut_to_days(load, file.load)
            elif unused := file.load.given(but=("peak_mw", "fill_gaps")):
                raise InputError(f"It cannot have {' or '.join(unused)} without a file.")
        with within("", "system"):
            self.files.join_areas(net, load)
        _change_fleet(net, file.system)
        with within("[load]", "load"):
            set_system_load(net, load, peak_mw=file.load.peak_mw, fill_gaps=fill_gaps)
        self._loaded_net = net
        if (temperature := self._temperature) is not None:
            with within("[temperature]", "temperature"):
                wa.set_temperature(net, temperature, **file.temperature.given("fill_gaps"))
        for name in sorted(named_by_rows):
            store_model(net, name, self.model(name))
        return net, load is not None or bool(file.load.peak_mw)

    def _add_resources(self, net: Any) -> None:
        file = self.file
        for key, (table, create) in ADDED.items():
            for number, row in enumerate(getattr(file, key), 1):
                keys = row.model_dump(exclude_none=True, exclude={"area"})
                cells = {name: keys.pop(name) for name in _CELLS if name in keys}
                keys = {_ARGUMENTS.get(name, name): value for name, value in keys.items()}
                keys |= {"model": self.model(row.wind)} if key == "farm" else {}
                with within(f"[[{key}]] number {number}"):
                    index = create(net, **keys | {"bus": self._bus(net, row)})
                    set_cells(net, table, index, cells)
                    net[table].at[index, "in_service"] = not row.given(*_OF_A_CANDIDATE)
                    mark(net)
                if key == "farm" and row.cost_per_mw_yr is None:
                    self.own_farms.append(net.sgen.at[index, "name"])
        if months := file.system.summer_months:
            set_summer_months(net, months)
        for number, each in enumerate(file.outage_curve, 1):
            with within(f"[[outage_curve]] number {number}"):
                points: Any = each.curve
                curve = points if isinstance(points, str) else dict(points)
                wa.set_outage_curve(net, each.names, curve, **each.given("keep_rate"))

    @functools.cached_property
    def _temperature(self) -> Any:
        with within("[temperature]", "temperature"):
            section = self.file.temperature
            return read_section(section, "temperature") if section.file else None

    def _weather(self, driver: str) -> Any:
        if driver == "load":
            return load_series(self.net if self._loaded_net is None else self._loaded_net)
        if self._temperature is None:
            raise InputError(
                "It is to be coupled to the temperature. Give that file in [temperature]."
            )
        return self._temperature

    def model(self, name: str) -> Any:
        """The wind model of a [wind.NAME] section, or the ready-made one."""
        if name not in self.models:
            section = self._wind_section(name)
            with within(f"[wind.{name}]", f"wind.{name}"):
                self.models[name] = wind_model(section, self._weather)
        return self.models[name]

    def _wind_section(self, name: str) -> schema.WindSection:
        if name in self.file.wind:
            return self.file.wind[name]
        if name == schema.READY_MADE:
            return schema.WindSection(kind="swift_current")
        known = [*self.file.wind, schema.READY_MADE]
        raise InputError(f"There is no section [wind.{name}]. {suggestion(name, known)}")

    def _give_rows_their_winds(self, net: Any) -> set[str]:
        """A [wind.NAME] section is the model of the rows that name it as their model or profile."""
        named = set()
        for table in UNIT_TABLES:
            for column in net[table].columns.intersection(["wind_model", "profile"]):
                names = net[table][column]
                rows = names[names.isin(list(self.file.wind))]
                if column == "profile" and len(rows):
                    set_cells(net, table, rows.index, {"wind_model": rows, "profile": None})
                named |= set(rows)
        # A model that the net stores stays, if the section is there for a farm of the study.
        named -= {farm.wind for farm in self.file.farm} & set(stored_models(net))
        self._check_winds(named)
        return named

    def _check_winds(self, named_by_rows: set[str]) -> None:
        used = [farm.wind for farm in self.file.farm]
        for name in (*used, *(self.file.sweep.model or ())):
            self._wind_section(name)
        if used.count(schema.READY_MADE) > 1 and schema.READY_MADE not in self.file.wind:
            raise InputError(
                'Several farms have wind = "swift_current". Say whether they see the same wind: '
                'add a section such as [wind.prairie] with kind = "swift_current" and name it in '
                "each, or add one such section for each farm if their winds are independent."
            )
        used += [farm.wind for each in self.file.outlook.scenario.values() for farm in each.farm]
        if self.file.wind and not used and not named_by_rows:
            raise InputError(
                f"No farm uses [wind.{next(iter(self.file.wind))}]. Add a [[farm]] with that wind "
                "and its capacity_mw, or name it in the unit list's column 'wind_model'."
            )

    def _bus(self, net: Any, resource: schema.ResourceSection) -> int:
        buses = first_buses(net) if resource.area else {}
        area = resource.area and one_of("area", resource.area, buses)
        if resource.bus is not None:
            return resource.bus
        if area:
            return buses[area]
        if isinstance(resource, schema.FarmSection) and self.file.sweep.bus:
            return int(self.file.sweep.bus[0])
        live = net.bus.index[net.bus["in_service"]]
        network = self.file.run.network or net.get(DEFAULT_NETWORK)
        if len(live) != 1 and network in ("areas", "dc"):
            raise InputError(f'It needs a bus or an area, since network = "{network}".')
        return int(live[0])


def _built_in(system: schema.SystemSection) -> Any:
    if system.name is None:
        return None
    folder = [system.file] if system.file else []
    build = getattr(test_systems, "ieee_rts" if system.name == "rts79" else system.name)
    try:
        return build(*folder, **system.given("derated", "maintenance", "hydro_outages"))
    except (OSError, ValueError) as error:  # test_systems knows no InputError
        raise InputError(str(error)) from error


def _change_fleet(net: Any, system: schema.SystemSection) -> None:
    with within("out_of_service in [system]"):
        for name, index in select(net, system.out_of_service, FAILING_TABLES):
            net[name].at[index, "in_service"] = False
    for word, capacity_mw in system.resize_mw.items():
        with within("resize_mw in [system]"):
            _resize(net, word, capacity_mw)


def _resize(net: Any, word: str, capacity_mw: float) -> None:
    rows = [(net[table], index) for table, index in select(net, [word], UNIT_TABLES)]
    rows = [(frame, index) for frame, index in rows if frame.at[index, "in_service"]]
    now_mw = sum(frame.loc[index].get("max_p_mw", np.nan) for frame, index in rows)
    if not now_mw > 0:
        raise InputError(f"{word!r} has no capacity (max_p_mw) in service to scale.")
    for frame, index in rows:
        for column in frame.columns.intersection(["max_p_mw", "summer_mw", "winter_mw"]):
            frame.at[index, column] *= capacity_mw / now_mw

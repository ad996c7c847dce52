"""From a checked study file to its net, and to the arguments of each study."""

from __future__ import annotations

import contextlib
import copy
import functools
import json
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import test_systems
from wind_adequacy.core.errors import InputError, listing, one_of, spelling, spelt, suggestion
from wind_adequacy.core.files import short_names
from wind_adequacy.core.forecast import PEAK, Forecast, as_forecast
from wind_adequacy.io.systems.areas import first_buses
from wind_adequacy.io.systems.files import OF_THE_FILES, SystemFiles
from wind_adequacy.io.systems.system_load import doubt_the_peak, set_system_load
from wind_adequacy.net.create import (
    create_demand_response,
    create_storage_unit,
    create_unit,
    create_wind_farm,
)
from wind_adequacy.net.forecast import Columns
from wind_adequacy.net.outage_curves import set_outage_curve, set_temperature
from wind_adequacy.net.ratings import set_summer_months
from wind_adequacy.net.read import DEFAULT_NETWORK
from wind_adequacy.net.schema import FAILING_TABLES, UNIT_TABLES, Rows, mark, set_cells
from wind_adequacy.net.select import select
from wind_adequacy.net.service import absent_in, names_of, service_years
from wind_adequacy.net.wind.models import store_model, stored_models
from wind_adequacy.net.wind.weather import load_series
from wind_adequacy.options import Options
from wind_adequacy.study_file import schema
from wind_adequacy.study_file.parse import checked, read_study_file
from wind_adequacy.study_file.wind import cut_to_days, read_section, wind_model

_RESOURCE_TABLES = (*UNIT_TABLES, "storage")
_ADDED = ("unit", "farm", "storage", "demand_response")
_RATINGS = ("summer_mw", "winter_mw", "connection", "connection_mw", "cost_per_mw_yr", "unit_mw")
_BUILDERS: dict[str, Any] = {
    "rts79": test_systems.ieee_rts,
    "rts96": test_systems.rts96,
    "rbts": test_systems.rbts,
    "rts_gmlc": test_systems.rts_gmlc,
}
# A form names its controls in place of the keys. This takes a section, and what a `Speller` takes.
FORM_SPELLING: ContextVar[Callable[..., str] | None] = ContextVar("form", default=None)


@contextlib.contextmanager
def _within(label: str, section: str = "") -> Iterator[None]:
    """Errors start with `label`, spell options as keys, and give their option as "section.key"."""
    asked: dict[str, str] = {}

    def as_key(name: str, value: Any, among: Sequence[Any]) -> str:
        toml = "" if value is ... else f" = {json.dumps(value, ensure_ascii=False, default=str)}"
        form = FORM_SPELLING.get()
        text = name + toml if form is None else form(section, name, value, among)
        asked.setdefault(text, name)
        return text

    try:
        with spelling(as_key):
            yield
    except InputError as error:
        named = [name for text, name in asked.items() if text in str(error)]
        key = named[0] if named else error.option
        key = None if key == section else key  # one `_within` may stand inside another
        option = f"{section}.{key}" if section and key else section or None
        raise InputError(f"{label}{label and ': '}{error}", option=option) from error


@dataclass
class Study:
    """A study file with its net, which is built when it is first needed."""

    file: schema.StudyFile

    def __post_init__(self) -> None:
        self._models: dict[str, Any] = {}
        self._own_farms: list[str] = []
        self._base: Study | None = None  # the study that this one extends
        self._loaded_net: Any = None  # while it is built, from the moment that it has its load

    @functools.cached_property
    def files(self) -> SystemFiles:
        system = self.file.system
        given = system.given(*OF_THE_FILES[1:])
        with _within("", "system"):
            return SystemFiles(None if system.name else system.file, **given)

    @functools.cached_property
    def net(self) -> Any:
        if self._base is None:
            net, has_own_load = self._read_system()
        else:
            net, has_own_load = copy.deepcopy(self._base.net), False
        self._add_resources(net)
        if has_own_load:
            doubt_the_peak(net)
        return net

    def extended(self, models: dict[str, Any], **sections: Any) -> Study:
        """This study's net with more resources. Nothing is read or fitted again.

        `sections` are a study file's, and its farms can name `models` as their wind.
        """
        file = checked(
            schema.StudyFile, sections | {"system": self.file.system}, "The study", Path()
        )
        other = Study(file)
        other._base, other._models = self, dict(models)
        return other

    def _read_system(self) -> tuple[Any, bool]:
        """The net with its load and weather, and whether the study sets that load."""
        file = self.file
        with _within("", "system"):
            net = self.files.fleet(_built_in(file.system), list(file.wind), **file.profiles.given())
        named_by_rows = self._give_rows_their_winds(net)
        fill_gaps = bool(file.load.fill_gaps)
        with _within("", "profiles"):
            self.files.add_profiles(net, fill_gaps=fill_gaps, **file.profiles.given())
        with _within("[load]", "load"):
            options = file.load.given(*schema.ReadingSection.model_fields)
            load = self.files.load(net, file.load.file, **options)
            if load is not None:
                load = cut_to_days(load, file.load)
            elif unused := file.load.given(but=("peak_mw", "fill_gaps")):
                raise InputError(f"It cannot have {' or '.join(unused)} without a file.")
        with _within("", "system"):
            self.files.join_areas(net, load)
        _change_fleet(net, file.system)
        with _within("[load]", "load"):
            set_system_load(net, load, peak_mw=file.load.peak_mw, fill_gaps=fill_gaps)
        self._loaded_net = net
        if (temperature := self._temperature) is not None:
            with _within("[temperature]", "temperature"):
                set_temperature(net, temperature, **file.temperature.given("fill_gaps"))
        for name in sorted(named_by_rows):
            store_model(net, name, self.model(name))
        return net, load is not None or bool(file.load.peak_mw)

    def _add_resources(self, net: Any) -> None:
        file = self.file
        for number, unit in enumerate(file.unit, 1):
            with _within(f"[[unit]] number {number}"):
                arguments = self._arguments(net, unit)
                arguments["states"] = unit.states and unit.states.given()
                _rate(net, "gen", create_unit(net, **arguments), unit)
        for number, farm in enumerate(file.farm, 1):
            model = self.model(farm.wind)
            with _within(f"[[farm]] number {number}"):
                arguments = self._arguments(net, farm)
                index = create_wind_farm(
                    net, model=model, model_name=arguments.pop("wind"), **arguments
                )
                _rate(net, "sgen", index, farm)
            self._own_farms += [net.sgen.at[index, "name"]] * (farm.cost_per_mw_yr is None)
        for number, store in enumerate(file.storage, 1):
            with _within(f"[[storage]] number {number}"):
                arguments = self._arguments(net, store)
                arguments["max_e_mwh"] = arguments.pop("energy_mwh")
                _rate(net, "storage", create_storage_unit(net, **arguments), store)
        for number, response in enumerate(file.demand_response, 1):
            with _within(f"[[demand_response]] number {number}"):
                arguments = self._arguments(net, response)
                arguments["max_e_mwh"] = arguments.pop("energy_mwh", None)
                _rate(net, "storage", create_demand_response(net, **arguments), response)
        if months := file.system.summer_months:
            set_summer_months(net, months)
        for number, each in enumerate(file.outage_curve, 1):
            with _within(f"[[outage_curve]] number {number}"):
                given = each.curve
                curve: Any = (
                    given if isinstance(given, str) else {each[0]: each[1] for each in given}
                )
                set_outage_curve(net, each.names, curve, **each.given("keep_rate"))

    @functools.cached_property
    def _temperature(self) -> Any:
        with _within("[temperature]", "temperature"):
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
        if name not in self._models:
            section = self._wind_section(name)
            with _within(f"[wind.{name}]", f"wind.{name}"):
                self._models[name] = wind_model(section, self._weather)
        return self._models[name]

    def options(self) -> dict[str, Any]:
        """The options of every study: those of [run], the network of the files, and the forecast.

        A peak under [load] takes the forecast's place, unless a study year is named.
        """
        network, forecast = self.net.get(DEFAULT_NETWORK), self.forecast()
        found = {"network": network} if network else {}
        found |= self.file.outlook.given("detrend") | self.file.run.given(*Options.rules())
        if self.file.load.peak_mw and "study_year" not in found:
            rows = Columns(self.net).rows
            forecast = {
                y: {k: mw for k, mw in own.items() if rows(k)} for y, own in forecast.items()
            }
        return found | ({"forecast": forecast} if any(forecast.values()) else {})

    def forecast(self) -> Forecast:
        """From [outlook], or else from the workbook. It may be empty."""
        return self._forecast

    @functools.cached_property
    def _forecast(self) -> Forecast:
        found = self._forecast_of(self.file.outlook)
        return as_forecast(found) if found else self.files.forecast(self.net)

    def _forecast_of(self, section: Any) -> Forecast:
        found: dict[Any, dict[str, float]] = {}
        columns = section.forecast or {}
        if isinstance(columns, Path):
            found, columns = self.files.forecast(self.net, columns, has_gaps=True), {}
        for column, by_year in (columns | {PEAK: section.peak_mw or columns.get(PEAK, {})}).items():
            for year, mw in by_year.items():
                found.setdefault(int(year) if year.isdecimal() else year, {})[column] = mw
        return found

    def scenarios(self) -> dict[str, dict[str, Any]]:
        """As `outlook` takes them. One with a load file or more rows has a net of its own."""
        found = {}
        for name, section in self.file.outlook.scenario.items():
            changes = found[name] = section.given(but=("peak_mw", "forecast", "load", *_ADDED))
            added = {key: getattr(self.file, key) + getattr(section, key) for key in _ADDED}
            study, words = self, [changes.get("description")]
            words += [
                f"It adds {row.name or key.replace('_', ' ')} with {row.capacity_mw:,g} MW"
                for key in _ADDED
                for row in getattr(section, key)
            ]
            if section.load or words[1:]:
                load = self.file.load.model_copy(
                    update={"file": section.load or self.file.load.file}
                )
                study = Study(self.file.model_copy(update=added | {"load": load}))
                study._models = self._models
                words.append(section.load and f"Its load is from {section.load.name}")
                with _within(f"In the scenario {name!r}"):
                    changes |= {"net": study.net, "description": ". ".join(filter(None, words))}
            if forecast := study._forecast_of(section):
                changes["forecast"] = forecast
        return found

    @property
    def year(self) -> int | None:
        """The study year of every question but the outlook."""
        return Options.of(self.options()).study_year

    def names(self, wanted: Sequence[str] | None) -> list[str]:
        """Those in service in the study year. By default the study's farms, or else all wind."""
        net, year = self.net, self.year
        out = set(names_of(net, absent_in(service_years(net), year))) if year else set()
        found = self._names(wanted)
        if wanted and found and out.issuperset(found):
            raise InputError(
                f"{listing(map(repr, wanted))} is not in service in {year}. Choose another "
                f"{spelt('study_year')}."
            )
        return [name for name in found if name not in out]

    def needed_names(self, wanted: Sequence[str] | None) -> list[str]:
        if names := self.names(wanted):
            return names
        raise InputError(
            "The system has no wind farm. Add a [[farm]] to the study file, or give --wind and "
            "--wind-mw. For the credit of a unit or a store, give its --name."
        )

    def _names(self, wanted: Sequence[str] | None) -> list[str]:
        net = self.net
        if wanted is not None:
            found = _select(net, wanted)  # a type means no candidate
            return names_of(net, [r for r in found if net[r[0]].at[r[1], "in_service"]] or found)
        if self._own_farms:
            return self._own_farms
        rows = Rows(net, "sgen")
        kinds, profiles, models = map(rows.texts, ("type", "profile", "wind_model"))
        return [
            rows.name(row)
            for row in range(len(rows))
            if models[row] or (profiles[row] and str(kinds[row]).lower().startswith(("wind", "wp")))
        ]

    def net_without(self, names: Sequence[str]) -> Any:
        net = copy.deepcopy(self.net)
        for table, index in _select(net, names):
            net[table].at[index, "in_service"] = False
        return net

    def other_nets(self, systems: Sequence[str | Path]) -> dict[str, Any]:
        """Those of a sweep's axis, by their labels."""
        systems = list(dict.fromkeys(systems))
        labels = short_names([Path(system) for system in systems])
        return {k: self._other(v).net for k, v in zip(labels, systems, strict=True)}

    def _other(self, system: str | Path) -> Study:
        """Another study file, or this study on a built-in system with that system's own load."""
        if isinstance(system, Path):
            return read_study(system)
        sections = {
            "system": schema.SystemSection.model_validate({"name": system}),
            "load": schema.LoadSection(),
        }
        other = Study(self.file.model_copy(update=sections))
        other._models = self._models
        return other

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

    def _arguments(self, net: Any, resource: schema.ResourceSection) -> dict[str, Any]:
        arguments = resource.given(but=(*_RATINGS, "merit_order"))
        arguments["max_p_mw"] = arguments.pop("capacity_mw")
        network = self.file.run.network or net.get(DEFAULT_NETWORK)
        if area := arguments.pop("area", None):
            buses = first_buses(net)
            arguments.setdefault("bus", buses[one_of("area", area, buses)])
        elif resource.bus is None:
            live = net.bus.index[net.bus["in_service"]]
            swept = isinstance(resource, schema.FarmSection) and self.file.sweep.bus
            if len(live) != 1 and network in ("areas", "dc") and not swept:
                raise InputError(f'It needs a bus or an area, since network = "{network}".')
            arguments["bus"] = swept[0] if swept else int(live[0])
        return arguments


def _select(net: Any, words: Sequence[str]) -> list[tuple[str, int]]:
    """A word means a tie only if it means no resource."""
    try:
        return select(net, words, _RESOURCE_TABLES)
    except InputError:
        return select(net, words, FAILING_TABLES)


def read_study(path: Path) -> Study:
    return Study(read_study_file(path))


def _built_in(system: schema.SystemSection) -> Any:
    if system.name is None:
        return None
    folder = [system.file] if system.file else []
    try:
        return _BUILDERS[system.name](
            *folder, **system.given("derated", "maintenance", "hydro_outages")
        )
    except (OSError, ValueError) as error:  # test_systems knows no InputError
        raise InputError(str(error)) from error


def _rate(net: Any, table: str, index: int, resource: schema.ResourceSection) -> None:
    set_cells(net, table, index, resource.given(*_RATINGS))
    if (merit := getattr(resource, "merit_order", None)) is not None:
        set_cells(net, table, index, {"merit_order": merit})
    net[table].at[index, "in_service"] = not resource.given("cost_per_mw_yr", "unit_mw")
    mark(net)


def _change_fleet(net: Any, system: schema.SystemSection) -> None:
    with _within("out_of_service in [system]"):
        for name, index in select(net, system.out_of_service, FAILING_TABLES):
            net[name].at[index, "in_service"] = False
    for word, capacity_mw in system.resize_mw.items():
        with _within("resize_mw in [system]"):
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

"""From a forecast and its named variants to the system of each study year."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from wind_adequacy.core.errors import InputError, listing, number, one_of, whole_number
from wind_adequacy.core.forecast import YEARS, Forecast, as_forecast
from wind_adequacy.engines.analytic.maintenance import scheduled
from wind_adequacy.io.systems.system_load import set_system_load
from wind_adequacy.net.forecast import Columns
from wind_adequacy.net.read import read_net
from wind_adequacy.net.schema import FAILING_TABLES, MAX_MW, check_net
from wind_adequacy.net.select import select
from wind_adequacy.net.service import ALWAYS, Service, absent_in, names_of, service_years, undated
from wind_adequacy.options import Options
from wind_adequacy.system.edit import without_rows
from wind_adequacy.system.system import LEAST_PEAK_MW, System

BASE = "base"
MAX_CASES = 500
_CHANGES = (
    *("peak_mw", "forecast", "peak_factor", "resize_mw", "first_year", "last_year"),
    *("out_of_service", "load", "net", "description"),
)


class Case(NamedTuple):
    """A row of an outlook."""

    scenario: str
    year: int
    system: System
    absent: list[str]  # the names of what has years of service that leave out this one


class _Scenario(NamedTuple):
    net: Any
    service: Service
    forecast: Forecast
    factor: float


def cases(net: Any, forecast: Forecast, scenarios: Any, options: Options) -> list[Case]:
    """Each net is read once, so that its cases share their profiles and wind."""
    if not isinstance(scenarios, Mapping | None):
        raise InputError("scenarios must be a dict, such as {'High': {'peak_factor': 1.05}}.")
    if BASE in (scenarios or {}):
        raise InputError(f"{BASE!r} is the name of the forecast as it is. Rename that scenario.")
    check_net(net)
    asked: dict[str, _Scenario] = {}
    readings: dict[int, tuple[System, Columns]] = {}
    found: list[Case] = []
    try:
        for name, changes in {BASE: {}, **(scenarios or {})}.items():
            asked[str(name)] = _changed(net, forecast, changes)
            if len(forecast) * len(scenarios or ()) + len(asked[str(name)].forecast) > MAX_CASES:
                name = BASE
                raise InputError(
                    f"An outlook may have {MAX_CASES} years and scenarios at most. Split it."
                )
        for name, (own_net, service, years, factor) in asked.items():
            if id(own_net) not in readings:
                alike = [each for each in asked.values() if each.net is own_net]
                absent = [absent_in(each.service, y) for each in alike for y in each.forecast]
                seen = undated(own_net, set.intersection(*absent))
                readings[id(own_net)] = read_net(seen, options).bind(), Columns(own_net)
            whole, columns = readings[id(own_net)]
            for year, row in years.items():
                out = absent_in(service, year)
                system = without_rows(whole, out)
                names = names_of(own_net, (row for row in service_years(own_net) if row in out))
                system = scheduled(columns.applied(system, row, factor)).release()
                found.append(Case(name, year, system, names))
    except InputError as error:
        if name == BASE:
            raise
        raise InputError(f"In the scenario {name!r}: {error}") from error
    return found


def system_at_peak(net: Any, options: Options, peak_mw: float | None) -> System:
    """With its load scaled so that the mean of its yearly peaks is `peak_mw`."""
    system = read_net(net, options).bind()
    if peak_mw is not None:
        peak_mw = number("peak_mw", peak_mw, LEAST_PEAK_MW, MAX_MW)
        system = replace(system, load_scale=system.load_scale * peak_mw / system.mean_peak_mw)
    return scheduled(system)


def _by_name(changes: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    if not isinstance(found := changes.get(key, {}), Mapping):
        raise InputError(f"{key} must give a figure for each name, such as {{'Dale': 2031}}.")
    return found


def _changed(net: Any, base: Forecast, changes: Any) -> _Scenario:
    if not isinstance(changes, Mapping):
        raise InputError(
            f"It must be a net, or a dict with some of the keys {', '.join(_CHANGES)}."
        )
    changes = {"net": changes} if "bus" in changes else changes
    for key in changes:
        one_of("key", key, _CHANGES)
    check_net(net := changes.get("net", net))
    if "load" in changes:
        set_system_load(net := copy.deepcopy(net), changes["load"], peak_mw=None, fill_gaps=False)
    forecast = dict(base)
    for key in {"peak_mw", "forecast"} & {*changes}:
        for year, row in as_forecast(changes[key], has_gaps=True).items():
            forecast[year] = forecast.get(year, {}) | row
    sizes_mw = {k: number(k, mw, 0, MAX_MW) for k, mw in _by_name(changes, "resize_mw").items()}
    forecast = {year: forecast[year] | sizes_mw for year in sorted(forecast)}
    for year in forecast.keys() - base.keys():  # a year of its own needs all the base's columns
        for column in base[min(base)].keys() - forecast[year].keys():
            raise InputError(f"The forecast has no {column!r} for {year}. Give it too.")
    service, names = service_years(net), changes.get("out_of_service", [])
    for end, column in enumerate(("first_year", "last_year")):
        for name, year in _by_name(changes, column).items():
            for origin in select(net, [name], FAILING_TABLES):
                service[origin] = [*service.get(origin, ALWAYS)]
                service[origin][end] = whole_number(column, year, *YEARS)
    for origin in select(net, [names] if isinstance(names, str) else names, FAILING_TABLES):
        service[origin] = [math.inf, math.inf]
    factor = number("peak_factor", changes.get("peak_factor", 1), 0, 100, above=True)
    return _Scenario(net, service, forecast, factor)


def phrases(changes: Mapping[str, Any]) -> list[str]:
    """What a scenario changes, in words."""
    changes = {"net": changes} if "bus" in changes else changes
    found = [changes.get("description") or "It has a system of its own" * ("net" in changes)]
    found.append("It has a load record of its own" * ("load" in changes))
    if "peak_factor" in changes:
        found.append(f"The peak load is multiplied by {changes['peak_factor']:.10g}")
    for key in (key for key in ("peak_mw", "forecast") if key in changes):
        for year, row in as_forecast(changes[key], has_gaps=True).items():
            found += [f"In {year}, {name} is {mw:,.10g} MW" for name, mw in row.items()]
    found += [f"{k} has {mw:,.10g} MW" for k, mw in changes.get("resize_mw", {}).items()]
    for key in ("first_year", "last_year"):
        found += [
            f"The {key.replace('_', ' ')} of {k} is {y}" for k, y in changes.get(key, {}).items()
        ]
    if names := changes.get("out_of_service"):
        found.append(f"Out of service: {names if isinstance(names, str) else listing(names, 200)}")
    return [phrase for phrase in found if phrase]

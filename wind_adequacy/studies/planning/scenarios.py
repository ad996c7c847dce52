"""From a peak forecast and its named variants to the system of each year."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from wind_adequacy.core.errors import InputError, number, one_of, whole_number
from wind_adequacy.engines.analytic.maintenance import scheduled
from wind_adequacy.net.read import LEAST_PEAK_MW, read_net
from wind_adequacy.net.schema import FAILING_TABLES, MAX_MW, YEARS, Rows, check_net
from wind_adequacy.net.select import select
from wind_adequacy.net.service import ALWAYS, Service, absent_in, names_of, service_years, undated
from wind_adequacy.options import Options
from wind_adequacy.system.system import System

BASE = "base"
MAX_CASES = 500
_CHANGES = ("peak_mw", "peak_factor", "first_year", "last_year", "out_of_service")


class Case(NamedTuple):
    """A row of an outlook."""

    scenario: str
    year: int
    peak_mw: float
    system: System
    absent: list[str]  # the names of what has years of service that leave out this one


def cases(net: Any, peak_mw: Any, scenarios: Any, options: Options) -> list[Case]:
    """Each net is read once, so that its cases share their profiles and wind."""
    if not isinstance(scenarios, Mapping | None):
        raise InputError("scenarios must be a dict, such as {'High': {'peak_factor': 1.05}}.")
    if BASE in (scenarios or {}):
        raise InputError(f"{BASE!r} is the name of the forecast as it is. Rename that scenario.")
    check_net(net)
    asked = []
    for name, changes in {BASE: {}, **(scenarios or {})}.items():
        try:
            own_net, service, forecast = _changed(net, peak_mw, changes)
        except InputError as error:
            if not changes:
                raise
            raise InputError(f"In the scenario {name!r}: {error}") from error
        asked += [
            (str(name), year, mw, own_net, absent_in(service, year))
            for year, mw in forecast.items()
        ]
        if len(asked) > MAX_CASES:
            raise InputError(
                f"An outlook may have {MAX_CASES} years and scenarios at most. Split it."
            )
    readings, found = {}, []
    for name, year, mw, own_net, absent in asked:
        if id(own_net) not in readings:
            never = set.intersection(*(out for *_, other, out in asked if other is own_net))
            seen = undated(own_net, never)
            readings[id(own_net)] = read_net(seen, options).bind(), Rows(seen, "load").index
        system = at_peak(_without(*readings[id(own_net)], absent), mw)
        names = names_of(own_net, (row for row in service_years(own_net) if row in absent))
        found.append(Case(name, year, mw, system, names))
    return found


def _without(system: System, load_rows: list[int], absent: set[tuple[str, int]]) -> System:
    def kept(parts: Any) -> Any:
        return tuple(part for part in parts if part.origin not in absent)

    is_out = dict(enumerate(("load", index) in absent for index in load_rows))
    loads = tuple(load for k, load in enumerate(system.loads) if not is_out.get(k))
    grid = system.grid
    if grid is not None and len(branches := kept(grid.branches)) < len(grid.branches):
        grid = replace(grid, branches=branches)
    return replace(
        system, units=kept(system.units), stores=kept(system.stores), loads=loads, grid=grid
    )


def at_peak(system: System, peak_mw: float | None) -> System:
    """The system with its load scaled so that the mean of its yearly peaks is `peak_mw`."""
    if peak_mw is not None:
        system = replace(system, load_scale=peak_mw / system.base_load_mw.max(axis=1).mean())
    return scheduled(system)


def system_at_peak(net: Any, options: Options, peak_mw: float | None) -> System:
    return at_peak(read_net(net, options).bind(), peak_mw)


def checked_forecast(peak_mw: Any) -> dict[int, float]:
    if not (hasattr(peak_mw, "items") and len(peak_mw)):
        raise InputError(
            "peak_mw must give the peak load of each year, such as {2027: 7000, 2028: 7150}.",
            option="peak_mw",
        )
    found = {}
    for key, mw in peak_mw.items():
        year = int(key) if isinstance(key, str) and key.isdecimal() and len(key) < 9 else key
        year = whole_number("A year of peak_mw", year, *YEARS)
        found[year] = number(f"peak_mw of {year}", mw, LEAST_PEAK_MW, MAX_MW)
    return dict(sorted(found.items()))


def _changed(net: Any, peak_mw: Any, changes: Any) -> tuple[Any, Service, dict[int, float]]:
    if not isinstance(changes, Mapping):
        raise InputError(
            f"It must be a net, or a dict with some of the keys {', '.join(_CHANGES)}."
        )
    if "bus" in changes:  # a net of its own
        return changes, service_years(changes), checked_forecast(peak_mw)
    for key in changes:
        one_of("key", key, _CHANGES)
    factor = number("peak_factor", changes.get("peak_factor", 1), 0, 100, above=True)
    forecast = checked_forecast(peak_mw) | (
        checked_forecast(changes["peak_mw"]) if "peak_mw" in changes else {}
    )
    service, names = service_years(net), changes.get("out_of_service", [])
    for end, column in enumerate(("first_year", "last_year")):
        if not isinstance(years := changes.get(column, {}), Mapping):
            raise InputError(f"{column} must give a year for each name, such as {{'Dale': 2031}}.")
        for name, year in years.items():
            for row in select(net, [name], FAILING_TABLES):
                service[row] = [*service.get(row, ALWAYS)]
                service[row][end] = whole_number(column, year, *YEARS)
    for row in select(net, [names] if isinstance(names, str) else names, FAILING_TABLES):
        service[row] = [math.inf, math.inf]
    return net, service, {year: mw * factor for year, mw in sorted(forecast.items())}

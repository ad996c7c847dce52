"""From a peak forecast and its named variants to the system of each year."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wind_adequacy.core.errors import InputError, number, one_of, whole_number
from wind_adequacy.engines.analytic.maintenance import scheduled
from wind_adequacy.net.read import LEAST_PEAK_MW, read_net
from wind_adequacy.net.schema import FAILING_TABLES, MAX_MW, YEARS, set_cells
from wind_adequacy.net.select import select
from wind_adequacy.options import Options
from wind_adequacy.system.system import System

BASE = "base"
MAX_CASES = 500
_CHANGES = ("peak_mw", "peak_factor", "first_year", "last_year", "out_of_service")


def cases(net: Any, peak_mw: Any, scenarios: Any) -> list[tuple[str, int, float, Any]]:
    """The scenario, the year, the peak load and the net of each row of an outlook."""
    if not isinstance(scenarios, Mapping | None):
        raise InputError("scenarios must be a dict, such as {'High': {'peak_factor': 1.05}}.")
    found = []
    named: dict[Any, Any] = {BASE: {}, **(scenarios or {})}
    for name, changes in named.items():
        try:
            own_net, forecast = _changed(net, peak_mw, changes)
        except InputError as error:
            if not changes:
                raise
            raise InputError(f"In the scenario {name!r}: {error}") from error
        found += [(str(name), year, mw, own_net) for year, mw in forecast.items()]
    if len(found) > MAX_CASES:
        raise InputError(f"An outlook may have {MAX_CASES} years and scenarios at most. Split it.")
    return found


def system_at_peak(net: Any, options: Options, peak_mw: float | None) -> System:
    """The system with its load scaled so that the mean of its yearly peaks is `peak_mw`."""
    system = read_net(net, options).bind()
    if peak_mw is not None:
        system = replace(system, load_scale=peak_mw / system.base_load_mw.max(axis=1).mean())
    return scheduled(system)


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


def _changed(net: Any, peak_mw: Any, changes: Any) -> tuple[Any, dict[int, float]]:
    if not isinstance(changes, Mapping):
        raise InputError(
            f"It must be a net, or a dict with some of the keys {', '.join(_CHANGES)}."
        )
    if "bus" in changes:  # a net of its own
        return changes, checked_forecast(peak_mw)
    for key in changes:
        one_of("key", key, _CHANGES)
    factor = number("peak_factor", changes.get("peak_factor", 1), 0, 100, above=True)
    forecast = checked_forecast(peak_mw) | (
        checked_forecast(changes["peak_mw"]) if "peak_mw" in changes else {}
    )
    if changes.keys() - {"peak_mw", "peak_factor"}:
        net = copy.deepcopy(net)
    names = changes.get("out_of_service", [])
    for table, index in select(net, [names] if isinstance(names, str) else names, FAILING_TABLES):
        net[table].at[index, "in_service"] = False
    for column in ("first_year", "last_year"):
        if not isinstance(years := changes.get(column, {}), Mapping):
            raise InputError(f"{column} must give a year for each name, such as {{'Dale': 2031}}.")
        for name, year in years.items():
            for table, index in select(net, [name], FAILING_TABLES):
                set_cells(net, table, index, {column: whole_number(column, year, *YEARS)})
    return net, {year: mw * factor for year, mw in sorted(forecast.items())}

"""From a sweep's axes to the system at each of its points."""

import copy
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from wind_adequacy.core.errors import InputError, number, suggestion
from wind_adequacy.engines.analytic.maintenance import scheduled
from wind_adequacy.net.read import UnboundSystem, fails_as_a_whole, read_net
from wind_adequacy.net.schema import MAX_MW
from wind_adequacy.net.wind.models import check_model
from wind_adequacy.options import Options
from wind_adequacy.system.edit import Names, named, resized
from wind_adequacy.system.system import LEAST_PEAK_MW, OutageModel, System, Unit

MAX_POINTS = 20_000
_LABELLED = ("system", "model")
# Each axis's method of a model, the fewest sites that it needs, and its needs in words.
_METHODS = {
    "correlation": ("correlated", 2, "a fitted model of several sites"),
    "speed_factor": ("scaled", 1, "a model of wind speed"),
}
_OF_MODELS = ("model", *_METHODS)


@dataclass(frozen=True)
class Point:
    labels: dict[str, Any]  # by axis
    system: System
    names: frozenset[str]


def _farms(system: System, names: frozenset[str], axis: str) -> list[Unit]:
    farms = [unit for unit in system.units if unit.name in names and unit.model is not None]
    if not farms:
        raise InputError(f"The axis {axis!r} needs a wind farm among `farms`.")
    return farms


def _capacity(system: System, names: frozenset[str], value: Any) -> System:
    return resized(system, names, number("capacity_mw", value, 0, MAX_MW))


def _penetration(system: System, names: frozenset[str], value: Any) -> System:
    share = number("penetration (a fraction)", value, 0, 0.99)
    _farms(system, names, "penetration")
    rest = [unit for unit in system.units if unit.name not in names]
    other_wind_mw = sum(unit.capacity_mw for unit in rest if unit.model is not None)
    wind_mw = sum(unit.capacity_mw for unit in rest if unit.model is None) * share / (1 - share)
    if wind_mw < other_wind_mw:
        raise InputError(f"The other farms alone pass a penetration of {share:g}. Sweep them too.")
    return resized(system, names, wind_mw - other_wind_mw)


def _turbine_outages(system: System, names: frozenset[str], value: Any) -> System:
    rate = number("turbine_outage_rate (a fraction)", value, 0, 0.99)
    farms = _farms(system, names, "turbine_outage_rate")

    def failing(farm: Unit) -> Unit:
        rates = farm.outages.rates_per_h
        if rate == 0 or rates is None or rates.shape != (2, 2):
            return replace(farm, outages=OutageModel.from_rate(rate))
        mttr_h = 1 / rates[1, 0]
        return replace(farm, outages=OutageModel.from_times(mttr_h * (1 - rate) / rate, mttr_h))

    whole = [fails_as_a_whole(farm.label) for farm in farms if farm.n_turbines == 1 and rate]
    units = tuple(failing(unit) if unit in farms else unit for unit in system.units)
    return replace(system, units=units, notes=tuple(dict.fromkeys([*system.notes, *whole])))


def _peak(system: System, names: frozenset[str], value: Any) -> System:
    return system.grown(scaled_mw=number("peak_mw", value, LEAST_PEAK_MW, MAX_MW) - system.peak_mw)


def _bus(system: System, names: frozenset[str], value: Any) -> System:
    if system.grid is None:
        raise InputError("On a copper plate every bus is alike. Set network='dc' or 'areas'.")
    if value not in system.grid.node_of_bus:
        raise InputError(f"There is no bus {value!r} in service. Give indices of net.bus.")
    return replace(
        system,
        units=tuple(replace(u, bus=int(value)) if u.name in names else u for u in system.units),
        stores=tuple(replace(s, bus=int(value)) if s.name in names else s for s in system.stores),
    )


_OF_SYSTEMS: dict[str, Callable[[System, frozenset[str], Any], System]] = {
    "capacity_mw": _capacity,
    "penetration": _penetration,
    "turbine_outage_rate": _turbine_outages,
    "peak_mw": _peak,
    "bus": _bus,
}
BUILT_IN = (*_OF_SYSTEMS, *_OF_MODELS, "system")


def _values(axis: str, given: Any) -> list[Any]:
    if axis in _LABELLED and not isinstance(given, Mapping):
        raise InputError(f"The axis {axis!r} takes a dict from labels to {axis}s.")
    if axis not in BUILT_IN:
        if not (isinstance(given, tuple | list) and len(given) == 2 and callable(given[0])):
            raise InputError(
                f"There is no axis {axis!r}. {suggestion(axis, BUILT_IN)} An axis of your own is "
                "(function(net, value), values)."
            )
        given = given[1]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"The axis {axis!r} needs a list of values, not {given!r}.")
    values = list(itertools.islice(given, MAX_POINTS + 1))
    if not values:
        raise InputError(f"The axis {axis!r} has no values. Give it some.")
    return values


def make_points(
    net: Any, axes: Mapping[str, Any], farms: Names | None, needs_farms: bool, options: Options
) -> list[Point]:
    """Every combination of the axes' values, the last axis running fastest."""
    if not (isinstance(axes, Mapping) and axes):
        raise InputError("axes must be a dict, such as {'capacity_mw': [100, 200, 300]}.")
    if {"capacity_mw", "penetration"} <= axes.keys():
        raise InputError("capacity_mw and penetration both set the farms' size. Keep one.")
    values = {axis: _values(axis, given) for axis, given in axes.items()}
    if math.prod(map(len, values.values())) > MAX_POINTS:
        raise InputError(f"A sweep may have {MAX_POINTS:,} points at most. Split it.")
    needs_farms = needs_farms or any(a in BUILT_IN and a not in ("peak_mw", "system") for a in axes)
    farms = farms if farms is None or isinstance(farms, str | int) else list(farms)
    readings: dict[tuple[int, ...], UnboundSystem] = {}
    bound: dict[tuple[int, ...], tuple[System, frozenset[str]]] = {}
    points = []
    for positions in itertools.product(*(range(len(row)) for row in values.values())):
        at = dict(zip(axes, positions, strict=True))
        labels = {axis: values[axis][position] for axis, position in at.items()}
        # Points that differ only in cheaper ways share one reading, and one binding of its wind.
        net_key = tuple(k for axis, k in at.items() if axis == "system" or axis not in BUILT_IN)
        wind_key = tuple(k for axis, k in at.items() if axis not in _OF_SYSTEMS)
        if net_key not in readings:
            readings[net_key] = read_net(_changed_net(net, axes, labels), options)
        if wind_key not in bound:
            reading = readings[net_key]
            names = named(reading.system, farms, "farms") if needs_farms else frozenset()
            bound[wind_key] = _changed_models(reading, names, axes, labels).bind(), names
        system, names = bound[wind_key]
        for axis, change in _OF_SYSTEMS.items():
            if axis in labels:
                system = change(system, names, labels[axis])
        points.append(Point(labels, scheduled(system), names))
    return points


def _changed_net(net: Any, axes: Mapping[str, Any], labels: dict[str, Any]) -> Any:
    if "system" in axes:
        net = axes["system"][labels["system"]]
    own = [axis for axis in axes if axis not in BUILT_IN]
    if own:
        net = copy.deepcopy(net)
    for axis in own:
        returned = axes[axis][0](net, labels[axis])
        net = returned if isinstance(returned, Mapping) else net
    return net


def _changed_models(
    reading: UnboundSystem, names: frozenset[str], axes: Mapping[str, Any], labels: dict[str, Any]
) -> UnboundSystem:
    for axis in (axis for axis in _OF_MODELS if axis in axes):
        if axis != "correlation":  # which is a matter between all the farms of a model
            reading = _with_own_models(reading, names)
        models = dict(reading.models)
        for name in {str(farm.model) for farm in _farms(reading.system, names, axis)}:
            model, value = models[name], labels[axis]
            if axis == "model":
                models[name] = check_model(axes[axis][value], f"Model {value!r} of the sweep")
                continue
            method, sites, needs = _METHODS[axis]
            if not hasattr(model, method) or len(model.sites) < sites:
                raise InputError(
                    f"The axis {axis!r} needs {needs}, and the wind model {name!r} is not one."
                )
            models[name] = getattr(model, method)(value)
        reading = replace(reading, models=models)
    return reading


def _with_own_models(reading: UnboundSystem, names: frozenset[str]) -> UnboundSystem:
    """Give the named farms copies of the models that they share with others, on the same draws."""
    units, models, copies = list(reading.system.units), dict(reading.models), dict(reading.copies)
    shared = {unit.model for unit in units if unit.name not in names}
    for position, unit in enumerate(units):
        if unit.name in names and unit.model is not None and unit.model in shared:
            name = f"{unit.model} (as swept)"
            while name in reading.models:
                name += "'"
            models[name], copies[name] = models[unit.model], unit.model
            units[position] = replace(unit, model=name)
    system = replace(reading.system, units=tuple(units))
    return replace(reading, system=system, models=models, copies=copies)

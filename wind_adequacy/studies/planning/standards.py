"""A reliability standard for a system or for its areas, and a run's verdicts against it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from wind_adequacy.core.errors import InputError
from wind_adequacy.engines.driver import Run, Standard
from wind_adequacy.engines.samples import choose_method
from wind_adequacy.engines.tally import YEARLY, column_of
from wind_adequacy.options import Options, StandardSpec
from wind_adequacy.results.estimate import Estimate, times
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.planning_table import margin
from wind_adequacy.results.result import Result
from wind_adequacy.studies.credit.risk_curves import place_of
from wind_adequacy.system.system import System

Target = float | dict[str, float]


def checked_target(metric: str, target: Any, options: dict[str, Any]) -> Target:
    """Standards by area need a network, so `options` gets one unless it has its own."""
    if not isinstance(target, Mapping):
        return StandardSpec(metric, target).target
    if not target:
        raise InputError("target is empty. Give each area's standard, such as {'North': 3}.")
    options.setdefault("network", "areas")
    return {str(area): StandardSpec(metric, level).target for area, level in target.items()}


def as_tallied(metric: str, system: System, area: str | None = None) -> tuple[str, float]:
    """The yearly index that `metric` is proportional to, and its value for 1 of `metric`."""
    if metric == "neue_ppm":
        area_of = system.grid.area_of_bus if system.grid else {}
        loads = tuple(x for x in system.loads if area in (None, area_of.get(x.bus)))
        return "eens_mwh", max(replace(system, loads=loads).mean_energy_mwh, 1e-9) / 1e6
    return ("lole_h", system.timeline.mean_hours) if metric == "lolp" else (metric, 1.0)


def standard_of(system: System, metric: str, target: Any) -> Standard:
    """`target` is the system's, or a dict by area, in which None is the system."""
    levels = {
        place_of(system, area): level * as_tallied(metric, system, area)[1]
        for area, level in (target if isinstance(target, dict) else {None: target}).items()
    }
    return Standard(as_tallied(metric, system)[0], levels)


def one_method(options: Options, systems: Sequence[System], index: str) -> Options:
    """All study years are simulated if one has to be, or if the standard's index needs that."""
    method = choose_method(systems, options.method, index)
    return replace(options, method=method) if method == "sequential" else options


class Risk(NamedTuple):
    """The standard's index at one place, and its 95% interval."""

    estimate: Estimate
    low: float
    high: float

    def in_units_of(self, size: float) -> "Risk":
        return Risk(times(self.estimate, 1 / size, ""), self.low / size, self.high / size)


def risks_of(run: Run, result: Result, index: str) -> list[Risk]:
    """By place. The intervals allow for the sampling, the record, and the wind's fit."""
    record, engine, whole = run.record, run.record.engine, getattr(result, index)
    found, seen = [whole], record.places or record.seen
    if record.places and engine.system.areas:
        bad_year = engine.bad_year * engine.has_chance  # type: ignore[attr-defined]
        found += estimates_in(engine.places.tables(seen, bad_year, YEARLY)["areas"], index)  # type: ignore[attr-defined]
    of_record = record.seen.record_stderr()
    wind = whole.record_stderr or 0.0
    if of_record is not None:
        wind = math.sqrt(max(wind**2 - of_record[column_of(index)] ** 2, 0))
    wind_share, risks = wind / (whole.value or 1), list[Risk]()
    for place, risk in enumerate(found):
        if of_record is not None and risk.value > 0:
            low, high = seen.record_interval(column_of(index, place), wind_share)
            # The sampling error may have a floor that the years' own spread does not show.
            high = max(high, risk.value + margin(replace(risk, record_stderr=None)))
        else:
            reach = margin(replace(risk, record_stderr=wind_share * risk.value))
            low, high = max(risk.value - reach, 0), risk.upper_bound or risk.value + reach
        if place and index != "lolf":  # an area is short only when the system is
            high = min(high, risks[0].high)
        risks.append(Risk(risk, low, high))
    return risks

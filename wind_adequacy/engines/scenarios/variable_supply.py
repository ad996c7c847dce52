"""The output of wind farms and of units with a profile, on the load's hours."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.core.loops import add_times, clear
from wind_adequacy.core.rng import stream_key
from wind_adequacy.engines.scenarios.outages import START, STATE, STOP, Attempts, Fleet, Outages
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.parallel.pool import stop_if_cancelled
from wind_adequacy.system.system import OutageModel, Paired, Replayed, Sampled, System, Unit

# With an outage rate alone, any repair time gives the same expected indices but for `lolf`.
NOMINAL_REPAIR_H = 24.0
# Hourly values held at once: about what a core's cache takes.
_CHUNK_VALUES = 160_000


class VariableSupply:
    """The supply that varies by the hour.

    `fixed_mw` is the part that is the same in every sample of a load year. `units` are sampled.
    """

    def __init__(self, system: System, strata: Strata, seed: int) -> None:
        self._system, self._strata, self._seed = system, strata, seed
        varying = [unit for unit in system.units if system.varies(unit) and unit.capacity_mw > 0]
        self.fixed_units = [unit for unit in varying if self._is_fixed(unit)]
        self.units = [unit for unit in varying if not self._is_fixed(unit)]
        winds = [system.weather[name] for name in {unit.model for unit in self.units} if name]
        drawn = [wind.n_sites for wind in winds if isinstance(wind, Sampled)]
        self.is_random = bool(drawn) or any(unit.outages.can_fail for unit in self.units)
        self._drawn_sites, self._most_sites = sum(drawn), max(drawn, default=1)

    def _is_fixed(self, unit: Unit) -> bool:
        follows_load = unit.model is None or isinstance(self._system.weather[unit.model], Paired)
        return follows_load and not unit.outages.can_fail

    @functools.cached_property
    def fixed_mw(self) -> np.ndarray:
        """By (load year, hour)."""
        total_mw = np.zeros(self._system.timeline.shape)
        for unit in self.fixed_units:
            total_mw += unit.capacity_mw * self.fixed_output(unit)
        return total_mw

    def fixed_output(self, unit: Unit) -> np.ndarray:
        """Per unit of its capacity, by (load year, hour)."""
        power = self._own_hours(unit)
        is_mean = unit.site is None and power.shape[2] > 1
        output = power.mean(axis=2) if is_mean else power[:, :, unit.site or 0]
        return output * self._system.daily_share(unit).repeat(24, 1) if _is_rated(unit) else output

    def _own_hours(self, unit: Unit) -> np.ndarray:
        if unit.profile is not None:
            return self._system.profiles[unit.profile][:, :, np.newaxis]
        wind = self._system.weather[str(unit.model)]
        assert isinstance(wind, Paired)
        return wind.power

    @functools.cached_property
    def _fleet(self) -> tuple[Fleet, np.ndarray]:
        def with_durations(unit: Unit) -> Unit:
            if unit.outages.rates_per_h is not None:
                return unit
            up, down = unit.outages.probability
            times = OutageModel.from_times(NOMINAL_REPAIR_H * up / down, NOMINAL_REPAIR_H)
            return replace(unit, outages=times)

        units = [with_durations(unit) for unit in self.units]
        return (fleet := Fleet(units, self._system, self._seed)), fleet.places(units)

    @functools.cached_property
    def _stretches(self) -> tuple[np.ndarray, np.ndarray]:
        """Runs of hours that follow each other in the source too, for own and calendar hours."""
        calendar = self._system.timeline.calendar_hour
        rows, hours = calendar.shape
        starts = [np.flatnonzero(np.diff(row, prepend=row[0]) != 1) for row in calendar]
        runs = np.zeros((rows, max(map(len, starts)), 3), np.int64)
        for row, first in enumerate(starts):
            lengths = np.diff(first, append=hours)
            runs[row, : first.size] = np.column_stack([first, calendar[row, first], lengths])
        return np.tile(np.array([0, 0, hours]), (rows, 1, 1)), runs

    @functools.cached_property
    def _span_years(self) -> int:
        """How many years of wind the load's period takes."""
        return int(self._system.timeline.calendar_hour.max()) // HOURS_PER_YEAR + 1

    @property
    def cost_us(self) -> float:
        """Roughly what one year takes, to size blocks of work."""
        failing = any(unit.outages.can_fail for unit in self.units)
        outages = self._fleet[0].changes_per_year / 100 if failing else 0
        return (60 * self._drawn_sites + 10 * len(self.units)) * self._span_years + outages

    def chunks(self, count: int, rows_a_year: int = 1) -> Iterator[slice]:
        """Cut `count` years into pieces whose hourly arrays stay small."""
        values = self._system.timeline.shape[1] * max(rows_a_year, self._most_sites)
        size = max(2, _CHUNK_VALUES // values // 2 * 2)
        for first in range(0, count, size):
            stop_if_cancelled()
            yield slice(first, min(first + size, count))

    def total_mw(self, years: np.ndarray, winds: Cache | None = None) -> np.ndarray:
        """The output of `units` by (year, hour)."""
        return self.grouped(years, [0] * len(self.units), 1, {}, winds=winds)[0]

    def grouped(
        self,
        years: np.ndarray,
        group_of_unit: Sequence[int],
        groups: int,
        attempts: Attempts,
        *,
        per_unit: bool = False,
        winds: Cache | None = None,
    ) -> np.ndarray:
        """The output of `units` by (group, year, hour), in MW or `per_unit` of each one's size.

        A unit whose group is -1 is left out. `winds` keeps the drawn wind for other systems.
        """
        out = np.zeros((groups, years.size, self._system.timeline.shape[1]))
        load_year = self._strata.load_year(years)
        by_model = sorted(enumerate(self.units), key=lambda item: item[1].model or "")
        drawn = outages = None
        for position, unit in by_model:
            if group_of_unit[position] < 0:
                continue
            if unit.model is None or unit.model != drawn:
                power, which, stretches = self._source(unit, years, load_year, winds)
                drawn, mean = unit.model, power
            if unit.site is None and mean.shape[2] > 1:
                mean = power.mean(axis=2, keepdims=True)
            source, site = (mean, 0) if unit.site is None else (power, unit.site)
            size = 1.0 if per_unit else unit.capacity_mw
            given = size, source, which, site, stretches, load_year
            if unit.outages.can_fail or _is_rated(unit):
                fleet, places = self._fleet
                outages = outages or fleet.draw(years, load_year, attempts)
                own = outages, places[position], unit.n_turbines, self._system.daily_share(unit)
                _add_running(
                    out[group_of_unit[position]], given, *own, np.empty((2, out.shape[2] + 1))
                )
            else:
                _add_output(out[group_of_unit[position]], *given)
        return out

    def _source(
        self, unit: Unit, years: np.ndarray, load_year: np.ndarray, winds: Cache | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Power by (row, hour, site), each year's row, and how its hours meet the load's."""
        wind = None if unit.model is None else self._system.weather[unit.model]
        span = self._span_years
        if isinstance(wind, Sampled):
            numbers = (years[:, np.newaxis] * span + np.arange(span)).ravel()
            key = stream_key(self._seed, "wind", wind.stream or str(unit.model))
            rows = [(load_year[:, np.newaxis] * span + np.arange(span)).ravel()] * wind.follows_load
            draw = functools.partial(wind.draw, numbers, int(key) >> 33, *rows)
            power = draw() if winds is None else winds.recall((wind, key, years.tobytes()), draw)
        elif isinstance(wind, Replayed):
            first = self._strata.level(years, wind.group + 1)
            power = wind.power[(first[:, np.newaxis] + np.arange(span)).ravel() % len(wind.power)]
        else:
            return np.ascontiguousarray(self._own_hours(unit)), load_year, self._stretches[0]
        power = np.ascontiguousarray(power, float).reshape(years.size, span * HOURS_PER_YEAR, -1)
        return power, np.arange(years.size), self._stretches[1]


def _is_rated(unit: Unit) -> bool:
    return bool(unit.maintenance_weeks) or unit.shares[:2] != (1, 1)


@jit_no_alloc
def _add_output(
    out: np.ndarray,
    size: float,
    power: np.ndarray,
    row_of_year: np.ndarray,
    site: int,
    stretches: np.ndarray,
    load_year: np.ndarray,
) -> None:
    """Add `size` times one site's power to `out` (sample, hour), on the load's calendar.

    power : (row, source hour, site). stretches : (load year, stretch, 3), each a first hour
    of the load, a first hour of the source, and a length.
    """
    for k in range(len(out)):
        source = power[row_of_year[k]]
        for stretch in range(stretches.shape[1]):
            first, position = (
                stretches[load_year[k], stretch, 0],
                stretches[load_year[k], stretch, 1],
            )
            target, values = out[k][first:], source[position:]
            if values.shape[1] == 1:  # apart, so that it is vectorised
                for hour in range(stretches[load_year[k], stretch, 2]):
                    target[hour] += size * values[hour, 0]
            else:
                for hour in range(stretches[load_year[k], stretch, 2]):
                    target[hour] += size * values[hour, site]


@jit_no_alloc
def _add_running(
    out: np.ndarray,
    given: tuple[Any, ...],
    outages: Outages,
    part: int,
    turbines: int,
    daily_share: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """As `_add_output(out, *given)`, but only the share that the turbines in service give."""
    size, power, row_of_year, site, stretches, load_year = given
    whole, change, rows = scratch[0], scratch[1], outages.rows
    for k in range(len(out)):
        clear(whole)
        _add_output(scratch[:1], size, power, row_of_year[k:], site, stretches, load_year[k:])
        first, stop = outages.first[k, part], outages.first[k, part + 1]
        if turbines == 1:  # its few outages do not overlap, and the other hours need no look
            for row in range(first, stop):
                for hour in range(rows[row, START], rows[row, STOP]):
                    whole[hour] *= 1 - outages.lost[rows[row, STATE]]
        else:
            clear(change)
            for row in range(first, stop):
                change[rows[row, START]] += outages.lost[rows[row, STATE]]
                change[rows[row, STOP]] -= outages.lost[rows[row, STATE]]
            lost = 0.0
            for hour in range(whole.size):
                lost += change[hour]
                whole[hour] *= turbines - lost
        for day in range(daily_share.shape[1]):
            share, hours = daily_share[load_year[k], day] / turbines, slice(24 * day, 24 * day + 24)
            add_times(out[k][hours], share, whole[hours])

"""Draws that are kept, so that their risk can be read at any load without sampling again.

Growth is (flat MW, scaled MW), as `System.grown` takes it. Each sampler is a job that gives a
block's draws for `(first, count, growth)`, and reads a figure for each year from them.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from wind_adequacy.compiled import kernel
from wind_adequacy.engines.analytic import Analytic
from wind_adequacy.engines.memory import Memory
from wind_adequacy.engines.risk_tables import Lookup, hour_risk
from wind_adequacy.engines.sequential import Sequential
from wind_adequacy.engines.simulation import make_engine
from wind_adequacy.engines.tally import YEARLY, Shortfalls, yearly_only
from wind_adequacy.engines.year_plan import yearly_uniform
from wind_adequacy.streams import stream_key
from wind_adequacy.system import NO_LOAD_MW, SHORT_MW, System

Growth = tuple[float, float]
# So many of a year's tightest hours are always kept. Beyond them one stands for ever more.
_ALWAYS_KEPT = 64
_GOLDEN_RATIO = 0.6180339887498949
# Short hours are kept for a load higher by this share of the peak than the one asked about.
_REACH = 0.012


class Sampler(Protocol):
    def __call__(self, first: int, count: int, growth: Growth) -> Any: ...

    def covers(self, held: Any, growth: Growth) -> bool: ...

    def read(self, held: Any, growth: Growth, metric: str) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class HourSample:
    """A stratified sample of each year's hours, or days, drawn anew for each year.

    Most hours carry next to no risk, and neighbours share their wind, so a few hundred hours tell
    nearly as much as all of them. Each stands for its whole stratum, which keeps the mean unbiased.
    """

    order: np.ndarray  # each load year's hours or days, tightest first
    edges: np.ndarray  # of the strata, in that order
    width_h: int

    @staticmethod
    def of(engines: Sequence[Analytic], width_h: int, thinned: bool, memory: Memory) -> HourSample:
        """An hour counts as tight as it is in any of the engines' systems."""
        rows = engines[0].system.timeline.shape[0]
        margins = {
            e.tightness_mw.tobytes(): e.tightness_mw for e in engines[: None if thinned else 1]
        }

        def make() -> HourSample:
            least = [mw.reshape(rows, -1, width_h).min(axis=2) for mw in margins.values()]
            size = least[0].shape[1]
            if not thinned:
                return HourSample(np.tile(np.arange(size), (rows, 1)), np.arange(size + 1), width_h)
            ranks = np.min([mw.argsort(kind="stable").argsort() for mw in least], axis=0)
            edges, kept = [0], _ALWAYS_KEPT if width_h == 1 else _ALWAYS_KEPT // 4
            while edges[-1] < size:
                edges.append(min(size, edges[-1] + max(1, round(edges[-1] / kept))))
            return HourSample(ranks.argsort(kind="stable"), np.array(edges), width_h)

        return memory.recall(("sample", width_h, thinned, *margins), make)

    @functools.cached_property
    def weights(self) -> np.ndarray:
        return np.diff(self.edges).astype(float)

    def hours(self, years: np.ndarray, load_year: np.ndarray, seed: int) -> np.ndarray:
        """The first hour of each year's pick from each stratum."""
        chance = yearly_uniform(stream_key(seed, "hours"), years)
        return _pick_hours(self.order, self.edges, self.width_h, load_year, chance)


@kernel
def _pick_hours(
    order: np.ndarray, edges: np.ndarray, width_h: int, load_year: np.ndarray, chance: np.ndarray
) -> np.ndarray:
    hours = np.empty((chance.size, edges.size - 1), np.uint32)
    for k in range(chance.size):
        share = chance[k]
        for stratum in range(edges.size - 1):
            rank = edges[stratum] + int(share * (edges[stratum + 1] - edges[stratum]))
            hours[k, stratum] = order[load_year[k], rank] * width_h
            share += _GOLDEN_RATIO
            share -= share >= 1
    return hours


class AnalyticSampler:
    """Holds the variable supply of sampled hours."""

    def __init__(self, engine: Analytic, sample: HourSample, memory: Memory) -> None:
        self._engine, self._sample, self._memory = engine, sample, memory

    def __call__(self, first: int, count: int, growth: Growth) -> tuple[np.ndarray, ...]:
        engine, memory = self._engine, self._memory
        years = np.arange(first, first + count)
        load_year = engine.plan.load_year(years)
        block = (self._sample, engine.system.timeline, engine.plan.levels, first, count)
        hours = memory.recall(block, lambda: self._sample.hours(years, load_year, engine.seed))
        # Per unit and by farm, so that systems with other sizes of the same farms share them.
        units, weather = engine.supply.units, engine.system.weather
        keys = [
            (block, replace(unit, capacity_mw=1, bus=0), weather.get(unit.model or ""))
            if unit.profile is None
            else (
                block,
                replace(unit, capacity_mw=1),
                engine.system.profiles[unit.profile].tobytes(),
            )
            for unit in units
        ]
        outputs = [memory.get(key) for key in keys]
        missing = [k for k, output in enumerate(outputs) if output is None]
        for k, output in zip(missing, self._draw(years, hours, missing), strict=True):
            memory.keep(keys[k], output)
            outputs[k] = output
        variable_mw = np.zeros((count, hours.shape[1] * self._sample.width_h))
        for unit, output in zip(units, outputs, strict=True):
            variable_mw += unit.capacity_mw * output
        return load_year, hours, variable_mw

    def _draw(self, years: np.ndarray, hours: np.ndarray, units: list[int]) -> np.ndarray:
        supply, width_h = self._engine.supply, self._sample.width_h
        outputs = np.empty((len(units), years.size, hours.shape[1] * width_h))
        groups = [units.index(k) if k in units else -1 for k in range(len(supply.units))]
        for chunk in supply.chunks(years.size if units else 0, len(units)):
            hourly = supply.grouped(years[chunk], groups, len(units), per_unit=True)
            picked = (hours[chunk, :, np.newaxis] + np.arange(width_h)).reshape(
                1, len(hours[chunk]), -1
            )
            outputs[:, chunk] = np.take_along_axis(hourly, picked, axis=2)
        return outputs

    def covers(self, held: Any, growth: Growth) -> bool:
        return True

    @functools.cached_property
    def _known(self) -> tuple[Any, ...]:
        engine, system = self._engine, self._engine.system
        capacity_mw = np.where(system.timeline.real, engine.capacity_mw, -NO_LOAD_MW)
        tables = engine.tables
        return tables.lookup, tables.period, capacity_mw, system.base_load_mw, *system.load_steps

    def read(self, held: tuple[np.ndarray, ...], growth: Growth, metric: str) -> np.ndarray:
        system = self._engine.system
        added_mw = system.added_load_mw + growth[0]
        scale = system.load_scale + growth[1] / system.base_peak_mw
        weights = self._sample.weights
        return _sampled_risk(*self._known, *held, weights, added_mw, scale, metric == "eens_mwh")


@kernel
def _sampled_risk(
    lookup: Lookup,
    period: np.ndarray,
    capacity_mw: np.ndarray,
    load_mw: np.ndarray,
    step_factors: np.ndarray,
    step_weights: np.ndarray,
    load_year: np.ndarray,
    hours: np.ndarray,
    variable_mw: np.ndarray,
    weights: np.ndarray,
    added_mw: float,
    scale: float,
    energy: bool,
) -> np.ndarray:
    """Each year's weighted sum of the risk in the tightest hour of each pick."""
    yearly = np.zeros(load_year.size)
    width_h = variable_mw.shape[1] // weights.size
    for k in range(load_year.size):
        capacity, load, wind = capacity_mw[load_year[k]], load_mw[load_year[k]], variable_mw[k]
        table, picked = period[load_year[k]], hours[k]
        for step in range(step_weights.size):
            factor, total = step_factors[step] * scale, 0.0
            for pick in range(np.uint64(weights.size)):
                first, cell = picked[pick], pick * np.uint64(width_h)
                spare_mw = capacity[first] + wind[cell] - factor * load[first]
                for later in range(np.uint64(1), np.uint64(width_h)):
                    hour = first + later
                    spare_mw = min(
                        spare_mw, capacity[hour] + wind[cell + later] - factor * load[hour]
                    )
                lolp, short_mw = hour_risk(lookup, table[first], spare_mw - added_mw)
                total += weights[pick] * (short_mw if energy else lolp)
            yearly[k] += step_weights[step] * total
    return yearly


class _ShortHours(NamedTuple):
    first: int
    years: int
    reach: Growth
    year: np.ndarray
    hour: np.ndarray
    mw: np.ndarray  # at the reach
    is_peak: np.ndarray
    mw_per_scaled_mw: np.ndarray


class ShortHourSampler:
    """Holds a copper plate's short hours at a higher load: those at any lower one are among them."""

    def __init__(self, system: System, seed: int) -> None:
        self._system, self._seed = system, seed
        self._last: tuple[Growth, Sequential] | None = None

    def __call__(self, first: int, count: int, growth: Growth) -> _ShortHours:
        system, last = self._system, self._last
        reach = (
            growth[0] + _REACH * system.peak_mw,
            growth[1] + bool(growth[1]) * _REACH * system.peak_mw,
        )
        if last is None or last[0] != reach:
            last = self._last = reach, Sequential(system.grown(*reach), self._seed)
        engine = last[1]
        parts = [Shortfalls.none(), *engine.shortfalls(np.arange(first, first + count))]
        short = Shortfalls(*map(np.concatenate, zip(*parts, strict=True)))
        load_mw = system.base_load_mw[engine.plan.load_year(short.year), short.hour]
        factor = system.load_steps[0][engine.plan.load_step(short.year)]
        return _ShortHours(first, count, reach, *short, load_mw * factor / system.base_peak_mw)

    def covers(self, held: _ShortHours, growth: Growth) -> bool:
        return growth[0] <= held.reach[0] and growth[1] <= held.reach[1]

    def read(self, held: _ShortHours, growth: Growth, metric: str) -> np.ndarray:
        mw = (
            held.mw
            - (held.reach[0] - growth[0])
            - (held.reach[1] - growth[1]) * held.mw_per_scaled_mw
        )
        kept = np.flatnonzero(mw > SHORT_MW)
        short = Shortfalls(held.year[kept], held.hour[kept], mw[kept], held.is_peak[kept])
        return yearly_only(short, held.first, held.years, YEARLY.index(metric))


class Resimulator:
    """Stores and grids react to the load, so each load goes through the same streams again."""

    def __init__(self, system: System, seed: int) -> None:
        self._system, self._seed = system, seed
        self._last: tuple[Growth, Any] | None = None

    def __call__(self, first: int, count: int, growth: Growth) -> tuple[Growth, np.ndarray]:
        last = self._last
        if last is None or last[0] != growth:
            last = self._last = (
                growth,
                make_engine(self._system.grown(*growth), "sequential", self._seed),
            )
        return growth, last[1](first, count).yearly

    def covers(self, held: tuple[Growth, np.ndarray], growth: Growth) -> bool:
        return held[0] == growth

    def read(self, held: tuple[Growth, np.ndarray], growth: Growth, metric: str) -> np.ndarray:
        return held[1][:, YEARLY.index(metric)]

"""Draws that are kept, so that their risk can be read at any load without sampling again.

Growth is (flat MW, scaled MW), as `System.grown` takes it. Each sampler is a job that gives a
block's draws for `(first, count, growth)`, and reads a figure for each year from them.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from wind_adequacy.core.jit import kernel
from wind_adequacy.core.rng import stream_key
from wind_adequacy.engines.analytic.engine import Analytic
from wind_adequacy.engines.analytic.period_tables import Lookup, first_short_step, short_mw
from wind_adequacy.engines.driver import make_engine
from wind_adequacy.engines.scenarios.strata import yearly_uniform
from wind_adequacy.engines.sequential.engine import Sequential
from wind_adequacy.engines.tally import YEARLY, Shortfalls, yearly_only
from wind_adequacy.engines.weighted.engine import WeightedYears, figures_of
from wind_adequacy.studies.credit.cache import SampleCache
from wind_adequacy.system.system import NO_LOAD_MW, SHORT_MW, System

Growth = tuple[float, float]
# So many of a year's tightest hours are always kept. Beyond them one stands for ever more.
_ALWAYS_KEPT = 64
_GOLDEN_RATIO = 0.6180339887498949
# Short hours are kept for a load higher by this share of the peak than the one asked about.
_REACH = 0.012
# The metrics of the analytic method, which sums either probabilities or expected shortfalls.
_IS_ENERGY = {"lole_h": False, "lole_peak_d": False, "eens_mwh": True}
_ONE_BUILDS = threading.Lock()


class Sampler(Protocol):
    def __call__(self, first: int, count: int, growth: Growth) -> Any: ...

    def covers(self, cached: Any, growth: Growth) -> bool: ...

    def read(self, cached: Any, growth: Growth, metric: str) -> np.ndarray: ...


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
    def of(
        engines: Sequence[Analytic], width_h: int, thinned: bool, cache: SampleCache
    ) -> HourSample:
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

        return cache.recall(("sample", width_h, thinned, *margins), make)

    @property
    def nbytes(self) -> int:
        return 3 * self.order.nbytes * self.width_h  # with the margins that it is kept under

    @functools.cached_property
    def weights(self) -> np.ndarray:
        return np.diff(self.edges).astype(float)

    def cells(self, years: np.ndarray, load_year: np.ndarray, seed: int) -> np.ndarray:
        """By (sampled hour, year): positions among the hours of all load years, end to end."""
        chance = yearly_uniform(stream_key(seed, "hours"), years)
        return _pick_hours(self.order, self.edges, self.width_h, load_year, chance)


@kernel
def _pick_hours(
    order: np.ndarray, edges: np.ndarray, width_h: int, load_year: np.ndarray, chance: np.ndarray
) -> np.ndarray:
    cells = np.empty(((edges.size - 1) * width_h, chance.size), np.uint32)
    for stratum in range(edges.size - 1):
        for k in range(chance.size):
            share = chance[k] + stratum * _GOLDEN_RATIO
            rank = edges[stratum] + int(
                (share - int(share)) * (edges[stratum + 1] - edges[stratum])
            )
            first = (load_year[k] * order.shape[1] + order[load_year[k], rank]) * width_h
            for later in range(width_h):
                cells[stratum * width_h + later, k] = first + later
    return cells


class AnalyticSampler:
    """Holds the variable supply of sampled hours."""

    def __init__(self, engine: Analytic, sample: HourSample, cache: SampleCache) -> None:
        self._engine, self._sample, self._cache = engine, sample, cache

    def __call__(self, first: int, count: int, growth: Growth) -> tuple[np.ndarray, ...]:
        engine, cache = self._engine, self._cache
        years = np.arange(first, first + count)
        load_year = engine.strata.load_year(years)
        block = (self._sample, engine.system.timeline, engine.strata.levels, first, count)
        cells = cache.recall(block, lambda: self._sample.cells(years, load_year, engine.seed))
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
        outputs = [cache.get(key) for key in keys]
        missing = [k for k, output in enumerate(outputs) if output is None]
        for k, output in zip(missing, self._draw(years, cells, missing), strict=True):
            cache.keep(keys[k], output)
            outputs[k] = output
        variable_mw = units[0].capacity_mw * outputs[0] if units else np.zeros(cells.shape)
        for unit, output in zip(units[1:], outputs[1:], strict=True):
            variable_mw += unit.capacity_mw * output
        return _add_spare(*self._hourly, cells, variable_mw)

    def _draw(self, years: np.ndarray, cells: np.ndarray, units: list[int]) -> np.ndarray:
        supply = self._engine.supply
        outputs = np.empty((len(units), *cells.shape))
        groups = [units.index(k) if k in units else -1 for k in range(len(supply.units))]
        for chunk in supply.chunks(years.size if units else 0, len(units)):
            hourly = supply.grouped(years[chunk], groups, len(units), per_unit=True)
            _, count, hours = hourly.shape
            picked = cells[:, chunk] % np.uint32(hours) + np.arange(count) * hours
            outputs[:, :, chunk] = hourly.reshape(len(units), -1).take(picked, axis=1)
        return outputs

    def covers(self, cached: Any, growth: Growth) -> bool:
        return True

    @functools.cached_property
    def _hourly(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        engine, system = self._engine, self._engine.system
        spare_mw = np.where(
            system.timeline.real, engine.capacity_mw - system.base_load_mw, -NO_LOAD_MW
        )
        return engine.tables.period.ravel(), spare_mw.ravel(), system.base_load_mw.ravel()

    def read(self, cached: tuple[np.ndarray, ...], growth: Growth, metric: str) -> np.ndarray:
        system = self._engine.system
        added_mw = system.added_load_mw + growth[0]
        scale = system.load_scale + growth[1] / system.base_peak_mw
        known = (self._engine.tables.lookup, *system.load_steps, *cached, self._sample.weights)
        return _sampled_risk(*known, added_mw, scale, _IS_ENERGY[metric])


@kernel
def _add_spare(
    period: np.ndarray,
    spare_mw: np.ndarray,
    load_mw: np.ndarray,
    cells: np.ndarray,
    variable_mw: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The maintenance period, spare capacity and load at `cells`. It overwrites `variable_mw`."""
    periods, loads = np.empty(cells.size, np.uint16), np.empty(cells.size)
    flat, spares = cells.reshape(-1), variable_mw.reshape(-1)
    for k in range(flat.size):
        periods[k], loads[k] = period[flat[k]], load_mw[flat[k]]
        spares[k] += spare_mw[flat[k]]
    return periods.reshape(cells.shape), variable_mw, loads.reshape(cells.shape)


@kernel
def _sampled_risk(
    lookup: Lookup,
    step_factors: np.ndarray,
    step_weights: np.ndarray,
    period: np.ndarray,
    spare_mw: np.ndarray,
    load_mw: np.ndarray,
    weights: np.ndarray,
    added_mw: float,
    scale: float,
    energy: bool,
) -> np.ndarray:
    """Each year's weighted sum of the risk in the tightest hour of each pick.

    Arrays are by (sampled hour, year), so that the inner loops sum nothing and are vectorised.
    """
    years, width_h = spare_mw.shape[1], len(spare_mw) // weights.size
    rows, first_row, step_mw = lookup.rows.reshape(-1), lookup.first_row, lookup.step_mw
    yearly, left_mw, two = np.zeros(years), np.empty(years), np.uint64(2)
    found_at, tightest = np.empty(years, np.uint32), np.zeros(years, np.uint16)
    for step in range(step_weights.size):
        more = step_factors[step] * scale - 1
        for pick in range(weights.size):
            weight, cell = weights[pick] * step_weights[step], pick * width_h
            if first_row.size == 2 and width_h == 1 and more == 0 and not energy:  # the usual case
                last, spare = first_row[1] - 1, spare_mw[cell]
                for k in range(years):
                    found_at[k] = 2 * first_short_step(spare[k] - added_mw, step_mw, last)
                for k in range(years):
                    yearly[k] += weight * rows[found_at[k]]
                continue
            left_mw[:] = np.inf
            for hour in range(cell, cell + width_h):
                for k in range(years):
                    left = spare_mw[hour, k] - more * load_mw[hour, k] - added_mw
                    tightest[k] = period[hour, k] if left < left_mw[k] else tightest[k]
                    left_mw[k] = left if left < left_mw[k] else left_mw[k]
            for k in range(years):
                first, stop = first_row[tightest[k]], first_row[tightest[k] + np.uint16(1)]
                steps = first_short_step(left_mw[k], step_mw, stop - first - 1)
                found = two * np.uint64(first + steps)
                lolp, excess_mw = rows[found], rows[found + np.uint64(1)]
                mw = short_mw(lolp, excess_mw, steps, step_mw, left_mw[k])
                yearly[k] += weight * (mw if energy else lolp)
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
    """Holds a copper plate's short hours at a higher load, which include those at any lower one."""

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
        load_mw = system.base_load_mw[engine.strata.load_year(short.year), short.hour]
        factor = system.load_steps[0][engine.strata.load_step(short.year)]
        return _ShortHours(first, count, reach, *short, load_mw * factor / system.base_peak_mw)

    def covers(self, cached: _ShortHours, growth: Growth) -> bool:
        return growth[0] <= cached.reach[0] and growth[1] <= cached.reach[1]

    def read(self, cached: _ShortHours, growth: Growth, metric: str) -> np.ndarray:
        mw = (
            cached.mw
            - (cached.reach[0] - growth[0])
            - (cached.reach[1] - growth[1]) * cached.mw_per_scaled_mw
        )
        kept = np.flatnonzero(mw > SHORT_MW)
        short = Shortfalls(cached.year[kept], cached.hour[kept], mw[kept], cached.is_peak[kept])
        return yearly_only(short, cached.first, cached.years, YEARLY.index(metric))


class Resimulator:
    """Stores and grids react to the load, so each load goes through the same streams again."""

    def __init__(self, system: System, seed: int) -> None:
        self._system, self._seed = system, seed
        self._last: tuple[Growth, Any] | None = None

    def __call__(self, first: int, count: int, growth: Growth) -> tuple[Growth, np.ndarray]:
        with _ONE_BUILDS:  # and the other threads of the trial share its engine
            last = self._last
            if last is None or last[0] != growth:
                engine = make_engine(self._system.grown(*growth), "sequential", self._seed)
                last = self._last = growth, engine
        return growth, self._yearly(last[1], first, count, growth)

    def _yearly(self, engine: Any, first: int, count: int, growth: Growth) -> np.ndarray:
        return engine(first, count).yearly

    def covers(self, cached: tuple[Growth, np.ndarray], growth: Growth) -> bool:
        return cached[0] == growth

    def read(self, cached: tuple[Growth, np.ndarray], growth: Growth, metric: str) -> np.ndarray:
        return cached[1][:, YEARLY.index(metric)]


class WeightedResimulator(Resimulator):
    """The same on weighted years, which were drawn for this system or one like it at some load."""

    def __init__(self, system: System, seed: int, years: WeightedYears, cache: SampleCache) -> None:
        super().__init__(system, seed)
        self._years, self._cache = years, cache

    def _yearly(self, engine: Any, first: int, count: int, growth: Growth) -> np.ndarray:
        years, first, system = self._years, first + self._years.first_year, self._system
        drawn = self._cache.recall((years, first, count), lambda: years.sampler(first, count))
        assert years.pilot is not None
        if system.grid is not None or not system.stores or growth[1]:
            return years.pilot.estimates(
                figures_of(engine, first, drawn)[0][:, : len(YEARLY)], drawn
            )

        def deficit_mw() -> np.ndarray:  # flat growth only shifts it, so the wind is drawn once
            return self._at_own_load.redrawn(first, drawn.attempts, drawn.weights).deficit_mw(
                np.arange(first, first + count)
            )

        shifted_mw = self._cache.recall((self, first, count), deficit_mw) + growth[0]
        return years.pilot.estimates(engine.yearly_of(first, shifted_mw), drawn)

    @functools.cached_property
    def _at_own_load(self) -> Sequential:
        return Sequential(self._system, self._seed)

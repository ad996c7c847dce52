"""The analytic method for root finding, on a stratified sample of each year's hours."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.jit import kernel
from wind_adequacy.core.rng import stream_key
from wind_adequacy.engines.analytic.engine import Analytic
from wind_adequacy.engines.analytic.period_tables import Lookup, first_short_step, short_mw
from wind_adequacy.engines.base import Growth, Trial
from wind_adequacy.engines.scenarios.strata import yearly_uniform
from wind_adequacy.engines.tally import EENS_MWH
from wind_adequacy.system.system import NO_LOAD_MW

# So many of a year's tightest hours are always kept. Beyond them one stands for ever more.
_ALWAYS_KEPT = 64
_GOLDEN_RATIO = 0.6180339887498949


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
    def of(engines: Sequence[Analytic], width_h: int, cache: Cache) -> HourSample:
        """Rank the hours by their least margin in any of the engines' systems."""
        rows, thinned = engines[0].system.timeline.shape[0], any(e.is_random for e in engines)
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

    def cells(self, load_year: np.ndarray, chance: np.ndarray) -> np.ndarray:
        """By (sampled hour, year): positions among the hours of all load years, end to end."""
        share = chance + np.arange(self.weights.size)[:, np.newaxis] * _GOLDEN_RATIO
        within = (share - np.floor(share)) * self.weights[:, np.newaxis]
        row = load_year * self.order.shape[1]
        picked = row + self.order.take(row + self.edges[:-1, np.newaxis] + within.astype(int))
        first = picked.astype(np.uint32)[:, np.newaxis] * self.width_h
        hours = first + np.arange(self.width_h, dtype=np.uint32)[:, np.newaxis]
        return hours.reshape(-1, chance.size)


class AnalyticOnHours(Analytic):
    """Its windows hold the spare capacity and the load of the sampled hours."""

    sample: HourSample

    def windows(
        self, first: int, count: int, growth: Growth, columns: tuple[int, ...]
    ) -> tuple[tuple[np.ndarray, ...], Trial]:
        """Sample each year's hours and their wind, and evaluate the risk in them at `growth`."""
        system, sample, cache = self.system, self.sample, self._cache or Cache()
        years = np.arange(first, first + count)
        block = sample, system.timeline, self.strata.levels, first, count
        chance = yearly_uniform(stream_key(self.seed, "hours"), years)
        cells = cache.recall(block, lambda: sample.cells(self.strata.load_year(years), chance))
        # Per unit and by farm, so that systems with other sizes of the same farms share them.
        units = self.supply.units
        keys = [
            (block, replace(unit, capacity_mw=1, bus=0), system.weather.get(unit.model or ""))
            + (() if unit.profile is None else (id(system.profiles),))
            for unit in units
        ]
        outputs = [cache.get(key) for key in keys]
        missing = [k for k, output in enumerate(outputs) if output is None]
        for k, output in zip(missing, self._draw(years, cells, missing), strict=True):
            cache.keep(keys[k], output)
            outputs[k] = output
        period, spare_mw, load_mw = (hourly.take(cells) for hourly in self._hourly)
        for unit, output in zip(units, outputs, strict=True):
            spare_mw += unit.capacity_mw * output
        return self.replay((period, spare_mw, load_mw), growth, columns)

    def _draw(self, years: np.ndarray, cells: np.ndarray, units: list[int]) -> np.ndarray:
        outputs = np.empty((len(units), *cells.shape))
        groups = [units.index(k) if k in units else -1 for k in range(len(self.supply.units))]
        for chunk in self.supply.chunks(years.size if units else 0, len(units)):
            hourly = self.supply.grouped(years[chunk], groups, len(units), {}, per_unit=True)
            _, count, hours = hourly.shape
            picked = cells[:, chunk] % np.uint32(hours) + np.arange(count) * hours
            outputs[:, :, chunk] = hourly.reshape(len(units), -1).take(picked, axis=1)
        return outputs

    @functools.cached_property
    def _hourly(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        system = self.system
        spare_mw = self.capacity_mw - system.base_load_mw - system.on_top_mw
        spare_mw[~system.timeline.real] = -NO_LOAD_MW
        return self.tables.period, spare_mw, system.base_load_mw

    def replay(
        self, windows: tuple[np.ndarray, ...], growth: Growth, columns: tuple[int, ...]
    ) -> tuple[tuple[np.ndarray, ...], Trial]:
        system = self.system
        added_mw = system.added_load_mw + growth.flat_mw
        scale = system.load_scale + growth.scaled_mw / system.base_peak_mw
        known = (self.tables.lookup, *system.load_steps, *windows, self.sample.weights)
        found = [_sampled_risk(*known, added_mw, scale, column == EENS_MWH) for column in columns]
        return windows, Trial(np.array(found).T, 0.0)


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

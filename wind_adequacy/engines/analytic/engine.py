"""The analytic method: each hour's net load is looked up in the exact outage table of the units."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.jit import kernel
from wind_adequacy.core.notes import not_exact
from wind_adequacy.engines.analytic.frequency import FrequencyTables, broken_share, frequency_tables
from wind_adequacy.engines.analytic.hourly_tables import hourly_tables
from wind_adequacy.engines.analytic.levels import MAX_JOINT_LEVELS
from wind_adequacy.engines.analytic.period_tables import (
    Lookup,
    PeriodTables,
    blocks_in,
    build_tables,
    first_short_step,
    short_mw,
    summers_of,
)
from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.scenarios.outages import need_durations
from wind_adequacy.engines.tally import ANALYTIC, EENS_MWH, LOLE_H, LOLE_PEAK_D, Batch
from wind_adequacy.system.system import System, Tabulated, Unit

_LEAST_STEPS_TO_PEAK = 500
# Rounding moves an outage by about so many steps of the table.
_ROUNDING_STEPS = 2
# A grid that leaves more than this share of an index in doubt gives way to simulation.
ROUNDING_MATTERS = 0.005


class Analytic(Engine):
    """Convolution of the units' outages, with Monte Carlo sampling of the variable supply."""

    method = "analytic"
    default_max_years = 20_000
    least_years = 64

    def __init__(self, system: System, seed: int, cache: Cache | None = None) -> None:
        """`cache` keeps the outage tables and the drawn wind for the other systems of a study."""
        super().__init__(system, seed)
        self.is_random, self._cache = self.supply.is_random, cache

    @functools.cached_property
    def tables(self) -> PeriodTables:
        """The capacity outage probability table of each maintenance period."""
        system, units = self.system, self.system.conventional_units
        if any(unit.has_hourly_rates for unit in units):
            tables = hourly_tables(system, self.supply.fixed_mw)
        else:
            blocks = blocks_in(system, units)
            key = blocks, system.timeline, *summers_of(system)
            tables = (self._cache or Cache()).recall(key, lambda: build_tables(blocks, system))
        step_mw, peak_mw = tables.lookup.step_mw, self.system.peak_mw
        if not tables.exact and step_mw * _LEAST_STEPS_TO_PEAK > peak_mw:
            largest = max(self.system.conventional_units, key=lambda unit: unit.capacity_mw)
            raise InputError(
                f"The outage table's step of {step_mw:g} MW is too coarse for a peak load of "
                f"{peak_mw:g} MW. The largest unit is {largest.label}, with {largest.capacity_mw:g}"
                " MW. If that stands for an unlimited supply, lower its max_p_mw to twice the peak"
                ' load. Or use method="sequential".'
            )
        return tables

    @functools.cached_property
    def capacity_mw(self) -> np.ndarray:
        """By (load year, hour), with no forced outage and no drawn wind."""
        return self.tables.installed_mw[self.tables.period] + self.supply.fixed_mw

    @functools.cached_property
    def _spare_mw(self) -> np.ndarray:
        return self.capacity_mw[:, np.newaxis] - self.system.load_mw

    @functools.cached_property
    def tightness_mw(self) -> np.ndarray:
        """The margin by (load year, hour), at the middle load step."""
        return self._spare_mw[:, self._spare_mw.shape[1] // 2]

    @property
    def cost_us(self) -> float:
        return self._spare_mw[0].size / 400 + self.supply.cost_us

    @property
    def left_to_chance(self) -> Sequence[Unit]:
        return self.supply.units

    def notes(self) -> list[str]:
        tables, reasons = self.tables, []
        if not tables.exact:
            reasons.append(
                f"capacities were rounded to steps of {tables.lookup.step_mw:g} MW, keeping their "
                "mean."
            )
        if tables.grouping_error:
            reasons.append(
                f"hours with like outage rates share one of {len(tables.weeks):,} tables. Without "
                f"sampled wind, that moves lole_h by at most {100 * tables.grouping_error:.2g}%, "
                "and as a rule by far less."
            )
        notes: list[str] = [*map(not_exact, reasons)]
        if self.rounding_error > ROUNDING_MATTERS:
            notes.append(
                "The load often equals the available capacity, so that rounding matters, and the "
                'standard errors allow for it. method="sequential" rounds nothing.'
            )
        return notes

    @functools.cached_property
    def rounding_error(self) -> float:
        """The share of lole_h, before any drawn wind, that the table's rounding leaves in doubt.

        A smooth distribution gains as much from rounding up as it loses from rounding down. A
        likely state that lies right at the load does not, and makes the slope steeper there.
        """
        if self.tables.exact:
            return 0.0
        reach = _ROUNDING_STEPS + math.isqrt(len(self.tables.blocks)) // 2
        near_h, far_h = (
            self._calm_lole_h(-steps) - self._calm_lole_h(steps) for steps in (reach, 16 * reach)
        )
        return max(near_h - far_h / 16, 0) / self._calm_lole_h(0) if self._calm_lole_h(0) else 0.0

    def least_stderr(self, seen: StratifiedMean) -> np.ndarray:
        doubt = self.rounding_error / 2 * (self.rounding_error > ROUNDING_MATTERS)
        # Energy is continuous in the capacities, so rounding hardly moves it.
        return doubt * seen.mean_and_stderr()[0] * (np.arange(len(ANALYTIC)) != EENS_MWH)

    def _calm_lole_h(self, more_steps: int) -> float:
        """The LOLE without sampled wind, and with `more_steps` of the table added to spare."""
        lookup = self.tables.lookup
        spare_mw = self.tightness_mw + more_steps * lookup.step_mw
        return float(lookup.lolp(self.tables.period, spare_mw).sum()) / len(spare_mw)

    def _arguments(self, first: int, count: int) -> Iterator[tuple[object, ...]]:
        """What both kernels take, for each chunk of the years."""
        for chunk in self.supply.chunks(count):
            years = np.arange(first + chunk.start, first + chunk.stop)
            yield (
                self.tables.lookup,
                self.tables.period,
                self._spare_mw,
                self.system.load_steps[1],
                self.strata.load_year(years),
                self.supply.total_mw(years, self._cache),
            )

    def __call__(self, first: int, count: int) -> Batch:
        hourly = np.zeros((*self.system.timeline.shape, 2))
        by_hour = self.tables.grouping_error is not None
        yearly = [
            _expected_years(*known, by_hour, hourly) for known in self._arguments(first, count)
        ]
        return Batch(np.concatenate(yearly), np.arange(hourly.size // 2), hourly.reshape(-1, 2))

    def why_no_frequency(self) -> str | None:
        if any(isinstance(wind, Tabulated) for wind in self.system.weather.values()):
            return "lolf needs wind in time order, which a state table lacks."
        return need_durations(self.system.units, "lolf")

    def frequency(self, hourly_lolp: np.ndarray) -> tuple[Any, float]:
        """A job that gives each sample's `lolf`, and the share that rounding leaves in doubt."""
        source = self.tables
        if source.grouping_error is not None:  # two hours' joint outage would need a table each
            return None, math.inf
        if np.size(source.lookup.step_mw) > MAX_JOINT_LEVELS:
            source = build_tables(source.blocks, self.system, on_grid=True)
        tables = frequency_tables(source, hourly_lolp)
        doubt = self.rounding_error
        if tables.layout[:, -1].max() > 1:
            count = min(self.strata.cycle, self.least_years)
            lower, own, upper = (self._frequency(tables, k, 0, count).sum() for k in (-2, 0, 2))
            doubt += max(abs(lower - own), abs(upper - own)) / 2 / own if own else 0
        return functools.partial(self._frequency, tables, 0), doubt

    def _frequency(self, tables: FrequencyTables, nudge: int, first: int, count: int) -> np.ndarray:
        chunks = self._arguments(first, count)
        return np.concatenate([_starts(*known, tables, nudge) for known in chunks])


@kernel
def _expected_years(
    lookup: Lookup,
    period: np.ndarray,
    spare_mw: np.ndarray,
    step_weights: np.ndarray,
    load_year: np.ndarray,
    variable_mw: np.ndarray,
    by_hour: bool,
    hourly: np.ndarray,
) -> np.ndarray:
    """Sum each hour's loss of load probability and expected shortfall over each sample.

    period : (load year, hour), which table applies; it changes within a day only if `by_hour`.
    spare_mw : (load year, load step, hour), the margin with no forced outage.
    variable_mw : (sample, hour). hourly : (load year, hour, 2) is added to.
    Returns (sample, ANALYTIC).
    """
    yearly, step_mw = np.zeros((load_year.size, len(ANALYTIC))), lookup.step_mw
    rows, first_row = lookup.rows.reshape(-1), lookup.first_row
    steps, two = np.empty(period.shape[1], np.uint32), np.uint64(2)
    longest = 0
    for table in range(first_row.size - 1):  # np.diff would take seconds to compile
        longest = max(longest, first_row[table + 1] - first_row[table] - 1)
    for k in range(load_year.size):
        row = load_year[k]
        wind, sums = variable_mw[k], hourly[row].reshape(-1)
        for step in range(step_weights.size):
            spare, weight = spare_mw[row, step], step_weights[step]
            for hour in range(steps.size):  # apart, so that it is vectorised
                steps[hour] = first_short_step(spare[hour] + wind[hour], step_mw, longest)
            hours = energy = days = 0.0
            for midnight in range(0, steps.size, 24):
                first = np.uint64(first_row[period[row, midnight]])
                last = np.uint64(first_row[period[row, midnight] + 1] - 1)
                tightest, least_mw = last, np.inf  # the hour of highest net load
                for hour in range(np.uint64(midnight), np.uint64(midnight + 24)):
                    if by_hour:
                        first = np.uint64(first_row[period[row, hour]])
                        last = np.uint64(first_row[period[row, hour] + 1] - 1)
                    found = min(first + steps[hour], last)
                    lolp, excess_mw = rows[two * found], rows[two * found + np.uint64(1)]
                    mw = short_mw(lolp, excess_mw, steps[hour], step_mw, spare[hour] + wind[hour])
                    hours += lolp
                    energy += mw
                    if not by_hour:
                        tightest = min(tightest, found)
                    elif spare[hour] + wind[hour] < least_mw:
                        tightest, least_mw = found, spare[hour] + wind[hour]
                    sums[two * hour] += weight * lolp
                    sums[two * hour + np.uint64(1)] += weight * mw
                days += rows[two * tightest]
            yearly[k, LOLE_H] += weight * hours
            yearly[k, EENS_MWH] += weight * energy
            yearly[k, LOLE_PEAK_D] += weight * days
    return yearly


@kernel
def _starts(
    lookup: Lookup,
    period: np.ndarray,
    spare_mw: np.ndarray,
    step_weights: np.ndarray,
    load_year: np.ndarray,
    variable_mw: np.ndarray,
    tables: FrequencyTables,
    nudge: int,
) -> np.ndarray:
    """Sum P(loss of load in this hour and not in the one before) over each sample: the LOLF.

    The arrays are those of `_expected_years`. Returns (sample,).
    """
    starts = np.zeros(load_year.size)
    rows, first_row = lookup.rows, lookup.first_row
    ratio, layout, table_of_hour = tables.ratio, tables.layout, tables.table_of_hour
    for k in range(load_year.size):
        row = load_year[k]
        for step in range(step_weights.size):
            total, steps_before, lolp_before = 0.0, np.int64(0), 0.0
            for hour in range(period.shape[1]):
                first, stop = first_row[period[row, hour]], first_row[period[row, hour] + 1]
                spare = spare_mw[row, step, hour] + variable_mw[k, hour]
                steps = np.int64(first_short_step(spare, lookup.step_mw, stop - first - 1))
                lolp = rows[first + steps, 0]
                steps = np.int64(first_short_step(spare, tables.step_mw, 2**30))
                rarer = min(lolp, lolp_before)
                broken = broken_share(
                    ratio, layout, table_of_hour[row, hour], steps_before, steps, nudge
                )
                total += lolp - rarer + rarer * broken
                steps_before, lolp_before = steps, lolp
            starts[k] += step_weights[step] * total
    return starts

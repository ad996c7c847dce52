"""The analytic method: each year's net load is looked up in the firm fleet's exact outage table."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from wind_adequacy.compiled import kernel
from wind_adequacy.engines.engine import Engine
from wind_adequacy.engines.outage_draws import need_durations
from wind_adequacy.engines.persistence import Persistence, broken_share, persistence
from wind_adequacy.engines.risk_tables import Lookup, first_short_step, hour_risk, risk_tables
from wind_adequacy.engines.tally import EENS_MWH, LOLE_H, LOLE_PEAK_D, Batch
from wind_adequacy.system import System, Tabulated


class Analytic(Engine):
    method = "analytic"
    default_max_years = 20_000
    least_years = 64

    def __init__(self, system: System, seed: int) -> None:
        super().__init__(system, seed)
        self.tables = risk_tables(system)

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
    def is_random(self) -> bool:
        return self.supply.is_random

    @property
    def cost_us(self) -> float:
        return self._spare_mw[0].size / 400 + self.supply.cost_us

    def _arguments(self, first: int, count: int) -> Iterator[tuple[object, ...]]:
        """What both kernels take, for each chunk of the years."""
        for chunk in self.supply.chunks(count):
            years = np.arange(first + chunk.start, first + chunk.stop)
            yield (
                self.tables.lookup,
                self.tables.period,
                self._spare_mw,
                self.system.load_steps[1],
                self.plan.load_year(years),
                self.supply.total_mw(years),
            )

    def __call__(self, first: int, count: int) -> Batch:
        hourly = np.zeros((*self.system.timeline.shape, 2))
        yearly = [_expected_years(*known, hourly) for known in self._arguments(first, count)]
        return Batch(np.concatenate(yearly), hourly)

    def why_no_frequency(self) -> str | None:
        if any(isinstance(wind, Tabulated) for wind in self.system.weather.values()):
            return "lolf needs wind in time order, which a state table has not."
        return need_durations(self.system.units, "lolf")

    def frequency(self, hourly_lolp: np.ndarray) -> functools.partial[np.ndarray]:
        """A job that gives the `lolf` of each year of a block."""
        return functools.partial(self._frequency, persistence(self.tables, hourly_lolp))

    def _frequency(self, tables: Persistence, first: int, count: int) -> np.ndarray:
        return np.concatenate([_starts(*known, tables) for known in self._arguments(first, count)])


@kernel
def _expected_years(
    lookup: Lookup,
    period: np.ndarray,
    spare_mw: np.ndarray,
    step_weights: np.ndarray,
    load_year: np.ndarray,
    variable_mw: np.ndarray,
    hourly: np.ndarray,
) -> np.ndarray:
    yearly = np.zeros((load_year.size, 3))
    for k in range(load_year.size):
        row = load_year[k]
        wind, sums = variable_mw[k], hourly[row]
        for step in range(step_weights.size):
            spare, weight = spare_mw[row, step], step_weights[step]
            hours = energy = days = 0.0
            for midnight in range(0, wind.size, 24):
                table, worst = period[row, midnight], 0.0
                for hour in range(np.uint64(midnight), np.uint64(midnight + 24)):
                    lolp, short_mw = hour_risk(lookup, table, spare[hour] + wind[hour])
                    hours += lolp
                    energy += short_mw
                    worst = max(worst, lolp)  # the hour of highest net load
                    sums[hour, 0] += weight * lolp
                    sums[hour, 1] += weight * short_mw
                days += worst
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
    tables: Persistence,
) -> np.ndarray:
    """Each year's sum of P(short in this hour and not in the one before)."""
    starts = np.zeros(load_year.size)
    for k in range(load_year.size):
        row = load_year[k]
        for step in range(step_weights.size):
            total, steps_before, lolp_before = 0.0, 0, 0.0
            for hour in range(period.shape[1]):
                first, stop = lookup.first_row[period[row, hour] : period[row, hour] + 2]
                spare = spare_mw[row, step, hour] + variable_mw[k, hour]
                steps = first_short_step(spare, lookup.step_mw, stop - first - 1)
                lolp = lookup.rows[first + steps, 0]
                rarer = min(lolp, lolp_before)
                broken = broken_share(tables, tables.table_of_hour[row, hour], steps_before, steps)
                total += lolp - rarer + rarer * broken
                steps_before, lolp_before = steps, lolp
            starts[k] += step_weights[step] * total
    return starts

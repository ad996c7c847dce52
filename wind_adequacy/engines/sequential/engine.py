"""Sequential Monte Carlo on a copper plate."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.jit import kernel
from wind_adequacy.core.notes import not_exact
from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.scenarios.outages import (
    MAX_FLEET_MW,
    START,
    STOP,
    TICKS,
    TICKS_PER_MW,
    OutageArrays,
    changes_per_year,
    draw_outages,
    hourly_loss,
    need_durations,
    no_outages,
    outage_arrays,
    years_to_see,
)
from wind_adequacy.engines.sequential.storage import dispatch_years, storage_arrays
from wind_adequacy.engines.tally import YEARLY, Batch, Shortfalls, dense_shortfalls, tally
from wind_adequacy.results.estimate import zero_count_share
from wind_adequacy.system.system import SHORT_MW, Component, System, Tabulated

_HOURS_AT_ONCE = 200_000
# Samples that differ from each other fewer times do not show their own spread.
LEAST_CHANGES = 50


class Sequential(Engine):
    method = "sequential"
    default_max_years = 1_000_000
    least_years = 200
    weights: np.ndarray | None = None  # of the years that `redrawn` has chosen

    def __init__(self, system: System, seed: int) -> None:
        tables = [repr(k) for k, wind in system.weather.items() if isinstance(wind, Tabulated)]
        if tables:
            raise InputError(
                f"The sequential method needs wind in time order, and {listing(tables)} is a state "
                "table. Use the model that it was made from."
            )
        if why := need_durations(
            system.components, "The sequential method, which stores and grids use too,"
        ):
            raise InputError(why)
        super().__init__(system, seed)
        capacities_mw = [unit.capacity_mw for unit in system.conventional_units]
        self.fleet = outage_arrays(system.conventional_units, capacities_mw, system, seed)
        self.installed_mw = sum(capacities_mw)
        self.stores = storage_arrays(system, seed) if system.stores else None

    @functools.cached_property
    def _spare_mw(self) -> np.ndarray:
        """With no outage and no drawn wind: a row for each load year and load step."""
        spare = self.installed_mw + self.supply.fixed_mw[:, np.newaxis] - self.system.load_mw
        return spare.reshape(-1, spare.shape[2])

    @functools.cached_property
    def _day_spare_ticks(self) -> np.ndarray:
        least_mw = self._spare_mw.reshape(len(self._spare_mw), -1, 24).min(axis=2)
        return np.floor(least_mw.clip(-1, MAX_FLEET_MW) * TICKS_PER_MW).astype(np.int64)

    def load_row(self, years: np.ndarray) -> np.ndarray:
        """Each year's row among the (load year, load step) pairs."""
        return self.strata.load_year(years) * self.system.load_mw.shape[1] + self.strata.load_step(
            years
        )

    @functools.cached_property
    def cost_us(self) -> float:
        hours = self.system.timeline.shape[1]
        stores = hours * (0.003 + 0.001 * len(self.system.stores)) if self.stores else 0
        return hours / 4000 + changes_per_year(self.fleet) / 200 + self.supply.cost_us + stores

    def _count_years_to_see(self) -> dict[str, int]:
        """A system that is short even when whole would look settled before anything had failed."""
        parts = self.system.resources
        sizes_mw = [part.size_mw / getattr(part, "n_turbines", 1) for part in parts]
        return {"units": years_to_see(parts, sizes_mw, self.system.timeline.mean_hours)}

    def notes(self, years: int) -> list[str]:
        return [
            not_exact(
                f"the run is too short to show the {what}' outages, so the error may be "
                f"larger than stated. It takes years={needed}."
            )
            for what, needed in self._years_to_see.items()
            if years < needed
        ]

    @functools.cached_property
    def has_chance(self) -> bool:
        """Whether two samples of one stratum can differ."""
        fails = any(part.outages.lost.size > 1 for part in self.system.components)
        return fails or self.supply.is_random or self.system.load_uncertainty > 0

    def least_stderr(self, seen: StratifiedMean, columns: Sequence[int]) -> np.ndarray:
        # A shortfall that recurs in every sample looks settled before anything rare has happened.
        if not self.has_chance:
            return np.zeros(len(columns))
        alike = (seen.changes < LEAST_CHANGES) & (seen.nonzero > 2 * seen.changes)
        unseen = np.where(alike, self._blackout[columns] * zero_count_share(seen.years) / 2, 0)
        return np.maximum(unseen, self.stderr_of_cuts(seen.years)[columns])

    def stderr_of_cuts(self, years: float) -> np.ndarray:
        """By `YEARLY`: the error from rare outages that cut load off from its supply."""
        return np.zeros(len(YEARLY))

    @functools.cached_property
    def _blackout(self) -> np.ndarray:
        return self.in_blackout(self.system.peak_mw)

    def __call__(self, first: int, count: int) -> Batch:
        years = np.arange(first, first + count)
        shape = self.system.timeline.shape
        return tally(
            self.shortfalls(years), first, self.strata.load_year(years), shape, self.weights
        )

    def redrawn(self, first: int, attempts: Mapping[str, np.ndarray], weights: np.ndarray) -> Self:
        """This engine on other draws of some years. `attempts` has each year's, by stream."""
        _ = self._day_spare_ticks  # so that every copy shares it
        engine = object.__new__(type(self))
        vars(engine).update(vars(self), weights=weights)
        none = np.zeros(weights.size, np.int32)
        for name, parts in self._fleets().items():
            chosen = np.array([attempts.get(part.stream, none) for part in parts], np.int32)
            chosen = np.ascontiguousarray(chosen.reshape(-1, weights.size).T)
            setattr(engine, name, getattr(self, name)._replace(attempts=chosen, first_year=first))
        return engine

    def _fleets(self) -> dict[str, Sequence[Component]]:
        """The attributes that hold outage arrays which can be redrawn, and their components."""
        return {"fleet": self.system.conventional_units}

    def shortfalls(self, years: np.ndarray) -> Iterator[Shortfalls]:
        """The short hours of `years`, in pieces that split no year."""
        while years.size:
            # Only a year that is short without the drawn wind and the stores needs them at all.
            done, *found = _short_hours(
                self.fleet,
                years,
                self.strata.load_year(years),
                self.load_row(years),
                self._spare_mw,
                self._day_spare_ticks,
            )
            short, years = Shortfalls(*found), years[done:]
            if self.stores is None and not self.supply.units:
                yield short
                continue
            edges = np.flatnonzero(np.diff(short.year, prepend=-1, append=-1))
            risky = short.year[edges[:-1]]
            rows = self.load_row(risky)
            for chunk in self.supply.chunks(risky.size):
                variable_mw = self.supply.total_mw(risky[chunk])
                if self.stores is None:
                    part = edges[chunk.start : chunk.stop + 1]
                    yield Shortfalls(
                        *_with_wind(short, part, rows[chunk], self._spare_mw, variable_mw)
                    )
                else:
                    net_mw, _, deficit_mw = self._hour_by_hour(risky[chunk], variable_mw)
                    yield dense_shortfalls(risky[chunk], deficit_mw, net_mw, SHORT_MW)

    def _hour_by_hour(
        self, years: np.ndarray, variable_mw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By (year, hour): net load less installed capacity, the outage, and the deficit."""
        load_year = self.strata.load_year(years)
        net_mw = -self._spare_mw[self.load_row(years)] - variable_mw
        outage_mw = _outage_mw(self.fleet, years, load_year)
        deficit_mw = net_mw + outage_mw
        if self.stores is not None:
            dispatch_years(self.stores, years, load_year, deficit_mw)
        return net_mw, outage_mw, deficit_mw

    def deficit_mw(self, years: np.ndarray) -> np.ndarray:
        """Load less supply before any store acts, by (year, hour)."""
        outage_mw = _outage_mw(self.fleet, years, self.strata.load_year(years))
        return outage_mw - self._spare_mw[self.load_row(years)] - self.supply.total_mw(years)

    def yearly_of(self, first: int, deficit_mw: np.ndarray) -> np.ndarray:
        """The years' figures, but for `lole_peak_d`, from `deficit_mw`, which is overwritten."""
        years = np.arange(first, first + len(deficit_mw))
        load_year = self.strata.load_year(years)
        if self.stores is not None:
            dispatch_years(self.stores, years, load_year, deficit_mw)
        row, hour = np.divmod(np.flatnonzero(deficit_mw > SHORT_MW), deficit_mw.shape[1])
        short = Shortfalls(years[row], hour, deficit_mw[row, hour], np.zeros(row.size, bool))
        return tally([short], first, load_year, self.system.timeline.shape).yearly

    def replay(self, year: int) -> pd.DataFrame:
        """One year's real hours, in the columns of `Result.event_hours`."""
        years, timeline = np.array([year]), self.system.timeline
        load_year, step = self.strata.load_year(years)[0], self.strata.load_step(years)[0]
        variable_mw = self.supply.total_mw(years)
        net_mw, outage_mw, deficit_mw = (a[0] for a in self._hour_by_hour(years, variable_mw))
        hours = np.flatnonzero(timeline.real[load_year])
        columns = {
            "load_mw": self.system.load_mw[load_year, step] - self.system.reserve_mw,
            "units_mw": self.installed_mw - outage_mw,
            "variable_mw": variable_mw[0] + self.supply.fixed_mw[load_year],
            "storage_mw": net_mw + outage_mw - deficit_mw,
            "shortfall_mw": np.where(deficit_mw > SHORT_MW, deficit_mw, 0),
        }
        time = timeline.stamps(np.full(hours.size, load_year), hours)
        return pd.DataFrame({"time": time} | {k: mw[hours] for k, mw in columns.items()})


@kernel
def _short_hours(
    fleet: OutageArrays,
    years: np.ndarray,
    load_year: np.ndarray,
    load_row: np.ndarray,
    spare_mw: np.ndarray,
    day_spare_ticks: np.ndarray,
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Simulate the conventional units by state duration sampling, and find the loss-of-load hours.

    years, load_year, load_row : (sample,). spare_mw : (load row, hour), the margin with no outage.
    day_spare_ticks : (load row, day), the least of each day's margins.
    Returns how many samples were done before the space ran out, and the arrays of `Shortfalls`.
    """
    days, room = fleet.hours // 24, min(_HOURS_AT_ONCE, years.size * fleet.hours) + fleet.hours
    year_of, hour_of = np.empty(room, np.int64), np.empty(room, np.int64)
    short_mw, is_peak = np.empty(room), np.empty(room, np.bool_)
    outages, change = no_outages(), np.zeros(fleet.hours + 1, np.int64)
    failed, repaired = np.zeros(days + 1, np.int64), np.zeros(days + 1, np.int64)
    risky_day, level_before = np.empty(days, np.int64), np.empty(days, np.int64)
    found = done = 0
    while done < years.size and found + fleet.hours <= room:
        year, row = years[done], load_row[done]
        outages, count = draw_outages(fleet, 0, fleet.key.size, year, load_year[done], outages)
        done += 1
        failed[:] = 0
        repaired[:] = 0
        for outage in range(count):
            failed[np.uint32(outages[outage, START]) // np.uint32(24)] += outages[outage, TICKS]
            repaired[np.uint32(outages[outage, STOP]) // np.uint32(24)] += outages[outage, TICKS]
        # A day can be short only if it would be with all its failures and none of its repairs.
        level = risky = 0
        day_spare = day_spare_ticks[row]
        for day in range(days):
            if level + failed[day] > day_spare[day]:
                risky_day[risky], level_before[risky] = day, level
                risky += 1
            level += failed[day] - repaired[day]
        if risky == 0:
            continue
        for outage in range(count):
            change[np.uint64(outages[outage, START])] += outages[outage, TICKS]
            change[np.uint64(outages[outage, STOP])] -= outages[outage, TICKS]
        for k in range(risky):
            level, midnight, peak = level_before[k], risky_day[k] * 24, -1
            for hour in range(midnight, midnight + 24):
                level += change[np.uint64(hour)]
                deficit_mw = level * (1 / TICKS_PER_MW) - spare_mw[row, np.uint64(hour)]
                if deficit_mw > SHORT_MW:
                    if peak < 0:
                        peak = _peak_hour(spare_mw[row], spare_mw[row], midnight)
                    year_of[found], hour_of[found] = year, hour
                    short_mw[found], is_peak[found] = deficit_mw, hour == peak
                    found += 1
        for outage in range(count):
            change[np.uint64(outages[outage, START])] = change[np.uint64(outages[outage, STOP])] = 0
    return done, year_of[:found], hour_of[:found], short_mw[:found], is_peak[:found]


@kernel
def _peak_hour(first_mw: np.ndarray, second_mw: np.ndarray, midnight: int) -> int:
    """The first hour of the day in which the sum of two margins is least."""
    peak, least_mw = midnight, np.inf
    for hour in range(midnight, midnight + 24):
        if first_mw[hour] + second_mw[hour] < least_mw:
            peak, least_mw = hour, first_mw[hour] + second_mw[hour]
    return peak


@kernel
def _with_wind(
    short: Shortfalls,
    edges: np.ndarray,
    load_row: np.ndarray,
    spare_mw: np.ndarray,
    variable_mw: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Take the sampled wind off the shortfalls that were found without it.

    edges : (sample + 1,), where each sample's hours start in `short`. variable_mw : (sample, hour).
    Returns the arrays of `Shortfalls` for the hours that still lose load.
    """
    found = edges[0]  # it overwrites hours that it has passed
    for k in range(load_row.size):
        day = peak = -1
        for entry in range(edges[k], edges[k + 1]):
            hour = short.hour[entry]
            deficit_mw = short.mw[entry] - variable_mw[k, hour]
            if deficit_mw > SHORT_MW:
                if hour // 24 != day:
                    day = hour // 24
                    peak = _peak_hour(spare_mw[load_row[k]], variable_mw[k], day * 24)
                short.year[found], short.hour[found] = short.year[entry], hour
                short.mw[found], short.is_peak[found] = deficit_mw, hour == peak
                found += 1
    kept = slice(edges[0], found)
    return short.year[kept], short.hour[kept], short.mw[kept], short.is_peak[kept]


@kernel
def _outage_mw(fleet: OutageArrays, years: np.ndarray, load_year: np.ndarray) -> np.ndarray:
    """The conventional capacity on outage by (sample, hour), by state duration sampling."""
    outage_mw = np.empty((years.size, fleet.hours))
    outages, ticks = no_outages(), np.empty(fleet.hours + 1, np.int64)
    for k in range(years.size):
        outages, count = draw_outages(fleet, 0, fleet.key.size, years[k], load_year[k], outages)
        hourly_loss(outages, count, ticks)
        for hour in range(fleet.hours):
            outage_mw[k, hour] = ticks[hour] * (1 / TICKS_PER_MW)
    return outage_mw

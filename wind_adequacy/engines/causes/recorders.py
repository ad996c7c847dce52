"""Both engines, with a record of each year's loss-of-load hours beside its indices."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.engines.analytic.convolution import CapacityBlock
from wind_adequacy.engines.analytic.engine import Analytic
from wind_adequacy.engines.analytic.period_tables import Lookup, blocks_in, build_tables
from wind_adequacy.engines.base import NO_GROWTH, Engine
from wind_adequacy.engines.causes.classes import Classes
from wind_adequacy.engines.histories import Block, Weighting
from wind_adequacy.engines.replay import stores as row
from wind_adequacy.engines.replay.availability import available_mw
from wind_adequacy.engines.replay.log import (
    HOUR,
    NETWORK_MW,
    OPENS,
    SAMPLE,
    SHORT_TOTAL_MW,
    Log,
    find_events,
)
from wind_adequacy.engines.replay.variant import Variant
from wind_adequacy.engines.replay.windows import SequentialOnWindows
from wind_adequacy.engines.tally import Batch
from wind_adequacy.system.system import NO_LIMIT, SHORT_MW, Unit

LIMITS = ("capacity", "network", "energy")
# The share by which a class's whole outage lowers a probability, in `AnalyticCauses._tilted`.
_TILT = 1e-6


class Causes(NamedTuple):
    """Sums over loss-of-load hours, each times its probability or its year's weight."""

    years: np.ndarray  # those that had any
    # (year, column): hours, MWh, each class's MW, and LIMITS for the system and then each area.
    yearly: np.ndarray
    days: np.ndarray  # among those of all load years, end to end
    daily: np.ndarray  # (day, 6): hours, MWh, load, wind, and the squares of a year's hours and MWh
    events: np.ndarray = np.zeros((0, 6))  # EVENT_FIELDS and the weight


def recording(engine: Engine, classes: Classes) -> Engine:
    """The same engine on the same years, whose batches also have their `causes`."""
    found = object.__new__(AnalyticCauses if isinstance(engine, Analytic) else SequentialCauses)
    vars(found).update(vars(engine), classes=classes)
    return found


def _summed(
    engine: Any, year: np.ndarray, hour: np.ndarray, figures: np.ndarray, load_mw: np.ndarray
) -> Causes:
    """From loss-of-load hours in time order. `load_mw` is weighted, as `figures` are."""
    days_a_year, is_wind = engine.system.timeline.shape[1] // 24, engine.classes.is_wind
    wind_mw = figures[:, 2 : 2 + is_wind.size][:, is_wind].sum(axis=1)
    years, first = np.unique(year, return_index=True)
    opens = np.flatnonzero(np.diff(year * days_a_year + hour // 24, prepend=-1))
    own = np.add.reduceat(np.column_stack([figures[:, :2], load_mw, wind_mw]), opens)
    day = engine.strata.load_year(year[opens]) * days_a_year + hour[opens] // 24
    days, position = np.unique(day, return_inverse=True)
    daily = [np.bincount(position, column, days.size) for column in (*own.T, *own.T[:2] ** 2)]
    return Causes(years, np.add.reduceat(figures, first), days, np.column_stack(daily))


class SequentialCauses(SequentialOnWindows):
    classes: Classes

    def __call__(self, first: int, count: int) -> Batch:
        (block, weighting), found = self.histories(first, count), []

        def record(log: Log) -> None:
            if len((log := log.short_rows()).index):
                found.append(self._causes(log, first, block, weighting))

        return replace(self.batch(first, block, weighting, record), causes=found)

    def class_mw(self, log: Log, block: Block, weighting: Weighting) -> np.ndarray:
        """By (row, class): what the units could give, and what the stores gave."""
        found = np.zeros((len(log.index), len(self.classes.names)))
        units = available_mw(self, block, weighting, log.index, self.classes.of(self.system.units))
        found[:, : units.shape[1]] = units
        np.add.at(found.T, self.classes.of(self.stores), (log.store_mw + log.free_mw).clip(0).T)
        return found

    def _causes(self, log: Log, first: int, block: Block, weighting: Weighting) -> Causes:
        """Sum the logged loss-of-load hours by cause, with their importance sampling weights."""
        sample, hour = log.index[:, SAMPLE].astype(np.int64), log.index[:, HOUR]
        short_mw, weight = log.totals[:, SHORT_TOTAL_MW].copy(), weighting.weights[sample]
        # An area's part in each limit is its part in that hour's shortfall.
        shares = np.ones((sample.size, 1))
        if self.places and self.places.areas:
            area_mw = self.places.short_mw(log, block.load_year)[:, : len(self.places.areas)]
            shares = np.hstack([shares, area_mw / short_mw[:, np.newaxis]])
        limits = shares[:, :, np.newaxis] * self._limits_mw(log, block)[:, np.newaxis]
        classes = self.class_mw(log, block, weighting)
        figures = np.c_[shares[:, 0], short_mw, classes, limits.reshape(sample.size, -1)]
        load_mw = self.system.load_mw[block.load_year[sample], block.load_step[sample], hour]
        events = find_events(log.index, short_mw)
        events = np.c_[events, weighting.weights[events[:, 0].astype(int)]]
        events[:, 0] += first
        found = _summed(self, first + sample, hour, figures * weight[:, None], load_mw * weight)
        return found._replace(events=events)

    def _limits_mw(self, log: Log, block: Block) -> np.ndarray:
        """By (row, LIMITS), from a replay of these hours with stores that never run out."""
        totals = log.totals
        if self.stores:
            hours, totals = log.index.copy(), np.zeros_like(totals)
            hours[:, OPENS] = 1  # which fills every store
            for again in self.logs_of(self._never_empty, block, hours, log.supply_mw):
                totals[np.searchsorted(_keys(log), _keys(again))] = again.totals
        short_mw = log.totals[:, SHORT_TOTAL_MW]
        left_mw = np.minimum(totals[:, SHORT_TOTAL_MW], short_mw)
        network_mw = totals[:, NETWORK_MW].clip(0, left_mw)
        found = np.column_stack([left_mw - network_mw, network_mw, short_mw - left_mw])
        return np.where(found > SHORT_MW / 4, found, 0)

    @functools.cached_property
    def _never_empty(self) -> Variant:
        """Each store holds a day's output as an hour opens, and demand response has no limit."""
        variant = self.variant(NO_GROWTH)
        stores, state = variant.stores, variant.stores.initial.copy()
        state[row.ENERGY_MWH] = 24 * state[row.DISCHARGE_MW]
        state[row.CARRYOVER] = state[row.IS_UNLIMITED] = 1
        state[[row.CONTENT, row.INFLOW_MW, row.PAYBACK_H, row.CHARGE_MW, row.CHANGES_WHEN_IDLE]] = 0
        state[[row.HOURS_A_DAY, row.HOURS_LEFT]] = NO_LIMIT
        varying = stores.varying[stores.varying[:, 0] == row.DISCHARGE_MW]
        return variant._replace(stores=stores._replace(initial=state, varying=varying))


def _keys(log: Log) -> np.ndarray:
    return (log.index[:, SAMPLE].astype(np.int64) << 32) + log.index[:, HOUR]


class AnalyticCauses(Analytic):
    classes: Classes

    @functools.cached_property
    def _planned_mw(self) -> np.ndarray:
        return self.classes.planned_mw(self)

    @functools.cached_property
    def _tilted(self) -> dict[int, tuple[Lookup, float]]:
        """For each class that can fail: the tails of its tilted tables, and their tilt.

        Each state of the class has its probability lowered by the factor 1 - tilt * MW lost. That
        lowers P(outage > x) by tilt * E[the class's outage; outage > x], to one part in a million.
        """
        system, found = self.system, {}
        members: dict[int, list[Unit]] = {}
        for unit, k in zip(units := system.conventional_units, self.classes.of(units), strict=True):
            members.setdefault(k, []).append(unit)
        blocks = {k: blocks_in(system, own) for k, own in sorted(members.items())}
        for k, own in blocks.items():
            if any(block.outages.can_fail and block.capacity_mw for block in own):
                tilt = _TILT / self.classes.capacity_mw[k]
                tilted = blocks | {k: tuple(_lowered(block, tilt) for block in own)}
                lookup = build_tables(sum(tilted.values(), ()), system).lookup
                found[k] = lookup._replace(rows=lookup.rows[:, :1].copy()), tilt
        return found

    def __call__(self, first: int, count: int) -> Batch:
        years = np.arange(first, first + count)
        found = [self._causes(years[chunk]) for chunk in self.supply.chunks(count)]
        return replace(super().__call__(first, count), causes=found)

    def _causes(self, years: np.ndarray) -> Causes:
        """Each class's expected availability given a loss of load, from tilted outage tables."""
        system, supply, lookup = self.system, self.supply, self.tables.lookup
        load_year, count = self.strata.load_year(years), len(self.classes.names)
        drawn_mw = supply.grouped(years, self.classes.of(supply.units), count, {})
        sample, hour = np.nonzero(system.timeline.real[load_year])
        cell = load_year[sample], hour
        period, drawn_mw = self.tables.period[cell], drawn_mw[:, sample, hour].T
        given_mw = self._planned_mw[cell] + drawn_mw
        figures, load = np.zeros((hour.size, 2 + count + len(LIMITS))), np.zeros(hour.size)
        for step, weight in enumerate(system.load_steps[1]):
            spare_mw = self._spare_mw[cell[0], step, hour] + drawn_mw.sum(axis=1)
            steps, level_mw = lookup.first_short(spare_mw)
            lolp, excess_mw = lookup.at(period, steps)
            figures[:, 0] += weight * lolp
            figures[:, 1] += weight * (excess_mw + lolp * (level_mw - spare_mw))
            load += weight * lolp * system.load_mw[cell[0], step, hour]
            for k, (tilted, tilt) in self._tilted.items():
                figures[:, 2 + k] -= weight * (lolp - tilted.at(period, steps)[0]) / tilt
        figures[:, 2 : 2 + count] += figures[:, :1] * given_mw
        figures[:, 2 + count] = figures[:, 1]  # only capacity can lack on a copper plate
        return _summed(self, years[sample], hour, figures, load)


def _lowered(block: CapacityBlock, tilt: float) -> CapacityBlock:
    probability = block.outages.probability * (1 - tilt * block.lost_mw)
    return block._replace(outages=replace(block.outages, probability=probability))

"""What each unit and farm could give in the hours of a log."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.engines.base import NO_GROWTH
from wind_adequacy.engines.histories import Block, Weighting
from wind_adequacy.engines.replay.engine import Sequential
from wind_adequacy.engines.replay.log import HOUR, SAMPLE, SHORT_TOTAL_MW
from wind_adequacy.engines.replay.loop import EVERY_HOUR
from wind_adequacy.engines.replay.variant import TICKS_PER_MW, Parts
from wind_adequacy.engines.scenarios.outages import START, STATE, STOP
from wind_adequacy.system.system import SHORT_MW


def available_mw(
    engine: Sequential, block: Block, weighting: Weighting, index: np.ndarray, groups: Sequence[int]
) -> np.ndarray:
    """By (row of `index`, group). `groups` has one for each unit, or -1 to leave it out."""
    system, supply, variant = engine.system, engine.supply, engine.variant(NO_GROWTH)
    group_of = dict(zip(map(id, system.units), groups, strict=True))
    found = np.zeros((len(index), max(groups, default=-1) + 1))
    samples, first, position = np.unique(index[:, SAMPLE], return_index=True, return_inverse=True)
    first, hour = np.append(first, len(index)), index[:, HOUR]
    own = np.array([group_of[id(unit)] for unit in system.conventional_units], np.int64)
    _add_units(variant.supply.units, variant.supply.unit_ticks, own, block, index, first, found)
    hours = block.load_year[index[:, SAMPLE]], hour
    for unit in (unit for unit in supply.fixed_units if group_of[id(unit)] >= 0):
        found[:, group_of[id(unit)]] += unit.capacity_mw * supply.fixed_output(unit)[hours]
    drawn = [group_of[id(unit)] for unit in supply.units]
    used = sorted({*drawn} - {-1})
    drawn = [used.index(group) if group >= 0 else -1 for group in drawn]
    for chunk in supply.chunks(samples.size * bool(used), len(used)):
        attempts = weighting.attempts_of(supply.units, samples[chunk])
        hourly_mw = supply.grouped(block.years[samples[chunk]], drawn, len(used), attempts)
        rows = slice(first[chunk.start], first[chunk.stop])
        found[rows, used] += hourly_mw[:, position[rows] - chunk.start, hour[rows]].T
    return found


@jit_no_alloc
def _add_units(
    units: Parts,
    ticks: np.ndarray,
    group: np.ndarray,
    block: Block,
    index: np.ndarray,
    first: np.ndarray,
    found: np.ndarray,
) -> None:
    """`first` has the row at which each simulated year starts, and one past the last."""
    outages, rows = block.units, block.units.rows
    for year in range(first.size - 1):
        sample = index[first[year], SAMPLE]
        for k in range(group.size):
            at, last = (
                outages.first[sample, units.place[k]],
                outages.first[sample, units.place[k] + 1],
            )
            for row in range(first[year], first[year + 1] if group[k] >= 0 else 0):
                now = index[row, HOUR]
                while at < last and rows[at, STOP] <= now:
                    at += 1
                lost = (
                    outages.lost[rows[at, STATE]] if at < last and rows[at, START] <= now else 0.0
                )
                kind = units.kind[units.plan[k], block.load_year[sample], now // 24]
                found[row, group[k]] += ticks[k, kind] * (1 - lost) * (1 / TICKS_PER_MW)


def hours_of(engine: Sequential, year: int) -> pd.DataFrame:
    """One simulated year's hours, in the columns of `Result.event_hours`."""
    system, (block, weighting) = engine.system, engine.histories(year, 1)
    (log,) = engine.logs(block, weighting, mode=EVERY_HOUR)
    load_year, hours, short_mw = (
        block.load_year[0],
        log.index[:, HOUR],
        log.totals[:, SHORT_TOTAL_MW],
    )
    load_mw = system.load_mw[load_year, block.load_step[0], hours]
    variable_mw = (engine.supply.total_mw(block.years)[0] + engine.supply.fixed_mw[load_year])[
        hours
    ]
    supply_mw, storage_mw = log.supply_mw.sum(axis=1), log.store_mw.sum(axis=1)
    free_mw = np.clip(load_mw - short_mw - supply_mw - storage_mw, 0, log.free_mw.sum(axis=1))
    return pd.DataFrame(
        {
            "time": system.timeline.stamps(np.full(hours.size, load_year), hours),
            "load_mw": load_mw - system.reserve_mw,
            "units_mw": (supply_mw - variable_mw).round(8),
            "variable_mw": variable_mw,
            "storage_mw": storage_mw + free_mw,
            "shortfall_mw": np.where(short_mw > SHORT_MW, short_mw, 0),
        }
    )

"""One simulated event hour by hour, with what the log does not keep: stores' charge and flows."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.engines.base import NO_GROWTH
from wind_adequacy.engines.causes.recorders import SequentialCauses
from wind_adequacy.engines.grid.max_flow import TIE_BRANCH, TIE_MW, Zones
from wind_adequacy.engines.histories import Block, Weighting
from wind_adequacy.engines.replay.availability import available_mw
from wind_adequacy.engines.replay.log import BINDS, HOUR, IS_OUT, SHORT_TOTAL_MW, Log
from wind_adequacy.engines.replay.loop import (
    DONE,
    EVERY_HOUR,
    NEEDS_PROGRAM,
    NOW,
    ROWS,
    Task,
    advance,
)
from wind_adequacy.engines.replay.replayer import Replayer
from wind_adequacy.engines.replay.stores import CONTENT, ENERGY_MWH
from wind_adequacy.results.explanation import Course
from wind_adequacy.system.system import MAINTENANCE, SHORT_MW

_MARGIN_H, _MOST_H = 12, 14 * 24


class _Stepper(Replayer):
    def hours(self, task: Task, hours: range, first_hour: int) -> Iterator[tuple[Any, ...]]:
        """For each of the hours of one year: the stores' charge and outages, and the flows."""
        self.work = self._work(task)
        at, why, is_new = self.work.at, -1, True
        for hour in hours:
            while why != DONE and (steps := hour + 1 - max(at[NOW], first_hour)) > 0:
                own = task._replace(steps=int(steps))
                why = advance(
                    self._dispatcher, self._variant, own, self.work, self._hour, self._log
                )
                if why == NEEDS_PROGRAM:
                    self._solve(task.shortcuts, is_new)
                    is_new = False
            state = self.work.state[:, : self._variant.stores.first_response]
            is_out = self.work.stores.is_out.copy()
            yield state[CONTENT].sum(), state[ENERGY_MWH].sum(), is_out, self._flows_mw()

    def _flows_mw(self) -> np.ndarray:
        """DC power flow keeps only the flow of a branch that is at its rating, without its sign."""
        grid, hour = self._dispatcher, self._hour
        if not isinstance(grid, Zones):
            return np.where(hour.binds, hour.rating_mw.max(axis=1), np.nan)
        found, ties = np.zeros(hour.binds.size), slice(grid.counts[0])
        found[grid.indices[TIE_BRANCH, ties]] = grid.scratch[TIE_MW, ties]
        return found

    def rows(self, hours: range) -> Log:
        log = self._log.head(self.work.at[ROWS])
        return Log._make(column[np.isin(log.index[:, HOUR], hours)] for column in log)


def _units_out(
    engine: SequentialCauses, block: Block, weighting: Weighting, index: np.ndarray
) -> Iterator[tuple[str, float]]:
    """The MW that outages take from each unit and farm, in the one hour of `index`."""
    system, supply, hour = engine.system, engine.supply, index[0, HOUR]
    failing = [unit for unit in supply.units if unit.outages.can_fail]
    units, parts = [*system.conventional_units, *failing], engine.variant(NO_GROWTH).supply.units
    place = {id(unit): k for k, unit in enumerate(units)}
    groups = [place.get(id(unit), -1) for unit in system.units]
    kinds = parts.kind[parts.plan, block.load_year[0], hour // 24].tolist()
    whole_mw = [
        unit.capacity_mw * (1 if kind == MAINTENANCE else unit.shares[kind])
        for unit, kind in zip(system.conventional_units, kinds, strict=True)
    ]
    never = {unit.stream: np.array([-1]) for unit in failing}
    drawn = [place.get(id(unit), -1) - len(kinds) for unit in supply.units]
    whole_mw += supply.grouped(block.years, drawn, len(failing), never)[:, 0, hour].tolist()
    lost_mw = whole_mw - available_mw(engine, block, weighting, index, groups)[0]
    for unit, mw, kind in itertools.zip_longest(units, lost_mw, kinds):
        if mw > SHORT_MW:
            yield unit.name + ", in maintenance" * (kind == MAINTENANCE), mw


def course_of(engine: SequentialCauses, year: int, start: int, length_h: int) -> Course:
    """From half a day before an event to half a day after it, or its first two weeks."""
    system, (block, weighting) = engine.system, engine.histories(year, 1)
    load_year, timeline = block.load_year[0], system.timeline
    first, stop = timeline.first[load_year], timeline.stop[load_year]
    hours = range(
        max(first, start - _MARGIN_H), min(stop, start + min(length_h + _MARGIN_H, _MOST_H))
    )
    spare = engine._spare_ticks(NO_GROWTH)
    (task,) = engine._tasks(EVERY_HOUR, block, weighting, np.arange(1), spare)
    stepper = _Stepper(engine.variant(NO_GROWTH), engine.wired.grid)
    held_mwh, most_mwh, stores_out, flows_mw = map(
        np.array, zip(*stepper.hours(task, hours, first), strict=True)
    )
    log, time = (
        stepper.rows(hours),
        timeline.stamps(np.full(len(hours), load_year), np.array(hours)),
    )
    short_mw, before = log.totals[:, SHORT_TOTAL_MW], start - hours[0]
    totals = {
        "time": time,
        "load_mw": system.load_mw[load_year, block.load_step[0], hours],
        "charging_mw": -log.store_mw.clip(max=0).sum(axis=1),
        "shortfall_mw": np.where(short_mw > SHORT_MW, short_mw, 0),
        "charge_share": held_mwh / np.where(most_mwh > 0, most_mwh, np.nan),
    }
    during, names = slice(before, before + length_h), [branch.name for branch in engine.branches]
    deepest = before + short_mw[during].argmax()
    full_h = (log.branches[during] & BINDS > 0).sum(axis=0)
    ranked = [k for k in np.argsort(-full_h, kind="stable") if full_h[k]]
    shown = ranked or np.argsort(-np.abs(flows_mw[during]).sum(axis=0)).tolist()
    out = [(names[k], np.nan) for k in np.flatnonzero(log.branches[deepest] & IS_OUT)]
    out += _units_out(engine, block, weighting, log.index[[deepest]])
    out += [(s.name, s.size_mw) for s in itertools.compress(engine.stores, stores_out[deepest])]
    return Course(
        pd.DataFrame(totals),
        pd.DataFrame(engine.class_mw(log, block, weighting), columns=engine.classes.names),
        [(names[k], flows_mw[:, k]) for k in shown if np.nan_to_num(flows_mw[:, k]).any()],
        list(dict.fromkeys(names[k] for k in ranked)),
        sorted(out, key=lambda each: -np.nan_to_num(each[1], nan=np.inf)),
        int(before),
    )

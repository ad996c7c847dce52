"""The sequential method for root finding: only hours that can lose load are replayed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wind_adequacy.engines.base import NO_GROWTH, Growth, More, Trial
from wind_adequacy.engines.histories import Block, Weighting
from wind_adequacy.engines.replay.availability import available_mw
from wind_adequacy.engines.replay.engine import Recorder, Sequential
from wind_adequacy.engines.replay.log import SAMPLE, Log
from wind_adequacy.engines.replay.loop import WINDOWS, Task
from wind_adequacy.engines.replay.replayer import Replayer
from wind_adequacy.engines.replay.stores import SIZES
from wind_adequacy.engines.replay.variant import Variant, nodes_of
from wind_adequacy.engines.tally import LOLE_H, LOLE_PEAK_D, YEARLY, Batch
from wind_adequacy.system.edit import parts_named

# How far beyond the load of a trial its windows reach, as a share of the peak load.
_HEADROOM = 0.008


class Windows(NamedTuple):
    """The logged hours of some years, which hold every loss of load up to a load growth."""

    reach: Growth
    block: Block
    weighting: Weighting
    hours: np.ndarray  # a log's `index`
    supply_mw: np.ndarray

    @property
    def nbytes(self) -> int:
        """Of the large arrays."""
        arrays = self.hours, self.supply_mw, *self.block.others[:2], self.weighting.controls
        return sum(each.nbytes for each in arrays)


class _Keeper:
    """A recorder that makes windows of a log."""

    def __init__(self, variant: Variant) -> None:
        self._hours = [np.zeros((0, 4), np.int32)]
        self._supply_mw = [np.zeros((0, variant.supply.installed_ticks.size))]

    def __call__(self, log: Log) -> None:
        self._hours.append(log.index.copy())
        self._supply_mw.append(log.supply_mw.copy())

    def windows(self, reach: Growth, block: Block, weighting: Weighting) -> Windows:
        """They hold the units' supply, so those outages, which take most memory, can go."""
        none = block.units._replace(rows=np.zeros((0, 3), np.int32), first=np.zeros((0, 0), int))
        light = block._replace(units=none), weighting._replace(attempts={})
        return Windows(reach, *light, np.concatenate(self._hours), np.concatenate(self._supply_mw))


class SequentialOnWindows(Sequential):
    def __call__(self, first: int, count: int) -> Batch:
        """A study that keeps its draws also keeps the windows of the first years, for a search."""
        if not self.histories.keeps or first >= self.least_years or self.is_weighted:
            return super().__call__(first, count)
        drawn, keeper = self.histories(first, count), _Keeper(self._own_variant)
        batch = self.batch(first, *drawn, keeper)
        self.first_windows.keep(first, (count, (keeper.windows(NO_GROWTH, *drawn),)))
        return batch

    def _kept(
        self,
        logs: Iterable[Log],
        growth: Growth,
        columns: tuple[int, ...],
        drawn: tuple[Block, Weighting],
    ) -> tuple[Windows, Trial]:
        keeper = _Keeper(self._own_variant)
        trial = self._trial(logs, *drawn, columns, keeper)
        return keeper.windows(growth, *drawn), trial

    def windows(
        self, first: int, count: int, growth: Growth, columns: tuple[int, ...]
    ) -> tuple[Windows, Trial]:
        more = Growth(1, bool(growth.scaled_mw), tuple(map(bool, growth.node_mw)))
        peak_mw = max(self.system.peak_mw + sum(growth.parts_mw), 0)
        reach = growth.plus(more, _HEADROOM * peak_mw / sum(more.parts_mw))
        # Under DC power flow, each further short hour may take a linear program.
        if self._is_dc or not self._is_within(reach, growth, columns):
            reach = growth
        drawn = self.histories(first, count)
        found, trial = self._kept(self.logs(*drawn, reach), reach, columns, drawn)
        return found, trial if reach == growth else self.replay(found, growth, columns)[1]

    def covers(self, windows: Windows, growth: Growth, columns: tuple[int, ...]) -> bool:
        # Far below their reach, most of the hours are served, and whole years may be quicker.
        is_near = sum(windows.reach.plus(growth, -1).parts_mw) <= _HEADROOM * self.system.peak_mw
        is_quick = self.work_us(len(windows.hours)) / 20 <= windows.block.years.size * self.cost_us
        return (is_near or is_quick) and self._is_within(windows.reach, growth, columns)

    def _is_within(self, reach: Growth, growth: Growth, columns: tuple[int, ...]) -> bool:
        """Whether no hour can be short at `growth` that the windows of `reach` do not hold."""
        less = reach.plus(growth, -1)
        # On a DC grid, less load at one bus can overload a branch, or keep a store from charging.
        is_uneven = self.stores or not self._is_proportional or any(less.node_mw)
        # Scaling a load moves the day's peak, and takes away what a negative load gives.
        peaks = LOLE_PEAK_D in [column % len(YEARLY) for column in columns]
        is_reshaped = less.scaled_mw and (peaks or self._own_variant.demand.negative.mw.size)
        if (self._is_dc and is_uneven) or is_reshaped:
            return False
        return min(less.parts_mw) >= 0

    def replay(
        self, windows: Windows, growth: Growth, columns: tuple[int, ...]
    ) -> tuple[Windows, Trial]:
        logs = self.logs_of(self.variant(growth), windows.block, windows.hours, windows.supply_mw)
        return self._kept(logs, growth, columns, windows[1:3])

    def logs_of(
        self, variant: Variant, block: Block, hours: np.ndarray, supply_mw: np.ndarray
    ) -> Iterator[Log]:
        """Replay only the hours of an earlier log."""
        samples = np.flatnonzero(np.bincount(hours[:, SAMPLE]))
        task = Task(WINDOWS, block, samples, self.shortcuts, self._steps)
        task = task._replace(windows=hours, window_mw=supply_mw)
        return Replayer(variant, self.wired.grid).logs([task])

    def with_more(
        self,
        first: int,
        count: int,
        growth: Growth,
        columns: tuple[int, ...],
        cases: Sequence[More | Growth],
    ) -> np.ndarray:
        """By (case, year, column): the figures as they are, and then with each case's parts larger.

        A case may also be a lower load. Neither makes another hour short, so all share windows.
        A larger store may take longer to fill, so for stores that is exact only to first order.
        """
        block, weighting = drawn = self.histories(first, count)
        (*_, hours, supply_mw), own = self._kept(self.logs(*drawn, growth), growth, columns, drawn)
        units, found = self.wired.units, [own.figures]
        parts = [parts_named(self.wired, getattr(case, "names", frozenset())) for case in cases]
        case_of = {id(part): k for k, own in enumerate(parts) for part in own}
        nodes = nodes_of(self.wired, units).tolist()
        keys = [(case_of.get(id(unit)), node) for unit, node in zip(units, nodes, strict=True)]
        groups = list(dict.fromkeys(key for key in keys if key[0] is not None))
        group_of_unit = [-1 if key[0] is None else groups.index(key) for key in keys]
        unit_mw = available_mw(self, block, weighting, hours, group_of_unit)
        for k, each in enumerate(cases):
            factor = each.factor if isinstance(each, More) else 1.0
            variant = self.variant(growth if isinstance(each, More) else each)
            more_mw, initial = supply_mw.copy(), variant.stores.initial.copy()
            for group, (case, node) in enumerate(groups):
                more_mw[:, node] += (factor - 1) * unit_mw[:, group] if case == k else 0
            initial[np.ix_(SIZES, [case_of.get(id(store)) == k for store in self.stores])] *= factor
            ratings_mw = variant.ratings.mw.copy()
            ratings_mw[np.array([case_of.get(id(b)) == k for b in self.branches], bool)] *= factor
            larger = variant._replace(
                stores=variant.stores._replace(initial=initial),
                ratings=variant.ratings._replace(mw=ratings_mw),
            )
            logs = self.logs_of(larger, block, hours, more_mw)
            found.append(self._trial(logs, block, weighting, columns).figures)
        return np.array(found)

    def _trial(
        self,
        logs: Iterable[Log],
        block: Block,
        weighting: Weighting,
        columns: tuple[int, ...],
        *recorders: Recorder,
    ) -> Trial:
        figures = self.count(logs, block, max(columns) >= len(YEARLY), *recorders)
        work_us = self.work_us(figures[:, LOLE_H].sum())
        work_us += len(figures) * self.cost_us * (self._is_dc and bool(self.stores))
        estimates = self.histories.estimates(figures[:, : max(columns) + 1], weighting)
        return Trial(estimates[:, columns], work_us)

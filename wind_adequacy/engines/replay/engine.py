"""Sequential Monte Carlo: histories, replayed for a variant of the system."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.engines.base import NO_GROWTH, OUTAGES_TO_SEE, Engine, Growth
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.grid.cuts import cut_variance
from wind_adequacy.engines.histories import Block, Histories, Weighting
from wind_adequacy.engines.replay.days import SUPPLY, find_spare
from wind_adequacy.engines.replay.log import (
    HOUR,
    SAMPLE,
    SHORT_TOTAL_MW,
    Log,
    count_indices,
    find_events,
)
from wind_adequacy.engines.replay.loop import PROBE, WHOLE_YEARS, Task
from wind_adequacy.engines.replay.places import Places
from wind_adequacy.engines.replay.replayer import Replayer
from wind_adequacy.engines.replay.stores import CONTENT, ENERGY_MWH, dispatch_order
from wind_adequacy.engines.replay.variant import Variant, make_variant, nodes_of
from wind_adequacy.engines.scenarios.outages import need_durations
from wind_adequacy.engines.scenarios.strata import whole_cycles
from wind_adequacy.engines.tally import EENS_MWH, LOLE_H, YEARLY, Batch
from wind_adequacy.results.estimate import zero_count_share
from wind_adequacy.system.connections import behind_connections
from wind_adequacy.system.priorities import by_priority
from wind_adequacy.system.system import SHORT_MW, Component, System, Tabulated

WEIGHTED_LEAST_YEARS = 800
# Years that differ from each other fewer times do not show their own spread.
LEAST_CHANGES = 50
# Hours times nodes, branches and stores between two looks at Ctrl-C.
_WORK_AT_ONCE = 500_000
_CYCLIC_YEARS, _CYCLIC_ROUNDS = 24, 12

Recorder = Callable[[Log], Any]


class Sequential(Engine):
    """Sequential Monte Carlo simulation, with optional importance sampling."""

    method = "sequential"
    least_years = 200
    shortcuts = True  # without them HiGHS solves every hour of a DC grid, for comparison

    def __init__(self, system: System, histories: Histories) -> None:
        super().__init__(system, histories.seed)
        self.histories, self.wired = histories, behind_connections(by_priority(system))
        self.default_max_years = 1_000_000 if system.grid is None else 100_000
        self.stores, grid = sorted(self.wired.stores, key=dispatch_order), self.wired.grid
        self.branches = grid.branches if grid else ()
        self._size = (grid.n_nodes if grid else 1) + len(self.branches) + len(self.stores)
        self._steps = max(24, _WORK_AT_ONCE // self._size)
        self._is_dc = grid is not None and not grid.by_area
        self._has_shifts = any(branch.shift_rad for branch in self.branches) and self._is_dc
        # Whether all of a DC grid's load scales together, so that less of it is never harder.
        self._is_proportional = not (self._has_shifts or any(x.on_top for x in system.loads))

    @staticmethod
    def check(system: System) -> None:
        tables = [repr(k) for k, wind in system.weather.items() if isinstance(wind, Tabulated)]
        if tables:
            raise InputError(
                f"The sequential method needs wind in time order, and {listing(tables)} is a state "
                "table. Use the model that it was made from."
            )
        method = "The sequential method, which stores and grids use too,"
        if why := need_durations(system.components, method):
            raise InputError(why)

    def on(self, histories: Histories) -> Self:
        """This engine on other draws of the same components."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), histories=histories, is_weighted=bool(histories.proposer))
        vars(other).pop("cost_us", None)
        other.first_windows = Cache()
        other.least_years = WEIGHTED_LEAST_YEARS if other.is_weighted else Sequential.least_years
        return other

    @functools.cached_property
    def places(self) -> Places | None:
        return Places(self.system, self.wired) if self.system.grid else None

    @functools.cached_property
    def groups(self) -> list[int]:
        """For each unit whose output is drawn, its group: one for each node that has any."""
        units = [self.wired.units[self.system.units.index(unit)] for unit in self.supply.units]
        return np.unique(nodes_of(self.wired, units), return_inverse=True)[1].tolist()

    @functools.cached_property
    def _own_variant(self) -> Variant:
        supply = type(self.supply)(self.wired, self.strata, self.seed)
        return make_variant(self.wired, self.stores, supply, self.histories)

    @functools.cached_property
    def variant(self) -> Callable[[Growth], Variant]:
        return functools.lru_cache(maxsize=64)(self._grown)

    def _grown(self, growth: Growth) -> Variant:
        system, demand = self.system, self._own_variant.demand
        factor = system.load_steps[0] * (system.load_scale + growth.scaled_mw / system.base_peak_mw)
        flat_mw = float(system.added_load_mw + growth.flat_mw)
        node_mw = np.r_[growth.node_mw, demand.node_mw[len(growth.node_mw) :]]
        demand = demand._replace(factor=factor, flat_mw=flat_mw, node_mw=node_mw)
        variant = self._own_variant._replace(demand=demand)
        return self._cyclic(variant) if any(store.cyclic for store in self.stores) else variant

    def _cyclic(self, variant: Variant) -> Variant:
        """Start each reservoir at the level at which its years end on average, found by bisection.

        A higher start never ends lower, so each trial's end is a closer bound than its start.
        """
        years = min(whole_cycles(_CYCLIC_YEARS, self.strata.cycle), 10 * _CYCLIC_YEARS)
        block, weighting = self.histories.aimed(None)(0, years)
        initial, spare = variant.stores.initial.copy(), self._find_spare(variant)
        variant = variant._replace(stores=variant.stores._replace(initial=initial))
        is_cyclic = np.array([store.cyclic for store in self.stores])
        start = high = np.where(is_cyclic, initial[ENERGY_MWH], initial[CONTENT])
        low = high * ~is_cyclic
        for _ in range(_CYCLIC_ROUNDS):
            initial[CONTENT], replayer = start, Replayer(variant, self.wired.grid, ends=True)
            tasks = self._tasks(WHOLE_YEARS, block, weighting, np.arange(years), spare)
            sum(1 for _ in replayer.logs(tasks))
            end = np.where(is_cyclic, replayer.ended_mwh / years, start)
            rises, end = end >= start - SHORT_MW, end.clip(low, high)
            low, high = np.where(rises, end, low), np.where(rises, high, end)
            if (high - low <= 1e-4 * initial[ENERGY_MWH]).all():
                break
            start = (low + high) / 2
        initial[CONTENT] = low
        return variant

    @functools.cached_property
    def _spare_ticks(self) -> Callable[[Growth], np.ndarray]:
        return functools.lru_cache(maxsize=1)(lambda growth: self._find_spare(self.variant(growth)))

    def _find_spare(self, variant: Variant) -> np.ndarray:
        (load_years, hours), nodes = self.system.timeline.shape, variant.supply.installed_ticks.size
        spare = np.full((load_years, variant.demand.factor.size, hours // 24 * nodes), -1)
        if not self._has_shifts:  # which can overload a branch even where each node serves itself
            find_spare(variant.demand, variant.supply, np.zeros((SUPPLY + 1, nodes, 24)), spare)
        return spare

    def _tasks(
        self, mode: int, block: Block, weighting: Weighting, samples: np.ndarray, spare: np.ndarray
    ) -> Iterator[Task]:
        """For some rows of the block, in chunks whose drawn wind stays small."""
        groups = self._own_variant.supply.drawn_node.size * (mode != PROBE)
        task = Task(mode, block, samples, self.shortcuts, self._steps, spare)
        if not groups:
            yield task
        for chunk in self.supply.chunks(samples.size * bool(groups), groups):
            own = samples[chunk]
            attempts = weighting.attempts_of(self.supply.units, own)
            drawn_mw = self.supply.grouped(block.years[own], self.groups, groups, attempts)
            yield task._replace(samples=own, drawn_mw=drawn_mw)

    def logs(
        self,
        block: Block,
        weighting: Weighting,
        growth: Growth = NO_GROWTH,
        mode: int = WHOLE_YEARS,
    ) -> Iterator[Log]:
        """Replay whole years. Each piece of the log is overwritten by the next."""
        variant, spare = self.variant(growth), self._spare_ticks(growth)
        replayer, demand = Replayer(variant, self.wired.grid), variant.demand
        # On a DC grid, a day's peak stands for its other hours only if all load has one shape.
        is_shifted = variant.supply.fixed.mw.size or demand.node_mw.any() or demand.negative.mw.size
        has_one_shape = demand.growing.shapes.shape[2] == 1 and not is_shifted
        by_day = not self._is_dc or (self._is_proportional and has_one_shape)
        samples = np.arange(block.years.size)

        def replay(mode: int, samples: np.ndarray) -> Iterator[Log]:
            tasks = self._tasks(mode, block, weighting, samples, spare)
            return replayer.logs(task._replace(by_day=by_day) for task in tasks)

        if self.supply.units and mode == WHOLE_YEARS:
            # Only a year that could be short without the drawn output needs that drawn at all.
            logs = replay(PROBE, samples)
            samples = np.concatenate([log.index[:, SAMPLE].astype(int) for log in logs])
        return replay(mode, samples)

    def count(
        self, logs: Iterable[Log], block: Block, by_place: bool, *recorders: Recorder
    ) -> np.ndarray:
        """Each year's figures, before any weight. The recorders get each piece of the log too."""
        places = self.places if by_place else None
        yearly = np.zeros((block.years.size, places.count if places else 1, len(YEARLY)))
        figures = np.zeros((block.years.size, places.columns if places else len(YEARLY)))
        for log in logs:
            for record in recorders:
                record(log)
            log = log.short_rows() if places else log
            short_mw = log.totals[:, [SHORT_TOTAL_MW]]
            if places:
                places.count_branches(log, figures)
                short_mw = np.hstack([short_mw, places.short_mw(log, block.load_year)])
            count_indices(log.index, np.ascontiguousarray(short_mw), yearly)
        figures[:, : yearly[0].size] = yearly.reshape(len(yearly), -1)
        return figures

    def __call__(self, first: int, count: int) -> Batch:
        return self.batch(first, *self.histories(first, count))

    def batch(self, first: int, block: Block, weighting: Weighting, *recorders: Recorder) -> Batch:
        cells, risks, events = [np.zeros(0, int)], [np.zeros((0, 2))], [np.zeros((0, 5))]

        def record(log: Log) -> None:
            index, totals, *_ = log.short_rows()
            short_mw, sample = totals[:, SHORT_TOTAL_MW].copy(), index[:, SAMPLE]
            events.append(find_events(index, short_mw))
            cells.append(block.load_year[sample] * self.system.timeline.shape[1] + index[:, HOUR])
            risks.append(weighting.weights[sample, np.newaxis] * np.c_[short_mw > 0, short_mw])

        figures = self.count(self.logs(block, weighting), block, True, record, *recorders)
        hourly = np.concatenate(cells), np.concatenate(risks)
        batch = Batch(self.histories.estimates(figures, weighting), *hourly)
        if self.is_weighted:
            batch.weighted = np.column_stack([weighting.weights, figures[:, [LOLE_H, EENS_MWH]]])
        else:
            batch.events = np.concatenate(events) + np.array([first, 0, 0, 0, 0])
        return batch

    def unweighted(self, first: int, count: int, growth: Growth) -> tuple[np.ndarray, ...]:
        """Each year's figures, weight and controls."""
        block, weighting = self.histories(first, count)
        return self.count(self.logs(block, weighting, growth), block, True), *weighting[1:]

    def work_us(self, short_h: float) -> float:
        """Roughly what it takes to dispatch so many short hours, and the stores around them."""
        hour_us = (0.1 + self._size / 25) * (4 if self._is_dc else 1)
        return short_h * hour_us * (8 if self.stores else 1)

    @functools.cached_property
    def cost_us(self) -> float:
        histories, hours = self.histories, self.system.timeline.shape[1]
        changes = histories.units.changes_per_year + histories.others.changes_per_year
        days_us = hours / 24 * (self._size - 1) / (40 if self._is_dc else 150)
        drawing_us = histories.proposer.cost_us if histories.proposer else 0
        return 1 + hours / 4000 + changes / 100 + days_us + self.supply.cost_us + drawing_us

    @property
    def left_to_chance(self) -> Sequence[Component]:
        if (proposer := self.histories.proposer) is None:
            return self.system.components
        # An outage of a branch can overload another, which no region foresees.
        aimed = self.system.components if proposer.is_complete else self.system.resources
        streams = {part.stream for part in aimed} & proposer.streams
        return [part for part in self.system.components if part.stream not in streams]

    @functools.cached_property
    def has_chance(self) -> bool:
        """Whether anything is random, so that two years of one stratum can differ."""
        fails = any(part.outages.lost.size > 1 for part in self.system.components)
        return fails or self.supply.is_random or self.system.load_uncertainty > 0

    def least_stderr(self, seen: StratifiedMean) -> np.ndarray:
        proposer, years = self.histories.proposer, seen.years
        if proposer is None:
            # A shortfall that recurs in every year looks settled before anything rare has happened.
            alike = (seen.changes < LEAST_CHANGES) & (seen.nonzero > 2 * seen.changes)
            unseen = alike * self.has_chance * self.bad_year * zero_count_share(years) / 2
            return np.maximum(unseen, np.sqrt(self._cut_variance / years))
        # Control variates can leave next to nothing, and then the rest is in years still to come.
        plain_years = years * (1 if proposer.is_complete else proposer.plain_share)
        of_cuts = 0 if proposer.covers_cuts else np.sqrt(self._cut_variance / plain_years)
        return np.maximum(OUTAGES_TO_SEE / 2 * self.histories.typical / plain_years, of_cuts)

    @functools.cached_property
    def _cut_variance(self) -> np.ndarray:
        found = np.zeros(len(YEARLY))
        found[[LOLE_H, EENS_MWH]] = cut_variance(self.system) if self.system.grid else 0
        return found

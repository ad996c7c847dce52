"""One thread's replay: its scratch space, and the linear programs that the loop asks for."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.engines.grid.dc.congested import CongestedHours
from wind_adequacy.engines.grid.dc.lp import NoDispatch
from wind_adequacy.engines.grid.dispatchers import make_dispatcher
from wind_adequacy.engines.grid.hour import blank_hour
from wind_adequacy.engines.replay.days import SUPPLY, Losses, Switched
from wind_adequacy.engines.replay.log import Log, blank_log
from wind_adequacy.engines.replay.loop import (
    DONE,
    ENTRIES,
    LOG_IS_FULL,
    NEEDS_PROGRAM,
    NOW,
    POSITION,
    ROWS,
    WINDOWS,
    Task,
    Work,
    advance,
)
from wind_adequacy.engines.replay.variant import Parts, Variant
from wind_adequacy.parallel.pool import stop_if_cancelled
from wind_adequacy.system.system import Grid


class Replayer:
    """Runs the compiled loop, and solves the linear programs that congested hours need."""

    def __init__(self, variant: Variant, grid: Grid | None, ends: bool = False) -> None:
        """With `ends`, `ended_mwh` sums the stores' contents as the years end."""
        nodes, branches = variant.supply.installed_ticks.size, len(variant.ratings.mw)
        stores, hours = variant.store_node.size, variant.demand.per_mw.shape[1]
        self._variant, self._grid = variant, grid
        self._hour = blank_hour(nodes, branches, variant.store_node)
        if grid is not None:
            self._hour.shed_rank[: len(grid.shed_ranks)] = grid.shed_ranks
        self._dispatcher = make_dispatcher(grid, self._hour)
        self._log = blank_log(hours, nodes, stores, branches)
        self._program: CongestedHours | None = None
        self.ended_mwh = np.zeros(stores * ends)

    def _work(self, task: Task) -> Work:
        variant, block, room = self._variant, task.block, 0
        nodes, units = self._hour.load_mw.size, variant.supply.units
        if task.mode != WINDOWS:
            # Each change of a unit's rating is a loss, and can cut an outage in two.
            first = block.units.first
            sharing = np.bincount(units.place)[: first.shape[1] - 2].max(initial=0)
            room = sharing * (first[:, -1] - first[:, 0]).max()
            room += 2 * units.kind.shape[2] * np.count_nonzero(units.plan)
        days, ticks = units.kind.shape[2] + 1, functools.partial(np.empty, dtype=np.int64)
        failed, before = ticks(days * nodes), ticks(days * nodes)

        def switched(parts: Parts, is_out: np.ndarray) -> Switched:
            return Switched(parts, block.others, is_out, ticks(1), *ticks((2, is_out.size)))

        return Work(
            at=np.where(np.arange(ENTRIES) < NOW, 0, -1),
            losses=Losses(failed, before, ticks(days), ticks((2 * room, 3)), ticks(24 * nodes)),
            layers=np.zeros((SUPPLY + 1, nodes, 24)),
            is_served=np.zeros(24, bool),
            state=variant.stores.initial.copy(),
            stores=switched(variant.store_parts, np.zeros(variant.store_node.size, bool)),
            branches=switched(variant.branch_parts, self._hour.is_out),
            ended_mwh=self.ended_mwh,
        )

    def logs(self, tasks: Iterable[Task]) -> Iterator[Log]:
        """The log of some tasks on one block, in pieces. Each is overwritten by the next."""
        work = None
        for task in tasks:
            work, why, solved_year = work or self._work(task), LOG_IS_FULL, -1
            (at := work.at)[POSITION] = 0
            while why != DONE:
                stop_if_cancelled()
                why = advance(self._dispatcher, self._variant, task, work, self._hour, self._log)
                if why == NEEDS_PROGRAM:
                    self._solve(task.shortcuts, is_new_year=at[POSITION] != solved_year)
                    solved_year = at[POSITION]
                elif why == LOG_IS_FULL:
                    yield self._log.head(at[ROWS])
                    at[ROWS : ROWS + 2] = 0
        yield self._log.head(work.at[ROWS] if work else 0)

    def _solve(self, is_quick: bool, is_new_year: bool) -> None:
        """Dispatch a congested hour by linear programming."""
        network, topology = self._dispatcher.network, self._dispatcher.topology
        self._program = self._program or CongestedHours(network, self._variant.store_node, is_quick)
        if is_new_year:
            self._program.forget()
        try:
            self._program.solve(self._hour, topology)
        except NoDispatch:
            assert self._grid is not None
            labels = np.array([branch.label for branch in self._grid.branches])
            over = labels[np.abs(topology.idle_mw) > topology.rating_mw.min(axis=1)]
            out = labels[topology.is_out]
            state = f"With {listing(out)} out" if out.size else "In the intact grid"
            raise InputError(
                f"{state}, the transformers' phase shifts drive more power round a loop than "
                f"{listing(dict.fromkeys(over)) or 'it'} can carry, and no dispatch relieves it. "
                "Check their shift_degree and tap_pos."
            ) from None

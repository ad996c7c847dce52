"""Outage tables for units whose outage rates vary by the hour.

Each distinct hour gets its own exact table while that fits a budget. Beyond it, hours with like
probabilities share a table, most finely where the risk is. The loss of load probability rises with
each unit's, so tables of a group's best and worst probabilities bound the error of that.
"""

from __future__ import annotations

import heapq
from dataclasses import replace

import numpy as np

from wind_adequacy.engines.analytic.convolution import (
    CapacityBlock,
    convolve,
    convolve_atoms,
    placements,
    tail_and_excess,
)
from wind_adequacy.engines.analytic.period_tables import (
    Lookup,
    PeriodTables,
    blocks_in,
    blocks_of,
    build_tables,
    in_service,
    summers_of,
)
from wind_adequacy.engines.scenarios.hourly_rates import hourly_probabilities
from wind_adequacy.system.system import System, Unit

_MAX_ROWS = 6_000_000
_MAX_ROW_UPDATES = 1_500_000_000
_MAX_TABLES = 20_000


def hourly_tables(system: System, fixed_mw: np.ndarray) -> PeriodTables:
    """`fixed_mw` (load year, hour) is the supply that is not in the tables, to weigh the hours."""
    timeline, real = system.timeline, system.timeline.real
    units, summers = system.conventional_units, summers_of(system)
    steady = blocks_in(system, [unit for unit in units if not unit.has_hourly_rates])
    varying = sorted((u for u in units if u.has_hourly_rates), key=lambda unit: unit.capacity_mw)
    own = [(k, block) for k, unit in enumerate(varying) for block in blocks_of(unit, summers)]
    blocks = [block for _, block in own]
    base = build_tables((*steady, *blocks), system, on_grid=True)
    step_mw, base_period = base.lookup.step_mw, base.period[real]
    chains = _Chains(varying, system)
    spare_mw = base.installed_mw[base_period] + (fixed_mw - system.load_mw.max(axis=1))[real]
    risk = base.lookup.lolp(base_period, spare_mw - chains.extra_outage_mw)
    weight = risk / (risk.mean() or 1) + 1e-6
    size = int(np.diff(base.lookup.first_row).max())
    most = min(_MAX_ROWS // size, _MAX_ROW_UPDATES // (size * len(blocks)), _MAX_TABLES)
    groups, is_exact = _group_hours(chains.tails * chains.size_mw, base_period, weight, most)

    onto = [convolve(in_service(steady, week), step_mw) for week in base.weeks]
    first_column = [chains.first_column[k] for k, _ in own]
    atoms = [_atoms(blocks, first_column, week, step_mw) for week in base.weeks]
    period, of_base = np.zeros(risk.size, np.uint16), [base_period[hours[0]] for hours in groups]

    def table(tails: np.ndarray, maintenance: int) -> np.ndarray:
        shifts, columns, shares, ends = atoms[maintenance]
        chances = chains.probabilities(tails)[columns] * shares
        return tail_and_excess(convolve_atoms(onto[maintenance], shifts, chances, ends), step_mw)

    tables, lole_h = [], np.zeros(3)
    for k, hours in enumerate(groups):
        period[hours], tails = k, chains.tails[hours]
        tables.append(table(weight[hours] @ tails / weight[hours].sum(), of_base[k]))
        if not is_exact:
            bounds = [table(edge, of_base[k]) for edge in (tails.min(axis=0), tails.max(axis=0))]
            three = Lookup.of([tables[-1], *bounds], step_mw)
            lole_h += three.lolp(np.arange(3)[:, np.newaxis], spare_mw[hours]).sum(axis=1)
    periods = np.zeros(timeline.shape, np.uint16)
    periods[real] = period
    return replace(
        base,
        lookup=Lookup.of(tables, step_mw),
        period=periods,
        installed_mw=base.installed_mw[of_base],
        weeks=tuple(base.weeks[k] for k in of_base),
        grouping_error=float(np.abs(lole_h / lole_h[0] - 1).max()) if lole_h[0] else 0.0,
    )


class _Chains:
    """The hourly probabilities of the units' states. Units with the same chain share columns."""

    def __init__(self, units: list[Unit], system: System) -> None:
        first_of: dict[tuple[object, ...], int] = {}
        tails: list[np.ndarray] = []
        sizes_mw: list[float] = []
        self._order: list[int] = []  # of each chain's states, from least to most lost
        self.first_column = []  # by unit
        usual_mw = 0.0
        for unit in units:
            lost = unit.outages.lost
            order = np.argsort(lost, kind="stable")
            key = unit.outages, unit.failure_profile, unit.repair_profile
            if key not in first_of:
                first_of[key] = len(sizes_mw)
                chances = hourly_probabilities(unit, system)[system.timeline.real][:, order]
                tails.append(chances[:, ::-1].cumsum(axis=1)[:, ::-1])
                tails[-1][:, 0] = 1
                self._order += (len(sizes_mw) + order).tolist()
                sizes_mw += [0.0] * lost.size
            self.first_column.append(first_of[key])
            for state, more in enumerate(np.diff(lost[order], prepend=0).tolist()):
                sizes_mw[first_of[key] + state] += more * unit.capacity_mw
            usual_mw += unit.capacity_mw * float(lost @ unit.outages.probability)
        # (real hour, column): the probability of this state or a worse one, and the MW behind it.
        self.tails, self.size_mw = np.hstack(tails), np.array(sizes_mw)
        self.extra_outage_mw = self.tails @ self.size_mw - usual_mw
        self._has_worse = np.ones(len(sizes_mw))
        self._has_worse[np.array(list(first_of.values())) - 1] = 0

    def probabilities(self, tails: np.ndarray) -> np.ndarray:
        """From one row like those of `tails`, each state's probability, in its chain's order."""
        found = np.empty(tails.size)
        found[self._order] = tails - np.append(tails[1:], 0) * self._has_worse
        return found.clip(0)


def _atoms(
    blocks: list[CapacityBlock], first_column: list[int], week: int, step_mw: float
) -> tuple[np.ndarray, ...]:
    """For `convolve_atoms`: steps lost, the columns and shares of their probability, and ends."""
    atoms, ends = [], []
    for block, first in zip(blocks, first_column, strict=True):
        if not block.maintenance_weeks >> week & 1:
            for share, steps in placements(block, step_mw):
                atoms += [(step, first + k, share) for k, step in enumerate(steps.tolist())]
            ends.append(len(atoms))
    shifts, columns, shares = np.reshape(atoms, (-1, 3)).T
    return shifts.astype(np.int64), columns.astype(int), shares, np.array(ends, np.int64)


def _group_hours(
    outage_mw: np.ndarray, period: np.ndarray, weight: np.ndarray, most: int
) -> tuple[list[np.ndarray], bool]:
    """Split each maintenance period's hours, always the group whose spread carries most risk.

    outage_mw : (hour, column), expected. Returns the groups, and whether none has any spread.
    """
    outage_mw = outage_mw[:, np.ptp(outage_mw, axis=0) > 0]
    heap: list[tuple[float, int, np.ndarray, np.ndarray]] = []
    settled: list[np.ndarray] = []

    def add(hours: np.ndarray) -> None:
        values = outage_mw[hours]
        spread = np.ptp(values, axis=0)
        if spread.max(initial=0) <= 1e-10:
            settled.append(hours)
            return
        widest = values[:, spread.argmax()]
        upper = widest > (widest.min() + widest.max()) / 2
        heapq.heappush(heap, (-weight[hours].sum() * spread.sum(), hours[0], hours, upper))

    for each in np.unique(period):
        add(np.flatnonzero(period == each))
    while heap and len(heap) + len(settled) < most:
        _, _, hours, upper = heapq.heappop(heap)
        add(hours[upper])
        add(hours[~upper])
    return [*settled, *(entry[2] for entry in heap)], not heap

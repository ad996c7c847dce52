"""Scheduling planned outages so that the loss of load expectation is least.

Each week's available capacity is kept as the Fourier transform of its distribution. Taking a unit
out then divides that by the unit's own, and the week's risk is one sum of products. The outages are
placed largest first, and then moved one at a time while that lowers the year's risk.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from wind_adequacy.engines.analytic.convolution import CapacityBlock
from wind_adequacy.engines.analytic.period_tables import fleet_blocks, state_tables, summers_of
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.engines.scenarios.variable_supply import VariableSupply
from wind_adequacy.system.system import SHORT_MW, OutageModel, System, Unit

_WEEKS = 52  # the year's last day or two go with week 52
_CONSECUTIVE = np.add.outer(range(_WEEKS), range(_WEEKS)) % _WEEKS
_POINTS = 8192
_TURNS = np.exp(-2j * np.pi * np.arange(_POINTS) / _POINTS)
_FIRM = OutageModel.from_rate(0)
_WIND_YEARS = 8
_MOST_MOVES = 2000
_LEAST_DIVISOR = 0.05
_NOISE_H = 1e-10  # of the transforms
# A large fleet's transform dies away fast, and where it is below this it is left out.
_NEGLIGIBLE = 1e-20


def scheduled(system: System) -> System:
    """The system with weeks for each resource that has only a length of maintenance."""
    due = [p for p in system.resources if p.weeks_to_schedule and not p.maintenance_weeks]
    if not due:
        return system
    weeks = _Weeks(system)
    for part in system.resources:
        if part.maintenance_weeks and not (isinstance(part, Unit) and system.varies(part)):
            weeks.move(
                part, np.flatnonzero(part.maintenance_weeks >> np.arange(1, _WEEKS + 1) & 1), 1
            )
    due.sort(key=lambda part: (-part.size_mw, -part.weeks_to_schedule, part.stream))
    plans = [np.zeros(0, int)] * len(due)
    for _ in range(min(20, max(1, _MOST_MOVES // len(due)))):
        before = list(plans)
        for k, part in enumerate(due):
            weeks.move(part, plans[k], -1)
            choices = _CONSECUTIVE[:, : part.weeks_to_schedule]
            plans[k] = choices[weeks.added_risk_h(part)[choices].sum(axis=1).argmin()]
            weeks.move(part, plans[k], 1)
        if all(map(np.array_equal, before, plans)):
            break
    bits = {part.stream: _bits(plan) for part, plan in zip(due, plans, strict=True)}

    def planned(part: Any) -> Any:
        return replace(part, maintenance_weeks=bits[part.stream]) if part.stream in bits else part

    note = (
        "Maintenance that is given in weeks a year was scheduled to minimise the risk, ignoring "
        "any grid limits."
    )
    units, stores = (tuple(map(planned, parts)) for parts in (system.units, system.stores))
    return replace(system, units=units, stores=stores, notes=(*system.notes, note))


def _bits(weeks: np.ndarray) -> int:
    over_new_year = 0 in weeks and _WEEKS - 1 in weeks
    return sum(1 << int(week) + 1 for week in weeks) | over_new_year << _WEEKS + 1


class _Weeks:
    """Stores count as units. Units that follow the weather count at their mean output."""

    def __init__(self, system: System) -> None:
        self._system = system
        blocks = [
            *fleet_blocks(system.conventional_units, state_tables(system)),
            *(CapacityBlock(store.size_mw, store.outages) for store in system.stores),
        ]
        # A power of two puts whole MW on the grid. Half of it is room for rounding and for farms.
        self._step_mw = 2.0 ** np.ceil(np.log2(2 * max(system.supply_mw, 1e-6) / _POINTS))
        self._waves = np.arange(_POINTS // 2 + 1)
        fleet = np.ones(self._waves.size, complex)
        for block in sorted(blocks, key=lambda block: -block.capacity_mw):
            fleet *= self._transform(block.capacity_mw, block.outages)
            matters = (np.abs(fleet) > _NEGLIGIBLE) | (len(blocks) < 100)
            if not matters.all():
                self._waves, fleet = self._waves[matters], fleet[matters]
        self._factors: dict[int, tuple[np.ndarray, ...]] = {}
        strata = Strata(system, 0)
        supply = VariableSupply(system, strata, 0)
        years = np.arange(max(system.timeline.shape[0], _WIND_YEARS * bool(supply.units)))
        load_year = strata.load_year(years)
        net_mw = (
            system.load_mw.mean(axis=1)[load_year]
            - supply.fixed_mw[load_year]
            - supply.total_mw(years)
        )
        for summer in summers_of(system):
            units = (unit for unit in system.conventional_units if unit.summer == summer)
            derated_mw = sum(unit.size_mw * (unit.shares[0] - unit.shares[1]) for unit in units)
            net_mw += derated_mw * system.profiles[summer][load_year]
        real, week = (
            system.timeline.real[load_year],
            system.timeline.week[load_year].clip(1, _WEEKS),
        )
        # The top quarter of the circle stands for capacity below 0.
        levels_mw = ((np.arange(_POINTS) + _POINTS // 4) % _POINTS - _POINTS // 4) * self._step_mw
        loads = [np.sort(net_mw[real & (week == k + 1)]) for k in range(_WEEKS)]
        short_h = [mw.size - mw.searchsorted(levels_mw + SHORT_MW) for mw in loads]
        # By Parseval's theorem, a week's risk is the sum of its row.
        self._terms = np.fft.rfft(short_h).conj() * 2 / _POINTS / years.size
        self._terms[:, [0, -1]] /= 2
        self._terms = np.ascontiguousarray(self._terms[:, self._waves] * fleet)
        self._tightness = np.array([mw.max(initial=0) for mw in loads]) / system.supply_mw

    def move(self, part: Any, weeks: np.ndarray, sign: int) -> None:
        """Take a resource out in these weeks (1), or put it back (-1)."""
        factor = self._taking_out(part)[sign]
        for week in weeks.tolist():  # in place, which an array of indices would not be
            self._terms[week] *= factor
        self._tightness[weeks] += sign * part.size_mw / self._system.supply_mw

    def added_risk_h(self, part: Any) -> np.ndarray:
        """The LOLE that an outage adds, by week. Spare capacity ranks weeks without any risk."""
        # The real part of a product of matrices. BLAS would start threads for it, which costs more.
        added_h = np.einsum("wk,k->w", self._terms.view(float), self._taking_out(part)[0])
        return np.where(added_h > _NOISE_H, added_h, 0) + _NOISE_H * np.exp(
            self._tightness.clip(max=2)
        )

    def _taking_out(self, part: Any) -> tuple[np.ndarray, ...]:
        if id(part) not in self._factors:
            self._factors[id(part)] = self._work_out_factor(part)
        return self._factors[id(part)]

    def _work_out_factor(self, part: Any) -> tuple[np.ndarray, ...]:
        """The factor on a week's terms that takes a resource out, its change and its inverse."""
        system, mw = self._system, part.size_mw * getattr(part, "shares", [1])[0]
        own = self._transform(mw, part.outages)
        varies = isinstance(part, Unit) and system.varies(part)
        if varies:
            mw *= system.profiles[part.profile][system.timeline.real].mean() if part.profile else 0
        if varies or np.abs(own).min() <= _LEAST_DIVISOR:
            own = self._transform(mw * (1 - part.outages.mean_lost), _FIRM)
        inverse = 1 / own
        return (inverse - 1).conj().view(float), inverse, own

    def _transform(self, capacity_mw: float, outages: OutageModel) -> np.ndarray:
        steps = np.round(capacity_mw * (1 - outages.lost) / self._step_mw).astype(int)
        return outages.probability @ _TURNS.take(steps[:, np.newaxis] * self._waves & _POINTS - 1)

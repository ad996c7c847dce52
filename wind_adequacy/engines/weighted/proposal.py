"""Setting up the draw of weighted years for one system: its regions, levels and tilts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wind_adequacy.core.rng import stream_key
from wind_adequacy.engines.scenarios.hourly_rates import hourly_probabilities
from wind_adequacy.engines.scenarios.outages import outage_arrays
from wind_adequacy.engines.sequential.engine import Sequential
from wind_adequacy.engines.weighted.anchors import Proposal, draw_anchored
from wind_adequacy.engines.weighted.controls import Controls, rounded_up
from wind_adequacy.engines.weighted.regions import Region, Regions
from wind_adequacy.system.system import SHORT_MW, Component, System

_CELLS, _RUNGS = 160, 48
_LEAST_LOG_BOUND = -40.0
_MOST_TILT = 1e4  # which bounds how often a component has to be drawn again
_MOST_REGIONS = 12
_NEGLIGIBLE = 1e-5
_MOST_HOURLY_VALUES = 30_000_000
_TRIAL_YEARS = 16
# The share of plain years where the regions hold every shortfall, and where they may not.
_PLAIN_SHARES = {True: 0.05, False: 0.6}
# A search for MW looks at higher loads too, by this many times the scale.
SEARCH_REACH = 1.5
_SEARCH_SHARE = 0.3


class Drawn(NamedTuple):
    """Some weighted years."""

    attempts: dict[str, np.ndarray]
    weights: np.ndarray
    controls: np.ndarray  # (year, control), each with a mean of 0


class _Tail(NamedTuple):
    cell_mw: float
    bound: np.ndarray
    rung: np.ndarray
    tilt: np.ndarray
    per_mw: np.ndarray  # by cell: how fast the bound falls


class Proposer:
    """Draws weighted years for the engine's system, or for systems that differ little from it."""

    def __init__(self, engine: Sequential, *, for_search: bool) -> None:
        system = self._system = engine.system
        self._engine, self._regions = engine, Regions(system, engine.supply)
        parts = self._parts = self._regions.components
        self._fleet = outage_arrays(parts, [1.0] * len(parts), system, engine.seed)
        self._lost = np.concatenate([part.outages.lost for part in parts])
        chance, chance_at, self._hourly_loss = _chances(parts, system)
        whole = self._regions.region(self._regions.node_sets[0])
        whole = replace(whole, weight_mw=rounded_up(whole.weight_mw, parts))
        first = self._assess(whole)
        _, usual_mw, tail = first
        tightest = np.min(whole.supply_mw - whole.load_mw - usual_mw) / tail.cell_mw
        per_mw = tail.per_mw[int(np.clip(tightest, 0, _CELLS - 2))]
        self.scale_mw = float(min(1 / per_mw, system.peak_mw / 10))
        # Stores cover the first MW of a shortfall, unless they have run empty.
        stored = [0.0, 0.5, 1.0] if whole.storage_mw > 2 * self.scale_mw else [0.0, 1.0]
        stored = stored if whole.storage_mw > self.scale_mw / 4 else [0.0]
        below = [-SEARCH_REACH * self.scale_mw] * for_search

        def depths_mw(region: Region) -> np.ndarray:
            return np.array(below + [share * region.storage_mw for share in stored]) + SHORT_MW / 2

        def masses(region: Region, usual_mw: np.ndarray, tail: _Tail) -> np.ndarray:
            left_mw = region.supply_mw - region.load_mw * system.load_steps[0][-1] - usual_mw
            cells = (
                left_mw.reshape(-1, 24).min(axis=1) + depths_mw(region)[:, None]
            ) / tail.cell_mw
            return tail.bound[cells.clip(0, _CELLS - 1).astype(int)].sum(axis=1)

        kept, dropped = [(masses(*first), first)], 0.0
        for nodes in self._regions.node_sets[1:]:
            other = self._assess(self._regions.region(nodes))
            kept.append((masses(*other), other))
            if len(kept) > _MOST_REGIONS:
                least = min(range(1, len(kept)), key=lambda k: kept[k][0][-1])
                dropped = dropped + kept.pop(least)[0]
        mass = np.sum([each for each, _ in kept], axis=0)
        # Where plain years must look after the rest anyway, a small region is not worth its time.
        negligible = _NEGLIGIBLE if self._regions.are_all else 300 * _NEGLIGIBLE
        small = [k > 0 and (each <= negligible * mass).all() for k, (each, _) in enumerate(kept)]
        regions, usual, tails = zip(
            *(found for (_, found), s in zip(kept, small, strict=True) if not s), strict=True
        )
        self.is_complete = self._regions.are_all and bool(
            np.all(dropped <= 100 * _NEGLIGIBLE * mass)
        )
        self.plain_share = _PLAIN_SHARES[self.is_complete]
        self._proposal = Proposal(
            key=stream_key(engine.seed, "anchors"),
            plain_share=0.0,
            acceptance=1.0,
            weight_mw=np.array([region.weight_mw for region in regions]),
            supply_mw=np.array([region.supply_mw for region in regions]),
            load_mw=np.array([region.load_mw for region in regions]),
            usual_loss_mw=np.array(usual),
            has_farm=np.array([region.has_farm for region in regions]),
            depth_mw=np.array([depths_mw(region) for region in regions]),
            level_share=np.divide(
                [_SEARCH_SHARE] * for_search + [1] * len(stored),
                mass,
                out=np.zeros(len(mass)),
                where=mass > 0,
            ),
            scale_mw=self.scale_mw,
            cell_mw=np.array([each.cell_mw for each in tails]),
            bound=np.array([each.bound for each in tails]),
            rung=np.array([each.rung for each in tails]),
            tilt=np.array([each.tilt for each in tails]),
            lost=self._lost,
            chance=chance,
            chance_at=chance_at,
            planned=np.array([part.maintenance_weeks for part in parts], np.int64),
            week=system.timeline.week,
        )
        with np.errstate(all="ignore"):
            acceptance = float(self._draw(np.arange(_TRIAL_YEARS))[2].mean())
        self._proposal = self._proposal._replace(
            plain_share=self.plain_share, acceptance=acceptance or 1.0
        )
        self._controls = Controls(parts, whole.weight_mw, system, whole.storage_mw, self.scale_mw)

    @staticmethod
    def applies(engine: Sequential) -> bool:
        """Units must be able to fail, and the probabilities of hourly rates must fit in memory."""
        system = engine.system
        hourly = {_rates_key(part) for part in system.components if part.has_hourly_rates}
        values = sum(key[0].lost.size for key in hourly) * system.timeline.real.size
        shared = {store.stream for store in system.stores}
        units = (u for u in system.conventional_units if u.capacity_mw and u.stream not in shared)
        return values < _MOST_HOURLY_VALUES and any(
            u.outages.lost.size > 1 and u.outages.can_fail for u in units
        )

    @property
    def cost_us(self) -> float:
        """Roughly what a year takes, beside the engine's own work."""
        regions, components = self._proposal.weight_mw.shape
        by_region = self._system.timeline.shape[1] / 300 + components / 10
        return 20 + components / 2 + regions * by_region + self._engine.supply.cost_us

    def __call__(self, first: int, count: int) -> Drawn:
        years, found = np.arange(first, first + count), []
        for chunk in self._engine.supply.chunks(count, self._regions.farm_nodes.size):
            attempts, weights, _, margin_mw, loss_mw = self._draw(years[chunk])
            load_year = self._engine.strata.load_year(years[chunk])
            found.append(
                (attempts, weights, self._controls(margin_mw, loss_mw, load_year, weights))
            )
        attempts, weights, controls = map(np.concatenate, zip(*found, strict=True))
        return Drawn(
            {p.stream: attempts[:, k] for k, p in enumerate(self._parts)}, weights, controls
        )

    def _draw(self, years: np.ndarray) -> tuple[np.ndarray, ...]:
        strata, groups = self._engine.strata, self._regions.group_of_farm.tolist()
        farms_mw = self._engine.supply.grouped(years, groups, self._regions.farm_nodes.size)
        factor = self._system.load_steps[0][strata.load_step(years)]
        return draw_anchored(
            self._fleet, self._proposal, years, strata.load_year(years), factor, farms_mw
        )

    def _assess(self, region: Region) -> tuple[Region, np.ndarray, _Tail]:
        timeline, usual_mw = self._system.timeline, np.zeros(self._system.timeline.shape)
        by_week_mw, by_rates = np.zeros(54), dict[int, float]()
        for part, mw, hourly in zip(self._parts, region.weight_mw, self._hourly_loss, strict=True):
            by_week_mw += mw * (part.maintenance_weeks >> np.arange(54) & 1)
            if hourly is not None and mw:
                by_rates[id(hourly)] = by_rates.get(id(hourly), 0.0) + mw
        for hourly in {id(each): each for each in self._hourly_loss if each is not None}.values():
            # Twice, since an hour that is short has far more than the mean on outage.
            usual_mw += 2 * by_rates.get(id(hourly), 0.0) * hourly
        return region, usual_mw + by_week_mw[timeline.week], self._tail(region.weight_mw)

    def _tail(self, weight_mw: np.ndarray) -> _Tail:
        first = self._fleet.first_state
        loss_mw = np.repeat(weight_mw, np.diff(first)) * self._lost
        chance = np.concatenate([part.outages.probability for part in self._parts])
        most_mw = max(weight_mw.sum(), SHORT_MW)
        per_mw = np.append(
            0, np.geomspace(0.05 / max(loss_mw.max(), SHORT_MW), 2000 / most_mw, _RUNGS - 1)
        )
        exponents = per_mw[:, np.newaxis] * loss_mw
        logs = np.logaddexp.reduceat(
            np.log(chance.clip(1e-300)) + exponents, first[:-1], axis=1
        ).sum(axis=1)
        reach_mw = min(((logs[1:] - _LEAST_LOG_BOUND) / per_mw[1:]).min(), most_mw)
        cell_mw = reach_mw / (_CELLS - 2) * (1 + 1e-9)
        bounds = logs[:, np.newaxis] - per_mw[:, np.newaxis] * np.arange(_CELLS) * cell_mw
        rung, bound = bounds.argmin(axis=0), np.exp(bounds.min(axis=0).clip(2 * _LEAST_LOG_BOUND))
        # Beyond the last cell lie the hours that cannot be short, if it ends where all is lost.
        bound[-1] *= reach_mw < most_mw or any(each is not None for each in self._hourly_loss)
        tilt = np.exp(np.minimum(exponents, np.log(_MOST_TILT)))
        return _Tail(cell_mw, bound, rung, tilt, per_mw[rung].clip(per_mw[1]))


def _rates_key(part: Component) -> tuple:
    return part.outages, part.failure_profile, part.repair_profile


def _chances(parts: list[Component], system: System) -> tuple[np.ndarray, np.ndarray, list]:
    """`Proposal.chance` and `chance_at`, and each one's hourly share lost beyond its usual one."""
    pieces, known, size = [], dict[tuple, tuple[int, int, np.ndarray | None]](), 0
    for part in parts:
        if _rates_key(part) not in known:
            chances, outages, extra = part.outages.probability, part.outages, None
            if part.has_hourly_rates:
                chances = hourly_probabilities(part, system)
                extra = (chances - outages.probability) @ outages.lost
            known[_rates_key(part)] = size, outages.lost.size * part.has_hourly_rates, extra
            pieces.append(chances.ravel())
            size += chances.size
    found = [known[_rates_key(part)] for part in parts]
    return (
        np.concatenate(pieces),
        np.array([each[:2] for each in found], np.int64),
        [each[2] for each in found],
    )

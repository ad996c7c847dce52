"""The importance sampler's proposal for one system: its regions, levels and exponential tilts."""

from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.rng import stream_key
from wind_adequacy.engines.base import Growth
from wind_adequacy.engines.histories import Weighting
from wind_adequacy.engines.replay.engine import Sequential
from wind_adequacy.engines.scenarios.hourly_rates import hourly_probabilities
from wind_adequacy.engines.scenarios.outages import Fleet
from wind_adequacy.engines.weighted.anchors import Proposal, draw_anchored
from wind_adequacy.engines.weighted.controls import TIGHT_SCALES, find_controls, outage_table
from wind_adequacy.engines.weighted.regions import SMALL_GRID_NODES, Region, make_region, node_sets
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
# A farm or a store that is out more often than this shows by itself in the years that are drawn.
_RARE = 0.005


class _Tail(NamedTuple):
    cell_mw: float
    bound: np.ndarray
    rung: np.ndarray
    tilt: np.ndarray
    per_mw: np.ndarray  # by cell: how fast the bound falls


def aimed_parts(system: System) -> list[Component]:
    """The components whose outages are oversampled, with one for those that fail together."""
    usual = {
        id(part)
        for part in (*system.conventional_units, *system.components[len(system.resources) :])
    }
    parts: dict[str, Any] = {}
    for part in system.components:
        outages = part.outages
        is_rare = outages.probability[outages.lost > 0].sum() < _RARE
        is_aimed = id(part) in usual or (is_rare and getattr(part, "n_turbines", 1) == 1)
        if is_aimed and outages.can_fail:
            parts.setdefault(part.stream, part)
    hourly = {_rates_key(part) for part in parts.values() if part.has_hourly_rates}
    values = sum(key[0].lost.size for key in hourly) * system.timeline.real.size
    return list(parts.values()) if values < _MOST_HOURLY_VALUES else []


class Proposer:
    """Draws weighted years for a system at one growth of its load, or for systems near that."""

    def __init__(self, engine: Sequential, growth: Growth, *, for_search: bool) -> None:
        system, variant = engine.wired, engine.variant(growth)
        self._engine, self._factors, self._groups = engine, variant.demand.factor, engine.groups
        self._fleet = Fleet(aimed_parts(system), system, engine.seed)
        parts, (candidates, are_all) = self._fleet.parts, node_sets(system)
        self.streams = {part.stream for part in parts}
        chance, chance_at, self._hourly_loss = _chances(parts, system)
        whole = make_region(candidates[0], system, variant, parts)
        weight_mw, self._table = outage_table(whole.weight_mw, parts)
        _, usual_mw, tail = first = self._assess(whole._replace(weight_mw=weight_mw))
        margin_mw = whole.supply_mw - np.median(self._factors) * whole.load_mw - usual_mw
        per_mw = tail.per_mw[int(np.clip(margin_mw.min() / tail.cell_mw, 0, _CELLS - 2))]
        self.scale_mw = float(min(1 / per_mw, system.peak_mw / 10))
        self._firm_mw = np.unique([0, whole.storage_mw / 2, whole.storage_mw])
        # Stores cover the first MW of a shortfall, unless they have run empty.
        stored = [0.0, 0.5, 1.0] if whole.storage_mw > 2 * self.scale_mw else [0.0, 1.0]
        stored = stored if whole.storage_mw > self.scale_mw / 4 else [0.0]
        below = [-SEARCH_REACH * self.scale_mw] * for_search

        def depths_mw(region: Region) -> np.ndarray:
            return np.array(below + [share * region.storage_mw for share in stored]) + SHORT_MW / 2

        def masses(region: Region, usual_mw: np.ndarray, tail: _Tail) -> np.ndarray:
            left_mw = region.supply_mw - region.load_mw * self._factors[-1] - usual_mw
            least_mw = left_mw.reshape(-1, 24).min(axis=1) + depths_mw(region)[:, None]
            return tail.bound[(least_mw / tail.cell_mw).clip(0, _CELLS - 1).astype(int)].sum(axis=1)

        kept, dropped = [(masses(*first), first)], 0.0
        for nodes in candidates[1:]:
            other = self._assess(make_region(nodes, system, variant, parts))
            kept.append((masses(*other), other))
            if len(kept) > _MOST_REGIONS:
                least = min(range(1, len(kept)), key=lambda k: kept[k][0][-1])
                dropped = dropped + kept.pop(least)[0]
        mass = np.sum([each for each, _ in kept], axis=0)
        # Where plain years must look after the rest anyway, a small region is not worth its time.
        negligible = _NEGLIGIBLE if are_all else 300 * _NEGLIGIBLE
        large = [found for each, found in kept[1:] if (each > negligible * mass).any()]
        regions, usual, tails = zip(first, *large, strict=True)
        self.is_complete = are_all and bool(np.all(dropped <= 100 * _NEGLIGIBLE * mass))
        is_small = variant.supply.installed_ticks.size <= SMALL_GRID_NODES
        self.covers_cuts = is_small and bool(np.all(dropped <= 3000 * _NEGLIGIBLE * mass))
        self.plain_share = _PLAIN_SHARES[self.is_complete]
        shares = np.array([_SEARCH_SHARE] * for_search + [1] * len(stored))
        self._proposal = Proposal(
            key=stream_key(engine.seed, "anchors"),
            plain_share=0.0,
            acceptance=1.0,
            usual_loss_mw=np.array(usual),
            depth_mw=np.array([depths_mw(region) for region in regions]),
            level_share=shares / np.where(mass > 0, mass, np.inf),
            scale_mw=self.scale_mw,
            chance=chance,
            chance_at=chance_at,
            **_stacked(regions, "weight_mw", "supply_mw", "load_mw", "has_farm"),
            **_stacked(tails, "cell_mw", "bound", "rung", "tilt"),
        )
        with np.errstate(all="ignore"):
            acceptance = float(self._draw(np.arange(_TRIAL_YEARS))[2].mean())
        self._proposal = self._proposal._replace(
            plain_share=self.plain_share, acceptance=acceptance or 1.0
        )

    @property
    def cost_us(self) -> float:
        """Roughly what a year takes, beside the engine's own work."""
        regions, components = self._proposal.weight_mw.shape
        by_region = self._engine.system.timeline.shape[1] / 300 + components / 10
        return 20 + components / 2 + regions * by_region + self._engine.supply.cost_us

    def __call__(self, years: np.ndarray) -> Weighting:
        found = []
        for chunk in self._engine.supply.chunks(years.size, self._proposal.has_farm.shape[1]):
            attempts, weights, _, *hourly_mw = self._draw(years[chunk])
            controls = np.zeros((weights.size, 0))
            if self._table is not None:
                levels_mw = self._firm_mw, TIGHT_SCALES * self.scale_mw
                controls = find_controls(*self._table, *levels_mw, *hourly_mw, weights)
            found.append((attempts, weights, controls))
        attempts, weights, controls = map(np.concatenate, zip(*found, strict=True))
        streams = (part.stream for part in self._fleet.parts)
        return Weighting(dict(zip(streams, attempts.T, strict=True)), weights, controls)

    def _draw(self, years: np.ndarray) -> tuple[np.ndarray, ...]:
        supply, strata = self._engine.supply, self._engine.strata
        whole = {unit.stream: np.array(-1) for unit in supply.units if unit.stream in self.streams}
        farms_mw = supply.grouped(years, self._groups, self._proposal.has_farm.shape[1], whole)
        own = years, strata.load_year(years), self._factors[strata.load_step(years)], farms_mw
        return draw_anchored(self._fleet.chains, self._proposal, *own)

    def _assess(self, region: Region) -> tuple[Region, np.ndarray, _Tail]:
        usual_mw = np.zeros(region.supply_mw.shape)
        for extra, members in self._hourly_loss:
            # Twice, since an hour that is short has far more than the mean on outage.
            usual_mw += 2 * region.weight_mw[members].sum() * extra
        return region, usual_mw, self._tail(region.weight_mw)

    def _tail(self, weight_mw: np.ndarray) -> _Tail:
        """Chernoff bounds on P(outage > x) for a grid of x, with the best tilt for each."""
        first = self._fleet.chains.first_state
        loss_mw = np.repeat(weight_mw, np.diff(first)) * self._fleet.chains.lost
        chance = np.concatenate([part.outages.probability for part in self._fleet.parts])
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
        bound[-1] *= reach_mw < most_mw or bool(self._hourly_loss)
        tilt = np.exp(np.minimum(exponents, np.log(_MOST_TILT)))
        return _Tail(cell_mw, bound, rung, tilt, per_mw[rung].clip(per_mw[1]))


def _stacked(rows: tuple[Any, ...], *names: str) -> dict[str, np.ndarray]:
    return {name: np.array([getattr(row, name) for row in rows]) for name in names}


def _rates_key(part: Component) -> tuple:
    return part.outages, part.failure_profile, part.repair_profile


def _chances(parts: list[Component], system: System) -> tuple[np.ndarray, np.ndarray, list]:
    """`Proposal.chance` and `chance_at`, and the groups of parts whose rates vary by the hour.

    Each group has the share that it loses beyond its usual one, by the hour, and its members.
    """
    groups: dict[tuple, list[int]] = {}
    for k, part in enumerate(parts):
        groups.setdefault(_rates_key(part), []).append(k)
    pieces, hourly, chance_at = [np.zeros(0)], [], np.zeros((len(parts), 2), np.int64)
    for members in groups.values():
        part = parts[members[0]]
        chances = usual = part.outages.probability
        if part.has_hourly_rates:
            chances = hourly_probabilities(part, system)
            hourly.append(((chances - usual) @ part.outages.lost, members))
        chance_at[members] = sum(map(len, pieces)), usual.size * part.has_hourly_rates
        pieces.append(chances.ravel())
    return np.concatenate(pieces), chance_at, hourly

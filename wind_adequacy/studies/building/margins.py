"""How much more load a plan carries within a standard, and what a MW of each candidate adds."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wind_adequacy.engines.analytic.maintenance import scheduled
from wind_adequacy.engines.base import FLAT, NO_GROWTH, Growth, More
from wind_adequacy.engines.samples import choose_method
from wind_adequacy.engines.tally import column_of
from wind_adequacy.net.candidates import Candidate
from wind_adequacy.options import Options
from wind_adequacy.studies.credit.risk_curves import RiskCurves
from wind_adequacy.studies.credit.search import LoadSearch, tolerance_for
from wind_adequacy.system.edit import without_rows
from wind_adequacy.system.system import System

# As shares of the peak load. A replay can only enlarge what is there, so every candidate has at
# least a seed. That also keeps the slopes of EENS off its kinks.
_SEED, _SMALL_STEP = 1e-5, 1e-6
# An index that counts hours needs a step that moves it by so much of itself.
_COUNTED_STEP = {"analytic": 0.15, "sequential": 0.3}
_LEAST_RATING = 0.15
# A plan is shaped on years that give the risk to this share, of which so many have a shortfall.
_SHAPING_ERROR, _SHORT_YEARS, _MOST_YEARS = 0.05, 200, 20_000


@dataclass
class Shaping:
    """What the first search has found, for the later ones in all study years."""

    years: int | None
    rise: float = 0.0  # of the risk's logarithm, for each MW of load


class Builder:
    """One study year's system, at any MW of the candidates."""

    def __init__(
        self, whole: System, candidates: Sequence[Candidate], options: Options, shaping: Shaping
    ) -> None:
        origins = [each.origin for each in candidates]
        self.candidates, self.options = candidates, options
        self.parts = [[p for p in whole.components if p.origin == own] for own in origins]
        self.base = without_rows(whole, origins)
        self.whole, self.shaping = whole, shaping
        self.is_whole = np.array([bool(each.unit_mw) for each in candidates])
        self.ratings = np.ones(len(candidates))  # the last that were found, which size the steps

    def is_switched(self, k: int) -> bool:
        """A line under DC power flow changes the flows at any size, and so has no seed."""
        return self.whole.network == "dc" and self.candidates[k].origin[0] == "line"

    def system(self, mw: np.ndarray, seed_mw: Any = 0.0) -> System:
        """The part of candidate k that holds its seed, or else its last, is named "#k"."""
        built: dict[str, list[Any]] = {"units": [], "stores": [], "branches": []}
        for k, own_mw in enumerate(mw.tolist()):
            unit_mw, seed = self.candidates[k].unit_mw, np.resize(seed_mw, mw.size)[k]
            sizes = [unit_mw] * round(own_mw / unit_mw) + [seed] if unit_mw else [own_mw + seed]
            table = self.candidates[k].origin[0]
            kind = {"storage": "stores", "line": "branches", "dcline": "branches"}.get(table)
            total_mw = sum(part.size_mw for part in self.parts[k])  # type: ignore[attr-defined]
            built[kind or "units"] += [
                replace(
                    part.resized(size_mw * part.size_mw / total_mw),  # type: ignore[attr-defined]
                    name=f"#{k}" + " built" * (number < len(sizes)),
                    stream=f"{part.stream} {number}",
                )
                for number, size_mw in enumerate(sizes, 1)
                for part in self.parts[k]
                if size_mw
            ]
        base, grid = self.base, self.base.grid
        if grid is not None:
            grid = replace(grid, branches=(*grid.branches, *built["branches"]))
        units, stores = (*base.units, *built["units"]), (*base.stores, *built["stores"])
        return scheduled(replace(base, units=units, stores=stores, grid=grid))


class Point:
    """One plan in one study year, on that year's shaping years."""

    def __init__(self, builder: Builder, mw: np.ndarray, index: str) -> None:
        self._builder, self.mw, self.index = builder, mw, index
        self.method = choose_method([builder.whole], builder.options.method, index)
        self.peak_mw, count = builder.base.peak_mw, np.arange(mw.size)
        is_seeded = [
            self.method == "sequential" and not builder.is_switched(k) for k in range(mw.size)
        ]
        self.seed_mw = _SEED * self.peak_mw * (1 + count * 0.618 % 1) * is_seeded
        options = replace(
            builder.options, method=self.method, rel_error=_SHAPING_ERROR, max_years=_MOST_YEARS
        )
        self.curves = RiskCurves(
            [builder.system(mw, self.seed_mw)], index, options, may_weight=False
        )
        engine = self.curves.engine
        self.is_random = getattr(engine, "has_chance", engine.is_random)
        years = builder.shaping.years if self.is_random else 2 * engine.strata.cycle
        self.curves.options = replace(options, years=years)
        self.curves.years, _ = self.curves.year_range()

    def direction(self, place: int) -> Growth:
        return self.curves.places.in_area(self._builder.base.areas[place - 1]) if place else FLAT

    def grown(self, place: int, mw: float) -> Growth:
        return NO_GROWTH.plus(self.direction(place), mw)

    def risk(self, column: int, growth: Growth = NO_GROWTH) -> float:
        return self.curves.mean(self.curves.risk(0, growth, column))

    def margin(self, place: int, level: float) -> LoadSearch:
        """The search for the load that the plan carries at this level of one place's risk."""
        curves, column, shaping = self.curves, column_of(self.index, place), self._builder.shaping
        own = np.clip(self.risk(column), level / 20, None)
        guess_mw = math.log(level / own) / (shaping.rise or 100 / self.peak_mw)
        tolerance_mw = self.peak_mw * 5e-5 if self.is_random else tolerance_for(self.peak_mw / 10)
        search = LoadSearch(curves, tolerance_mw, guess_mw, is_exact=True, needs_error=False)
        risk = functools.partial(curves.risk, 0, column=column)

        def attempt() -> None:
            search.carried(0, np.full(curves.years, level), self.direction(place), risk=risk)
            self.judge(search.seen)

        curves.converge(attempt, has_bearings=True)
        shaping.years = curves.years if self.is_random else shaping.years
        shaping.rise = min(search.slope(1.0), 1000 / self.peak_mw)
        curves.options = replace(curves.options, years=curves.years)
        return search

    def judge(self, risk: np.ndarray) -> None:
        curves = self.curves
        error = curves.stderr(risk) / (curves.mean(risk) or 1) / _SHAPING_ERROR
        curves.judge(error, math.inf, {}, _SHORT_YEARS / max(curves.short_years(risk), 1))

    def avoided(self, growth: Growth, column: int, steps_mw: np.ndarray) -> np.ndarray:
        """The risk with each candidate larger by its step in turn, and last as it is."""
        builder, curves, own = self._builder, self.curves, self.risk(column, growth)
        found, seeded = np.full(self.mw.size + 1, own), list[int]()
        for k in (k for k, parts in enumerate(builder.parts) if parts and steps_mw[k]):
            if self.seed_mw[k]:
                seeded.append(k)
                continue
            system = builder.system(
                self.mw + steps_mw * (np.arange(self.mw.size) == k), self.seed_mw
            )
            found[k] = curves.mean(curves.risk_of(system, growth, column))
        sizes_mw = self.seed_mw + np.where(builder.is_whole, 0, self.mw)
        cases = [More(frozenset({f"#{k}"}), 1 + steps_mw[k] / sizes_mw[k]) for k in seeded]
        if cases:
            found[[-1, *seeded]] = [*map(curves.mean, curves.with_more(growth, column, cases))]
        return found

    def small_steps_mw(self) -> np.ndarray:
        """A whole unit, or else so little that it gives the slope."""
        small_mw = _SMALL_STEP * self.peak_mw
        if self.method == "analytic":  # a round figure keeps the outage table small
            small_mw = 10 ** math.floor(math.log10(self.peak_mw / 1e4))
        return np.array([each.unit_mw or small_mw for each in self._builder.candidates])

    def ratings(self, place: int, search: LoadSearch) -> tuple[np.ndarray, float]:
        """The load that a MW of each candidate carries, and a firm MW where it helps most.

        These are the slopes of the margin, taken at the load at which the risk is at its level.
        """
        builder, growth, steps_mw = self._builder, search.growth, self.small_steps_mw()
        is_whole = builder.is_whole
        column, firm_mw = column_of("eens_mwh", place), steps_mw[~is_whole].min(initial=math.inf)
        is_counted = self.index != "eens_mwh" and not search.is_stepped and search.slope(1.0) > 0
        if is_counted:
            column = column_of(self.index, place)
            firm_mw = _COUNTED_STEP[self.method] / search.slope(1.0)
            wanted_mw = firm_mw / builder.ratings.clip(_LEAST_RATING, 1)
            steps_mw = np.where(is_whole, steps_mw, np.ceil(wanted_mw / steps_mw) * steps_mw)
        elif not self.risk(column, growth):  # it lies just short of the first loss of load
            growth = growth.plus(self.direction(place), 10 * search.tolerance_mw)
        firm_mw = min(firm_mw, steps_mw.min())

        @functools.cache
        def with_firm(mw: float, where: int = place) -> float:
            return self.risk(column, growth.plus(self.direction(where), -mw))

        def worth_mw(risk: float) -> float:
            """The firm MW that give this risk, by interpolation in its logarithm."""
            if not 0 < risk < own or not with_firm(firm_mw) < own:
                return 0.0 if risk else math.inf
            low, high = 0.0, firm_mw
            while with_firm(high) > risk and high < self.peak_mw:
                low, high = high, max(2 * high, 1.1 * between(0.0, high, risk))
            return between(low, high, risk)

        def between(low: float, high: float, risk: float) -> float:
            above, below = with_firm(low), with_firm(high)
            if not below:
                return low + (high - low) * (above - risk) / above
            return low + (high - low) * math.log(above / risk) / (math.log(above / below) or 1)

        *risks, own = self.avoided(growth, column, steps_mw)
        places = range(1, len(builder.base.areas) + 1) if place == 0 else ()
        loaded = [k for k in places if self.risk(column_of("eens_mwh", k), growth)]
        by_area = (worth_mw(with_firm(firm_mw, k)) / firm_mw for k in loaded)
        best = max([1.0, *(each for each in by_area if each < math.inf)])
        found = np.minimum([worth_mw(risk) for risk in risks] / steps_mw, best)
        builder.ratings = found
        return found, best

"""The firm MW that bring a system to its standard: in each area alone, and the least in all."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from wind_adequacy.engines.base import FLAT, NO_GROWTH, Engine, Growth
from wind_adequacy.engines.driver import Standard
from wind_adequacy.engines.samples import NoAnswer
from wind_adequacy.engines.tally import column_of
from wind_adequacy.options import Options
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.studies.credit.risk_curves import RiskCurves
from wind_adequacy.studies.credit.search import LoadSearch, tolerance_for

# The firm MW are known closely enough at rel_error times this share of the peak load.
_SCALE_OF_PEAK = 0.1
# The placing: how many areas MW are moved to, the shares that are moved, and how often each.
_MOST_RECEIVERS, _STEPS, _MOST_MOVES = 3, 0.5 ** np.arange(8), 4
# A move must lower the risk by the first share. If none moves it by the second, the search ends.
_LEAST_GAIN, _FLAT = 0.003, 0.03
# A risk of so many times its level tells little about the error at that level.
_FAR = 2.0
Ratio = Callable[[Growth], np.ndarray]


@dataclass
class Bearings:
    """A warm start for a study year's searches, from where the last year's ended."""

    # By place: the logarithm of the risk over its level, the MW carried, and that rise for a MW.
    ends: dict[int, tuple[float, float, float]] = field(default_factory=dict)
    shares: np.ndarray | None = None


@dataclass
class Firm:
    needed: dict[int, Estimate] = field(default_factory=dict)  # by place
    placed_mw: dict[str, float] = field(default_factory=dict)  # the system's, by area
    notes: list[str] = field(default_factory=list)


class FirmSearch:
    """Root finding for the firm MW needed, on each place's risk over its standard.

    Place 0, the system, takes the highest such ratio among the judged places. The searches use
    fewer simulated years than the verdict, whose estimate serves as a control variate.
    """

    def __init__(
        self,
        engine: Engine,
        standard: Standard,
        shown: Mapping[int, float],
        known: list[Estimate],
        options: Options,
        bearings: Bearings,
    ) -> None:
        """`shown` has the level of each area that is searched, and `known` each place's risk."""
        system = engine.system
        self._system, self._known, self._bearings = system, known, bearings
        self._levels, self._judged = {**shown, **standard.levels}, list(standard.levels)
        self._columns = tuple(column_of(standard.index, place) for place in self._levels)
        self.curves = RiskCurves([system], standard.index, options, after=engine)
        self._worst = max(self._judged, key=self._known_ratio)
        self._is_placed = len(system.areas) > 1 and self._known_ratio(self._worst) > 1
        # Those that lack MW go first, since they can all replay the windows of today's load.
        places = sorted([*shown, 0], key=lambda k: self._known_ratio(k or self._worst) <= 1)
        self._searches = {place: self._search(place) for place in places}
        self.found: dict[int, Estimate] = {}
        self.notes: dict[int, str] = {}
        self.shares, self._placed_on_years = np.zeros(len(system.areas)), 0

    def _known_ratio(self, place: int) -> float:
        return self._known[place].value / self._levels[place]

    def _search(self, place: int) -> LoadSearch:
        excess = math.log(self._known_ratio(place or self._worst) or 1)
        # Without a last year, risk is taken to fall by e for each hundredth of the peak load.
        before, mw, rise = self._bearings.ends.get(place, (0, 0, 100 / self._system.peak_mw))
        guess_mw = np.clip(mw + (before - excess) / rise, *self._system.peak_mw * np.r_[-0.2, 0.2])
        return LoadSearch(self.curves, tolerance_for(self._system.peak_mw), guess_mw)

    def _ratio(self, places: list[int]) -> Ratio:
        def highest(growth: Growth) -> np.ndarray:
            figures = self.curves.figures(0, growth, self._columns) / [*self._levels.values()]
            own = (figures[:, list(self._levels).index(place)] for place in places)
            return max(own, key=self.curves.mean)

        return highest

    def finish(self) -> Firm:
        self.curves.converge(self._attempt, has_bearings=bool(self._bearings.ends))
        areas, total_mw = self._system.areas, max(float(self.found.get(0, math.nan)), 0)
        notes = [
            f"There is no figure for the firm MW{f' of {areas[k - 1]!r}' if k else ''}. {why}"
            for k, why in self.notes.items()
        ]
        placed_mw = dict(zip(areas, (self.shares * total_mw).tolist(), strict=True))
        return Firm(self.found, placed_mw if len(areas) > 1 else {}, notes)

    def _attempt(self) -> None:
        """Solve for every place on the present years, and apply the stopping rule."""
        curves, errors, short_years = self.curves, [], []
        for place, search in self._searches.items():
            try:
                carried = self._carried(place, search)
            except NoAnswer as error:
                self.notes[place] = str(error)
                self.found.pop(place, None)
                continue
            self.notes.pop(place, None)
            scale_mw = max(abs(curves.mean(carried)), _SCALE_OF_PEAK * self._system.peak_mw)
            errors.append(curves.stderr(carried) / (curves.options.rel_error * scale_mw))
            short_years.append(curves.short_years(search.seen))
        # Weighted years are aimed at the system's answer.
        curves.answers[0] = getattr(self._searches[0], "growth", NO_GROWTH)
        curves.judge(max(errors, default=0), min(short_years, default=math.inf), {})

    def _carried(self, place: int, search: LoadSearch) -> np.ndarray:
        """By year, the load growth in MW at which a place meets its standard."""
        curves, own = self.curves, place or self._worst
        known, excess = self._known[own], self._known_ratio(own)
        # A control variate: the sampling errors at today's load and at the target are correlated.
        weight = (curves.engine.is_random and curves.options.years is None) / max(excess, 1)
        weight *= excess < _FAR
        level = np.ones(curves.years)
        if weight or (place and excess > 1):  # today's windows also hold those of every area's MW
            level += weight * (self._ratio([own])(NO_GROWTH) - excess)
        ratio, direction = self._ratio([place] if place else self._judged), FLAT
        if place:
            direction = curves.places.in_area(self._system.areas[place - 1])
        elif self._is_placed:
            direction = self._place(search, level, ratio)
        carried = search.carried(0, level, direction, risk=ratio)
        found_mw, slope = curves.mean(carried), search.slope(1.0) or math.inf
        anchor_stderr = weight * known.stderr / self._levels[own] / slope
        record = curves.estimate(search.seen).record_stderr
        if curves.method != "analytic" and curves.engine.strata.fitted_years and known.value:
            record = max(record or 0, (known.record_stderr or 0) / known.value)
        self._bearings.ends[place] = math.log(excess or 1), found_mw, slope
        self.found[place] = Estimate(
            round(-found_mw, 8) + 0.0,
            round(math.hypot(curves.stderr(carried), anchor_stderr), 9),
            record_stderr=record and record / slope,
        )
        return carried

    def _place(self, search: LoadSearch, level: np.ndarray, ratio: Ratio) -> Growth:
        """Share the MW between the areas so that their total is least, by a pattern search.

        A share of the MW is moved to one of the riskiest areas if that lowers the risk. Then the
        total is solved for again. At the least total, an error in the shares costs next to nothing.
        """
        curves, areas = self.curves, self._system.areas
        needs = np.array([risk.value for risk in self._known[1:]])
        if 0 not in self._judged:
            needs = np.array([float(self.found.get(1 + k, 0)) for k in range(len(areas))]).clip(0)
            needs[self._worst - 1] += search.tolerance_mw
        receivers = [k for k in np.argsort(-needs, kind="stable") if self._known[1 + k].value]
        by_node = np.zeros((len(areas), self._system.grid.n_nodes))  # type: ignore[union-attr]
        by_node[receivers] = [curves.places.in_area(areas[k]).node_mw for k in receivers]

        def along(shares: np.ndarray) -> Growth:
            return Growth(node_mw=tuple((shares @ by_node).tolist()))

        def risk_at(shares: np.ndarray, mw: float) -> float:
            return curves.mean(ratio(NO_GROWTH.plus(along(shares), mw)))

        def moved(area: int, step: float) -> np.ndarray:
            shares = (1 - step) * self.shares + step * (np.arange(len(areas)) == area)
            shares *= shares >= step / 8
            return shares / shares.sum()

        if not self.shares.any():
            last = self._bearings.shares if 0 in self._judged else None
            is_usable = last is not None and by_node[last > 0].any(axis=1).all()
            self.shares = last if last is not None and is_usable else needs / needs.sum()
        is_due, is_solved = curves.years >= 3 * self._placed_on_years, False
        steps = _STEPS[2 / len(receivers) >= _STEPS] if is_due else _STEPS[:0]
        if steps.size:  # the windows of so few MW hold those of most trials
            risk_at(self.shares, min(search.tried_mw, 0) * max(1 - 2 * steps[0], 0))
        for step in steps:
            self._placed_on_years = curves.years
            for _ in range(_MOST_MOVES):
                if not is_solved:
                    search.carried(0, level, along(self.shares), risk=ratio)
                mw = search.tried_mw + search.tolerance_mw  # just too few, if the search was exact
                now = risk_at(self.shares, mw)
                trials = [moved(area, step) for area in receivers[:_MOST_RECEIVERS]]
                risks = [risk_at(shares, mw) for shares in trials]
                bar = curves.mean(level) if search.is_stepped else now * (1 - _LEAST_GAIN)
                if is_solved := mw >= 0 or min(risks) > bar:
                    break
                self.shares = trials[int(np.argmin(risks))]
            if mw >= 0 or (not search.is_stepped and max(risks) < now * (1 + _FLAT)):
                break
        self._bearings.shares = self.shares
        return along(self.shares)

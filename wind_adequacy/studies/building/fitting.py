"""Fitting a plan to the shaping years by cutting planes.

Against a standard, the cuts are on the load that a plan can carry, which is nearly linear in its MW
(Veinott's supporting hyperplanes). With a value of lost load they are on EENS (Kelley's method).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wind_adequacy.engines.base import NO_GROWTH
from wind_adequacy.engines.driver import Standard
from wind_adequacy.engines.tally import column_of
from wind_adequacy.studies.building.margins import Builder, Point
from wind_adequacy.studies.building.master import Cut, Key, Master, Solution

# The search ends within this share of the least cost: on exact risks, and on sampled ones.
_GAPS = {False: 5e-4, True: 3e-3}
# After so many rounds that share grows by this factor in each, so that the search always ends.
_PATIENCE, _LOOSENING, _MOST_ROUNDS = 15, 1.2, 80
# Plans with one whole unit more or less are tried if they seem to cost no more than this.
_NEIGHBOURS = 1.05
_FAR = 1.5


@dataclass
class Seen:
    """One place in one study year of one plan."""

    mw: np.ndarray
    value: float  # the load that it can carry, or minus its EENS
    risk: float
    rise: float = 0.0  # of the risk's logarithm, for each MW of load
    cut: Cut | None = None
    firm: float = 1.0  # the slope of a firm MW where it helps most


class Fit:
    """`needs` has what each value must reach, and `best` the cheapest plan that is known to."""

    def __init__(
        self, builders: Sequence[Builder], standards: Sequence[Standard], master: Master
    ) -> None:
        self._builders, self._standards, self.master = builders, standards, master
        self.keys = [(k, place) for k, each in enumerate(standards) for place in each.levels]
        self.needs = dict.fromkeys(self.keys, 0.0)
        self._seen: dict[Key, dict[bytes, Seen]] = {key: {} for key in self.keys}
        self.best, self.bound, self.is_random = master.most_mw, 0.0, False
        self._last: dict[tuple[int, bytes], Point] = {}

    def _point(self, year: int, mw: bytes) -> Point:
        """Only the last one's arrays are kept."""
        if (year, mw) not in self._last:
            for point in self._last.values():
                point.curves.release()
            point = Point(self._builders[year], np.frombuffer(mw), self._standards[year].index)
            self._last, self.is_random = {(year, mw): point}, self.is_random or point.is_random
        return self._last[year, mw]

    def see(self, key: Key, mw: np.ndarray, cuts_below: float = -math.inf) -> Seen:
        """Evaluate a plan, and cut there if its value is below `cuts_below`."""
        seen = self._seen[key].get(name := mw.tobytes())
        if seen is None or (seen.cut is None and seen.value < cuts_below):
            seen = self._seen[key][name] = self._evaluate(key, mw, cuts_below)
            self.master.cuts += [seen.cut] if seen.cut else []
            for cut in (cut for cut in self.master.cuts if (cut.year, cut.place) == key):
                for other in self._seen[key].values():
                    cut.admit(other.mw, other.value, self._noise(other))
        return seen

    def _noise(self, seen: Seen) -> float:
        return (0.01 if self.is_random else 0.001) / (seen.rise or math.inf)

    def _evaluate(self, key: Key, mw: np.ndarray, cuts_below: float) -> Seen:
        """The load that a plan carries, and a cut from its marginal ratings if it falls short."""
        (year, place), point = key, self._point(key[0], mw.tobytes())
        level, own = self._standards[year].levels[place], self._builders[year]
        column, rise = column_of(point.index, place), own.shaping.rise
        # Far within its level, a lower bound on the load that it carries will do.
        if rise and point.risk(column) < level / _FAR and cuts_below < math.inf:
            least_mw = math.log(_FAR) / rise / 2
            if least_mw > cuts_below and point.risk(column, point.grown(place, least_mw)) <= level:
                return Seen(mw, least_mw, point.risk(column), rise)
        search = point.margin(place, level)
        value = search.tried_mw - float(own.ratings @ point.seed_mw)
        seen = Seen(mw, value, point.risk(column), search.slope(1.0))
        if seen.value < cuts_below:
            slopes, seen.firm = point.ratings(place, search)
            seen.value = search.tried_mw - slopes @ point.seed_mw
            seen.cut = Cut(year, place, mw, seen.value, slopes)
        return seen

    def cost(self, mw: np.ndarray) -> float:
        return float((self.master.prices * mw).sum())

    def _meets(self, mw: np.ndarray) -> bool:
        """It cuts wherever the plan falls short."""

        def meets(key: Key) -> bool:
            own, need = mw[key[0]], self.needs[key]
            # More of anything never carries less.
            if any(s.value >= need and (s.mw <= own).all() for s in self._seen[key].values()):
                return True
            return self.see(key, own, need).value >= need

        return all([*map(meets, reversed(self.keys))])

    def limit_needs(self) -> list[Key]:
        """Where all the candidates together fall short, ask for what they can reach."""
        short, most_mw = [], self.master.most_mw
        for key in () if self._meets(0 * most_mw) or self._meets(most_mw) else self.keys:
            seen = self._seen[key].get(most_mw[key[0]].tobytes())
            if seen is not None and seen.value < self.needs[key]:
                self.needs[key] = seen.value - 1e-6 * self._builders[key[0]].base.peak_mw
                short.append(key)
        return short

    def solve(self) -> None:
        """Cutting planes, then a local search of one whole unit more or less of each candidate."""
        self.best, most_mw = self.master.most_mw, self.master.most_mw
        self.bound = self._descend(0 * most_mw, most_mw)
        # A whole unit's cut is only its own secant, so its neighbours are looked at too.
        for k, unit_mw in enumerate(each.unit_mw for each in self._builders[0].candidates):
            for sign in (-1, 1) if unit_mw and not self.is_random else ():
                low, high = 0 * most_mw, most_mw.copy()
                if 0 <= (wanted_mw := self.best[-1, k] + sign * unit_mw) <= most_mw[-1, k]:
                    (low if sign > 0 else high)[-1, k] = wanted_mw
                    self._descend(low, high, _NEIGHBOURS)
        self.bound = min(self.bound, self.cost(self.best))

    def _descend(self, low: np.ndarray, high: np.ndarray, hope: float = 1.0) -> float:
        """Improve `best` within these limits, and return the lower bound that was reached."""
        bound = 0.0
        for count in range(_MOST_ROUNDS):
            gap = self._gap() * _LOOSENING ** max(count - _PATIENCE, 0)
            if (found := self.master.solve(self.needs, low, high)) is None:
                break
            bound = found.cost
            if self.cost(self.best) * (hope if count < 2 else 1) <= bound * (1 + gap):
                break
            self._try(found, high, gap)
        return bound

    def _gap(self) -> float:
        return _GAPS[self.is_random]

    def _try(self, found: Solution, high: np.ndarray, gap: float) -> None:
        """The master's plans approach from below, so one that is close is topped up."""
        mw = found.mw
        for _ in range(3):
            if self._meets(mw):
                self.best = min(self.best, mw, key=self.cost)
                return
            more = self.master.solve(self.needs, mw, high)
            if more is None or self.cost(more.mw) > found.cost * (1 + gap):
                return
            mw = more.mw

    def calibrate(self, key: Key, mw: np.ndarray, risk: float, aim: float) -> None:
        """A long run has found the plan's `risk`, which is to be at most `aim` of its level."""
        seen, level = self.see(key, mw), self._standards[key[0]].levels[key[1]]
        is_near = seen.risk > level / 3 and risk > 0
        bias = risk / seen.risk if is_near else 1
        self.needs[key] = math.log(bias / aim) / (seen.rise or math.inf)

    def frontier(self, factors: Sequence[float]) -> list[float]:
        """Lower bounds on the cost if every level were so many times as high, or NaN."""
        needs: list[dict[Key, float]] = [{} for _ in factors]
        for key in self.keys:
            (year, place), mw = key, self.best[key[0]]
            level, seen = self._standards[year].levels[place], self.see(key, mw)
            if seen.risk > 0.9 * level * min(factors):
                seen = self.see(key, mw, math.inf)
            shifts_mw = np.log(factors) / (seen.rise or math.inf)
            if seen.cut and seen.rise:  # risk is only nearly exponential in the load
                point, ends_mw = self._point(year, mw.tobytes()), shifts_mw[[-1, 0]]
                column = column_of(point.index, place)
                risks = [point.risk(column, point.grown(place, seen.value + x)) for x in ends_mw]
                if risks[0] > level > risks[1] > 0:
                    curve = np.polyfit(np.log([*risks, level]), [*ends_mw, 0], 2)
                    shifts_mw = np.polyval(curve, np.log(level * np.array(factors)))
            for own, shift_mw in zip(needs, shifts_mw, strict=True):
                own[key] = self.needs[key] - shift_mw
        found = (self.master.solve(own) for own in needs)
        return [math.nan if each is None else self.cost(each.mw) for each in found]


class FitToValue(Fit):
    """Each value is minus the EENS, which the master pays for."""

    def __init__(self, builders: Sequence[Builder], master: Master, penalties: Any) -> None:
        super().__init__(builders, [Standard("eens_mwh", {0: 0.0})] * len(builders), master)
        self._own_penalties, master.penalties = penalties, penalties.copy()
        self.best = 0 * master.most_mw

    def _noise(self, seen: Seen) -> float:
        return 1e-4 * seen.risk

    def _gap(self) -> float:
        return 1e-4 if self.is_random else 1e-5  # the total is flat around its least

    def _evaluate(self, key: Key, mw: np.ndarray, cuts_below: float) -> Seen:
        """Minus the plan's EENS, and a cut from its gradient by finite differences."""
        point, column = self._point(key[0], mw.tobytes()), column_of("eens_mwh")
        *risks, risk = point.avoided(NO_GROWTH, column, steps_mw := point.small_steps_mw())
        slopes, firm_mw = (risk - np.array(risks)).clip(0) / steps_mw, steps_mw.min() / 100
        places = range(len(self._builders[0].base.areas) + 1)
        loaded = (k for k in places if point.risk(column_of("eens_mwh", k)))
        less = (point.grown(k, -firm_mw) for k in loaded)
        firm = max(((risk - point.risk(column, each)) / firm_mw for each in less), default=0.0)
        risk += slopes @ point.seed_mw
        return Seen(mw, -risk, risk, cut=Cut(key[0], 0, mw, -risk, slopes), firm=firm)

    def cost(self, mw: np.ndarray) -> float:
        lost_mwh = [self.see(key, mw[key[0]]).risk for key in self.keys]
        return super().cost(mw) + float(self.master.penalties @ lost_mwh)

    def limit_needs(self) -> list[Key]:
        # The shaping years are counted where the risk is about what the cheapest MW leaves.
        for year, builder in enumerate(self._builders):
            lole_h = self.master.prices[year].min() / self.master.penalties[year]
            level = np.clip(lole_h, 0.01, builder.base.timeline.mean_hours / 100)
            if not builder.shaping.years:
                Point(builder, 0 * self.best[year], "lole_h").margin(0, float(level))
        return []

    def solve(self) -> None:
        self.cost(start := self.best)
        most_mw = self.master.most_mw
        self.bound = min(self._descend(0 * start, most_mw), self.cost(self.best))

    def _try(self, found: Solution, high: np.ndarray, gap: float) -> None:
        self.best = min(self.best, found.mw, key=self.cost)

    def calibrate(self, key: Key, mw: np.ndarray, risk: float, aim: float) -> None:
        """By the LOLE, which is the slope of the EENS and so decides what is built."""
        own = self._point(key[0], mw.tobytes()).risk(column_of("lole_h"))
        bias = risk / own if own and risk else 1
        self.master.penalties[key[0]] = self._own_penalties[key[0]] * bias

"""The search for a plan, which shapes it on a few years and sizes it by long runs on others."""

import contextlib
import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.forecast import Forecast
from wind_adequacy.engines.driver import Run, Standard
from wind_adequacy.engines.samples import NoAnswer, make_engines
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.net.candidates import Candidate, with_builds
from wind_adequacy.net.service import switched
from wind_adequacy.options import Options
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.result import Result
from wind_adequacy.studies.building.fitting import Fit, FitToValue
from wind_adequacy.studies.building.margins import Builder, Shaping
from wind_adequacy.studies.building.master import Key, Master
from wind_adequacy.studies.planning.firm import Bearings, FirmSearch
from wind_adequacy.studies.planning.scenarios import cases, system_at_peak
from wind_adequacy.studies.planning.standards import Risk, Target, one_method, risks_of, standard_of
from wind_adequacy.system.system import System

_MOST_RUNS = 4
# The standards for which the least cost is estimated, as multiples of the one that was asked for.
_FACTORS = (1 / 3, 0.6, 1.0, 1.7, 3.0)
# Risk is only nearly concave, so the cuts can hide a plan that is cheaper by about this share.
_CUTS_ERROR = 0.005


class Question(NamedTuple):
    """It has either a target or a value of lost load."""

    metric: str
    target: Target | None
    voll_per_mwh: float | None
    discount_rate: float


class Judged(NamedTuple):
    """A long run of one study year, with so many MW of each candidate."""

    mw: np.ndarray
    run: Run
    result: Result
    risks: list[Risk]  # by place

    def is_far_within(self, standard: Standard, mw: np.ndarray) -> bool:
        """Whether it shows these MW so far within the standard that they need no further run."""
        has_room = (self.risks[k].high < 0.7 * level for k, level in standard.levels.items())
        return bool((self.mw == mw).all()) and all(has_room)


@dataclass
class Findings:
    """What holds at the plan. NaN stands for what is not yet known."""

    shares: np.ndarray  # the marginal ratings, by (study year, candidate)
    break_even: np.ndarray  # the cost of a MW at which each candidate would be built
    tightest: int = 0  # a study year's position, as in `missing_mw`
    missing_mw: dict[int, Estimate | None] = field(default_factory=dict)
    frontier: dict[float, float] = field(default_factory=dict)  # the least cost, by `_FACTORS`


class Planner:
    """After Ctrl-C, `fit.best` is the best plan so far."""

    def __init__(
        self,
        net: Any,
        found: list[Candidate],
        asked: Question,
        options: Options,
        peak_mw: Forecast | float | None,
    ) -> None:
        self._net, self.asked, self.options, self._peak_mw = net, asked, options, peak_mw
        self.years: list[Any] = list(peak_mw) if isinstance(peak_mw, dict) else [options.study_year]
        systems = self._systems(switched(net, [each.origin for each in found], in_service=True))
        sizes_mw = np.array([[_size_mw(system, each) for each in found] for system in systems])
        self._row_mw, self._may_serve = sizes_mw.max(axis=0), sizes_mw > 0
        is_dc = systems[0].network == "dc"
        self.candidates = [
            # Under DC power flow a line is built whole or not at all.
            (each._replace(unit_mw=mw) if is_dc and each.origin[0] == "line" else each).sized(mw)
            for each, mw in zip(found, self._row_mw.tolist(), strict=True)
        ]
        self._weights = _discounted_years(self.years, asked.discount_rate)
        costs, unit_mw, most_mw = np.array([each[3:] for each in self.candidates]).T
        prices = np.outer(self._weights, costs) * self._may_serve
        master = Master(prices, most_mw * np.maximum.accumulate(self._may_serve), unit_mw)
        shaping = Shaping(options.years)
        self.builders = [Builder(each, self.candidates, options, shaping) for each in systems]
        self.standards = [standard_of(each, asked.metric, asked.target or 1.0) for each in systems]
        self.fit = (
            FitToValue(self.builders, master, self._weights * asked.voll_per_mwh)
            if asked.voll_per_mwh
            else Fit(self.builders, self.standards, master)
        )
        self.judged: list[Judged] = []
        self.findings = Findings(np.full(prices.shape, math.nan), np.full(costs.size, math.nan))

    def _systems(self, net: Any) -> list[System]:
        if isinstance(self._peak_mw, dict):
            return [case.system for case in cases(net, self._peak_mw, None, self.options)]
        return [system_at_peak(net, self.options, self._peak_mw)]

    def finish(self) -> None:
        """Alternate cutting planes with long runs that correct them, until the standard is met."""
        fit, is_valued = self.fit, bool(self.asked.voll_per_mwh)
        for count in range(1, _MOST_RUNS + 1):
            short = fit.limit_needs()
            fit.solve()
            self._judge(count)
            risks = self._risks()
            is_met = is_valued or all(
                risk.value / level <= 1 + 1e-9 for key, risk, level in risks if key not in short
            )
            is_final = count > 1 or not fit.is_random or not (fit.best.any() or is_valued)
            if (is_met and is_final) or count == _MOST_RUNS:
                break
            for key, risk, level in risks:
                # Enough to spare that other years show the standard as met too, and no more.
                error = risk.stderr / max(risk.value, level)
                spare = max(min(3 * error, 0.035), 1.65 * error, 0.001 * count)
                fit.calibrate(key, fit.best[key[0]], risk.value, math.exp(-spare))
        for year in {year for year, _ in short}:
            self.findings.missing_mw[year] = _missing_mw(self.judged[year], self.standards[year])
        self._rate()
        self.findings.break_even = self._break_even()
        with contextlib.suppress(NoAnswer):  # as when every hour is short
            self.findings.frontier = self._frontier()

    def _judge(self, count: int) -> None:
        """Verify the plan on simulated years that it was not fitted to."""
        systems, index = self._systems(self.built()), self.standards[0].index
        options = one_method(replace(self.options, seed=self.options.seed + count), systems, index)

        def judged(year: int, mw: np.ndarray) -> Judged:
            standard = self.standards[year] if self.asked.target else None
            if standard and self.judged and self.judged[year].is_far_within(standard, mw):
                return self.judged[year]
            (engine,) = make_engines([systems[year]], options.method, options.seed)
            result = ResultBuilder(run := Run(engine, options, standard=standard).finish()).result()
            risks = risks_of(run, result, index)
            engine.release()
            return Judged(mw, run, result, risks)

        self.judged = [judged(year, mw) for year, mw in enumerate(self.fit.best)]

    def _risks(self) -> list[tuple[Key, Estimate, float]]:
        """Each judged place in each study year, with its last run's risk and its standard."""
        return [
            ((year, place), self.judged[year].risks[place].estimate, level)
            for year, standard in enumerate(self.standards)
            for place, level in standard.levels.items()
        ]

    def built(self) -> Any:
        """A copy of the net, with the best plan's builds in service."""
        years = self.years if isinstance(self._peak_mw, dict) else [None]
        added_mw = np.diff(self.fit.best, axis=0, prepend=0)
        builds = {
            each: [
                (year, (each.unit_mw or more) / self._row_mw[k])
                for year, more in zip(years, added_mw[:, k], strict=True)
                for _ in range(round(more / each.unit_mw) if each.unit_mw else int(more > 0))
            ]
            for k, each in enumerate(self.candidates)
            if added_mw[:, k].any()
        }
        return with_builds(self._net, builds)

    def _rate(self) -> None:
        """Find the marginal ratings in the tightest year, and in each year that has a build."""
        fit, shares = self.fit, self.findings.shares
        keys = sorted(fit.keys, key=lambda k: fit.needs[k] - fit.see(k, fit.best[k[0]]).value)
        self.findings.tightest = keys[-1][0]
        rated = {keys[-1][0], *np.nonzero(np.diff(fit.best, axis=0, prepend=0))[0]}
        for year, place in (key for key in keys if key[0] in rated):
            seen = fit.see((year, place), fit.best[year], math.inf)
            if seen.cut and seen.firm:
                shares[year] = np.fmax(shares[year], (seen.cut.slopes / seen.firm).clip(0, 1))

    def _break_even(self) -> np.ndarray:
        """What a MW of each candidate is worth for a year, by the master problem's duals."""
        fit = self.fit
        # What is built in a year stays, so it earns and is paid for from then on.
        worth = fit.master.values(fit.needs)[::-1].cumsum(axis=0)[::-1]
        paid = (self._weights[:, np.newaxis] * self._may_serve)[::-1].cumsum(axis=0)[::-1]
        found = (worth / paid.clip(1e-300) * self._may_serve).max(axis=0)
        for k, each in enumerate(self.candidates):
            if each.unit_mw and not fit.best[-1, k]:  # the duals know no whole units
                low = np.zeros(fit.best.shape)
                low[-1, k] = each.unit_mw
                if (forced := fit.master.solve(fit.needs, low)) is not None:
                    paid_for_mw = self._weights @ forced.mw[:, k]
                    found[k] = each.cost_per_mw_yr - (forced.cost - fit.bound) / paid_for_mw
        return found

    def _frontier(self) -> dict[float, float]:
        """The least cost of other standards. A value of lost load implies a LOLE to lie around."""
        fit = self.fit
        if self.asked.voll_per_mwh:
            implied = [Standard("lole_h", {0: risk.value}) for _, risk, _ in self._risks()]
            if not all(standard.levels[0] for standard in implied):
                return {}
            fit = Fit(self.builders, implied, replace(fit.master, penalties=np.zeros(0), cuts=[]))
            fit.best = self.fit.best
        return dict(zip(_FACTORS, fit.frontier(_FACTORS), strict=True))

    def gap(self) -> float:
        """Estimate the optimality gap: the search's own, and the cost of the risk left to spare.

        It is no confidence bound, since it leaves out the sampling error of the marginal ratings.
        """
        fit, least = self.fit, self.fit.bound
        if not (cost := fit.cost(fit.best)):
            return 0.0
        if fit.is_random and self.asked.target:
            needs = dict(fit.needs)
            for key, risk, level in self._risks():
                seen = fit.see(key, fit.best[key[0]])
                if (lowest := risk.value - 2 * risk.stderr) > level / 3 and seen.rise:
                    needs[key] = min(needs[key], seen.value - math.log(level / lowest) / seen.rise)
            least = min(least, getattr(fit.master.solve(needs), "cost", least))
        return max(1 - least / cost, 0.0) + _CUTS_ERROR


def _size_mw(system: System, candidate: Candidate) -> float:
    return sum(part.size_mw for part in system.components if part.origin == candidate.origin)  # type: ignore[attr-defined]


def _discounted_years(years: list[Any], rate: float) -> np.ndarray:
    """The weight of each study year, which stands for the years until the next."""
    starts = [year - years[0] for year in years] if len(years) > 1 else [0]
    return np.add.reduceat((1 + rate) ** -np.arange(starts[-1] + 1.0), starts)


def _missing_mw(judged: Judged, standard: Standard) -> Estimate | None:
    known = [risk.estimate for risk in judged.risks]
    options = replace(judged.run.options, method=judged.result.method)
    search = FirmSearch(judged.run.engine, standard, {}, known, options, Bearings())
    return search.finish().needed.get(0)

"""The questions that are answered in MW: credits, replacement and the peak that can be carried."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError, spelt
from wind_adequacy.engines.base import FLAT, SCALED, Growth
from wind_adequacy.engines.samples import LEAST_SHORT_YEARS, NoAnswer
from wind_adequacy.engines.tally import YEARLY
from wind_adequacy.engines.wind_record import as_copper_plate, from_spread, with_wind
from wind_adequacy.options import CreditSpec, Options
from wind_adequacy.results.credit import Credit
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.indices import unit_of
from wind_adequacy.studies.credit.risk_curves import RiskCurves, check_metric
from wind_adequacy.studies.credit.search import FURTHEST, LoadSearch, tolerance_for
from wind_adequacy.system import edit
from wind_adequacy.system.edit import nameplate_mw, resized, shared_name_notes, without
from wind_adequacy.system.system import System

# What shows in hardly any of so many years with a shortfall is too small to matter.
_AMPLE_SHORT_YEARS = 5000
# The MW and the risk that they are at, each by year.
Answer = tuple[np.ndarray, np.ndarray]


@dataclass
class CreditSolver:
    """Answers one question in MW about one system, by root finding on common random numbers."""

    spec: CreditSpec
    options: Options
    cache: Cache = field(default_factory=Cache)
    at_least_years: int = 0
    _is_firm: bool = False
    _guess_mw: float = 0.0

    def credit(self, system: System, names: frozenset[str]) -> Credit:
        """The ELCC, EFC or ECC of the named resources (Garver 1966)."""
        spec = self.spec
        size_mw, before, after = nameplate_mw(system, names), without(system, names), system
        self._is_firm = edit.is_firm(system, names)
        notes = shared_name_notes(system, names)
        if spec.marginal_mw is not None:
            before, after = system, resized(system, names, size_mw + spec.marginal_mw)
            size_mw = spec.marginal_mw
            notes.append(f"This is the marginal credit, of {size_mw:g} MW more.")
        self._guess_mw = edit.rough_credit_mw(after, names) - edit.rough_credit_mw(before, names)
        if spec.kind == "ecc":
            notes.append(f"The equivalent unit has an outage rate of {spec.outage_rate:g}.")
        measure = self._elcc if spec.kind == "elcc" else self._equivalent
        found = self._converge([before, after], measure, names, size_mw, notes)
        if system.grid and spec.area is None and found.value > size_mw + self._tolerance_mw:
            note = (
                "The credit exceeds the capacity, because the load or the firm MW are spread over "
                f"the whole grid, and only a part lands where the risk is. Give {spelt('area')} "
                "for the credit in one area."
            )
            found = replace(found, notes=(*found.notes, note))
        if found.method == "analytic" or not self.curves.engine.strata.fitted_years:
            return found
        return replace(
            found, record_stderr=with_wind(found.record_stderr, self._wind_error(system, names))
        )

    def _wind_error(self, system: System, names: frozenset[str]) -> float | None:
        """The short wind record's uncertainty in MW, from the analytic credit on a copper plate.

        Returns None for stores and ties, which the analytic method cannot model.
        """
        if not names <= {unit.name for unit in system.units}:
            return None
        options = replace(
            self.options, method="analytic", years=None, rel_error=0.1, progress=False
        )
        metric = self.spec.metric
        spec = replace(self.spec, area=None, metric={"lole_d": "lole_peak_d"}.get(metric, metric))
        solver = CreditSolver(spec, options, self.cache)
        try:
            solver.credit(as_copper_plate(system), names)
        except InputError:
            return None
        averages = solver.curves.averages(solver.yearly_mw)
        return float(from_spread(averages, solver.curves.engine.strata.fitted_years)[0])

    def replacement(self, system: System, removed: frozenset[str], added: frozenset[str]) -> Credit:
        """Solve for the size of `added` that restores the risk without `removed`."""
        if both := removed & added:
            raise InputError(f"{min(both)!r} cannot replace itself. Name it only once.")
        rest = without(system, removed)

        def measure() -> Answer:
            curves, search = self.curves, self._search("size", -nameplate_mw(system, removed))
            risk, limits_mw = self._level(curves.risk(0)), (-FURTHEST * system.peak_mw, 0)
            found = search.solve(
                lambda mw: curves.risk_of(resized(rest, added, -mw)), risk, limits_mw
            )
            if found[0] == -math.inf:
                raise NoAnswer(
                    f"No amount of this capacity restores the risk: with {FURTHEST} times the peak "
                    f"load, {curves.metric} is still {curves.mean(search.seen):.4g}, against "
                    f"{curves.mean(risk):.4g}. It has no output in too many loss-of-load hours.",
                    certain=curves.mean(search.seen - risk) > 3 * curves.stderr(search.seen - risk),
                )
            return -np.nan_to_num(found, posinf=0), risk

        systems = [without(system, added), resized(rest, added, nameplate_mw(system, removed) or 1)]
        notes = [f"It replaces {', '.join(sorted(removed))}."]
        notes += shared_name_notes(system, removed | added)
        return self._converge(systems, measure, added, nameplate_mw(system, removed), notes)

    def peak_load(self, system: System) -> Credit:
        def measure() -> Answer:
            risk = self._level(None)
            return system.peak_mw + self._carried(0, risk, 0), risk

        return self._converge([system], measure, frozenset(), system.peak_mw, [])

    def own_indices(self, names: tuple[str, ...]) -> dict[str, Estimate] | None:
        """After `credit`: the system's indices and errors, if its sampled hours are enough."""
        curves = self.curves
        by_hour = curves.method == "analytic" and curves.metric != "lole_peak_d"
        if not (by_hour and {*names} <= {"lole_h", "eens_mwh"}):
            return None
        k = int(self.spec.marginal_mw is None)
        found = {name: curves.estimate(curves.risk(k, column=YEARLY.index(name))) for name in names}
        enough = (0 < e.value >= e.stderr / self.options.rel_error for e in found.values())
        return found if all(enough) else None

    def _search(self, name: object, guess_mw: float) -> LoadSearch:
        if name not in self._searches:
            is_exact = self.spec.tolerance_mw is not None
            self._searches[name] = LoadSearch(self.curves, self._tolerance_mw, guess_mw, is_exact)
        return self._searches[name]

    def _level(self, own_risk: np.ndarray | None) -> np.ndarray:
        """The risk to hold: the target, or else the system's own."""
        if self.spec.target is not None or own_risk is None:
            return np.full(self.curves.years, self.spec.target, float)
        return self.curves.to_hold(own_risk)

    def _own_level(self, k: int) -> np.ndarray:
        return self._level(self.curves.risk(k) if self.spec.target is None else None)

    def _carried(self, k: int, risk: np.ndarray, guess_mw: float) -> np.ndarray:
        """The growth of the load, of the kind that was asked for, that system k carries."""
        direction = self.curves.flat if self.spec.load_growth == "flat" else SCALED
        return self._search((k, direction), guess_mw).carried(k, risk, direction)

    def _elcc(self) -> Answer:
        risk = self._own_level(0)
        before = self._carried(0, risk, 0)
        return self._carried(1, risk, self.curves.mean(before) + self._guess_mw) - before, risk

    def _equivalent(self) -> Answer:
        """The EFC or ECC. Firm capacity is less load, and a unit mixes that with no change."""
        curves, spec, risk = self.curves, self.spec, self._own_level(1)
        carried, base, flat = self._carried(1, risk, 0), Growth(), curves.flat
        if spec.load_growth == "scaled":
            base = Growth(scaled_mw=curves.mean(carried))
            carried = self._search((1, flat), 0).carried(1, risk, flat, base)
        flat_mw, rate, while_in = curves.mean(carried), spec.outage_rate, risk
        if spec.kind == "ecc":
            # The system's own load is not the end of the step of LOLE on which it lies.
            while_out = curves.risk(
                0, Growth() if spec.target is None else base.plus(flat, flat_mw)
            )
            if curves.engine.is_random and spec.target is not None:
                slope = self._searches[1, flat].slope(curves.mean(while_out))
                while_out = while_out + slope * (carried - flat_mw)
            while_in = (risk - rate * while_out) / (1 - rate)
            if curves.mean(while_in) <= 0:
                raise NoAnswer(
                    f"No single unit with an outage rate of {rate:g} is worth as much, however "
                    "large: its outages leave more risk. Lower outage_rate, or use kind='efc'.",
                    certain=-curves.mean(while_in) >= 3 * curves.stderr(while_in),
                )
        search = self._search((0, flat), flat_mw - self._guess_mw)
        return carried - search.carried(0, while_in, flat, base), risk

    def _converge(
        self,
        systems: list[System],
        measure: Callable[[], Answer],
        names: frozenset[str],
        size_mw: float,
        notes: list[str],
    ) -> Credit:
        """Repeat `measure` on more simulated years until its error is within `rel_error`."""
        spec, options, system = self.spec, self.options, systems[-1]
        check_metric(spec.metric, systems)
        self._tolerance_mw = spec.tolerance_mw or tolerance_for(size_mw)
        self._searches: dict[object, LoadSearch] = {}
        if spec.area is not None and spec.load_growth != "flat":
            raise InputError('A credit by area needs flat growth. Give load_growth="flat".')
        shared = self.cache, self.at_least_years, spec.area
        self.curves = RiskCurves(
            systems, spec.metric, options, *shared, may_weight=spec.kind != "replacement"
        )
        if spec.area is not None:
            notes.append(f"The risk is that of the area {spec.area!r}, where the MW are added.")
        facts = {"names": tuple(sorted(names)), "nameplate_mw": size_mw, "network": system.network}
        facts["_options"] = options.used(**vars(spec))

        def unfinished(found: Credit) -> Credit:
            note = f"Unfinished: the search was interrupted after {found.years:,} years."
            return replace(found, finished=False, converged=False, notes=(*found.notes, note))

        credit = self.curves.answer(
            lambda: self._credit(*measure(), [*system.notes, *notes], facts), unfinished
        )
        if credit.converged or options.years is not None:
            return credit
        note = (
            f"The search stopped at max_years ({credit.years:,}), short of "
            f"rel_error={options.rel_error:g}. Raise max_years."
        )
        return replace(credit, notes=(*credit.notes, note))

    def _credit(
        self, mw: np.ndarray, risk: np.ndarray, notes: list[str], facts: dict[str, Any]
    ) -> Credit:
        curves, spec, searches = self.curves, self.spec, self._searches.values()
        found, self.yearly_mw = curves.estimate(mw), mw
        level = curves.mean(risk) if spec.target is None else spec.target
        for direction in (FLAT, SCALED):
            search = self._searches.get((len(curves.engines) - 1, direction))
            if search and search.tried_mw + curves.engines[-1].system.peak_mw <= self._tolerance_mw:
                raise NoAnswer(
                    f"The system carries no load at all within a {spec.metric} of {level:g}. "
                    "Choose a higher target."
                )
        # The search's answers are whole tolerances; the rest is rounding.
        value, stderr = round(found.value, 8) + 0.0, round(found.stderr, 9)
        allowed = max(self.options.rel_error * abs(value), self._tolerance_mw / 10)
        short_years, more = min(curves.short_years(search.seen) for search in searches), 1.0
        # A small or reliable unit can go through hundreds of years as if it were firm.
        differing = max(search.years_with_difference for search in searches)
        if short_years < LEAST_SHORT_YEARS:
            notes.append(f"Only {short_years:.0f} years had a shortfall, so the error is rough.")
        elif (
            differing < LEAST_SHORT_YEARS and short_years < _AMPLE_SHORT_YEARS and not self._is_firm
        ):
            more = min(LEAST_SHORT_YEARS / max(differing, 1), _AMPLE_SHORT_YEARS / short_years)
            notes.append(
                f"This resource differed from firm capacity in only {differing} simulated years, "
                "so the error is rough."
            )
        converged = curves.judge(stderr / allowed, short_years, {spec.metric: level}, more)
        unit = unit_of(spec.metric, curves.engine.system.timeline.per)
        return Credit(
            value,
            stderr,
            "MW",
            record_stderr=found.record_stderr,
            _years=curves.years,
            _signed=True,
            kind=spec.kind,
            metric=spec.metric,
            risk=Estimate(level, curves.stderr(risk), unit, _years=curves.years),
            method=curves.method,
            years=curves.years,
            seed=self.options.seed,
            converged=converged,
            notes=(*notes, *curves.notes()),
            **facts,
        )

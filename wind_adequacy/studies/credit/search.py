"""The questions that are answered in MW, and the taking of more years until they are."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, Interrupted, number, one_of
from wind_adequacy.engines.driver import LEAST_SHORT_YEARS, whole_cycles, year_range
from wind_adequacy.options import Options
from wind_adequacy.results.credit import Credit
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.result import unit_of
from wind_adequacy.studies.credit.cache import Memory
from wind_adequacy.studies.credit.risk_curves import Draws, NoAnswer
from wind_adequacy.system.describe import options_used
from wind_adequacy.system.edit import is_firm, nameplate_mw, resized, shared_name_notes, without
from wind_adequacy.system.system import System

METRICS = ("lole_h", "lole_d", "lole_peak_d", "eens_mwh")
_MOST_GROWTH = 16
# What shows in hardly any of so many years with a shortfall is too small to matter.
_AMPLE_SHORT_YEARS = 5000
_FINEST_MW, _COARSEST_MW = 1e-5, 0.01
# Until the years suffice, searches stop within this share of the peak.
_ROUGH_SHARE = 0.0001
# The MW, the risk that they are at, and the system's own risk there; each by year.
Answer = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Question:
    """See `capacity_credit`."""

    kind: str = "elcc"
    metric: str = "lole_h"
    target: float | None = None
    load_growth: str = "flat"
    outage_rate: float = 0.05
    marginal_mw: float | None = None
    tolerance_mw: float | None = None

    def __post_init__(self) -> None:
        one_of("metric", self.metric, METRICS)
        one_of("load_growth", self.load_growth, ("flat", "scaled"))
        number("outage_rate (a fraction)", self.outage_rate, 0, 0.99)
        if self.tolerance_mw is not None:
            number("tolerance_mw", self.tolerance_mw, _FINEST_MW)
        for name in ("target", "marginal_mw"):
            if getattr(self, name) is not None:
                number(name, getattr(self, name), 0, above=True)


@dataclass
class Search:
    """One question about one system."""

    question: Question
    options: Options
    memory: Memory
    at_least_years: int = 0
    _is_firm: bool = False

    def credit(self, system: System, names: frozenset[str]) -> Credit:
        question = self.question
        size_mw, before, after = nameplate_mw(system, names), without(system, names), system
        self._is_firm = is_firm(system, names)
        notes = shared_name_notes(system, names)
        if question.marginal_mw is not None:
            before, after = system, resized(system, names, size_mw + question.marginal_mw)
            size_mw = question.marginal_mw
            notes.append(f"This is the marginal credit, of {size_mw:g} MW more.")
        if question.kind == "ecc":
            notes.append(f"The equivalent unit has an outage rate of {question.outage_rate:g}.")
        measure = self._elcc if question.kind == "elcc" else self._equivalent
        return self._converge([before, after], measure, names, size_mw, notes)

    def replacement(self, system: System, removed: frozenset[str], added: frozenset[str]) -> Credit:
        if both := removed & added:
            raise InputError(f"{min(both)!r} cannot replace itself. Name it only once.")
        rest = without(system, removed)

        def measure() -> Answer:
            risk = self._level(self.draws.risk(self.draws.curves[0], "flat"))
            return self.draws.size_needed(lambda mw: resized(rest, added, mw), risk), risk, risk

        systems = [without(system, added), resized(rest, added, nameplate_mw(system, removed) or 1)]
        notes = [f"It replaces {', '.join(sorted(removed))}."]
        notes += shared_name_notes(system, removed | added)
        return self._converge(systems, measure, added, nameplate_mw(system, removed), notes)

    def peak_load(self, system: System) -> Credit:
        def measure() -> Answer:
            growth, risk, seen = self._carried_at_level(0, None)
            return system.peak_mw + growth, risk, seen

        return self._converge([system], measure, frozenset(), system.peak_mw, [])

    def own_indices(self, names: tuple[str, ...]) -> dict[str, Estimate] | None:
        """After `credit`: the system's indices and errors, if the held hours give them well."""
        draws = self.draws
        by_hour = draws.method == "analytic" and draws.metric != "lole_peak_d"
        if not (by_hour and {*names} <= {"lole_h", "eens_mwh"}):
            return None
        curve = draws.curves[self.question.marginal_mw is None]
        yearly = {
            name: draws.risk(curve, self.question.load_growth)
            if name == draws.metric
            else curve.yearly(metric=name)
            for name in names
        }
        found = {name: draws.estimate(values) for name, values in yearly.items()}
        enough = (0 < e.value >= e.stderr / self.options.rel_error for e in found.values())
        return found if all(enough) else None

    def _level(self, own_risk: np.ndarray | None) -> np.ndarray:
        """The risk to hold: the target, or else the system's own."""
        if self.question.target is not None or own_risk is None:
            return np.full(self.draws.years, self.question.target, float)
        if not own_risk.any():
            is_random = self.draws.engine.is_random
            seen = f" in {self.draws.years:,} years" if is_random else ""
            raise NoAnswer(
                f"There is no risk to hold: {self.question.metric} is 0{seen}. Give a target, such "
                "as target=0.1 with metric='lole_peak_d', or a higher load.",
                certain=not is_random,
            )
        return own_risk

    def _carried_at_level(self, position: int, own: int | None) -> Answer:
        """The load growth that one system carries, at the target or at the risk of system `own`."""
        draws, growth = self.draws, self.question.load_growth
        curve, today = draws.curves[position], self.question.target is None and own is not None
        risk = self._level(draws.risk(draws.curves[own or 0], growth) if today else None)
        carried = draws.carried(curve, risk, growth)
        if draws.mean(carried) + curve.system.peak_mw <= draws.tolerance_mw * draws.slack:
            raise NoAnswer(
                f"The system carries no load at all within a {self.question.metric} of "
                f"{draws.mean(risk):g}. Choose a higher target."
            )
        return carried, risk, draws.risk(curve, growth, draws.mean(carried))

    def _elcc(self) -> Answer:
        carried, risk, seen = self._carried_at_level(1, 0)
        before = self.draws.carried(self.draws.curves[0], risk, self.question.load_growth)
        return carried - before, risk, seen

    def _equivalent(self) -> Answer:
        """Firm capacity is the same as less load. A unit that can fail is that, or nothing."""
        draws, question = self.draws, self.question
        before, after = draws.curves
        at_level, risk, seen = self._carried_at_level(1, 1)
        scaled_mw, carried = 0.0, at_level
        if question.load_growth == "scaled":
            scaled_mw = draws.mean(at_level)
            carried = draws.carried(after, risk, "flat", scaled_mw)
        if question.kind == "efc":
            return carried - draws.carried(before, risk, "flat", scaled_mw), risk, seen
        rate, flat_mw = question.outage_rate, draws.mean(carried)
        while_out = draws.risk(before, "flat", flat_mw, scaled_mw)
        if draws.engine.is_random:
            slope = draws.risk_slope(before, flat_mw, scaled_mw)
            while_out = while_out + slope * (carried - flat_mw)
        while_in = (risk - rate * while_out) / (1 - rate)
        if draws.mean(while_in) <= 0:
            raise NoAnswer(
                f"No single unit with an outage rate of {rate:g} is worth as much, however large: "
                "its outages alone leave more risk. Lower outage_rate, or use kind='efc'.",
                certain=-draws.mean(while_in) >= 3 * draws.stderr(while_in),
            )
        return carried - draws.carried(before, while_in, "flat", scaled_mw), risk, seen

    def _converge(
        self,
        systems: list[System],
        measure: Callable[[], Answer],
        names: frozenset[str],
        size_mw: float,
        notes: list[str],
    ) -> Credit:
        question, options, system = self.question, self.options, systems[-1]
        if question.metric == "lole_peak_d" and any(each.stores for each in systems):
            raise InputError(
                "lole_peak_d looks at one hour a day, which a store could serve at the others' "
                "cost. With storage, use metric='eens_mwh', 'lole_h' or 'lole_d'."
            )
        # A round figure, of a ten-thousandth of the rating or less.
        fine_mw = 10.0 ** math.floor(math.log10(max(size_mw / 1e4, _FINEST_MW)) + 1e-9)
        tolerance_mw = question.tolerance_mw or min(fine_mw, _COARSEST_MW)
        draws = self.draws = Draws(
            systems,
            question.metric,
            options,
            tolerance_mw,
            self.memory,
            scales_load=question.load_growth == "scaled",
        )
        facts = {"names": tuple(sorted(names)), "nameplate_mw": size_mw, "network": system.network}
        facts["_options"] = options_used(system, options, **vars(question))
        years, most = year_range(draws.engine, options, self.at_least_years)
        rough = max(1, round(_ROUGH_SHARE * system.peak_mw / tolerance_mw))
        found: Credit | None = None
        try:
            with draws.progress:
                while True:
                    draws.use_years(years)
                    try:
                        for draws.slack in (rough, 1) if years < most else (1,):
                            found, growth = self._credit(measure(), [*system.notes, *notes], facts)
                            if not found.converged:
                                break
                    except NoAnswer as error:
                        if error.certain or years >= most:
                            raise
                        found, growth = None, _MOST_GROWTH
                    if found is not None and (found.converged or years >= most):
                        return self._with_shortfall_note(found)
                    years = min(most, whole_cycles(years * growth, draws.engine.plan.cycle))
        except KeyboardInterrupt:
            if found is not None:
                stopped = f"Unfinished: the search was interrupted after {found.years:,} years."
                found = replace(found, finished=False, notes=(*found.notes, stopped))
            raise Interrupted(found) from None

    def _credit(
        self, answer: Answer, notes: list[str], facts: dict[str, Any]
    ) -> tuple[Credit, float]:
        """The answer as a Credit, and by what factor its years should grow."""
        draws, question = self.draws, self.question
        mw, risk, seen = answer
        found = draws.estimate(mw)
        # The search's answers are whole tolerances; the rest is rounding.
        value, stderr = round(found.value, 8) + 0.0, round(found.stderr, 9)
        allowed = max(self.options.rel_error * abs(value), draws.tolerance_mw / 10)
        doubt, more = self._doubt(int(np.count_nonzero(seen)))
        trusted = doubt is None and draws.years >= draws.engine.years_to_see_outages
        growth = 1.1 * (stderr / allowed) ** 2 if trusted else 1.2 * more
        notes += [*draws.notes(), *([f"Only {doubt}, so the error is rough."] if doubt else [])]
        unit = unit_of(question.metric, draws.engine.system.timeline.per)
        level = draws.mean(risk) if question.target is None else question.target
        credit = Credit(
            value,
            stderr,
            "MW",
            record_stderr=found.record_stderr,
            _years=draws.years,
            _signed=True,
            kind=question.kind,
            metric=question.metric,
            risk=Estimate(level, draws.stderr(risk), unit, _years=draws.years),
            method=draws.method,
            years=draws.years,
            seed=self.options.seed,
            converged=bool(trusted and stderr <= allowed),
            notes=tuple(notes),
            **facts,
        )
        return credit, min(max(growth, 1.25), _MOST_GROWTH) if math.isfinite(growth) else 2

    def _doubt(self, short_years: int) -> tuple[str | None, float]:
        """What there is too little of to trust the error, and how many times the years it takes."""
        if self.draws.method == "analytic":
            return None, _MOST_GROWTH
        if short_years < LEAST_SHORT_YEARS:
            return f"{short_years} years had a shortfall", _MOST_GROWTH
        # A small or reliable unit can go through hundreds of years as if it were firm.
        telling = self.draws.telling_years
        if telling < LEAST_SHORT_YEARS and short_years < _AMPLE_SHORT_YEARS and not self._is_firm:
            more = min(LEAST_SHORT_YEARS / max(telling, 1), _AMPLE_SHORT_YEARS / short_years)
            return f"{telling} years tell this capacity from a firm one", more
        return None, 1

    def _with_shortfall_note(self, credit: Credit) -> Credit:
        if credit.converged or self.options.years is not None:
            return credit
        note = (
            f"The search stopped at max_years ({credit.years:,}), short of "
            f"rel_error={self.options.rel_error:g}. Raise max_years."
        )
        return replace(credit, notes=(*credit.notes, note))

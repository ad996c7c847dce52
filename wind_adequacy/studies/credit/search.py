"""The questions that are answered in MW, and the taking of more years until they are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, Interrupted, WorkerLost
from wind_adequacy.engines.driver import LEAST_SHORT_YEARS
from wind_adequacy.engines.wind_record import as_copper_plate, from_spread, with_wind
from wind_adequacy.options import CreditSpec, Options
from wind_adequacy.results.credit import Credit
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.indices import unit_of
from wind_adequacy.studies.credit.cache import SampleCache
from wind_adequacy.studies.credit.convergence import MOST_GROWTH, converge, tolerance_for
from wind_adequacy.studies.credit.risk_curves import NoAnswer, PairedSamples
from wind_adequacy.system.edit import is_firm, nameplate_mw, resized, shared_name_notes, without
from wind_adequacy.system.system import System

# What shows in hardly any of so many years with a shortfall is too small to matter.
_AMPLE_SHORT_YEARS = 5000
# The MW, the risk that they are at, and the system's own risk there; each by year.
Answer = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass
class CreditSolver:
    """One question about one system."""

    spec: CreditSpec
    options: Options
    cache: SampleCache
    at_least_years: int = 0
    _is_firm: bool = False

    def credit(self, system: System, names: frozenset[str]) -> Credit:
        spec = self.spec
        size_mw, before, after = nameplate_mw(system, names), without(system, names), system
        self._is_firm = is_firm(system, names)
        notes = shared_name_notes(system, names)
        if spec.marginal_mw is not None:
            before, after = system, resized(system, names, size_mw + spec.marginal_mw)
            size_mw = spec.marginal_mw
            notes.append(f"This is the marginal credit, of {size_mw:g} MW more.")
        if spec.kind == "ecc":
            notes.append(f"The equivalent unit has an outage rate of {spec.outage_rate:g}.")
        measure = self._elcc if spec.kind == "elcc" else self._equivalent
        found = self._converge([before, after], measure, names, size_mw, notes)
        if found.method == "analytic" or not self.samples.engine.strata.fitted_years:
            return found
        return replace(
            found, record_stderr=with_wind(found.record_stderr, self._wind_error(system, names))
        )

    def _wind_error(self, system: System, names: frozenset[str]) -> float | None:
        """In MW, from the same credit on a copper plate. That of a store has no such likeness."""
        if any(store.name in names for store in system.stores):
            return None
        options = replace(
            self.options, method="analytic", years=None, rel_error=0.1, progress=False
        )
        spec = (
            self.spec if self.spec.metric != "lole_d" else replace(self.spec, metric="lole_peak_d")
        )
        solver = CreditSolver(spec, options, self.cache)
        try:
            solver.credit(as_copper_plate(system), names)
        except InputError:
            return None
        averages = solver.samples.averages(solver.yearly_mw)
        return float(from_spread(averages, solver.samples.engine.strata.fitted_years)[0])

    def replacement(self, system: System, removed: frozenset[str], added: frozenset[str]) -> Credit:
        if both := removed & added:
            raise InputError(f"{min(both)!r} cannot replace itself. Name it only once.")
        rest = without(system, removed)

        def measure() -> Answer:
            risk = self._level(self.samples.risk(self.samples.curves[0], "flat"))
            return self.samples.size_needed(lambda mw: resized(rest, added, mw), risk), risk, risk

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
        samples = self.samples
        by_hour = samples.method == "analytic" and samples.metric != "lole_peak_d"
        if not (by_hour and {*names} <= {"lole_h", "eens_mwh"}):
            return None
        curve = samples.curves[self.spec.marginal_mw is None]
        yearly = {
            name: samples.risk(curve, self.spec.load_growth)
            if name == samples.metric
            else curve.yearly(metric=name)
            for name in names
        }
        found = {name: samples.estimate(values) for name, values in yearly.items()}
        enough = (0 < e.value >= e.stderr / self.options.rel_error for e in found.values())
        return found if all(enough) else None

    def _level(self, own_risk: np.ndarray | None) -> np.ndarray:
        """The risk to hold: the target, or else the system's own."""
        if self.spec.target is not None or own_risk is None:
            return np.full(self.samples.years, self.spec.target, float)
        if not own_risk.any():
            is_random = self.samples.engine.is_random
            seen = f" in {self.samples.years:,} years" if is_random else ""
            raise NoAnswer(
                f"There is no risk to hold: {self.spec.metric} is 0{seen}. Give a target, such "
                "as target=0.1 with metric='lole_peak_d', or a higher load.",
                certain=not is_random,
            )
        return own_risk

    def _carried_at_level(self, position: int, own: int | None) -> Answer:
        """The load growth that one system carries, at the target or at the risk of system `own`."""
        samples, growth = self.samples, self.spec.load_growth
        curve, today = samples.curves[position], self.spec.target is None and own is not None
        risk = self._level(samples.risk(samples.curves[own or 0], growth) if today else None)
        carried = samples.carried(curve, risk, growth)
        if samples.mean(carried) + curve.system.peak_mw <= samples.tolerance_mw * samples.slack:
            raise NoAnswer(
                f"The system carries no load at all within a {self.spec.metric} of "
                f"{samples.mean(risk):g}. Choose a higher target."
            )
        return carried, risk, samples.risk(curve, growth, samples.mean(carried))

    def _elcc(self) -> Answer:
        carried, risk, seen = self._carried_at_level(1, 0)
        before = self.samples.carried(self.samples.curves[0], risk, self.spec.load_growth)
        return carried - before, risk, seen

    def _equivalent(self) -> Answer:
        """Firm capacity is the same as less load. A unit that can fail is that, or nothing."""
        samples, spec = self.samples, self.spec
        before, after = samples.curves
        at_level, risk, seen = self._carried_at_level(1, 1)
        scaled_mw, carried = 0.0, at_level
        if spec.load_growth == "scaled":
            scaled_mw = samples.mean(at_level)
            carried = samples.carried(after, risk, "flat", scaled_mw)
        if spec.kind == "efc":
            return carried - samples.carried(before, risk, "flat", scaled_mw), risk, seen
        rate, flat_mw = spec.outage_rate, samples.mean(carried)
        # The system's own load is not the end of the step of LOLE on which it lies.
        where = (0.0, 0.0) if spec.target is None else (flat_mw, scaled_mw)
        while_out = samples.risk(before, "flat", *where)
        if samples.engine.is_random and spec.target is not None:
            slope = samples.risk_slope(before, flat_mw, scaled_mw)
            while_out = while_out + slope * (carried - flat_mw)
        while_in = (risk - rate * while_out) / (1 - rate)
        if samples.mean(while_in) <= 0:
            raise NoAnswer(
                f"No single unit with an outage rate of {rate:g} is worth as much, however large: "
                "its outages alone leave more risk. Lower outage_rate, or use kind='efc'.",
                certain=-samples.mean(while_in) >= 3 * samples.stderr(while_in),
            )
        return carried - samples.carried(before, while_in, "flat", scaled_mw), risk, seen

    def _converge(
        self,
        systems: list[System],
        measure: Callable[[], Answer],
        names: frozenset[str],
        size_mw: float,
        notes: list[str],
    ) -> Credit:
        spec, options, system = self.spec, self.options, systems[-1]
        if spec.metric == "lole_peak_d" and any(each.stores for each in systems):
            raise InputError(
                "lole_peak_d looks at one hour a day, which a store could serve at the others' "
                "cost. With storage, use metric='eens_mwh', 'lole_h' or 'lole_d'."
            )
        tolerance_mw = spec.tolerance_mw or tolerance_for(size_mw)
        samples = self.samples = PairedSamples(
            systems,
            spec.metric,
            options,
            tolerance_mw,
            self.cache,
            scales_load=spec.load_growth == "scaled",
        )
        facts = {"names": tuple(sorted(names)), "nameplate_mw": size_mw, "network": system.network}
        facts["_options"] = options.used(**vars(spec))

        def attempt() -> tuple[Credit, float, float]:
            found, growth = self._credit(measure(), [*system.notes, *notes], facts)
            # Each load that is tried on weighted years is dear, and their error hides the last
            # digits.
            is_dear = (
                samples.is_weighted and spec.metric == "eens_mwh" and spec.tolerance_mw is None
            )
            return found, growth, found.stderr / 2 * is_dear

        try:
            return self._with_shortfall_note(
                converge(
                    samples, attempt, self.at_least_years, may_weight=spec.kind != "replacement"
                )
            )
        except (Interrupted, WorkerLost) as stop:
            if (found := stop.partial) is not None:
                stopped = f"Unfinished: the search was interrupted after {found.years:,} years."
                stop.partial = replace(found, finished=False, notes=(*found.notes, stopped))
            raise

    def _credit(
        self, answer: Answer, notes: list[str], facts: dict[str, Any]
    ) -> tuple[Credit, float]:
        """The answer as a Credit, and by what factor its years should grow."""
        samples, spec = self.samples, self.spec
        mw, risk, seen = answer
        self.yearly_mw = mw
        found = samples.estimate(mw)
        # The search's answers are whole tolerances; the rest is rounding.
        value, stderr = round(found.value, 8) + 0.0, round(found.stderr, 9)
        allowed = max(self.options.rel_error * abs(value), samples.tolerance_mw / 10)
        doubt, more = self._doubt(int(np.count_nonzero(seen)))
        trusted = doubt is None and samples.years >= samples.engine.years_to_see_outages
        growth = 1.1 * (stderr / allowed) * (stderr / allowed) if trusted else 1.2 * more
        notes += [*samples.notes(), *([f"Only {doubt}, so the error is rough."] if doubt else [])]
        unit = unit_of(spec.metric, samples.engine.system.timeline.per)
        level = samples.mean(risk) if spec.target is None else spec.target
        credit = Credit(
            value,
            stderr,
            "MW",
            record_stderr=found.record_stderr,
            _years=samples.years,
            _signed=True,
            kind=spec.kind,
            metric=spec.metric,
            risk=Estimate(level, samples.stderr(risk), unit, _years=samples.years),
            method=samples.method,
            years=samples.years,
            seed=self.options.seed,
            converged=bool(trusted and stderr <= allowed),
            notes=tuple(notes),
            **facts,
        )
        return credit, 1 if credit.converged else max(growth, 1.25)

    def _doubt(self, short_years: int) -> tuple[str | None, float]:
        """What there is too little of to trust the error, and how many times the years it takes."""
        if self.samples.method == "analytic":
            return None, MOST_GROWTH
        if short_years < LEAST_SHORT_YEARS:
            return f"{short_years} years had a shortfall", MOST_GROWTH
        # A small or reliable unit can go through hundreds of years as if it were firm.
        telling = self.samples.telling_years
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

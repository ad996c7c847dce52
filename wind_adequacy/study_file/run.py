"""Asking a study its questions. The command line and the browser page both come through here."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError, Interrupted, WorkerLost, listing
from wind_adequacy.core.notes import collected_notes, warn, without_repeats
from wind_adequacy.net.schema import FAILING_TABLES
from wind_adequacy.options import CREDIT_KINDS, Options
from wind_adequacy.parallel.stopping import STOPS, as_stop
from wind_adequacy.results.outcome import Outcome
from wind_adequacy.results.planning import FAILS, TABLES, OutlookTable
from wind_adequacy.results.sweep_table import SweepTable
from wind_adequacy.run import system_of
from wind_adequacy.study_file.build import Study
from wind_adequacy.study_file.schema import AxesSection
from wind_adequacy.system.describe import describe

_EXPLAINED_TO, _EXPLAINED_ON = 0.03, 4000  # a relative error, and simulated years


def run_study(
    study: Study,
    question: str,
    *,
    for_report: bool = False,
    but: Collection[str] = (),
    **options: Any,
) -> Outcome:
    """Answer one of `QUESTIONS`. `options` go to every run, beside those of [run].

    With `for_report` it adds what a reader of the report wants beside that answer, `but` for some
    questions. After Ctrl-C, a lost worker or a lack of memory, the outcome holds what was done,
    unless that is nothing.
    """
    outcome = Outcome(question)
    with collected_notes() as notes:
        if not study.net.load["p_mw"].any():
            raise InputError("The system has no load. Give its series with --load, or in [load].")
        asking = _Asking(study, outcome, study.options() | options, for_report)
        try:
            for each in _with_the_others(study, question) if for_report else [question]:
                if outcome.finished and each not in but:
                    QUESTIONS[each](asking)
        except STOPS as stop:
            if not outcome.answers:
                raise
            outcome.stopped_by = as_stop(stop)
        if outcome.finished and outcome.setup is None and not study.file.sweep.system:
            outcome.setup = asking.setup()
    outcome.data_notes = notes
    return outcome


def _with_the_others(study: Study, question: str) -> list[str]:
    """A planner's report answers every question that the study file has a section for."""
    asked = {question, *study.file.model_fields_set} - {"run"}
    if study.file.system.file and study.files.source("forecast", None):
        asked.add("outlook")
    has_candidates = any("cost_per_mw_yr" in study.net[table] for table in FAILING_TABLES)
    asked = asked | {"plan"} if has_candidates else asked - ({"plan"} - {question})
    if question not in ("run", *TABLES) or not asked & {*TABLES}:
        return [question]
    asked |= {"explain"} if "outlook" in asked else set()
    return [question, *(each for each in QUESTIONS if each in asked - {question})]


@dataclass
class _Asking:
    study: Study
    outcome: Outcome
    options: dict[str, Any] = field(default_factory=dict)
    for_report: bool = False

    def answer(self, key: str, function: Callable[..., Any], /, *arguments: Any, **own: Any) -> Any:
        """Call a study and keep its answer, or what it had when it was stopped."""
        try:
            found = function(*arguments, **self.options | own)
        except (Interrupted, WorkerLost) as stop:
            if stop.partial is None:
                raise
            found, self.outcome.stopped_by = stop.partial, stop
        self.outcome.answers[key] = found
        return found

    def setup(self) -> dict[str, Any] | None:
        try:
            options = Options.of(self.options)
            return describe(system_of(self.study.net, options)) | {"study_year": options.study_year}
        except InputError:  # a sweep may have replaced the very part that is at fault
            return None

    def needed_names(self, wanted: list[str] | None) -> list[str]:
        if names := self.study.names(wanted):
            return names
        raise InputError(
            "The system has no wind farm. Add a [[farm]] to the study file, or give --wind and "
            "--wind-mw. For the credit of a unit or a store, give its --name."
        )

    def with_and_without(self, names: Sequence[str]) -> None:
        result = self.answer("result", wa.run_adequacy, self.study.net)
        self.outcome.setup = result._setup
        if names and self.outcome.finished and self.study.file.run.baseline:
            # The same years, so that the difference comes from the named resources alone.
            years = (
                {"years": result.years}
                if (result.method, result.sampling) == ("sequential", "plain")
                else {}
            )
            net = self.study.net_without(names)
            self.answer("baseline", wa.run_adequacy, net, method=result.method, **years)

    def indices(self) -> None:
        """The result alone without tables, so that `lolf` is worked out only if it is read."""
        self.with_and_without([])

    def run(self) -> None:
        outcome, without = self.outcome, self.study.names(self.study.file.run.without)
        try:
            self.with_and_without(without)
        except STOPS as stop:
            if not outcome.answers:
                raise
            outcome.stopped_by = as_stop(stop)
        runs = {key: outcome.answers.get(key) for key in ("result", "baseline")}
        result, baseline = outcome.answers["result"], runs["baseline"]
        frames = {k: run.to_frame().assign(finished=run.finished) for k, run in runs.items() if run}
        outcome.tables["Indices"] = pd.concat(frames, names=["run"]).reset_index()
        outcome.content |= {"without": without, **{k: r and r.to_dict() for k, r in runs.items()}}
        for name in ("areas", "buses", "branches"):
            outcome.content[name] = table = getattr(result, name)
            outcome.tables |= {} if table is None else {name.capitalize(): table}
        if places := self.study.file.run.yearly_at:
            years = pd.concat(
                {str(place): result.yearly_at(place) for place in places}, names=["place"]
            )
            outcome.content["yearly_at"] = outcome.tables["Years by place"] = years.reset_index(
                "place"
            )
        if self.study.file.run.energy and outcome.finished:
            energy = self.answer("energy", wa.expected_energy, self.study.net)
            outcome.content["energy"] = outcome.tables["Expected energy"] = energy
        own = [note for note in baseline.notes if note not in result.notes] if baseline else []
        outcome.notes += [*result.notes, *(f"Without {listing(without, 3)}: {n}" for n in own)]

    def credit(self) -> None:
        section, net = self.study.file.credit, self.study.net
        keys = section.given(but=("names", "kind", "remove"))
        names = [] if section.kind == "peak_load" else self.needed_names(section.names)
        if section.kind == "peak_load":
            found = self.answer("credit", wa.peak_load_capability, net, **keys)
        elif section.kind == "replacement":
            removed = self.study.names(section.remove)
            found = self.answer("credit", wa.replacement_capacity, net, removed, names, **keys)
        else:
            keys |= section.given("kind")
            found = self.answer("credit", wa.capacity_credit, net, names, **keys)
        outcome = self.outcome
        outcome.content |= {"names": names, "credit": found.to_dict()}
        outcome.tables["Credit"] = found.to_frame().reset_index().assign(finished=found.finished)
        outcome.notes += found.notes
        if self.for_report and outcome.finished and outcome.question == "credit":
            self.with_and_without([] if section.marginal_mw else names)

    def sweep(self) -> None:
        study, outcome = self.study, self.outcome
        section, credit = study.file.sweep, study.file.credit
        if not section.given(*AxesSection.model_fields):
            raise InputError(
                "A sweep needs an axis, such as --axis capacity_mw=0:800:100 or a key of [sweep]: "
                f"{listing(AxesSection.model_fields, 20)}."
            )
        keys = section.given("indices", "checkpoint") | {
            "farms": study.names(section.farms) or None
        }
        if section.credit:
            shared = credit.given(but=("names",)) if credit.kind in (None, *CREDIT_KINDS) else {}
            keys["credit"] = shared | {"kind": section.credit}
        table = self.answer("sweep", wa.sweep, study.net, study.axes(), **keys)
        outcome.content["table" if outcome.question == "sweep" else "sweep"] = table
        outcome.notes += SweepTable(table).notes("In row")
        outcome.tables["Sweep"] = table
        if not outcome.finished:
            outcome.notes.append(
                "Run the same command again to go on from these points."
                if section.checkpoint
                else "With --checkpoint FILE, a sweep can go on from its finished points."
            )

    def planning(self, study: str, sheet: str, *arguments: Any, **own: Any) -> Any:
        frame = self.answer(study, getattr(wa, study), self.study.net, *arguments, **own)
        table, outcome = TABLES[study](frame), self.outcome
        outcome.content["table" if study == outcome.question else study] = frame
        outcome.content.setdefault("answer", []).extend(table.sentences())
        outcome.notes += table.notes()
        outcome.tables[sheet] = frame.assign(note=without_repeats(frame["note"]))
        return table

    def outlook(self) -> None:
        section = self.study.file.outlook
        if not (forecast := self.study.forecast()):
            raise InputError(
                "An outlook needs the peak load of each year. Give peak_mw = { 2027 = 7000, 2028 = "
                "7150 } under [outlook], --peak 2027=7000, or a sheet 'forecast' with the columns "
                "year and peak_mw."
            )
        keys = section.given("metric", "target") | {"study_year": None}
        keys["scenarios"] = self.study.scenarios()
        table = self.planning("outlook", "Outlook", forecast, **keys)
        labels = table.frame.filter(["scenario", "year"]).reset_index(drop=True)
        fleet = table.fleet_mw().add_suffix(" (MW)")
        self.outcome.tables["Fleet by year"] = pd.concat([labels, fleet], axis=1)

    def plan(self) -> None:
        section, outcome = self.study.file.plan, self.outcome
        keys = section.given(but=("year",)) | {"forecast": self.study.forecast() or None}
        if not section.given("metric", "target"):
            keys |= self.study.file.outlook.given("metric", "target")
        keys["study_year"] = section.year or self.options.get("study_year")
        plan = self.answer("plan", wa.least_cost_plan, self.study.net, **keys)
        table, figures = TABLES["plan"](plan), ("cost_per_yr", "gap", "risks")
        outcome.content["plan"] = {key: getattr(plan, key) for key in ("builds", *figures)}
        outcome.content["plan"]["discounted_cost"] = plan._discounted_cost
        outcome.content.setdefault("answer", []).extend(table.sentences())
        outcome.notes += table.notes()
        outcome.tables |= {"Plan": plan.builds, "Risk with the plan": plan.risks}

    def accredit(self) -> None:
        section = self.study.file.accredit
        keys = section.given("metric", "target") | {"forecast": self.study.forecast() or None}
        keys["study_year"] = section.year or self.options.get("study_year")
        if section.target and not section.metric:
            self.outcome.notes.append(
                f"The accreditation's target of {section.target:g} is in MWh of unserved energy. "
                'For hours, give it metric = "lole_h".'
            )
        self.planning("accredit", "Accreditation", section.groups, **keys)
        if section.durations_h == [] or not self.outcome.finished:
            return
        try:
            self.planning(
                "storage_ratings", "Storage ratings", **section.given("durations_h"), **keys
            )
        except InputError as error:
            if section.durations_h:
                raise
            self.outcome.notes.append(f"There are no ratings of storage. {error}")

    def explain(self) -> None:
        outcome, own = self.outcome, {}
        if (outlook := outcome.answers.get("outlook")) is not None:
            # The base scenario's first year that fails, in any area, or else its tightest.
            base = next(iter(OutlookTable(outlook).scenarios().values()))
            fails = (base.frame.filter(regex=r"(^|\.)verdict$") == FAILS).any(axis=1)
            row = base.frame.iloc[fails.argmax() if fails.any() else base.riskiest()]
            own = {"forecast": self.study.forecast(), "study_year": int(row["year"])}
            # Shares need less precision than a verdict, and a tiny risk must not take for ever.
            own["rel_error"] = max(self.options.get("rel_error", 0), _EXPLAINED_TO)
            own["max_years"] = self.options.get("max_years", max(int(row["years"]), _EXPLAINED_ON))
        try:
            why = self.answer("explain", wa.explain, self.study.net, **own)
        except InputError as error:
            if not own:
                raise
            warn(f"The report does not say why load is lost. {error}")
            return
        tables = {k: v for k, v in vars(why).items() if isinstance(v, pd.DataFrame)}
        outcome.tables |= {f"Why, {k.replace('_', ' ')}": v for k, v in tables.items() if len(v)}
        content = {"answer": why.sentences(), "result": why.result.to_dict(), **tables}
        outcome.content |= {"explain": content} if own else content
        if not own:
            outcome.notes += why.result.notes
            outcome.setup = why.result._setup

    def states(self) -> None:
        section = self.study.file.states
        names, keys = self.needed_names(section.farms), section.given(but=("farms",))
        shared = ("seed", "load_uncertainty", "reserve_mw", "study_year", "workers")
        options = {k: v for k, v in self.options.items() if k in (*shared, "forecast", "detrend")}
        asking = dataclasses.replace(self, options=options)
        found = asking.answer("states", wa.state_reduction, self.study.net, names, **keys)
        self.outcome.content["states"] = found.to_dict()
        self.outcome.tables["States"] = found.table
        self.outcome.notes += found.notes


QUESTIONS: dict[str, Callable[[_Asking], None]] = {
    "indices": _Asking.indices,
    "run": _Asking.run,
    "outlook": _Asking.outlook,
    "plan": _Asking.plan,
    "accredit": _Asking.accredit,
    "explain": _Asking.explain,
    "credit": _Asking.credit,
    "sweep": _Asking.sweep,
    "states": _Asking.states,
}

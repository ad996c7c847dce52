"""A planner's questions: the outlook, what to build, and what each resource is worth."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.notes import Note, without_repeats
from wind_adequacy.options import Rule, StandardSpec
from wind_adequacy.questions.base import Asking, Question
from wind_adequacy.report.parts import Page, Table, aligned, wrapped

FORECAST = {
    "peak_mw": Rule(
        dict[str, float],
        "A year's peak load. These replace the study's.",
        above=True,
        flag="--peak",
        metavar="YEAR=MW",
    ),
    # A file, or for each of its columns the MW by year.
    "forecast": Rule(
        dict[str, dict[str, float]] | Path, "The MW by year of the peak, of areas and of rows."
    ),
}
_METRIC, _LEVEL = StandardSpec.rules().values()
_INDEX = replace(_METRIC, label="Index of risk")
_TARGET = replace(_LEVEL, type=float | dict[str, float], metavar="[AREA=]RISK")


class _Planning(Question):
    """Its answers are `PlanningTable`s, which word themselves."""

    is_planning = True

    def keep(self, asking: Asking, key: str, sheet: str, *arguments: Any, **own: Any) -> Any:
        frame = asking.answer(key, getattr(wa, key), *arguments, **own)
        asking.keep(key, sheet, frame)
        asking.outcome.tables[sheet] = frame.assign(note=without_repeats(frame["note"]))
        return self.word(asking, key)

    def word(self, asking: Asking, key: str) -> Any:
        table = _table(key, asking.outcome.answers)
        asking.outcome.content.setdefault("answer", []).extend(table.sentences())
        asking.outcome.notes += table.notes()
        return table

    def text(self, asking: Asking) -> Iterator[str]:
        for key in filter(asking.outcome.answers.__contains__, self.answers):
            table = _table(key, asking.outcome.answers)
            yield from (wrapped(*table.sentences()), _shown(table.cells()).text())

    def lead(self, page: Page, key: str, heading: str) -> Any:
        """Add all but the table's sections, and return it."""
        table, name = _table(key, page.found), heading.lower()
        if not table.attrs["finished"]:
            text = f"Unfinished: the {name} was interrupted. These are its figures so far."
            page.notes.append(Note(text, "unfinished"))
        elif not table.is_converged() and "years" not in table.options:
            text = f"Not converged: the {name} did not reach the precision asked for."
            page.notes.append(Note(text, "not_converged"))
        page.answers += table.sentences()
        page.notes += table.notes()
        page.options[heading] = table.options
        page.planned.append(table.attrs)
        return table


def _table(key: str, answers: Mapping[str, Any]) -> Any:
    from wind_adequacy.results.planning import TABLES

    return TABLES[key](answers[key])


def _shown(cells: tuple[Any, Any], remark: str = "", labels: int = 1) -> Table:
    return Table("", *cells, labels, remark)


def _in_year(asking: Asking, year: int | None) -> dict[str, Any]:
    year = year or asking.options.get("study_year")
    return {"forecast": asking.study.forecast() or None, "study_year": year}


class Outlook(_Planning):
    """Say whether each year meets a standard, and by how many MW."""

    name, label, place = "outlook", "Outlook", 1
    purpose = "Is the standard met in each year, and by how many MW?"
    followed_by = ("explain",)
    # Its scenarios hold other sections of the study file, so the file's schema adds that key.
    keys = FORECAST | {
        "metric": _INDEX,
        "target": replace(_TARGET, label="Standard"),
        "detrend": Rule(bool),  # as in [run]
    }

    def is_wanted(self, study: Any) -> bool:
        has_sheet = study.file.system.file and study.files.source("forecast", None)
        return bool(has_sheet) or super().is_wanted(study)

    def ask(self, asking: Asking) -> None:
        study = asking.study
        if not (forecast := study.forecast()):
            raise InputError(
                "An outlook needs the peak load of each year. Give peak_mw = { 2027 = 7000, 2028 = "
                "7150 } under [outlook], --peak 2027=7000, or a sheet 'forecast' with the columns "
                "year and peak_mw."
            )
        keys = study.file.outlook.given("metric", "target") | {"study_year": None}
        table = self.keep(
            asking, "outlook", "Outlook", forecast, scenarios=study.scenarios(), **keys
        )
        labels = table.frame.filter(["scenario", "year"]).reset_index(drop=True)
        asking.outcome.tables["Fleet by year"] = labels.join(table.fleet_mw().add_suffix(" (MW)"))

    def text(self, asking: Asking) -> Iterator[str]:
        table = _table("outlook", asking.outcome.answers)
        head, rows = table.cells()
        yield wrapped(*table.sentences())
        yield aligned([head, *rows], left=(0, 1, *[len(head) - 1] * ("Where" in head)))
        if len(table.areas()) > 1:
            yield _shown(table.area_cells(), labels=3).text()

    def report(self, page: Page) -> None:
        from wind_adequacy.report.outlook import add_outlook

        add_outlook(page, self.lead(page, "outlook", "Outlook"))


class Plan(_Planning):
    """Give what to build, and where, to meet the standard at the least cost."""

    name, label, place = "plan", "What to build", 2
    purpose = "Which of the workbook's candidates meet the standard at the least cost?"
    answers = {"plan": ("Plan", "least_cost_plan")}
    keys = {
        "metric": _METRIC,  # without this or a target, it takes the outlook's
        "target": _TARGET,
        "voll_per_mwh": Rule(
            float,
            "A value per MWh, in place of the standard.",
            above=True,
            label="Value of lost load",
        ),
        "discount_rate": Rule(float, "A fraction.", default=0.05, label="Discount rate"),
        "year": Rule(int),
    }

    def flags(self) -> dict[str, Rule]:
        return {"outlook.forecast": FORECAST["forecast"]} | super().flags()

    def is_wanted(self, study: Any) -> bool:
        from wind_adequacy.net.schema import FAILING_TABLES

        return any("cost_per_mw_yr" in study.net[table] for table in FAILING_TABLES)

    def ask(self, asking: Asking) -> None:
        file, outcome = asking.study.file, asking.outcome
        keys = file.plan.given(but=("year",)) | _in_year(asking, file.plan.year)
        if not file.plan.given("metric", "target"):
            keys |= file.outlook.given("metric", "target")
        plan = asking.answer("plan", wa.least_cost_plan, **keys)
        figures = ("builds", "cost_per_yr", "gap", "risks")
        outcome.content["plan"] = {key: getattr(plan, key) for key in figures}
        outcome.content["plan"]["discounted_cost"] = plan._discounted_cost
        outcome.tables |= {"Plan": plan.builds, "Risk with the plan": plan.risks}
        self.word(asking, "plan")

    def report(self, page: Page) -> None:
        table = self.lead(page, "plan", "Plan")
        remark = (
            "Costs are for a year, net of what a plant earns or saves in energy. Markets are not "
            "simulated. The marginal rating is what one more MW or unit is worth at the plan, as a "
            "share of firm capacity. The last column is about how much less each MW would have to "
            "cost to be built."
        )
        page.add(self.label, [_shown(table.cells(), remark)])
        if table.plan._frontier:
            caption = (
                "A lower bound on the cost of other standards, from the ratings that were found."
            )
            page.draw(caption, wa.plot.plan, table.plan)


class Accredit(_Planning):
    """Give what each class of resource is worth, and storage by duration."""

    name, label, place = "accredit", "Accreditation", 3
    purpose = "What is every type of resource worth?"
    answers = {key: ("DataFrame", key) for key in ("accredit", "storage_ratings")}
    keys = {
        "metric": replace(_INDEX, help="The index to hold.", default="eens_mwh"),
        "target": Rule(
            float,
            "The risk to hold, in the index's unit. By default, the system's own.",
            above=True,
            label="Risk to hold",
        ),
        "groups": Rule(
            dict[str, list[str]],
            "A class, as wind=Hill,Bay. By default, each type.",
            flag="--group",
            metavar="LABEL=NAMES",
        ),
        "year": Rule(int, "The year of the fleet and the peak load."),
        "durations_h": Rule(list[float], above=True, may_be_empty=True),
    }

    def keys_of(self, flags: dict[str, Any]) -> dict[str, Any]:
        for names in flags.get("accredit.groups", {}).values():
            names[:] = [name.strip() for name in ",".join(names).split(",")]
        return flags

    def ask(self, asking: Asking) -> None:
        section, notes = asking.study.file.accredit, asking.outcome.notes
        keys = section.given("metric", "target") | _in_year(asking, section.year)
        if section.target and not section.metric:
            notes.append(
                f"The accreditation's target of {section.target:g} is in MWh of unserved energy. "
                'For hours, give it metric = "lole_h".'
            )
        self.keep(asking, "accredit", "Accreditation", section.groups, **keys)
        if section.durations_h == [] or not asking.outcome.finished:
            return
        try:
            keys |= section.given("durations_h")
            self.keep(asking, "storage_ratings", "Storage ratings", **keys)
        except InputError as error:
            if section.durations_h:
                raise
            notes.append(f"There are no ratings of storage. {error}")

    def report(self, page: Page) -> None:
        if "accredit" in page.found:
            table = self.lead(page, "accredit", "Accreditation")
            remark = (
                "A credit is the firm capacity that a class can stand in for. First in is with no "
                "other class present, and last in with all of them. The allocated credits add up "
                "to that of all classes together. The marginal rating is what one more MW of the "
                "class is worth. Here ± is one standard error, of the sampling and of the record "
                "together."
            )
            page.add("What each resource is worth", [_shown(table.cells(), remark)])
            caption = "Each class's credit, as a share of its capacity."
            page.draw(caption, wa.plot.accreditation, table.frame)
        if "storage_ratings" in page.found:
            table = self.lead(page, "storage_ratings", "Storage ratings")
            remark = (
                "What one more MW of storage is worth, as a share of a firm MW. The store never "
                f"fails, and returns {table.options['efficiency']:.0%} of what it draws."
            )
            page.add("Storage by duration", [_shown(table.cells(), remark)])

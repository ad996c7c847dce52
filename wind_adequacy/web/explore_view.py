"""The part of the page for a classroom: sliders in, indices and plots out."""

from __future__ import annotations

import re
import threading
from typing import Any
from urllib.parse import parse_qsl

from wind_adequacy.core.errors import InputError
from wind_adequacy.report.figures import Picture
from wind_adequacy.results.credit import Credit
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import capitalised, with_errors
from wind_adequacy.results.result import Result
from wind_adequacy.results.summary import basis
from wind_adequacy.web.explore import Case, Systems
from wind_adequacy.web.explore_answers import PLOTS, answers
from wind_adequacy.web.jobs import Job

_MEANINGS = {
    "lole_h": "Loss of load expectation: the mean time in which supply falls short.",
    "eens_mwh": "Expected energy not served: what those shortfalls add up to.",
    "lolf": "Loss of load frequency: how often a shortfall begins.",
    "lold_h": "Loss of load duration: how long one lasts, on average.",
}
_ELCC = "Effective load carrying capability: the extra load that the added wind and battery carry."
_OF_A_TABLE = (
    "A table of states has no seasons, and this wind is strongest in winter, when the load is "
    "highest. So the table's figures differ from those of the other wind models."
)
_WAITING, _NONE = ("…", "", ""), ("–", "", "")
# While a slider is dragged, a new job need not wait for the last one to notice that it is stale.
_TURNS = threading.Semaphore(2)


def show_case(systems: Systems, key: str, job: Job) -> None:
    """The quickest answers come first, and rough ones before those that take long."""
    form = dict(parse_qsl(key, keep_blank_values=True))
    try:
        case = Case.of(systems, form)
    except InputError as error:
        job.errors = {error.option or "": _without_options(str(error))}
        return
    cases = {"Base case": case.base(), "This case": case}
    if form.get("pinned"):
        try:
            pinned = Case.of(systems, dict(parse_qsl(form["pinned"])))
            cases |= {"Pinned base": pinned.base()} if pinned.base() != case.base() else {}
            cases["Pinned"] = pinned
        except InputError as error:
            job.errors = {"": f"The pinned case is left out. {_without_options(str(error))}"}
    columns = {name: _Column(each) for name, each in cases.items()}
    with _TURNS:
        job.say("Working. The first time on a machine, this takes up to a minute.")
        for step in (_Column.estimate, _Column.refine, _Column.count_events, _Column.find_credit):
            for column in columns.values():
                try:
                    step(column)
                except InputError as error:
                    column.remarks.append(str(error))
            job.show("indices", "indices", columns, *_table(columns))
            job.say("Working.")
        job.say("Drawing the plots.")
        for name, draw in PLOTS.items():
            try:
                drawn = draw(case)
            except InputError as error:
                drawn = Picture(f"There is no plot here. {_without_options(str(error))}", None)
            job.show(name, "figure", drawn)


class _Column:
    def __init__(self, case: Case) -> None:
        self.case, self.remarks = case, list[str]()
        self.result: Result | None = None
        self.cells = dict.fromkeys(_MEANINGS, _WAITING) | {
            "elcc": _WAITING if case.added else _NONE
        }

    def estimate(self, is_first: bool = True) -> None:
        self.cells |= dict.fromkeys(("lole_h", "eens_mwh"), _NONE)
        self.result = answers(self.case).estimate() if is_first else answers(self.case).result()
        for name in ("lole_h", "eens_mwh"):
            self.cells[name] = _cell(
                getattr(self.result, name), self.result is not answers(self.case).final
            )

    def refine(self) -> None:
        self.estimate(is_first=False)

    def count_events(self) -> None:
        """The analytic method takes longer for these than for all the rest."""
        for name in ("lolf", "lold_h"):
            self.cells[name] = _cell(getattr(self.result, name, None))
        whys = self.result._unavailable().values() if self.result else ()
        self.remarks += [why.replace("lolf", "The frequency of shortfalls") for why in whys]

    def find_credit(self) -> None:
        self.cells["elcc"] = _NONE
        if self.case.added and self.result:
            self.cells["elcc"] = _cell(credit := answers(self.case).credit())
            self.remarks += credit.notes

    def in_words(self) -> str:
        if (result := self.result) is None:
            return f"{self.case.in_words()}."
        how = "exact for this table" if self.case.has_table and result.exact else None
        how = how or basis(result, result.lole_h, result.per).replace(", ± 1 s.e.", "")
        return f"{self.case.in_words()}. {capitalised(result.method)} method, {how}."

    def notes(self) -> list[str]:
        notes = [*(self.result.notes if self.result else ()), *self.remarks]
        return [_OF_A_TABLE] * self.case.has_table + list(
            filter(None, map(_without_options, notes))
        )


def _cell(estimate: Any, is_first: bool = False) -> tuple[str, str, str]:
    if estimate is None:
        return _NONE
    value, sign, errors = with_errors(estimate).partition(" ± ")
    below = f"{sign}{errors}".replace("± ", "±\u00a0") + ", so far" * (is_first and bool(sign))
    return value, below, f"{estimate.share:.0%} of capacity" if isinstance(estimate, Credit) else ""


def _table(columns: dict[str, _Column]) -> tuple[list[Any], dict[str, str], list[str]]:
    """The rows, each case in words, and the notes."""
    per = next((each.result.per for each in columns.values() if each.result), "year")
    heads = {k: (INDICES[k].label, unit_of(k, per), meaning) for k, meaning in _MEANINGS.items()}
    rows = [
        (*head, [column.cells[name] for column in columns.values()])
        for name, head in (heads | {"elcc": ("ELCC", "MW", _ELCC)}).items()
    ]
    names_of: dict[str, list[str]] = {}
    for name, column in columns.items():
        for note in dict.fromkeys(column.notes()):
            names_of.setdefault(note, []).append(name)
    notes = [
        note if len(names) == len(columns) else f"{' and '.join(names)}: {note}"
        for note, names in names_of.items()
    ]
    return rows, {name: each.in_words() for name, each in columns.items()}, notes


def _without_options(text: str) -> str:
    """Advice to set an option is left out, since this part of the page has none."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
    advice = r"max_years|^(?:Give|Use|Choose|Raise) .*\w[_=]\S"
    return " ".join(each for each in sentences if not re.search(advice, each))

"""When and why load is lost."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap
from typing import Any

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.notes import NOT_EXACT, code_of, warn
from wind_adequacy.questions.base import Asking, Question
from wind_adequacy.report.parts import Page, Table, wrapped

_EXPLAINED_TO, _EXPLAINED_ON = 0.03, 4000  # a relative error, and simulated years
_INCHES = (5.0, 5.6)
_REMARKS = {
    "What each": "As shares of capacity. Stores and demand response show what they gave when load "
    "was lost, against their power in service.",
    "EENS": "“Capacity” would go unserved even if the network had no limits and stores never ran "
    "out. “Network” is what its limits add. “Energy” is the rest.",
    "The days": "The risk of that day in a year with its weather. Load and wind are the means over "
    "its loss-of-load hours.",
    "How often": "An event is an unbroken series of loss-of-load hours.",
    "The worst": "The outages are those of the deepest hour, and the charge is that at the start.",
}


class Explain(Question):
    """Say when and why load is lost."""

    name, label, place = "explain", "Why load is lost", 4
    purpose = "What is lacking when load is lost?"
    answers = {"explain": ("Explanation", "explain")}

    def ask(self, asking: Asking) -> None:
        outcome = asking.outcome
        own = _of_the_outlook(asking) if "outlook" in outcome.answers else {}
        try:
            why = asking.answer("explain", wa.explain, **own)
        except InputError as error:
            if not own:
                raise
            warn(f"The report does not say why load is lost. {error}")
            return
        tables = {k: v for k, v in vars(why).items() if hasattr(v, "columns")}
        outcome.tables |= {f"Why, {k.replace('_', ' ')}": v for k, v in tables.items() if len(v)}
        content = {"answer": why.sentences(), "result": why.result.to_dict(), **tables}
        if outcome.question == self.name:
            outcome.content |= content
            outcome.notes += why.result.notes
            outcome.setup = why.result._setup
        else:
            outcome.content["explain"] = content

    def text(self, asking: Asking) -> Iterator[str]:
        from wind_adequacy.report.answer import of_result

        why = asking.outcome.answers["explain"]
        if asking.outcome.question != self.name:
            yield wrapped(" ".join(why.sentences()))
            return
        yield f"{why._summary().heading}\n{wrapped(*of_result(why.result, None), *why.sentences())}"
        yield from (f"{cells[0]}\n{Table(*cells).text()}" for cells in why._cells())

    def report(self, page: Page) -> None:
        from wind_adequacy.report import answer

        why = page.found["explain"]
        options = page.options[self.label] = why.result._setup["options"]
        sentences = why.sentences()
        page.setup = page.setup or (None if page.planned else why.result._setup)
        if page.found.keys() <= {"explain", "energy"}:  # so its sentences are the page's answer
            page.answers += [*answer.of_result(why.result, None), *sentences]
            page.notes += [*answer.cautions("the run", why.result), *why.result.notes]
            sentences = []
        page.notes += [note for note in why.result.notes if code_of(note) == NOT_EXACT]
        tables = [replace(each, remark=_remark(each)) for each in starmap(Table, why._cells())]
        year = f" in {options['study_year']}" if "study_year" in options else ""
        text = [*filter(None, [" ".join(sentences[:3]), " ".join(sentences[3:])])]
        remark = f"The figures here are of one run: {why._summary().basis.rstrip('.')}."
        page.add(self.label + year, tables, text=text, remark=remark)
        events = (len(why.events) - 1, "A typical event"), (0, "The worst event")
        for row, name in events if len(why.events) else ():
            out = why.events["units_out"][row]
            caption = f"{name}, between the dotted lines."
            caption += f" Out in its deepest hour: {out}." if out else ""
            page.draw(caption, wa.plot.event, why, row, inches=_INCHES)


def _remark(table: Table) -> str:
    return next((text for start, text in _REMARKS.items() if table.caption.startswith(start)), "")


def _of_the_outlook(asking: Asking) -> dict[str, Any]:
    """The options for the base scenario's first year that fails, in any area, or its tightest."""
    from wind_adequacy.results.planning import FAILS, OutlookTable

    base = next(iter(OutlookTable(asking.outcome.answers["outlook"]).scenarios().values()))
    fails = (base.frame.filter(regex=r"(^|\.)verdict$") == FAILS).any(axis=1)
    row = base.frame.iloc[fails.argmax() if fails.any() else base.riskiest()]
    own = {"forecast": asking.study.forecast(), "study_year": int(row["year"])}
    # Shares need less precision than a verdict, and a tiny risk must not take for ever.
    own["rel_error"] = max(asking.options.get("rel_error", 0), _EXPLAINED_TO)
    own["max_years"] = asking.options.get("max_years", max(int(row["years"]), _EXPLAINED_ON))
    return own

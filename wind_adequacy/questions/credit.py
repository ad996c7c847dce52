"""A capacity credit, a replacement capacity or a peak load capability."""

from typing import Any

import wind_adequacy as wa
from wind_adequacy.options import CreditSpec, Rule
from wind_adequacy.questions.base import Asking, Question
from wind_adequacy.questions.indices import with_and_without
from wind_adequacy.report.parts import Page


class Credit(Question):
    """Give the capacity credit of farms, units or stores."""

    name, label, place = "credit", "Capacity credit", 5
    purpose = "How much firm capacity is one resource or type worth?"
    answers = {"credit": ("Credit", "capacity_credit")}
    keys = CreditSpec.rules() | {
        "names": Rule(
            list[str],
            "A farm, unit, store or tie, or a type. By default, the farms.",
            flag="--name",
        ),
        "remove": Rule(list[str], "The unit to replace."),
    }

    def check(self, section: Any) -> None:
        with_kind = f'with kind = "{section.kind or CreditSpec.kind}"'
        needed = {"replacement": "remove", "peak_load": "target"}.get(section.kind)
        if needed is None:
            section.refuse(section.given("remove"), with_kind)
        elif not section.given(needed):
            raise ValueError(f"needs {needed} {with_kind}")
        else:
            own = "names" if section.kind == "replacement" else "load_growth"
            taken = ("kind", "metric", "tolerance_mw", needed, own)
            section.refuse(section.given(but=taken), with_kind)

    def ask(self, asking: Asking) -> None:
        study, outcome, section = asking.study, asking.outcome, asking.study.file.credit
        keys = section.given(but=("names", "kind", "remove"))
        names = [] if section.kind == "peak_load" else study.needed_names(section.names)
        if section.kind == "peak_load":
            found = asking.answer("credit", wa.peak_load_capability, **keys)
        elif section.kind == "replacement":
            removed = study.names(section.remove)
            found = asking.answer("credit", wa.replacement_capacity, removed, names, **keys)
        else:
            keys |= section.given("kind")
            found = asking.answer("credit", wa.capacity_credit, names, **keys)
        outcome.content |= {"names": names, "credit": found.to_dict()}
        outcome.tables["Credit"] = found.to_frame().reset_index().assign(finished=found.finished)
        outcome.notes += found.notes
        if asking.for_report and outcome.finished and outcome.question == self.name:
            with_and_without(asking, [] if section.marginal_mw else names)

    def report(self, page: Page) -> None:
        from wind_adequacy.report import answer, provenance, tables

        credit = page.found["credit"]
        heading = "Peak load" if credit.kind == "peak_load" else self.label
        page.options[heading] = credit._options
        page.answers += answer.of_credit(credit, provenance.setup_of(page).get("resources", []))
        page.notes += [*answer.cautions("the search", credit), *credit.notes]
        page.add(heading, [tables.credit(credit)])

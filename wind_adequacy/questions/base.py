"""What a study declares. Its keys, command, text, report and place in the browser follow from it.

A declaration imports pandas and the like only inside its methods, so that `--help` stays quick.
"""

from __future__ import annotations

import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import wind_adequacy as wa
from wind_adequacy import questions
from wind_adequacy.core.errors import Interrupted, WorkerLost
from wind_adequacy.options import Options, Rule
from wind_adequacy.report.parts import Page
from wind_adequacy.results.outcome import Outcome

if TYPE_CHECKING:
    from wind_adequacy.study_file.build import Study

FARMS = Rule(list[str], "A farm to study. By default, all.", flag="--farm")
_DECLARED: list[Question] = []


@functools.cache
def declared() -> dict[str, Question]:
    """Every study by its name, in the order of a report."""
    for module in pkgutil.iter_modules(questions.__path__, f"{questions.__name__}."):
        importlib.import_module(module.name)
    return {each.name: each for each in sorted(_DECLARED, key=lambda each: each.place)}


@dataclass
class Asking:
    """A study file whose questions are being answered."""

    study: Study
    outcome: Outcome
    options: dict[str, Any] = field(default_factory=dict)  # of every run
    for_report: bool = False

    def answer(self, key: str, function: Callable[..., Any], /, *arguments: Any, **own: Any) -> Any:
        """Call a study on the net, and keep its answer or what it had when it was stopped."""
        net = own.pop("net", self.study.net)
        try:
            found = function(net, *arguments, **self.options | own)
        except (Interrupted, WorkerLost) as stop:
            if stop.partial is None:
                raise
            found, self.outcome.stopped_by = stop.partial, stop
        self.outcome.answers[key] = found
        return found

    def keep(self, key: str, sheet: str, table: Any) -> None:
        """A table for --json and the workbook. JSON calls the command's own one "table"."""
        self.outcome.content["table" if key == self.outcome.question else key] = table
        self.outcome.tables[sheet] = table


class Question:
    """A subclass with a `name` declares a study, and its docstring is the command's help.

    As they stand, the methods suit a public function of that name which takes the net, the keys and
    a run's options, and returns a DataFrame.
    """

    name = ""  # of the command, and of the study file's section
    label = ""  # its heading in the report, the workbook and the browser
    purpose = ""  # a question for the browser's list. Without one, the browser does not offer it
    keys: Mapping[str, Rule] = {}  # of its section
    # Its keywords in `write_report`: the public class of each, and the function that returns it.
    answers: Mapping[str, tuple[str, str]] = {}
    run_flags: tuple[str, ...] = (*Options.rules(), "scheduler")
    place = 100  # lower ones come first
    is_planning = False  # it leads a report, which then answers the study file's other questions
    followed_by: tuple[str, ...] = ()  # the questions that its report always answers too

    def __init_subclass__(cls) -> None:
        if cls.name:
            cls.answers = cls.answers or {cls.name: ("DataFrame", cls.name)}
            _DECLARED.append(cls())

    def check(self, section: Any) -> None:
        """Raise ValueError if the keys do not go together."""

    def flags(self) -> dict[str, Rule]:
        """The command's own flags, by the key of the study file that each sets."""
        return {f"{self.name}.{key}": rule for key, rule in self.keys.items() if rule.help}

    def keys_of(self, flags: dict[str, Any]) -> dict[str, Any]:
        """The keys that the given flags set. None unsets a key."""
        return flags

    def is_wanted(self, study: Study) -> bool:
        """Whether a planner's report answers it unasked."""
        return self.name in study.file.model_fields_set

    def ask(self, asking: Asking) -> None:
        """Fill the outcome's answers, tables, JSON content and notes."""
        keys = getattr(asking.study.file, self.name).given()
        table = asking.answer(self.name, getattr(wa, self.name), **keys)
        table.attrs.setdefault("options", Options.of(asking.options).used(**keys))
        asking.keep(self.name, self.label, table)
        asking.outcome.notes += table.attrs.get("notes", ())

    def text(self, asking: Asking) -> Iterator[str]:
        """The paragraphs for a terminal."""
        from wind_adequacy.report.text import table_text

        found = asking.outcome.answers[self.name]
        is_table = hasattr(found, "columns")
        yield table_text(found, 4) if is_table else found._summary().text(with_notes=False)

    def report(self, page: Page) -> None:
        """Add its sentences, sections, notes and options."""
        from wind_adequacy.report import tables

        table = page.found[self.name]
        page.add(self.label, [tables.of_frame(table)])
        page.notes += table.attrs.get("notes", ())
        page.options[self.label] = table.attrs.get("options", {})

"""How few states a table of the wind's output needs."""

from dataclasses import replace

import wind_adequacy as wa
from wind_adequacy.options import Rule
from wind_adequacy.questions.base import FARMS, Asking, Question
from wind_adequacy.report.parts import Page
from wind_adequacy.results.indices import metrics

# Of a run's options. It always uses the analytic method on a copper plate.
_TAKEN = ("seed", "load_uncertainty", "reserve_mw", "study_year", "workers", "forecast", "detrend")


class States(Question):
    """Find how few states a table of the wind's output needs."""

    name, label, place = "states", "State reduction", 8
    answers = {"states": ("StateReduction", "state_reduction")}
    run_flags = ("seed", "load_uncertainty")
    keys = {
        "farms": FARMS,
        "years": Rule(int, "The years of wind to count.", low=1, default=8000),
        "metric": Rule(str, "The index to keep.", metrics("analytic")),
        "tolerance": Rule(float, "The relative error allowed.", above=True, default=0.1),
        "abs_tolerance": Rule(float, "In its place, the error in the metric's unit.", above=True),
        "levels": Rule(str, "Each wind class's level.", ("mean", "midpoint")),
    }

    def ask(self, asking: Asking) -> None:
        section, outcome = asking.study.file.states, asking.outcome
        names, keys = asking.study.needed_names(section.farms), section.given(but=("farms",))
        asking = replace(asking, options={k: v for k, v in asking.options.items() if k in _TAKEN})
        found = asking.answer("states", wa.state_reduction, names, **keys)
        outcome.content["states"], outcome.tables["States"] = found.to_dict(), found.table
        outcome.notes += found.notes

    def report(self, page: Page) -> None:
        from wind_adequacy.report import answer, tables

        states = page.found["states"]
        page.answers += answer.of_states(states)
        page.notes += states.notes
        page.options[self.label] = states._options
        page.add(self.label, [tables.states(states)])
        page.draw("The error against the number of states.", wa.plot.states, states)

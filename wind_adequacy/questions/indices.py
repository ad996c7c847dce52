"""The adequacy indices, with and without some resources. Its section holds every run's options."""

from collections.abc import Iterator, Sequence
from typing import Any

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.notes import Note, code_of
from wind_adequacy.options import Options, Rule
from wind_adequacy.parallel.stopping import STOPS, as_stop
from wind_adequacy.questions.base import Asking, Question
from wind_adequacy.report.parts import Page


def with_and_without(asking: Asking, names: Sequence[str]) -> None:
    result = asking.answer("result", wa.run_adequacy)
    asking.outcome.setup = result._setup
    if names and asking.outcome.finished and asking.study.file.run.baseline is not False:
        own = {"net": asking.study.net_without(names), "method": result.method}
        if (result.method, result.sampling) == ("sequential", "plain"):
            own["years"] = result.years  # so that the difference comes from `names` alone
        asking.answer("baseline", wa.run_adequacy, **own)


class Run(Question):
    """Give the adequacy indices, with and without the wind."""

    name, label, place = "run", "Indices", 6
    purpose = "What is the risk in one year, and when does it fall?"
    answers = {
        "result": ("Result", "run_adequacy"),
        "baseline": ("Result", "run_adequacy"),
        "energy": ("DataFrame", "expected_energy"),
    }
    keys = Options.rules() | {
        "without": Rule(list[str]),
        "baseline": Rule(bool, "Whether to run the system without its wind too."),
        "energy": Rule(
            bool, "Add each unit's expected energy, by its merit_order.", flag="--energy"
        ),
        "yearly_at": Rule(
            list[int | str], "Add this area's or bus's yearly indices.", may_be_empty=True
        ),
    }

    def is_wanted(self, study: Any) -> bool:
        return False

    def ask(self, asking: Asking) -> None:
        import pandas as pd

        outcome, section = asking.outcome, asking.study.file.run
        without = asking.study.names(section.without)
        try:
            with_and_without(asking, without)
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
        if section.yearly_at:
            by_place = {str(place): result.yearly_at(place) for place in section.yearly_at}
            years = pd.concat(by_place, names=["place"]).reset_index("place")
            asking.keep("yearly_at", "Years by place", years)
        if section.energy and outcome.finished:
            asking.keep("energy", "Expected energy", asking.answer("energy", wa.expected_energy))
        own = [note for note in baseline.notes if note not in result.notes] if baseline else []
        outcome.notes += [*result.notes, *(f"Without {listing(without, 3)}: {n}" for n in own)]

    def text(self, asking: Asking) -> Iterator[str]:
        from wind_adequacy.report.text import indices_text, table_text

        outcome = asking.outcome
        if outcome.question == self.name:
            yield from indices_text(outcome, "them" if asking.study.file.run.without else "wind")
        if (years := outcome.content.get("yearly_at")) is not None:
            by_place = years.drop(columns="year").groupby("place", sort=False)
            spread = by_place.quantile([0.5, 0.9, 0.99]).rename_axis(["place", "quantile"])
            yield table_text(spread.reset_index(), 4)
        if (energy := outcome.answers.get("energy")) is not None:
            yield f"Expected energy, in loading order:\n{table_text(energy, 4)}"

    def report(self, page: Page) -> None:
        from wind_adequacy.report import tables

        if "result" in page.found:
            _add_result(page, page.found["result"], page.found.get("baseline"))
        elif "baseline" in page.found:
            raise InputError("A baseline needs a result to stand beside. Give result= too.")
        if "energy" in page.found:
            page.add("Expected energy", [tables.energy(page.found["energy"])])


def _add_result(page: Page, result: Any, baseline: Any) -> None:
    from wind_adequacy.report import answer, figures, tables
    from wind_adequacy.results.comparison import Comparison

    if baseline and baseline.per != result.per:
        raise InputError(
            f"The result is per {result.per} and the baseline per {baseline.per}, so they cannot "
            "be compared. Run both on the same load."
        )
    # Beside these two credits, the indices might be taken for those of the changed system.
    credit = page.found.get("credit")
    opening = "at its present load, " if credit is not None and credit.kind == "peak_load" else ""
    if credit is not None and "marginal_mw" in credit._options:
        opening = "before that addition, "
        if baseline and {*credit.names} & {*Comparison(result, baseline).extra_names()}:
            baseline = None  # it lacks the whole resource, and not the addition
    page.answers += [*answer.of_result(result, baseline, opening), *answer.of_branches(result)]
    page.notes += answer.cautions("the run", result)
    page.notes += [*result.notes, *result._unavailable().values()]
    runs, which = {"Run": result}, ""
    if baseline is not None:
        comparison = Comparison(result, baseline)
        before, after = comparison.labels()
        runs, added = {before: baseline, after: result}, comparison.added()
        which = f", with {added}" if added else ", in this study"
        if len(names := comparison.extra_names()) > 2:
            page.answers.append(f"The runs differ by {listing(names)}.")
        name = f"the run without {added}" if added else "the baseline"
        page.notes += answer.cautions(name, baseline)
        own = [note for note in baseline.notes if note not in page.notes]
        page.notes += [Note(f"{before}: {note}", code_of(note)) for note in own]
    page.options |= {k: run._setup["options"] if run._setup else {} for k, run in runs.items()}
    page.add("Indices", [tables.indices(result, baseline)])
    if on_grid := list(tables.grid(result)):
        page.add(f"Where on the grid{which}", on_grid)
    if pictures := list(figures.of_result(result, page.net)):
        page.add(f"Plots{which}", pictures=pictures)

"""The commands that work on a system. Each lays its flags over a study and asks one question."""

import gc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import wind_adequacy as wa
from wind_adequacy.cli.flags import OUTPUT, SYSTEM, Given, Source, flag, given
from wind_adequacy.cli.output import check_outputs, emit
from wind_adequacy.cli.session import executor_option, open_study
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.options import Options, Rule
from wind_adequacy.questions.base import Asking, Question, declared
from wind_adequacy.results.outcome import Outcome

_MOST_ROWS_SHOWN = 40
_OF_A_RUN = Options.rules() | {
    "scheduler": Rule(str, "Run on the Dask cluster at this address.", metavar="ADDRESS")
}
_OUTPUT = OUTPUT | {
    "report": Rule(Path, "Also write a report as HTML."),
    "bundle": Rule(Path, "Also write the study and its data as one zip."),
}
_ABOUT = {
    "author": Rule(str, "Who made the study, for the report."),
    "sources": Rule(list[str], "Where data came from.", flag="--source"),
}


def command_of(question: Question) -> Callable[..., None]:
    """The command of a declared study."""
    of_a_run = {f"run.{name}": _OF_A_RUN[name] for name in question.run_flags}
    rules = question.flags() | SYSTEM | of_a_run | _ABOUT

    def ask(source: Source, flags: Given = rules, output: Given = _OUTPUT) -> None:
        scheduler = flags.pop("run.scheduler", None)
        study, inputs = open_study(source, question.keys_of(flags))
        check_outputs(output | {"checkpoint": study.file.sweep.checkpoint}, inputs)

        from wind_adequacy.report.text import opening
        from wind_adequacy.study_file.run import run_study

        gc.freeze()  # the libraries' objects stay to the end, so no collection need look at them
        with executor_option(scheduler) as options:
            for_report = "report" in output or "xlsx" in output
            outcome = run_study(study, question.name, for_report=for_report, **options)
            parts = [*opening(outcome, study.file.title or study.net.name or source)]
            for each in declared().values():
                if outcome.answers.keys() & each.answers:
                    parts += each.text(Asking(study, outcome))
            emit(outcome, "\n\n".join(parts), output, inputs, study)

    return ask


def copt(
    source: Source,
    week: int | None = flag("Leave out the units on maintenance in this week."),
    step_mw: float | None = flag("The grid of capacities."),
    states: int | None = flag("Reduce the table to this many states."),
    daily_peaks: Path | None = flag("Also give LOLE against these daily peaks in MW."),
    duration_curve: Path | None = flag("Or the indices against this curve: time, and load in MW."),
    load_uncertainty: float | None = flag("The load's standard deviation, as a fraction."),
    study_year: int | None = flag("Count only what is in service then."),
    neighbour: tuple[str, float, float] | None = flag(
        "Add a neighbour's assistance through a tie.", metavar="SYSTEM LOAD_MW TIE_MW"
    ),
    every_row: bool | None = flag("Print every row of a long table.", "--all"),
    system: Given = SYSTEM,
    output: Given = OUTPUT,
) -> None:
    """Give the capacity outage probability table."""
    study, inputs = open_study(source, system)
    other, its_inputs = open_study(neighbour[0], {}) if neighbour else (None, [])
    inputs += filter(None, [daily_peaks, duration_curve, *its_inputs])
    check_outputs(output, inputs)

    from wind_adequacy.io.load_points import read_daily_peaks, read_duration_curve
    from wind_adequacy.report.text import table_text

    with collected_notes() as notes:
        keys = given(week=week, study_year=study_year or study.file.run.study_year)
        table = wa.copt(study.net, step_mw=step_mw, **keys)
        if other and neighbour:
            its_table = wa.copt(other.net, **keys)
            table = table.assisted_by(its_table, load_mw=neighbour[1], tie_mw=neighbour[2])
        table = table if states is None else table.reduce(states)
        load = read_duration_curve(duration_curve) if duration_curve else {}
        load |= {"daily_peaks_mw": read_daily_peaks(daily_peaks)} if daily_peaks else {}
    frame = table.to_frame()
    shown = frame if every_row else frame.head(_MOST_ROWS_SHOWN)
    text = f"{study.file.title or study.net.name or source}\n"
    text += f"{table.installed_mw:,g} MW in {len(frame):,} states\n\n{table_text(shown)}"
    if len(shown) < len(frame):
        text += f"\n... and {len(frame) - len(shown):,} more: see --all, --states or --csv."
    content = {"installed_mw": table.installed_mw, "step_mw": table.step_mw, "table": frame}
    notes += table.notes
    if load:
        load |= study.file.run.given("load_uncertainty") | given(load_uncertainty=load_uncertainty)
        found = replace(table.indices(**load), notes=())
        text += f"\n\n{found}"
        content["indices"] = {
            k: v if v is None else v.to_dict() for k, v in found._by_name().items()
        }
        content["unavailable"] = found.unavailable
        notes.append(
            "The indices are of the table's units alone: no wind, profile or store counts."
        )
    emit(Outcome("copt", {"Outage table": frame}, content, notes), text, output, inputs, study)

"""The part of the page for a planner: files in, what was read, and the answer to a question."""

from __future__ import annotations

import functools
import re
import tempfile
from pathlib import Path
from typing import Any

from shiny import Session, reactive
from shiny.ui import Tag, TagChild, output_ui, tags

from wind_adequacy.core.errors import InputError, one_of
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.options import Options
from wind_adequacy.plot import inputs
from wind_adequacy.report import answer, planning, tables
from wind_adequacy.report.figures import picture
from wind_adequacy.results.fleet import fleet_summary
from wind_adequacy.results.labels import printable
from wind_adequacy.results.outcome import Outcome
from wind_adequacy.results.planning import TABLES, OutlookTable
from wind_adequacy.run import system_of
from wind_adequacy.study_file.build import Study
from wind_adequacy.study_file.export import export_report, export_workbook
from wind_adequacy.study_file.run import run_study
from wind_adequacy.system.describe import describe, setup_tables
from wind_adequacy.web import planner_form, widgets
from wind_adequacy.web.jobs import Job, Panel
from wind_adequacy.web.transfers import Transfers
from wind_adequacy.web.workspace import CHOICES, NUMBERS, QUESTIONS, Workspace

_DOWNLOADS = {
    "report.html": "The report",
    "results.xlsx": "The workbook of results",
    "study.zip": "The study file with its data",
}
_CONTROLS = (*NUMBERS, *CHOICES, "outlook.peak_mw", "credit.names")
_MOST_NAMES = 500


def layout() -> Tag:
    return tags.section(
        tags.h2("1. Your files"),
        planner_form.files_form(),
        tags.h2("2. What was read"),
        widgets.status("reading"),
        tags.div(output_ui("as_read"), data_answers="files_form"),
        tags.h2("3. Your question"),
        planner_form.question_form(),
        tags.div(output_ui("outcome"), data_answers="files_form question_form"),
        data_part="study",
        aria_label="Your own study",
        hidden="",
    )


def connect(session: Session, transfers: Transfers) -> None:
    secret, space = transfers.open()
    reading = Panel(session, "reading", ["as_read", "doubts"])
    answering = Panel(session, "answering", ["outcome"])
    session.on_ended(lambda: transfers.close(secret))

    @reactive.effect
    async def _tell_the_secret() -> None:
        await session.send_custom_message("secret", {"secret": secret})

    @reactive.effect
    def _read() -> None:
        key = str(session.input.files_form())
        work = functools.partial(_show_what_is_read, space, widgets.form_values(key))
        reading.start(key, work, functools.partial(_blame, space, None))

    @reactive.effect
    def _run() -> None:
        key = str(session.input.run())
        if not space.is_in_use:
            space.is_in_use = True
            form = widgets.form_values(key)
            work = functools.partial(_answer, space, secret, form)
            answering.start(key, work, functools.partial(_blame, space, form.get("question", "")))

    @reactive.effect
    def _stop() -> None:
        session.input.stop()
        if answering.job is not None:
            answering.job.is_to_stop = True


def _blame(space: Workspace, question: str | None, error: InputError) -> tuple[str, str]:
    """The control whose value is at fault. Or else Run, or the file that the error names."""
    text, option = space.without_folders(str(error)), error.option or ""
    text = re.sub(r"^(\[load\]|The study): ", "", text)
    for key in (option, f"{question}.{option}", f"run.{option}"):
        if key in _CONTROLS and not error._choices.keys() & space.doubts.keys():
            return key, text
    if question is not None:
        return "answering", text
    text += "\nYou can answer below." * bool(error._choices.keys() & space.doubts.keys())
    named = [role for role, path in space.files.items() if str(path) in str(error)]
    is_of_load = option == "load.file" or (option.startswith("load") and "load" in space.files)
    return f"{named[-1] if named else 'load' if is_of_load else 'system'}-file", text


def _show_what_is_read(space: Workspace, form: dict[str, str], job: Job) -> None:
    if "system" not in space.files:
        job.show("doubts")
        job.show("as_read", tags.p("Nothing yet."))
        return
    job.say("Reading.")
    try:
        with collected_notes() as notes:
            study = space.study(space.content(form))
            if not study.net.load["p_mw"].any():
                raise InputError("The system has no load. Give its file here.", option="load.file")
            system, forecast = system_of(study.net, Options.of(study.options())), study.forecast()
    except InputError as error:
        space.note_doubts(error)
        raise
    finally:
        job.show("doubts", planner_form.doubts(space, form))
    fleet = fleet_summary(setup := describe(system))
    found = [tables.Table("", list(fleet.table), fleet.table.to_numpy().tolist(), 2)]
    found += [tables.Table("", *table[1:]) for table in setup_tables(setup)]
    if forecast:
        peaks = ["Peak load (MW)", *(f"{mw:,.10g}" for mw in forecast.values())]
        found.append(tables.Table("", ["Forecast", *map(str, forecast)], [peaks]))
    types = dict.fromkeys(part.type for part in system.resources if part.type)
    wind_first = sorted(types, key=lambda name: "wind" not in name.lower())
    names = dict.fromkeys([*wind_first, *(part.name for part in system.resources)])
    job.message("names", {"names": list(names)[:_MOST_NAMES]})
    pictures = [picture("The load: each day's highest and lowest hour.", inputs.load, system)]
    if any(map(inputs.follows_a_profile, system.units)):
        caption = "What the resources with a profile can give, as each month's mean."
        pictures.append(picture(caption, inputs.profiles, system))
    remarks = [*fleet.remarks, *notes, *fleet.notes, *system.notes]
    job.show(
        "as_read",
        tags.p(f"{fleet.title}.", class_="lead"),
        *map(widgets.table, found),
        widgets.notes(map(space.without_folders, remarks)),
        widgets.figures(pictures),
    )


def _answer(space: Workspace, secret: str, form: dict[str, str], job: Job) -> None:
    try:
        if "system" not in space.files:
            raise InputError("There is nothing to study yet. Choose a workbook or a system above.")
        question = one_of("question", form.get("question"), QUESTIONS)
        content, command = space.content(form, question), f"wind-adequacy {question} study.toml"
        job.say(f"Running the {QUESTIONS[question].lower()}.")
        study = _study_for(question, space, content)
        outcome = run_study(study, question, for_report=question == "credit")
        job.is_to_stop = False
        job.say("Writing the report.")
        files = {"study.zip": space.zipped(content, command)}
        with tempfile.TemporaryDirectory(dir=space.folder) as folder:
            for name, export in ("report.html", export_report), ("results.xlsx", export_workbook):
                export(Path(folder) / name, outcome, list(space.files.values()), command, study)
                files[name] = (Path(folder) / name).read_bytes()
        space.downloads = files
    finally:
        space.is_in_use = False
    links = [tags.a(words, href=f"files/{secret}/{name}") for name, words in _DOWNLOADS.items()]
    sentences, *details = _in_full(outcome)
    stopped = "Unfinished: it was stopped, so this is the estimate so far."
    job.show(
        "outcome",
        tags.h3(printable(study.file.title)),
        None if outcome.finished else tags.p(stopped, class_="caution"),
        tags.div(*(tags.p(printable(each)) for each in sentences), class_="verdict"),
        tags.p(tags.b("Download:"), *links, class_="downloads"),
        *details,
        widgets.notes(map(space.without_folders, outcome.all_notes())),
    )


def _study_for(question: str, space: Workspace, content: dict[str, Any]) -> Study:
    """A credit is for one study year, which the title in `content` gains."""
    study = space.study(content)
    if question == "outlook" and not study.forecast():
        raise InputError("An outlook needs the peak load of each year.", option="outlook.peak_mw")
    if question == "credit" and study.year:
        content["title"] += f", {study.year}"
    return space.study(content)


def _in_full(outcome: Outcome) -> list[Any]:
    """The answer in sentences, and then its tables and plots as the report has them."""
    sentences: list[str] = []
    parts: list[TagChild] = []
    if (credit := outcome.answers.get("credit")) is not None:
        sentences += answer.of_credit(credit, outcome.setup["resources"] if outcome.setup else [])
        parts.append(widgets.table(tables.credit(credit)))
    for table in (TABLES[key](found) for key, found in outcome.answers.items() if key in TABLES):
        sentences += table.sentences()
        if isinstance(table, OutlookTable):
            parts.append(widgets.figures(planning.lead_pictures(table)))
        parts += map(widgets.section, planning.sections(table))
    return [sentences, *parts]

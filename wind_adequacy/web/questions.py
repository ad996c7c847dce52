"""Answering a planner's question. The answer on the page is the report that can be downloaded."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError, one_of
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.report.figures import picture
from wind_adequacy.report.parts import Table
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.outcome import Outcome
from wind_adequacy.studies.validation.words import in_words
from wind_adequacy.study_file.bundle import bundled
from wind_adequacy.study_file.export import export_report, export_workbook
from wind_adequacy.study_file.parse import checked, files_read
from wind_adequacy.study_file.run import run_study
from wind_adequacy.study_file.schema import WindSection
from wind_adequacy.study_file.wind import fitter, read_record
from wind_adequacy.web.controls import QUESTIONS, WIND, WIND_MODELS, Form
from wind_adequacy.web.jobs import Job
from wind_adequacy.web.wording import Wording
from wind_adequacy.web.workspace import Workspace

_DOWNLOADS = {
    "report.html": "The report",
    "results.xlsx": "The workbook of results",
    "study.zip": "The study with its data",
    "model.json": "The fitted model",
}
_WIND_PLOTS = {
    "duration": "How much of the time the output is above each level.",
    "autocorrelation": "The autocorrelation: how long the wind persists.",
    "month": "The mean output in each month.",
    "hour": "The mean output at each hour of the day.",
}


def answer(space: Workspace, form: Form, job: Job) -> None:
    question = one_of("question", form.get("question", [""])[0], QUESTIONS)
    wording = Wording(space, question)
    job.say("Running.")
    try:
        with wording.in_force(), tempfile.TemporaryDirectory(dir=space.folder) as scratch:
            work = _validate_wind if question == "fit" else _run
            shown = work(space, form, job, Path(scratch), wording)
            space.downloads = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
    except InputError as error:
        control = wording.blame(error)
        job.errors = {control if control.startswith((question, "run")) else "": wording(str(error))}
        return
    links = {name: words for name, words in _DOWNLOADS.items() if name in space.downloads}
    job.show("outcome", "outcome", links, **shown)


def _run(space: Workspace, form: Form, job: Job, folder: Path, _: Wording) -> dict[str, Any]:
    if not space.has_system:
        raise InputError("There is nothing to study yet. Choose a workbook or a system above.")
    question, study = form["question"][0], space.study(space.content(form))
    command = f"wind-adequacy {question} study.toml"
    outcome = run_study(study, question, for_report=True, is_alone=True)
    job.is_to_stop = False
    job.say("Writing the report.")
    for name, export in ("report.html", export_report), ("results.xlsx", export_workbook):
        export(folder / name, outcome, files_read(study.file), command, study)
    (folder / "study.zip").write_bytes(bundled(study.file, command, space.folder))
    report = (folder / "report.html").read_text("utf-8")
    return {"report": report, "is_stopped": not outcome.finished}


def _validate_wind(
    space: Workspace, form: Form, job: Job, folder: Path, wording: Wording
) -> dict[str, Any]:
    if "wind" not in space.files:
        raise InputError("Give a “Wind record” first, under “Separate files”.")
    keys = space.content(form)["wind"]["record"]
    kinds = dict.fromkeys([keys["kind"], *form.get("fit.others", ())])
    with collected_notes() as notes, wording.in_force(WIND):
        winds = [checked(WindSection, keys | {"kind": k}, "The study", space.folder) for k in kinds]
        record, curve = read_record(winds[0])
        models = {}
        for wind in winds:
            job.say(f"Fitting: {WIND_MODELS[wind.kind]}.")
            models[WIND_MODELS[wind.kind]] = fitter(wind)(record, curve)
        job.say("Comparing with the record.")
        found = wa.validate(record, models, curve=curve)
    next(iter(models.values())).save(folder / "model.json")
    outcome = Outcome("fit", {"Validation": found.reset_index()}, notes=notes)
    export_workbook(folder / "results.xlsx", outcome, files_read(winds[0]), "The page", None)
    named = found.rename(in_words).itertuples()
    rows = [[k, *("" if pd.isna(x) else rounded(x) for x in row)] for k, *row in named]

    def plot(show: str, ax: Any) -> Any:
        return wa.plot.model_fit(record, models, curve=curve, show=show, ax=ax)

    return {
        "verdict": found.attrs["verdict"],
        "pictures": [picture(caption, plot, show) for show, caption in _WIND_PLOTS.items()],
        "tables": [Table("", ["Statistic", "Record", "Its standard error", *models], rows)],
        "remarks": list(map(wording, notes)),
    }

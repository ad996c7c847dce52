"""Writing an outcome as a report or a workbook, with what is needed to repeat it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import wind_adequacy as wa
from wind_adequacy.core.files import PathLike
from wind_adequacy.questions.base import declared
from wind_adequacy.report import provenance
from wind_adequacy.report.page import write_page
from wind_adequacy.report.parts import Page
from wind_adequacy.results.fleet import fleet_table
from wind_adequacy.results.outcome import Outcome

if TYPE_CHECKING:
    from wind_adequacy.study_file.build import Study


def write_report(
    path: PathLike,
    *,
    result: wa.Result | None = None,
    baseline: wa.Result | None = None,
    credit: wa.Credit | None = None,
    sweep: pd.DataFrame | None = None,
    states: wa.StateReduction | None = None,
    outlook: pd.DataFrame | None = None,
    accredit: pd.DataFrame | None = None,
    storage_ratings: pd.DataFrame | None = None,
    explain: wa.Explanation | None = None,
    plan: wa.Plan | None = None,
    energy: pd.DataFrame | None = None,
    net: Any = None,
    title: str | None = None,
    inputs: Iterable[PathLike] = (),
    author: str | None = None,
    sources: Iterable[str] = (),
    **others: Any,
) -> None:
    """Write a study's report: one HTML page that opens offline and prints well.

    The page gives the answer in words, the tables and plots, an annex of every input, and what is
    needed to repeat the study. Nothing is simulated anew. Give at least one study.

    Parameters
    ----------
    path : str or path-like
        The file to write. It is replaced whole or not at all.
    result : Result, optional
        From `run_adequacy` or `load_result`.
    baseline : Result, optional
        A run to compare `result` with, such as the same system without its wind.
    credit : Credit, optional
        From `capacity_credit`, `replacement_capacity` or `peak_load_capability`.
    sweep : pandas.DataFrame, optional
        The table from `sweep`, or some of its rows.
    states : StateReduction, optional
        From `state_reduction`.
    plan : Plan, optional
        From `least_cost_plan`.
    outlook, accredit, storage_ratings : pandas.DataFrame, optional
        From the functions of those names. An outlook's verdict leads the page.
    explain : Explanation, optional
        From `explain`, for the section on why load is lost.
    energy : pandas.DataFrame, optional
        From `expected_energy`.
    net : pandapower.pandapowerNet, optional
        The net that was studied, for its outage table, its diagram and its wind models. Without a
        `result`, the description of the system comes from the net too.
    title : str, optional
        The page's heading. The default is the net's name.
    inputs : list of str or path-like
        The files that the study read. The page gives their names and SHA-256 hashes.
    author : str, optional
        Who made the study.
    sources : list of str
        Where the data came from, one entry for each source.
    **others
        The answers of any further studies, each under its study's name.

    Raises
    ------
    InputError
        If there is nothing to report, if `path` is one of the inputs, or if `result` and `baseline`
        cover periods of different kinds.

    Examples
    --------
    >>> from pathlib import Path
    >>> wa.write_report("rbts.html", result=wa.run_adequacy(rbts()), title="RBTS")
    >>> "for 1.092 hours a year" in Path("rbts.html").read_text("utf-8")
    True
    """
    given, questions = locals(), declared().values()
    answers = {key: given.get(key) for each in questions for key in each.answers} | others
    found = {key: value for key, value in answers.items() if value is not None}
    page = Page(found, net, title, author, [sources] if isinstance(sources, str) else list(sources))
    write_page(path, page, inputs, questions)


def export_report(
    path: PathLike, outcome: Outcome, inputs: Sequence[Path], command: str, study: Study
) -> None:
    about = study.file.title, study.file.author, study.file.sources, command
    page = Page(outcome.answers, study.net, *about, [*outcome.data_notes], outcome.setup)
    write_page(path, page, inputs, declared().values())


def export_workbook(
    path: PathLike, outcome: Outcome, inputs: Sequence[Path], command: str, study: Study | None
) -> None:
    from wind_adequacy.report.workbook import write_workbook

    about: list[tuple[str, Any]] = [("Command", command), ("Finished", outcome.finished)]
    if study is not None:
        about += [("Title", study.file.title), ("Author", study.file.author)]
        about += [
            *(("Source", source) for source in study.file.sources),
            *study.file.run.given(but=("baseline",)).items(),
        ]
    folders = provenance.folder_pattern(list(inputs))
    about += [("Answer", sentence) for sentence in outcome.content.get("answer", ())]
    for name, answer in outcome.answers.items():
        used = answer.attrs.get("options", {}) if hasattr(answer, "attrs") else {}
        about += [(f"{key} of the {name}", value) for key, value in used.items()]
    about += [("Note", folders.sub("", note)) for note in outcome.all_notes()]
    about += [(f"SHA-256 of {name}", sha) for name, sha in provenance.input_files(list(inputs))]
    about.append(("Versions", provenance.versions(None)))
    tables = {name: table.copy() for name, table in outcome.tables.items()}
    if outcome.setup:
        tables["Fleet as read"] = fleet_table(outcome.setup)
        for table in tables.values():
            table.attrs["per"] = outcome.setup["per"]
    write_workbook(path, tables, about)

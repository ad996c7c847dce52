"""Writing an outcome as a report or a workbook, with what is needed to repeat it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wind_adequacy.core.files import PathLike
from wind_adequacy.report import provenance
from wind_adequacy.results.fleet import fleet_table
from wind_adequacy.results.outcome import Outcome

if TYPE_CHECKING:
    from wind_adequacy.study_file.build import Study


def export_report(
    path: PathLike, outcome: Outcome, inputs: Sequence[Path], command: str, study: Study
) -> None:
    from wind_adequacy.report.page import Front, write_page

    file, notes = study.file, outcome.data_notes
    front = Front(file.title, file.author, file.sources)
    write_page(path, study.net, front, inputs, command, notes, outcome.setup, **outcome.answers)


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

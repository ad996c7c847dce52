"""The command that writes a system in another format."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import wind_adequacy as wa
from wind_adequacy.cli.flags import JSON, SEED, SYSTEM, Given, Source, flag, given
from wind_adequacy.cli.output import check_outputs, emit
from wind_adequacy.cli.session import open_study
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import write_whole
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.results.outcome import Outcome


def convert(
    source: Source,
    target: Annotated[Path, Argument(metavar="FILE", help="A .pras, .json or .xlsx file.")],
    years: int | None = flag("For .pras: how many years of wind to draw."),
    study_year: int | None = flag("For .pras: the year of the fleet."),
    seed: int | None = SEED,
    system: Given = SYSTEM,
    output: Given = JSON,
) -> None:
    """Write a system for PRAS, for pandapower, or as a workbook."""
    suffix, for_pras = target.suffix.lower(), given(years=years, study_year=study_year, seed=seed)
    if suffix not in (".pras", ".json", ".xlsx"):
        raise InputError(f"Cannot tell the format of {target}. End it in .pras, .json or .xlsx.")
    if for_pras and suffix != ".pras":
        raise InputError("--years, --study-year and --seed are for a .pras file. Leave them out.")
    study, inputs = open_study(source, system)
    check_outputs({suffix[1:]: target}, inputs)
    with collected_notes() as notes:
        if suffix == ".pras":
            keys = study.file.run.given("seed", "study_year") | for_pras
            wa.write_pras(study.net, target, **keys)
        elif suffix == ".json":
            import pandapower

            write_whole(target, pandapower.to_json(study.net))
        else:
            from wind_adequacy.report.system_workbook import write_system_workbook

            write_system_workbook(study.net, target, study.forecast())
        if study.forecast() and suffix != ".xlsx":
            notes.append("The forecast was not written, so the load is the record's own.")
    unwritten = study.file.run.given("reserve_mw", "load_uncertainty", "repair_shape")
    for key, value in unwritten.items():
        notes.append(f"The study's {key} of {value:g} is an option of a run, and was not written.")
    outcome = Outcome("convert", {}, {"file": target}, notes)
    emit(outcome, f"Wrote {target}", output, inputs)

"""`wind-adequacy init`: a study file and made-up data to start from."""

import os
import random
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from wind_adequacy.cli.flags import flag
from wind_adequacy.cli.terminal import quoted
from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import write_whole
from wind_adequacy.study_file.starter import made_up

_UNITS = """\
name,type,count,capacity_mw,mttf_h,mttr_h
Coal,steam,2,150,960,40
Gas,combined cycle,4,100,1200,50
Hydro,hydro,4,50,1980,20
Peaker,gas turbine,5,20,450,50
"""


def init(
    folder: Annotated[Path, typer.Argument(help="The folder, which is made if need be.")] = Path(),
    workbook: bool | None = flag("Write a planner's workbook, and an outlook on it.", "--workbook"),
) -> None:
    """Write a commented study file and small data files to start from."""
    files = _planners_files() if workbook else _small_files()
    if taken := [folder / name for name in files if os.path.lexists(folder / name)]:
        raise InputError(
            f"Nothing was written, since it would replace {listing(taken)}. Name a new folder: "
            "wind-adequacy init my_study"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Name another.") from error
    for name, text in files.items():
        write_whole(folder / name, text)
    print(f"Wrote {listing(files)} in {folder.resolve()}. The data are made up. Next:")
    study, report = (quoted((folder / name).as_posix()) for name in ("study.toml", "report.html"))
    print(f"  wind-adequacy {f'outlook {study} --report {report}' if workbook else f'run {study}'}")


def _template(name: str) -> str:
    return (resources.files(__package__) / name).read_text("utf-8")


def _small_files() -> dict[str, str | bytes]:
    draws = random.Random(0)
    return {
        "study.toml": _template("starter.toml"),
        "units.csv": _UNITS,
        "load.csv": _series("load (MW)", made_up.load_mw(draws, 820)),
        "wind.csv": _series("wind speed (m/s)", made_up.speed_m_s(draws)),
    }


def _planners_files() -> dict[str, str | bytes]:
    from wind_adequacy.study_file.starter.workbook import starter_workbook

    return {"study.toml": _template("planner.toml"), "system.xlsx": starter_workbook()}


def _series(heading: str, values: list[float]) -> str:
    rows = zip(made_up.TIMES, values, strict=True)
    return f"time,{heading}\n" + "".join(
        f"{time:%Y-%m-%d %H:%M},{value:.1f}\n" for time, value in rows
    )

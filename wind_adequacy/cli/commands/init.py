"""`wind-adequacy init`: a study file and made-up data to start from."""

import datetime as dt
import math
import os
import random
import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import write_whole

_UNITS = """\
name,type,count,capacity_mw,mttf_h,mttr_h
Coal,steam,2,150,960,40
Gas,combined cycle,4,100,1200,50
Hydro,hydro,4,50,1980,20
Peaker,gas turbine,5,20,450,50
"""
_FIRST_HOUR = dt.datetime(2023, 1, 1)
_HOURS = 8760
_PEAK_MW = 820


def init(
    folder: Annotated[Path, typer.Argument(help="Made if it does not exist.")] = Path(),
) -> None:
    """Write a commented study file and small data files to start from."""
    draws = random.Random(0)
    files = {
        "study.toml": (resources.files(__package__) / "starter.toml").read_text("utf-8"),
        "units.csv": _UNITS,
        "load.csv": _series("load (MW)", _load_mw(draws)),
        "wind.csv": _series("wind speed (m/s)", _speed_m_s(draws)),
    }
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
    print(f"  wind-adequacy run {shlex.quote((folder / 'study.toml').as_posix())}")


def _series(heading: str, values: list[float]) -> str:
    rows = (
        f"{_FIRST_HOUR + dt.timedelta(hours=hour):%Y-%m-%d %H:%M},{value:.1f}\n"
        for hour, value in enumerate(values)
    )
    return f"time,{heading}\n{''.join(rows)}"


def _wave(hour: int, period_h: int, crest_h: int) -> float:
    return math.cos(2 * math.pi * (hour - crest_h) / period_h)


def _weather(draws: random.Random, memory: float) -> list[float]:
    """Standard normal values, each hour correlated with the last by `memory`."""
    values = [draws.gauss()]
    while len(values) < _HOURS:
        values.append(memory * values[-1] + math.sqrt(1 - memory**2) * draws.gauss())
    return values


def _load_mw(draws: random.Random) -> list[float]:
    """Highest on winter weekday evenings."""
    shape = [
        (1 + 0.12 * _wave(hour, _HOURS, 360) + 0.025 * cold)
        * (1 + 0.16 * _wave(hour, 24, 15) + 0.07 * _wave(hour, 12, 8))
        * (0.88 if hour // 24 % 7 in (0, 6) else 1)
        for hour, cold in enumerate(_weather(draws, 0.99))
    ]
    mw_per_unit = _PEAK_MW / max(shape)
    return [value * mw_per_unit for value in shape]


def _speed_m_s(draws: random.Random) -> list[float]:
    """Rayleigh speeds, highest on winter afternoons."""
    east, north = _weather(draws, 0.97), _weather(draws, 0.97)
    return [
        math.hypot(east[hour], north[hour])
        * (5.8 + 0.8 * _wave(hour, _HOURS, 360) + 0.3 * _wave(hour, 24, 14))
        for hour in range(_HOURS)
    ]

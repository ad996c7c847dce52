"""The options for reading a series, declared once.

The checks, the study file's keys and the command line's flags are derived from this class. It
imports nothing heavy, so that `--help` stays quick.
"""

from dataclasses import dataclass, field, fields
from typing import Any

from wind_adequacy.options import Rule

# ruff: noqa: RUF009 (`_option` makes a field)

Names = str | int | list[str | int]


def _option(kind: Any, text: str, *choices: str) -> Any:
    """An option with its type in a study file, its help, and its only values if it has a few."""
    return field(default=None, metadata={"type": kind, "help": text, "choices": choices})


@dataclass(frozen=True)
class Reading:
    """`read_series` describes each of these in full."""

    column: Any = _option(Names, "The column of values, by heading")
    site: Any = _option(Names, "The site, where each row is of one")
    unit: Any = _option(str, "Such as m/s, knots, kW, MW or pu")
    capacity_mw: Any = _option(float, "The rating behind each column of power")
    tz: Any = _option(str, "The file's clock, such as Europe/Dublin")
    dayfirst: Any = _option(bool, "How to read 01/02/2024")
    stamp: Any = _option(str, "What a stamp marks", "start", "middle", "end")
    sheet: Any = _option(str | int, "A workbook's sheet")
    keep: Any = _option(str, "What to keep of stamps that repeat", "first", "last", "mean")
    missing: Any = _option(str | float | list[str | float], "A word or number that marks a gap")
    time_column: Any = _option(Names, "The column of the time, if the wrong one is found")
    site_column: Any = _option(Names, "The column that names each row's site")
    decimal: Any = _option(str, "The decimal mark", ".", ",")
    encoding: Any = _option(str, "The code page, such as cp1252")


READING_RULES = {option.name: Rule(**option.metadata) for option in fields(Reading)}

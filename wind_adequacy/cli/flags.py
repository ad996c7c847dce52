"""The flags that several commands share, and the wrapper that turns errors into exit codes."""

import dataclasses
import functools
import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from wind_adequacy.core.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130

Source = Annotated[
    str,
    typer.Argument(
        metavar="STUDY",
        help="A study file (.toml); rts79, rts96 or rbts; or a unit list, a MATPOWER case or a "
        "pandapower JSON file.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print versioned JSON in place of the table.")]
Csv = Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")]
Report = Annotated[Path | None, Option(metavar="FILE", help="Also write a report as HTML.")]
Metric = Annotated[str | None, Option(help="lole_h (default), lole_d, lole_peak_d or eens_mwh.")]
Seed = Annotated[int | None, Option(help="Of the random draws. The default is 0.")]
LoadUncertainty = Annotated[
    float | None, Option(help="The load's standard deviation, as a fraction.")
]
Farms = Annotated[
    list[str] | None, Option("--farm", help="A farm to study; repeatable. By default, all.")
]


@dataclass
class SystemFlags:
    """Each of these sets a key of the study file, or adds to it."""

    outages: Annotated[Path | None, Option(metavar="FILE", help="A table of outage data.")] = None
    load: Annotated[Path | None, Option(metavar="FILE", help="The system's load series.")] = None
    peak_mw: Annotated[float | None, Option(help="Scale the load to this highest hour.")] = None
    fill_gaps: Annotated[bool, Option("--fill-gaps", help="Fill gaps in the load.")] = False
    wind: Annotated[
        str | None, Option(metavar="MODEL", help="Add a farm: swift_current or a saved model.")
    ] = None
    wind_mw: Annotated[float | None, Option(help="That farm's capacity.")] = None
    storage: Annotated[
        tuple[float, float] | None, Option(metavar="MW MWH", help="Add a store.")
    ] = None
    bus: Annotated[int | None, Option(help="Where that farm and that store connect.")] = None
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Set any key of a study file, such as load.tz=UTC or farm.1.bus=7; repeatable.",
        ),
    ] = None


@dataclass
class RunFlags:
    method: Annotated[str | None, Option(help="auto (default), analytic or sequential.")] = None
    network: Annotated[str | None, Option(help="copper_plate (default), areas or dc.")] = None
    years: Annotated[int | None, Option(help="Simulate exactly this many years.")] = None
    rel_error: Annotated[
        float | None, Option(help="Or stop at this relative error. The default is 0.01.")
    ] = None
    max_years: Annotated[int | None, Option(help="Give up on that error here.")] = None
    seed: Seed = None
    load_uncertainty: LoadUncertainty = None
    workers: Annotated[int | None, Option(help="How many cores. By default, all.")] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None

    def keys(self) -> dict[str, Any]:
        """The flags as keys of [run]."""
        return {key: value for key, value in vars(self).items() if key != "scheduler"}


@dataclass
class ReadingFlags:
    column: Annotated[
        list[str] | None, Option(help="The column of values, by heading; repeatable.")
    ] = None
    site: Annotated[
        list[str] | None, Option(help="The site, where each row is of one; repeatable.")
    ] = None
    unit: Annotated[str | None, Option(help="Such as m/s, knots, kW, MW or pu.")] = None
    capacity_mw: Annotated[float | None, Option(help="The rating behind each column of power.")] = (
        None
    )
    tz: Annotated[str | None, Option(help="The file's clock, such as Europe/Dublin.")] = None
    dayfirst: Annotated[
        bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")
    ] = None
    stamp: Annotated[str | None, Option(help="What a stamp marks: start, middle or end.")] = None
    sheet: Annotated[str | None, Option(help="A workbook's sheet.")] = None
    keep: Annotated[str | None, Option(help="Of stamps that repeat: first, last or mean.")] = None
    missing: Annotated[
        list[str] | None, Option(help="A word or number that marks a gap; repeatable.")
    ] = None
    time_column: Annotated[
        list[str] | None, Option(help="If the wrong one is found; repeatable.")
    ] = None
    site_column: Annotated[
        list[str] | None, Option(help="The column that names each row's site; repeatable.")
    ] = None
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, Option(help="The code page, such as cp1252.")] = None

    def keys(self) -> dict[str, Any]:
        """The flags as options of `read_series`."""
        return {
            key: value[0] if isinstance(value, list) and len(value) == 1 else value
            for key, value in given(**vars(self)).items()
        }


def given(**values: Any) -> dict[str, Any]:
    """Without the flags that were left out."""
    return {key: value for key, value in values.items() if value is not None and value != []}


def command(function: Callable[..., None]) -> Callable[..., None]:
    """For Typer: spread each parameter that is a dataclass into flags, and catch bad input."""
    groups: dict[str, Any] = {}
    flags: list[inspect.Parameter] = []
    for parameter in inspect.signature(function).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(
            parameter.annotation
        ):
            groups[parameter.name] = parameter.annotation
            flags += inspect.signature(parameter.annotation).parameters.values()
        else:
            flags.append(parameter)

    @functools.wraps(function)
    def wrapper(**values: Any) -> None:
        for name, group in groups.items():
            own = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            values[name] = group(**own)
        try:
            function(**values)
        except InputError as error:
            reads_series = ReadingFlags in groups.values()
            print(f"Error: {_respelt(str(error), reads_series)}", file=sys.stderr)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            print("Interrupted before there was a result.", file=sys.stderr)
            raise typer.Exit(INTERRUPTED) from None

    signature = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags])
    wrapper.__signature__ = signature  # type: ignore[attr-defined]
    wrapper.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return wrapper


def _respelt(message: str, reads_series: bool) -> str:
    """A message that names Python's options, with those of the command line in their place."""
    keys = "|".join(field.name for field in dataclasses.fields(ReadingFlags))
    if reads_series:
        message = message.replace("dayfirst=True", "--dayfirst")
        message = re.sub(r"dayfirst=False|(?<=--dayfirst or )False", "--monthfirst", message)
        message = re.sub(
            rf"\b({keys}|curve|hold_out|rated_power)=",
            lambda key: f"--{key[1].replace('_', '-')} ",
            message,
        )
        return re.sub(r"(--[\w-]+) (?=[.,; ])", r"\1", message.replace("a --curve", "--curve"))
    message = message.replace("fill_gaps=True", "fill_gaps = true in [load] (--fill-gaps)")
    message = message.replace("=True", "=true").replace("=False", "=false")
    message = message.replace("with peak_mw=", "with peak_mw in [load] (--peak-mw)")
    if key := re.search(rf"\b({keys})=", message):
        section = re.match(r"\[([\w.]+)\]", message)
        place = section[1] if section else "system"
        if place != "system" or key[1] in ("sheet", "decimal", "encoding"):
            message += f"\nSet it in [{place}] of a study file, or with --set {place}.{key[1]}=..."
    return message

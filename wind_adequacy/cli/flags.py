"""The flags that several commands share, and the wrapper that turns errors into exit codes."""

import dataclasses
import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer
from typer import Option

from wind_adequacy.cli.terminal import quoted, say
from wind_adequacy.core.errors import InputError, WorkerLost, listing, spelling
from wind_adequacy.io.series.options import Reading
from wind_adequacy.options import Declared, Options
from wind_adequacy.parallel.stopping import as_stop

WORKER_LOST, BAD_INPUT, INTERRUPTED = 1, 2, 130

Source = Annotated[
    str,
    typer.Argument(
        metavar="STUDY",
        help="A study file (.toml) or its bundle (.zip); rts79, rts96 or rbts; or a workbook, a "
        "unit list, a .pras file, a MATPOWER case or a pandapower JSON file.",
    ),
]
Seed = Annotated[int | None, Option(help="The seed of the random draws. The default is 0.")]
LoadUncertainty = Annotated[
    float | None, Option(help="The load's standard deviation, as a fraction.")
]
Farms = Annotated[
    list[str] | None, Option("--farm", help="A farm to study; repeatable. By default, all.")
]


@dataclass
class ListFlags:
    """How a list of units or ties is to be read."""

    columns: Annotated[
        list[str] | None,
        Option(metavar="NAME=HEADING", help="The list's heading for one of ours; repeatable."),
    ] = None
    kinds: Annotated[
        list[str] | None,
        Option(metavar="TYPE=KIND", help="What the rows of a type are; repeatable."),
    ] = None
    where: Annotated[
        list[str] | None,
        Option(metavar="HEADING=VALUE", help="Keep only the rows with this value; repeatable."),
    ] = None

    def statement(self) -> dict[str, dict[str, Any]]:
        """The flags that were given, as arguments of `read_system`."""
        found: dict[str, dict[str, Any]] = {}
        for key in ("columns", "kinds", "where"):
            for name, value in (split_setting(f"--{key}", s) for s in getattr(self, key) or ()):
                own = found.setdefault(key, {})
                own[name] = value if key == "kinds" else [*own.get(name, ()), value]
        return found


@dataclass
class SystemFlags(ListFlags):
    """Each of these sets a key of the study file, or adds to it."""

    outages: Annotated[
        Path | None, Option(metavar="FILE", help="A table of outage data, or typical.")
    ] = None
    profiles: Annotated[Path | None, Option(metavar="FILE", help="The units' hourly profiles.")] = (
        None
    )
    ties: Annotated[Path | None, Option(metavar="FILE", help="The ties between areas.")] = None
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
class OutputFlags:
    as_json: Annotated[bool, Option("--json", help="Print versioned JSON, not text.")] = False
    csv: Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")] = None
    xlsx: Annotated[
        Path | None, Option(metavar="FILE", help="Also write every table to an Excel workbook.")
    ] = None

    def paths(self) -> list[Path | None]:
        return [self.csv, self.xlsx]


@dataclass
class Report:
    """What a study hands to other people."""

    report: Annotated[Path | None, Option(metavar="FILE", help="Also write a report as HTML.")] = (
        None
    )
    bundle: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the study and its data as one zip.")
    ] = None
    author: Annotated[str | None, Option(help="Who made the study, for the report.")] = None
    sources: Annotated[
        list[str] | None, Option("--source", help="Where data came from; repeatable.")
    ] = None


def flags_of(options: type[Declared]) -> Any:
    """A dataclass with a flag for each of the options. A flag that is left out is None."""
    flags = []
    for name, rule in options.rules().items():
        default = getattr(options, name)
        choices = f" One of {listing(rule.choices)}." if rule.choices else ""
        text = f"{rule.help}{choices}{'' if default is None else f' The default is {default}.'}"
        flags.append((name, Annotated[rule.type | None, Option(help=text)], None))
    return dataclasses.make_dataclass(options.__name__, flags)


@dataclass
class RunFlags(flags_of(Options)):  # type: ignore[misc]
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None

    def keys(self) -> dict[str, Any]:
        """The flags as keys of [run]."""
        return {key: value for key, value in vars(self).items() if key != "scheduler"}


def _reading_flag(option: dataclasses.Field[Any]) -> tuple[str, Any, None]:
    kind, text, choices = (option.metadata[key] for key in ("type", "help", "choices"))
    if choices:
        text += f": {' or '.join(choices)}"
    if any(get_origin(each) is list for each in get_args(kind)):
        kind, text = list[str], f"{text}; repeatable"
    names = ["--dayfirst/--monthfirst"] * (option.name == "dayfirst")
    kind = str if kind == str | int else kind
    return option.name, Annotated[kind | None, Option(*names, help=f"{text}.")], None


@dataclass
class ReadingFlags(
    dataclasses.make_dataclass("Reading", map(_reading_flag, dataclasses.fields(Reading)))  # type: ignore[misc]
):
    def keys(self) -> dict[str, Any]:
        """The flags as options of `read_series`."""
        return {
            key: value[0] if isinstance(value, list) and len(value) == 1 else value
            for key, value in given(**vars(self)).items()
        }


def split_setting(flag: str, setting: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"{flag} takes KEY=VALUE, not {setting!r}.")
    return key.strip(), value.strip()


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
            with spelling(_as_flag):
                function(**values)
        except (InputError, WorkerLost, MemoryError) as error:
            where = _where_to_set(getattr(error, "option", None))
            say(f"Error: {as_stop(error)}{where}", sys.stderr)
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else WORKER_LOST) from None
        except KeyboardInterrupt:
            say("Interrupted before there was a result.", sys.stderr)
            raise typer.Exit(INTERRUPTED) from None

    signature = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags])
    wrapper.__signature__ = signature  # type: ignore[attr-defined]
    wrapper.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return wrapper


def _as_flag(name: str, value: Any, among: Any = ()) -> str:
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        return flag if value else "--monthfirst" if name == "dayfirst" else f"--no{flag[1:]}"
    values = value if isinstance(value, list | tuple) else [value]
    return flag if value is ... else " ".join(f"{flag} {quoted(str(v))}" for v in values)


def _where_to_set(option: str | None) -> str:
    """Of an option such as "load.tz", which is a key of the study file."""
    section, _, key = (option or "").rpartition(".")
    has_flag = section in ("load", "system") and hasattr(SystemFlags, key)
    flag = _as_flag(key, ...) if has_flag else f"--set {option}=..."
    return f"\nSet it in [{section}] of a study file, or with {flag}" if section else ""

"""The flags that several commands share, and the wrapper that turns errors into exit codes."""

import functools
import sys
from collections.abc import Callable
from dataclasses import replace
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer

from wind_adequacy.cli.terminal import quoted, say
from wind_adequacy.core.errors import InputError, WorkerLost, listing, spelling
from wind_adequacy.io.series.options import READING_RULES
from wind_adequacy.options import Options, Rule, toml_value
from wind_adequacy.parallel.stopping import as_stop

WORKER_LOST, BAD_INPUT, INTERRUPTED = 1, 2, 130
_KEYWORD = Parameter.KEYWORD_ONLY

Source = Annotated[
    str,
    typer.Argument(
        metavar="STUDY",
        help="A study file (.toml) or its bundle (.zip); rts79, rts96 or rbts; or a workbook, a "
        "unit list, a .pras file, a MATPOWER case or a pandapower JSON file.",
    ),
]
# A command's parameter whose default is a dict of rules gets the values of the flags given.
Given = dict[str, Any]
SEED: Any = Options.rules()["seed"]
LIST = {
    "system.columns": Rule(dict[str, list[str]], "A column of the list.", metavar="NAME=HEADING"),
    "system.kinds": Rule(dict[str, str], "What the rows of a type are.", metavar="TYPE=KIND"),
    "system.where": Rule(dict[str, list[str]], "The rows to keep.", metavar="HEADING=VALUE"),
    "system.ties": Rule(Path, "The ties between areas."),
}
# Each sets that key of the study file, or adds to the file.
SYSTEM = LIST | {
    "system.outages": Rule(Path, "A table of outage data, or typical."),
    "system.profiles": Rule(Path, "The units' hourly profiles."),
    "load.file": Rule(Path, "The system's load series.", flag="--load"),
    "load.peak_mw": Rule(float, "Scale the load to this highest hour."),
    "load.fill_gaps": Rule(bool, "Fill gaps in the load.", flag="--fill-gaps"),
    "wind": Rule(str, "Add a farm: swift_current or a saved model.", metavar="MODEL"),
    "wind_mw": Rule(float, "That farm's capacity."),
    "storage": Rule(tuple[float, float], "Add a store.", metavar="MW MWH"),
    "bus": Rule(int, "Where that farm and that store connect."),
    "set": Rule(
        list[str],
        "Set any key of a study file, such as load.tz=UTC or farm.1.bus=7.",
        metavar="KEY=VALUE",
    ),
}
READING = READING_RULES | {
    "dayfirst": replace(READING_RULES["dayfirst"], flag="--dayfirst/--monthfirst")
}
JSON = {"json": Rule(bool, "Print versioned JSON, not text.", flag="--json")}
OUTPUT = JSON | {
    "csv": Rule(Path, "Also write the table as CSV."),
    "xlsx": Rule(Path, "Also write every table to an Excel workbook."),
}


def flag(help: str, name: str = "", **more: Any) -> Any:
    """The default of a command's parameter, whose annotation gives the flag's type."""
    return Rule(None, help, flag=name, **more)


def split_setting(flag: str, setting: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"{flag} takes KEY=VALUE, not {setting!r}.")
    return key.strip(), value.strip()


def given(**values: Any) -> dict[str, Any]:
    """Without the flags that were left out."""
    return {key: value for key, value in values.items() if value is not None and value != []}


def _name(key: str, rule: Rule) -> str:
    return rule.flag or _as_flag(key.rpartition(".")[2], ...)


def _option(key: str, rule: Rule) -> Any:
    """The annotation from which Typer makes a rule's flag."""
    kind, metavar = (Path, "FILE") if Path in rule.forms else (rule.forms[0], rule.metavar)
    words = [f"{rule.help.rstrip('.')}."]
    if rule.choices:
        words.append(f"One of {listing(rule.choices)}.")
    if kind is not Path and {list, dict} & set(map(get_origin, rule.forms)):
        kind, metavar = list[str], metavar or "TEXT"
        words.append("Repeatable.")
    if rule.default is not None and kind is not bool:
        words.append(f"The default is {rule.default}.")
    names = _name(key, rule).split()
    if kind is bool and not rule.flag:
        names = [f"{names[0]}/--no{names[0][1:]}"]
    return Annotated[kind | None, typer.Option(*names, help=" ".join(words), metavar=metavar)]


def _value(key: str, rule: Rule, texts: Any) -> Any:
    """What a repeated flag's texts stand for: values by name, a list, or one value."""
    if not isinstance(texts, list):
        return texts
    if rule.type in (list[float], list[int]):
        return list(map(toml_value, texts))
    by_name = next((get_args(form)[1] for form in rule.forms if get_origin(form) is dict), None)
    may_be_one = len(rule.forms) > 1
    if by_name is None:
        return texts[0] if may_be_one and len(texts) == 1 else texts
    if may_be_one and "=" not in texts[-1]:
        return toml_value(texts[-1])
    found: dict[str, Any] = {}
    for name, text in (split_setting(_name(key, rule), each) for each in texts):
        value = text if by_name is str else toml_value(text)
        found[name] = [*found.get(name, ()), text] if get_origin(by_name) is list else value
    return found


def command(function: Callable[..., None]) -> Callable[..., None]:
    """For Typer: make flags of the rules that stand as defaults, and catch bad input."""
    own = signature(function).parameters
    groups = {name: each.default for name, each in own.items() if isinstance(each.default, dict)}
    flags, rules = [], dict[str, Rule]()
    for name, each in own.items():
        if isinstance(each.default, Rule):
            rules[name] = replace(each.default, type=each.annotation)
        elif name in groups:
            rules |= groups[name]
        else:
            flags.append(each.replace(kind=_KEYWORD))
    names = {key: key.replace(".", "__") for key in rules}  # of the parameters that Typer sees
    for key, rule in rules.items():
        flags.append(Parameter(names[key], _KEYWORD, default=None, annotation=_option(key, rule)))

    @functools.wraps(function)
    def wrapper(**values: Any) -> None:
        try:
            with spelling(_as_flag):
                texts = given(**{key: values.pop(name) for key, name in names.items()})
                found = {key: _value(key, rules[key], each) for key, each in texts.items()}
                for name in own.keys() - values.keys():
                    some = {key: found[key] for key in groups.get(name, ()) if key in found}
                    values[name] = some if name in groups else found.get(name)
                function(**values)
        except (InputError, WorkerLost, MemoryError) as error:
            where = _where_to_set(getattr(error, "option", None))
            say(f"Error: {as_stop(error)}{where}", sys.stderr)
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else WORKER_LOST) from None
        except KeyboardInterrupt:
            say("Interrupted before there was a result.", sys.stderr)
            raise typer.Exit(INTERRUPTED) from None

    wrapper.__signature__ = Signature(flags)  # type: ignore[attr-defined]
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
    flag, flags = _as_flag(key, ...), [_name(*each) for each in SYSTEM.items()]
    if section not in ("load", "system") or flag not in flags:
        flag = f"--set {option}=..."
    return f"\nSet it in [{section}] of a study file, or with {flag}" if section else ""

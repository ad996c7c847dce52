"""From a study file's text to checked sections, with errors that name the key and the remedy."""

from __future__ import annotations

import contextlib
import difflib
import json
import os
import re
import tomllib
import typing
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from wind_adequacy.core.errors import InputError, listing, spelling, suggestion
from wind_adequacy.core.files import check_version
from wind_adequacy.io.cells.text import read_text
from wind_adequacy.study_file.schema import FORMAT_VERSION, Section, StudyFile

MAX_CHARACTERS = 2_000_000
_MOST_PROBLEMS = 10
_S = TypeVar("_S", bound=Section)
# What people write who know the Python functions, and that no spelling check would find.
_OTHER_NAMES = {
    "max_p_mw": "capacity_mw",
    "power_mw": "capacity_mw",
    "max_e_mwh": "energy_mwh",
    "model": "wind",
    "model_name": "wind",
    "path": "file",
    "start": "first_day",
    "end": "last_day",
    "timezone": "tz",
    "battery": "storage",
}
# A form names its controls in place of the keys. This takes a section, and what a `Speller` takes.
FORM_SPELLING: ContextVar[Callable[..., str] | None] = ContextVar("form", default=None)
_SYNTAX_MENDS = {
    r"[“”„\u2018’«»]": "Use straight quotation marks.",
    r'"[^"]*\\': "Write / between folders, since a backslash starts an escape.",
    r"=\s*[-+]?\d+[,' ]\d": "Write a number with a decimal point and no thousands separator.",
    r"=\s*[-+]?[\d.]+\s*[%A-DF-Za-df-z]": "Write the number alone: its unit is in the key's name.",
    r"=\s*(?:True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in lower case.",
    r"^\s*\[(?:farm|unit|storage)\]": "Start each one with double brackets, as in [[farm]].",
    r"""=\s*(?!true|false)[^\W\d]""": "Put text in quotation marks.",
}


def parse_toml(path: Path) -> dict[str, Any]:
    """The file's keys and values, in whichever encoding an editor left it."""
    text = read_text(path)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} is past a study file's limit of {MAX_CHARACTERS:,} characters.")
    try:
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text that is pasted from a web page or a mail has spaces that cannot be seen.
            content = tomllib.loads(re.sub("[\xa0\u202f]", " ", text).replace("\u200b", ""))
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        mends = (hint for form, hint in _SYNTAX_MENDS.items() if re.search(form, line[:500]))
        shown = f"\n    {line.strip()[:200]}\n" if line.strip() else " "
        raise InputError(
            f"{path} is not valid TOML: {error}.{shown}"
            + next(mends, "Write each line as key = value, and each key and [section] once.")
        ) from error
    if isinstance(content.get("version"), int):  # first, since a newer file has newer keys
        check_version(content["version"], FORMAT_VERSION, path)
    return content


def checked(kind: type[_S], content: dict[str, Any], source: object, folder: Path) -> _S:
    """`content` as a section or a whole study, with its paths taken from `folder`."""
    try:
        return kind.model_validate(content, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key is also a missing one, and the first says it better.
        faults = error.errors()
        misspelt = {fault["loc"][:-1] for fault in faults if fault["type"] == "extra_forbidden"}
        problems: dict[tuple[Any, ...], str] = {}
        for fault in faults:
            if fault["type"] != "missing" or fault["loc"][:-1] not in misspelt:
                keys, section = _follow(kind, fault["loc"])
                problems.setdefault(keys, _describe(keys, section, fault))
        lines = list(problems.values())[:_MOST_PROBLEMS]
        joint = "\n  " if lines[1:] else " "
        first_key = ".".join(map(str, next(iter(problems))[:2]))
        raise InputError(joint.join([f"{source}:", *lines]), option=first_key or None) from error


@contextlib.contextmanager
def within(label: str, section: str = "") -> Iterator[None]:
    """Errors start with `label`, spell options as keys, and give their option as "section.key"."""
    asked: dict[str, str] = {}

    def as_key(name: str, value: Any, among: Sequence[Any]) -> str:
        toml = "" if value is ... else f" = {json.dumps(value, ensure_ascii=False, default=str)}"
        form = FORM_SPELLING.get()
        text = name + toml if form is None else form(section, name, value, among)
        asked.setdefault(text, name)
        return text

    try:
        with spelling(as_key):
            yield
    except InputError as error:
        named = [name for text, name in asked.items() if text in str(error)]
        key = named[0] if named else error.option
        key = None if key == section else key  # one `within` may stand inside another
        option = f"{section}.{key}" if section and key else section or None
        raise InputError(f"{label}{label and ': '}{error}", option=option) from error


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        if issubclass(annotation, Section):
            yield annotation
    else:
        for argument in typing.get_args(annotation):
            yield from _sections_in(argument)


def _follow(root: type[Section], place: Sequence[Any]) -> tuple[tuple[Any, ...], type[Section]]:
    """The keys that lead to a fault, without pydantic's labels, and the last key's section."""
    section, at = root, 0
    while field := section.model_fields.get(place[at]) if at < len(place) else None:
        inner = next(_sections_in(field.annotation), None)
        step = 2 if typing.get_origin(field.annotation) in (list, dict) else 1
        if inner is None or at + step >= len(place):
            return tuple(place[: at + step]), section
        section, at = inner, at + step
    return tuple(place[: at + 1]), section


def _label(keys: Sequence[Any]) -> str:
    if len(keys) > 1 and isinstance(keys[1], int):
        return f"[[{keys[0]}]] number {keys[1] + 1}" + "".join(f", {key}" for key in keys[2:])
    return f"[{'.'.join(map(str, keys))}]" if keys else "the top level"


def _describe(keys: tuple[Any, ...], section: type[Section], fault: Any) -> str:
    kind, value, key = fault["type"], fault["input"], keys[-1] if keys else ""
    is_section = isinstance(value, dict) and kind == "value_error"
    subject = f"{key} in {_label(keys[:-1])}" if keys[1:] else str(key)
    if is_section or isinstance(key, int):
        subject = _label(keys) if keys else "This"
    if kind == "extra_forbidden":
        return f"{subject} is not known. {_mend_of_key(key, section)}"
    if kind == "missing":
        return f"{subject if keys[1:] else f'[{key}]'} is missing. Add it."
    if kind == "value_error":
        return f"{subject} {fault['ctx']['error']}."
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        return f"{subject} cannot be {value!r}. {suggestion(str(value).lower(), choices)}"
    if kind == "list_type" and len(keys) == 1:
        return f"Start each {key} with double brackets: [[{key}]]."
    if kind == "model_type" and keys[0] == "wind" and len(keys) == 2:
        return f"[wind] needs a name for farms to use, as in [wind.coast], before its {key}."
    if kind in ("model_type", "dict_type"):
        return f"{subject} must be a section: write {_label(keys)} on a line, and its keys below."
    rule = fault["msg"].replace("Input should", "must").replace("valid string", "text in quotes")
    rule = rule.replace("a text", "text").replace("a valid boolean", "true or false")
    rule = rule.replace("valid integer", "whole number").replace("valid ", "")
    shown = repr(value[:60]) if isinstance(value, str) else str(value)[:60]
    return f"{subject} {rule}, not {shown}."


def _mend_of_key(key: str, section: type[Section]) -> str:
    known = list(section.model_fields)
    word = re.sub(r"[-\s]", "_", key.strip().lower())
    if _OTHER_NAMES.get(word) in known:
        return f"Did you mean {_OTHER_NAMES[word]!r}?"
    homes = [
        f"[{name}]"
        for name, field in StudyFile.model_fields.items()
        if any(word in other.model_fields for other in _sections_in(field.annotation))
    ]
    if word in ("version", "title", "author", "sources") and word not in known:
        return "Move it above the first section."
    if homes and not difflib.get_close_matches(word, known, cutoff=0.8):
        return f"It belongs in {' or '.join(homes)}."
    if close := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from {listing(known, 30)}."


def read_study_file(path: Path) -> StudyFile:
    return checked(StudyFile, parse_toml(path), path, path.parent)


def paths_in(value: Any) -> list[Path]:
    """The files and folders that some sections or their values name as inputs."""
    if isinstance(value, Section):
        value = value.given(but=("checkpoint",))
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [path for part in parts for path in paths_in(part)]
    return [value] if isinstance(value, Path) else []


def other_studies(file: StudyFile) -> dict[Path, StudyFile]:
    """Those in its sweep. Only their nets are built, so their own sweeps are left out."""
    others = {path: read_study_file(path) for path in paths_in(file.sweep.system)}
    return {k: each.model_copy(update={"sweep": type(each.sweep)()}) for k, each in others.items()}


def files_read(section: Any) -> list[Path]:
    """Every file that a study reads, with those of the studies in its sweep and of its folders."""
    others = other_studies(section) if isinstance(section, StudyFile) else {}
    paths = paths_in([section, others])
    found = (sorted(path.rglob("*.csv")) if os.path.isdir(path) else [path] for path in paths)
    return list(dict.fromkeys(file for files in found for file in files))

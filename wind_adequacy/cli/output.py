"""Delivering an outcome as text, JSON and files, and checking those paths before a long run."""

from __future__ import annotations

import json
import math
import os
import sys
import textwrap
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import typer

import wind_adequacy as wa
from wind_adequacy.cli.flags import INTERRUPTED, WORKER_LOST, Given
from wind_adequacy.cli.terminal import quoted, say
from wind_adequacy.core.errors import InputError, WorkerLost, listing
from wind_adequacy.core.files import envelope, same_file, write_csv, write_whole
from wind_adequacy.results.outcome import Outcome

JSON_VERSION = 1
COMMAND_LINE: ContextVar[Sequence[str]] = ContextVar("command line", default=())
_WIDTH = 100
_FILES = ("csv", "xlsx", "report", "bundle")
# These take one value, say where to work or write, and change no figure.
_LOCAL_FLAGS = [f"--{name}" for name in (*_FILES, "checkpoint", "workers", "scheduler")]


def check_outputs(outputs: Given, inputs: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, or that would replace an input or another output."""
    taken = dict.fromkeys(inputs, "is an input of this command")
    for kind, path in (each for each in outputs.items() if isinstance(each[1], Path)):
        target = os.path.realpath(path)
        folder, suffix = os.path.dirname(target), path.suffix.lower()
        if clash := [why for other, why in taken.items() if same_file(path, other)]:
            problem = f"it {clash[0]}"
        elif os.path.lexists(target) and not os.path.isfile(target):
            problem = "it is a folder or a device"
        elif kind == "bundle" and suffix != ".zip":
            problem = "a bundle's name ends in .zip"
        elif (suffix == ".xlsx") != (kind == "xlsx"):
            problem = "a workbook is written by --xlsx, and its name ends in .xlsx"
        elif suffix in (".xls", ".pdf", ".docx"):
            problem = f"no command writes {suffix} files"
        elif not os.path.isdir(folder):
            problem = f"there is no folder {path.parent}"
        elif not all(os.access(p, os.W_OK) for p in (folder, target) if os.path.exists(p)):
            problem = "you may not write to it or to its folder"
        else:
            taken[path] = "is named for two outputs"
            continue
        raise InputError(f"Cannot write {path}: {problem}. Choose another file.")


def emit(
    outcome: Outcome, text: str, output: Given, inputs: Sequence[Path], study: Any = None
) -> None:
    """Print an answer and write its files. A fault in any one of these loses none of the others."""
    notes = outcome.all_notes()
    if isinstance(outcome.stopped_by, WorkerLost):
        notes.append(str(outcome.stopped_by))
    if output.get("json"):
        content = {"package_version": wa.__version__, "finished": outcome.finished}
        content |= {**outcome.content, "notes": notes}
        stored = envelope(f"{outcome.question}-output", JSON_VERSION, _plain(content))
        text = json.dumps(stored, indent=2, allow_nan=False)
    elif notes:
        below = [textwrap.fill(f"Note: {note}", _WIDTH, subsequent_indent="  ") for note in notes]
        text = "\n".join([text, "", *below])
    faults = [f"Cannot print the answer: {fault.strerror}." for fault in [say(text)] if fault]
    waiting = [(output[kind], kind) for kind in _FILES if kind in output]
    try:
        while waiting:
            try:
                _write(*waiting[0], outcome, inputs, study)
            except InputError as error:
                faults.append(str(error))
            del waiting[0]
    except KeyboardInterrupt as stop:
        outcome.stopped_by = stop
        say(f"Interrupted, and {listing(path for path, _ in waiting)} not written.", sys.stderr)
    if faults:
        raise InputError(" ".join(faults))
    if not outcome.finished:
        raise typer.Exit(WORKER_LOST if isinstance(outcome.stopped_by, WorkerLost) else INTERRUPTED)


def _write(path: Path, kind: str, outcome: Outcome, inputs: Sequence[Path], study: Any) -> None:
    if kind == "csv":
        return write_csv(path, next(iter(outcome.tables.values())))
    if kind == "bundle":
        from wind_adequacy.study_file.bundle import STUDY, bundled

        command = f"wind-adequacy {outcome.question}"
        write_whole(path, bundled(study.file, f"{command} {STUDY}"))
        again = f"{command} {quoted(path.name)} --report report.html"
        say(f"Wrote {path}. To repeat the study, run: {again}", sys.stderr)
        return None
    from wind_adequacy.study_file.export import export_report, export_workbook

    export = export_report if kind == "report" else export_workbook
    export(path, outcome, inputs, _to_repeat(COMMAND_LINE.get()), study)
    say(f"Wrote {path}", sys.stderr)


def _to_repeat(words: Sequence[str]) -> str:
    """The command line for a report, without what matters only on this machine."""
    kept, rest = ["wind-adequacy"], iter(words)
    for word in rest:
        if word in _LOCAL_FLAGS:
            next(rest, None)
        elif word.partition("=")[0] not in _LOCAL_FLAGS:
            kept.append(Path(word).name if os.path.isabs(word) and os.path.exists(word) else word)
    return " ".join(map(quoted, kept))


def _plain(value: Any) -> Any:
    """JSON values. A table becomes a list of rows, and what is undefined becomes null."""
    if hasattr(value, "columns"):
        return _plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)

"""Tables for a terminal, versioned JSON, and the check of output paths before a long run."""

from __future__ import annotations

import json
import math
import os
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import envelope, write_csv

if TYPE_CHECKING:
    import pandas as pd

JSON_VERSION = 1
_WIDTH = 100


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, or that would replace an input or another output."""
    taken = {os.path.realpath(path): "is an input of this command" for path in inputs}
    for path in filter(None, outputs):
        target = os.path.realpath(path)
        folder = os.path.dirname(target)
        if target in taken:
            problem = f"it {taken[target]}"
        elif os.path.exists(target) and not os.path.isfile(target):
            problem = "it is a folder or a device"
        elif path.suffix.lower() in (".xlsx", ".xls", ".pdf", ".docx"):
            problem = f"no command writes {path.suffix} files, only .csv, .json and .html"
        elif not os.path.isdir(folder):
            problem = f"there is no folder {path.parent}"
        elif not os.access(folder, os.W_OK | os.X_OK):
            problem = f"you may not write to the folder {path.parent}"
        else:
            taken[target] = "is named for two outputs"
            continue
        raise InputError(f"Cannot write {path}: {problem}. Choose another file.")


def emit(
    kind: str,
    *,
    text: str,
    content: dict[str, Any],
    notes: Sequence[str],
    as_json: bool,
    table: pd.DataFrame | None = None,
    csv: Path | None = None,
) -> None:
    """Print a command's answer, and then write its table, so that a full disk loses nothing."""
    notes = list(dict.fromkeys(notes))
    if as_json:
        content = {"package_version": wa.__version__, **content, "notes": notes}
        stored = envelope(f"{kind}-output", JSON_VERSION, _plain(content))
        print(json.dumps(stored, indent=2, allow_nan=False), flush=True)
    else:
        below = [textwrap.fill(f"Note: {note}", _WIDTH, subsequent_indent="  ") for note in notes]
        print(_printable("\n".join([text, *([""] if below else []), *below])), flush=True)
    if csv is not None and table is not None:
        write_csv(csv, table)


def _printable(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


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


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int] = (0,)) -> str:
    """Rows of cells in columns, flush right but for those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if at in left else ">" for at in range(len(widths))]
    return "\n".join(
        "  ".join(f"{c:{s}{w}}" for c, s, w in zip(row, sides, widths, strict=True)).rstrip()
        for row in rows
    )


def table_text(frame: pd.DataFrame, digits: int = 6) -> str:
    """A table in which each column `x_stderr` is joined to its `x`, as value ± error."""
    from wind_adequacy.results.estimate import Estimate, figure_text
    from wind_adequacy.results.indices import INDICES

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.{digits}g}"
        return "" if value is None else str(value)

    def figure(name: Any, value: float, error: float) -> str:
        # This is how a table holds a run that saw no shortfall.
        bound = 2 * error if value == 0 and name in INDICES else None
        return figure_text(Estimate(value, error, upper_bound=bound))

    columns: list[list[str]] = []
    left = []
    for name, values in frame.items():
        if str(name).endswith("_stderr") and str(name).removesuffix("_stderr") in frame:
            continue
        errors = frame.get(f"{name}_stderr", [math.nan] * len(frame))
        cells = [
            figure(name, value, error) if error > 0 else cell(value)
            for value, error in zip(values, errors, strict=True)
        ]
        if any(cells) or frame.empty:
            if values.dtype.kind not in "fiu":
                left.append(len(columns))
            columns.append([str(name), *cells])
    return aligned(list(zip(*columns, strict=True)), left)


def notes_apart(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A sweep's table without its long column of notes, and each of those once."""
    from wind_adequacy.studies.sweep.api import notes_once

    hidden = ["note", "converged"] if table["converged"].all() else ["note"]
    return table.drop(columns=hidden), notes_once(table["note"], "In row")

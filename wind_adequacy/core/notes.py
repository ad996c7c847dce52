"""Notes on a result, and warnings about a user's data."""

from __future__ import annotations

import contextlib
import inspect
import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

from wind_adequacy.core.errors import InputError, listing

_PACKAGE_FOLDER = str(Path(__file__).parents[1] / "_")[:-1]
# Unlike the warnings module, this keeps the notes of studies in different threads apart.
_COLLECTED: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class Note(str):
    """A sentence for the user, with a code by which programs know it. Never test its wording."""

    code: str

    def __new__(cls, text: str, code: str = "") -> Self:
        note = super().__new__(cls, text)
        note.code = code
        return note


# The code of a note which says that the figures have an error beyond their standard errors.
NOT_EXACT = "not_exact"
# The code of a note which names rows of the user's data that are not part of the study.
LEFT_OUT = "left_out"
# The same, for rows that are only not yet or no longer in service.
NOT_IN_YEAR = "not_in_year"


# Between the notes in one cell of a table.
BETWEEN_NOTES = " | "


def notes_once(cells: Iterable[Any], lead: str, labels: Iterable[Any] | None = None) -> list[str]:
    """Each note of a table's column once, after `lead` and its rows' labels unless all have it."""
    cells = list(cells)
    rows_of: dict[str, list[Any]] = {}
    for label, cell in zip(itertools.count(1) if labels is None else labels, cells, strict=False):
        for note in filter(None, cell.split(BETWEEN_NOTES)) if isinstance(cell, str) else ():
            rows_of.setdefault(note, []).append(label)
    return [
        note if len(rows) >= len(cells) else f"{lead} {listing(rows)}: {note}"
        for note, rows in rows_of.items()
    ]


def shared_notes(cells: Iterable[str]) -> list[str]:
    """The notes that every cell of a table's column has."""
    first, *others = (cell.split(BETWEEN_NOTES) for cell in cells)
    return [note for note in first if note and all(note in other for other in others)]


def without_repeats(cells: Sequence[str]) -> list[str]:
    """A column of notes, with a note that every row has left in the first row only."""
    shared, (first, *others) = shared_notes(cells), cells
    own = ([note for note in cell.split(BETWEEN_NOTES) if note not in shared] for cell in others)
    return [first, *map(BETWEEN_NOTES.join, own)]


def code_of(note: str) -> str:
    return getattr(note, "code", "")


def not_exact(reason: str) -> Note:
    return Note(f"Not exact: {reason}", NOT_EXACT)


def warn(message: str) -> None:
    """Issue a UserWarning at the user's own line, however deep in the package it arises."""
    if (notes := _COLLECTED.get()) is not None:
        notes += [] if message in notes else [message]
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextlib.contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Warnings about the user's data as a list of sentences, which grows as they are raised."""
    notes: list[str] = []
    token = _COLLECTED.set(notes)
    try:
        yield notes
    except InputError as error:
        # A column that was not used is often why something else is missing.
        raise InputError("\nNote: ".join([str(error), *notes]), option=error.option) from error
    finally:
        _COLLECTED.reset(token)

"""Notes on a result, and warnings about a user's data."""

from __future__ import annotations

import inspect
import warnings
from pathlib import Path
from typing import Self

_PACKAGE_FOLDER = str(Path(__file__).parents[1] / "_")[:-1]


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


def code_of(note: str) -> str:
    return getattr(note, "code", "")


def not_exact(reason: str) -> Note:
    return Note(f"Not exact: {reason}", NOT_EXACT)


def warn(message: str) -> None:
    """Issue a UserWarning at the user's own line, however deep in the package it arises."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)

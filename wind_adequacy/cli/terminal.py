"""Printing that cannot lose a result, and that a user's text cannot steer."""

from __future__ import annotations

import codecs
import io
import os
import re
import shlex
import sys
from typing import Any, TextIO

_IN_ASCII = {"±": "+/-", "“": '"', "”": '"', "–": "-", "−": "-", "×": "x", "°": "deg ", "…": "..."}


def _in_ascii(error: Any) -> tuple[str, int]:
    return "".join(_IN_ASCII.get(c, "?") for c in error.object[error.start : error.end]), error.end


def prepare_streams() -> None:
    """Let a terminal with a small code page show every figure."""
    codecs.register_error("wind-adequacy", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="wind-adequacy")


def say(text: str, stream: TextIO | None = None) -> OSError | None:
    """Print without control characters. A fault is returned, unless it is only a closed pipe."""
    stream = stream or sys.stdout
    try:
        print("".join(c if c.isprintable() or c == "\n" else " " for c in text), file=stream)
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return None if isinstance(error, BrokenPipeError) else error
    return None


def quoted(word: str) -> str:
    """A word of a command line, in quotation marks that Windows and POSIX shells both take."""
    if shlex.quote(word) == word or (os.name != "nt" and re.search(r'["$`\\!]', word)):
        return shlex.quote(word)
    return '"' + word.replace('"', '\\"') + '"'

"""How plots and the report call indices, axes and dates."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.result import Result

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def index_label(index: str, per: str = "year") -> str:
    return f"{INDICES[index].label} ({unit_of(index, per) or 'fraction of hours'})"


def spelt_out(index: str) -> str:
    """An index's full name, with its acronym if it has one."""
    title, label = INDICES[index].title, INDICES[index].label
    return f"{title} ({label})" if label.isupper() else title


def indices_in(table: pd.DataFrame) -> list[str]:
    return [name for name in INDICES if name in table]


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_a_sentence(name: str) -> str:
    """A name without its capital, unless it starts with an acronym."""
    return name[0].lower() + name[1:] if name[1:2].islower() else name


def joined(names: Sequence[str]) -> str:
    """A, B and C. A longer list is cut short."""
    return f"{listing(names[:-1])} and {names[-1]}" if 1 < len(names) <= 3 else listing(names, 3)


def rounded(value: float, digits: int = 3) -> str:
    """Round to so many significant digits. Only a tiny number gets an exponent."""
    return f"{float(f'{value:.{digits}g}') + 0.0:,.12g}"


def printable(text: Any) -> str:
    """Replace control characters, and those that reverse the direction of text, by spaces."""
    return "".join(
        " "
        if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp")
        or c in "\ufffe\uffff"
        or unicodedata.bidirectional(c) in ("LRO", "RLO", "LRE", "RLE", "LRI", "RLI", "FSI")
        else c
        for c in str(text)
    )


def moment(stamp: pd.Timestamp, result: Result) -> str:
    """A date and hour. A profile without dates has a made-up year, which is left out."""
    year = f" {stamp.year}" if result._setup and result._setup["start"] else ""
    return f"{stamp.day} {MONTHS[stamp.month - 1]}{year}, {stamp:%H:%M}"

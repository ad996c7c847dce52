"""What the words of a heading say about its column, and finding a column by the user's name."""

from __future__ import annotations

import functools
import numbers
import re
from collections.abc import Sequence
from typing import Any

from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.core.names import plain
from wind_adequacy.io.series.columns.layout import Column
from wind_adequacy.io.series.columns.units import without_unit


@functools.lru_cache(maxsize=8192)
def words(heading: str) -> str:
    """Lower-case words without accents: `WindSpd_80m` gives `wind spd 80 m`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", heading)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", plain(spaced)))


def vocabulary(terms: str) -> re.Pattern[str]:
    """Whole words among `words`. In a term, `*` is any letters and `_` an optional space."""
    options = (term.replace("*", r"\w*").replace("_", " ?") for term in terms.split())
    return re.compile(rf"\b(?:{'|'.join(options)})\b")


def as_list(option: str, value: object) -> list[str | int]:
    """An option that takes one name or number, or several."""
    items: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if not items or not all(
        isinstance(item, str | numbers.Integral) and not isinstance(item, bool) for item in items
    ):
        raise InputError(
            f"{spelt(option)} takes a name or a number, or a list of them, not {value!r}."
        )
    return [item if isinstance(item, str) else int(item) for item in items]


def places_named(names: Sequence[str], wanted: str | int) -> list[int]:
    """Where `wanted` is among names: exactly, but for case or unit, or as whole words of them."""
    text = " ".join(str(wanted).split())
    for form in (str, plain, lambda name: words(without_unit(name))):
        if form(text) and (found := [at for at, n in enumerate(names) if form(n) == form(text)]):
            return found
    if text.isdecimal() or not words(text):
        return []
    return [at for at, name in enumerate(names) if f" {words(text)} " in f" {words(name)} "]


def column_named(columns: list[Column], wanted: str | int, option: str, source: str) -> Column:
    """The column with this heading, or else at this position from 0."""
    labels = [column.label for column in columns]
    found = places_named(labels, wanted)
    if not found and str(wanted).isdecimal() and int(wanted) < len(columns):
        found = [int(wanted)]
    if not found:
        raise InputError(f"{source} has no {spelt(option, wanted)}. {suggestion(wanted, labels)}")
    if len(found) > 1:
        raise InputError(
            f"{spelt(option, wanted)} fits several columns of {source}: "
            f"{listing(f'{labels[at]!r} at {at}' for at in found)}. Give the whole heading, or "
            "the position."
        )
    return columns[found[0]]

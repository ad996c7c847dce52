"""What the words of a heading say about its column, and which heading a user's name means."""

import functools
import numbers
import re
from collections.abc import Sequence
from typing import Any

from wind_adequacy.core.errors import InputError, spelt
from wind_adequacy.core.names import plain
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

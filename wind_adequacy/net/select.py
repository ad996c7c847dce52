"""Finding a net's rows by their name or their type."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from wind_adequacy.core.errors import InputError, listing, suggestion
from wind_adequacy.core.notes import warn
from wind_adequacy.net.schema import as_text, name_of
from wind_adequacy.system.edit import numbered


def select(net: Any, words: Sequence[str], tables: Sequence[str]) -> list[tuple[str, int]]:
    """The table and index of what each word means: a name, a type, or a row with a count."""
    by_name: dict[str, list[tuple[str, int]]] = {}
    by_type: dict[str, list[tuple[str, int]]] = {}
    for table in (table for table in tables if words and table in net):
        for index, name, kind in net[table].reindex(columns=["name", "type"]).itertuples():
            by_name.setdefault(name_of(table, index, name), []).append((table, index))
            by_type.setdefault((as_text(kind) or "").casefold(), []).append((table, index))
    by_type.pop("", None)
    found = []
    for word in words:
        alike = numbered(word, by_name)
        counted = [row for name in alike for row in by_name[name]]
        rows = by_name.get(word) or by_type.get(word.casefold()) or counted
        if not rows:
            hint = suggestion(word, [*reversed(by_name), *by_type])  # what the study added is last
            raise InputError(f"Nothing has the name or type {word!r}. {hint}")
        if word not in by_name and counted and rows != counted:
            warn(
                f"{word!r} was read as a type, which has {len(rows)} rows. To mean only "
                f"{listing(alike, 3)}, name each of them."
            )
        found += rows
    return list(dict.fromkeys(found))

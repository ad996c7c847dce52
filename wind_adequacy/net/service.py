"""Which rows are in service in a study's year, and notes on those that are not."""

import copy
from typing import Any

import numpy as np

from wind_adequacy.core.errors import listing, spelt
from wind_adequacy.core.notes import LEFT_OUT, NOT_IN_YEAR, Note
from wind_adequacy.net.schema import COLUMNS, FAILING_TABLES, Rows, as_text

MOST_NAMED = 200


def in_year(net: Any, year: int | None, notes: list[str]) -> Any:
    """The net without what is not yet or no longer in service. It shares its other tables."""
    dated, absent, seen = list[str](), list[str](), copy.copy(net)
    for table in COLUMNS["first_year"].tables:
        if "first_year" not in net[table] and "last_year" not in net[table]:
            continue
        rows = Rows(net, table)
        first, last = rows.numbers("first_year"), rows.numbers("last_year")
        rows.refuse(last < first, "last_year is before first_year", "Correct one of them")
        dated += map(rows.name, np.flatnonzero(~np.isnan(first) | ~np.isnan(last)).tolist())
        if year is not None and (out := (first > year) | (last < year)).any():
            absent += map(rows.name, np.flatnonzero(out).tolist())
            seen[table] = net[table].copy()
            seen[table].loc[np.array(rows.index)[out], "in_service"] = False
    if dated and year is None:
        notes.append(
            f"The first and last years of {listing(dated, 4)} were ignored, so that all of them "
            f"count at once. Give {spelt('study_year')} to study the fleet of one year."
        )
    if absent:
        notes.append(Note(f"Not in service in {year}: {listing(absent, MOST_NAMED)}.", NOT_IN_YEAR))
    return seen


def has_years(net: Any) -> bool:
    tables = COLUMNS["first_year"].tables
    return any(net[t].filter(["first_year", "last_year"]).notna().any(axis=None) for t in tables)


def reading_notes(net: Any) -> list[str]:
    """What a reader left out or assumed, as long as that still holds."""
    left_out: dict[str, list[str]] = {}
    assumed: dict[str, list[str]] = {}
    for table in FAILING_TABLES:
        for column, found, serving in (
            ("left_out", left_out, False),
            ("outage_source", assumed, True),
        ):
            if column in net[table]:
                rows = net[table][net[table]["in_service"].to_numpy(bool, na_value=True) == serving]
                for index, name, why in rows[["name", column]].dropna(subset=column).itertuples():
                    found.setdefault(why, []).append(as_text(name) or f"{table} {index}")
    return [
        *(left_out_note(why, names) for why, names in left_out.items()),
        *(f"Assumed for {listing(names, 4)}: {source}." for source, names in assumed.items()),
    ]


def left_out_note(why: str, names: list[str]) -> Note:
    return Note(f"Left out: {listing(names, MOST_NAMED)}. {why}", LEFT_OUT)

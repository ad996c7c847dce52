"""Which rows are in service in a study's year, and notes on those that are not."""

import copy
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from wind_adequacy.core.errors import listing, spelt
from wind_adequacy.core.notes import LEFT_OUT, NOT_IN_YEAR, Note
from wind_adequacy.net.schema import COLUMNS, FAILING_TABLES, name_of, rows_in

MOST_NAMED = 200


# The first and last year of each row in service that has either, by its table and index.
Service = dict[tuple[str, int], list[float]]
ALWAYS = (-np.inf, np.inf)


def service_years(net: Any) -> Service:
    found: Service = {}
    for rows in rows_in(net, COLUMNS["first_year"].tables, "first_year", "last_year"):
        first, last = rows.numbers("first_year"), rows.numbers("last_year")
        rows.refuse(last < first, "last_year is before first_year", "Correct one of them")
        years = np.column_stack([np.fmax(first, -np.inf), np.fmin(last, np.inf)])
        dated = np.flatnonzero(np.isfinite(years).any(axis=1)).tolist()
        found |= {rows.origin(row): years[row].tolist() for row in dated}
    return found


def absent_in(service: Service, year: int) -> set[tuple[str, int]]:
    return {row for row, (first, last) in service.items() if not first <= year <= last}


def names_of(net: Any, rows: Iterable[tuple[str, int]]) -> list[str]:
    return [name_of(table, index, net[table].at[index, "name"]) for table, index in rows]


def switched(net: Any, rows: Collection[tuple[str, int]], *, in_service: bool) -> Any:
    """The net with these rows in or out of service. It shares its other tables."""
    seen = copy.copy(net)
    for table in {table for table, _ in rows}:
        seen[table] = net[table].copy()
        seen[table].loc[[index for own, index in rows if own == table], "in_service"] = in_service
    return seen


def undated(net: Any, absent: set[tuple[str, int]]) -> Any:
    """The net with these rows out of service, and with no years."""
    seen = switched(net, absent, in_service=False)
    for table in {table for table, _ in service_years(net)}:
        seen[table] = seen[table].drop(columns=["first_year", "last_year"], errors="ignore")
    return seen


def in_year(net: Any, year: int | None, notes: list[str]) -> Any:
    """The net without what is not yet or no longer in service."""
    service = service_years(net)
    if service and year is None:
        notes.append(
            f"The first and last years of {listing(names_of(net, service), 4)} were ignored, so "
            f"that all count at once. Give {spelt('study_year')} to study the fleet of one year."
        )
    if year is None or not (absent := absent_in(service, year)):
        return net
    names = names_of(net, (row for row in service if row in absent))
    notes.append(Note(f"Not in service in {year}: {listing(names, MOST_NAMED)}.", NOT_IN_YEAR))
    return undated(net, absent)


def reading_notes(net: Any) -> list[str]:
    """What a reader left out or assumed, as long as that still holds."""

    def names_by(column: str, *, in_service: bool) -> Iterable[tuple[str, list[str]]]:
        found: dict[str, list[str]] = {}
        for table in (table for table in FAILING_TABLES if column in net[table]):
            rows = net[table][net[table]["in_service"].to_numpy(bool, na_value=True) == in_service]
            for index, name, why in rows[["name", column]].dropna(subset=column).itertuples():
                found.setdefault(why, []).append(name_of(table, index, name))
        return found.items()

    left_out = [left_out_note(*each) for each in names_by("left_out", in_service=False)]
    assumed = names_by("outage_source", in_service=True)
    return [*left_out, *(f"Assumed for {listing(names, 4)}: {why}." for why, names in assumed)]


def left_out_note(why: str, names: list[str]) -> Note:
    return Note(f"Left out: {listing(names, MOST_NAMED)}. {why}", LEFT_OUT)

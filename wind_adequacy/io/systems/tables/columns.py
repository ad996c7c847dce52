"""Which column of a list holds which field: as stated, by its heading, or by what it holds."""

import re

import pandas as pd

from wind_adequacy.core.errors import InputError, listing, spelt
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.numbers import is_gap, is_number
from wind_adequacy.io.systems.tables.headings import FACTORS, read_heading, split_unit, unit_in
from wind_adequacy.io.systems.tables.service import YEAR, status_of
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.resource_types import kind_of
from wind_adequacy.net.schema import KINDS

# Two columns for one of these are an error. Of any other field, the first column is read.
_ONLY_ONE = re.compile(r"(?!name|type|fuel|area|kind|total|summer|winter|conn|soc|losses)")
CAPACITIES = ("capacity_mw", "total_mw", "one_way_mw", "summer_mw", "winter_mw")
# For a field that no known heading gives: the words that its heading must have, and the other
# fields that would make it needless.
_HINTS = {
    "capacity_mw": (r"^(?!.*(?:\bmin|stable|ramp|cost|price))", CAPACITIES),
    "status": (r"^(?!notes?$|comments?$)", ()),
    "type": (r"^(?!notes?$|comments?$)", ("fuel", "kind", "from")),
    "retirement_year": (r"retire|clos[ui]|decommis|shut|end of life", ("last_year",)),
    "first_year": (r"\bcommission|in service|online|(?:start|entry) \w*(?: of)? ?operat", ()),
    "forced_outage_rate": (
        r"forced outage (?:rate|factor)|\bw?eford?\b",
        ("mttf_h", "failure_rate_per_yr", "states"),
    ),
    "energy_mwh": (
        r"^(?!.*(?:annual|\by\b)).*(?:rating|capacity|storage|size|reservoir)",
        ("duration_h",),
    ),
}


def find_columns(
    table: Table, cells: pd.DataFrame, titles: list[str], bare: list[str], fields: tuple[str, ...]
) -> dict[str, str]:
    """Fill in the table's `positions` and `settled`, and return each field's unit of measure.

    `bare` are the `titles` without a row of units that stood below them.
    """
    found, units, barred = table.positions, dict[str, str](), set[str]()
    for (field, unit), wanted in table.stated.columns.items():
        places = (place_of(title, titles, bare) for title in wanted if title)
        if field in fields and (at := next((p for p in places if p is not None), None)) is not None:
            found[field] = at
            units[field] = (
                unit or unit_in(titles[at], field) or next(iter(FACTORS.get(field, [""])))
            )
        barred |= {field} if not any(wanted) else set()
    table.settled |= set(found)
    barred |= table.settled | (set(CAPACITIES[:3]) if table.settled & {*CAPACITIES[:3]} else set())
    taken = {at for field, at in found.items() if field in FACTORS or field in ("name", "status")}
    for at, title in enumerate(titles):
        field, unit = read_heading(title, fields) or ("", "")
        if not field or field in barred or at in taken:
            continue
        if field in found and _ONLY_ONE.match(field):
            table.stated.questions.append(
                f"{table} has two columns for {field}: {titles[found[field]]!r} and {title!r}. "
                f"Name the right one under {spelt('columns')}."
            )
        if field not in found or title.casefold() == field:
            found[field], units[field] = at, unit
    _drop_namesakes(table, cells, titles)
    for field, (words, rivals) in _HINTS.items() if "status" in fields else ():
        if field not in fields or {field, *rivals} & set(found) or field in barred:
            continue
        fitting = [
            at
            for at, title in enumerate(titles)
            if at not in found.values()
            and re.search(words, " ".join(split_unit(title)))
            and _may_hold(field, title, [cell for cell in cells[at].unique() if not is_gap(cell)])
        ]
        if not fitting:
            continue
        found[field], units[field] = fitting[0], unit_in(titles[fitting[0]], field)
        if fitting[1:]:
            table.stated.questions.append(
                f"{table} has several columns that may be {field}: "
                f"{listing(repr(titles[at]) for at in fitting)}. Name one under {spelt('columns')}."
            )
        else:
            warn(
                f"{table}: {titles[fitting[0]]!r} was read as {field}. If it is not, give that "
                "name "
                f'another heading, or "", under {spelt("columns")}.'
            )
    if "status" in fields and not {*CAPACITIES} & set(found):
        raise InputError(
            f"{table} has no column that is plainly the capacity, among "
            f"{listing(map(repr, filter(None, titles)), 60)}. Give its heading as capacity_mw "
            f"under {spelt('columns')}."
        )
    return units


def place_of(title: str, titles: list[str], bare: list[str]) -> int | None:
    pairs = enumerate(zip(titles, bare, strict=True))
    return next((at for at, both in pairs if name_key(title) in map(name_key, both)), None)


def _drop_namesakes(table: Table, cells: pd.DataFrame, titles: list[str]) -> None:
    """Registers use some of our headings for other things, and pandas heads no row names."""
    found = table.positions
    kinds = {name_key(cell).replace(" ", "_") for cell in cells.get(found.get("kind"), ())} - {""}
    if "kind" not in table.settled and 2 * len(kinds & set(KINDS)) < len(kinds):
        found.setdefault("type", found.pop("kind"))
    if "load" not in {*kinds, *table.stated.kinds.values()} and "priority" not in table.settled:
        found.pop("priority", None)
    if "connection_mw" not in found and "connection" not in table.settled:
        found.pop("connection", None)
    if "name" not in found and not titles[0] and not all(map(is_number, cells[0])):
        found["name"] = 0


def _may_hold(field: str, title: str, cells: list[str]) -> bool:
    if field == "status":
        known = [status for cell in cells if len(cell) > 5 and (status := status_of(cell))]
        is_named = "in" in known or re.search("(?i)stat[eu]", title)
        return 2 * len(known) >= len(cells) and bool(set(known) - {"in"}) and bool(is_named)
    if field == "type":
        known = [kind for cell in cells if (kind := kind_of(cell))]
        return 2 * len(known) >= len(cells) and bool(set(known) - {"unit"})
    if field.endswith("year"):
        return bool(cells) and all(len(set(YEAR.findall(cell))) == 1 for cell in cells)
    has_unit = field == "forced_outage_rate" or unit_in(title, field)
    return bool(has_unit) and any(is_number(cell.rstrip("% ")) for cell in cells)

"""A table of units or ties, as one row of checked values for each row of the file."""

import itertools
import re

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, counted, listing, spelt, suggestion
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import LEFT_OUT, Note, warn
from wind_adequacy.io.cells.numbers import is_gap, is_number, naming_cells, parse_numbers
from wind_adequacy.io.systems.tables.columns import CAPACITIES, find_columns, place_of
from wind_adequacy.io.systems.tables.headings import (
    CANDIDATE_FIELDS,
    FACTORS,
    OUTAGE_FIELDS,
    RANKS,
    TEXT_FIELDS,
    TIE_FIELDS,
    UNIT_FIELDS,
    read_heading,
    split_unit,
)
from wind_adequacy.io.systems.tables.outages import read_maintenance, read_outages
from wind_adequacy.io.systems.tables.service import propose_statuses, read_service
from wind_adequacy.io.systems.tables.stated import Stated
from wind_adequacy.io.systems.tables.table import Source, Table
from wind_adequacy.io.systems.tables.totals import TOTAL, drop_totals

MAX_ROWS = 100_000
_HEADER_WITHIN_ROWS = 100
_VALUE_WITH_UNIT = re.compile(r"(.*\d)\s*(%|[kMG]Wh?|h)", re.IGNORECASE)
_UNITS = (
    "units",
    "name, capacity_mw, mttf_h, mttr_h (or forced_outage_rate in place of the last two)",
)
_KINDS = {
    UNIT_FIELDS: _UNITS,
    OUTAGE_FIELDS: _UNITS,
    CANDIDATE_FIELDS: ("candidates", "name, capacity_mw, cost_per_mw_yr"),
    TIE_FIELDS: ("ties", "from, to, capacity_mw"),
}
_OF_A_UNIT = re.compile(r"\b(?:unit|each|per|size|set|pmax|p max|max p|p nom)\b")
_OF_A_STATION = re.compile(r"install|total|reg|station|plant|kraftwerk")
_NOT_CHOSEN = "They were not chosen."


def read_table(
    source: Source, fields: tuple[str, ...] = UNIT_FIELDS, stated: Stated | None = None
) -> Table:
    """Read the columns that hold `fields`. Rows that are out of service are not checked."""
    (rows, sheet), stated = source.rows, stated or Stated()
    table = Table(source, sheet, stated, {}, {}, pd.DataFrame(), pd.DataFrame(), set(), fields)
    stated.tables.append(table)
    titles, bare, first_row = _find_header(rows, fields, table)
    cells = _cells(rows, first_row, titles, table)
    table.cells = cells.iloc[:, : len(titles)].set_axis(titles, axis=1)
    units = find_columns(table, cells.iloc[:, : len(titles)], titles, bare, fields)
    table.titles = {field: titles[at] for field, at in table.positions.items()}
    cells = _without_remarks(cells, len(titles), table)
    frame = table.frame = pd.DataFrame("", index=cells.index, columns=[*TEXT_FIELDS, "left_out"])
    for field in frame.columns.intersection(list(table.positions)):
        frame[field] = cells[table.positions[field]].map(str)
    for field in frame.filter(regex="states|profile|^wind_|connection"):
        frame[field] = frame[field].mask(frame[field].isin(["-", "–", "n/a", "N/A", "NaN"]), "")
    frame["states"] = frame["states"].mask(frame["states"].map(is_gap), "")
    frame["type"] = frame["type"].where(frame["type"] != "", frame["fuel"])
    used = {*table.positions.values(), *_choose_rows(table, cells, titles, bare)}
    table.unread = cells.drop(columns=list(used)).rename(columns=dict(enumerate(titles)))
    _note_unread(table, fields)
    read_service(table)
    frame[list(FACTORS)] = np.nan
    numeric = {f: unit for f, unit in units.items() if f in FACTORS and f in table.positions}
    frame[list(numeric)] = _numbers(cells, numeric, table)
    for field in (field for field in numeric if field not in RANKS):
        table.refuse(table[field] < 0, f"has a negative {field}. Correct it.", field)
    _check_counts(table, cells)
    frame["count"] = frame["count"].fillna(1).clip(lower=0)
    if "status" in fields:
        _read_capacities(table)
    if fields == UNIT_FIELDS:
        drop_totals(table)
    propose_statuses(table)
    table.listed_mw = table.size_mw
    table.frame = table.frame[table["left_out"] != _NOT_CHOSEN].copy()
    table.unread = table.unread.loc[table.frame.index]
    read_outages(table)
    read_maintenance(table)
    return table


def _find_header(
    rows: list[list[str]], fields: tuple[str, ...], table: Table
) -> tuple[list[str], list[str], int]:
    """The headings with and without a row of units under them, and where the data start."""
    stated = {name_key(title) for own in table.stated.columns.values() for title in own if title}

    def known(row: list[str]) -> int:
        return sum(
            2 if name_key(c) in stated else bool(read_heading(c, fields)) for c in row[:1000]
        )

    scores = [known(row) for row in rows[:_HEADER_WITHIN_ROWS]]
    if max(scores, default=0) < 2:
        what, example = _KINDS[fields]
        widest = max(rows[:_HEADER_WITHIN_ROWS], key=lambda row: sum(map(bool, row)), default=[])
        raise InputError(
            f"{table} has no row of headings that describes {what}; it has "
            f"{listing((repr(cell[:40]) for cell in widest), 40) or 'nothing'}. Use headings such "
            f"as {example}, or say which is which with {spelt('columns')}."
        )
    at = scores.index(max(scores))
    titles = [cell.lstrip("# ") for cell in rows[at]]
    below = rows[at + 1] if at + 1 < len(rows) else []
    parts = [split_unit(cell) for cell in below]
    if any(unit for _, unit in parts) and not any(map(is_number, below)):
        units = [cell if not words else "" for cell, (words, _) in zip(below, parts, strict=True)]
        if any(units):
            units += [""] * len(titles)
            pairs = zip(titles, units, strict=False)
            joined = [t if split_unit(t)[1] else f"{t} {unit}".strip() for t, unit in pairs]
            return joined, titles, at + 2
    return titles, titles, at + 1


def _cells(rows: list[list[str]], first_row: int, titles: list[str], table: Table) -> pd.DataFrame:
    """The rows under the headings by their number, without blank rows and repeated headings."""
    if len(rows) - first_row > MAX_ROWS and sum(map(any, rows)) > MAX_ROWS:
        raise InputError(f"{table} is past the limit of {MAX_ROWS:,} rows. Is it a time series?")
    width = len(titles)
    body = {
        number: [*row[:width], *[""] * (width - len(row)), "".join(row[width:])]
        for number, row in enumerate(rows[first_row:], first_row + 1)
        if any(row) and row[:width] != titles
    }
    return pd.DataFrame(list(body.values()), list(body), range(width + 1), object)


def _without_remarks(cells: pd.DataFrame, width: int, table: Table) -> pd.DataFrame:
    """The rows of data, without comments and plain totals."""
    name_at, kept = table.positions.get("name"), []
    numeric = [at for field, at in table.positions.items() if field in FACTORS]
    if not numeric and "states" not in table.positions:
        raise InputError(f"{table} has no capacities or outage data. Use the headings {_UNITS[1]}.")
    for number, *row in cells.itertuples():
        has_numbers = any(is_number(row[at]) for at in numeric)
        name = name_key((name_at is not None and row[name_at]) or next(filter(None, row)))
        is_total = TOTAL.fullmatch(name.rstrip(": ")) and name != "all"
        # "#2 Oil" with numbers beside it is a unit; "# retired, 50" is a comment.
        if is_total or (row[0].startswith("#") and not (has_numbers and re.match(r"#\d", row[0]))):
            why = "is left out as a total" if is_total else "starts with # and is left out"
            if has_numbers:
                warn(Note(f"{table}, row {number} {why}.", LEFT_OUT))
        elif row[width]:
            raise InputError(
                f"{table}, row {number} has more cells than there are headings. Put quotation "
                "marks round a name or number that holds the separator."
            )
        else:
            kept.append(number)
    if not kept:
        raise InputError(f"{table} has headings but no rows under them.")
    return cells.loc[kept].iloc[:, :width]


def _choose_rows(table: Table, cells: pd.DataFrame, titles: list[str], bare: list[str]) -> set[int]:
    """Apply `where` and the kind "skip". Return the columns by which rows were chosen."""
    places = set()
    for title, values in table.stated.where.items():
        if (at := place_of(title, titles, bare)) is None:
            continue
        places.add(at)
        table.settled.add("rows")
        table.settled |= {f"rows by {field}" for field, own in table.positions.items() if own == at}
        others = ~cells[at].map(name_key).isin(list(map(name_key, values)))
        if others.all():
            raise InputError(
                f"{table} has no row with {listing(map(repr, values))} under {title!r}. "
                f"{suggestion(values[0] if values else '', cells[at].unique())}"
            )
        if others.any():
            texts = listing(map(repr, cells[at][others].unique()), 40)
            rows = counted(int(others.sum()), "row")
            warn(Note(f"{table}: left out by {title!r}: {rows}, with {texts}.", LEFT_OUT))
        table.frame.loc[others, "left_out"] = _NOT_CHOSEN
        for value in values if at != table.positions.get("status") else ():
            table.stated.propose("where", title, value)
    return places


def _note_unread(table: Table, fields: tuple[str, ...]) -> None:
    """Keep further columns of types as `labels`, and read the kinds that are stated."""
    frame, unread = table.frame, table.unread
    meanings = [(read_heading(title, fields) or [""])[0] for title in unread]
    is_label = np.isin(meanings, ["type", "fuel", "kind"])
    labels = pd.concat([frame[["type", "fuel"]], unread.loc[:, is_label]], axis=1)
    frame["labels"] = list(labels.itertuples(index=False, name=None))
    frame["unread"] = [" ".join(row) for row in unread.to_numpy()]
    frame["kind"] = frame["kind"].map(name_key).str.replace(" ", "_")
    for texts in [*(own for _, own in list(labels.items())[::-1]), frame["name"]]:
        stated = texts[(texts != "") | (frame["type"] == "")].map(name_key).map(table.stated.kinds)
        table.stated.unmet -= set(texts.map(name_key))
        frame["kind"] = stated.reindex(frame.index).where(lambda k: k.notna(), frame["kind"])
    frame.loc[(frame["kind"] == "skip") & table.serving, "left_out"] = "Their kind is 'skip'."
    # A misspelt heading, above all that of a count, would otherwise change the fleet unseen.
    titles = [
        t for t in unread.columns[~is_label] if not re.fullmatch("|notes?|comments?", name_key(t))
    ]
    if titles:
        untyped = fields == UNIT_FIELDS and not {"type", "fuel", "kind"} & set(table.titles)
        hint = " No column gives the type, so a row without a profile or an energy counts as firm."
        hint = hint * untyped + _unread_classes(table, titles) * (fields == UNIT_FIELDS)
        warn(f"{table}: columns not used: {listing(map(repr, titles), 20)}.{hint}")


def _unread_classes(table: Table, titles: list[str]) -> str:
    """In a list without a status, any column of a few words may be one, in whatever language."""
    found = []
    for title, cells in table.unread.loc[table.serving, table.unread.columns.isin(titles)].items():
        if 1 < len(texts := cells.unique()) <= 5 and not any(map(is_number, texts)):
            found.append(f"{title!r} ({listing(repr(text[:30]) for text in texts)})")
    if not found or {"status", "in_service"} & set(table.titles) or "rows" in table.settled:
        return ""
    return (
        f" Every row is in service, whatever it has under {listing(found)}. To keep only some, "
        f"give {spelt('where')}."
    )


def _numbers(body: pd.DataFrame, units: dict[str, str], table: Table) -> np.ndarray:
    """The numeric columns in their fields' units. A unit in a cell overrides its heading's."""
    cells, factors = [], []
    rows = body[[table.positions[field] for field in units]].itertuples()
    for (number, *row), serves in zip(rows, table.serving, strict=True):
        for written, (field, heading_unit) in zip(row, units.items(), strict=True):
            cell, unit = written, heading_unit
            if marked := _VALUE_WITH_UNIT.fullmatch(cell[:100]):
                cell, unit = type(cell)(marked[1]), split_unit(marked[2])[1]
            if unit not in FACTORS[field] and is_number(cell):
                raise InputError(
                    f"{table.label(number, field)}: the unit of {written!r} is not one of "
                    f"{listing(filter(None, FACTORS[field]))}. Put it in the heading, as in "
                    f"{field!r}, or give the heading that name under {spelt('columns')}."
                )
            cells.append(cell if serves or is_number(cell) else "")
            factors.append(FACTORS[field].get(unit, np.nan))
    places = list(itertools.product(body.index, units))
    with naming_cells(lambda at: f"{table.label(*places[at])}:"):
        values = parse_numbers(cells, what="it", decimal=table.source.decimal)
    # Rounded, so that 7% and 12000 kW give the very floats that 0.07 and 12 do.
    scaled = [float(f"{value:.15g}") for value in values * factors]
    return np.reshape(scaled, (len(body), len(units)))


def _check_counts(table: Table, cells: pd.DataFrame) -> None:
    if "count" not in table.positions:
        return
    count = table["count"]
    table.refuse(
        (count % 1 > 0) | (count.isna() & (cells[table.positions["count"]] != "")),
        "has a count that is not a whole number. Write one, or leave the cell blank for one unit.",
        "count",
    )
    if table.guessed("count") in ("units", "sets"):
        follows = count.diff() == 1
        in_a_station = follows & (table["name"] != "") & (table["name"] == table["name"].shift())
        throughout = len(count) > 2 and count.iloc[0] == 1 and follows.iloc[1:].all()
        table.ask(
            follows if throughout else in_a_station,
            "has a figure that could number the unit or count several. If it numbers the unit, "
            f'give count the heading "" under {spelt("columns")}.',
            "count",
        )


def _doubt_stations(table: Table) -> None:
    """Beside a number of units, a register gives the station's MW and a textbook each unit's."""
    field = next(f for f in CAPACITIES if f in table.titles)
    heading, several = table.guessed(field), (table["count"] > 1) & table.serving
    if not heading or not several.any() or {"total_mw", "from"} & set(table.titles):
        return
    of_stations = _OF_A_STATION.search(f"{heading} {table.guessed('name')}")
    counts_groups = table.guessed("count") in ("", "count", "quantity", "qty")
    if _OF_A_UNIT.search(heading) or (
        counts_groups and not of_stations and "count" not in table.settled
    ):
        return
    mw = table[field][table.serving]
    doubt = (
        f"has MW that may be the station's or each unit's, beside {table.titles['count']!r}. The "
        f"list has {mw.sum():,.6g} MW if they are total_mw, and "
        f"{(mw * table['count']).sum():,.6g} MW if they are capacity_mw."
    )
    # A rating is a machine's, as a rule, and so is the capacity beside the name of a unit.
    if heading in ("rating", "net rating") or (table.guessed("name") == "unit" and not of_stations):
        table.warn(several, f"{doubt} They were read as capacity_mw.", field)
        return
    table.ask(several, doubt, field)
    table.frame["total_mw"], table.frame["capacity_mw"] = table[field], np.nan
    table.titles["total_mw"] = table.titles[field]  # the proposal is the smaller fleet
    table.titles.pop("capacity_mw", None)


def _read_capacities(table: Table) -> None:
    """Make `capacity_mw` and the other amounts each unit's, where they are a station's."""
    _doubt_stations(table)
    frame, count = table.frame, table["count"].clip(lower=1)
    shared = frame["capacity_mw"].isna() & ("total_mw" in table.titles)
    amounts = ["total_mw", "summer_mw", "winter_mw", "energy_mwh", "charge_mw"]
    frame.loc[shared, amounts] = frame.loc[shared, amounts].div(count[shared], axis=0)
    frame.loc[frame["one_way_mw"].notna(), "reverse_mw"] = 0.0
    ratings = frame[["summer_mw", "winter_mw"]].max(axis=1)
    for stand_in in (frame["total_mw"], frame["one_way_mw"], ratings):
        frame["capacity_mw"] = frame["capacity_mw"].fillna(stand_in)

"""Give the elements of a net their outage data from a table, by name or by type."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, suggestion
from wind_adequacy.core.files import PathLike
from wind_adequacy.core.notes import warn
from wind_adequacy.io.systems.unit_table import (
    OUTAGE_COLUMNS,
    has_outage_data,
    refuse_rows,
    row_label,
)

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_UNIT_TABLES = ("gen", "sgen", "ext_grid")
_TABLES = (*_UNIT_TABLES, "storage", "line", "trafo", "trafo3w", "impedance", "dcline")
_SAME_SIZE_MW = 1e-6
_TRUTH = {
    **dict.fromkeys(("", "1", "true", "yes", "y", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("0", "false", "no", "n", "falsch", "nein", "faux", "non"), False),
}


def in_service(table: pd.DataFrame, path: PathLike) -> pd.Series:
    """The table's in_service column as truth values. Blank is true."""
    found = table["in_service"].str.casefold().map(_TRUTH)
    refuse_rows(table, found.isna(), path, "has an in_service that is neither true nor false.")
    return found.astype(bool)


def apply_outage_table(net: pandapowerNet, table: pd.DataFrame, path: PathLike) -> None:
    """Write each row to the elements that it matches. The most specific row wins."""
    refuse_rows(
        table,
        ~has_outage_data(table),
        path,
        "has no outage data. Give mttf_h and mttr_h, or an outage rate: 0 for what never fails.",
    )
    table = table.assign(element=table["element"].str.casefold())
    refuse_rows(
        table,
        ~table["element"].isin(["", *_TABLES]),
        path,
        f"has an element that is not one of {listing(_TABLES, 12)}.",
    )
    refuse_rows(
        table,
        (table[["name", "type", "element"]] == "").all(axis=1) & table["capacity_mw"].isna(),
        path,
        "does not say what it is for. Give a name, a type, a capacity or an element.",
    )
    elements = _elements(net)
    positions_of_name = defaultdict(list)
    for position, name in enumerate(elements["name"]):
        positions_of_name[_key(name)].append(position)

    rank, source = np.full(len(elements), -1), np.zeros(len(elements), int)
    ranks = (
        8 * (table["name"] != "")
        + 4 * table["capacity_mw"].notna()
        + 2 * (table["type"] != "")
        + (table["element"] != "")
    ).where(table["name"] == "", 8)
    for row in ranks.sort_values(kind="stable").index:
        label, wanted = row_label(table, row, path), table.loc[row]
        if wanted["name"]:
            matched = _by_name(elements, positions_of_name[_key(wanted["name"])], wanted, label)
        else:
            matched = _by_kind(elements, wanted, label)
        if len(clashes := matched[rank[matched] == ranks[row]]):
            raise InputError(
                f"{path}: rows {source[clashes[0]]} and {row} are both for "
                f"{elements.at[clashes[0], 'name']!r}. Keep one of them."
            )
        rank[matched], source[matched] = ranks[row], row

    table["serves"] = in_service(table, path)
    for name, group in elements.assign(row=source)[rank >= 0].groupby("table"):
        _write(net[name], table.loc[group["row"]].set_axis(group["index"]), name in _UNIT_TABLES)


def _key(text: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(text)).split()).casefold()


def _elements(net: pandapowerNet) -> pd.DataFrame:
    """Everything that can fail. What has no name goes by its table and index, as "gen 3"."""
    rows = []
    for table in _TABLES:
        frame = net[table].reindex(columns=["name", "type", "max_p_mw"])
        for index, name, kind, size_mw in frame.itertuples():
            label = f"{table} {index}" if pd.isna(name) or name == "" else str(name)
            size_mw = size_mw if table in _UNIT_TABLES else np.nan
            rows.append((table, index, label, "" if pd.isna(kind) else _key(kind), size_mw))
    columns = ["table", "index", "name", "type", "capacity_mw"]
    return pd.DataFrame(rows, columns=columns).astype({"capacity_mw": float})


def _by_name(
    elements: pd.DataFrame, positions: list[int], wanted: pd.Series, label: str
) -> np.ndarray:
    named = elements.iloc[positions]
    if wanted["element"]:
        named = named[named["table"] == wanted["element"]]
    if (named["name"] == wanted["name"]).any():
        named = named[named["name"] == wanted["name"]]
    if named.empty:
        raise InputError(
            f"{label} names nothing on the net. {suggestion(wanted['name'], elements['name'])}"
        )
    if named["table"].nunique() > 1 and not named["table"].isin(_UNIT_TABLES).all():
        raise InputError(
            f"{label} names elements of the tables {listing(named['table'].unique())}. Add a "
            "column 'element' that says which."
        )
    return named.index.to_numpy()


def _by_kind(elements: pd.DataFrame, wanted: pd.Series, label: str) -> np.ndarray:
    fits = pd.Series(True, elements.index)
    if wanted["element"]:
        fits &= elements["table"] == wanted["element"]
    if wanted["type"]:
        fits &= elements["type"] == _key(wanted["type"])
    if not np.isnan(wanted["capacity_mw"]):
        fits &= (elements["capacity_mw"] - wanted["capacity_mw"]).abs() <= _SAME_SIZE_MW
    if not fits.any():
        types = listing(map(repr, sorted(set(elements["type"]) - {""})), 20) or "none"
        warn(f"{label} matches nothing. The net's types are: {types}.")
    return np.flatnonzero(fits)


def _write(target: pd.DataFrame, rows: pd.DataFrame, are_units: bool) -> None:
    """A row replaces all of an element's outage data, and whatever else it has a value for."""
    if "states" in target:
        target.loc[rows.index, "states"] = None
    for column in OUTAGE_COLUMNS:
        target[column] = target[column].astype(float) if column in target else np.nan
        target.loc[rows.index, column] = rows[column]
    for column in ("states", "maintenance_weeks"):
        if len(given := rows[column][rows[column] != ""]):
            target[column] = target[column].astype(object) if column in target else None
            target.loc[given.index, column] = given
    stated = rows[rows["in_service"] != ""]
    target.loc[stated.index, "in_service"] = stated["serves"]
    if are_units and len(sized := rows["capacity_mw"][rows["name"] != ""].dropna()):
        target.loc[sized.index, "max_p_mw"] = sized

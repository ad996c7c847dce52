"""Give the elements of a net their outage data from a table, or from class averages."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, suggestion
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import warn
from wind_adequacy.io.systems.tables.outages import refuse_bare_rates
from wind_adequacy.io.systems.tables.service import SWITCHED_OFF
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.resource_types import TYPICAL_OUTAGES, TYPICAL_SOURCE, class_of
from wind_adequacy.net.schema import (
    BRANCH_TABLES,
    COLUMNS,
    FAILING_TABLES,
    OUTAGE_COLUMNS,
    UNIT_TABLES,
    Rows,
    set_cells,
)

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_SAME_SIZE_MW = 1e-6


def apply_outage_table(net: pandapowerNet, given: Table) -> None:
    """Write each row to the elements that it matches. The most specific row wins."""
    given.refuse(
        ~given.has_outage_data,
        "has no outage data. Give mttf_h and mttr_h, or an outage rate: 0 for what never fails.",
    )
    table = given.frame.assign(element=given["element"].str.casefold())
    given.refuse(
        ~table["element"].isin(["", *FAILING_TABLES]),
        f"has an element that is not one of {listing(FAILING_TABLES, 12)}.",
        "element",
    )
    is_typed, is_sized = table["type"] != "", table["capacity_mw"].notna()
    ranks = (4 * is_sized + 2 * is_typed + (table["element"] != "")).mask(table["name"] != "", 8)
    given.refuse(
        ranks == 0, "does not say what it is for. Give a name, a type, a capacity or an element."
    )
    elements = _elements(net)
    places = elements.groupby(elements["name"].map(name_key)).indices

    rank, source = np.full(len(elements), -1), np.zeros(len(elements), int)
    for row in ranks[ranks > 0].sort_values(kind="stable").index:
        matched = _matching(elements, places, table.loc[row], given.label(row))
        if len(clashes := matched[rank[matched] == ranks[row]]):
            raise InputError(
                f"{given}: rows {source[clashes[0]]} and {row} are both for "
                f"{elements.at[clashes[0], 'name']!r}. Keep one of them."
            )
        rank[matched], source[matched] = ranks[row], row

    of_branches = source[(rank >= 0) & elements["table"].isin(BRANCH_TABLES)]
    refuse_bare_rates(given, given.frame.index.isin(of_branches))
    for name, group in elements.assign(row=source)[rank >= 0].groupby("table"):
        _write(net, name, table.loc[group["row"]].set_axis(group["index"]))


def apply_typical_outages(net: pandapowerNet) -> None:
    """Give the units and stores that have no outage data the average of their class."""
    unknown = []
    for table in (*UNIT_TABLES, "storage"):
        rows = Rows(net, table)
        rates, types, fuels = rows.floats("forced_outage_rate"), *map(rows.texts, ("type", "fuel"))
        is_untimed = pd.isna([rows.texts(c) for c in ("mttf_h", "mttr_h", "states")]).all(axis=0)
        for row in np.flatnonzero(is_untimed & ~np.isin(rates, (0, 1))).tolist():
            has_rate = not np.isnan(rates[row])
            if (found := class_of(types[row], fuels[row])) not in TYPICAL_OUTAGES:
                unknown += [f"{rows.name(row)!r} ({types[row] or 'no type'})"] * (not has_rate)
                continue
            rate, repair_h = TYPICAL_OUTAGES[found]
            assumed = f"{repair_h} h to repair, as is typical of {found}"
            if not has_rate:
                assumed = f"the typical outages of the class {found!r}, a forced outage rate of "
                assumed += f"{rate:.2%} and {repair_h} h to repair"
            data = {"mttr_h": float(repair_h), "outage_source": f"{assumed}, from {TYPICAL_SOURCE}"}
            data["forced_outage_rate"] = rates[row] if has_rate else rate
            set_cells(net, table, rows.index[row], data)
    if unknown:
        raise InputError(
            f"There are no typical outages for {listing(unknown, 20)}. Give them outage data of "
            f"their own, or one of the types {listing(TYPICAL_OUTAGES, 20)}."
        )


def _elements(net: pandapowerNet) -> pd.DataFrame:
    """Everything that can fail. What has no name goes by its table and index, as "gen 3"."""
    rows = []
    for table in FAILING_TABLES:
        frame = net[table].reindex(columns=["name", "type", "max_p_mw"])
        for index, name, kind, size_mw in frame.itertuples():
            label = f"{table} {index}" if pd.isna(name) or name == "" else str(name)
            size_mw = size_mw if table in UNIT_TABLES else np.nan
            rows.append((table, index, label, "" if pd.isna(kind) else name_key(kind), size_mw))
    columns = ["table", "index", "name", "type", "capacity_mw"]
    return pd.DataFrame(rows, columns=columns).astype({"capacity_mw": float})


def _matching(elements: pd.DataFrame, places: dict, wanted: pd.Series, label: str) -> np.ndarray:
    """The elements that a row is for. `places` has those of each name."""
    name = wanted["name"]
    found = elements.iloc[places.get(name_key(name), [])] if name else elements
    if wanted["element"]:
        found = found[found["table"] == wanted["element"]]
    if not name:
        if wanted["type"]:
            found = found[found["type"] == name_key(wanted["type"])]
        if not np.isnan(wanted["capacity_mw"]):
            found = found[(found["capacity_mw"] - wanted["capacity_mw"]).abs() <= _SAME_SIZE_MW]
        if found.empty:
            types = listing(map(repr, sorted(set(elements["type"]) - {""})), 20) or "none"
            warn(f"{label} matches nothing. The net's types are: {types}.")
        return found.index.to_numpy()
    if (found["name"] == name).any():
        found = found[found["name"] == name]
    if found.empty:
        raise InputError(f"{label} names nothing on the net. {suggestion(name, elements['name'])}")
    if found["table"].nunique() > 1 and not found["table"].isin(UNIT_TABLES).all():
        raise InputError(
            f"{label} names elements of the tables {listing(found['table'].unique())}. Add a "
            "column 'element' that says which."
        )
    return found.index.to_numpy()


def _write(net: pandapowerNet, name: str, rows: pd.DataFrame) -> None:
    """A row replaces all of an element's outage data, and whatever else it has a value for."""
    target = net[name]
    if "states" in target:
        target.loc[rows.index, "states"] = None
    set_cells(net, name, rows.index, {column: rows[column] for column in OUTAGE_COLUMNS})
    for column in ("states", "maintenance_weeks", "maintenance_weeks_per_year"):
        given = rows[column][rows[column].notna() & (rows[column] != "")]
        if len(given) and name in COLUMNS[column].tables:
            set_cells(net, name, given.index, {column: given})
    stated = rows[rows["in_service"] != ""]
    target.loc[stated.index, "in_service"] = stated["left_out"] == ""
    if len(off := stated.index[stated["left_out"] != ""]):
        set_cells(net, name, off, {"left_out": SWITCHED_OFF})
    if name in UNIT_TABLES and len(sized := rows["capacity_mw"][rows["name"] != ""].dropna()):
        target.loc[sized.index, "max_p_mw"] = sized

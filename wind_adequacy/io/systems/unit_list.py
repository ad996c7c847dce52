"""A net of one bus from a list of units, for a user who has no grid model."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import PathLike
from wind_adequacy.core.notes import warn
from wind_adequacy.io.systems.outage_table import in_service
from wind_adequacy.io.systems.unit_table import OUTAGE_COLUMNS, has_outage_data, refuse_rows
from wind_adequacy.net.schema import MAX_MW, MAX_ROWS, UNIT_TABLES, Rows

if TYPE_CHECKING:
    from pandapower import pandapowerNet

BUS = 1
_NOT_FIRM = re.compile(r"wind|solar|photovolt|batter|[eé]olien|\b(?:r?t?pv|wp|wt|bess)\b", re.I)


def net_of_units(table: pd.DataFrame, path: PathLike, *, needs_outage_data: bool) -> pandapowerNet:
    """A gen for each unit of a table from `read_unit_table`, and one load of 0 MW."""
    table = table.assign(in_service=in_service(table, path), count=table["count"].fillna(1))
    refuse_rows(
        table,
        table["capacity_mw"].isna(),
        path,
        "has no capacity. Give it in a column such as 'capacity_mw', or delete the row.",
    )
    refuse_rows(table, table["capacity_mw"] > MAX_MW, path, f"is past the limit of {MAX_MW:g} MW.")
    counts = table["in_service"] & (table["capacity_mw"] > 0) & (table["count"] > 0)
    if needs_outage_data:
        refuse_rows(
            table,
            counts & ~has_outage_data(table),
            path,
            "has no outage data. Give mttf_h and mttr_h, or forced_outage_rate: 0 for a unit that "
            "never fails.",
        )
    if not counts.any() or table["count"].sum() > MAX_ROWS:
        raise InputError(f"{path} must list from 1 to {MAX_ROWS:,} units that are in service.")
    units = table.loc[table.index.repeat(table["count"].astype(int))]

    import pandapower as pp

    net = pp.create_empty_network(name=Path(path).stem)
    pp.create_bus(net, vn_kv=110.0, index=BUS, name="system", zone="1")
    pp.create_load(net, BUS, 0.0, name="load")
    pp.create_gens(
        net,
        np.full(len(units), BUS),
        p_mw=0.0,
        name=_unique_names(table, path),
        type=list(units["type"]),
        min_p_mw=0.0,
        max_p_mw=units["capacity_mw"].to_numpy(),
        in_service=units["in_service"].to_numpy(),
        slack=np.arange(len(units)) == units["in_service"].to_numpy().argmax(),
    )
    net.gen[OUTAGE_COLUMNS] = units[OUTAGE_COLUMNS].to_numpy()
    for column in ("maintenance_weeks", "states"):
        if (units[column] != "").any():
            net.gen[column] = [text or None for text in units[column]]
    return net


def _unique_names(table: pd.DataFrame, path: PathLike) -> list[str]:
    """A name for each unit. Those that share one are numbered: "coal 1", "coal 2"."""
    given = table["name"][table["name"] != ""]
    if len(twice := given[given.duplicated()].unique()):
        warn(
            f"{path} has several rows named {listing(map(repr, twice))}. Each counts as a unit.",
        )
    stems = [
        name or kind or "unit"
        for name, kind, count in table[["name", "type", "count"]].itertuples(index=False)
        for _ in range(int(count))
    ]
    times, numbers, names = Counter(stems), Counter[str](), []
    for stem in stems:
        name = stem
        while times[stem] > 1 and name in times:
            numbers[stem] += 1
            name = f"{stem} {numbers[stem]}"
        names.append(name)
    return names


def warn_of_firm_renewables(net: pandapowerNet, path: PathLike) -> None:
    """Say so if a wind or solar plant or a battery would count at its full rating in every hour."""
    found = []
    for table in UNIT_TABLES:
        rows = Rows(net, table)
        kinds, profiles, models = map(rows.texts, ("type", "profile", "wind_model"))
        found += [
            repr(rows.name(row))
            for row in range(len(rows))
            if _NOT_FIRM.search(kinds[row] or rows.name(row)) and not (profiles[row] or models[row])
        ]
    if found:
        warn(
            f"{path}: wind, sun or storage seems to drive {listing(found)}, yet each counts at its "
            "full capacity whenever it is not on outage. Add it as a farm or a store instead.",
        )

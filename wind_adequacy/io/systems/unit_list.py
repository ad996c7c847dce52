"""A net from a list of units, for a user who has no grid model. Each area is one bus."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, spelt
from wind_adequacy.core.notes import LEFT_OUT, Note, warn
from wind_adequacy.io.systems.tables.headings import RESPONSE_FIELDS, name_key, split_unit
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.resource_types import STORING, TYPICAL_OUTAGES, VARIABLE, class_of
from wind_adequacy.net.schema import COLUMNS, MAX_MW, MAX_ROWS, OUTAGE_COLUMNS, set_cells

FIRST_BUS = 1
_EFFICIENCIES = ("charge_efficiency", "discharge_efficiency", "round_trip_efficiency")
# More than this many hours of full output is a year's production, and no store's content.
_LONGEST_STORE_H = 200


def net_of_units(table: Table, *, outages_follow: bool, typical: bool) -> Any:
    """A gen, an sgen or a store for each unit, and a load of 0 MW in each area."""
    import pandapower as pp

    frame = table.frame
    frame["count"] = frame["count"].fillna(1).clip(lower=0)
    _check(table)
    classes = pd.Series(map(class_of, frame["type"], frame["fuel"]), frame.index)
    _sort_into_tables(table, classes)
    is_optional = (frame["element"] != "gen") | classes.isin([*VARIABLE, "demand response"])
    is_optional &= ~(
        typical & (frame["element"] == "storage") & classes.isin(list(TYPICAL_OUTAGES))
    )
    frame.loc[is_optional & ~table.has_outage_data, "forced_outage_rate"] = 0.0
    if not (outages_follow or typical):
        table.refuse(
            (frame["capacity_mw"] > 0)
            & (frame["count"] > 0)
            & ~table.has_outage_data
            & (classes != "battery"),
            "has no outage data. Give mttf_h and mttr_h, or forced_outage_rate: 0 for a unit that "
            f"never fails. For class averages, give {spelt('outages', 'typical')}.",
            "forced_outage_rate",
        )
    units = frame.loc[frame.index.repeat(frame["count"].astype(int))].reset_index(drop=True)
    units["name"] = _unique_names(frame, str(table))
    net = pp.create_empty_network(name=Path(str(table.source)).stem)
    areas = areas_of(table)
    buses = {name_key(area): add_area(net, area) for area in areas or ["1"]}
    units["bus"] = [buses.get(name_key(area), FIRST_BUS) for area in units["area"]]
    for element, rows in units.groupby("element"):
        _create(net, str(element), rows)
    return net


def areas_of(table: Table) -> dict[str, str]:
    """The areas that have units in service, and the cell in which each is first named."""
    named = table["area"][table.serving & (table["area"] != "")]
    first = named[~named.map(name_key).duplicated()]
    return {area: table.label(row, "area") for row, area in first.items()}


def add_area(net: Any, area: str) -> int:
    import pandapower as pp

    index = net.bus.index.max() + 1 if len(net.bus) else FIRST_BUS
    bus = pp.create_bus(net, vn_kv=110.0, index=index, name=area, zone=area)
    pp.create_load(net, bus, 0.0, name=area)
    return int(bus)


def pool_areas(net: Any) -> None:
    """Put everything on the first bus, as one system with one load."""
    if len(net.bus) > 1:
        net.bus["zone"] = "1"
    net.bus, net.load = (
        net.bus.iloc[:1].assign(name="system"),
        net.load.iloc[:1].assign(name="load"),
    )
    for table in ("gen", "sgen", "storage"):
        net[table].loc[:, "bus"] = FIRST_BUS


def _check(table: Table) -> None:
    table.refuse(
        table["capacity_mw"].isna(),
        "has no capacity. Give it in a column such as 'capacity_mw', or delete the row.",
        "capacity_mw",
    )
    table.refuse(
        table["capacity_mw"] > MAX_MW, f"is past the limit of {MAX_MW:g} MW.", "capacity_mw"
    )
    counts = table.serving & (table["capacity_mw"] > 0) & (table["count"] > 0)
    if not counts.any() or table["count"].sum() > MAX_ROWS:
        raise InputError(f"{table} must list from 1 to {MAX_ROWS:,} units that are in service.")
    if len(none := table.frame.index[table["count"] == 0]):
        warn(Note(f"{table}: left out with a count of 0: row {listing(none, 200)}.", LEFT_OUT))
    table.refuse(
        (table["profile"] != "") & (table["wind_model"] != ""),
        "has both a profile and a wind model. Keep one of the two.",
        "wind_model",
    )
    for field in (*RESPONSE_FIELDS, "n_turbines"):
        low, high = COLUMNS[field].low, COLUMNS[field].high
        limits = f"from {low:g} to {high:g}" if high < np.inf else f"at least {low:g}"
        table.refuse(
            (table[field] < low) | (table[field] > high), f"needs a {field} {limits}.", field
        )


def _sort_into_tables(table: Table, classes: pd.Series) -> None:
    """Set each row's `element`, and the columns that only a store has."""
    frame = table.frame
    by_duration = (frame["duration_h"] * frame["capacity_mw"]).where(classes.isin(STORING))
    energy_mwh = frame["energy_mwh"] = frame["energy_mwh"].fillna(by_duration)
    has_profile = frame["profile"] != ""
    # "Hours a year" may also be a plant's running hours, so it counts only where that is not meant.
    limited = frame[list(RESPONSE_FIELDS)].notna().any(axis=1)
    responds = (limited & classes.isin(["", "demand response"])) | (
        (classes == "demand response") & (energy_mwh > 0)
    )
    is_short = energy_mwh <= _LONGEST_STORE_H * frame["capacity_mw"]
    is_reservoir = (classes == "hydro") & has_profile
    stores = ~responds & (energy_mwh > 0)
    stores &= classes.isin(STORING) | is_reservoir | ((classes == "") & is_short)
    for field, unused in (("energy_mwh", (energy_mwh > 0) & ~stores), ("hours", limited)):
        if (unused := unused & ~responds & table.serving).any():
            warn(
                f"{table}: the {field} of {listing(map(repr, frame['name'][unused]))} is not used, "
                "since their type is neither storage nor demand response."
            )
    follows = has_profile | (frame["wind_model"] != "")
    frame["element"] = np.select([stores | responds, follows], ["storage", "sgen"], "gen")
    frame["demand_response"] = np.where(responds, 1.0, np.nan)
    frame.loc[~responds, list(RESPONSE_FIELDS)] = np.nan
    frame["inflow_profile"] = frame["profile"].where(stores & is_reservoir, "")
    frame["discharge_profile"] = frame["profile"].where((stores & ~is_reservoir) | responds, "")
    frame["charge_mw"] = frame["charge_mw"].fillna(frame["capacity_mw"].mask(is_reservoir, 0.0))
    frame.loc[~stores, list(_EFFICIENCIES)] = np.nan
    _read_efficiencies(table)


def _read_efficiencies(table: Table) -> None:
    """A round trip's loss is taken on charging, so that the energy is what the store delivers."""
    for field in _EFFICIENCIES:
        table.refuse(
            (table[field] < COLUMNS["charge_efficiency"].low) | (table[field] > 1),
            "has an efficiency outside 0.01 to 1. If the column is in per cent, put % in its "
            "heading.",
            field,
        )
    charge, discharge, round_trip = (table[field] for field in _EFFICIENCIES)
    table.refuse(
        round_trip.notna() & (charge.notna() | discharge.notna()),
        "has the efficiency of a round trip and of one way. Keep one of the two.",
        "round_trip_efficiency",
    )
    title = table.titles.get("round_trip_efficiency", "")
    if round_trip.notna().any() and split_unit(title)[0] == "efficiency":
        warn(f"{table}: {title!r} was read as each store's efficiency over a round trip.")
    table.frame["charge_efficiency"] = charge.fillna(round_trip)


def _create(net: Any, element: str, rows: pd.DataFrame) -> None:
    import pandapower as pp

    serves, capacity_mw = (rows["left_out"] == "").to_numpy(), rows["capacity_mw"].to_numpy()
    shared = {
        "p_mw": 0.0,
        "name": list(rows["name"]),
        "type": list(rows["type"]),
        "in_service": serves,
    }
    buses = rows["bus"].to_numpy()
    if element == "storage":
        index = pp.create_storages(
            net,
            buses,
            max_e_mwh=rows["energy_mwh"].to_numpy(),
            soc_percent=100.0,
            min_p_mw=-capacity_mw,
            max_p_mw=rows["charge_mw"].to_numpy(),
            **shared,
        )
    elif element == "sgen":
        index = pp.create_sgens(net, buses, min_p_mw=0.0, max_p_mw=capacity_mw, **shared)
    else:
        slack = np.arange(len(rows)) == serves.argmax()
        index = pp.create_gens(
            net, buses, min_p_mw=0.0, max_p_mw=capacity_mw, slack=slack, **shared
        )
    write_columns(net, element, index, rows)


def write_columns(net: Any, element: str, index: Any, rows: pd.DataFrame) -> None:
    """Copy to the net each column of the schema that the rows use."""
    for column, rule in COLUMNS.items():
        if element in rule.tables and column in rows and column != "type":
            values = [None if cell == "" else cell for cell in rows[column].tolist()]
            if column in OUTAGE_COLUMNS or pd.notna(values).any():
                set_cells(net, element, index, {column: values})


def _unique_names(table: pd.DataFrame, path: str) -> list[str]:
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

"""A net from a list of units, for a user who has no grid model. Each area is one bus."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy import wind
from wind_adequacy.core.errors import InputError, listing, spelt
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import LEFT_OUT, Note, warn
from wind_adequacy.io.systems.tables.headings import RESPONSE_FIELDS, TEXT_FIELDS
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.loads import forecast_loads
from wind_adequacy.net.resource_types import TYPICAL_OUTAGES, VARIABLE
from wind_adequacy.net.rows import add_rows
from wind_adequacy.net.schema import COLUMNS, MAX_ROWS
from wind_adequacy.net.service import left_out_note
from wind_adequacy.net.wind.models import named_models, store_model, stored_models

FIRST_BUS = 1
_EFFICIENCIES = ("charge_efficiency", "discharge_efficiency", "round_trip_efficiency")


def net_of_units(table: Table, *, outages_follow: bool, typical: bool) -> Any:
    """Each area gets a bus, and a load of 0 MW."""
    import pandapower as pp

    net = pp.create_empty_network(name=Path(str(table.source)).stem)
    buses = {name_key(area): add_area(net, area) for area in areas_of(table) or ["1"]}
    add_units(net, table, buses, outages_follow=outages_follow, typical=typical)
    return net


def add_units(
    net: Any, table: Table, buses: dict[str, int], *, outages_follow: bool, typical: bool
) -> None:
    """A gen, an sgen, a store or a load for each row."""
    frame = table.frame
    _check(table)
    _sort_into_tables(table)
    is_optional = (frame["kind"] != "unit") | frame["class"].isin([*VARIABLE, "demand response"])
    is_optional &= ~(
        typical & (frame["element"] == "storage") & frame["class"].isin(list(TYPICAL_OUTAGES))
    )
    frame.loc[is_optional & ~table.has_outage_data, "forced_outage_rate"] = 0.0
    if not (outages_follow or typical):
        _check_outages(table)
    units = frame.loc[frame.index.repeat(frame["count"].astype(int))].reset_index(drop=True)
    units["name"] = _unique_names(frame, str(table))
    units["bus"] = [buses.get(name_key(area), net.bus.index[0]) for area in units["area"]]
    mw = units["capacity_mw"]
    units = units.assign(in_service=units["left_out"] == "", p_mw=mw, min_p_mw=-mw)
    units["max_p_mw"] = units["charge_mw"].where(units["element"] == "storage", mw)
    for element, rows in units.rename(columns={"energy_mwh": "max_e_mwh"}).groupby("element"):
        add_rows(net, str(element), rows)
    if "swift_current" in named_models(net) - set(stored_models(net)):
        store_model(net, "swift_current", wind.swift_current())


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
    net.bus = net.bus.iloc[:1].assign(name="system")
    net.load = net.load.drop(forecast_loads(net)[1:])
    net.load.loc[forecast_loads(net), "name"] = "load"
    for table in ("gen", "sgen", "storage", "load"):
        net[table].loc[:, "bus"] = FIRST_BUS


def _check(table: Table) -> None:
    table.refuse(
        table["capacity_mw"].isna(),
        "has no capacity. Give it in a column such as 'capacity_mw', or delete the row.",
        "capacity_mw",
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
    table.refuse_out_of_range()
    shared = table.frame.assign(area=table["area"].map(name_key))
    firsts = shared[table.serving].groupby("connection")[["connection_mw", "area"]].first()
    for field, first in firsts.drop("", errors="ignore").items():
        earlier = shared["connection"].map(first)
        table.refuse(
            earlier.notna() & shared[field].notna() & (shared[field] != earlier),
            f"has another {field} than an earlier row of its connection. Give them the same.",
            field,
        )


def _check_outages(table: Table) -> None:
    table.refuse(
        (table["capacity_mw"] > 0) & (table["count"] > 0) & ~table.has_outage_data,
        "has no outage data. Give mttf_h and mttr_h, or forced_outage_rate: 0 for a unit that "
        f"never fails. For class averages, give {spelt('outages', 'typical')}.",
        "forced_outage_rate",
    )
    if table["mttr_h"].notna().any():
        has_stores = ((table["element"] == "storage") & table.serving).any()
        (table.refuse if has_stores else table.warn)(
            table["mttr_h"].isna() & table["forced_outage_rate"].between(0, 1, "neither"),
            "has an outage rate but no time to repair, which a study with stores or ties needs. "
            f"Fill it in, or give {spelt('outages', 'typical')}.",
            "mttr_h",
        )


def _sort_into_tables(table: Table) -> None:
    """Set each row's `element`. What lacks the data of its kind is a gen, to be left out."""
    frame, kind = table.frame, table["kind"]
    responds, is_fed = kind == "demand_response", frame["inflow_profile"] != ""
    stores = (frame["energy_mwh"] > 0) & ((kind == "store") | ((kind == "reservoir") & is_fed))
    follows = (frame[["profile", "wind_model"]] != "").any(axis=1) & kind.isin(["variable", "unit"])
    choices = {"load": kind == "load", "storage": stores | responds, "sgen": follows}
    frame["element"] = np.select(list(choices.values()), list(choices), "gen")
    frame.loc[frame["element"] == "gen", "profile"] = ""
    users = {
        **dict.fromkeys(("energy_mwh", "charge_mw"), stores | responds),
        **dict.fromkeys(
            ("duration_h", "inflow_profile", "soc_percent", *_EFFICIENCIES[:2]), stores
        ),
        **dict.fromkeys(RESPONSE_FIELDS, responds),
        **dict.fromkeys(("losses_percent", "wind_model"), frame["element"] == "sgen"),
        **dict.fromkeys(("summer_mw", "winter_mw", "connection", "connection_mw"), kind != "load"),
        "priority": kind == "load",
    }
    for field, uses in users.items():
        if (
            unused := ~uses & table.serving & frame[field].notna() & ~frame[field].isin(["", 0])
        ).any():
            warn(
                f"{table}: the {field} of {listing(map(repr, frame['name'][unused]))} is not used, "
                f"since their kind is {listing(kind[unused].unique())}."
            )
        frame[field] = frame[field].where(uses, "" if field in TEXT_FIELDS else np.nan)
    table.warn(
        (kind == "load") & table.has_outage_data, "is a load, so its outage data are not used."
    )
    if (idle := (kind == "load") & ~table.serving).any():
        warn(left_out_note("They are loads, and not in service.", list(frame["name"][idle])))
    # The units of one row share its limit.
    is_lone = (frame["connection"] == "") & frame["connection_mw"].notna()
    frame.loc[is_lone, "connection"] = [f"row {row}" for row in frame.index[is_lone]]
    frame["demand_response"] = np.where(responds, 1.0, np.nan)
    frame["discharge_profile"] = frame["profile"]
    frame["charge_mw"] = frame["charge_mw"].fillna(
        frame["capacity_mw"].mask(kind == "reservoir", 0.0)
    )
    frame["soc_percent"] = frame["soc_percent"].mask(frame["soc_percent"].isna() & ~is_fed, 100.0)
    frame.loc[~stores, "round_trip_efficiency"] = np.nan  # a plant's may be its thermal efficiency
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
    if round_trip.notna().any() and table.guessed("round_trip_efficiency") == "efficiency":
        title = table.titles["round_trip_efficiency"]
        warn(f"{table}: {title!r} was read as each store's efficiency over a round trip.")
    table.frame["charge_efficiency"] = charge.fillna(round_trip)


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

"""The system as it was read, by type of resource. A wrong unit or a stray row shows here first."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from wind_adequacy.core.errors import counted
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.summary import Summary

NO_TYPE = "no type given"


class Kind(NamedTuple):
    """How a kind of resource in a system's description is shown."""

    counts_as: str  # in the fleet's table
    caption: str  # of its list in a report's annex
    assumptions: tuple[str, ...] = ()  # that a report states if the system has any of it
    limits: Mapping[str, str] = {}  # the fields that limit its use, and the unit of each


_VARIABLE = "Wind, solar and other variable resources"
# A kind of store is keyed by its class's `kind`, which is also its kind in a unit list.
RESOURCE_KINDS = {
    "unit": Kind("firm, but for outages", "Units"),
    "profile": Kind("hourly profile", _VARIABLE),
    "farm": Kind(
        "wind model",
        _VARIABLE,
        (
            "Farms that share a wind model share its weather. Different models are independent, "
            "unless they are records of the same hours.",
            "Apart from season and hour, the wind is independent of the load, unless it is a "
            "record of the load's own hours or a model that is coupled to the weather.",
        ),
    ),
    "store": Kind(
        "storage",
        "Stores",
        (
            "Stores have no foresight. They discharge only to meet a shortfall, and charge from "
            "spare supply.",
        ),
    ),
    "demand_response": Kind(
        "demand response",
        "Demand response",
        (
            "Demand response is called only against a shortfall: before the stores if it has no "
            "limit, and otherwise after them.",
        ),
        {
            "max_hours_per_day": "h a day",
            "max_hours_per_year": "h a year",
            "energy_mwh": "MWh",
            "payback_h": "h to repay",
        },
    ),
}
_MEANS = {
    "outage_rate": ("Outage rate (%)", 100),
    "maintenance_weeks": ("Maintenance (weeks)", 1),
    "capacity_factor": ("Capacity factor (%)", 100),
}


def fleet_table(setup: dict[str, Any]) -> pd.DataFrame:
    """A row for each type and kind of resource in `describe`'s setup. Means are weighted by MW."""
    rows = pd.DataFrame(setup["resources"], columns=["type", "kind", "mw", "mwh", *_MEANS])
    rows["type"] = rows["type"].fillna("").replace("", NO_TYPE)
    groups = rows[rows["mw"] > 0].groupby(["kind", "type"])
    ordered = sorted(groups, key=lambda g: ([*RESOURCE_KINDS].index(g[0][0]), -g[1]["mw"].sum()))
    return pd.DataFrame(
        {"Type": name, "Counts as": RESOURCE_KINDS[str(kind)].counts_as, "Number": len(some)}
        | {"Capacity (MW)": some["mw"].sum(), "Energy (MWh)": some["mwh"].sum(min_count=1)}
        | {
            heading: factor * (some[key] * some["mw"]).sum(min_count=1) / some["mw"].sum()
            for key, (heading, factor) in _MEANS.items()
        }
        for (kind, name), some in ordered
    ).dropna(axis=1, how="all")


def fleet_summary(setup: dict[str, Any]) -> Summary:
    """`fleet_table` as text, under a line of totals. Its notes name the rows that were left out."""
    table, resources = fleet_table(setup), setup["resources"]
    firm_mw = sum(each["mw"] for each in resources if each["kind"] == "unit")
    title = (
        f"Peak load {rounded(setup['peak_mw'], 6)} MW; {counted(len(resources), 'resource')} of "
        f"{rounded(sum(each['mw'] for each in resources), 6)} MW, of which {rounded(firm_mw, 6)} "
        "MW count as firm"
    )
    remarks: tuple[str, ...] = ()
    if (heading := _MEANS["maintenance_weeks"][0]) in table and not table[heading].any():
        table, remarks = table.drop(columns=heading), ("No maintenance is planned.",)
    for name in table.columns[2:]:
        digits = 3 if name in dict(_MEANS.values()) else 6
        table[name] = ["" if pd.isna(value) else rounded(value, digits) for value in table[name]]
    return Summary(title, table, remarks=remarks, notes=tuple(setup.get("left_out", ())))

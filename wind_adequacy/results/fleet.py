"""The system as it was read, by type of resource. A wrong unit or a stray row shows here first."""

from __future__ import annotations

from typing import Any

import pandas as pd

from wind_adequacy.core.errors import counted
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.summary import Summary

NO_TYPE = "no type given"
# How the engines treat each kind of resource in a system's description.
_COUNTS_AS = {
    "unit": "firm, but for outages",
    "profile": "hourly profile",
    "farm": "wind model",
    "store": "storage",
    "demand_response": "demand response",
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
    ordered = sorted(groups, key=lambda g: (list(_COUNTS_AS).index(g[0][0]), -g[1]["mw"].sum()))
    return pd.DataFrame(
        {"Type": name, "Counts as": _COUNTS_AS[str(kind)], "Number": len(some)}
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

"""The sheet of candidates: units and ties that may be built, each with its cost."""

from dataclasses import replace
from typing import Any

from wind_adequacy.core.names import name_key
from wind_adequacy.io.systems.areas import add_ties, first_buses, refuse_unknown_ends
from wind_adequacy.io.systems.outage_table import apply_typical_outages
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.io.systems.unit_list import add_units
from wind_adequacy.net.schema import COLUMNS


def split_candidates(table: Table) -> tuple[Table, Table]:
    """The resources and the ties."""
    table.refuse(
        table["cost_per_mw_yr"].isna(),
        "has no cost. Give it under 'cost_per_mw_yr', net of what it earns in energy.",
        "cost_per_mw_yr",
    )
    table.refuse(
        ~(table["capacity_mw"] > 0), "needs the most MW that can be built, above 0.", "capacity_mw"
    )
    is_tie = (table["from"] != "") | (table["to"] != "")
    resources, ties = (
        replace(table, frame=table.frame[rows].copy(), unread=table.unread[rows])
        for rows in (~is_tie & table.serving, is_tie & table.serving)
    )
    return resources, ties


def add_candidates(net: Any, resources: Table, ties: Table, *, typical: bool) -> None:
    """As rows that are out of service."""
    before = {table: net[table].index for table in COLUMNS["cost_per_mw_yr"].tables}
    if len(resources.frame):
        buses = {name_key(area): bus for area, bus in first_buses(net).items()}
        areas = resources["area"].map(name_key)
        unknown = ~areas.isin(list(buses)) & (len(net.bus) > 1)
        resources.refuse(unknown, f"needs one of the areas {', '.join(first_buses(net))}.", "area")
        add_units(net, resources, buses, outages_follow=False, typical=typical)
    if len(ties.frame):
        refuse_unknown_ends(ties, first_buses(net))
        add_ties(net, ties)
    if typical:
        apply_typical_outages(net)
    for table, index in before.items():
        if len(new := net[table].index.difference(index)):
            net[table].loc[new, "in_service"] = False

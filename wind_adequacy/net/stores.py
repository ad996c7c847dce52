"""The rows of `net.storage`, which are stores or demand response."""

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError
from wind_adequacy.net.outage_data import HINT_MISSING, component_fields
from wind_adequacy.net.profiles import Profiles
from wind_adequacy.net.ratings import seasonal_ratings
from wind_adequacy.net.schema import COLUMNS, STORAGE_PROFILES, Rows, naming
from wind_adequacy.results.fleet import RESOURCE_KINDS
from wind_adequacy.system.system import DemandResponse, Storage

MAX_STORES = 2000
_SHARES = ("charge_efficiency", "discharge_efficiency", "carryover")
_LIMITS = [name for name in RESOURCE_KINDS[DemandResponse.kind].limits if name in COLUMNS]


def read_stores(net: Any, profiles: Profiles, notes: list[str]) -> tuple[Storage, ...]:
    rows = Rows(net, "storage")
    if not len(rows):
        return ()
    if len(rows) > MAX_STORES:
        raise InputError(f"The limit is {MAX_STORES:,} stores in service. Merge those that match.")
    responds = rows.numbers("demand_response") == 1
    charge, discharge = (rows.numbers(name, required=True) for name in ("max_p_mw", "min_p_mw"))
    charge = charge * rows.numbers("scaling")
    most, least, percent = map(rows.numbers, ("max_e_mwh", "min_e_mwh", "soc_percent"))
    shares = {name: rows.numbers(name) for name in _SHARES}
    limits = {"energy_mwh": most} | {name: rows.numbers(name) for name in _LIMITS}
    rows.refuse(np.isnan(most) & ~responds, "max_e_mwh is missing", "Set it, in MWh")
    rows.refuse(least > most, "min_e_mwh is above max_e_mwh", "Correct one of them")
    rows.refuse(~responds & (shares["carryover"] > 1), "carryover is above 1", "Correct it")
    for name in _LIMITS:
        rows.refuse(
            ~responds & ~np.isnan(limits[name]),
            f"{name} is set, but demand_response is not 1,",
            "Clear the one, or set the other",
        )
    fields = component_fields(rows, profiles)
    rows.refuse([f["outages"] is None for f in fields], "There are no outage data", HINT_MISSING)
    inflow, buses = rows.texts("inflow_profile"), rows.raw("bus").tolist()
    # Refilling a reservoir each 1 January would be free water.
    has_inflow = pd.notna(inflow) | (np.array(rows.texts("kind")) == "reservoir")
    cyclic = has_inflow & np.isnan(rows.floats("soc_percent"))
    initial_mwh = np.where(cyclic, 0.0, most * percent / 100 - least).clip(0)
    is_seasonal = most - least > 24 * -discharge
    highest_mw, seasons = seasonal_ratings(rows, -discharge)
    for which, what in (
        (
            has_inflow & ~cyclic & is_seasonal & (percent > 0),
            "start each year at their soc_percent, however low they ended the year before. Without "
            "one, a reservoir starts at the level at which its years end",
        ),
        ((charge == 0) & pd.isna(inflow), "never charge, as their max_p_mw is 0"),
        (discharge == 0, "never discharge, as their min_p_mw (minus the limit) is 0"),
        (most * percent / 100 < least, "start at min_e_mwh, as their soc_percent is below it"),
    ):
        notes += naming(f"These stores {what}", rows.labels(which & ~responds))
    if "efficiency_percent" in net.storage and "charge_efficiency" not in net.storage:
        notes.append("efficiency_percent of the stores is not read. Set their charge_efficiency.")
    hourly = {field: rows.texts(column) for column, (field, _) in STORAGE_PROFILES.items()}

    def store(row: int, own: dict[str, Any]) -> Storage:
        own |= {"bus": buses[row], "charge_mw": charge[row], "discharge_mw": highest_mw[row]}
        own |= {name: values[row] for name, values in shares.items()}
        own["type"] = own["type"] or ("demand response" if responds[row] else "storage")
        factors = {f: profiles.use("factor", n[row], own["label"]) for f, n in hourly.items()}
        if row in seasons:
            factors["discharge_mw"] = profiles.seasonal(*seasons[row], factors["discharge_mw"])
        own["hourly"] = tuple((field, key) for field, key in factors.items() if key)
        if responds[row]:
            return DemandResponse(**own, **{k: v[row] for k, v in limits.items() if v[row] >= 0})
        own |= {"energy_mwh": most[row] - least[row], "initial_mwh": initial_mwh[row]}
        own["inflow"] = profiles.use("storage", inflow[row], own["label"])
        return Storage(**own, cyclic=bool(cyclic[row]))

    return tuple(store(row, own) for row, own in enumerate(fields))

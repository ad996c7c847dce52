"""Everything on a net that draws real power, as loads."""

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.net.profiles import Profiles
from wind_adequacy.net.schema import Rows, naming, rows_in
from wind_adequacy.system.system import Load


def _motor_mw(net: Any, rows: Rows) -> np.ndarray:
    share = rows.floats("loading_percent", 100) / rows.floats("efficiency_percent", 100)
    return rows.floats("pn_mech_mw") * share * rows.floats("scaling", 1)


def _shunt_mw(net: Any, rows: Rows) -> np.ndarray:
    ratio = net.bus["vn_kv"].loc[rows.raw("bus")].to_numpy(float) / rows.floats("vn_kv")
    return rows.floats("p_mw", 0) * rows.floats("step", 1) * np.nan_to_num(ratio, nan=1) ** 2


def _ward_mw(net: Any, rows: Rows) -> np.ndarray:
    return rows.floats("ps_mw", 0) + rows.floats("pz_mw", 0)


def _phases_mw(net: Any, rows: Rows) -> np.ndarray:
    return sum(rows.floats(f"p_{phase}_mw", 0) for phase in "abc") * rows.floats("scaling", 1)


# What each row draws at its rated voltage, as in DC power flow.
_CONSTANT_MW = {
    "motor": _motor_mw,
    "shunt": _shunt_mw,
    "ward": _ward_mw,
    "xward": _ward_mw,
    "asymmetric_load": _phases_mw,
}


def forecast_loads(net: Any) -> pd.Index:
    """The rows of `net.load` that follow the system's load. Those of kind "load" come on top."""
    loads = net.load
    return loads.index[~loads["kind"].isin(["load"])] if "kind" in loads else loads.index


def read_loads(net: Any, profiles: Profiles, notes: list[str]) -> tuple[Load, ...]:
    rows = Rows(net, "load")
    mw = rows.numbers("p_mw", required=True) * rows.numbers("scaling", required=True)
    names, buses = rows.texts("profile"), rows.raw("bus").tolist()
    on_top = ~np.isin(rows.index, forecast_loads(net))
    if constant := listing(rows.labels(pd.isna(names) & (mw != 0) & ~on_top), 4):
        notes.append(
            f"These loads have no profile, and stand at p_mw in every hour: {constant}. "
            "set_load_profile gives them one."
        )
    # The first profile that is read sets the study's hours, so the system's own loads go first.
    order = np.argsort(on_top, kind="stable").tolist()
    keys = {row: profiles.use("load", names[row], rows.label(row)) for row in order}
    priority = rows.numbers("priority").tolist()
    loads = [
        Load(
            buses[k], float(mw[k]), keys[k], rows.name(k), bool(on_top[k]), ("load", i), priority[k]
        )
        for k, i in enumerate(rows.index)
    ]
    for rows in rows_in(net, _CONSTANT_MW):
        mw, buses = _CONSTANT_MW[rows.table](net, rows), rows.raw("bus").tolist()
        rows.refuse(~np.isfinite(mw), "The real power is missing", "Set it")
        loads += [Load(int(buses[k]), float(mw[k]), None) for k in np.flatnonzero(mw).tolist()]
        notes += naming(f"These draw {mw.sum():,.6g} MW, as loads in every hour", rows.labels(mw))
    return tuple(loads)

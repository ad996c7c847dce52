"""Adding many rows to a net at once, as the readers of files do."""

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.net.schema import COLUMNS, OUTAGE_COLUMNS, set_cells


def add_rows(net: Any, table: str, rows: pd.DataFrame) -> None:
    """Create elements from their name, their buses and columns of the schema. "" is no value.

    The rows may also have `type` and `in_service`. The caller marks the net.
    """
    import pandapower as pp

    serves = rows["in_service"].to_numpy(bool) if "in_service" in rows else np.ones(len(rows), bool)
    shared = {"p_mw": 0.0, "name": list(rows["name"]), "in_service": serves}
    if table == "dcline":
        index = _create_dclines(net, rows.assign(in_service=serves))
    elif table == "load":
        index = pp.create_loads(net, rows["bus"].to_numpy(), **shared)
    elif table == "storage":
        index = pp.create_storages(net, rows["bus"].to_numpy(), max_e_mwh=np.nan, **shared)
    elif table == "sgen":
        index = pp.create_sgens(net, rows["bus"].to_numpy(), min_p_mw=0.0, **shared)
    else:
        slack = (np.arange(len(rows)) == serves.argmax()) & net.gen.empty
        index = pp.create_gens(net, rows["bus"].to_numpy(), min_p_mw=0.0, slack=slack, **shared)
    if "type" in rows and table != "load":
        net[table].loc[index, "type"] = rows["type"].fillna("").to_numpy()
    for column, rule in COLUMNS.items():
        if table in rule.tables and column in rows and column != "type":
            values = [None if cell == "" or cell != cell else cell for cell in rows[column]]
            if column in OUTAGE_COLUMNS or pd.notna(values).any():
                cells = values if rule.unit == "text" else np.array(values, float)
                set_cells(net, table, index, {column: cells})


def _create_dclines(net: Any, rows: pd.DataFrame) -> pd.Index:
    """pandapower creates them one by one, at milliseconds each, so the first is copied."""
    import pandapower as pp

    bus = int(rows["from_bus"].iloc[0])
    first = pp.create_dcline(net, bus, bus, 0.0, 0.0, 0.0, 1.0, 1.0)
    new = net.dcline.loc[[first] * len(rows)].set_axis(first + np.arange(len(rows)))
    for column in ("name", "from_bus", "to_bus", "in_service"):
        new[column] = rows[column].to_numpy(new[column].dtype)
    net.dcline = pd.concat([net.dcline.drop(first), new])
    return new.index

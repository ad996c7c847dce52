"""What pandapower's columns and tools can leave on a net that a study cannot honour."""

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.net.profiles import is_simbench, profile_tables
from wind_adequacy.net.schema import FAILING_TABLES, UNIT_TABLES, Rows, as_text
from wind_adequacy.net.wind.models import named_models, stored_models

REPLACED = "pandapower's replace_ functions drop every column that add_cols_to_keep does not name"
# The tables, a column of flags, and what it means for a study if a row has its flag set.
_FLAGS = (
    (
        ("load",),
        "controllable",
        "These loads are controllable, yet count in full. For load that may be dropped or shifted, "
        "use create_demand_response",
    ),
    (
        ("shunt",),
        "step_dependency_table",
        "These shunts draw p_mw times step, and their table of steps is ignored",
    ),
    (
        UNIT_TABLES,
        "includes_other_plants",
        "merge_same_bus_generation_plants has made one unit of several, which now fail together by "
        "the first one's outage data. Study the net before it is merged",
    ),
)


def unread_notes(net: Any) -> list[str]:
    notes = _lost_weather(net)
    for tables, column, meaning in _FLAGS:
        for rows in (Rows(net, table) for table in tables if column in net.get(table, ())):
            flags = [text not in (None, "False", "0") for text in rows.texts(column)]
            notes += [f"{meaning}: {labels}." for labels in [rows.labels(flags, 4)] if labels]
    for rows in (Rows(net, table) for table in ("gen", "sgen", "storage") if len(net[table])):
        if labels := rows.labels(rows.numbers("scaling") != 1, 4):
            notes.append(f"The power of these rows is multiplied by their scaling: {labels}.")
    return notes


def _lost_weather(net: Any) -> list[str]:
    """A wind model or a profile that no row names may be that of a farm which has become firm."""
    models, columns = stored_models(net), profile_tables(net).get("renewables", ())
    lost = [name for name in models if name not in named_models(net)]
    # create_wind_farm makes an sgen, and names a new model after it.
    for rows in (Rows(net, table) for table in ("gen", "ext_grid") if lost):
        has_no_weather = pd.isna([rows.texts("wind_model"), rows.texts("profile")]).all(axis=0)
        rows.refuse(
            np.isin(np.array(rows.texts("name"), str), lost) & has_no_weather,
            "The wind model of the same name is no longer in the column wind_model",
            f"{REPLACED}. Set it again, or drop the model from net.wind_model if the row is firm",
        )
    if len(columns) and not is_simbench(net):
        cells = (
            net[table].filter(regex="profile$").to_numpy() for table in (*FAILING_TABLES, "load")
        )
        named = {"time", *models, *(as_text(cell) for each in cells for cell in each.ravel())}
        lost += [name for name in map(str, columns) if name not in named]
    note = (
        f"No row names the wind model or profile {listing(map(repr, lost), 4)}. If a row has lost "
        f"it, that row now counts as firm: {REPLACED}."
    )
    return [note] if lost else []

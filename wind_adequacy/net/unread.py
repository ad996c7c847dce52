"""What pandapower's columns and tools can leave on a net that a study cannot honour."""

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.net.profiles import is_simbench, profile_tables
from wind_adequacy.net.schema import FAILING_TABLES, UNIT_TABLES, as_text, naming, rows_in
from wind_adequacy.net.wind.models import named_models, stored_models

REPLACED = "pandapower's replace_ functions drop every column that add_cols_to_keep does not name"
# By a column of flags and its tables: what it means for a study if a row has its flag set.
_FLAGS = {
    ("controllable", "load"): "These loads are controllable, yet count in full. For load that may "
    "be dropped or shifted, use create_demand_response",
    ("step_dependency_table", "shunt"): "These shunts draw p_mw times step, and their table of "
    "steps is ignored",
    ("includes_other_plants", *UNIT_TABLES): "merge_same_bus_generation_plants has made one unit "
    "of several, which now fail together by the first one's outage data. Study the net before it "
    "is merged",
}


def unread_notes(net: Any) -> list[str]:
    notes = _lost_weather(net)
    for (column, *tables), meaning in _FLAGS.items():
        for rows in rows_in(net, tables, column):
            flags = [text not in (None, "False", "0") for text in rows.texts(column)]
            notes += naming(meaning, rows.labels(flags))
    for rows in rows_in(net, ("gen", "sgen", "storage")):
        scaled = rows.labels(rows.numbers("scaling") != 1)
        notes += naming("The power of these rows is multiplied by their scaling", scaled)
    return notes


def _lost_weather(net: Any) -> list[str]:
    """A wind model or a profile that no row names may be that of a farm which has become firm."""
    models, columns = stored_models(net), profile_tables(net).get("renewables", ())
    lost = [name for name in models if name not in named_models(net)]
    # create_wind_farm makes an sgen, and names a new model after it.
    for rows in rows_in(net, ("gen", "ext_grid") if lost else ()):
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

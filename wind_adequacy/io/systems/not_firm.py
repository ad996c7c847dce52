"""Keeping wind, sun and batteries from counting as firm capacity."""

import re
from typing import Any

from wind_adequacy.core.errors import listing
from wind_adequacy.core.notes import warn
from wind_adequacy.net.resource_types import STORING, VARIABLE, class_of, models_the_weather
from wind_adequacy.net.schema import UNIT_TABLES, Rows, set_cells

_ON_PURPOSE = re.compile(r"(?<!non-)(?<!non )\bfirm\b|de-?rated", re.IGNORECASE)
_AS_FIRM = "If their capacity is already de-rated, add 'firm' to their type."
_REASONS = {
    **dict.fromkeys(
        VARIABLE,
        "They are wind or solar, and have no profile or wind_model to give their output. "
        f"{_AS_FIRM}",
    ),
    "battery": f"They are batteries, and have no energy_mwh. {_AS_FIRM}",
}


def leave_out_unmodelled(net: Any, place: object, *, only_warn: bool) -> None:
    """Take out of service what its type shows not to be firm. A name alone gives a warning."""
    doubtful = []
    for table in UNIT_TABLES:
        rows = Rows(net, table)
        kinds, fuels, profiles, models, states = map(
            rows.texts, ("type", "fuel", "profile", "wind_model", "states")
        )
        mttf_h, mttr_h = rows.floats("mttf_h"), rows.floats("mttr_h")
        rates = rows.floats("forced_outage_rate")
        for row in (rows.floats("max_p_mw") > 0).nonzero()[0].tolist():
            rate = rates[row] if rates[row] >= 0 else mttr_h[row] / (mttf_h[row] + mttr_h[row])
            if profiles[row] or models[row] or _ON_PURPOSE.search(kinds[row] or ""):
                continue
            by_type = class_of(kinds[row], fuels[row])
            if models_the_weather(rate, bool(states[row])):
                continue
            if by_type in _REASONS and not only_warn:
                net[table].at[rows.index[row], "in_service"] = False
                set_cells(net, table, rows.index[row], {"left_out": _REASONS[by_type]})
            elif (by_type or class_of(rows.name(row))) in (*VARIABLE, *STORING):
                doubtful.append(repr(rows.name(row)))
    if doubtful:
        warn(
            f"{place}: wind, sun or storage seems to drive {listing(doubtful)}, yet each counts at "
            "its full capacity whenever it is not on outage. Give it a profile, a wind_model or an "
            "energy_mwh."
        )

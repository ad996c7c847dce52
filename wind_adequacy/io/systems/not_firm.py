"""Keeping wind, sun, rivers and batteries from counting as firm capacity."""

from typing import Any

from wind_adequacy.core.errors import listing
from wind_adequacy.core.notes import warn
from wind_adequacy.net.resource_types import STORING, class_of, kind_of, models_the_weather
from wind_adequacy.net.schema import KINDS, UNIT_TABLES, Rows, set_cells

_AS_FIRM = "If their capacity is already de-rated, give them the kind 'unit'."
_REASONS = {
    "variable": "Their output varies, as that of wind, sun or a river does, and they have no "
    f"profile or wind_model to give it. {_AS_FIRM}",
    "store": f"They are stores, and have no energy_mwh. {_AS_FIRM}",
    "reservoir": f"They are reservoirs, and lack an energy_mwh or an inflow_profile. {_AS_FIRM}",
}


def leave_out_unmodelled(net: Any, place: object, *, only_warn: bool) -> None:
    """Take out of service what its kind or type shows not to be firm. A name gives a warning."""
    doubtful = []
    for table in UNIT_TABLES:
        rows = Rows(net, table)
        kinds, types, fuels, profiles, models, states = map(
            rows.texts, ("kind", "type", "fuel", "profile", "wind_model", "states")
        )
        mttf_h, mttr_h, rates = map(rows.floats, ("mttf_h", "mttr_h", "forced_outage_rate"))
        for row in (rows.floats("max_p_mw") > 0).nonzero()[0].tolist():
            rate = rates[row] if rates[row] >= 0 else mttr_h[row] / (mttf_h[row] + mttr_h[row])
            is_known = kinds[row] in KINDS
            is_modelled = not is_known and models_the_weather(rate, bool(states[row]))
            if profiles[row] or models[row] or is_modelled:
                continue
            kind = kinds[row] if is_known else kind_of(types[row], fuels[row])
            if kind in _REASONS and not only_warn:
                net[table].at[rows.index[row], "in_service"] = False
                set_cells(net, table, rows.index[row], {"left_out": _REASONS[kind]})
            elif kind in _REASONS or (
                not is_known and may_not_be_firm(rows.name(row), types[row], fuels[row])
            ):
                doubtful.append(rows.name(row))
    warn_of_firm(place, doubtful)


def may_not_be_firm(name: str, *texts: str | None) -> bool:
    """Whether a unit's type speaks of storage, or its name of storage or of the weather."""
    texts = texts if kind_of(*texts) else (name,)
    return kind_of(*texts) in _REASONS or class_of(*texts) in STORING[1:]


def warn_of_firm(place: object, names: list[str]) -> None:
    if names:
        warn(
            f"{place}: the weather or a store's energy seems to limit {listing(map(repr, names))}, "
            "yet each counts at its full capacity whenever it is not on outage. Give it a "
            "profile, a wind_model or an energy_mwh, or the kind 'unit'."
        )

"""What the headings of a table of units, ties or years mean, and in which unit."""

import re
from typing import NamedTuple

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.names import plain

_POWER = {"mw": 1.0, "kw": 1e-3, "gw": 1e3}
_DURATION = {"h": 1.0, "d": 24.0}
_SHARE = {"": 1.0, "pu": 1.0, "percent": 0.01}
_PERCENT = {"percent": 1.0, "pu": 100.0}
_RATE = {"per y": 1.0, "per d": HOURS_PER_YEAR / 24, "per h": float(HOURS_PER_YEAR)}
RANKS = ("merit_order", "priority")  # numbers that may be negative

# For each numeric field, the factor that takes a value in some unit to the field's own.
FACTORS: dict[str, dict[str, float]] = {
    **dict.fromkeys(("capacity_mw", "total_mw", "summer_mw", "winter_mw", "charge_mw"), _POWER),
    **dict.fromkeys(("connection_mw", "reverse_mw", "one_way_mw", "peak_mw", "unit_mw"), _POWER),
    "cost_per_mw_yr": {"": 1.0, "per y": 1.0},
    **dict.fromkeys(("soc_percent", "losses_percent"), _PERCENT),
    "mttf_h": _DURATION,
    "mttr_h": _DURATION,
    "forced_outage_rate": _SHARE,
    "failure_rate_per_yr": _RATE,
    "repair_rate_per_yr": _RATE,
    "count": {"": 1.0},
    "maintenance_weeks_per_year": {"per y": 1.0},
    "maintenance_days": {"d": 1.0, "d per y": 1.0, "h per y": 1 / 24, "percent": 3.65},
    "energy_mwh": {"mwh": 1.0, "kwh": 1e-3, "gwh": 1e3},
    "duration_h": {"h": 1.0},
    "charge_efficiency": _SHARE,
    "discharge_efficiency": _SHARE,
    "round_trip_efficiency": _SHARE,
    "max_hours_per_day": {"h per d": 1.0},
    "max_hours_per_year": {"h per y": 1.0},
    "payback_h": _DURATION,
    **{field: {"": 1.0} for field in ("n_turbines", *RANKS)},
}
_MAINTENANCE_WEEKS = (
    "maintenance weeks, maint weeks, planned maintenance weeks, scheduled maintenance weeks, "
    "scheduled maint weeks, planned outage weeks, scheduled outage weeks, weeks of maintenance"
)
_SPELLINGS = {
    "name": "name, unit, unit name, id, unit id, gen uid, generator, generator name, plant, "
    "plant name, station, power station, station name, power plant, nom, kraftwerk",
    "type": "type, unit type, technology, typ, tipo, technologie, tecnologia",
    "fuel": "fuel, fuel type, carrier, primary fuel, energy source, energietrager",
    "element": "element, table",
    "kind": "kind",
    "total_mw": "total, total capacity, total installed capacity, station capacity, plant capacity",
    **{
        f"{s}_mw": f"{s}, {s} capacity, net {s} capacity, {s} net capacity, {s} rating"
        for s in ("summer", "winter")
    },
    "summer_months": "summer months",
    "inflow_profile": "inflow profile",
    "soc_percent": "soc, initial soc, state of charge, starting level, initial level",
    "losses_percent": "losses, wake losses",
    "connection": "connection, connection name, shared connection",
    "connection_mw": "connection, connection limit, connection capacity",
    "one_way_mw": "one way",
    "in_service": "in service",
    "status": "status, unit status, plant status, operating status, operational status, "
    "development status, project status, asset status, betriebsstatus, statut, etat",
    "maintenance_weeks": _MAINTENANCE_WEEKS,
    "maintenance_weeks_per_year": _MAINTENANCE_WEEKS,
    "maintenance_days": "maintenance, planned maintenance, scheduled maintenance, planned outage, "
    "planned outage rate, scheduled outage rate",
    "area": "area, zone, region, bidding zone, gebiet",
    "first_year": "first y, start y, y in, in service y, y in service, online y, y online, "
    "build y, y built, commissioning y, y commissioned, y of commissioning, commissioned, "
    "commissioning, commissioning date, commission y, operating y, start date, online date, in "
    "service date, in service from, from y, date in, cod, commercial operation date, commercial "
    "operation y, entry y, inbetriebnahme, inbetriebnahmejahr, mise en service",
    "last_year": "last y, final y, last y in service, last operating y, last y of operation, "
    "in service until, to y",
    "retirement_year": "retirement y, retirement, retirement date, retire y, retires, retired y, "
    "y retired, y of retirement, planned retirement, planned retirement y, closure, closure y, "
    "closure date, closing y, expected closure y, decommissioning, decommissioning y, "
    "decommissioning date, decommission y, y of decommissioning, end y, end date, y out, date out, "
    "exit y, shutdown y, stilllegung, stilllegungsjahr",
    "profile": "profile, profile name, availability profile",
    "reverse_profile": "reverse profile",
    "merit_order": "merit order, loading order",
    "priority": "priority, load priority",
    "wind_model": "wind model",
    "wind_site": "wind site",
    "n_turbines": "n turbines, turbines, number of turbines, no of turbines",
    "energy_mwh": ", energy, max e, energy capacity, storage, storage capacity, storage energy, "
    "capacity, max energy, usable energy",
    "duration_h": "duration, storage duration, storage, max",
    "charge_mw": "charge, charging, charge power, charging power, pumping, pumping capacity",
    "charge_efficiency": "charge efficiency, charging efficiency, efficiency store",
    "discharge_efficiency": "discharge efficiency, discharging efficiency, efficiency dispatch",
    "round_trip_efficiency": "round trip efficiency, storage round trip efficiency, rte, "
    "cycle efficiency, efficiency",
    "max_hours_per_day": ", max, maximum, limit",
    "max_hours_per_year": ", max, maximum, limit",
    "payback_h": "payback, payback time, payback within",
    "from": "from, from area, from zone, from region, area from, von",
    "to": "to, to area, to zone, to region, area to, nach",
    "reverse_mw": "reverse, reverse capacity, reverse limit, backward, backward capacity, back",
    "year": "y, study y, forecast y, jahr, annee",
    "peak_mw": ", peak, peak load, peak demand, peak forecast, system peak, forecast, demand, load",
    "cost_per_mw_yr": "cost per mw y, cost per mw, annual cost per mw",
    "unit_mw": "unit",
    "states": "states",
    "capacity_mw": ", capacity, installed capacity, net capacity, rated capacity, max capacity, "
    "nameplate, nameplate capacity, unit capacity, max p, p max, pmax, p nom, size, unit size, "
    "rating, net rating, power, rated power, leistung, nennleistung, puissance, capacite",
    "mttf_h": "mttf, mean time to failure",
    "mttr_h": "mttr, mean time to repair, mean repair time, average repair time, repair time, "
    "repair, outage duration, mean outage duration, average outage duration, avg outage duration",
    "forced_outage_rate": "forced outage rate, for, f o r, efor, eford, outage rate, "
    "forced outage, unavailability",
    "failure_rate_per_yr": "failure rate, failures, outage rate, outages, lambda, λ",
    "repair_rate_per_yr": "repair rate, repairs, mu, μ",
    "count": "count, number of units, no of units, n units, num units, unit count, units, "
    "sets, no of sets, number of sets, quantity, qty, anzahl",
}
# The fields of each kind of table. Where a heading could be several of them, the first is meant.
_FAILING = ("mttf_h", "mttr_h", "forced_outage_rate", "failure_rate_per_yr", "repair_rate_per_yr")
_SHARED = ("name", "type", "capacity_mw", "count", "in_service", *_FAILING, "maintenance_weeks")
_DATED = ("status", "first_year", "last_year", "retirement_year")
_PLANNED = ("maintenance_weeks_per_year", "maintenance_days")
RESPONSE_FIELDS = ("max_hours_per_day", "max_hours_per_year", "payback_h")
OUTAGE_FIELDS = (*_SHARED, *_PLANNED, "fuel", "element", "states")
UNIT_FIELDS = (
    *(*OUTAGE_FIELDS, *_DATED, "area", "profile", "wind_model", "wind_site", "n_turbines"),
    *("energy_mwh", "duration_h", "charge_mw", "charge_efficiency", "discharge_efficiency"),
    *("round_trip_efficiency", *RESPONSE_FIELDS, "kind", "total_mw", "summer_mw", "winter_mw"),
    *("summer_months", "inflow_profile", "soc_percent", "losses_percent", "merit_order"),
    *("connection", "connection_mw", "priority"),
)
TIE_FIELDS = (
    "from",
    "to",
    *_SHARED,
    *_DATED,
    "reverse_mw",
    "one_way_mw",
    "profile",
    "reverse_profile",
)
CANDIDATE_FIELDS = (*UNIT_FIELDS, "from", "to", "reverse_mw", "cost_per_mw_yr", "unit_mw")
TEXT_FIELDS = [field for field in _SPELLINGS if field not in FACTORS]
# Words that name a field in one kind of table only.
_OWN_WORDS: dict[tuple[str, ...], dict[str, str]] = {
    TIE_FIELDS: {
        **dict.fromkeys(("limit", "forward", "forwardcapacity", "forwardlimit"), "capacity_mw"),
        **dict.fromkeys(("ntc", "transferlimit", "transfercapacity"), "capacity_mw"),
        **dict.fromkeys(("tie", "tiename", "line", "link"), "name"),
    }
}
_FIELDS_OF_WORDS: dict[str, list[str]] = {}
for _field, _spellings in _SPELLINGS.items():
    for _words in _spellings.split(", "):
        _FIELDS_OF_WORDS.setdefault(_words.replace(" ", ""), []).append(_field)

_SHORT_FORMS = {
    **dict.fromkeys(("hr", "hrs", "hour", "hours", "std", "stunden", "heures"), "h"),
    **dict.fromkeys(("day", "days"), "d"),
    **dict.fromkeys(("a", "yr", "year", "annum"), "y"),
    **dict.fromkeys(("pct", "pc"), "percent"),
    **dict.fromkeys(("week", "wk", "wks", "wochen"), "weeks"),
    "fraction": "pu",
    **{"mwe": "mw", "мвт": "mw", "квт": "kw"},
}
_UNIT_AT_END = re.compile(
    r"(?:^| )(?:in )?(?:(?:1|f|occ|(?<= )failures|(?<= )repairs) (?=per ))?"
    r"((?:[hd] )?per [ydh]|[kmg]wh?|[hd]|percent|pu)$"
)


class Heading(NamedTuple):
    """A column's field, and its unit as a key of `FACTORS`; "" if it gives none."""

    field: str
    unit: str


def split_unit(text: str) -> tuple[str, str]:
    """The words of a heading without its unit, and the unit, both in plain lower case."""
    spelt_out = plain(text[:200]).replace("%", " percent ").replace("/", " per ")
    found = re.findall(r"[^\W_]+", spelt_out.replace("p.u.", "pu"))
    words = " ".join(_SHORT_FORMS.get(word, word) for word in found)
    words = words.replace("per cent", "percent")
    unit = _UNIT_AT_END.search(words)
    return (words[: unit.start()], unit[1]) if unit else (words, "")


def unit_in(title: str, field: str) -> str:
    """The field's unit that a heading states, at its end or else as any word, or ""."""
    words, unit = split_unit(title)
    stated = [unit, *(word for word in words.split() if len(word) > 1 and word != "pu")]
    return next((each for each in stated if each and each in FACTORS.get(field, ())), "")


def read_heading(text: str, wanted: tuple[str, ...] = UNIT_FIELDS) -> Heading | None:
    """Which of the wanted fields a column holds, or None if it is none of them."""
    words, unit = split_unit(text)
    if not words and not unit:
        return None
    key = words.replace(" ", "")
    named = [*_FIELDS_OF_WORDS.get(key, []), _OWN_WORDS.get(wanted, {}).get(key)]
    fields = [field for field in wanted if field in named]
    fitting = [field for field in fields if unit in FACTORS.get(field, {""})]
    # A column that plainly matters but has no unit is kept, so that an error can ask for the unit.
    vital = [field for field in fields if field in (*_SHARED, "reverse_mw", "peak_mw") and not unit]
    return Heading((fitting or vital)[0], unit) if fitting or vital else None

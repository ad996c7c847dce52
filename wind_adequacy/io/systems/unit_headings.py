"""What the headings of a unit list or an outage table mean, and in which unit."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from wind_adequacy.core.calendar import HOURS_PER_YEAR

_POWER = {"mw": 1.0, "kw": 1e-3, "gw": 1e3}
_DURATION = {"h": 1.0, "d": 24.0}
_SHARE = {"": 1.0, "pu": 1.0, "percent": 0.01}
_RATE = {"per y": 1.0, "per d": HOURS_PER_YEAR / 24, "per h": float(HOURS_PER_YEAR)}

# For each numeric field, the factor that takes a value in some unit to the field's own.
FACTORS: dict[str, dict[str, float]] = {
    "capacity_mw": _POWER,
    "mttf_h": _DURATION,
    "mttr_h": _DURATION,
    "forced_outage_rate": _SHARE,
    "failure_rate_per_yr": _RATE,
    "repair_rate_per_yr": _RATE,
    "count": {"": 1.0},
}
_SPELLINGS = {
    "name": "name, unit, unit name, id, unit id, gen uid, generator, generator name, plant, "
    "plant name, station, power station, station name, power plant, nom, kraftwerk",
    "type": "type, unit type, technology, typ",
    "fuel": "fuel, fuel type, carrier",
    "element": "element, table",
    "in_service": "in service",
    "maintenance_weeks": "maintenance weeks",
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
_FIELDS_OF_WORDS: dict[str, list[str]] = {}
for _field, _spellings in _SPELLINGS.items():
    for _words in _spellings.split(", "):
        _FIELDS_OF_WORDS.setdefault(_words.replace(" ", ""), []).append(_field)

_SHORT_FORMS = {
    **dict.fromkeys(("hr", "hrs", "hour", "hours", "std", "stunden", "heures"), "h"),
    **dict.fromkeys(("day", "days"), "d"),
    **dict.fromkeys(("a", "yr", "year", "annum"), "y"),
    **dict.fromkeys(("pct", "pc"), "percent"),
    "fraction": "pu",
    "mwe": "mw",
}
_UNIT_AT_END = re.compile(
    r"(?:^| )(?:in )?(?:(?:1|f|occ|(?<= )failures|(?<= )repairs) (?=per ))?"
    r"(per [ydh]|[kmg]w|[hd]|percent|pu)$"
)


class Heading(NamedTuple):
    """A column's field, and its unit as a key of `FACTORS`; "" if it gives none."""

    field: str
    unit: str


def split_unit(text: str) -> tuple[str, str]:
    """The words of a heading without its unit, and the unit, both in plain lower case."""
    letters = unicodedata.normalize("NFKD", text[:200]).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    plain = plain.replace("%", " percent ").replace("/", " per ").replace("p.u.", "pu")
    words = " ".join(_SHORT_FORMS.get(word, word) for word in re.findall(r"[^\W_]+", plain))
    words = words.replace("per cent", "percent")
    unit = _UNIT_AT_END.search(words)
    return (words[: unit.start()], unit[1]) if unit else (words, "")


def read_heading(text: str) -> Heading | None:
    """What a column holds, or None if it is nothing that a study uses."""
    words, unit = split_unit(text)
    if not words and not unit:
        return None
    fields = _FIELDS_OF_WORDS.get(words.replace(" ", ""), [])
    fitting = [field for field in fields if unit in FACTORS.get(field, {""})]
    if fitting or (fields and not unit):
        return Heading((fitting or fields)[0], unit)
    return None

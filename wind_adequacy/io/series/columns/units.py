"""Units of speed and power, and where a file states them."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass

from wind_adequacy.core.errors import InputError, spelt
from wind_adequacy.core.names import plain
from wind_adequacy.io.cells.numbers import is_number

# The units in which each quantity can come out.
QUANTITIES = {
    "speed": ("m/s",),
    "power": ("MW", "pu"),
    "load": ("MW", "pu"),
    "temperature": ("°C",),
}


@dataclass(frozen=True)
class MeasuringUnit:
    name: str
    gives: str  # "m/s", "MW", "pu" or "°C"
    factor: float
    is_energy: bool = False  # in each interval, so still to be divided by its hours

    zero: float = 0.0  # its own figure for 0 of what it gives

    def suits(self, quantity: str) -> bool:
        return self.gives in QUANTITIES[quantity]


_PER = r" ?(?:/|per|pro|par) ?"
_METRES = r"m(?:et(?:er|re)s?)?"
_SPELLINGS = {
    MeasuringUnit(
        "km/h", "m/s", 1 / 3.6
    ): rf"k{_METRES}{_PER}h(?:r|our)?|kilomet(?:er|re)s?{_PER}hour|"
    r"km[ .]?h(?:\^?-1)?|km?ph",
    MeasuringUnit("cm/s", "m/s", 0.01): r"cm/s",
    MeasuringUnit("0.1 m/s", "m/s", 0.1): r"dm/s",
    MeasuringUnit("m/s", "m/s", 1): rf"{_METRES}{_PER}s(?:e[ck](?:ond|unde?|onde|undo)?)?|mps|"
    r"m[ .*·]?s(?:\^|\*\*)?[-−]1|m s$",
    MeasuringUnit("knots", "m/s", 1852 / 3600): r"knots?|knoten|n(?:oe|œ)uds?|nudos|kts?|kn",
    MeasuringUnit("mph", "m/s", 0.44704): rf"mp/?h|mi(?:les?)?{_PER}h(?:r|our)?",
    MeasuringUnit("ft/s", "m/s", 0.3048): r"ft/s",
    MeasuringUnit("kW", "MW", 1e-3): r"kwh/h|kw|kilowatts?(?![ -]?hour)",
    MeasuringUnit("MW", "MW", 1): r"mwh/h|mwe?|maw|megawatts?(?![ -]?hour)",
    MeasuringUnit("GW", "MW", 1e3): r"gwh/h|gw|gigawatts?(?![ -]?hour)",
    MeasuringUnit("W", "MW", 1e-6): r"watts?",
    MeasuringUnit("Wh", "MW", 1e-6, True): r"wh",
    MeasuringUnit("kWh", "MW", 1e-3, True): r"kwh|kilowatt[ -]?hours?",
    MeasuringUnit("MWh", "MW", 1, True): r"mwh|megawatt[ -]?hours?",
    MeasuringUnit("GWh", "MW", 1e3, True): r"gwh|gigawatt[ -]?hours?",
    MeasuringUnit("°C", "°C", 1): r"(?:°|deg(?:rees?)?[ .]?)c|(?:degrees? )?cel[sc]ius",
    MeasuringUnit(
        "°F", "°C", 5 / 9, zero=32
    ): r"(?:°|deg(?:rees?)?[ .]?)f|(?:degrees? )?fahrenheit",
    MeasuringUnit("K", "°C", 1, zero=273.15): r"kelvin|°k",
    MeasuringUnit("%", "pu", 0.01): r"%|per ?cent(?:age)?|pct|prozent",
    MeasuringUnit("pu", "pu", 1): r"p\.? ?u\.?|per[ -]unit|[km]w/[km]wp?",
}
_UNITS = {unit.name: unit for unit in _SPELLINGS}
_ALONE = {"w": "W", "ms": "m/s", "fraction": "pu", "0-1": "pu", "0..1": "pu"}  # only on their own
_ALONE |= {"c": "°C", "oc": "°C", "f": "°F", "k": "K"}
_TENTHS = r"(?:0[.,]1|1/10|(?:ten|10)ths?(?: of)?(?: an?)?|zehntel|dixiemes? de) ?"
# The longest spelling is wanted, so kW/kW is tried before kW.
_ORDER = [_UNITS["pu"], *(unit for unit in _SPELLINGS if unit.name != "pu")]
_MENTION = re.compile(
    rf"(?P<tenths>(?<![\d.,]){_TENTHS})?(?<![^\W\d])(?:"
    + "|".join(f"(?P<u{at}>{_SPELLINGS[unit]})" for at, unit in enumerate(_ORDER))
    + r")(?![\w/])"
)
_SCALED = re.compile(r" ?(?:[x*×/] ?\d+(?![\d]|\.?\d* ?(?:h|min))|\(?[x*×] ?10)")
_AMOUNT = re.compile(r"(?:(?<![\w.])\d[\d.,^]*|thousands?(?: of)?|hundreds?(?: of)?|/) ?$")
_SCALE_WORDS = re.compile(r"(?i)tenths|10ths|zehntel|thousands|hundreds|tausend|\b000'?s\b")
_SCALE_FACTOR = re.compile(r"(?i)(?:scal\w+[ _]factor|multiplier)\W+(?!1(?:[.,]0*)?(?![\d.,]))\d")
_RATING = re.compile(r"capacit|rated|rating|install|nominal|nenn|peak|cut.?(?:in|out)")


@functools.lru_cache(maxsize=4096)
def unit_named(text: str) -> MeasuringUnit | None:
    """The unit that the whole of `text` is, in brackets or not."""
    word = plain(text).strip(" ()[]").removeprefix("in ")
    if word in _ALONE:
        return _UNITS[_ALONE[word]]
    found = _MENTION.fullmatch(word)
    return _unit_of(found) if found else None


def given_unit(text: object, quantity: str) -> MeasuringUnit:
    """The user's `unit=`."""
    unit = unit_named(text.replace("_", " ")) if isinstance(text, str) else None
    if unit is None or not unit.suits(quantity):
        raise InputError(
            f"{spelt('unit', text)} is not a unit of {quantity}. Give {choices(quantity)}."
        )
    return unit


def choices(quantity: str) -> str:
    if quantity == "speed":
        return f"{spelt('unit', 'm/s')}, 'km/h', 'knots', 'mph' or '0.1 m/s'"
    if quantity == "temperature":
        return f"{spelt('unit', '°C')}, '°F' or 'K'"
    return (
        f"{spelt('unit', 'MW')}, 'kW', 'GW', 'pu' or '%', or 'MWh' or 'kWh' for the energy of "
        "each interval"
    )


@functools.lru_cache(maxsize=8192)
def split_suffix(cell: str) -> tuple[str, MeasuringUnit | None]:
    """A cell such as `45%` or `5.3 m/s` as its number and its unit."""
    found = re.fullmatch(r"([^a-zA-Z%]{1,30}?)\s*([a-zA-Z%][a-zA-Z/]{0,5})", cell.strip())
    if found and is_number(found[1]) and (unit := unit_named(found[2])) and unit.gives != "°C":
        return found[1], unit
    return cell, None


def units_in_heading(heading: str) -> set[MeasuringUnit]:
    """The units that a heading states, unless other words scale them."""
    units = _units_stated(heading)
    if units and _SCALE_WORDS.search(heading):
        return {unit for unit in units if unit.name.startswith("0.1 ")}
    return units


def _units_stated(heading: str) -> set[MeasuringUnit]:
    """Those in brackets outrank the rest."""
    brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]](?! ?[x*×/] ?\d)", heading)
    if whole := {unit for text in (*brackets, heading) if (unit := unit_named(text))}:
        return whole
    last = unit_named(heading.rpartition("_")[2])
    if last and (
        (last.gives == "°C" and re.search("(?i)te?mp|^t2?m?_", heading))
        or (last.name.endswith(("W", "Wh")) and len(last.name) > 1)
    ):
        return {last}
    if re.search(r"(?i)[_ ]ms$", heading):
        return {_UNITS["m/s"]}
    # WindMW and farm_1_mw end in a unit, while "Farm 50 MW" ends in a rating.
    text = re.sub(r"(?<=[a-z]{2})(?=[kMG]Wh?\b)", " ", heading)
    return units_in_prose(re.sub(r"(?<=\d)_", ": ", text).replace("_", " "))


def own_unit_cells(cells: Iterable[str]) -> set[MeasuringUnit]:
    """The units that any of these cells is, or gives in brackets."""
    texts = (text for cell in set(cells) for text in (cell, *re.findall(r"[(\[].*?[)\]]", cell)))
    return {unit for text in texts if len(text) > 1 and (unit := unit_named(text))}


def units_in_prose(text: str) -> set[MeasuringUnit]:
    """The units that are named as units, and not as part of an amount such as `2000 kW`."""
    text, units = plain(text), set()
    for found in _MENTION.finditer(text):
        before, unit = text[: found.start()], _unit_of(found)
        numbered_site = unit.gives == "m/s" and re.fullmatch(r"[^(\[]*[a-z] \d $", before)
        if (numbered_site or not _AMOUNT.search(before)) and not _SCALED.match(text, found.end()):
            units.add(unit)
    return units


def units_in_preamble(lines: list[str], heading: str, quantity: str) -> set[MeasuringUnit]:
    """The units of this quantity that a preamble gives for the table or for this heading."""
    if any(map(_SCALE_FACTOR.search, lines)):
        return set()
    own, general = set(), set()
    name = re.compile(rf"(?<!\w){re.escape(plain(heading))}(?!\w)")
    for clause in (clause for line in lines for clause in re.split(r"[,;] |[;\t]", plain(line))):
        units = {unit for unit in units_in_prose(clause) if unit.suits(quantity)}
        if not re.search(r"unit|einheit|values|(?:%|cent) (?:of|der|de) ", clause):
            units = set() if _RATING.search(clause) else units - {_UNITS["%"]}
        general |= units
        if heading and name.search(clause):
            own |= units
    return own or general


@functools.lru_cache(maxsize=8192)
def without_unit(heading: str) -> str:
    """A heading as a name: once converted, the values are no longer in the unit it gives."""
    name = re.sub(
        r" ?[(\[]([^()\[\]]*)[)\]]", lambda m: "" if units_in_heading(m[1]) else m[0], heading
    )
    if name == heading and units_in_heading(heading):
        for cut in re.finditer(r"[ _,/]+", heading):
            if unit_named(heading[cut.end() :].replace("_", " ")):
                return heading[: cut.start()] or heading
    return name.strip()


def _unit_of(found: re.Match[str]) -> MeasuringUnit:
    unit = _ORDER[int(str(found.lastgroup)[1:])]
    if found["tenths"]:
        return MeasuringUnit(
            f"0.1 {unit.name}", unit.gives, unit.factor / 10, unit.is_energy, unit.zero * 10
        )
    return unit

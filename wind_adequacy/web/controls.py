"""The controls of a planner's study. Each is named for its key in the study file.

Those of the readers and the studies are derived from the options' own declarations. So the page has
a control for every option that a message can ask for.
"""

from __future__ import annotations

import math
import re
import zoneinfo
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from wind_adequacy.core.errors import InputError, one_of
from wind_adequacy.io.series.options import READING_RULES
from wind_adequacy.options import CREDIT_KINDS, Options, Rule, StandardSpec
from wind_adequacy.questions.base import declared
from wind_adequacy.results.credit import KINDS
from wind_adequacy.results.labels import capitalised, index_label

Form = Mapping[str, list[str]]  # the texts of each control that is filled in
NONE = "(none)"  # stands for "", which in a form means that nothing was said
WIND = "wind.record"
FORECAST, STANDARD = "outlook.peak_mw", "outlook.target"
# The keys under these are the user's own words, and may hold a dot.
_MAPS = ("system.columns", "system.kinds", "system.where", STANDARD)


@dataclass(frozen=True)
class Control:
    key: str
    label: str
    hint: str = ""
    type: type = str
    choices: Mapping[str, str] = field(default_factory=dict)  # the words for each text
    many: bool = False
    blank: str = "As the file shows"  # the words for no choice

    @property
    def path(self) -> tuple[str, ...]:
        return tuple(self.key.split(".", 2 if self.key.startswith(_MAPS) else -1))

    def value(self, texts: list[str]) -> Any:
        """What the study file has for these texts."""
        if self.key == FORECAST:
            return _forecast(texts[0])
        values = list(map(self._value, texts))
        return values if self.many and values[1:] else values[0]

    def _value(self, text: str) -> Any:
        if self.type is float:
            return as_number(text, self.label, self.key)
        if self.choices:  # so that a form can never name a path
            one_of(self.key, text, self.choices)
        return text == "true" if self.type is bool else "" if text == NONE else text

    def texts(self, value: Any) -> list[str] | None:
        """The reverse of `value`, or None if this control cannot hold the value."""
        if self.key == FORECAST and isinstance(value, dict):
            return ["\n".join(f"{year} {as_text(mw)}" for year, mw in value.items())]
        values = value if isinstance(value, list) else [value]
        texts = list(map(as_text, values))
        is_plain = all(
            isinstance(each, str | float if self.type is str else str | float | int)
            for each in values
        )
        is_offered = not self.choices or {*texts} <= {*self.choices}
        return texts if is_plain and is_offered and (self.many or len(texts) == 1) else None


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return (text := f"{value:.15g}") + "0" * bool(_THOUSANDS.fullmatch(text))
    return str(value).lower() if isinstance(value, bool) else str(value) or NONE


_THOUSANDS = re.compile(r"([1-9]\d{0,2})[.,](\d{3})")


def as_number(text: str, label: str, key: str) -> float:
    """A typed number. Of MW, "1.400" and "1,400" mean different things in different countries."""
    if key.endswith(("_mw", "_mwh")) and (parts := _THOUSANDS.fullmatch(text.strip())):
        whole, small = parts[1] + parts[2], f"{parts[1]}.{parts[2].rstrip('0') or 0}"
        raise InputError(
            f"{label}: does {text.strip()} mean {whole} or {small}? Write {whole}, or "
            f"{as_text(float(small))}.",
            option=key,
        )
    try:
        if math.isfinite(value := float(text)):
            return int(value) if value.is_integer() and abs(value) < 1e15 else value
    except ValueError:
        pass
    found = f", with a point for decimals, not {text[:40]!r}" * bool(text.strip())
    raise InputError(f"{label} must be a number{found}.", option=key)


def _forecast(text: str) -> dict[str, float]:
    found: dict[str, float] = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        if not (parts := re.fullmatch(r"(\d{4})[\s=:,;]+(.+?)(?i:\s*MW)?", line)):
            problem = f"Write a year and then its peak in MW, as in 2027 7000, not {line[:40]!r}."
            raise InputError(problem, option=FORECAST)
        if parts[1] in found:
            raise InputError(f"The forecast has {parts[1]} twice. Keep one line.", option=FORECAST)
        found[parts[1]] = as_number(parts[2], f"The peak of {parts[1]}", FORECAST)
    return found


def as_they_are(values: Iterable[Any]) -> dict[str, str]:
    return {text: text for text in map(as_text, values)}


_ZONES = sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone)
_OFFSETS = [f"UTC{hours:+}" for hours in range(-12, 15) if hours]
_METRICS = {name: index_label(name) for name in StandardSpec.rules()["metric"].choices}
_CREDITS = {kind: KINDS[kind] for kind in CREDIT_KINDS}
_YES_OR_NO = {"true": "yes", "false": "no"}
_NETWORKS = {"copper_plate": "No limits", "areas": "Ties between areas", "dc": "DC power flow"}
# What the page says in place of an option's own name, help and choices.
_WORDS: dict[str, dict[str, Any]] = {
    "column": {"label": "Column of values", "hint": "Several loads are added up.", "many": True},
    "site": {"many": True},
    "tz": {"label": "Clock", "choices": as_they_are(["UTC", *_OFFSETS, *_ZONES])},
    "dayfirst": {"label": "The date 02/03", "choices": {"true": "2 March", "false": "February 3"}},
    "stamp": {"label": "What a time marks", "hint": "Hour-ending times mark the end of an hour."},
    "keep": {"label": "Row to keep", "hint": "Of several rows that have the same time."},
    "missing": {"label": "Mark of a gap"},
    "decimal": {"label": "Decimal mark", "hint": "", "choices": {".": "point", ",": "comma"}},
    "capacity_mw": {"label": "Rating of each column (MW)", "hint": "For a record of power."},
    "network": {"choices": _NETWORKS, "blank": "As the files have it"},
    "years": {"label": "Simulated years"},
    "rel_error": {"label": "Sampling error"},
    "max_years": {"label": "Most simulated years", "hint": "Stop here, whatever the error."},
    "detrend": {"label": "Remove the load's trend", "choices": {"true": "yes"}, "blank": "no"},
    "reserve_mw": {"label": "Reserve (MW)"},
    "study_year": {"label": "Study year", "hint": "Blank: the first, or all for a plan."},
    "credit.kind": {"hint": "", "choices": _CREDITS},
}


def _control(key: str, rule: Rule) -> Control:
    name, hint = key.rpartition(".")[2], f"{rule.help.rstrip('.')}."
    kind = {int: float, float: float, list[float]: float, bool: bool}.get(rule.forms[0], str)
    choices = _YES_OR_NO if kind is bool else {k: _METRICS.get(k, k) for k in rule.choices}
    blank = "The default" if rule.label else Control.blank
    if rule.default in rule.choices:
        blank = "" if rule.default == rule.choices[0] else f"The default, {choices[rule.default]}"
    elif rule.default:
        hint += f" Blank: {as_text(rule.default)}."
    label = rule.label or capitalised(name.replace("_", " "))
    control = Control(key, label, hint, kind, choices, blank=blank)
    return replace(control, **_WORDS.get(key if rule.label else name, {}))


def _derived(section: str, rules: Mapping[str, Rule], *names: str) -> list[Control]:
    """The controls for some of a section's keys: by default, for those that have a label."""
    wanted = names or [name for name, rule in rules.items() if rule.label]
    return [_control(f"{section}.{name}", rules[name]) for name in wanted]


def _of_reading(section: str, *names: str) -> list[Control]:
    usual = [name for name in READING_RULES if name != "capacity_mw"]
    return _derived(section, READING_RULES, *names or usual)


class Role(NamedTuple):
    label: str
    hint: str
    path: tuple[str, ...]  # of its key in the study file
    section: str  # whose keys say how to read it


ROLES = {
    "system": Role(
        "Workbook, system or saved study",
        "The filled workbook, a list of units, a PRAS, MATPOWER or pandapower file, or a study "
        "that you downloaded as a zip.",
        ("system", "file"),
        "system",
    ),
    "load": Role("Load", "Hourly MW, with a column for each area.", ("load", "file"), "load"),
    "profiles": Role(
        "Profiles", "Hourly availability of wind and solar.", ("system", "profiles"), "profiles"
    ),
    "ties": Role("Ties", "The limits between areas.", ("system", "ties"), ""),
    "outages": Role("Outage data", "If the list of units has none.", ("system", "outages"), ""),
    "forecast": Role("Forecast", "By year, with any areas and rows.", ("outlook", "forecast"), ""),
    "wind": Role("Wind record", "Measured speeds or power.", ("wind", "record", "file"), WIND),
}
# How to read the files. The page puts forward those that a reader asks about.
READING = [
    *_of_reading("system", "sheet", "decimal", "encoding"),
    Control("system.outages_sheet", "Sheet of outage data"),
    Control("system.outages", "Typical outage data", choices={"typical": "yes"}, blank="no"),
    Control("system.summer_months", "Summer months", "For summer ratings. Blank: 6-9."),
    *_of_reading("load"),
    Control(
        "load.fill_gaps", "Fill gaps", "Of the profiles too.", bool, {"true": "yes"}, blank="no"
    ),
    *_of_reading("profiles"),
    *_of_reading(WIND),
]
LOAD = [
    Control(FORECAST, "Peak forecast", "A year and its MW on each line. Blank: the workbook's."),
    Control("load.peak_mw", "Peak load (MW)", "Used unless a study year is named.", float),
]
WIND_MODELS = {
    "arma": "ARMA time series",
    "resampled": "Resampled record",
    "markov": "Markov chain",
    "semi_markov": "Semi-Markov chain",
    "ismc": "Indexed semi-Markov chain",
    "var": "Vector autoregression",
    "measured": "The record itself",
}
WIND_FARM = [
    *_of_reading(WIND, "capacity_mw"),
    Control(f"{WIND}.curve.cut_in_m_s", "Cut-in speed (m/s)", "For a record of speeds.", float),
    Control(f"{WIND}.curve.rated_m_s", "Rated speed (m/s)", "", float),
    Control(f"{WIND}.curve.cut_out_m_s", "Cut-out speed (m/s)", "", float),
    Control(f"{WIND}.height.measured_at_m", "Height of the mast (m)", "Blank: the hub's.", float),
    Control(f"{WIND}.height.hub_height_m", "Height of the hub (m)", "", float),
    Control(f"{WIND}.kind", "Wind model", "", choices=WIND_MODELS, blank=""),
    Control("farm.capacity_mw", "New farm (MW)", "Adds a farm that has this wind.", float),
    Control("farm.area", "Area of the new farm", "If the system has several."),
]


class Question(NamedTuple):
    label: str
    purpose: str
    controls: list[Control]


CREDITED = Control("credit.names", "Resource or type", blank="New farm, or else all wind")
CREDIT_AREA = Control("credit.area", "Area whose risk is held", blank="The whole system")
QUESTIONS = {
    name: Question(each.label, each.purpose, _derived(name, each.keys))
    for name, each in declared().items()
    if each.purpose
}
_OTHERS = [Control("fit.others", "Compare it with", choices=WIND_MODELS, many=True)]
QUESTIONS["fit"] = Question("Wind model", "Does the fitted model match your wind record?", _OTHERS)
(YEAR,) = _derived("run", Options.rules(), "study_year")
RUN = [
    Control("title", "Title of the report"),
    Control("author", "Author"),
    Control("sources", "Sources of the data"),
    *_derived("run", Options.rules(), "network", "reserve_mw", "load_uncertainty", "detrend"),
    *_derived("run", Options.rules(), "rel_error", "method", "years", "max_years", "seed"),
]
DEFAULTS = {"question": ["outlook"], "run.rel_error": ["0.02"]}
DEFAULTS |= {"title": ["Adequacy study"], "accredit.metric": ["lole_h"], "accredit.target": ["3"]}
_ASKED = [CREDITED, CREDIT_AREA, *(c for each in QUESTIONS.values() for c in each.controls)]
CONTROLS = {each.key: each for each in (*READING, *LOAD, *WIND_FARM, YEAR, *RUN, *_ASKED)}


def control_of(key: str) -> Control | None:
    if key.startswith(tuple(f"{each}." for each in _MAPS)):
        kind = float if key.startswith(STANDARD) else str
        return Control(key, key.split(".", 2)[2], type=kind, many=True)
    return CONTROLS.get(key)

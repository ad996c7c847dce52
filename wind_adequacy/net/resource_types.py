"""What the words of a type or a fuel say about a resource."""

import functools
import re
from collections.abc import Iterable

# The first that fits wins, so "pumped hydro" is no hydro, and "gas steam" no gas turbine.
_CLASSES = {
    "demand response": r"demand|\b(?:dsr|dr|dsm|dsf)\b|interruptible|load ?shift|flexible load",
    "battery": r"batter|\bb?ess\b|lithium|li[- ]?ion|\bmwh\b",
    "pumped storage": r"pump|\b(?:ps|psh|phs|phes)\b",
    "storage": r"(?<!water )(?<!hydro )storage(?! hydro)|\bstore\b|\bcaes\b",
    "wind": r"\bwind(?:farm|park|power|kraft|energ\w*|turb\w*|on\w*|off\w*|s)?\b|[eé][oó]li[ec]|"
    r"\b(?:wp|wt|wnd|ws|wtg|vind\w*)\b|^(?:on|off)-?shore$",
    "solar": r"solar|solaire|photovolt|fotovolt|\b(?:r?t?pv|csp|sun)\b",
    "nuclear": r"nucl[eé]|kern|reactor|\b(?:nuc|pwr|bwr|agr|uranium)\b",
    "hydro": r"hydr(?!ogen)|wasser|water|river|\b(?:ror|hy|wat)\b|reservoir|pondage",
    "geothermal": r"geotherm",
    "biomass": r"bio|wood|waste",
    "combined cycle": r"combined.?cycle|\b(?:ccgt|ngcc|cc|gud)\b",
    "coal": r"coal|lignite|kohle|charbon|peat|shale",
    "steam": r"steam|boiler|\bst\b|heavy|\bhfo\b",
    "diesel": r"diesel|recip|engine|internal combustion|\bic\b",
    "gas turbine": r"gas|gaz|oil|combustion|open.?cycle|peak|distillate|\b(?:ocgt|gt|ct|ng)\b",
}
# Plant that follows a river or the sea, and plant that is firm whatever its class.
_FLOWING = re.compile(
    r"run.?of.?(?:the.)?river|\bror\b|laufw|fil de l|flu[iy]?ente|fio d|\b(?:tidal|tide|wave|"
    r"ocean)\b|hydrokinetic|marine energy|intermittent|(?:non|not|un).?dispatch"
)
# What may take power and not give it.
_DRAWING = re.compile(r"^(?!.*import).*export|electroly|heat pump|data ?cent|\bdemand(?: \||$)")
_DISPATCHABLE = re.compile(
    r"\b(?:therm(?:al|ique|isch|o)|fossil|chp|cogen\w*|base.?load|mid.?merit|conventional|"
    r"dispatchable|interconnect\w*|imports?|hydrogen|fuel cells?|petrol\w*|kerosene|lng|lpg|unit|"
    r"u\d+|abfall|müll|(?:mineral|heiz)?öl\w*|fioul)\b"
)
_DERATED = re.compile(r"(?<!no[nt][- ])\b(?:firm\b|de-?rated)")
_PATTERNS = {name: re.compile(words) for name, words in _CLASSES.items()}
VARIABLE = ("wind", "solar")
STORING = ("battery", "pumped storage", "storage")
# From this outage rate on, a unit is a deliberate two-state model of a variable resource.
_STANDS_FOR_WEATHER = 0.4
# What pandapower and SimBench write in the column `type`.
_SHORT_FORMS = {"wp": "wind", "pv": "solar", **dict.fromkeys(("wye", "delta", "sync", "async"), "")}

# Each class's forced outage rate and mean time to repair in hours. The rates are EFORd from NERC's
# Generating Unit Statistical Brochure 2020-2024, but for batteries and biomass. Those, and all the
# repair times but that of diesels (NERC, 2016-2020), are inputs of NREL's ReEDS 2.0.
TYPICAL_OUTAGES = {
    "coal": (0.1019, 55),
    "steam": (0.1430, 48),
    "combined cycle": (0.0491, 48),
    "gas turbine": (0.0985, 48),
    "diesel": (0.0632, 35),
    "nuclear": (0.0226, 298),
    "hydro": (0.0492, 24),
    "pumped storage": (0.0827, 24),
    "geothermal": (0.0463, 24),
    "biomass": (0.09, 38),
    "battery": (0.02, 24),
}
TYPICAL_SOURCE = "North American class averages (NERC GADS 2020-2024 and NREL ReEDS 2.0)"


def _plain(texts: Iterable[str | None]) -> list[str]:
    return [re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", t).casefold().strip() for t in texts if t]


@functools.lru_cache(maxsize=4096)
def kind_of(*texts: str | None) -> str:
    """What a type and a fuel suggest of a row with no profile and no energy, or "" if nothing."""
    plain, found = " | ".join(_plain(texts)), class_of(*texts)
    if _DERATED.search(plain):
        return "unit"
    if found in VARIABLE or (found in ("", "hydro") and _FLOWING.search(plain)):
        return "variable"
    if _DRAWING.search(plain):
        return ""
    return "store" if found == "battery" else "unit" if found or _DISPATCHABLE.search(plain) else ""


@functools.lru_cache(maxsize=4096)
def class_of(*texts: str | None) -> str:
    """The class that a type and a fuel name, or "" if they name none."""
    plain = _plain(texts)
    return next((k for k, words in _PATTERNS.items() if any(map(words.search, plain))), "")


def shown_type(text: str | None) -> str:
    return _SHORT_FORMS.get((text or "").casefold(), text or "")


def models_the_weather(outage_rate: float, has_states: bool) -> bool:
    return has_states or outage_rate >= _STANDS_FOR_WEATHER

"""How plots and the report call indices, axes and dates."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.results.estimate import Estimate, figure_text
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.result import Result

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ASPECTS = {
    "_record_stderr": ", record's error",
    "_gap_stderr": ", error of the gap to the best row",
    "_stderr": ", standard error",
    "_upper_bound": ", upper bound",
    "_p95": " in a bad year",
}
_UNITS = {"_mw": "MW", "_mwh": "MWh", "_per_yr": "1/yr", "_per_h": "1/h", "_h": "h"}
_UNITS |= {"_share": "fraction"}
_COLUMNS = {
    "firm_mw_needed": ("Firm capacity needed", "MW"),
    "credit_share": ("Credit", "fraction of capacity"),
    "marginal_share": ("Marginal rating", "fraction of capacity"),
    "peak_mw": ("Peak load", "MW"),
    "years": ("Years simulated", ""),
    "binding_h": ("Binding", "h/{}"),
    "outage_eens_mwh": ("EENS while it is out", "MWh/{}"),
    "stderr": ("Standard error", ""),
    "record_stderr": ("Record's error", ""),
}


def index_label(index: str, per: str = "year") -> str:
    return f"{INDICES[index].label} ({unit_of(index, per) or 'fraction of hours'})"


def spelt_out(index: str) -> str:
    """An index's full name, with its acronym if it has one."""
    title, label = INDICES[index].title, INDICES[index].label
    return f"{title} ({label})" if label.isupper() else title


def indices_in(table: pd.DataFrame) -> list[str]:
    return [name for name in INDICES if name in table]


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_a_sentence(name: str) -> str:
    """A name without its capital, unless it starts with an acronym."""
    return name[0].lower() + name[1:] if name[1:2].islower() else name


def joined(names: Sequence[str]) -> str:
    """A, B and C. A longer list is cut short."""
    return f"{listing(names[:-1])} and {names[-1]}" if 1 < len(names) <= 3 else listing(names, 3)


def rounded(value: float, digits: int = 3) -> str:
    """Round to so many significant digits. Only a tiny number gets an exponent."""
    return f"{float(f'{value:.{digits}g}') + 0.0:,.12g}"


def quoted(names: Sequence[str]) -> str:
    """Users' names for a sentence, in which a name such as "farm" must not read as a word."""
    return joined([f"“{name}”" for name in names])


def with_errors(estimate: Estimate) -> str:
    """A figure without its unit, with the sampling error and the record's error side by side."""
    record, stderr = estimate.record_stderr or 0, estimate.stderr
    if not 0 < record < math.inf or estimate.upper_bound is not None:
        return figure_text(estimate)
    sampling = rounded(stderr, 2) if math.isfinite(stderr) else "unknown"
    # The larger error says how many of the value's digits mean anything.
    largest = max(record, stderr) if math.isfinite(stderr) else record
    value = f"{estimate.value:,.{min(max(0, 1 - math.floor(math.log10(largest))), 12)}f}"
    return f"{value}{f' ± {sampling} (sampling)' if stderr else ''} ± {rounded(record, 2)} (record)"


def headline(estimate: Estimate) -> str:
    return f"{with_errors(estimate)} {estimate.unit}".rstrip()


def printable(text: Any) -> str:
    """Replace control characters, and those that reverse the direction of text, by spaces."""
    return "".join(
        " "
        if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp")
        or c in "\ufffe\uffff"
        or unicodedata.bidirectional(c) in ("LRO", "RLO", "LRE", "RLE", "LRI", "RLI", "FSI")
        else c
        for c in str(text)
    )


def moment(stamp: pd.Timestamp, result: Result) -> str:
    """A date and hour. A profile without dates has a made-up year, which is left out."""
    year = f" {stamp.year}" if result._setup and result._setup["start"] else ""
    return f"{stamp.day} {MONTHS[stamp.month - 1]}{year}, {stamp:%H:%M}"


def column_heading(column: Any, per: str = "year") -> str:
    """A table's column in words with its unit: "lole_h_stderr" is "LOLE, standard error (h/yr)"."""
    name, aspect = str(column), ""
    if "(" in name and not name.rpartition(".")[2].isidentifier():  # it is a heading already
        return name
    area, _, name = name.rpartition(".")
    for ending, words in _ASPECTS.items():
        if name.endswith(ending):
            name, aspect = name.removesuffix(ending), f"{words}{aspect}"
    if name in INDICES:
        name, unit = INDICES[name].label, unit_of(name, per)
    elif name in _COLUMNS:
        name, unit = _COLUMNS[name]
        unit = unit.format("yr" if per == "year" else "period")
    else:
        ending = next(filter(name.endswith, _UNITS), "")
        name = capitalised(name.removesuffix(ending).replace("_", " "))
        unit = _UNITS.get(ending, "")
    return f"{area}{area and ': '}{name}{aspect}{f' ({unit})' if unit else ''}"

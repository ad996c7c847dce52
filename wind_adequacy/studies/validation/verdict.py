"""What a table of validation says, in words."""

import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.studies.validation import lulls
from wind_adequacy.studies.validation.high_load import ROW as HIGH_LOAD
from wind_adequacy.studies.validation.words import in_words

_STANDARD_ERRORS = 3
_TOO_SMALL_TO_MATTER = 0.02  # of the record's value
_REPEATS = ("served_h", "lolp")  # of the rows of lolh_h
_FOR_ADEQUACY = ("mean_pu", *lulls.ROWS, HIGH_LOAD, "net_")


def verdict(table: pd.DataFrame) -> str:
    """Which rows each model misses, and which model to use.

    That is the one that misses the fewest of the fleet's rows that matter to adequacy, and then
    the one that is nearest in those rows, for the fleet and for the sites.
    """
    table = table[~table.index.str.startswith(_REPEATS) & (table["record_stderr"] > 0)]
    record, stderr = table["record"], table["record_stderr"]
    allowed = (_STANDARD_ERRORS * stderr).clip(lower=_TOO_SMALL_TO_MATTER * record.abs())
    gaps = table.iloc[:, 2:].sub(record, axis=0)
    off = gaps.abs().div(allowed, axis=0)
    lines = [
        f"{label} misses the record in {listing(map(in_words, off.index[own > 1]), 20)}."
        if (own > 1).any()
        else f"{label} meets the record in every row."
        for label, own in off.items()
    ]
    lines.append(
        f"A miss is a gap of over {_STANDARD_ERRORS} of the record's standard errors and over "
        f"{_TOO_SMALL_TO_MATTER:.0%}."
    )
    matters = off[off.index.str.startswith(_FOR_ADEQUACY)]
    fleet = matters[~matters.index.str.contains("_site_")].dropna(how="all")
    if fleet.empty:
        return " ".join([*lines, "The record varies too little to choose a model by."])
    distance = (fleet**2).mean() + (matters**2).mean()
    best = min(off, key=lambda label: ((fleet[label] > 1).sum(), distance[label]))
    row, missed = fleet[best].idxmax(), fleet.index[fleet[best] > 1]
    reason = "it is nearest to the record" if off.shape[1] > 1 else "it meets the record"
    figures = (
        "in the figures that decide adequacy, such as ramps, lulls and unserved energy with a "
        f"store. Its largest gap among them is in {in_words(row)}: {table.at[row, best]:.3g}, "
        f"against the record's {record[row]:.3g} ± {stderr[row]:.2g}."
    )
    if off.shape[1] > 1 or missed.empty:
        lines.append(f"For this record, use {best}: {reason} {figures}")
    else:
        lines.append(f"{best} is off {figures}")
    if HIGH_LOAD in missed:
        lines.append(
            "It misses the record's wind at the highest loads, so its capacity credit will be "
            "wrong. Couple it to the load, or use Measured, which replays the record."
        )
    elif not missed.empty:
        lines.append(
            "If your system relies on wind and storage, use Resampled or Measured, which keep "
            "the record's own weather."
        )
    return " ".join(lines)

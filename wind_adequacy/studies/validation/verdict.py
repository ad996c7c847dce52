"""What a table of validation says, in words."""

import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.studies.validation.high_load import ROW as HIGH_LOAD

_STANDARD_ERRORS = 3
_TOO_SMALL_TO_MATTER = 0.02  # of the record's value
_REPEATS = ("served_h", "lolp")  # of the rows of lolh_h


def verdict(table: pd.DataFrame) -> str:
    """Which rows each model misses, and which model to use."""
    table = table[~table.index.str.startswith(_REPEATS) & (table["record_stderr"] > 0)]
    record, stderr = table["record"], table["record_stderr"]
    allowed = (_STANDARD_ERRORS * stderr).clip(lower=_TOO_SMALL_TO_MATTER * record.abs())
    off = table.iloc[:, 2:].sub(record, axis=0).abs().div(allowed, axis=0)
    misses = {label: list(off.index[off[label] > 1]) for label in off}
    lines = [
        f"{label} misses the record in {listing(rows, 20)}."
        if rows
        else f"{label} meets the record in every row."
        for label, rows in misses.items()
    ]
    lines.append(
        f"A miss is a gap of over {_STANDARD_ERRORS} of the record's standard errors and over "
        f"{_TOO_SMALL_TO_MATTER:.0%}."
    )
    best = min(misses, key=lambda label: (len(misses[label]), (off[label] ** 2).mean()))
    if len(misses) > 1:
        lines.append(f"Of these, use {best}, which is nearest to the record.")
    elif misses[best]:
        lines.append("If those rows matter to your study, compare another kind of model.")
    if HIGH_LOAD in misses[best]:
        lines.append(
            "Its wind in the hours of highest load is off, and so will its capacity credit be. "
            "Couple it to the load, or replay the record with Measured."
        )
    return " ".join(lines)

"""The account of how a series was read, as plain values and as text."""

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, counted, listing

FORMAT_VERSION = 1
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def duration_text(seconds: float) -> str:
    size, name = (1, "s") if seconds % 60 else (60, "min") if seconds % 3600 else (3600, "h")
    return f"{seconds / size:,.0f} {name}"


def column_summary(values: np.ndarray) -> dict[str, Any]:
    """The counts and the range of one column, or nothing if it has no value."""
    if (missing := np.isnan(values)).all():
        return {}
    edges = np.flatnonzero(np.diff(np.r_[False, missing, False]))
    known = values[~missing] if edges.size else values
    return {
        "values": len(known),
        "missing": int(missing.sum()),
        "gaps": len(edges) // 2,
        "longest_gap_steps": int((edges[1::2] - edges[::2]).max(initial=0)),
        "min": float(known.min()),
        "mean": float(known.mean()),
        "max": float(known.max()),
    }


def describe_reading(frame: pd.DataFrame) -> str:
    """What `read_series` read: from which columns, in which unit, its span, gaps and repairs."""
    if "reading" not in getattr(frame, "attrs", {}):
        raise InputError("This frame does not come from read_series, or has lost its attrs.")
    reading = frame.attrs["reading"]
    if reading["sheet"] is None:
        separator = _SEPARATORS.get(reading["separator"], repr(reading["separator"]))
        form = f"{reading['encoding']}, {separator}"
    else:
        form = f"sheet {reading['sheet']!r}"
    zone = f"{reading['tz']}, from {reading['tz_from']}" if reading["tz"] else "not stated"
    lines = [
        ("File", f"{reading['file']} ({form}; data from line {reading['first_line']})"),
        ("Read as", f"{reading['quantity']} in {reading['unit']}"),
        ("Time", listing(map(repr, reading["time_columns"])) or "no column"),
        ("Stamps", f"mark the {reading['stamp']} of each interval ({reading['stamp_from']})"),
        ("Clock", zone),
        ("Span", f"{reading['first']} to {reading['last']}, as starts of intervals"),
        ("Step", f"{duration_text(reading['step_s'])}, {reading['steps']:,} steps"),
    ]
    if reading["site_columns"]:
        lines.append(("Sites", f"from {listing(map(repr, reading['site_columns']))}"))
    for column in reading["columns"]:
        longest = duration_text(column["longest_gap_steps"] * reading["step_s"])
        runs = counted(column["gaps"], "gap")
        gaps = f"{column['missing']:,} missing in {runs}, the longest {longest}"
        source = f"from {column['heading']!r}, in {column['file_unit']} by {column['unit_from']}"
        span = "{min:.5g} to {max:.5g} {unit}, mean {mean:.5g}".format(**reading | column)
        lines.append(("Column", f"{column['name']!r} {source}"))
        lines.append(("", f"{span}; {gaps if column['gaps'] else 'no gaps'}"))
    if reading["other_columns"]:
        lines.append(("Not read", listing(map(repr, reading["other_columns"]))))
    repairs = reading["repairs"] or ["none"]
    lines += [("" if at else "Repairs", text) for at, text in enumerate(repairs)]
    return "\n".join(f"{label:<9}{text}" for label, text in lines)

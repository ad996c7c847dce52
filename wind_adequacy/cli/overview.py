"""What was read, in a line or two: a wrong unit or a stray row shows here first."""

from __future__ import annotations

import textwrap
from typing import Any

from wind_adequacy.core.errors import InputError, counted, listing


def overview(net: Any) -> str:
    from wind_adequacy.net.read import read_net
    from wind_adequacy.system.describe import describe

    try:
        setup = describe(read_net(net).bind())
    except InputError:  # a sweep may have replaced the very part that is at fault
        return "The system as it stands in the study cannot be run."
    parts = [f"Peak load {setup['peak_mw']:,.6g} MW"]
    for kind in ("unit", "profile", "farm", "store"):
        some = [each for each in setup["resources"] if each["kind"] == kind]
        if total_mw := sum(each["mw"] for each in some):
            parts.append(_about(kind, some, total_mw))
    return textwrap.fill("; ".join(parts) + ".", 100)


def _about(kind: str, some: list[dict[str, Any]], total_mw: float) -> str:
    def mean_percent(key: str) -> float:
        return float(f"{100 * sum(each['mw'] * each[key] for each in some) / total_mw:.2g}")

    size = f"{counted(len(some), 'unit' if kind == 'profile' else kind)}, {total_mw:,.6g} MW"
    if kind == "unit":
        return f"{size}, {mean_percent('outage_rate'):g}% on outage"
    if kind == "farm":
        return f"{size}, capacity factor {mean_percent('capacity_factor'):g}%"
    if kind == "store":
        names = listing((repr(each["name"]) for each in some), 3)
        return f"{size}, {sum(each['mwh'] for each in some):,.6g} MWh ({names})"
    return f"{size}, with a profile"

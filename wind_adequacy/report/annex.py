"""The report's annex: every resource, tie, forecast and scenario that the figures rest on."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wind_adequacy.core.errors import listing
from wind_adequacy.net.service import names_of, service_years
from wind_adequacy.report.parts import Table
from wind_adequacy.results.fleet import RESOURCE_KINDS
from wind_adequacy.results.labels import rounded
from wind_adequacy.system.describe import limit_text

# Each key of a description: its heading, and the factor on its value, or None for text.
_COLUMNS: dict[str, tuple[str, float | None]] = {
    "name": ("Name", None),
    "type": ("Type", None),
    "area": ("Area", None),
    "bus": ("Bus", None),
    "from": ("From", None),
    "to": ("To", None),
    "years": ("In service", None),
    "follows": ("Profile or wind model", None),
    "limits": ("Limits", None),
    "mw": ("Capacity (MW)", 1),
    "reverse_mw": ("Back (MW)", 1),
    "summer_mw": ("Summer (MW)", 1),
    "winter_mw": ("Winter (MW)", 1),
    "mwh": ("Energy (MWh)", 1),
    "round_trip": ("Round trip (%)", 100),
    "capacity_factor": ("Capacity factor (%)", 100),
    "outage_rate": ("Outage rate (%)", 100),
    "mttr_h": ("Repair time (h)", 1),
    "maintenance_weeks": ("Maintenance (weeks)", 1),
}


def tables(setup: dict[str, Any], net: Any, attrs: Sequence[Mapping[str, Any]]) -> Iterator[Table]:
    """`attrs` are those of the planning studies' frames."""
    if forecast := next((each["forecast"] for each in attrs if each.get("forecast")), None):
        names = list(dict.fromkeys(name for row in forecast.values() for name in row))
        rows = [
            [str(year), *(limit_text(row[name]) if name in row else "" for name in names)]
            for year, row in forecast.items()
        ]
        head = ["Year", *("Peak load" if name == "peak_mw" else name for name in names)]
        yield Table("The forecast (MW)", head, rows)
    if scenarios := next((each["scenarios"] for each in attrs if each.get("scenarios")), None):
        rows = [[name, "; ".join(changes) or "none"] for name, changes in scenarios.items()]
        yield Table("Scenarios", ["Scenario", "Changes"], rows, 2)
    if not setup:
        return
    # A result that an earlier release stored has no details.
    details = setup.get("details") or [{}] * len(setup["resources"])
    resources = [a | b for a, b in zip(setup["resources"], details, strict=True)]
    has_buses = len({r.get("bus") for r in resources}) > len({r.get("area") for r in resources})
    resources = [each | {"bus": str(each.get("bus", "")) * has_buses} for each in resources]
    lists: dict[str, list[Any]] = {kind.caption: [] for kind in RESOURCE_KINDS.values()}
    for each in resources:
        lists[RESOURCE_KINDS[each["kind"]].caption].append(each)
    lists |= {"Load on top of the forecast": setup.get("loads_on_top", [])}
    lists |= {"Ties": setup.get("ties", [])}
    years = {} if net is None else _years(net)
    for caption, parts in lists.items():
        dated = [
            each | {"years": years.get((each["name"], *each.get("origin", ())))} for each in parts
        ]
        if dated:
            yield _table(caption, dated)


def _table(caption: str, parts: list[dict[str, Any]]) -> Table:
    """Only the columns that some row fills."""
    keys = [key for key in _COLUMNS if any(part.get(key) for part in parts)]

    def cell(value: Any, factor: float | None) -> str:
        if value is None or factor is None:
            return listing(value) if isinstance(value, list) else str(value or "")
        return limit_text(value) if factor == 1 else rounded(factor * value, 4)

    rows = [[cell(part.get(key), _COLUMNS[key][1]) for key in keys] for part in parts]
    labels = sum(_COLUMNS[key][1] is None for key in keys)
    return Table(caption, [_COLUMNS[key][0] for key in keys], rows, labels)


def _years(net: Any) -> dict[tuple[Any, ...], str]:
    """By name, table and index, so that no other net's row lends its years."""
    service, found = service_years(net), {}
    for name, (row, years) in zip(names_of(net, service), service.items(), strict=True):
        ends = zip(("from", "until"), years, strict=True)
        found[name, *row] = " ".join(f"{word} {y:.0f}" for word, y in ends if math.isfinite(y))
    return found

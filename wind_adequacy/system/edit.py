"""Naming a system's units and stores, and changing their size."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from wind_adequacy.core.errors import InputError, suggestion
from wind_adequacy.system.system import Storage, System

Names = str | Iterable[str]


def named(system: System, names: Names | None, argument: str) -> frozenset[str]:
    """Check the names of units, farms and stores in service. None is all wind farms."""
    if names is None:
        farms = frozenset(unit.name for unit in system.units if unit.model is not None)
        if not farms:
            raise InputError("The net has no wind farm in service. Add one with create_wind_farm.")
        return farms
    wanted: list[Any] = (
        [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    )
    if not wanted:
        raise InputError(f"{argument} is empty. Name a farm, a unit or a store.")
    known = [part.name for part in (*reversed(system.units), *system.stores)]
    found: list[str] = []
    for name in wanted:
        if not isinstance(name, str):
            raise InputError(f"{argument} takes names, not {name!r}. See the column `name`.")
        if not (rows := [name] if name in known else numbered(name, known)):
            raise InputError(
                f"No farm, unit or store in service is named {name!r}. {suggestion(name, known)}"
            )
        found += rows
    return frozenset(found)


def numbered(name: str, known: Iterable[str]) -> list[str]:
    """The units that a unit list's row with a count became: "Gas 1" and "Gas 2" for "Gas"."""
    return [each for each in known if re.fullmatch(rf"{re.escape(name)} \d+", each)]


def nameplate_mw(system: System, names: frozenset[str]) -> float:
    return float(sum(part.size_mw for part in system.resources if part.name in names))


def is_firm(system: System, names: frozenset[str]) -> bool:
    """Whether the named give their full capacity in every hour."""
    if any(store.name in names and store.discharge_mw for store in system.stores):
        return False
    return not any(
        system.varies(u) or u.outages.can_fail or u.maintenance_weeks or min(u.shares[:2]) < 1
        for u in system.units
        if u.name in names and u.capacity_mw
    )


def rough_credit_mw(system: System, names: frozenset[str]) -> float:
    """Where a search for the credit of the named starts. It is exact for firm capacity."""
    total_mw = 0.0
    for part in (part for part in system.resources if part.name in names):
        share = 0.8 if isinstance(part, Storage) else 0.2 if system.varies(part) else 1
        total_mw += share * part.size_mw * float(1 - part.outages.probability @ part.outages.lost)
    return total_mw


def shared_name_notes(system: System, names: frozenset[str]) -> list[str]:
    counts = Counter(part.name for part in system.resources if part.name in names)
    return [
        f"{count} rows are named {name!r}, and all of them count."
        for name, count in counts.items()
        if count > 1
    ]


def without(system: System, names: frozenset[str]) -> System:
    """The wind models stay, so that the years meet the same records as with them."""
    return replace(
        system,
        units=tuple(unit for unit in system.units if unit.name not in names),
        stores=tuple(store for store in system.stores if store.name not in names),
    )


def resized(system: System, names: frozenset[str], total_mw: float) -> System:
    """Scale the named resources in proportion to `total_mw`. If all have 0 MW, they share alike."""
    now_mw = nameplate_mw(system, names)
    count = sum(part.name in names for part in system.resources)

    def at_size(part: Any) -> Any:
        if part.name not in names or (now_mw and not part.size_mw):
            return part
        return part.resized(total_mw * (part.size_mw / now_mw if now_mw else 1 / count))

    return replace(
        system, units=tuple(map(at_size, system.units)), stores=tuple(map(at_size, system.stores))
    )

"""Naming a system's units and stores, and changing their size."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from wind_adequacy.core.errors import InputError, suggestion
from wind_adequacy.system.system import Storage, System, Unit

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
    for name in wanted:
        if not isinstance(name, str):
            raise InputError(f"{argument} takes names, not {name!r}. See the column `name`.")
        if name not in known:
            raise InputError(
                f"No farm, unit or store in service is named {name!r}. {suggestion(name, known)}"
            )
    return frozenset(wanted)


def _size_mw(part: Unit | Storage) -> float:
    return part.capacity_mw if isinstance(part, Unit) else part.discharge_mw


def nameplate_mw(system: System, names: frozenset[str]) -> float:
    parts: list[Unit | Storage] = [*system.units, *system.stores]
    return float(sum(_size_mw(part) for part in parts if part.name in names))


def is_firm(system: System, names: frozenset[str]) -> bool:
    """Whether the named give the same MW in every hour."""
    return not any(
        store.name in names and store.discharge_mw for store in system.stores
    ) and not any(
        system.varies(unit) or unit.outages.can_fail or unit.maintenance_weeks
        for unit in system.units
        if unit.name in names and unit.capacity_mw
    )


def shared_name_notes(system: System, names: frozenset[str]) -> list[str]:
    counts = Counter(part.name for part in (*system.units, *system.stores) if part.name in names)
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
    """The named grow in proportion: a farm keeps its number of turbines, a store its hours."""
    now_mw = nameplate_mw(system, names)
    if now_mw == 0 and any(store.name in names for store in system.stores):
        raise InputError("A store of 0 MW cannot be resized. Give it a power and an energy.")

    def unit_at_size(unit: Unit) -> Unit:
        share = unit.capacity_mw / now_mw if now_mw else 1 / len(names)
        return replace(unit, capacity_mw=share * total_mw)

    def store_at_size(store: Storage) -> Storage:
        fields = ("charge_mw", "discharge_mw", "energy_mwh", "initial_mwh")
        return replace(store, **{k: getattr(store, k) * total_mw / now_mw for k in fields})

    return replace(
        system,
        units=tuple(unit_at_size(unit) if unit.name in names else unit for unit in system.units),
        stores=tuple(store_at_size(s) if s.name in names else s for s in system.stores),
    )

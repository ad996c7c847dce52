"""Naming a system's units, stores and ties, and changing their size."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

from wind_adequacy.core.errors import InputError, suggestion
from wind_adequacy.system.system import Storage, System, Unit

Names = str | Iterable[str]


def named(system: System, names: Names | None, argument: str, ties: bool = False) -> frozenset[str]:
    """Check the names of units, farms, stores and maybe ties in service. None is all farms."""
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
    known += [branch.name for branch in system.grid.branches] if ties and system.grid else []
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


def parts_named(system: System, names: frozenset[str]) -> list[Any]:
    """A name means a branch only if no resource has it."""
    found: list[Any] = [part for part in system.resources if part.name in names]
    rest = names - {part.name for part in found}
    return found + [each for each in system.components if each.name in rest]


def nameplate_mw(system: System, names: frozenset[str]) -> float:
    return float(sum(part.size_mw for part in parts_named(system, names)))


def is_firm(system: System, names: frozenset[str]) -> bool:
    """Whether the named give their full capacity in every hour."""
    return all(
        isinstance(u, Unit)
        and not (system.varies(u) or u.outages.can_fail or u.maintenance_weeks or u.connection)
        and min(u.shares[:2]) == 1
        for u in parts_named(system, names)
        if u.size_mw
    )


def rough_credit_mw(system: System, names: frozenset[str]) -> float:
    """Where a search for the credit of the named starts. It is exact for firm capacity."""
    total_mw = 0.0
    for part in (part for part in system.resources if part.name in names):
        share = 0.8 if isinstance(part, Storage) else 0.2 if system.varies(part) else 1
        total_mw += share * part.size_mw * (1 - part.outages.mean_lost)
    return total_mw


def shared_name_notes(system: System, names: frozenset[str]) -> list[str]:
    counts = Counter(part.name for part in system.resources if part.name in names)
    return [
        f"{count} rows are named {name!r}, and all of them count."
        for name, count in counts.items()
        if count > 1
    ]


def edited(system: System, change: Callable[[Any], Any]) -> System:
    """Put each unit, store, load and branch through `change`, which gives None to drop it.

    The wind models stay, so that the years meet the same records as before.
    """

    def changed(parts: Sequence[Any]) -> Any:
        return tuple(filter(None, map(change, parts)))

    grid = system.grid
    if grid is not None and (branches := changed(grid.branches)) != grid.branches:
        grid = replace(grid, branches=branches)
    parts = {name: changed(getattr(system, name)) for name in ("units", "stores", "loads")}
    return replace(system, grid=grid, **parts)


def without_rows(system: System, origins: Collection[Any]) -> System:
    """Without the parts that come from these (table, index) of the net."""
    return edited(system, lambda part: None if part.origin in origins else part)


def without(system: System, names: frozenset[str]) -> System:
    dropped = set(map(id, parts_named(system, names)))
    return edited(system, lambda part: None if id(part) in dropped else part)


def resized(system: System, names: frozenset[str], total_mw: float) -> System:
    return to_total(system, parts_named(system, names), total_mw)


def to_total(system: System, parts: Sequence[Any], total_mw: float) -> System:
    """Scale some parts in proportion to `total_mw`. If all have 0 MW, they share alike."""
    now_mw = sum(part.size_mw for part in parts)
    shares = {id(p): p.size_mw / now_mw if 0 < now_mw < math.inf else 1 / len(parts) for p in parts}
    return edited(system, lambda p: p.resized(total_mw * shares[id(p)]) if shares.get(id(p)) else p)

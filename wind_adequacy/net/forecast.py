"""A system as one year of a forecast has it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wind_adequacy.core.errors import InputError, listing, number
from wind_adequacy.core.forecast import PEAK
from wind_adequacy.core.names import name_key
from wind_adequacy.net.schema import FAILING_TABLES, as_text
from wind_adequacy.net.select import select
from wind_adequacy.system.edit import to_total
from wind_adequacy.system.system import LEAST_PEAK_MW, System

_TABLES = (*FAILING_TABLES, "load")
Origins = set[tuple[str, int]]


class Columns:
    """What the columns of a forecast mean on one net: an area, or else rows by name or type."""

    def __init__(self, net: Any) -> None:
        self._net, self._rows = net, dict[str, Origins]()
        self._area_of_bus = {bus: as_text(zone) for bus, zone in net.bus["zone"].items()}

    def known(self, heading: str) -> str:
        """A file's heading as the net spells it."""
        names = [*self._area_of_bus.values(), *(n for t in _TABLES for n in self._net[t]["name"])]
        alike = (n for n in names if isinstance(n, str) and name_key(n) == name_key(heading))
        self.rows(column := heading if heading in (PEAK, *names) else next(alike, heading))
        return column

    def rows(self, column: str) -> Origins:
        """It is empty for the peak of the system or of an area."""
        if column == PEAK or column in self._area_of_bus.values():
            return set()
        if column not in self._rows:
            try:
                found = select(self._net, [column], _TABLES)
            except InputError as error:
                areas = listing(map(repr, dict.fromkeys(filter(None, self._area_of_bus.values()))))
                raise InputError(
                    f"A column of the forecast is peak_mw, an area{f' ({areas})' * bool(areas)} or "
                    f"a row of the list. {error}"
                ) from None
            self._rows[column] = {
                (table, row) for table, row in found if self._net[table].at[row, "in_service"]
            }
            if not self._rows[column]:
                raise InputError(f"The forecast sizes {column!r}, which is out of service.")
        return self._rows[column]

    def applied(self, system: System, year: Mapping[str, float], factor: float = 1.0) -> System:
        """`peak_mw` scales all areas alike, and then an area's own peak takes its place."""
        scale = year[PEAK] / system.mean_peak_mw if PEAK in year else 1.0
        for column, mw in year.items():
            if rows := self.rows(column):
                system = _sized(system, column, rows, mw)
            elif column != PEAK:
                system = self._area_at_peak(system, column, mw / scale)
        system = replace(system, load_scale=scale * factor)
        number("The forecast's peak load in MW", system.mean_peak_mw, LEAST_PEAK_MW)
        return system

    def _area_at_peak(self, system: System, area: str, peak_mw: float) -> System:
        own = [not x.on_top and self._area_of_bus[x.bus] == area for x in system.loads]
        pairs = list(zip(system.loads, own, strict=True))
        now_mw = replace(system, loads=tuple(x for x, is_own in pairs if is_own)).mean_peak_mw
        if not now_mw > 0:
            raise InputError(f"The forecast gives {area!r} a peak, but it has no load to scale.")
        loads = (replace(x, mw=x.mw * peak_mw / now_mw) if is_own else x for x, is_own in pairs)
        return replace(system, loads=tuple(loads))


def _sized(system: System, column: str, rows: Origins, mw: float) -> System:
    """A row whose years of service leave out this one stays out."""
    if any(load.origin in rows and not load.on_top for load in system.loads):
        raise InputError(
            f"The forecast sizes the load {column!r}, which already grows with the peak. Give that "
            "row the kind 'load', so that it comes on top, or give its area's peak."
        )
    every: tuple[Any, ...] = (*system.components, *system.loads)
    parts = [part for part in every if part.origin in rows]
    if mw and not parts:
        note = f"The forecast's MW for {column!r} were not used, since it is not in this system."
        return replace(system, notes=(*system.notes, note))
    return to_total(system, parts, mw)


def peak_note(system: System, year: int) -> str:
    return f"The load is the forecast's for {year}, with a peak of {system.mean_peak_mw:,.6g} MW."

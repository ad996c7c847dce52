"""The files or sheets of one system, and the steps that make a net of them."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from wind_adequacy import wind
from wind_adequacy.core.errors import InputError, listing, spelt
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.text import is_workbook, read_bytes, unpack
from wind_adequacy.io.cells.workbook import sheet_names
from wind_adequacy.io.systems.areas import add_ties, ends_of, first_buses, refuse_unknown_ends
from wind_adequacy.io.systems.formats import format_of
from wind_adequacy.io.systems.hourly import read_load, read_profiles, store_profiles
from wind_adequacy.io.systems.not_firm import leave_out_unmodelled
from wind_adequacy.io.systems.outage_table import apply_outage_table, apply_typical_outages
from wind_adequacy.io.systems.system_load import area_loads
from wind_adequacy.io.systems.tables.headings import (
    FORECAST_FIELDS,
    OUTAGE_FIELDS,
    TIE_FIELDS,
    name_key,
)
from wind_adequacy.io.systems.tables.read import read_table
from wind_adequacy.io.systems.tables.service import SWITCHED_OFF, years_of
from wind_adequacy.io.systems.tables.table import Source, Table
from wind_adequacy.io.systems.unit_list import add_area, areas_of, net_of_units, pool_areas
from wind_adequacy.net.schema import FAILING_TABLES, mark
from wind_adequacy.net.service import reading_notes
from wind_adequacy.net.wind.models import named_models, store_model

TYPICAL = "typical"
# The names by which the sheets of a workbook are known.
SHEETS = {
    "units": ("units", "unit list", "fleet", "generators", "plants", "resources"),
    "load": ("load", "loads", "demand"),
    "profiles": ("profiles", "profile"),
    "ties": ("ties", "tie lines", "links"),
    "outages": ("outages", "outage data"),
    "forecast": ("forecast", "peak forecast", "peaks", "peak"),
}


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


class SystemFiles:
    """Call `fleet`, `add_profiles`, `load` and `join_areas`, in that order."""

    def __init__(
        self,
        path: Any = None,
        *,
        outages: Any = None,
        profiles: Any = None,
        ties: Any = None,
        sheet: str | int | None = None,
        outages_sheet: str | int | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self._main = Source(path, sheet, decimal, encoding)
        self._sheets: dict[str, list[str]] = {}
        self._format = format_of(path) if is_path(path) else None
        # Someone who names the sheet of units names the other tables too.
        self._is_whole_book = sheet is None and bool(self._sheet_for("units", path))
        self._typical = isinstance(outages, str) and outages == TYPICAL
        self._outages = self.source("outages", None if self._typical else outages, outages_sheet)
        self._profiles = profiles
        self._ties = (
            None if (of := self.source("ties", ties)) is None else read_table(of, TIE_FIELDS)
        )
        self._units: Table | None = None

    def source(self, role: str, given: Any, sheet: str | int | None = None) -> Source | None:
        """Where a table is: in the file that was given for it, or else in the system's workbook."""
        if given is None:
            if not (
                (self._is_whole_book or role == "profiles")
                and (sheet or self._sheet_for(role, self._main.path))
            ):
                return None
            given = self._main.path
        if not (is_path(given) or isinstance(given, pd.DataFrame)):
            raise InputError(f"{spelt(role)} takes a file or a DataFrame.", option=role)
        if sheet is None:
            sheet = self._sheet_for(role, given)
        return replace(self._main, path=given, sheet=sheet)

    def fleet(self, net: Any = None) -> Any:
        """The system's net, or the one given, with its outage data."""
        is_a_model = net is not None or bool(self._format and self._format.is_a_model)
        if self._format and self._main.sheet is not None:
            raise InputError(
                f"{self._main} has no sheets. For the outage table, give {spelt('outages_sheet')}."
            )
        if self._format:
            net = self._format.read(self._main.path)
        elif net is None:
            self._units = read_table(
                self.source("units", self._main.path, self._main.sheet) or self._main
            )
            net = net_of_units(
                self._units, outages_follow=bool(self._outages), typical=self._typical
            )
            self._note_unread_sheets()
            if "swift_current" in named_models(net):
                store_model(net, "swift_current", wind.swift_current())
        if self._outages:
            apply_outage_table(net, read_table(self._outages, OUTAGE_FIELDS))
        if self._main.path is not None:
            leave_out_unmodelled(net, self._main, only_warn=is_a_model)
        for note in reading_notes(net):
            if not note.endswith(SWITCHED_OFF):
                warn(note)
        if self._typical:
            apply_typical_outages(net)
        return net

    def add_profiles(self, net: Any, *, fill_gaps: bool, **options: Any) -> None:
        """Store the profiles that rows name. `options` are those of `read_series`."""
        cells: dict[str, str] = {}
        if self._units is None and self._profiles is not None:
            cells = dict.fromkeys(sorted(filter(None, named_models(net, "profile"))), "A unit")
        modelled = named_models(net) - named_models(net, "profile")
        for table in filter(None, (self._ties, self._units)):
            for field in ("reverse_profile", "profile"):
                used = table[field][table.serving & ~table[field].isin(["", *modelled])]
                cells |= {
                    name: table.label(row, field) for row, name in used.drop_duplicates().items()
                }
        profiles = self._profiles
        if not cells:
            if profiles is not None and not modelled:
                warn(
                    "No unit names a profile, so the profiles are not used. Add a column 'profile'."
                )
            return
        # Rows may spell one profile in different ways.
        first = {name_key(name): name for name in reversed(cells)}
        spellings = {name: first[name_key(name)] for name in cells}
        cells = {name: cell for name, cell in cells.items() if spellings[name] == name}
        if profiles is None or is_path(profiles):
            if (source := self.source("profiles", profiles, options.pop("sheet", None))) is None:
                name, cell = next(iter(cells.items()))
                raise InputError(
                    f"{cell} names the profile {name!r}, and there are no profiles. Give their "
                    f"file with {spelt('profiles')}, or put them on a sheet named 'profiles'."
                )
            profiles = read_profiles(source, cells, **options)
        store_profiles(net, profiles, cells, fill_gaps)
        for frame in [
            *(net[name] for name in FAILING_TABLES),
            *([self._ties.frame] if self._ties else []),
        ]:
            for column in frame.filter(regex="profile$"):
                frame[column] = [spellings.get(name, name) for name in frame[column]]

    def load(self, net: Any, given: Any, **options: Any) -> Any:
        """The load as it is given, or as it is read from its file or sheet, or None."""
        if given is not None and not is_path(given):
            return given
        if (source := self.source("load", given, options.pop("sheet", None))) is None:
            return None
        if given is not None:  # the marks of one file say nothing of another's
            source = replace(source, decimal=None, encoding=None)
        source = replace(source, encoding=options.pop("encoding", source.encoding))
        return read_load(source, self._areas(net), **options)

    def join_areas(self, net: Any, load: Any) -> None:
        """Give each area of a unit list its bus, if there is a use for that, and add the ties."""
        by_area, units = area_loads(load, self._areas(net)), self._units
        own = list(first_buses(net) if units is None else areas_of(units))
        if units is not None and not by_area and self._ties is None:
            if len(own) > 1 and load is not None:
                warn(
                    f"{units}: the areas {listing(map(repr, own))} are pooled into one system, "
                    "since the load has no column for each and there are no ties."
                )
            pool_areas(net)
        elif units is not None:
            if own or self._ties is not None:
                units.refuse(units["area"] == "", "has no area. Give it under 'area'.", "area")
            for area, cell in areas_of(units).items():
                if area not in by_area and load is not None:
                    place = getattr(load, "attrs", {}).get("place", "the load")
                    raise InputError(
                        f"{cell} is in the area {area!r}, which has no load. Add a column headed "
                        f"'{area} (MW)' to {place}, with zeros if the area has none."
                    )
            for area in (area for area in by_area if area not in own):
                add_area(net, area)
            if self._ties is None and len(own) > 1:
                warn(
                    "There are no ties, so the areas help each other without limit. For limits, "
                    f"give {spelt('ties')}."
                )
        if self._ties is not None:
            refuse_unknown_ends(self._ties, first_buses(net))
            add_ties(net, self._ties)
        mark(net)

    def forecast(self) -> dict[int, float]:
        """The peak load of each year, from the workbook's sheet. It is empty if there is none."""
        if (source := self.source("forecast", None)) is None:
            return {}
        table = read_table(source, FORECAST_FIELDS)
        years = pd.Series(years_of(table, "year"), table.frame.index)
        table.refuse(years.isna() | years.duplicated(), "needs a year of its own.", "year")
        table.refuse(~(table["peak_mw"] > 0), "needs a peak load above 0.", "peak_mw")
        return dict(zip(years.astype(int).tolist(), table["peak_mw"].tolist(), strict=True))

    def _areas(self, net: Any) -> list[str]:
        own = first_buses(net) if self._units is None else areas_of(self._units)
        ends = ends_of(self._ties) if self._units is not None else []
        return list({name_key(area): area for area in [*ends, *own] if area}.values())

    def _sheet_for(self, role: str, path: Any) -> str | None:
        if not is_path(path):
            return None
        if str(path) not in self._sheets:
            is_packed = read_bytes(path, 2) in (b"PK", b"\x1f\x8b")
            data = unpack(read_bytes(path), path) if is_packed else b""
            self._sheets[str(path)] = sheet_names(data, path) if is_workbook(data) else []
        return next((n for n in self._sheets[str(path)] if name_key(n) in SHEETS[role]), None)

    def _note_unread_sheets(self) -> None:
        known = {self._sheet_for(role, self._main.path) for role in SHEETS}
        unread = [name for name in self._sheets.get(str(self._main), ()) if name not in known]
        if self._is_whole_book and (unread := [n for n in unread if name_key(n) != "read me"]):
            warn(
                f"{self._main}: sheets not used: {listing(map(repr, unread))}. Those that are read "
                f"are named {listing(map(repr, SHEETS))}."
            )

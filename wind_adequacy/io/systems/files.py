"""The files or sheets of one system, and the steps that make a net of them."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.core.forecast import Forecast
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.text import is_workbook, read_bytes, unpack
from wind_adequacy.io.cells.workbook import sheet_names
from wind_adequacy.io.series.columns.layout import Layout, find_layout
from wind_adequacy.io.series.options import Reading
from wind_adequacy.io.systems.areas import (
    add_ties,
    doubt_repeated_ties,
    ends_of,
    first_buses,
    refuse_unknown_ends,
)
from wind_adequacy.io.systems.candidates import add_candidates, split_candidates
from wind_adequacy.io.systems.forecast import read_forecast
from wind_adequacy.io.systems.formats import format_of
from wind_adequacy.io.systems.hourly import (
    read_load,
    read_profiles,
    series_for,
    with_years_joined,
    without_year,
)
from wind_adequacy.io.systems.kinds import read_kinds
from wind_adequacy.io.systems.not_firm import leave_out_unmodelled
from wind_adequacy.io.systems.outage_table import apply_outage_table, apply_typical_outages
from wind_adequacy.io.systems.system_load import area_loads
from wind_adequacy.io.systems.tables.headings import (
    CANDIDATE_FIELDS,
    OUTAGE_FIELDS,
    TIE_FIELDS,
    UNIT_FIELDS,
    read_heading,
)
from wind_adequacy.io.systems.tables.read import read_table
from wind_adequacy.io.systems.tables.service import SWITCHED_OFF
from wind_adequacy.io.systems.tables.stated import Stated
from wind_adequacy.io.systems.tables.table import Source, Table
from wind_adequacy.io.systems.unit_list import add_area, areas_of, net_of_units, pool_areas
from wind_adequacy.net.forecast import Columns
from wind_adequacy.net.load_profile import store_profiles
from wind_adequacy.net.schema import FAILING_TABLES, mark
from wind_adequacy.net.service import reading_notes
from wind_adequacy.net.wind.models import named_models

TYPICAL = "typical"
# The names by which the sheets of a workbook are known.
SHEETS = {
    "units": ("units", "unit list", "fleet", "generators", "plants", "resources"),
    "load": ("load", "loads", "demand"),
    "profiles": ("profiles", "profile"),
    "ties": ("ties", "tie lines", "links"),
    "outages": ("outages", "outage data"),
    "candidates": ("candidates",),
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
        columns: Any = None,
        kinds: Any = None,
        where: Any = None,
    ) -> None:
        self.stated = Stated(columns, kinds, where)
        self._main = Source(path, sheet, decimal, encoding)
        self._sheets: dict[str, dict[str, bool]] = {}
        self._format = format_of(path) if is_path(path) else None
        # Someone who names the sheet of units names the other tables too.
        self._is_whole_book = sheet is None and bool(self._sheet_for("units", path))
        self._typical = isinstance(outages, str) and outages == TYPICAL
        self._outages = self.source("outages", None if self._typical else outages, outages_sheet)
        self._profiles, self._tie_source = profiles, self.source("ties", ties)
        self._ties: Table | None = None
        self._units: Table | None = None
        self._candidates: Sequence[Table] = ()  # the resources, and the ties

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

    def read_lists(self, has_units: bool, profiles: Callable[[], list[str]] = list) -> Table | None:
        """Read the units and the ties, and return the outage table. Questions are left open."""
        units = self._list_source() if has_units else None
        sources = {UNIT_FIELDS: units, TIE_FIELDS: self._tie_source, OUTAGE_FIELDS: self._outages}
        candidates = self.source("candidates", None) if units else None
        listed = filter(None, [*sources.values(), candidates])
        rows = (row for each in listed for row in each.rows[0][:100])
        self.stated.check_headings(cell.lstrip("# ") for row in rows for cell in row)
        self._units, self._ties, outages = (
            read_table(source, fields, self.stated) if source else None
            for fields, source in sources.items()
        )
        if self._units is not None:
            read_kinds(self._units, profiles)
        if candidates:
            sheet = read_table(candidates, CANDIDATE_FIELDS, self.stated)
            self._candidates = split_candidates(sheet)
            if len((table := self._candidates[0]).frame):
                read_kinds(table, profiles)
                sheet.frame.update(table["kind"])  # for a form to show
        if self._ties is not None:
            doubt_repeated_ties(self._ties)
        for table in filter(None, (self._units, self._ties, outages)):
            table.propose_columns()
        return outages

    def propose(self) -> pd.DataFrame:
        """The rows of the lists as they are read, without a net. `stated` then has the proposal."""
        top = self._list_source().rows[0][:100]
        fields = ({(read_heading(cell, TIE_FIELDS) or [""])[0] for cell in row} for row in top)
        stated = {field for field, _ in self.stated.columns}
        of_ties = not self._tie_source and any({"from", "to"} <= each | stated for each in fields)
        self._tie_source = self._list_source() if of_ties else self._tie_source
        self.read_lists(not of_ties)
        ties = [self._ties.frame.assign(kind="tie")] if self._ties else []
        rows = pd.concat([*([self._units.frame] if self._units else []), *ties])
        rows["mw"] = rows["capacity_mw"] * rows["count"]
        return rows[["name", "type", "kind", "area", "mw", "left_out"]]

    def _list_source(self) -> Source:
        return self.source("units", self._main.path, self._main.sheet) or self._main

    def fleet(self, net: Any = None, winds: Sequence[str] = (), **options: Any) -> Any:
        """The system's net, or the one given, with its outage data.

        A row of a stated kind without a profile takes the one, or the model among `winds`, that has
        its name or type. `options` are those of `add_profiles`.
        """
        is_a_model = net is not None or bool(self._format and self._format.is_a_model)
        if self._format and self._main.sheet is not None:
            raise InputError(
                f"{self._main} has no sheets. For the outage table, give {spelt('outages_sheet')}."
            )
        net = self._format.read(self._main.path) if self._format else net
        outages = self.read_lists(net is None, lambda: [*winds, *self._profile_names(options)])
        self.stated.ask()
        if self._units is not None:
            net = net_of_units(self._units, outages_follow=bool(outages), typical=self._typical)
            self._note_unread_sheets()
        if outages:
            apply_outage_table(net, outages)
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
        for table in filter(None, (self._ties, self._units, *self._candidates)):
            for field in ("inflow_profile", "reverse_profile", "profile"):
                used = table[field][table.serving & ~table[field].isin(["", *modelled])]
                cells |= {
                    name: table.label(row, field) for row, name in used.drop_duplicates().items()
                }
        if not cells:
            if self._profiles is not None and not modelled:
                warn(
                    "No unit names a profile, so the profiles are not used. Add a column 'profile'."
                )
            return
        # Rows may spell one profile in different ways.
        first = {name_key(name): name for name in reversed(cells)}
        spellings = {name: first[name_key(name)] for name in cells}
        inflows = {spellings.get(name, name) for name in net.storage.get("inflow_profile", ())}
        found = self._find_profiles(list(dict.fromkeys(spellings.values())), inflows, options)
        for name in (name for name in cells if spellings[name] not in found):
            known = self._profile_names(options)
            raise InputError(
                f"{cells[name]} names the profile {name!r}, which is not a column of the profiles. "
                f"{suggestion(name, known)} Give them with {spelt('profiles')}, or on a sheet "
                "named 'profiles'. For a wind model, write its name under 'wind_model'."
            )
        store_profiles(net, found, inflows, fill_gaps)
        waiting = [table.frame for table in filter(None, (self._ties, *self._candidates))]
        for frame in [*(net[name] for name in (*FAILING_TABLES, "load")), *waiting]:
            for column in frame.filter(regex="profile$"):
                frame[column] = [spellings.get(name, name) for name in frame[column]]

    def _find_profiles(self, names: list[str], inflows: set[str], options: Any) -> dict[str, Any]:
        given = self._profiles
        if given is None or is_path(given):
            opened = self._open("profiles", given, options)
            return {} if opened is None else read_profiles(opened[0], names, inflows, opened[1])
        if not isinstance(given, pd.DataFrame | Mapping):
            raise InputError(f"{spelt('profiles')} takes a file, a DataFrame or a dict of Series.")
        # A DataFrame loses its attrs, which each column would copy.
        table = pd.DataFrame(given) if isinstance(given, pd.DataFrame) else given
        found = series_for(table, names, None if names[1:] else names[0], "the profiles")
        for name, path in list(found.items()):
            if is_path(path) and (opened := self._open("profiles", path, options)):
                del found[name]
                found |= read_profiles(opened[0], [name], inflows, opened[1])
        return found

    def _profile_names(self, options: dict[str, Any]) -> list[str]:
        if isinstance(self._profiles, pd.DataFrame | Mapping):
            names = list(map(str, self._profiles))
        else:
            opened = self._open("profiles", self._profiles, options)
            names = [c.heading for c in opened[0].columns if c.kind == "number"] if opened else []
        return list(dict.fromkeys([*names, *map(without_year, names)]))

    def _open(
        self, role: str, given: Any, options: dict[str, Any]
    ) -> tuple[Layout, Reading] | None:
        """An hourly table and how to read it, or None if the system has none."""
        if (source := self.source(role, given, options.get("sheet"))) is None:
            return None
        # The marks of the units' file say nothing of those of a load's own file.
        marks = {"decimal": source.decimal, "encoding": source.encoding}
        how = Reading(**(options if role == "load" and given is not None else marks | options))
        return find_layout(source.path, source.sheet, how.encoding), how

    def load(self, net: Any, given: Any, **options: Any) -> Any:
        """The load as it is given, or as it is read from its file or sheet, or None."""
        areas = self._areas(net)
        if given is None or is_path(given):
            opened = self._open("load", given, options)
            given = opened and read_load(opened[0], areas, opened[1])
        is_table = isinstance(given, pd.DataFrame | Mapping)
        return with_years_joined(given, areas) if is_table else given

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
                    hint = suggestion(area, by_area)
                    raise InputError(
                        f"{cell} is in the area {area!r}, which has no load. "
                        + f"{hint} " * hint.startswith("Did")
                        + f"Add a column headed '{area} (MW)' to {place}, even if it is all 0."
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
        if self._candidates:
            add_candidates(net, *self._candidates, typical=self._typical)
        mark(net)

    def forecast(self, net: Any, path: Any = None, *, has_gaps: bool = False) -> Forecast:
        """From that file, or else from the workbook's sheet. It is empty if there is none."""
        source = self.source("forecast", path)
        return read_forecast(source, Columns(net).known, has_gaps) if source else {}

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
            self._sheets[str(path)] = sheet_names(data, path) if is_workbook(data) else {}
        # A sheet without numbers was not filled in. Only for the units is that an error.
        sheets = self._sheets[str(path)]
        names = [name for name in sheets if sheets[name] or name_key(name) == "units"]
        return next((name for name in names if name_key(name) in SHEETS[role]), None)

    def _note_unread_sheets(self) -> None:
        known = {self._sheet_for(role, self._main.path) for role in SHEETS}
        sheets = self._sheets.get(str(self._main), {})
        unread = [n for n in sheets if sheets[n] and n not in known and name_key(n) != "read me"]
        if self._is_whole_book and unread:
            warn(
                f"{self._main}: sheets not used: {listing(map(repr, unread))}. Those that are read "
                f"are named {listing(map(repr, SHEETS))}."
            )


# The arguments of `read_system`, and the keys of [system], that say where and how its tables are.
OF_THE_FILES = tuple(inspect.signature(SystemFiles).parameters)

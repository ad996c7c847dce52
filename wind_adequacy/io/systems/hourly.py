"""A system's hourly files: the load of the whole or of each area, and the units' profiles."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.core.notes import warn
from wind_adequacy.io.series.columns.layout import Layout, find_layout
from wind_adequacy.io.series.columns.units import without_unit
from wind_adequacy.io.series.columns.value_columns import own_units
from wind_adequacy.io.series.read import series_of
from wind_adequacy.io.series.time.columns import find_time_columns
from wind_adequacy.io.systems.tables.headings import name_key
from wind_adequacy.io.systems.tables.table import Source
from wind_adequacy.net.load_profile import hourly_profile
from wind_adequacy.net.profiles import with_columns
from wind_adequacy.wind.record import POWER_LIMITS_PU

_LOAD_WORD = re.compile(r"^(?:load|demand)[ _:-]+|[ _:-]+(?:load|demand)$")
_WHOLE_SYSTEM = re.compile(r"total|system|sum|all|gesamt|summe|load|demand")


def named_by(heading: object, names: Iterable[str]) -> str | None:
    """Which of the names a heading such as "Coast (MW)" or "Coast load" stands for."""
    known = {name_key(name): name for name in names}
    bare = name_key(without_unit(str(heading)))
    keys = (name_key(heading), bare, _LOAD_WORD.sub("", bare))
    return next((known[key] for key in keys if key in known), None)


def is_whole_system(heading: object) -> bool:
    bare = _LOAD_WORD.sub("", name_key(without_unit(str(heading))))
    return bool(_WHOLE_SYSTEM.fullmatch(bare))


def read_load(source: Source, areas: Iterable[str], **options: Any) -> pd.DataFrame:
    """The load. If the file has columns that are headed by areas, each is named after its area."""
    layout = find_layout(source.path, source.sheet, source.encoding)
    options = {"quantity": "load", "decimal": source.decimal} | options
    found = _columns_named(layout, list(areas))
    if not found or options.get("column") is not None or options.get("site") is not None:
        return series_of(layout, **options)
    taken = {*found.values(), *find_time_columns(layout, options.get("time_column")).positions}
    others = [c for c in layout.columns if c.kind == "number" and c.position not in taken]
    others = [column for column in others if not is_whole_system(column.heading)]
    units = [own_units(layout.columns[at])[0] for at in found.values()]
    for column in others:
        if own_units(column)[0] in units:  # so its load would be lost unseen
            raise InputError(
                f"{layout.heading_at(column)} {column.label!r} is no area of the units or ties. "
                f"{suggestion(without_unit(column.label), areas)} Correct the name, add a tie to "
                "that area, or delete the column."
            )
    if others:
        warn(f"{_title(layout)}: columns not used: {listing(repr(c.label) for c in others)}.")
    return _read_columns(layout, found, options)


def read_profiles(source: Source, cells: Mapping[str, str], **options: Any) -> pd.DataFrame:
    """The profiles that `cells` has, which also says where each is asked for."""
    layout = find_layout(source.path, source.sheet, source.encoding)
    found = _columns_named(layout, list(cells))
    refuse_missing_profiles(
        cells, found, _title(layout), [c.heading for c in layout.columns[1:] if c.heading]
    )
    for at in found.values():
        column = layout.columns[at]
        if any(unit.gives != "pu" for unit in own_units(column)[0]):
            raise InputError(
                f"{layout.heading_at(column)} the profile {column.label!r} is not per unit. Divide "
                "it by the capacity, so that it runs from 0 to 1, and take the unit out of its "
                "heading."
            )
    options = {"quantity": "power", "usual_unit": "pu", "decimal": source.decimal} | options
    return _read_columns(layout, found, options)


def refuse_missing_profiles(
    cells: Mapping[str, str], found: Iterable[str], place: str, headings: Iterable[object]
) -> None:
    for name in (name for name in cells if name not in found):
        raise InputError(
            f"{cells[name]} names the profile {name!r}, which is no column of {place}. "
            f"{suggestion(name, headings)} For a wind model, write its name under 'wind_model'."
        )


def store_profiles(net: Any, profiles: Any, cells: Mapping[str, str], fill_gaps: bool) -> None:
    """Put the columns that `cells` names into `net.profiles`."""
    if not isinstance(profiles, pd.DataFrame | Mapping):
        raise InputError(f"{spelt('profiles')} takes a file, a DataFrame or a dict of Series.")
    found = {name: key for key in profiles if (name := named_by(key, cells))}
    refuse_missing_profiles(cells, found, "the profiles", profiles)
    place = getattr(profiles, "attrs", {}).get("place", "the profiles")
    columns = dict[tuple[str, int], tuple[pd.DatetimeIndex, dict[str, np.ndarray]]]()
    if isinstance(profiles, pd.DataFrame):
        profiles = pd.DataFrame(profiles)  # without attrs, which each column would copy
    for name, key in found.items():
        what = f"The profile {name!r} of {place}"
        hours, values = hourly_profile(profiles[key], what, fill_gaps)
        if values.min() < POWER_LIMITS_PU[0] or values.max() > POWER_LIMITS_PU[1]:
            raise InputError(
                f"{what} runs from {values.min():g} to {values.max():g}, which is not per unit (0 "
                "to 1). If it is in MW, divide it by the capacity."
            )
        if fill_gaps and (gaps := int(pd.isna(profiles[key]).sum())):
            warn(f"{what} had {gaps:,} gaps, which were filled.")
        own = columns.setdefault((hours[0].isoformat(), len(hours)), (hours, {}))[1]
        own[name] = values.clip(0) if values.min() < 0 else values
    for hours, own in columns.values():
        with_columns(net, "renewables", hours, own)


def _title(layout: Layout) -> str:
    return layout.source + (f", sheet {sheet!r}" if (sheet := layout.form["sheet"]) else "")


def _columns_named(layout: Layout, names: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    # With a column for each hour of the day, the headings 1, 2, 3 are no areas.
    if sum(column.heading.isdecimal() for column in layout.columns) in range(23, 101):
        names = [name for name in names if not name.isdecimal()]
    for column in layout.columns:
        if (name := named_by(column.heading, names)) is None:
            continue
        if name in found:
            raise InputError(
                f"{layout.heading_at(column)} there is a second column for {name!r}. Delete or "
                "rename one of them."
            )
        found[name] = column.position
    return found


def _read_columns(layout: Layout, found: dict[str, int], options: dict[str, Any]) -> pd.DataFrame:
    frame = series_of(layout, **options | {"column": list(found.values())})
    read = [entry["heading"] for entry in frame.attrs["reading"]["columns"]]
    for column in (layout.columns[at] for at in found.values()):
        if read.count(column.label) != 1:
            raise InputError(
                f"{layout.heading_at(column)} {column.label!r} needs one value for each time. Fill "
                "the column in, with zeros if that is what it holds."
            )
    frame.columns = list(found)
    frame.attrs["place"] = _title(layout)
    return frame

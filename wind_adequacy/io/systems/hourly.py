"""A system's hourly files: the load of the whole or of each area, and the units' profiles."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import warn
from wind_adequacy.io.series.columns.layout import Layout
from wind_adequacy.io.series.columns.units import without_unit
from wind_adequacy.io.series.options import Reading
from wind_adequacy.io.series.read import series_of
from wind_adequacy.io.series.time.columns import find_time_columns
from wind_adequacy.net.load_profile import join_weather_years

WHOLE_SYSTEM = "load"
_LOAD_WORD = re.compile(r"^(?:load|demand)[ _:-]+|[ _:-]+(?:load|demand)$")
_WHOLE_SYSTEM = re.compile(r"total|system|sum|all|gesamt|summe|load|demand")
_WEATHER_YEAR = re.compile(
    r"(?i)(?:(?<![a-z])(?:(?:weather|climat\w+)?[ _]?year|[cw]y)[ _]?)?(?<!\d)((?:19|"
    r"20)\d\d)(?:/\d+)?(?!\d)"
)
# By name: the key of its column, or of its column for each weather year.
Found = dict[str, dict[int | None, Any]]


def named_by(heading: object, names: Iterable[str]) -> str | None:
    """Which of the names a heading such as "Coast (MW)" or "Coast load" stands for."""
    known = {name_key(form(name)): name for form in (without_unit, str) for name in names}
    bare = name_key(without_unit(str(heading)))
    keys = (name_key(heading), bare, _LOAD_WORD.sub("", bare))
    return next((known[key] for key in keys if key in known), None)


def is_whole_system(heading: object) -> bool:
    bare = _LOAD_WORD.sub("", name_key(without_unit(str(heading))))
    return bool(_WHOLE_SYSTEM.fullmatch(bare))


def without_year(heading: object) -> str:
    return _WEATHER_YEAR.sub("", without_unit(str(heading)), 1).strip(" _-:/,()")


def columns_for(
    headings: Mapping[Any, object], names: list[str], sole: str | None, place: str
) -> Found:
    """The columns of each name, such as "Coast" or "Coast 1995". Bare years are of `sole`."""
    found: Found = {}
    for key, heading in headings.items():
        name, year = named_by(heading, names), None
        if name is None and (dated := _WEATHER_YEAR.search(str(heading))):
            rest, year = without_year(heading), int(dated[1])
            name = named_by(rest, names) or (sole if not rest or is_whole_system(rest) else None)
        if name is not None and found.setdefault(name, {}).setdefault(year, key) != key:
            raise InputError(
                f"{place} has a second column for {name!r}: {heading!r}. Delete or rename one."
            )
    if not found and sole == WHOLE_SYSTEM:  # years under a word of the file's own, or regions
        own_names = {without_year(h) for h in headings.values() if _WEATHER_YEAR.search(str(h))}
        by_own = columns_for(headings, sorted(own_names), None, place)
        return {name: own for name, own in by_own.items() if None not in own}
    plain: Found = {name: {None: own[None]} for name, own in found.items() if None in own}
    return {name: own for name, own in found.items() if len(own) > 1} | plain


def series_for(table: Any, names: list[str], sole: str | None, place: str) -> dict[str, Any]:
    """Each name's series among the columns of a DataFrame or a dict, with its years joined."""
    series = {}
    for name, keys in columns_for({key: key for key in table}, names, sole, place).items():
        if None not in keys:
            years = {int(year or 0): table[key] for year, key in keys.items()}
            series[name] = join_weather_years(
                years, place if name == WHOLE_SYSTEM else f"{name!r} in {place}"
            )
        elif isinstance(own := table[keys[None]], pd.DataFrame) and own.shape[1] > 1:
            series[name] = series_for(own, [name], name, place).get(name, own)
        else:
            series[name] = own
    return series


def with_years_joined(load: Any, areas: list[str]) -> Any:
    """The load with one column for each area, if it had one for each weather year too."""
    attrs = getattr(load, "attrs", {})
    place = attrs.get("place", "the load")
    found = columns_for({key: key for key in load}, areas, WHOLE_SYSTEM, place)
    keys = {key for own in found.values() for key in own.values()}
    if len(keys) == len(found) and all(np.shape(load[key])[1:] in ((), (1,)) for key in keys):
        return load
    series = series_for(load, areas, WHOLE_SYSTEM, place)
    if odd := [key for key in load if key not in keys or (key in found and np.ndim(load[key]) < 2)]:
        raise InputError(
            f"{place} has columns for weather years, beside {listing(map(repr, odd))}. Head each "
            "by its year, with its area if it has one, or leave it out."
        )
    joined = pd.DataFrame(series)
    joined.attrs = attrs | {
        "cell_at": lambda name, stamp: series[name].attrs["cell_at"](name, stamp)
    }
    return joined


def read_load(layout: Layout, areas: list[str], how: Reading) -> pd.DataFrame:
    """The columns of the load: the whole system's or each area's, for one record or by year."""
    found = _columns_named(layout, areas, WHOLE_SYSTEM)
    is_chosen = how.column is not None or how.site is not None
    if is_chosen or not found:
        frame = series_of(layout, "load", how)
        is_named = columns_for({key: key for key in frame}, areas, WHOLE_SYSTEM, layout.source)
        if frame.shape[1] > 1 and not (is_chosen or is_named):
            option = "site" if frame.attrs["reading"]["site_columns"] else "column"
            raise InputError(
                f"{layout.source} has the loads {listing(map(repr, frame))}, and none is an area "
                f"of the units. To add them up, give {spelt(option, list(frame))}, or else choose "
                "one.",
                option=option,
            )
        return frame
    places = [at for own in found.values() for at in own.values()]
    taken = {*places, *find_time_columns(layout, how.time_column).positions}
    others = [c for c in layout.columns if c.kind == "number" and c.position not in taken]
    others = [column for column in others if not is_whole_system(column.heading)]
    units = [layout.columns[at].units for at in places]
    for column in others if set(found) <= set(areas) else ():
        if column.units in units:  # so its load would be lost unseen
            raise InputError(
                f"{layout.heading_at(column)} {column.label!r} is not an area of the units or "
                f"ties. {suggestion(without_unit(column.label), areas)} Correct the name here or "
                "in the list, add a tie to that area, or delete the column."
            )
    if others:
        warn(f"{title_of(layout)}: columns not used: {listing(repr(c.label) for c in others)}.")
    # ENTSO-E's files by weather year state no unit.
    return _read_columns(
        layout, places, "load", how, usual_unit="MW" if len(places) > len(found) else None
    )


def read_profiles(
    layout: Layout, names: list[str], inflows: set[str], how: Reading
) -> dict[str, Any]:
    """Those of the profiles that the file has. `inflows` may be of any size."""
    sole = None if names[1:] else names[0]
    found = _columns_named(layout, names, sole)
    columns = [layout.columns[at] for own in found.values() for at in own.values()]
    for column in columns:
        if any(unit.gives != "pu" for unit in column.units):
            raise InputError(
                f"{layout.heading_at(column)} the profile {column.label!r} is not per unit. Divide "
                "it by the capacity, so that it runs from 0 to 1, and take the unit out of its "
                "heading."
            )
    if not found:
        return {}
    unbounded = {at for name in inflows & set(found) for at in found[name].values()}
    frame = _read_columns(
        layout, [c.position for c in columns], "power", how, usual_unit="pu", unbounded=unbounded
    )
    return series_for(frame, names, sole, title_of(layout))


def title_of(layout: Layout) -> str:
    return layout.source + (f", sheet {sheet!r}" if (sheet := layout.form["sheet"]) else "")


def _columns_named(layout: Layout, names: list[str], sole: str | None) -> Found:
    # With a column for each hour of the day, the headings 1, 2, 3 are no areas.
    if sum(column.heading.isdecimal() for column in layout.columns) in range(23, 101):
        names = [name for name in names if not name.isdecimal()]
    return columns_for(
        {c.position: c.heading for c in layout.columns}, names, sole, title_of(layout)
    )


def _read_columns(
    layout: Layout, places: list[int], quantity: str, how: Reading, **defaults: Any
) -> pd.DataFrame:
    frame = series_of(layout, quantity, replace(how, column=places), **defaults)
    read = [entry["heading"] for entry in frame.attrs.pop("reading")["columns"]]
    for column in (layout.columns[at] for at in places):
        if read.count(column.label) != 1:
            raise InputError(
                f"{layout.heading_at(column)} {column.label!r} needs one value for each time. Fill "
                "the column in, with zeros if that is what it holds."
            )
    frame.attrs["place"] = title_of(layout)
    return frame

"""Tables with one row for each site and time: which columns name the site."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, Unsettled, listing, spelt, suggestion
from wind_adequacy.io.series.columns.headings import (
    as_list,
    places_named,
    vocabulary,
    words,
)
from wind_adequacy.io.series.columns.layout import Column, Layout
from wind_adequacy.io.series.columns.units import own_unit_cells, units_in_heading
from wind_adequacy.io.series.columns.value_columns import FORECAST, merit

MAX_SITES = 5_000
_PLACE = vocabulary(
    "stations? stations_id stn sta site* turbine* wtg wec farm wind_farm plant park anlage* "
    "standort location poste duid mast"
)
_IDENTITY = vocabulary("id name zone region* area country node bus unit gsp ptid code no nr")
_REMARK = vocabulary("flag* quality qc status remarks? comments? notes? weather type source")
_KIND = vocabulary("fuel* type technology variable parameter quantity metric carrier")
_UNIT = vocabulary("units? einheit unite uom unit_of_measure*")


@dataclass
class Sites:
    codes: np.ndarray  # of each row, or -1 if the row is not wanted
    names: list[str]  # empty if the table is of one site
    columns: list[Column]


def unit_column(layout: Layout) -> Column | None:
    """The column that gives each row's unit, if any."""
    named = (c for c in layout.columns if c.kind == "text" and _UNIT.search(c.words))
    return next((column for column in named if own_unit_cells(column.sample)), None)


def site_candidates(layout: Layout, wanted: object, taken: set[int]) -> list[Column]:
    """The columns that could name a row's site, the likeliest first."""
    if wanted is not None:
        return layout.named("site_column", wanted)
    found = []
    firsts = [c.sample[:2] for c in layout.columns if c.position in taken and len(c.sample) > 1]
    time_repeats = all(first == second for first, second in firsts)
    for column in layout.columns:
        heading = column.words
        if column.position in taken or column is unit_column(layout):
            continue
        is_id = not _IDENTITY.sub("", _PLACE.sub("", heading)).replace("climate", "").strip()
        numbered = column.kind == "number" and all(cell.isdecimal() for cell in column.sample)
        # Numbers that differ from row to row are values, under NO for Norway as under "Farm".
        repeats = len(set(column.sample[:2])) == 1 or 4 * len(set(column.sample)) <= len(
            column.sample
        )
        numbered &= time_repeats or repeats
        leads = column.position == 0 and len(layout.columns) > 2
        if column.kind == "text" or (numbered and is_id and (heading or leads)):
            found.append(column)
    found.sort(key=lambda c: (not _PLACE.search(c.words), _is_remark(c), c.kind != "text"))
    return found[:8]


def names_sites(column: Column) -> bool:
    """Whether a column's heading says that it names stations, turbines or areas."""
    return any(pattern.search(column.words) for pattern in (_PLACE, _IDENTITY))


def doubt_the_kind(
    layout: Layout, labels: Iterable[Column], chosen: list[Column], quantity: str
) -> None:
    """Warn if rows are labelled as something else, or a bare name was preferred to a forecast."""
    for column in labels:
        of_one_kind = _KIND.search(column.words) and len(set(column.sample)) == 1
        for cell in sorted(set(column.sample)):
            if FORECAST.search(words(cell)) or (of_one_kind and merit(cell, quantity) < 0):
                layout.doubts.append(
                    f"{column.label!r} of {layout.source} is {cell!r}, yet those rows were read as "
                    f"{quantity}. If that is meant, name their column with {spelt('column')}."
                )
                break
    forecasts = [c for c in layout.columns if c.kind == "number" and FORECAST.search(c.words)]
    if forecasts and merit(chosen[0].heading, quantity) == 0:
        layout.doubts.append(
            f"{chosen[0].label!r} of {layout.source} was read as {quantity}, and not "
            f"{forecasts[0].label!r}. To choose, give {spelt('column')}."
        )


def _is_remark(column: Column) -> bool:
    return bool(_REMARK.search(column.words))


def find_sites(
    layout: Layout,
    candidates: list[Column],
    cells: dict[int, np.ndarray],
    rows: np.ndarray,
    wall_s: np.ndarray,
    *,
    chosen: bool,
) -> Sites:
    """Tell rows apart by the fewest columns that do so, or by all if the user has `chosen` them."""
    sites = Sites(np.zeros(len(rows), np.int64), [], [])
    if not candidates:
        return sites
    times = pd.factorize(wall_s)[0]
    distinct = int(times.max()) + 1
    for column in candidates:
        codes, raw = pd.factorize(cells[column.position][rows])
        merged, names = pd.factorize(np.array([cell.strip() for cell in raw], object))
        is_place = not sites.columns and bool(_PLACE.search(column.words))
        if len(names) == 1 and not (chosen or is_place):
            continue
        joint, pairs = pd.factorize(sites.codes * len(names) + merged[codes])
        told_apart = len(pd.unique(times * len(pairs) + joint))
        # A flag tells a few rows apart, as in a doubled hour. Sites do so all along.
        helps = told_apart - distinct > (
            0.2 * distinct if _is_remark(column) else 24 + len(rows) / 500
        )
        helps |= told_apart >= 1.5 * distinct
        if not (chosen or helps or (is_place and column.kind != "blank" and "" not in names)):
            continue
        if len(pairs) > MAX_SITES:
            raise InputError(
                f"{layout.source} has more than {MAX_SITES:,} sites in {column.label!r}, which is "
                f"the limit. If another column names the sites, give it as {spelt('site_column')}."
            )
        above = sites.names if len(sites.names) > 1 else [""] * max(len(sites.names), 1)
        sites.names = [
            " / ".join(filter(None, (above[pair // len(names)], names[pair % len(names)])))
            for pair in pairs
        ]
        sites.codes, distinct = joint, told_apart
        sites.columns.append(column)
    return sites


def keep_sites(layout: Layout, sites: Sites, wanted: object, quantity: str) -> Sites:
    """Only the sites that the user named, or else those that may be of the quantity."""
    if wanted is not None:
        kept = [_site_named(layout, sites, name) for name in as_list("site", wanted)]
    else:
        kept = list(range(len(sites.names)))
        last = sites.columns[-1].words if sites.columns else ""
        if len(kept) > 1 and not _PLACE.search(last):
            # The rows may be of several quantities, such as wind, solar and load.
            merits = [merit(name, quantity, units_in_heading(name)) for name in sites.names]
            mixed = min(merits) < 0 or bool(_KIND.search(last))
            if mixed:
                kept = [at for at in kept if merits[at] == max(merits) > 0]
            if not kept or (mixed and len(kept) > 1):
                raise Unsettled(
                    f"{layout.source} has rows of {listing(map(repr, sites.names), 60)}. Choose "
                    f"with {spelt('site', among=sites.names)}, which takes one or a list.",
                    "site",
                    sites.names[merits.index(max(merits))],
                )
        kept.sort(key=sites.names.__getitem__)
    if not kept:
        return sites
    kept = list(dict.fromkeys(kept))
    renumbered = np.full(len(sites.names), -1)
    renumbered[kept] = np.arange(len(kept))
    return Sites(renumbered[sites.codes], [sites.names[at] for at in kept], sites.columns)


def _site_named(layout: Layout, sites: Sites, wanted: str | int) -> int:
    found = places_named(sites.names, wanted)
    if not found and str(wanted).isdecimal():
        found = [at for at, n in enumerate(sites.names) if n.lstrip("0") == str(wanted).lstrip("0")]
    if len(found) != 1:
        near = [sites.names[at] for at in found] or sites.names
        raise InputError(
            f"{layout.source} has {'more than one' if found else 'no'} {spelt('site', wanted)}. "
            f"{suggestion('' if found else wanted, near)}"
        )
    return found[0]

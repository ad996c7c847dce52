"""Read a measured series of wind speed, wind power, load or temperature from somebody's export."""

import datetime as dt
from collections.abc import Container, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import (
    InputError,
    Unsettled,
    listing,
    number,
    one_of,
    spelt,
    together,
)
from wind_adequacy.core.files import PathLike
from wind_adequacy.core.notes import warn
from wind_adequacy.io.series.columns.day_rows import one_row_a_time
from wind_adequacy.io.series.columns.derived import with_derived_columns
from wind_adequacy.io.series.columns.layout import Column, Layout, find_layout
from wind_adequacy.io.series.columns.site_rows import (
    Sites,
    doubt_the_kind,
    find_sites,
    keep_sites,
    names_sites,
    site_candidates,
    unit_column,
)
from wind_adequacy.io.series.columns.units import (
    QUANTITIES,
    MeasuringUnit,
    given_unit,
    own_unit_cells,
    without_unit,
)
from wind_adequacy.io.series.columns.value_columns import choose_columns, find_unit
from wind_adequacy.io.series.columns.values import (
    blank_codes,
    check_range,
    gap_codes,
    proven_decimal,
    read_numbers,
    total_column,
)
from wind_adequacy.io.series.log import FORMAT_VERSION, column_summary, describe_reading
from wind_adequacy.io.series.options import Reading
from wind_adequacy.io.series.regular import on_one_index
from wind_adequacy.io.series.time.columns import find_time_columns
from wind_adequacy.io.series.time.intervals import Intervals, Records, find_intervals
from wind_adequacy.io.series.time.stamps import read_stamps
from wind_adequacy.wind.record import POWER_LIMITS_PU

__all__ = ["describe_reading", "read_series"]

Names = str | int | Sequence[str | int] | None


def read_series(
    path: PathLike,
    quantity: str,
    *,
    column: Names = None,
    site: Names = None,
    unit: str | None = None,
    capacity_mw: float | None = None,
    tz: str | dt.tzinfo | None = None,
    dayfirst: bool | None = None,
    stamp: str | None = None,
    sheet: str | int | None = None,
    keep: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    time_column: Names = None,
    site_column: Names = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read wind speed, wind power, load or temperature from a CSV, text, xlsx or EPW file.

    The headings, the time columns and the unit are found in the file. Where it is ambiguous, the
    error names every option that it takes to settle it. A unit is never guessed from the size of
    the values.

    Parameters
    ----------
    path
        The file.
    quantity
        "speed", "power", "load" or "temperature".
    column
        The column of values, by heading or by position from 0, or a list of them.
    site
        The site, or a list of them: rows with that name, or else the column with that heading.
    unit
        The file's unit, where it gives none: "m/s", "km/h", "knots", "mph", "0.1 m/s", "W", "kW",
        "MW", "GW", "pu" or "%", or "kWh", "MWh" or "GWh" for the energy of each interval.
        A temperature is in "°C", "°F" or "K".
    capacity_mw
        The rating behind each column, in MW. Power or load is divided by it.
    tz
        The file's clock, such as "Europe/Dublin" or "UTC-5". Stamps whose offset from UTC the file
        states are converted to it.
    dayfirst
        Whether 01/02/2024 is in February. Needed only if the dates do not settle it.
    stamp
        What a stamp marks, where the file does not say: the "start" (the default), "middle" or
        "end" of its interval.
    sheet
        A workbook's sheet, by name or by position from 0.
    keep
        "first", "last" or "mean" of rows that share a stamp, or a step, and differ in value.
    missing
        Further words or numbers that mark a gap, besides blanks, `N/A`, `-`, -999 and the like.
    time_column
        The column or columns of the time, if the wrong ones are found.
    site_column
        The column or columns that name each row's site, if the wrong ones are found.
    decimal
        "." or ",". Needed only if every number is like 1.234.
    encoding
        A code page, if the wrong one is detected.

    Returns
    -------
    pandas.DataFrame
        One column a site, in m/s, MW or °C, or per unit if the file is or `capacity_mw` is given.
        The index is regular and marks the start of each interval, and NaN is a gap. A year of hours
        without stamps starts on 1900-01-01. `attrs["unit"]` is "m/s", "MW", "°C" or "pu", and
        `attrs["reading"]` says what was read and repaired, in plain JSON values.

    Raises
    ------
    InputError
        If the file is ambiguous, damaged or past a limit.

    Examples
    --------
    >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
    >>> power.shape[1], power.attrs["unit"], power.index.freqstr
    (4, 'pu', '10min')
    """
    options = {name: value for name, value in locals().items() if name not in ("path", "quantity")}
    one_of("quantity", quantity, QUANTITIES)
    frame = series_of(find_layout(path, sheet, encoding), quantity, Reading(**options))
    del frame.attrs["cell_at"]  # attrs are plain values for the user
    return frame


def series_of(layout: Layout, quantity: str, how: Reading, **defaults: Any) -> pd.DataFrame:
    """`read_series` of a table that has been found. One error asks for all that it leaves open.

    `attrs["cell_at"]` is a function that names the cell of a column's name and a stamp.
    """
    _check_options(quantity, how)
    asked: dict[str, Unsettled] = {}
    # Reading goes on with an example for each open option, so as to find the others.
    while all(error.example is not None for error in asked.values()):
        try:
            guessed = replace(how, **{option: error.example for option, error in asked.items()})
            frame = _read(layout, quantity, guessed, **defaults)
            break
        except InputError as error:
            if isinstance(error, Unsettled) and error.option and error.option not in asked:
                asked[error.option] = error
            elif asked:
                break
            else:
                raise
    if not asked:
        for doubt in frame.attrs.pop("doubts"):
            warn(doubt)
        return frame
    first, *others = asked.values()
    if not others:
        raise first
    line = [spelt(option, error.example or "Europe/London") for option, error in asked.items()]
    raise InputError(
        "\n  ".join(
            [f"{layout.source} leaves {len(asked)} questions open.", *map(str, asked.values())]
        )
        + f"\nWith the values that are right for this file, give:\n  {together(line)}",
        option=first.option,
    )


def _read(
    layout: Layout,
    quantity: str,
    how: Reading,
    usual_unit: str | None = None,
    unbounded: Container[int] = (),
) -> pd.DataFrame:
    """`usual_unit` holds where the file gives none. The columns `unbounded` have no range."""
    column, site, decimal, capacity_mw = how.column, how.site, how.decimal, how.capacity_mw
    given, usual = (None if u is None else given_unit(u, quantity) for u in (how.unit, usual_unit))
    codes, layout = gap_codes(how.missing), replace(layout, repairs=[], doubts=[])
    layout, path = one_row_a_time(with_derived_columns(layout)), layout.source
    time = find_time_columns(layout, how.time_column)
    candidates = site_candidates(layout, how.site_column, time.positions) if time.roles else []
    if site is not None and column is None and not candidates:
        column, site = site, None
    taken = time.positions | {candidate.position for candidate in candidates}
    by_rows = any(map(names_sites, candidates))
    chosen = choose_columns(layout, quantity, column, taken, rows_name_sites=by_rows)
    candidates = [candidate for candidate in candidates if candidate not in chosen]
    of_units = unit_column(layout)
    texts = [*time.roles.values(), *time.rivals, *candidates, *([of_units] if of_units else [])]
    likely = proven_decimal(layout, chosen)
    cells, values = layout.cells(
        (c.position for c in texts), [c.position for c in chosen], decimal or likely
    )

    stamps = read_stamps(layout, time, cells, chosen, how.dayfirst)
    sites = find_sites(
        layout, candidates, cells, stamps.rows, stamps.wall_s, chosen=how.site_column is not None
    )
    if column is None:
        doubt_the_kind(layout, set(candidates) - set(sites.columns), chosen, quantity)
    every_site, sites = set(sites.names), keep_sites(layout, sites, site, quantity)
    # Above the table, a line for each site may state its clock.
    others = tuple(name + mark for name in every_site - set(sites.names) for mark in ",;\t")
    layout = replace(layout, preamble=[x for x in layout.preamble if not x.startswith(others)])
    if not (wanted := sites.codes >= 0).all():
        stamps, sites.codes = stamps.only(wanted), sites.codes[wanted]

    in_rows = _units_in_rows(layout, of_units, cells, stamps.rows, sites)
    units = [find_unit(layout, own, quantity, given, in_rows, usual) for own in chosen]
    if len(stamps.rows) < len(values):
        values = np.asfortranarray(values[stamps.rows])
    for at, (own, (own_unit, _)) in enumerate(zip(chosen, units, strict=True)):
        if (unread := cells.pop(own.position)).dtype == object:
            # Where no cell proves the mark, only MW can be in the thousands.
            mark = "," if any("," in cell for cell in own.sample) else "."
            marks = decimal, likely or (None if own_unit.gives == "MW" else mark)
            values[:, at] = read_numbers(layout, own, unread, stamps.rows, codes, *marks)
        blank_codes(values[:, at], codes, own, own_unit, quantity, layout)
        if own.position not in unbounded:
            check_range(layout, values[:, at], stamps.rows, own, own_unit)
    layout = replace(layout, body=[])
    if np.isnan(values).all():
        labels = listing(repr(own.label) for own in chosen)
        raise InputError(
            f"{path} has no values in {labels}. Choose another with {spelt('column')}."
        )

    written = Records(stamps.rows, stamps.wall_s, sites.codes, values)
    intervals = find_intervals(layout, time, stamps, written, how)
    gives = _convert(intervals, [own for own, _ in units], capacity_mw, layout)
    frame = on_one_index(layout, intervals, how.keep)
    frame, columns = _named(frame, chosen, units, sites, layout)
    if column is None and site is None and (total := total_column(frame)):
        layout.doubts.append(
            f"{total!r} of {path} is the sum of the other sites, and was read as one more. Choose "
            f"it or them with {spelt('site' if len(sites.names) > 1 else 'column')}."
        )
    if capacity_mw and quantity == "power" and frame.max(axis=None) > POWER_LIMITS_PU[1]:
        layout.doubts.append(
            f"{path} reaches {frame.max(axis=None):.3g} times "
            f"{spelt('capacity_mw', float(capacity_mw))}. Check that this is the rating behind "
            "each column, in MW."
        )
    used = time.positions | {own.position for own in (*chosen, *sites.columns)}
    names, (rows, start_s, *_) = [entry["name"] for entry in columns], intervals.records

    def cell_at(name: str, stamp: pd.Timestamp) -> str:
        own = next(c for c in chosen if c.label == columns[names.index(name)]["heading"])
        if not (found := rows[start_s // 3600 == stamp.timestamp() // 3600]).size:
            return f"for which {path} has no row"
        return f"at {layout.at(found[0], own)[:-1]}, column {own.label!r}"

    reading = {
        "version": FORMAT_VERSION,
        "file": layout.source,
        **layout.form,
        "first_line": layout.first_line,
        "time_columns": [column.label for column in time.roles.values()],
        "site_columns": [column.label for column in sites.columns],
        "other_columns": [c.label for c in layout.columns if c.position not in used and c.sample],
        "stamp": intervals.marks,
        "stamp_from": intervals.marks_from,
        "tz": intervals.zone and str(intervals.zone),
        "tz_from": intervals.zone_from,
        "first": frame.index[0].isoformat(),
        "last": frame.index[-1].isoformat(),
        "step_s": intervals.step_s,
        "steps": len(frame),
        "repairs": [*layout.repairs, *layout.doubts],
        "quantity": quantity,
        "unit": gives,
        "columns": columns,
    }
    frame.attrs = {"cell_at": cell_at, "unit": gives, "doubts": layout.doubts, "reading": reading}
    return frame


def _check_options(quantity: str, how: Reading) -> None:
    dayfirst, capacity_mw = how.dayfirst, how.capacity_mw
    for option in fields(how):
        if option.metadata["choices"] and (value := getattr(how, option.name)) is not None:
            one_of(option.name, value, option.metadata["choices"])
    if dayfirst is not None and not isinstance(dayfirst, bool | np.bool_):
        raise InputError(f"dayfirst must be True or False, not {dayfirst!r}.")
    if capacity_mw is not None:
        number("capacity_mw", capacity_mw, 0, above=True)
        if quantity not in ("power", "load"):
            raise InputError(
                f"{spelt('capacity_mw')} is for power or load. Leave it out for {quantity}."
            )


def _units_in_rows(
    layout: Layout, column: Column | None, cells: dict, rows: np.ndarray, sites: Sites
) -> set[MeasuringUnit]:
    texts = sites.names if column is None else pd.unique(cells[column.position][rows])
    units = own_unit_cells(texts)
    if len(units) > 1:
        raise InputError(
            f"The rows of {layout.source} are in {listing(sorted(unit.name for unit in units))}. "
            f"Choose rows of one unit with {spelt('site')}."
        )
    return units


def _convert(
    intervals: Intervals, units: list[MeasuringUnit], capacity_mw: float | None, layout: Layout
) -> str:
    """Convert the values in place, and return the unit that they are then in."""
    values = intervals.records.values
    for at, unit in enumerate(units):
        # Dividing keeps 30 tenths at exactly 3.
        if unit.zero or unit.factor != 1:
            values[:, at] = (values[:, at] - unit.zero) / (1 / unit.factor)
        if unit.is_energy:
            values[:, at] *= 3600 / intervals.length_s
        if capacity_mw and unit.gives == "MW":
            values[:, at] /= capacity_mw
    gives = {"pu" if capacity_mw else unit.gives for unit in units}
    if len(gives) > 1:
        raise InputError(
            f"{layout.source} has columns in MW and columns per unit. Choose one kind with "
            f"{spelt('column')}, or give {spelt('capacity_mw')}."
        )
    return gives.pop()


def _named(
    frame: pd.DataFrame,
    chosen: list[Column],
    units: list[tuple[MeasuringUnit, str]],
    sites: Sites,
    layout: Layout,
) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """The frame with names and without empty columns, and an account of each column."""
    names = [without_unit(column.label) or column.label for column in chosen]
    if len(set(names)) < len(names):
        names = [f"{name} {column.position}" for name, column in zip(names, chosen, strict=True)]
    entries = [
        {
            "name": name if not site else site if len(chosen) == 1 else f"{site} {name}",
            "heading": column.label,
            "file_unit": unit.name,
            "unit_from": origin,
        }
        for site in map(without_unit, sites.names or [""])
        for name, column, (unit, origin) in zip(names, chosen, units, strict=True)
    ]
    frame.columns = [entry["name"] for entry in entries]
    summaries = [column_summary(values) for values in frame.to_numpy().T]
    if not (filled := np.array(list(map(bool, summaries)))).all():
        layout.doubts.append(
            f"There are no values for {listing(map(repr, frame.columns[~filled]))}: left out."
        )
        frame = frame.loc[:, filled]
    return frame, [entry | own for entry, own in zip(entries, summaries, strict=True) if own]

"""A forecast from a sheet or a file: a row for each year, and columns in MW."""

import itertools
import re
import unicodedata
from collections.abc import Callable

import pandas as pd

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.forecast import PEAK, Forecast, as_forecast
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.numbers import naming_cells, parse_numbers
from wind_adequacy.io.cells.table import cell_label
from wind_adequacy.io.systems.tables.headings import FACTORS, read_heading, split_unit
from wind_adequacy.io.systems.tables.service import YEAR
from wind_adequacy.io.systems.tables.table import Source
from wind_adequacy.io.systems.tables.totals import TOTAL

_FIELDS = ("year", PEAK)


def read_forecast(source: Source, known: Callable[[str], str], has_gaps: bool) -> Forecast:
    """A column whose name is not `known` is left out with a note, unless it is the only one."""
    rows, sheet = source.rows
    fields = [[(read_heading(cell, _FIELDS) or [""])[0] for cell in row] for row in rows[:100]]
    at = next((k for k, row in enumerate(fields) if "year" in row and len(row) > 1), None)
    if at is None:
        raise InputError(f"{source} has no forecast. Head its columns year and peak_mw.")
    body = {
        number: row
        for number, row in enumerate(rows[at + 1 :], at + 2)
        if any(row) and not row[0].startswith("#") and not TOTAL.fullmatch(name_key(row[0]))
    }
    titles = [unicodedata.normalize("NFKC", title) for title in rows[at]]
    if at + 2 in body and not re.search(r"\d", "".join(body[at + 2])):  # a row of units
        units = itertools.zip_longest(titles, body.pop(at + 2)[: len(titles)], fillvalue="")
        titles = [f"{title} {unit}" if split_unit(unit)[1] else title for title, unit in units]
    cells = pd.DataFrame(list(body.values()), list(body), dtype=object)
    cells = cells.reindex(columns=range(len(rows[at]))).fillna("")
    years = cells[fields[at].index("year")].map(YEAR.findall)
    for row in cells.index[(years.map(len) != 1) | years.astype(str).duplicated()]:
        raise InputError(f"{cell_label(source, sheet, row)} needs a year of its own, such as 2030.")
    columns, faults = {}, []
    for place, (title, field) in enumerate(zip(titles, fields[at], strict=True)):
        if not title or field == "year":
            continue
        unit = split_unit(title)[1]
        name = PEAK if field and PEAK not in columns else title
        name = name[: name.lower().rfind(unit)].rstrip(" ([_,") if unit and name != PEAK else name
        try:
            name = known(name)
        except InputError as error:
            faults.append(f"{source}: the forecast's column {title!r} was not used. {error}")
            continue
        labels = [f"{cell_label(source, sheet, row, place)}:" for row in cells.index]
        with naming_cells(labels.__getitem__):
            values = parse_numbers(cells[place].tolist(), what="it", decimal=source.decimal)
        columns[name] = values * FACTORS[PEAK].get(unit, 1.0)
    if faults and not columns:
        raise InputError(faults[0])
    for fault in faults:
        warn(fault)
    return as_forecast(pd.DataFrame(columns, [each[0] for each in years]), has_gaps=has_gaps)

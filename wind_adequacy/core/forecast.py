"""A forecast: for each study year, the MW of the system's peak, of areas' peaks and of rows."""

import math
from typing import Any

from wind_adequacy.core.errors import InputError, listing, number, whole_number

PEAK = "peak_mw"
YEARS = 1800, 9999
Forecast = dict[int, dict[str, float]]
MAX_MW = 1e7  # of any capacity or load


def as_forecast(given: Any, *, has_gaps: bool = False) -> Forecast:
    """From a DataFrame with a row for each year, or from each year's peak or dict of columns."""
    if hasattr(given, "columns"):
        given = given.set_index("year") if "year" in given else given
        if not (given.index.is_unique and given.columns.is_unique):
            raise InputError("The forecast repeats a year or a column. Give each once.")
        given = given.to_dict("index")
    if not (hasattr(given, "items") and len(given)):
        raise InputError(
            "peak_mw must give the peak load of each year, such as {2027: 7000, 2028: 7150}.",
            option=PEAK,
        )
    found: Forecast = {}
    for key, row in given.items():
        year = int(key) if isinstance(key, str) and key.isdecimal() and len(key) < 9 else key
        year = whole_number("A year of peak_mw", year, *YEARS)
        found[year] = {
            str(name): number(f"{name} of {year}", mw, 0, MAX_MW, above=name == PEAK)
            for name, mw in (row.items() if hasattr(row, "items") else [(PEAK, row)])
            if not (isinstance(mw, float) and math.isnan(mw))
        }
    columns = dict.fromkeys(name for row in found.values() for name in row)
    for year, row in () if has_gaps else found.items():
        for name in [name for name in columns if name not in row] if columns else [PEAK]:
            raise InputError(
                f"The forecast has no {name!r} for {year}. Fill in every year, with 0 for what is "
                "not in service."
            )
    return dict(sorted(found.items()))


def year_of(forecast: Forecast, year: int | None) -> int:
    """The study year, which by default is the forecast's first."""
    if year is not None and year not in forecast:
        raise InputError(
            f"The forecast has no year {year}, so its load is not known. Add that year, or choose "
            f"one of {listing(forecast, 12)}.",
            option="study_year",
        )
    return min(forecast) if year is None else year

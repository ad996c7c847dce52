"""Whether and when each row of a table is in service, from its status and its years."""

import re

import numpy as np

from wind_adequacy.core.errors import listing
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.numbers import is_gap
from wind_adequacy.io.systems.tables.headings import name_key
from wind_adequacy.io.systems.tables.table import Table

SWITCHED_OFF = "The file has them out of service."
_TRUTH = {
    **dict.fromkeys(("", "1", "true", "yes", "y", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("0", "false", "no", "n", "falsch", "nein", "faux", "non"), False),
}
# The first that fits wins. The short codes are those of the US form EIA-860.
_STATUSES = (
    ("in", r"(?:announced|planned|to be|due for|pending) (?:withdraw|retire|clos|decom)|retiring"),
    (
        "out",
        r"retired|closed|decommission|mothball|shut ?down|out of (?:service|operation)|off-?line|"
        r"inactive|cancel|shelved|abandon|withdrawn|dismantl|demolish|suspend|cold|stillgelegt|"
        r"au(?:ss|ß)er betrieb|arr[eê]t|^(?:not|non|un)[- ]?(?:operat|avail|in )|"
        r"^(?:re|os|oa|cn|off)$",
    ),
    (
        "planned",
        r"plan|propos|construct|commit|announc|permit|consent|approv|candidate|anticipat|future|"
        r"develop|commissioning|\bnew\b|\bbau\b|projet|^[plutv]$|^ts$",
    ),
    (
        "in",
        r"operat|in[- ]service|on-?line|active|existing|available|running|commissioned|stand-?by|"
        r"installed|in betrieb|en service|exploitation|^(?:op|sb|on|open)$",
    ),
)
_YEAR = re.compile(r"(?<!\d)(?:18|19|2\d)\d\d(?=(?:[01]\d[0-3]\d)?(?!\d))")
_NEW_YEARS_EVE = re.compile(r"(?<!\d)(?:12\D?31|31\D12|31\W*dec|dec\w*\W*31)(?!\d)", re.IGNORECASE)


def read_service(table: Table) -> None:
    """Fill in `left_out`, and turn the years into numbers."""
    frame = table.frame
    serves = frame["in_service"].str.casefold().map(_TRUTH)
    table.refuse(serves.isna(), "has an in_service that is neither true nor false.", "in_service")
    frame.loc[~serves.astype(bool), "left_out"] = SWITCHED_OFF
    status = frame["status"].map({text: _status(text) for text in frame["status"].unique()})
    table.refuse(
        status == "",
        "has a status that does not say whether it is in service. Write 'operating', 'planned' or "
        "'retired', or rename the column if it means something else.",
        "status",
    )
    frame.loc[status == "out", "left_out"] = [
        f"Their status is {text!r}." for text in frame.loc[status == "out", "status"]
    ]
    _read_years(table)
    undated = (status == "planned") & frame["first_year"].isna()
    frame.loc[undated & table.serving, "left_out"] = "They are planned, and have no first_year."


def _status(text: str) -> str:
    plain = name_key(text)
    if plain in _TRUTH:
        return "in" if _TRUTH[plain] else "out"
    return next((status for status, words in _STATUSES if re.search(words, plain)), "")


def _read_years(table: Table) -> None:
    frame = table.frame
    whole_year = frame["retirement_year"].str.contains(_NEW_YEARS_EVE)
    first, last, retired = (
        years_of(table, f) for f in ("first_year", "last_year", "retirement_year")
    )
    for field, years in (("last_year", last), ("retirement_year", retired)):
        table.refuse(years < first, "has a last year before its first. Correct one of them.", field)
    before = np.where(retired == first, retired, retired - ~whole_year)
    table.refuse(
        (last > retired) | (last < retired - 1),
        "has a last year that contradicts its retirement year. Keep one of the two.",
        "last_year",
    )
    read_so = np.isnan(last) & ~np.isnan(retired) & table.serving
    if read_so.any():
        row = read_so.to_numpy().argmax()
        warn(
            f"{table}: {table.titles['retirement_year']!r} was read as the first year out of "
            "service, unless it is a date of 31 December. For example, "
            f"{frame['name'].iloc[row] or 'the first such row'} last counts in {before[row]:.0f}. "
            "If it is the last year in service, head the column 'last_year'."
        )
    frame["first_year"], frame["last_year"] = first, np.where(np.isnan(last), before, last)


def years_of(table: Table, field: str) -> np.ndarray:
    """The year in each cell, which may be a date. It is NaN where the cell names none."""
    texts = table[field]
    found = [set(_YEAR.findall(re.sub(r"^([12])[,. '](\d{3})$", r"\1\2", text))) for text in texts]
    blank = np.array([is_gap(text) or text in ("0", "9999") for text in texts], bool)
    in_words = ~blank & ~texts.str.contains(r"\d")
    if field == "first_year":  # "soon" must not count from the start
        in_words &= texts.str.casefold().isin(["existing", "operating", "in service"])
    elif in_words.any():
        words = listing(map(repr, texts[in_words].unique()))
        warn(f"{table}: {words} under {table.titles[field]!r} is read as no year.")
    table.refuse(
        np.array([len(years) != 1 for years in found], bool) & ~blank & ~in_words,
        "does not give one year. Write it with four digits, such as 2030, or leave the cell blank.",
        field,
    )
    return np.array([float(min(years)) if years else np.nan for years in found])

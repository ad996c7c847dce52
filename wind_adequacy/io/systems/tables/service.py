"""Whether and when each row of a table is in service, from its status and its years."""

import functools
import re

import numpy as np

from wind_adequacy.core.errors import listing, spelt
from wind_adequacy.core.names import name_key, plain
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.numbers import is_gap
from wind_adequacy.io.systems.tables.table import Table

SWITCHED_OFF = "The file has them out of service."
_TRUTH = {
    **dict.fromkeys(("", "1", "true", "yes", "y", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("0", "false", "no", "n", "falsch", "nein", "faux", "non"), False),
}
# The short codes are those of the US form EIA-860. A code counts alone, or in leading brackets.
_CODES = {
    **dict.fromkeys(("op", "sb", "on", "open"), "in"),
    **dict.fromkeys(("re", "os", "oa", "cn", "off"), "out"),
    **dict.fromkeys(("p", "l", "u", "t", "v", "ts"), "planned"),
}
_SIGNS = re.compile(
    r"\b(?:(?P<retiring>(?:announced|planned|to be|due for|pending) (?:withdraw|retire|clos|decom)"
    r"\w*(?: date)?|retiring)|"
    r"(?P<out>(?:retired|closed(?! cycle| loop)|de ?commission|mothball|shut ?down|off ?line|"
    r"out of (?:service|operation)|inactive|cancel|shelved|abandon|withdrawn|dismantl|demolish|"
    r"suspend|cold(?: stand ?by)?|stillgelegt|ausser betrieb|arret|unavailab|inoperab|"
    r"ceased operat|nonoperat|hors (?:service|exploitation))\w*)|"
    r"(?P<planned>plan(?:ned|ning)?|new|bau|geplant|(?:in )?(?:planung|propos|(?:pre)?construct|"
    r"commit|announc|permit|consent|approv|candidate|anticipat|future|develop|commissioning|projet)\w*)|"
    r"(?P<serving>(?:operat|active|existing|available|running|commissioned|stand ?by|installed)\w*|"
    r"in service|on ?line|in betrieb|en service|exploitation))\b"
)
_NEGATION = {"not", "no", "non", "un", "never", "formerly", "previously", "nicht", "pas"}
# Words that leave a status as it is. Beside any other word, "operating" may mean its opposite.
_NEUTRAL = re.compile(
    r"plant|unit|station|currently|now|fully|commercial(?:ly)?|in|en|is|and|the|since|yet|longer|"
    r"mehr|cycle|closed|combined|open|normal(?:ly)?|backup|for|service"
)
_UNCLEAR = re.compile(r"outage|maint|part|exten|expan|repower|restart|return|retir|closure")
YEAR = re.compile(r"(?<!\d)(?:18|19|2\d)\d\d(?=(?:[01]\d[0-3]\d)?(?!\d))")
_NEW_YEARS_EVE = re.compile(r"(?<!\d)(?:12\D?31|31\D12|31\W*dec|dec\w*\W*31)(?!\d)", re.IGNORECASE)


def read_service(table: Table) -> None:
    """Fill in `left_out`, and turn the years into numbers."""
    frame = table.frame
    serves = frame["in_service"].str.casefold().map(_TRUTH)
    if "rows by in_service" not in table.settled:
        table.refuse(
            serves.isna(),
            f"has an in_service that is neither true nor false. Choose rows with {spelt('where')}.",
            "in_service",
        )
        frame.loc[~serves.astype(bool) & table.serving, "left_out"] = SWITCHED_OFF
    status = frame["status"].map(status_of).where(table.serving, "in")
    status[:] = "in" if "rows by status" in table.settled else status
    table.ask(
        status == "",
        "has a status that does not say whether it is in service. List the statuses that count "
        f"under {spelt('where')}.",
        "status",
    )
    out = status.isin(["out", ""])
    frame.loc[out, "left_out"] = [f"Their status is {text!r}." for text in frame.loc[out, "status"]]
    _read_years(table)
    undated = (status == "planned") & frame["first_year"].isna()
    frame.loc[undated, "left_out"] = "They are planned, and have no first_year."


def propose_statuses(table: Table) -> None:
    for text, rows in (
        table.frame.groupby("status").groups.items() if "status" in table.titles else ()
    ):
        share, said = table.serving[rows].mean(), f"{text!r}, {table.mw(rows)}"
        if share:
            remark = table.mw(rows) + ", some of which is left out unless it is listed here" * int(
                share < 1
            )
        else:
            remark = (
                f"{'Left out' if status_of(text) else 'Not known, so add it if it counts'}: {said}"
            )
        table.stated.propose("where", table.titles["status"], text if share else None, remark)


@functools.lru_cache(maxsize=1024)
def status_of(text: str) -> str:
    """ "in", "out" or "planned", or "" unless every word agrees."""
    if (key := plain(name_key(text[:200]))) in _TRUTH:
        return "in" if _TRUTH[key] else "out"
    if (code := re.fullmatch(r"(\w+)|\((\w+)\).*", key)) and (code[1] or code[2]) in _CODES:
        return _CODES[code[1] or code[2]]
    words = " ".join(re.findall(r"[^\W\d_]+", key))
    signs = {found.lastgroup for found in _SIGNS.finditer(words)}
    rest = {word for word in _SIGNS.sub("", words).split() if not _NEUTRAL.fullmatch(word)}
    if signs == {"serving"} and YEAR.search(key) and not re.search(r"since \d+$", key):
        return ""  # "operational in 2031", or "operating 1970-2015"
    if signs and signs <= {"serving", "retiring"}:
        negated = "planned" if "yet" in words.split() else "out"
        return "in" if not rest else negated if rest <= _NEGATION and signs == {"serving"} else ""
    is_clear = len(signs) == 1 and not rest & _NEGATION and not any(map(_UNCLEAR.match, rest))
    return str(signs.pop()) if is_clear else ""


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
    if read_so.any() and "retirement_year" not in table.settled:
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
    found = [set(YEAR.findall(re.sub(r"^([12])[,. '](\d{3})$", r"\1\2", text))) for text in texts]
    blank = np.array([is_gap(text) or text in ("0", "9999") for text in texts], bool)
    in_words = ~blank & ~texts.str.contains(r"\d")
    if field == "first_year":  # "soon" must not count from the start
        in_words &= texts.str.casefold().isin(["existing", "operating", "in service"])
    elif in_words.any():
        words = listing(map(repr, texts[in_words].unique()))
        warn(f"{table}: {words} under {table.titles[field]!r} is read as a blank year.")
    table.refuse(
        np.array([len(years) != 1 for years in found], bool) & ~blank & ~in_words,
        "does not give one year. Write it with four digits, such as 2030, or leave the cell blank.",
        field,
    )
    return np.array([float(min(years)) if years else np.nan for years in found])

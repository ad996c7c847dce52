"""Numbers as locales write them: decimal commas, thousands separators and marks for gaps."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from wind_adequacy.errors import InputError, one_of

GAP_MARKS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "/", "//", "///", "m", "mm"}
    | {"n/a", "na", "n.a.", "n.a", "nan", "-nan", "<na>", "null", "none", "nil", "\\n", "missing"}
    | {"n/e", "n.e.", "nd", "n/d", "n.d.", "n.v.", "k.a.", "mq", "no data", "nodata"}
    | {"#n/a", "#nv", "#n/d", "#n/b"}
)
_GROUPING = re.compile(r"[ '’\xa0\u202f\u2009]")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ {other}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class PointCell(str):
    """A cell in which a point can only be a decimal point, such as a workbook's own number."""


class NotANumber(InputError):
    """A cell that cannot be read, with its position among the cells given."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


def is_gap(cell: str) -> bool:
    """Whether a cell is blank or says that there is no value."""
    return cell.strip().lower() in GAP_MARKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any locale."""
    return bool(_marks_that_fit(_tidy(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves, since it is no number with the other."""
    fitting = (_marks_that_fit(_tidy(cell)) for cell in cells)
    return {marks for marks in fitting if len(marks) == 1}


def parse_numbers(
    cells: Iterable[str], *, what: str, decimal: str | None = None, likely: str | None = None
) -> np.ndarray:
    """Floats from text cells, with NaN for blanks and for marks such as `N/A` and `-`.

    Give all the numeric cells of a table at once: one `0,5` settles what every `1.234` means.
    Pass the cells of `read_rows` unchanged where you can, since they remember whether the file
    settles it. A per cent sign is not part of a number; the caller must take it off.

    Parameters
    ----------
    cells
        Text, flat or as a rectangular nest of lists. The result has the same shape.
    what
        Names the cells in a message, such as "units.csv".
    decimal
        "." or ",", from the user. A cell that contradicts it is an error.
    likely
        The mark to take if the cells do not settle it. Without one, that is an error.
    """
    if decimal is not None:
        one_of("decimal", decimal, ".,")
    given = np.asarray(cells if isinstance(cells, np.ndarray) else list(cells), dtype=object)
    flat = given.ravel()
    codes, distinct = pd.factorize(flat, use_na_sentinel=False)
    texts = [_tidy(str(cell)) for cell in distinct]
    fitting = [_marks_that_fit(text) for text in texts]
    for code, cell in enumerate(distinct):
        if isinstance(cell, PointCell | float) and "." in fitting[code]:
            fitting[code] = "exact" if decimal is None or isinstance(cell, float) else fitting[code]
    proven = {marks for marks in fitting if len(marks) == 1}
    mark = decimal or (proven.pop() if len(proven) == 1 else None if proven else likely)

    def refuse(code: int, problem: str) -> NotANumber:
        message = f"{what} holds {str(distinct[code])[:60]!r}, {problem}"
        return NotANumber(message, int(np.argmax(codes == code)))

    values = np.full(len(texts), np.nan)
    for code, (text, marks) in enumerate(zip(texts, fitting, strict=True)):
        if not marks:
            if is_gap(text):
                continue
            raise refuse(code, "which is not a number. Correct it, or leave the cell blank.")
        if len(marks) == 1 and decimal not in (None, marks):
            raise refuse(code, f"which is not a number with decimal={decimal!r}.")
        if marks == ".," and mark is None and _EITHER_WAY.fullmatch(text):
            raise refuse(
                code,
                f"which may mean {float(text.replace(',', '.')):g} or {re.sub('[.,]', '', text)}. "
                "Give the decimal mark as decimal='.' or decimal=','.",
            )
        own = "." if marks == "exact" else marks if len(marks) == 1 else mark or "."
        plain = text.replace(" ", "").replace("," if own == "." else ".", "")
        values[code] = float(plain.replace(",", "."))
        if np.isinf(values[code]):
            raise refuse(code, "which is too large to be a measurement.")
    return values[codes].reshape(given.shape)


def _tidy(cell: str) -> str:
    # A leading quote and ="..." are how spreadsheets keep a number as text.
    text = cell.strip().removeprefix("'").replace("−", "-")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return _GROUPING.sub(" ", text)


def _marks_that_fit(text: str) -> str:
    if len(text) > 60:
        return ""
    point, comma = _WRITTEN_WITH["."].fullmatch(text), _WRITTEN_WITH[","].fullmatch(text)
    if comma and text.count(",") > 1:
        comma = None
    return ("." if point else "") + ("," if comma else "")

"""Numbers as locales write them: decimal commas, thousands separators and marks for gaps."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import Unsettled, one_of, spelt

GAP_MARKS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "/", "//", "///", "m", "mm"}
    | {"n/a", "na", "n.a.", "n.a", "nan", "-nan", "<na>", "null", "none", "nil", "\\n", "missing"}
    | {"n/e", "n.e.", "nd", "n/d", "n.d.", "n.v.", "k.a.", "mq", "no data", "nodata"}
    | {"#n/a", "#nv", "#n/d", "#n/b", "#n/v", "#na"}
)
_TO_SHAPE = bytes.maketrans(b"23456789", b"11111111")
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


class BadCell(Unsettled):
    """A cell that cannot be read, with its position among the cells given."""

    def __init__(
        self, message: str, position: int = 0, option: str = "", example: Any = None
    ) -> None:
        super().__init__(message, option, example)
        self.position = position


class NotANumber(BadCell):
    """A cell that is not one number."""


@contextlib.contextmanager
def naming_cells(place: Callable[[int], str]) -> Iterator[None]:
    """Start the message of a `BadCell` with the place in the file of the cell at its position."""
    try:
        yield
    except BadCell as error:
        message = f"{place(error.position)} {error}"
        raise Unsettled(message, error.option or "", error.example) from None


def is_gap(cell: str) -> bool:
    """Whether a cell is blank or says that there is no value."""
    return cell.strip().lower() in GAP_MARKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any locale."""
    return bool(_marks_that_fit(_tidy(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves, since it is no number with the other."""
    fitting = (_marks_that_fit(_tidy(cell)) for cell in set(cells))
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
    if not flat.size:
        return np.empty(given.shape)
    # Cells that differ only in their digits are read alike, so each shape is judged once.
    texts = flat.tolist() if (kinds := set(map(type, flat))) <= {str} else list(map(str, flat))
    shapes = "\0".join(texts).encode().translate(_TO_SHAPE).split(b"\0")
    codes = pd.factorize(np.array(shapes, object))[0]
    settled = np.zeros(flat.size, bool)
    if kinds != {str}:
        exact = float if decimal else PointCell | float
        settled = np.array([isinstance(cell, exact) for cell in flat])
    groups = sorted(pd.Series(codes).groupby(2 * codes + settled).indices.values(), key=min)
    examples = [_tidy(texts[rows[0]]) for rows in groups]
    fitting = [
        "exact" if settled[rows[0]] and "." in marks else marks
        for rows, marks in zip(groups, map(_marks_that_fit, examples), strict=True)
    ]
    proven = {marks for marks in fitting if len(marks) == 1}
    mark = decimal or (proven.pop() if len(proven) == 1 else None if proven else likely)

    def refuse(row: int, problem: str) -> NotANumber:
        return NotANumber(f"{what} holds {texts[row][:60]!r}, {problem}", int(row))

    values = np.full(flat.size, np.nan)
    for rows, text, marks in zip(groups, examples, fitting, strict=True):
        if not marks:
            if is_gap(text):
                continue
            raise refuse(rows[0], "which is not a number. Correct it, or leave the cell blank.")
        if len(marks) == 1 and decimal not in (None, marks):
            raise refuse(rows[0], f"which is not a number with {spelt('decimal', decimal)}.")
        if marks == ".," and mark is None and _EITHER_WAY.fullmatch(text):
            raise refuse(
                rows[0],
                f"which may mean {float(text.replace(',', '.')):g} or {re.sub('[.,]', '', text)}. "
                f"Give the decimal mark as {spelt('decimal', '.')} or {spelt('decimal', ',')}.",
            )
        own = "." if marks == "exact" else marks if len(marks) == 1 else mark or "."
        joined = "\0".join([texts[row] for row in rows.tolist()])
        for extra in set(texts[rows[0]]) - set(f"0123456789eE+-−{own}"):
            joined = joined.replace(extra, "")
        values[rows] = list(map(float, joined.replace(",", ".").replace("−", "-").split("\0")))
    if np.isinf(values).any():
        raise refuse(int(np.isinf(values).argmax()), "which is too large to be a measurement.")
    return values.reshape(given.shape)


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

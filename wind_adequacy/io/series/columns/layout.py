"""Where the table lies in a series file: its preamble, its headings and its rows of data."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.core.files import PathLike
from wind_adequacy.io.cells.dates import shape_of
from wind_adequacy.io.cells.numbers import is_gap, is_number
from wind_adequacy.io.cells.table import SPACES, cell_label, find_separator, open_table, split_line
from wind_adequacy.io.cells.text import as_utf8
from wind_adequacy.io.series.columns.delimited import COMMENT, Delimited
from wind_adequacy.io.series.columns.epw import without_epw
from wind_adequacy.io.series.columns.headings import as_list, places_named, words
from wind_adequacy.io.series.columns.units import (
    MeasuringUnit,
    split_suffix,
    unit_named,
    units_in_heading,
)

_MOST_KEYS = 200
MAX_ROWS = 20_000_000
MAX_COLUMNS = 5_000
MAX_PREAMBLE_LINES = 1_000
_SAMPLE_CELLS = 20_000
DATE_AND_WORD = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{2,4})(?:_| - | ?\| ?)([^\W\d].*)")


@dataclass(eq=False)
class Column:
    position: int
    heading: str  # "" if the file has none
    below: list[str]  # what further rows of headings say, such as a unit
    sample: list[str]  # cells from the top and from across the table, without gaps
    kind: str  # "date", "clock", "number", "text" or "blank"

    @property
    def label(self) -> str:
        return self.heading or f"column {self.position}"

    @property
    def words(self) -> str:
        return words(self.heading)

    @property
    def all_headings(self) -> str:
        return " ".join([self.heading, *self.below])

    @functools.cached_property
    def stated_units(self) -> tuple[set[MeasuringUnit], str]:
        """The units that its cells or headings state, and which of them did."""
        if units := {unit for cell in self.sample if (unit := split_suffix(cell)[1])}:
            return units, "its cells"
        # A heading of one letter is a provider's code, as "w" for the weather is, and not watts.
        if len(self.heading) > 1 and (units := units_in_heading(self.heading)):
            return units, "its heading"
        return set().union(*map(units_in_heading, self.below)), "the row of units"

    @property
    def units(self) -> set[MeasuringUnit]:
        return self.stated_units[0]


@dataclass
class Layout:
    source: str
    form: dict[str, str | None]  # encoding, separator and sheet
    preamble: list[str]
    columns: list[Column]
    first_line: int  # of the data, from 1
    body: Delimited | list[list[str]] = field(repr=False)
    rows_a_line: int = 1
    heading_line: int = 1
    repairs: list[str] = field(default_factory=list)  # what reading it has changed or assumed
    doubts: list[str] = field(default_factory=list)  # those that are raised as warnings too

    @functools.cached_property
    def texts(self) -> dict[int, np.ndarray]:
        """Every column's cells, for the few tables that must be rewritten before they are read."""
        return self.cells(range(len(self.columns)), [], None)[0]

    @functools.cached_property
    def descriptions(self) -> dict[str, str]:
        """Lines of the preamble that explain a column, as `FH = mean wind speed`, by heading."""
        headings, found = {column.heading.casefold() for column in self.columns}, {}
        for line in self.preamble:
            parts = re.match(r"(\S+?)(?:\s*[=:]\s*-?|\s+-\s|\s\s+|\t)\s*(.+)", line)
            if parts and parts[1].casefold() in headings:
                found[parts[1].casefold()] = line[parts.start(2) :]
        return found

    def description(self, column: Column) -> str:
        return self.descriptions.get(column.heading.casefold(), "")

    def line(self, row: int) -> int:
        return self.first_line + int(row) // self.rows_a_line

    def at(self, row: int, column: Column | None = None) -> str:
        """The start of a message about a row of data, or about its cell in a column."""
        if not self.form["sheet"]:
            return f"{self.source}, line {self.line(row)}:"
        at = column.position if column and self.rows_a_line == 1 else None
        return f"{cell_label(self.source, self.form['sheet'], self.line(row), at)}:"

    def option(self, name: str, *kinds: str) -> str:
        """An option for a message, with the columns that it can name: all, or of these kinds."""
        labels = [column.label for column in self.columns]
        columns = (c for c in self.columns[:_MOST_KEYS] if c.kind in kinds or not kinds)
        keys = [c.label if labels.count(c.label) == 1 else c.position for c in columns]
        return spelt(name, among=keys)

    def named(self, option: str, names: object) -> list[Column]:
        """The columns that an option names, each by its heading or else its position from 0."""
        labels, columns = [column.label for column in self.columns], []
        for name in [] if names is None else as_list(option, names):
            found = places_named(labels, name)
            if not found and str(name).isdecimal() and int(name) < len(labels):
                found = [int(name)]
            if not found:
                raise InputError(
                    f"{self.source} has no {spelt(option, name)}. {suggestion(name, labels)}"
                )
            if len(found) > 1:
                raise InputError(
                    f"{spelt(option, name)} fits several columns of {self.source}: "
                    f"{listing(f'{labels[at]!r} at {at}' for at in found)}. Give the whole "
                    "heading, or the position."
                )
            columns.append(self.columns[found[0]])
        return columns

    def heading_at(self, column: Column) -> str:
        return self.at((self.heading_line - self.first_line) * self.rows_a_line, column)

    def cells(
        self, texts: Iterable[int], numbers: list[int], decimal: str | None
    ) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """Whole columns by position, as text, and a table of floats with a column for `numbers`.

        Given `decimal`, those of `numbers` that are plain come as their column of that table. The
        caller is to fill in its other columns.
        """
        width, body, texts = len(self.columns), self.body, set(texts)
        if isinstance(body, list):
            return {
                at: np.array([row[at] if at < len(row) else "" for row in body], object)
                for at in {*texts, *numbers}
            }, np.empty((len(body), len(numbers)), order="F")
        table = np.empty((body.row_count, len(numbers)), order="F")
        plain = {at: table[:, k] for k, at in enumerate(numbers) if decimal and at not in texts}
        spaced = body.separator == SPACES
        texts |= {*numbers, width - spaced, width} - set(plain)
        try:
            found = body.parse(width, texts, plain, decimal or ".")
            if unread := set(plain) - set(found):
                found |= body.parse(width, unread, {}, ".")
        except ValueError as error:
            raise InputError(
                f"{self.source} cannot be split into cells ({str(error).strip()}). Look for a "
                "quotation mark that is never closed."
            ) from error
        if len(found[width]) < body.row_count:
            self._refuse_swallowed_rows(body)
        for row in np.flatnonzero(found[width] != "")[:1000]:
            if is_number(found[width][row]) and self._holds_data(body, row):
                raise InputError(
                    f"{self.at(row)} there are more cells than the table's {width} columns, so "
                    "they cannot be told apart. If numbers hold commas, put them in quotes or save "
                    "the file with semicolons."
                )
        if spaced and 2 * len(self.columns[-1].sample) > len(self.columns[0].sample):
            self._refuse_short_rows(body, found[width - 1], [found[at] for at in numbers])
        return found, table[: len(found[width])]

    def _holds_data(self, body: Delimited, row: int) -> bool:
        cells = split_line(body.lines[row], body.separator)
        return _fits(_kinds(cells), [column.kind for column in self.columns])

    def _refuse_short_rows(
        self, body: Delimited, last: np.ndarray, values: list[np.ndarray]
    ) -> None:
        blank, *empty = (pd.isna(c) | (c == "") for c in (last, *values))
        for row in np.flatnonzero(blank & ~np.all(empty, axis=0))[:20]:
            if self._holds_data(body, row):
                raise InputError(
                    f"{self.at(row)} a cell is missing, and with spaces between cells there is no "
                    "telling which. Write NaN in its place."
                )

    def _refuse_swallowed_rows(self, body: Delimited) -> None:
        quoted = False
        for row, line in enumerate(body.lines):
            is_whole = line.count(body.separator) + 1 >= len(self.columns) > 1
            if quoted and is_whole and self._holds_data(body, row):
                raise InputError(
                    f"{self.at(row - 1)} a quotation mark is left open, and swallows the next "
                    "row. Close it or remove it."
                )
            quoted ^= bool(line.count('"') % 2)


def find_layout(path: PathLike, sheet: str | int | None, encoding: str | None) -> Layout:
    """Open a file and find its table."""
    data = open_table(path, sheet)
    form: dict[str, str | None] = {"encoding": None, "separator": None, "sheet": None}
    reach = MAX_PREAMBLE_LINES + 200
    body: Delimited | list[list[str]]
    if isinstance(data, tuple):
        every, form["sheet"] = data
        rows, lines = every[:reach], [", ".join(filter(None, row)) for row in every[:reach]]
        start = _first_data_row(rows, path)
        body = [[] if row and COMMENT.match(row[0]) else row for row in every[start:]]
        spread = body[:: max(1, len(body) // 100)]
    else:
        data, form["encoding"] = as_utf8(data, path, encoding)
        if re.match(rb"\s*(?:[{<]|\[\s*[{\[])", data[:100]):
            raise InputError(f"{path} is JSON, XML or a web page, not a table. Export it as CSV.")
        data = without_epw(data)
        head = data[:4_000_000].decode(errors="ignore")
        form["separator"] = separator = find_separator(head)
        lines = head.split("\n", reach)[:reach]
        rows = [split_line(line, separator) for line in lines]
        start = _first_data_row(rows, path)
        body = Delimited(data, sum(len(line.encode()) + 1 for line in lines[:start]), separator)
        if body.row_count > MAX_ROWS:
            raise InputError(f"{path} is past the limit of {MAX_ROWS:,} rows. Average or cut it.")
        spread = [split_line(line, separator) for line in body.lines_across()]
    kinds = _table_kinds(rows[start:])
    most = max(20, _SAMPLE_CELLS // len(kinds))
    sample = rows[start : start + min(200, most)] + spread[:: 1 + len(spread) // most]
    sample = [row for row in sample if _fits(_kinds(row), kinds)]
    width = Counter(map(_filled_width, sample)).most_common(1)[0][0]
    top, headings, below = _headings(rows[:start], lines, max(width, 1), form["separator"], kinds)
    if form["separator"] == SPACES and headings and len(headings) != width:
        if kinds[:2] == ["date", "clock"] and len(headings) == width - 1:
            headings, below = [headings[0], *headings], [[row[0], *row] for row in below]
        else:
            top, headings, below = start, [], []
    elif len(headings) == width - 1 and [row[0] for row in sample[:3]] == ["1", "2", "3"]:
        headings = ["index", *headings]  # R leaves its row names without a heading
    columns = []
    for at in range(len(headings) or max(map(_filled_width, sample))):
        cells = [row[at] for row in sample if at < len(row) and not is_gap(row[at])]
        extra = [row[at] for row in below if at < len(row) and row[at]]
        kind = _commonest(map(_kind, cells))
        columns.append(Column(at, headings[at] if headings else "", extra, cells, kind))
    if isinstance(body, list):
        extra_count = max(map(_filled_width, sample)) - len(columns)
        columns += [Column(len(columns) + n, "", [], [], "blank") for n in range(extra_count)]
    preamble = [line[:1000].strip(' \t#",;') for line in lines[:top]]
    return Layout(
        str(path), form, list(filter(None, preamble)), columns, start + 1, body, 1, top + 1
    )


@functools.lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    if is_gap(cell):
        return "blank"
    if is_number(cell) or split_suffix(cell)[1]:
        return "number"
    shape = shape_of(cell)
    if (shape and shape.has_date) or DATE_AND_WORD.fullmatch(cell):
        return "date"
    return (
        "clock" if shape and ("minute" in shape.spans or shape.sign or shape.is_range) else "text"
    )


def _kinds(row: list[str]) -> list[str]:
    # The first cells are enough to tell data from headings.
    kinds = [] if row and COMMENT.match(row[0]) else [_kind(cell) for cell in row[:40]]
    values = (cell for cell, kind in zip(row, kinds, strict=False) if kind not in ("text", "blank"))
    if all(map(unit_named, values)):  # in a row of units, "0.1 m/s" is no speed
        return ["text" if kind == "number" else kind for kind in kinds]
    return kinds


def _commonest(kinds: Iterable[str]) -> str:
    counts = Counter(kinds)
    # Words among numbers are faults to report, and do not make a column of text.
    return max(counts, key=lambda k: counts[k] / (4 if k == "text" else 1), default="blank")


def _table_kinds(rows: list[list[str]]) -> list[str]:
    """What each column holds, by the last rows that have digits."""
    some: list[list[str]] = []
    for row in reversed(rows):
        if {"number", "date", "clock"} & set(kinds := _kinds(row)):
            some.append(kinds)
        if len(some) == 100:
            break
    found = []
    for at in range(max(map(len, some), default=0)):
        counts = Counter(row[at] for row in some if at < len(row) and row[at] != "blank")
        found.append(max(counts, key=lambda k: (counts[k], k == "date"), default="blank"))
    return found


def _fits(row: list[str], table: list[str]) -> bool:
    """Whether a row of these kinds is data in a table of those."""
    pairs = list(zip(row, table, strict=False))
    if "date" in table:
        at = table.index("date")
        if row[at : at + 1] == ["date"]:
            return True
        if row[at : at + 1] != ["blank"] or ("clock", "clock") not in pairs:
            return False
    numeric = [own for own, usual in pairs if usual in ("number", "clock") and own != "blank"]
    return bool(numeric) and numeric[0] != "text" and 2 * numeric.count("text") <= len(numeric)


def _first_data_row(rows: list[list[str]], path: PathLike) -> int:
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise InputError(f"{path} is past the limit of {MAX_COLUMNS:,} columns.")
    table = _table_kinds(rows)
    used = len(table) - table.count("blank")
    start, run, above = None, 0, []
    for at, row in enumerate(rows):
        kinds = _kinds(row)
        if _fits(kinds, table):
            start, run = at if start is None else start, run + 1
            if run == 12:
                break
        elif start is None:
            above.append(row)
        elif row not in above and (
            (2 * kinds.count("text") > used and "number" not in kinds)
            or _are_numbered_headings(list(filter(str.isdecimal, row)), ["0"])
        ):
            # Headings: so the numbers above them were a preamble, unless these are a footer.
            is_footer = not any(_fits(_kinds(later), table) for later in rows[at + 1 : at + 7])
            start, run = (start, run) if is_footer else (None, 0)
    if start is None:
        raise InputError(
            f"{path} has no rows of numbers in its first {MAX_PREAMBLE_LINES:,} lines. It needs a "
            "table with a time and a value in each row."
        )
    # A lone column may open with gaps, which hold their place.
    while len(table) == 1 and start and any(rows[start - 1]) and is_gap(rows[start - 1][0]):
        start -= 1
    if start + 1 < len(rows) and _are_numbered_headings(*rows[start : start + 2]):
        return start + (start == 0 or _filled_width(rows[start - 1]) < 2)
    under_units = start > 0 and any(map(unit_named, rows[start - 1]))
    heights = [_may_be_heights(row) for row in rows[start : start + 2]]
    return start + (under_units and heights == [True, False])


def _are_numbered_headings(row: list[str], below: list[str]) -> bool:
    """Whether a row's whole numbers are years in order, or leave a column of row names blank."""
    numbers = [int(cell) for cell in row if cell.isdecimal() and len(cell) < 10]
    # A word above a number, such as "Hour" beside the years, is a heading too.
    pairs = zip(row, below, strict=False)
    titles = sum(_kind(own) == "text" and under.isdecimal() for own, under in pairs)
    if len(set(numbers)) < max(2, sum(map(bool, row)) - titles):
        return False
    numbers = numbers[::-1] if titles and numbers[0] > numbers[-1] else numbers
    are_years = numbers == sorted(numbers) and numbers[0] >= 1900 and numbers[-1] <= 2100
    in_a_run = len(numbers) > 2 and numbers[-1] - numbers[0] < len(numbers)
    may_be_data = all(cell.isdecimal() and 1800 < int(cell[:9]) < 2200 for cell in below if cell)
    return (are_years and (in_a_run or not may_be_data)) or (not row[0] and any(below[:1]))


def _may_be_heights(row: list[str]) -> bool:
    """Whether a row is like 80, 80, 80, 100, 100, 100: the height of each instrument."""
    counts = Counter(filter(None, row))
    return bool(counts) and all(c.isdecimal() and int(c) > 0 and n > 2 for c, n in counts.items())


def _filled_width(row: Sequence[object]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _headings(
    above: list[list[str]], lines: list[str], width: int, separator: str | None, kinds: list[str]
) -> tuple[int, list[str], list[list[str]]]:
    """The line of the headings, the headings, and the further rows of headings below them."""
    block: list[tuple[int, list[str]]] = []
    for at in reversed(range(len(above))):
        row = above[at]
        if separator == SPACES:
            row = _spaced_headings(lines[at].lstrip("#% "), width)
        row = [" ".join(cell.split()) for cell in row]
        if row:
            row[0] = row[0].lstrip("#% ").strip('"')
        remark = above[at][:1] != row[:1] and _filled_width(row) < min(2, width + 1)
        if not re.search(r"[\w%]", "".join(row)) or lines[at].lower().startswith("sep="):
            continue  # blank, or a rule
        if remark and (width > 1 or any(not line.startswith("#") for line in lines[:at])):
            continue
        if len(block) == 7 or _filled_width(row) < min(2, width):
            break
        block.append((at, row))

    most = max(width, _filled_width([kind != "blank" for kind in kinds]))

    def merit(entry: tuple[int, list[str]]) -> tuple[bool, int, int]:
        at, row = entry
        names = {c for c in row if c and not unit_named(c) and c[0] + c[-1] not in ("[]", "()")}
        data = ("number", "date", "clock") if "date" in map(_kind, row[:40]) else ()
        count = sum(not is_number(name) and not (data and _kind(name) in data) for name in names)
        count += not row[0] and width > 1
        fits = _filled_width(row) >= width - 1 and (separator != SPACES or len(row) <= width)
        is_units = any(unit_named(cell) for cell in row) and len(block) > 1
        return fits and not is_units, min(count, most), at

    if not block:
        return len(above), [], []
    top, headings = max(block, key=merit)
    if 2 * _filled_width(headings) < width:
        return len(above), [], []
    below = [row for at, row in reversed(block) if at > top]
    named = list(filter(None, headings))
    upper = next((row for at, row in block if at == top - 1), None)
    if below and _may_be_heights(below[-1]):
        headings = [f"{name} {m}".strip() for name, m in zip(headings, below.pop(), strict=False)]
    elif upper and len(set(named)) < len(named):  # as under a row of sites in merged cells
        groups = pd.Series(upper).replace("", None).reindex(range(len(headings))).ffill().dropna()
        headings = [f"{groups.get(at, '')} {name}".strip() for at, name in enumerate(headings)]
    return top, headings, below


def _spaced_headings(line: str, width: int) -> list[str]:
    wide = re.split(r"\s{2,}|\t", line.strip())
    if len(wide) in (width, width - 1) and len(wide) > 1 and len(line.split()) != width:
        return [cell.strip('"') for cell in wide]
    if len(cells := split_line(line, SPACES)) <= width:
        return cells
    return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)

"""The sheets of an xlsx workbook as text cells. Formulas give their stored values and never run.

The XML (ECMA-376, part 1) is read here in one pass. openpyxl takes twice as long, needs a
second pass to see formulas, and finds no sheet in "Strict Open XML". calamine loses number formats
and error cells, by which "2%" is told from "2" and "#DIV/0!" from a gap.
"""

from __future__ import annotations

import contextlib
import datetime as dt
import functools
import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.io.cells.numbers import PointCell

MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_CELLS = 20_000_000
_NUMERIC = re.compile(r"[-+\d.,:/ ]+%?")


def sheet_rows(data: bytes, source: object, sheet: str | int | None) -> tuple[list[list[str]], str]:
    """The rows of a sheet, given by name or by position from 0, and its name.

    Without `sheet`, it is the only visible one that holds a table of numbers.
    """
    with _opened(data, source) as book:
        name = book.choose(sheet)
        return list(book.rows(name)), name


def sheet_names(data: bytes, source: object) -> dict[str, bool]:
    """The visible sheets, and whether each holds any number."""
    with _opened(data, source) as book:
        return {name: book.has_numbers(name, in_rows=1) for name in book.visible}


@contextlib.contextmanager
def _opened(data: bytes, source: object) -> Iterator[_Book]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield _Book(archive, source)
    except InputError:
        raise
    except Exception as error:  # whatever the zip and XML parsers raise, or a part that is missing
        raise InputError(
            f"{source} is not a whole xlsx workbook ({error}). Save it again, or as CSV."
        ) from error


class _Book:
    def __init__(self, archive: zipfile.ZipFile, source: object) -> None:
        self.archive, self.source = archive, source
        for member in archive.infolist():
            # Counting tags takes a second, where parsing them could take minutes.
            if member.file_size > 4 * MAX_SHEET_CELLS:
                pieces = iter(functools.partial(archive.open(member).read, 1 << 22), b"")
                self._check_size(sum(p.count(b"</c>") + p.count(b"</si>") for p in pieces))
        main = min(n for n in archive.namelist() if re.fullmatch(r"xl/workbook[^/]*\.xml", n))
        book = fromstring(archive.read(main))
        parts: dict[str, dict[str, str]] = {"worksheet": {}, "styles": {}, "sharedStrings": {}}
        for link in fromstring(archive.read(f"xl/_rels/{main[3:]}.rels")):
            part = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
            parts.get(link.attrib["Type"].rpartition("/")[2], {})[link.attrib["Id"]] = part
        self.sheets, self.visible = dict[str, str](), list[str]()
        for sheet in book.iterfind("{*}sheets/*"):
            key = next((value for name, value in sheet.items() if name.endswith("}id")), "")
            if key in parts["worksheet"]:  # and not a chart
                self.sheets[name := sheet.attrib["name"]] = parts["worksheet"][key]
                self.visible += [name] * (sheet.get("state", "visible") == "visible")
        flags = {key for each in book for key, value in each.items() if value in ("1", "true")}
        self.epoch = MAC_EPOCH if "date1904" in flags else WINDOWS_EPOCH
        self.is_stale = "fullCalcOnLoad" in flags
        self.strings = [
            _text_of(each)
            for part in parts["sharedStrings"].values()
            for each in self._elements(part, "}si")
        ]
        self.formats: dict[str, str] = {}  # the number format of each style
        for styles in map(fromstring, map(archive.read, parts["styles"].values())):
            codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
            for own in styles.iterfind("{*}numFmts/*"):
                codes[own.attrib["numFmtId"]] = own.attrib["formatCode"]
            for at, style in enumerate(styles.iterfind("{*}cellXfs/*")):
                self.formats[str(at)] = codes.get(style.get("numFmtId", "0"), "")

    def choose(self, wanted: str | int | None) -> str:
        names = list(self.sheets)
        if wanted is None:
            tables = self.visible or names
            if len(tables) > 1:
                tables = [name for name in tables if self.has_numbers(name, in_rows=2)]
            if len(tables) == 1:
                return tables[0]
            lead = "Choose" if tables else "None has rows of numbers. Fill them in, or choose"
            raise InputError(
                f"{self.source} has the sheets {listing(map(repr, names))}. {lead} one with "
                f"{spelt('sheet', among=names)}."
            )
        for name in names:
            if name.strip().casefold() == str(wanted).strip().casefold():
                return name
        if str(wanted).isdecimal() and int(wanted) < len(names):
            return names[int(wanted)]
        raise InputError(
            f"{self.source} has no {spelt('sheet', wanted)}. {suggestion(wanted, names)}"
        )

    def has_numbers(self, sheet: str, *, in_rows: int) -> bool:
        top = itertools.islice(self.rows(sheet, check_formulas=False), 300)
        numeric = (row for row in top if any(map(_NUMERIC.fullmatch, row)))
        return len(list(itertools.islice(numeric, in_rows))) == in_rows

    def rows(self, sheet: str, *, check_formulas: bool = True) -> Iterator[list[str]]:
        """The file leaves out blank rows and cells, so each of the others states its place."""
        done, cells, formulas = 0, 0, dict[str, str | None]()
        for element in self._elements(self.sheets[sheet], "}row"):
            number, prefix = int(float(element.get("r", done + 1))), element.tag[:-3]
            row: list[str] = []
            for cell in element.findall(prefix + "c"):
                letters = cell.get("r", "").rstrip("0123456789")
                at = column_index_from_string(letters) - 1 if letters else len(row)
                row += [""] * (at + 1 - len(row))
                kind, stored = cell.get("t", "n"), cell.findtext(prefix + "v")
                if kind == "inlineStr":
                    row[at] = "".join(map(_text_of, cell.findall(prefix + "is")))
                elif stored:
                    row[at] = self._as_text(stored, kind, self.formats.get(cell.get("s", "0"), ""))
                if cell.find(prefix + "f") is not None:
                    formulas[cell.get("r", f"in row {number}")] = stored if kind == "n" else kind
            self._check_size(cells := cells + len(row), number)
            yield from ([] for _ in range(done + 1, number))
            yield row
            done = number
        # A program that writes a formula stores no value, or 0, and asks for a recalculation.
        are_zero = self.is_stale and set(formulas.values()) == {"0"}
        unsolved = [place for place, stored in formulas.items() if are_zero or not stored]
        if unsolved and check_formulas:
            raise InputError(
                f"{self.source}, sheet {sheet!r}, cell {listing(unsolved, 4)}: the formula has "
                "never been calculated, so it has no value. Open the workbook in a spreadsheet "
                "program and save it."
            )

    def _elements(self, part: str, tag_end: str) -> Iterator[Element]:
        with self.archive.open(part) as stream:
            for _, element in iterparse(stream):
                if element.tag.endswith(tag_end):
                    yield element
                    element.clear()

    def _check_size(self, cells: int, rows: int = 0) -> None:
        if cells > MAX_SHEET_CELLS or rows > MAX_SHEET_ROWS:
            raise InputError(
                f"{self.source} is past the limit of {MAX_SHEET_CELLS:,} cells or "
                f"{MAX_SHEET_ROWS:,} rows in a sheet. Save it as CSV."
            )

    def _as_text(self, stored: str, kind: str, code: str) -> str:
        """What the user sees in a cell of the number format `code`, as a CSV export has it."""
        if kind == "s":
            return self.strings[int(stored)]
        if kind == "b":
            return "FALSE" if stored in ("0", "false") else "TRUE"
        if kind == "d":
            return _time_text(from_ISO8601(stored), code)
        if kind != "n":  # a formula's text, or an error such as #DIV/0!
            return stored.strip()
        shown, value = _shown_as(code), int(stored) if stored.isdecimal() else float(stored)
        if shown == "number":
            return PointCell(repr(value).removesuffix(".0"))
        if shown == "per cent":
            return PointCell(f"{value * 100:.13g}%")
        try:
            return _time_text(from_excel(value, self.epoch, shown == "duration"), code)
        except (OverflowError, ValueError):
            return "#VALUE!"


@functools.lru_cache(maxsize=256)
def _shown_as(code: str) -> str:
    if is_date_format(code):
        return "duration" if is_timedelta_format(code) else "time"
    return "per cent" if "%" in re.sub(r'"[^"]*"|\\.', "", code) else "number"


def _text_of(string: Element) -> str:
    """Plain text, or runs in several fonts, without the phonetic guide of Japanese text."""
    runs = [*string.iterfind("{*}t"), *string.iterfind("{*}r/{*}t")]
    return "".join(run.text or "" for run in runs).replace("x005F_", "").strip()


def _time_text(value: object, code: str) -> str:
    # Times are stored as fractions of a day, and a filled-down column drifts by milliseconds.
    if value == dt.datetime(1900, 1, 1) and not re.search("[dy]", code.lower()):
        return "24:00:00"
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)

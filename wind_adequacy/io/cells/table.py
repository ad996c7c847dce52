"""Any small table as rows of text cells, and the separator of any delimited text."""

import csv
import io
import re
from collections import Counter

from wind_adequacy.core.errors import InputError, spelt
from wind_adequacy.core.files import PathLike
from wind_adequacy.io.cells.numbers import PointCell, is_gap, is_number
from wind_adequacy.io.cells.text import decode, is_workbook, read_bytes, unpack

MAX_TABLE_CHARACTERS = 50_000_000
MAX_TABLE_CELLS = 5_000_000
SPACES = " "  # as a separator: any run of spaces
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)


def read_rows(
    path: PathLike, *, sheet: str | int | None = None, encoding: str | None = None
) -> list[list[str]]:
    """A CSV, TSV, text, gzip or xlsx table as stripped text cells.

    Row i of the result is row i + 1 of the file: titles, comments and blank rows are kept, and
    rows may differ in length. A workbook's cell shown as a per cent comes as "2%".
    """
    return read_sheet(path, sheet, encoding)[0]


def read_sheet(
    path: PathLike, sheet: str | int | None, encoding: str | None
) -> tuple[list[list[str]], str | None]:
    """`read_rows`, and the name of the sheet if the file is a workbook."""
    found = open_table(path, sheet)
    if isinstance(found, bytes):
        return _text_rows(decode(found, path, encoding)[0], path), None
    return found


def open_table(path: PathLike, sheet: str | int | None) -> bytes | tuple[list[list[str]], str]:
    """The bytes of a text file, or the rows and the name of a workbook's sheet."""
    if is_workbook(data := unpack(read_bytes(path), path)):
        from wind_adequacy.io.cells.workbook import sheet_rows  # openpyxl is slow to import

        return sheet_rows(data, path, sheet)
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so has no sheets. Leave out {spelt('sheet')}.")
    return data


def _text_rows(text: str, path: PathLike) -> list[list[str]]:
    if len(text) > MAX_TABLE_CHARACTERS:
        raise InputError(f"{path} is past the limit of {MAX_TABLE_CHARACTERS:,} characters.")
    separator = find_separator(text)
    if text.count("\n") + (separator != SPACES) * text.count(separator) > MAX_TABLE_CELLS:
        raise InputError(
            f"{path} is past the limit of {MAX_TABLE_CELLS:,} cells. Is it a time series?"
        )
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    if separator == SPACES:
        return [split_line(line, separator) for line in text.splitlines()]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [[cell.strip() for cell in row] for row in reader]
    except csv.Error as error:
        raise InputError(
            f"{path} cannot be split into cells at line {reader.line_num} ({error}). Look for a "
            "quotation mark that is never closed."
        ) from error
    if separator == "," and not any("," in c and is_number(c) for row in rows for c in row):
        return [[PointCell(cell) if is_number(cell) else cell for cell in row] for row in rows]
    return rows


def split_line(line: str, separator: str) -> list[str]:
    """The stripped cells of one line."""
    if separator == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def find_separator(text: str) -> str:
    """Tab, semicolon, bar, comma or `SPACES`. A single column counts as tab-separated."""
    if declared := _DECLARED.match(text):
        return declared[1]
    head = [line for line in text[:400_000].split("\n")[:1000] if line.strip()]
    lines = [line for line in head if not line.lstrip().startswith("#")] or head
    # Titles and notes are prose, so the lines that are mostly digits speak for the table.
    numeric = [line for line in lines if 3 * sum(map(str.isdigit, line[:200])) >= len(line[:200])]
    sample = (numeric if len(numeric) >= 20 else lines)[-100:]
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample]
    found = [mark for mark in _SEPARATORS if 3 * sum(mark in line for line in bare) >= len(bare)]
    if not sample or (found in ([], [","]) and _is_one_column(lines)):
        return "\t"
    # Under "time,MW", the comma of "1 May 2023,5" is no decimal comma.
    headed = any(re.search(r"(?:[^\W\d]|[)\]]),[^\W\d]", line) for line in lines[:20])
    if (not found or (found == [","] and not headed)) and _is_spaced(sample, commas=bool(found)):
        return SPACES

    def tidy_share(mark: str) -> float:
        others = [other for other in found if other != mark]
        cells = [cell for line in bare for cell in line.split(mark)]
        tidy = (is_number(cell) or not any(o in cell.strip() for o in others) for cell in cells)
        return round(sum(tidy) / len(cells), 1)

    return max(found, key=tidy_share, default="\t")


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines such as `5,3` or `1 234` are one number each, and not two cells."""
    first = next((i for i, line in enumerate(lines) if is_number(line)), len(lines))
    body = [line for line in lines[first:] if not is_gap(line)]
    if not body or sum(map(is_number, body)) < 0.95 * len(body):
        return False
    if not all("," in line for line in body):
        return True
    if first:
        return "," not in re.sub(r'"[^"]*"|\(.*?\)|\[.*?\]', "", lines[first - 1])
    counts = [line.split(",")[0].strip() for line in body[:24]]
    return counts not in ([str(i + start) for i in range(len(counts))] for start in (0, 1))


def _is_spaced(lines: list[str], *, commas: bool) -> bool:
    rows = [split_line(line, SPACES) for line in lines]
    width, count = Counter(map(len, rows)).most_common(1)[0]
    if width < 2 or 2 * count < len(rows):
        return False
    cells = [cell for row in rows if len(row) == width for cell in row]
    if commas:  # only if they are all decimal commas
        return all(is_number(cell) and cell[-1] != "," for cell in cells if "," in cell)
    return any(map(is_number, cells))


def cell_label(source: object, sheet: str | None, row: int, position: int | None = None) -> str:
    """A row of a file for a message. In a workbook it has its sheet, and its cell if known."""
    if sheet is None:
        return f"{source}, row {row}"
    from openpyxl.utils import get_column_letter

    cell = "" if position is None else f", cell {get_column_letter(position + 1)}{row}"
    return f"{source}, sheet {sheet!r}, row {row}{cell}"

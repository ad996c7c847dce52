"""Text formats that are no plain table of headings and cells, rewritten as one, line for line."""

import re

_EPW_HEADER_LINES = 8
_EPW_FIELDS = {0: "year", 1: "month", 2: "day", 3: "hour"}
_EPW_FIELDS |= {6: "temperature (°C)", 21: "wind speed (m/s)"}
_DATE_AND_WORD = re.compile(
    r'^(\d{1,4}[-/.]\d\d?[-/.]\d{2,4})(?:_| - | ?\| ?)([^\W\d][^,;\t"\n]*)([,;\t])', re.MULTILINE
)


def as_plain_table(text: str) -> str:
    if text.startswith("LOCATION,") and "\nDATA PERIODS," in text[:100_000]:
        return _from_epw(text)
    head = text[:50_000]
    found = _DATE_AND_WORD.findall(head)
    if found and 2 * len(found) >= head.count("\n"):
        # A date shares its cell with what the row is of, as in "01/31/15_Wind".
        mark, start = found[0][2], _DATE_AND_WORD.search(head).start()  # type: ignore[union-attr]
        above, _, headings = text[:start].rstrip("\n").rpartition("\n")
        headings = headings and f"Date{mark}Type{mark}{headings.partition(mark)[2]}\n"
        return f"{above and above + chr(10)}{headings}" + _DATE_AND_WORD.sub(
            r"\1\3\2\3", text[start:]
        )
    return text


def with_dates_apart(rows: list[list[str]]) -> list[list[str]]:
    """The rows of a sheet, in which a date may share its cell too."""
    found = [_DATE_AND_WORD.fullmatch(f"{row[0]}\t") if row else None for row in rows]
    if 2 * sum(map(bool, found)) <= len(rows):
        return rows
    firsts = [[each[1], each[2]] if each else ["Date", "Type"] for each in found]
    return [
        first + row[1:] if any(row[1:]) else row for first, row in zip(firsts, rows, strict=True)
    ]


def _from_epw(text: str) -> str:
    """An EnergyPlus weather file. Its hours run from 1 to 24, in local standard time."""
    lines = text.split("\n")
    offset_h = [*lines[0].split(","), *[""] * 9][8].strip()
    rows = (line.split(",") for line in lines[_EPW_HEADER_LINES:])
    body = (",".join(row[at] for at in _EPW_FIELDS if at < len(row)) for row in rows)
    head = [
        f"# Time zone: {offset_h}",
        *[""] * (_EPW_HEADER_LINES - 2),
        ",".join(_EPW_FIELDS.values()),
    ]
    return "\n".join([*head, *body])

"""A turbine's power curve as a table of speed and power."""

import re

import numpy as np

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import PathLike
from wind_adequacy.io.cells.numbers import NotANumber, is_number, parse_numbers
from wind_adequacy.io.cells.table import read_rows
from wind_adequacy.io.series.columns.units import units_in_heading
from wind_adequacy.io.series.columns.value_columns import merit

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # #DIV/0! is a faulty cell


def read_curve_table(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """Speeds in m/s, and power as the file gives it."""
    rows = {number: row for number, row in enumerate(read_rows(path), 1) if any(row)}
    counts = {n: sum(map(is_number, row)) for n, row in rows.items() if not _COMMENT.match(row[0])}
    whole = first = next((number for number, count in counts.items() if count > 1), 0)
    if not first:
        raise InputError(f"{path} must have two columns of numbers: speed in m/s, and power.")
    # Under the headings, a row with a single number is a faulty row, and no title.
    while counts.get(first - 1) and any(count == 0 for n, count in counts.items() if n < first):
        first -= 1
    body = {number: rows[number] for number, count in counts.items() if count and number >= first}
    above = [row for number, row in rows.items() if number < first]
    places = [at for at, cell in enumerate(rows[whole]) if is_number(cell)]
    headed = [row for row in above[-2:] if len(row) > places[-1] and sum(map(bool, row)) > 1]
    headings = {at: " ".join(row[at] for row in headed).strip("# ") for at in places}
    speed_at, power_at = _columns(headings, path)
    cells = [
        [(row + [""] * places[-1])[at] for at in (speed_at, power_at)] for row in body.values()
    ]
    try:
        table = parse_numbers(cells, what="it")  # type: ignore[arg-type]
    except NotANumber as error:
        problem = str(error).partition("Give the decimal mark")
        hint = "Write it without a thousands separator, or with a fourth decimal." * bool(
            problem[1]
        )
        row = list(body)[error.position // 2]
        raise InputError(f"{path}, row {row}: {problem[0]}{hint}") from error
    if (blank := np.isnan(table).any(axis=1)).any():
        raise InputError(
            f"{path}, row {list(body)[blank.argmax()]} lacks its speed or its power. Fill it in, "
            "or delete the row."
        )
    units = units_in_heading(headings[speed_at])
    return table[:, 0] * (units.pop().factor if units else 1), table[:, 1]


def _columns(headings: dict[int, str], path: PathLike) -> tuple[int, int]:
    """The places of speed and power: by their headings, or else in that order."""
    speeds, powers = (
        [at for at, heading in headings.items() if _is_of(heading, quantity)]
        for quantity in ("speed", "power")
    )
    powers = [at for at in powers if at not in speeds]
    if len(headings) == 2 and len(speeds) < 2 and len(powers) < 2:
        left, right = headings
        return (right, left) if right in speeds or left in powers else (left, right)
    if len(speeds) != 1 or len(powers) != 1:
        raise InputError(
            f"{path} has the columns {listing(map(repr, headings.values()))}. Keep one of speed "
            "and one of power, under headings such as 'speed (m/s)' and 'power (kW)'."
        )
    return speeds[0], powers[0]


def _is_of(heading: str, quantity: str) -> bool:
    if units := units_in_heading(heading):
        return all(unit.suits(quantity) for unit in units)
    return merit(heading, quantity) > 0 and "coeff" not in heading.lower()

"""Files of loads without a time order: daily peaks, and a load duration curve."""

import re
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import PathLike
from wind_adequacy.io.cells.numbers import is_number, parse_numbers
from wind_adequacy.io.cells.table import cell_label, read_sheet

_DATA = re.compile(r"[\d\W]*\d[\d\WTZEe]*")
_LOAD = re.compile(r"(?i)(?<![a-z])([kmg]w|load|peak|demand)(?![a-z])")
_TIME = re.compile(r"(?i)^(share|time|duration|hours?|days?|date)\b")
_SUMMARY = re.compile(r"(?i)(total|sum|mean|average|max|min)\b.*")
_MW_PER = {"kw": 1e-3, "gw": 1e3}


def read_daily_peaks(path: PathLike) -> np.ndarray:
    """The column that is headed as a load, or else the last. Dates are not read."""
    rows, heading = _rows(path)
    return parse_numbers([row[-1] for row in rows], what=str(path)) * _mw_per_unit(heading, path)


def read_duration_curve(path: PathLike) -> dict[str, Any]:
    """The arguments of `CapacityTable.indices`. Time runs from 0 to 1, to 100%, or in hours."""
    rows, heading = _rows(path)
    cells: list[Any] = [[cell.removesuffix("%") for cell in row] for row in rows]
    values = parse_numbers(cells, what=str(path))
    load_mw = values[:, -1] * _mw_per_unit(heading, path)
    if values.shape[1] == 1:
        return {"duration_curve_mw": load_mw}
    if values.shape[1] > 2:
        raise InputError(f"{path} has several columns that could be the time. Keep one of them.")
    time = values[:, 0]
    is_share = time.max() in (1, 100)
    if time.min() != 0 or np.unique(time).size < time.size or not (is_share or time.max() > 100):
        raise InputError(
            f"The first column of {path} must be times that differ, from 0 up to 1, to 100 (per "
            "cent) or to the hours of the year. The second is the load in MW."
        )
    curve = dict(zip(time / time.max(), load_mw, strict=True))
    return {"duration_curve_mw": curve} | ({} if is_share else {"hours": time.max()})


def _rows(path: PathLike) -> tuple[list[list[str]], str]:
    """Each row's other cell, if any, and its load. And the load's heading."""
    cells, sheet = read_sheet(path, None, None)
    width = max(map(len, cells), default=0)
    rows = {
        at: row + [""] * (width - len(row))
        for at, row in enumerate(cells)
        if any(row) and not row[0].startswith("#")
    }
    # A row with a date or a number is data, even if its load is faulty.
    first = next((at for at, row in rows.items() if any(map(_DATA.fullmatch, row))), len(cells))
    body = {at: row for at, row in rows.items() if at >= first}
    headings = [[""] * width, *(row for at, row in rows.items() if at < first)][-1]
    used = [k for k in range(width) if headings[k] or any(row[k] for row in body.values())]
    named = [k for k in used if _LOAD.search(headings[k])]
    lacks_loads = not body or (not named and _TIME.search(headings[used[-1]]))
    if lacks_loads or (len(used) > 2 and len(named) != 1):
        raise InputError(f"{path} needs one column of loads. Head it 'load (MW)', and fill it in.")
    load = named[0] if len(named) == 1 else used[-1]
    for at, row in body.items():
        if not is_number(row[load]) or any(map(_SUMMARY.fullmatch, row)):
            where = cell_label(path, sheet, at + 1, load)
            raise InputError(f"{where} is not a valid load. Correct it, or delete the row.")
    others = [k for k in used if k != load and any(is_number(r[k]) for r in body.values())]
    return [[row[k] for k in (*others, load)] for row in body.values()], headings[load]


def _mw_per_unit(heading: str, path: PathLike) -> float:
    words = "".join(c if c.isalpha() or c == "%" else " " for c in heading.lower().replace(".", ""))
    if "%" in words or "pu" in words.split():
        raise InputError(f"{path} has loads in {heading!r}. Multiply them by the peak load in MW.")
    return next((_MW_PER[word] for word in words.split() if word in _MW_PER), 1.0)

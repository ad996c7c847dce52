"""Files of loads without a time order: daily peaks, and a load duration curve."""

from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import PathLike
from wind_adequacy.io.cells.numbers import is_number, parse_numbers
from wind_adequacy.io.cells.table import cell_label, read_sheet

_MW_PER = {"kw": 1e-3, "gw": 1e3}


def read_daily_peaks(path: PathLike) -> np.ndarray:
    """The last column. A first one, of dates or day numbers, is not read."""
    rows, heading = _rows(path)
    return _numbers([row[-1] for row in rows], path) * _mw_per_unit(heading, path)


def read_duration_curve(path: PathLike) -> dict[str, Any]:
    """The arguments of `CapacityTable.indices`. Time runs from 0 to 1, to 100%, or in hours."""
    rows, heading = _rows(path)
    values = _numbers([[cell.removesuffix("%") for cell in row] for row in rows], path)
    load_mw = values[:, -1] * _mw_per_unit(heading, path)
    if values.shape[1] == 1:
        return {"duration_curve_mw": load_mw}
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
    """The rows of numbers, and the last column's heading."""
    cells, sheet = read_sheet(path, None, None)
    used = [
        k for k in range(max(map(len, cells), default=0)) if any(any(r[k : k + 1]) for r in cells)
    ]
    rows = {at: row for at, row in enumerate(cells) if any(row) and not row[0].startswith("#")}
    first = next((at for at, row in rows.items() if is_number(next(filter(None, row[::-1])))), None)
    if first is None or len(used) > 2:
        raise InputError(f"{path} must have one or two columns, the last of loads in MW.")
    body = {
        at: [(row[k : k + 1] or [""])[0] for k in used] for at, row in rows.items() if at >= first
    }
    for at, row in body.items():
        if not is_number(row[-1]) or row[0].lower() in ("total", "sum", "mean", "average", "max"):
            raise InputError(
                f"{cell_label(path, sheet, at)} is no load. Correct the row, or delete it."
            )
    above = [next(filter(None, row[::-1])) for at, row in rows.items() if at < first]
    return list(body.values()), "".join(above[-1:])


def _numbers(cells: list[Any], path: PathLike) -> np.ndarray:
    return parse_numbers(cells, what=str(path))


def _mw_per_unit(heading: str, path: PathLike) -> float:
    words = "".join(c if c.isalpha() or c == "%" else " " for c in heading.lower().replace(".", ""))
    if "%" in words or "pu" in words.split():
        raise InputError(f"{path} has loads in {heading!r}. Multiply them by the peak load in MW.")
    return next((_MW_PER[word] for word in words.split() if word in _MW_PER), 1.0)

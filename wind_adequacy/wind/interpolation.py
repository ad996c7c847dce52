"""Compiled linear interpolation in a table of even steps."""

import numpy as np

from wind_adequacy.core.jit import jit_inline, kernel


@jit_inline
def value_at(table: np.ndarray, position: float) -> float:
    """Linear interpolation in `table`, whose ends are held."""
    at, top = position if position > 0.0 else 0.0, table.size - 1 - 1e-9  # NaN stays in bounds
    at = at if at < top else top
    cell = np.int64(at)
    low, high = table[np.uint64(cell)], table[np.uint64(cell + 1)]
    return low + (at - cell) * (high - low)


@kernel
def interpolate(table: np.ndarray, positions: np.ndarray) -> None:
    """Replace each position by its `value_at`. In two loops, since the first can be vectorised."""
    cells, top, after = np.empty(positions.size, np.uint32), table.size - 1 - 1e-9, table[1:]
    for t in range(positions.size):
        at = positions[t] if positions[t] > 0.0 else 0.0
        at = at if at < top else top
        cells[t], positions[t] = np.int32(at), at - np.int32(at)
    for t, cell in enumerate(cells):
        positions[t] = table[cell] + positions[t] * (after[cell] - table[cell])

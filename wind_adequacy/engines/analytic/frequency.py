"""The joint distribution of the outage in two consecutive hours, for the analytic `lolf`.

The outage changes little in an hour, so only a band about the diagonal is convolved. Where even
that is too much work, the band is built on a coarser grid. Only the ratio P(both hours lose load) /
P(the less likely hour does) is taken from it, so the coarse grid affects only a small correction to
the exact tails.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.jit import kernel
from wind_adequacy.engines.analytic.convolution import CapacityBlock, placements
from wind_adequacy.engines.analytic.levels import joint_on_levels
from wind_adequacy.engines.analytic.period_tables import PeriodTables

_MAX_CELLS = 5_000_000
_MAX_CELL_UPDATES = 400_000_000
_SMALL_CELLS = 40_000  # so few that nothing needs cutting
_LEAST_SHARE = 0.001
_IGNORED_RISK = 1e-7  # of that of the worst hour


class FrequencyTables(NamedTuple):
    """A table for each pair of maintenance periods that follow each other."""

    ratio: np.ndarray  # all tables end to end, each (earlier outage, band + later - earlier)
    layout: np.ndarray  # each table's first cell, rows, band, and fine steps to a coarse one
    table_of_hour: np.ndarray
    step_mw: Any  # as in a `Lookup`


def frequency_tables(tables: PeriodTables, hourly_lolp: np.ndarray) -> FrequencyTables:
    """Build the tables, sharing the work between them as `hourly_lolp` shares the risk."""
    periods = len(tables.weeks)
    later = tables.period.astype(np.int64)
    earlier = np.concatenate([later[:, :1], later[:, :-1]], axis=1)
    pairs, table_of_hour = np.unique((earlier * periods + later).ravel(), return_inverse=True)
    shares = np.bincount(table_of_hour, hourly_lolp.ravel()) / (hourly_lolp.sum() or 1)
    ratios, layout, cells = [], [], 0
    for pair, share in zip(pairs.tolist(), shares.tolist(), strict=True):
        ratio, coarse = _ratio_table(
            tables, divmod(pair, periods), max(share, _LEAST_SHARE), hourly_lolp.max()
        )
        ratios.append(ratio.ravel())
        layout.append((cells, len(ratio), ratio.shape[1] // 2, coarse))
        cells += ratio.size
    return FrequencyTables(
        np.concatenate(ratios),
        np.array(layout),
        table_of_hour.reshape(later.shape),
        tables.lookup.step_mw,
    )


def _two_hours(block: CapacityBlock, present: list[int]) -> np.ndarray:
    """The probability of each pair of states, an hour apart."""
    from scipy.linalg import expm

    rates, probability = block.outages.rates_per_h, block.outages.probability
    assert rates is not None
    if not all(present):
        return np.diag(probability)
    return probability[:, None] * expm(rates - np.diag(rates.sum(axis=1))).clip(0)


def _ratio_table(
    tables: PeriodTables, periods: tuple[int, int], share: float, worst_lolp: float
) -> tuple[np.ndarray, int]:
    """The `_ratios` of two periods by a banded 2-D convolution, and its grid's coarsening."""
    step_mw = tables.lookup.step_mw
    parts, known = [], {}
    variance = largest_mw = 0.0
    for block in sorted(tables.blocks, key=lambda block: block.capacity_mw):
        present = [1 - (block.maintenance_weeks >> tables.weeks[p] & 1) for p in periods]
        if not (any(present) and block.outages.can_fail):
            continue
        if (key := (block.outages, all(present))) not in known:
            known[key] = _two_hours(block, present)
        parts.append((block, present, known[key]))
        change_mw = block.lost_mw * present[1] - block.lost_mw[:, None] * present[0]
        variance += (known[key] * change_mw**2).sum()
        largest_mw = max(largest_mw, block.capacity_mw)
    if isinstance(step_mw, np.ndarray):
        return _ratios(joint_on_levels(parts, step_mw)), 1
    top = band = max(tables.tail(period).size for period in periods)
    coarse = 1
    if 2 * top * band > _SMALL_CELLS:
        top = max(int((tables.tail(p) > _IGNORED_RISK * worst_lolp).sum()) for p in periods) + 1
        band = min(top, math.ceil((2 * largest_mw + 6 * math.sqrt(variance)) / step_mw))
        updates = sum(joint.size / 4 for _, _, joint in parts)
        cells = max(_SMALL_CELLS, share * min(_MAX_CELLS, _MAX_CELL_UPDATES / max(updates, 1)))
        coarse = math.ceil(math.sqrt(2 * top * band / cells)) or 1
    joint = np.zeros((top // coarse + 3, 2 * (band // coarse + 2) + 1))
    joint[0, joint.shape[1] // 2] = 1
    scratch, rows = np.zeros_like(joint), 1
    for block, present, pairs in parts:
        before, after = np.nonzero(pairs)
        moves = [
            (steps[before] * present[0], steps[after] * present[1], weight * pairs[before, after])
            for weight, steps in placements(block, step_mw * coarse)
        ]
        rows = _add_block(joint, rows, *map(np.concatenate, zip(*moves, strict=True)), scratch)
        joint, scratch = scratch, joint
    return _ratios(joint), coarse


@kernel
def _add_block(
    joint: np.ndarray,
    rows: int,
    earlier: np.ndarray,
    later: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> int:
    """Convolve the first `rows` of `joint` with one block, and return how many `out` then has."""
    width, new_rows = joint.shape[1], 0
    for steps in earlier:  # earlier.max() would take most of a second to compile
        new_rows = max(new_rows, min(len(joint), rows + steps))
    for row in range(new_rows):
        out[row] = 0
        for move in range(weights.size):
            old_row, change = row - earlier[move], later[move] - earlier[move]
            if 0 <= old_row < rows and abs(change) < width:
                source, target = joint[old_row, max(0, -change) :], out[row, max(0, change) :]
                weight = weights[move]
                for cell in range(width - abs(change)):
                    target[cell] += weight * source[cell]
    return new_rows


@kernel
def _ratios(joint: np.ndarray) -> np.ndarray:
    """Tabulate 1 - P(both hours short) / P(the less likely hour short), for the analytic LOLF.

    joint : (rows, 2 * band + 1). joint[i, band + d] is P(outage is i steps in one hour and i + d in
    the next). Returns that shape. Cell [i, band + d] is for hours that lose load from i and from
    i + d steps of outage on.
    """
    rows, width = joint.shape
    band = width // 2
    # Indexed by the later outage plus `band`.
    later_tail, both = np.zeros(rows + width), np.zeros(rows + width)
    for row in range(rows):
        for cell in range(width):
            later_tail[row + cell] += joint[row, cell]
    for cell in range(later_tail.size - 2, -1, -1):
        later_tail[cell] += later_tail[cell + 1]
    ratio = np.zeros((rows, width), np.float32)
    earlier_tail = 0.0
    for row in range(rows - 1, -1, -1):
        both[row] = earlier_tail  # no later outage of the rows above is as low as this
        row_tail = 0.0
        for cell in range(width - 1, -1, -1):
            row_tail += joint[row, cell]
            both[row + cell] += row_tail
        earlier_tail += row_tail
        for cell in range(max(0, band - row), width):
            rarer = min(earlier_tail, later_tail[row + cell])
            if rarer > 0:
                ratio[row, cell] = max(0.0, 1 - both[row + cell] / rarer)
    return ratio


@kernel
def broken_share(
    ratio: np.ndarray, layout: np.ndarray, table: int, earlier: int, later: int, nudge: int
) -> float:
    """1 - P(both hours short) / P(the less likely one short), given their first short steps.

    On a coarse grid, both are moved by `nudge` of its steps, to show how much that grid matters.
    """
    first, rows = layout[table, 0], layout[table, 1]
    band, coarse = layout[table, 2], layout[table, 3]
    # The edge between steps k - 1 and k lies at k - 1/2 on either grid.
    x, y = (earlier - 0.5) / coarse + 0.5, (later - 0.5) / coarse + 0.5
    if coarse > 1 and nudge:
        x, y = max(x + nudge, 0.0), max(y + nudge, 0.0)
    i, j = int(x), int(y)
    if abs(j - i) >= band or i + 1 >= rows:
        return 0.0
    dx, dy = x - i, y - j
    cell, next_row = first + i * (2 * band + 1) + band + j - i, 2 * band + 1
    # Triangles and not squares, because the ratio has a crease along the diagonal.
    side = ratio[cell + next_row - 1] if dx > dy else ratio[cell + 1]
    return (
        (1 - max(dx, dy)) * ratio[cell] + abs(dx - dy) * side + min(dx, dy) * ratio[cell + next_row]
    )

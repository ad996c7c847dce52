"""Ways out of what a record enters and, because it ends or breaks off, never leaves."""

import numpy as np


def reachable(moves: np.ndarray) -> np.ndarray:
    """Whether each state (row) ever leads to each other (column)."""
    reach = (moves > 0) | np.eye(len(moves), dtype=bool)
    for _ in range(len(moves).bit_length()):
        reach = reach.astype(float) @ reach > 0
    return reach


def without_traps(counts: np.ndarray) -> np.ndarray:
    """Add one move from each set of states that is never left, to the nearest state outside it."""
    counts = counts.astype(float)
    while not (reach := reachable(counts)).all():
        counts[_shortest_way_out(reach[reach.sum(axis=1).argmin()])] += 1
    return counts


def exits_of_contexts(
    path: np.ndarray, states: int, step: np.ndarray, row: np.ndarray, ageing: np.ndarray
) -> list[tuple[int, int]]:
    """One move, as (row, next state), out of each set of contexts that is never left.

    Falling back is not enough for these. Each feature of a context seen n times divides the
    coarser row's way out by about n / 4, so the chain would stay for years.

    `step` and `row` are those of `Chain.moves`. `ageing` says of each move whether staying in
    the state would, in time, lead to another context.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    joined = np.flatnonzero(np.diff(step) == 1)
    graph = coo_array((np.ones(joined.size), (row[joined], row[joined + 1])), (row.max() + 1,) * 2)
    group = connected_components(graph, connection="strong")[1][row]
    source, target = group[joined], group[joined + 1]
    exits = []
    for closed in np.setdiff1d(source, source[source != target]):
        moves = np.flatnonzero(group == closed)
        before, after = path[step[moves] - 1], path[step[moves]]
        inside = np.bincount(before, minlength=states) > 0
        if inside.all() or not inside[after].all() or (inside.sum() == 1 and ageing[moves].any()):
            continue
        state, outside = _shortest_way_out(inside)
        exits.append((int(np.bincount(row[moves[before == state]]).argmax()), outside))
    return exits


def _shortest_way_out(trap: np.ndarray) -> tuple[int, int]:
    """The two nearest states of which the first is in `trap` and the second is not."""
    inside, outside = np.flatnonzero(trap), np.flatnonzero(~trap)
    distance = np.abs(inside[:, None] - outside)
    source, target = np.unravel_index(distance.argmin(), distance.shape)
    return int(inside[source]), int(outside[target])

"""The dual simplex method on a small dense tableau, to which rows and columns come and go.

A call to a general solver costs more than a whole hour's dispatch does here. Every variable has
bounds, so any basis is dual feasible once each column stands at the bound that its price favours.
The ratio test takes long steps (Maros 2003). Where anything is in doubt the method gives up.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.core.loops import add_times, copy

FEASIBLE = 1e-8
LEAST_PRICE = 1e-8
ROUNDING = 1e-10  # of a price or of a cell
_LEAST_PIVOT = 1e-7
_PERTURBATION = 1e-6
_MOST_CELLS = 8_000_000
# The rows of `Tableau.variables`, and the entries of `Tableau.size`.
VALUE, LOW, HIGH, COST, FACTOR = range(5)
ROWS, COLUMNS = range(2)


class Tableau(NamedTuple):
    """How each row's variable changes with each column's. The values themselves are kept apart.

    So a column that is fixed can simply be dropped. Row 0 is the cost: it holds the prices.
    """

    cells: np.ndarray  # (row, column)
    size: np.ndarray  # the rows and columns in use
    variables: np.ndarray  # (5, variable)
    in_row: np.ndarray
    in_column: np.ndarray
    place: np.ndarray  # by variable: its row, or -1 - its column, or 0 if it has neither
    ratio: np.ndarray  # scratch, by column
    candidates: np.ndarray


def blank_tableau(variables: int, rows: int, columns: int) -> Tableau:
    rows = max(min(rows, _MOST_CELLS // columns), 2)
    return Tableau(
        cells=np.empty((rows, columns)),
        size=np.zeros(2, np.int64),
        variables=np.zeros((5, variables)),
        in_row=np.zeros(rows, np.int64),
        in_column=np.zeros(columns, np.int64),
        place=np.zeros(variables, np.int64),
        ratio=np.zeros(columns),
        candidates=np.zeros(columns, np.int64),
    )


@jit_no_alloc
def copy_basis(source: Tableau, target: Tableau) -> None:
    """All but the variables' values and bounds."""
    rows, columns = source.size[ROWS], source.size[COLUMNS]
    target.size[ROWS], target.size[COLUMNS] = rows, columns
    for row in range(rows):
        copy(source.cells[row][:columns], target.cells[row])
    copy(source.in_row[:rows], target.in_row)
    copy(source.in_column[:columns], target.in_column)
    copy(source.place, target.place)


@jit_no_alloc
def add_column(tableau: Tableau, variable: int) -> int:
    """A column of zeros."""
    column = tableau.size[COLUMNS]
    tableau.size[COLUMNS] += 1
    tableau.in_column[column], tableau.place[variable] = variable, -1 - column
    for row in range(tableau.size[ROWS]):
        tableau.cells[row, column] = 0.0
    return column


@jit_no_alloc
def express(tableau: Tableau, row: int, factors: np.ndarray) -> None:
    """Fill a row with the sum of the variables, each times its factor."""
    columns = tableau.size[COLUMNS]
    for column in range(columns):
        tableau.cells[row, column] = factors[tableau.in_column[column]]
    for other in range(1, tableau.size[ROWS]):
        if factors[tableau.in_row[other]] != 0:
            add_times(
                tableau.cells[row][:columns], factors[tableau.in_row[other]], tableau.cells[other]
            )


@jit_no_alloc
def add_row(tableau: Tableau, variable: int) -> bool:
    """Make `variable` the sum of the others, each times its FACTOR. False if there is no room."""
    row = tableau.size[ROWS]
    if row == tableau.in_row.size:
        return False
    express(tableau, row, tableau.variables[FACTOR])
    tableau.size[ROWS] += 1
    tableau.in_row[row], tableau.place[variable] = variable, row
    return True


@jit_no_alloc
def drop(tableau: Tableau, variable: int) -> None:
    """A column keeps its value from now on. A row is no longer kept within its bounds."""
    cells, size, place = tableau.cells, tableau.size, tableau.place[variable]
    if place > 0:
        size[ROWS] -= 1
        copy(cells[size[ROWS]][: size[COLUMNS]], cells[place])
        tableau.in_row[place] = tableau.in_row[size[ROWS]]
        tableau.place[tableau.in_row[place]] = place
    elif place < 0:
        size[COLUMNS] -= 1
        for row in range(size[ROWS]):
            cells[row, -1 - place] = cells[row, size[COLUMNS]]
        tableau.in_column[-1 - place] = tableau.in_column[size[COLUMNS]]
        tableau.place[tableau.in_column[-1 - place]] = place
    tableau.place[variable] = 0


@jit_no_alloc
def can_move(tableau: Tableau, variable: int) -> bool:
    place = tableau.place[variable]
    for column in range(tableau.size[COLUMNS] if place > 0 else 0):
        if abs(tableau.cells[place, column]) > LEAST_PRICE:
            return True
    return place < 0


@jit_no_alloc
def keep_to_optima(tableau: Tableau) -> None:
    """By complementary slackness, every column with a price stays at its bound in all optima."""
    variables = tableau.variables
    for column in range(tableau.size[COLUMNS] - 1, -1, -1):
        variable = tableau.in_column[column]
        is_fixed = variables[LOW, variable] == variables[HIGH, variable]
        if is_fixed or abs(tableau.cells[0, column]) > LEAST_PRICE:
            drop(tableau, variable)


@jit_no_alloc
def _move(tableau: Tableau, column: int, step: float) -> None:
    values = tableau.variables[VALUE]
    values[tableau.in_column[column]] += step
    for row in range(1, tableau.size[ROWS]):
        values[tableau.in_row[row]] += step * tableau.cells[row, column]


@jit_no_alloc
def _room(variables: np.ndarray, variable: int, direction: float) -> float:
    """The step to its bound in that direction."""
    return variables[HIGH if direction > 0 else LOW, variable] - variables[VALUE, variable]


@jit_no_alloc
def _beyond(variables: np.ndarray, variable: int) -> float:
    value = variables[VALUE, variable]
    return value - min(max(value, variables[LOW, variable]), variables[HIGH, variable])


@jit_no_alloc
def minimise(tableau: Tableau) -> bool:
    """Bring the rows within their bounds, at the least cost by the prices in row 0."""
    prices, variables = tableau.cells[0], tableau.variables
    for column in range(tableau.size[COLUMNS]):
        variable = tableau.in_column[column]
        step = -_beyond(variables, variable)
        if abs(prices[column]) > ROUNDING:
            step = _room(variables, variable, -prices[column])
        if abs(step) == np.inf:
            return False
        if step != 0:
            _move(tableau, column, step)
    for _ in range(50 + 20 * tableau.size[ROWS]):
        worst, row, excess = FEASIBLE, 0, 0.0
        for other in range(1, tableau.size[ROWS]):
            beyond = _beyond(variables, tableau.in_row[other])
            if abs(beyond) > worst:
                worst, row, excess = abs(beyond), other, beyond
        if row == 0:
            return True
        if not _mend(tableau, row, excess):
            return False
    return False


@jit_no_alloc
def perturb(tableau: Tableau) -> None:
    """Perturb equal reduced costs, so that the method cannot cycle."""
    for column in range(tableau.size[COLUMNS]):
        variable, share = tableau.in_column[column], 0.6180339887 * (column + 1)
        up, down = _room(tableau.variables, variable, 1.0), _room(tableau.variables, variable, -1.0)
        tableau.cells[0, column] += (
            _PERTURBATION * (1 + share - int(share)) * (1 if up > -down else -1)
        )


@jit_no_alloc
def _mend(tableau: Tableau, row: int, excess: float) -> bool:
    """The bound-flipping ratio test: flip the cheapest columns until the row is feasible; pivot."""
    own, prices, variables = tableau.cells[row], tableau.cells[0], tableau.variables
    ratio, candidates, stop = tableau.ratio, tableau.candidates, 0
    sign, need = (-1.0 if excess > 0 else 1.0), abs(excess)
    for column in range(tableau.size[COLUMNS]):
        effect = sign * own[column]
        room = _room(variables, tableau.in_column[column], effect)
        if abs(effect) > ROUNDING and room * effect > 0:
            # Among equal prices the largest pivot comes first.
            price = max(prices[column] if effect > 0 else -prices[column], 0.0) + ROUNDING / 10
            ratio[column], candidates[stop] = price / abs(effect), column
            stop += 1
    first = 0
    while first < stop:  # a weighted quickselect
        middle, last = (first + stop) // 2, stop - 1
        chosen, candidates[middle] = candidates[middle], candidates[last]
        cheaper, gain = first, 0.0
        for at in range(first, last):
            other = candidates[at]
            if ratio[other] < ratio[chosen] or (ratio[other] == ratio[chosen] and other < chosen):
                candidates[at], candidates[cheaper] = candidates[cheaper], other
                effect = sign * own[other]
                gain += effect * _room(variables, tableau.in_column[other], effect)
                cheaper += 1
        if gain >= need - FEASIBLE / 2 and cheaper > first:
            stop = cheaper
            continue
        for at in range(first, cheaper):
            moved = candidates[at]
            _move(tableau, moved, _room(variables, tableau.in_column[moved], sign * own[moved]))
        need, effect = need - gain, sign * own[chosen]
        room = _room(variables, tableau.in_column[chosen], effect)
        if room * effect >= need - FEASIBLE / 2:
            if abs(effect) < _LEAST_PIVOT:
                return False
            _move(tableau, chosen, need / effect)
            _pivot(tableau, row, chosen)
            return True
        _move(tableau, chosen, room)
        need, first, stop = need - room * effect, cheaper, last
    return False


@jit_no_alloc
def _pivot(tableau: Tableau, row: int, column: int) -> None:
    cells, columns = tableau.cells, tableau.size[COLUMNS]
    inverse = 1 / cells[row, column]
    for other in range(columns):
        cells[row, other] *= -inverse
    cells[row, column] = inverse
    for other in range(tableau.size[ROWS]):
        factor = cells[other, column]
        if other != row and factor != 0:
            cells[other, column] = 0.0
            add_times(cells[other][:columns], factor, cells[row])
    leaving, entering = tableau.in_row[row], tableau.in_column[column]
    tableau.in_row[row], tableau.in_column[column] = entering, leaving
    tableau.place[entering], tableau.place[leaving] = row, -1 - column

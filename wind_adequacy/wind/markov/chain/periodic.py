"""A Markov chain whose matrix goes round with the year: its distribution, and its sampling."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from wind_adequacy.core.calendar import DAYS_IN_MONTH, HOURS_PER_YEAR
from wind_adequacy.core.jit import kernel
from wind_adequacy.core.rng import exponential, open_stream, uniform
from wind_adequacy.wind.markov.chain.sampling import CELL_OF_HOUR_DRAWN, RUN_IN_HOURS, pick
from wind_adequacy.wind.seasons import CELL_OF_HOUR


@dataclass(frozen=True, eq=False)
class PeriodicYear:
    """One-step matrices, and which of them leads into a step of each month and hour."""

    matrices: np.ndarray  # (periods, states, states)
    period_of_cell: np.ndarray
    steps_per_hour: int

    @functools.cached_property
    def _of_hour(self) -> np.ndarray:
        return np.linalg.matrix_power(self.matrices, self.steps_per_hour)

    @functools.cached_property
    def _before_run_in(self) -> np.ndarray:
        """The distribution two weeks before the year's end, which a whole year leaves as it was."""
        by_month = self._of_hour[self.period_of_cell].reshape(12, 24, *self.matrices.shape[1:])
        day = functools.reduce(np.matmul, by_month.transpose(1, 0, 2, 3))
        run_in_days = RUN_IN_HOURS // 24
        spans = [(11, run_in_days), *enumerate(DAYS_IN_MONTH[:11]), (11, 31 - run_in_days)]
        powers = [np.linalg.matrix_power(day[month], days) for month, days in spans]
        return stationary(functools.reduce(np.matmul, powers))

    @functools.cached_property
    def before_hour(self) -> np.ndarray:
        """The periodic distribution in the step before each hour: (8760, states)."""
        found, now = [], self._before_run_in
        for period in self.period_of_cell[CELL_OF_HOUR_DRAWN]:
            found.append(now)
            now = now @ self._of_hour[period]
        return np.array(found[RUN_IN_HOURS:])

    def over_hours(self, *, before: bool) -> np.ndarray:
        """The mean distribution of each hour's steps, or of the steps `before` those."""
        power = self.matrices
        if before:
            power = np.broadcast_to(np.eye(power.shape[1]), power.shape)
        total = np.zeros_like(self.matrices)
        for _ in range(self.steps_per_hour):
            total, power = total + power, power @ self.matrices
        found, period = np.empty_like(self.before_hour), self.period_of_cell[CELL_OF_HOUR]
        for k, matrix in enumerate(total / self.steps_per_hour):
            found[period == k] = self.before_hour[period == k] @ matrix
        return found

    @functools.cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        leaving = self.matrices * (1 - np.eye(self.matrices.shape[1]))
        with np.errstate(divide="ignore"):
            hazard = -np.log1p(-leaving.sum(axis=2).clip(0, 1))
        period_of_hour = self.period_of_cell[CELL_OF_HOUR_DRAWN]
        return hazard, leaving.cumsum(axis=2), self._before_run_in.cumsum(), period_of_hour

    def walk(self, key: np.uint64, year: int) -> np.ndarray:
        """The states of one year and its run-in."""
        path = np.empty((RUN_IN_HOURS + HOURS_PER_YEAR) * self.steps_per_hour, np.int16)
        _walk_by_time_to_exit(self._tables, key, year, path)
        return path


def stationary(moves: np.ndarray) -> np.ndarray:
    """The stationary distribution of an irreducible chain, from its probabilities or its rates.

    Grassmann, Taksar and Heyman's elimination never subtracts, so rare states keep their digits.
    """
    moves = moves.copy()
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= max(moves[last, :last].sum(), 1e-150)
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    found = np.ones(len(moves))
    for state in range(1, len(moves)):
        found[state] = found[:state] @ moves[:state, state]
        found[: state + 1] /= found[: state + 1].sum()
    return found


@kernel
def _walk_by_time_to_exit(tables: Any, key: np.uint64, year: int, path: np.ndarray) -> None:
    """A state is left when the hazard of its steps has used up one exponential draw.

    That is exact when the matrix changes during a sojourn, too. The least of one time to exit for
    each other state (Mosayebian 2023, eq. 9) has the same law as this time and then one jump.
    """
    hazard, jumps, start, period_of_hour = tables
    steps_per_hour = path.size // period_of_hour.size
    stream, draw = uniform(open_stream(key, year))
    state = pick(start, draw)
    stream, left = exponential(stream)
    for hour in range(period_of_hour.size):
        period = period_of_hour[hour]
        for t in range(hour * steps_per_hour, (hour + 1) * steps_per_hour):
            left -= hazard[period, state]
            if left < 0:
                stream, draw = uniform(stream)
                state = pick(jumps[period, state], draw)
                stream, left = exponential(stream)
            path[t] = state

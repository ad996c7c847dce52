"""Seasons and the daily cycle of a chain.

A matrix for each month and hour would leave a few counts in each row. Instead all hours share
their rows, and the chance of moving to state j is multiplied by a weight for the month and hour.
The logarithm of that weight is smooth in the state and in the hour, and is fitted by likelihood.
"""

import statistics
from dataclasses import dataclass
from typing import Self

import numpy as np

from wind_adequacy.wind import seasons
from wind_adequacy.wind.record import Record
from wind_adequacy.wind.seasons import CELL_OF_HOUR, CELLS
from wind_adequacy.wind.stored import Packed

# Weak normal priors, which matter only where a month has few values.
_PRECISION, _PRECISION_OF_DAY_BY_MONTH = 1.0, 10.0
_MOST_LOG_WEIGHT = 30.0


@dataclass(frozen=True, eq=False)
class Cycle:
    """Row i is multiplied by ``balance[i] * weights()[cell]``, and brought back to a sum of 1."""

    coefficients: Packed  # (cells, shapes)
    shapes: Packed  # (shapes, states)
    balance: Packed  # (states, states): keeps the year's count of each move as measured

    def weights(self) -> np.ndarray:
        logs = (self.coefficients[:, :, None] * self.shapes).sum(axis=1)
        return np.exp(logs.clip(-_MOST_LOG_WEIGHT, _MOST_LOG_WEIGHT))

    def matrices(self, matrix: np.ndarray) -> np.ndarray:
        """A Markov chain's `matrix` in each cell."""
        weighted = matrix * self.balance * self.weights()[:, None]
        return weighted / weighted.sum(axis=2, keepdims=True)

    def suits(self, states: int) -> bool:
        parts, count = vars(self).values(), len(self.shapes)
        return (
            [part.shape for part in parts] == [(CELLS, count), (count, states), (states, states)]
            and all(np.abs(part).max() < 1e12 for part in parts)
            and self.balance.min() > 1e-12
        )


@dataclass(frozen=True, eq=False)
class Calendar:
    """Where in the year a record's steps lie, and which cycles it is long enough to show."""

    cell: np.ndarray
    steps_per_hour: int
    waves: np.ndarray  # (cells, terms); there may be no terms
    precision: np.ndarray
    yearly: bool

    @classmethod
    def of(cls, record: Record, known: np.ndarray, cycle: str) -> Self:
        cell, wanted = CELL_OF_HOUR[record.calendar_hour], cycle != "none"
        days = np.bincount(cell[known], minlength=CELLS).reshape(12, 24) / record.steps_per_hour
        months, daily = seasons.coverage(days)
        yearly = wanted and months >= seasons.LEAST_MONTHS
        if wanted and (months < 12 or not daily):
            seasons.warn_of_short_record(
                "The wind record", days, yearly, "takes the rest as average"
            )
        cyclic = cycle == "month_hour"
        day = seasons.fourier_terms(seasons.DAILY_HARMONICS, 24)[:, 1:]
        terms = [
            (np.kron(np.eye(12), np.ones((24, 1))), _PRECISION, cyclic and yearly),
            (np.tile(day, (12, 1)), _PRECISION, cyclic and daily),
            (np.kron(np.eye(12), day), _PRECISION_OF_DAY_BY_MONTH, cyclic and yearly and daily),
        ]
        waves = np.hstack([block if used else block[:, :0] for block, _, used in terms])
        precision = [value for block, value, used in terms if used for _ in block.T]
        # What all hours have in common is left to the rows.
        waves -= days.ravel() @ waves / days.sum()
        return cls(cell, record.steps_per_hour, waves, np.array(precision), yearly)


def fit_cycle(
    rows: np.ndarray, row: np.ndarray, after: np.ndarray, cell: np.ndarray, calendar: Calendar
) -> Cycle | None:
    """Fit the weights, given each move's `row` of `rows` (states, contexts, states) and its end."""
    if not calendar.precision.size:
        return None
    states, contexts, _ = rows.shape
    used, row = np.unique(row, return_inverse=True)
    state, plain = used // contexts, rows.reshape(-1, states)[used]
    visits = np.bincount(row * CELLS + cell, minlength=used.size * CELLS).reshape(-1, CELLS)
    arrivals = np.bincount(cell * states + after, minlength=CELLS * states).reshape(CELLS, -1)
    of_state = (state == np.arange(states)[:, None]).astype(float)
    moves = of_state @ (plain * visits.sum(axis=1)[:, None])
    counted = np.bincount(state[row] * states + after, minlength=states**2).reshape(states, -1)
    moves = np.where(counted > 0, counted, moves)  # a move that was added to undo a trap stays
    shapes, waves = _shapes(arrivals.sum(axis=0)), calendar.waves
    prior = np.repeat(calendar.precision, len(shapes))
    terms, balance = np.zeros((waves.shape[1], len(shapes))), np.ones((states, states))

    def likelihood(trial: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        weights = Cycle(waves @ trial, shapes, balance).weights()
        totals = base @ weights.T
        value = (arrivals * np.log(weights)).sum() - (visits * np.log(totals)).sum()
        return value - prior @ trial.ravel() ** 2 / 2, weights, totals

    for _ in range(10):
        base = plain * balance[state]
        value, weights, totals = likelihood(terms)
        expected = weights * ((visits / totals).T @ base)
        gradient = (waves.T @ (arrivals - expected) @ shapes.T).ravel() - prior * terms.ravel()
        means = ((weights[:, None] * shapes) @ base.T) * (np.sqrt(visits) / totals).T[:, None]
        spread = (expected[:, None] * shapes) @ shapes.T - means @ means.transpose(0, 2, 1)
        hessian = np.einsum("ca,cb,ckl->akbl", waves, waves, spread, optimize=_PAIR_FIRST)
        step = np.linalg.solve(hessian.reshape(prior.size, -1) + np.diag(prior), gradient)
        for length in 0.5 ** np.arange(20):  # Newton's step, halved until it helps
            trial = terms + length * step.reshape(terms.shape)
            reached, weights, totals = likelihood(trial)
            if reached >= value:
                break
        terms = trial
        modelled = of_state @ (base * ((visits / totals) @ weights))
        ratio = np.divide(moves, modelled, out=np.ones_like(balance), where=modelled > 0)
        balance = (balance * ratio).clip(1e-6, 1e6)
        if step @ gradient < 0.01 and np.abs(moves - modelled).sum() < 2e-4 * after.size:
            break
    return Cycle((waves @ terms).round(6), shapes, balance)


_PAIR_FIRST = ["einsum_path", (1, 2), (0, 1)]


def _shapes(arrivals: np.ndarray) -> np.ndarray:
    """Orthonormal ways to weight the states: by level, spread, skew, and the lowest alone."""
    share = (arrivals + 0.5) / (arrivals + 0.5).sum()
    score = np.array([statistics.NormalDist().inv_cdf(p) for p in share.cumsum() - share / 2])
    found = [np.ones_like(score)]
    for shape in (score, score**2, score**3, np.arange(share.size) == 0):
        rest = shape - sum(other * (share @ (other * shape)) for other in found)
        if (size := np.sqrt(share @ rest**2)) > 1e-6:
            found.append(rest / size)
    return np.array(found[1:])

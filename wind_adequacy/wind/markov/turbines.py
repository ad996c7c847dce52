"""The turbines of a Markov farm: a birth-and-death chain of how many are down."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from wind_adequacy.core.errors import InputError, number, whole_number
from wind_adequacy.core.jit import kernel
from wind_adequacy.core.rng import open_stream, uniform
from wind_adequacy.wind.markov.chain.sampling import pick
from wind_adequacy.wind.stored import Within

MAX_TURBINES = 10_000
_MAX_EVENTS_PER_H = 1000


@dataclass
class Turbines:
    """Like turbines that fail and are repaired independently. Aggregated, one at most is down."""

    n_turbines: Annotated[int, Within(1)]
    mttf_h: float
    mttr_h: float
    aggregated: bool

    def __post_init__(self) -> None:
        self.n_turbines = whole_number("n_turbines", self.n_turbines, 1, MAX_TURBINES)
        self.mttf_h = number("mttf_h", self.mttf_h, 1e-3)
        self.mttr_h = number("mttr_h", self.mttr_h, 1e-3)
        if self.n_turbines / (self.mttf_h + self.mttr_h) > _MAX_EVENTS_PER_H:
            raise InputError(
                f"These turbines would fail more than {_MAX_EVENTS_PER_H:,} times an hour. Give "
                "mttf_h and mttr_h as times in hours, not as rates."
            )

    @functools.cached_property
    def down(self) -> np.ndarray:
        """The states: how many turbines are down."""
        return np.arange(2 if self.aggregated else self.n_turbines + 1)

    @functools.cached_property
    def rates_per_h(self) -> tuple[np.ndarray, np.ndarray]:
        """Each state's rate of one more failure, and of one repair."""
        failure = (self.n_turbines - self.down) / self.mttf_h
        failure[-1] = 0.0
        return failure, self.down / self.mttr_h

    @functools.cached_property
    def probability(self) -> np.ndarray:
        """By detailed balance, in logarithms so that many turbines cannot overflow."""
        failure, repair = self.rates_per_h
        logs = np.r_[0.0, np.cumsum(np.log(failure[:-1] / repair[1:]))]
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    def generator(self) -> np.ndarray:
        failure, repair = self.rates_per_h
        return np.diag(failure[:-1], 1) + np.diag(repair[1:], -1) - np.diag(failure + repair)

    def derate(self, key: np.uint64, year: int, hourly: np.ndarray) -> None:
        """Multiply one year's power by the share of turbines that are up as each hour starts."""
        chain = *self.rates_per_h, self.probability.cumsum()
        _derate(chain, self.n_turbines, key, year, hourly)


@kernel
def _derate(chain: Any, turbines: int, key: np.uint64, year: int, hourly: np.ndarray) -> None:
    failure, repair, start = chain
    stream, draw = uniform(open_stream(key, year))
    down, exit_h, hour = pick(start, draw), 0.0, 0
    while hour < hourly.size:
        rate = failure[down] + repair[down]
        stream, draw = uniform(stream)
        exit_h -= math.log1p(-draw) / rate
        while hour < min(exit_h, hourly.size):
            hourly[hour] *= (turbines - down) / turbines
            hour += 1
        stream, draw = uniform(stream)
        down += 1 if draw < failure[down] / rate else -1

"""Which load year, recorded wind years and load step each simulated year meets."""

from __future__ import annotations

import math

import numpy as np

from wind_adequacy.core.jit import kernel
from wind_adequacy.core.rng import open_stream, stream_key, uniform
from wind_adequacy.system.system import Paired, Replayed, Sampled, System


class Strata:
    """Every load year meets every year of every group of records once in a cycle."""

    def __init__(self, system: System, seed: int) -> None:
        winds, load_years = system.weather.values(), system.timeline.shape[0]
        by_group = {wind.group: wind for wind in winds if isinstance(wind, Replayed)}
        groups = [by_group[group] for group in range(len(by_group))]
        self.levels = (load_years, *(len(wind.power) for wind in groups))
        # How many of each factor's years are independent of each other.
        paired = [wind.own_years for wind in winds if isinstance(wind, Paired)]
        self.own_years = (min([load_years, *paired]), *(wind.own_years for wind in groups))
        self.cycle = math.prod(self.levels)
        fitted = (wind.record_years for wind in winds if isinstance(wind, Sampled))
        self.fitted_years = min(filter(None, fitted), default=None)  # of the shortest such record
        self._step_edges = system.load_steps[1].cumsum()[:-1]
        self._step_key = stream_key(seed, "load uncertainty")

    def level(self, years: np.ndarray, factor: int) -> np.ndarray:
        """Each year's load year (factor 0), or its year of the records of group `factor - 1`."""
        # A Latin square, so that a part of a cycle is spread over all the records' years too.
        total, rest = np.zeros_like(years), years
        if self.levels[factor] == 1:
            return total
        for size in self.levels[: factor + 1]:
            rest, digit = np.divmod(rest, size)
            total += digit
        return total % self.levels[factor]

    def load_year(self, years: np.ndarray) -> np.ndarray:
        return self.level(years, 0)

    def load_step(self, years: np.ndarray) -> np.ndarray:
        if not self._step_edges.size:
            return np.zeros_like(years)
        return np.searchsorted(self._step_edges, yearly_uniform(self._step_key, years), "right")


def whole_cycles(years: float, cycle: int) -> int:
    return math.ceil(years / cycle) * cycle


@kernel
def yearly_uniform(key: np.uint64, years: np.ndarray) -> np.ndarray:
    """One draw from [0, 1) for each year."""
    draws = np.empty(years.size)
    for k in range(years.size):
        draws[k] = uniform(open_stream(key, years[k]))[1]
    return draws

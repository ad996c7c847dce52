"""What chance decides: each component's outages, the weather year, and each year's weight.

Histories know no sizes and no maintenance plans, so all the variants of a study share them. Year k
depends only on the seed and k, as does its wind, which is drawn only for the years that need it.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from wind_adequacy.core.cache import Cache
from wind_adequacy.engines.scenarios.outages import Attempts, Fleet, Outages
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.system.system import Component, System


class Weighting(NamedTuple):
    """How some years were drawn by importance sampling."""

    attempts: Attempts
    weights: np.ndarray
    controls: np.ndarray  # (year, control), each with a mean of 0

    def attempts_of(self, parts: Sequence[Component], samples: np.ndarray) -> Attempts:
        streams = {part.stream for part in parts} & self.attempts.keys()
        return {stream: self.attempts[stream][samples] for stream in streams}


class Block(NamedTuple):
    """Consecutive simulated years. Each array has a value for each."""

    years: np.ndarray
    load_year: np.ndarray
    load_step: np.ndarray
    units: Outages
    others: Outages  # of stores and branches


class Histories:
    """For systems with one timeline. With `keeps`, blocks are kept for the next variant."""

    # Importance sampling: what draws the years, and the slope of each figure on each control.
    proposer: Any = None
    slopes = np.zeros((0, 0))
    typical = np.zeros(0)  # the size of a weighted year's figures
    first_year = 0

    def __init__(self, systems: Sequence[System], seed: int, *, keeps: bool = False) -> None:
        self.seed, self._strata = seed, Strata(systems[0], seed)
        units = [unit for system in systems for unit in system.conventional_units]
        others = [part for system in systems for part in system.components[len(system.units) :]]
        self.units, self.others = (Fleet(parts, systems[0], seed) for parts in (units, others))
        self.keeps, self._cache = keeps, Cache()

    def aimed(self, proposer: Any) -> Self:
        """These components' histories, importance-sampled by `proposer`, or plain for None."""
        aimed = copy.copy(self)
        aimed.proposer, aimed.first_year, aimed._cache = proposer, 0, Cache()
        aimed.slopes = Histories.slopes
        return aimed

    def __call__(self, first: int, count: int) -> tuple[Block, Weighting]:
        years = np.arange(first, first + count) + self.first_year
        if not self.keeps:
            return self._draw(years)
        return self._cache.recall((years[0], count), lambda: self._draw(years))

    def _draw(self, years: np.ndarray) -> tuple[Block, Weighting]:
        plain = Weighting({}, np.ones(years.size), np.zeros((years.size, 0)))
        weighting = plain if self.proposer is None else self.proposer(years)
        load_year = self._strata.load_year(years)
        outages = (f.draw(years, load_year, weighting.attempts) for f in (self.units, self.others))
        return Block(years, load_year, self._strata.load_step(years), *outages), weighting

    def estimates(self, figures: np.ndarray, weighting: Weighting) -> np.ndarray:
        """From the leading columns of figures by year, values whose means are those indices."""
        if self.proposer is None:
            return figures
        found = figures * weighting.weights[:, np.newaxis]
        slopes = self.slopes[:, : figures.shape[1]]
        if slopes.size:  # einsum, since BLAS may sum in another order on another number of threads
            found[:, : slopes.shape[1]] -= np.einsum("yi,ic->yc", weighting.controls, slopes)
        return found

"""Karki's multi-state wind table: a farm's output as a few levels with probabilities."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.apportion import apportion
from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError, one_of, suggestion, whole_number
from wind_adequacy.core.jit import kernel
from wind_adequacy.wind.measured import Measured
from wind_adequacy.wind.model import WindModel
from wind_adequacy.wind.stored import Listed

MAX_STATES = 10_000
MAX_YEARS = 1_000_000
_CHUNK_VALUES = 1_000_000


@kernel
def _count(power: np.ndarray, counts: np.ndarray, sums: np.ndarray) -> None:
    for value in power:
        which = max(0, min(int(value * counts.size), counts.size - 1))
        counts[which] += 1
        sums[which] += value


class Classes:
    """Counts of hourly power in equal classes, gathered piece by piece to need little memory."""

    def __init__(self, years: int, classes: int | None, levels: str) -> None:
        sturges = round(1 + math.log2(years * HOURS_PER_YEAR))
        count = whole_number("classes", sturges if classes is None else classes, 2, MAX_STATES)
        self._levels = one_of("levels", levels, ("mean", "midpoint"))
        self._counts, self._sums = np.zeros(count), np.zeros(count)

    def add(self, power: np.ndarray) -> None:
        if not (power.min() >= -1e-9 and power.max() <= 1 + 1e-9):
            raise InputError("A state table needs power per unit (0 to 1), without NaN.")
        _count(np.ascontiguousarray(power, float).reshape(-1), self._counts, self._sums)

    def table(self) -> StateTable:
        counts = self._counts
        levels = (np.arange(counts.size) + 0.5) / counts.size
        if self._levels == "mean":
            np.divide(self._sums, counts, out=levels, where=counts > 0)
        return StateTable(levels.clip(0, 1), counts / counts.sum())


class StateTable(WindModel):
    """A farm's output as levels with probabilities, and no order in time.

    As a farm's model it is convolved exactly by the analytic method. It forgets that wind follows
    season and hour as load does, and it has no durations (Karki, Dhungana and Billinton 2013).

    Parameters
    ----------
    power_pu
        The levels, per unit of the farm's rating.
    probability
        Their probabilities, which sum to 1.

    Attributes
    ----------
    sites : tuple of str
        The name of its one site.

    References
    ----------
    R. Karki, D. Dhungana and R. Billinton, "An appropriate wind model for wind integrated power
    systems reliability evaluation considering wind speed correlations", *Applied Sciences* 3(1),
    2013.
    """

    _kind = "state_table"
    _is_random = False
    _stored = ("power_pu", "probability")
    power_pu: Listed
    probability: Listed

    def __init__(self, power_pu: ArrayLike, probability: ArrayLike) -> None:
        self._set(power_pu=np.array(power_pu, float), probability=np.array(probability, float))

    def _complete(self) -> None:
        levels, weights = self.power_pu, self.probability
        if levels.ndim != 1 or levels.shape != weights.shape or not 1 <= levels.size <= MAX_STATES:
            raise InputError(f"A state table needs 1 to {MAX_STATES:,} levels and probabilities.")
        if not (levels.min() >= 0 and levels.max() <= 1):
            raise InputError("power_pu must be from 0 to 1. Divide it by the farm's rating.")
        if not (weights.min() >= 0 and abs(weights.sum() - 1) < 1e-6):
            raise InputError(
                f"Probabilities must be 0 or more and sum to 1; these sum to {weights.sum():g}."
            )
        order = np.argsort(levels, kind="stable")
        self.power_pu, self.probability = levels[order], weights[order]
        self.power_pu.flags.writeable = self.probability.flags.writeable = False
        self.sites = ("table",)

    @classmethod
    def from_model(
        cls,
        model: Any,
        *,
        years: int = 8000,
        seed: int = 0,
        site: str | int | None = None,
        classes: int | None = None,
        levels: str = "mean",
    ) -> StateTable:
        """Count a model's hourly output in equal classes.

        Parameters
        ----------
        model
            Any wind model. A `Measured` record is counted once through, whatever `years` is.
        years, seed
            The years to draw.
        site
            A name or position. None is the mean of all sites, as for equal farms at each.
        classes
            How many; by default Sturges' rule, 1 + log2(hours), rounded.
        levels
            "mean" stands each class at the mean of its hours. "midpoint" is the paper's choice,
            which credits calm hours with half a class.

        Returns
        -------
        StateTable
            A level for each class.

        Examples
        --------
        >>> len(wa.wind.StateTable.from_model(wa.wind.swift_current(), years=50).to_frame())
        20
        """
        years = model.years if isinstance(model, Measured) else years
        counter = Classes(whole_number("years", years, 1, MAX_YEARS), classes, levels)
        names = list(model.sites)
        if site is not None and site not in (*names, *range(len(names))):
            raise InputError(f"The model has no site {site!r}. {suggestion(site, names)}")
        weights = np.full(len(names), 1 / len(names))
        if site is not None:
            weights = np.eye(len(names))[names.index(site) if isinstance(site, str) else site]
        chunk = max(1, _CHUNK_VALUES // (HOURS_PER_YEAR * len(names)))
        for first in range(0, int(years), chunk):
            power = model.sample(min(chunk, int(years) - first), seed=seed, first_year=first)
            counter.add(np.reshape(power, (-1, len(names))) @ weights)
        return counter.table()

    def reduce(self, n: int) -> StateTable:
        """Apportion onto `n` equal steps from 0 to 1 per unit, keeping probability and mean.

        Parameters
        ----------
        n : int
            The number of states, 2 or more.

        Returns
        -------
        StateTable
            A new table.

        Examples
        --------
        >>> table = wa.wind.StateTable([0, 0.25, 1], [0.4, 0.4, 0.2])
        >>> table.reduce(2).probability.round(2).tolist()
        [0.7, 0.3]
        """
        levels = np.linspace(0, 1, whole_number("n", n, 2, MAX_STATES))
        return StateTable(levels, apportion(self.power_pu, self.probability, levels))

    def to_frame(self) -> pd.DataFrame:
        """The table of levels.

        Returns
        -------
        pandas.DataFrame
            The columns power_pu and probability.

        Examples
        --------
        >>> table = wa.wind.StateTable([0, 0.25, 1], [0.4, 0.4, 0.2])
        >>> table.to_frame()
           power_pu  probability
        0      0.00          0.4
        1      0.25          0.4
        2      1.00          0.2
        """
        return pd.DataFrame({"power_pu": self.power_pu, "probability": self.probability})

    def _sample_years(self, year_numbers: np.ndarray, seed: int) -> np.ndarray:
        chances = self.probability / self.probability.sum()
        generators = (np.random.default_rng([seed, int(year)]) for year in year_numbers)
        return np.stack(
            [g.choice(self.power_pu, (HOURS_PER_YEAR, 1), p=chances) for g in generators]
        )

    def __repr__(self) -> str:
        mean = self.power_pu @ self.probability
        return f"<StateTable of {self.power_pu.size} states, mean {mean:.4f} per unit>"

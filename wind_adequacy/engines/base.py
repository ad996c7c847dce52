"""What the methods have in common."""

from __future__ import annotations

import abc
import functools
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.engines.scenarios.variable_supply import VariableSupply
from wind_adequacy.engines.tally import YEARLY, Batch
from wind_adequacy.results.indices import INDICES
from wind_adequacy.system.system import System


class Engine(abc.ABC):
    """Works out any block of years. Year k depends on the system, the seed and k alone."""

    method: ClassVar[str]
    default_max_years: int
    # The fewest years from which a standard error is trusted.
    least_years: ClassVar[int]

    def __init__(self, system: System, seed: int) -> None:
        self.system, self.seed = system, seed
        self.strata = Strata(system, seed)
        self.supply = VariableSupply(system, self.strata, seed)

    @abc.abstractmethod
    def __call__(self, first: int, count: int) -> Batch:
        """The years from `first` on. It may be called from several threads at once."""

    @property
    @abc.abstractmethod
    def cost_us(self) -> float:
        """Roughly what one year takes. It is never measured, so blocks are the same everywhere."""

    @property
    def is_random(self) -> bool:
        return True

    @property
    def years_to_see_outages(self) -> int:
        """The fewest years whose spread can be trusted to show the outages that are drawn."""
        return max(self._years_to_see.values(), default=0)

    @functools.cached_property
    def _years_to_see(self) -> dict[str, int]:
        return self._count_years_to_see()

    @abc.abstractmethod
    def _count_years_to_see(self) -> dict[str, int]:
        """Those years for each thing that fails, under the name that a note gives it."""

    @abc.abstractmethod
    def notes(self, years: int) -> list[str]:
        """What limits the figures of so many years, beyond their standard errors."""

    def least_stderr(self, seen: StratifiedMean, columns: Sequence[int]) -> np.ndarray:
        """For columns of `YEARLY`: the error from rare events that the samples may not show."""
        return np.zeros(len(columns))

    def in_blackout(self, peak_mw: float) -> np.ndarray:
        """A generous guess at a bad year's `YEARLY`: all load lost for the longest repair."""
        repairs_h = [
            1 / outages.rates_per_h[outages.lost > 0].sum(axis=1).min()
            for outages in {part.outages for part in self.system.components}
            if outages.rates_per_h is not None and outages.lost.size > 1 and outages.can_fail
        ]
        hours = min(max([24.0, *repairs_h]), self.system.timeline.mean_hours)
        return np.array([INDICES[name].in_blackout(hours, peak_mw) for name in YEARLY])

    @property
    def nbytes(self) -> int:
        """Roughly what its hourly arrays take."""
        return 4 * self.system.load_mw.nbytes

    def element_tables(self, seen: StratifiedMean) -> dict[str, pd.DataFrame]:
        """A result's tables of areas, buses and branches, from the means of `Batch.elements`."""
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker builds its own tables, which is quicker than sending them.
        return type(self), (self.system, self.seed)

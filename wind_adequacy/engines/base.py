"""What the analytic and the sequential method have in common."""

from __future__ import annotations

import abc
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wind_adequacy.core.cache import Cache
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.engines.scenarios.variable_supply import NOMINAL_REPAIR_H, VariableSupply
from wind_adequacy.engines.tally import YEARLY, Batch
from wind_adequacy.results.indices import INDICES
from wind_adequacy.system.system import OutageModel, System

# The rule of three: what is expected three times is seen with a probability of 95%.
OUTAGES_TO_SEE = 3


class Growth(NamedTuple):
    """A change of the load, in MW. Firm capacity is studied as less load."""

    flat_mw: float = 0.0  # in every hour, shared between the buses as that hour's load is
    scaled_mw: float = 0.0  # at the peak, and in proportion in the other hours
    node_mw: tuple[float, ...] = ()  # in every hour, by node of the grid

    def plus(self, other: Growth, times: float = 1.0) -> Growth:
        nodes = itertools.zip_longest(self.node_mw, other.node_mw, fillvalue=0.0)
        return Growth(
            self.flat_mw + times * other.flat_mw,
            self.scaled_mw + times * other.scaled_mw,
            tuple(own + times * more for own, more in nodes),
        )

    @property
    def parts_mw(self) -> tuple[float, ...]:
        return self.flat_mw, self.scaled_mw, *self.node_mw


NO_GROWTH: Growth = Growth()
FLAT: Growth = Growth(flat_mw=1.0)
SCALED: Growth = Growth(scaled_mw=1.0)


class More(NamedTuple):
    """Some resources or ties, each larger by the same factor."""

    names: frozenset[str]
    factor: float


class Trial(NamedTuple):
    """Some figures of a block of years at one growth of the load."""

    figures: np.ndarray  # (year, column)
    work_us: float  # roughly what a replay at this growth takes


class Engine(abc.ABC):
    """Works out any block of years. Year k depends on the system, the seed and k alone."""

    method: ClassVar[str]
    default_max_years: int
    least_years: int  # the fewest from which a standard error is trusted
    is_random = True
    is_weighted = False

    def __init__(self, system: System, seed: int) -> None:
        self.system, self.seed = system, seed
        self.strata = Strata(system, seed)
        self.supply = VariableSupply(system, self.strata, seed)

    @abc.abstractmethod
    def __call__(self, first: int, count: int) -> Batch:
        """The years from `first` on. It may be called from several threads at once."""

    def windows(
        self, first: int, count: int, growth: Growth, columns: tuple[int, ...]
    ) -> tuple[Any, Trial]:
        """The hours of some years that matter at this growth and near it, and the first trial."""
        raise NotImplementedError

    def replay(self, windows: Any, growth: Growth, columns: tuple[int, ...]) -> tuple[Any, Trial]:
        """Those of the windows that still matter at this growth and below it, and the trial."""
        raise NotImplementedError

    @functools.cached_property
    def first_windows(self) -> Cache:
        """What a run has left for a search: by a block's first year, its length and its windows."""
        return Cache()

    def covers(self, windows: Any, growth: Growth, columns: tuple[int, ...]) -> bool:
        """Whether a replay of these windows gives what whole years would."""
        return True

    @property
    @abc.abstractmethod
    def cost_us(self) -> float:
        """Roughly what one year takes. It is never measured, so blocks are the same everywhere."""

    @property
    @abc.abstractmethod
    def left_to_chance(self) -> Sequence[Any]:
        """The components whose outages are neither convolved nor importance-sampled."""

    def years_to_see(self, allowed: Mapping[str, float], *, in_each_hour: bool) -> dict[str, int]:
        """The simulated years that each component needs for its rare outages to show, by label.

        That is enough years to expect a few outages, in each hour if need be, since one cold week
        may hold all the risk. Or it is so many that one more outage could not move an index by more
        than is `allowed`.
        """
        found, hours = {}, self.system.timeline.mean_hours
        for part in self.left_to_chance:
            copies = getattr(part, "n_turbines", 1)
            chance, repair_h = _outage_chance(part.outages)
            seen = copies * chance * (1 if in_each_hour else 1 + hours / repair_h)
            if in_each_hour and seen * self.least_years >= OUTAGES_TO_SEE:
                continue
            length_h, mw = min(repair_h, hours), min(part.size_mw / copies, self.system.peak_mw)
            worst = max(INDICES[k].in_blackout(length_h, mw) / most for k, most in allowed.items())
            if seen and mw and worst * copies * chance * hours / length_h > 1 / 4:
                found[part.label] = math.ceil(OUTAGES_TO_SEE * min(1 / seen, worst / 2))
        return found

    def notes(self) -> list[str]:
        """What limits the figures, beyond their standard errors."""
        return []

    def least_stderr(self, seen: StratifiedMean) -> np.ndarray:
        """A floor on the standard errors of `YEARLY`, for rare events that `seen` may lack."""
        return np.zeros(len(seen.nonzero))

    @functools.cached_property
    def bad_year(self) -> np.ndarray:
        """An upper bound on a year's `YEARLY`: all load lost for the longest repair time."""
        repairs_h = (_outage_chance(part.outages)[1] for part in self.system.components)
        hours = min(max([24.0, *repairs_h]), self.system.timeline.mean_hours)
        return np.array([INDICES[k].in_blackout(hours, self.system.peak_mw) for k in YEARLY])

    def __getstate__(self) -> dict[str, Any]:
        # A worker builds its own tables, which is quicker than sending them.
        derived = functools.cached_property
        return {
            k: v
            for k, v in vars(self).items()
            if not isinstance(getattr(type(self), k, 0), derived)
        }

    def release(self) -> None:
        """Free the tables, which are built again if they are needed."""
        self.__dict__ = self.__getstate__()
        self.system.release()
        self.supply = VariableSupply(self.system, self.strata, self.seed)


@functools.lru_cache(maxsize=4096)
def _outage_chance(outages: OutageModel) -> tuple[float, float]:
    """The chance of being out, wholly or in part, and the longest mean time to repair."""
    is_out, rates_per_h = outages.lost > 0, outages.rates_per_h
    if is_out.all() or not outages.can_fail:
        return 0.0, NOMINAL_REPAIR_H
    repair_h = NOMINAL_REPAIR_H if rates_per_h is None else 1 / rates_per_h[is_out].sum(1).min()
    return float(outages.probability[is_out].sum()), float(repair_h)

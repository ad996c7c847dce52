"""The sequential method on weighted years, and the pilot run that decides whether they pay."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.sequential.engine import Sequential
from wind_adequacy.engines.tally import EENS_MWH, LOLE_H, YEARLY, Batch
from wind_adequacy.engines.weighted.proposal import Drawn, Proposer

PILOT_YEARS = 256
LEAST_YEARS = 800
# A slope needs this many of the pilot's years with a figure above 0, and a comparison half as many.
_LEAST_SEEN = 16
# Of events that a run has not seen, 3 are the most that it could well have expected. Half of that
# is their standard error.
_UNSEEN = 1.5
_RIDGE = 1e-6


@dataclass(frozen=True)
class Pilot:
    """What the first weighted years have shown. Its columns are `YEARLY`, then the elements'."""

    slopes: np.ndarray  # (control, column)
    plain_variance: np.ndarray  # by column, over the square of the mean
    weighted_variance: np.ndarray
    typical: np.ndarray  # the size of a weighted year's figure
    bad_year: np.ndarray  # the size of a plain year's figure, where the risk lies
    short_years: int

    @staticmethod
    def of(figures: np.ndarray, weights: np.ndarray, controls: np.ndarray) -> Pilot:
        weighted = figures * weights[:, np.newaxis]
        mean, centred = weighted.mean(axis=0), controls - controls.mean(axis=0)
        sizes = np.where(centred.any(axis=0), np.sqrt((centred**2).sum(axis=0)), 1)
        scaled = centred / sizes
        # einsum, since BLAS may sum in another order on another number of threads.
        normal = np.einsum("yi,yj->ij", scaled, scaled) + _RIDGE * np.eye(sizes.size)
        inverse = np.linalg.inv(normal) / sizes[:, np.newaxis]
        slopes = np.einsum("ij,jc->ic", inverse, np.einsum("yj,yc->jc", scaled, weighted - mean))
        seen = np.count_nonzero(weighted, axis=0)
        slopes *= seen >= _LEAST_SEEN
        left = weighted - np.einsum("yi,ic->yc", controls, slopes)
        squares, unit = (weighted * figures).mean(axis=0), np.where(mean > 0, mean, 1)
        return Pilot(
            slopes,
            squares / unit**2 - 1,
            left.var(axis=0) / unit**2,
            np.sqrt((weighted**2).mean(axis=0)),
            squares / unit,
            int(seen[LOLE_H]),
        )

    def estimates(self, figures: np.ndarray, drawn: Drawn) -> np.ndarray:
        """A value for each year and column, whose mean is the column's index."""
        slopes = self.slopes[:, : figures.shape[1]]
        return figures * drawn.weights[:, np.newaxis] - np.einsum(
            "yi,ic->yc", drawn.controls, slopes
        )


def figures_of(engine: Sequential, first: int, drawn: Drawn) -> tuple[np.ndarray, Batch]:
    """The engine's figures in these weighted years, by (year, column), before any weighting."""
    batch = engine.redrawn(first, drawn.attempts, drawn.weights)(first, drawn.weights.size)
    return np.hstack([batch.yearly, *([] if batch.elements is None else [batch.elements])]), batch


class WeightedYears(Engine):
    """Without a pilot it is the job that runs one."""

    method = "sequential"
    least_years = LEAST_YEARS

    def __init__(
        self, plain: Sequential, pilot: Pilot | None = None, *, for_search: bool = False
    ) -> None:
        self.plain, self.pilot, self._for_search = plain, pilot, for_search
        self.system, self.seed = plain.system, plain.seed
        self.strata, self.supply = plain.strata, plain.supply
        self.default_max_years = plain.default_max_years
        self.sampler = Proposer(plain, for_search=for_search)
        # The pilot's years are left out of the run, so that its slopes bias nothing.
        self.first_year = math.ceil(PILOT_YEARS / self.strata.cycle) * self.strata.cycle

    def __call__(self, first: int, count: int) -> Any:
        first += self.first_year * (self.pilot is not None)
        drawn = self.sampler(first, count)
        figures, batch = figures_of(self.plain, first, drawn)
        if self.pilot is None:
            return figures, drawn.weights, drawn.controls
        found = self.pilot.estimates(figures, drawn)
        elements = None if batch.elements is None else found[:, len(YEARLY) :]
        return Batch(found[:, : len(YEARLY)], batch.hourly, None, elements)

    def run_pilot(self, run: Callable[[Engine, int], Any]) -> None:
        """`run(job, years)` gives the job's results for so many years, block by block."""
        self.pilot = Pilot.of(*map(np.concatenate, zip(*run(self, PILOT_YEARS), strict=True)))

    @property
    def saw_enough(self) -> bool:
        return self.pilot is not None and self.pilot.short_years >= _LEAST_SEEN / 2

    def pays(self, rel_error: float) -> bool:
        """Whether the pilot promises less work than plain years."""
        assert self.pilot is not None
        pilot, watched = self.pilot, [LOLE_H, EENS_MWH]
        years = max(
            pilot.weighted_variance[watched].max() / rel_error**2,
            LEAST_YEARS,
            self.years_to_see_outages,
        )
        plain_years = max(
            pilot.plain_variance[watched].max() / rel_error**2, self.plain.years_to_see_outages
        )
        return bool(years * self.cost_us < plain_years * self.plain.cost_us)

    @property
    def cost_us(self) -> float:
        return self.plain.cost_us + self.sampler.cost_us

    def _count_years_to_see(self) -> dict[str, int]:
        """What no region holds shows only in the plain years. Stores fail in every year alike."""
        share = 1 if self.sampler.is_complete else self.sampler.plain_share
        return {what: math.ceil(years / share) for what, years in self.plain._years_to_see.items()}

    def notes(self, years: int) -> list[str]:
        return self.plain.notes(
            years if self.sampler.is_complete else math.floor(years * self.sampler.plain_share + 1)
        )

    def least_stderr(self, seen: StratifiedMean, columns: Sequence[int]) -> np.ndarray:
        # Controls can leave next to nothing, and then the rest is in years that are still to come.
        assert self.pilot is not None
        unseen = self.pilot.typical[columns]
        if self.sampler.is_complete:
            return _UNSEEN * unseen / seen.years
        plain_years = seen.years * self.sampler.plain_share
        of_cuts = self.plain.stderr_of_cuts(plain_years)[columns]
        return np.maximum(_UNSEEN * self.pilot.bad_year[columns] / plain_years, of_cuts)

    def element_tables(self, seen: StratifiedMean) -> dict[str, pd.DataFrame]:
        return self.plain.element_tables(seen)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.plain, self.pilot, self._for_search)


def _rebuilt(plain: Sequential, pilot: Pilot | None, for_search: bool) -> WeightedYears:
    return WeightedYears(plain, pilot, for_search=for_search)

"""The pilot run of importance sampling, which fits the control variates and estimates the gain."""

from __future__ import annotations

import copy

import numpy as np

from wind_adequacy.engines.base import Growth
from wind_adequacy.engines.histories import Histories
from wind_adequacy.engines.replay.engine import WEIGHTED_LEAST_YEARS, Sequential
from wind_adequacy.engines.scenarios.strata import whole_cycles
from wind_adequacy.engines.tally import EENS_MWH, LOLE_H, YEARLY
from wind_adequacy.engines.weighted.proposal import Proposer
from wind_adequacy.options import Options
from wind_adequacy.parallel.pool import WorkerPool, blocks

PILOT_YEARS = 256
# A slope needs this many of the pilot's years with a figure above 0, and a comparison half as many.
_LEAST_SEEN = 16
_RIDGE, _MOST_ERRORS = 1e-6, 3.0


def aim(
    engine: Sequential, growth: Growth, options: Options, waiting_years: float, *, for_search: bool
) -> tuple[Histories, bool]:
    """Histories that oversample the engine's loss of load, and whether they should save work.

    `waiting_years` is how many plain years it would take to see the engine's rare outages.
    """
    proposer = Proposer(copy.copy(engine), growth, for_search=for_search)
    histories = engine.histories.aimed(proposer)
    trial = engine.on(histories)
    pool = WorkerPool(trial.unweighted, options.workers, options.executor)
    tasks = [(*block, growth) for block in blocks(0, PILOT_YEARS, trial.cost_us)]
    figures, weights, controls = map(np.concatenate, zip(*pool.run(tasks), strict=True))
    weighted = figures * weights[:, np.newaxis]
    seen = np.count_nonzero(weighted, axis=0)
    # The pilot's years are left out of the run, so that its slopes bias nothing.
    histories.first_year = whole_cycles(PILOT_YEARS, engine.strata.cycle)
    # A control's mean is 0. If it is not in the pilot, a short run would miss its tail as well.
    is_seen = (
        np.abs(controls.mean(axis=0)) <= _MOST_ERRORS * controls.std(axis=0) / PILOT_YEARS**0.5
    )
    histories.slopes = _regress(weighted, controls * is_seen) * (seen >= _LEAST_SEEN)
    histories.typical = np.sqrt((weighted**2).mean(axis=0))[: len(YEARLY)]
    watched = [LOLE_H, EENS_MWH]
    if seen[LOLE_H] < _LEAST_SEEN / 2:
        return histories, False
    left = (weighted - np.einsum("yi,ic->yc", controls, histories.slopes))[:, watched]
    mean, squares = weighted[:, watched].mean(axis=0), (weighted * figures)[:, watched].mean(axis=0)
    allowed = (options.rel_error * mean) ** 2
    years = max(*left.var(axis=0) / allowed, WEIGHTED_LEAST_YEARS)
    plain_years = max(*(squares - mean**2) / allowed, waiting_years)
    work_us = years * (trial.cost_us + trial.work_us(figures[:, LOLE_H].mean()))
    return histories, bool(work_us < plain_years * (engine.cost_us + engine.work_us(mean[0])))


def _regress(weighted: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """The slopes (control, column) by least squares, with a ridge for controls that are alike."""
    centred = controls - controls.mean(axis=0)
    sizes = np.where(centred.any(axis=0), np.sqrt((centred**2).sum(axis=0)), 1)
    scaled = centred / sizes
    # einsum, since BLAS may sum in another order on another number of threads.
    normal = np.einsum("yi,yj->ij", scaled, scaled) + _RIDGE * np.eye(sizes.size)
    inverse = np.linalg.inv(normal) / sizes[:, np.newaxis]
    moments = np.einsum("yj,yc->jc", scaled, weighted - weighted.mean(axis=0))
    return np.einsum("ij,jc->ic", inverse, moments)

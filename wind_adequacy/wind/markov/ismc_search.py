"""Choosing an indexed chain's states and memory by the error of its autocorrelation."""

from typing import Any

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.markov.chain.calibration import balanced
from wind_adequacy.wind.markov.chain.counting import Counting
from wind_adequacy.wind.markov.chain.counts import Chain
from wind_adequacy.wind.markov.chain.sampling import emit, no_lead
from wind_adequacy.wind.markov.chain.states import state_values

Trial = tuple[int, int, int, float]  # the chain, its states, its memory, and the error in %
_STATES_TRIED = (16, 24, 32)
_LAGS_H = 24
_STEPS_DRAWN = 600_000
_LEAST_YEARS = 10


def best_chain(
    fit: Counting, k: int, states: Any, memories: list[int], classes: dict[str, int], given: Any
) -> tuple[np.ndarray, Chain, list[Trial]]:
    """The edges and the chain that suit series `k` best, and every trial.

    `given` are the index's edges in state numbers from 0, or None if the user gave none.
    """
    steps, power = fit.record.steps_per_hour, fit.record.power()
    power = power.iloc[:, k] if len(fit.series) > 1 else power.mean(axis=1)
    power = power.where(~np.isnan(fit.series[k])).to_numpy()
    hourly = power[: power.size - power.size % steps].reshape(-1, steps).mean(axis=1)
    measured, trials, fits = autocorrelation(hourly), [], []
    tried = [fit.edges(each, k) for each in (_STATES_TRIED if states is None else [states])]
    for edges in {edges.tobytes(): edges for edges in tried}.values():
        path, count = fit.path(edges, k), edges.size + 1
        table = state_values(power, path, count)
        table = table if fit.drawn else table.mean(axis=2, keepdims=True)
        own = None if given is None else np.tile(given, (count, 1))
        for memory in memories:
            chain = Chain.fit(path, count, classes, fit.calendar, memory=memory, index_edges=own)
            error = _error_percent(_simulated(chain, table, steps), measured)
            trials.append((k, count, memory, error))
            fits.append((edges, chain))
    edges, chain = fits[int(np.argmin([error for *_, error in trials]))]
    return edges, balanced(chain, fit.path(edges, k), fit.calendar), trials


def _simulated(chain: Chain, table: np.ndarray, steps_per_hour: int) -> np.ndarray:
    """A chain's autocorrelation. Every trial has the same draws, so their errors are paired."""
    years = max(_STEPS_DRAWN // (HOURS_PER_YEAR * steps_per_hour), _LEAST_YEARS)
    hourly = np.empty((years, HOURS_PER_YEAR))
    for year in range(years):
        path = chain.walk_alone(steps_per_hour, stream_key("search"), year)
        emit(table, no_lead(path.size), path, stream_key("search", 0), year, hourly[year])
    return autocorrelation(hourly.ravel())


def autocorrelation(hourly: np.ndarray) -> np.ndarray:
    """At lags from 1 hour on, over the pairs of hours that are known. NaN where there are none."""
    known = (~np.isnan(hourly)).astype(float)
    centred = np.nan_to_num(hourly - np.nansum(hourly) / max(known.sum(), 1))
    lagged = [(slice(lag, None), slice(hourly.size - lag)) for lag in range(_LAGS_H + 1)]
    with np.errstate(divide="ignore", invalid="ignore"):
        covariance = np.array([centred[a] @ centred[b] / (known[a] @ known[b]) for a, b in lagged])
        return covariance[1:] / covariance[0]


def _error_percent(modelled: np.ndarray, measured: np.ndarray) -> float:
    """The paper's MAPE, with each lag weighted by its size so that one near 0 cannot rule."""
    known = np.isfinite(measured)
    error = np.abs(np.nan_to_num(modelled) - measured)[known].sum()
    return round(100 * float(error / max(np.abs(measured[known]).sum(), 1e-9)), 4)

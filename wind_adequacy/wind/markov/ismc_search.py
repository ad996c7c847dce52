"""Choosing an indexed chain's states and memory by the error of its autocorrelation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.markov.chain.base import no_lead, walk_alone
from wind_adequacy.wind.markov.chain.counts import Chain
from wind_adequacy.wind.markov.chain.sampling import emit
from wind_adequacy.wind.markov.chain.seasonality import Calendar
from wind_adequacy.wind.markov.chain.states import classify, state_values

_LAGS_H = 24
_STEPS_DRAWN = 600_000
_LEAST_YEARS = 10


@dataclass(frozen=True, eq=False)
class Search:
    """What all the trials of one fit share."""

    calendar: Calendar
    steps_per_hour: int
    memories: list[int]
    classes: dict[str, int]
    index_edges: np.ndarray | None  # in state numbers from 0, if the user gave them
    drawn: bool

    def best(
        self, values: np.ndarray, power: np.ndarray, edges_tried: list[np.ndarray]
    ) -> tuple[np.ndarray, Chain, list[tuple[int, int, float]]]:
        """The best edges and chain for `values`, and each trial's (states, memory, error in %)."""
        whole = power[: power.size - power.size % self.steps_per_hour]
        measured = autocorrelation(whole.reshape(-1, self.steps_per_hour).mean(axis=1))
        trials, fits = [], []
        for edges in {edges.tobytes(): edges for edges in edges_tried}.values():
            path, states = classify(values, edges), edges.size + 1
            table = state_values(power, path, states)
            table = table if self.drawn else table.mean(axis=2, keepdims=True)
            given = None if self.index_edges is None else np.tile(self.index_edges, (states, 1))
            for memory in self.memories:
                chain = Chain.fit(
                    path, states, self.classes, self.calendar, memory=memory, index_edges=given
                )
                trials.append((states, memory, _error_percent(self._of(chain, table), measured)))
                fits.append((edges, chain))
        return *fits[int(np.argmin([error for _, _, error in trials]))], trials

    def _of(self, chain: Chain, table: np.ndarray) -> np.ndarray:
        """A chain's autocorrelation. Every trial has the same draws, so their errors are paired."""
        years = max(_STEPS_DRAWN // (HOURS_PER_YEAR * self.steps_per_hour), _LEAST_YEARS)
        hourly = np.empty((years, HOURS_PER_YEAR))
        for year in range(years):
            path = walk_alone(chain, self.steps_per_hour, stream_key("search"), year)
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

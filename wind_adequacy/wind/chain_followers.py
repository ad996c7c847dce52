"""Several sites that follow one lead chain, which runs on their mean.

A copula on one-step moves cannot keep separate chains together: they drift apart. So each site
has a chain of its rank among the values that it had in the lead's present state. Whatever that
chain does, the site stays where it was measured to be, given the lead.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from wind_adequacy.wind.chain import Chain
from wind_adequacy.wind.chain_cycle import Calendar
from wind_adequacy.wind.chain_states import GAP, slice_means
from wind_adequacy.wind.copula import Copula

# Narrow at the ends, where a stopped turbine is.
RANK_CUTS = np.array([0, 1, 3, 7, 14, 24, 36, 50, 64, 76, 86, 93, 97, 99, 100]) / 100
RANKS = RANK_CUTS.size - 1
_DRAWS = 4
_BANDS = 4
_CUTS_OF_DRAWS = np.interp(np.arange(RANKS * _DRAWS + 1) / _DRAWS, np.arange(RANKS + 1), RANK_CUTS)


@dataclass(frozen=True, eq=False)
class Followers:
    """Each site's chain of ranks, and the copula that joins their draws."""

    chains: tuple[Chain, ...]
    copula: Copula
    lead_states: int

    @functools.cached_property
    def _band_of_state(self) -> np.ndarray:
        return _band(np.arange(self.lead_states), self.lead_states).astype(np.int16)

    def walk(self, lead: np.ndarray, key: np.uint64, year: int) -> list[np.ndarray]:
        """Each site's ranks, given the lead's states."""
        draws, band = np.empty((len(self.chains), lead.size)), self._band_of_state[lead]
        self.copula._fill(key, year, draws)
        return [chain.walk(own, band) for chain, own in zip(self.chains, draws, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        return {"chains": [c.to_dict() for c in self.chains], "copula": self.copula._to_dict()}

    @classmethod
    def from_dict(cls, content: dict[str, Any], lead_states: int) -> Self:
        chains = tuple(Chain.from_dict(c, ("index", "given", "sojourn")) for c in content["chains"])
        if any(chain.classes("given") != _BANDS for chain in chains):
            raise ValueError("a site's chain does not suit the lead's")
        return cls(chains, Copula._from_dict(content["copula"], len(chains)), lead_states)


def _band(state: np.ndarray, states: int) -> np.ndarray:
    return state * _BANDS // states


def fit_followers(
    values: np.ndarray,
    lead: np.ndarray,
    calendar: Calendar,
    classes: dict[str, int],
    memory: int,
    family: str,
    degrees_of_freedom: float | None,
) -> tuple[Followers, list[np.ndarray]]:
    """Fit to `values` (steps, sites). Also gives each site's values by lead state and rank."""
    from wind_adequacy.wind.copula_fit import fit_copula

    states = int(lead.max()) + 1
    band, frame = _band(lead, states), pd.DataFrame(values)
    ahead = frame.sub(frame.mean(axis=1), axis=0)
    chains, tables, intervals = [], [], []
    for site, own in enumerate(values.T):
        # A tie is broken by how far the site is ahead of the others, now and then lately.
        keys = np.array([ahead[site].ewm(halflife=6).mean(), ahead[site], own])
        rank, table, tied = _ranks(keys, lead, states)
        chain = Chain.fit(
            rank, RANKS, {"given": _BANDS, **classes}, calendar, memory=memory, given=band
        )
        ends = chain.intervals(rank, calendar.cell, band)
        ends[:, tied] = np.nan
        chains.append(chain)
        tables.append(table)
        intervals.append(ends)
    return Followers(
        tuple(chains), fit_copula(intervals, family, degrees_of_freedom), states
    ), tables


def _ranks(keys: np.ndarray, lead: np.ndarray, states: int) -> tuple[np.ndarray, ...]:
    """A site's rank by step, its values by lead state and rank, and where the rank says nothing."""
    own = keys[-1]
    rank, tied = np.full(own.size, GAP), np.zeros(own.size, bool)
    table = np.full((states, RANKS, _DRAWS), np.nan)
    for state in range(states):
        steps = np.flatnonzero((lead == state) & ~np.isnan(own))
        if steps.size:
            steps = steps[np.lexsort(keys[:, steps])]
            rank[steps] = np.searchsorted(
                RANK_CUTS[1:-1], (np.arange(steps.size) + 0.5) / steps.size
            )
            table[state] = slice_means(own[steps], _CUTS_OF_DRAWS).reshape(RANKS, _DRAWS)
            tied[steps] = own[steps[0]] == own[steps[-1]] == 0
    seen = np.flatnonzero(~np.isnan(table[:, 0, 0]))
    nearest = seen[np.abs(np.arange(states)[:, None] - seen).argmin(axis=1)]
    return rank, table[nearest], tied

"""Several sites that follow one lead chain, which runs on their mean.

A copula on one-step moves cannot keep separate chains together: they drift apart. So each site
has a chain of its rank: how far ahead of the mean it is, among the record's steps in the lead's
present state. Whatever that chain does, the site has a value that was measured with that lead.
"""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.copula.families import Copula
from wind_adequacy.wind.markov.chain.counting import Counting
from wind_adequacy.wind.markov.chain.counts import Chain
from wind_adequacy.wind.markov.chain.states import GAP, slice_means
from wind_adequacy.wind.stored import Packed

# Narrow at the ends, where a stopped turbine is.
_RANK_CUTS = np.array([0, 0.4, 1, 2, 4, 8, 15, 25, 37, 50, 63, 75, 85, 92, 96, 98, 99.3, 100]) / 100
_RANKS = _RANK_CUTS.size - 1
_CUTS_OF_DRAWS = np.linspace(0, 1, 9)
_BANDS = 5
_STEPS_DRAWN = 600_000


@dataclass(frozen=True, eq=False)
class Followers:
    """Each site's chain of ranks, and the copula that joins their draws."""

    chains: tuple[Chain, ...]
    copula: Copula
    shares: Packed  # of each rank in a lead state's time: (sites, lead states, ranks)

    @functools.cached_property
    def _band_of_state(self) -> np.ndarray:
        states = self.shares.shape[1]
        return _band(np.arange(states), states).astype(np.int16)

    def walk(self, lead: np.ndarray, key: np.uint64, year: int) -> list[np.ndarray]:
        """Each site's ranks, given the lead's states."""
        draws, band = np.empty((len(self.chains), lead.size)), self._band_of_state[lead]
        self.copula._fill(key, year, draws)
        return [chain.walk(own, band) for chain, own in zip(self.chains, draws, strict=True)]

    def _is_sound(self) -> bool:
        return all(
            {*chain.features} <= {"index", "given", "sojourn"}
            and chain.classes("given") == _BANDS
            and self.shares.shape == (len(self.chains), self.shares.shape[1], chain.states)
            for chain in self.chains
        )


def _band(state: np.ndarray, states: int) -> np.ndarray:
    """What a site sees of the lead's state. The lowest, which is the calm, is a band of its own."""
    return (state > 0) * (1 + (state - 1) * (_BANDS - 1) // (states - 1))


def fit_followers(
    fit: Counting,
    lead: np.ndarray,
    lead_path: Callable[[np.uint64, int], np.ndarray],
    classes: dict[str, int] | None = None,
    memory: int = 0,
    copula: tuple[str, float | None] = ("gaussian", None),
) -> tuple[Followers, list[np.ndarray]]:
    """Fit to the record's sites. Also gives each site's values by lead state and rank."""
    from wind_adequacy.wind.copula.fit import fit_copula

    states, calendar, values = int(lead.max()) + 1, fit.calendar, fit.record.frame.to_numpy()
    band, frame = _band(lead, states), pd.DataFrame(values)
    ahead = frame.sub(frame.mean(axis=1), axis=0)
    chains, intervals, ranked = [], [], []
    for site, own in enumerate(values.T):
        # A tie is broken by how far ahead the site was lately.
        order = np.lexsort([ahead[site].ewm(halflife=6).mean(), ahead[site]])
        order = order[~np.isnan(own[order])]
        groups = [order[lead[order] == state] for state in range(states)]
        rank = np.full(own.size, GAP)
        for steps in groups:
            place = (np.arange(steps.size) + 0.5) / max(steps.size, 1)
            rank[steps] = np.searchsorted(_RANK_CUTS[1:-1], place)
        features = {"given": _BANDS, **(classes or {})}
        chains.append(Chain.fit(rank, _RANKS, features, calendar, memory=memory, given=band))
        # While all the sites are calm, their ranks say nothing of how they move together.
        ends = chains[-1].intervals(rank, calendar.cell, band)
        intervals.append(np.where((own == 0) & (ahead[site] == 0), np.nan, ends))
        ranked.append([own[steps] for steps in groups])

    shares = np.broadcast_to(np.diff(_RANK_CUTS), (len(chains), states, _RANKS))
    followers = Followers(tuple(chains), fit_copula(intervals, *copula), shares)
    followers = dataclasses.replace(followers, shares=_simulated_shares(followers, lead_path))
    return followers, [_values(*site) for site in zip(ranked, followers.shares, strict=True)]


def _simulated_shares(
    followers: Followers, lead_path: Callable[[np.uint64, int], np.ndarray]
) -> np.ndarray:
    """The ranks' shares are near those of the record, but not so near as to keep a site's mean."""
    counts, year, steps = np.ascontiguousarray(50 * followers.shares), 0, 0
    while steps < _STEPS_DRAWN or year < 10:
        lead = lead_path(stream_key("shares"), year)
        for site, rank in enumerate(followers.walk(lead, stream_key("shares", 0), year)):
            np.add.at(counts[site].reshape(-1), lead * _RANKS + rank, 1.0)
        year, steps = year + 1, steps + lead.size
    return (counts / counts.sum(axis=2, keepdims=True)).round(5)


def _values(ranked: list[np.ndarray], shares: np.ndarray) -> np.ndarray:
    """Deal each lead state's values, which are in order of rank, to the ranks by their shares."""
    seen = np.flatnonzero([values.size for values in ranked])
    table = np.empty((*shares.shape, _CUTS_OF_DRAWS.size - 1))
    for state, share in enumerate(shares):
        values = ranked[seen[np.abs(seen - state).argmin()]]
        cuts = (np.r_[0, share.cumsum()] / share.sum() * values.size).round().astype(int)
        for rank, first in enumerate(np.minimum(cuts[:-1], values.size - 1)):
            part = values[first : max(cuts[rank + 1], first + 1)]
            table[state, rank] = slice_means(part, _CUTS_OF_DRAWS)
    return table.round(4)

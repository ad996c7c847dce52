"""Chains from given rates, or from printed matrices such as D'Amico et al. 2020, Appendix A."""

from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.wind.checks import finite_array
from wind_adequacy.wind.markov.chain.absorbing import reachable
from wind_adequacy.wind.markov.chain.counts import Chain
from wind_adequacy.wind.markov.chain.states import MAX_STATES

_COUNTS_A_ROW = 10**9  # so many that no row falls back to a coarser one, unless it is all 0
_ROUNDING = 0.02
_MAX_RATE_PER_H = 1e4


def generators(rates_per_h: Any) -> np.ndarray:
    """Check given rates, and make each row sum to 0: (periods, states, states)."""
    given = finite_array("rates_per_h", rates_per_h)
    rates = given[None] if given.ndim == 2 else given
    if not (
        rates.ndim == 3
        and len(rates) in (1, 4, 12)
        and 2 <= rates.shape[1] == rates.shape[2] <= MAX_STATES
    ):
        raise InputError(
            f"rates_per_h has the shape {given.shape}. Give one square matrix of 2 to {MAX_STATES} "
            "states, or 4 of them for the seasons, or 12 for the months."
        )
    diagonal = np.eye(rates.shape[1], dtype=bool)
    rates = np.where(diagonal, 0.0, rates)
    if rates.min() < 0 or rates.max() > _MAX_RATE_PER_H:
        raise InputError(
            f"rates_per_h must be from 0 to {_MAX_RATE_PER_H:,.0f} an hour, off the diagonal."
        )
    if not (reach := reachable(rates.sum(axis=0))).all():
        source, target = np.argwhere(~reach)[0]
        raise InputError(
            f"With these rates, state {source} never leads to state {target}, so the chain would "
            "be trapped. Add a rate, or drop the state."
        )
    return np.where(diagonal, -rates.sum(axis=2, keepdims=True), rates)


def given_chains(matrices: Any, index_edges: np.ndarray, memory: int) -> tuple[Chain, ...]:
    given, classes = finite_array("matrices", matrices), index_edges.size + 1
    each = given[(np.newaxis,) * max(4 - given.ndim, 0)]
    states = each.shape[-1]
    if each.ndim != 4 or each.shape[1:3] != (classes, states) or not 2 <= states <= MAX_STATES:
        raise InputError(
            f"matrices has the shape {given.shape}. Give {classes} square matrices of 2 to "
            f"{MAX_STATES} states, one for each class of the index, or such a list for each site."
        )
    totals = each.sum(axis=3, keepdims=True)
    is_wrong = (totals > 0) & (np.abs(totals - 1) > _ROUNDING) | (each < 0)
    if is_wrong.any():
        site, index, state, _ = np.argwhere(is_wrong)[0]
        raise InputError(
            f"Row {state} of matrix {index} of site {site} adds up to "
            f"{totals[site, index, state, 0]:g}. Give probabilities that add up to 1."
        )
    if not totals.any(axis=1).all():
        raise InputError("A state has only zeros in every matrix. Give its row, or drop the state.")
    counts = (_COUNTS_A_ROW * each / totals.clip(1e-9)).round().astype(np.int64).swapaxes(1, 2)
    edges = np.tile(index_edges, (states, 1))
    if classes == 1:
        return tuple(Chain((), own[:, 0].copy(), 0, edges) for own in counts)
    # The last class is for an index that is not known.
    return tuple(
        Chain(("index",), np.pad(own, ((0, 0), (0, 1), (0, 0))), memory, edges) for own in counts
    )

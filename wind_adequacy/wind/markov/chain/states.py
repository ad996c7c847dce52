"""A record cut into states, and the values that each state stands for."""

import itertools
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, listing, whole_number
from wind_adequacy.core.notes import warn
from wind_adequacy.wind.checks import finite_array
from wind_adequacy.wind.curve import PowerCurve, curve_at
from wind_adequacy.wind.record import Record
from wind_adequacy.wind.site_correlation import LEAST_SHARE_OF_SITES

GAP = -1
MAX_STATES = 64
LEAST_HOURS = 48
# A calm or a storm that is rarer than this gets no state of its own.
_LEAST_SHARE = 0.002
_LEAST_SHARE_USED = 0.6


def lead_series(record: Record) -> np.ndarray:
    """The mean of the sites. A few that are missing are taken to move as the others do."""
    values = record.frame.to_numpy()
    if values.shape[1] == 1:
        return values[:, 0]
    known, usual = ~np.isnan(values), np.nanmean(values, axis=0)
    enough = known.mean(axis=1) >= LEAST_SHARE_OF_SITES
    lead = np.full(len(values), np.nan)
    lead[enough] = np.nansum(values[enough], axis=1) / len(usual)
    partly = enough & ~known.all(axis=1)
    lead[partly] *= usual.sum() / (known[partly] @ usual)
    shared = known & enough[:, None]
    hours = (shared[1:] & shared[:-1]).sum(axis=0) / record.steps_per_hour
    if hours.min() < LEAST_HOURS - 1:
        raise InputError(
            f"Site {record.sites[hours.argmin()]!r} shares only {hours.min():.0f} hours with the "
            f"other sites, and a joint fit needs {LEAST_HOURS}. Fit the sites one by one."
        )
    used = shared.sum(axis=0) / known.sum(axis=0)
    if used.min() < _LEAST_SHARE_USED:
        warn(
            f"Only {used.min():.0%} of the values of site {record.sites[used.argmin()]!r} are "
            f"used, since a chain needs {LEAST_SHARE_OF_SITES:.0%} of the sites at once. Drop the "
            "sites with most gaps, or use wind.Arma.fit, which uses every value.",
        )
    return lead.clip(0, np.nanmax(values))


def state_edges(values: np.ndarray, states: Any, record: Record, site: int = 0) -> np.ndarray:
    """The upper end of each state but the last, from a count or from the user's own list."""
    known, curve = values[~np.isnan(values)], curve_at(record.curve, site)
    if np.ndim(states) == 0:
        edges = _chosen_edges(known, whole_number("states", states, 2, MAX_STATES), curve)
        if not edges.size:
            raise InputError("The mean of the sites is constant. Fit the sites one by one.")
        return edges
    edges = finite_array("states", states)
    if edges.ndim != 1 or not 1 <= edges.size < MAX_STATES or (np.diff(edges) <= 0).any():
        raise InputError(
            f"states must be a count, or from 1 to {MAX_STATES - 1} rising edges between states."
        )
    seen = np.unique(np.searchsorted(edges, known))
    if seen.size < 2:
        raise InputError(
            f"The record runs from {known.min():g} to {known.max():g}, which is all in one of the "
            f"given states. Give the edges {'in m/s' if curve else 'per unit'}."
        )
    if seen.size <= edges.size:
        dropped = (f"{edge:g}" for edge in np.delete(edges, seen[:-1]))
        warn(
            f"Some states never occur in the record, and are merged with a neighbour: the edges "
            f"{listing(dropped)} are dropped, and the states numbered anew.",
        )
    return edges[seen[:-1]]


def _chosen_edges(known: np.ndarray, count: int, curve: PowerCurve | None) -> np.ndarray:
    """Halfway between equal shares of time and equal widths. Ties are never split."""
    points, times = np.unique(known, return_counts=True)
    between = (points[1:] + points[:-1]) / 2
    if points.size <= count:
        return between
    share = times / known.size
    reach = np.minimum(points, np.quantile(known, 0.999))
    weight = share + np.diff(reach, prepend=reach[0]) / max(reach[-1] - reach[0], 1e-12)

    # No state mixes calm with output, or output with a storm's shutdown.
    producing = np.flatnonzero((points if curve is None else curve(points)) > 0)
    ends = [0, points.size]
    for cut in (producing[0], producing[-1] + 1) if producing.size else ():
        if min(share[:cut].sum(), share[cut:].sum()) >= _LEAST_SHARE and len(ends) <= count:
            ends.insert(-1, cut)
    spans = list(itertools.pairwise(ends))
    parts = np.ones(len(spans), int)
    totals = np.array([weight[low:high].sum() for low, high in spans])
    for _ in range(count - len(spans)):
        parts[np.where(parts < np.diff(ends), totals / parts, -1).argmax()] += 1
    starts = [
        low + start
        for (low, high), part in zip(spans, parts, strict=True)
        for start in _even_starts(weight[low:high], part)
    ]
    return between[np.array(starts[1:]) - 1]


def _even_starts(weight: np.ndarray, parts: int) -> list[int]:
    """Each part takes its share of what is left, so that a heavy tie wastes no state."""
    before, starts = np.r_[0, weight.cumsum()], [0]
    for left in range(parts, 1, -1):
        goal = before[starts[-1]] + (before[-1] - before[starts[-1]]) / left
        nearest = int(np.abs(before - goal).argmin())
        starts.append(min(max(nearest, starts[-1] + 1), weight.size - left + 1))
    return starts


def classify(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each value's state, or GAP. A value on an edge is in the lower state."""
    return np.where(np.isnan(values), GAP, np.searchsorted(edges, values))


def slice_means(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """The mean of the sorted `values` between each two `cuts`, which are shares from 0 to 1."""
    ordered = np.sort(values)
    at = cuts * ordered.size
    sums = np.interp(at, np.arange(ordered.size + 1), np.r_[0, ordered.cumsum()])
    # Rounding must not turn a tie, such as a calm, into something near it.
    first = np.minimum(at[:-1].astype(int), ordered.size - 1)
    last = np.clip(np.ceil(at[1:]).astype(int) - 1, first, ordered.size - 1)
    return (np.diff(sums) / np.diff(at)).round(6).clip(ordered[first], ordered[last])


def state_values(values: np.ndarray, path: np.ndarray, states: int, draws: int = 32) -> np.ndarray:
    """Equally likely values of each state, which keep its mean: (1, states, draws)."""
    cuts = np.linspace(0, 1, draws + 1)
    return np.array([[slice_means(values[path == state], cuts) for state in range(states)]])

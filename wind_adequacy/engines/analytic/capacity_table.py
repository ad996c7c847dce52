"""The capacity outage probability table, as users see it."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.apportion import apportion
from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError, number, whole_number
from wind_adequacy.engines.analytic.convolution import (
    MAX_EXACT_POINTS,
    CapacityBlock,
    choose_step,
    convolve,
    placements,
    tail_and_excess,
)
from wind_adequacy.results.summary import Summarised, Summary
from wind_adequacy.system.system import SHORT_MW

_SHOWN_ROWS = 12


class CapacityTable(Summarised):
    """A capacity outage probability table (COPT), from `copt`.

    Attributes
    ----------
    installed_mw : float
        The capacity of the units in the table, in MW.
    step_mw : float
        The spacing of the table, in MW. A capacity that falls between two points is shared between
        them so that its mean is kept.

    Examples
    --------
    >>> table = wa.copt(rbts())
    >>> table.installed_mw, table.step_mw
    (240.0, 5.0)
    """

    installed_mw: float
    step_mw: float
    _probability: np.ndarray
    _blocks: Sequence[CapacityBlock] | None  # None once reduced

    @classmethod
    def _of(cls, blocks: Sequence[CapacityBlock], step_mw: float | None) -> CapacityTable:
        table = cls()
        table.installed_mw = float(sum(block.capacity_mw for block in blocks))
        if step_mw is None:
            table.step_mw = choose_step(blocks)[0]
        else:
            finest_mw = table.installed_mw / MAX_EXACT_POINTS
            table.step_mw = number("step_mw", step_mw, finest_mw, above=not finest_mw)
        table._probability, table._blocks = convolve(blocks, table.step_mw), blocks
        return table

    def to_frame(self) -> pd.DataFrame:
        """List each outage that can occur.

        Returns
        -------
        pandas.DataFrame
            The columns are outage_mw, available_mw, probability, cumulative_probability (of this
            outage or more) and cumulative_frequency_per_yr. The last is how often in 8760 hours the
            outage rises to this level or above, in continuous time. It is NaN if a unit has no
            repair time, and in a reduced table.

        Examples
        --------
        >>> print(wa.copt(rbts()).to_frame().probability[0].round(4))
        0.8129
        """
        steps = np.flatnonzero(self._probability)
        outage_mw = (steps * self.step_mw).round(9)
        return pd.DataFrame(
            {
                "outage_mw": outage_mw,
                "available_mw": (self.installed_mw - outage_mw).round(9),
                "probability": self._probability[steps],
                "cumulative_probability": self._tail[steps],
                "cumulative_frequency_per_yr": self._rises_per_h[steps] * HOURS_PER_YEAR,
            }
        )

    def reduce(self, n: int) -> CapacityTable:
        """Round the table to fewer states by apportioning, which keeps the mean outage.

        Parameters
        ----------
        n : int
            The number of states, equally spaced from no outage to all capacity on outage.

        Returns
        -------
        CapacityTable
            The reduced table, which has no frequencies.

        Examples
        --------
        >>> wa.copt(rbts()).reduce(5).to_frame().outage_mw.tolist()
        [0.0, 60.0, 120.0, 180.0, 240.0]
        """
        outage_mw = np.arange(self._probability.size) * self.step_mw
        span_mw = max(self.installed_mw, outage_mw[-1]) or 1.0
        levels = np.linspace(0, span_mw, whole_number("n", n, 2, MAX_EXACT_POINTS))
        table = CapacityTable()
        table.installed_mw, table.step_mw, table._blocks = self.installed_mw, float(levels[1]), None
        table._probability = apportion(outage_mw, self._probability, levels)
        return table

    def classical_lolf(self, load_mw: ArrayLike) -> float:
        """Calculate the loss of load frequency by the textbook's frequency and duration method.

        The method works in continuous time. It also counts the events that begin and end within
        an hour, so it gives a little more than the `lolf` of a `Result`.

        Parameters
        ----------
        load_mw : array-like
            The load in each hour, in MW.

        Returns
        -------
        float
            The expected number of loss-of-load events in those hours.

        References
        ----------
        R. Billinton and R. N. Allan, *Reliability Evaluation of Power Systems*, 2nd ed., Plenum
        Press, 1996. Chapter 3.

        Examples
        --------
        >>> load_mw = wa.run_adequacy(ieee_rts()).hourly.load_mw
        >>> round(wa.copt(ieee_rts()).classical_lolf(load_mw), 5)
        2.01967
        """
        load = np.asarray(load_mw, float).ravel()
        if not (load.size and np.isfinite(load).all()):
            raise InputError("load_mw must be one finite load in MW for each hour.")
        if np.isnan(self._rises_per_h).any():
            raise InputError("A frequency needs mttf_h and mttr_h of every unit, and a full table.")
        steps = (self.installed_mw - load + SHORT_MW) / self.step_mw + 1
        steps = steps.clip(0, self._probability.size).astype(int)
        by_load = np.diff(self._tail[steps], prepend=0).clip(0)
        return float(self._rises_per_h[steps].sum() + by_load.sum())

    @functools.cached_property
    def _tail(self) -> np.ndarray:
        return tail_and_excess(self._probability, self.step_mw)[:, 0]

    @functools.cached_property
    def _rises_per_h(self) -> np.ndarray:
        """The rate at which the outage passes from below each step to it or above."""
        size = self._probability.size + 1
        if self._blocks is None or any(b.outages.rates_per_h is None for b in self._blocks):
            return np.full(size, np.nan)
        tail, rises = np.eye(1, size)[0], np.zeros(size)
        for block in self._blocks:
            new_tail, new_rises = np.zeros(size), np.zeros(size)
            probability, rates = block.outages.probability, block.outages.rates_per_h
            assert rates is not None
            for weight, steps in placements(block, self.step_mw):
                tails = [_shifted(tail, step, 1.0) for step in steps]
                for state, step in enumerate(steps):
                    new_tail += weight * probability[state] * tails[state]
                    new_rises += weight * probability[state] * _shifted(rises, step, 0.0)
                for old, new in itertools.permutations(range(len(steps)), 2):
                    if steps[new] > steps[old] and rates[old, new]:
                        flow = weight * probability[old] * rates[old, new]
                        new_rises += flow * (tails[new] - tails[old]).clip(0)
            tail, rises = new_tail, new_rises
        return rises

    def _summary(self) -> Summary:
        states = np.count_nonzero(self._probability)
        title = f"{self.installed_mw:,.10g} MW in {states:,} states, on a {self.step_mw:g} MW grid"
        return Summary(title, self.to_frame(), max_rows=_SHOWN_ROWS)


def _shifted(values: np.ndarray, steps: int, fill: float) -> np.ndarray:
    return np.concatenate([np.full(steps, fill), values])[: values.size]

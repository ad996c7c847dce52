"""The capacity outage probability table, as users see it."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.apportion import apportion
from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError, check_type, number, whole_number
from wind_adequacy.engines.analytic.convolution import (
    MAX_EXACT_POINTS,
    CapacityBlock,
    choose_step,
    convolve,
    tail_and_excess,
)
from wind_adequacy.engines.analytic.table_frequencies import flows_per_h
from wind_adequacy.engines.analytic.textbook_loads import (
    LoadIndices,
    against_curve,
    against_peaks,
    checked_loads,
)
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.summary import Summarised, Summary
from wind_adequacy.system.system import SHORT_MW, OutageModel, load_steps

_SHOWN_ROWS = 12


class CapacityTable(Summarised):
    """A capacity outage probability table (COPT), from `copt`.

    Attributes
    ----------
    installed_mw : float
        The capacity of the units in the table, in MW.
    step_mw : float
        The spacing of the table, in MW. A capacity that falls between two points is shared between
        them so that its mean is kept, but no outage is larger than `installed_mw`.
    notes : tuple of str
        What the table leaves out of its net, such as maintenance.

    Examples
    --------
    >>> table = wa.copt(rbts())
    >>> table.installed_mw, table.step_mw
    (240.0, 5.0)
    """

    installed_mw: float
    step_mw: float
    notes: tuple[str, ...] = ()
    _probability: np.ndarray
    _blocks: Sequence[CapacityBlock] | None  # None once reduced

    @classmethod
    def _of(
        cls, blocks: Sequence[CapacityBlock], step_mw: float | None, notes: Sequence[str] = ()
    ) -> CapacityTable:
        table = cls()
        table.notes = tuple(notes)
        table.installed_mw = float(sum(block.capacity_mw for block in blocks))
        if step_mw is None:
            table.step_mw = choose_step(blocks)[0]
        else:
            finest_mw = table.installed_mw / MAX_EXACT_POINTS
            table.step_mw = number("step_mw", step_mw, finest_mw, above=not finest_mw)
        found, table._blocks = convolve(blocks, table.step_mw), blocks
        # Rounding can take outages past the installed capacity. They join the state with none left.
        last = math.ceil(round(table.installed_mw / table.step_mw, 6))
        table._probability = np.bincount(np.arange(found.size).clip(max=last), found)
        return table

    def to_frame(self) -> pd.DataFrame:
        """List each outage that can occur.

        Returns
        -------
        pandas.DataFrame
            The columns are outage_mw, available_mw, probability, cumulative_probability (of this
            outage or more) and cumulative_frequency_per_yr. The last is how often in 8760 hours the
            outage rises to this level or above, in continuous time. The state's own figures follow:
            frequency_per_yr, its rates of departure to more and to less available capacity
            (departure_up_per_yr and departure_down_per_yr), and mean_duration_h. Frequencies, rates
            and durations are NaN if a unit has no repair time, and in a reduced table.

        Examples
        --------
        >>> print(wa.copt(rbts()).to_frame().probability[0].round(4))
        0.8129
        """
        steps = np.flatnonzero(self._probability)
        outage_mw = self._outage_mw[steps].round(9)
        up_per_h, down_per_h = self._flows_per_h[:2, steps] / self._probability[steps]
        with np.errstate(divide="ignore"):
            duration_h = 1 / (up_per_h + down_per_h)
        return pd.DataFrame(
            {
                "outage_mw": outage_mw,
                "available_mw": (self.installed_mw - outage_mw).round(9),
                "probability": self._probability[steps],
                "cumulative_probability": self._tail[steps],
                "cumulative_frequency_per_yr": self._flows_per_h[2, steps] * HOURS_PER_YEAR,
                "frequency_per_yr": self._probability[steps] / duration_h * HOURS_PER_YEAR,
                "departure_up_per_yr": up_per_h * HOURS_PER_YEAR,
                "departure_down_per_yr": down_per_h * HOURS_PER_YEAR,
                "mean_duration_h": duration_h,
            }
        )

    def lole(self, loads_mw: ArrayLike) -> Estimate:
        """Calculate the loss of load expectation (LOLE) against some loads.

        Parameters
        ----------
        loads_mw : array-like
            One load in MW for each period, in any order.

        Returns
        -------
        Estimate
            The expected number of short periods. Daily peaks give days, and hourly loads hours.

        Examples
        --------
        >>> hourly_mw = wa.run_adequacy(ieee_rts()).hourly.load_mw.to_numpy()
        >>> print(wa.copt(ieee_rts()).lole(hourly_mw.reshape(-1, 24).max(axis=1)))
        1.36886 periods
        """
        steps = self._steps_to_fall_short(checked_loads("loads_mw", loads_mw))
        return Estimate(float(self._tail[steps].sum()), 0.0, "periods")

    def indices(
        self,
        *,
        daily_peaks_mw: ArrayLike | None = None,
        duration_curve_mw: ArrayLike | Mapping[float, float] | None = None,
        hours: float = HOURS_PER_YEAR,
        load_uncertainty: float = 0.0,
    ) -> LoadIndices:
        """Calculate the indices against daily peaks, or against a load duration curve.

        Parameters
        ----------
        daily_peaks_mw : array-like, optional
            The peak load of each day, in MW.
        duration_curve_mw : array-like or dict, optional
            The load in MW at equal shares of the time, from the peak to the lowest load. Or a dict
            from the share of time (0 to 1) to the load that is exceeded so long. Straight lines
            join the points.
        hours : float, default 8760
            The time that the duration curve covers.
        load_uncertainty : float, default 0
            The standard deviation of the load's level, as a fraction. As in `run_adequacy`, it is
            taken in the seven steps of a normal distribution.

        Returns
        -------
        LoadIndices
            An index that such a load cannot give is None, and `unavailable` has the reason.

        References
        ----------
        R. Billinton and R. N. Allan, *Reliability Evaluation of Power Systems*, 2nd ed., Plenum
        Press, 1996. Chapter 2.

        Examples
        --------
        >>> found = wa.copt(rbts()).indices(duration_curve_mw=[185, 74])
        >>> round(found.lole_h, 1), found.lolf
        (7.4, None)
        """
        if (daily_peaks_mw is None) == (duration_curve_mw is None):
            raise InputError("Give either daily peaks or a duration curve.")
        spread = number("load_uncertainty (a fraction)", load_uncertainty, 0, 1 / 3)
        factors, chances = load_steps(spread)
        if daily_peaks_mw is not None:
            peaks_mw = checked_loads("daily_peaks_mw", daily_peaks_mw)
            days = chances @ self._tail[self._steps_to_fall_short(np.outer(factors, peaks_mw))]
            return replace(against_peaks(float(days.sum()), peaks_mw.size), notes=self.notes)
        states = self.installed_mw - self._outage_mw, self._probability
        span_h = number("hours", hours, 0, above=True)
        found = against_curve(*states, duration_curve_mw, span_h, (factors, chances))
        return replace(found, notes=self.notes)

    def assisted_by(
        self, other: CapacityTable, *, load_mw: float, tie_mw: float, tie_outage_rate: float = 0.0
    ) -> CapacityTable:
        """Add a neighbour's assistance through a tie, as an equivalent assisting unit.

        The neighbour serves its own load first, and sends what is left, up to the tie's limit.

        Parameters
        ----------
        other : CapacityTable
            The neighbour's table. Its units fail independently of this table's.
        load_mw : float
            The neighbour's own load, in MW.
        tie_mw : float
            The tie's limit, in MW.
        tie_outage_rate : float, default 0
            The share of time for which the tie is out.

        Returns
        -------
        CapacityTable
            This table with the assisting unit. It has no frequencies.

        References
        ----------
        R. Billinton and R. N. Allan, *Reliability Evaluation of Power Systems*, 2nd ed., Plenum
        Press, 1996. Chapter 4.

        Examples
        --------
        >>> table = wa.copt(rbts())
        >>> helped = table.assisted_by(table, load_mw=185, tie_mw=30)
        >>> helped.installed_mw, helped.lole([185]) < table.lole([185])
        (270.0, True)
        """
        check_type("other", other, CapacityTable, "copt")
        spare_mw = other.installed_mw - other._outage_mw - number("load_mw", load_mw, 0)
        sent_mw = np.append(spare_mw.clip(0, number("tie_mw", tie_mw, 0)), 0.0)
        tie_out = number("tie_outage_rate (a fraction)", tie_outage_rate, 0, 1)
        chances = np.append(other._probability * (1 - tie_out), tie_out)
        own = _block(self.installed_mw - self._outage_mw, self._probability)
        notes = (*self.notes, *(f"Of the neighbour: {note}" for note in other.notes))
        return self._of([own, _block(sent_mw, chances)], None, notes)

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
        levels = np.linspace(0, self.installed_mw or 1.0, whole_number("n", n, 2, MAX_EXACT_POINTS))
        table = CapacityTable()
        table.installed_mw, table.step_mw, table._blocks = self.installed_mw, float(levels[1]), None
        table._probability = apportion(self._outage_mw, self._probability, levels)
        table.notes = self.notes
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
        if np.isnan(self._flows_per_h).any():
            raise InputError("A frequency needs mttf_h and mttr_h of every unit, and a full table.")
        steps = self._steps_to_fall_short(load)
        by_load = np.diff(self._tail[steps], prepend=0).clip(0)
        return float(self._flows_per_h[2, steps].sum() + by_load.sum())

    def _steps_to_fall_short(self, load_mw: np.ndarray) -> np.ndarray:
        return self._outage_mw.searchsorted(self.installed_mw - load_mw + SHORT_MW, "right")

    @functools.cached_property
    def _outage_mw(self) -> np.ndarray:
        return (np.arange(self._probability.size) * self.step_mw).clip(max=self.installed_mw)

    @functools.cached_property
    def _tail(self) -> np.ndarray:
        return tail_and_excess(self._probability, self.step_mw)[:, 0]

    @functools.cached_property
    def _flows_per_h(self) -> np.ndarray:
        size = self._probability.size
        if self._blocks is None:
            return np.full((3, size + 1), np.nan)
        found = flows_per_h(self._blocks, self.step_mw, size + 1)
        if self._outage_mw[-1] == self.installed_mw:  # it is left as often as it is entered
            found[:2, size - 1] = found[2, size - 1] * np.array([1, 0])
        return found

    def _summary(self) -> Summary:
        states = np.count_nonzero(self._probability)
        title = f"{self.installed_mw:,.10g} MW in {states:,} states, on a {self.step_mw:g} MW grid"
        return Summary(title, self.to_frame(), notes=self.notes, max_rows=_SHOWN_ROWS)


def _block(available_mw: np.ndarray, probability: np.ndarray) -> CapacityBlock:
    """One unit with these states, whose first is its full capacity."""
    capacity_mw, is_possible = float(available_mw[0]), probability > 0
    lost_mw, state = np.unique(
        (capacity_mw - available_mw[is_possible]).round(9), return_inverse=True
    )
    chances = np.bincount(state, probability[is_possible])
    return CapacityBlock(capacity_mw, OutageModel(lost_mw / (capacity_mw or 1), chances, None))
